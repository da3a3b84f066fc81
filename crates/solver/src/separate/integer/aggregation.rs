//! Sums of a few rows along a path of continuous columns, for rounding and covers (Marchand and Wolsey, 2001).
//!
//! A continuous column far from all its bounds weakens any cut, so each step cancels the worst one with another row.

use smallvec::SmallVec;

use super::generator::{Covers, Generator};
use super::view::{Side, TOLERANCE, View};
use super::{Family, RowUse};
use crate::lp::Simplex;

pub static FAMILY: Family = Family::new("  mixed-integer rounding", separate);

const LONGEST_PATH: usize = 6;
/// No row is multiplied by more than this, or by less than its inverse, relative to the first.
const LARGEST_MULTIPLIER: f64 = 1e6;
/// A row starts a path if its slack is below this share of its largest coefficient.
const LARGEST_START_SLACK: f64 = 0.1;
const PASSES: usize = 60;

type Path = SmallVec<[usize; LONGEST_PATH]>;

struct Network {
    /// For each continuous column, how far it is from its nearest bound; zero for an integer one.
    distances: Vec<f64>,
    /// For each column with a distance, the tight rows that can cancel it, best first, with its coefficient there.
    rows: Vec<SmallVec<[(usize, f64); 3]>>,
}

fn separate(lp: &mut Simplex, view: &View, generator: &mut Generator) {
    let network = Network::new(lp, view);
    let largest = |row: usize| lp.row(row).iter().fold(0.0, |most, term| term.1.abs().max(most));
    let mut starts: Vec<_> = view
        .model_rows()
        .filter(|&row| lp.row(row).len() > 1 && view.row(row).slack() <= LARGEST_START_SLACK * largest(row))
        .collect();
    starts.sort_by_key(|&row| (view.row(row).slack() > TOLERANCE, lp.duals()[row] == 0.0));
    let begun = generator.work;
    for row in starts {
        let mut path = Path::from_slice(&[row]);
        generator.sum.clear();
        generator.sum.add_equation(lp, row, 1.0);
        while !generator.cut_from_sum(lp, Covers::Lifted) && path.len() < LONGEST_PATH {
            let Some((next, multiplier)) = network.next_row(generator.sum.terms(), &path) else { break };
            generator.sum.add_equation(lp, next, multiplier);
            path.push(next);
        }
        if generator.is_spent(begun, PASSES) {
            return;
        }
    }
}

impl Network {
    fn new(lp: &Simplex, view: &View) -> Self {
        let distance = |column: usize| view.distance(column, Side::Lower).min(view.distance(column, Side::Upper));
        let distances: Vec<_> = (0..view.columns)
            .map(|column| if view.quantities[column].integer { 0.0 } else { distance(column) })
            .collect();
        let is_inside = |column: usize| distances[column] > TOLERANCE;
        let mut tight: Vec<_> = (0..lp.row_count())
            .filter(|&row| view.row(row).slack() <= TOLERANCE)
            .map(|row| {
                let inside = lp.row(row).iter().filter(|term| is_inside(term.0.index())).count();
                (view.context.rows[row] == RowUse::Cut, inside, lp.row(row).len(), row)
            })
            .filter(|rank| rank.1 > 0)
            .collect();
        tight.sort_unstable();
        let mut rows = vec![SmallVec::new(); view.columns];
        for (.., row) in tight {
            for &(column, factor) in lp.row(row).iter().filter(|term| is_inside(term.0.index())) {
                rows[column.index()].push((row, factor));
            }
        }
        Self { distances, rows }
    }

    /// The row and its multiplier that cancel the column of `terms` which is furthest from its bounds.
    fn next_row(&self, terms: impl Iterator<Item = (usize, f64)>, path: &Path) -> Option<(usize, f64)> {
        let (mut best, mut furthest) = (None, 0.0);
        for (column, factor) in terms.filter(|term| term.0 < self.distances.len()) {
            let distance = self.distances[column] * factor.abs();
            if distance > furthest {
                let mut steps = self.rows[column].iter().map(|&(row, other)| (row, -factor / other));
                let usable = LARGEST_MULTIPLIER.recip()..=LARGEST_MULTIPLIER;
                if let Some(step) = steps.find(|step| !path.contains(&step.0) && usable.contains(&step.1.abs())) {
                    (best, furthest) = (Some(step), distance);
                }
            }
        }
        best
    }
}
