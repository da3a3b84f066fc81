//! Solves tight rows for a variable that occurs only linearly, where that adds no terms (column singletons, mostly).
//! This is how an objective that a row defines becomes the objective itself.

use super::{Pass, SMALLEST_PIVOT, Use, uses};
use crate::expr::{Function, Interval, VarId};
use crate::lifted::Empty;
use crate::numerics::data_error;
use crate::presolve::stage::{Definition, Fate};
use crate::problem::{Problem, Row, Variable};

pub fn substitute(Pass { problem, fates, .. }: &mut Pass) -> Result<(), Empty> {
    // The variables that an aggregation has kept are in rows that the problem does not show yet.
    if fates.iter().filter_map(Fate::definition).any(|it| !it.function.linear.is_empty()) {
        return Ok(());
    }
    // A variable that a definition uses is pinned: it has to stay.
    let (uses, mut pinned) = (uses(problem), vec![false; fates.len()]);
    for index in 0..problem.rows.len() {
        let row @ Row { body, sides, rounding, origin } = &problem.rows[index];
        let largest = body.linear.iter().fold(0.0_f64, |size, term| size.max(term.1.abs()));
        let candidates = body.linear.iter().filter(|&&(id, pivot)| {
            !pinned[id.index()] && can_substitute(problem.variable(id), uses[id.index()], pivot / largest, body)
        });
        let candidates = candidates.filter_map(|&(id, pivot)| {
            Some((id, pivot, if sides.is_point() { sides.lo } else { tight_side(problem, &uses, row, id, pivot)? }))
        });
        let Some((gone, pivot, side)) = candidates.min_by_key(|(id, ..)| uses[id.index()].rows) else {
            continue;
        };
        let variables = body.variables(&problem.dag);
        if variables.iter().any(|id| !fates[id.index()].is_kept()) {
            continue;
        }
        variables.iter().for_each(|id| pinned[id.index()] = true);

        let mut rest = body.clone();
        rest.linear.retain(|&(id, _)| id != gone);
        let (function, old) = (rest.scaled(-1.0 / pivot), problem.variable(gone));
        let function = Function { constant: side / pivot, ..function };
        fates[gone.index()] = Fate::Defined(Definition { function, rounding: rounding / pivot.abs() });
        // What is left of the row carries the variable's bounds.
        let span = old.bounds * pivot;
        let cancelled = if side == 0.0 || span.magnitude() == 0.0 { 0.0 } else { data_error(side) + span.data_error() };
        let (sides, rounding) = (Interval::point(side) - span, rounding + cancelled + pivot.abs() * old.rounding);
        let body = if sides == Interval::ALL { Function::default() } else { rest };
        problem.rows[index] = Row { body, sides, rounding, origin: *origin };
    }
    Ok(())
}

/// The side that an inequality reaches at every optimum, because it alone holds back the variable to be minimised.
fn tight_side(problem: &Problem, uses: &[Use], row: &Row, id: VarId, weight: f64) -> Option<f64> {
    let objective = &problem.objective.body;
    let (&[(own, cost)], true) = (&objective.linear[..], objective.is_linear()) else { return None };
    let is_loose = (problem.variable(id).bounds * cost).lo == f64::NEG_INFINITY;
    let side = if (cost > 0.0) == (weight > 0.0) { row.sides.lo } else { row.sides.hi };
    (own == id && uses[id.index()].rows == 1 && is_loose && side.is_finite()).then_some(side)
}

fn can_substitute(variable: &Variable, usage: Use, relative_pivot: f64, body: &Function) -> bool {
    if variable.integer || usage.nonlinear {
        return false;
    }
    let (terms, other_rows) = (body.linear.len() + body.nonlinear.len() - 1, usage.rows - 1);
    let free = variable.bounds == Interval::ALL;
    let stable = relative_pivot.abs() >= SMALLEST_PIVOT;
    match other_rows {
        0 => free || stable,
        _ => stable && (terms == 1 || (free && terms * other_rows <= terms + other_rows + 1)),
    }
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn the_row_above_which_the_objective_lies_becomes_the_objective() {
        let objective = |bound| {
            let model = format!("var x; var t {bound}; minimize f: t; s.t. c: t >= exp(x) + x^2;");
            alone(substitute, &model).unwrap().objective.body.nonlinear.len()
        };
        assert_eq!([objective(""), objective(">= 2")], [2, 0]);
    }
}
