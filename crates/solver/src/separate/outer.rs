//! The outer approximation, which is the LP that a search solves: the lifted rows, and below them the envelopes and cuts now in use.
//!
//! Envelope rows are added only once violated, rewritten in place when the box changes, and dropped when long slack.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Cut;
use crate::expr::{Function, Interval, VarId};
use crate::lifted::{Domain, Draft, Face, Inequality, Lifted, Scope, Term, TermId};
use crate::lp::{ColumnId, Position, Simplex};
use crate::problem::{Objective, Problem};

/// A row goes once it has been slack at this many nodes in a row.
const OLDEST: u8 = 4;
/// Old rows are dropped once one row in so many is old, since that costs a pass over the matrix.
const OLD_AMONG: usize = 8;
/// The LP gets no bound past this, which it could not use without losing all its digits.
const FARTHEST_BOUND: f64 = 1e13;
/// The memory of a start and of a cut beside their lists, with the allocator's own.
const START_BYTES: usize = 64;
const CUT_BYTES: usize = 96;

/// A face of a term's envelope, which the box determines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Facet {
    pub term: TermId,
    pub face: Face,
}

/// A row that a separator has found.
pub enum Found {
    Facet(Facet, Inequality),
    Cut(Arc<Cut>),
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
                (CUT_BYTES + size_of_val(&cut.inequality.terms[..])) / Arc::strong_count(cut).saturating_sub(1).max(1)
            }
            Source::Facet(_) => 0,
        };
        START_BYTES
            + self.positions.len()
            + self.tight.iter().map(|source| size_of::<Source>() + cut(source)).sum::<usize>()
    }
}

#[derive(Clone)]
pub struct Outer {
    pub lp: Simplex,
    /// How many of the first rows stay for good.
    lasting: usize,
    slots: Vec<Slot>,
    /// The cuts that are kept after their rows have gone.
    pool: Vec<Arc<Cut>>,
    draft: Draft,
    row: Inequality,
}

impl Outer {
    pub fn new(lifted: &Lifted) -> Self {
        let mut costs = vec![0.0; lifted.columns.len()];
        lifted.objective.iter().for_each(|&(column, weight)| costs[column.index()] = weight);
        let mut lp = Simplex::new(&costs, &lifted.bounds().into_iter().map(usable).collect::<Vec<_>>());
        lifted.rows.iter().for_each(|row| lp.add_row(&row.terms, row.sides));
        let (slots, pool, draft, row) = Default::default();
        Self { lasting: lp.row_count(), lp, slots, pool, draft, row }
    }

    /// Moves to the domain's box, and rewrites the facets whose arguments' bounds have changed.
    pub fn set_box(&mut self, lifted: &Lifted, domain: &mut Domain) {
        domain.take_moved().for_each(|(column, range)| self.lp.set_bounds(column, usable(range)));
        debug_assert!(ColumnId::range(lifted.columns.len()).all(|id| self.lp.bounds(id) == usable(domain[id])));
        for index in 0..self.slots.len() {
            let Source::Facet(facet) = self.slots[index].source else { continue };
            let ranges = lifted.term(facet.term).operation.facet_ranges(lifted, domain.bounds());
            if std::mem::replace(&mut self.slots[index].written_for, ranges) == ranges {
                continue;
            }
            match self.write(facet, lifted, domain.bounds()) {
                Some(_) => self.lp.replace_row(self.lasting + index, &self.row.terms, self.row.sides()),
                None => self.lp.set_sides(self.lasting + index, Interval::ALL),
            }
        }
    }

    /// A facet's row, if the box has such a facet.
    pub fn write(&mut self, facet: Facet, lifted: &Lifted, bounds: &[Interval]) -> Option<&Inequality> {
        let &Term { result, ref operation, .. } = lifted.term(facet.term);
        operation.draft_facet(facet.face, operation.facet_ranges(lifted, bounds), result, &mut self.draft)?;
        // The row outlives this box wherever the arguments' bounds are the same, so it must not lean on the result's.
        let range =
            |column: ColumnId| if column == result { lifted.column(result).bounds } else { bounds[column.index()] };
        self.draft.finish(range, &mut self.row).then_some(&self.row)
    }

    /// Adds a row that was found in this box.
    pub fn add(&mut self, found: Found, lifted: &Lifted, bounds: &[Interval]) {
        let (source, written_for) = match found {
            Found::Facet(facet, row) => {
                self.lp.add_row(&row.terms, row.sides());
                (Source::Facet(facet), lifted.term(facet.term).operation.facet_ranges(lifted, bounds))
            }
            Found::Cut(cut) => {
                self.lp.add_row(&cut.inequality.terms, cut.inequality.sides());
                (Source::Cut(cut), [Interval::EMPTY; 2])
            }
        };
        self.slots.push(Slot { source, age: 0, written_for });
    }

