//! Takes a job to its outcome, whether it names a model or another tool's file. The command line and the library
//! both go this way.

use rustc_hash::FxHashMap;

use crate::formats::Format;
use crate::interp::{self, Host, Job, Run};
use crate::problem::{Problem, Solution};
use crate::report::Outcome;
use crate::source::{Diagnostic, Sources};

/// Builds the first problem, without solving, printing or writing.
pub fn build(job: Job) -> Run {
    let Some(format) = Format::of(&job.model) else { return interp::build(job) };
    let mut sources = Sources::new();
    let problem = if job.data.is_empty() && job.overrides.is_empty() {
        format.read(&job.model, &mut sources)
    } else {
        Err(Diagnostic::error(format!("`{}` has no parameters or sets to give data to", job.model.display())))
    };
    Run::without_model(problem, job.settings, sources)
}

pub fn run(job: Job, host: &mut dyn Host) -> Run {
    if Format::of(&job.model).is_none() {
        return interp::run(job, host);
    }
    let mut run = build(job);
    match run.problem.as_ref().map(|problem| host.solve(problem, &run.settings, run.sources())) {
        Some(Ok(solution)) => (run.solution, run.solved_implicitly) = (Some(solution), true),
        Some(Err(error)) => run.diagnostics.push(error),
        None => {}
    }
    run
}

/// Takes the last solve out of a run. A run that was cut short has an outcome even if it never solved.
pub fn outcome(run: &mut Run) -> Option<Outcome> {
    let unsolved = || (Problem::default(), Solution::unknown(run.settings.method, &run.settings.backend));
    let (problem, mut solution) = run.problem.take().zip(run.solution.take()).or(run.stopped.map(|_| unsolved()))?;
    solution.stopped = solution.stopped.or(run.stopped);
    let conflicting = solution.conflict.iter().flat_map(|conflict| &conflict.members);
    let origins = conflicting.map(|&member| problem.origin_of(member));
    let data: FxHashMap<_, _> = origins.map(|origin| (origin, run.data_used(origin))).collect();
    let defined = if solution.point.is_some() { run.defined_values() } else { Vec::new() };
    Some(Outcome {
        problem,
        solution,
        relaxation: run.settings.relaxation,
        sources: run.sources().clone(),
        defined,
        data,
    })
}

/// For a caller that needs an outcome, and has none.
pub fn nothing_to_solve() -> Diagnostic {
    Diagnostic::error("the model has nothing to solve")
}
