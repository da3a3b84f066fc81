//! Local solves. They give points, and places for tangents, but never a bound.

use std::hash::BuildHasher;
use std::ops::ControlFlow::Continue;

use rustc_hash::FxBuildHasher;

use crate::backend::{LocalBackend, LocalEffort, LocalResult, Pounce};
use crate::expr::Interval;
use crate::solve::bb::incumbent::Offer;
use crate::solve::bb::ledger::Activity;
use crate::solve::bb::node::Step;
use crate::solve::bb::worker::Worker;

const FEWEST_ITERATIONS: usize = 30;
const MOST_ITERATIONS: usize = 150;
/// The work that the first local solves of a continuous problem may take.
const MULTISTART_WORK: u64 = 1_000_000;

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
        if self.affords_heuristic(Activity::LocalSolves, if fresh { 0.25 } else { 0.06 }) {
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
        let iteration = 8000 + 50 * size;
        // A solve that does not converge, as at the root of zero, must not cost more than the search that it serves.
        let need = if self.search.incumbent.value().is_finite() { 1 } else { 4 };
        let budget = need * (MULTISTART_WORK + self.ledger.work() / 8) as usize;
        let iterations = (budget / iteration).clamp(need * FEWEST_ITERATIONS, MOST_ITERATIONS);
        let result = Pounce.solve(problem, start, LocalEffort { iterations, deadline: &self.search.settings.deadline });
        let work = (result.iterations + 5) * iteration;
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
            self.heuristics.polished = self.search.incumbent.value();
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
        for attempt in 0..if self.search.is_main() { 12 } else { 0 } {
            let lacking = !self.search.incumbent.value().is_finite();
            let affords = |shares: u64| self.ledger.affords(Activity::LocalSolves, shares * MULTISTART_WORK, 0.0);
            let wanted = if lacking { attempt == 0 || affords(8) } else { attempt < 2 && affords(1) };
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
            let near = if range.width() < 1e5 {
                *range
            } else {
                range.intersect(Interval::within(10.0 + nearest.abs()) + nearest)
            };
            near.lo + self.heuristics.rng.f64() * near.width()
        };
        ranges.map(sample).collect()
    }

    /// Runs a local solve from an incumbent that came from elsewhere.
    pub(super) fn improve_incumbent(&mut self) -> Step {
        let value = self.search.incumbent.value();
        if self.is_nonlinear()
            && self.index == 0
            && self.search.is_main()
            && value < self.heuristics.polished - self.search.settings.allowed_gap(value)
            && self.affords_heuristic(Activity::LocalSolves, 0.5)
            && let Some(point) = self.search.incumbent.point()
        {
            self.heuristics.polished = value;
            self.solve_locally(&self.search.reduced.project(point.values()))?;
        }
        Continue(())
    }

    /// The last local solve, which trades the tolerance that the incumbent may have used for accurate digits.
    pub fn polish(&mut self, bound: f64) {
        let (incumbent, settings) = (self.search.incumbent, self.search.settings);
        let value = incumbent.value();
        let continuous = self.search.reduced.problem.variables.iter().any(|variable| !variable.integer);
        let Some(point) =
            incumbent.point().filter(|point| value < self.heuristics.polished || point.max_violation() > 1e-8)
        else {
            return;
        };
        if self.is_nonlinear() && continuous && !settings.deadline.passed() {
            let clock = self.ledger.start();
            let (result, work) = self.run_local_solver(&self.search.reduced.project(point.values()));
            let limit = bound.min(value) + 0.999 * settings.allowed_gap(value);
            if !self.search.reduced.problem.drowns_objective(&result.point) {
                incumbent.offer_polished(&self.search.reduced.expand(&result.point), limit);
            }
            self.ledger.record(Activity::LocalSolves, clock, work, 0);
        }
    }
}
