//! Maxima and choices, lifted with switches and products. No M is invented: the box supplies it, or branching does.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Lifter, Sum, single};
use crate::expr::{Curve, ExprId, Interval, Node};
use crate::lifted::Needs;
use crate::lifted::handlers::{Max, Selector};
use crate::lp::ColumnId;

/// A constant branch beyond this gets a column of its own.
const PENALTY: f64 = 1e6;

impl Lifter<'_> {
    /// The greatest of the arguments times `sign`.
    pub(super) fn greatest(&mut self, arguments: &[ExprId], sign: f64, needs: Needs) -> Sum {
        let lift = |&argument: &ExprId| {
            let lifted = self.expression(argument, needs.weighted(sign)).scaled(sign);
            self.columns.exactly(&lifted)
        };
        let arguments: Arc<[ColumnId]> = arguments.iter().map(lift).collect();
        let result = self.columns.define(Max(arguments.clone()), Needs::NONE);
        let excess = |argument: ColumnId| Sum::affine(0.0, vec![(result, 1.0), (argument, -1.0)]);
        arguments.iter().for_each(|&argument| self.columns.constrain(excess(argument), Interval::NONNEGATIVE));
        if needs.over && self.is_structured() {
            // The result exceeds the selected argument by nothing.
            let mut selectors = Vec::new();
            for (position, &argument) in arguments.iter().enumerate() {
                let selects = Selector { among: Max(arguments.clone()), position };
                let selector = self.columns.define(selects, Needs::NONE);
                let excess = self.columns.exactly(&excess(argument));
                let product = self.columns.product(selector, excess, Needs::UNDER);
                self.columns.constrain(single(product), Interval::ZERO);
                selectors.push((selector, 1.0));
            }
            self.columns.constrain(Sum::affine(0.0, selectors), Interval::ONE);
        }
        single(result)
    }

    /// `condition * then + (1 - condition) * otherwise`.
    pub(super) fn choice(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId, needs: Needs) -> Sum {
        let negation = self.dag.sum(1.0, [(condition, -1.0)]);
        let mut total = Sum::default();
        for (switch, branch) in [(condition, then), (negation, otherwise)] {
            let branch = self.guarded(branch, switch);
            let (switch, branch) = (self.expression(switch, Needs::BOTH), self.expression(branch, needs));
            if branch.linear.is_empty() {
                // `1e20 * (1 - condition)` must stay whole, or it would swallow the other branch.
                let switch =
                    if branch.constant.abs() > PENALTY { single(self.columns.exactly(&switch)) } else { switch };
                total.push_function(&switch, branch.constant);
                continue;
            }
            let (switch, (scale, branch)) = (self.columns.exactly(&switch), self.columns.multiple(&branch));
            total.linear.push((self.columns.product(switch, branch, needs.weighted(scale)), scale));
        }
        total.normalize();
        total
    }

    /// A copy of a branch that is defined everywhere while `switch` is off, and is the same while it is on:
    /// an operator that could leave its domain gets a harmless argument instead.
    fn guarded(&mut self, branch: ExprId, switch: ExprId) -> ExprId {
        let mut copies: FxHashMap<ExprId, ExprId> = FxHashMap::default();
        let (mut waiting, mut order) = (vec![branch], Vec::new());
        while let Some(id) = waiting.pop() {
            if copies.insert(id, id).is_none() && self.facts(id).partial {
                order.push(id);
                // The branches of an inner choice are guarded when its turn comes.
                match self.dag[id] {
                    Node::Choose { condition, .. } => waiting.push(condition),
                    ref node => waiting.extend(node.children()),
                }
            }
        }
        order.sort_unstable();
        for id in order {
            let node = self.dag[id].clone();
            // A guard further down may have given an argument a value that the original never has.
            let copy = match node {
                Node::Unary(operator, argument) if !operator.is_defined_on(self.facts(copies[&argument]).range) => {
                    let inside = [1.0, 0.5].into_iter().find(|&x| operator.value(x).is_finite()).unwrap_or(1.0);
                    let argument = self.unless_off(switch, copies[&argument], inside);
                    self.dag.unary(operator, argument)
                }
                Node::Power { base, exponent } if self.facts(copies[&base]).range.lo <= 0.0 => {
                    let base = self.unless_off(switch, copies[&base], 1.0);
                    self.dag.raise(base, copies[&exponent])
                }
                Node::Choose { condition, then, otherwise } => {
                    // While the switch is off, neither inner branch is taken.
                    let (on, zero) = (self.dag.multiply(switch, copies[&condition]), self.dag.constant(0.0));
                    let off = self.dag.subtract(switch, on);
                    let parts = [self.dag.choose(on, then, zero), self.dag.choose(off, otherwise, zero)];
                    self.dag.add(parts[0], parts[1])
                }
                _ => self.dag.rebuild(&node, |child| copies[&child]),
            };
            copies.insert(id, copy);
        }
        copies[&branch]
    }

    /// `value` while the switch is on, and `fallback` while it is off. The value is defined either way.
    fn unless_off(&mut self, switch: ExprId, value: ExprId, fallback: f64) -> ExprId {
        let kept = self.dag.multiply(switch, value);
        self.dag.sum(fallback, [(kept, 1.0), (switch, -fallback)])
    }
}
