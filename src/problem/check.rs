//! The one feasibility check. No point is reported unless it has passed here, on the original problem.

use super::{Problem, RowId};
use crate::expr::{Interval, VarId};
use crate::source::Diagnostic;

/// A row may miss a side by this much, times the side's size if that is above one.
pub const FEASIBILITY_TOLERANCE: f64 = 1e-6;
/// The share of the objective's value that may be rounding, and a size of term below which it cannot come to that.
const MOST_NOISE: f64 = 1e-3;
const HUGE_TERM: f64 = 1e10;

/// A point that has passed the check, which is the only way to make one.
#[derive(Clone, Debug, PartialEq)]
pub struct CheckedPoint {
    values: Vec<f64>,
    objective: f64,
    max_violation: f64,
}

impl CheckedPoint {
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The objective as the model states it, evaluated at the point.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The largest [`scaled_excess`] of a row or bound.
    pub fn max_violation(&self) -> f64 {
        self.max_violation
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    Bound(VarId),
    Row(RowId),
    /// The objective is not defined at the point.
    Objective,
}

/// The worst fault of a point. The amount is infinite outside a function's domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Violation {
    pub fault: Fault,
    pub amount: f64,
}

impl Violation {
    /// Says why `point`, such as "the start", was not taken.
    pub fn warning(self, problem: &Problem, point: &str) -> Diagnostic {
        let origin = match self.fault {
            Fault::Bound(variable) => Some(problem.variable(variable).origin),
            Fault::Row(row) => Some(problem.row(row).origin),
            Fault::Objective => problem.objective.origin,
        };
        let name = origin.map_or("the objective".to_owned(), |origin| format!("`{}`", problem.name(origin)));
        let fault = if self.amount.is_finite() {
            format!("it breaks {name} by {:.2e}", self.amount)
        } else {
            format!("{name} is not defined there")
        };
        let warning = Diagnostic::warning(format!("{point} fails the check: {fault}"));
        origin.and_then(|origin| problem.declaration(origin).span).into_iter().fold(warning, Diagnostic::at)
    }
}

/// How far `value` misses `sides`, relative to the size of the side that it misses if that is above one.
pub fn scaled_excess(value: f64, sides: Interval) -> f64 {
    if !value.is_finite() {
        return f64::INFINITY;
    }
    let miss = |excess: f64, side: f64| if excess > 0.0 { excess / side.abs().clamp(1.0, f64::MAX) } else { 0.0 };
    miss(sides.lo - value, sides.lo).max(miss(value - sides.hi, sides.hi))
}

impl Problem {
    /// Moves `point` into the bounds, rounds its integers, and checks what results.
    pub fn check(&self, point: &[f64]) -> Result<CheckedPoint, Violation> {
        let values: Vec<f64> = (self.variables.iter().zip(point))
            .map(|(variable, &value)| {
                let inside = if value.is_nan() { value } else { variable.bounds.clamp(value) };
                // Adding zero turns a negative zero into the plain one.
                (if variable.integer { inside.round() } else { inside }) + 0.0
            })
            .collect();
        let nodes = self.dag.values(&values);
        let objective = self.objective.body.value(&values, &nodes);

        let bounds = VarId::range(values.len())
            .map(|id| (Fault::Bound(id), scaled_excess(values[id.index()], self.variable(id).bounds)));
        let rows = (RowId::range(self.rows.len()).zip(&self.rows))
            .map(|(id, row)| (Fault::Row(id), scaled_excess(row.body.value(&values, &nodes), row.sides)));
        let defined = (Fault::Objective, scaled_excess(objective, Interval::ALL));
        let (fault, amount) =
            bounds.chain(rows).fold(defined, |worst, next| if next.1 > worst.1 { next } else { worst });
        if amount <= FEASIBILITY_TOLERANCE {
            Ok(CheckedPoint { values, objective: objective + 0.0, max_violation: amount })
        } else {
            Err(Violation { fault, amount })
        }
    }

    /// Whether huge terms cancel in the objective at `point`, so that its computed value is mostly rounding.
    pub fn drowns_objective(&self, point: &[f64]) -> bool {
        let body = &self.objective.body;
        if body.is_linear() || self.dag.values(point).iter().all(|value| value.abs() < HUGE_TERM) {
            return false;
        }
        let point: Vec<_> = point.iter().copied().map(Interval::point).collect();
        let value = body.enclosure(&point, &self.dag.enclosures(&point));
        value.width() > MOST_NOISE * value.abs().lo.max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::expr::{Function, Unary};

    #[test]
    fn an_almost_closed_switch_is_closed() {
        let mut problem = Problem::default();
        let origin = problem.declare("switch");
        let open = problem.add_variable(Interval::UNIT, true, origin);
        let flow = problem.add_variable(Interval::NONNEGATIVE, false, origin);
        let row =
            problem.add_row(Function::affine(0.0, vec![(flow, 1.0), (open, -1e8)]), Interval::NONPOSITIVE, origin);
        assert_eq!(problem.check(&[1e-8, 1.0]), Err(Violation { fault: Fault::Row(row), amount: 1.0 }));
        assert_eq!(problem.check(&[1e-8, 1e-7]).unwrap().values(), [0.0, 1e-7]);
    }

    #[test]
    fn a_point_outside_the_objectives_domain_fails() {
        let mut problem = Problem::default();
        let origin = problem.declare("x");
        let x = problem.add_variable(Interval::UNIT, false, origin);
        let x = problem.dag.variable(x);
        let logarithm = problem.dag.unary(Unary::Log, x);
        problem.objective.body = Function::from_expr(&problem.dag, logarithm);
        assert_eq!(problem.check(&[0.0]).unwrap_err().fault, Fault::Objective);
        assert_eq!(problem.check(&[1.0]).unwrap().objective(), 0.0);
    }
}
