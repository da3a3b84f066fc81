//! Convex problems and geometric programmes, lowered to cone programmes.
//!
//! Every feasible point of the problem extends to one of the programme, at the same cost. So the programme's bounds
//! and its infeasibility carry over, whatever else is true; its optimum is checked like any other point.

mod builder;
mod entropy;
mod geometric;
mod lower;
mod orders;

pub use builder::Builder;

use crate::backend::{Feature, Program, Solver};
use crate::expr::{ExprId, Interval};
use crate::problem::{Duals, Origin, Problem};

/// Second-order cones are solved more reliably than power cones, so low towers are always preferred.
const LOW_TOWER: u32 = 4;
const TALL_TOWER: u32 = 4096;
/// An interior-point method ends within this relative distance of a bound that has a price.
const NEAR_BOUND: f64 = 1e-4;

/// A programme whose first columns are the problem's variables, or their logarithms.
#[derive(Clone, Debug)]
pub struct Lowered {
    pub program: Program,
    /// Encloses the columns at the extension of every feasible point.
    pub implied: Vec<Interval>,
    /// The programme's row for each of the problem's, if each has one with the same sides.
    rows: Option<Vec<usize>>,
    /// The first row or objective that needs each feature.
    pub needs: Vec<(Feature, Origin)>,
    form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Plain,
    /// The objective to minimise is `constant + sign * exp(sign * cost)`.
    Logarithmic {
        constant: f64,
        sign: f64,
    },
}

/// The row or objective for which no cone was found, and the term at fault if it is known.
#[derive(Clone, Copy, Debug)]
pub struct Obstacle {
    pub origin: Option<Origin>,
    pub term: Option<ExprId>,
}

impl Lowered {
    pub fn linear(problem: &Problem) -> Self {
        let rows = Some((0..problem.rows.len()).collect());
        Self { rows, ..Self::new(Builder::new(Program::linear(problem), 0), Form::Plain) }
    }

    /// Lowers a convex problem to the cones that `solver` has, as far as there is a choice.
    pub fn convex(problem: &Problem, solver: &dyn Solver) -> Result<Self, Obstacle> {
        lower::lower(problem, if solver.supports(Feature::PowerCones) { LOW_TOWER } else { TALL_TOWER }, solver)
    }

    /// A geometric programme in logarithms. `None` if it is none, or if a variable might matter at zero.
    pub fn geometric(problem: &Problem) -> Option<Self> {
        geometric::lower(problem)
    }

    fn new(Builder { program, implied, .. }: Builder, form: Form) -> Self {
        Self { program, implied, rows: None, needs: Vec::new(), form }
    }

    pub fn is_logarithmic(&self) -> bool {
        self.form != Form::Plain
    }

    /// Whether the programme has a point whenever the problem has one. The logarithms of a monomial that is
    /// maximised leave out the points where it is zero.
    pub fn keeps_feasibility(&self) -> bool {
        !matches!(self.form, Form::Logarithmic { sign: -1.0, .. })
    }

    /// The values of the problem's variables.
    pub fn point(&self, problem: &Problem, columns: &[f64]) -> Vec<f64> {
        let own = columns.iter().take(problem.variables.len());
        own.map(|&value| if self.is_logarithmic() { value.exp() } else { value }).collect()
    }

    /// The lower bound on the objective to minimise that a lower bound on the cost gives.
    pub fn least_objective(&self, cost: f64) -> f64 {
        match self.form {
            Form::Plain => cost,
            Form::Logarithmic { constant, sign } => ((Interval::at_least(cost) * sign).exp() * sign + constant).lo,
        }
    }

    /// The problem's duals, where the programme's multipliers tell them.
    pub fn duals(&self, problem: &Problem, columns: &[f64], multipliers: &[f64]) -> Option<Duals> {
        let sign = problem.objective.sense.sign();
        let rows = self.rows.as_ref()?.iter().map(|&row| sign * multipliers[row] + 0.0).collect();
        let slopes =
            self.program.columns.iter().zip(columns).map(|(column, x)| column.cost + 2.0 * column.square_cost * x);
        let mut variables: Vec<_> = slopes.collect();
        for (terms, multiplier) in self.program.lines().zip(multipliers) {
            terms.iter().for_each(|&(column, weight)| variables[column.index()] -= weight * multiplier);
        }
        // What is left on a variable away from its bounds is noise.
        let at_bound = |bounds: Interval, x: f64| (x - bounds.lo).min(bounds.hi - x) <= NEAR_BOUND * x.abs().max(1.0);
        let own = problem.variables.iter().zip(columns).zip(variables);
        let variables =
            own.map(|((variable, &x), cost)| if at_bound(variable.bounds, x) { sign * cost + 0.0 } else { 0.0 });
        Some(Duals { rows, variables: variables.collect() })
    }
}
