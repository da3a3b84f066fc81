//! The search for good points, and when each way of searching is worth its cost.

mod dive;
mod local;
mod neighbourhood;
mod rounding;

use std::ops::ControlFlow::{Break, Continue};

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::incumbent::Offer;
use super::ledger::Activity;
use super::node::{Step, Verdict};
use super::worker::{WHOLE, Worker};
use crate::expr::Interval;
use crate::problem::{Problem, scaled_excess};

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
            fixing_rate: 0.7,
            rays: 0,
            lp_bounds_yield: 0.3,
        }
    }

    /// Proofs of unboundedness are tried at ever rarer occasions.
    pub fn wants_ray(&mut self) -> bool {
        self.rays += 1;
        self.rays < 8 || self.rays.is_power_of_two()
    }

    pub fn note_lp_bounds(&mut self, removed: f64) {
        self.lp_bounds_yield += 0.1 * (removed - self.lp_bounds_yield);
    }

    pub fn lp_bounds_share(&self) -> f64 {
        0.1 + 10.0 * self.lp_bounds_yield.powi(2)
    }
}

impl Worker<'_> {
    /// Offers the variables' values in `point` to the incumbent.
    pub fn offer(&mut self, point: &[f64], finder: Activity) -> Offer {
        let (reduced, point) = (self.search.reduced, self.rounded(point));
        // The reduced problem has the true objective, where the original may have a row that defines it.
        if reduced.problem.drowns_objective(&point) {
            return Offer::Infeasible;
        }
        let offer = self.search.incumbent.offer(&reduced.expand(&point));
        if offer == Offer::Better {
            self.ledger.count(finder);
        }
        offer
    }

    /// The variables' values in `point`, inside their bounds and with whole integers.
    fn rounded(&self, point: &[f64]) -> Vec<f64> {
        let variables = self.search.reduced.problem.variables.iter().zip(point);
        variables
            .map(|(variable, &value)| variable.bounds.clamp(if variable.integer { value.round() } else { value }))
            .collect()
    }

    /// Offers the LP's optimum, whose integers are whole, if it may be feasible and better.
    pub fn try_relaxed_point(&mut self) -> Step {
        let lifted = &self.search.lifted;
        let point = lifted.complete(&self.rounded(&self.point));
        let hopeless = lifted.objective_at(&point) >= self.search.incumbent.value()
            || lifted
                .rows
                .iter()
                .any(|row| (1e-3..f64::INFINITY).contains(&scaled_excess(row.activity(&point), row.sides)));
        if !hopeless {
            self.offer(&point, Activity::RelaxedPoints);
        }
        self.still_open()
    }

    /// The share of all work that a heuristic may take: more while there is no point, and for each success.
    fn affords_heuristic(&self, activity: Activity, share: f64) -> bool {
        let entry = self.ledger.entry(activity);
        let success = (1.0 + 4.0 * entry.effect as f64) / (1.0 + 0.1 * entry.calls as f64);
        let need = if self.search.incumbent.value().is_finite() { success.clamp(0.25, 2.0) } else { 3.0 };
        self.ledger.affords(activity, 0, share * need)
    }

    /// Local solves at the root, before the box is tightened with their help.
    pub fn first_points(&mut self) -> Step {
        if self.is_nonlinear() && self.integers.is_empty() {
            self.multistart()?;
        } else if self.search.is_main() {
            self.dive()?;
            if !self.search.incumbent.value().is_finite() {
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
        } else if self.depth > 0 && self.affords_heuristic(Activity::Diving, 0.06) {
            self.dive()?;
        }
        if self.wants_local_dive() {
            self.dive_locally()?;
        }
        if self.search.is_main() && self.depth > 0 && self.affords_heuristic(Activity::Neighbourhoods, 0.08) {
            self.search_neighbourhood()?;
        }
        self.still_open()
    }

    /// Tries the box's own points at a node that the LP cannot settle. A box that is one point is settled by its check.
    pub fn try_last_resorts(&mut self) -> Step {
        let bounds: Vec<Interval> = self.domain.bounds()[..self.search.lifted.variables].to_vec();
        let middle: Vec<f64> = bounds.iter().map(|range| range.middle()).collect();
        let offer = self.offer(&middle, Activity::RelaxedPoints);
        if bounds.iter().all(|range| range.is_point())
            && (offer != Offer::Infeasible || self.search.reduced.problem.check(&middle).is_err())
        {
            self.bound = f64::INFINITY;
            return Break(Verdict::Closed);
        }
        if self.depth < 2 || self.affords_heuristic(Activity::LocalSolves, 0.2) {
            let start: Vec<f64> = bounds.iter().zip(&self.point).map(|(range, &value)| range.clamp(value)).collect();
            self.solve_locally(&start)?;
        }
        self.still_open()?;
        Continue(())
    }
}
