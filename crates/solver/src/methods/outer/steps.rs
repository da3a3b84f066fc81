//! Extended cutting planes on a nonconvex problem (Westerlund, Pettersson and Grossmann, 1994).
//!
//! Each MILP moves at most one step from the last point. A tangent is dropped once a point shows it to lie above its
//! function. When the steps stall, one MILP without a limit on the step looks for somewhere else to go.

use super::linearization::{Linearization, Source, integers};
use crate::methods::rounds::Rounds;
use crate::numerics::TERM_USUAL;
use crate::problem::Problem;

const MOST_ROUNDS: usize = 60;
/// A step, as a share of each variable's range.
const STEP: f64 = 0.25;
/// The steps have stalled after this many rounds in a row without new integers.
const PATIENCE: usize = 4;

pub fn search(problem: &Problem, rounds: &mut Rounds) {
    let mut linearization = Linearization::new(problem);
    let mut point = rounds.descend(problem, &problem.start()).point;
    let (mut tried, mut stalled) = (Vec::new(), 0);
    for round in 0..MOST_ROUNDS {
        if stalled > PATIENCE || !rounds.begin() {
            break;
        }
        linearization.move_to(&point);
        linearization.add(Source::Objective, 0.0);
        for source in linearization.sides() {
            if round == 0 || linearization.excess(source) > -TERM_USUAL {
                linearization.add(source, 0.0);
            }
        }
        let mut steps = [STEP, 1.0].into_iter().skip(usize::from(stalled == PATIENCE));
        let Some(next) = steps.find_map(|step| linearization.solve_master(rounds, step, |_| {})) else { break };
        rounds.offer(&next);
        let (values, before) = (integers(problem, &next), rounds.cutoff());
        let new = !tried.contains(&values);
        point = if new || stalled + 1 >= PATIENCE { Some(rounds.polish(&next)) } else { None }
            .filter(|local| local.converged)
            .map_or(next, |local| local.point);
        stalled = if new || rounds.goal.value() < before { 0 } else { stalled + 1 };
        tried.extend(new.then_some(values));
    }
}
