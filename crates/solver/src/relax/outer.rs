//! The LP that a search tree solves: the lifted rows, and below them the envelopes and cuts now in use.
//!
//! Envelope rows are added only once violated, rewritten in place when the box changes, and dropped when long slack.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::envelope::{Corner, add_line, add_plane, factor_ranges};
use super::inequality::{Draft, Inequality};
use crate::backend::simplex::{Position, Simplex};
use crate::expr::{Curve, Interval, Side, VarId, estimate};
use crate::presolve::{Lifted, Operation, TermId};

/// A row goes once it has been slack at this many nodes in a row.
const OLDEST: u8 = 4;
/// The LP gets no bound past this, which it could not use without losing all its digits.
const FARTHEST_BOUND: f64 = 1e13;

/// A face of a term's envelope, which the box determines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Facet {
    Plane(TermId, Corner),
    Chord(TermId, Side),
}

/// Where a cut holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Global,
    /// Only below the node that made it.
    Local,
}

#[derive(Debug)]
pub struct Cut {
    pub inequality: Inequality,
    pub scope: Scope,
}

#[derive(Clone, Debug)]
enum Source {
    Facet(Facet),
    Cut(Arc<Cut>),
}

#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Facet(Facet),
    Cut(*const Cut),
}

impl Source {
    fn identity(&self) -> Identity {
        match self {
            Self::Facet(facet) => Identity::Facet(*facet),
            Self::Cut(cut) => Identity::Cut(Arc::as_ptr(cut)),
        }
    }

    fn is_local(&self) -> bool {
        matches!(self, Self::Cut(cut) if cut.scope == Scope::Local)
    }
}

#[derive(Clone)]
struct Slot {
    source: Source,
    age: u8,
    /// The arguments' bounds for which a facet's row was written.
    written_for: [Interval; 2],
}

/// A node's basis, with the rows that are tight in it.
pub struct WarmStart {
    /// The columns, then the lasting rows.
    positions: Box<[Position]>,
    tight: Box<[Source]>,
}

impl WarmStart {
    /// An estimate of the memory that it keeps alive.
    pub fn bytes(&self) -> usize {
        let cut = |source: &Source| match source {
            Source::Cut(cut) => {
                (96 + 16 * cut.inequality.terms.len()) / Arc::strong_count(cut).saturating_sub(1).max(1)
            }
            Source::Facet(_) => 0,
        };
        64 + self.positions.len() + self.tight.iter().map(|source| size_of::<Source>() + cut(source)).sum::<usize>()
    }
}

#[derive(Clone)]
pub struct Outer {
    pub lp: Simplex,
    /// How many of the first rows stay for good.
    lasting: usize,
    slots: Vec<Slot>,
    draft: Draft,
    row: Inequality,
}

impl Outer {
    pub fn new(lifted: &Lifted, bounds: &[Interval]) -> Self {
        let mut costs = vec![0.0; bounds.len()];
        lifted.objective.iter().for_each(|&(column, weight)| costs[column.index()] = weight);
        let mut lp = Simplex::new(&costs, &bounds.iter().copied().map(usable).collect::<Vec<_>>());
        lifted.rows.iter().for_each(|row| lp.add_row(&row.terms, row.sides));
        Self { lasting: lp.row_count(), lp, slots: Vec::new(), draft: Draft::default(), row: Inequality::default() }
    }

    /// Moves to another box, and rewrites the facets whose arguments' bounds have changed.
    pub fn set_box(&mut self, lifted: &Lifted, bounds: &[Interval]) {
        for (column, &range) in VarId::range(bounds.len()).zip(bounds) {
            self.lp.set_bounds(column, usable(range));
        }
        for index in 0..self.slots.len() {
            let Source::Facet(facet) = self.slots[index].source else { continue };
            let ranges = facet.ranges(lifted, bounds);
            if std::mem::replace(&mut self.slots[index].written_for, ranges) == ranges {
                continue;
            }
            if self.write(facet, lifted, bounds) {
                self.lp.replace_row(self.lasting + index, &self.row.terms, self.row.sides());
            } else {
                self.lp.set_sides(self.lasting + index, Interval::ALL);
            }
        }
    }

