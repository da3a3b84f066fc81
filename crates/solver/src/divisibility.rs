//! Common steps of weights, and divisors of whole numbers.

use crate::expr::Interval;
use crate::numerics::{DATA_ERROR, LARGEST_WHOLE};

/// Any two floats are near some fraction. One is believed only while its two parts multiply to less than this.
const PLAINEST_FRACTION: f64 = 1e10;
/// Branching would not get through an integer with more values than this.
pub const MANY_VALUES: f64 = 1e3;

fn greatest_common_divisor(mut a: f64, mut b: f64) -> f64 {
    while b != 0.0 {
        (a, b) = (b, a % b);
    }
    a
}

/// The least whole number whose product with `ratio` is whole but for rounding, by continued fractions.
fn denominator(ratio: f64) -> Option<f64> {
    let (mut previous, mut current, mut rest) = (0.0, 1.0, ratio);
    while current * current * ratio <= PLAINEST_FRACTION {
        let multiple = current * ratio;
        if (multiple - multiple.round()).abs() <= 2.0 * DATA_ERROR * multiple {
            return Some(current);
        }
        rest = rest.fract().recip();
        (previous, current) = (current, rest.floor() * current + previous);
    }
    None
}

/// The largest number of which every weight is a multiple, but for rounding.
pub fn common_step(weights: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let sizes = weights.map(f64::abs);
    let least = sizes.clone().reduce(f64::min)?;
    let is_whole = |size: f64| size < 1e12 && (size - size.round()).abs() <= 2.0 * DATA_ERROR * size;
    let in_decimals = |scale: f64| sizes.clone().map(move |size| size * scale);
    if sizes.clone().all(|size| size < LARGEST_WHOLE && size.fract() == 0.0) {
        return Some(sizes.fold(0.0, greatest_common_divisor));
    } else if let Some(scale) = [1.0, 10.0, 100.0, 1e3, 1e4].into_iter().find(|&it| in_decimals(it).all(is_whole)) {
        return Some(in_decimals(scale).map(f64::round).fold(0.0, greatest_common_divisor) / scale);
    }
    let mut parts = 1.0;
    for size in sizes.clone() {
        let own = denominator(size / least)?;
        parts *= own / greatest_common_divisor(parts, own);
        (parts * size / least <= PLAINEST_FRACTION).then_some(())?;
    }
    Some(least / parts)
}

/// The divisors of a whole number that are tried in one step of propagation.
const MOST_TRIALS: f64 = 20_000.0;

/// Narrows the whole numbers in `range` towards those that divide `product`, which is not zero.
pub fn divisors_within(range: Interval, product: f64) -> Interval {
    let product = product.abs();
    let positive = |range: Interval| {
        let range = range.intersect(Interval::new(1.0, product));
        // Above the root, the divisors are sparse and their partners are not.
        let first_from = |start: f64, direction: f64| {
            let (mut partner, mut candidate) = (start * start > product, start);
            if partner {
                candidate = if direction > 0.0 { (product / start).floor() } else { (product / start).ceil() };
            }
            for _ in 0..MOST_TRIALS as usize {
                if candidate < 1.0 || product % candidate == 0.0 {
                    break;
                }
                candidate += if partner { -direction } else { direction };
                // Past the root, the same numbers come again as partners.
                if (candidate - 1.0) * (candidate - 1.0) > product {
                    partner = !partner;
                    candidate = product.sqrt().floor();
                }
            }
            if partner { product / candidate } else { candidate }
        };
        if range.is_empty() {
            range
        } else {
            range.intersect(Interval::new(first_from(range.lo, 1.0), first_from(range.hi, -1.0)))
        }
    };
    positive(range).hull(-positive(-range))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_common_step_is_found_in_any_units() {
        let step = |weights: &[f64]| common_step(weights.iter().copied());
        assert_eq!(step(&[6.0, -4.0]), Some(2.0));
        assert_eq!(step(&[0.0001, 0.0003]), Some(0.0001));
        assert!(step(&[6e-8, 10e-8, 7e-8]).is_some_and(|step| (step - 1e-8).abs() < 1e-22));
        assert!(step(&[1.0 / 49.0, 1.0]).is_some_and(|step| step == 1.0 / 49.0));
        assert_eq!(step(&[1.0, std::f64::consts::PI]), None);
    }

    #[test]
    fn no_divisor_is_lost() {
        for product in 1..150 {
            for (lo, hi) in (-20..160).step_by(3).flat_map(|lo| (lo..160).step_by(7).map(move |hi| (lo, hi))) {
                let divisors = (lo..=hi).filter(|&n| n != 0 && product % n == 0).map(|n| Interval::point(n.into()));
                let found = divisors_within(Interval::new(lo.into(), hi.into()), product.into());
                let expected = divisors.fold(Interval::EMPTY, Interval::hull);
                assert!(
                    found == expected || (found.is_empty() && expected.is_empty()),
                    "{product} in {lo}..{hi}: {found:?}"
                );
            }
        }
    }
}
