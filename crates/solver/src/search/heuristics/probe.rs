//! A heuristic's hold on the search. It reads the node, and changes the box and the LP only within a trial.

use std::ops::Deref;

use super::local::{LOCAL_SOLVES, LocalSolver};
use crate::backend::LocalResult;
use crate::expr::Interval;
use crate::ledger::Activity;
use crate::lifted::Empty;
use crate::lp::ColumnId;
use crate::record::Offer;
use crate::search::{Solved, Step, Subproblem, points};
use fastrand::Rng;

/// A random start lies anywhere in a range up to this wide, and in a wider one this near to its smallest value.
const WIDEST_SAMPLED: f64 = 1e5;
const SAMPLED_REACH: f64 = 10.0;

pub struct Probe<'p, 'a> {
    sub: &'p mut Subproblem<'a>,
    pub thread: usize,
    pub random: &'p mut Rng,
    pub local: &'p mut LocalSolver,
    trial: Option<Trial>,
}

/// A trial has found its box empty, or its LP without an optimum that may beat the best point, or has run out of work.
pub struct DeadEnd;

impl From<Empty> for DeadEnd {
    fn from(_: Empty) -> Self {
        Self
    }
}

/// What a trial may change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Trial {
    Box,
    /// The LP too, which then has to be solved again.
    BoxAndLp,
}

impl<'a> Deref for Probe<'_, 'a> {
    type Target = Subproblem<'a>;

    fn deref(&self) -> &Self::Target {
        self.sub
    }
}

impl<'p, 'a> Probe<'p, 'a> {
    pub fn new(sub: &'p mut Subproblem<'a>, thread: usize, random: &'p mut Rng, local: &'p mut LocalSolver) -> Self {
        Self { sub, thread, random, local, trial: None }
    }

    /// Runs `work` on the propagated box, and puts back what it has changed.
    pub fn trial<T>(&mut self, trial: Trial, work: impl FnOnce(&mut Self) -> T) -> T {
        let (mark, saved) = (self.domain.mark(), (trial == Trial::BoxAndLp).then(|| self.sub.save()));
        let outer = self.trial.replace(trial);
        let result = work(self);
        self.trial = outer;
        self.sub.domain.undo(mark);
        saved.into_iter().for_each(|saved| self.sub.restore(saved));
        result
    }

    /// Fixes a column and propagates. If that leads nowhere, the box stays as it was.
    pub fn fix(&mut self, column: ColumnId, value: f64) -> Result<(), Empty> {
        debug_assert!(self.trial.is_some());
        let mark = self.domain.mark();
        let reached = self.sub.assume(column, Interval::point(value)).and_then(|()| self.sub.propagate_box());
        reached.inspect_err(|Empty| self.sub.domain.undo(mark))
    }

    /// Limits a column, propagates and solves. If that leads to no optimum, the box stays as it was.
    pub fn limit(&mut self, column: ColumnId, limit: Interval, pivots: usize) -> Result<(), DeadEnd> {
        let mark = self.domain.mark();
        let reached = self.sub.assume(column, limit).and_then(|()| self.load()).map_err(DeadEnd::from);
        reached.and_then(|()| self.solve_lp(pivots)).inspect_err(|DeadEnd| self.sub.domain.undo(mark))
    }

    /// Propagates, and hands the box to the LP.
    pub fn load(&mut self) -> Result<(), Empty> {
        self.lp_trial().propagate()
    }

    pub fn solve_lp(&mut self, pivots: usize) -> Result<(), DeadEnd> {
        if matches!(self.lp_trial().solve_lp(pivots), Solved::Optimum(_)) { Ok(()) } else { Err(DeadEnd) }
    }

    pub fn cut_terms(&mut self, point: &[f64], tolerance: f64) -> usize {
        self.lp_trial().cut_terms(point, tolerance)
    }

    fn lp_trial(&mut self) -> &mut Subproblem<'a> {
        debug_assert!(self.trial == Some(Trial::BoxAndLp));
        self.sub
    }

    /// Takes one of the node's own steps, such as to propagate or to solve its LP, which hold whatever is tried.
    pub fn step<T>(&mut self, step: fn(&mut Subproblem<'a>) -> Step<T>) -> Step<T> {
        debug_assert!(self.trial.is_none());
        step(self.sub)
    }

    pub fn offer(&mut self, point: &[f64], finder: &'static Activity) -> Offer {
        points::offer(self.sub, point, finder)
    }

    /// Books what `work` does under an activity, with the work that it returns, and as a success if it finds a point.
    pub fn booked(&mut self, activity: &'static Activity, work: impl FnOnce(&mut Self) -> u64) {
        let (clock, before) = (self.ledger.start(), self.goal.value());
        let own = work(self);
        self.sub.ledger.record(activity, clock, own, (self.goal.value() < before).into());
    }

    /// Runs the local solver from `start`, with each integer within its range. Returns its work beside the result.
    pub fn run_local_solver(&mut self, start: &[f64], ranges: &[Interval]) -> (LocalResult, u64) {
        self.local.run(self.sub, start, ranges)
    }

    /// Offers where a local solve from `start` ends, with the integers fixed.
    pub fn solve_from(&mut self, start: &[f64]) {
        let (clock, start) = (self.ledger.start(), self.goal.reduced.problem.placed(start));
        self.local.note_assignment(self.sub, &start);
        let (result, work) =
            self.run_local_solver(&start, &start.iter().copied().map(Interval::point).collect::<Vec<_>>());
        let offer = self.offer(&result.point, &LOCAL_SOLVES);
        self.sub.ledger.record(&LOCAL_SOLVES, clock, work, 0);
        if offer == Offer::Better {
            self.local.polished = self.goal.value();
            self.sub.await_tangents(result.point);
        }
    }

    /// The same, unless a solve has begun with these integers before.
    pub fn solve_assignment(&mut self, point: &[f64]) {
        if self.is_nonlinear() && self.local.is_new(self, point) {
            self.solve_from(point);
        }
    }

    pub fn random_point(&mut self) -> Vec<f64> {
        let sample = |range: &Interval| {
            let nearest = range.clamp(0.0);
            let near = range.intersect(Interval::within(SAMPLED_REACH + nearest.abs()) + nearest);
            let range = if range.width() < WIDEST_SAMPLED { *range } else { near };
            range.lo + self.random.f64() * range.width()
        };
        self.sub.variables_box().iter().map(sample).collect()
    }
}
