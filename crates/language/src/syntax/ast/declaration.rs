//! Statements that introduce a name.

use super::{Comparison, Expr, Indexing, Name, Selection};
use crate::source::Span;

/// A quoted alias after the name is accepted and not kept.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: Name,
    pub indexing: Option<Indexing>,
    pub kind: DeclarationKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DeclarationKind {
    Set(Vec<Attribute>),
    Param(Vec<Attribute>),
    Var(Vec<Attribute>),
    Objective {
        maximize: bool,
        body: Expr,
    },
    /// Any expression: a `Compare`, a `Between`, an `Implies`, an `Or`; the interpreter refuses the rest.
    Constraint(Expr),
    /// `def name(a, b) = body;`
    Def {
        parameters: Vec<Parameter>,
        body: Expr,
    },
    /// `problem name: x, cost, {i in I} limit[i];`
    Problem(Vec<Selection>),
    /// `function name;`, AMPL's declaration of an imported function.
    Function,
}

/// A parameter of a `def`: `x`, or `x {I}` for one that takes a list of arguments as `x[i]`, `i in I`.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub name: Name,
    /// The name that the body has for the list's positions, `1..n`.
    pub positions: Option<Name>,
}

/// The parser lets through only the attributes that suit the declaration.
#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub kind: AttributeKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AttributeKind {
    Integer,
    /// `logical` too.
    Binary,
    Symbolic,
    /// `>= 0`: a parameter's restriction or a variable's bound. `= e` is never this, but `Define`; `== e` is.
    Compare(Comparison, Expr),
    /// `in S`, on a parameter or a variable (where `within` means the same).
    In(Expr),
    /// `within S`, on a set (where `in` means the same).
    Within(Expr),
    Dimen(usize),
    /// `:= e`: the value of a set or a parameter, or a variable's initial value.
    Assign(Expr),
    /// `= e`: the value of a set or a parameter, or a defined variable.
    Define(Expr),
    Default(Expr),
    Coefficient(Box<Coefficient>),
    /// `ordered` or `circular`, perhaps `by S` or `by reversed S`.
    Ordered {
        circular: bool,
        by: Option<Expr>,
        reversed: bool,
    },
}

/// A variable's term in earlier rows or in an objective: `coeff {i in I} c[i] a[i]`, or `cover`, `obj`, `from`, `to`.
#[derive(Clone, Debug, PartialEq)]
pub struct Coefficient {
    pub rows: Selection,
    /// It is 1 where it is left out, and negated after `from`.
    pub factor: Expr,
}
