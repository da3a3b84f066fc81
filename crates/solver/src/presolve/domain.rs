//! The box of a lifted problem's columns, with a trail to undo its changes.

use std::ops::Index;

use super::{Integrality, Lifted};
use crate::expr::{Interval, VarId};
use crate::numerics::{CANCELLED, CROSSING, WHOLE};

/// No point is left: a proof of infeasibility, or that nothing beats the cutoff.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Empty;

/// Tightening by less than this share of the width is not worth telling the neighbours.
const WORTH_TELLING: f64 = 0.02;
/// Nor is it worth keeping below this share of that.
const WORTH_KEEPING: f64 = 1e-3;
/// Every step of an integer with fewer values is worth telling.
const FEW_VALUES: f64 = 1e3;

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
    let whole = range.whole_within(|end| if end.fract() == 0.0 { 0.0 } else { WHOLE + CANCELLED * end.abs() });
    if whole.is_empty() { Interval::EMPTY } else { whole }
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
        let new = match whole {
            true => Some(old.intersect(whole_part(limit))).filter(|both| both.width() >= 0.0).ok_or(Empty)?,
            false => meet(old, limit)?,
        };
        let scale = |end: f64| if old.is_bounded() { old.width() } else { end.abs().max(1.0) };
        let gain = |old: f64, new: f64| if old == new { 0.0 } else { (new - old).abs() / scale(new) };
        let (raised, lowered) = (gain(old.lo, new.lo), gain(old.hi, new.hi));
        // Learning a sign matters to products and powers, however little the bound moves.
        let signed = old.straddles(0.0) && !new.straddles(0.0);
        let share = if signed || new.is_point() || (whole && old.width() < FEW_VALUES) { 0.0 } else { share };
        if raised.max(lowered) > WORTH_KEEPING * share {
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
