//! Outer approximation with equality relaxation and an augmented penalty (Viswanathan and Grossmann, 1990).
//!
//! Local solves with fixed integers alternate with MILPs of their tangents. An equality gives only the side that its
//! multiplier presses on, and any tangent may be broken at a price, since none is known to be valid.

use super::linearization::{Linearization, Source, integers};
use crate::expr::{Function, Interval, Unary, VarId};
use crate::methods::rounds::Rounds;
use crate::numerics::TERM_USUAL;
use crate::problem::Problem;

const MOST_ROUNDS: usize = 40;
/// The search ends after this many local optima in a row that fail to improve on its point.
const PATIENCE: usize = 5;

pub fn search(problem: &Problem, rounds: &mut Rounds) {
    let mut linearization = Linearization::new(problem);
    let mut local = rounds.descend(problem, &problem.start());
    let (mut tried, mut failures) = (Vec::new(), 0);
    while problem.has_integers() && tried.len() < MOST_ROUNDS && failures < PATIENCE && rounds.begin() {
        linearization.move_to(&local.point);
        linearization.add(Source::Objective, 0.0);
        for source in linearization.sides() {
            let (Source::Upper(row) | Source::Lower(row)) = source else { continue };
            let dual = local.duals.as_ref().map(|duals| duals.rows[row.index()]);
            let pressed = match dual {
                _ if !problem.row(row).sides.is_point() => true,
                Some(dual) => (dual < 0.0) == (source == Source::Upper(row)),
                None => linearization.excess(source) > -TERM_USUAL,
            };
            if pressed {
                linearization.add(source, dual.unwrap_or(0.0));
            }
        }
        let exclude_tried = |master: &mut Problem| tried.iter().for_each(|values: &Vec<_>| exclude(master, values));
        let Some(point) = linearization.solve_master(rounds, 1.0, exclude_tried) else { break };
        tried.push(integers(problem, &point));
        let before = rounds.cutoff();
        local = rounds.polish(&point);
        failures = if rounds.goal.value() < before { 0 } else { failures + usize::from(local.converged) };
    }
}

/// Requires some integer to differ from these values.
fn exclude(master: &mut Problem, values: &[(VarId, f64)]) {
    let mut distance = Function::default();
    for &(id, value) in values {
        let (bounds, variable) = (master.variable(id).bounds, master.dag.variable(id));
        let change = master.dag.sum(-value, [(variable, 1.0)]);
        let size = if bounds.straddles(value) { master.dag.unary(Unary::Abs, change) } else { change };
        distance.push(&master.dag, size, if value >= bounds.hi { -1.0 } else { 1.0 });
    }
    distance.normalize();
    let origin = master.declare("tried");
    master.add_row(distance, Interval::at_least(1.0), origin);
}
