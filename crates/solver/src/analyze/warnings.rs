//! What makes a model hard to solve, though it is well formed.

use std::collections::BTreeMap;

use super::Explanation;
use crate::expr::{Function, Interval, VarId};
use crate::problem::{Origin, Problem};
use crate::source::Diagnostic;

/// From this ratio on, a term of a row can hide within the tolerance of another.
const WIDEST_RATIO: f64 = 1e7;

impl Explanation {
    /// `bounds` are the best known: the declared ones, or those that the rows imply.
    pub fn warnings(&self, problem: &Problem, bounds: &[Interval]) -> Vec<Diagnostic> {
        let mut warnings = self.missing_bounds(problem, bounds);
        warnings.extend(wide_coefficients(problem));
        warnings
    }

    fn missing_bounds(&self, problem: &Problem, bounds: &[Interval]) -> Vec<Diagnostic> {
        let mut declarations = BTreeMap::<_, Vec<_>>::new();
        for &variable in self.nonconvex_variables.iter().filter(|variable| !bounds[variable.index()].is_bounded()) {
            declarations.entry(problem.variable(variable).origin.declaration).or_default().push(variable);
        }
        let warn = |members: Vec<VarId>| {
            let (origin, bounds) = (problem.variable(members[0]).origin, bounds[members[0].index()]);
            let missing = match (bounds.lo.is_finite(), bounds.hi.is_finite()) {
                (true, _) => "upper bound",
                (_, true) => "lower bound",
                _ => "bounds",
            };
            let others =
                if members.len() > 1 { format!(" (nor have {} more)", members.len() - 1) } else { String::new() };
            let message = format!("`{}` is in a nonconvex term and has no {missing}{others}", problem.name(origin));
            located(problem, origin, message).hint("a proof of optimality may need the bound; the tighter, the faster")
        };
        declarations.into_values().map(warn).collect()
    }
}

fn wide_coefficients(problem: &Problem) -> impl Iterator<Item = Diagnostic> {
    let objective = problem.objective.origin.map(|origin| (origin, &problem.objective.body));
    let mut declarations = BTreeMap::new();
    for (origin, body) in objective.into_iter().chain(problem.rows.iter().map(|row| (row.origin, &row.body))) {
        if let Some(sizes) = coefficient_sizes(body).filter(|sizes| sizes.hi >= WIDEST_RATIO * sizes.lo) {
            declarations.entry(origin.declaration).or_insert((origin, sizes));
        }
    }
    declarations.into_values().map(|(origin, Interval { lo, hi })| {
        let message = format!("the coefficients of `{}` range from {lo:.0e} to {hi:.0e}", problem.name(origin));
        located(problem, origin, message).hint("other units, or a smaller big-M, make the solve faster and safer")
    })
}

fn coefficient_sizes(function: &Function) -> Option<Interval> {
    let weights = function.linear.iter().map(|term| term.1).chain(function.nonlinear.iter().map(|term| term.1));
    weights.map(|weight| Interval::point(weight.abs())).reduce(Interval::hull)
}

fn located(problem: &Problem, origin: Origin, message: String) -> Diagnostic {
    problem.declaration(origin).span.into_iter().fold(Diagnostic::warning(message), Diagnostic::at)
}
