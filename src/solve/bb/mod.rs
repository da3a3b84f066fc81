//! Spatial and integer branch and bound over a linear outer approximation.
//!
//! [`search`] prepares the root and runs the workers. A worker takes a node from the [`tree`], and in [`node`]
//! propagates, relaxes, separates and branches.

mod branch;
mod heuristics;
mod incumbent;
mod ledger;
mod node;
mod pseudocost;
mod ray;
mod root;
mod search;
mod spatial;
mod tighten;
mod tree;
mod witness;
mod worker;

use self::incumbent::Incumbent;
use self::ledger::{Activity, Ledger};
use self::search::{Ending, Outcome, Role};
use super::Context;
use crate::presolve::{Empty, reduce, restrict_to_corners};
use crate::problem::{Method, Problem, Solution, Status, Stop};
use crate::source::Diagnostic;

/// Solves any problem to global optimality, or says what was left unproved. An error is a fault of the solver.
pub fn solve(problem: &Problem, context: Context) -> Result<Solution, Diagnostic> {
    let incumbent = Incumbent::new(problem, context);
    let start = problem.start();
    if !problem.drowns_objective(&start) {
        incumbent.offer(&start);
    }
    let mut ledger = Ledger::default();
    let clock = ledger.start();
    let reduced = reduce(problem, &context.settings.deadline);
    let removed = reduced.as_ref().map_or(0, |reduced| problem.variables.len() - reduced.problem.variables.len());
    ledger.record(Activity::Presolve, clock, 0, removed as u64);

    let outcome = match reduced {
        Ok(mut reduced) => {
            restrict_to_corners(&mut reduced.problem);
            search::run(&reduced, &incumbent, Role::Main { restarts: 0 }, &mut ledger)
        }
        Err(Empty) if context.settings.known_optimum.is_some() => Outcome::ended(Ending::Lost("presolve")),
        Err(Empty) => Outcome::exhausted(),
    };
    conclude(problem, incumbent, outcome, &ledger)
}

/// Turns what the search left into a status, claiming only what was proved.
fn conclude(
    problem: &Problem,
    incumbent: Incumbent,
    outcome: Outcome,
    ledger: &Ledger,
) -> Result<Solution, Diagnostic> {
    let (settings, value) = (incumbent.settings(), incumbent.value());
    let bound = outcome.bound.min(value);
    let mut solution = Solution::unknown(Method::BranchAndBound, "simplex");
    if let Some(error) = incumbent.contradiction() {
        return Err(error);
    }
    solution.status = match outcome.ending {
        Ending::Lost(step) => return Err(witness::report(step)),
        Ending::Unbounded(ref ray) => {
            solution.ray.clone_from(ray);
            Status::Unbounded
        }
        _ if bound == f64::INFINITY => Status::Infeasible,
        _ if value.is_finite() && value - bound <= settings.allowed_gap(value) => Status::Optimal,
        _ if value.is_finite() => Status::Feasible,
        _ => Status::Unknown,
    };
    if matches!(solution.status, Status::Feasible | Status::Unknown) {
        solution.stopped = Some(match outcome.ending {
            Ending::Stopped(stop) => stop,
            _ if outcome.lacks_bound.is_some() => Stop::MissingBound,
            _ => Stop::Numerics,
        });
        solution.notes.extend(outcome.lacks_bound.map(|origin| {
            let note =
                Diagnostic::warning(format!("`{}` has no bound, and none follows from the rows", problem.name(origin)));
            let note = note.hint("give it finite bounds, so that the search can finish its proof");
            problem.declaration(origin).span.into_iter().fold(note, Diagnostic::at)
        }));
    }
    let proved = bound.is_finite() && solution.status != Status::Unbounded;
    solution.bound = proved.then(|| problem.objective.sense.sign() * bound + 0.0);
    solution.statistics = ledger.statistics();
    incumbent.finish(bound, &mut solution);
    Ok(solution)
}
