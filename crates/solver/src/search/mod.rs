//! Spatial and integer branch and bound.
//!
//! [`run`] prepares the root and grows the [`tree`]. At each node a [`worker`] runs the node loop on its
//! [`subproblem`], which is the node, its box and its LP. Every other file is one step of that loop.

mod branch;
mod cut_loop;
mod edges;
mod goal;
mod heuristics;
mod node;
mod obbt;
mod parts;
mod points;
mod pseudocost;
mod ray;
mod reduced_costs;
mod run;
mod shared;
mod spatial;
mod strategy;
mod stuck;
mod subproblem;
mod tree;
mod witness;
mod worker;

use crate::Context;
use crate::ledger::Ledger;
use crate::lifted::Empty;
use crate::problem::{Problem, Settings, Solution, Stop};
use crate::record::{Record, lost_optimum};
use crate::source::Diagnostic;
use branch::{Choice, Split};
use cut_loop::Rigour;
pub use cut_loop::{Pace, cut_loop};
pub use goal::{Ending, Goal, Outcome, Role};
use heuristics::{Heuristics, Occasion};
use node::Step;
pub use node::{Child, Halt, Node, Verdict};
use pseudocost::{Branching, Direction, Kind};
pub use shared::Search;
pub use strategy::Strategy;
use subproblem::Solved;
pub use subproblem::{LpEnd, Subproblem};
pub use tree::{Arrival, Bounder, Tree, Walker};
use witness::Witness;

/// Solves a problem that serves another, such as a master or a part.
pub fn solve(problem: &Problem, context: Context) -> Result<Solution, Diagnostic> {
    let record = Record::new(problem, context);
    let stop = search(&record, context.settings, &Strategy::THOROUGH)?;
    record.conclude(stop)
}

/// Searches any problem for its global optimum, and says why it stopped. An error is a fault of the solver.
pub fn search(record: &Record, settings: &Settings, strategy: &'static Strategy) -> Result<Stop, Diagnostic> {
    let (problem, mut ledger) = (record.problem(), Ledger::default());
    record.offer(&problem.start());
    let clock = ledger.start();
    let outcome = match record.presolved().and_then(|reduced| reduced.for_search(&settings.deadline)) {
        Ok(reduced) => {
            ledger.record(&run::PRESOLVE, clock, 0, (problem.variables.len() - reduced.problem.variables.len()) as u64);
            run::run(Goal { settings, ..Goal::main(&reduced, record, strategy) }, &mut ledger)
        }
        Err(Empty) if settings.known_optimum.is_some() => Outcome::ended(Ending::Lost("presolve")),
        Err(Empty) => {
            record.raise(f64::INFINITY);
            return Ok(Stop::Numerics);
        }
    };
    ledger.into_statistics().for_each(|statistic| record.count(statistic));
    conclude(outcome, record)
}

/// Tells the record what a main search has come to, and says why it stopped.
pub fn conclude(outcome: Outcome, record: &Record) -> Result<Stop, Diagnostic> {
    let problem = record.problem();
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
