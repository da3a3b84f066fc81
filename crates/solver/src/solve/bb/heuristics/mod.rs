//! The search for good points, and when each way of searching is worth its cost.

mod dive;
mod local;
mod neighbourhood;
mod rounding;

use std::ops::ControlFlow::{Break, Continue};

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::ledger::Activity;
use super::node::{Step, Verdict};
use super::strategy::{Budget, Strategy};
use super::worker::Worker;
use crate::expr::Interval;
use crate::numerics::{RELATIVE_MISS, WHOLE};
use crate::problem::{self, Problem, scaled_excess};
use crate::solve::record::Offer;

#[derive(Clone)]
pub struct Heuristics {
    rng: Rng,
    /// The reduced problem, whose bounds each local solve sets.
    local: Option<Problem>,
    /// The hashes of the assignments of the integers with which a local solve began.
    assignments: FxHashSet<u64>,
    /// The value of the last incumbent that a local solve has been run from.
    polished: f64,
    /// A better local optimum, lifted, whose tangents the LP has yet to get.
    tangent_point: Option<Vec<f64>>,
    /// The share of the integers that the next neighbourhood fixes.
    fixing_rate: f64,
    rays: u32,
    /// A running mean of the share of the ranges that tightening by LP removes at a node.
    lp_bounds_yield: f64,
}

impl Heuristics {
    pub fn new(seed: usize) -> Self {
        Self {
            rng: Rng::with_seed(seed as u64),
            local: None,
            assignments: FxHashSet::default(),
            polished: f64::INFINITY,
            tangent_point: None,
            fixing_rate: Strategy::FIRST_FIXING_RATE,
            rays: 0,
            lp_bounds_yield: Strategy::FIRST_TIGHTENING_YIELD,
        }
    }

    /// Proofs of unboundedness are tried at ever rarer occasions.
    pub fn wants_ray(&mut self) -> bool {
        self.rays += 1;
        self.rays < Strategy::FIRST_RAYS || self.rays.is_power_of_two()
    }

    pub fn note_lp_bounds(&mut self, removed: f64) {
        self.lp_bounds_yield += Strategy::TIGHTENING_YIELD_RATE * (removed - self.lp_bounds_yield);
    }

    pub fn lp_bounds_share(&self) -> f64 {
        Strategy::TIGHTENING_SHARE + Strategy::TIGHTENING_SHARE_PER_YIELD * self.lp_bounds_yield.powi(2)
    }
}

impl Worker<'_> {
    /// Offers the variables' values in `point` to the record.
    pub fn offer(&mut self, point: &[f64], finder: Activity) -> Offer {
        let (clock, point) = (self.ledger.start(), self.search.reduced.expand(&self.rounded(point)));
        let (offer, work) = self.search.record.offer_and_count(&point);
        if work > 0 {
            self.ledger.record(Activity::Mending, clock, work, (offer == Offer::Better).into());
        }
        if offer == Offer::Better {
            self.ledger.count(finder);
        }
        offer
    }

    /// The variables' values in `point`, inside their bounds and with whole integers.
    fn rounded(&self, point: &[f64]) -> Vec<f64> {
        self.search.reduced.problem.placed(point)
    }

    /// Offers an LP's optimum, whose integers are whole, if it may be better and nearly holds.
    pub fn offer_if_promising(&mut self, point: &[f64]) {
        let lifted = &self.search.lifted;
        let point = lifted.complete(&self.rounded(point));
        let misses = lifted.rows.iter().map(|row| scaled_excess(row.activity(&point), row.sides));
        let miss = misses.filter(|miss| miss.is_finite()).fold(0.0, f64::max);
        let is_near = miss <= RELATIVE_MISS
            || (miss <= Strategy::SLIGHT_MISS && self.ledger.affords(Activity::Mending, Strategy::SLIGHT_MENDING))
            || (miss < Strategy::HOPELESS_MISS && self.affords_heuristic(Activity::Mending, Strategy::MENDING_SHARE));
        // The lifted objective may have no value where the model's has one, as at a limit.
        if is_near && lifted.objective_at(&point).partial_cmp(&self.search.value()).is_none_or(|order| order.is_lt()) {
            self.offer(&point, Activity::RelaxedPoints);
        }
    }

    pub fn try_relaxed_point(&mut self) -> Step {
        self.offer_if_promising(&self.point.clone());
        self.still_open()
    }

    /// The share of all work that a heuristic may take: more while there is no point, and for each success.
    fn affords_heuristic(&self, activity: Activity, share: f64) -> bool {
        let entry = self.ledger.entry(activity);
        let success = (1.0 + Strategy::REWARD * entry.effect as f64) / (1.0 + Strategy::WEAR * entry.calls as f64);
        let need = if self.search.value().is_finite() {
            success.clamp(Strategy::LEAST_FAVOUR, Strategy::MOST_FAVOUR)
        } else {
            Strategy::FAVOUR_WITHOUT_POINT
        };
        self.ledger.affords(activity, Budget::share(share * need))
    }

    /// Local solves at the root, before the box is tightened with their help.
    pub fn first_points(&mut self) -> Step {
        if self.is_nonlinear() && self.integers.is_empty() {
            self.multistart()?;
        } else if self.search.is_main() {
            self.dive()?;
            if !self.search.value().is_finite() {
                self.dive()?;
            }
        }
        self.still_open()
    }

    /// Dives and neighbourhoods at the root, once its LP is as good as it gets.
    pub fn root_points(&mut self) -> Step {
        self.dive()?;
        if self.search.is_main() {
            self.search_neighbourhood()?;
        }
        self.still_open()
    }

    /// Runs at a node whichever heuristics are within their budgets.
    pub fn look_for_points(&mut self) -> Step {
        self.improve_incumbent()?;
        if self.fractional(&self.point, WHOLE).next().is_none() {
            if self.is_nonlinear() {
                self.complete(&self.point.clone());
            }
        } else if self.depth > 0 && self.affords_heuristic(Activity::Diving, Strategy::DIVING_SHARE) {
            self.dive()?;
        }
        if self.wants_local_dive() {
            self.dive_locally()?;
        }
        if self.search.is_main()
            && self.depth > 0
            && self.affords_heuristic(Activity::Neighbourhoods, Strategy::NEIGHBOURHOOD_SHARE)
        {
            self.search_neighbourhood()?;
        }
        self.still_open()
    }

    /// Tries the box's own points at a node that the LP cannot settle. A box that is one point is settled by its check.
    pub fn try_last_resorts(&mut self) -> Step {
        let bounds: Vec<Interval> = self.domain.bounds()[..self.search.lifted.variables].to_vec();
        let middle: Vec<f64> = bounds.iter().map(|range| range.middle()).collect();
        let offer = self.offer(&middle, Activity::RelaxedPoints);
        let fails =
            || self.search.reduced.problem.check(&middle).is_err_and(|it| it.verdict == problem::Verdict::Fails);
        if bounds.iter().all(|range| range.is_point()) && (!matches!(offer, Offer::Refused(_)) || fails()) {
            self.bound = f64::INFINITY;
            return Break(Verdict::Closed);
        }
        if self.depth < 2 || self.affords_heuristic(Activity::LocalSolves, Strategy::LAST_RESORT_SHARE) {
            let start: Vec<f64> = bounds.iter().zip(&self.point).map(|(range, &value)| range.clamp(value)).collect();
            self.solve_locally(&start)?;
        }
        self.still_open()?;
        Continue(())
    }
}
