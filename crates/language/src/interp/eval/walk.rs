//! Loops over indexings, and the frames that hold their dummies.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::{Evaluator, Member};
use crate::interp::code::{Argument, Def, Entity, Generator, Indexing, Parameter, Scalar};
use crate::interp::fault::{Fault, Result, bail};
use crate::interp::value::{Atom, Grouping, Key, Set};
use crate::source::Span;

const MOST_CALLS: usize = 10_000;

/// An indexing may try this many tuples for each member that the size limit allows a set.
const TRIES_PER_MEMBER: usize = 100;

/// More stack than the most deeply nested statement needs.
const STACK_RESERVE: usize = 1 << 20;
const STACK_SEGMENT: usize = 16 << 20;
const MOST_STACK_SEGMENTS: usize = 32;

/// Whatever works through an evaluator: itself, the translator, a script.
pub trait Walk: Sized {
    fn evaluator(&mut self) -> &mut Evaluator;

    /// Runs `body` for each member, until it returns something.
    fn find<T>(
        &mut self,
        indexing: &Indexing,
        mut body: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let mut cursor = Cursor { indexing, levels: SmallVec::new(), has_started: false, tries: 0 };
        while cursor.advance(self.evaluator())? {
            match body(self) {
                Ok(None) => {}
                Ok(found) => return Ok(found),
                Err(fault) => return Err(self.evaluator().locate_fault(fault, &indexing.generators)),
            }
        }
        Ok(None)
    }

    fn for_each(&mut self, indexing: &Indexing, mut body: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.find(indexing, |this| body(this).map(|()| None::<()>)).map(drop)
    }

    /// What `body` returns for each member.
    fn collect<T>(&mut self, indexing: &Indexing, mut body: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        self.for_each(indexing, |this| {
            items.push(body(this)?);
            this.evaluator().check_size(items.len(), "members", indexing.span)
        })?;
        Ok(items)
    }

    /// Applies `evaluate` to each argument, and to an iterated one in each of its passes.
    fn spread<T>(
        &mut self,
        arguments: &[Argument],
        into: &mut SmallVec<[T; 4]>,
        evaluate: fn(&mut Self, &Scalar) -> Result<T>,
    ) -> Result<()> {
        for argument in arguments {
            match argument {
                Argument::One(scalar) => into.push(evaluate(self, scalar)?),
                Argument::Each(indexing, items) => self.for_each(indexing, |this| {
                    this.evaluator().check_size(into.len(), "arguments", indexing.span)?;
                    this.spread(items, into, evaluate)
                })?,
            }
        }
        Ok(())
    }

    /// Runs `body` in a new frame of `size` slots, on more stack if need be.
    fn in_frame<T>(&mut self, size: usize, span: Span, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let evaluator = self.evaluator();
        let grows = stacker::remaining_stack().is_some_and(|left| left < STACK_RESERVE);
        if grows && evaluator.stack_segments == MOST_STACK_SEGMENTS {
            bail!(span, "this recursion is too deep"; "compute the values in order, with `for` and `let`");
        }
        let outer = std::mem::replace(&mut evaluator.base, evaluator.slots.len());
        evaluator.slots.resize(evaluator.base + size, Atom::UNKNOWN);
        evaluator.stack_segments += usize::from(grows);
        let result = if grows { stacker::grow(STACK_SEGMENT, || body(self)) } else { body(self) };
        let evaluator = self.evaluator();
        evaluator.stack_segments -= usize::from(grows);
        evaluator.slots.truncate(std::mem::replace(&mut evaluator.base, outer));
        result
    }

    /// Runs `body` with a declaration's dummies set to one of its members.
    fn in_member<T>(&mut self, member: Member, body: impl FnOnce(&mut Self, &Entity) -> Result<T>) -> Result<T> {
        let evaluator = self.evaluator();
        let entity = evaluator.model.entity(member.entity).clone();
        evaluator.watch.tick(entity.span)?;
        let key = evaluator.domain(member.entity)?.member(member.position);
        self.in_frame(entity.frame, entity.span, |this| {
            entity.domain.tuple.iter().zip(&key).for_each(|(&slot, &value)| this.evaluator().bind(slot, value));
            body(this, &entity).map_err(|fault| {
                let evaluator = this.evaluator();
                let is_named = !key.is_empty() && !entity.name.is_empty();
                let name = || is_named.then(|| evaluator.strings.subscripted(&entity.name, &key));
                evaluator.locate_fault(fault, &entity.domain.generators).leaving(name)
            })
        })
    }

    /// Runs `body` with a `def`'s parameters set to `arguments`, of which each takes as many as `counts` says.
    fn in_call<T>(
        &mut self,
        def: &Def,
        (arguments, counts): (&[Atom], &[usize]),
        span: Span,
        body: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let evaluator = self.evaluator();
        evaluator.watch.tick(span)?;
        if evaluator.calls == MOST_CALLS {
            bail!(span, "`{}` calls itself more than {MOST_CALLS} deep", def.name; "see that its recursion has an end");
        }
        evaluator.calls += 1;
        let result = self.in_frame(def.frame, span, |this| {
            this.evaluator().pass(def, arguments, counts, span)?;
            body(this).map_err(|fault| fault.leaving(|| None).called_at(span))
        });
        self.evaluator().calls -= 1;
        result
    }
}

impl Walk for Evaluator {
    fn evaluator(&mut self) -> &mut Evaluator {
        self
    }
}

