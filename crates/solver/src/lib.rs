//! From a problem to a proved solution. A module imports only from those that `docs/architecture.md` lists before it.

pub mod analyze;
pub mod backend;
mod conflict;
mod context;
mod divisibility;
mod duals;
mod ledger;
mod lifted;
pub mod lp;
mod methods;
mod plan;
mod presolve;
mod record;
mod relax;
mod search;
mod separate;
#[cfg(test)]
mod testing;

pub use context::Context;
pub use methods::relaxation::relaxed_problem;
use optlang_core::{expr, numerics, problem, source};
use optlang_formats as formats;
pub use presolve::implied_bounds;
pub use separate::integer as integer_cuts;

use crate::analyze::classify;
use crate::plan::Plan;
use crate::problem::{Method, Problem, Sample, Solution, Status};
use crate::record::Record;
use crate::source::Diagnostic;

/// The method that [`solve`] takes, and why, as a clause in the modeller's terms.
pub fn choose(problem: &Problem, context: Context) -> Result<(Method, &'static str), Diagnostic> {
    Plan::choose(&Record::new(problem, context), classify(problem)).map(|(plan, reason)| (plan.method(), reason))
}

/// Solves the problem by the method that the settings ask for. An error says why that method cannot serve it.
pub fn solve(problem: &Problem, context: Context) -> Result<Solution, Diagnostic> {
    let (class, record) = (classify(problem), Record::new(problem, context));
    let mut solution = match context.settings.relaxation {
        Some(relaxation) => methods::relaxation::solve(relaxation, record)?,
        None => {
            let stop = Plan::choose(&record, class)?.0.run(&record)?;
            record.conclude(stop)?
        }
    };
    let settled = matches!(solution.status, Status::Optimal | Status::Feasible);
    if context.settings.duals && settled && solution.duals.is_none() {
        solution.duals = solution.point.as_ref().and_then(|point| duals::at(problem, point, context.settings));
    }
    if context.settings.conflict && solution.status == Status::Infeasible {
        let (proof, bound) = (context.started.elapsed(), Some(problem.objective.sense.sign() * f64::INFINITY));
        (context.progress)(Sample::new(proof.as_secs_f64(), solution.nodes, None, bound));
        solution.conflict = Some(conflict::find(problem, &context.settings.deadline, proof));
    }
    solution.class = Some(class);
    solution.seconds = context.started.elapsed().as_secs_f64();
    Ok(solution)
}
