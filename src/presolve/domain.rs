//! The box of a lifted problem's columns, with a trail to undo its changes.

use std::ops::Index;

use super::{Integrality, Lifted};
use crate::expr::{Interval, VarId};

/// No point is left: a proof of infeasibility, or that nothing beats the cutoff.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Empty;

/// Bounds that cross by less than this, relative to their size, may owe that to rounding in the data.
const CROSSING: f64 = 1e-9;
/// A bound this near to a whole number is not rounded past it.
const WHOLE: f64 = 1e-6;
/// Tightening by less than this share of the width is not worth telling the neighbours.
const WORTH_TELLING: f64 = 0.02;

/// The part of `current` inside `limit`. If they miss each other by rounding alone, the nearest end of `current`.
pub fn meet(current: Interval, limit: Interval) -> Result<Interval, Empty> {
    let both = current.intersect(limit);
    if both.lo == f64::INFINITY || both.hi == f64::NEG_INFINITY {
        Err(Empty)
    } else if !both.is_empty() {
        Ok(both)
    } else if both.lo - both.hi <= CROSSING * both.magnitude().max(1.0) {
        Ok(Interval::point(current.clamp(both.lo)))
    } else {
        Err(Empty)
    }
}

/// The whole numbers in `range`.
pub fn whole_part(range: Interval) -> Interval {
    let whole = Interval::new((range.lo - WHOLE).ceil() + 0.0, (range.hi + WHOLE).floor());
    if whole.is_empty() { Interval::EMPTY } else { whole }
}

/// The largest number of a few decimals of which every weight is a multiple.
pub fn common_step(terms: &[(VarId, f64)]) -> Option<f64> {
    let is_whole = |value: f64| value.abs() < 1e12 && (value - value.round()).abs() <= 1e-14 * value.abs();
    let mut scales = [1.0, 10.0, 100.0, 1000.0, 1e4].into_iter().filter(|_| !terms.is_empty());
    let scale = scales.find(|scale| terms.iter().all(|term| is_whole(term.1 * scale)))?;
    let divisor = |mut a: f64, mut b: f64| {
        while b != 0.0 {
            (a, b) = (b, a % b);
        }
        a
    };
    Some(terms.iter().map(|term| (term.1 * scale).round().abs()).fold(0.0, divisor) / scale)
}

/// A column whose bounds have moved enough to matter to its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub column: VarId,
    pub raised: bool,
    pub lowered: bool,
}

#[derive(Clone)]
pub struct Domain {
    bounds: Vec<Interval>,
    whole: Vec<bool>,
    trail: Vec<(VarId, Interval)>,
    pub(super) changes: Vec<Change>,
}

impl Domain {
    pub fn new(lifted: &Lifted) -> Self {
        Self {
            bounds: lifted.columns.iter().map(|column| column.bounds).collect(),
            whole: lifted.columns.iter().map(|column| column.integrality != Integrality::Continuous).collect(),
            trail: Vec::new(),
            changes: Vec::new(),
        }
    }

    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    pub fn is_whole(&self, column: VarId) -> bool {
        self.whole[column.index()]
    }

    /// Intersects a column's bounds with `limit`, for a reason that the neighbours must hear of however small it is.
    pub fn decide(&mut self, column: VarId, limit: Interval) -> Result<(), Empty> {
        self.restrict(column, limit, 0.0)
    }

    /// Intersects a column's bounds with an inferred `limit`. A negligible gain is ignored.
    #[inline]
    pub fn tighten(&mut self, column: VarId, limit: Interval) -> Result<(), Empty> {
        if limit.encloses(self[column]) { Ok(()) } else { self.restrict(column, limit, WORTH_TELLING) }
    }

    fn restrict(&mut self, column: VarId, limit: Interval, share: f64) -> Result<(), Empty> {
        let old = self[column];
        let whole = self.is_whole(column);
        let new = meet(old, if whole { whole_part(limit) } else { limit })?;
        let scale = |end: f64| if old.is_bounded() { old.width() } else { end.abs().max(1.0) };
        let gain = |old: f64, new: f64| if old == new { 0.0 } else { (new - old).abs() / scale(new) };
        let (raised, lowered) = (gain(old.lo, new.lo), gain(old.hi, new.hi));
        // Learning a sign matters to products and powers, however little the bound moves.
        let signed = old.straddles(0.0) && !new.straddles(0.0);
        let share = if signed || (whole && old.width() < 1e3) { 0.0 } else { share };
        if raised.max(lowered) > 1e-3 * share {
            self.trail.push((column, old));
            self.bounds[column.index()] = new;
            let worn_out = share > 0.0 && old.width() <= CROSSING * old.magnitude() && !new.is_point();
            if raised.max(lowered) > share && !(worn_out && old.is_bounded()) {
                self.changes.push(Change { column, raised: raised > 0.0, lowered: lowered > 0.0 });
            }
        }
        Ok(())
    }

    /// A mark to which [`Self::undo`] returns.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        for (column, bounds) in self.trail.drain(mark..).rev() {
            self.bounds[column.index()] = bounds;
        }
        self.changes.clear();
    }

    /// The columns changed since `mark`, some of them more than once.
    pub fn changed_since(&self, mark: usize) -> impl Iterator<Item = VarId> + '_ {
        self.trail[mark..].iter().map(|&(column, _)| column)
    }
}

impl Index<VarId> for Domain {
    type Output = Interval;

    #[inline]
    fn index(&self, column: VarId) -> &Interval {
        &self.bounds[column.index()]
    }
}
