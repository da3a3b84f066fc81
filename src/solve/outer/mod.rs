//! The methods that replace nonlinear rows by their tangents: `oa` and `ecp`.
//!
//! On a convex problem the tangents are valid cuts, and both methods prove their answer. On any other they run as
//! heuristics, and claim no bound.

mod linearization;
mod masters;
mod penalties;
mod steps;
mod tangents;
mod tree;

use super::rounds::{self, Rounds};
use super::{Context, bb};
use crate::problem::{Method, Problem, Solution};
use crate::source::Diagnostic;
use tangents::Tangents;

/// One tree whose nodes share their tangents, or else equality relaxation with penalties.
pub fn outer_approximation(problem: &Problem, context: Context) -> Result<Solution, Diagnostic> {
    solve(problem, context, Method::OuterApproximation, tree::search, penalties::search)
}

/// A sequence of MILPs, each with the tangents at the last one's solution.
pub fn cutting_planes(problem: &Problem, context: Context) -> Result<Solution, Diagnostic> {
    solve(problem, context, Method::CuttingPlanes, masters::search, steps::search)
}

fn solve(
    problem: &Problem,
    context: Context,
    method: Method,
    convex: fn(&Problem, Tangents, &mut Rounds) -> Result<(), Diagnostic>,
    nonconvex: fn(&Problem, &mut Rounds),
) -> Result<Solution, Diagnostic> {
    let mut unbounded = false;
    let solution = rounds::run(problem, context, method, |reduced, rounds| {
        match Tangents::new(reduced) {
            Err(_) => rounds.raise(f64::INFINITY),
            Ok(mut tangents) if tangents.suffice(reduced) => {
                unbounded = !tangents.start(reduced, rounds);
                return if unbounded { Ok(()) } else { convex(reduced, tangents, rounds) };
            }
            Ok(_) => {
                let message = format!("the model is not proved convex, so `{method}` is only a heuristic here");
                rounds.note(
                    Diagnostic::warning(message).hint("`optlang explain` shows why, and `--method bb` gives a proof"),
                );
                nonconvex(reduced, rounds);
            }
        }
        Ok(())
    })?;
    if !unbounded {
        return Ok(solution);
    }
    let mut solution = bb::solve(problem, context)?;
    solution
        .notes
        .push(Diagnostic::warning(format!("no tangent bounds the objective, so `bb` took over from `{method}`")));
    Ok(solution)
}
