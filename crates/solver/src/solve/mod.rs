//! The methods, their heuristics, and the choice among them.

pub mod bb;
mod choose;
mod claims;
mod conflict;
mod direct;
mod duals;
mod envelopes;
mod external;
mod gap;
mod local;
mod mend;
mod opinion;
mod outer;
mod record;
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
use crate::numerics::Tolerance;
use crate::presolve::{Empty, Reduced, reduce};
use crate::problem::{Excess, Method, Problem, Reading, Sample, Settings, Solution, Status, Stop, Verdict};
use crate::source::Diagnostic;
use choose::{Choice, Plan};
use record::{Offer, Record};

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

fn run(problem: &Problem, choice: Choice, context: Context) -> Result<Solution, Diagnostic> {
    let record = Record::new(problem, context);
    let mut stop = match choice.plan {
        Plan::Check => check_only(&record),
        Plan::Direct(plan) => direct::solve(&plan, &record)?,
        Plan::External { program, convex } => external::solve(&program, convex, &record)?,
        Plan::Signomial(plan) => signomial::solve(&plan, &record)?,
        Plan::Local => local::solve(&record),
        Plan::Search => match choice.method {
            Method::OuterApproximation => outer::outer_approximation(&record)?,
            Method::CuttingPlanes => outer::cutting_planes(&record)?,
            Method::Refine => refine::solve(&record)?,
            _ => bb::search(&record, context.settings)?,
        },
    };
    let has_other_tree = !matches!(choice.method, Method::BranchAndBound | Method::Direct | Method::Local);
    if has_other_tree && stop == Stop::Numerics && !record.is_settled() {
        stop = hand_over(&record, choice.method, "its relaxations cannot resolve what is left")?;
    }
    record.conclude(stop)
}

/// Lets branch and bound go on from the point and the bound of a method that can get no further.
fn hand_over<'a>(record: &'a Record<'a>, from: Method, reason: &str) -> Result<Stop, Diagnostic> {
    if record.settings().method != Method::Auto {
        record.note(Diagnostic::warning(format!("{reason}, so `bb` took over from `{from}`")));
    }
    record.credit(Method::BranchAndBound, "simplex");
    bb::search(record, record.settings())
}

/// The verdict on a problem whose variables are all fixed.
fn check_only(record: &Record) -> Stop {
    record.credit(Method::Direct, "evaluation");
    if record.offer(&record.problem().start()) != Offer::Refused(Verdict::CannotTell) {
        record.raise_below_best(f64::INFINITY);
    }
    Stop::Numerics
}

/// The reduced problem. If presolve finds it infeasible, the record is told.
fn presolved(record: &Record) -> Option<Reduced> {
    let (problem, deadline) = (record.problem(), &record.settings().deadline);
    let reduced = reduce(problem, deadline).or_else(|Empty| {
        // Presolve forgives only rounding, and a point that the check has passed may have needed a little more.
        let point = record.point().ok_or(Empty)?;
        let (reading, mut forgiving) = (Reading::new(problem, point.values()), problem.clone());
        for row in &mut forgiving.rows {
            let excesses = Excess::of(reading.tally(&row.body), row).map(|excess| excess.amount);
            row.rounding += excesses.map(|it| it.error + Tolerance::PROMISED.at(it.size, it.slope)).fold(0.0, f64::max);
        }
        reduce(&forgiving, deadline)
    });
    reduced.inspect_err(|Empty| record.raise(f64::INFINITY)).ok()
}
