//! Diving: rounds one integer after another, propagating and solving the LP again each time.

use std::ops::ControlFlow::Continue;

use super::rounding::Rule;
use crate::expr::{Interval, VarId};
use crate::numerics::{TERM_IN_A_DIVE, WHOLE};
use crate::solve::bb::ledger::Activity;
use crate::solve::bb::node::Step;
use crate::solve::bb::pseudocost::Direction;
use crate::solve::bb::strategy::Strategy;
use crate::solve::bb::worker::{Relaxed, Worker};

const RULES: [Rule; 4] = [Rule::Upward, Rule::Nearest, Rule::Cheapest, Rule::Guided];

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
        let before = self.search.value();
        // Rounding alone is quick, and any point makes the rest of the search cheaper.
        let hasty =
            !before.is_finite() && self.ledger.entry(Activity::Diving).calls.is_multiple_of(Strategy::HASTY_DIVES);
        let bottom = self.descend_by(
            rule,
            if hasty { 0 } else { Strategy::DIVE_WORK + self.ledger.work() / Strategy::DIVE_FRACTION },
        );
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
        self.ledger.record(Activity::Diving, clock, 0, (self.search.value() < before).into());
        self.relax()?;
        Continue(())
    }

    /// Where the LP is too far from the problem to lead to any point, the local solver has to lead.
    pub(super) fn wants_local_dive(&self) -> bool {
        let applies = self.search.is_main() && self.is_nonlinear() && !self.integers.is_empty();
        let (delay, budget) =
            if self.search.value().is_finite() { Strategy::IDLE_LOCAL_DIVES } else { Strategy::URGENT_LOCAL_DIVES };
        applies && self.ledger.work() > delay && self.ledger.affords(Activity::LocalDiving, budget)
    }

    /// Alternates between local solves that ignore integrality, and fixing the surest third of the fractional integers.
    pub(super) fn dive_locally(&mut self) -> Step {
        self.propagated("propagation")?;
        let (clock, mark, before) = (self.ledger.start(), self.domain.mark(), self.search.value());
        let rule = RULES[self.ledger.entry(Activity::LocalDiving).calls as usize % 2];
        let (mut point, mut work) = (self.point.clone(), 0);
        for solves_left in (0..Strategy::LOCAL_DIVE_SOLVES).rev() {
            let ranges = self.domain.bounds()[..self.search.lifted.variables].to_vec();
            let (result, spent) = self.run_local_solver_within(&point[..ranges.len()], &ranges);
            work += spent;
            point = self.search.lifted.complete(&result.point);
            let fractional = self
                .fractional(&point, Strategy::LOCAL_DIVE_WHOLE)
                .map(|column| self.rank(rule, column, point[column.index()], None));
            let mut choices: Vec<_> = fractional.collect();
            if choices.is_empty() || solves_left == 0 || !result.converged {
                break;
            }
            choices.sort_by(|a, b| a.0.total_cmp(&b.0));
            for &(_, column, direction) in &choices[..choices.len().div_ceil(Strategy::LOCAL_DIVE_FRACTION)] {
                let value = point[column.index()];
                self.try_value(column, if direction == Direction::Up { value.ceil() } else { value.floor() });
            }
        }
        if point.iter().all(|value| value.is_finite()) && self.round_all(Rule::Nearest, &point, None).is_some() {
            point.iter_mut().zip(self.domain.bounds()).for_each(|(value, range)| *value = range.clamp(*value));
            self.solve_assignment(&point);
        }
        self.domain.undo(mark);
        self.ledger.record(Activity::LocalDiving, clock, work, (self.search.value() < before).into());
        self.still_open()
    }

    /// The LP's optimum once all integers are whole, if the dive gets there. Past its `budget` it only propagates.
    fn descend_by(&mut self, rule: Rule, budget: u64) -> Option<Vec<f64>> {
        let guide = self
            .search
            .record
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
                && self.separate_by(Activity::Envelopes, &point, TERM_IN_A_DIVE, |separator, round| {
                    separator.separate_terms(round, false)
                }) > 0;
            match choice {
                Some(_) if self.ledger.work() >= most_work => {
                    self.round_all(rule, &point, guide.as_deref())?;
                    self.propagate().ok()?;
                    matches!(
                        self.solve_lp(Strategy::PIVOTS_IN_A_DIVE + self.outer.lp.row_count()),
                        Relaxed::Optimum(_)
                    )
                    .then_some(())?;
                }
                Some((_, column, direction)) => {
                    let value = point[column.index()];
                    let (down, up) = (Interval::at_most(value.floor()), Interval::at_least(value.ceil()));
                    let limits = if direction == Direction::Down { [down, up] } else { [up, down] };
                    limits.into_iter().find(|&limit| self.try_limit(column, limit))?;
                }
                None if cuts && polishing < Strategy::ROUNDS_AFTER_A_DIVE => {
                    polishing += 1;
                    matches!(self.solve_lp(Strategy::PIVOTS_IN_A_DIVE), Relaxed::Optimum(_)).then_some(())?;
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
        let solved = reached.is_ok() && matches!(self.solve_lp(Strategy::PIVOTS_IN_A_DIVE), Relaxed::Optimum(_));
        if !solved {
            self.domain.undo(mark);
        }
        solved
    }
}
