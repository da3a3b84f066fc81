//! Equations in integers without a whole solution. In open ranges, branching never shows that.

use std::collections::BTreeMap;

use super::Pass;
use crate::divisibility::MANY_VALUES;
use crate::expr::VarId;
use crate::lifted::Empty;
use crate::numerics::LARGEST_WHOLE;
use crate::problem::Row;

/// The entries that the elimination may write, since they fill in.
const MOST_OPERATIONS: usize = 200_000;

#[derive(Clone)]
struct Equation {
    terms: BTreeMap<VarId, i128>,
    side: i128,
}

/// Fails if the equations in integers have no whole solution, whatever the bounds.
pub fn test_equations(Pass { problem, .. }: &mut Pass) -> Result<(), Empty> {
    let whole = |value: f64| (value.fract() == 0.0 && value.abs() < LARGEST_WHOLE).then_some(value as i128);
    let equation = |Row { body, sides, rounding, .. }: &Row| {
        let is_wide = body.linear.iter().any(|term| problem.variable(term.0).bounds.width() > MANY_VALUES);
        (is_wide && sides.is_point() && body.is_linear() && *rounding == 0.0).then_some(())?;
        let terms = body
            .linear
            .iter()
            .map(|&(id, weight)| Some(id).filter(|&id| problem.variable(id).integer).zip(whole(weight)));
        Some(Equation { terms: terms.collect::<Option<_>>()?, side: whole(sides.lo)? })
    };
    if is_solvable(problem.rows.iter().filter_map(equation).collect()) == Some(false) { Err(Empty) } else { Ok(()) }
}

/// Euclid's algorithm on each equation in turn, by changes of variables that keep them whole, leaves one term, which
/// must divide the side. `None` if that takes too long, or its numbers grow too large.
fn is_solvable(mut equations: Vec<Equation>) -> Option<bool> {
    let mut operations = 0;
    while let Some(last) = equations.last() {
        let Some((&pivot, &weight)) = last.terms.iter().min_by_key(|term| term.1.abs()) else {
            if equations.pop()?.side != 0 {
                return Some(false);
            }
            continue;
        };
        // The pivot becomes itself less these multiples of the others, or else its value.
        let others = last.terms.iter().filter(|term| *term.0 != pivot);
        let multiples: Vec<_> = others.map(|(&id, other)| (id, other / weight)).collect();
        let value = multiples.is_empty().then(|| last.side / weight);
        operations += equations.len();
        for equation in &mut equations {
            let Some(&own) = equation.terms.get(&pivot) else { continue };
            for &(id, multiple) in &multiples {
                let entry = equation.terms.entry(id).or_default();
                *entry = entry.checked_sub(own.checked_mul(multiple)?)?;
            }
            equation.side = equation.side.checked_sub(own.checked_mul(value.unwrap_or(0))?)?;
            equation.terms.retain(|&id, weight| *weight != 0 && (id != pivot || value.is_none()));
            operations += equation.terms.len();
        }
        (operations < MOST_OPERATIONS).then_some(())?;
    }
    Some(true)
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn parity_refutes_a_system() {
        let rows = "var n {1..4} integer; s.t. a: n[1] + n[2] = 2*n[3]; s.t. b: n[1] - n[2] - 2*n[4]";
        assert_eq!([1, 2].map(|side| alone(test_equations, &format!("{rows} = {side};")).is_ok()), [false, true]);
    }
}