    fn write(&mut self, facet: Facet, lifted: &Lifted, bounds: &[Interval]) -> bool {
        let result = lifted.term(facet.term()).result;
        // The row outlives this box wherever the arguments' bounds are the same, so it must not lean on the result's.
        let range =
            |column: VarId| if column == result { lifted.column(result).bounds } else { bounds[column.index()] };
        facet.draft(&mut self.draft, lifted, bounds) && self.draft.finish(range, &mut self.row)
    }

    /// Adds a facet, unless the box has none such or `point` breaks it by no more than `threshold`.
    pub fn add_facet(
        &mut self,
        facet: Facet,
        lifted: &Lifted,
        bounds: &[Interval],
        point: &[f64],
        threshold: f64,
    ) -> bool {
        let wanted = self.write(facet, lifted, bounds) && self.row.excess(point) > threshold;
        if wanted {
            self.push_written(facet, lifted, bounds);
        }
        wanted
    }

    fn push_written(&mut self, facet: Facet, lifted: &Lifted, bounds: &[Interval]) {
        self.lp.add_row(&self.row.terms, self.row.sides());
        self.slots.push(Slot { source: Source::Facet(facet), age: 0, written_for: facet.ranges(lifted, bounds) });
    }

    pub fn add_cut(&mut self, cut: Arc<Cut>) {
        self.lp.add_row(&cut.inequality.terms, cut.inequality.sides());
        self.slots.push(Slot { source: Source::Cut(cut), age: 0, written_for: [Interval::EMPTY; 2] });
    }

    /// After an unbounded solve, the point this far along the ray, measured in its largest entry.
    pub fn along_ray(&self, distance: f64) -> Vec<f64> {
        let step = distance / self.lp.ray().iter().fold(f64::MIN_POSITIVE, |size, entry| entry.abs().max(size));
        self.lp.values().iter().zip(self.lp.ray()).map(|(value, rate)| value + step * rate).collect()
    }

    pub fn lasting_rows(&self) -> usize {
        self.lasting
    }

    /// For each row after the lasting ones, its cut, or `None` for a facet.
    pub fn cuts(&self) -> impl Iterator<Item = Option<&Arc<Cut>>> {
        self.slots.iter().map(|slot| if let Source::Cut(cut) = &slot.source { Some(cut) } else { None })
    }

    /// Removes the rows after the first `count`.
    pub fn truncate(&mut self, count: usize) {
        let kept = count - self.lasting;
        self.retain(|index, _| index < kept);
    }

    fn retain(&mut self, keep: impl Fn(usize, &Slot) -> bool) {
        if self.slots.iter().enumerate().all(|(index, slot)| keep(index, slot)) {
            return;
        }
        let mut flags = vec![true; self.lasting];
        flags.extend(self.slots.iter().enumerate().map(|(index, slot)| keep(index, slot)));
        self.lp.retain_rows(&flags);
        let mut flags = flags[self.lasting..].iter();
        self.slots.retain(|_| flags.next() == Some(&true));
    }

    /// Ages the slack rows, and drops the old ones once there are enough to be worth a pass over the matrix.
    pub fn age(&mut self) {
        let mut old = 0;
        for (slot, &position) in self.slots.iter_mut().zip(&self.lp.row_positions()[self.lasting..]) {
            slot.age = if position == Position::Basic { slot.age.saturating_add(1) } else { 0 };
            old += usize::from(slot.age >= OLDEST);
        }
        if 8 * old > self.lp.row_count() {
            self.retain(|_, slot| slot.age < OLDEST);
        }
    }

    /// Drops every row that is not tight, apart from the lasting ones.
    pub fn drop_slack(&mut self) {
        let positions = self.lp.row_positions()[self.lasting..].to_vec();
        self.retain(|index, _| positions[index] != Position::Basic);
    }

