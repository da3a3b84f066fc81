//! The hyperbolic functions and their inverses.

use crate::expr::{Curve, Interval};

pub struct Sinh;

impl Curve for Sinh {
    fn value(&self, x: f64) -> f64 {
        x.sinh()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        [x.cosh(), x.sinh()]
    }

    fn image(&self, x: Interval) -> Interval {
        x.rising(f64::sinh, 0.0)
    }

    fn slope(&self, x: Interval) -> Interval {
        Cosh.image(x)
    }

    fn bend(&self, x: Interval) -> Interval {
        self.image(x)
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        Asinh.image(y)
    }
}

pub struct Cosh;

impl Curve for Cosh {
    fn value(&self, x: f64) -> f64 {
        x.cosh()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        [x.sinh(), x.cosh()]
    }

    fn image(&self, x: Interval) -> Interval {
        x.abs().rising(f64::cosh, 0.0).intersect(Interval::at_least(1.0))
    }

    fn slope(&self, x: Interval) -> Interval {
        Sinh.image(x)
    }

    fn bend(&self, x: Interval) -> Interval {
        self.image(x)
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        x.with_size(Acosh.image(y.intersect(Acosh.domain())))
    }
}

pub struct Tanh;

impl Curve for Tanh {
    fn value(&self, x: f64) -> f64 {
        x.tanh()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let slope = x.cosh().powi(-2);
        [slope, -2.0 * x.tanh() * slope]
    }

    fn image(&self, x: Interval) -> Interval {
        x.rising(f64::tanh, 0.0).intersect(Interval::within(1.0))
    }

    fn slope(&self, x: Interval) -> Interval {
        Cosh.image(x).square().recip()
    }

    fn bend(&self, x: Interval) -> Interval {
        self.image(x) * self.slope(x) * -2.0
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        Atanh.image(y.intersect(Atanh.domain()))
    }
}

pub struct Asinh;

impl Curve for Asinh {
    fn value(&self, x: f64) -> f64 {
        x.asinh()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let slope = 1.0 / x.hypot(1.0);
        [slope, -x * slope.powi(3)]
    }

    fn image(&self, x: Interval) -> Interval {
        let at = |end: f64| {
            let size = Interval::point(end.abs());
            (size + (size.square() + 1.0).sqrt()).ln().intersect(Interval::NONNEGATIVE) * end.signum()
        };
        let end = |end: f64| if end.is_finite() { at(end) } else { Interval::point(end) };
        Interval::new(end(x.lo).lo, end(x.hi).hi)
    }

    fn slope(&self, x: Interval) -> Interval {
        (x.square() + 1.0).sqrt().recip()
    }

    fn bend(&self, x: Interval) -> Interval {
        let slope = self.slope(x);
        -x * slope * slope.square()
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        Sinh.image(y)
    }
}

pub struct Acosh;

impl Curve for Acosh {
    fn domain(&self) -> Interval {
        Interval::at_least(1.0)
    }

    fn value(&self, x: f64) -> f64 {
        x.acosh()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let slope = 1.0 / (x * x - 1.0).sqrt();
        [slope, -x * slope.powi(3)]
    }

    fn image(&self, x: Interval) -> Interval {
        (x + (x.square() - 1.0).sqrt()).ln()
    }

    fn slope(&self, x: Interval) -> Interval {
        (x.square() - 1.0).sqrt().recip()
    }

    fn bend(&self, x: Interval) -> Interval {
        let slope = self.slope(x);
        -x * slope * slope.square()
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        Cosh.image(y.intersect(Interval::NONNEGATIVE))
    }
}

pub struct Atanh;

impl Curve for Atanh {
    fn domain(&self) -> Interval {
        Interval::within(1.0)
    }

    fn value(&self, x: f64) -> f64 {
        if x.abs() < 1.0 { x.atanh() } else { f64::NAN }
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let slope = 1.0 / (1.0 - x * x);
        [slope, 2.0 * x * slope * slope]
    }

    fn image(&self, x: Interval) -> Interval {
        ((x + 1.0).ln() - (Interval::ONE - x).ln()) * 0.5
    }

    fn slope(&self, x: Interval) -> Interval {
        (Interval::ONE - x.square()).recip()
    }

    fn bend(&self, x: Interval) -> Interval {
        x * self.slope(x).square() * 2.0
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        Tanh.image(y)
    }
}
