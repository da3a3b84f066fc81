//! Complemented mixed-integer rounding (Marchand and Wolsey, 2001).

use smallvec::SmallVec;

use super::knapsack::Knapsack;
use super::view::{TOLERANCE, floor};

/// The fractional part of the divided capacity keeps this far from zero and from one.
const LEAST_FRACTION: f64 = 0.01;
const MOST_DIVISORS: usize = 8;
const MOST_COMPLEMENTS: usize = 12;
/// Beyond this, a quotient's fractional part has too few digits.
const LARGEST_QUOTIENT: f64 = 1e8;

/// The rounding of one knapsack with one divisor, scaled so that continuous weights stay as they are.
#[derive(Clone, Copy)]
struct Rounding {
    inverse: f64,
    fraction: f64,
    /// What one whole unit of the quotient is worth.
    step: f64,
    capacity: f64,
}

impl Rounding {
    fn new(capacity: f64, divisor: f64) -> Option<Self> {
        let inverse = divisor.recip();
        let quotient = capacity * inverse;
        let fraction = quotient - floor(quotient);
        let step = divisor * (1.0 - fraction);
        (quotient.abs() < LARGEST_QUOTIENT && (LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction))
            .then_some(Self { inverse, fraction, step, capacity: floor(quotient) * step })
    }

    #[inline]
    fn weight(self, weight: f64, divisor: f64) -> f64 {
        let quotient = weight * self.inverse;
        let whole = floor(quotient);
        let excess = quotient - whole - self.fraction;
        whole * self.step + if excess > 0.0 { excess * divisor } else { 0.0 }
    }
}

/// The search for the divisor and the complements that give the deepest cut.
struct Search {
    continuous: (f64, f64),
    /// The integer items before this place have a positive value.
    active: usize,
    least_divisor: f64,
    divisor: f64,
    efficacy: f64,
}

impl Search {
    /// Keeps `divisor` if it is the best so far.
    fn attempt(&mut self, knapsack: &Knapsack, divisor: f64) -> bool {
        let Some(rounding) = Rounding::new(knapsack.capacity, divisor).filter(|_| divisor >= self.least_divisor) else {
            return false;
        };
        let (mut violation, mut norm) = (self.continuous.0 - rounding.capacity, self.continuous.1);
        let (active, resting) = knapsack.integers.split_at(self.active);
        for item in active {
            let weight = rounding.weight(item.weight, divisor);
            violation += weight * item.value;
            norm += weight * weight;
        }
        if violation <= (self.efficacy * norm.sqrt()).max(TOLERANCE * rounding.step) {
            return false;
        }
        norm += resting.iter().map(|item| rounding.weight(item.weight, divisor).powi(2)).sum::<f64>();
        let efficacy = violation / norm.sqrt();
        let better = efficacy > self.efficacy * (1.0 + 1e-9);
        if better {
            (self.divisor, self.efficacy) = (divisor, efficacy);
        }
        better
    }
}

/// Turns `knapsack` into its best rounding and returns the efficacy, unless none is better than `to_beat`.
pub(super) fn round(knapsack: &mut Knapsack, to_beat: f64) -> Option<f64> {
    let mut active = 0;
    for place in 0..knapsack.integers.len() {
        if knapsack.integers[place].value > TOLERANCE {
            knapsack.integers.swap(active, place);
            active += 1;
        }
    }
    knapsack.integers[..active].sort_unstable_by(|a, b| b.value.total_cmp(&a.value));
    let largest = knapsack.integers.iter().fold(0.0, |most, item| item.weight.abs().max(most));
    let (continuous, least_divisor) = (knapsack.continuous_part(), largest / LARGEST_QUOTIENT);
    let mut search = Search { continuous, active, least_divisor, divisor: 0.0, efficacy: 0.0 };
    for divisor in divisors(knapsack, active, largest) {
        search.attempt(knapsack, divisor);
    }
    if search.efficacy == 0.0 {
        return None;
    }
    for divisor in [0.5, 0.25, 0.125].map(|share| share * search.divisor) {
        search.attempt(knapsack, divisor);
    }
    for place in 0..active.min(MOST_COMPLEMENTS) {
        let (item, capacity) = (knapsack.integers[place], knapsack.capacity);
        if item.range.is_finite() {
            knapsack.capacity += knapsack.integers[place].complement();
            if !search.attempt(knapsack, search.divisor) {
                (knapsack.integers[place], knapsack.capacity) = (item, capacity);
            }
        }
    }
    let margin = knapsack.rounding();
    let rounding = Rounding::new(knapsack.capacity + margin, search.divisor).filter(|_| search.efficacy > to_beat)?;
    knapsack.integers.iter_mut().for_each(|item| item.weight = rounding.weight(item.weight, search.divisor));
    knapsack.capacity = rounding.capacity + margin;
    knapsack.capacity += knapsack.rounding();
    Some(search.efficacy)
}

/// One, which suits rows of the tableau, the weights of the items off their bounds, and one above all weights.
fn divisors(knapsack: &Knapsack, active: usize, largest: f64) -> SmallVec<[f64; MOST_DIVISORS + 1]> {
    let mut divisors = SmallVec::from_slice(&[1.0]);
    for weight in knapsack.integers[..active].iter().map(|item| item.weight.abs()) {
        let is_new = divisors.iter().all(|&known: &f64| (known - weight).abs() > TOLERANCE * weight);
        if is_new && divisors.len() < MOST_DIVISORS {
            divisors.push(weight);
        }
    }
    divisors.push(largest + 1.0);
    divisors
}
