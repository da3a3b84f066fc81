//! Large neighbourhood search, by RENS and RINS: fix much of the problem, and search the rest with a small budget.

use std::ops::ControlFlow::Continue;

use super::{Heuristic, Probe};
use crate::expr::Interval;
use crate::ledger::{Activity, Ledger};
use crate::lp::ColumnId;
use crate::numerics::WHOLE;
use crate::search::points::is_favoured;
use crate::search::run::run;
use crate::search::{Ending, Occasion, Role, Step};

static ACTIVITY: Activity = Activity::heuristic("neighbourhood searches");

const SHARE: f64 = 0.08;
/// With fewer integers, the tree itself is as quick.
const FEWEST_INTEGERS: usize = 8;
/// Each search gets this much work plus this fraction of all so far, and its presolve is booked at the third figure.
const WORK: u64 = 2_000_000;
const FRACTION: u64 = 20;
const PRESOLVE_WORK_PER_ROW: u64 = 400;
/// The share of the integers that is fixed, at first and at least.
const FIRST_RATE: f64 = 0.7;
const LEAST_RATE: f64 = 0.1;
/// A neighbourhood that was searched to its end without gain was too small, so that share falls by this. One that was
/// not was too large, so the free share falls by this part of itself.
const RATE_FALL: f64 = 0.07;
const RATE_RISE: f64 = 0.25;
/// The LP agrees with the best point on an integer that is this near.
const AGREEMENT: f64 = 0.1;
/// The passes over the rows that measure how far each column is from the seed.
const DISTANCE_PASSES: usize = 6;

pub struct Neighbourhood {
    /// The share of the integers that the next one fixes.
    rate: f64,
}

impl Default for Neighbourhood {
    fn default() -> Self {
        Self { rate: FIRST_RATE }
    }
}

impl Heuristic for Neighbourhood {
    fn is_due(&self, occasion: Occasion, probe: &Probe) -> bool {
        let in_the_tree = || occasion == Occasion::Node && probe.node.depth > 0 && is_favoured(probe, &ACTIVITY, SHARE);
        probe.goal.is_main()
            && (occasion == Occasion::Root || in_the_tree())
            && probe.search.integer_variables().len() >= FEWEST_INTEGERS
    }

    fn run(&mut self, _: Occasion, probe: &mut Probe) -> Step {
        probe.booked(&ACTIVITY, |probe| {
            let (goal, before, mut ledger) = (probe.goal, probe.goal.value(), Ledger::default());
            let is_first = probe.node.depth == 0 && probe.ledger.entry(&ACTIVITY).calls == 0;
            let bounds = match goal.best_point().filter(|_| !is_first) {
                Some(incumbent) => {
                    around_incumbent(probe, probe.search.integer_variables().to_vec(), &incumbent, self.rate)
                }
                None => around_relaxation(probe, probe.search.integer_variables()),
            };
            let role = Role::Neighbourhood { work: WORK + probe.ledger.work() / FRACTION };
            let part = goal.reduced.restrict(&bounds, &goal.settings.deadline);
            self.rate = match part.map_or(Ending::Exhausted, |part| run(goal.of_part(&part, role), &mut ledger).ending)
            {
                _ if goal.value() < before => self.rate,
                Ending::Exhausted => (self.rate - RATE_FALL).max(LEAST_RATE),
                _ => self.rate + RATE_RISE * (1.0 - self.rate),
            };
            ledger.work() + PRESOLVE_WORK_PER_ROW * probe.outer.lp.row_count() as u64
        });
        Continue(())
    }
}

/// Each integer between the whole numbers next to its value in the LP (Berthold's RENS).
fn around_relaxation(probe: &Probe, integers: &[ColumnId]) -> Vec<Interval> {
    let mut bounds = probe.variables_root().to_vec();
    for column in integers {
        let value = probe.point[column.index()];
        bounds[column.index()] = Interval::new((value + WHOLE).floor(), (value - WHOLE).ceil());
    }
    bounds
}

/// Fixes integers at the incumbent's values, first those on which the LP agrees (RINS, by Danna et al.).
/// The free ones are grown from a seed along the rows, so that they can change together.
fn around_incumbent(probe: &mut Probe, mut integers: Vec<ColumnId>, incumbent: &[f64], rate: f64) -> Vec<Interval> {
    let distances = distances_from_seed(probe, &integers);
    let by_agreement = probe.random.bool();
    probe.random.shuffle(&mut integers);
    integers.sort_by_key(|column| {
        let differs = by_agreement && (probe.point[column.index()] - incumbent[column.index()]).abs() > AGREEMENT;
        (differs, std::cmp::Reverse(distances[column.index()]))
    });
    let mut bounds = probe.variables_root().to_vec();
    for column in &integers[..(rate * integers.len() as f64) as usize] {
        let value = incumbent[column.index()];
        if bounds[column.index()].contains(value) {
            bounds[column.index()] = Interval::point(value);
        }
    }
    bounds
}

/// For each column, the length of the shortest way to it from a random integer, where long rows count as long.
fn distances_from_seed(probe: &mut Probe, integers: &[ColumnId]) -> Vec<usize> {
    let mut distances = vec![usize::MAX / 2; probe.point.len()];
    distances[integers[probe.random.usize(..integers.len())].index()] = 0;
    let rows = &probe.lifted.rows;
    for row in rows.iter().chain(rows.iter().rev()).cycle().take(DISTANCE_PASSES * rows.len()) {
        let nearest = row.terms.iter().map(|term| distances[term.0.index()]).min().unwrap_or(0) + row.terms.len();
        row.terms.iter().for_each(|term| distances[term.0.index()] = distances[term.0.index()].min(nearest));
    }
    distances
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn it_finds_the_best_rounding_of_the_lp() {
        let model = "var n {1..8} integer, >= 0, <= 9; minimize f: sum {i in 1..8} i * n[i];
            s.t. c {i in 1..7}: n[i] + n[i+1] >= 3; s.t. d: n[1] + n[3] >= 3;";
        let value = alone::<Neighbourhood>(Occasion::Root, model);
        assert!((48.0..=50.0).contains(&value), "{value}");
    }
}
