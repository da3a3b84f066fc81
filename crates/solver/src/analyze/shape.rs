//! The rules that give an expression's curvature from that of its parts.
//!
//! Beside curvature they track two orders of the size `|f|`. It is convex of order `r` if `|f|^r / r` is convex, and
//! concave of order `s` if `|f|^s / s` is concave, with the logarithm at order zero. Powers divide an order, sums keep
//! it (Minkowski), and products add its reciprocal (Hölder). Norms, means, monomials, quadratic over linear and
//! log-sum-exp are all cases of these three rules.

use super::DATA_ROUNDING;
use crate::expr::{Curvature, Curve, Interval, Trend, Unary};

/// The deepest argument that a curvature rests on. Later ones are the more remarkable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    Composition,
    Quadratic,
    Fraction,
    Exponents,
    Norm,
    LogConvexity,
    Perspective,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub range: Interval,
    pub curvature: Curvature,
    pub rule: Rule,
    /// The lower the stronger; infinity says nothing. An order of at most zero implies that `f` is never zero.
    pub convex_order: f64,
    /// The higher the stronger. Any but minus infinity implies that the points where `f` is not zero are a convex set.
    pub concave_order: f64,
}

impl Shape {
    pub fn unknown(range: Interval) -> Self {
        Self {
            range,
            curvature: Curvature::Unknown,
            rule: Rule::Composition,
            convex_order: f64::INFINITY,
            concave_order: f64::NEG_INFINITY,
        }
    }

    /// An expression with one value all over the box, which `range` encloses.
    pub fn fixed(range: Interval) -> Self {
        let (convex_order, concave_order) = (f64::NEG_INFINITY, f64::INFINITY);
        Self { curvature: Curvature::Linear, convex_order, concave_order, ..Self::unknown(range) }
    }

    pub fn linear(range: Interval) -> Self {
        Self::unknown(range).with(Curvature::Linear, Rule::Composition)
    }

    pub fn is_fixed(&self) -> bool {
        self.concave_order == f64::INFINITY
    }

    /// This shape, knowing also `curvature`.
    pub fn with(mut self, curvature: Curvature, rule: Rule) -> Self {
        if curvature == Curvature::Unknown {
            return self;
        }
        if self.range.is_point() {
            return Self::fixed(self.range);
        }
        (self.curvature, self.rule) = (either(self.curvature, curvature), self.rule.max(rule));
        let size = times_sign(self.curvature, self.range);
        if size.is_convex() {
            self.convex_order = self.convex_order.min(1.0);
        }
        if size.is_concave() && !self.range.straddles(0.0) {
            self.concave_order = self.concave_order.max(1.0);
        }
        self
    }

    /// This shape, knowing also these orders. The rule is credited if they tell more than composition did.
    pub fn with_orders(mut self, convex: f64, concave: f64, rule: Rule) -> Self {
        let snapped = |order: f64| if (order - 1.0).abs() <= DATA_ROUNDING { 1.0 } else { order };
        self.convex_order = self.convex_order.min(snapped(convex));
        self.concave_order = self.concave_order.max(snapped(concave));
        if self.curvature != Curvature::Unknown || self.range.straddles(0.0) {
            return self;
        }
        let size = Curvature::from_claims(self.convex_order <= 1.0, self.concave_order >= 1.0);
        self.with(times_sign(size, self.range), rule)
    }

    pub fn sum(range: Interval, constant: f64, terms: impl Iterator<Item = (Self, f64)>) -> Self {
        let mut sum = Self::fixed(Interval::point(constant));
        let mut signs = sum.range;
        for (term, weight) in terms {
            sum.curvature = both(sum.curvature, times_sign(term.curvature, Interval::point(weight)));
            sum.rule = sum.rule.max(term.rule);
            sum.convex_order = sum.convex_order.max(term.convex_order);
            sum.concave_order = sum.concave_order.min(term.concave_order);
            signs = signs.hull(term.range * weight.signum());
        }
        if sum.is_fixed() {
            return Self::fixed(range);
        }
        let shape = Self::unknown(range).with(sum.curvature, sum.rule);
        if signs.straddles(0.0) {
            return shape;
        }
        shape.with_orders(
            if sum.convex_order <= 1.0 { sum.convex_order } else { f64::INFINITY },
            if sum.concave_order >= 1.0 { sum.concave_order } else { f64::NEG_INFINITY },
            sum.rule,
        )
    }

    pub fn product(range: Interval, factors: &[Self]) -> Self {
        let mut varying = factors.iter().filter(|factor| !factor.is_fixed());
        let shape = match (varying.next(), varying.next()) {
            (None, _) => return Self::fixed(range),
            (Some(only), None) => {
                let fixed = factors.iter().filter(|factor| factor.is_fixed());
                let multiple = fixed.fold(Interval::ONE, |product, factor| product * factor.range);
                Self::unknown(range).with(times_sign(only.curvature, multiple), only.rule)
            }
            _ => Self::unknown(range),
        };
        let convex = order_of_product(factors.iter().map(|factor| factor.convex_order));
        let concave = -order_of_product(factors.iter().map(|factor| -factor.concave_order));
        shape.with_orders(convex, concave, if convex == 0.0 { Rule::LogConvexity } else { Rule::Exponents })
    }

