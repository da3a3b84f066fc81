//! Proofs that a row's points form a convex set, or that an objective is convex in its sense.

use rustc_hash::FxHashMap;

use super::cone::second_order_cone;
use super::hessian;
use super::quadratic::{is_affine, is_quadratic, leader};
use super::shape::{Rule, times_sign};
use super::shapes::Shapes;
use crate::expr::{Curvature, Curve, Dag, ExprId, Function, Interval, Node, Trend};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Proof {
    Linear,
    /// The row holds all over the box.
    Redundant,
    /// The body bends the right way, by this rule.
    Rule(Rule),
    /// The body bends the right way, by an enclosure of its Hessian.
    Hessian,
    Cone,
    /// The body does not bend the right way, but a monotone function of it does.
    LevelSet,
}

impl Proof {
    /// Whether the body's tangents are valid cuts. The other proofs speak only of the set.
    pub fn gives_tangents(self) -> bool {
        matches!(self, Self::Linear | Self::Rule(_) | Self::Hessian)
    }
}

/// Proves what it can of functions on one DAG over one box.
pub struct Prover<'a> {
    dag: &'a Dag,
    bounds: &'a [Interval],
    shapes: Shapes,
    /// What is left for interval Hessians.
    effort: usize,
}

impl<'a> Prover<'a> {
    /// An effort of about a millisecond.
    pub const QUICK: usize = 20_000;
    /// An effort of about a second.
    pub const THOROUGH: usize = 20_000_000;

    pub fn new(dag: &'a Dag, bounds: &'a [Interval], effort: usize) -> Self {
        Self { dag, bounds, shapes: Shapes::new(dag, bounds), effort }
    }

    pub fn shapes(&self) -> &Shapes {
        &self.shapes
    }

    /// A proof that `sign` times the function is convex.
    pub fn function(&mut self, function: &Function, sign: f64) -> Option<Proof> {
        self.by_rules(&function.nonlinear, sign).or_else(|| self.by_hessian(&function.nonlinear, sign))
    }

    /// A proof that the points of the box that satisfy the row form a convex set.
    pub fn row(&mut self, body: &Function, sides: Interval) -> Option<Proof> {
        if body.is_linear() {
            return Some(Proof::Linear);
        }
        let (upper, lower) = (Interval::at_most(sides.hi), Interval::at_least(sides.lo));
        match (sides.lo.is_finite(), sides.hi.is_finite()) {
            (true, true) => match (self.side(body, upper)?, self.side(body, lower)?) {
                (upper, lower) if upper.gives_tangents() && lower.gives_tangents() => Some(upper.max(lower)),
                (Proof::Redundant, Proof::Redundant) => Some(Proof::Redundant),
                (Proof::Cone, _) | (_, Proof::Cone) => Some(Proof::Cone),
                _ => Some(Proof::LevelSet),
            },
            (false, false) => self.is_redundant(body, sides).then_some(Proof::Redundant),
            _ => self.side(body, sides),
        }
    }

    fn side(&mut self, body: &Function, side: Interval) -> Option<Proof> {
        let sign = if side.hi.is_finite() { 1.0 } else { -1.0 };
        (self.by_rules(&body.nonlinear, sign))
            .or_else(|| second_order_cone(self.dag, body, side, self.bounds).map(|_| Proof::Cone))
            .or_else(|| self.is_redundant(body, side).then_some(Proof::Redundant))
            .or_else(|| self.by_hessian(&body.nonlinear, sign))
            .or_else(|| self.is_level_set(body, side).then_some(Proof::LevelSet))
    }

    fn by_rules(&self, terms: &[(ExprId, f64)], sign: f64) -> Option<Proof> {
        let (curvature, rule) = self.shapes.of_terms(self.dag, terms);
        let proof = if terms.is_empty() { Proof::Linear } else { Proof::Rule(rule) };
        times_sign(curvature, Interval::point(sign)).is_convex().then_some(proof)
    }

    fn by_hessian(&mut self, terms: &[(ExprId, f64)], sign: f64) -> Option<Proof> {
        if self.effort == 0 || terms.iter().all(|&(term, _)| is_quadratic(self.dag, term)) {
            return None;
        }
        let signed: Vec<_> = terms.iter().map(|&(term, weight)| (term, sign * weight)).collect();
        let groups = separate(self.dag, &signed);
        groups.iter().all(|group| self.is_convex_group(group)).then_some(Proof::Hessian)
    }

