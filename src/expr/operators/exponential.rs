//! The exponential and the natural logarithm.

use crate::expr::{Curve, Interval};

pub struct Exp;

impl Curve for Exp {
    fn value(&self, x: f64) -> f64 {
        x.exp()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        [x.exp(); 2]
    }

    fn image(&self, x: Interval) -> Interval {
        x.exp()
    }

    fn slope(&self, x: Interval) -> Interval {
        x.exp()
    }

    fn bend(&self, x: Interval) -> Interval {
        x.exp()
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        y.ln()
    }
}

pub struct Log;

impl Curve for Log {
    fn domain(&self) -> Interval {
        Interval::NONNEGATIVE
    }

    fn value(&self, x: f64) -> f64 {
        if x > 0.0 { x.ln() } else { f64::NAN }
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        [1.0 / x, -1.0 / (x * x)]
    }

    fn image(&self, x: Interval) -> Interval {
        x.ln()
    }

    fn slope(&self, x: Interval) -> Interval {
        x.recip()
    }

    fn bend(&self, x: Interval) -> Interval {
        -x.recip().square()
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        y.exp()
    }
}
