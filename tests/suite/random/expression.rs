//! Random expressions, with an evaluator that shares nothing with the solver's.

use std::fmt;

use fastrand::Rng;

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Number(f64),
    Variable(usize),
    Power(Box<Self>, f64),
    Call(&'static str, Box<Self>),
    /// An operator, or `min` or `max`.
    Binary(&'static str, Box<Self>, Box<Self>),
    /// `if a >= 0 then b else c`.
    If(Box<[Self; 3]>),
}

use Expression::{Binary, Call, If, Number, Power, Variable};

const EXPONENTS: [f64; 14] = [2.0, 2.0, 2.0, 2.0, 3.0, 4.0, 5.0, 0.5, 0.25, 1.5, 0.7, -1.0, -2.0, -0.5];
const COMMON: [&str; 6] = ["exp", "log", "sqrt", "abs", "sin", "cos"];
const RARE: [&str; 12] =
    ["tan", "atan", "tanh", "sinh", "cosh", "asin", "acos", "asinh", "acosh", "atanh", "floor", "ceil"];

pub fn pick<T: Clone>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())].clone()
}

/// A coefficient other than zero: mostly plain, sometimes of another scale.
pub fn coefficient(rng: &mut Rng) -> f64 {
    let size = match rng.u8(..12) {
        0..5 => f64::from(rng.u8(1..=3)),
        5..11 => f64::from(rng.u8(1..=60)) / 10.0,
        _ => 10f64.powi(rng.i32(-4..=4)),
    };
    if rng.bool() { size } else { -size }
}

impl Expression {
    pub fn with(self, operator: &'static str, right: Self) -> Self {
        Binary(operator, Box::new(self), Box::new(right))
    }

    pub fn times(self, factor: f64) -> Self {
        if factor == 1.0 { self } else { Number(factor).with("*", self) }
    }

    pub fn power(self, exponent: f64) -> Self {
        Power(Box::new(self), exponent)
    }

    pub fn call(self, name: &'static str) -> Self {
        Call(name, Box::new(self))
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().reduce(|sum, term| sum.with("+", term)).unwrap_or(Number(0.0))
    }

    pub fn affine(rng: &mut Rng, variables: usize) -> Self {
        let constant = rng.bool().then(|| Number(coefficient(rng)));
        Self::sum(
            (0..rng.usize(1..=3)).map(|_| Variable(rng.usize(..variables)).times(coefficient(rng))).chain(constant),
        )
    }

    pub fn random(rng: &mut Rng, variables: usize, depth: u32) -> Self {
        if depth == 0 {
            return if rng.u8(..3) == 0 { Self::affine(rng, variables) } else { Variable(rng.usize(..variables)) };
        }
        let part = |rng: &mut Rng| {
            let depth = rng.u32(..depth);
            Self::random(rng, variables, depth)
        };
        let (a, b) = (part(rng), part(rng));
        match rng.u8(..32) {
            0..6 => a.times(coefficient(rng)).with("+", b),
            6..12 => a.with("*", b),
            12..14 => a.with("/", b),
            14..19 => a.power(pick(rng, &EXPONENTS)),
            19..23 => a.call(pick(rng, &COMMON)),
            23 => a.call(pick(rng, &RARE)),
            24 => a.with(pick(rng, &["min", "max"]), b),
            25 if rng.bool() => a.with("^", b),
            25 => If(Box::new([a, b, part(rng)])),
            _ => Self::pattern(rng, a, b, variables),
        }
    }

    /// A shape that the solver has a rule of its own for, or a near miss.
    fn pattern(rng: &mut Rng, a: Self, b: Self, variables: usize) -> Self {
        let c = Self::random(rng, variables, 0);
        match rng.u8(..9) {
            0 => a.clone().with("*", a.call("log")),
            1 => a.clone().with("*", a.call("abs")),
            2 => a.power(2.0).with("+", b.power(2.0)).call("sqrt"),
            3 => a.power(2.0).with("/", b),
            4 => a.power(2.0).with("-", b.with("*", c)),
            5 => a.call("exp").with("+", b.call("exp")).call("log"),
            6 => c.clone().with("*", Number(1.0).with("+", a.with("/", c)).call("log")),
            7 => a.power(pick(rng, &EXPONENTS)).with("*", b.power(pick(rng, &EXPONENTS))),
            _ => Self::sum([a.clone().power(2.0), a.with("*", b.clone()).times(coefficient(rng)), b.power(2.0)]),
        }
    }

    /// `None` outside the domain, and where a value is too large for its rounding to be harmless.
    pub fn value(&self, point: &[f64]) -> Option<f64> {
        self.rounded_value(point, &mut |value| value)
    }