    /// The greatest of the arguments.
    pub fn max(range: Interval, arguments: &[Self]) -> Self {
        if arguments.iter().all(Self::is_fixed) {
            return Self::fixed(range);
        }
        let convex = arguments.iter().all(|argument| argument.curvature.is_convex());
        let rule = arguments.iter().map(|argument| argument.rule).max().unwrap_or(Rule::Composition);
        Self::unknown(range).with(Curvature::from_claims(convex, false), rule)
    }

    pub fn negated(self) -> Self {
        Self { range: -self.range, curvature: self.curvature.negated(), ..self }
    }

    pub fn power(self, exponent: f64) -> Self {
        if exponent == 1.0 { self } else { self.apply(Unary::Power(exponent)) }
    }

    pub fn apply(self, operator: Unary) -> Self {
        let range = operator.image(self.range);
        if self.is_fixed() {
            return Self::fixed(range);
        }
        let Some(inner) = self.inside_domain(operator) else { return Self::unknown(range) };
        let shape = Self::unknown(range).with(inner.composed(operator), inner.rule);
        let (convex, concave) = (inner.convex_order, inner.concave_order);
        match operator {
            Unary::Power(exponent) => {
                let (convex, concave) = if exponent > 0.0 { (convex, concave) } else { (concave, convex) };
                let rule = match convex {
                    0.0 => Rule::LogConvexity,
                    _ if exponent > 0.0 && convex > 0.0 && convex < 1.0 => Rule::Norm,
                    _ => Rule::Exponents,
                };
                shape.with_orders(convex / exponent, concave / exponent, rule)
            }
            Unary::Abs => shape.with_orders(convex, concave, inner.rule),
            Unary::Exp => shape.with_orders(
                if inner.curvature.is_convex() { 0.0 } else { f64::INFINITY },
                if inner.curvature.is_concave() { 0.0 } else { f64::NEG_INFINITY },
                Rule::LogConvexity,
            ),
            Unary::Log if shape.curvature == Curvature::Unknown => {
                shape.with(Curvature::from_claims(convex <= 0.0, concave >= 0.0), Rule::LogConvexity)
            }
            _ => shape,
        }
    }

    /// Whether the points where the expression is not zero are known to form a convex set.
    fn is_convex_off_zero(&self) -> bool {
        !self.range.contains(0.0) || self.convex_order <= 0.0 || self.concave_order > f64::NEG_INFINITY
    }

    /// This shape on the points where the operator is defined, if they are known to form a convex set.
    pub fn inside_domain(self, operator: Unary) -> Option<Self> {
        let range = self.range.intersect(operator.domain());
        let keeps_end = |end: f64| end.is_infinite() || operator.is_defined_on(Interval::point(end));
        let harmless = |end: f64| keeps_end(end) || (end == 0.0 && self.is_convex_off_zero());
        let below = self.curvature.is_concave() || (range.lo == self.range.lo && harmless(range.lo));
        let above = self.curvature.is_convex() || (range.hi == self.range.hi && harmless(range.hi));
        let pole = match operator {
            Unary::Power(exponent) => exponent < 0.0 && range.straddles(0.0),
            Unary::Tan => !operator.is_defined_on(range),
            _ => false,
        };
        (below && above && !pole && !range.is_empty()).then(|| Self { range, ..self }.with(self.curvature, self.rule))
    }

    fn composed(&self, operator: Unary) -> Curvature {
        if self.curvature == Curvature::Unknown {
            return Curvature::Unknown;
        }
        let passed_on = match operator.trend(self.range) {
            Trend::Constant => return Curvature::Linear,
            Trend::Increasing => self.curvature,
            Trend::Decreasing => self.curvature.negated(),
            Trend::Unknown => times_sign(self.curvature, Interval::ALL),
        };
        both(operator.curvature(self.range), passed_on)
    }
}

/// The convex order of a product whose factors have these.
fn order_of_product(orders: impl Iterator<Item = f64>) -> f64 {
    let (mut degree, mut size, mut positive, mut logarithmic) = (-0.0_f64, 0.0, 0, false);
    for order in orders {
        if order == f64::INFINITY {
            return order;
        } else if order == 0.0 {
            logarithmic = true;
        } else {
            degree += order.recip();
            size += order.recip().abs();
            positive += usize::from(order > 0.0);
        }
    }
    match positive {
        0 if logarithmic => 0.0,
        0 => degree.recip(),
        1 if !logarithmic && (degree - 1.0).abs() <= DATA_ROUNDING * size => 1.0,
        1 if !logarithmic && degree > DATA_ROUNDING * size => degree.recip(),
        _ => f64::INFINITY,
    }
}

/// The curvature of a sum.
pub fn both(a: Curvature, b: Curvature) -> Curvature {
    Curvature::from_claims(a.is_convex() && b.is_convex(), a.is_concave() && b.is_concave())
}

/// What two proofs about one function show together.
fn either(a: Curvature, b: Curvature) -> Curvature {
    Curvature::from_claims(a.is_convex() || b.is_convex(), a.is_concave() || b.is_concave())
}

/// The curvature after multiplying by some member of `factor`.
pub fn times_sign(curvature: Curvature, factor: Interval) -> Curvature {
    if factor.lo >= 0.0 {
        curvature
    } else if factor.hi <= 0.0 {
        curvature.negated()
    } else {
        both(curvature, curvature.negated())
    }
}
