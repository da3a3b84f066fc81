//! Expressions of the three types: scalars, conditions and sets.

use std::rc::Rc;

use super::{Builtin, DefId, EntityId, Listing, Order, Suffix};
use crate::interp::value::Atom;
use crate::source::Span;
use crate::syntax::ast::{Comparison, ProductOp, SetOp, SumOp};

/// Where a dummy index or an argument lives in the frame of its statement or `def`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(pub usize);

/// A number or a string.
#[derive(Debug)]
pub struct Scalar {
    pub kind: ScalarKind,
    pub span: Span,
    /// Whether it may depend on variables. What does not is simply evaluated during translation.
    pub varies: bool,
}

#[derive(Debug)]
pub enum ScalarKind {
    Constant(Atom),
    Dummy(Slot),
    /// A parameter of a `def`, whose slot holds a value or a handle.
    Argument(Slot),
    /// An item of a list parameter.
    Item(List, Box<Scalar>),
    Param(Reference),
    Var(Reference),
    /// A defined variable or an objective.
    Formula(Reference),
    Suffix(Reference, Suffix),
    /// The terms that later variables bring to this row or objective.
    ToCome(Reference),
    /// `_nvars`
    Count(Listing),
    /// `_var[j].lb`, or without a suffix `_varname[j]`.
    Numbered(Listing, Box<Scalar>, Option<Suffix>),
    Sum(Vec<(SumOp, Scalar)>),
    Product(Vec<(ProductOp, Scalar)>),
    SumOver(Box<Indexing>, Box<Scalar>),
    ProductOver(Box<Indexing>, Box<Scalar>),
    If(Box<Logic>, Box<[Scalar; 2]>),
    Builtin(Builtin, Vec<Argument>),
    /// The arguments are grouped by the parameter that takes them.
    Call(DefId, Vec<Vec<Argument>>),
    /// `$gap`, by its name without the sign.
    Option(Box<str>),
    Card(Box<SetExpr>),
    Order(Order, Rc<SetExpr>, Vec<Scalar>),
    Piecewise(Box<Piecewise>),
}

/// The slots that say where a list's items start, and how many they are.
#[derive(Clone, Copy, Debug)]
pub struct List {
    pub start: Slot,
    pub len: Slot,
}

