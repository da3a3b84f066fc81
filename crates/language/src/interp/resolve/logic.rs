//! Conditions.

use super::{Resolver, Sort, items};
use crate::interp::code::{Junction, Logic, LogicKind, Scalar};
use crate::interp::fault::{Result, bail};
use crate::source::Span;
use crate::syntax::ast::{Comparison, Expr, ExprKind, Iteration};

impl Resolver<'_> {
    pub(super) fn logic(&mut self, expr: &Expr) -> Result<Logic> {
        let span = expr.span;
        let kind = match &expr.kind {
            ExprKind::Compare(comparison, left, right) => self.comparison(*comparison, left, right, span)?,
            ExprKind::Between(parts, comparisons) => {
                let parts = [self.scalar(&parts[0])?, self.scalar(&parts[1])?, self.scalar(&parts[2])?];
                LogicKind::Between(*comparisons, Box::new(parts))
            }
            ExprKind::In(member, set) => {
                let tuple = match items(member) {
                    [single] => vec![self.scalar(single)?],
                    several => self.data_only("a tuple", |this| this.each(several, Self::scalar))?,
                };
                let set = self.set_in_loop(set)?;
                set.expect_dimension(tuple.len(), member.span)?;
                LogicKind::In(tuple, Box::new(set))
            }
            ExprKind::Within(part, whole) => {
                let (part, whole) = (self.set_in_loop(part)?, self.set_in_loop(whole)?);
                part.common_dimension(&whole)?;
                LogicKind::Within(Box::new([part, whole]))
            }
            ExprKind::Not(operand) => LogicKind::Not(Box::new(self.logic(operand)?)),
            ExprKind::And(parts) => LogicKind::Chain(Junction::All, self.each(parts, Self::logic)?),
            ExprKind::Or(parts) => LogicKind::Chain(Junction::Any, self.each(parts, Self::logic)?),
            ExprKind::Implies { condition, then, otherwise } => self.implication(condition, then, otherwise, span)?,
            ExprKind::If { condition, then, otherwise } if self.sort(then) == Sort::Logic => {
                self.implication(condition, then, otherwise, span)?
            }
            ExprKind::Iff(left, right) => LogicKind::Iff(Box::new([self.logic(left)?, self.logic(right)?])),
            ExprKind::AllDifferent(items) => LogicKind::AllDifferent(self.arguments(items)?),
            ExprKind::Complements(left, right) => self.complementarity(left, right, span)?,
            ExprKind::Iterated(iteration @ (Iteration::Exists | Iteration::Forall), indexing, body) => {
                let junction = if *iteration == Iteration::Forall { Junction::All } else { Junction::Any };
                self.scoped(|this| {
                    Ok(LogicKind::Over(junction, Box::new(this.indexing(indexing)?), Box::new(this.logic(body)?)))
                })?
            }
            _ if self.sort(expr) == Sort::Set => bail!(span, "this is a set, but a condition is needed here"),
            _ => LogicKind::Compare(Comparison::NotEqual, Box::new([self.scalar(expr)?, Scalar::number(0.0, span)])),
        };
        Ok(Logic::new(kind, span))
    }

    /// Tuples are equal if all their items are.
    fn comparison(&mut self, comparison: Comparison, left: &Expr, right: &Expr, span: Span) -> Result<LogicKind> {
        let junction = match comparison {
            Comparison::Equal => Some(Junction::All),
            Comparison::NotEqual => Some(Junction::Any),
            _ => None,
        };
        let (lefts, rights) = (items(left), items(right));
        if let Some(junction) = junction.filter(|_| lefts.len() > 1 && lefts.len() == rights.len()) {
            let compare = |(left, right)| Ok(Logic::new(self.comparison(comparison, left, right, span)?, span));
            return Ok(LogicKind::Chain(junction, lefts.iter().zip(rights).map(compare).collect::<Result<_>>()?));
        }
        Ok(LogicKind::Compare(comparison, Box::new([self.scalar(left)?, self.scalar(right)?])))
    }

    /// Of two inequalities, both hold and one is tight. An expression beside a range is zero inside it, at least zero
    /// at its lower end, and at most zero at its upper end.
    fn complementarity(&mut self, left: &Expr, right: &Expr, span: Span) -> Result<LogicKind> {
        let (paired, other) = if self.sort(left) == Sort::Logic { (left, right) } else { (right, left) };
        let zero = Expr { kind: ExprKind::Number(0.0), span: other.span };
        let is_plain = self.sort(other) == Sort::Scalar;
        // A clause holds if the first of one of its pairs is at most the second.
        let clauses = match (&paired.kind, ascending(paired).as_slice(), ascending(other).as_slice()) {
            (_, &[a, b], &[c, d]) => vec![vec![[a, b]], vec![[c, d]], vec![[b, a], [d, c]]],
            (_, &[lower, body, upper], _) if is_plain => vec![
                vec![[lower, body]],
                vec![[body, upper]],
                vec![[body, lower], [other, &zero]],
                vec![[upper, body], [&zero, other]],
            ],
            (ExprKind::Compare(Comparison::Equal, ..), ..) if is_plain => {
                self.scalar(other)?;
                return Ok(self.logic(paired)?.kind);
            }
            _ => bail!(span, "`complements` joins two inequalities, or an expression and a range or an equation"),
        };
        let mut parts = Vec::new();
        for clause in clauses {
            let at_most = |[low, high]: [&Expr; 2]| {
                Ok(Logic::new(self.comparison(Comparison::LessEqual, low, high, span)?, span))
            };
            let mut choices = clause.into_iter().map(at_most).collect::<Result<Vec<_>>>()?;
            let is_single = choices.len() == 1;
            parts.push(if is_single {
                choices.remove(0)
            } else {
                Logic::new(LogicKind::Chain(Junction::Any, choices), span)
            });
        }
        Ok(LogicKind::Chain(Junction::All, parts))
    }

    fn implication(
        &mut self,
        test: &Expr,
        then: &Expr,
        otherwise: &Option<Box<Expr>>,
        span: Span,
    ) -> Result<LogicKind> {
        let (test, then) = (self.logic(test)?, self.logic(then)?);
        let otherwise = match otherwise {
            Some(otherwise) => self.logic(otherwise)?,
            None => Logic::new(LogicKind::Chain(Junction::All, Vec::new()), span),
        };
        Ok(LogicKind::If(Box::new([test, then, otherwise])))
    }
}

/// The sides of a single or a double inequality, the least first; of anything else, none.
fn ascending(expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::Compare(Comparison::LessEqual, low, high)
        | ExprKind::Compare(Comparison::GreaterEqual, high, low) => {
            vec![low, high]
        }
        ExprKind::Between(sides, [Comparison::LessEqual, Comparison::LessEqual]) => sides.iter().collect(),
        ExprKind::Between(sides, [Comparison::GreaterEqual, Comparison::GreaterEqual]) => sides.iter().rev().collect(),
        _ => Vec::new(),
    }
}