    /// Terms that are convex already may be needed to outweigh the others, or may only blur the enclosure.
    fn is_convex_group(&mut self, group: &[(ExprId, f64)]) -> bool {
        let doubtful: Vec<_> = group.iter().copied().filter(|&term| self.by_rules(&[term], 1.0).is_none()).collect();
        self.by_rules(group, 1.0).is_some()
            || self.has_convex_hessian(group)
            || (doubtful.len() < group.len() && self.has_convex_hessian(&doubtful))
    }

    fn has_convex_hessian(&mut self, terms: &[(ExprId, f64)]) -> bool {
        // No one test may use up what the later ones need.
        let mut share = self.effort.min(Self::QUICK.max(self.effort / 100));
        self.effort -= share;
        let convex = hessian::is_convex(self.dag, terms, self.bounds, &mut share);
        self.effort += share;
        convex
    }

    fn is_redundant(&self, body: &Function, sides: Interval) -> bool {
        let linear = body.linear.iter().map(|&(variable, weight)| self.bounds[variable.index()] * weight);
        let nonlinear = body.nonlinear.iter().map(|&(term, weight)| self.shapes.range(term) * weight);
        let range = linear.chain(nonlinear).fold(Interval::point(body.constant), |sum, term| sum + term);
        sides.encloses(range) && body.roots().all(|term| self.has_convex_domain(term))
    }

    fn has_convex_domain(&self, root: ExprId) -> bool {
        self.shapes.curvature(root) != Curvature::Unknown
            || self
                .dag
                .reachable([root])
                .into_iter()
                .all(|id| !self.dag[id].is_partial(|child| self.shapes.range(child)))
    }

    fn is_level_set(&self, body: &Function, side: Interval) -> bool {
        let ([], &[(term, weight)]) = (&body.linear[..], &body.nonlinear[..]) else { return false };
        let levels = (side - body.constant) / weight;
        self.has_convex_levels(term, levels.hi.is_finite())
    }

    /// Whether the points where the node is below any level, or else above it, form a convex set.
    fn has_convex_levels(&self, mut id: ExprId, mut below: bool) -> bool {
        loop {
            let shape = self.shapes.shape(id);
            let oriented = if below { shape } else { shape.negated() };
            let by_order = match (oriented.range.lo >= 0.0, oriented.range.hi <= 0.0) {
                (true, _) => shape.convex_order < f64::INFINITY,
                (_, true) => shape.concave_order > f64::NEG_INFINITY,
                _ => false,
            };
            if oriented.curvature.is_convex() || by_order {
                return true;
            }
            match self.dag[id] {
                Node::Unary(operator, argument) => {
                    let Some(inner) = self.shapes.shape(argument).inside_domain(operator) else { return false };
                    match operator.trend(inner.range) {
                        Trend::Increasing | Trend::Constant => id = argument,
                        Trend::Decreasing => (id, below) = (argument, !below),
                        Trend::Unknown => return false,
                    }
                }
                Node::Sum { ref terms, .. } if terms.len() == 1 => {
                    (id, below) = (terms[0].0, below == (terms[0].1 > 0.0))
                }
                Node::Product(ref factors) => return self.is_affine_ratio(factors),
                _ => return false,
            }
        }
    }

    fn is_affine_ratio(&self, factors: &[ExprId]) -> bool {
        let divides = |id: ExprId| {
            let (base, exponent) = self.dag.as_power(id);
            exponent == -1.0 && is_affine(self.dag, base) && !self.shapes.range(base).straddles(0.0)
        };
        let &[a, b] = factors else { return false };
        (is_affine(self.dag, a) && divides(b)) || (is_affine(self.dag, b) && divides(a))
    }
}

/// The terms, in groups that share no variable.
pub fn separate(dag: &Dag, terms: &[(ExprId, f64)]) -> Vec<Vec<(ExprId, f64)>> {
    let mut leaders: Vec<usize> = (0..terms.len()).collect();
    let mut owners = FxHashMap::default();
    for (position, &(term, _)) in terms.iter().enumerate() {
        let mut open = vec![term];
        while let Some(id) = open.pop() {
            if let Some(&owner) = owners.get(&id) {
                let (a, b) = (leader(&mut leaders, owner), leader(&mut leaders, position));
                leaders[a.max(b)] = a.min(b);
            } else if dag.as_constant(id).is_none() {
                owners.insert(id, position);
                open.extend(dag[id].children());
            }
        }
    }
    let mut groups = vec![Vec::new(); terms.len()];
    terms.iter().enumerate().for_each(|(position, &term)| groups[leader(&mut leaders, position)].push(term));
    groups.retain(|group| !group.is_empty());
    groups
}
