//! Arithmetic rounded towards one side. An exact result stays exact, so zeros and integers survive.

use crate::numerics::{LIBRARY_ERROR, UNDERFLOW};

#[inline]
pub fn add_down(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if sum.is_finite() {
        // Knuth's two-sum gives the rounding error exactly.
        let shift = sum - a;
        let error = (a - (sum - shift)) + (b - shift);
        if error >= 0.0 { sum } else { sum.next_down() }
    } else if sum.is_nan() {
        f64::NEG_INFINITY
    } else if sum > 0.0 && a.is_finite() && b.is_finite() {
        f64::MAX
    } else {
        sum
    }
}

#[inline]
pub fn add_up(a: f64, b: f64) -> f64 {
    -add_down(-a, -b)
}

/// Zero times infinity is zero, since an infinite end of an interval is never attained.
#[inline]
pub fn mul_down(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 {
        return 0.0;
    }
    let product = a * b;
    if product.abs() < UNDERFLOW {
        tiny_down(product, (a > 0.0) == (b > 0.0))
    } else if a.mul_add(b, -product) < 0.0 {
        product.next_down()
    } else {
        product
    }
}

#[inline]
pub fn mul_up(a: f64, b: f64) -> f64 {
    -mul_down(-a, b)
}

/// The divisor is not zero, and the two are not both infinite.
#[inline]
pub fn div_down(a: f64, b: f64) -> f64 {
    if a == 0.0 || b.is_infinite() {
        return 0.0;
    }
    let quotient = a / b;
    if quotient.abs() < UNDERFLOW || a.abs() < UNDERFLOW {
        tiny_down(quotient, (a > 0.0) == (b > 0.0))
    } else if quotient.mul_add(b, -a) * b.signum() > 0.0 {
        quotient.next_down()
    } else {
        quotient
    }
}

#[inline]
pub fn div_up(a: f64, b: f64) -> f64 {
    -div_down(-a, b)
}

fn tiny_down(result: f64, positive: bool) -> f64 {
    if positive { result.next_down().max(0.0) } else { result.next_down() }
}

/// A number at or below the true value of an elementary function that returned `value`.
#[inline]
pub fn library_down(value: f64) -> f64 {
    if value == f64::INFINITY {
        f64::MAX
    } else if value.abs() < UNDERFLOW {
        if value >= 0.0 { 0.0 } else { -2.0 * UNDERFLOW }
    } else {
        value - value.abs() * LIBRARY_ERROR
    }
}

#[inline]
pub fn library_up(value: f64) -> f64 {
    -library_down(-value)
}
