//! Scaling: rows and the objective are brought near to one, so that a solver's tolerances mean the same in
//! any units. Every factor is a power of two, which changes no digit.

use crate::expr::{Function, Interval, VarId};
use crate::problem::{Problem, Row};

/// A function with some weight in this range is left as it is.
const FINE_ROW: Interval = Interval::new(1.0 / 16.0, 64.0);
const FINE_OBJECTIVE: Interval = Interval::new(1.0 / 16.0, 1024.0);
/// Weights further than this below the largest do not pull on the scale.
const WIDEST_SPREAD: f64 = 1e-6;

pub fn power_of_two_near(size: f64) -> f64 {
    2f64.powi(size.log2().round().clamp(-900.0, 900.0) as i32)
}

/// What a function with these weights is divided by. A `side` of usual size shows that small weights go with large terms.
fn unit(weights: impl Iterator<Item = f64>, side: f64, fine: Interval) -> f64 {
    let sizes = weights.fold(Interval::EMPTY, |sizes, weight| sizes.hull(Interval::point(weight.abs())));
    match () {
        () if sizes.is_empty() || (sizes.hi.max(side) >= fine.lo && sizes.lo <= fine.hi) => 1.0,
        () if sizes.lo > fine.hi => power_of_two_near(sizes.lo),
        () => power_of_two_near((sizes.lo.max(WIDEST_SPREAD * sizes.hi).sqrt() * sizes.hi.sqrt()).max(side)),
    }
}

/// A big M says nothing of a row's units, so integers count only where there is nothing else.
fn row_unit(Row { body, sides, .. }: &Row, is_integer: impl Fn(VarId) -> bool) -> f64 {
    let continuous = body.linear.iter().filter(|term| !is_integer(term.0)).map(|term| term.1);
    let telling = continuous.chain(body.nonlinear.iter().map(|term| term.1));
    match telling.clone().count() {
        0 => unit(body.weights(), 0.0, Interval::at_least(FINE_ROW.lo)),
        count if count < body.weights().count() => unit(telling, 0.0, FINE_ROW),
        _ => {
            let ends = [sides.lo, sides.hi].into_iter().filter(|side| side.is_finite());
            unit(telling, ends.map(f64::abs).reduce(f64::min).unwrap_or(0.0), FINE_ROW)
        }
    }
}

/// What the objective and each row have been divided by.
#[derive(Clone, Debug)]
pub struct Units {
    pub objective: f64,
    pub rows: Vec<f64>,
}

impl Units {
    pub fn of(problem: &Problem) -> Self {
        let rows = problem.rows.iter().map(|row| row_unit(row, |id| problem.variable(id).integer)).collect();
        Self { objective: unit(problem.objective.body.weights(), 0.0, FINE_OBJECTIVE), rows }
    }

    pub fn are_plain(&self) -> bool {
        self.objective == 1.0 && self.rows.iter().all(|&unit| unit == 1.0)
    }

    pub fn apply(&self, problem: &mut Problem) {
        let divide = |function: &mut Function, unit: f64| *function = function.scaled(unit.recip());
        if self.objective != 1.0 {
            divide(&mut problem.objective.body, self.objective);
        }
        for (row, &unit) in problem.rows.iter_mut().zip(&self.rows).filter(|(_, unit)| **unit != 1.0) {
            divide(&mut row.body, unit);
            (row.sides, row.rounding) = (Interval::new(row.sides.lo / unit, row.sides.hi / unit), row.rounding / unit);
        }
    }
}
