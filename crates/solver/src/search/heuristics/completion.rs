//! A local solve for the continuous variables that go with whole integers, at an LP's optimum or in a stuck box.

use std::ops::ControlFlow::Continue;

use super::local::LOCAL_SOLVES;
use super::{Heuristic, Probe};
use crate::search::points::is_favoured;
use crate::search::{Occasion, Step};

/// The shares of the work for integers that have had a solve before, and for a stuck node.
const OLD_ASSIGNMENT_SHARE: f64 = 0.06;
const STUCK_SHARE: f64 = 0.2;
/// Above this depth a stuck node always gets a solve, since it may be the only source of a point.
const SURE_DEPTH: u32 = 2;

#[derive(Default)]
pub struct Completion;

impl Heuristic for Completion {
    fn is_due(&self, occasion: Occasion, probe: &Probe) -> bool {
        match occasion {
            Occasion::Node => probe.is_nonlinear() && probe.is_whole(),
            Occasion::Stuck => probe.node.depth < SURE_DEPTH || is_favoured(probe, &LOCAL_SOLVES, STUCK_SHARE),
            _ => false,
        }
    }

    fn run(&mut self, occasion: Occasion, probe: &mut Probe) -> Step {
        if occasion == Occasion::Stuck {
            let start = probe.variables_box().iter().zip(&probe.point).map(|(range, &value)| range.clamp(value));
            probe.solve_from(&start.collect::<Vec<_>>());
        } else {
            complete(probe, &probe.point.clone());
        }
        Continue(())
    }
}

/// Solves from a point with whole integers, as far as the budgets allow.
pub fn complete(probe: &mut Probe, point: &[f64]) {
    let is_new = probe.local.is_new(probe, point);
    if is_favoured(
        probe,
        &LOCAL_SOLVES,
        if is_new { probe.goal.strategy.new_assignment_share } else { OLD_ASSIGNMENT_SHARE },
    ) {
        // The optima of a weak relaxation all lead to the same few local optima.
        let roams = probe.search.integers.is_empty() && probe.random.bool();
        let start = if roams { probe.random_point() } else { point.to_vec() };
        probe.solve_from(&start);
    }
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn the_integers_stay_as_the_lp_has_them() {
        let model = "var n integer, >= 1, <= 3; var x >= 0, <= 9; minimize f: 10*n + x; s.t. c: x^2 = n + 3;";
        assert!((alone::<Completion>(Occasion::Node, model) - 12.0).abs() < 1e-8);
    }
}
