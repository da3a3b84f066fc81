//! Rows of one variable become bounds, rows of integers are rounded, and rows that cannot be broken go.

use super::Pass;
use crate::divisibility::common_step;
use crate::expr::{Interval, VarId};
use crate::lifted::Empty;
use crate::numerics::{DATA_ERROR, data_error};
use crate::presolve::jumps::{Values, values_taken};
use crate::problem::{Row, Variable};

/// A row is rewritten in larger whole numbers than this only if it has them already.
const LARGEST_MULTIPLE: f64 = 1e6;

pub fn absorb_rows(Pass { problem, .. }: &mut Pass) -> Result<(), Empty> {
    for variable in &mut problem.variables {
        let declared = if variable.integer { variable.range() } else { variable.bounds };
        variable.bounds = Interval::at_least(declared.lo);
        limit(variable, Interval::at_most(declared.hi), 0.0)?;
    }
    let kind = |id: VarId| if problem.variable(id).integer { Values::Whole } else { Values::Continuous };
    let taken = values_taken(&problem.dag, kind);
    let mut rows = std::mem::take(&mut problem.rows);
    for row in &mut rows {
        let Interval { lo, hi } = row.sides;
        if lo == f64::INFINITY || hi == f64::NEG_INFINITY || lo - hi > row.rounding + row.sides.data_error() {
            return Err(Empty);
        }
        row.sides.hi = hi.max(lo);
        if row.body.linear.iter().all(|term| problem.variable(term.0).integer)
            && row.body.roots().all(|term| taken[term.index()] == Values::Whole)
        {
            round_row(row)?;
        }
        match row.body.linear[..] {
            _ if !row.body.is_linear() => continue,
            [] if row.sides.distance(0.0) > row.rounding => return Err(Empty),
            [] => {}
            [(id, weight)] => {
                let ends = [row.sides.lo / weight, row.sides.hi / weight];
                let range = Interval::new(ends[0].min(ends[1]), ends[0].max(ends[1]));
                limit(&mut problem.variables[id.index()], range, row.rounding / weight.abs())?;
            }
            _ => continue,
        }
        row.sides = Interval::ALL;
    }
    let bounds = problem.bounds();
    rows.retain_mut(|row| {
        if !row.body.is_linear() {
            return true;
        }
        let range = row.body.enclosure(&bounds, &[]);
        if !row.sides.is_point() {
            row.sides = Interval::new(
                if range.lo >= row.sides.lo { f64::NEG_INFINITY } else { row.sides.lo },
                if range.hi <= row.sides.hi { f64::INFINITY } else { row.sides.hi },
            );
        }
        !row.sides.encloses(range)
    });
    problem.rows = rows;
    Ok(())
}

/// Confines a variable to a range whose ends may be off by `rounding`, and by their own. Unlike propagation, this
/// forgives nothing else, since the row that the range came from is dropped.
pub fn limit(variable: &mut Variable, range: Interval, rounding: f64) -> Result<(), Empty> {
    let error = |end: f64| rounding + 2.0 * data_error(end);
    let range = if variable.integer { range.whole_within(error) } else { range };
    let (old, both) = (variable.bounds, variable.bounds.intersect(range));
    let forgiven = if variable.integer { 0.0 } else { variable.rounding + error(both.lo) + data_error(both.hi) };
    if both.lo == f64::INFINITY || both.hi == f64::NEG_INFINITY || both.lo - both.hi > forgiven {
        return Err(Empty);
    }
    // An end that rounding alone keeps from zero, or from the old bound, is meant to lie there.
    let settled = |end: f64| {
        let mut marks = [old.lo, old.hi, old.clamp(0.0)].into_iter();
        marks.find(|mark| (end - mark).abs() <= rounding).unwrap_or(old.clamp(end))
    };
    variable.bounds = if variable.integer { both } else { Interval::new(settled(both.lo), settled(both.hi)) };
    if !variable.integer && !range.encloses(old) {
        variable.rounding = variable.rounding.max(rounding);
    }
    variable.bounds.hi = variable.bounds.hi.max(variable.bounds.lo);
    Ok(())
}

/// Divides a row whose terms take whole values by its weights' common step, and rounds its sides inward.
fn round_row(row: &mut Row) -> Result<(), Empty> {
    let Some(step) = common_step(row.body.weights()) else { return Ok(()) };
    let is_exact = row.body.weights().all(|weight| data_error(weight) == 0.0);
    let sides = Interval::new(row.sides.lo / step, row.sides.hi / step);
    let error = (row.rounding + row.sides.data_error()) / step;
    let sides = sides.whole_within(|end| error + if is_exact { 0.0 } else { 2.0 * DATA_ERROR * end.abs() });
    if error >= 0.5 {
        return Ok(());
    } else if sides.is_empty() {
        return Err(Empty);
    }
    if step >= 1.0 || row.body.weights().all(|weight| weight.abs() <= LARGEST_MULTIPLE * step) {
        let weights = row.body.linear.iter_mut().map(|term| &mut term.1);
        weights.chain(row.body.nonlinear.iter_mut().map(|term| &mut term.1)).for_each(|it| *it = (*it / step).round());
        (row.sides, row.rounding) = (sides, 0.0);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn a_singleton_is_a_bound_and_a_slack_row_goes() {
        let model = "var x >= 0; var y >= 0, <= 1; s.t. a: 2*x <= 6; s.t. b: x + y <= 5;";
        let left = alone(absorb_rows, model).unwrap();
        assert_eq!((left.rows.len(), left.bounds()[0]), (0, Interval::new(0.0, 3.0)));
    }

    #[test]
    fn a_row_of_integers_is_rounded() {
        let row = |side| alone(absorb_rows, &format!("var n {{1..2}} integer; s.t. c: 2*n[1] + 4*n[2] {side};"));
        assert_eq!(row("<= 7").unwrap().rows[0].sides, Interval::at_most(3.0));
        assert!(row("= 7").is_err());
    }
}
