//! The method `local`, and the local solves that other methods ask for. They give points, never proofs.

use crate::backend::{LocalBackend, LocalEffort, LocalResult, Pounce};
use crate::expr::Interval;
use crate::numerics::ROUGHLY_WHOLE as WHOLE;
use crate::presolve::Units;
use crate::problem::{Deadline, Method, Problem, Stop};
use crate::record::{Offer, Record};

const ITERATIONS: usize = 3000;
/// The iterations of a solve that starts near its end, or is one of many.
const FEW_ITERATIONS: usize = 300;
/// How many starts are tried before giving up on finding a point.
const STARTS: usize = 10;
/// A dive fixes the integers in at most about this many steps.
const DIVE_STEPS: usize = 20;
/// Each random start lies this much further from the origin than the last.
const REACH: f64 = 10.0;

/// Descends from the model's own start, and from random ones only while there is no point.
pub fn solve(record: &Record) -> Stop {
    let (problem, deadline) = (&conditioned(record.problem()), &record.settings().deadline);
    record.credit(Method::Local, "pounce");
    let (mut start, mut random) = (problem.start(), fastrand::Rng::with_seed(0));
    for attempt in 0..STARTS {
        let effort = LocalEffort { iterations: if attempt == 0 { ITERATIONS } else { FEW_ITERATIONS }, deadline };
        record.offer(&dive(problem, Pounce.solve(problem, &start, effort), deadline).point);
        record.offer(&start);
        if record.point().is_some() || deadline.passed() {
            break;
        }
        for (value, variable) in start.iter_mut().zip(&problem.variables) {
            let reach = REACH * (attempt + 1) as f64;
            let range = variable.bounds.intersect(Interval::within(reach) + variable.bounds.clamp(0.0));
            *value = range.lo + random.f64() * range.width();
        }
    }
    if record.point().is_some() && problem.objective.body.weights().next().is_none() {
        record.raise(record.value());
    }
    deadline.reason().unwrap_or(Stop::NoProof)
}

/// The same problem, scaled and safe from overflow.
fn conditioned(problem: &Problem) -> Problem {
    let mut conditioned = problem.without_overflow(&problem.bounds()).unwrap_or_else(|| problem.clone());
    Units::of(&conditioned).apply(&mut conditioned);
    conditioned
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

/// Offers where a local solve from `point` ends, with the integers fixed.
pub fn descend(record: &Record, point: &[f64]) {
    let (mut problem, deadline) = (conditioned(record.problem()), &record.settings().deadline);
    let point = problem.placed(point);
    for (variable, &value) in problem.variables.iter_mut().zip(&point).filter(|(variable, _)| variable.integer) {
        variable.bounds = Interval::point(value);
    }
    if !deadline.passed() {
        record.offer(&Pounce.solve(&problem, &point, LocalEffort { iterations: FEW_ITERATIONS, deadline }).point);
    }
}

/// Offers a back end's point, and descends from it if it is too far off to be mended.
pub fn offer_or_descend(record: &Record, point: &[f64]) {
    if matches!(record.offer(point), Offer::Refused(_)) {
        descend(record, point);
    }
}
