//! Operators with a kink or with jumps.

use crate::expr::{Curve, Interval};

pub struct Abs;

impl Curve for Abs {
    fn value(&self, x: f64) -> f64 {
        x.abs()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        [if x < 0.0 { -1.0 } else { 1.0 }, 0.0]
    }

    fn image(&self, x: Interval) -> Interval {
        x.abs()
    }

    fn slope(&self, x: Interval) -> Interval {
        // At the kink itself both one-sided slopes count.
        let kink = x == Interval::ZERO;
        Interval::new(if x.lo < 0.0 || kink { -1.0 } else { 1.0 }, if x.hi > 0.0 || kink { 1.0 } else { -1.0 })
    }

    fn bend(&self, x: Interval) -> Interval {
        if x.straddles(0.0) { Interval::NONNEGATIVE } else { Interval::ZERO }
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        x.with_size(y)
    }

    fn break_point(&self, x: Interval) -> Option<f64> {
        x.straddles(0.0).then_some(0.0)
    }
}

/// A function that rises in jumps, and takes the upper value at each.
pub trait Staircase {
    fn level(x: f64) -> f64;
    /// The closure of the arguments whose level lies in `levels`, a range of whole numbers.
    fn treads(levels: Interval) -> Interval;
}

pub struct Step;

impl Staircase for Step {
    fn level(x: f64) -> f64 {
        if x.is_nan() { x } else { f64::from(x >= 0.0) }
    }

    fn treads(levels: Interval) -> Interval {
        let tread = |level: f64, x: Interval| if levels.contains(level) { x } else { Interval::EMPTY };
        tread(0.0, Interval::NONPOSITIVE).hull(tread(1.0, Interval::NONNEGATIVE))
    }
}

pub struct Floor;

impl Staircase for Floor {
    fn level(x: f64) -> f64 {
        x.floor()
    }

    fn treads(levels: Interval) -> Interval {
        levels + Interval::UNIT
    }
}

impl<S: Staircase> Curve for S {
    fn value(&self, x: f64) -> f64 {
        S::level(x)
    }

    fn derivatives(&self, _x: f64) -> [f64; 2] {
        [0.0; 2]
    }

    fn image(&self, x: Interval) -> Interval {
        Interval::new(S::level(x.lo), S::level(x.hi))
    }

    fn slope(&self, x: Interval) -> Interval {
        if self.image(x).is_point() { Interval::ZERO } else { Interval::NONNEGATIVE }
    }

    fn bend(&self, x: Interval) -> Interval {
        if self.image(x).is_point() { Interval::ZERO } else { Interval::ALL }
    }

    fn preimage(&self, y: Interval, _x: Interval) -> Interval {
        S::treads(Interval::new(y.lo.ceil(), y.hi.floor()))
    }
}
