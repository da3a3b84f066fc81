//! The work at one node: propagate, relax, separate, look for points, branch.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::branch::Choice;
use super::ledger::Activity;
use super::search::Ending;
use super::strategy::Strategy;
use super::tree::Node;
use super::worker::{Relaxed, Worker};
use crate::numerics::{LP_FINE, LP_USUAL, TERM_FINE, TERM_ROUGH, TERM_USUAL, WHOLE};
use crate::presolve::{Empty, meet};
use crate::problem::{Origin, Stop};
use crate::relax::Separator;

pub enum Verdict {
    /// No point of the node beats the incumbent by more than the gap.
    Closed,
    /// The child to take first, and the other.
    Branched([Node; 2]),
    /// The node can neither be closed nor split, perhaps for want of this variable's bound. Its bound stays.
    GivenUp(Option<Origin>),
    Ended(Ending),
}

/// A step either lets the node go on, or settles it.
pub type Step<T = ()> = ControlFlow<Verdict, T>;

/// How closely the relaxation is held to the terms. It rises while a node's point is neither feasible nor cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rigour {
    Usual,
    /// Violations down to the LP's finest tolerance count.
    Fine,
    /// So do those on sides, and of pieces, that should not matter.
    Exhaustive,
}

impl Rigour {
    pub fn tolerance(self) -> f64 {
        if self == Self::Usual { TERM_USUAL } else { TERM_FINE }
    }
}

