//! The arc sine, arc cosine and arc tangent.

use std::f64::consts::FRAC_PI_2;

use super::trigonometric::Wave;
use crate::expr::{Curve, Interval};

pub struct Asin;

impl Curve for Asin {
    fn domain(&self) -> Interval {
        Interval::within(1.0)
    }

    fn value(&self, x: f64) -> f64 {
        x.asin()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let slope = 1.0 / (1.0 - x * x).sqrt();
        [slope, x * slope.powi(3)]
    }

    fn image(&self, x: Interval) -> Interval {
        x.rising(f64::asin, 0.0)
    }

    fn slope(&self, x: Interval) -> Interval {
        (Interval::ONE - x.square()).sqrt().recip()
    }

    fn bend(&self, x: Interval) -> Interval {
        let slope = self.slope(x);
        x * slope * slope.square()
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        let y = y.intersect(self.image(x));
        if y.is_empty() { y } else { Wave::Sin.image(y) }
    }
}

pub struct Acos;

impl Curve for Acos {
    fn domain(&self) -> Interval {
        Asin.domain()
    }

    fn value(&self, x: f64) -> f64 {
        x.acos()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        Asin.derivatives(x).map(|derivative| -derivative)
    }

    fn image(&self, x: Interval) -> Interval {
        (-x).rising(|x| (-x).acos(), -1.0)
    }

    fn slope(&self, x: Interval) -> Interval {
        -Asin.slope(x)
    }

    fn bend(&self, x: Interval) -> Interval {
        -Asin.bend(x)
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        let y = y.intersect(self.image(x));
        if y.is_empty() { y } else { Wave::Cos.image(y) }
    }
}

pub struct Atan;

impl Curve for Atan {
    fn value(&self, x: f64) -> f64 {
        x.atan()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let slope = 1.0 / (1.0 + x * x);
        [slope, -2.0 * x * slope * slope]
    }

    fn image(&self, x: Interval) -> Interval {
        x.rising(f64::atan, 0.0)
    }

    fn slope(&self, x: Interval) -> Interval {
        (x.square() + 1.0).recip()
    }

    fn bend(&self, x: Interval) -> Interval {
        x * self.slope(x).square() * -2.0
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        // The constant lies just below the true right angle, so its tangent is finite and of the right sign.
        let inner = Interval::within(FRAC_PI_2);
        let ends = Interval::new(inner.clamp(y.lo), inner.clamp(y.hi)).rising(f64::tan, 0.0);
        Interval::new(
            if y.lo <= inner.lo { f64::NEG_INFINITY } else { ends.lo },
            if y.hi >= inner.hi { f64::INFINITY } else { ends.hi },
        )
    }
}
