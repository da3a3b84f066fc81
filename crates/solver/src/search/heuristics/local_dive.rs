//! Diving by local solves, for problems whose LP is too far off to lead to any point. It alternates between a solve that
//! ignores integrality, and fixing the surest of the fractional integers.

use super::probe::Trial;
use super::rounding::{Rule, rank, round_all};
use super::{Heuristic, Probe};
use crate::ledger::{Activity, Budget};
use crate::search::{Direction, Occasion, Step, Subproblem};

static ACTIVITY: Activity = Activity::heuristic("diving by local solves");

/// It is dear, so it waits for this much work and then has this budget: without a point, and with one.
const URGENT: (u64, Budget) = (20_000_000, Budget::share(0.5));
const IDLE: (u64, Budget) = (400_000_000, Budget::share(0.01));
const RULES: [Rule; 2] = [Rule::Upward, Rule::Nearest];
/// A dive has so many solves. Each fixes one in so many of the integers that are further than this from whole.
const SOLVES: usize = 5;
const FIXED_AMONG: usize = 3;
const NEARLY_WHOLE: f64 = 1e-3;

#[derive(Default)]
pub struct LocalDive;

impl Heuristic for LocalDive {
    fn is_due(&self, occasion: Occasion, probe: &Probe) -> bool {
        let applies = probe.goal.is_main() && probe.is_nonlinear() && !probe.search.integers.is_empty();
        let (delay, budget) = if probe.goal.value().is_finite() { IDLE } else { URGENT };
        occasion == Occasion::Node && applies && probe.ledger.work() > delay && probe.ledger.affords(&ACTIVITY, budget)
    }

    fn run(&mut self, _: Occasion, probe: &mut Probe) -> Step {
        probe.step(Subproblem::propagated)?;
        let rule = RULES[probe.ledger.entry(&ACTIVITY).calls as usize % RULES.len()];
        probe.booked(&ACTIVITY, |probe| probe.trial(Trial::Box, |probe| descend(probe, rule)));
        probe.step(Subproblem::still_open)
    }
}

/// Returns the work of its solves.
fn descend(probe: &mut Probe, rule: Rule) -> u64 {
    let (mut point, mut work) = (probe.point.clone(), 0);
    for solves_left in (0..SOLVES).rev() {
        let ranges = probe.variables_box().to_vec();
        let (result, spent) = probe.run_local_solver(&point[..ranges.len()], &ranges);
        (point, work) = (probe.lifted.complete(&result.point), work + spent);
        let fractional = probe.fractional(&point, NEARLY_WHOLE);
        let mut choices: Vec<_> =
            fractional.map(|column| rank(probe, rule, column, point[column.index()], None)).collect();
        if choices.is_empty() || solves_left == 0 || !result.converged {
            break;
        }
        choices.sort_by(|a, b| a.0.total_cmp(&b.0));
        for &(_, column, direction) in &choices[..choices.len().div_ceil(FIXED_AMONG)] {
            let value = point[column.index()];
            _ = probe.fix(column, if direction == Direction::Up { value.ceil() } else { value.floor() });
        }
    }
    if point.iter().all(|value| value.is_finite()) && round_all(probe, Rule::Nearest, &point, None).is_ok() {
        point.iter_mut().zip(probe.domain.bounds()).for_each(|(value, range)| *value = range.clamp(*value));
        probe.solve_assignment(&point);
    }
    work
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn it_rounds_a_local_optimum_up() {
        let model = "var n integer, >= 1, <= 9; var x >= 0, <= 2; minimize f: n + x/9; s.t. c: n * x^2 = 9;";
        assert!((alone::<LocalDive>(Occasion::Node, model) - 3.0 - 3f64.sqrt() / 9.0).abs() < 1e-8);
    }
}
