//! Checks of a back end's claims, from its multipliers or its ray and the programme's own data.
//!
//! Any multipliers in the dual cones give a bound: the least value of the Lagrangian over the box. A back end's
//! errors can make that bound weak, but not wrong.

use super::program::dot;
use super::{Affine, Column, Cone, Program};
use crate::expr::{Interval, VarId};
use crate::numerics::{OUTSIDE_REFUTATION_MARGIN, RAY_ROUNDING, reduced_cost_error};

/// A cost of which more than this share is left in the reduced cost has been overlooked.
const OVERLOOKED: f64 = 1e-4;
/// The wide box reaches to this many times the size of the point's value.
const REACH: f64 = 10.0;
/// The same, for a claim of infeasibility, which has no point: this many times the largest side.
const FAR_REACH: f64 = 1e4;
/// Far bounds that cost less than this share of the bound are not worth narrowing.
const NO_LOSS: f64 = 1e-8;
const PROPAGATION_ROUNDS: usize = 8;

/// How much of a claim survived the check.
#[derive(Clone, Copy, Debug)]
pub struct Evidence<T> {
    pub proved: T,
    /// What holds in a wide box around the point. It proves nothing, but exposes a false claim.
    pub plausible: T,
}

/// The Lagrangian: `constant + sum of reduced_cost * x`, plus the square costs.
struct Lagrangian {
    constant: Interval,
    reduced_costs: Vec<Interval>,
    /// The sums of the magnitudes of the terms behind `constant`, and behind each reduced cost.
    constant_size: f64,
    sizes: Vec<f64>,
}

impl Lagrangian {
    fn new(program: &Program, multipliers: &[f64], cost_weight: f64) -> Self {
        let costs = program.columns.iter().map(|column| cost_weight * column.cost);
        let mut sum = Self {
            constant: Interval::point(cost_weight * program.offset),
            reduced_costs: costs.clone().map(Interval::point).collect(),
            constant_size: 0.0,
            sizes: costs.map(f64::abs).collect(),
        };
        let finite = |value: &f64| if value.is_finite() { *value } else { 0.0 };
        let mut multipliers = multipliers.iter().map(finite).chain(std::iter::repeat(0.0));
        for (row, multiplier) in program.rows.iter().zip(&mut multipliers) {
            sum.subtract(&row.terms, if multiplier > 0.0 { row.sides.lo } else { row.sides.hi }, multiplier);
        }
        for row in &program.cones {
            let mut dual: Vec<_> = multipliers.by_ref().take(row.entries.len()).collect();
            row.cone.enter_dual(&mut dual);
            if dual.iter().all(|entry| entry.is_finite()) {
                row.entries.iter().zip(dual).for_each(|(entry, z)| sum.subtract(&entry.terms, -entry.constant, z));
            }
        }
        sum
    }

    /// Subtracts `multiplier * (terms - side)`, unless there is no such side.
    fn subtract(&mut self, terms: &[(VarId, f64)], side: f64, multiplier: f64) {
        if multiplier != 0.0 && side.is_finite() {
            self.constant = self.constant + Interval::point(side) * multiplier;
            self.constant_size += (side * multiplier).abs();
            for &(column, weight) in terms {
                let cost = &mut self.reduced_costs[column.index()];
                *cost = *cost - Interval::point(weight) * multiplier;
                self.sizes[column.index()] += (weight * multiplier).abs();
            }
        }
    }

    /// The least value over `ranges`. `far` gives the size of a column in the wide box.
    fn least(&self, columns: &[Column], ranges: &[Interval], far: impl Fn(usize) -> f64) -> Evidence<f64> {
        let (mut proved, mut plausible) = (self.constant, self.constant);
        for (index, (column, &range)) in columns.iter().zip(ranges).enumerate() {
            let (cost, size) = (self.reduced_costs[index], self.sizes[index]);
            let mut term = least_term(cost, column.square_cost, range);
            let mut likely = term;
            let near = Interval::new(range.clamp(-far(index)), range.clamp(far(index)));
            if column.cost == 0.0 || cost.magnitude() <= OVERLOOKED * size {
                likely = least_term(cost, column.square_cost, near);
            }
            if term == f64::NEG_INFINITY && cost.magnitude() <= cost.width() + reduced_cost_error(1, size) {
                term = likely;
            }
            (proved, plausible) = (proved + Interval::at_least(term), plausible + Interval::at_least(likely));
        }
        Evidence { proved: proved.lo, plausible: plausible.lo }
    }
}

