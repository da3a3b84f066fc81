//! A known optimum, carried through the search so that the first step to lose it names itself.

use crate::expr::Interval;
use crate::numerics::KNOWN_POINT_SLACK as SLACK;
use crate::presolve::{Lifted, Reduced};
use crate::relax::Outer;

pub struct Witness {
    point: Vec<f64>,
    value: f64,
}

impl Witness {
    /// Presolve may move a variable that costs nothing, so the point is followed in the reduced problem's terms.
    pub fn new(known: &[f64], reduced: &Reduced, lifted: &Lifted) -> Self {
        let point = lifted.complete(&reduced.project(known));
        Self { value: lifted.objective_at(&point), point }
    }

    /// Whether a search that prunes from `limit` upward still owes this point.
    pub fn beats(&self, limit: f64) -> bool {
        self.value + SLACK * self.value.abs().max(1.0) < limit
    }

    pub fn is_within(&self, bounds: &[Interval]) -> bool {
        self.misses(bounds) <= SLACK
    }

    /// Whether the box holds the point by a margin that later checks cannot quarrel with.
    pub fn is_well_within(&self, bounds: &[Interval]) -> bool {
        self.misses(bounds) <= 0.01 * SLACK
    }

    fn misses(&self, bounds: &[Interval]) -> f64 {
        let misses = bounds.iter().zip(&self.point).map(|(range, &value)| range.distance(value) / value.abs().max(1.0));
        misses.fold(0.0, f64::max)
    }

    pub fn satisfies_rows(&self, outer: &Outer) -> bool {
        (0..outer.lp.row_count()).all(|row| {
            let terms = outer.lp.row(row).iter().map(|&(column, weight)| weight * self.point[column.index()]);
            let (activity, size) = terms.fold((0.0, 1.0), |(sum, size), term| (sum + term, size + term.abs()));
            outer.lp.sides(row).distance(activity) <= SLACK * size
        })
    }
}
