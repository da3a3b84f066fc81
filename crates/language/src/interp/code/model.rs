//! Declarations, and the names by which they are known.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Indexing, List, Listing, Logic, Reference, Scalar, Selection, SetExpr, Slot, Table};
use crate::source::Span;
use crate::syntax::ast::Comparison;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct EntityId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DefId(pub usize);

/// Everything that has been declared.
#[derive(Debug, Default)]
pub struct Model {
    pub entities: Vec<Rc<Entity>>,
    pub defs: Vec<Rc<Def>>,
    pub names: FxHashMap<Arc<str>, Binding>,
    /// What the prelude and the built-in modules declare. The model's own names hide these.
    pub library: FxHashMap<Arc<str>, Binding>,
    /// Each table with the size of its frame.
    pub tables: FxHashMap<Arc<str>, (Rc<Table>, usize)>,
    /// The constraints and objectives that have a `to_come`.
    pub open_rows: FxHashSet<EntityId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    Entity(EntityId),
    Def(DefId),
    /// Its declaration was faulty, so its uses are passed over in silence.
    Invalid,
}

/// A declaration with one member for each tuple of its domain.
#[derive(Debug)]
pub struct Entity {
    /// Empty for a `check`, and for a set expression that is computed once instead of in every pass of a loop.
    pub name: Arc<str>,
    /// Of the name.
    pub span: Span,
    pub statement: Span,
    pub arity: usize,
    pub domain: Indexing,
    /// The number of slots that its expressions use.
    pub frame: usize,
    pub kind: Kind,
    /// The entities that its domain is computed from.
    pub shaped_by: Vec<EntityId>,
    /// The entities that the rest of it is computed from.
    pub reads: Vec<EntityId>,
}

#[derive(Debug)]
pub enum Kind {
    Set(SetSpec),
    Param(ParamSpec),
    Var(VarSpec),
    Defined(Scalar),
    Objective { maximize: bool, body: Scalar },
    Constraint(Logic),
    Check(Logic),
    Problem(Vec<Selection>),
}

/// Where a value comes from, if not from data.
#[derive(Debug)]
pub struct Rule<T> {
    pub value: T,
    /// Whether data may replace it.
    pub is_default: bool,
}

#[derive(Debug, Default)]
pub struct SetSpec {
    pub dimension: usize,
    pub rule: Option<Rule<SetExpr>>,
    pub within: Vec<SetExpr>,
    pub circular: bool,
    /// The set whose order the members take, and whether reversed.
    pub ordered_by: Option<(SetExpr, bool)>,
}

#[derive(Debug, Default)]
pub struct ParamSpec {
    pub of_type: Type,
    pub rule: Option<Rule<Scalar>>,
    pub restrictions: Vec<(Restriction, Span)>,
}

#[derive(Debug, Default)]
pub struct VarSpec {
    pub of_type: Type,
    pub start: Option<Scalar>,
    /// Bounds and `in` domains.
    pub restrictions: Vec<(Restriction, Span)>,
    /// The row that defines a variable which also has bounds or a type.
    pub row: Option<Logic>,
    pub coefficients: Vec<Coefficient>,
}

/// A variable's term in an earlier row or objective, for each member of `indexing`.
#[derive(Debug)]
pub struct Coefficient {
    pub indexing: Indexing,
    pub row: Reference,
    pub factor: Scalar,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Type {
    #[default]
    Number,
    Integer,
    Binary,
    Symbolic,
}

#[derive(Debug)]
pub enum Restriction {
    Compare(Comparison, Scalar),
    In(SetExpr),
}

/// A function written in the language.
#[derive(Debug)]
pub struct Def {
    pub name: Arc<str>,
    pub span: Span,
    pub parameters: Vec<Parameter>,
    pub body: Scalar,
    pub frame: usize,
    pub reads: Vec<EntityId>,
    /// Whether the body itself names a variable.
    pub uses_variables: bool,
    /// Whether two calls with the same arguments may differ.
    pub is_random: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Parameter {
    One(Slot),
    List(List),
}

impl Model {
    pub fn entity(&self, id: EntityId) -> &Rc<Entity> {
        &self.entities[id.0]
    }

    pub fn binding(&self, name: &str) -> Option<Binding> {
        self.names.get(name).or_else(|| self.library.get(name)).copied()
    }

    pub fn entity_named(&self, name: &str) -> Option<&Rc<Entity>> {
        if let Binding::Entity(id) = self.binding(name)? { Some(self.entity(id)) } else { None }
    }

    /// The model's own names, to suggest in place of an unknown one.
    pub fn known_names(&self) -> impl Iterator<Item = &str> {
        self.names.keys().map(|name| &**name)
    }
}

impl Entity {
    /// The number of items in a member of a set; otherwise one.
    pub fn dimension(&self) -> usize {
        if let Kind::Set(spec) = &self.kind { spec.dimension } else { 1 }
    }
}

impl Kind {
    /// What a message calls it.
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Set(_) => "a set",
            Self::Param(_) => "a parameter",
            Self::Var(_) => "a variable",
            Self::Defined(_) => "a defined variable",
            Self::Objective { .. } => "an objective",
            Self::Constraint(_) => "a constraint",
            Self::Check(_) => "a check",
            Self::Problem(_) => "a problem",
        }
    }

    pub fn listing(&self) -> Option<Listing> {
        match self {
            Self::Var(_) => Some(Listing::Variables),
            Self::Constraint(_) => Some(Listing::Constraints),
            Self::Objective { .. } => Some(Listing::Objectives),
            _ => None,
        }
    }

    pub fn coefficients(&self) -> &[Coefficient] {
        if let Self::Var(spec) = self { &spec.coefficients } else { &[] }
    }

    /// Whether a solver has to do with it.
    pub fn is_optimized(&self) -> bool {
        self.listing().is_some()
    }

    /// Whether its declaration gives its value, so that data and `let` may not.
    pub fn is_computed(&self) -> bool {
        match self {
            Self::Set(spec) => spec.rule.as_ref().is_some_and(|rule| !rule.is_default),
            Self::Param(spec) => spec.rule.as_ref().is_some_and(|rule| !rule.is_default),
            _ => false,
        }
    }
}