/// The least value of `cost * x + square_cost * x^2` over `range`.
fn least_term(cost: Interval, square_cost: f64, range: Interval) -> f64 {
    if square_cost == 0.0 {
        return (cost * range).lo;
    }
    let shift = cost / (2.0 * square_cost);
    (((range + shift).square() - shift.square()) * square_cost).lo
}

impl Program {
    /// The lower bound that the multipliers give. `implied` encloses the columns at every point that matters.
    pub(crate) fn bound(&self, multipliers: &[f64], point: &[f64], implied: &[Interval], cutoff: f64) -> Evidence<f64> {
        let lagrangian = Lagrangian::new(self, multipliers, 1.0);
        let far = |column: usize| REACH * point[column].abs().max(1.0);
        let plain = lagrangian.least(&self.columns, implied, far);
        if plain.proved.is_finite() && plain.plausible - plain.proved <= NO_LOSS * plain.proved.abs().max(1.0) {
            return plain;
        }
        let narrowed = lagrangian.least(&self.columns, &self.propagate(implied, cutoff), far);
        let better = |plain: f64, narrowed: f64| plain.max(narrowed.min(cutoff));
        Evidence {
            proved: better(plain.proved, narrowed.proved),
            plausible: better(plain.plausible, narrowed.plausible),
        }
    }

    /// Whether the multipliers show that no point exists.
    pub(crate) fn is_refuted_by(&self, multipliers: &[f64], implied: &[Interval]) -> Evidence<bool> {
        let lagrangian = Lagrangian::new(self, multipliers, 0.0);
        let free: Vec<_> =
            self.columns.iter().map(|&column| Column { cost: 0.0, square_cost: 0.0, ..column }).collect();
        let ranges = self.propagate(implied, f64::INFINITY);
        let far = FAR_REACH * self.side_sizes().fold(1.0, f64::max);
        let least = lagrangian.least(&free, &ranges, |_| far);
        let nearest = ranges.iter().zip(&lagrangian.sizes).map(|(range, size)| size * range.clamp(0.0).abs());
        let margin = OUTSIDE_REFUTATION_MARGIN * (lagrangian.constant_size + nearest.sum::<f64>());
        Evidence { proved: least.proved > margin, plausible: least.plausible > margin }
    }

    /// The sizes of the finite sides, bounds and constants.
    pub(crate) fn side_sizes(&self) -> impl Iterator<Item = f64> {
        let ranges = self.rows.iter().map(|row| row.sides).chain(self.columns.iter().map(|column| column.bounds));
        let ends = ranges.flat_map(|range| [range.lo, range.hi]).chain(self.entries().map(|entry| entry.constant));
        ends.map(f64::abs).filter(|size| size.is_finite())
    }

    /// Whether an LP's cost falls along the ray while every row and bound holds, up to rounding.
    pub(crate) fn runs_away_along(&self, ray: &[f64]) -> bool {
        let size = |terms: &[(VarId, f64)]| terms.iter().map(|&(x, a)| (a * ray[x.index()]).abs()).sum::<f64>();
        let allowed = |rate: f64, noise: f64, range: Interval| {
            (rate <= noise || range.hi == f64::INFINITY) && (rate >= -noise || range.lo == f64::NEG_INFINITY)
        };
        let costs: Vec<_> = VarId::range(ray.len()).zip(self.columns.iter().map(|column| column.cost)).collect();
        self.features().is_empty()
            && dot(&costs, ray) < -RAY_ROUNDING * size(&costs)
            && self.columns.iter().zip(ray).all(|(column, &rate)| allowed(rate, 0.0, column.bounds))
            && self.rows.iter().all(|row| allowed(dot(&row.terms, ray), RAY_ROUNDING * size(&row.terms), row.sides))
    }

