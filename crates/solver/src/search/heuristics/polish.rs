//! A local solve from a best point that came from elsewhere, which finds its last digits.

use super::local::LOCAL_SOLVES;
use super::{Heuristic, Probe};
use crate::search::points::is_favoured;
use crate::search::{Occasion, Step, Subproblem};

/// It runs once for each such point, and usually gains.
const SHARE: f64 = 0.5;

#[derive(Default)]
pub struct Polish;

impl Heuristic for Polish {
    fn is_due(&self, occasion: Occasion, probe: &Probe) -> bool {
        let (goal, polished) = (probe.goal, probe.local.polished);
        match occasion {
            _ if !probe.is_nonlinear() || !goal.is_main() || probe.thread > 0 => false,
            Occasion::Node => goal.value() < polished - goal.allowed_gap() && is_favoured(probe, &LOCAL_SOLVES, SHARE),
            Occasion::End => {
                let has_continuous = goal.reduced.problem.variables.iter().any(|variable| !variable.integer);
                has_continuous && goal.value() < polished && !goal.settings.deadline.passed()
            }
            _ => false,
        }
    }

    fn run(&mut self, _: Occasion, probe: &mut Probe) -> Step {
        probe.local.polished = probe.goal.value();
        probe.goal.best_point().into_iter().for_each(|point| probe.solve_from(&point));
        probe.step(Subproblem::still_open)
    }
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn a_rough_point_descends_to_its_own_valley() {
        let value =
            alone::<Polish>(Occasion::End, "var x >= -2, <= 2, := 0.8; minimize f: (x^2 - 1)^2 + 0.5*x^3 - 1.5*x;");
        assert!((value + 1.0).abs() < 1e-8, "{value}");
    }
}