impl Evaluator {
    /// The member of `indexing` that the loop is at.
    pub fn current(&self, indexing: &Indexing) -> Key {
        indexing.tuple.iter().map(|&slot| self.slot(slot)).collect()
    }

    /// A list's items go behind the frame's slots.
    fn pass(&mut self, def: &Def, mut arguments: &[Atom], counts: &[usize], span: Span) -> Result<()> {
        for (parameter, &count) in def.parameters.iter().zip(counts) {
            let taken;
            (taken, arguments) = arguments.split_at(count);
            match *parameter {
                Parameter::One(slot) => self.bind(slot, taken[0]),
                Parameter::List(list) => {
                    if let Some(other) = self.slot(list.len).as_number().filter(|&other| other != count as f64) {
                        bail!(
                            span,
                            "`{}` needs lists of one length, but these have {other} and {count} items",
                            def.name
                        );
                    }
                    self.bind(list.start, Atom::from(self.slots.len()));
                    self.bind(list.len, Atom::from(count));
                    self.slots.extend_from_slice(taken);
                }
            }
        }
        Ok(())
    }

    /// Adds the dummies' values to an error.
    #[cold]
    pub fn locate_fault(&self, fault: Fault, generators: &[Generator]) -> Fault {
        fault.with_indices(generators.iter().flat_map(|generator| &generator.dummies).filter_map(|dummy| {
            Some(format!("{} = {}", self.sources.snippet(dummy.name?), self.strings.datum(self.slot(dummy.slot))))
        }))
    }
}

/// An odometer over an indexing's generators.
struct Cursor<'a> {
    indexing: &'a Indexing,
    levels: SmallVec<[Level; 3]>,
    has_started: bool,
    /// How many members the innermost generator has had so far.
    tries: usize,
}

/// The members of one generator's set that are still to come.
struct Level {
    set: Arc<Set>,
    /// For a slice, `rest` counts entries of this; otherwise positions in the set.
    grouping: Option<Arc<Grouping>>,
    rest: Range<usize>,
    member: Key,
}

impl Cursor<'_> {
    /// Sets the dummies to the next member, if there is one.
    fn advance(&mut self, evaluator: &mut Evaluator) -> Result<bool> {
        let generators = &self.indexing.generators;
        let mut descends = !std::mem::replace(&mut self.has_started, true);
        loop {
            let depth = self.levels.len();
            let here = |evaluator: &Evaluator, fault| evaluator.locate_fault(fault, &generators[..depth]);
            if descends && depth < generators.len() {
                self.levels.push(Level::new(&generators[depth], evaluator).map_err(|fault| here(evaluator, fault))?);
                if depth > 0 && depth + 1 == generators.len() {
                    self.count_tries(evaluator)?;
                }
            } else if descends {
                let Some(condition) = &self.indexing.condition else { return Ok(true) };
                if evaluator.test(condition).map_err(|fault| here(evaluator, fault))? {
                    return Ok(true);
                }
            }
            let Some(innermost) = self.levels.len().checked_sub(1) else { return Ok(false) };
            evaluator.watch.tick(self.indexing.span)?;
            descends = self.levels[innermost].step(&generators[innermost], evaluator);
            if !descends {
                self.levels.pop();
            }
        }
    }

    /// Call this as the innermost generator starts. A rectangle's size is known at once.
    fn count_tries(&mut self, evaluator: &Evaluator) -> Result<()> {
        let area = || self.levels.iter().fold(1, |area: usize, level| area.saturating_mul(level.set.len()));
        let innermost = self.levels.last().map_or(0, |level| level.rest.len());
        self.tries = if self.indexing.is_rectangular { area() } else { self.tries + innermost };
        let most = evaluator.size_limit * TRIES_PER_MEMBER;
        if self.tries > most {
            let hint = "run over a set of just the tuples that matter; or, if this is meant, raise `option size_limit`";
            bail!(self.indexing.span, "this runs over more than {most} tuples"; hint);
        }
        Ok(())
    }
}

impl Level {
    fn new(generator: &Generator, evaluator: &mut Evaluator) -> Result<Self> {
        let set = evaluator.set(&generator.set)?;
        let (mut places, mut values) = (0, Key::new());
        for (place, value) in &generator.fixed {
            places |= 1 << place;
            values.push(evaluator.value(value)?);
        }
        let member = Key::from_elem(Atom::UNKNOWN, set.dimension());
        if values.len() == set.dimension() {
            let rest = set.position(&values).map_or(0..0, |position| position..position + 1);
            return Ok(Self { set, grouping: None, rest, member });
        }
        evaluator.check_size(set.len(), "members", generator.set.span)?;
        let grouping = (places != 0 && set.len() > 0).then(|| set.tuples().grouped_by(places));
        let rest = grouping.as_ref().map_or(0..set.len(), |grouping| grouping.matching(&values));
        Ok(Self { set, grouping, rest, member })
    }

    fn step(&mut self, generator: &Generator, evaluator: &mut Evaluator) -> bool {
        let Some(entry) = self.rest.next() else { return false };
        let position = self.grouping.as_ref().map_or(entry, |grouping| grouping.position(entry));
        self.set.write_member(position, &mut self.member);
        generator.dummies.iter().for_each(|dummy| evaluator.bind(dummy.slot, self.member[dummy.place]));
        true
    }
}
