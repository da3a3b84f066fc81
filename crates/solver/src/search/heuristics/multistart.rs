//! Local solves at the root of a continuous problem: from the LP's point, the model's own start, and random ones.

use std::ops::ControlFlow::Continue;

use super::local::{LOCAL_SOLVES, SOLVE_WORK};
use super::{Heuristic, Probe};
use crate::ledger::Budget;
use crate::search::{Occasion, Step, Subproblem};

/// While there is no point, the starts together get the work of this many solves.
const URGENCY: u64 = 8;
/// With a point, only so many more are tried, within the work of one.
const STARTS_WITH_A_POINT: usize = 2;

#[derive(Default)]
pub struct Multistart;

impl Heuristic for Multistart {
    fn is_due(&self, occasion: Occasion, probe: &Probe) -> bool {
        occasion == Occasion::FirstLp && probe.is_nonlinear() && probe.search.integers.is_empty()
    }

    fn run(&mut self, _: Occasion, probe: &mut Probe) -> Step {
        let problem = &probe.goal.reduced.problem;
        let mut starts = [probe.point.clone(), problem.start()];
        // Values that the modeller gave go first.
        if probe.goal.is_main() && problem.variables.iter().any(|variable| variable.start.is_some()) {
            starts.reverse();
        }
        probe.solve_from(&starts[0]);
        probe.step(Subproblem::still_open)?;
        probe.step(Subproblem::relax_with_tangents)?;
        for attempt in 0..probe.goal.strategy.random_starts {
            let affords = |solves: u64| probe.ledger.affords(&LOCAL_SOLVES, Budget::allowance(solves * SOLVE_WORK));
            let has_point = probe.goal.value().is_finite();
            if !(if has_point { attempt < STARTS_WITH_A_POINT && affords(1) } else { attempt == 0 || affords(URGENCY) })
            {
                break;
            }
            let start = if attempt == 0 { starts[1].clone() } else { probe.random_point() };
            probe.solve_from(&start);
            probe.step(Subproblem::still_open)?;
        }
        Continue(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn it_finds_a_point_on_a_circle() {
        let model = "var x >= -3, <= 3; var y >= -3, <= 3; minimize f: 3*x + 4*y; s.t. c: x^2 + y^2 = 4;";
        assert!((alone::<Multistart>(Occasion::FirstLp, model) + 10.0).abs() < 1e-6);
    }
}
