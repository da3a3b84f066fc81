//! Membership of a long set. A selector for each member would give no tighter LP than the set's two ends do.

use super::{Lifter, Sum};
use crate::expr::{ExprId, Function, Interval, Node, Unary};
use crate::lifted::Needs;
use crate::lifted::curves::{Distance, Shape};

/// Up to here, selectors are worth having for the cuts and the heuristics that work on binaries.
const MOST_SELECTORS: usize = 32;

impl Lifter<'_> {
    /// The least of `|v - point|`, `max(lo - v, v - hi)`, `lo - v` and `v - hi`, all in the same `v`, as one curve.
    pub(super) fn distance_to_set(&mut self, arguments: &[ExprId], needs: Needs) -> Option<Sum> {
        (arguments.len() > MOST_SELECTORS).then_some(())?;
        let mut value: Option<Function> = None;
        // What is left of the line where `id`, which is `v` or `-v` plus a constant, is at most zero.
        let mut side = |id: ExprId| {
            let mut excess = Function::from_expr(&self.dag, id);
            let constant = std::mem::take(&mut excess.constant);
            let value = value.get_or_insert_with(|| excess.clone());
            let below = (excess == *value).then_some(Interval::at_most(-constant));
            below.or_else(|| (excess == value.scaled(-1.0)).then_some(Interval::at_least(constant)))
        };
        let piece = |&id: &ExprId| match self.dag[id] {
            Node::Unary(Unary::Abs, excess) => {
                side(excess).map(|half| Interval::point(if half.lo.is_finite() { half.lo } else { half.hi }))
            }
            Node::Max(ref ends) if ends.len() == 2 => Some(side(ends[0])?.intersect(side(ends[1])?)),
            _ => side(id),
        };
        let set = Distance::new(arguments.iter().map(piece).collect::<Option<_>>()?)?;
        let value = self.function(&value?, Needs::BOTH);
        Some(self.columns.curve(Shape::Distance(set.into()), &value, needs))
    }
}
