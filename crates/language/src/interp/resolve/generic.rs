//! AMPL's generic names, such as `_varname[j]`, by which a script goes through any model's variables and rows.

use super::scalar::suffix_named;
use super::{Resolver, Use, Variables, named};
use crate::interp::code::{GENERIC_NAMES, Generic, Indexing, Listing, Scalar, ScalarKind, SetExpr, SetKind, Suffix};
use crate::interp::fault::{Result, bail};
use crate::syntax::ast::{Expr, ExprKind, Name};

/// A generic name as it is written.
struct Written<'a> {
    listing: Listing,
    generic: Generic,
    subscripts: &'a [Expr],
    suffix: Option<&'a Name>,
}

impl Resolver<'_> {
    pub(super) fn generic(&self, name: &str) -> Option<(Listing, Generic)> {
        let &(_, listing, generic) = GENERIC_NAMES.iter().find(|(known, ..)| *known == name)?;
        (self.local(name).is_none() && self.global(name).is_none()).then_some((listing, generic))
    }

    fn written<'a>(&self, expr: &'a Expr) -> Option<Written<'a>> {
        let (operand, suffix) =
            if let ExprKind::Suffix(operand, suffix) = &expr.kind { (&**operand, Some(suffix)) } else { (expr, None) };
        let (name, subscripts) = named(operand)?;
        self.generic(&name.text).map(|(listing, generic)| Written { listing, generic, subscripts, suffix })
    }

    /// `_nvars`, `_varname[j]` or `_var[j].lb`, if `expr` is such.
    pub(super) fn generic_scalar(&mut self, expr: &Expr) -> Result<Option<Scalar>> {
        let Some(written) = self.written(expr) else { return Ok(None) };
        let position = match (written.generic, written.subscripts) {
            (Generic::Count, []) => None,
            (Generic::Count, _) => bail!(expr.span, "this count takes no subscripts"),
            (_, [position]) => Some(self.scalar(position)?),
            _ => bail!(expr.span, "this name takes one subscript"),
        };
        self.numbered(&written, position, expr).map(Some)
    }

    /// If `expr` is `_varname` or its like without a subscript: the numbers, and the value for each.
    pub(super) fn whole_generic(&mut self, expr: &Expr) -> Result<Option<(Indexing, Scalar)>> {
        let is_whole = |written: &Written| written.generic != Generic::Count && written.subscripts.is_empty();
        let (Some(written), span) = (self.written(expr).filter(is_whole), expr.span) else { return Ok(None) };
        let count = Scalar::new(ScalarKind::Count(written.listing), span);
        let kind = SetKind::Range(Box::new([Scalar::number(1.0, span), count, Scalar::number(1.0, span)]));
        let numbers = self.over_set(SetExpr { kind, span, dimension: Some(1) });
        let value = self.numbered(&written, numbers.subscripts().pop(), expr)?;
        Ok(Some((numbers, value)))
    }

    fn numbered(&mut self, written: &Written, position: Option<Scalar>, expr: &Expr) -> Result<Scalar> {
        if self.variables != Variables::Values {
            bail!(expr.span, "generic names such as this can be used only in commands");
        }
        let suffix = match (written.generic, written.listing, written.suffix) {
            (Generic::Members, Listing::Constraints, None) => Some(Suffix::Dual),
            (Generic::Members, _, None) => Some(Suffix::Value),
            (Generic::Members, Listing::Variables | Listing::Constraints, Some(name)) => Some(suffix_named(name)?),
            (_, _, Some(name)) => bail!(name.span, "this name has no `.{}`", name.text),
            (_, _, None) => None,
        };
        self.uses.push(Use::Chance);
        self.context.reads_duals |= suffix.is_some_and(Suffix::is_dual);
        let numbered = |position| ScalarKind::Numbered(written.listing, Box::new(position), suffix);
        Ok(Scalar::new(position.map_or(ScalarKind::Count(written.listing), numbered), expr.span))
    }
}
