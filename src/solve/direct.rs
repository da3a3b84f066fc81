//! The method `direct`: one call of an LP, MILP or cone solver, whose answer is then checked.

use super::{Context, bb, claims, local};
use crate::backend::{Answer, Claim, Limits, Solver};
use crate::expr::VarId;
use crate::presolve::Reduced;
use crate::problem::{Backend, CheckedPoint, Method, Problem, Settings, Solution, Status, Stop};
use crate::relax::conic::Lowered;
use crate::source::Diagnostic;

/// The accuracies asked of an iterative back end. The second is tried only if the first leaves a gap.
const ACCURACIES: [f64; 2] = [1e-8, 1e-12];
/// The nodes spent on a second opinion about a claim that has no certificate.
const SECOND_OPINION: u64 = 200;

pub(super) struct Direct<'a> {
    pub solver: &'a dyn Solver,
    pub lowered: Lowered,
    /// What was lowered, if it is not the problem itself.
    pub reduced: Option<Reduced>,
}

pub(super) fn solve(problem: &Problem, plan: &Direct, context: Context) -> Result<Solution, Diagnostic> {
    let settings = context.settings;
    let mut solution = Solution::unknown(Method::Direct, plan.solver.name());
    let mut claim = Claim::Unfinished;
    for accuracy in ACCURACIES {
        let limits = Limits { gap: settings.gap, accuracy, ..Limits::until(&settings.deadline) };
        let answer = claims::ask(plan.solver, &plan.lowered.program, limits);
        plan.judge(problem, &answer, &mut solution, context);
        claim = answer.claim;
        let iterative = answer.multipliers.is_some() && !answer.proved;
        if claim != Claim::Optimal || !iterative || solution.status == Status::Optimal {
            break;
        }
    }
    context.record(&mut solution);
    let is_open = matches!(solution.status, Status::Feasible | Status::Unknown);
    if is_open {
        solution.stopped = settings.deadline.reason().or(Some(Stop::Numerics));
    }
    let is_doubtful = is_open || (solution.status == Status::Infeasible && solution.unchecked_claim);
    let may_search = context.solver.is_none()
        && matches!(settings.backend, Backend::Auto | Backend::Simplex)
        && (settings.method == Method::Auto || problem.is_linear());
    if !is_doubtful || settings.deadline.passed() {
        Ok(solution)
    } else if may_search {
        search(problem, solution, context)
    } else if matches!(claim, Claim::Infeasible | Claim::Unbounded) {
        second_opinion(problem, solution, context)
    } else {
        let name = plan.solver.name();
        let warning = Diagnostic::warning(format!("the answer of `{name}` is not accurate enough to prove an optimum"));
        solution.notes.push(warning.hint("without a choice of method or back end, a search takes over in this case"));
        Ok(solution)
    }
}

impl Direct<'_> {
    /// Adds to `solution` what survives of the answer.
    fn judge(&self, problem: &Problem, answer: &Answer, solution: &mut Solution, context: Context) {
        let Lowered { program, implied, .. } = &self.lowered;
        solution.nodes += answer.nodes;
        if answer.claim == Claim::Infeasible {
            let support = claims::infeasibility(program, implied, answer);
            if (support.proved || support.believed) && self.lowered.keeps_feasibility() && solution.point.is_none() {
                (solution.status, solution.unchecked_claim) = (Status::Infeasible, !support.proved);
            }
            return;
        }
        let sign = problem.objective.sense.sign();
        let found = answer.point.as_ref().and_then(|columns| self.checked(problem, columns, context));
        let points = solution.point.take().into_iter().chain(found);
        solution.point = points.min_by(|a, b| (sign * a.objective()).total_cmp(&(sign * b.objective())));
        if solution.point.is_some() {
            solution.status = Status::Feasible;
        }
        if answer.claim != Claim::Unbounded {
            return self.judge_bound(problem, answer, solution, context.settings);
        }
        let ray = answer.ray.as_ref().filter(|ray| problem.is_linear() && program.runs_away_along(ray));
        if let (Some(ray), Some(_)) = (ray, &solution.point) {
            solution.status = Status::Unbounded;
            solution.ray = VarId::range(ray.len()).zip(ray.iter().copied()).filter(|&(_, rate)| rate != 0.0).collect();
        }
    }

    fn judge_bound(&self, problem: &Problem, answer: &Answer, solution: &mut Solution, settings: &Settings) {
        let sign = problem.objective.sense.sign();
        let support = claims::bound(&self.lowered.program, &self.lowered.implied, answer);
        let [proved, believed] = [support.proved, support.believed].map(|cost| self.lowered.least_objective(cost));
        let objective = solution.objective().map(|objective| sign * objective);
        let closes = |bound: f64| objective.is_some_and(|found| (found - bound).abs() <= settings.allowed_gap(found));
        // A bound that the point beats by more than the gap is false, and is dropped.
        let holds = |bound: f64| bound.is_finite() && (closes(bound) || objective.is_none_or(|found| bound <= found));
        let trusted = !closes(proved) && (closes(believed) || answer.multipliers.is_none());
        let bound = Some(if trusted { believed } else { proved }).filter(|&bound| holds(bound));
        solution.bound = bound.map(|bound| sign * objective.map_or(bound, |found| bound.min(found)) + 0.0);
        solution.unchecked_claim = trusted && bound.is_some();
        if bound.is_some_and(closes) {
            solution.status = Status::Optimal;
            let wanted = self.reduced.is_none() && !problem.has_integers() && (settings.duals || problem.is_linear());
            if let (Some(columns), Some(multipliers), true) = (&answer.point, &answer.multipliers, wanted) {
                solution.duals = self.lowered.duals(problem, columns, multipliers);
            }
        }
    }

    /// The problem's point for these columns, mended by a local solve if it narrowly fails the check.
    fn checked(&self, problem: &Problem, columns: &[f64], context: Context) -> Option<CheckedPoint> {
        let point = match &self.reduced {
            Some(reduced) => reduced.expand(&self.lowered.point(&reduced.problem, columns)),
            None => self.lowered.point(problem, columns),
        };
        problem.check(&point).ok().or_else(|| local::mend(problem, &point, &context.settings.deadline))
    }
}

/// Hands the problem to branch and bound, starting from the point found so far.
fn search(problem: &Problem, found: Solution, context: Context) -> Result<Solution, Diagnostic> {
    let Some(point) = &found.point else { return bb::solve(problem, context) };
    let mut started = problem.clone();
    started.variables.iter_mut().zip(point.values()).for_each(|(variable, &value)| variable.start = Some(value));
    let solution = bb::solve(&started, context)?;
    Ok(if solution.point.is_some() { solution } else { found })
}

/// Tests a claim of infeasibility or unboundedness by a short search. Where that settles the matter, it counts.
fn second_opinion(problem: &Problem, claimed: Solution, context: Context) -> Result<Solution, Diagnostic> {
    let settings = Settings { node_limit: Some(SECOND_OPINION), backend: Backend::Auto, ..context.settings.clone() };
    let mut second = bb::solve(problem, Context { settings: &settings, solver: None, ..context })?;
    match second.status {
        Status::Unknown => return Ok(claimed),
        Status::Infeasible | Status::Unbounded => (second.method, second.backend) = (claimed.method, claimed.backend),
        Status::Optimal | Status::Feasible => {
            let message = format!("`{}` found no optimum, but could not show why; a search took over", claimed.backend);
            second.notes.push(Diagnostic::warning(message));
        }
    }
    Ok(second)
}
