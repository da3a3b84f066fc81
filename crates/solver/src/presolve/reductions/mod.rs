//! The reductions, one in each file, and the order in which they run.

mod absorb;
mod aggregate;
mod corners;
mod diophantine;
mod fix;
mod huber;
mod origins;
mod periods;
mod substitute;

use super::Units;
use super::stage::Fate;
use crate::expr::{Function, Interval};
use crate::lifted::Empty;
use crate::problem::Problem;
pub use origins::is_badly_placed;

pub type Reduction = fn(&mut Pass) -> Result<(), Empty>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// Once, on the problem as it is written.
    First,
    /// Before each round and after the last. It decides no variable's fate.
    Tidy,
    /// In each round. These share one list of fates.
    Round,
    /// Once the rounds have found the implied bounds. If it changes a variable, they begin again.
    Last,
    /// For the general search alone, since it makes integers.
    Search,
}

const REDUCTIONS: &[(Timing, Reduction)] = &[
    (Timing::First, huber::join_pieces),
    (Timing::First, avoid_overflow),
    (Timing::Tidy, absorb::absorb_rows),
    (Timing::Tidy, scale),
    (Timing::Round, fix::fix),
    (Timing::Round, aggregate::aggregate),
    (Timing::Round, substitute::substitute),
    (Timing::Last, diophantine::test_equations),
    (Timing::Last, periods::wind),
    (Timing::Last, origins::move_origins),
    (Timing::Search, corners::restrict_to_corners),
];

pub fn reductions(timing: Timing) -> impl Iterator<Item = Reduction> {
    REDUCTIONS.iter().filter(move |entry| entry.0 == timing).map(|entry| entry.1)
}

/// What a reduction works on. It may rewrite rows and bounds in place; a variable goes or changes by its fate.
pub struct Pass<'a> {
    /// It minimises.
    pub problem: &'a mut Problem,
    /// Bounds that the rows imply, for [`Timing::Last`] and later.
    pub implied: &'a [Interval],
    /// What one unit of the objective is in the original one.
    pub unit: &'a mut f64,
    pub fates: Vec<Fate>,
}

fn avoid_overflow(Pass { problem, .. }: &mut Pass) -> Result<(), Empty> {
    if let Some(stable) = problem.without_overflow(&problem.bounds()) {
        **problem = stable;
    }
    Ok(())
}

fn scale(pass: &mut Pass) -> Result<(), Empty> {
    let units = Units::of(pass.problem);
    units.apply(pass.problem);
    *pass.unit *= units.objective;
    Ok(())
}

/// Dividing by a weight this much smaller than its row's others would magnify their errors.
const SMALLEST_PIVOT: f64 = 1e-3;

/// How a variable occurs.
#[derive(Clone, Copy, Default)]
struct Use {
    nonlinear: bool,
    rows: usize,
    /// Whether lowering or raising it can break a row or worsen the objective.
    held_below: bool,
    held_above: bool,
}

fn uses(problem: &Problem) -> Vec<Use> {
    let mut uses = vec![Use::default(); problem.variables.len()];
    for variable in problem.dag.variables(problem.roots()) {
        uses[variable.index()].nonlinear = true;
    }
    let mut hold = |body: &Function, sides: Interval, rows: usize| {
        for &(variable, weight) in &body.linear {
            let (usage, limit) = (&mut uses[variable.index()], if weight > 0.0 { sides } else { -sides });
            usage.rows += rows;
            usage.held_below |= limit.lo.is_finite();
            usage.held_above |= limit.hi.is_finite();
        }
    };
    hold(&problem.objective.body, Interval::NONPOSITIVE, 0);
    problem.rows.iter().for_each(|row| hold(&row.body, row.sides, 1));
    uses
}

/// Runs one reduction on a model, and returns the problem that it leaves.
#[cfg(test)]
fn alone(reduction: Reduction, model: &str) -> Result<Problem, Empty> {
    let mut problem = crate::testing::problem(model);
    let (implied, fates) = (problem.bounds(), vec![Fate::Kept; problem.variables.len()]);
    let mut pass = Pass { problem: &mut problem, implied: &implied, unit: &mut 1.0, fates };
    reduction(&mut pass)?;
    Ok(super::stage::Stage::apply(pass.problem, &pass.fates).1)
}
