//! Which integer to round next and which way, and rounding them all by propagation alone.

use crate::expr::{Interval, VarId};
use crate::numerics::WHOLE;
use crate::solve::bb::pseudocost::Direction;
use crate::solve::bb::strategy::Strategy;
use crate::solve::bb::worker::Worker;

/// Keeps the ratio of two pseudocosts defined.
const LEAST_COST: f64 = 1e-9;

/// How a dive picks the next integer and its direction.
#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// The one nearest to a whole number, to that number.
    Nearest,
    /// The largest fraction, upward, which settles assignments fastest.
    Upward,
    /// The one nearest to its value in the incumbent, towards it.
    Guided,
    /// The one whose pseudocosts favour a direction most.
    Cheapest,
}

impl Worker<'_> {
    /// Fixes every integer, the surest first, with propagation between them.
    pub(super) fn round_all(&mut self, rule: Rule, point: &[f64], guide: Option<&[f64]>) -> Option<()> {
        let choose = |&column: &VarId| {
            let value = point[column.index()];
            if (value - value.round()).abs() <= WHOLE {
                // Those at their lower bounds come last, so that they can give way to the rows.
                return (if value.round() > self.domain[column].lo { -1.0 } else { 2.0 }, column, value.round());
            }
            let (rank, _, direction) = self.rank(rule, column, value, guide);
            (rank, column, if direction == Direction::Up { value.ceil() } else { value.floor() })
        };
        let mut choices: Vec<_> = self.integers.iter().map(choose).collect();
        choices.sort_by(|a, b| a.0.total_cmp(&b.0));
        let most_work = Strategy::ROUNDING_WORK + self.ledger.work() + self.ledger.work() / Strategy::ROUNDING_FRACTION;
        for (_, column, wish) in choices {
            let range = self.domain[column];
            if self.ledger.work() > most_work || self.search.settings.deadline.passed() {
                return None;
            } else if !range.is_point() {
                let values = [0.0, -1.0, 1.0].map(|step| range.clamp(wish) + step).into_iter();
                values.filter(|&value| range.contains(value)).find(|&value| self.try_value(column, value))?;
            }
        }
        Some(())
    }

    /// Fixes a column and propagates. If that leads nowhere, the box is put back.
    pub(super) fn try_value(&mut self, column: VarId, value: f64) -> bool {
        let mark = self.domain.mark();
        let reached = self.domain.decide(column, Interval::point(value)).and_then(|()| self.propagate_box());
        reached.inspect_err(|_| self.domain.undo(mark)).is_ok()
    }

    /// A candidate's rank, the least being best, and its direction.
    pub(super) fn rank(&self, rule: Rule, column: VarId, value: f64, guide: Option<&[f64]>) -> (f64, VarId, Direction) {
        let fraction = value - value.floor();
        let toward = |up: bool| if up { (1.0 - fraction, Direction::Up) } else { (fraction, Direction::Down) };
        let (rank, direction) = match (rule, guide) {
            (Rule::Guided, Some(guide)) => toward(guide[column.index()] > value),
            (Rule::Nearest, _) => toward(fraction > 0.5),
            (Rule::Upward | Rule::Guided, _) => toward(true),
            (Rule::Cheapest, _) => {
                let cost =
                    |up: bool| LEAST_COST + toward(up).0 * self.search.pseudocosts.rate(column, true, toward(up).1);
                let up = cost(true) < cost(false);
                (cost(up) / cost(!up), toward(up).1)
            }
        };
        (rank, column, direction)
    }
}
