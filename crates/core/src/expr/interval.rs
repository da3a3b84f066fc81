//! Closed intervals of reals, rounded outward.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::round::{add_down, add_up, div_down, div_up, library_down, library_up, mul_down, mul_up};
use crate::numerics::{COVERED_ROUNDING, data_error};

/// The reals from `lo` to `hi`. An infinite end means no bound, and `lo > hi` means no number at all.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
}

// A user's back end is promised only the two ends.
#[doc(hidden)]
impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);
    pub const NONNEGATIVE: Self = Self::at_least(0.0);
    pub const NONPOSITIVE: Self = Self::at_most(0.0);
    pub const UNIT: Self = Self::new(0.0, 1.0);
    pub const ZERO: Self = Self::point(0.0);
    pub const ONE: Self = Self::point(1.0);

    pub const fn new(lo: f64, hi: f64) -> Self {
        Self { lo, hi }
    }

    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    pub const fn at_least(lo: f64) -> Self {
        Self::new(lo, f64::INFINITY)
    }

    pub const fn at_most(hi: f64) -> Self {
        Self::new(f64::NEG_INFINITY, hi)
    }

    /// The numbers of size at most `radius`.
    pub const fn within(radius: f64) -> Self {
        Self::new(-radius, radius)
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.lo > self.hi
    }

    #[inline]
    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    #[inline]
    pub fn is_bounded(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    #[inline]
    pub fn contains(self, value: f64) -> bool {
        self.lo <= value && value <= self.hi
    }

    /// Whether `value` lies strictly between the ends.
    #[inline]
    pub fn straddles(self, value: f64) -> bool {
        self.lo < value && value < self.hi
    }

    #[inline]
    pub fn encloses(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    #[inline]
    pub fn width(self) -> f64 {
        self.hi - self.lo
    }

    /// The largest size of a member.
    #[inline]
    pub fn magnitude(self) -> f64 {
        self.lo.abs().max(self.hi.abs())
    }

    /// The centre, or the member nearest to zero when there is no centre.
    #[inline]
    pub fn middle(self) -> f64 {
        if self.is_bounded() { 0.5 * self.lo + 0.5 * self.hi } else { self.clamp(0.0) }
    }

    #[inline]
    pub fn clamp(self, value: f64) -> f64 {
        value.max(self.lo).min(self.hi)
    }

    /// How far `value` lies outside.
    #[inline]
    pub fn distance(self, value: f64) -> f64 {
        (self.lo - value).max(value - self.hi).max(0.0)
    }

    #[inline]
    pub fn intersect(self, other: Self) -> Self {
        Self::new(self.lo.max(other.lo), self.hi.min(other.hi))
    }

    /// The most by which rounding may have moved a finite end.
    #[doc(hidden)]
    pub fn data_error(self) -> f64 {
        [self.lo, self.hi].into_iter().filter(|end| end.is_finite()).map(data_error).fold(0.0, f64::max)
    }

    /// With room for `rounding` at both ends, unless the margins of propagation and of the LP cover that.
    #[doc(hidden)]
    pub fn widened(self, rounding: f64) -> Self {
        if rounding > COVERED_ROUNDING { self + Self::within(rounding) } else { self }
    }

    /// The whole numbers that are members, or miss an end by no more than its `error`. The ends cross if there is none.
    #[doc(hidden)]
    pub fn whole_within(self, error: impl Fn(f64) -> f64) -> Self {
        let lowest = |end: f64| if end.is_finite() { (end - error(end)).ceil() + 0.0 } else { end };
        let highest = |end: f64| if end.is_finite() { (end + error(end)).floor() + 0.0 } else { end };
        Self::new(lowest(self.lo), highest(self.hi))
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self::new(self.lo.min(other.lo), self.hi.max(other.hi)),
        }
    }

    pub fn min(self, other: Self) -> Self {
        self.both(other, || Self::new(self.lo.min(other.lo), self.hi.min(other.hi)))
    }

    pub fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }

    #[inline]
    pub fn abs(self) -> Self {
        self.intersect(Self::NONNEGATIVE).hull(-self.intersect(Self::NONPOSITIVE))
    }

    #[inline]
    pub fn square(self) -> Self {
        let size = self.abs();
        size.both(size, || Self::new(mul_down(size.lo, size.lo), mul_up(size.hi, size.hi)))
    }

    pub fn sqrt(self) -> Self {
        let x = self.intersect(Self::NONNEGATIVE);
        let (lo, hi) = (x.lo.sqrt(), x.hi.sqrt());
        x.both(x, || {
            Self::new(
                if mul_up(lo, lo) > x.lo { lo.next_down() } else { lo },
                if mul_down(hi, hi) < x.hi { hi.next_up() } else { hi },
            )
        })
    }

    /// The reciprocals of the members other than zero.
    pub fn recip(self) -> Self {
        Self::ONE / self
    }

    pub fn exp(self) -> Self {
        let image = self.rising(f64::exp, 0.0);
        // A result that underflows to zero is still positive.
        Self::new(image.lo, if self.is_empty() { image.hi } else { image.hi.max(f64::MIN_POSITIVE) })
    }

    pub fn ln(self) -> Self {
        if self.hi <= 0.0 { Self::EMPTY } else { self.intersect(Self::NONNEGATIVE).rising(f64::ln, 1.0) }
    }

    /// The image under an increasing library function, which is exact at the argument `exact`.
    pub(super) fn rising(self, function: impl Fn(f64) -> f64, exact: f64) -> Self {
        self.both(self, || {
            let lo = function(self.lo);
            let hi = if self.is_point() { lo } else { function(self.hi) };
            Self::new(
                if self.lo == exact { lo } else { library_down(lo) },
                if self.hi == exact { hi } else { library_up(hi) },
            )
        })
    }

    /// The members `x` for which `x * factor` can lie in `product`.
    pub fn solve_product(self, factor: Self, product: Self) -> Self {
        if factor.contains(0.0) && product.contains(0.0) {
            return self;
        }
        let part = |sign: Self| self.intersect(product / factor.intersect(sign));
        if factor.straddles(0.0) { part(Self::NONNEGATIVE).hull(part(Self::NONPOSITIVE)) } else { part(Self::ALL) }
    }

    /// For each part, all the others combined.
    pub fn all_but_each(parts: &[Self], neutral: Self, combine: fn(Self, Self) -> Self) -> Vec<Self> {
        let mut others = vec![neutral; parts.len()];
        (1..parts.len()).for_each(|index| others[index] = combine(others[index - 1], parts[index - 1]));
        let mut after = neutral;
        for (others, &part) in others.iter_mut().zip(parts).rev() {
            (*others, after) = (combine(*others, after), combine(after, part));
        }
        others
    }

    /// The members whose size lies in `size`.
    pub fn with_size(self, size: Self) -> Self {
        let size = size.intersect(Self::NONNEGATIVE);
        self.intersect(size).hull(self.intersect(-size))
    }

    #[inline]
    fn both(self, other: Self, result: impl FnOnce() -> Self) -> Self {
        if self.is_empty() || other.is_empty() { Self::EMPTY } else { result() }
    }
}

