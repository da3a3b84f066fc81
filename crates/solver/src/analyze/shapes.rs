//! The range and the curvature of every node of a DAG over a box.

use smallvec::SmallVec;

use super::DATA_ROUNDING;
use super::perspective;
use super::quadratic::{Quadratic, affine_factors, is_affine, is_quadratic, sum_of_squares};
use super::shape::{Rule, Shape, both, times_sign};
use crate::expr::{Curvature, Dag, ExprId, Function, Interval, Node, Unary};

/// A curvature holds on the points of the box where the node is defined, and says that these form a convex set.
///
/// At the edge of that set a gradient may not exist: `sqrt(x * y)` has no tangent at the origin.
#[derive(Clone, Debug)]
pub struct Shapes {
    shapes: Vec<Shape>,
}

impl Shapes {
    pub fn new(dag: &Dag, bounds: &[Interval]) -> Self {
        let mut this = Self { shapes: Vec::with_capacity(dag.len()) };
        for (id, node) in dag.iter() {
            let range = node.enclosure(|variable| bounds[variable.index()], |child| this.range(child));
            let shape = compose(node, range, |child| this.shape(child));
            let shape = this.sharpen(dag, id, shape);
            this.shapes.push(shape);
        }
        this
    }

    pub fn curvature(&self, id: ExprId) -> Curvature {
        self.shape(id).curvature
    }

    pub fn range(&self, id: ExprId) -> Interval {
        self.shape(id).range
    }

    pub fn rule(&self, id: ExprId) -> Rule {
        self.shape(id).rule
    }

    /// The least `r` for which `|f|^r / r` is known to be convex, and the greatest for which it is concave.
    pub fn orders(&self, id: ExprId) -> [f64; 2] {
        [self.shape(id).convex_order, self.shape(id).concave_order]
    }

    pub(super) fn shape(&self, id: ExprId) -> Shape {
        self.shapes[id.index()]
    }

    /// The curvature of a weighted sum of nodes, such as a function's nonlinear part. Terms that have none by
    /// themselves may have one together, as those of a quadratic form do.
    pub fn of_terms(&self, dag: &Dag, terms: &[(ExprId, f64)]) -> (Curvature, Rule) {
        let plain = self.term_by_term(terms);
        if plain.0 != Curvature::Unknown {
            return plain;
        }
        let curved = terms.iter().filter(|&&(term, _)| self.curvature(term) != Curvature::Linear);
        let (quadratic, others): (Vec<_>, Vec<_>) = curved.partition(|&&(term, _)| is_quadratic(dag, term));
        let mut rest = self.term_by_term(&others);
        if rest.0 == Curvature::Unknown {
            let (entropy, others) = perspective::entropies(dag, self, &others);
            rest = (both(entropy, self.term_by_term(&others).0), Rule::Perspective);
        }
        if rest.0 == Curvature::Unknown || quadratic.is_empty() {
            return rest;
        }
        let form = Quadratic::new(dag, &Function { nonlinear: quadratic, ..Function::default() });
        (both(rest.0, form.map_or(Curvature::Unknown, |form| form.curvature())), rest.1.max(Rule::Quadratic))
    }

    fn term_by_term(&self, terms: &[(ExprId, f64)]) -> (Curvature, Rule) {
        terms.iter().fold((Curvature::Linear, Rule::Composition), |(curvature, rule), &(term, weight)| {
            (both(curvature, times_sign(self.curvature(term), Interval::point(weight))), rule.max(self.rule(term)))
        })
    }

