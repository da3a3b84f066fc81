//! Values at a point, each with a bound on its rounding error and with the scale on which to judge it.

use super::{Curve, Dag, ExprId, Function, Interval, Node, Unary, VarId, power_image};
use crate::numerics::{CANCELLED, EPSILON, LIBRARY_ERROR, data_error, is_exact};

/// A computed number. It is NaN outside a domain, and infinite after an overflow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Measured {
    pub value: f64,
    /// How far rounding, in the data and in the arithmetic, may have moved it. Infinite if nothing is known, and so
    /// finite with a NaN that is surely outside a domain.
    pub error: f64,
    /// The magnitudes of its continuous terms, plus that of all the rest taken together.
    pub size: f64,
    /// A bound on the sum of the magnitudes of its derivatives by the continuous variables.
    pub slope: f64,
}

impl Measured {
    const UNDEFINED: Self = Self { value: f64::NAN, error: 0.0, size: 0.0, slope: 0.0 };
    const UNKNOWN: Self = Self { error: f64::INFINITY, ..Self::UNDEFINED };

    pub fn datum(value: f64) -> Self {
        Self { value, error: data_error(value), size: value.abs(), slope: 0.0 }
    }

    pub fn variable(value: f64, integer: bool) -> Self {
        let error = if is_exact(value) { 0.0 } else { EPSILON * value.abs() };
        Self { value, error, size: value.abs(), slope: f64::from(!integer) }
    }

    fn new(value: f64, error: f64, slope: f64) -> Self {
        let known = |amount: f64| if amount.is_nan() { f64::INFINITY } else { amount };
        Self { value, error: known(error), size: value.abs(), slope: known(slope) }
    }

    pub fn is_undefined(self) -> bool {
        self.value.is_nan() && self.error.is_finite()
    }

    fn enclosure(self) -> Interval {
        match self.value {
            f64::INFINITY => Interval::at_least(f64::MAX),
            f64::NEG_INFINITY => Interval::at_most(f64::MIN),
            value => Interval::within(self.error) + value,
        }
    }

    /// The distance from the value to the far end of an enclosure of the truth.
    fn error_within(value: f64, enclosure: Interval) -> f64 {
        (enclosure.hi - value).max(value - enclosure.lo).max(0.0)
    }

    fn times(self, other: Self) -> Self {
        let (a, b) = (self.value.abs(), other.value.abs());
        let value = self.value * other.value;
        if value == 0.0 && a != 0.0 && b != 0.0 {
            return Self::underflow(value);
        }
        let rounding = self.value.mul_add(other.value, -value).abs();
        let spread = |x: f64, of_x: f64, y: f64, of_y: f64| product(x, of_y) + product(y, of_x);
        let error = spread(a, self.error, b, other.error) + product(self.error, other.error) + rounding;
        Self::new(value, error, spread(a, self.slope, b, other.slope))
    }

    /// A result that is too small for a float is still not zero.
    fn underflow(zero: f64) -> Self {
        Self::new(f64::MIN_POSITIVE.copysign(zero), f64::MIN_POSITIVE, 0.0)
    }

    /// The level of a staircase. An argument within its rounding of a jump is on it.
    fn level(self, staircase: Unary) -> Self {
        let (level, raised) = (staircase.value(self.value), staircase.value(self.value + self.error));
        let is_noise = self.error > 0.25 && staircase == Unary::Floor || self.error == f64::INFINITY;
        match self.value.is_infinite() && staircase == Unary::Step {
            true => Self::new(level, 0.0, 0.0),
            false if is_noise => Self::new(level, self.error + 1.0, 0.0),
            false => Self::new(raised, 0.0, 0.0),
        }
    }

