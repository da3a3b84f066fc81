//! Fixes the variables whose bounds meet, and those that nothing keeps from a bound (dual fixing).

use super::{Pass, uses};
use crate::expr::{Function, Interval};
use crate::lifted::Empty;
use crate::presolve::stage::{Definition, Fate};

pub fn fix(Pass { problem, fates, .. }: &mut Pass) -> Result<(), Empty> {
    for ((variable, usage), fate) in problem.variables.iter().zip(uses(problem)).zip(fates) {
        let Interval { lo, hi } = variable.bounds;
        let value = match (usage.held_below, usage.held_above) {
            _ if lo == hi => lo,
            _ if usage.nonlinear => continue,
            (false, false) => {
                let start = variable.start.unwrap_or(0.0);
                variable.bounds.clamp(if variable.integer { start.round() } else { start })
            }
            (false, true) => lo,
            (true, false) => hi,
            (true, true) => continue,
        };
        if value.is_finite() {
            *fate = Fate::Defined(Definition {
                function: Function::affine(value, Vec::new()),
                rounding: variable.rounding,
            });
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn a_variable_that_only_harms_goes_to_its_bound() {
        let model = "var x >= 2, <= 5; var y >= 0, <= 9; minimize f: 3*x - y; s.t. c: x + y <= 8;";
        let left = alone(fix, model).unwrap();
        assert_eq!((left.variables.len(), left.objective.body.constant, left.rows[0].sides.hi), (1, 6.0, 6.0));
    }
}
