//! Enclosures far from the origin, where plain intervals give infinity minus infinity.
//!
//! A value is written as a sum of terms `c * e^(rate t) * t^power * ln(t)^logs`, each `c` within an interval, for all
//! `t` from some point on. The fastest term then decides, as it does in `x^4 - 9 x^3` or `x * exp(-x)`.

use rustc_hash::FxHashMap;

use super::{Curve, Dag, ExprId, Function, Interval, Node, Unary, VarId};

/// From here on `ln(t)` is above one.
const NEAREST: f64 = 3.0;
/// A longer sum is folded into its fastest term.
const MOST_TERMS: usize = 12;
/// Each open variable costs a pass over the function.
const MOST_OPEN: usize = 12;

impl Function {
    /// Encloses the function over a box in which some open variable keeps away from zero. Elsewhere it says nothing.
    pub fn far_enclosure(&self, dag: &Dag, bounds: &[Interval]) -> Interval {
        let mut open = self.variables(dag);
        open.retain(|id| !bounds[id.index()].is_bounded());
        let from = open.iter().map(|id| bounds[id.index()].abs().lo).fold(0.0, f64::max);
        if from < NEAREST || open.len() > MOST_OPEN {
            return Interval::ALL;
        }
        // At each point `t` is the size of the largest open variable, so each in turn is taken to be that one.
        let far = Far(Interval::at_least(from));
        let cases = open.iter().flat_map(|&id| [(id, 1.0), (id, -1.0)]);
        let enclose = |(largest, sign): (VarId, f64)| {
            far.range(&far.function(dag, self, |id| match bounds[id.index()] {
                _ if id == largest => vec![(Order::LINEAR, Interval::point(sign))],
                range if range.is_bounded() => constant(range),
                range => vec![(Order::LINEAR, (range / far.0).intersect(Interval::within(1.0)))],
            }))
        };
        cases
            .filter(|&(id, sign)| (bounds[id.index()] * sign).hi >= from)
            .map(enclose)
            .fold(Interval::EMPTY, Interval::hull)
    }
}

impl Dag {
    /// Whether a node of one variable is proved to fall without limit as that variable grows.
    pub fn falls_for_ever(&self, root: ExprId) -> bool {
        let far = Far(Interval::at_least(1e100));
        let series = far.function(self, &Function::from_expr(self, root), |_| vec![(Order::LINEAR, Interval::ONE)]);
        let (order, coefficient) = far.folded(&series);
        order > Order::CONSTANT && coefficient.hi < 0.0 && !coefficient.is_empty()
    }
}

/// The function `e^(rate t) * t^power * ln(t)^logs`. Of two, the greater grows faster.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Order {
    rate: f64,
    power: f64,
    logs: f64,
}

impl Order {
    const CONSTANT: Self = Self { rate: 0.0, power: 0.0, logs: 0.0 };
    const LOGARITHMIC: Self = Self { logs: 1.0, ..Self::CONSTANT };
    const LINEAR: Self = Self { power: 1.0, ..Self::CONSTANT };

    /// This function times a power of the other.
    fn times(self, other: Self, exponent: f64) -> Self {
        let Self { rate, power, logs } = other;
        Self {
            rate: self.rate + exponent * rate,
            power: self.power + exponent * power,
            logs: self.logs + exponent * logs,
        }
    }
}

/// Terms of distinct orders, the fastest first. A coefficient may vary with `t` within its interval.
type Series = Vec<(Order, Interval)>;

fn constant(range: Interval) -> Series {
    vec![(Order::CONSTANT, range)]
}

fn scaled(series: &Series, factor: f64) -> impl Iterator<Item = (Order, Interval)> {
    series.iter().map(move |&(order, coefficient)| (order, coefficient * factor))
}

/// The values of `t`.
#[derive(Clone, Copy)]
struct Far(Interval);

impl Far {
    fn function(self, dag: &Dag, function: &Function, variable: impl Fn(VarId) -> Series) -> Series {
        let mut nodes = FxHashMap::<ExprId, Series>::default();
        for id in dag.reachable(function.roots()) {
            let series = match dag[id] {
                Node::Variable(id) => variable(id),
                Node::Sum { constant: start, ref terms } => {
                    let terms = terms.iter().flat_map(|(term, weight)| scaled(&nodes[term], *weight));
                    self.sum(terms.chain(constant(Interval::point(start))))
                }
                Node::Product(ref factors) => factors
                    .iter()
                    .fold(constant(Interval::ONE), |product, factor| self.product(&product, &nodes[factor])),
                Node::Unary(operator, argument) => self.unary(operator, &nodes[&argument]),
                Node::Power { base, exponent } if self.range(&nodes[&base]).lo > 0.0 => {
                    self.exp(&self.product(&self.log(&nodes[&base]), &nodes[&exponent]))
                }
                ref node => constant(node.enclosure(|_| Interval::ALL, |child| self.range(&nodes[&child]))),
            };
            nodes.insert(id, series);
        }
        let mut terms = constant(Interval::point(function.constant));
        function.linear.iter().for_each(|&(id, weight)| terms.extend(scaled(&variable(id), weight)));
        function.nonlinear.iter().for_each(|(term, weight)| terms.extend(scaled(&nodes[term], *weight)));
        self.sum(terms)
    }

