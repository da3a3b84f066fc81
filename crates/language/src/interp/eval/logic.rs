//! Conditions.

use std::cmp::Ordering;

use rustc_hash::FxHashSet;

use super::{Evaluator, Walk};
use crate::interp::code::{Logic, LogicKind};
use crate::interp::fault::Result;
use crate::interp::text::number;
use crate::interp::value::Atom;
use crate::source::Diagnostic;
use crate::syntax::ast::Comparison;

pub fn holds(comparison: Comparison, ordering: Ordering) -> bool {
    match comparison {
        Comparison::Less => ordering.is_lt(),
        Comparison::LessEqual => ordering.is_le(),
        Comparison::Equal => ordering.is_eq(),
        Comparison::NotEqual => ordering.is_ne(),
        Comparison::GreaterEqual => ordering.is_ge(),
        Comparison::Greater => ordering.is_gt(),
    }
}

impl Evaluator {
    /// Fails unless the condition of a `check` holds.
    pub fn check(&mut self, condition: &Logic) -> Result<()> {
        if self.test(condition)? {
            return Ok(());
        }
        let remark = match &condition.kind {
            LogicKind::Compare(comparison, sides) => {
                let sides = self.key(&**sides)?;
                let shown = |side: Atom| side.as_number().map_or_else(|| self.strings.quoted(side), number::exact);
                format!("{} {} {} is false", shown(sides[0]), comparison.symbol(), shown(sides[1]))
            }
            _ => String::new(),
        };
        Err(Diagnostic::error("this check fails").label(condition.span, remark).into())
    }

    /// Stops at the first part that settles the answer, so that part may guard the others.
    pub fn test(&mut self, logic: &Logic) -> Result<bool> {
        Ok(match &logic.kind {
            LogicKind::Compare(comparison, sides) => {
                let (left, right) = (self.value(&sides[0])?, self.value(&sides[1])?);
                holds(*comparison, self.strings.compare(left, right))
            }
            LogicKind::Between(comparisons, parts) => {
                let values = self.key(&**parts)?;
                (0..2).all(|at| holds(comparisons[at], self.strings.compare(values[at], values[at + 1])))
            }
            LogicKind::In(tuple, set) => self.key(tuple).and_then(|key| self.contains(set, &key))?,
            LogicKind::Within(sets) => {
                self.set(&sets[0]).and_then(|part| self.first_outside(&part, &sets[1]))?.is_none()
            }
            LogicKind::Not(operand) => !self.test(operand)?,
            LogicKind::Chain(junction, parts) => {
                for part in parts {
                    if self.test(part)? != junction.neutral() {
                        return Ok(!junction.neutral());
                    }
                }
                junction.neutral()
            }
            LogicKind::Over(junction, indexing, body) => {
                let settles = |this: &mut Self| Ok(Some(this.test(body)?).filter(|&it| it != junction.neutral()));
                self.find(indexing, settles)?.unwrap_or(junction.neutral())
            }
            LogicKind::If(parts) => {
                let branch = if self.test(&parts[0])? { 1 } else { 2 };
                self.test(&parts[branch])?
            }
            LogicKind::AllDifferent(items) => {
                let mut seen = FxHashSet::default();
                self.values(items)?.into_iter().all(|value| seen.insert(value))
            }
            LogicKind::Iff(sides) => self.test(&sides[0])? == self.test(&sides[1])?,
        })
    }
}
