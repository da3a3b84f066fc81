//! Perspectives: for an affine `t >= 0`, `t * g(x / t)` has the curvature of `g`.
//!
//! An expression is read as a function of the ratios `a / t`, for affine `a`, and the usual rules are applied to that.
//! Since `1 / t` is such a ratio, this also covers `x * log(x)` and the relative entropy.

use std::collections::BTreeMap;

use super::DATA_ROUNDING;
use super::quadratic::is_affine;
use super::shape::{Shape, both, times_sign};
use super::shapes::{Shapes, compose, proportion};
use crate::expr::{Curvature, Dag, ExprId, Function, Interval, Node, Unary};

/// The most nodes that are read for one product.
const VISITS: u32 = 200;

/// The curvature of a product that is a perspective along one of its factors.
pub fn curvature(dag: &Dag, shapes: &Shapes, factors: &[ExprId]) -> Curvature {
    if factors.iter().all(|&factor| is_affine(dag, dag.as_power(factor).0)) {
        return Curvature::Unknown;
    }
    let along = |(position, &scale): (usize, &ExprId)| {
        let rest = [&factors[..position], &factors[position + 1..]].concat();
        Some(times_sign(Ratios::new(dag, shapes, scale)?.product(&rest).curvature, shapes.range(scale)))
    };
    let mut found = factors.iter().enumerate().filter_map(along);
    found.find(|&curvature| curvature != Curvature::Unknown).unwrap_or(Curvature::Unknown)
}

/// The curvature of the terms `t * log(a)`, taken together for each `t`, and the other terms.
pub fn entropies(dag: &Dag, shapes: &Shapes, terms: &[(ExprId, f64)]) -> (Curvature, Vec<(ExprId, f64)>) {
    let (mut groups, mut others) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
    for &(term, weight) in terms {
        match dag[term].children()[..] {
            [a, b] if matches!(dag[term], Node::Product(_)) && [a, b].iter().any(|&id| logged(dag, id).is_some()) => {
                let (scale, logarithm) = if logged(dag, b).is_some() { (a, b) } else { (b, a) };
                groups.entry(scale).or_default().push((logarithm, weight));
            }
            _ => others.push((term, weight)),
        }
    }
    let curvatures = groups.iter().map(|(&scale, terms)| match Ratios::new(dag, shapes, scale) {
        Some(mut ratios) => times_sign(ratios.sum(Interval::ALL, 0.0, terms).curvature, shapes.range(scale)),
        None => Curvature::Unknown,
    });
    (curvatures.fold(Curvature::Linear, both), others)
}

/// The argument, if the node is the logarithm of an affine one.
fn logged(dag: &Dag, id: ExprId) -> Option<ExprId> {
    match dag[id] {
        Node::Unary(Unary::Log, argument) if is_affine(dag, argument) => Some(argument),
        _ => None,
    }
}

/// Reads expressions as functions of the ratios to the size of an affine scale that keeps its sign.
struct Ratios<'a> {
    dag: &'a Dag,
    shapes: &'a Shapes,
    scale: Function,
    range: Interval,
    visits: u32,
}

impl<'a> Ratios<'a> {
    fn new(dag: &'a Dag, shapes: &'a Shapes, scale: ExprId) -> Option<Self> {
        let range = shapes.range(scale);
        (is_affine(dag, scale) && !range.straddles(0.0) && range != Interval::ZERO).then(|| {
            let scale = Function::from_expr(dag, scale).scaled(if range.hi > 0.0 { 1.0 } else { -1.0 });
            Self { dag, shapes, scale, range: range.abs(), visits: 0 }
        })
    }

    fn ratio(&self, above: ExprId) -> Shape {
        let function = Function::from_expr(self.dag, above);
        let shifts_alike = |ratio: &f64| {
            (function.constant - ratio * self.scale.constant).abs() <= DATA_ROUNDING * function.constant.abs()
        };
        match proportion(&function, &self.scale).filter(shifts_alike) {
            Some(ratio) => Shape::fixed(Interval::point(ratio)),
            None => Shape::linear(self.shapes.range(above) / self.range),
        }
    }

    fn reciprocal(&self) -> Shape {
        Shape::linear(self.range.recip())
    }

    fn shape(&mut self, id: ExprId) -> Shape {
        let (dag, plain) = (self.dag, self.shapes.shape(id));
        self.visits += 1;
        match &dag[id] {
            _ if self.visits > VISITS => Shape::unknown(plain.range),
            Node::Constant(_) => plain,
            _ if is_affine(dag, dag.as_power(id).0) => self.product(&[id]),
            Node::Product(factors) => self.product(factors),
            Node::Sum { constant, terms } => self.sum(plain.range, *constant, terms),
            node => compose(node, plain.range, |child| self.shape(child)),
        }
    }

    /// A power `a^p` is `(a / t)^p * t^p`, and the powers of `t` are gathered.
    fn product(&mut self, factors: &[ExprId]) -> Shape {
        let (mut parts, mut degree) = (Vec::new(), 0.0);
        for &factor in factors {
            let (base, exponent) = self.dag.as_power(factor);
            if !is_affine(self.dag, base) {
                parts.push(self.shape(factor));
                continue;
            }
            degree += exponent;
            parts.push(self.ratio(base).power(exponent));
        }
        if degree.abs() > DATA_ROUNDING {
            parts.push(self.reciprocal().power(-degree));
        }
        Shape::product(factors.iter().fold(Interval::ONE, |range, &factor| range * self.shapes.range(factor)), &parts)
    }

    /// A logarithm `log(a)` is `log(a / t) + log(t)`, and the logarithms of `t` are gathered.
    fn sum(&mut self, range: Interval, constant: f64, terms: &[(ExprId, f64)]) -> Shape {
        let (mut parts, mut gathered) = (Vec::new(), 0.0);
        for &(term, weight) in terms {
            let Some(argument) = logged(self.dag, term) else {
                parts.push((self.shape(term), weight));
                continue;
            };
            gathered += weight;
            parts.push((self.ratio(argument).apply(Unary::Log), weight));
        }
        if gathered != 0.0 {
            parts.push((self.reciprocal().apply(Unary::Log), -gathered));
        }
        Shape::sum(range, constant, parts.into_iter())
    }
}
