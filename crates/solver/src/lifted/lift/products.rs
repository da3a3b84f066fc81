//! Products: multiplied out where that shows structure, then chained in pairs.

use super::curves::{Form, Special};
use super::{Lifter, Sum, Support, single};
use crate::expr::{Curve, ExprId, Interval, Node, Unary};
use crate::lifted::curves::Shape;
use crate::lifted::handlers::ConeSlice;
use crate::lifted::{Needs, Product};
use crate::lp::ColumnId;

/// A factor as a multiple of a column.
#[derive(Clone, Copy)]
struct Factor {
    column: ColumnId,
    /// The column that this one is the reciprocal of, times a number.
    divisor: Option<(f64, ColumnId)>,
}

impl Lifter<'_> {
    pub(super) fn product(&mut self, factors: &[ExprId], needs: Needs) -> Sum {
        if self.is_structured()
            && let Some(sum) = self.multiplied_out(factors)
        {
            return self.expression(sum, needs);
        }
        let ranges: Vec<_> = factors.iter().map(|&factor| self.facts(factor).range).collect();
        let needs_of = |positions: &[usize]| {
            let others = ranges.iter().enumerate().filter(|(position, _)| !positions.contains(position));
            needs.times(others.fold(Interval::ONE, |product, (_, &range)| product * range))
        };
        let special = self.special_product(factors);
        let taken = special.as_ref().map_or(&[][..], |special| &special.positions).to_vec();
        let mut lifted = Vec::new();
        if let Some(Special { positions, form }) = special {
            let function = match form {
                Form::Sum(sum) => self.expression(sum, needs_of(&positions)),
                Form::Curve(shape, argument) => {
                    let argument = self.expression(argument, Needs::BOTH);
                    self.columns.curve(shape, &argument, needs_of(&positions))
                }
            };
            if factors.len() == 2 {
                return function;
            }
            lifted.push((function, None));
        }
        for (position, &factor) in factors.iter().enumerate().filter(|(position, _)| !taken.contains(position)) {
            let needs = needs_of(&[position]);
            let divisor = match self.dag.as_power(factor) {
                (base, -1.0) if self.is_structured() => Some(self.expression(base, needs | needs.flipped())),
                _ => None,
            };
            lifted.push((self.expression(factor, needs), divisor));
        }
        let product = self.chain(&lifted, needs);
        self.bound_shares(factors, &product);
        if self.is_structured() && taken.is_empty() {
            self.restate_in_logarithms(factors, &product, needs);
        }
        product
    }

    /// Holds a product between multiples of its other factors, if two of them form a share whose divisor can vanish.
    fn bound_shares(&mut self, factors: &[ExprId], product: &Sum) {
        for (below, &reciprocal) in factors.iter().enumerate() {
            let (divisor, -1.0) = self.dag.as_power(reciprocal) else { continue };
            for (above, &dividend) in factors.iter().enumerate().filter(|&(above, _)| above != below) {
                let Some(share) = self.share(dividend, divisor) else { continue };
                let rest = factors.iter().enumerate().filter(|&(position, _)| position != below && position != above);
                let rest = self.dag.product(rest.map(|(_, &factor)| factor));
                let range = self.facts(rest).range;
                if range.straddles(0.0) {
                    continue;
                }
                let (rest, sign) = (self.expression(rest, Needs::NONE), if range.lo < 0.0 { -1.0 } else { 1.0 });
                for (end, side) in [(share.lo, Interval::NONNEGATIVE), (share.hi, Interval::NONPOSITIVE)] {
                    let mut excess = product.clone();
                    excess.push_function(&rest, -end);
                    excess.normalize();
                    self.columns.constrain(excess, side * sign);
                }
            }
        }
    }

    /// `(3a + b) / (a + b)` for `a, b >= 0` is a mean of 3 and 1, even next to 0/0, where intervals know nothing.
    fn share(&mut self, dividend: ExprId, divisor: ExprId) -> Option<Interval> {
        let Node::Sum { constant: 0.0, terms } = self.dag[divisor].clone() else { return None };
        let parts = match self.dag[dividend] {
            Node::Sum { constant: 0.0, ref terms } => terms.to_vec(),
            _ => vec![(dividend, 1.0)],
        };
        let weight_in =
            |terms: &[(ExprId, f64)], id| terms.binary_search_by_key(&id, |term| term.0).ok().map(|at| terms[at].1);
        let is_mean = parts.iter().all(|part| weight_in(&terms, part.0).is_some())
            && terms.iter().all(|&(term, weight)| (self.facts(term).range * weight).lo == 0.0);
        let ratios =
            terms.iter().map(|&(term, weight)| Interval::point(weight_in(&parts, term).unwrap_or(0.0)) / weight);
        is_mean.then(|| ratios.fold(Interval::EMPTY, Interval::hull))
    }

    /// One variable times a sum, as a sum of products: these combine with other rows' and have tighter envelopes.
    fn multiplied_out(&mut self, factors: &[ExprId]) -> Option<ExprId> {
        let &[first, second] = factors else { return None };
        [(first, second), (second, first)].into_iter().find_map(|(simple, sum)| {
            let facts = self.facts(simple);
            let Node::Sum { constant, terms } = self.dag[sum].clone() else { return None };
            // A sum that the box keeps from zero only as a whole would lose that knowledge.
            let open = terms.iter().any(|&(term, _)| !self.facts(term).range.is_bounded());
            if !facts.affine || facts.support == Support::Several || (open && self.facts(sum).range.is_bounded()) {
                return None;
            }
            let products: Vec<_> =
                terms.iter().map(|&(term, weight)| (self.dag.multiply(simple, term), weight)).collect();
            Some(self.dag.sum(0.0, products.into_iter().chain([(simple, constant)])))
        })
    }

    /// Multiplies lifted factors in pairs: first a pair that already has a column, and switches last.
    fn chain(&mut self, lifted: &[(Sum, Option<Sum>)], needs: Needs) -> Sum {
        let mut weight = 1.0;
        let mut factors = Vec::new();
        for (function, divisor) in lifted {
            let (scale, column) = self.columns.multiple(function);
            let divisor = divisor.as_ref().map(|divisor| self.columns.multiple(divisor));
            weight *= scale;
            factors.push(Factor { column, divisor: divisor.map(|(factor, column)| (factor * scale, column)) });
        }
        factors.sort_by_key(|factor| (self.columns.is_binary(factor.column), factor.divisor.is_some()));
        // Only a short product is searched for a known pair, since the search is quadratic.
        let pairs = (0..factors.len().min(8)).flat_map(|second| (0..second).map(move |first| (first, second)));
        if let Some((first, second)) =
            pairs.into_iter().find(|&(a, b)| self.columns.has_product(factors[a].column, factors[b].column))
        {
            factors[..=first].rotate_right(1);
            factors[1..=second].rotate_right(1);
        }

        let mut remaining = vec![Interval::point(weight); factors.len()];
        for position in (1..factors.len()).rev() {
            remaining[position - 1] = remaining[position] * self.columns.bounds(factors[position].column);
        }
        let mut product = factors[0].column;
        for (factor, &rest) in factors.iter().zip(&remaining).skip(1) {
            let dividend = product;
            product = self.columns.product(dividend, factor.column, needs.times(rest));
            if let Some((scale, divisor)) = factor.divisor {
                self.restate_quotient(product, divisor, single(dividend).scaled(1.0 / scale), needs.times(rest));
            }
        }
        single(product).scaled(weight)
    }

    /// A quotient times its divisor is its dividend, which has other envelopes than dividend times reciprocal.
    fn restate_quotient(&mut self, quotient: ColumnId, divisor: ColumnId, dividend: Sum, needs: Needs) {
        if quotient == divisor {
            return;
        }
        let needs = needs.flipped().times(self.columns.bounds(divisor));
        let dividend = self.columns.exactly(&dividend);
        self.columns.restate(dividend, Product(divisor, quotient), needs);
    }

    /// The logarithm of a product of positive powers is linear in the bases' logarithms, which monomials share.
    pub(super) fn restate_in_logarithms(&mut self, factors: &[ExprId], product: &Sum, needs: Needs) {
        let powers: Vec<_> = factors.iter().map(|&factor| self.dag.as_power(factor)).collect();
        let positive = powers.iter().all(|&(base, _)| self.facts(base).range.lo > 0.0);
        let plain = powers.iter().filter(|&&(_, exponent)| exponent.abs() == 1.0).count();
        if !positive || needs == Needs::NONE || (powers.len() == 2 && plain == 2) {
            return;
        }
        let mut balance = self.columns.curve(Shape::Operator(Unary::Log), product, needs.flipped());
        for (base, exponent) in powers {
            let logarithm = self.dag.unary(Unary::Log, base);
            balance.push_function(&self.expression(logarithm, needs.weighted(exponent)), -exponent);
        }
        balance.normalize();
        self.columns.constrain(balance, Interval::ZERO);
    }

    /// Lifts `root^2 / divisor`, both affine, as a slice of a cone.
    pub(super) fn square_over(&mut self, id: ExprId, needs: Needs) -> Option<Sum> {
        let Node::Product(ref factors) = self.dag[id] else { return None };
        let &[first, second] = &factors[..] else { return None };
        let (root, divisor) = match (self.dag.as_power(first), self.dag.as_power(second)) {
            ((root, 2.0), (divisor, -1.0)) | ((divisor, -1.0), (root, 2.0)) => (root, divisor),
            _ => return None,
        };
        let positive = Unary::SQRT.domain().encloses(self.facts(divisor).range);
        if !(positive && needs == Needs::UNDER && self.facts(root).affine && self.facts(divisor).affine) {
            return None;
        }
        let (scale, root) = self.columns.multiple(&self.affine(root));
        let divisor = self.columns.exactly(&self.affine(divisor));
        Some(single(self.columns.define(ConeSlice { root, divisor }, needs)).scaled(scale * scale))
    }
}