impl Neg for Interval {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        self.both(other, || Self::new(add_down(self.lo, other.lo), add_up(self.hi, other.hi)))
    }
}

impl Sub for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self, other);
        a.both(b, || {
            if a.lo >= 0.0 && b.lo >= 0.0 {
                return Self::new(mul_down(a.lo, b.lo), mul_up(a.hi, b.hi));
            }
            let (low, high) = (a * b.lo, a * b.hi);
            Self::new(low.lo.min(high.lo), low.hi.max(high.hi))
        })
    }
}

/// The quotients by the divisor's members other than zero.
impl Div for Interval {
    type Output = Self;

    fn div(self, divisor: Self) -> Self {
        self.both(divisor, || {
            if divisor == Self::ZERO {
                Self::EMPTY
            } else if divisor.hi <= 0.0 {
                -self / -divisor
            } else if divisor.lo < 0.0 {
                if self == Self::ZERO { self } else { Self::ALL }
            } else {
                let least = |x: f64| match x >= 0.0 {
                    true => div_down(x, divisor.hi),
                    false if divisor.lo == 0.0 => f64::NEG_INFINITY,
                    false => div_down(x, divisor.lo),
                };
                Self::new(least(self.lo), -least(-self.hi))
            }
        })
    }
}

impl Add<f64> for Interval {
    type Output = Self;

    #[inline]
    fn add(self, shift: f64) -> Self {
        self + Self::point(shift)
    }
}

impl Sub<f64> for Interval {
    type Output = Self;

    #[inline]
    fn sub(self, shift: f64) -> Self {
        self + -shift
    }
}

impl Mul<f64> for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        let (lo, hi) = if factor >= 0.0 { (self.lo, self.hi) } else { (self.hi, self.lo) };
        self.both(self, || Self::new(mul_down(lo, factor), mul_up(hi, factor)))
    }
}

/// The divisor is finite and not zero.
impl Div<f64> for Interval {
    type Output = Self;

    #[inline]
    fn div(self, divisor: f64) -> Self {
        let (lo, hi) = if divisor >= 0.0 { (self.lo, self.hi) } else { (self.hi, self.lo) };
        self.both(self, || Self::new(div_down(lo, divisor), div_up(hi, divisor)))
    }
}
