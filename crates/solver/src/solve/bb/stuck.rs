//! A node whose LP has a whole optimum that is no point of the problem, and nothing to branch on.
//!
//! A big M, a threshold or rounding has let the LP pass what the check does not. The node is mended, split further, or
//! searched again in its own units. It is closed only by a proof.

use std::ops::ControlFlow::Continue;

use super::branch::Split;
use super::ledger::{Activity, Ledger};
use super::node::Step;
use super::search::{self, Role};
use super::strategy::Strategy;
use super::worker::{Relaxed, Worker};
use crate::backend::simplex::LpStatus;
use crate::expr::{Curve, Interval, VarId};
use crate::numerics::{DUST, GAP_FOR_MENDING, LP_FINE, ON_A_JUMP, TERM_USUAL};
use crate::presolve::{Definition, Empty, Operation, Term};

/// A staircase whose argument the LP has at the top of its tread. That end belongs to the next level.
#[derive(Clone, Copy)]
pub struct Edge {
    argument: VarId,
    result: VarId,
    level: f64,
    /// One if the argument has to stay below `at`, and minus one if above.
    sign: f64,
    at: f64,
    /// The size of the terms behind the argument.
    size: f64,
}

impl Worker<'_> {
    pub fn edge(&self, term: &Term) -> Option<Edge> {
        let Operation::Curve(ref curve, argument) = term.operation else { return None };
        (curve.has_jumps() && term.needs.under && !self.domain.is_whole(argument)).then_some(())?;
        let (level, value, sign) =
            (self.point[term.result.index()].round(), self.point[argument.index()], curve.scale.signum());
        let at = (curve.preimage(Interval::point(level), Interval::ALL) * sign).hi * sign;
        let behind = match &self.search.lifted.column(argument).definition {
            Definition::Sum(terms, constant) => terms
                .iter()
                .fold(constant.abs(), |size, &(column, weight)| size + (weight * self.point[column.index()]).abs()),
            _ => value.abs(),
        };
        let size = behind + at.abs();
        let edge = Edge { argument, result: term.result, level, sign, at, size };
        (at.is_finite() && (at - value).abs() <= TERM_USUAL * size.max(1.0)).then_some(edge)
    }

    fn edges(&self) -> Vec<Edge> {
        self.search.lifted.terms.iter().filter_map(|term| self.edge(term)).collect()
    }

    /// Deals with the edges at a whole optimum of the LP: by a point just inside them, by a split between two levels,
    /// or by a proof that the node has no inside. `None` leaves the node, and its LP, to the usual branching.
    pub fn leave_edges(&mut self) -> Step<Option<Split>> {
        let edges = self.edges();
        if edges.is_empty() {
            return Continue(None);
        }
        self.settle()?;
        if let Some(&Edge { result, level, .. }) = edges.iter().find(|edge| self.domain[edge.result].hi > edge.level) {
            let parts = [Interval::at_most(level), Interval::at_least(level + 1.0)];
            return Continue(Some(Split::spatial(result, parts, 0.0)));
        }
        let saved = self.outer.lp.clone();
        self.search.lifted.objective.iter().for_each(|&(column, _)| self.outer.lp.set_cost(column, 0.0));
        self.outer.lp.set_tolerance(LP_FINE);
        let is_shut = edges.iter().any(|&edge| self.cannot_leave(edge));
        self.outer.lp = saved;
        self.survives(if is_shut { Err(Empty) } else { Ok(()) }, "a strict condition")?;
        self.relax()?;
        Continue(None)
    }

    /// Whether every point of the LP is on the edge, but for rounding.
    fn cannot_leave(&mut self, Edge { argument, sign, at, size, .. }: Edge) -> bool {
        self.outer.lp.set_cost(argument, sign);
        let status = self.run_simplex(Strategy::PIVOTS_FOR_A_BOUND + self.outer.lp.row_count(), f64::INFINITY);
        self.outer.lp.certify(&mut self.certificate);
        let least = sign * at - ON_A_JUMP * size;
        let is_shut =
            self.outer.lp.objective() >= least && self.certificate.bound + 2.0 * self.certificate.margin >= least;
        self.outer.lp.set_cost(argument, 0.0);
        status == LpStatus::Optimal && is_shut
    }

    /// Mends the LP's whole optimum: fixes the integers, moves off the edges, and solves for the rest. The box and the
    /// basis are put back, but the LP has to be solved again.
    pub fn settle(&mut self) -> Step {
        self.propagated("propagation")?;
        let (clock, mark, start) = (self.ledger.start(), self.domain.mark(), self.outer.warm_start());
        let before = self.search.value();
        if let Some(inside) = self.solve_settled() {
            self.offer(&inside, Activity::RelaxedPoints);
            if self.bound < self.search.closing_bound() {
                // The LP's tolerance keeps it further from the edges than the check needs.
                let nearer =
                    self.point.iter().zip(&inside).map(|(edge, inside)| edge + GAP_FOR_MENDING * (inside - edge));
                self.offer(&nearer.collect::<Vec<_>>(), Activity::RelaxedPoints);
            }
        }
        self.domain.undo(mark);
        self.outer.restore(&start, &self.search.lifted, self.domain.bounds());
        self.ledger.record(Activity::Settling, clock, 0, (self.search.value() < before).into());
        self.still_open()
    }

    fn solve_settled(&mut self) -> Option<Vec<f64>> {
        for Edge { argument, sign, at, size, .. } in self.edges() {
            let step = DUST * size.max(self.domain[argument].width().min(1.0));
            self.domain.decide(argument, Interval::at_most(sign * at - step) * sign).ok()?;
        }
        for &column in &self.integers {
            let value = self.domain[column].clamp(self.point[column.index()].round());
            self.domain.decide(column, Interval::point(value)).ok()?;
        }
        self.propagate().ok()?;
        let tolerance = self.outer.lp.tolerance();
        self.outer.lp.set_tolerance(LP_FINE);
        let relaxed = self.solve_lp(Strategy::PIVOTS_IN_A_DIVE + self.outer.lp.row_count());
        let point = self.outer.lp.values().to_vec();
        self.outer.lp.set_tolerance(tolerance);
        matches!(relaxed, Relaxed::Optimum(_)).then_some(point)
    }

    /// A split of the integer with the largest weight in a row that rounding the integers breaks.
    pub fn split_of_big_m(&self) -> Option<Split> {
        let mut point = self.point.clone();
        for column in VarId::range(point.len()).filter(|&column| self.domain.is_whole(column)) {
            point[column.index()] = self.domain[column].clamp(point[column.index()].round());
        }
        let broken = self.search.lifted.rows.iter().filter(|row| row.sides.distance(row.activity(&point)) > LP_FINE);
        let open = |&&(column, _): &&(VarId, f64)| self.domain.is_whole(column) && !self.domain[column].is_point();
        let &(column, _) =
            broken.flat_map(|row| &row.terms).filter(open).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
        let below = point[column.index()].min(self.domain[column].hi - 1.0);
        let parts = [Interval::at_most(below), Interval::at_least(below + 1.0)];
        (below < below + 1.0).then(|| Split::spatial(column, parts, 0.0))
    }

    /// Searches the node's box as a problem of its own. Presolve then folds its fixed integers, big Ms and all, into
    /// the sides, and measures what is left from the box's own origin and in its own units.
    pub fn zoom(&mut self, is_last_resort: bool) -> Step {
        let depth = match self.search.role {
            Role::Main { .. } => 0,
            Role::Zoom { depth, .. } if depth < Strategy::DEEPEST_ZOOM => depth + 1,
            _ => return Continue(()),
        };
        let share = if is_last_resort { Strategy::LAST_ZOOMS } else { Strategy::ZOOMS };
        if !self.ledger.affords(Activity::Zooms, share) {
            return Continue(());
        }
        let (clock, reduced, mut ledger) = (self.ledger.start(), self.search.reduced, Ledger::default());
        let bound = match reduced
            .restrict(&self.domain.bounds()[..self.search.lifted.variables], &self.search.settings.deadline)
        {
            Err(Empty) => f64::INFINITY,
            Ok(part) if part.is_like(reduced) => f64::NEG_INFINITY,
            Ok(part) => {
                let role = Role::Zoom { depth, work: Strategy::ZOOM_WORK };
                search::run(&part, self.search.errand(role), &mut ledger).bound / reduced.unit
            }
        };
        let work = ledger.work()
            + Strategy::ZOOM_WORK_PER_ROW * (reduced.problem.dag.len() + self.outer.lp.row_count()) as u64;
        self.ledger.record(Activity::Zooms, clock, work, (bound >= self.search.closing_bound()).into());
        self.raise_bound(bound, "the search of a node in its own units")
    }
}
