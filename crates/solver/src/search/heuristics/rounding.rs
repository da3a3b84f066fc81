//! Which integer to round next and which way, and rounding them all by propagation alone (fix and propagate).

use super::Probe;
use super::probe::DeadEnd;
use crate::lp::ColumnId;
use crate::numerics::WHOLE;
use crate::search::{Direction, Kind};

/// Long rows make rounding quadratic, so it ends after this much work plus this fraction of all so far.
const WORK: u64 = 20_000_000;
const FRACTION: u64 = 5;
/// The ranks of fractional integers lie between these.
const FIRST: f64 = -1.0;
const LAST: f64 = 2.0;
/// Keeps the ratio of two pseudocosts defined.
const LEAST_COST: f64 = 1e-9;

/// How a dive picks the next integer and its direction.
#[derive(Clone, Copy)]
pub enum Rule {
    /// The one nearest to a whole number, to that number.
    Nearest,
    /// The largest fraction, upward, which settles assignments fastest.
    Upward,
    /// The one nearest to its value in the incumbent, towards it.
    Guided,
    /// The one whose pseudocosts favour a direction most.
    Cheapest,
}

/// Fixes every integer, the surest first, with propagation between them.
pub fn round_all(probe: &mut Probe, rule: Rule, point: &[f64], guide: Option<&[f64]>) -> Result<(), DeadEnd> {
    let choose = |&column: &ColumnId| {
        let value = point[column.index()];
        if (value - value.round()).abs() <= WHOLE {
            // Those at their lower bounds come last, so that they can give way to the rows.
            return (if value.round() > probe.domain[column].lo { FIRST } else { LAST }, column, value.round());
        }
        let (rank, _, direction) = rank(probe, rule, column, value, guide);
        (rank, column, if direction == Direction::Up { value.ceil() } else { value.floor() })
    };
    let mut choices: Vec<_> = probe.search.integers.iter().map(choose).collect();
    choices.sort_by(|a, b| a.0.total_cmp(&b.0));
    let most_work = WORK + probe.ledger.work() + probe.ledger.work() / FRACTION;
    for (_, column, wish) in choices {
        let range = probe.domain[column];
        if probe.ledger.work() > most_work || probe.goal.settings.deadline.passed() {
            return Err(DeadEnd);
        } else if !range.is_point() {
            let values = [0.0, -1.0, 1.0].map(|step| range.clamp(wish) + step).into_iter();
            values
                .filter(|&value| range.contains(value))
                .find(|&value| probe.fix(column, value).is_ok())
                .ok_or(DeadEnd)?;
        }
    }
    Ok(())
}

/// A candidate's rank, the least being best, and its direction.
pub fn rank(
    probe: &Probe,
    rule: Rule,
    column: ColumnId,
    value: f64,
    guide: Option<&[f64]>,
) -> (f64, ColumnId, Direction) {
    let fraction = value - value.floor();
    let toward = |up: bool| if up { (1.0 - fraction, Direction::Up) } else { (fraction, Direction::Down) };
    let (rank, direction) = match (rule, guide) {
        (Rule::Guided, Some(guide)) => toward(guide[column.index()] > value),
        (Rule::Nearest, _) => toward(fraction > 0.5),
        (Rule::Upward | Rule::Guided, _) => toward(true),
        (Rule::Cheapest, _) => {
            let cost = |up: bool| {
                LEAST_COST + toward(up).0 * probe.search.pseudocosts.rate(column, Kind::Fractional, toward(up).1)
            };
            let up = cost(true) < cost(false);
            (cost(up) / cost(!up), toward(up).1)
        }
    };
    (rank, column, direction)
}