impl Worker<'_> {
    /// Solves a child of the node just solved.
    pub fn descend(&mut self, node: &Node) -> Verdict {
        self.plunged += 1;
        self.enter(node);
        let step = self.reach(node, [node.decision].into_iter());
        self.finish(node, step)
    }

    /// Solves a node from anywhere in the tree.
    pub fn jump(&mut self, node: &Node) -> Verdict {
        self.plunged = 0;
        self.domain.undo(self.root_mark);
        self.enter(node);
        let step = match self.renew_root() {
            Ok(()) => self.reach(node, node.decisions()),
            Err(Empty) => self.close_empty("tightening at the root"),
        };
        if step.is_continue() {
            let clock = self.ledger.start();
            if !self.search.settings.cut_pool {
                self.outer.drop_cuts();
            }
            let start = match &node.fork.start {
                Some(start) => start,
                None => &self.outer.portable_start(),
            };
            self.outer.restore(start, &self.search.lifted, self.domain.bounds());
            self.ledger.record(
                Activity::Jumps,
                clock,
                Strategy::JUMP_WORK_PER_ROW * self.outer.lp.row_count() as u64,
                1,
            );
        }
        self.finish(node, step)
    }

    fn enter(&mut self, node: &Node) {
        (self.depth, self.bound, self.path) = (node.depth, node.bound, node.fork.parent.clone());
        self.idle_splits = node.idle_splits;
        self.decisions.clear();
        self.decisions.push(node.decision);
        self.holds_witness = false;
    }

    fn reach(&mut self, node: &Node, mut decisions: impl Iterator<Item = super::tree::Decision>) -> Step {
        if decisions.try_for_each(|(column, limit)| self.domain.decide(column, limit)).is_err() {
            return self.close_empty("branching");
        }
        self.holds_witness =
            self.search.witness.as_ref().is_some_and(|witness| witness.is_well_within(self.domain.bounds()));
        let outcome = self.propagate_box();
        if outcome.is_err() {
            self.learn(node.branching, f64::INFINITY);
        }
        self.survives(outcome, "propagation")
    }

    fn finish(&mut self, node: &Node, reached: Step) -> Verdict {
        let Break(verdict) = (|| -> Step<std::convert::Infallible> {
            reached?;
            if self.bound == f64::NEG_INFINITY || !self.domain[node.decision.0].is_bounded() {
                self.bound_by_growth()?;
            }
            self.outer.age();
            self.outer.set_box(&self.search.lifted, self.domain.bounds());
            self.solve_node(Some(node))
        })();
        verdict
    }

    /// No LP holds an open range far from the origin, but there the fastest term of each function decides.
    pub fn bound_by_growth(&mut self) -> Step {
        let (problem, bounds) = (&self.search.reduced.problem, self.domain.bounds());
        let mut rows = problem.rows.iter().filter(|row| !row.body.is_linear());
        if rows.any(|row| meet(row.sides, row.body.far_enclosure(&problem.dag, bounds)).is_err()) {
            return self.close_empty("growth far from the origin");
        }
        self.raise_bound(problem.objective.body.far_enclosure(&problem.dag, bounds).lo, "growth far from the origin")
    }

    /// The loop at a node whose box is propagated and loaded. `node` is absent at the root.
    pub fn solve_node(&mut self, node: Option<&Node>) -> Step<std::convert::Infallible> {
        let mut lesson = node.and_then(|node| node.branching);
        let mut rigour = Rigour::Usual;
        self.outer.lp.set_tolerance(LP_USUAL);
        for pass in 0..Strategy::MOST_SOLVES {
            let relaxed = self.relax_and_separate(rigour);
            if self.bound.is_finite() && matches!(relaxed, Break(Verdict::Closed) | Continue(true)) {
                self.remember_prices();
            }
            if let (Some(branching), Continue(true)) = (lesson, &relaxed) {
                self.count_idle_split(branching);
            }
            match relaxed {
                Break(Verdict::Closed) => self.learn(lesson.take(), self.bound),
                Continue(true) => self.learn(lesson.take(), self.lp_objective()),
                _ => {}
            }
            if !relaxed? {
                break;
            }
            if pass == 0 {
                self.look_for_points()?;
                if self.tighten_in_tree()? {
                    continue;
                }
            }
            if self.fractional(&self.point, WHOLE).next().is_none()
                && let Some(split) = self.leave_edges()?
            {
                return Break(self.branch(split));
            }
            match self.choose_branching(rigour)? {
                Choice::Split(split) => return Break(self.branch(split)),
                Choice::Tightened => self.propagated("strong branching")?,
                Choice::None if rigour == Rigour::Exhaustive => break,
                Choice::None => {
                    if self.fractional(&self.point, 0.0).next().is_some()
                        && self.ledger.affords(Activity::Settling, Strategy::SETTLING)
                    {
                        self.settle()?;
                    }
                    rigour = if rigour == Rigour::Usual { Rigour::Fine } else { Rigour::Exhaustive };
                    self.outer.lp.set_tolerance(LP_FINE);
                }
            }
        }
        Break(self.branch_blindly()?)
    }

    /// Solves and separates while that pays. Says whether the LP ended at an optimum, which is then in `point`.
    fn relax_and_separate(&mut self, rigour: Rigour) -> Step<bool> {
        let mut previous = f64::NEG_INFINITY;
        let mut stalled = 0;
        for round in 0_usize.. {
            if !self.relax()? {
                return Continue(false);
            }
            let whole = self.fractional(&self.point, WHOLE).next().is_none();
            if whole {
                self.try_relaxed_point()?;
            }
            let objective = self.lp_objective();
            let gain = objective - std::mem::replace(&mut previous, objective);
            let target = self
                .search
                .closing_bound()
                .min(objective + Strategy::STALLED_AT_A_NODE * objective.abs().max(Strategy::SMALLEST_OBJECTIVE));
            stalled += usize::from(gain < Strategy::STALLED_AT_A_NODE * (target - objective));
            // While nothing can be branched on, only cuts can make progress.
            let must = whole && round < Strategy::MOST_SOLVES && !self.has_spatial_candidate(rigour);
            if !(must || (stalled < 1 && round < Strategy::ROUNDS_AT_A_NODE)) || self.separate(rigour, whole)? == 0 {
                break;
            }
            if (round + 1).is_multiple_of(Strategy::ROUNDS_AT_A_NODE) {
                self.outer.age();
            }
        }
        let outcome = self.tighten_by_reduced_costs();
        self.survives(outcome, "reduced costs")?;
        Continue(true)
    }

    /// Solves the LP and raises the node's bound. Says whether it ended at an optimum, which is then in `point`.
    pub fn relax(&mut self) -> Step<bool> {
        let mut reach = 1.0;
        let mut retried = false;
        self.add_pending_tangents();
        loop {
            let limit = Strategy::PIVOTS_AT_A_NODE + Strategy::PIVOTS_PER_ROW * self.outer.lp.row_count();
            let relaxed = self.solve_lp(if self.depth == 0 { Strategy::PIVOTS_AT_THE_ROOT * limit } else { limit });
            if let Relaxed::Optimum(bound) | Relaxed::Unfinished(bound) | Relaxed::Closed(bound) = relaxed {
                self.raise_bound(bound, "the LP's bound")?;
            }
            if let Some(stop) =
                self.search.limit_spent(&self.ledger).filter(|&stop| self.search.is_main() || stop != Stop::NodeLimit)
            {
                return Break(Verdict::Ended(Ending::Stopped(stop)));
            }
            match relaxed {
                Relaxed::Optimum(_) => {
                    self.point.copy_from_slice(self.outer.lp.values());
                    return Continue(true);
                }
                Relaxed::Unbounded if self.chase_ray(&mut reach)? => {}
                // Cuts are what most often makes an LP too hard.
                Relaxed::Unfinished(_) if !std::mem::replace(&mut retried, true) => {
                    self.outer.drop_cuts();
                    self.outer.lp.set_tolerance(LP_USUAL);
                }
                _ => return Continue(false),
            }
        }
    }

    /// One round of cuts at `point`. Returns how many rows it added.
    pub fn separate(&mut self, rigour: Rigour, whole: bool) -> Step<usize> {
        let point = std::mem::take(&mut self.point);
        let tolerance = if whole { rigour.tolerance() } else { TERM_ROUGH };
        let mut added = 0;
        for cut in self.pool.iter().filter(|cut| cut.inequality.excess(&point) > Strategy::POOL_EXCESS) {
            self.outer.add_cut(Arc::clone(cut));
            added += 1;
        }
        if self.is_nonlinear() {
            let everything = rigour == Rigour::Exhaustive;
            added += self.separate_by(Activity::Envelopes, &point, tolerance, |separator, round| {
                separator.separate_terms(round, everything)
            });
            if self.separator.has_row_products() {
                added += self.separate_by(Activity::RowProducts, &point, TERM_ROUGH, Separator::separate_row_products);
            }
            if self.separator.has_moments()
                && (self.depth == 0 || self.ledger.affords(Activity::Moments, Strategy::MOMENT_CUTS))
            {
                added += self.separate_by(Activity::Moments, &point, TERM_ROUGH, Separator::separate_moments);
            }
            if self.separator.has_cycles() && self.depth == 0 {
                added += self.separate_by(Activity::Cycles, &point, TERM_ROUGH, Separator::separate_cycles);
            }
        }
        self.point = point;
        self.audited("an envelope or a cut of products")?;
        Continue(added)
    }

    /// Raises the node's bound, and closes the node if that is enough.
    pub fn raise_bound(&mut self, bound: f64, step: &'static str) -> Step {
        self.bound = self.bound.max(bound);
        self.audited(step)?;
        if self.bound >= self.search.closing_bound() { Break(Verdict::Closed) } else { Continue(()) }
    }

    /// Closes the node if a new incumbent has made it needless.
    pub fn still_open(&mut self) -> Step {
        self.raise_bound(self.bound, "pruning")
    }

    pub fn propagated(&mut self, step: &'static str) -> Step {
        let outcome = self.propagate();
        self.survives(outcome, step)
    }

    /// Closes the node if a step found its box empty.
    pub fn survives(&mut self, outcome: Result<(), Empty>, step: &'static str) -> Step {
        if outcome.is_err() {
            return self.close_empty(step);
        }
        match self.owed_witness() {
            Some(witness) if !witness.is_within(self.domain.bounds()) => Break(Verdict::Ended(Ending::Lost(step))),
            _ => Continue(()),
        }
    }

    fn close_empty(&mut self, step: &'static str) -> Step {
        self.bound = f64::INFINITY;
        Break(if self.owed_witness().is_some() { Verdict::Ended(Ending::Lost(step)) } else { Verdict::Closed })
    }

    pub fn audited(&self, step: &'static str) -> Step {
        self.audit(step).map_or_else(|ending| Break(Verdict::Ended(ending)), Continue)
    }
}
