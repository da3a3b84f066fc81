//! The methods, their heuristics, and the choice among them.

pub mod bb;
mod choose;
mod claims;
mod conflict;
mod direct;
mod envelopes;
mod external;
mod local;
mod outer;
mod refine;
mod refusal;
mod relaxation;
mod rounds;
mod signomial;

use std::time::Instant;

pub use choose::choose;
pub use relaxation::relaxed_problem;

use crate::analyze::classify;
use crate::backend::Solver;
use crate::problem::{Method, Problem, Sample, Settings, Solution, Status};
use crate::source::Diagnostic;
use choose::{Choice, Plan};

/// What every method is handed beside the problem.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub settings: &'a Settings,
    /// Told of each better point, and of the bound a few times a second.
    pub progress: &'a (dyn Fn(Sample) + Sync),
    pub started: Instant,
    /// The caller's own back end, which takes the place of the one that the settings name.
    pub solver: Option<&'a dyn Solver>,
}

impl<'a> Context<'a> {
    /// A context that reports to nobody, as subproblems have.
    pub fn silent(settings: &'a Settings) -> Self {
        Self { settings, progress: &|_| {}, started: Instant::now(), solver: None }
    }

    /// Reports the state of `solution`, and adds it to its trace.
    fn record(&self, solution: &mut Solution) {
        let seconds = self.started.elapsed().as_secs_f64();
        let sample = Sample { seconds, nodes: solution.nodes, objective: solution.objective(), bound: solution.bound };
        solution.trace.push(sample);
        (self.progress)(sample);
    }
}

/// Solves the problem by the method that the settings ask for. An error says why that method cannot serve it.
pub fn solve(problem: &Problem, context: Context) -> Result<Solution, Diagnostic> {
    let class = classify(problem);
    let mut solution = match context.settings.relaxation {
        Some(relaxation) => relaxation::solve(problem, relaxation, context)?,
        None => run(problem, choose(problem, class, context)?, context)?,
    };
    let settled = matches!(solution.status, Status::Optimal | Status::Feasible);
    if context.settings.duals && settled && solution.duals.is_none() {
        solution.duals = solution.point.as_ref().and_then(|point| local::duals(problem, point, context));
    }
    if context.settings.conflict && solution.status == Status::Infeasible {
        let (proof, bound) = (context.started.elapsed(), Some(problem.objective.sense.sign() * f64::INFINITY));
        (context.progress)(Sample { seconds: proof.as_secs_f64(), nodes: solution.nodes, objective: None, bound });
        solution.conflict = Some(conflict::find(problem, &context.settings.deadline, proof));
    }
    solution.class = Some(class);
    solution.seconds = context.started.elapsed().as_secs_f64();
    Ok(solution)
}

fn run(problem: &Problem, choice: Choice, context: Context) -> Result<Solution, Diagnostic> {
    match choice.plan {
        Plan::Check => Ok(check_only(problem)),
        Plan::Direct(plan) => direct::solve(problem, &plan, context),
        Plan::External { program, convex } => external::solve(problem, &program, convex, context),
        Plan::Signomial(plan) => signomial::solve(problem, &plan, context),
        Plan::Local => Ok(local::solve(problem, context)),
        Plan::Search => match choice.method {
            Method::OuterApproximation => outer::outer_approximation(problem, context),
            Method::CuttingPlanes => outer::cutting_planes(problem, context),
            Method::Refine => refine::solve(problem, context),
            _ => bb::solve(problem, context),
        },
    }
}

/// The verdict on a problem whose variables are all fixed.
fn check_only(problem: &Problem) -> Solution {
    let mut solution = Solution::unknown(Method::Direct, "evaluation");
    solution.point = problem.check(&problem.start()).ok();
    solution.bound = solution.objective();
    solution.status = if solution.point.is_some() { Status::Optimal } else { Status::Infeasible };
    solution
}
