//! Uses each linear equation in two variables to remove one of them (doubleton aggregation).

use super::absorb::limit;
use super::{Pass, SMALLEST_PIVOT, Use, uses};
use crate::expr::{Function, Interval, VarId};
use crate::lifted::Empty;
use crate::numerics::{DATA_ERROR, data_error};
use crate::presolve::stage::{Definition, Fate};
use crate::problem::{Problem, Row};

/// A far shift would wipe out the digits of a variable that is small itself.
const FARTHEST_SHIFT: f64 = 1e6;

pub fn aggregate(Pass { problem, fates, .. }: &mut Pass) -> Result<(), Empty> {
    let mut uses = uses(problem);
    for index in 0..problem.rows.len() {
        let Row { body, sides, rounding, .. } = &problem.rows[index];
        if !(sides.is_point() && body.is_linear() && body.linear.len() == 2) {
            continue;
        }
        let Definition { function: body, rounding } = resolved(fates, body, *rounding + data_error(sides.lo));
        let [first, second] = body.linear[..] else { continue };
        let side = sides.lo - body.constant;
        let options = [(first, second), (second, first)].into_iter();
        let options = options.filter(|&(gone, kept)| can_aggregate(problem, &uses, gone, kept, side));
        let preference = |&((gone, _), _): &((VarId, f64), _)| (uses[gone.index()].nonlinear, uses[gone.index()].rows);
        let Some(((gone, pivot), (kept, weight))) = options.min_by_key(preference) else { continue };

        let (scale, shift) = (-weight / pivot, side / pivot);
        let (rounding, old) = (rounding / pivot.abs(), problem.variable(gone));
        let range = (old.bounds - shift) / scale;
        let cancelled = if shift == 0.0 { 0.0 } else { old.bounds.data_error() + data_error(shift) };
        let error = (rounding + old.rounding + cancelled) / scale.abs();
        limit(&mut problem.variables[kept.index()], range, error)?;
        let usage = uses[gone.index()];
        uses[kept.index()].nonlinear |= usage.nonlinear;
        uses[kept.index()].rows += usage.rows;
        fates[gone.index()] =
            Fate::Defined(Definition { function: Function::affine(shift, vec![(kept, scale)]), rounding });
        problem.rows[index].body = Function::default();
        problem.rows[index].sides = Interval::ALL;
    }
    for index in 0..fates.len() {
        if let Some(Definition { function, rounding }) = fates[index].definition() {
            fates[index] = Fate::Defined(resolved(fates, function, *rounding));
        }
    }
    Ok(())
}

fn can_aggregate(
    problem: &Problem,
    uses: &[Use],
    (gone, pivot): (VarId, f64),
    (kept, weight): (VarId, f64),
    side: f64,
) -> bool {
    let (scale, kept) = (weight / pivot, problem.variable(kept));
    let sized = (SMALLEST_PIVOT..=1.0 / SMALLEST_PIVOT).contains(&scale.abs());
    if problem.variable(gone).integer {
        sized && kept.integer && scale.fract() == 0.0 && (side / pivot).fract() == 0.0
    } else {
        (sized || kept.integer) && (!uses[gone.index()].nonlinear || (side / pivot).abs() < FARTHEST_SHIFT)
    }
}

/// The affine function with every defined variable replaced, through any chain of definitions.
fn resolved(fates: &[Fate], function: &Function, mut rounding: f64) -> Definition {
    let mut resolved = Function::affine(function.constant, Vec::new());
    for &term in &function.linear {
        let mut next = Some(term);
        while let Some((variable, weight)) = next.take() {
            match fates[variable.index()].definition() {
                Some(Definition { function, rounding: own }) => {
                    let part = weight * function.constant;
                    rounding += weight.abs() * own + data_error(part) + data_error(resolved.constant);
                    resolved.constant += part;
                    next = function.linear.first().map(|&(inner, factor)| (inner, weight * factor));
                }
                None => resolved.linear.push((variable, weight)),
            }
        }
    }
    // Two terms that cancel but for rounding must not leave a weight to divide by.
    if let [(first, a), (second, b)] = resolved.linear[..]
        && first == second
        && (a + b).abs() <= 2.0 * DATA_ERROR * a.abs()
    {
        resolved.linear.clear();
    }
    resolved.normalize();
    Definition { function: resolved, rounding }
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn a_chain_of_equations_leaves_its_middle_variable_with_all_the_bounds() {
        let model = "var x <= 6; var y; var z >= 1; s.t. a: x = 2*y; s.t. b: y = z + 1;";
        assert_eq!(alone(aggregate, model).unwrap().bounds(), [Interval::new(2.0, 3.0)]);
    }

    #[test]
    fn an_integer_is_not_defined_by_a_fraction() {
        let model = "var m integer; var n integer; s.t. a: 2*m = 3*n;";
        assert_eq!(alone(aggregate, model).unwrap().variables.len(), 2);
    }
}