    /// Drops every cut, which leaves what the box alone gives.
    pub fn drop_cuts(&mut self) {
        self.retain(|_, slot| matches!(slot.source, Source::Facet(_)));
    }

    pub fn warm_start(&self) -> WarmStart {
        let (lasting, passing) = self.lp.row_positions().split_at(self.lasting);
        let tight = self.slots.iter().zip(passing).filter(|(_, position)| **position != Position::Basic);
        WarmStart {
            positions: [self.lp.column_positions(), lasting].concat().into(),
            tight: tight.map(|(slot, _)| slot.source.clone()).collect(),
        }
    }

    /// A start for a node that has none of its own: the present basis, without the cuts that hold only here.
    pub fn portable_start(&self) -> WarmStart {
        let WarmStart { positions, tight } = self.warm_start();
        WarmStart { positions, tight: tight.into_iter().filter(|source| !source.is_local()).collect() }
    }

    /// Jumps to another node of the tree: its box, its parent's basis, and no cut that is local to anywhere else.
    pub fn restore(&mut self, start: &WarmStart, lifted: &Lifted, bounds: &[Interval]) {
        let mut missing: FxHashMap<Identity, bool> =
            start.tight.iter().map(|source| (source.identity(), true)).collect();
        self.retain(|_, slot| {
            (slot.age < OLDEST && !slot.source.is_local()) || missing.contains_key(&slot.source.identity())
        });
        self.set_box(lifted, bounds);

        let (columns, lasting) = start.positions.split_at(self.lp.column_count());
        let mut rows = lasting.to_vec();
        for slot in &self.slots {
            let tight =
                missing.get_mut(&slot.source.identity()).is_some_and(|missing| std::mem::replace(missing, false));
            rows.push(if tight { Position::AtUpper } else { Position::Basic });
        }
        for source in start.tight.iter().filter(|source| missing[&source.identity()]) {
            match *source {
                Source::Cut(ref cut) => self.add_cut(Arc::clone(cut)),
                Source::Facet(facet) if self.write(facet, lifted, bounds) => self.push_written(facet, lifted, bounds),
                Source::Facet(_) => continue,
            }
            rows.push(Position::AtUpper);
        }
        self.lp.set_basis(columns, &rows);
    }
}

fn usable(range: Interval) -> Interval {
    Interval::new(
        if range.lo < -FARTHEST_BOUND { f64::NEG_INFINITY } else { range.lo },
        if range.hi > FARTHEST_BOUND { f64::INFINITY } else { range.hi },
    )
}

impl Facet {
    fn term(self) -> TermId {
        let (Self::Plane(term, _) | Self::Chord(term, _)) = self;
        term
    }

    /// The bounds on which the row depends.
    fn ranges(self, lifted: &Lifted, bounds: &[Interval]) -> [Interval; 2] {
        match lifted.term(self.term()).operation {
            Operation::Product(left, right) => factor_ranges(lifted, bounds, [left, right]),
            Operation::Curve(_, argument) => [bounds[argument.index()]; 2],
            _ => [Interval::EMPTY; 2],
        }
    }

    fn draft(self, draft: &mut Draft, lifted: &Lifted, bounds: &[Interval]) -> bool {
        let term = lifted.term(self.term());
        match (self, &term.operation) {
            (Self::Plane(_, corner), &Operation::Product(left, right)) => {
                let [x, y] = factor_ranges(lifted, bounds, [left, right]);
                let Some(point) = corner.point(x, y) else { return false };
                let sign = corner.side().sign();
                add_plane(draft.add(term.result, -sign), Interval::point(sign), (left, right), point);
            }
            (Self::Chord(_, side), Operation::Curve(curve, argument)) => {
                let on = bounds[argument.index()].intersect(curve.domain());
                let Some(line) = estimate(curve, side, on, on.middle()) else { return false };
                add_line(draft, side, line, *argument, term.result);
            }
            _ => return false,
        }
        true
    }
}
