//! The random distributions.

use std::f64::consts::{PI, TAU};

use fastrand::Rng;

use crate::interp::code::Random;

/// `None` if the distribution has no such parameters.
pub fn draw(distribution: Random, parameters: &[f64], random: &mut Rng) -> Option<f64> {
    let value = match (distribution, parameters) {
        _ if !parameters.iter().all(|parameter| parameter.is_finite()) => return None,
        (Random::Uniform, []) => random.f64(),
        (Random::Uniform, &[low, high]) if low <= high => low + (high - low) * random.f64(),
        (Random::Irand224, _) => f64::from(random.u32(..1 << 24)),
        (Random::Normal, []) => normal(random),
        (Random::Normal, &[mean, deviation]) if deviation >= 0.0 => mean + deviation * normal(random),
        (Random::Exponential, _) => exponential(random),
        (Random::Cauchy, _) => (PI * (random.f64() - 0.5)).tan(),
        (Random::Gamma, &[shape]) if shape > 0.0 => gamma(shape, random),
        (Random::Beta, &[a, b]) if a > 0.0 && b > 0.0 => beta(a, b, random),
        (Random::Poisson, &[mean]) if mean >= 0.0 => poisson(mean, random),
        _ => return None,
    };
    value.is_finite().then_some(value)
}

fn exponential(random: &mut Rng) -> f64 {
    -(1.0 - random.f64()).ln()
}

/// Box and Muller's transform.
fn normal(random: &mut Rng) -> f64 {
    (2.0 * exponential(random)).sqrt() * (TAU * random.f64()).cos()
}

/// Marsaglia and Tsang's rejection from a cubed normal.
fn gamma(shape: f64, random: &mut Rng) -> f64 {
    if shape < 1.0 {
        return gamma(shape + 1.0, random) * random.f64().powf(shape.recip());
    }
    let d = shape - 1.0 / 3.0;
    loop {
        let x = normal(random);
        let v = (1.0 + x / (3.0 * d.sqrt())).powi(3);
        if v > 0.0 && -exponential(random) < 0.5 * x * x + d * (1.0 - v + v.ln()) {
            return d * v;
        }
    }
}

fn beta(a: f64, b: f64, random: &mut Rng) -> f64 {
    let first = gamma(a, random);
    first / (first + gamma(b, random))
}

/// Counts arrivals until time `mean`, leaping over many at once while it is far. Past a million it is normal.
fn poisson(mut mean: f64, random: &mut Rng) -> f64 {
    if mean > 1e6 {
        return (mean + mean.sqrt() * normal(random)).round();
    }
    let mut count = 0.0;
    loop {
        // Twelve deviations short of the mean, a leap does not overshoot.
        let leap = (mean - 12.0 * mean.sqrt()).floor().max(1.0);
        mean -= gamma(leap, random);
        if mean < 0.0 {
            return count;
        }
        count += leap;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_have_their_distributions_mean_and_variance() {
        let cases: [(Random, &[f64], f64, f64); 8] = [
            (Random::Uniform, &[2.0, 8.0], 5.0, 3.0),
            (Random::Normal, &[1.0, 2.0], 1.0, 4.0),
            (Random::Exponential, &[], 1.0, 1.0),
            (Random::Gamma, &[0.5], 0.5, 0.5),
            (Random::Gamma, &[7.0], 7.0, 7.0),
            (Random::Beta, &[2.0, 3.0], 0.4, 0.04),
            (Random::Poisson, &[3.0], 3.0, 3.0),
            (Random::Poisson, &[900.0], 900.0, 900.0),
        ];
        let mut random = Rng::with_seed(1);
        for (distribution, parameters, mean, variance) in cases {
            let samples: Vec<f64> = (0..10_000).map(|_| draw(distribution, parameters, &mut random).unwrap()).collect();
            let moment = |power| samples.iter().map(|it| (it - mean).powi(power)).sum::<f64>() / samples.len() as f64;
            assert!(moment(1).abs() < 0.04 * variance.sqrt(), "{distribution:?}");
            assert!((moment(2) / variance - 1.0).abs() < 0.15, "{distribution:?}");
        }
    }
}
