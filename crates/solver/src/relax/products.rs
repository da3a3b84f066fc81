//! The table of products of columns, and the cuts that only several products together give.

use nalgebra::DMatrix;
use rustc_hash::FxHashMap;

use super::envelope::{Corner, add_plane};
use super::inequality::Draft;
use crate::expr::{Interval, Side, VarId};
use crate::presolve::{Lifted, LinearRow, Operation};

/// The most terms, over all rows and multipliers, that one round of RLT may visit.
const MOST_RLT_TERMS: usize = 200_000;
const LARGEST_CLIQUE: usize = 12;
const MOST_CLIQUES: usize = 2000;

/// A row times a column: the reformulation-linearisation technique (Sherali and Adams).
#[derive(Clone, Debug)]
pub struct RowProduct {
    pub row: usize,
    pub multiplier: VarId,
    /// For each term of the row, the column of its product with the multiplier, if there is one.
    products: Vec<Option<VarId>>,
}

/// Columns whose every product has a column, so that their moment matrix must be semidefinite.
#[derive(Clone, Debug)]
pub struct Clique {
    columns: Vec<VarId>,
    /// The lower triangle, row by row.
    products: Vec<VarId>,
}

#[derive(Clone, Debug, Default)]
pub struct Products {
    pub rows: Vec<RowProduct>,
    pub cliques: Vec<Clique>,
}

struct Table {
    results: FxHashMap<(VarId, VarId), VarId>,
    partners: Vec<Vec<VarId>>,
}

impl Table {
    fn new(lifted: &Lifted) -> Self {
        let mut table = Self { results: FxHashMap::default(), partners: vec![Vec::new(); lifted.columns.len()] };
        for term in &lifted.terms {
            match term.operation {
                Operation::Product(left, right) => table.insert(left, right, term.result),
                Operation::Curve(ref curve, argument) if curve.is_square() => {
                    table.insert(argument, argument, term.result)
                }
                _ => {}
            }
        }
        for (id, column) in VarId::range(lifted.columns.len()).zip(&lifted.columns) {
            if column.is_binary() && !table.partners[id.index()].is_empty() {
                table.insert(id, id, id);
            }
        }
        table
    }

    fn insert(&mut self, left: VarId, right: VarId, result: VarId) {
        for (a, b) in [(left, right), (right, left)] {
            if self.results.insert((a, b), result).is_none() {
                self.partners[a.index()].push(b);
            }
        }
    }

    fn get(&self, left: VarId, right: VarId) -> Option<VarId> {
        self.results.get(&(left, right)).copied()
    }

    /// Each row with each multiplier that leaves few products without a column.
    fn row_products(&self, lifted: &Lifted) -> Vec<RowProduct> {
        let is_binary = |column: VarId| lifted.column(column).is_binary();
        let mut found = Vec::new();
        let (mut size, mut visited) = (0, 0);
        for (index, row) in lifted.rows.iter().enumerate().filter(|(_, row)| row.terms.len() > 1) {
            let mut partners: Vec<_> =
                row.terms.iter().flat_map(|term| &self.partners[term.0.index()]).copied().collect();
            visited += partners.len();
            partners.sort_unstable();
            for known in partners.chunk_by(|a, b| a == b) {
                let missing = row.terms.len() - known.len();
                // A flow that a switch keeps at zero or above a minimum gets the envelope of its range while on.
                let switched = matches!(row.terms[..], [(a, _), (b, _)] if is_binary(a) != is_binary(b)
                    && self.get(if is_binary(a) { a } else { b }, known[0]).is_none());
                if missing == 0 || switched || (known.len() >= 2 && 2 * missing <= known.len()) {
                    let products = row.terms.iter().map(|term| self.get(term.0, known[0])).collect();
                    found.push(RowProduct { row: index, multiplier: known[0], products });
                    size += row.terms.len();
                }
            }
            if size > MOST_RLT_TERMS || visited > 20 * MOST_RLT_TERMS {
                break;
            }
        }
        found
    }

    /// Covers the products of columns that have squares with cliques, grown greedily.
    fn cliques(&self) -> Vec<Clique> {
        let squared = |column: VarId| self.get(column, column).is_some_and(|square| square != column);
        let mut covered = rustc_hash::FxHashSet::default();
        let mut cliques = Vec::new();
        for first in VarId::range(self.partners.len()).filter(|&column| squared(column)) {
            let neighbours =
                || self.partners[first.index()].iter().copied().filter(|&other| other != first && squared(other));
            for second in neighbours() {
                if cliques.len() >= MOST_CLIQUES || covered.contains(&(first, second)) {
                    continue;
                }
                let mut columns = vec![first, second];
                for other in neighbours().filter(|&other| other != second) {
                    if columns.len() < LARGEST_CLIQUE && columns.iter().all(|&member| self.get(member, other).is_some())
                    {
                        columns.push(other);
                    }
                }
                covered.extend(columns.iter().flat_map(|&a| columns.iter().map(move |&b| (a, b))));
                let pairs = columns.iter().enumerate().flat_map(|(i, &a)| columns[..=i].iter().map(move |&b| (a, b)));
                cliques.push(Clique { products: pairs.filter_map(|(a, b)| self.get(a, b)).collect(), columns });
            }
        }
        cliques
    }
}

