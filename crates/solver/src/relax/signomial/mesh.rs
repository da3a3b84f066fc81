//! Proved minima of weighted sums of a block's columns, over triangles that are split where the minimum may lie.
//!
//! On a triangle, a monomial is its quadratic Taylor polynomial within a remainder of third order, and that
//! polynomial is a mix of its six Bernstein coefficients. These are linear in the weights, so what cancels in the
//! sum cancels in its bound, and one mesh serves for any weights.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::block::{Block, between};
use super::ranges::EXPANSION_ERROR;
use crate::expr::Interval;
use crate::lifted::Empty;

const MOST_CELLS: usize = 1500;
/// On a box that is worse conditioned than this, a mesh would need too many cells.
const WORST_CONDITIONING: f64 = 1e4;
/// The pairs of a triangle's corners. A segment counts its last corner twice.
const PAIRS: [(usize, usize); 6] = [(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)];

type Corners = SmallVec<[usize; 3]>;

pub struct Mesh<'a> {
    pub block: &'a Block,
    /// The values of the block's columns at each corner.
    pub vertices: Vec<Vec<f64>>,
    cells: Vec<Cell>,
    /// What every value gives way for rounding, relative to its size.
    margin: f64,
}

struct Cell {
    corners: Corners,
    /// For each column, its Bernstein coefficients, and how far it may be from their mix.
    columns: Vec<([f64; 6], f64)>,
    /// The bound on the cell for the last weights.
    least: f64,
}

/// A weighted sum is nowhere below `bound`, and has `value` at the vertex.
pub struct Minimum {
    pub bound: f64,
    pub vertex: usize,
    pub value: f64,
}

pub fn weighted(weights: &[f64], values: &[f64]) -> f64 {
    weights.iter().zip(values).map(|(weight, value)| weight * value).sum()
}

impl<'a> Mesh<'a> {
    /// Whether the box keeps the block's bases far enough from zero.
    pub fn suits(block: &Block, bounds: &[Interval]) -> bool {
        block.bases().iter().all(|base| bounds[base.index()].lo > 0.0)
            && block.conditioning(bounds) <= WORST_CONDITIONING
    }

    /// A mesh of the box, if that suits, with the form's columns measured in `units`.
    pub fn new(block: &'a Block, bounds: &[Interval], units: &[f64]) -> Result<Option<Self>, Empty> {
        if !Self::suits(block, bounds) {
            return Ok(None);
        }
        let vertex = |corner: &Vec<f64>| {
            block.values(&corner.iter().zip(block.bases()).map(|(x, base)| x / units[base.index()]).collect::<Vec<_>>())
        };
        let vertices: Vec<_> = block.polygon(bounds).iter().map(vertex).collect();
        let fan: Vec<Corners> = match vertices.len() {
            0 => return Err(Empty),
            count @ (1 | 2) => vec![(0..count).collect()],
            count => (2..count).map(|last| smallvec![0, last - 1, last]).collect(),
        };
        let mut mesh =
            Self { block, vertices, cells: Vec::new(), margin: 10.0 * EXPANSION_ERROR * block.conditioning(bounds) };
        mesh.cells = fan.into_iter().map(|corners| mesh.cell(corners)).collect();
        Ok(Some(mesh))
    }

    fn bases(&self) -> Range<usize> {
        0..self.block.bases().len()
    }

    fn cell(&self, corners: Corners) -> Cell {
        let at = |corner: usize, base: usize| self.vertices[corners[corner.min(corners.len() - 1)]][base];
        let centre: Vec<_> = self.bases().map(|base| (at(0, base) + at(1, base) + at(2, base)) / 3.0).collect();
        let offsets: Vec<_> = self.bases().map(|base| [0, 1, 2].map(|j| at(j, base) / centre[base] - 1.0)).collect();
        let expand = |(powers, value): (&Vec<_>, f64)| {
            let (coefficients, remainder) = expand(powers, &offsets);
            let size = coefficients.iter().fold(remainder, |most, coefficient| coefficient.abs().max(most));
            (coefficients.map(|coefficient| coefficient * value), (remainder + self.margin * size) * value)
        };
        let columns = self.block.powers.iter().zip(self.block.values(&centre)).map(expand).collect();
        Cell { corners, columns, least: f64::NEG_INFINITY }
    }

    /// Refines the mesh until the bound reaches `enough` of the least value found.
    pub fn minimize(&mut self, weights: &[f64], enough: impl Fn(f64) -> f64) -> Minimum {
        let mut best = Minimum { bound: f64::NEG_INFINITY, vertex: 0, value: f64::INFINITY };
        self.cells.iter_mut().for_each(|cell| cell.weigh(weights));
        let mut seen = 0;
        loop {
            for (vertex, values) in self.vertices.iter().enumerate().skip(seen) {
                let value = weighted(weights, values);
                if value < best.value {
                    (best.vertex, best.value) = (vertex, value);
                }
            }
            seen = self.vertices.len();
            best.bound = self.cells.iter().fold(f64::INFINITY, |least, cell| cell.least.min(least));
            // The lowest cells go first, since the values found in them may spare the others.
            let target = enough(best.value);
            let level = target.min(0.5 * (best.bound + target)).max(best.bound);
            if best.bound >= target || self.cells.len() >= MOST_CELLS {
                return best;
            }
            let lowest: Vec<_> = self.cells.extract_if(.., |cell| cell.least <= level).collect();
            lowest.into_iter().for_each(|cell| self.split(cell.corners, weights));
        }
    }

