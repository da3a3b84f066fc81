//! The operators of one argument. Each family has a file that tells all about it.

mod exponential;
mod huber;
mod hyperbolic;
mod inverse_trigonometric;
mod nonsmooth;
mod power;
mod trigonometric;

use std::hash::{Hash, Hasher};

pub use power::power_image;

use super::{Curve, Interval};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    /// A constant power other than 0 and 1. Square roots and reciprocals are powers too.
    Power(f64),
    Exp,
    Log,
    /// `log(1 + exp(x))`. No model writes it; it replaces a form that would overflow.
    Softplus,
    /// Huber's penalty of width one. It too is put in by presolve.
    Huber,
    Abs,
    /// One from zero upward, and zero below.
    Step,
    Floor,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
}

macro_rules! dispatch {
    ($operator:expr, $($call:tt)*) => {
        match *$operator {
            Unary::Power(exponent) => power::Power(exponent).$($call)*,
            Unary::Exp => exponential::Exp.$($call)*,
            Unary::Log => exponential::Log.$($call)*,
            Unary::Softplus => exponential::Softplus.$($call)*,
            Unary::Huber => huber::Huber.$($call)*,
            Unary::Abs => nonsmooth::Abs.$($call)*,
            Unary::Step => nonsmooth::Step.$($call)*,
            Unary::Floor => nonsmooth::Floor.$($call)*,
            Unary::Sin => trigonometric::Wave::Sin.$($call)*,
            Unary::Cos => trigonometric::Wave::Cos.$($call)*,
            Unary::Tan => trigonometric::Tan.$($call)*,
            Unary::Asin => inverse_trigonometric::Asin.$($call)*,
            Unary::Acos => inverse_trigonometric::Acos.$($call)*,
            Unary::Atan => inverse_trigonometric::Atan.$($call)*,
            Unary::Sinh => hyperbolic::Sinh.$($call)*,
            Unary::Cosh => hyperbolic::Cosh.$($call)*,
            Unary::Tanh => hyperbolic::Tanh.$($call)*,
            Unary::Asinh => hyperbolic::Asinh.$($call)*,
            Unary::Acosh => hyperbolic::Acosh.$($call)*,
            Unary::Atanh => hyperbolic::Atanh.$($call)*,
        }
    };
}

impl Unary {
    pub const SQUARE: Self = Self::Power(2.0);
    pub const SQRT: Self = Self::Power(0.5);
    pub const RECIPROCAL: Self = Self::Power(-1.0);

    pub fn name(self) -> &'static str {
        match self {
            Self::Power(0.5) => "sqrt",
            Self::Power(_) => "power",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Softplus => "softplus",
            Self::Huber => "huber",
            Self::Abs => "abs",
            Self::Step => "step",
            Self::Floor => "floor",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Asinh => "asinh",
            Self::Acosh => "acosh",
            Self::Atanh => "atanh",
        }
    }

    /// Whether every member of `x` lies in the domain.
    pub fn is_defined_on(self, x: Interval) -> bool {
        self.domain().encloses(x)
            && match self {
                Self::Power(exponent) => exponent > 0.0 || !x.contains(0.0),
                Self::Log => x.lo > 0.0,
                Self::Tan => self.image(x).is_bounded(),
                Self::Atanh => x.magnitude() < 1.0,
                _ => true,
            }
    }
}

impl Hash for Unary {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        if let Self::Power(exponent) = self {
            exponent.to_bits().hash(state);
        }
    }
}

impl Curve for Unary {
    fn domain(&self) -> Interval {
        dispatch!(self, domain())
    }

    fn value(&self, x: f64) -> f64 {
        dispatch!(self, value(x))
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        dispatch!(self, derivatives(x))
    }

    fn image(&self, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        if x.is_empty() { Interval::EMPTY } else { dispatch!(self, image(x)) }
    }

    fn slope(&self, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        nonempty(if x.is_empty() { x } else { dispatch!(self, slope(x)) })
    }

    fn bend(&self, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        nonempty(if x.is_empty() { x } else { dispatch!(self, bend(x)) })
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        if x.is_empty() || y.is_empty() { Interval::EMPTY } else { x.intersect(dispatch!(self, preimage(y, x))) }
    }

    fn break_point(&self, x: Interval) -> Option<f64> {
        dispatch!(self, break_point(x))
    }
}

/// Where a derivative does not exist, nothing is known of it.
fn nonempty(enclosure: Interval) -> Interval {
    if enclosure.is_empty() { Interval::ALL } else { enclosure }
}
