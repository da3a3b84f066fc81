//! Neighbourhood searches: fix much of the problem, and search the rest with a small budget.

use std::ops::ControlFlow::Continue;

use crate::expr::{Interval, VarId};
use crate::numerics::WHOLE;
use crate::solve::bb::ledger::{Activity, Ledger};
use crate::solve::bb::node::Step;
use crate::solve::bb::search::{self, Ending, Role};
use crate::solve::bb::strategy::Strategy;
use crate::solve::bb::worker::Worker;

impl Worker<'_> {
    pub(super) fn search_neighbourhood(&mut self) -> Step {
        let reduced = self.search.reduced;
        let integers: Vec<VarId> =
            self.integers.iter().copied().filter(|column| column.index() < self.search.lifted.variables).collect();
        if integers.len() < Strategy::FEWEST_INTEGERS {
            return Continue(());
        }
        let clock = self.ledger.start();
        let bounds = match self.search.record.point() {
            Some(point) if self.depth > 0 || self.ledger.entry(Activity::Neighbourhoods).calls > 0 => {
                self.around_incumbent(integers, &reduced.project(point.values()))
            }
            _ => self.around_relaxation(&integers),
        };
        let before = self.search.value();
        let mut ledger = Ledger::default();
        let work = Strategy::NEIGHBOURHOOD_WORK + self.ledger.work() / Strategy::NEIGHBOURHOOD_FRACTION;
        let ending = reduced.restrict(&bounds, &self.search.settings.deadline).map_or(Ending::Exhausted, |part| {
            search::run(&part, self.search.errand(Role::Neighbourhood { work }), &mut ledger).ending
        });
        let improved = self.search.value() < before;
        // A neighbourhood that was searched to its end without gain was too small; one that was not, too large.
        let rate = &mut self.heuristics.fixing_rate;
        *rate = match ending {
            _ if improved => *rate,
            Ending::Exhausted => (*rate - Strategy::FIXING_RATE_FALL).max(Strategy::LEAST_FIXING_RATE),
            _ => *rate + Strategy::FIXING_RATE_RISE * (1.0 - *rate),
        };
        let presolve = Strategy::PRESOLVE_WORK_PER_ROW * self.outer.lp.row_count() as u64;
        self.ledger.record(Activity::Neighbourhoods, clock, ledger.work() + presolve, improved.into());
        self.still_open()
    }

    /// Each integer between the whole numbers next to its value in the LP (Berthold's RENS).
    fn around_relaxation(&self, integers: &[VarId]) -> Vec<Interval> {
        let mut bounds = self.search.root_box(self);
        for column in integers {
            let value = self.point[column.index()];
            bounds[column.index()] = Interval::new((value + WHOLE).floor(), (value - WHOLE).ceil());
        }
        bounds
    }

    /// Fixes integers at the incumbent's values, first those on which the LP agrees (RINS, by Danna et al.).
    /// The free ones are grown from a seed along the rows, so that they can change together.
    fn around_incumbent(&mut self, mut integers: Vec<VarId>, incumbent: &[f64]) -> Vec<Interval> {
        let distances = self.distances_from_seed(&integers);
        let by_agreement = self.heuristics.rng.bool();
        self.heuristics.rng.shuffle(&mut integers);
        integers.sort_by_key(|column| {
            let differs =
                by_agreement && (self.point[column.index()] - incumbent[column.index()]).abs() > Strategy::AGREEMENT;
            (differs, std::cmp::Reverse(distances[column.index()]))
        });
        let mut bounds = self.search.root_box(self);
        for column in &integers[..(self.heuristics.fixing_rate * integers.len() as f64) as usize] {
            let value = incumbent[column.index()];
            if bounds[column.index()].contains(value) {
                bounds[column.index()] = Interval::point(value);
            }
        }
        bounds
    }

    /// For each column, the length of the shortest way to it from a random integer, where long rows count as long.
    fn distances_from_seed(&mut self, integers: &[VarId]) -> Vec<usize> {
        let mut distances = vec![usize::MAX / 2; self.point.len()];
        distances[integers[self.heuristics.rng.usize(..integers.len())].index()] = 0;
        let rows = &self.search.lifted.rows;
        for row in rows.iter().chain(rows.iter().rev()).cycle().take(Strategy::DISTANCE_PASSES * rows.len()) {
            let nearest = row.terms.iter().map(|term| distances[term.0.index()]).min().unwrap_or(0) + row.terms.len();
            row.terms.iter().for_each(|term| distances[term.0.index()] = distances[term.0.index()].min(nearest));
        }
        distances
    }
}
