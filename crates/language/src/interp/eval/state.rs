//! What is known of each declaration, and what has to be forgotten when something else changes.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Evaluator;
use super::columns::Arrivals;
use crate::interp::code::EntityId;
use crate::interp::value::{Atom, Given, Memo, PerMember, Set};
use crate::source::Span;

#[derive(Debug)]
pub struct State {
    /// Whether the run has passed its declaration.
    pub is_declared: bool,
    /// Whether a data file of the command line gave it data. The model's own data are then passed over.
    pub is_pinned: bool,
    /// Whether the command line has replaced its value. The model's data for what it indexes may then be too many.
    pub is_replaced: bool,
    pub given: Given<Cell<Atom>>,
    pub given_sets: Given<Cell<GivenSet>>,
    /// The cells that data leave empty, where no default could stand in.
    pub(super) gaps: Given<Span>,
    /// From a data statement's `default`.
    pub default: Option<Cell<Atom>>,
    /// A variable's values, from `let` or a solve.
    pub values: PerMember<f64>,
    /// Dual values or reduced costs.
    pub duals: PerMember<f64>,
    /// Whether the last solve that it was part of gave none.
    pub lacks_duals: bool,
    pub(super) domain: Option<Arc<Set>>,
    /// Whether the caches hold the given values, checked. While this is false, nothing cached elsewhere depends on it.
    pub(super) is_ready: bool,
    /// Whether the given subscripts were once all inside the domain. A `let` may shrink it afterwards.
    pub(super) is_vetted: bool,
    pub(super) memo: Memo,
    /// `None` marks a set that is being computed.
    pub(super) sets: FxHashMap<usize, Option<Arc<Set>>>,
    pub(super) arrivals: Option<Rc<Arrivals>>,
    dependents: Vec<Dependent>,
}

/// A given value, and where it is written.
#[derive(Clone, Copy, Debug)]
pub struct Cell<T> {
    pub value: T,
    pub span: Span,
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// `let`, or data released by `update data`: later data may replace it.
    Script,
    /// A data statement or a table.
    Data,
    /// `--set`, which data do not replace.
    Override,
}

#[derive(Clone, Debug)]
pub struct GivenSet {
    pub set: Arc<Set>,
    /// Where each member is written, if in data.
    pub spans: Arc<[Span]>,
}

#[derive(Clone, Copy, Debug)]
struct Dependent {
    entity: EntityId,
    through_domain: bool,
}

impl State {
    fn new(arity: usize) -> Self {
        Self {
            is_declared: false,
            is_pinned: false,
            is_replaced: false,
            given: Given::new(arity),
            given_sets: Given::new(arity),
            gaps: Given::new(arity),
            default: None,
            values: PerMember::default(),
            duals: PerMember::default(),
            lacks_duals: false,
            domain: None,
            is_ready: false,
            is_vetted: false,
            memo: Memo::default(),
            sets: FxHashMap::default(),
            arrivals: None,
            dependents: Vec::new(),
        }
    }

    pub fn has_data(&self) -> bool {
        self.given.len() + self.given_sets.len() > 0 || self.default.is_some()
    }
}

impl Evaluator {
    pub fn state(&self, entity: EntityId) -> &State {
        &self.states[entity.0]
    }

    pub fn state_mut(&mut self, entity: EntityId) -> &mut State {
        &mut self.states[entity.0]
    }

    /// The declarations that the run has passed, in order.
    pub fn declared(&self) -> Vec<EntityId> {
        (0..self.states.len()).map(EntityId).filter(|&entity| self.state(entity).is_declared).collect()
    }

    /// Gives a state to each declaration that the resolver has added to the model.
    pub fn adopt_declarations(&mut self) {
        let known = self.states.len();
        self.states.extend(self.model.entities[known..].iter().map(|entity| State::new(entity.arity)));
        for (index, entity) in self.model.entities.iter().enumerate().skip(known) {
            for (sources, through_domain) in [(&entity.shaped_by, true), (&entity.reads, false)] {
                for source in sources {
                    self.states[source.0].dependents.push(Dependent { entity: EntityId(index), through_domain });
                }
            }
            for coefficient in entity.kind.coefficients() {
                self.states[index].dependents.push(Dependent { entity: coefficient.row.entity, through_domain: false });
            }
        }
    }

    pub fn forget_declarations(&mut self) {
        self.model = Default::default();
        self.states.clear();
    }

    /// Call this after changing what is given for `entity`.
    pub fn data_changed(&mut self, entity: EntityId) {
        let state = self.state_mut(entity);
        state.is_vetted = false;
        state.is_ready = false;
        self.value_changed(entity);
    }

    /// Forgets all that was computed from `entity`.
    pub fn value_changed(&mut self, entity: EntityId) {
        let mut changed: smallvec::SmallVec<[EntityId; 8]> = smallvec::smallvec![entity];
        while let Some(entity) = changed.pop() {
            for index in 0..self.state(entity).dependents.len() {
                let dependent = self.state(entity).dependents[index];
                let state = self.state_mut(dependent.entity);
                if dependent.through_domain {
                    state.domain = None;
                }
                if std::mem::take(&mut state.is_ready) {
                    changed.push(dependent.entity);
                }
            }
        }
    }

    /// Whether the command line has had a say in the subscripts of `entity`.
    pub(super) fn is_reshaped(&self, entity: EntityId) -> bool {
        let mut sources: indexmap::IndexSet<EntityId> = self.model.entity(entity).shaped_by.iter().copied().collect();
        let mut next = 0;
        while let Some(&source) = sources.get_index(next) {
            sources.extend(&self.model.entity(source).reads);
            next += 1;
        }
        sources.iter().any(|&source| self.state(source).is_replaced)
    }
}
