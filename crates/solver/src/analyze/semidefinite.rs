//! Whether a sparse symmetric matrix is positive semidefinite, by Cholesky elimination.
//!
//! The matrix is first scaled to a unit diagonal. So the allowance for rounding is relative to each entry's own row
//! and column, and a large entry cannot hide a small negative eigenvalue elsewhere.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::DATA_ROUNDING;

/// The most entries that one elimination may update.
const EFFORT: usize = 60_000_000;

/// A sparse vector, sorted by index.
pub type Sparse = Vec<(usize, f64)>;

pub enum Definiteness {
    /// The matrix is the sum of the outer products of these vectors. Each starts with its pivot, which no later one has.
    Semidefinite(Vec<Sparse>),
    /// A direction along which the form is negative.
    Indefinite(Vec<f64>),
    TooCostly,
}

/// Tests the matrix of this size with these entries of one triangle, each given once.
pub fn definiteness(size: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Definiteness {
    let mut matrix = Elimination::new(size, entries);
    let mut queue: BinaryHeap<_> = (0..size).map(|index| matrix.priority(index)).collect();
    let (mut done, mut effort) = (vec![false; size], 0);
    let mut seed = (0..size).find_map(|index| matrix.negative_minor(index));
    while let (None, Some(entry @ Reverse((.., pivot)))) = (&seed, queue.pop()) {
        if done[pivot] || entry != matrix.priority(pivot) {
            continue;
        }
        done[pivot] = true;
        seed = matrix.negative_minor(pivot);
        if seed.is_some() || matrix.diagonal[pivot] <= matrix.tolerance {
            continue;
        }
        let neighbours: Vec<_> = matrix.rows[pivot].iter().map(|&(index, _)| index).collect();
        effort += neighbours.iter().map(|&index| neighbours.len() + matrix.rows[index].len()).sum::<usize>();
        if effort > EFFORT {
            return Definiteness::TooCostly;
        }
        matrix.eliminate(pivot);
        queue.extend(neighbours.iter().map(|&index| matrix.priority(index)));
        seed = neighbours.iter().find(|&&index| matrix.diagonal[index] < -matrix.tolerance).map(|&i| vec![(i, 1.0)]);
    }
    match seed {
        Some(seed) => Definiteness::Indefinite(matrix.direction(seed)),
        None => Definiteness::Semidefinite(matrix.unscaled_columns()),
    }
}

struct Elimination {
    scales: Vec<f64>,
    diagonal: Vec<f64>,
    /// What is left of each row, without its diagonal.
    rows: Vec<Sparse>,
    columns: Vec<Sparse>,
    tolerance: f64,
}

impl Elimination {
    fn new(size: usize, entries: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        let (mut diagonal, mut rows) = (vec![0.0; size], vec![Sparse::new(); size]);
        for (row, column, value) in entries {
            if row == column {
                diagonal[row] = value;
            } else if value != 0.0 {
                rows[row].push((column, value));
                rows[column].push((row, value));
            }
        }
        // Beside a zero on the diagonal, no entry is small enough to overlook.
        let scales: Vec<f64> = diagonal.iter().map(|entry: &f64| entry.abs().sqrt()).collect();
        for (index, row) in rows.iter_mut().enumerate() {
            row.sort_unstable_by_key(|&(column, _)| column);
            row.iter_mut().for_each(|(column, value)| *value /= scales[index] * scales[*column]);
        }
        diagonal.iter_mut().filter(|entry| **entry != 0.0).for_each(|entry| *entry /= entry.abs());
        Self { scales, diagonal, rows, columns: Vec::new(), tolerance: DATA_ROUNDING * size.min(64) as f64 }
    }

    /// Large pivots go first, for stability, and among them those that fill in least.
    fn priority(&self, index: usize) -> Reverse<(u32, usize, usize)> {
        let negligible = self.diagonal[index] <= self.tolerance;
        let smallness = if negligible { u32::MAX } else { (-self.diagonal[index].log2() / 3.0) as u32 };
        Reverse((smallness, self.rows[index].len(), index))
    }

    /// A direction within this row and at most one other, along which what is left of the form is negative.
    fn negative_minor(&self, index: usize) -> Option<Sparse> {
        let slack = |index: usize| self.diagonal[index] + self.tolerance;
        if slack(index) < 0.0 || slack(index).is_nan() {
            return Some(vec![(index, 1.0)]);
        }
        let holds = |other: usize, value: f64| value * value <= slack(index) * slack(other);
        let &(other, value) = self.rows[index].iter().find(|&&(other, value)| !holds(other, value))?;
        Some(vec![(index, slack(other).abs().sqrt()), (other, -value.signum() * slack(index).sqrt())])
    }

    fn eliminate(&mut self, pivot: usize) {
        let root = self.diagonal[pivot].sqrt();
        let mut column = std::mem::take(&mut self.rows[pivot]);
        column.iter_mut().for_each(|(_, value)| *value /= root);
        let mut merged = Sparse::new();
        for &(index, multiple) in &column {
            self.diagonal[index] -= multiple * multiple;
            let mut old = self.rows[index].iter().copied().filter(|&(other, _)| other != pivot).peekable();
            for &(other, value) in column.iter().filter(|&&(other, _)| other != index) {
                merged.extend(std::iter::from_fn(|| old.next_if(|entry| entry.0 < other)));
                let before = old.next_if(|entry| entry.0 == other).map_or(0.0, |entry| entry.1);
                merged.push((other, before - multiple * value));
            }
            merged.extend(old);
            std::mem::swap(&mut self.rows[index], &mut merged);
            merged.clear();
        }
        column.insert(0, (pivot, root));
        self.columns.push(column);
    }

    /// Extends a direction of what is left to one on which every eliminated square vanishes.
    fn direction(&self, seed: Sparse) -> Vec<f64> {
        let mut direction = vec![0.0; self.scales.len()];
        seed.into_iter().for_each(|(index, value)| direction[index] = value);
        for column in self.columns.iter().rev() {
            let rest: f64 = column[1..].iter().map(|&(index, value)| value * direction[index]).sum();
            direction[column[0].0] = -rest / column[0].1;
        }
        let unscaled = |(value, &scale): (f64, &f64)| if scale > 0.0 { value / scale } else { value };
        direction.into_iter().zip(&self.scales).map(unscaled).collect()
    }

    fn unscaled_columns(mut self) -> Vec<Sparse> {
        self.columns.iter_mut().flatten().for_each(|(index, value)| *value *= self.scales[*index]);
        self.columns
    }
}