    /// The magnitudes of the terms that it is a sum of.
    pub fn size(&self, point: &[f64]) -> f64 {
        match self {
            Binary("+" | "-", left, right) => left.size(point) + right.size(point),
            Binary("*", factor, term) if matches!(**factor, Number(_)) => factor.size(point) * term.size(point),
            Call("abs", argument) => argument.size(point),
            Binary("min" | "max", left, right) => left.size(point).max(right.size(point)),
            If(parts) => parts[1].size(point).max(parts[2].size(point)),
            _ => self.value(point).map_or(0.0, f64::abs),
        }
    }

    /// How far its value moves when every operation is off by some dozens of roundings.
    pub fn noise(&self, point: &[f64]) -> f64 {
        let (exact, mut rng) = (self.value(point), Rng::with_seed(0));
        let mut disturb = |value: f64| value * (1.0 + 2e-14 * (rng.f64() - 0.5));
        let distances = (0..8).map(|_| Some((self.rounded_value(point, &mut disturb)? - exact?).abs()));
        distances.fold(0.0, |most, distance| distance.unwrap_or(f64::INFINITY).max(most))
    }

    fn rounded_value(&self, point: &[f64], round: &mut impl FnMut(f64) -> f64) -> Option<f64> {
        let mut of = |part: &Self| part.rounded_value(point, round);
        let value = match self {
            Number(value) => *value,
            Variable(index) => point[*index],
            Power(base, exponent) => of(base)?.powf(*exponent),
            Call(name, argument) => call(name, of(argument)?),
            Binary(operator, left, right) => match (*operator, of(left)?, of(right)?) {
                ("+", a, b) => a + b,
                ("-", a, b) => a - b,
                ("*", a, b) => a * b,
                ("/", a, b) => a / b,
                ("^", a, b) => a.powf(b),
                ("min", a, b) => a.min(b),
                (_, a, b) => a.max(b),
            },
            If(parts) => {
                let taken = if of(&parts[0])? >= 0.0 { 1 } else { 2 };
                of(&parts[taken])?
            }
        };
        (value.abs() < 1e9).then(|| round(value))
    }

    /// Whether it stays defined, and all but the same, when the point moves by rounding.
    /// Where it does not, the solver and this evaluator may differ, and neither is wrong.
    pub fn is_stable(&self, point: &[f64]) -> bool {
        let Some(value) = self.value(point) else { return false };
        (0..point.len()).flat_map(|index| [(index, -1e-13), (index, 1e-13)]).all(|(index, shift)| {
            let mut moved = point.to_vec();
            moved[index] *= 1.0 + shift;
            self.value(&moved).is_some_and(|moved| (moved - value).abs() <= 1e-8 * value.abs().max(1.0))
        })
    }

    fn children_mut(&mut self) -> Vec<&mut Self> {
        match self {
            Number(_) | Variable(_) => Vec::new(),
            Power(child, _) | Call(_, child) => vec![child],
            Binary(_, left, right) => vec![left, right],
            If(parts) => parts.iter_mut().collect(),
        }
    }

    pub fn substitute(&mut self, replacement: &impl Fn(usize) -> Self) {
        match *self {
            Variable(index) => *self = replacement(index),
            _ => self.children_mut().into_iter().for_each(|child| child.substitute(replacement)),
        }
    }

    /// Each expression that has one node replaced by a child of it.
    pub fn simpler(&self) -> Vec<Self> {
        let children: Vec<Self> = self.clone().children_mut().into_iter().map(|child| child.clone()).collect();
        let mut simpler = children.clone();
        for (position, child) in children.iter().enumerate() {
            simpler.extend(child.simpler().into_iter().map(|child| {
                let mut parent = self.clone();
                *parent.children_mut()[position] = child;
                parent
            }));
        }
        simpler
    }
}

fn call(name: &str, x: f64) -> f64 {
    match name {
        "exp" => x.exp(),
        "log" => x.ln(),
        "sqrt" => x.sqrt(),
        "abs" => x.abs(),
        "sin" => x.sin(),
        "cos" => x.cos(),
        "tan" => x.tan(),
        "atan" => x.atan(),
        "tanh" => x.tanh(),
        "sinh" => x.sinh(),
        "cosh" => x.cosh(),
        "asin" => x.asin(),
        "acos" => x.acos(),
        "asinh" => x.asinh(),
        "acosh" => x.acosh(),
        "atanh" => x.atanh(),
        "floor" => x.floor(),
        _ => x.ceil(),
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Number(value) if *value < 0.0 => write!(out, "({value})"),
            Number(value) => write!(out, "{}", value + 0.0),
            Variable(index) => write!(out, "x{index}"),
            Power(base, exponent) => write!(out, "({base}^{})", Number(*exponent)),
            Call(name, argument) => write!(out, "{name}({argument})"),
            Binary(name @ ("min" | "max"), left, right) => write!(out, "{name}({left}, {right})"),
            Binary(operator, left, right) => write!(out, "({left} {operator} {right})"),
            If(parts) => write!(out, "(if {} >= 0 then {} else {})", parts[0], parts[1], parts[2]),
        }
    }
}
