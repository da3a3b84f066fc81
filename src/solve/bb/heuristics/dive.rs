//! Diving: rounds one integer after another, propagating and solving the LP again each time.

use std::ops::ControlFlow::Continue;

use super::rounding::Rule;
use crate::expr::{Interval, VarId};
use crate::solve::bb::ledger::Activity;
use crate::solve::bb::node::Step;
use crate::solve::bb::pseudocost::Direction;
use crate::solve::bb::worker::{Relaxed, WHOLE, Worker};

const RULES: [Rule; 4] = [Rule::Upward, Rule::Nearest, Rule::Cheapest, Rule::Guided];
/// The work before the first dive by local solves, within which easy problems are done. With a point at hand it waits longer.
const LOCAL_DIVE_DELAY: u64 = 20_000_000;
const LOCAL_DIVE_SOLVES: usize = 5;

impl Worker<'_> {
    /// Dives from the node's optimum, and puts the box and the LP back afterwards.
    pub(super) fn dive(&mut self) -> Step {
        if self.fractional(&self.point, WHOLE).next().is_none() {
            if self.is_nonlinear() {
                self.solve_assignment(&self.point.clone());
            }
            return self.still_open();
        }
        self.propagated("propagation")?;
        let (clock, mark, start) = (self.ledger.start(), self.domain.mark(), self.outer.warm_start());
        let rule = RULES[self.ledger.entry(Activity::Diving).calls as usize % RULES.len()];
        let before = self.search.incumbent.value();
        // Rounding alone is quick, and any point makes the rest of the search cheaper.
        let hasty = !before.is_finite() && self.ledger.entry(Activity::Diving).calls.is_multiple_of(3);
        let bottom = self.descend_by(rule, if hasty { 0 } else { 3_000_000 + self.ledger.work() / 10 });
        self.domain.undo(mark);
        self.outer.restore(&start, &self.search.lifted, self.domain.bounds());
        if let Some(point) = bottom {
            self.offer(&point, Activity::RelaxedPoints);
            match self.depth {
                _ if !self.is_nonlinear() => {}
                0 => self.solve_assignment(&point),
                _ => self.complete(&point),
            }
        }
        self.ledger.record(Activity::Diving, clock, 0, (self.search.incumbent.value() < before).into());
        self.relax()?;
        Continue(())
    }

    /// Where the LP is too far from the problem to lead to any point, the local solver has to lead.
    pub(super) fn wants_local_dive(&self) -> bool {
        let applies = self.search.is_main() && self.is_nonlinear() && !self.integers.is_empty();
        let (delay, share) = if self.search.incumbent.value().is_finite() { (20, 0.01) } else { (1, 0.5) };
        applies && self.ledger.work() > delay * LOCAL_DIVE_DELAY && self.ledger.affords(Activity::LocalDiving, 0, share)
    }

    /// Alternates between local solves that ignore integrality, and fixing the surest third of the fractional integers.
    pub(super) fn dive_locally(&mut self) -> Step {
        self.propagated("propagation")?;
        let (clock, mark, before) = (self.ledger.start(), self.domain.mark(), self.search.incumbent.value());
        let rule = RULES[self.ledger.entry(Activity::LocalDiving).calls as usize % 2];
        let (mut point, mut work) = (self.point.clone(), 0);
        for solves_left in (0..LOCAL_DIVE_SOLVES).rev() {
            let ranges = self.domain.bounds()[..self.search.lifted.variables].to_vec();
            let (result, spent) = self.run_local_solver_within(&point[..ranges.len()], &ranges);
            work += spent;
            point = self.search.lifted.complete(&result.point);
            let fractional =
                self.fractional(&point, 1e-3).map(|column| self.rank(rule, column, point[column.index()], None));
            let mut choices: Vec<_> = fractional.collect();
            if choices.is_empty() || solves_left == 0 || !result.converged {
                break;
            }
            choices.sort_by(|a, b| a.0.total_cmp(&b.0));
            for &(_, column, direction) in &choices[..choices.len().div_ceil(3)] {
                let value = point[column.index()];
                self.try_value(column, if direction == Direction::Up { value.ceil() } else { value.floor() });
            }
        }
        if point.iter().all(|value| value.is_finite()) && self.round_all(Rule::Nearest, &point, None).is_some() {
            point.iter_mut().zip(self.domain.bounds()).for_each(|(value, range)| *value = range.clamp(*value));
            self.solve_assignment(&point);
        }
        self.domain.undo(mark);
        self.ledger.record(Activity::LocalDiving, clock, work, (self.search.incumbent.value() < before).into());
        self.still_open()
    }

    /// The LP's optimum once all integers are whole, if the dive gets there. Past its `budget` it only propagates.
    fn descend_by(&mut self, rule: Rule, budget: u64) -> Option<Vec<f64>> {
        let guide = self
            .search
            .incumbent
            .point()
            .map(|point| self.search.lifted.complete(&self.search.reduced.project(point.values())));
        let most_work = self.ledger.work() + budget;
        let mut point = self.point.clone();
        let mut polishing = 0;
        while !self.search.settings.deadline.passed() {
            let choices = self
                .fractional(&point, WHOLE)
                .map(|column| self.rank(rule, column, point[column.index()], guide.as_deref()));
            let choice = choices.min_by(|a, b| a.0.total_cmp(&b.0));
            let cuts = self.is_nonlinear()
                && self.separate_by(Activity::Envelopes, &point, 1e-4, |separator, round| {
                    separator.separate_terms(round, false)
                }) > 0;
            match choice {
                Some(_) if self.ledger.work() >= most_work => {
                    self.round_all(rule, &point, guide.as_deref())?;
                    self.propagate().ok()?;
                    matches!(self.solve_lp(500 + self.outer.lp.row_count()), Relaxed::Optimum(_)).then_some(())?;
                }
                Some((_, column, direction)) => {
                    let value = point[column.index()];
                    let (down, up) = (Interval::at_most(value.floor()), Interval::at_least(value.ceil()));
                    let limits = if direction == Direction::Down { [down, up] } else { [up, down] };
                    limits.into_iter().find(|&limit| self.try_limit(column, limit))?;
                }
                None if cuts && polishing < 3 => {
                    polishing += 1;
                    matches!(self.solve_lp(500), Relaxed::Optimum(_)).then_some(())?;
                }
                None => return Some(point),
            }
            point.copy_from_slice(self.outer.lp.values());
        }
        None
    }

    /// Limits a column and solves. If that leads nowhere, the box is put back.
    fn try_limit(&mut self, column: VarId, limit: Interval) -> bool {
        let mark = self.domain.mark();
        let reached = self.domain.decide(column, limit).and_then(|()| self.propagate());
        let solved = reached.is_ok() && matches!(self.solve_lp(500), Relaxed::Optimum(_));
        if !solved {
            self.domain.undo(mark);
        }
        solved
    }
}
