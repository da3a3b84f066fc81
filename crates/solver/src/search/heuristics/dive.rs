//! Diving: rounds one integer after another, propagating and solving the LP again each time.

use std::ops::ControlFlow::Continue;

use super::completion::complete;
use super::probe::{DeadEnd, Trial};
use super::rounding::{Rule, rank, round_all};
use super::{Heuristic, PIVOTS_IN_A_DIVE, Probe};
use crate::expr::Interval;
use crate::ledger::Activity;
use crate::numerics::{TERM_IN_A_DIVE, WHOLE};
use crate::search::points::{RELAXED_POINTS, is_favoured};
use crate::search::{Direction, Occasion, Step, Subproblem};

static ACTIVITY: Activity = Activity::heuristic("diving");

const SHARE: f64 = 0.06;
/// Each dive takes the next rule, since none wins everywhere.
const RULES: [Rule; 4] = [Rule::Upward, Rule::Nearest, Rule::Cheapest, Rule::Guided];
/// A dive solves LPs for this much work plus this fraction of all so far, and then only propagates.
const WORK: u64 = 3_000_000;
const FRACTION: u64 = 10;
/// While there is no point, one dive in so many only propagates. That is quick, and any point makes the rest cheaper.
const HASTY_EVERY: u64 = 3;
/// The rounds of tangents at the bottom, after which a local solve does better.
const ROUNDS_AT_THE_BOTTOM: usize = 3;

#[derive(Default)]
pub struct Dive;

impl Heuristic for Dive {
    fn is_due(&self, occasion: Occasion, probe: &Probe) -> bool {
        match occasion {
            Occasion::FirstLp => probe.goal.is_main() && !probe.search.integers.is_empty(),
            Occasion::Root => true,
            Occasion::Node => probe.node.depth > 0 && !probe.is_whole() && is_favoured(probe, &ACTIVITY, SHARE),
            Occasion::Stuck | Occasion::End => false,
        }
    }

    fn run(&mut self, occasion: Occasion, probe: &mut Probe) -> Step {
        dive(probe)?;
        if occasion == Occasion::FirstLp && !probe.goal.value().is_finite() { dive(probe) } else { Continue(()) }
    }
}

fn dive(probe: &mut Probe) -> Step {
    if probe.is_whole() {
        probe.solve_assignment(&probe.point.clone());
        return probe.step(Subproblem::still_open);
    }
    probe.step(Subproblem::propagated)?;
    let calls = probe.ledger.entry(&ACTIVITY).calls;
    let is_hasty = !probe.goal.value().is_finite() && calls.is_multiple_of(HASTY_EVERY);
    let (rule, budget) =
        (RULES[calls as usize % RULES.len()], if is_hasty { 0 } else { WORK + probe.ledger.work() / FRACTION });
    probe.booked(&ACTIVITY, |probe| {
        if let Ok(point) = probe.trial(Trial::BoxAndLp, |probe| descend(probe, rule, budget)) {
            probe.offer(&point, &RELAXED_POINTS);
            if probe.node.depth > 0 && probe.is_nonlinear() {
                complete(probe, &point)
            } else {
                probe.solve_assignment(&point)
            }
        }
        0
    });
    probe.step(Subproblem::relax).map_continue(drop)
}

/// The LP's optimum once all integers are whole, if the dive gets there. Past its `budget` it only propagates.
fn descend(probe: &mut Probe, rule: Rule, budget: u64) -> Result<Vec<f64>, DeadEnd> {
    let guide = probe.goal.best_point().map(|point| probe.lifted.complete(&point));
    let (most_work, mut point, mut rounds) = (probe.ledger.work() + budget, probe.point.clone(), 0);
    while !probe.goal.settings.deadline.passed() {
        let choices = probe
            .fractional(&point, WHOLE)
            .map(|column| rank(probe, rule, column, point[column.index()], guide.as_deref()));
        let choice = choices.min_by(|a, b| a.0.total_cmp(&b.0));
        let is_cut_off = probe.is_nonlinear() && probe.cut_terms(&point, TERM_IN_A_DIVE) > 0;
        match choice {
            Some(_) if probe.ledger.work() >= most_work => {
                round_all(probe, rule, &point, guide.as_deref())?;
                probe.load()?;
                probe.solve_lp(PIVOTS_IN_A_DIVE + probe.outer.lp.row_count())?;
            }
            Some((_, column, direction)) => {
                let value = point[column.index()];
                let (down, up) = (Interval::at_most(value.floor()), Interval::at_least(value.ceil()));
                let (first, other) = if direction == Direction::Down { (down, up) } else { (up, down) };
                probe
                    .limit(column, first, PIVOTS_IN_A_DIVE)
                    .or_else(|DeadEnd| probe.limit(column, other, PIVOTS_IN_A_DIVE))?;
            }
            None if is_cut_off && rounds < ROUNDS_AT_THE_BOTTOM => {
                rounds += 1;
                probe.solve_lp(PIVOTS_IN_A_DIVE)?;
            }
            None => return Ok(point),
        }
        point.copy_from_slice(probe.outer.lp.values());
    }
    Err(DeadEnd)
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn it_covers_an_odd_cycle() {
        let model =
            "var b {0..4} binary; minimize f: sum {i in 0..4} b[i]; s.t. c {i in 0..4}: b[i] + b[(i+1) mod 5] >= 1;";
        assert!((3.0..=5.0).contains(&alone::<Dive>(Occasion::Root, model)));
    }
}