    /// Adds a facet, if the box has it.
    pub fn add_facet(&mut self, facet: Facet, lifted: &Lifted, bounds: &[Interval]) -> Option<()> {
        let row = self.write(facet, lifted, bounds)?.clone();
        self.add(Found::Facet(facet, row), lifted, bounds);
        Some(())
    }

    pub fn pool(&self) -> &[Arc<Cut>] {
        &self.pool
    }

    /// Drops the rows that are not tight, and makes the global cuts among the rest the pool.
    pub fn fill_pool(&mut self) {
        let positions = self.lp.row_positions()[self.lasting..].to_vec();
        self.retain(|index, _| positions[index] != Position::Basic);
        let cuts = (0..self.lp.row_count()).filter_map(|row| self.cut(row));
        self.pool = cuts.filter(|cut| cut.scope == Scope::Global).cloned().collect();
    }

    /// After an unbounded solve, the point this far along the ray, measured in its largest entry.
    pub fn along_ray(&self, distance: f64) -> Vec<f64> {
        let step = distance / self.lp.ray().iter().fold(f64::MIN_POSITIVE, |size, entry| entry.abs().max(size));
        self.lp.values().iter().zip(self.lp.ray()).map(|(value, rate)| value + step * rate).collect()
    }

    /// The cut in a row of the LP, unless that is a lifted row or a facet.
    pub fn cut(&self, row: usize) -> Option<&Arc<Cut>> {
        if let Source::Cut(cut) = &self.slots[row.checked_sub(self.lasting)?].source { Some(cut) } else { None }
    }

    /// The LP as a problem with these integers. Its first variables are those of `named`, which lends them its names.
    pub fn to_problem(&self, lifted: &Lifted, named: &Problem, is_integer: impl Fn(ColumnId) -> bool) -> Problem {
        let mut linear = Problem { declarations: named.declarations.clone(), ..Problem::default() };
        let sum = |constant, terms: &[(ColumnId, f64)]| {
            Function::affine(
                constant,
                terms.iter().map(|&(column, weight)| (VarId::new(column.index()), weight)).collect(),
            )
        };
        for column in ColumnId::range(lifted.columns.len()) {
            let origin = match named.variables.get(column.index()) {
                Some(variable) => variable.origin,
                None => linear.declare(format!("_term{}", column.index() - named.variables.len() + 1)),
            };
            linear.add_variable(self.lp.bounds(column), is_integer(column), origin);
        }
        for row in (0..self.lp.row_count()).filter(|&row| self.lp.sides(row) != Interval::ALL) {
            let origin = linear.declare(format!("_row{}", row + 1));
            linear.add_row(sum(0.0, self.lp.row(row)), self.lp.sides(row), origin);
        }
        let body = sum(lifted.offset, &lifted.objective).scaled(named.objective.sense.sign());
        linear.objective = Objective { body, ..named.objective };
        linear
    }

    /// Removes the rows after the first `count`.
    pub fn truncate(&mut self, count: usize) {
        debug_assert!(count >= self.lasting, "the lifted rows stay for good");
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

    /// Ages the slack rows, and drops the old ones.
    pub fn age(&mut self) {
        let mut old = 0;
        for (slot, &position) in self.slots.iter_mut().zip(&self.lp.row_positions()[self.lasting..]) {
            slot.age = if position == Position::Basic { slot.age.saturating_add(1) } else { 0 };
            old += usize::from(slot.age >= OLDEST);
        }
        if OLD_AMONG * old > self.lp.row_count() {
            self.retain(|_, slot| slot.age < OLDEST);
        }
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
    pub fn restore(&mut self, start: &WarmStart, lifted: &Lifted, domain: &mut Domain) {
        let mut missing: FxHashMap<Identity, bool> =
            start.tight.iter().map(|source| (source.identity(), true)).collect();
        self.retain(|_, slot| {
            (slot.age < OLDEST && !slot.source.is_local()) || missing.contains_key(&slot.source.identity())
        });
        self.set_box(lifted, domain);

        let (columns, lasting) = start.positions.split_at(self.lp.column_count());
        let mut rows = lasting.to_vec();
        for slot in &self.slots {
            let tight =
                missing.get_mut(&slot.source.identity()).is_some_and(|missing| std::mem::replace(missing, false));
            rows.push(if tight { Position::AtUpper } else { Position::Basic });
        }
        for source in start.tight.iter().filter(|source| missing[&source.identity()]) {
            match *source {
                Source::Cut(ref cut) => self.add(Found::Cut(Arc::clone(cut)), lifted, domain.bounds()),
                Source::Facet(facet) if self.add_facet(facet, lifted, domain.bounds()).is_some() => {}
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
