//! Implied-bound cuts: each column's most violated variable bound, from a row of two terms or from probing.

use super::Family;
use super::generator::Generator;
use super::view::{Side, TOLERANCE, View};
use crate::lp::Simplex;

pub static FAMILY: Family = Family::new("  implied bound", separate);

fn separate(_: &mut Simplex, view: &View, generator: &mut Generator) {
    for (column, side) in (0..view.columns).flat_map(|column| [(column, Side::Lower), (column, Side::Upper)]) {
        if let Some(bound) = view.variable_bound(column, side).filter(|bound| bound.distance < -TOLERANCE) {
            let sign = -side.inward();
            let terms = [(column, sign), (bound.binary, -sign * bound.slope)];
            generator.offer(terms, sign * bound.constant);
        }
    }
}
