//! Evaluates `code` on the model's data. A variable stands for its current value.

mod assign;
mod builtin;
mod columns;
mod entity;
mod listing;
mod logarithm;
mod logic;
mod random;
mod scalar;
mod sets;
mod state;
mod walk;
mod watch;

use indexmap::{IndexMap, IndexSet};

pub use builtin::{apply_math, apply_product, rounded};
pub use logic::holds;
pub use state::{Cell, GivenSet, Source};
pub use walk::Walk;
pub use watch::Watch;

use self::state::State;
use super::code::{EntityId, Model, Slot};
use super::fault::{Result, bail};
use super::translate::Probe;
use super::value::{Atom, Strings};
use crate::source::{Diagnostic, FileId, Sources, Span};

/// The most members of a set, variables or rows, unless `option size_limit` says otherwise.
const DEFAULT_SIZE_LIMIT: usize = 10_000_000;

/// One member of a declaration, by its position in the domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub entity: EntityId,
    pub position: usize,
}

pub struct Evaluator {
    pub model: Model,
    pub strings: Strings,
    pub sources: Sources,
    /// The prelude and the built-in modules.
    pub library_files: Vec<FileId>,
    pub watch: Watch,
    /// The current problem's options.
    pub options: IndexMap<String, Atom>,
    pub size_limit: usize,
    pub random: fastrand::Rng,
    /// While this is set, it collects the parameters that are read.
    pub trace: Option<IndexSet<Member>>,
    pub probe: Option<Box<Probe>>,
    /// What the statement under way has given cause for.
    pub warnings: IndexSet<Diagnostic>,
    states: Vec<State>,
    /// The frames of the statement, declarations and calls under way. The innermost starts at `base`.
    slots: Vec<Atom>,
    base: usize,
    calls: usize,
    stack_segments: usize,
}

impl Evaluator {
    pub fn new(watch: Watch) -> Self {
        Self {
            model: Model::default(),
            strings: Strings::default(),
            sources: Sources::new(),
            library_files: Vec::new(),
            watch,
            options: IndexMap::new(),
            size_limit: DEFAULT_SIZE_LIMIT,
            random: fastrand::Rng::with_seed(1),
            trace: None,
            probe: None,
            warnings: IndexSet::new(),
            states: Vec::new(),
            slots: Vec::new(),
            base: 0,
            calls: 0,
            stack_segments: 0,
        }
    }

    pub fn slot(&self, slot: Slot) -> Atom {
        self.slots[self.base + slot.0]
    }

    pub fn bind(&mut self, slot: Slot, value: Atom) {
        self.slots[self.base + slot.0] = value;
    }

    /// Fails if `count` of `things` is past the limit.
    pub fn check_size(&self, count: usize, things: &str, span: Span) -> Result<()> {
        if count > self.size_limit {
            let hint = "if that is meant, raise the limit first, as in `option size_limit 1e8;`";
            bail!(span, "this makes more than {} {things}", self.size_limit; hint);
        }
        Ok(())
    }
}
