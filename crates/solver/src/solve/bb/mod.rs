//! Spatial and integer branch and bound over a linear outer approximation.
//!
//! [`search`] prepares the root and runs the workers. A worker takes a node from the [`tree`], and in [`node`]
//! propagates, relaxes, separates and branches.

mod branch;
mod heuristics;
mod ledger;
mod node;
mod parts;
mod pseudocost;
mod ray;
mod root;
mod search;
mod spatial;
mod strategy;
mod stuck;
mod tighten;
mod tree;
mod witness;
mod worker;

use self::ledger::{Activity, Ledger};
use self::search::{Ending, Errand, Role};
use super::Context;
use super::record::{Record, lost_optimum};
use crate::presolve::restrict_to_corners;
use crate::problem::{Problem, Settings, Solution, Stop};
use crate::source::Diagnostic;

/// Solves a problem that serves another, such as a master or a part.
pub fn solve(problem: &Problem, context: Context) -> Result<Solution, Diagnostic> {
    let record = Record::new(problem, context);
    let stop = search(&record, context.settings)?;
    record.conclude(stop)
}

/// Searches any problem for its global optimum, and says why it stopped. An error is a fault of the solver.
pub(super) fn search<'a>(record: &'a Record<'a>, settings: &Settings) -> Result<Stop, Diagnostic> {
    let (problem, mut ledger) = (record.problem(), Ledger::default());
    record.offer(&problem.start());
    let clock = ledger.start();
    let Some(mut reduced) = super::presolved(record) else {
        return if settings.known_optimum.is_some() { Err(lost_optimum("presolve")) } else { Ok(Stop::Numerics) };
    };
    ledger.record(Activity::Presolve, clock, 0, (problem.variables.len() - reduced.problem.variables.len()) as u64);
    restrict_to_corners(&mut reduced.problem);
    let errand = Errand { record, settings, role: Role::Main { restarts: 0, may_part: true }, slack: 0.0 };
    let outcome = search::run(&reduced, errand, &mut ledger);
    ledger.statistics().into_iter().for_each(|statistic| record.count(statistic));
    record.raise_below_best(outcome.bound);
    if let Some(origin) =
        outcome.lacks_bound.filter(|_| !record.is_settled() && !matches!(outcome.ending, Ending::Unbounded(_)))
    {
        let note =
            Diagnostic::warning(format!("`{}` has no bound, and none follows from the rows", problem.name(origin)));
        let note = note.hint("give it finite bounds, so that the search can finish its proof");
        record.note(problem.declaration(origin).span.into_iter().fold(note, Diagnostic::at));
    }
    Ok(match outcome.ending {
        Ending::Lost(step) => return Err(lost_optimum(step)),
        Ending::Stopped(stop) => stop,
        Ending::Unbounded(ray) => {
            record.run_away(ray);
            Stop::MissingBound
        }
        Ending::Exhausted if outcome.lacks_bound.is_some() => Stop::MissingBound,
        Ending::Exhausted => Stop::Numerics,
    })
}
