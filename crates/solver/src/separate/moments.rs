//! Semidefinite cuts. Where every product of some columns has a column, `(v0 + v . x)^2 >= 0` is linear for any `v`.
//! The deepest is along the eigenvector in which the point's moment matrix is least semidefinite.

use nalgebra::DMatrix;
use rustc_hash::FxHashSet;

use super::products::{Products, need_both_sides};
use super::{Family, Round, Separator};
use crate::expr::Interval;
use crate::ledger::Budget;
use crate::lifted::{Lifted, Needs, Scope};
use crate::lp::ColumnId;

pub static FAMILY: Family = Family::new("moment cuts", detect);

/// Below the root they seldom pay for more.
const BUDGET: Budget = Budget::share(0.2);
/// A cut has as many terms as its clique has pairs.
const LARGEST_CLIQUE: usize = 12;
const MOST_CLIQUES: usize = 2000;
/// A cut is kept if it is broken by this much.
const LEAST_EXCESS: f64 = 1e-4;
/// Smaller entries of the eigenvector are dropped, which keeps the cut sparse.
const LEAST_ENTRY: f64 = 1e-2;
/// Any vector gives a valid cut, so the eigenvalues need neither many digits nor many steps.
const EIGEN_TOLERANCE: f64 = 1e-9;
const EIGEN_STEPS: usize = 200;

struct Moments(Vec<Clique>);

struct Clique {
    columns: Vec<ColumnId>,
    /// The lower triangle, row by row.
    products: Vec<ColumnId>,
}

/// Covers the products of columns that have squares with cliques, grown greedily.
fn detect(lifted: &Lifted, needs: &mut [Needs]) -> Option<Box<dyn Separator>> {
    let table = Products::new(lifted);
    let squared = |column: ColumnId| table.get(column, column).is_some_and(|square| square != column);
    let mut covered = FxHashSet::default();
    let mut cliques = Vec::new();
    for first in ColumnId::range(table.partners.len()).filter(|&column| squared(column)) {
        let neighbours =
            || table.partners[first.index()].iter().copied().filter(|&other| other != first && squared(other));
        for second in neighbours() {
            if cliques.len() >= MOST_CLIQUES || covered.contains(&(first, second)) {
                continue;
            }
            let mut columns = vec![first, second];
            for other in neighbours().filter(|&other| other != second) {
                if columns.len() < LARGEST_CLIQUE && columns.iter().all(|&member| table.get(member, other).is_some()) {
                    columns.push(other);
                }
            }
            covered.extend(columns.iter().flat_map(|&a| columns.iter().map(move |&b| (a, b))));
            let pairs = columns.iter().enumerate().flat_map(|(i, &a)| columns[..=i].iter().map(move |&b| (a, b)));
            cliques.push(Clique { products: pairs.filter_map(|(a, b)| table.get(a, b)).collect(), columns });
        }
    }
    need_both_sides(lifted, cliques.iter().flat_map(|clique| &clique.products).copied(), needs);
    (!cliques.is_empty()).then(|| Box::new(Moments(cliques)) as _)
}

impl Separator for Moments {
    fn is_due(&self, round: &Round) -> bool {
        round.depth == 0 || round.ledger.affords(&FAMILY.activity, BUDGET)
    }

    fn separate(&self, round: &mut Round) {
        self.0.iter().for_each(|clique| clique.separate(round));
    }
}

impl Clique {
    fn separate(&self, round: &mut Round) {
        let (point, bounds, draft) = (round.point, round.bounds, &mut round.draft);
        let size = self.columns.len();
        let value = |i: usize| point[self.columns[i].index()];
        let scale =
            |i: usize| Some(bounds[self.columns[i].index()].width()).filter(|width| width.is_normal()).unwrap_or(1.0);
        let product = |i: usize, j: usize| self.products[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        let covariance = DMatrix::from_fn(size, size, |i, j| {
            (point[product(i, j).index()] - value(i) * value(j)) / (scale(i) * scale(j))
        });
        if covariance.iter().any(|entry| !entry.is_finite()) {
            return;
        }
        let Some(eigen) = covariance.try_symmetric_eigen(EIGEN_TOLERANCE, EIGEN_STEPS) else { return };
        let (least, eigenvalue) = eigen.eigenvalues.argmin();
        if eigenvalue > -LEAST_EXCESS {
            return;
        }
        let entry =
            |i: usize| Some(eigen.eigenvectors[(i, least)]).filter(|entry| entry.abs() > LEAST_ENTRY).unwrap_or(0.0);
        let direction: Vec<f64> = (0..size).map(|i| entry(i) / scale(i)).collect();
        let offset = Interval::point(-(0..size).map(|i| direction[i] * value(i)).sum::<f64>());
        draft.shift(-offset.square());
        for i in 0..size {
            draft.add_enclosed(self.columns[i], offset * (-2.0 * direction[i]));
            for j in 0..=i {
                let weight = Interval::point(direction[i]) * direction[j] * if i == j { -1.0 } else { -2.0 };
                draft.add_enclosed(product(i, j), weight);
            }
        }
        round.commit(&FAMILY, Scope::Global, LEAST_EXCESS);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::bound_by;

    #[test]
    fn two_squares_bound_their_product() {
        let model = "var x >= -1, <= 1; var y >= -1, <= 1; minimize f: x * y; s.t. a: x^2 + y^2 <= 1;";
        assert!(bound_by(&[], model) < -0.9 && (bound_by(&[&FAMILY], model) + 0.5).abs() < 1e-3);
    }
}
