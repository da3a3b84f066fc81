//! Shrinks a problem by rounds of propagation and elimination.

use std::sync::Arc;

use super::domain::{Domain, Empty};
use super::eliminate::{Elimination, absorb_rows};
use super::huber::join_huber_pieces;
use super::jumps::{Values, clear_jumps};
use super::stage::{Fate, Stage};
use super::{Depth, Propagator, Units, lift, periods, units, whole};
use crate::expr::{Interval, VarId};
use crate::numerics::{Tolerance, is_exact};
use crate::problem::{Deadline, Objective, Problem, Sense};

const MOST_ROUNDS: usize = 12;

/// A smaller problem with the same optimum, scaled. It minimises, so a maximum changes sign.
///
/// Its variables and rows keep their origins, but only the original problem can name them.
#[derive(Clone)]
pub struct Reduced {
    pub problem: Problem,
    /// Bounds that the rows imply. They stay out of the problem, where they would hide free variables.
    pub implied: Vec<Interval>,
    /// What one unit of its objective is in the original one, which is a power of two.
    pub unit: f64,
    stages: Vec<Arc<Stage>>,
}

pub fn reduce(problem: &Problem, deadline: &Deadline) -> Result<Reduced, Empty> {
    let body = problem.objective.body.scaled(problem.objective.sense.sign());
    let mut problem = Problem {
        dag: problem.dag.clone(),
        variables: problem.variables.clone(),
        rows: problem.rows.clone(),
        objective: Objective { sense: Sense::Minimize, body, origin: problem.objective.origin },
        domains: problem.domains.clone(),
        ..Problem::default()
    };
    for variable in problem.variables.iter_mut().filter(|it| it.bounds.is_point() && !is_exact(it.bounds.lo)) {
        // A script fixes variables at an earlier solution, whose last digits owe nothing to the rows.
        variable.rounding += if variable.integer { 0.0 } else { Tolerance::SHARP.at(variable.bounds.magnitude(), 1.0) };
    }
    join_huber_pieces(&mut problem);
    let problem = problem.without_overflow(&problem.bounds()).unwrap_or(problem);
    Reduced { implied: problem.bounds(), problem, unit: 1.0, stages: Vec::new() }.simplify(deadline)
}

/// The bounds that propagation derives for the problem's own variables; the declared ones if it finds no point left.
pub fn implied_bounds(problem: &Problem) -> Vec<Interval> {
    propagated(problem).unwrap_or_else(|Empty| problem.bounds())
}

fn propagated(problem: &Problem) -> Result<Vec<Interval>, Empty> {
    let bounds: Vec<_> = problem.variables.iter().map(|variable| variable.bounds.widened(variable.rounding)).collect();
    let lifted = lift(problem, &bounds, Depth::Plain);
    let mut domain = Domain::new(&lifted);
    Propagator::new(&lifted).run_all(&lifted, &mut domain)?;
    Ok(domain.bounds()[..problem.variables.len()].to_vec())
}

impl Reduced {
    /// The part of this problem inside `bounds`, reduced again. It still maps back to the original.
    pub fn restrict(&self, bounds: &[Interval], deadline: &Deadline) -> Result<Self, Empty> {
        let mut part = self.clone();
        for (variable, &bounds) in part.problem.variables.iter_mut().zip(bounds) {
            if !variable.integer && !bounds.encloses(variable.bounds) {
                let ends = [bounds.lo, bounds.hi].into_iter().filter(|&end| end.is_finite() && !is_exact(end));
                variable.rounding +=
                    ends.map(|end| Tolerance::SHARP.at(end.abs(), 1.0)).reduce(f64::min).unwrap_or(0.0);
            }
            variable.bounds = variable.bounds.intersect(bounds);
        }
        part.simplify(deadline)
    }

    /// Whether this restriction of `whole` has the same variables, in the same units.
    pub fn is_like(&self, whole: &Self) -> bool {
        let is_moved = self.stages[whole.stages.len()..].iter().any(|stage| stage.moves_variables());
        self.problem.variables.len() == whole.problem.variables.len() && !is_moved
    }

    /// The original problem's point for a point of this one.
    pub fn expand(&self, point: &[f64]) -> Vec<f64> {
        self.stages.iter().rev().fold(point.to_vec(), |point, stage| stage.expand(&point))
    }

    /// The values that an original point gives to this problem's variables.
    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        self.stages.iter().fold(point.to_vec(), |point, stage| stage.project(&point))
    }

    fn simplify(self, deadline: &Deadline) -> Result<Self, Empty> {
        let mut reduced = self.shrink(deadline)?;
        whole::test_equations(&reduced.problem)?;
        for change in [|it: &Self| periods::windings(&it.problem), |it: &Self| units::moves(&it.problem, &it.implied)] {
            let fates = change(&reduced);
            if !fates.iter().all(Fate::is_kept) && !deadline.passed() {
                reduced.apply(&fates);
                reduced = reduced.shrink(deadline)?;
            }
        }
        Ok(reduced)
    }

    fn apply(&mut self, fates: &[Fate]) {
        let is_integer: Vec<_> = self.problem.variables.iter().map(|variable| variable.integer).collect();
        clear_jumps(&mut self.problem, |id: VarId| match &fates[id.index()] {
            _ if is_integer[id.index()] => Values::Whole,
            Fate::Defined(it) if it.function.linear.iter().all(|term| is_integer[term.0.index()]) => Values::Separate,
            _ => Values::Continuous,
        });
        let (stage, problem) = Stage::apply(&self.problem, fates);
        self.stages.push(Arc::new(stage));
        self.problem = problem;
    }

    fn tidy_rows(&mut self) -> Result<(), Empty> {
        absorb_rows(&mut self.problem)?;
        let units = Units::of(&self.problem);
        units.apply(&mut self.problem);
        self.unit *= units.objective;
        Ok(())
    }

    fn shrink(mut self, deadline: &Deadline) -> Result<Self, Empty> {
        let mut propagated = false;
        for round in 0..MOST_ROUNDS {
            self.tidy_rows()?;
            let fates = Elimination::find(&mut self.problem)?;
            // The first stage also leaves behind the nodes that no row uses.
            if round == 0 || !fates.iter().all(Fate::is_kept) {
                self.apply(&fates);
                propagated = false;
            } else if propagated || !self.propagate()? {
                return Ok(self);
            } else {
                propagated = true;
            }
            if deadline.passed() {
                self.implied = self.problem.bounds();
                return Ok(self);
            }
        }
        self.tidy_rows()?;
        self.propagate()?;
        Ok(self)
    }

    /// Finds the implied bounds, and keeps those of integers and fixed variables. Says whether there were any.
    fn propagate(&mut self) -> Result<bool, Empty> {
        self.implied = propagated(&self.problem)?;
        let mut changed = false;
        for (variable, &bounds) in self.problem.variables.iter_mut().zip(&self.implied) {
            if (variable.integer || bounds.is_point()) && bounds != variable.bounds {
                let rounding = if variable.integer { 0.0 } else { Tolerance::SHARP.at(bounds.magnitude(), 1.0) };
                variable.rounding += if is_exact(bounds.lo) { 0.0 } else { rounding };
                (variable.bounds, changed) = (bounds, true);
            }
        }
        Ok(changed)
    }
}
