//! How far a back end's answer can be believed.

use crate::backend::{Answer, Claim, Feature, Limits, Program, Solver};
use crate::expr::Interval;

/// Where the data span more than this ratio, a back end's tolerances can hide a whole column or row.
const WIDEST_SPREAD: f64 = 1e9;

/// A claim that has been checked, or one that has only passed the tests of its plausibility.
#[derive(Clone, Copy, Debug)]
pub struct Support<T> {
    pub proved: T,
    pub believed: T,
}

/// Calls the back end, and drops from its answer whatever does not fit the programme.
pub fn ask(solver: &dyn Solver, program: &Program, limits: Limits) -> Answer {
    // Presolve may leave nothing, and sparse factorisations panic on an empty matrix.
    if program.columns.is_empty() && program.lines().next().is_none() {
        return Answer {
            point: Some(Vec::new()),
            bound: Some(program.offset),
            proved: true,
            ..Answer::new(Claim::Optimal)
        };
    }
    let mut answer = solver.solve(program, limits);
    let fits = |size: usize| move |values: &Vec<f64>| values.len() == size && values.iter().all(|x| x.is_finite());
    answer.point = answer.point.filter(fits(program.columns.len()));
    answer.ray = answer.ray.filter(fits(program.columns.len()));
    answer.multipliers = answer.multipliers.filter(fits(program.lines().count()));
    answer.bound = answer.bound.filter(|bound| bound.is_finite());
    answer
}

/// The lower bounds on the programme's cost.
pub fn bound(program: &Program, implied: &[Interval], answer: &Answer) -> Support<f64> {
    let claimed = answer.bound.unwrap_or(f64::NEG_INFINITY);
    match (&answer.multipliers, &answer.point) {
        _ if answer.proved => Support { proved: claimed, believed: claimed },
        (Some(multipliers), Some(point)) if !program.features().contains(&Feature::Integers) => {
            let cost = program.objective(point);
            let evidence = program.bound(multipliers, point, implied, cost + 0.01 * cost.abs().max(1.0));
            let credible = answer.claim == Claim::Optimal && is_well_scaled(program, point);
            Support { proved: evidence.proved, believed: if credible { evidence.plausible } else { evidence.proved } }
        }
        _ => Support { proved: f64::NEG_INFINITY, believed: claimed },
    }
}

/// Whether the programme is infeasible, as the answer says.
pub fn infeasibility(program: &Program, implied: &[Interval], answer: &Answer) -> Support<bool> {
    match &answer.multipliers {
        _ if answer.proved => Support { proved: true, believed: true },
        Some(ray) => {
            let evidence = program.is_refuted_by(ray, implied);
            Support { proved: evidence.proved, believed: evidence.plausible && is_well_scaled(program, &[]) }
        }
        None => Support { proved: false, believed: is_well_scaled(program, &[]) },
    }
}

/// Compares one with the largest entry of each row, of each column and of the costs, with the sides, and
/// with the point.
fn is_well_scaled(program: &Program, point: &[f64]) -> bool {
    let mut columns = vec![0.0; program.columns.len()];
    let mut spread = Interval::ONE;
    let mut include = |size: f64| spread = if size > 0.0 { spread.hull(Interval::point(size)) } else { spread };
    for line in program.lines() {
        line.iter().for_each(|&(column, weight)| columns[column.index()] = weight.abs().max(columns[column.index()]));
        include(line.iter().fold(0.0, |most, term| term.1.abs().max(most)));
    }
    columns.into_iter().for_each(&mut include);
    include(program.columns.iter().fold(0.0, |most, column| column.cost.abs().max(column.square_cost).max(most)));
    program.side_sizes().chain(point.iter().map(|x| x.abs())).for_each(|size| include(size.max(1.0)));
    spread.hi <= WIDEST_SPREAD * spread.lo
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::{Admm, Clarabel};
    use crate::problem::Deadline;

    #[test]
    fn an_empty_programme_costs_its_offset() {
        let program = Program { offset: 7.0, ..Program::default() };
        for solver in [&Admm as &dyn Solver, &Clarabel] {
            let answer = ask(solver, &program, Limits::until(&Deadline::never()));
            assert_eq!((answer.claim, bound(&program, &[], &answer).proved), (Claim::Optimal, 7.0));
        }
    }
}