/// One member of a declaration.
#[derive(Debug)]
pub struct Reference {
    pub entity: EntityId,
    pub subscripts: Vec<Scalar>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Argument {
    One(Scalar),
    Each(Box<Indexing>, Vec<Argument>),
}

#[derive(Debug)]
pub struct Piecewise {
    pub breakpoints: Vec<Argument>,
    pub slopes: Vec<Argument>,
    pub argument: Scalar,
    pub zero: Scalar,
}

/// A condition, or the body of a constraint.
#[derive(Debug)]
pub struct Logic {
    pub kind: LogicKind,
    pub span: Span,
    pub varies: bool,
}

#[derive(Debug)]
pub enum LogicKind {
    Compare(Comparison, Box<[Scalar; 2]>),
    Between([Comparison; 2], Box<[Scalar; 3]>),
    In(Vec<Scalar>, Box<SetExpr>),
    Within(Box<[SetExpr; 2]>),
    Not(Box<Logic>),
    Chain(Junction, Vec<Logic>),
    Over(Junction, Box<Indexing>, Box<Logic>),
    /// The condition, what follows from it, and what follows otherwise.
    If(Box<[Logic; 3]>),
    Iff(Box<[Logic; 2]>),
    AllDifferent(Vec<Argument>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Junction {
    All,
    Any,
}

#[derive(Debug)]
pub struct SetExpr {
    pub kind: SetKind,
    pub span: Span,
    /// `None` for `{}`, which suits any.
    pub dimension: Option<usize>,
}

#[derive(Debug)]
pub enum SetKind {
    Named(Reference),
    /// The subscripts of a declaration.
    Domain(EntityId),
    /// From, to, by.
    Range(Box<[Scalar; 3]>),
    Interval(Box<Interval>),
    Literal(Vec<Vec<Scalar>>),
    Members(Box<Indexing>),
    Setof(Box<Indexing>, Vec<Scalar>),
    Chain(Box<SetExpr>, Vec<(SetOp, SetExpr)>),
    Over(SetOp, Box<Indexing>, Box<SetExpr>),
    If(Box<Logic>, Box<[SetExpr; 2]>),
}

#[derive(Debug)]
pub struct Interval {
    pub ends: [Scalar; 2],
    pub open: [bool; 2],
    pub integer: bool,
}

/// `{i in I, (i, j) in L: condition}`. With no generators, it has the one empty tuple.
#[derive(Debug, Default)]
pub struct Indexing {
    pub generators: Vec<Generator>,
    pub condition: Option<Logic>,
    /// The dummies, named or not, that make up a member.
    pub tuple: Vec<Slot>,
    /// Whether no generator depends on another, and none is a slice.
    pub is_rectangular: bool,
    pub span: Span,
}

#[derive(Debug)]
pub struct Generator {
    pub set: Rc<SetExpr>,
    /// Each dummy with its place in the set's tuples.
    pub dummies: Vec<Dummy>,
    /// The places that a slice fixes, rising, with their values.
    pub fixed: Vec<(usize, Scalar)>,
}

#[derive(Debug)]
pub struct Dummy {
    pub place: usize,
    pub slot: Slot,
    /// Where its name is written, if it has one.
    pub name: Option<Span>,
}

impl Scalar {
    pub fn new(kind: ScalarKind, span: Span) -> Self {
        let varies = match &kind {
            ScalarKind::Constant(_) | ScalarKind::Dummy(_) | ScalarKind::Param(_) | ScalarKind::Suffix(..) => false,
            ScalarKind::Option(_) | ScalarKind::Card(_) | ScalarKind::Order(..) => false,
            ScalarKind::Count(_) | ScalarKind::Numbered(..) => false,
            ScalarKind::ToCome(_) => true,
            ScalarKind::Argument(_) | ScalarKind::Item(..) | ScalarKind::Var(_) | ScalarKind::Formula(_) => true,
            ScalarKind::Sum(terms) => terms.iter().any(|(_, term)| term.varies),
            ScalarKind::Product(factors) => factors.iter().any(|(_, factor)| factor.varies),
            ScalarKind::SumOver(_, body) | ScalarKind::ProductOver(_, body) => body.varies,
            ScalarKind::If(condition, branches) => condition.varies || branches.iter().any(|branch| branch.varies),
            ScalarKind::Builtin(_, arguments) => arguments.iter().any(Argument::varies),
            ScalarKind::Call(_, arguments) => arguments.iter().flatten().any(Argument::varies),
            ScalarKind::Piecewise(piecewise) => piecewise.argument.varies,
        };
        Self { kind, span, varies }
    }

    pub fn number(value: f64, span: Span) -> Self {
        Self::new(ScalarKind::Constant(Atom::number(value)), span)
    }
}

impl Argument {
    pub fn varies(&self) -> bool {
        match self {
            Self::One(scalar) => scalar.varies,
            Self::Each(_, arguments) => arguments.iter().any(Self::varies),
        }
    }
}

impl Logic {
    pub fn new(kind: LogicKind, span: Span) -> Self {
        let varies = match &kind {
            LogicKind::Compare(_, sides) => sides.iter().any(|side| side.varies),
            LogicKind::Between(_, parts) => parts.iter().any(|part| part.varies),
            LogicKind::In(tuple, _) => tuple.iter().any(|item| item.varies),
            LogicKind::Within(_) => false,
            LogicKind::Not(body) | LogicKind::Over(_, _, body) => body.varies,
            LogicKind::Chain(_, parts) => parts.iter().any(|part| part.varies),
            LogicKind::If(parts) => parts.iter().any(|part| part.varies),
            LogicKind::AllDifferent(items) => items.iter().any(Argument::varies),
            LogicKind::Iff(sides) => sides.iter().any(|side| side.varies),
        };
        Self { kind, span, varies }
    }
}

impl Junction {
    /// The value of a junction of nothing; one part with the other value settles it.
    pub fn neutral(self) -> bool {
        self == Self::All
    }
}

impl Indexing {
    /// Whether it is the plain product of its generators' sets.
    pub fn is_product(&self) -> bool {
        self.is_rectangular && self.condition.is_none()
    }

    /// The dummies, as subscripts.
    pub fn subscripts(&self) -> Vec<Scalar> {
        self.tuple.iter().map(|&slot| Scalar::new(ScalarKind::Dummy(slot), self.span)).collect()
    }
}

impl SetExpr {
    /// Whether it may be infinite, so that only membership can be asked of it.
    pub fn has_interval(&self) -> bool {
        match &self.kind {
            SetKind::Interval(_) => true,
            SetKind::Chain(first, rest) => first.has_interval() || rest.iter().any(|(_, set)| set.has_interval()),
            SetKind::Over(_, _, body) => body.has_interval(),
            SetKind::If(_, branches) => branches.iter().any(Self::has_interval),
            _ => false,
        }
    }
}