    fn through(self, operator: Unary) -> Self {
        let value = operator.value(self.value);
        match operator {
            Unary::Step | Unary::Floor => return self.level(operator),
            Unary::Abs => return Self { value, ..self }.at_a_kink(),
            Unary::SQUARE => return self.times(self),
            _ => {}
        }
        if value.is_nan() {
            let may_be_defined = self.error > 0.0 && !operator.image(self.enclosure()).is_empty();
            return if may_be_defined { Self::UNKNOWN } else { Self::UNDEFINED };
        }
        if value == 0.0 && self.value != 0.0 && matches!(operator, Unary::Exp | Unary::Power(_)) {
            return Self::underflow(value);
        }
        let mut error = Self::error_within(value, operator.image(self.enclosure()));
        if let Unary::Power(exponent) = operator
            && self.value != 0.0
        {
            error += product(data_error(exponent), (value * self.value.abs().ln()).abs());
        }
        Self::new(value, error, product(operator.derivatives(self.value)[0].abs(), self.slope))
    }

    fn raised(self, exponent: Self) -> Self {
        let value = self.value.powf(exponent.value);
        if value.is_nan() || (self.value == 0.0 && exponent.value < 0.0) {
            return if self.error + exponent.error > 0.0 { Self::UNKNOWN } else { Self::UNDEFINED };
        }
        let error = match self.error + exponent.error {
            0.0 if is_exact(value) => 0.0,
            0.0 => LIBRARY_ERROR * value.abs(),
            _ => Self::error_within(value, power_image(self.enclosure(), exponent.enclosure())),
        };
        let by_base = product(exponent.value.abs() * self.value.abs().powf(exponent.value - 1.0), self.slope);
        Self::new(value, error, by_base + product(product(value, self.value.abs().ln()).abs(), exponent.slope))
    }

    /// The greatest of some numbers times `sign`. It has the error of any that might be the greatest.
    fn extreme(parts: impl Iterator<Item = Self> + Clone, sign: f64) -> Self {
        let best = parts.clone().max_by(|a, b| (sign * a.value).total_cmp(&(sign * b.value))).unwrap_or_default();
        let reach = parts.map(|part| part.error - (part.value - best.value).abs()).fold(best.error, f64::max);
        Self { error: reach, ..best }.at_a_kink()
    }

    /// No point has the digits to land on a kink at zero, so one that is within its rounding of it is on it.
    fn at_a_kink(self) -> Self {
        let has_cancelled = self.value.abs() <= self.error.min(CANCELLED * self.size);
        if has_cancelled { Self { value: 0.0, error: self.error + self.value.abs(), ..self } } else { self }
    }
}

/// Zero times anything is zero.
fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// A sum without rounding of its own, by Neumaier's compensation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    sum: f64,
    lost: f64,
    error: f64,
    inexact_terms: u32,
    /// The terms that no continuous variable moves, which are settled before a size is taken.
    settled: f64,
    size: f64,
    slope: f64,
    undefined: bool,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, weight: f64, term: Measured) {
        let value = weight * term.value;
        if value == 0.0 && term.error == 0.0 && term.size == 0.0 {
            self.slope += product(weight.abs(), term.slope);
            return;
        }
        let next = self.sum + value;
        let dropped = if self.sum.abs() >= value.abs() { (self.sum - next) + value } else { (value - next) + self.sum };
        (self.sum, self.lost) = (next, self.lost + dropped + weight.mul_add(term.value, -value));
        let error = weight.abs() * term.error + product(data_error(weight), term.value.abs());
        self.error += error;
        self.inexact_terms += u32::from(error > 0.0);
        self.undefined |= term.is_undefined();
        if term.slope == 0.0 {
            self.settled += value;
        } else {
            self.size += weight.abs() * term.size;
            self.slope += weight.abs() * term.slope;
        }
    }

    pub fn total(self) -> Measured {
        if !self.sum.is_finite() {
            return match self.undefined {
                true => Measured::UNDEFINED,
                false => Measured::new(self.sum, f64::INFINITY, self.slope),
            };
        }
        let value = self.sum + self.lost;
        // A side is often the same data added up, with a rounding for each.
        let gathered = (f64::from(self.inexact_terms).sqrt() / 2.0).max(1.0);
        let error = gathered * self.error + ((self.sum - value) + self.lost).abs();
        Measured { size: self.size + self.settled.abs(), ..Measured::new(value, error, self.slope) }
    }
}

