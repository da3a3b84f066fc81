//! The LP and MILP solver microlp. It gives no multipliers, so its bounds are its own claims.

use std::time::Duration;

use microlp::{
    ComparisonOp, Error, OptimizationDirection, ResumeOptions, SolveOptions, SolveOutcome, TerminationReason,
};

use super::solver::in_time;
use super::{Answer, Claim, Column, Feature, Limits, Program, Solver};
use crate::expr::Interval;

/// Microlp runs for this long at a time, since it cannot be interrupted. It looks at the clock only now and then.
const SLICE: Duration = Duration::from_millis(250);
/// What microlp can hold in an integer column.
const INTEGERS: Interval = Interval::new(i32::MIN as f64, i32::MAX as f64);

#[derive(Clone, Copy, Debug, Default)]
pub struct Microlp;

impl Solver for Microlp {
    fn name(&self) -> &str {
        "microlp"
    }

    fn supports(&self, feature: Feature) -> bool {
        feature == Feature::Integers
    }

    fn solve(&self, program: &Program, limits: Limits) -> Answer {
        if program.columns.iter().any(|column| !fits(column)) {
            return Answer::new(Claim::Unfinished);
        }
        let (problem, variables) = translate(program);
        let (size, deadline) = (program.lines().map(<[_]>::len).sum(), limits.deadline);
        let slice = |length: Duration| Some(deadline.remaining().map_or(length, |left| left.min(length)));
        let mut options = SolveOptions::default();
        // Its gap is relative to an objective without our offset.
        (options.time_limit, options.mip_gap) =
            (slice(SLICE), if program.offset == 0.0 { 0.5 * limits.gap } else { 0.0 });
        let (mut next, mut answer) =
            (in_time(size, deadline, move || Some(problem.solve_with(options))), Answer::new(Claim::Unfinished));
        loop {
            let outcome = match next {
                Some(Ok(outcome)) => outcome,
                Some(Err(Error::Infeasible)) => return Answer::new(Claim::Infeasible),
                Some(Err(Error::Unbounded)) => return Answer::new(Claim::Unbounded),
                Some(Err(_)) | None => return answer,
            };
            answer = answer_of(program, &variables, &outcome);
            if outcome.termination_reason() != TerminationReason::TimeLimit || deadline.passed() {
                return answer;
            }
            let mut options: ResumeOptions = outcome.last_resume_options();
            // An interrupted node may start again, so the slices grow until any node fits into one.
            options.time_limit = slice(SLICE.max(outcome.stats().elapsed / 20));
            next = in_time(size, deadline, move || Some(outcome.resume_with(options)));
        }
    }
}

fn answer_of(program: &Program, variables: &[microlp::Variable], outcome: &SolveOutcome) -> Answer {
    let solution = outcome.solution();
    let point: Option<Vec<_>> = solution.map(|found| variables.iter().map(|&x| found.var_value(x)).collect());
    if program.columns.iter().zip(point.iter().flatten()).any(|(column, &x)| meets_the_limit(column, x)) {
        return Answer { point, ..Answer::new(Claim::Unbounded) };
    }
    let done = matches!(outcome.termination_reason(), TerminationReason::ProvenOptimal | TerminationReason::MipGap);
    let exact = solution.filter(|_| outcome.is_optimal()).map(microlp::Solution::objective);
    Answer {
        point,
        bound: exact.or(outcome.stats().best_bound).map(|bound| bound + program.offset),
        nodes: outcome.stats().nodes_solved,
        ..Answer::new(if done { Claim::Optimal } else { Claim::Unfinished })
    }
}

/// Whether microlp's integers can hold each finite bound of the column.
fn fits(Column { bounds, integer, .. }: &Column) -> bool {
    !integer || [bounds.lo, bounds.hi].into_iter().all(|end| end.is_infinite() || INTEGERS.contains(end))
}

/// Whether the size of microlp's integers, and not the column's own bounds, may be what holds it.
fn meets_the_limit(column: &Column, value: f64) -> bool {
    column.integer && !INTEGERS.encloses(column.bounds) && value.abs() > 0.25 * INTEGERS.hi
}

fn translate(program: &Program) -> (microlp::Problem, Vec<microlp::Variable>) {
    let mut problem = microlp::Problem::new(OptimizationDirection::Minimize);
    let variables: Vec<_> = (program.columns.iter())
        .map(|&Column { cost, bounds: Interval { lo, hi }, integer, .. }| match integer {
            true => problem.add_integer_var(cost, (lo.ceil() as i32, hi.floor() as i32)),
            false => problem.add_var(cost, (lo, hi)),
        })
        .collect();
    for row in &program.rows {
        let terms = || row.terms.iter().map(|&(column, weight)| (variables[column.index()], weight));
        let sides = match row.sides.is_point() {
            true => &[(ComparisonOp::Eq, row.sides.lo)][..],
            false => &[(ComparisonOp::Ge, row.sides.lo), (ComparisonOp::Le, row.sides.hi)],
        };
        for &(comparison, side) in sides.iter().filter(|(_, side)| side.is_finite()) {
            problem.add_constraint(terms(), comparison, side);
        }
    }
    (problem, variables)
}
