//! Powers, products, norms and logarithms, lowered by the orders that the analysis gives them.
//!
//! A size `|f|` that is not convex itself may have a power that is, or a convex logarithm. That *root* is lowered,
//! and then raised to the power wanted. So `sqrt(x^2 + y^2)` is the root of its sum, and needs one cone.

use super::builder::EXPONENT_ROUNDING;
use super::lower::{Limit, Lowering, affine, with_stack};
use crate::analyze::{is_affine, sum_of_squares};
use crate::backend::Affine;
use crate::expr::{ExprId, Function, Interval, Node, Unary};

/// Stands for `|f|^order`, or for `log |f|` at order zero.
#[derive(Clone, Debug)]
pub struct Root {
    value: Affine,
    order: f64,
    /// Whether only the size of `value` counts.
    signed: bool,
}

impl Root {
    fn new(value: Affine, order: f64) -> Self {
        Self { value, order, signed: false }
    }
}

/// The sign of all members, if they have one.
fn sign_of(range: Interval) -> Option<f64> {
    [1.0, -1.0].into_iter().find(|&sign| (range * sign).lo >= 0.0)
}

impl Lowering<'_> {
    /// Lowers a node of one sign through its size.
    pub fn by_size(&mut self, id: ExprId, limit: Limit) -> Option<Affine> {
        let sign = sign_of(self.shapes.range(id))?;
        let root = self.root(id, limit.through(sign), Interval::ALL)?;
        let Root { value, signed, .. } = self.raise(root, 1.0, limit.through(sign))?;
        Some(if signed { self.builder.max(&[value.scaled(-1.0), value]) } else { value }.scaled(sign))
    }

    pub fn logarithm(&mut self, argument: ExprId, limit: Limit) -> Option<Affine> {
        let root = self.root(argument, limit, Interval::NONNEGATIVE)?;
        Some(self.raise(root, 0.0, limit)?.value)
    }

    /// Lowers a row that holds one term against a number, as `x * y * z >= 1` does.
    pub fn level_set(&mut self, body: &Function, side: Interval, limit: Limit) -> Option<()> {
        let ([], &[(term, weight)]) = (&body.linear[..], &body.nonlinear[..]) else { return None };
        let weight = weight * sign_of(self.shapes.range(term))?;
        let level =
            Some(if limit == Limit::Upper { side.hi } else { side.lo } / weight).filter(|&level| level > 0.0)?;
        let limit = limit.through(weight);
        let Root { value, order, signed } = self.root(term, limit, Interval::ALL)?;
        let (level, limit) = if order == 0.0 { (level.ln(), limit) } else { (level.powf(order), limit.through(order)) };
        let sides = match limit {
            Limit::Upper if signed => Interval::within(level),
            Limit::Upper => Interval::at_most(level),
            Limit::Lower => Interval::at_least(level),
        };
        self.builder.program.add_row(value, sides);
        Some(())
    }

    /// The root that limits the node's size, where its parent is defined only on `domain`.
    fn root(&mut self, id: ExprId, limit: Limit, domain: Interval) -> Option<Root> {
        let range = self.shapes.range(id);
        if !domain.encloses(range) {
            // The root may be shared, so the parent's domain becomes a row of its own.
            let value = self.limit(id, Limit::Lower)?;
            if limit == Limit::Upper {
                self.builder.program.add_row(value.clone(), domain);
            }
            return (limit == Limit::Lower || is_affine(self.dag, id)).then(|| Root::new(value, 1.0));
        }
        if let Some(known) = self.roots.get(&(id, limit)) {
            return Some(known.clone());
        }
        let root = with_stack(|| self.new_root(id, limit))?;
        self.roots.insert((id, limit), root.clone());
        Some(root)
    }

    fn new_root(&mut self, id: ExprId, limit: Limit) -> Option<Root> {
        let order = self.shapes.orders(id)[usize::from(limit == Limit::Lower)];
        match self.dag[id] {
            Node::Unary(Unary::Abs, argument) => self.root(argument, limit, Interval::ALL),
            Node::Unary(Unary::Exp, argument) => Some(Root::new(self.limit(argument, limit)?, 0.0)),
            Node::Unary(Unary::Power(exponent), base) => {
                let domain = if exponent.fract() == 0.0 { Interval::ALL } else { Interval::NONNEGATIVE };
                let root = self.root(base, limit.through(exponent), domain)?;
                let value = if root.order == 0.0 { root.value.scaled(exponent) } else { root.value };
                Some(Root { value, order: root.order / exponent, signed: root.signed })
            }
            Node::Product(ref factors) if !self.is_perspective(factors) => self.product_root(factors, limit),
            Node::Sum { constant, ref terms } if order.is_finite() && order != 1.0 => {
                self.norm_root(id, order).or_else(|| self.sum_root(constant, terms, order, limit))
            }
            _ => match sign_of(self.shapes.range(id)) {
                Some(sign) => Some(Root::new(self.limit(id, limit.through(sign))?.scaled(sign), 1.0)),
                None if limit == Limit::Upper && is_affine(self.dag, id) => {
                    Some(Root { value: self.limit(id, limit)?, order: 1.0, signed: true })
                }
                None => None,
            },
        }
    }

    fn norm_root(&mut self, id: ExprId, order: f64) -> Option<Root> {
        let function = (order == 0.5).then(|| Function::from_expr(self.dag, id))?;
        let parts = sum_of_squares(self.dag, &function)?.into_norm()?;
        Some(Root::new(self.builder.norm(parts.into_iter().map(affine).collect()), order))
    }

    /// Minkowski's inequality: a sum of terms of one sign has any order that all of them have.
    fn sum_root(&mut self, constant: f64, terms: &[(ExprId, f64)], order: f64, limit: Limit) -> Option<Root> {
        let ranges = terms.iter().map(|&(term, weight)| self.shapes.range(term) * weight);
        sign_of(ranges.fold(Interval::point(constant), Interval::hull))?;
        let weighted = |value: Affine, weight: f64| match order {
            0.0 => value.plus(&weight.abs().ln().into(), 1.0),
            _ => value.scaled(weight.abs().powf(order)),
        };
        let one = Affine::from(if order == 0.0 { 0.0 } else { 1.0 });
        let mut parts = Vec::from_iter((constant != 0.0).then(|| weighted(one, constant)));
        for &(term, weight) in terms {
            let root = self.root(term, limit, Interval::ALL)?;
            parts.push(weighted(self.raise(root, order, limit)?.value, weight));
        }
        let value =
            if order == 0.0 { self.builder.log_sum_exp(&parts) } else { self.builder.power_sum(parts, order.recip()) };
        Some(Root::new(value, order))
    }

    /// Hölder's inequality: the reciprocals of the factors' orders add up.
    fn product_root(&mut self, factors: &[ExprId], limit: Limit) -> Option<Root> {
        let roots: Vec<_> =
            factors.iter().map(|&factor| self.root(factor, limit, Interval::ALL)).collect::<Option<_>>()?;
        if roots.iter().any(|root| root.order == 0.0) {
            let logarithms: Vec<_> =
                roots.into_iter().map(|root| self.raise(root, 0.0, limit)).collect::<Option<_>>()?;
            return Some(Root::new(Affine::sum(0.0, logarithms.iter().map(|root| (&root.value, 1.0))), 0.0));
        }
        let degree: f64 = roots.iter().map(|root| root.order.recip()).sum();
        match roots.iter().filter(|root| limit.sign() * root.order > 0.0).count() {
            0 => {}
            1 if limit.sign() * degree > EXPONENT_ROUNDING => {}
            _ => return None,
        }
        let factors: Vec<_> = roots.into_iter().map(|root| (root.value, (root.order * degree).recip())).collect();
        Some(Root::new(self.builder.monomial(&factors), degree.recip()))
    }

    /// The root of another order, which for an upper limit can only be a higher one.
    fn raise(&mut self, root: Root, order: f64, limit: Limit) -> Option<Root> {
        let value = match (root.order, order) {
            (from, to) if (from - to).abs() <= EXPONENT_ROUNDING * to.abs() => return Some(Root { order, ..root }),
            (from, to) if limit.sign() * (to - from) < 0.0 => return None,
            (0.0, to) => self.builder.exp(root.value.scaled(to)),
            (from, 0.0) => self.builder.log(root.value).scaled(from.recip()),
            (from, to) => self.builder.monomial(&[(root.value, to / from)]),
        };
        Some(Root::new(value, order))
    }
}
