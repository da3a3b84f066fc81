//! Bounds and proofs of infeasibility that hold in spite of rounding (Neumaier and Shcherbina, 2004).
//!
//! For any multipliers `y`, `c'x = y'(Ax) + (c - A'y)'x`, and each term on the right has a least value over the sides
//! and the box. Only the caller's data enter, so no error of the simplex can make the result wrong, only weak.

use super::Simplex;
use super::sparse::{greater, largest, lesser};
use crate::expr::Interval;
use crate::numerics::{EPSILON, REFUTATION_MARGIN, reduced_cost_error};

/// Multipliers below these shares of the largest are tried as zero in turn, since noise can spoil a proof.
const NOISE: [f64; 3] = [0.0, 1e-12, 1e-9];

/// A lower bound on the objective that holds for every feasible point.
#[derive(Clone, Debug, Default)]
pub struct Certificate {
    pub bound: f64,
    /// What was taken from the bound for rounding.
    pub margin: f64,
    /// Shrunk towards zero by their errors: the objective is at least `bound` plus, for each column, the magnitude of
    /// its entry times its distance from its lower bound (if the entry is positive) or its upper bound (if negative).
    pub reduced_costs: Vec<f64>,
    /// For each column, the sum of the magnitudes of its reduced cost's terms.
    sizes: Vec<f64>,
}

/// A sum that keeps track of its own rounding error.
#[derive(Default)]
struct Sum {
    total: f64,
    error: f64,
    /// The magnitude of the data behind it.
    size: f64,
}

impl Sum {
    #[inline]
    fn add(&mut self, product: f64) {
        self.total += product;
        self.error += EPSILON * (product.abs() + self.total.abs());
    }

    fn lower_end(&self) -> f64 {
        greater(f64::NEG_INFINITY, self.total - self.error)
    }
}

impl Simplex {
    /// Derives a rigorous bound from the duals of the last solve, however it ended. It is minus infinity if a
    /// reduced cost above rounding points at a missing bound.
    pub fn certify(&self, out: &mut Certificate) {
        let duals = || self.duals().iter().copied().enumerate();
        let sum = self.lagrangian(Some(&self.costs), duals(), out);
        (out.bound, out.margin) = (sum.lower_end(), sum.error);
        if out.bound > f64::NEG_INFINITY {
            return;
        }
        let units = &self.matrix.units()[self.column_count()..];
        let size = |(row, dual): (usize, f64)| (dual * units[row]).abs();
        let most = duals().map(size).fold(0.0, greater);
        for noise in &NOISE[1..] {
            let kept = duals().filter(|&dual| size(dual) > noise * most);
            let sum = self.lagrangian(Some(&self.costs), kept, out);
            (out.bound, out.margin) = (sum.lower_end(), sum.error);
            if out.bound > f64::NEG_INFINITY {
                return;
            }
        }
    }

    /// The bound that the working duals prove.
    pub(super) fn current_bound(&mut self) -> f64 {
        let mut scratch = std::mem::take(&mut self.work.certificate);
        let duals = self.state.factor.tight_rows().map(|(row, _)| {
            let slack = self.column_count() + row;
            (row, self.state.variables[slack].reduced_cost / self.matrix.units()[slack])
        });
        let bound = self.lagrangian(Some(&self.costs), duals, &mut scratch).lower_end();
        self.work.certificate = scratch;
        bound
    }

    /// Whether the inverse row, times `sign`, is a Farkas ray.
    pub(super) fn inverse_row_proves_infeasibility(&mut self, sign: f64) -> bool {
        let mut scratch = std::mem::take(&mut self.work.certificate);
        let (ray, units) = (&self.work.inverse_row, &self.matrix.units()[self.column_count()..]);
        let most = largest(ray);
        let proved = NOISE.iter().any(|noise| {
            let kept = ray.iter().filter(|entry| entry.value.abs() > noise * most);
            let multipliers = kept.map(|entry| (entry.index(), sign * entry.value / units[entry.index()]));
            let sum = self.lagrangian(None, multipliers, &mut scratch);
            sum.lower_end() > REFUTATION_MARGIN * sum.size
        });
        self.work.certificate = scratch;
        proved
    }

    /// The least value of the Lagrangian over the box. Leaves the shrunk reduced costs in `out`.
    fn lagrangian(
        &self,
        costs: Option<&[f64]>,
        multipliers: impl Iterator<Item = (usize, f64)>,
        out: &mut Certificate,
    ) -> Sum {
        let Certificate { reduced_costs, sizes, .. } = out;
        reduced_costs.clear();
        match costs {
            Some(costs) => reduced_costs.extend_from_slice(costs),
            None => reduced_costs.resize(self.column_count(), 0.0),
        }
        sizes.clear();
        sizes.extend(reduced_costs.iter().map(|cost| cost.abs()));
        let (mut sum, mut rows) = (Sum::default(), 0);
        for (row, multiplier) in multipliers.filter(|&(_, multiplier)| multiplier != 0.0) {
            let sides = self.sides(row);
            let product = multiplier * if multiplier > 0.0 { sides.lo } else { sides.hi };
            if product.is_finite() {
                rows += 1;
                sum.add(product);
                sum.size += product.abs();
                for &(column, value) in self.row(row) {
                    reduced_costs[column.index()] -= multiplier * value;
                    sizes[column.index()] += (multiplier * value).abs();
                }
            }
        }
        for (column, (reduced_cost, &size)) in reduced_costs.iter_mut().zip(&*sizes).enumerate() {
            if size != 0.0 {
                let error = reduced_cost_error(self.matrix.column(column).len().min(rows), size);
                *reduced_cost = self.add_column(column, *reduced_cost, error, size, &mut sum);
            }
        }
        sum
    }

    /// Adds the least value of a column's term to `sum`, and returns the reduced cost shrunk by its `error`.
    #[inline]
    fn add_column(&self, column: usize, reduced_cost: f64, error: f64, size: f64, sum: &mut Sum) -> f64 {
        let Interval { lo, hi } = self.state.bounds[column];
        let bound = if reduced_cost > 0.0 { lo } else { hi };
        if reduced_cost.abs() > error && bound.is_finite() {
            sum.add(reduced_cost * bound);
            sum.error += error * bound.abs();
            sum.size += size * bound.abs();
            return reduced_cost - error.copysign(reduced_cost);
        }
        if reduced_cost.abs() <= error {
            // The sign is unknown, so either end may be the worst. An end that is missing is taken at the current point.
            let here = self.state.values[column] * self.matrix.units()[column];
            let least = |end: f64| {
                let end = if end.is_finite() { end } else { greater(0.0, here.abs()).copysign(end) };
                reduced_cost * end - error * end.abs()
            };
            sum.add(lesser(least(lo), least(hi)));
        } else {
            sum.total = f64::NEG_INFINITY;
        }
        0.0
    }
}