    /// Tries the patterns that span several nodes.
    fn sharpen(&self, dag: &Dag, id: ExprId, mut shape: Shape) -> Shape {
        match &dag[id] {
            Node::Sum { terms, .. } if shape.curvature != Curvature::Linear => {
                if shape.curvature == Curvature::Unknown {
                    let (curvature, rule) = self.of_terms(dag, terms);
                    shape = shape.with(curvature, rule);
                }
                let expanded = shape.curvature == Curvature::Convex && shape.convex_order > 0.5;
                if expanded && sum_of_squares(dag, &Function::from_expr(dag, id)).is_some_and(|sum| sum.is_norm()) {
                    shape.range.lo = shape.range.lo.max(0.0).min(shape.range.hi);
                    shape = shape.with_orders(0.5, f64::NEG_INFINITY, Rule::Quadratic);
                }
                shape
            }
            Node::Product(factors) if shape.curvature == Curvature::Unknown => {
                if let Some((left, right)) = affine_factors(dag, id) {
                    let ratio = proportion(&left, &right).map(Interval::point);
                    let curvature = ratio.map_or(Curvature::Unknown, |ratio| times_sign(Curvature::Convex, ratio));
                    return shape.with(curvature, Rule::Quadratic);
                }
                match self.fraction(dag, factors) {
                    Some(curvature) => shape.with(curvature, Rule::Fraction),
                    None => shape.with(perspective::curvature(dag, self, factors), Rule::Perspective),
                }
            }
            _ => shape,
        }
    }

    /// `(k * t + c) / t` bends as `c / t` does.
    fn fraction(&self, dag: &Dag, factors: &[ExprId]) -> Option<Curvature> {
        let &[a, b] = factors else { return None };
        let (above, reciprocal) = if is_affine(dag, a) { (a, b) } else { (b, a) };
        let Node::Unary(Unary::Power(-1.0), below) = dag[reciprocal] else { return None };
        if !is_affine(dag, above) || !is_affine(dag, below) {
            return None;
        }
        let (above, below) = (Function::from_expr(dag, above), Function::from_expr(dag, below));
        let remainder = above.constant - proportion(&above, &below)? * below.constant;
        Some(times_sign(self.curvature(reciprocal), Interval::point(remainder)))
    }
}

/// The number that takes the linear part of `unit` to that of `multiple`.
pub(super) fn proportion(multiple: &Function, unit: &Function) -> Option<f64> {
    let ratio = multiple.linear.first()?.1 / unit.linear.first()?.1;
    let mut pairs = multiple.linear.iter().zip(&unit.linear);
    let alike = pairs.all(|(a, b)| a.0 == b.0 && (a.1 - ratio * b.1).abs() <= DATA_ROUNDING * a.1.abs());
    (alike && multiple.linear.len() == unit.linear.len()).then_some(ratio)
}

/// The shape of a node, from those of its children.
pub(super) fn compose(node: &Node, range: Interval, mut child: impl FnMut(ExprId) -> Shape) -> Shape {
    let mut all = |ids: &[ExprId]| ids.iter().map(|&id| child(id)).collect::<SmallVec<[Shape; 4]>>();
    match *node {
        Node::Constant(_) | Node::Variable(_) => Shape::linear(range),
        Node::Sum { constant, ref terms } => {
            Shape::sum(range, constant, terms.iter().map(|&(term, weight)| (child(term), weight)))
        }
        Node::Product(ref factors) => Shape::product(range, &all(factors)),
        Node::Unary(operator, argument) => child(argument).apply(operator),
        Node::Max(ref arguments) => Shape::max(range, &all(arguments)),
        Node::Min(ref arguments) => {
            let negated: Vec<_> = all(arguments).into_iter().map(Shape::negated).collect();
            Shape::max(-range, &negated).negated()
        }
        Node::Power { base, exponent } => match (child(base), child(exponent)) {
            (base, exponent) if exponent.is_fixed() && exponent.range.is_point() && exponent.range.lo != 0.0 => {
                base.power(exponent.range.lo)
            }
            (base, exponent) if base.is_fixed() && base.range.lo > 0.0 => {
                let logarithm = base.apply(Unary::Log);
                Shape::product(logarithm.range * exponent.range, &[logarithm, exponent]).apply(Unary::Exp)
            }
            _ => Shape::unknown(range),
        },
        Node::Choose { condition, then, otherwise } => match child(condition) {
            condition if condition.is_fixed() && condition.range.lo >= 0.5 => child(then),
            condition if condition.is_fixed() && condition.range.hi < 0.5 => child(otherwise),
            _ => Shape::unknown(range),
        },
    }
}
