//! Whole optima of the LP that rest on a tolerance: at the threshold of a condition, or with integers nearly whole.

use std::ops::ControlFlow::Continue;

use super::heuristics::PIVOTS_IN_A_DIVE;
use super::obbt::PIVOTS_FOR_A_BOUND;
use super::points::RELAXED_POINTS;
use super::{Choice, Solved, Split, Step, Subproblem, points};
use crate::expr::{Curve, Interval};
use crate::ledger::{Activity, Phase};
use crate::lifted::{CurveTerm, Definition, Operation, Term};
use crate::lp::{Certificate, ColumnId, LpStatus};
use crate::numerics::{DUST, GAP_FOR_MENDING, LP_FINE, ON_A_JUMP, TERM_USUAL};

pub static SETTLING: Activity = Activity::new(Phase::Tree, "settling integers and conditions", "better points");

/// A staircase whose argument the LP has at the top of its tread. That end belongs to the next level.
#[derive(Clone, Copy)]
pub struct Edge {
    argument: ColumnId,
    result: ColumnId,
    level: f64,
    /// One if the argument has to stay below `at`, and minus one if above.
    sign: f64,
    at: f64,
    /// The size of the terms behind the argument.
    size: f64,
}

impl Edge {
    pub fn of(sub: &Subproblem, term: &Term) -> Option<Self> {
        let Operation::CurveTerm(CurveTerm { ref curve, argument }) = term.operation else { return None };
        (curve.has_jumps() && term.needs.under && !sub.domain.is_whole(argument)).then_some(())?;
        let (level, value, sign) =
            (sub.point[term.result.index()].round(), sub.point[argument.index()], curve.scale.signum());
        let at = (curve.preimage(Interval::point(level), Interval::ALL) * sign).hi * sign;
        let behind = match &sub.lifted.column(argument).definition {
            Definition::Sum(terms, constant) => terms
                .iter()
                .fold(constant.abs(), |size, &(column, weight)| size + (weight * sub.point[column.index()]).abs()),
            _ => value.abs(),
        };
        let size = behind + at.abs();
        let edge = Edge { argument, result: term.result, level, sign, at, size };
        (at.is_finite() && (at - value).abs() <= TERM_USUAL * size.max(1.0)).then_some(edge)
    }
}

fn edges(sub: &Subproblem) -> Vec<Edge> {
    sub.lifted.terms.iter().filter_map(|term| Edge::of(sub, term)).collect()
}

/// Deals with the edges at a whole optimum of the LP: by a point just inside them, by a split between two levels, or
/// by a proof that the node has no inside. Failing those, the node and its LP are left to the usual branching.
pub fn leave(sub: &mut Subproblem) -> Step<Choice> {
    let edges = if sub.is_whole() { edges(sub) } else { Vec::new() };
    if edges.is_empty() {
        return Continue(Choice::None);
    }
    settle(sub)?;
    if let Some(edge) = edges.iter().find(|edge| sub.domain[edge.result].hi > edge.level) {
        return Continue(Choice::Split(Split::above(edge.result, edge.level)));
    }
    let saved = sub.outer.lp.clone();
    sub.lifted.objective.iter().for_each(|&(column, _)| sub.outer.lp.set_cost(column, 0.0));
    sub.outer.lp.set_tolerance(LP_FINE);
    let is_shut = edges.iter().any(|&edge| cannot_leave(sub, edge));
    sub.outer.lp = saved;
    if is_shut {
        sub.raise_bound(f64::INFINITY, "a strict condition")?;
    }
    sub.relax()?;
    Continue(Choice::None)
}

/// Whether every point of the LP is on the edge, but for rounding.
fn cannot_leave(sub: &mut Subproblem, Edge { argument, sign, at, size, .. }: Edge) -> bool {
    sub.outer.lp.set_cost(argument, sign);
    let status = sub.run_simplex(PIVOTS_FOR_A_BOUND + sub.outer.lp.row_count(), f64::INFINITY);
    let (&Certificate { bound, margin, .. }, least) = (sub.certify(), sign * at - ON_A_JUMP * size);
    let is_shut = sub.outer.lp.objective() >= least && bound + 2.0 * margin >= least;
    sub.outer.lp.set_cost(argument, 0.0);
    status == LpStatus::Optimal && is_shut
}

/// Mends the LP's whole optimum: fixes the integers, moves off the edges, and solves for the rest. The box and the
/// basis are put back, but the LP has to be solved again.
pub fn settle(sub: &mut Subproblem) -> Step {
    sub.propagated()?;
    let (clock, saved, before) = (sub.ledger.start(), sub.save(), sub.goal.value());
    if let Some(inside) = solve_settled(sub) {
        points::offer(sub, &inside, &RELAXED_POINTS);
        if sub.node.bound < sub.goal.closing_bound() {
            // The LP's tolerance keeps it further from the edges than the check needs.
            let nearer = sub.point.iter().zip(&inside).map(|(edge, inside)| edge + GAP_FOR_MENDING * (inside - edge));
            points::offer(sub, &nearer.collect::<Vec<_>>(), &RELAXED_POINTS);
        }
    }
    sub.restore(saved);
    sub.ledger.record(&SETTLING, clock, 0, (sub.goal.value() < before).into());
    sub.still_open()
}

fn solve_settled(sub: &mut Subproblem) -> Option<Vec<f64>> {
    for Edge { argument, sign, at, size, .. } in edges(sub) {
        let step = DUST * size.max(sub.domain[argument].width().min(1.0));
        sub.assume(argument, Interval::at_most(sign * at - step) * sign).ok()?;
    }
    sub.assume_integers(&sub.point.clone()).ok()?;
    let tolerance = sub.outer.lp.tolerance();
    sub.outer.lp.set_tolerance(LP_FINE);
    let relaxed = sub.solve_lp(PIVOTS_IN_A_DIVE + sub.outer.lp.row_count());
    let point = sub.outer.lp.values().to_vec();
    sub.outer.lp.set_tolerance(tolerance);
    matches!(relaxed, Solved::Optimum(_)).then_some(point)
}