    fn sum(self, terms: impl IntoIterator<Item = (Order, Interval)>) -> Series {
        let mut sum = Series::new();
        for (order, coefficient) in terms {
            let place = sum.partition_point(|term| term.0 > order);
            match sum.get_mut(place) {
                Some(like) if like.0 == order => like.1 = like.1 + coefficient,
                _ => sum.insert(place, (order, coefficient)),
            }
        }
        sum.retain(|term| term.1 != Interval::ZERO);
        if sum.len() > MOST_TERMS { vec![self.folded(&sum)] } else { sum }
    }

    fn product(self, left: &Series, right: &Series) -> Series {
        self.sum(left.iter().flat_map(|a| right.iter().map(move |b| (a.0.times(b.0, 1.0), a.1 * b.1))))
    }

    fn unary(self, operator: Unary, argument: &Series) -> Series {
        let plain = operator.image(self.range(argument));
        let homogeneous = |degree: f64| {
            let (order, coefficient) = self.folded(argument);
            let image = operator.image(coefficient);
            let is_worse = plain.is_bounded() && !image.is_bounded();
            if is_worse { constant(plain) } else { vec![(Order::CONSTANT.times(order, degree), image)] }
        };
        let hyperbolic = |sign: f64| {
            let (rising, falling) = (self.exp(argument), self.exp(&scaled(argument, -1.0).collect()));
            self.sum(scaled(&rising, 0.5).chain(scaled(&falling, 0.5 * sign)))
        };
        match operator {
            Unary::Power(exponent) => homogeneous(exponent),
            Unary::Abs => homogeneous(1.0),
            Unary::Exp => self.exp(argument),
            Unary::Log if !plain.is_bounded() => self.log(argument),
            Unary::Softplus if self.range(argument).lo >= 0.0 => {
                let tail = operator.image(-self.range(argument));
                self.sum(argument.iter().copied().chain(constant(tail)))
            }
            Unary::Cosh => hyperbolic(1.0),
            Unary::Sinh => hyperbolic(-1.0),
            Unary::Floor => self.sum(argument.iter().copied().chain(constant(-Interval::UNIT))),
            _ => constant(plain),
        }
    }

    /// Any rate is valid, since what is left of the exponent goes into the coefficient.
    fn exp(self, exponent: &Series) -> Series {
        let rate = match self.folded(exponent) {
            (Order::LINEAR, _) if exponent[0].1.is_point() => exponent[0].1.lo,
            (order, coefficient) if order >= Order::LINEAR => coefficient.clamp(0.0).clamp(-1e6, 1e6),
            _ => 0.0,
        };
        let rest = self.sum(exponent.iter().copied().chain([(Order::LINEAR, Interval::point(-rate))]));
        vec![(Order { rate, ..Order::CONSTANT }, self.range(&rest).exp())]
    }

    fn log(self, argument: &Series) -> Series {
        let (Order { rate, power, logs }, coefficient) = self.folded(argument);
        // `ln(ln(t))` lies between zero and `ln(t)`.
        let logarithms = Interval::UNIT * logs + power;
        self.sum([
            (Order::LINEAR, Interval::point(rate)),
            (Order::LOGARITHMIC, logarithms),
            (Order::CONSTANT, coefficient.ln()),
        ])
    }

    /// The series as one term of its fastest order, by Horner's rule.
    fn folded(self, series: &Series) -> (Order, Interval) {
        let fold = |slower: (Order, Interval), faster: (Order, Interval)| {
            (faster.0, faster.1 + slower.1 * self.image(slower.0.times(faster.0, -1.0)))
        };
        series.iter().rev().copied().reduce(fold).unwrap_or((Order::CONSTANT, Interval::ZERO))
    }

    fn range(self, series: &Series) -> Interval {
        if series.iter().any(|term| term.1.is_empty()) {
            return Interval::EMPTY;
        }
        let by_terms =
            series.iter().fold(Interval::ZERO, |sum, &(order, coefficient)| sum + coefficient * self.image(order));
        // A term that can only add to the value must not hide the fastest one that takes away.
        let least = |sign: f64| {
            let ends = scaled(series, sign).map(|(order, coefficient)| (order, Interval::at_least(coefficient.lo)));
            let (order, coefficient) = self.folded(&ends.filter(|term| term.1.lo != 0.0).collect());
            (coefficient * self.image(order)).lo
        };
        by_terms.intersect(Interval::new(least(1.0), -least(-1.0)))
    }

    fn image(self, Order { rate, power, logs }: Order) -> Interval {
        let start = Interval::point(self.0.lo);
        let first = (start * rate + start.ln() * power + start.ln().ln() * logs).exp();
        // The slope of the function's logarithm, times `t`.
        let slope = self.0 * rate + power + self.0.ln().recip() * logs;
        Interval::new(
            if slope.lo >= 0.0 { first.lo } else { 0.0 },
            if slope.hi <= 0.0 { first.hi } else { f64::INFINITY },
        )
    }
}
