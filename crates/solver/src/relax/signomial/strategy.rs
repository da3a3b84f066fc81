//! The four strategies that make a monomial convex or concave.
//!
//! A power `x^a` that is in the way is written `z^b`, with `z = x^(a/b)`. The new exponent `b` is chosen so that the
//! monomial bends the right way, and so that the secant of `x^(a/b)` errs on the safe side when it replaces `z`.

use crate::expr::{Interval, Side, VarId};

/// The paper's beta: in strategy 2, `z = x^-beta`.
const BETA: f64 = 0.5;
/// A base whose ends have a ratio nearer to one than this is taken at its safer end.
const NARROW: f64 = 1e-9;
/// The logarithmic width that stands for that of a range from zero.
const WIDEST: f64 = 10.0;

/// `(constant + slope * base) ^ exponent`, which stands for `base ^ original`.
#[derive(Clone, Copy, Debug)]
pub struct Secant {
    pub base: VarId,
    pub constant: f64,
    pub slope: f64,
    pub exponent: f64,
    pub original: f64,
}

/// A convex function below a monomial on a box, or a concave one above it.
#[derive(Clone, Debug)]
pub struct Estimator {
    pub side: Side,
    pub multiple: f64,
    pub factors: Vec<Secant>,
}

/// A power of a base whose range has this logarithmic width.
#[derive(Clone, Copy)]
struct Power {
    exponent: f64,
    width: f64,
}

impl Estimator {
    /// The ranges lie around one, or a narrow one's secant would overflow. `None` where a range from zero leaves no
    /// finite secant.
    pub fn new(powers: &[(VarId, f64)], bounds: &[Interval], side: Side) -> Option<Self> {
        let width = |base: VarId| (bounds[base.index()].hi / bounds[base.index()].lo).ln();
        let (wide, narrow): (Vec<(VarId, f64)>, Vec<_>) = powers.iter().partition(|&&(base, _)| width(base) > NARROW);
        let safer = |(base, exponent): (VarId, f64)| {
            let Interval { lo, hi } = bounds[base.index()];
            if (exponent > 0.0) == (side == Side::Under) { lo } else { hi }.powf(exponent)
        };
        let given: Vec<_> =
            wide.iter().map(|&(base, exponent)| Power { exponent, width: width(base).min(WIDEST) }).collect();
        let exponents = if side == Side::Under { convex_exponents(&given) } else { concave_exponents(&given) };
        let factors = wide.into_iter().zip(exponents).map(|((base, original), exponent)| {
            let Interval { lo, hi } = bounds[base.index()];
            let [low, high] = [lo, hi].map(|end| end.powf(original / exponent));
            let slope = if original == exponent { 1.0 } else { (high - low) / (hi - lo) };
            (slope.is_finite()).then_some(Secant { base, constant: low - slope * lo, slope, exponent, original })
        });
        Some(Self { side, multiple: narrow.into_iter().map(safer).product(), factors: factors.collect::<Option<_>>()? })
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        self.multiple * self.factors.iter().map(|factor| factor.at(point).powf(factor.exponent)).product::<f64>()
    }
}

impl Secant {
    pub fn at(&self, point: &[f64]) -> f64 {
        (self.constant + self.slope * point[self.base.index()]).max(0.0)
    }

    /// The relative error that it makes at `point`, to first order.
    pub fn error(&self, point: &[f64]) -> f64 {
        let error = (self.exponent * self.at(point).ln() - self.original * point[self.base.index()].ln()).abs();
        if error.is_nan() { 0.0 } else { error.min(WIDEST) }
    }
}