    /// Splits the edge along which a base grows by the largest factor, at that base's geometric middle.
    fn split(&mut self, corners: Corners, weights: &[f64]) {
        let mut widest = (1.0, 0, 0);
        for (from, to) in (0..corners.len()).flat_map(|from| (0..corners.len()).map(move |to| (from, to))) {
            for base in self.bases() {
                let growth = self.vertices[corners[to]][base] / self.vertices[corners[from]][base];
                widest = if growth > widest.0 { (growth, from, to) } else { widest };
            }
        }
        let (growth, from, to) = widest;
        let [start, end] = [from, to].map(|corner| &self.vertices[corners[corner]][self.bases()]);
        self.vertices.push(self.block.values(&between(start, end, 1.0 / (1.0 + growth.sqrt()))));
        for moved in [from, to] {
            let mut half = corners.clone();
            half[moved] = self.vertices.len() - 1;
            let mut cell = self.cell(half);
            cell.weigh(weights);
            self.cells.push(cell);
        }
    }

    /// Drops the cells where the last weighted sum exceeds `limit`.
    pub fn discard_above(&mut self, limit: f64) {
        self.cells.retain(|cell| cell.least <= limit);
    }

    /// The range of the base at this place, over the cells that are left.
    pub fn range(&self, base: usize) -> Interval {
        let values = self.cells.iter().flat_map(|cell| &cell.corners).map(|&corner| self.vertices[corner][base]);
        let range = values.fold(Interval::EMPTY, |range, value| range.hull(Interval::point(value)));
        range * (Interval::within(self.margin) + 1.0)
    }
}

impl Cell {
    fn weigh(&mut self, weights: &[f64]) {
        let (mut sums, mut error) = ([0.0; 6], 0.0);
        for ((coefficients, remainder), weight) in self.columns.iter().zip(weights).filter(|pair| *pair.1 != 0.0) {
            sums.iter_mut().zip(coefficients).for_each(|(sum, coefficient)| *sum += weight * coefficient);
            error += weight.abs() * remainder;
        }
        let least = sums.into_iter().fold(f64::INFINITY, f64::min) - error;
        self.least = if least.is_finite() { least } else { f64::NEG_INFINITY };
    }
}

/// The Bernstein coefficients and the remainder of the product of `(1 + offset)^exponent`, given the offsets at the
/// corners. Along a ray from the centre, its third derivative is itself times `L'^3 + 3 L' L'' + L'''`, where `L` is
/// its logarithm.
fn expand(powers: &[(usize, f64)], offsets: &[[f64; 3]]) -> ([f64; 6], f64) {
    let (mut slopes, mut bends) = ([0.0; 3], [0.0; 6]);
    let [mut first, mut second, mut third] = [0.0; 3];
    for &(base, exponent) in powers {
        let offset = offsets[base];
        slopes.iter_mut().zip(offset).for_each(|(slope, offset)| *slope += exponent * offset);
        bends.iter_mut().zip(PAIRS).for_each(|(bend, (j, k))| *bend += exponent * offset[j] * offset[k]);
        let (reach, rate) = offset.iter().fold((0f64, 0f64), |(reach, rate), offset| {
            (reach.max(offset.abs()), rate.max(offset.abs() / (1.0 + offset.min(0.0))))
        });
        first += exponent.abs() * reach * rate;
        second += exponent.abs() * rate * rate;
        third += 2.0 * exponent.abs() * rate * rate * rate;
    }
    first += slopes.iter().fold(0.0, |most, slope| slope.abs().max(most));
    let coefficient = |pair: usize| {
        let (j, k) = PAIRS[pair];
        1.0 + 0.5 * (slopes[j] + slopes[k] + slopes[j] * slopes[k] - bends[pair])
    };
    let linear = matches!(powers, [(_, 1.0)]);
    let remainder = if linear { 0.0 } else { first.exp() * (first * (first * first + 3.0 * second) + third) / 6.0 };
    (std::array::from_fn(coefficient), remainder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_monomial_is_the_mix_of_its_coefficients_within_the_remainder() {
        let mut random = fastrand::Rng::with_seed(8);
        for _ in 0..5000 {
            let reach = 0.95 * random.f64().powi(3);
            let offsets = [(); 3].map(|()| [(); 3].map(|()| reach * (2.0 * random.f64() - 1.0)));
            let powers: Vec<_> = (0..random.usize(1..4)).map(|base| (base, 8.0 * random.f64() - 4.0)).collect();
            let shares = [(); 3].map(|()| random.f64().powi(4));
            let shares = shares.map(|share| share / shares.iter().sum::<f64>());
            let value: f64 =
                powers.iter().map(|&(base, a)| (1.0 + weighted(&shares, &offsets[base])).powf(a)).product();
            let (coefficients, remainder) = expand(&powers, &offsets);
            let mix = PAIRS.map(|(j, k)| shares[j] * shares[k] * if j == k { 1.0 } else { 2.0 });
            assert!((value - weighted(&mix, &coefficients)).abs() <= remainder + 1e-14, "{powers:?} {offsets:?}");
        }
    }
}
