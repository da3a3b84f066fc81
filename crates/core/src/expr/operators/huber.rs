//! Huber's penalty of width one: the square between -1 and 1, and its tangents beyond.

use crate::expr::{Curve, Interval};

pub struct Huber;

impl Huber {
    fn at(size: f64) -> Interval {
        match size {
            f64::INFINITY => Interval::at_least(f64::MAX),
            ..=1.0 => Interval::point(size).square(),
            _ => Interval::point(size) * 2.0 - 1.0,
        }
    }

    /// The size of the arguments that have this value.
    fn inverse(value: f64) -> Interval {
        match value {
            f64::INFINITY => Interval::at_least(f64::MAX),
            ..=1.0 => Interval::point(value.max(0.0)).sqrt(),
            _ => (Interval::point(value) + 1.0) * 0.5,
        }
    }
}

impl Curve for Huber {
    fn value(&self, x: f64) -> f64 {
        if x.abs() <= 1.0 { x * x } else { 2.0 * x.abs() - 1.0 }
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        [2.0 * x.clamp(-1.0, 1.0), if x.abs() <= 1.0 { 2.0 } else { 0.0 }]
    }

    fn image(&self, x: Interval) -> Interval {
        Interval::new(Self::at(x.abs().lo).lo, Self::at(x.abs().hi).hi)
    }

    fn slope(&self, x: Interval) -> Interval {
        Interval::new(self.derivatives(x.lo)[0], self.derivatives(x.hi)[0])
    }

    fn bend(&self, x: Interval) -> Interval {
        Interval::new(self.derivatives(x.abs().hi)[1], self.derivatives(x.abs().lo)[1])
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        if y.hi < 0.0 {
            Interval::EMPTY
        } else {
            x.with_size(Interval::new(Self::inverse(y.lo).lo, Self::inverse(y.hi).hi))
        }
    }
}
