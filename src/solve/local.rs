//! The method `local`, and the local solves that other methods ask for. They give points, never proofs.

use super::Context;
use crate::backend::{Claim, Limits, LocalBackend, LocalEffort, LocalResult, OwnSimplex, Pounce, Solver};
use crate::expr::Interval;
use crate::problem::{CheckedPoint, Deadline, Duals, Method, Problem, Solution, Status, Stop};
use crate::relax::conic::Lowered;

const ITERATIONS: usize = 3000;
/// The iterations of a solve that starts near its end, or is one of many.
const FEW_ITERATIONS: usize = 300;
/// How many starts are tried before giving up on finding a point.
const STARTS: usize = 10;
/// A dive fixes the integers in at most about this many steps.
const DIVE_STEPS: usize = 20;
const WHOLE: f64 = 1e-4;

/// Descends from the model's own start, and from random ones only while there is no point.
pub(super) fn solve(problem: &Problem, context: Context) -> Solution {
    let deadline = &context.settings.deadline;
    let mut solution = Solution::unknown(Method::Local, "pounce");
    let (mut start, mut random) = (problem.start(), fastrand::Rng::with_seed(0));
    for attempt in 0..STARTS {
        let effort = LocalEffort { iterations: if attempt == 0 { ITERATIONS } else { FEW_ITERATIONS }, deadline };
        let result = dive(problem, Pounce.solve(problem, &start, effort), deadline);
        let sign = problem.objective.sense.sign();
        let points = [&result.point, &start].into_iter().filter_map(|point| problem.check(point).ok());
        let points = points.filter(|point| !problem.drowns_objective(point.values()));
        solution.point = points.min_by(|a, b| (sign * a.objective()).total_cmp(&(sign * b.objective())));
        if solution.point.is_some() || deadline.passed() {
            break;
        }
        for (value, variable) in start.iter_mut().zip(&problem.variables) {
            let reach = 10.0 * (attempt + 1) as f64;
            let range = variable.bounds.intersect(Interval::within(reach) + variable.bounds.clamp(0.0));
            *value = range.lo + random.f64() * range.width();
        }
    }
    let body = &problem.objective.body;
    if solution.point.is_some() && body.linear.is_empty() && body.is_linear() {
        (solution.status, solution.bound) = (Status::Optimal, solution.objective());
    } else {
        solution.status = if solution.point.is_some() { Status::Feasible } else { Status::Unknown };
        solution.stopped = deadline.reason().or(Some(Stop::NoProof));
    }
    context.record(&mut solution);
    solution
}

/// Rounds and fixes the integers that are nearest to whole, a few at a time, and solves again.
fn dive(problem: &Problem, mut result: LocalResult, deadline: &Deadline) -> LocalResult {
    let mut open: Vec<_> = (0..problem.variables.len()).filter(|&index| problem.variables[index].integer).collect();
    if open.is_empty() {
        return result;
    }
    let (mut part, batch) = (problem.clone(), open.len().div_ceil(DIVE_STEPS));
    let effort = LocalEffort { iterations: FEW_ITERATIONS, deadline };
    while !open.is_empty() && !deadline.passed() {
        let distance = |index: usize| (result.point[index] - result.point[index].round()).abs();
        open.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        let whole = open.partition_point(|&index| distance(index) <= WHOLE);
        let chosen: Vec<_> = open.drain(..open.len().min(whole + batch)).collect();
        let start = result.point;
        let mut solve_rounded = |round: fn(f64) -> f64| {
            for &index in &chosen {
                let Interval { lo, hi } = problem.variables[index].bounds;
                let value = Interval::new(lo.ceil(), hi.floor()).clamp(round(start[index]));
                part.variables[index].bounds = Interval::point(value);
            }
            Pounce.solve(&part, &start, effort)
        };
        result = solve_rounded(f64::round);
        if !result.converged {
            result = solve_rounded(the_far_way);
        }
        if !result.converged {
            break;
        }
    }
    result
}

/// The whole number on the other side from the nearest, unless the value is whole already.
fn the_far_way(value: f64) -> f64 {
    let offset = value - value.round();
    value.round() + if offset.abs() <= WHOLE { 0.0 } else { offset.signum() }
}

fn with_integers_fixed(problem: &Problem, point: &[f64]) -> Problem {
    let mut continuous = problem.clone();
    for (variable, value) in continuous.variables.iter_mut().zip(point).filter(|(variable, _)| variable.integer) {
        (variable.bounds, variable.integer) = (Interval::point(variable.bounds.clamp(*value).round()), false);
    }
    continuous
}

/// A checked point near one that has failed the check.
pub(super) fn mend(problem: &Problem, point: &[f64], deadline: &Deadline) -> Option<CheckedPoint> {
    let effort = LocalEffort { iterations: FEW_ITERATIONS, deadline };
    (!deadline.passed()).then_some(())?;
    problem.check(&Pounce.solve(&with_integers_fixed(problem, point), point, effort).point).ok()
}

/// The duals of the continuous problem at `point`. `None` if it is no local optimum, or not a smooth one.
pub(super) fn duals(problem: &Problem, point: &CheckedPoint, context: Context) -> Option<Duals> {
    let deadline = &context.settings.deadline;
    let continuous = with_integers_fixed(problem, point.values());
    if continuous.is_linear() {
        let lowered = Lowered::linear(&continuous);
        let answer = OwnSimplex.solve(&lowered.program, Limits::until(deadline));
        (answer.claim == Claim::Optimal).then_some(())?;
        return lowered.duals(&continuous, &answer.point?, &answer.multipliers?);
    }
    let result = Pounce.solve(&continuous, point.values(), LocalEffort { iterations: FEW_ITERATIONS, deadline });
    let drift = (continuous.check(&result.point).ok()?.objective() - point.objective()).abs();
    result.duals.filter(|_| drift <= context.settings.allowed_gap(point.objective()))
}
