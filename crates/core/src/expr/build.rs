//! Builders that keep the DAG in normal form.
//!
//! They fold constants and merge like terms, but never `x / x` or `sqrt(x) ^ 2`, whose domains would grow.
//! An operator whose constant argument is outside its domain stays a node, and evaluates to NaN.

use std::f64::consts::{FRAC_PI_2, LOG10_E, PI};

use super::{Curve, Dag, ExprId, Node, Unary, VarId, merge_terms};
use crate::numerics::data_error;

impl Dag {
    pub fn constant(&mut self, value: f64) -> ExprId {
        self.intern(Node::Constant(value))
    }

    pub fn variable(&mut self, variable: VarId) -> ExprId {
        self.intern(Node::Variable(variable))
    }

    /// `constant` plus the weighted terms.
    pub fn sum(&mut self, mut constant: f64, terms: impl IntoIterator<Item = (ExprId, f64)>) -> ExprId {
        let (mut flat, mut rounding) = (Vec::new(), data_error(constant));
        for (term, weight) in terms {
            let inner = match &self[term] {
                Node::Constant(value) => *value,
                Node::Sum { constant: inner, terms } => {
                    flat.extend(terms.iter().map(|&(term, inner)| (term, weight * inner)));
                    *inner
                }
                _ => {
                    flat.push((term, weight));
                    continue;
                }
            };
            constant += weight * inner;
            rounding += weight.abs() * data_error(inner) + inner.abs() * data_error(weight);
        }
        // Constants that cancel but for their rounding must not take a root out of its domain.
        if constant.abs() < rounding {
            constant = 0.0;
        }
        merge_terms(&mut flat);
        match flat[..] {
            [] => self.constant(constant),
            [(term, 1.0)] if constant == 0.0 => term,
            _ => self.intern(Node::Sum { constant, terms: flat.into() }),
        }
    }

    pub fn add(&mut self, left: ExprId, right: ExprId) -> ExprId {
        self.sum(0.0, [(left, 1.0), (right, 1.0)])
    }

    pub fn subtract(&mut self, left: ExprId, right: ExprId) -> ExprId {
        self.sum(0.0, [(left, 1.0), (right, -1.0)])
    }

    pub fn scale(&mut self, factor: f64, term: ExprId) -> ExprId {
        self.sum(0.0, [(term, factor)])
    }

    /// The expression as a number times an expression.
    pub fn as_multiple(&self, id: ExprId) -> (f64, ExprId) {
        match &self[id] {
            Node::Sum { constant: 0.0, terms } if terms.len() == 1 => (terms[0].1, terms[0].0),
            _ => (1.0, id),
        }
    }

    pub fn product(&mut self, factors: impl IntoIterator<Item = ExprId>) -> ExprId {
        let mut weight = 1.0;
        let mut powers = Vec::new();
        for factor in factors {
            let (multiple, factor) = self.as_multiple(factor);
            weight *= multiple;
            match &self[factor] {
                Node::Constant(value) => weight *= value,
                Node::Product(inner) => powers.extend(inner.iter().map(|&factor| self.as_power(factor))),
                _ => powers.push(self.as_power(factor)),
            }
        }
        powers.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        powers.dedup_by(|next, kept| {
            let merged = kept.1 + next.1;
            let mergeable = next.0 == kept.0 && keeps_domain(merged, [kept.1, next.1]);
            if mergeable {
                kept.1 = merged;
            }
            mergeable
        });
        let mut factors: Vec<_> = powers.into_iter().map(|(base, exponent)| self.plain_power(base, exponent)).collect();
        factors.sort_unstable();
        let product = match factors[..] {
            [] => return self.constant(weight),
            [factor] => factor,
            _ => self.intern(Node::Product(factors.into())),
        };
        self.scale(weight, product)
    }

    pub fn multiply(&mut self, left: ExprId, right: ExprId) -> ExprId {
        self.product([left, right])
    }

    pub fn divide(&mut self, dividend: ExprId, divisor: ExprId) -> ExprId {
        let reciprocal = self.power(divisor, -1.0);
        self.multiply(dividend, reciprocal)
    }

    /// A constant power.
    pub fn power(&mut self, base: ExprId, exponent: f64) -> ExprId {
        if exponent == 0.0 {
            return self.constant(1.0);
        }
        let whole = exponent.fract() == 0.0;
        let (multiple, inner) = self.as_multiple(base);
        let factor = multiple.powf(exponent);
        if inner != base && (whole || multiple > 0.0) && factor.is_normal() {
            let power = self.power(inner, exponent);
            return self.scale(factor, power);
        }
        match self[base].clone() {
            Node::Product(factors) if whole => {
                let powers: Vec<_> = factors.iter().map(|&factor| self.power(factor, exponent)).collect();
                self.product(powers)
            }
            // A fractional power of an even one is a size, as in sqrt(x^2), and does not merge.
            Node::Unary(Unary::Power(first), inner)
                if (whole || first.fract() != 0.0) && keeps_domain(first * exponent, [first, exponent]) =>
            {
                self.plain_power(inner, first * exponent)
            }
            Node::Unary(Unary::Abs, inner) if exponent % 2.0 == 0.0 => self.power(inner, exponent),
            _ => self.plain_power(base, exponent),
        }
    }

    fn plain_power(&mut self, base: ExprId, exponent: f64) -> ExprId {
        if exponent == 1.0 { base } else { self.apply(Unary::Power(exponent), base) }
    }

