//! A curve of one column: a shape applied to a multiple of the column plus a constant.

use std::sync::Arc;

use super::special::{Entropy, SignedPower};
use super::{Distance, Formula};
use crate::expr::{Curve, Interval, Unary};
use crate::numerics::DATA_ERROR;

#[derive(Clone, Debug)]
pub enum Shape {
    Operator(Unary),
    /// `x log x`.
    Entropy,
    /// `x |x|^(p - 1)`, for `p` above one.
    SignedPower(f64),
    Formula(Arc<Formula>),
    Distance(Arc<Distance>),
}

macro_rules! dispatch {
    ($shape:expr, $($call:tt)*) => {
        match &$shape {
            Shape::Operator(operator) => operator.$($call)*,
            Shape::Entropy => Entropy.$($call)*,
            Shape::SignedPower(exponent) => SignedPower(*exponent).$($call)*,
            Shape::Formula(formula) => formula.$($call)*,
            Shape::Distance(set) => set.$($call)*,
        }
    };
}

/// `shape(scale * x + shift)`.
#[derive(Clone, Debug)]
pub struct Univariate {
    pub shape: Shape,
    pub scale: f64,
    pub shift: f64,
}

impl Univariate {
    pub fn plain(shape: Shape) -> Self {
        Self { shape, scale: 1.0, shift: 0.0 }
    }

    /// Whether this is the square of the column itself.
    pub fn is_square(&self) -> bool {
        self.is_plain() && matches!(self.shape, Shape::Operator(Unary::SQUARE))
    }

    pub fn has_jumps(&self) -> bool {
        matches!(self.shape, Shape::Operator(Unary::Step | Unary::Floor))
    }

    fn is_plain(&self) -> bool {
        self.scale == 1.0 && self.shift == 0.0
    }

    #[inline]
    fn inner(&self, x: Interval) -> Interval {
        match () {
            () if self.is_plain() => x,
            // As in the check, an argument that misses a jump by its rounding may be on it.
            () if self.has_jumps() => {
                let scaled = x * self.scale;
                let rounding = 2.0 * DATA_ERROR * (scaled.hi.abs() + self.shift.abs());
                scaled + self.shift + Interval::new(0.0, rounding)
            }
            () => x * self.scale + self.shift,
        }
    }

    #[inline]
    fn outer(&self, inner: Interval) -> Interval {
        if self.is_plain() { inner } else { (inner - self.shift) / self.scale }
    }
}

impl Curve for Univariate {
    fn domain(&self) -> Interval {
        self.outer(dispatch!(self.shape, domain()))
    }

    fn value(&self, x: f64) -> f64 {
        dispatch!(self.shape, value(self.scale * x + self.shift))
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let [first, second] = dispatch!(self.shape, derivatives(self.scale * x + self.shift));
        [first * self.scale, second * self.scale * self.scale]
    }

    fn image(&self, x: Interval) -> Interval {
        dispatch!(self.shape, image(self.inner(x)))
    }

    fn slope(&self, x: Interval) -> Interval {
        dispatch!(self.shape, slope(self.inner(x))) * self.scale
    }

    fn bend(&self, x: Interval) -> Interval {
        dispatch!(self.shape, bend(self.inner(x))) * self.scale * self.scale
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        x.intersect(self.outer(dispatch!(self.shape, preimage(y, self.inner(x)))))
    }

    fn break_point(&self, x: Interval) -> Option<f64> {
        let inner = dispatch!(self.shape, break_point(self.inner(x)))?;
        Some((inner - self.shift) / self.scale).filter(|&point| x.straddles(point))
    }
}
