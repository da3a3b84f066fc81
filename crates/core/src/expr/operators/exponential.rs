//! The exponential, the natural logarithm, and the logarithm of one plus an exponential.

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

pub struct Softplus;

impl Softplus {
    /// `max(x, 0) + log(1 + exp(-|x|))`, in which nothing overflows.
    fn at(x: f64) -> Interval {
        match x {
            f64::INFINITY => Interval::at_least(f64::MAX),
            _ => Interval::point(-x.abs()).exp().rising(f64::ln_1p, 0.0) + x.max(0.0),
        }
    }

    /// The argument at which the value is `y`, which is positive: `y + log(1 - exp(-y))`.
    fn inverse(y: f64) -> Interval {
        match y {
            f64::INFINITY => Interval::at_least(f64::MAX),
            _ => (-Interval::point(-y).rising(f64::exp_m1, 0.0)).ln() + y,
        }
    }
}

impl Curve for Softplus {
    fn value(&self, x: f64) -> f64 {
        (-x.abs()).exp().ln_1p() + x.max(0.0)
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let [rising, falling] = [-x, x].map(|power| 1.0 / (1.0 + power.exp()));
        [rising, rising * falling]
    }

    fn image(&self, x: Interval) -> Interval {
        Interval::new(Self::at(x.lo).lo.max(0.0), Self::at(x.hi).hi)
    }

    fn slope(&self, x: Interval) -> Interval {
        ((-x).exp() + 1.0).recip()
    }

    fn bend(&self, x: Interval) -> Interval {
        (self.slope(x) * self.slope(-x)).intersect(Interval::new(0.0, 0.25))
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        match (y.lo > 0.0, y.hi > 0.0) {
            (_, false) => Interval::EMPTY,
            (false, true) => Interval::at_most(Self::inverse(y.hi).hi),
            (true, true) => Interval::new(Self::inverse(y.lo).lo, Self::inverse(y.hi).hi),
        }
    }
}