    /// Narrows `ranges`, for the points that cost at most `cutoff`.
    fn propagate(&self, ranges: &[Interval], cutoff: f64) -> Vec<Interval> {
        let mut ranges = Ranges { ranges: ranges.to_vec(), changed: true };
        for _ in 0..PROPAGATION_ROUNDS {
            if !std::mem::take(&mut ranges.changed) {
                break;
            }
            ranges.limit_costs(self, cutoff);
            self.rows.iter().for_each(|row| ranges.limit(&row.terms, row.sides));
            self.cones.iter().rev().for_each(|row| ranges.limit_cone(row.cone, &row.entries));
        }
        ranges.ranges
    }
}

/// A box that is being narrowed. It never becomes empty: where no point is left, any box encloses them all.
struct Ranges {
    ranges: Vec<Interval>,
    changed: bool,
}

impl Ranges {
    fn narrow(&mut self, column: usize, found: Interval) {
        let old = self.ranges[column];
        let new = Interval::new(old.clamp(found.lo), old.clamp(found.hi));
        let gains_an_end = (new.lo.is_finite(), new.hi.is_finite()) != (old.lo.is_finite(), old.hi.is_finite());
        if !found.is_empty() && (gains_an_end || new.width() < 0.5 * old.width()) {
            (self.ranges[column], self.changed) = (new, true);
        }
    }

    fn of(&self, entry: &Affine) -> Interval {
        entry.terms.iter().fold(Interval::point(entry.constant), |sum, &(x, a)| sum + self.ranges[x.index()] * a)
    }

    fn limit(&mut self, terms: &[(VarId, f64)], sides: Interval) {
        let parts: Vec<_> = terms.iter().map(|&(column, weight)| self.ranges[column.index()] * weight).collect();
        for (&(column, weight), others) in
            terms.iter().zip(Interval::all_but_each(&parts, Interval::ZERO, |a, b| a + b))
        {
            self.narrow(column.index(), (sides - others) / weight);
        }
    }

    fn limit_entry(&mut self, entry: &Affine, range: Interval) {
        self.limit(&entry.terms, range - entry.constant);
    }

    fn limit_costs(&mut self, program: &Program, cutoff: f64) {
        let least =
            |(column, &range): (&Column, _)| least_term(Interval::point(column.cost), column.square_cost, range);
        let parts: Vec<_> = program.columns.iter().zip(&self.ranges).map(least).map(Interval::at_least).collect();
        for (index, (column, others)) in
            program.columns.iter().zip(Interval::all_but_each(&parts, Interval::ZERO, |a, b| a + b)).enumerate()
        {
            let budget = Interval::at_most(cutoff) - program.offset - others;
            if column.square_cost > 0.0 {
                let shift = Interval::point(column.cost) / (2.0 * column.square_cost);
                let radius = (budget / column.square_cost + shift.square()).sqrt();
                self.narrow(index, radius.hull(-radius) - shift);
            } else if column.cost != 0.0 {
                self.narrow(index, budget / column.cost);
            }
        }
    }

    fn limit_cone(&mut self, cone: Cone, entries: &[Affine]) {
        match (cone, entries) {
            (Cone::SecondOrder, [head, tail @ ..]) => {
                self.limit_entry(head, Interval::NONNEGATIVE);
                let radius = self.of(head).hi.max(0.0);
                tail.iter().for_each(|entry| self.limit_entry(entry, Interval::within(radius)));
            }
            (Cone::Exponential, [x, y, z]) => {
                [y, z].into_iter().for_each(|entry| self.limit_entry(entry, Interval::NONNEGATIVE));
                // x <= y log(z / y) <= z / e
                self.limit_entry(x, Interval::at_most(self.of(z).hi.max(0.0)));
            }
            (Cone::Power(_), [x, y, z]) => {
                [x, y].into_iter().for_each(|entry| self.limit_entry(entry, Interval::NONNEGATIVE));
                self.limit_entry(z, Interval::within(self.of(x).hi.max(self.of(y).hi).max(0.0)));
            }
            _ => {}
        }
    }
}
