//! Local solves. They give points, and places for tangents, but never a bound.

use std::hash::BuildHasher;
use std::ops::ControlFlow::Continue;

use rustc_hash::FxBuildHasher;

use crate::backend::{LocalBackend, LocalEffort, LocalResult, Pounce};
use crate::expr::Interval;
use crate::solve::bb::ledger::Activity;
use crate::solve::bb::node::Step;
use crate::solve::bb::strategy::{Budget, Strategy};
use crate::solve::bb::worker::Worker;
use crate::solve::record::Offer;

impl Worker<'_> {
    fn assignment(&self, point: &[f64]) -> u64 {
        let variables = self.search.reduced.problem.variables.iter().zip(point);
        let values: Vec<i64> =
            variables.filter(|(variable, _)| variable.integer).map(|(_, value)| value.round() as i64).collect();
        FxBuildHasher.hash_one(values)
    }

    /// Looks for the continuous variables that go with the whole integers of `point`, as far as the budgets allow.
    pub(super) fn complete(&mut self, point: &[f64]) {
        // A new assignment of the integers deserves a solve more than one that has had one.
        let fresh = !self.heuristics.assignments.contains(&self.assignment(point));
        if self.affords_heuristic(
            Activity::LocalSolves,
            if fresh { Strategy::NEW_ASSIGNMENT_SHARE } else { Strategy::OLD_ASSIGNMENT_SHARE },
        ) {
            // The optima of a weak relaxation all lead to the same few local optima.
            let roams = self.integers.is_empty() && self.heuristics.rng.bool();
            let start = if roams { self.random_point() } else { point.to_vec() };
            self.solve_from(&start);
        }
    }

    /// Runs the local solver from `start`, with its integers fixed. Returns the work that it took beside the result.
    fn run_local_solver(&mut self, start: &[f64]) -> (LocalResult, u64) {
        let start = self.rounded(start);
        self.run_local_solver_within(&start, &start.iter().copied().map(Interval::point).collect::<Vec<_>>())
    }

    /// Like [`Self::run_local_solver`], with each integer anywhere in its range among `ranges`.
    pub(super) fn run_local_solver_within(&mut self, start: &[f64], ranges: &[Interval]) -> (LocalResult, u64) {
        let reduced = self.search.reduced;
        let problem = self.heuristics.local.get_or_insert_with(|| reduced.problem.clone());
        for ((variable, &implied), &range) in problem.variables.iter_mut().zip(&reduced.implied).zip(ranges) {
            variable.bounds = if variable.integer { range } else { implied };
        }
        let size = problem.dag.len()
            + problem.functions().map(|function| 3 + function.linear.len() + function.nonlinear.len()).sum::<usize>();
        let iteration = Strategy::LOCAL_ITERATION_WORK + Strategy::LOCAL_WORK_PER_ENTRY * size;
        // A solve that does not converge, as at the root of zero, must not cost more than the search that it serves.
        let need = if self.search.value().is_finite() { 1 } else { Strategy::LOCAL_URGENCY };
        let budget = need * (Strategy::LOCAL_WORK + self.ledger.work() / Strategy::LOCAL_FRACTION) as usize;
        let iterations = (budget / iteration).clamp(need * Strategy::FEWEST_ITERATIONS, Strategy::MOST_ITERATIONS);
        let result = Pounce.solve(problem, start, LocalEffort { iterations, deadline: &self.search.settings.deadline });
        let work = (result.iterations + Strategy::LOCAL_SETUP) * iteration;
        (result, work as u64)
    }

    pub(super) fn solve_locally(&mut self, start: &[f64]) -> Step {
        self.solve_from(start);
        self.still_open()
    }

    pub(super) fn solve_from(&mut self, start: &[f64]) {
        let clock = self.ledger.start();
        self.heuristics.assignments.insert(self.assignment(start));
        let (result, work) = self.run_local_solver(start);
        let offer = self.offer(&result.point, Activity::LocalSolves);
        self.ledger.record(Activity::LocalSolves, clock, work, 0);
        if offer == Offer::Better {
            self.heuristics.polished = self.search.value();
            self.heuristics.tangent_point = Some(self.search.lifted.complete(&result.point));
        }
    }

    /// Solves from the point if its integers are new.
    pub(super) fn solve_assignment(&mut self, point: &[f64]) {
        if !self.heuristics.assignments.contains(&self.assignment(point)) {
            self.solve_from(point);
        }
    }

    /// Adds the tangents at the last better local optimum to the LP. Says whether there was one.
    pub fn add_pending_tangents(&mut self) -> bool {
        let Some(point) =
            self.heuristics.tangent_point.take().filter(|point| point.iter().all(|value| value.is_finite()))
        else {
            return false;
        };
        let rows = self.outer.lp.row_count();
        self.separate_by(Activity::Envelopes, &point, 0.0, |separator, round| {
            separator.add_tangents(round);
            round.outer.lp.row_count() - rows
        }) > 0
    }

    /// Starts from the relaxation's point, from the model's own, and from random ones. Given values go first.
    pub(super) fn multistart(&mut self) -> Step {
        let problem = &self.search.reduced.problem;
        let mut starts = [self.point.clone(), problem.start()];
        if self.search.is_main() && problem.variables.iter().any(|variable| variable.start.is_some()) {
            starts.reverse();
        }
        self.solve_locally(&starts[0])?;
        if self.add_pending_tangents() {
            self.relax()?;
        }
        for attempt in 0..self.search.role.strategy().random_starts {
            let lacking = !self.search.value().is_finite();
            let affords = |shares: u64| {
                self.ledger.affords(Activity::LocalSolves, Budget::allowance(shares * Strategy::LOCAL_WORK))
            };
            let wanted =
                if lacking { attempt == 0 || affords(Strategy::MULTISTART_URGENCY) } else { attempt < 2 && affords(1) };
            if !wanted {
                break;
            }
            let start = if attempt == 0 { starts[1].clone() } else { self.random_point() };
            self.solve_locally(&start)?;
        }
        Continue(())
    }

    fn random_point(&mut self) -> Vec<f64> {
        let ranges = self.domain.bounds()[..self.search.lifted.variables].iter();
        let sample = |range: &Interval| {
            let nearest = range.clamp(0.0);
            let near = if range.width() < Strategy::WIDEST_SAMPLED {
                *range
            } else {
                range.intersect(Interval::within(Strategy::SAMPLED_REACH + nearest.abs()) + nearest)
            };
            near.lo + self.heuristics.rng.f64() * near.width()
        };
        ranges.map(sample).collect()
    }

    /// Runs a local solve from an incumbent that came from elsewhere.
    pub(super) fn improve_incumbent(&mut self) -> Step {
        let value = self.search.value();
        if self.is_nonlinear()
            && self.index == 0
            && self.search.is_main()
            && value < self.heuristics.polished - self.search.allowed_gap()
            && self.affords_heuristic(Activity::LocalSolves, Strategy::POLISHING_SHARE)
            && let Some(point) = self.search.record.point()
        {
            self.heuristics.polished = value;
            self.solve_locally(&self.search.reduced.project(point.values()))?;
        }
        Continue(())
    }

    /// The last local solve, which finds the digits of a best point that came from elsewhere.
    pub fn polish(&mut self) {
        let continuous = self.search.reduced.problem.variables.iter().any(|variable| !variable.integer);
        let is_wanted = self.is_nonlinear() && continuous && self.search.value() < self.heuristics.polished;
        if let Some(point) = self.search.record.point().filter(|_| is_wanted && !self.search.settings.deadline.passed())
        {
            self.solve_from(&self.search.reduced.project(point.values()));
        }
    }
}
