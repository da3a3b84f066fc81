//! Zero-half cuts (Caprara and Fischetti, 1996): half the sum of integer rows in which the columns that are off their
//! bounds have even coefficients and the right-hand side is odd. Gaussian elimination modulo two finds such sums.

use super::Family;
use super::bits::BitMatrix;
use super::generator::{Covers, Generator};
use super::view::{TOLERANCE, View, is_fractional};
use crate::lp::Simplex;

pub static FAMILY: Family = Family::new("  zero-half", separate);

const MOST_ROWS: usize = 1000;
/// The slacks and odd columns of a sum may take this much from its violation, which is one at best.
const LARGEST_LOSS: f64 = 0.9;
const PASSES: usize = 20;

/// Each line holds the parities of the inner columns, then which rows were summed, then the parity of the side.
struct System {
    bits: BitMatrix,
    rows: Vec<usize>,
    /// What an odd entry costs, for each inner column and then each row.
    losses: Vec<f64>,
    inner_columns: usize,
}

fn separate(lp: &mut Simplex, view: &View, generator: &mut Generator) {
    let mut system = System::new(lp, view);
    system.eliminate();
    let side = system.losses.len();
    let mut sums: Vec<_> = (0..system.rows.len())
        .filter(|&line| system.bits.get(line, side))
        .filter_map(|line| {
            let ones = || system.bits.ones(line).filter(|&bit| bit < side);
            let loss: f64 = ones().map(|bit| system.losses[bit]).sum();
            (loss < LARGEST_LOSS).then(|| (loss + 1e-3 * ones().count() as f64, line))
        })
        .collect();
    sums.sort_by(|a, b| a.0.total_cmp(&b.0));
    let start = generator.work;
    for (_, line) in sums.into_iter().take(view.context.most_cuts) {
        generator.sum.clear();
        for place in system.bits.ones(line).filter_map(|bit| bit.checked_sub(system.inner_columns)) {
            if let Some(&row) = system.rows.get(place) {
                generator.sum.add_equation(lp, row, -0.5 * view.row(row).nearer_side().inward());
            }
        }
        generator.cut_from_sum(lp, Covers::Left);
        if generator.is_spent(start, PASSES) {
            return;
        }
    }
}

impl System {
    fn new(lp: &Simplex, view: &View) -> Self {
        let mut rows: Vec<_> = view
            .model_rows()
            .filter(|&row| view.row(row).integer && view.row(row).slack() < LARGEST_LOSS)
            .filter(|&row| lp.row(row).iter().any(|term| is_fractional(view.quantities[term.0.index()].value)))
            .collect();
        rows.sort_by_key(|&row| ((view.row(row).slack() / TOLERANCE) as u64, lp.row(row).len()));
        rows.truncate(MOST_ROWS);
        let slack = |column: usize| view.quantities[column].slack();
        let mut inner: Vec<_> =
            (0..view.columns).filter(|&j| view.quantities[j].integer && slack(j) > TOLERANCE).collect();
        inner.sort_by(|&a, &b| slack(b).total_cmp(&slack(a)));
        let mut places = vec![None; view.columns];
        inner.iter().enumerate().for_each(|(place, &column)| places[column] = Some(place));
        let losses: Vec<_> = inner.iter().map(|&j| slack(j)).chain(rows.iter().map(|&i| view.row(i).slack())).collect();
        let mut bits = BitMatrix::new(rows.len(), losses.len() + 1);
        let is_odd = |value: f64| value as i64 & 1 == 1;
        let bound_is_odd =
            |index: usize| is_odd(view.quantities[index].nearer_side().of(view.quantities[index].bounds));
        for (line, &row) in rows.iter().enumerate() {
            let mut odd_side = bound_is_odd(view.columns + row);
            for (column, _) in lp.row(row).iter().filter(|term| is_odd(term.1)) {
                odd_side ^= bound_is_odd(column.index());
                if let Some(place) = places[column.index()] {
                    bits.set(line, place, true);
                }
            }
            bits.set(line, inner.len() + line, true);
            bits.set(line, losses.len(), odd_side);
        }
        Self { bits, rows, losses, inner_columns: inner.len() }
    }

    /// Clears the costliest columns first, each with the tightest row that has it and was no pivot yet.
    fn eliminate(&mut self) {
        let (mut unused, mut odd) = (vec![true; self.rows.len()], Vec::new());
        for column in 0..self.inner_columns {
            odd.clear();
            odd.extend((0..self.rows.len()).filter(|&line| self.bits.get(line, column)));
            let slack = |line: usize| self.losses[self.inner_columns + line];
            if let Some(&pivot) = odd.iter().find(|&&line| unused[line] && slack(line) < self.losses[column]) {
                unused[pivot] = false;
                for &line in odd.iter().filter(|&&line| line != pivot) {
                    self.bits.combine(line, pivot, |own, other| own ^ other);
                }
            }
        }
    }
}
