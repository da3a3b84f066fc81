//! Gomory's mixed-integer cuts: the rounded rows of the tableau that belong to fractional integer columns.

use super::Family;
use super::generator::{Covers, Generator};
use super::view::{View, fractionality};
use crate::lp::{ColumnId, Position, Simplex};

pub static FAMILY: Family = Family::new("  gomory", separate);

const LEAST_FRACTIONALITY: f64 = 0.01;
/// Multipliers whose rows weigh less than this share of the heaviest are left out.
const NEGLIGIBLE: f64 = 1e-12;
const PASSES: usize = 60;

fn separate(lp: &mut Simplex, view: &View, generator: &mut Generator) {
    let distance = |column: usize| fractionality(view.quantities[column].value);
    let mut candidates: Vec<_> = (0..view.columns)
        .filter(|&column| view.quantities[column].integer && lp.column_positions()[column] == Position::Basic)
        .filter(|&column| distance(column) >= LEAST_FRACTIONALITY)
        .collect();
    candidates.sort_by(|&a, &b| distance(b).total_cmp(&distance(a)));
    let (mut multipliers, start) = (Vec::new(), generator.work);
    for column in candidates.into_iter().take(2 * view.context.most_cuts) {
        lp.basis_inverse_row(ColumnId::new(column), &mut multipliers);
        let weight = |&(row, multiplier): &(usize, f64)| multiplier.abs() * view.row(row).reach;
        let heaviest = multipliers.iter().map(weight).fold(0.0, f64::max).min(1.0);
        generator.sum.clear();
        for &(row, multiplier) in multipliers.iter().filter(|term| weight(term) > NEGLIGIBLE * heaviest) {
            generator.sum.add_equation(lp, row, multiplier);
        }
        generator.cut_from_sum(lp, Covers::Left);
        if generator.is_spent(start, PASSES) {
            return;
        }
    }
}