/// Only the largest exponent stays positive, and all sum to at least one.
fn convex_exponents(powers: &[Power]) -> Vec<f64> {
    let mut exponents: Vec<_> = powers.iter().map(|power| power.exponent).collect();
    let largest = (0..exponents.len()).max_by(|&a, &b| exponents[a].total_cmp(&exponents[b]));
    let Some(largest) = largest.filter(|&index| exponents[index] > 0.0) else { return exponents };
    let kept = std::mem::take(&mut exponents[largest]);
    let negative: f64 = exponents.iter().map(|exponent| exponent.min(0.0)).sum();
    let others: f64 = exponents.iter().map(|exponent| exponent.max(0.0)).sum();
    // Strategy 1 shares out what the largest exponent has to spare. Where that is little, its secants would be
    // steep, and strategy 2 raises the largest exponent instead.
    let spare = kept + negative - 1.0;
    let (factor, raised) = match spare >= others {
        true => (spare / others, kept),
        false => (BETA.recip(), 1.0 - negative + others / BETA),
    };
    exponents.iter_mut().filter(|exponent| **exponent > 0.0).for_each(|exponent| *exponent *= -factor);
    exponents[largest] = raised;
    exponents
}

/// All exponents become positive, and sum to at most one.
///
/// The error is least when they share in proportion to exponent times width. Strategy 3 keeps the positive
/// exponents that are below their share; strategy 4, when there is none, replaces them all.
fn concave_exponents(powers: &[Power]) -> Vec<f64> {
    let mut kept = vec![false; powers.len()];
    loop {
        let (mut room, mut claims) = (1.0, 0.0);
        for (power, &kept) in powers.iter().zip(&kept) {
            if kept { room -= power.exponent } else { claims += power.exponent.abs() * power.width }
        }
        let share = |power: &Power| room * power.exponent.abs() * power.width / claims;
        match (0..powers.len()).find(|&i| !kept[i] && (0.0..=share(&powers[i])).contains(&powers[i].exponent)) {
            Some(index) => kept[index] = true,
            None => return powers.iter().zip(kept).map(|(x, kept)| if kept { x.exponent } else { share(x) }).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analyze::Monomial;

    #[test]
    fn estimators_bend_the_right_way_and_never_cut_the_graph() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..2000 {
            let powers: Vec<_> =
                VarId::range(random.usize(1..5)).map(|base| (base, 5.0 * random.f64() - 2.0)).collect();
            let highs = powers.iter().map(|_| 1.0 + 10f64.powi(random.i32(-12..1)) * (0.2 + random.f64()));
            let bounds: Vec<_> = highs.map(|high| Interval::new(high.recip(), high)).collect();
            let point: Vec<_> = bounds.iter().map(|range| range.lo + random.f64() * range.width()).collect();
            let value: f64 = powers.iter().map(|&(base, exponent)| point[base.index()].powf(exponent)).product();
            for (side, sign) in [(Side::Under, 1.0), (Side::Over, -1.0)] {
                let estimator = Estimator::new(&powers, &bounds, side).unwrap();
                assert!(sign * (estimator.value(&point) / value - 1.0) < 1e-12, "{estimator:?} {bounds:?}");
                // The analysis has no allowance for the rounding of this many shares.
                let firmer = |exponent: f64| exponent * if exponent > 0.0 { 1.0 + sign * 1e-12 } else { 1.0 };
                let powers = estimator.factors.iter().map(|factor| (factor.base, firmer(factor.exponent))).collect();
                assert!(Monomial { coefficient: sign, powers }.curvature().is_convex(), "{estimator:?}");
            }
        }
    }

    #[test]
    fn each_strategy_gives_its_exponents() {
        let powers =
            |exponents: &[f64]| exponents.iter().map(|&exponent| Power { exponent, width: 1.0 }).collect::<Vec<_>>();
        assert_eq!(convex_exponents(&powers(&[-1.0, -2.0])), [-1.0, -2.0]);
        assert_eq!(convex_exponents(&powers(&[4.0, -1.0, 1.0])), [4.0, -1.0, -2.0]);
        assert_eq!(convex_exponents(&powers(&[1.5, -1.0, 1.0])), [4.0, -1.0, -2.0]);
        assert_eq!(concave_exponents(&powers(&[0.25, -0.5])), [0.25, 0.75]);
        assert_eq!(concave_exponents(&powers(&[3.0, -1.0])), [0.75, 0.25]);
    }
}