    /// A power whose exponent may vary.
    pub fn raise(&mut self, base: ExprId, exponent: ExprId) -> ExprId {
        match (self.as_constant(base), self.as_constant(exponent)) {
            (_, Some(exponent)) => self.power(base, exponent),
            (Some(base), _) if base > 0.0 => {
                let logarithm = self.scale(base.ln(), exponent);
                self.apply(Unary::Exp, logarithm)
            }
            _ => self.intern(Node::Power { base, exponent }),
        }
    }

    pub fn unary(&mut self, operator: Unary, argument: ExprId) -> ExprId {
        match (operator, &self[argument]) {
            (Unary::Power(exponent), _) => self.power(argument, exponent),
            (Unary::Log, &Node::Unary(Unary::Exp, inner)) => inner,
            _ => self.apply(operator, argument),
        }
    }

    fn apply(&mut self, operator: Unary, argument: ExprId) -> ExprId {
        match self.as_constant(argument).map(|argument| operator.value(argument)) {
            Some(value) if value.is_finite() => self.constant(value),
            _ => self.intern(Node::Unary(operator, argument)),
        }
    }

    pub fn log10(&mut self, argument: ExprId) -> ExprId {
        let logarithm = self.unary(Unary::Log, argument);
        self.scale(LOG10_E, logarithm)
    }

    pub fn ceil(&mut self, argument: ExprId) -> ExprId {
        let negated = self.scale(-1.0, argument);
        let floor = self.unary(Unary::Floor, negated);
        self.scale(-1.0, floor)
    }

    /// The angle of the point `(x, y)`.
    pub fn atan2(&mut self, y: ExprId, x: ExprId) -> ExprId {
        let slope = self.divide(y, x);
        let angle = self.unary(Unary::Atan, slope);
        let above = self.step(y);
        let behind = self.sum(-PI, [(angle, 1.0), (above, 2.0 * PI)]);
        let below = self.scale(-1.0, y);
        let below = self.step(below);
        let upright = self.sum(0.0, [(above, FRAC_PI_2), (below, -FRAC_PI_2)]);
        let (right, left) = (self.step(x), self.scale(-1.0, x));
        let not_ahead = self.choose(right, upright, behind);
        let left = self.step(left);
        self.choose(left, not_ahead, angle)
    }

    /// The condition `argument >= 0`, as 0 or 1.
    pub fn step(&mut self, argument: ExprId) -> ExprId {
        self.apply(Unary::Step, argument)
    }

    /// `then` where the 0-or-1 `condition` is one, and `otherwise` elsewhere.
    pub fn choose(&mut self, condition: ExprId, then: ExprId, otherwise: ExprId) -> ExprId {
        match self.as_constant(condition) {
            Some(0.0) => otherwise,
            Some(_) => then,
            None => self.intern(Node::Choose { condition, then, otherwise }),
        }
    }

    /// The least of one or more expressions.
    pub fn min(&mut self, arguments: impl IntoIterator<Item = ExprId>) -> ExprId {
        self.extreme(arguments, f64::min, Node::Min)
    }

    /// The greatest of one or more expressions.
    pub fn max(&mut self, arguments: impl IntoIterator<Item = ExprId>) -> ExprId {
        self.extreme(arguments, f64::max, Node::Max)
    }

    fn extreme(
        &mut self,
        arguments: impl IntoIterator<Item = ExprId>,
        pick: fn(f64, f64) -> f64,
        node: fn(Box<[ExprId]>) -> Node,
    ) -> ExprId {
        let kind = std::mem::discriminant(&node(Box::default()));
        let mut flat = Vec::new();
        for argument in arguments {
            if std::mem::discriminant(&self[argument]) == kind {
                flat.extend(self[argument].children());
            } else {
                flat.push(argument);
            }
        }
        let constant = flat.iter().filter_map(|&id| self.as_constant(id)).reduce(pick);
        flat.retain(|&id| self.as_constant(id).is_none());
        flat.extend(constant.map(|value| self.constant(value)));
        flat.sort_unstable();
        flat.dedup();
        if let [only] = flat[..] { only } else { self.intern(node(flat.into())) }
    }

    /// A node like `node`, on the children that `child` gives.
    pub fn rebuild(&mut self, node: &Node, child: impl Fn(ExprId) -> ExprId) -> ExprId {
        match *node {
            Node::Constant(value) => self.constant(value),
            Node::Variable(variable) => self.variable(variable),
            Node::Sum { constant, ref terms } => {
                self.sum(constant, terms.iter().map(|&(term, weight)| (child(term), weight)))
            }
            Node::Product(ref factors) => self.product(factors.iter().map(|&factor| child(factor))),
            Node::Unary(operator, argument) => self.unary(operator, child(argument)),
            Node::Power { base, exponent } => self.raise(child(base), child(exponent)),
            Node::Min(ref arguments) => self.min(arguments.iter().map(|&argument| child(argument))),
            Node::Max(ref arguments) => self.max(arguments.iter().map(|&argument| child(argument))),
            Node::Choose { condition, then, otherwise } => self.choose(child(condition), child(then), child(otherwise)),
        }
    }
}

/// Whether the power `merged` excludes the same bases as the two powers that it would replace.
fn keeps_domain(merged: f64, parts: [f64; 2]) -> bool {
    let excludes_negatives = |exponent: f64| exponent.fract() != 0.0;
    let excludes_zero = |exponent: f64| exponent < 0.0;
    merged != 0.0
        && excludes_negatives(merged) == parts.into_iter().any(excludes_negatives)
        && excludes_zero(merged) == parts.into_iter().any(excludes_zero)
}
