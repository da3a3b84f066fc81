//! Coefficient tightening: a big M shrinks to what the box and the implications need.

use rustc_hash::FxHashMap;

use super::{Domain, Implication, LinearRow};
use crate::expr::Interval;
use crate::expr::round::{add_down, add_up, mul_up};
use crate::lp::ColumnId;

/// Rows up to this long are tightened with the implications of each of their binaries.
const SHORT_ROW: usize = 40;

type Implied = FxHashMap<(ColumnId, bool, ColumnId), Interval>;

/// Strengthens the inequalities without losing an integer point of the domain. Returns how many weights changed.
pub fn tighten_rows(rows: &mut [LinearRow], domain: &Domain, implications: &[Implication]) -> u64 {
    let implied: Implied =
        implications.iter().map(|found| ((found.binary, found.value, found.column), found.bounds)).collect();
    let mut changed = 0;
    for row in rows.iter_mut().filter(|row| row.sides.lo.is_finite() != row.sides.hi.is_finite()) {
        if row.sides.lo.is_finite() {
            row.terms.iter_mut().for_each(|term| term.1 = -term.1);
            row.sides = -row.sides;
        }
        changed += tighten_row(row, domain, &implied);
        row.terms.retain(|&(_, weight)| weight != 0.0);
    }
    changed
}

/// If `terms <= side` has slack whenever an integer leaves the bound at which it presses the row most,
/// its weight and the side both give that slack up.
fn tighten_row(row: &mut LinearRow, domain: &Domain, implied: &Implied) -> u64 {
    let greatest = |terms: &[(ColumnId, f64)], bounds: &dyn Fn(ColumnId) -> Interval| {
        terms.iter().fold(0.0, |sum, &(column, weight)| add_up(sum, (bounds(column) * weight).hi))
    };
    let mut most = greatest(&row.terms, &|column| domain[column]);
    let mut changed = 0;
    for index in 0..row.terms.len() {
        let (column, weight) = row.terms[index];
        let pressing = if weight > 0.0 { domain[column].hi } else { domain[column].lo };
        if !domain.is_whole(column) || domain[column].is_point() || !pressing.is_finite() || most <= row.sides.hi {
            continue;
        }
        let relieved = if domain[column] == Interval::UNIT && row.terms.len() <= SHORT_ROW {
            let value = weight < 0.0;
            greatest(&row.terms, &|other| match implied.get(&(column, value, other)) {
                _ if other == column => Interval::point(f64::from(value)),
                Some(bounds) if !bounds.intersect(domain[other]).is_empty() => bounds.intersect(domain[other]),
                _ => domain[other],
            })
        } else {
            add_up(most, -weight.abs())
        };
        let slack = add_down(row.sides.hi, -relieved).min(weight.abs());
        // The margin keeps the subtraction below from overshooting, and weights from shrinking to dust.
        let remaining = add_up(weight.abs(), -slack);
        if slack > 1e-6 * weight.abs() && (remaining == 0.0 || remaining > 1e-9 * weight.abs()) {
            let new = remaining.copysign(weight);
            let shift = add_up(mul_up(new, pressing), mul_up(-weight, pressing));
            row.terms[index].1 = new;
            row.sides.hi = add_up(row.sides.hi, shift);
            most = add_up(most, shift);
            changed += 1;
        }
    }
    changed
}
