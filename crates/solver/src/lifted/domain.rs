//! The box of a lifted problem's columns, with a trail that undoes its changes and keeps the reason for each.

use std::ops::Index;

use super::{Lifted, LinearRowId, TermId};
use crate::expr::Interval;
use crate::lp::ColumnId;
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

/// Why a bound has moved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Branching,
    /// An assumption of probing, of a heuristic or of strong branching, which will be undone.
    Trial,
    Row(LinearRowId),
    Term(TermId),
    Cutoff,
    Probing,
    ReducedCost,
    Obbt,
    StrongBranching,
}

impl Reason {
    pub fn name(self) -> &'static str {
        match self {
            Self::Branching => "branching",
            Self::Trial => "a trial",
            Self::Row(_) => "the propagation of a row",
            Self::Term(_) => "the propagation of a term",
            Self::Cutoff => "the propagation of the objective",
            Self::Probing => "probing",
            Self::ReducedCost => "reduced costs",
            Self::Obbt => "bounds by LP",
            Self::StrongBranching => "strong branching",
        }
    }
}

/// A column whose bounds have moved enough to matter to its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub column: ColumnId,
    pub raised: bool,
    pub lowered: bool,
}

#[derive(Clone)]
pub struct Domain {
    bounds: Vec<Interval>,
    whole: Vec<bool>,
    /// Each change, with the bounds before it.
    trail: Vec<(ColumnId, Interval, Reason)>,
    /// The reason for the changes now being made.
    reason: Reason,
    /// The columns whose bounds the LP has yet to hear of, as a list and by column.
    moved: Vec<ColumnId>,
    has_moved: Vec<bool>,
    pub(super) changes: Vec<Change>,
}

impl Domain {
    pub fn new(lifted: &Lifted) -> Self {
        Self {
            bounds: lifted.bounds(),
            whole: lifted.columns.iter().map(|column| column.is_whole()).collect(),
            trail: Vec::new(),
            reason: Reason::Branching,
            moved: Vec::new(),
            has_moved: vec![false; lifted.columns.len()],
            changes: Vec::new(),
        }
    }

    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    pub fn is_whole(&self, column: ColumnId) -> bool {
        self.whole[column.index()]
    }

    /// Gives the reason for the changes that follow.
    pub fn because(&mut self, reason: Reason) -> &mut Self {
        self.reason = reason;
        self
    }

    /// After [`Empty`], the reason for the change that failed.
    pub fn last_reason(&self) -> Reason {
        self.reason
    }

    /// The reason for the change that took `value` from a column's range, if one has.
    pub fn reason_against(&self, column: ColumnId, value: f64) -> Option<Reason> {
        let changes = self.trail.iter().rev().filter(|change| change.0 == column && !self[column].contains(value));
        changes.filter(|change| change.1.contains(value)).map(|change| change.2).next()
    }

    /// Intersects a column's bounds with `limit`. Its neighbours hear of it however small the change is.
    pub fn decide(&mut self, column: ColumnId, limit: Interval) -> Result<(), Empty> {
        self.restrict(column, limit, 0.0)
    }

    /// Intersects a column's bounds with an inferred `limit`. A negligible gain is ignored.
    #[inline]
    pub fn tighten(&mut self, column: ColumnId, limit: Interval) -> Result<(), Empty> {
        if limit.encloses(self[column]) { Ok(()) } else { self.restrict(column, limit, WORTH_TELLING) }
    }

    fn restrict(&mut self, column: ColumnId, limit: Interval, share: f64) -> Result<(), Empty> {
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
            self.trail.push((column, old, self.reason));
            self.set(column, new);
            let worn_out = share > 0.0 && old.width() <= CROSSING * old.magnitude() && !new.is_point();
            if raised.max(lowered) > share && !(worn_out && old.is_bounded()) {
                self.changes.push(Change { column, raised: raised > 0.0, lowered: lowered > 0.0 });
            }
        }
        Ok(())
    }

    #[inline]
    fn set(&mut self, column: ColumnId, bounds: Interval) {
        self.bounds[column.index()] = bounds;
        if !std::mem::replace(&mut self.has_moved[column.index()], true) {
            self.moved.push(column);
        }
    }

    /// The columns whose bounds have changed since the last call, in order, with their bounds.
    pub fn take_moved(&mut self) -> impl Iterator<Item = (ColumnId, Interval)> {
        self.moved.sort_unstable();
        self.moved.iter().for_each(|column| self.has_moved[column.index()] = false);
        self.moved.drain(..).map(|column| (column, self.bounds[column.index()]))
    }

    /// A mark to which [`Self::undo`] returns.
    pub fn mark(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, mark: usize) {
        debug_assert!(mark <= self.trail.len(), "the mark has been undone already");
        while self.trail.len() > mark {
            let Some((column, bounds, _)) = self.trail.pop() else { break };
            self.set(column, bounds);
        }
        self.changes.clear();
    }

    /// The columns changed since `mark`, some of them more than once.
    pub fn changed_since(&self, mark: usize) -> impl Iterator<Item = ColumnId> + '_ {
        self.trail[mark..].iter().map(|change| change.0)
    }
}

impl Index<ColumnId> for Domain {
    type Output = Interval;

    #[inline]
    fn index(&self, column: ColumnId) -> &Interval {
        &self.bounds[column.index()]
    }
}
