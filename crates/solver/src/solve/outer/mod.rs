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

use super::hand_over;
use super::record::Record;
use super::rounds::{self, Rounds};
use crate::problem::{Method, Problem, Stop};
use crate::source::Diagnostic;
use tangents::Tangents;

/// One tree whose nodes share their tangents, or else equality relaxation with penalties.
pub fn outer_approximation<'a>(record: &'a Record<'a>) -> Result<Stop, Diagnostic> {
    solve(record, Method::OuterApproximation, tree::search, penalties::search)
}

/// A sequence of MILPs, each with the tangents at the last one's solution.
pub fn cutting_planes<'a>(record: &'a Record<'a>) -> Result<Stop, Diagnostic> {
    solve(record, Method::CuttingPlanes, masters::search, steps::search)
}

fn solve<'a>(
    record: &'a Record<'a>,
    method: Method,
    convex: fn(&Problem, Tangents, &mut Rounds) -> Result<(), Diagnostic>,
    nonconvex: fn(&Problem, &mut Rounds),
) -> Result<Stop, Diagnostic> {
    let mut unbounded = false;
    let stop = rounds::run(record, method, |reduced, rounds| {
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
    if unbounded { hand_over(record, method, "no tangent bounds the objective") } else { Ok(stop) }
}
