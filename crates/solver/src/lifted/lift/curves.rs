//! Expressions of one variable, relaxed as the curves that they are.

use indexmap::IndexMap;

use super::{DEEPEST_WHOLE, Facts, Lifter, Sum, Support, single};
use crate::expr::{Curvature, ExprId, Function, Node, Unary, VarId};
use crate::lifted::curves::{Formula, Shape, Univariate};
use crate::lifted::{CurveTerm, Needs};

impl Lifter<'_> {
    /// Moves each group of two or more terms in one and the same variable from `rest` to `total`.
    pub(super) fn take_curves(&mut self, rest: &mut Function, needs: Needs, total: &mut Sum) {
        let mut groups: IndexMap<VarId, Vec<(ExprId, f64)>> = IndexMap::new();
        for &(term, weight) in &rest.nonlinear {
            if let Facts { support: Support::One(variable), depth: ..=DEEPEST_WHOLE, .. } = self.facts(term) {
                groups.entry(variable).or_default().push((term, weight));
            }
        }
        groups.retain(|&variable, terms| terms.len() > 1 && !self.columns.is_binary(variable.into()));
        for (variable, mut terms) in groups {
            if terms.iter().all(|&(term, weight)| self.is_convex_where_needed(term, needs.weighted(weight))) {
                continue;
            }
            let linear = rest.linear.iter().position(|&(other, _)| other == variable);
            terms.extend(linear.map(|index| (self.dag.variable(variable), rest.linear[index].1)));
            let sum = self.dag.sum(0.0, terms.iter().copied());
            let pieces = |lifter: &mut Self| {
                let mut pieces = Sum::default();
                for &(term, weight) in &terms {
                    pieces.push_function(&lifter.expression(term, needs.weighted(weight)), weight);
                }
                pieces.normalize();
                pieces
            };
            if let Some(curve) = self.formula(sum, variable, needs, pieces) {
                total.push_function(&curve, 1.0);
                rest.nonlinear.retain(|term| !terms.contains(term));
                rest.linear.retain(|&(other, _)| other != variable);
            }
        }
    }

    fn is_convex_where_needed(&self, id: ExprId, needs: Needs) -> bool {
        let curvature = self.curvature(id);
        (!needs.under || curvature.is_convex()) && (!needs.over || curvature.is_concave())
    }

    /// Lifts a product or a composition in one variable as one curve.
    pub(super) fn whole_curve(&mut self, id: ExprId, needs: Needs) -> Option<Sum> {
        let Support::One(variable) = self.facts(id).support else { return None };
        let compound = match self.dag[id].clone() {
            Node::Product(factors) => self.special_product(&factors).is_none(),
            Node::Unary(_, argument) => !self.facts(argument).affine,
            _ => false,
        };
        if !compound || self.columns.is_binary(variable.into()) {
            return None;
        }
        self.formula(id, variable, needs, |lifter| lifter.operator(id, needs))
    }

    /// A curve of known curvature stands alone. Any other keeps its pieces, whose envelopes cost little.
    fn formula(
        &mut self,
        id: ExprId,
        variable: VarId,
        needs: Needs,
        pieces: impl FnOnce(&mut Self) -> Sum,
    ) -> Option<Sum> {
        let formula = Formula::new(&self.dag, id, self.bounds[variable.index()], self.curvature(id))?;
        let alone = formula.known_curvature() != Curvature::Unknown;
        let operation =
            CurveTerm { curve: Univariate::plain(Shape::Formula(formula.into())), argument: variable.into() };
        if alone {
            return Some(single(self.columns.define(operation, needs)));
        }
        let pieces = pieces(self);
        let result = self.columns.exactly(&pieces);
        self.columns.restate(result, operation, needs);
        Some(single(result))
    }

    /// Finds two factors that together have a shape of their own.
    pub(super) fn special_product(&mut self, factors: &[ExprId]) -> Option<Special> {
        for (first, &factor) in factors.iter().enumerate() {
            let (base, exponent) = self.dag.as_power(factor);
            for (second, &other) in factors.iter().enumerate().filter(|&(second, _)| second != first) {
                let form = match self.dag[base] {
                    Node::Unary(Unary::Log, argument) if exponent == 1.0 && argument == other => {
                        Form::Curve(Shape::Entropy, other)
                    }
                    Node::Unary(Unary::Log, argument) if exponent == 1.0 => match self.as_entropy(other, argument) {
                        Some(sum) => Form::Sum(sum),
                        None => continue,
                    },
                    Node::Unary(Unary::Abs, argument) if exponent > 0.0 && argument == other => {
                        Form::Curve(Shape::SignedPower(exponent + 1.0), other)
                    }
                    _ if exponent == -1.0 && factors.len() == 2 => match self.partial_fraction(other, base) {
                        Some(sum) => Form::Sum(sum),
                        None => continue,
                    },
                    _ => continue,
                };
                return Some(Special { positions: [first, second], form });
            }
        }
        None
    }

    /// `x^p log(k x^q)` is `v log(k) + (q / p) v log(v)` for `v = x^p`. Its factors alone have no limit at zero.
    fn as_entropy(&mut self, factor: ExprId, argument: ExprId) -> Option<ExprId> {
        let (k, power) = self.dag.as_multiple(argument);
        let [(x, p), (other, q)] = [factor, power].map(|id| self.dag.as_power(id));
        (x == other && k > 0.0 && p > 0.0 && self.facts(x).range.lo == 0.0).then(|| {
            let logarithm = self.dag.unary(Unary::Log, factor);
            let entropy = self.dag.multiply(factor, logarithm);
            self.dag.sum(0.0, [(factor, k.ln()), (entropy, q / p)])
        })
    }

    /// `(a x + b) / (c x + d)` is `a / c + (b - a d / c) / (c x + d)`, in which `x` occurs once.
    fn partial_fraction(&mut self, dividend: ExprId, divisor: ExprId) -> Option<ExprId> {
        let [above, below] = [dividend, divisor].map(|id| Function::from_expr(&self.dag, id));
        let (&[(x, a)], &[(y, c)]) = (&above.linear[..], &below.linear[..]) else { return None };
        let remainder = above.constant - a * below.constant / c;
        // A far pole would make this a small difference of two large terms.
        let near = (below.constant / c).abs() <= 1e3 * self.bounds[x.index()].magnitude();
        (x == y && above.is_linear() && below.is_linear() && remainder != 0.0 && near).then(|| {
            let reciprocal = self.dag.power(divisor, -1.0);
            self.dag.sum(a / c, [(reciprocal, remainder)])
        })
    }
}

/// Two factors of a product, and what they are together.
pub(super) struct Special {
    pub positions: [usize; 2],
    pub form: Form,
}

pub(super) enum Form {
    Curve(Shape, ExprId),
    Sum(ExprId),
}
