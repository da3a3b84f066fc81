//! The logarithm of a sum of exponentials that is itself too large or too small for a float.

use super::{Evaluator, Walk};
use crate::interp::code::{Argument, Builtin, Math, Scalar, ScalarKind};
use crate::interp::fault::Result;
use crate::syntax::ast::{ProductOp, SumOp};

impl Evaluator {
    /// NaN if a term is negative.
    pub(super) fn logarithm(&mut self, scalar: &Scalar) -> Result<f64> {
        match &scalar.kind {
            ScalarKind::Builtin(Builtin::Math(Math::Exp), arguments) => match &arguments[..] {
                [Argument::One(exponent)] => self.number(exponent),
                _ => Ok(f64::NAN),
            },
            ScalarKind::Sum(terms) if terms.iter().all(|term| term.0 == SumOp::Add) => {
                terms.iter().try_fold(f64::NEG_INFINITY, |total, (_, term)| Ok(of_sum(total, self.logarithm(term)?)))
            }
            ScalarKind::SumOver(indexing, term) => {
                let logarithms = self.collect(indexing, |this| this.logarithm(term))?;
                Ok(logarithms.into_iter().fold(f64::NEG_INFINITY, of_sum))
            }
            ScalarKind::Product(factors) => factors.iter().try_fold(0.0, |total, (operator, factor)| match operator {
                ProductOp::Multiply => Ok(total + self.logarithm(factor)?),
                ProductOp::Divide => Ok(total - self.logarithm(factor)?),
                ProductOp::Div | ProductOp::Mod => Ok(f64::NAN),
            }),
            _ => self.number(scalar).map(f64::ln),
        }
    }
}

/// The logarithm of a sum, from those of its two terms.
fn of_sum(one: f64, other: f64) -> f64 {
    if one == f64::NEG_INFINITY { other } else { one.max(other) + (-(one - other).abs()).exp().ln_1p() }
}
