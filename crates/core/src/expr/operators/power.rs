//! Constant powers. A fractional power needs a base of at least zero, and a negative one a base other than zero.

use crate::expr::{Curve, Interval};

pub struct Power(pub f64);

/// Whole powers up to this one are multiplied out, which is faster than `powf` and exact on small integers.
const MULTIPLIED_OUT: f64 = 8.0;

impl Power {
    fn is_whole(&self) -> bool {
        self.0.fract() == 0.0
    }

    fn is_odd(&self) -> bool {
        (self.0 % 2.0).abs() == 1.0
    }

    /// The image of a nonnegative interval.
    fn of_size(&self, x: Interval) -> Interval {
        let exponent = self.0;
        if exponent < 0.0 {
            Power(-exponent).of_size(x).recip()
        } else if exponent == 0.5 {
            x.sqrt()
        } else if self.is_whole() && exponent <= MULTIPLIED_OUT {
            (1..exponent as u8).fold(x, |product, _| product * x)
        } else {
            let image = x.rising(|x| x.powf(exponent), 1.0);
            // A positive base has a positive power, even where that underflows.
            Interval::new(image.lo, if x.hi > 0.0 { image.hi.max(f64::MIN_POSITIVE) } else { image.hi })
        }
    }

    /// The nonnegative bases whose power lies in `y`.
    fn root(&self, y: Interval) -> Interval {
        let y = y.intersect(Interval::NONNEGATIVE);
        match self.0 {
            exponent if exponent < 0.0 => Power(-exponent).root(y.recip()),
            1.0 => y,
            2.0 => y.sqrt(),
            0.5 => y.square(),
            _ if y == Interval::ZERO => y,
            exponent => (y.ln() / exponent).exp(),
        }
    }

    /// The image under the power lowered by `order`, allowing for rounding in that subtraction.
    fn lowered(&self, order: f64, x: Interval) -> Interval {
        let exponent = Interval::point(self.0) - order;
        let image = |exponent: f64| if exponent == 0.0 { Interval::ONE } else { Power(exponent).image(x) };
        if exponent.is_point() { image(exponent.lo) } else { image(exponent.lo).hull(image(exponent.hi)) }
    }

    fn has_pole_in(&self, x: Interval) -> bool {
        self.0 < 0.0 && x.straddles(0.0)
    }
}

impl Curve for Power {
    fn domain(&self) -> Interval {
        if self.is_whole() { Interval::ALL } else { Interval::NONNEGATIVE }
    }

    fn value(&self, x: f64) -> f64 {
        match self.0 {
            2.0 => x * x,
            0.5 => x.sqrt(),
            exponent if exponent < 0.0 && x == 0.0 => f64::NAN,
            -1.0 => 1.0 / x,
            exponent => x.powf(exponent),
        }
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        match self.0 {
            2.0 => [2.0 * x, 2.0],
            p => [p * x.powf(p - 1.0), p * (p - 1.0) * x.powf(p - 2.0)],
        }
    }

    fn image(&self, x: Interval) -> Interval {
        match self.0 {
            1.0 => x,
            2.0 => x.square(),
            _ if self.is_odd() => {
                let part = |x: Interval| {
                    let size = x.intersect(Interval::NONNEGATIVE);
                    if size.is_empty() { size } else { self.of_size(size) }
                };
                part(x).hull(-part(-x))
            }
            _ => self.of_size(x.abs()),
        }
    }

    fn slope(&self, x: Interval) -> Interval {
        if self.has_pole_in(x) { Interval::ALL } else { self.lowered(1.0, x) * self.0 }
    }

    fn bend(&self, x: Interval) -> Interval {
        if self.has_pole_in(x) {
            return Interval::ALL;
        }
        self.lowered(2.0, x) * ((Interval::point(self.0) - 1.0) * self.0)
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        if self.is_odd() {
            x.intersect(self.root(y)).hull(x.intersect(-self.root(-y)))
        } else {
            x.with_size(self.root(y))
        }
    }

    fn break_point(&self, x: Interval) -> Option<f64> {
        self.has_pole_in(x).then_some(0.0)
    }
}

/// Encloses `base ^ exponent` where both vary. A negative base counts at whole exponents, and `0 ^ 0` is one.
pub fn power_image(base: Interval, exponent: Interval) -> Interval {
    if base.is_empty() || exponent.is_empty() {
        return Interval::EMPTY;
    }
    let mut image = (base.ln() * exponent).exp();
    if base.contains(0.0) && exponent.hi > 0.0 {
        image = image.hull(Interval::ZERO);
    }
    if exponent.contains(0.0) {
        image = image.hull(Interval::ONE);
    }
    let whole = Interval::new(exponent.lo.ceil(), exponent.hi.floor());
    let size = ((-base).ln() * whole).exp();
    match whole.is_point() {
        true if Power(whole.lo).is_odd() => image.hull(-size),
        true => image.hull(size),
        false => image.hull(size).hull(-size),
    }
}
