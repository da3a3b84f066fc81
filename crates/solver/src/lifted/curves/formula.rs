//! A smooth expression of one variable, kept whole so that its relaxation sees the real curve.

use smallvec::SmallVec;

use super::special::shave;
use crate::expr::{Curvature, Curve, Dag, ExprId, Interval, Node, Trend, Unary, VarId};

/// Larger expressions cost more to enclose than their envelopes repay.
const MOST_NODES: usize = 60;
/// How often the interval may be halved to prove a sign of a derivative.
const PROOF_DEPTH: usize = 6;

/// Enclosures of a value and of its first two derivatives.
type Jet = [Interval; 3];

#[derive(Debug)]
pub struct Formula {
    dag: Dag,
    root: ExprId,
    /// Where it is known to be defined and smooth, with this trend and curvature.
    range: Interval,
    trend: Trend,
    curvature: Curvature,
}

impl Formula {
    /// The expression `root` of one variable in `range`, if it is smooth all over it. `curvature` is what is known.
    pub fn new(source: &Dag, root: ExprId, range: Interval, curvature: Curvature) -> Option<Self> {
        let mut dag = Dag::default();
        let root = dag.import(source, [root], |dag, _| dag.variable(VarId::new(0)))[&root];
        let ranges = dag.enclosures(&[range]);
        let smooth = dag.iter().all(|(id, node)| match *node {
            Node::Constant(_) | Node::Variable(_) | Node::Sum { .. } | Node::Product(_) => {
                ranges[id.index()].is_bounded()
            }
            Node::Unary(Unary::Abs | Unary::Step | Unary::Floor, _) => false,
            Node::Unary(operator, argument) => {
                operator.is_defined_on(ranges[argument.index()])
                    && operator.slope(ranges[argument.index()]).is_bounded()
            }
            _ => false,
        });
        if !smooth || dag.len() > MOST_NODES {
            return None;
        }
        let mut formula = Self { dag, root, range, trend: Trend::Unknown, curvature };
        let keeps = |order: usize, sign: f64| formula.keeps_sign(order, sign, range, PROOF_DEPTH);
        let trend = match () {
            () if keeps(1, 1.0) => Trend::Increasing,
            () if keeps(1, -1.0) => Trend::Decreasing,
            () => Trend::Unknown,
        };
        if curvature == Curvature::Unknown {
            formula.curvature = Curvature::from_claims(keeps(2, 1.0), keeps(2, -1.0));
        }
        formula.trend = trend;
        Some(formula)
    }

    /// The curvature all over its range.
    pub fn known_curvature(&self) -> Curvature {
        self.curvature
    }

    fn keeps_sign(&self, order: usize, sign: f64, x: Interval, depth: usize) -> bool {
        let derivative = self.jet(x, order)[order] * sign;
        let halves = [Interval::new(x.lo, x.middle()), Interval::new(x.middle(), x.hi)];
        derivative.lo >= 0.0
            || (derivative.hi > 0.0
                && depth > 0
                && halves.iter().all(|&half| self.keeps_sign(order, sign, half, depth - 1)))
    }

    /// Derivatives above `order` are left at zero.
    fn jet(&self, x: Interval, order: usize) -> Jet {
        let constant = |value: f64| [Interval::point(value), Interval::ZERO, Interval::ZERO];
        let mut jets: SmallVec<[Jet; 16]> = SmallVec::new();
        for (_, node) in self.dag.iter().take(self.root.index() + 1) {
            let jet = match *node {
                Node::Constant(value) => constant(value),
                Node::Sum { constant: start, ref terms } => {
                    terms.iter().fold(constant(start), |mut sum, &(term, weight)| {
                        (0..=order).for_each(|k| sum[k] = sum[k] + jets[term.index()][k] * weight);
                        sum
                    })
                }
                Node::Product(ref factors) => (factors[1..].iter())
                    .fold(jets[factors[0].index()], |product, factor| multiply(product, jets[factor.index()], order)),
                Node::Unary(operator, argument) => compose(operator, jets[argument.index()], order),
                _ => [x, Interval::ONE, Interval::ZERO],
            };
            jets.push(jet);
        }
        jets[self.root.index()]
    }

    fn at(&self, x: f64) -> Interval {
        self.jet(Interval::point(x), 0)[0]
    }
}

fn multiply(a: Jet, b: Jet, order: usize) -> Jet {
    let up_to = |k: usize, derivative: &dyn Fn() -> Interval| if k <= order { derivative() } else { Interval::ZERO };
    [a[0] * b[0], up_to(1, &|| a[1] * b[0] + a[0] * b[1]), up_to(2, &|| a[2] * b[0] + a[1] * b[1] * 2.0 + a[0] * b[2])]
}

fn compose(operator: Unary, inner: Jet, order: usize) -> Jet {
    let slope = if order >= 1 { operator.slope(inner[0]) } else { Interval::ZERO };
    let bend = if order >= 2 { operator.bend(inner[0]) * inner[1].square() + slope * inner[2] } else { Interval::ZERO };
    [operator.image(inner[0]), slope * inner[1], bend]
}

impl Curve for Formula {
    fn domain(&self) -> Interval {
        self.range
    }

    fn value(&self, x: f64) -> f64 {
        let mut values: SmallVec<[f64; 16]> = SmallVec::new();
        for (_, node) in self.dag.iter().take(self.root.index() + 1) {
            let value = node.value(&[x], |child| values[child.index()]);
            values.push(value);
        }
        values[self.root.index()]
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let [_, first, second] = self.jet(Interval::point(x), 2);
        [first.middle(), second.middle()]
    }

    fn image(&self, x: Interval) -> Interval {
        let x = x.intersect(self.range);
        if x.is_empty() {
            return Interval::EMPTY;
        }
        if x.is_point() {
            return self.at(x.lo);
        }
        let ends = || self.at(x.lo).hull(self.at(x.hi));
        if self.trend != Trend::Unknown {
            return ends();
        }
        let [value, slope, _] = self.jet(x, 1);
        if slope.straddles(0.0) { value.intersect(self.at(x.middle()) + slope * (x - x.middle())) } else { ends() }
    }

    fn slope(&self, x: Interval) -> Interval {
        let at = |end: f64| self.jet(Interval::point(end), 1)[1];
        if self.curvature == Curvature::Unknown || x.is_point() { self.jet(x, 1)[1] } else { at(x.lo).hull(at(x.hi)) }
    }

    fn bend(&self, x: Interval) -> Interval {
        match self.curvature {
            Curvature::Linear => Interval::ZERO,
            Curvature::Convex => Interval::NONNEGATIVE,
            Curvature::Concave => Interval::NONPOSITIVE,
            Curvature::Unknown => self.jet(x, 2)[2],
        }
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        shave(self, y, x.intersect(self.range))
    }
}