impl Node {
    fn measure(&self, variable: impl Fn(VarId) -> Measured, child: impl Fn(ExprId) -> Measured) -> Measured {
        if let Self::Choose { condition, then, otherwise } = *self {
            return match child(condition) {
                unknown if unknown.value.is_nan() => unknown,
                noisy if noisy.error >= 0.5 => Measured::UNKNOWN,
                condition => child(if condition.value >= 0.5 { then } else { otherwise }),
            };
        }
        let children = self.children();
        let parts = children.iter().map(|&id| child(id));
        if parts.clone().any(|part| part.value.is_nan()) {
            return if parts.clone().any(Measured::is_undefined) { Measured::UNDEFINED } else { Measured::UNKNOWN };
        }
        match *self {
            Self::Constant(value) => Measured::datum(value),
            Self::Variable(id) => variable(id),
            Self::Sum { constant, ref terms } => {
                let mut tally = Tally::default();
                tally.add(1.0, Measured::datum(constant));
                terms.iter().for_each(|&(term, weight)| tally.add(weight, child(term)));
                tally.total()
            }
            Self::Product(_) => parts.reduce(Measured::times).unwrap_or_default(),
            Self::Unary(operator, argument) => child(argument).through(operator),
            Self::Power { base, exponent } => child(base).raised(child(exponent)),
            Self::Min(_) => Measured::extreme(parts, -1.0),
            Self::Max(_) | Self::Choose { .. } => Measured::extreme(parts, 1.0),
        }
    }
}

impl Dag {
    /// Every node at the point that `variable` gives, by node index.
    pub fn measure(&self, variable: impl Fn(VarId) -> Measured) -> Vec<Measured> {
        let mut nodes: Vec<Measured> = Vec::with_capacity(self.len());
        for (_, node) in self.iter() {
            nodes.push(node.measure(&variable, |child| nodes[child.index()]));
        }
        nodes
    }

    /// Which nodes the roots need. `taken` says which branch a condition picks, where that is known.
    pub fn evaluated(
        &self,
        roots: impl IntoIterator<Item = ExprId>,
        taken: impl Fn(ExprId) -> Option<bool>,
    ) -> Vec<bool> {
        let mut needed = vec![false; self.len()];
        roots.into_iter().for_each(|root| needed[root.index()] = true);
        for (id, node) in self.iter().rev() {
            match *node {
                _ if !needed[id.index()] => {}
                Node::Choose { condition, then, otherwise } => {
                    let branch = taken(condition).map(|holds| if holds { then } else { otherwise });
                    branch.into_iter().chain([condition]).for_each(|child| needed[child.index()] = true);
                }
                _ => node.children().into_iter().for_each(|child| needed[child.index()] = true),
            }
        }
        needed
    }
}

impl Function {
    /// Its weighted terms, where the DAG's nodes are `nodes`.
    pub fn measured_terms(
        &self,
        variable: impl Fn(VarId) -> Measured,
        nodes: &[Measured],
    ) -> impl Iterator<Item = (f64, Measured)> {
        let linear = self.linear.iter().map(move |&(id, weight)| (weight, variable(id)));
        let nonlinear = self.nonlinear.iter().map(|&(term, weight)| (weight, nodes[term.index()]));
        linear.chain(nonlinear).chain([(1.0, Measured::datum(self.constant))])
    }

    pub fn tally(&self, variable: impl Fn(VarId) -> Measured, nodes: &[Measured]) -> Tally {
        let mut tally = Tally::default();
        self.measured_terms(variable, nodes).for_each(|(weight, term)| tally.add(weight, term));
        tally
    }
}
