//! Entropies and the perspectives of `exp` and `log`, lowered to exponential cones.

use std::collections::BTreeMap;

use super::lower::{Limit, Lowering, affine};
use crate::analyze::is_affine;
use crate::backend::Affine;
use crate::expr::{ExprId, Function, Node, Unary, merge_terms};

/// `scale * log(multiple * product of affine bases to their exponents)`.
struct Entropy {
    scale: ExprId,
    multiple: f64,
    powers: Vec<(ExprId, f64)>,
}

impl Lowering<'_> {
    /// The product as an affine `scale` that is not negative, times `exp` or `log` of an argument.
    fn scaled_curve(&self, factors: &[ExprId]) -> Option<(ExprId, Unary, ExprId)> {
        let &[first, second] = factors else { return None };
        [(first, second), (second, first)].into_iter().find_map(|(scale, curve)| match self.dag[curve] {
            Node::Unary(operator @ (Unary::Exp | Unary::Log), argument) if is_affine(self.dag, scale) => {
                (self.shapes.range(scale).lo >= 0.0).then_some((scale, operator, argument))
            }
            _ => None,
        })
    }

    fn entropy(&self, id: ExprId) -> Option<Entropy> {
        let Node::Product(factors) = &self.dag[id] else { return None };
        let (scale, Unary::Log, argument) = self.scaled_curve(factors)? else { return None };
        let (multiple, argument) = self.dag.as_multiple(argument);
        let factors = if let Node::Product(factors) = &self.dag[argument] { &factors[..] } else { &[argument] };
        let powers: Vec<_> = factors.iter().map(|&factor| self.dag.as_power(factor)).collect();
        // A lone base is kept positive by the logarithm, but two may both be negative.
        let positive = |base: ExprId| self.shapes.range(base).lo >= 0.0 || powers == [(base, 1.0)];
        let fits = multiple > 0.0 && powers.iter().all(|&(base, _)| is_affine(self.dag, base) && positive(base));
        fits.then_some(Entropy { scale, multiple, powers })
    }

    pub fn is_entropy(&self, id: ExprId) -> bool {
        self.entropy(id).is_some()
    }

    /// Takes the terms `t * log(a)` out of the function, and returns weighted values that stand for them.
    ///
    /// Each is `t log(a / t) - t log(1 / t)`, and the second parts are gathered, since they may cancel.
    pub fn take_entropies(&mut self, function: &mut Function, limit: Limit) -> Option<Vec<(Affine, f64)>> {
        let (mut parts, mut groups) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        function.nonlinear.retain(|&(term, weight)| {
            let Some(Entropy { scale, multiple, powers }) = self.entropy(term) else { return true };
            parts.push((self.plain(scale), weight * multiple.ln()));
            let group = groups.entry(scale).or_default();
            for (base, exponent) in powers {
                group.push((None, -weight * exponent));
                group.extend((base != scale).then_some((Some(base), weight * exponent)));
            }
            false
        });
        for (scale, mut group) in groups {
            merge_terms(&mut group);
            for (base, weight) in group {
                (limit.through(weight) == Limit::Lower).then_some(())?;
                let argument = base.map_or(1.0.into(), |base| self.plain(base));
                parts.push((self.builder.scaled_log(argument, self.plain(scale)), weight));
            }
        }
        Some(parts)
    }

    pub fn is_perspective(&self, factors: &[ExprId]) -> bool {
        self.scaled_curve(factors).is_some_and(|(scale, _, argument)| self.cleared(argument, scale).is_some())
    }

    /// Lowers `t * exp(a / t)` or `t * log(a / t)`, where the quotient may be written as a sum.
    pub fn perspective(&mut self, factors: &[ExprId], limit: Limit) -> Option<Affine> {
        let (scale, operator, argument) = self.scaled_curve(factors)?;
        let (argument, scale) = (self.cleared(argument, scale)?, self.plain(scale));
        match (operator, limit) {
            (Unary::Exp, Limit::Upper) => Some(self.builder.scaled_exp(argument, scale)),
            (Unary::Log, Limit::Lower) => Some(self.builder.scaled_log(argument, scale)),
            _ => None,
        }
    }

    /// The node times `scale`, if that is affine.
    fn cleared(&self, id: ExprId, scale: ExprId) -> Option<Affine> {
        let quotient = Some(Function::from_expr(self.dag, id)).filter(|quotient| quotient.linear.is_empty())?;
        let divides = |factor: ExprId| self.dag.as_power(factor) == (scale, -1.0);
        quotient.nonlinear.iter().try_fold(self.plain(scale).scaled(quotient.constant), |sum, &(term, weight)| {
            let dividend = match &self.dag[term] {
                _ if divides(term) => 1.0.into(),
                Node::Product(factors) => match factors[..] {
                    [above, below] | [below, above] if divides(below) && is_affine(self.dag, above) => {
                        self.plain(above)
                    }
                    _ => return None,
                },
                _ => return None,
            };
            Some(sum.plus(&dividend, weight))
        })
    }

    fn plain(&self, id: ExprId) -> Affine {
        affine(Function::from_expr(self.dag, id))
    }
}