impl Products {
    pub fn new(lifted: &Lifted) -> Self {
        let table = Table::new(lifted);
        if table.results.is_empty() {
            return Self::default();
        }
        Self { rows: table.row_products(lifted), cliques: table.cliques() }
    }

    /// The product columns that these cuts use, and that therefore need both of their envelopes.
    pub fn columns(&self) -> impl Iterator<Item = VarId> + '_ {
        let in_rows = self.rows.iter().flat_map(|row| row.products.iter().flatten());
        in_rows.chain(self.cliques.iter().flat_map(|clique| &clique.products)).copied()
    }
}

impl RowProduct {
    /// Whether the row is an equation all of whose products have columns, so that no bound is needed.
    pub fn is_exact(&self, row: &LinearRow) -> bool {
        row.sides.is_point() && self.products.iter().all(Option::is_some)
    }

    /// The value at `point` of what [`Self::draft`] would write, or less.
    pub fn excess(&self, row: &LinearRow, factors: Factors, point: &[f64], bounds: &[Interval]) -> f64 {
        let z = point[self.multiplier.index()];
        let mut sum = -factors.side * (z - factors.bound);
        for (&(column, weight), product) in row.terms.iter().zip(&self.products) {
            let x = point[column.index()];
            let product = match product {
                Some(product) => point[product.index()],
                None => match self.plane(column, factors.sign * weight, point, bounds) {
                    Some((a, b)) => b * x + a * z - a * b,
                    None => return f64::NEG_INFINITY,
                },
            };
            sum += weight * (product - factors.bound * x);
        }
        factors.sign * sum
    }

    /// Drafts `sign * (row - side) * (multiplier - bound) <= 0`.
    pub fn draft(&self, draft: &mut Draft, row: &LinearRow, factors: Factors, point: &[f64], bounds: &[Interval]) {
        let Factors { sign, side, bound } = factors;
        draft.add(self.multiplier, -sign * side).shift(Interval::point(sign * side) * bound);
        for (&(column, weight), product) in row.terms.iter().zip(&self.products) {
            let weight = Interval::point(sign * weight);
            draft.add_enclosed(column, weight * -bound);
            match (product, self.plane(column, weight.lo, point, bounds)) {
                (Some(product), _) => _ = draft.add_enclosed(*product, weight),
                (None, Some(corner)) => add_plane(draft, weight, (column, self.multiplier), corner),
                (None, None) => _ = draft.shift(Interval::ALL),
            }
        }
    }

    /// The corner of the tightest McCormick plane that keeps `weight` times a missing product from being overstated.
    fn plane(&self, column: VarId, weight: f64, point: &[f64], bounds: &[Interval]) -> Option<(f64, f64)> {
        let (x, z) = (point[column.index()], point[self.multiplier.index()]);
        let corners = Corner::of(if weight > 0.0 { Side::Under } else { Side::Over }).into_iter();
        let points = corners.filter_map(|corner| corner.point(bounds[column.index()], bounds[self.multiplier.index()]));
        points.min_by(|p, q| ((x - p.0) * (z - p.1)).abs().total_cmp(&((x - q.0) * (z - q.1)).abs()))
    }
}

/// The side of a row and the bound of a multiplier whose slacks are multiplied.
#[derive(Clone, Copy)]
pub struct Factors {
    pub sign: f64,
    pub side: f64,
    pub bound: f64,
}

impl Clique {
    /// Drafts `(v0 + v . x)^2 >= 0` along the direction in which `point` is least semidefinite, if it is not.
    pub fn draft(&self, draft: &mut Draft, point: &[f64], bounds: &[Interval]) -> bool {
        let size = self.columns.len();
        let value = |i: usize| point[self.columns[i].index()];
        let scale =
            |i: usize| Some(bounds[self.columns[i].index()].width()).filter(|width| width.is_normal()).unwrap_or(1.0);
        let product = |i: usize, j: usize| self.products[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        let covariance = DMatrix::from_fn(size, size, |i, j| {
            (point[product(i, j).index()] - value(i) * value(j)) / (scale(i) * scale(j))
        });
        if covariance.iter().any(|entry| !entry.is_finite()) {
            return false;
        }
        let Some(eigen) = covariance.try_symmetric_eigen(1e-9, 200) else { return false };
        let (least, eigenvalue) = eigen.eigenvalues.argmin();
        if eigenvalue > -1e-4 {
            return false;
        }
        let entry = |i: usize| Some(eigen.eigenvectors[(i, least)]).filter(|entry| entry.abs() > 1e-2).unwrap_or(0.0);
        let direction: Vec<f64> = (0..size).map(|i| entry(i) / scale(i)).collect();
        let offset = Interval::point(-(0..size).map(|i| direction[i] * value(i)).sum::<f64>());
        draft.shift(-offset.square());
        for i in 0..size {
            draft.add_enclosed(self.columns[i], offset * (-2.0 * direction[i]));
            for j in 0..=i {
                draft.add_enclosed(
                    product(i, j),
                    Interval::point(direction[i]) * direction[j] * if i == j { -1.0 } else { -2.0 },
                );
            }
        }
        true
    }
}
