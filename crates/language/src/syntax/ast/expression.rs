//! Expressions of every type: numbers, strings, sets and conditions.

use std::sync::Arc;

use super::Name;
use crate::source::Span;

/// Parentheses leave no node, but widen the span of what they enclose.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// `Infinity` too. Never negative: a minus sign is a `Negate`.
    Number(f64),
    String(Arc<str>),
    /// A bare identifier: a declared name, a dummy index, a built-in such as `solve_result`, or an option: `$gap`.
    Name(Arc<str>),
    /// `x[i, j]`
    Subscript(Name, Vec<Expr>),
    /// `x[i].lb`; the operand is a `Name` or a `Subscript`.
    Suffix(Box<Expr>, Name),
    /// `f(a, {i in I} x[i])`: a built-in function or a `def`.
    Call(Name, Vec<Argument>),
    /// `(a, b)`, with two or more items.
    Tuple(Vec<Expr>),
    /// `a - b + c`, flat; the first operator is `Add`.
    Sum(Vec<(SumOp, Expr)>),
    /// `a * b / c`, flat and from the left; the first operator is `Multiply`.
    Product(Vec<(ProductOp, Expr)>),
    Negate(Box<Expr>),
    /// `a ^ b` or `a ** b`
    Power(Box<Expr>, Box<Expr>),
    /// `a & b & c`
    Concat(Vec<Expr>),
    /// `a <= b`
    Compare(Comparison, Box<Expr>, Box<Expr>),
    /// `a <= b <= c`: both comparisons are `LessEqual` or both `GreaterEqual`, in a well-formed constraint.
    Between(Box<[Expr; 3]>, [Comparison; 2]),
    /// `a in S`; `a not in S` is a `Not` around it.
    In(Box<Expr>, Box<Expr>),
    /// `S within T`; `S not within T` is a `Not` around it.
    Within(Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// `a ==> b else c`; `b <== a` is turned round.
    Implies {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Option<Box<Expr>>,
    },
    /// `a <==> b`
    Iff(Box<Expr>, Box<Expr>),
    /// `x >= 0 complements f >= 0`, as the whole of a constraint.
    Complements(Box<Expr>, Box<Expr>),
    /// `alldiff {i in I} x[i]` or `alldiff(a, b)`
    AllDifferent(Vec<Argument>),
    /// `to_come`, or a node's `net_in`: the terms that later variables bring. It is also the body that is left out.
    ToCome,
    If {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Option<Box<Expr>>,
    },
    /// `sum {i in I} x[i]` and its like. `count`, `numberof` and `atleast` with its like become sums of conditions.
    Iterated(Iteration, Box<Indexing>, Box<Expr>),
    /// `a .. b by c`
    Range {
        from: Box<Expr>,
        to: Box<Expr>,
        step: Option<Box<Expr>>,
    },
    /// `A union B diff C`, flat and from the left: the first set, then each operator with its operand.
    SetChain(Box<Expr>, Vec<(SetOp, Expr)>),
    /// Anything in braces: `{}`, `{1, 2}`, `{(1, 2)}`, `{A, B}`, `{i in I: p[i] > 0}`. Entries without dummies are the
    /// members of a literal set or the factors of a product, which only their types can tell.
    Braces(Box<Indexing>),
    /// `[a, b]`, `interval (a, b]` or `integer [a, b]`, as in `var x in [0, 1]`.
    Interval(Box<Interval>),
    /// `<<breakpoints; slopes>> x`, or `<<…>> (x, zero)`.
    Piecewise(Box<Piecewise>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SumOp {
    Add,
    Subtract,
    /// `a less b` is `max(a - b, 0)`, where `a` is all that comes before.
    Less,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProductOp {
    Multiply,
    Divide,
    /// The quotient, truncated.
    Div,
    Mod,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    LessEqual,
    Equal,
    NotEqual,
    GreaterEqual,
    Greater,
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Equal => "=",
            Self::NotEqual => "<>",
            Self::GreaterEqual => ">=",
            Self::Greater => ">",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetOp {
    Union,
    Diff,
    SymDiff,
    Inter,
    Cross,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Iteration {
    Sum,
    Prod,
    Min,
    Max,
    Exists,
    Forall,
    Setof,
    Union,
    Inter,
}

/// `{i in I, (j, k) in L, M: condition}`
#[derive(Clone, Debug, PartialEq)]
pub struct Indexing {
    pub entries: Vec<IndexEntry>,
    pub condition: Option<Expr>,
    pub span: Span,
}

/// `(i, j) in L`, or just `L`. AMPL's `{if condition}` is an indexing with a condition and no entries.
#[derive(Clone, Debug, PartialEq)]
pub struct IndexEntry {
    /// What stands before `in`; empty if nothing does. A `Name` that is not in scope is a new dummy, and anything else
    /// fixes its position, which makes a slice.
    pub pattern: Vec<Expr>,
    pub set: Expr,
}

/// An item of a list that may be iterated: `x`, `{i in I} x[i]` or `{i in I} (x[i], y[i])`.
#[derive(Clone, Debug, PartialEq)]
pub enum Argument {
    One(Expr),
    Each(Box<Indexing>, Vec<Argument>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    pub lower: Expr,
    pub upper: Expr,
    pub lower_open: bool,
    pub upper_open: bool,
    pub integer: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Piecewise {
    pub breakpoints: Vec<Argument>,
    pub slopes: Vec<Argument>,
    pub argument: Expr,
    /// Where the function is zero, if not at 0.
    pub zero: Option<Expr>,
}
