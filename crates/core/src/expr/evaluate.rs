//! Values at a point and enclosures over a box.

use super::{Curve, Dag, ExprId, Interval, Node, VarId, power_image};

impl Node {
    /// The value, given those of the children. It is NaN outside the domain.
    pub fn value(&self, point: &[f64], child: impl Fn(ExprId) -> f64) -> f64 {
        let extreme = |arguments: &[ExprId], pick: fn(f64, f64) -> f64| {
            let values = arguments.iter().map(|&argument| child(argument));
            values.reduce(|a, b| if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) }).unwrap_or(f64::NAN)
        };
        match *self {
            Self::Constant(value) => value,
            Self::Variable(variable) => point[variable.index()],
            Self::Sum { constant, ref terms } => {
                terms.iter().fold(constant, |sum, &(term, weight)| sum + weight * child(term))
            }
            Self::Product(ref factors) => factors.iter().map(|&factor| child(factor)).product(),
            Self::Unary(operator, argument) => operator.value(child(argument)),
            Self::Power { base, exponent } => match (child(base), child(exponent)) {
                (base, exponent) if base.is_nan() || exponent.is_nan() || (base == 0.0 && exponent < 0.0) => f64::NAN,
                (base, exponent) => base.powf(exponent),
            },
            Self::Min(ref arguments) => extreme(arguments, f64::min),
            Self::Max(ref arguments) => extreme(arguments, f64::max),
            Self::Choose { condition, then, otherwise } => match child(condition) {
                value if value.is_nan() => value,
                value => child(if value >= 0.5 { then } else { otherwise }),
            },
        }
    }

    /// Whether children within these enclosures can lie outside its domain.
    pub fn is_partial(&self, child: impl Fn(ExprId) -> Interval) -> bool {
        match *self {
            Self::Unary(operator, argument) => !operator.is_defined_on(child(argument)),
            Self::Power { base, .. } => child(base).lo <= 0.0,
            _ => false,
        }
    }

    /// Encloses the values taken inside the domain, given the children's enclosures.
    pub fn enclosure(&self, bounds: impl Fn(VarId) -> Interval, child: impl Fn(ExprId) -> Interval) -> Interval {
        let fold = |arguments: &[ExprId], combine: fn(Interval, Interval) -> Interval| {
            arguments.iter().map(|&argument| child(argument)).reduce(combine).unwrap_or(Interval::EMPTY)
        };
        match *self {
            Self::Constant(value) => Interval::point(value),
            Self::Variable(variable) => bounds(variable),
            Self::Sum { constant, ref terms } => {
                terms.iter().fold(Interval::point(constant), |sum, &(term, weight)| sum + child(term) * weight)
            }
            Self::Product(ref factors) => fold(factors, |a, b| a * b),
            Self::Unary(operator, argument) => operator.image(child(argument)),
            Self::Power { base, exponent } => power_image(child(base), child(exponent)),
            Self::Min(ref arguments) => fold(arguments, Interval::min),
            Self::Max(ref arguments) => fold(arguments, Interval::max),
            Self::Choose { condition, then, otherwise } => {
                let branch = |possible: bool, id: ExprId| if possible { child(id) } else { Interval::EMPTY };
                branch(child(condition).hi >= 0.5, then).hull(branch(child(condition).lo < 0.5, otherwise))
            }
        }
    }
}

impl Dag {
    /// Every node's value at `point`, by node index.
    pub fn values(&self, point: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> = Vec::with_capacity(self.len());
        for (_, node) in self.iter() {
            values.push(node.value(point, |child| values[child.index()]));
        }
        values
    }

    /// Whether each node may lack a value, by its own operator or by one below, where the nodes have these enclosures.
    pub fn partial_nodes(&self, enclosures: &[Interval]) -> Vec<bool> {
        let mut partial: Vec<bool> = Vec::with_capacity(self.len());
        for (_, node) in self.iter() {
            let itself = node.is_partial(|child| enclosures[child.index()]);
            partial.push(itself || node.children().iter().any(|child| partial[child.index()]));
        }
        partial
    }

    /// Every node's enclosure over the box `bounds`, by node index.
    pub fn enclosures(&self, bounds: &[Interval]) -> Vec<Interval> {
        let mut enclosures: Vec<Interval> = Vec::with_capacity(self.len());
        for (_, node) in self.iter() {
            enclosures.push(node.enclosure(|variable| bounds[variable.index()], |child| enclosures[child.index()]));
        }
        enclosures
    }
}
