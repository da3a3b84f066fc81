//! Rewrites quotients and logarithms of exponentials, whose parts overflow long before they do.

use rustc_hash::FxHashMap;

use super::{Dag, ExprId, Interval, Node, Unary};

/// An exponential whose argument stays within this is far from the ends of floating point.
const TAME: Interval = Interval::within(300.0);

impl Dag {
    /// Adds a form without overflow of each node that has one, and maps every node to that form or to itself.
    /// `None` if no node needs it over the box.
    pub fn without_overflow(&mut self, bounds: &[Interval]) -> Option<FxHashMap<ExprId, ExprId>> {
        let is_exponential = |node: &Node| matches!(node, Node::Unary(Unary::Exp, _));
        self.iter().any(|(_, node)| is_exponential(node)).then_some(())?;
        let ranges = self.enclosures(bounds);
        let mut copies = FxHashMap::default();
        for id in ExprId::range(ranges.len()) {
            let node = self[id].clone();
            let stable = match node {
                Node::Unary(Unary::Log, sum) if self.may_overflow(sum, &ranges) => self.logarithm(copies[&sum]),
                Node::Product(ref factors) => self.share_of_exponentials(factors, &ranges, &copies),
                _ => None,
            };
            let is_changed = node.children().iter().any(|child| copies[child] != *child);
            let copy = stable.or_else(|| is_changed.then(|| self.rebuild(&node, |child| copies[&child])));
            copies.insert(id, copy.unwrap_or(id));
        }
        copies.iter().any(|(id, copy)| id != copy).then_some(copies)
    }

    fn may_overflow(&self, sum: ExprId, ranges: &[Interval]) -> bool {
        let is_wild = |term: &(ExprId, f64)| match self[term.0] {
            Node::Unary(Unary::Exp, power) => !TAME.encloses(ranges[power.index()]),
            _ => false,
        };
        matches!(&self[sum], Node::Sum { terms, .. } if terms.iter().any(is_wild))
    }

    /// The logarithm of a positive sum of exponentials, by `log(e^a + e^b) = a + softplus(b - a)`.
    /// The total so far takes the place of `b`, in which that rises, so its convexity shows.
    fn logarithm(&mut self, sum: ExprId) -> Option<ExprId> {
        let Node::Sum { constant, terms } = self[sum].clone() else { return None };
        let mut powers = Vec::new();
        for &(term, weight) in &terms {
            let (Node::Unary(Unary::Exp, power), true) = (&self[term], weight > 0.0) else { return None };
            powers.push(self.sum(weight.ln(), [(*power, 1.0)]));
        }
        powers.extend((constant > 0.0).then(|| self.constant(constant.ln())));
        powers.into_iter().filter(|_| constant >= 0.0).reduce(|total, power| {
            let excess = self.subtract(total, power);
            let softened = self.unary(Unary::Softplus, excess);
            self.add(power, softened)
        })
    }

    /// `e^a / sum` as `e^(a - log(sum))`, with any further factors.
    fn share_of_exponentials(
        &mut self,
        factors: &[ExprId],
        ranges: &[Interval],
        copies: &FxHashMap<ExprId, ExprId>,
    ) -> Option<ExprId> {
        let above = factors.iter().position(|factor| matches!(self[copies[factor]], Node::Unary(Unary::Exp, _)))?;
        let below = factors.iter().position(|&factor| {
            let (sum, exponent) = self.as_power(factor);
            exponent < 0.0 && self.may_overflow(sum, ranges)
        })?;
        let Node::Unary(_, power) = self[copies[&factors[above]]] else { return None };
        let (sum, exponent) = self.as_power(factors[below]);
        let logarithm = self.logarithm(copies[&sum])?;
        let power = self.sum(0.0, [(power, 1.0), (logarithm, exponent)]);
        let share = self.unary(Unary::Exp, power);
        let others = (0..factors.len()).filter(|&at| at != above && at != below).map(|at| copies[&factors[at]]);
        Some(self.product(others.chain([share])))
    }
}
