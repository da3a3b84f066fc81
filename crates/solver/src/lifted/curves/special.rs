//! Products of one variable that are far better relaxed whole: `x log x` and `x |x|^q`.

use std::f64::consts::E;

use crate::expr::{Curve, Interval, Unary};

/// `x log x`, closed by its limit at zero.
pub struct Entropy;

impl Curve for Entropy {
    fn domain(&self) -> Interval {
        Interval::NONNEGATIVE
    }

    fn value(&self, x: f64) -> f64 {
        if x == 0.0 { 0.0 } else { x * x.ln() }
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        [x.ln() + 1.0, 1.0 / x]
    }

    fn image(&self, x: Interval) -> Interval {
        let x = x.intersect(self.domain());
        if x.is_empty() {
            return Interval::EMPTY;
        }
        let at = |end: f64| match end {
            0.0 => Interval::ZERO,
            f64::INFINITY => Interval::at_least(f64::MAX),
            _ => Interval::point(end).ln() * end,
        };
        let ends = at(x.lo).hull(at(x.hi));
        let lowest = Interval::new(E.next_down(), E.next_up()).recip();
        if x.intersect(lowest).is_empty() { ends } else { ends.hull(-lowest) }
    }

    fn slope(&self, x: Interval) -> Interval {
        if x.hi > 0.0 { x.ln() + 1.0 } else { Interval::ALL }
    }

    fn bend(&self, x: Interval) -> Interval {
        if x.hi > 0.0 { x.intersect(self.domain()).recip() } else { Interval::NONNEGATIVE }
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        // From e onward, x log x is at least x.
        shave(self, y, x.intersect(Interval::new(0.0, y.hi.max(3.0))))
    }
}

/// `x |x|^(p - 1)`, the odd extension of a power `p` above one.
pub struct SignedPower(pub f64);

impl SignedPower {
    /// Joins what `half` gives for each sign of `x`, for an odd function.
    fn odd(x: Interval, half: impl Fn(Interval) -> Interval) -> Interval {
        let part =
            |size: Interval| if size.hi > 0.0 { half(size.intersect(Interval::NONNEGATIVE)) } else { Interval::EMPTY };
        if x == Interval::ZERO { half(x) } else { part(x).hull(-part(-x)) }
    }

    fn power(&self) -> Unary {
        Unary::Power(self.0)
    }
}

impl Curve for SignedPower {
    fn value(&self, x: f64) -> f64 {
        self.power().value(x.abs()).copysign(x)
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let [first, second] = self.power().derivatives(x.abs());
        [first, second.copysign(x)]
    }

    fn image(&self, x: Interval) -> Interval {
        Self::odd(x, |size| self.power().image(size))
    }

    fn slope(&self, x: Interval) -> Interval {
        self.power().slope(x.abs())
    }

    fn bend(&self, x: Interval) -> Interval {
        Self::odd(x, |size| self.power().bend(size))
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        x.intersect(Self::odd(y, |size| self.power().preimage(size, Interval::NONNEGATIVE)))
    }
}

/// A preimage for a curve without an inverse: cuts ever thinner slices off each end while their image misses `y`.
pub fn shave(curve: &impl Curve, y: Interval, mut x: Interval) -> Interval {
    const SLICES: usize = 7;
    let misses = |slice: Interval| curve.image(slice).intersect(y).is_empty();
    if x.is_empty() || !x.is_bounded() {
        return x;
    }
    for from_below in [true, false] {
        if !misses(Interval::point(if from_below { x.lo } else { x.hi })) {
            continue;
        }
        let mut step = x.width();
        for _ in 0..SLICES {
            step *= 0.5;
            let cut = x.clamp(if from_below { x.lo + step } else { x.hi - step });
            let (below, above) = (Interval::new(x.lo, cut), Interval::new(cut, x.hi));
            let (slice, rest) = if from_below { (below, above) } else { (above, below) };
            if misses(slice) {
                x = rest;
            }
        }
    }
    x
}
