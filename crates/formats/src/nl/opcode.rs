//! The operators of `.nl` expressions, by their numbers in the format.

use crate::expr::Unary;

pub const PLUS: usize = 0;
pub const MINUS: usize = 1;
pub const TIMES: usize = 2;
pub const DIVIDE: usize = 3;
pub const REMAINDER: usize = 4;
pub const POWER: usize = 5;
/// `max(a - b, 0)`.
pub const EXCESS: usize = 6;
pub const MIN: usize = 11;
pub const MAX: usize = 12;
pub const CEIL: usize = 14;
pub const NEGATE: usize = 16;
pub const OR: usize = 20;
pub const AND: usize = 21;
pub const LESS: usize = 22;
pub const AT_MOST: usize = 23;
pub const EQUAL: usize = 24;
pub const AT_LEAST: usize = 28;
pub const GREATER: usize = 29;
pub const UNEQUAL: usize = 30;
pub const NOT: usize = 34;
pub const IF: usize = 35;
pub const LOG10: usize = 42;
pub const ATAN2: usize = 48;
pub const SUM: usize = 54;
pub const QUOTIENT: usize = 55;
pub const ROUND: usize = 57;
pub const TRUNCATE: usize = 58;
pub const COUNT: usize = 59;
pub const NUMBER_OF: usize = 60;
pub const COUNT_AT_LEAST: usize = 62;
pub const COUNT_AT_MOST: usize = 63;
pub const PIECEWISE: usize = 64;
pub const COUNT_EXACTLY: usize = 66;
pub const COUNT_BELOW: usize = 67;
pub const COUNT_ABOVE: usize = 68;
pub const COUNT_OTHER: usize = 69;
pub const FOR_ALL: usize = 70;
pub const EXISTS: usize = 71;
pub const IMPLIES: usize = 72;
pub const IFF: usize = 73;
pub const ALL_DIFFERENT: usize = 74;
pub const SOME_SAME: usize = 75;
pub const CONSTANT_EXPONENT: usize = 76;
pub const SQUARE: usize = 77;
pub const CONSTANT_BASE: usize = 78;

/// The operators that the DAG has too.
const UNARY: [(usize, Unary); 17] = [
    (13, Unary::Floor),
    (15, Unary::Abs),
    (37, Unary::Tanh),
    (38, Unary::Tan),
    (39, Unary::SQRT),
    (40, Unary::Sinh),
    (41, Unary::Sin),
    (43, Unary::Log),
    (44, Unary::Exp),
    (45, Unary::Cosh),
    (46, Unary::Cos),
    (47, Unary::Atanh),
    (49, Unary::Atan),
    (50, Unary::Asinh),
    (51, Unary::Asin),
    (52, Unary::Acosh),
    (53, Unary::Acos),
];

pub enum Arity {
    Fixed(usize),
    /// The number of operands follows the operator.
    Listed,
    /// The number of slopes follows. The operands are slopes and breakpoints by turns, then the argument.
    Piecewise,
}

pub fn unary(code: usize) -> Option<Unary> {
    UNARY.iter().find(|entry| entry.0 == code).map(|entry| entry.1)
}

pub fn of_unary(operator: Unary) -> Option<usize> {
    UNARY.iter().find(|entry| entry.1 == operator).map(|entry| entry.0)
}

/// `None` for an operator that is unknown, or works on strings or on a number's digits.
pub fn arity(code: usize) -> Option<Arity> {
    Some(match code {
        CEIL | NEGATE | NOT | LOG10 | SQUARE => Arity::Fixed(1),
        PLUS..=EXCESS | OR..=EQUAL | AT_LEAST..=UNEQUAL | ATAN2 | QUOTIENT | ROUND | TRUNCATE => Arity::Fixed(2),
        COUNT_AT_LEAST | COUNT_AT_MOST | COUNT_EXACTLY..=COUNT_OTHER => Arity::Fixed(2),
        IFF | CONSTANT_EXPONENT | CONSTANT_BASE => Arity::Fixed(2),
        IF | IMPLIES => Arity::Fixed(3),
        MIN | MAX | SUM | COUNT | NUMBER_OF | FOR_ALL | EXISTS | ALL_DIFFERENT | SOME_SAME => Arity::Listed,
        PIECEWISE => Arity::Piecewise,
        _ => return unary(code).map(|_| Arity::Fixed(1)),
    })
}
