//! Lifted cover inequalities of a 0-1 knapsack (Letchford and Souli, 2019), and of one with a continuous part
//! (Marchand and Wolsey, 1999). After variable bounds have been substituted, the latter are flow covers.

use super::knapsack::{Item, Knapsack};
use super::view::TOLERANCE;
use crate::ledger::{Activity, Phase};

pub static ACTIVITY: Activity = Activity::new(Phase::IntegerCuts, "  cover", "cuts");

/// Weights are compared with this allowance, relative to the cover's total.
const ALLOWANCE: f64 = 1e-9;

/// Turns `knapsack` into a lifted cover inequality and returns its efficacy, if it has a violated one.
pub(super) fn lift(knapsack: &mut Knapsack, sums: &mut Vec<f64>) -> Option<f64> {
    if knapsack.integers.iter().any(|item| item.range != 1.0) {
        return None;
    }
    for item in knapsack.integers.iter_mut().filter(|item| item.weight < 0.0) {
        knapsack.capacity += item.complement();
    }
    let margin = knapsack.rounding() * (knapsack.integers.len() + 1) as f64;
    knapsack.capacity += margin;
    let (size, total) = gather_cover(knapsack)?;
    knapsack.integers[..size].sort_unstable_by(|a, b| b.weight.total_cmp(&a.weight));
    sums.clear();
    if knapsack.continuous.is_empty() {
        lift_pure(knapsack, size, total, sums);
    } else {
        lift_mixed(knapsack, size, total, sums)?;
        knapsack.capacity += margin * (knapsack.integers.len() + 1) as f64;
    }
    let add = |(sum, norm), item: &Item| (sum + item.weight * item.value, norm + item.weight * item.weight);
    let (activity, norm) = knapsack.integers.iter().fold(knapsack.continuous_part(), add);
    let efficacy = (activity - knapsack.capacity) / norm.sqrt();
    (efficacy > TOLERANCE).then_some(efficacy)
}

/// Moves a cover of the items with the highest values to the front, and returns its size and its weight.
fn gather_cover(knapsack: &mut Knapsack) -> Option<(usize, f64)> {
    if knapsack.capacity <= TOLERANCE {
        return None;
    }
    let mut used = 0;
    for place in 0..knapsack.integers.len() {
        if knapsack.integers[place].value > TOLERANCE {
            knapsack.integers.swap(used, place);
            used += 1;
        }
    }
    let rank = |item: &Item| if item.value > 1.0 - TOLERANCE { f64::INFINITY } else { item.value * item.weight };
    knapsack.integers[..used].sort_unstable_by(|a, b| rank(b).total_cmp(&rank(a)));
    let mut total = 0.0;
    let last = knapsack.integers[..used].iter().position(|item| {
        total += item.weight;
        total > knapsack.capacity + 10.0 * TOLERANCE * knapsack.capacity.max(1.0)
    })?;
    Some((last + 1, total))
}

fn lift_pure(knapsack: &mut Knapsack, size: usize, total: f64, sums: &mut Vec<f64>) {
    let (cover, others) = knapsack.integers.split_at_mut(size);
    // The level at which to cap the cover's weights so that they just fill the knapsack.
    let (mut rest, mut level) = (total, 0.0);
    for (place, item) in cover.iter().enumerate() {
        rest -= item.weight;
        level = (knapsack.capacity - rest) / (place + 1) as f64;
        if cover.get(place + 1).is_none_or(|next| next.weight <= level) {
            break;
        }
    }
    sums.extend(cover.iter().scan(ALLOWANCE * total, |sum, item| {
        *sum += item.weight.min(level);
        Some(*sum)
    }));
    let lifted = |weight: f64| sums.partition_point(|&sum| sum < weight) as f64;
    cover.iter_mut().for_each(|item| item.weight = lifted(item.weight).max(1.0));
    others.iter_mut().for_each(|item| item.weight = lifted(item.weight));
    knapsack.capacity = (size - 1) as f64;
}

fn lift_mixed(knapsack: &mut Knapsack, size: usize, total: f64, sums: &mut Vec<f64>) -> Option<()> {
    let (cover, others) = knapsack.integers.split_at_mut(size);
    let excess = total - knapsack.capacity;
    sums.extend(cover.iter().take_while(|item| item.weight > excess + ALLOWANCE * total).scan(0.0, |sum, item| {
        *sum += item.weight;
        Some(*sum)
    }));
    let last = sums.len().checked_sub(1)?;
    for item in others {
        // The lifting function climbs by the excess just before each partial sum, and for ever before the last.
        let passed = sums.partition_point(|&sum| sum <= item.weight).min(last);
        item.weight = passed as f64 * excess + (item.weight - (sums[passed] - excess)).max(0.0);
    }
    cover.iter_mut().for_each(|item| item.weight = item.weight.min(excess));
    knapsack.capacity = cover.iter().map(|item| item.weight).sum::<f64>() - excess;
    Some(())
}
