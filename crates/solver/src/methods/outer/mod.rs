//! The methods that replace nonlinear rows by their tangents: `oa` and `ecp`.
//!
//! On a convex problem the tangents are valid cuts, and both methods prove their answer. On any other they run as
//! heuristics, and claim no bound.

mod linearization;
mod masters;
mod penalties;
mod steps;

use super::rounds;
use super::rounds::Rounds;
use crate::analyze::classify;
use crate::lifted::{Empty, Lifted, Operation, Product};
use crate::lp::ColumnId;
use crate::problem::{Method, Problem, Stop};
use crate::record::Record;
use crate::search;
use crate::search::{Search, Strategy};
use crate::source::Diagnostic;

/// A setting of the general search, or else equality relaxation with penalties.
pub fn outer_approximation(record: &Record) -> Result<Stop, Diagnostic> {
    let convex = |_: &Search, rounds: &mut Rounds| {
        rounds.stop(search::search(record, record.settings(), &Strategy::OUTER_APPROXIMATION)?);
        Ok(())
    };
    solve(record, Method::OuterApproximation, convex, penalties::search)
}

/// A sequence of MILPs, each with the tangents at the last one's solution.
pub fn cutting_planes(record: &Record) -> Result<Stop, Diagnostic> {
    solve(record, Method::CuttingPlanes, masters::search, steps::search)
}

fn solve(
    record: &Record,
    method: Method,
    convex: impl FnOnce(&Search, &mut Rounds) -> Result<(), Diagnostic>,
    nonconvex: fn(&Problem, &mut Rounds),
) -> Result<Stop, Diagnostic> {
    rounds::run(record, method, |boxed, rounds| {
        match Search::plain(rounds.goal) {
            Err(Empty) => rounds.raise(f64::INFINITY),
            Ok(search) if tangents_suffice(&search.lifted) || classify(boxed).convex => return convex(&search, rounds),
            Ok(_) => {
                let message = format!("the model is not proved convex, so `{method}` is only a heuristic here");
                record.note(
                    Diagnostic::warning(message).hint("`optlang explain` shows why, and `--method bb` gives a proof"),
                );
                nonconvex(boxed, rounds);
            }
        }
        Ok(())
    })
}

/// Whether tangents and integers together describe the problem exactly.
fn tangents_suffice(lifted: &Lifted) -> bool {
    let bounds = lifted.bounds();
    let is_switched = |factor: ColumnId, other: ColumnId| {
        lifted.column(factor).is_whole() && bounds[factor.index()].width() <= 1.0 && bounds[other.index()].is_bounded()
    };
    lifted.terms.iter().all(|term| match term.operation {
        Operation::Product(Product(left, right)) if is_switched(left, right) || is_switched(right, left) => true,
        _ => !term.needs_splits(&bounds),
    })
}
