//! The local solver as the heuristics share it: its problem, its budget, and what it has been tried on.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use rustc_hash::FxHashSet;

use crate::backend::{LocalBackend, LocalEffort, LocalResult, Pounce};
use crate::expr::Interval;
use crate::ledger::Activity;
use crate::problem::Problem;
use crate::search::{Goal, Subproblem};

pub static LOCAL_SOLVES: Activity = Activity::heuristic("local solves");

/// What one iteration is booked at, and what each node or term of the problem adds. A row counts as three terms.
const ITERATION_WORK: usize = 8000;
const WORK_PER_ENTRY: usize = 50;
const ENTRIES_PER_ROW: usize = 3;
/// Setting a solve up costs as much as this many iterations.
const SETUP_ITERATIONS: usize = 5;
/// A solve that does not converge, as at the root of zero, must not cost more than the search that it serves. It gets
/// this much work plus this fraction of all so far, within these numbers of iterations.
pub const SOLVE_WORK: u64 = 1_000_000;
const FRACTION: u64 = 8;
const FEWEST_ITERATIONS: usize = 30;
const MOST_ITERATIONS: usize = 150;
/// While there is no point, it gets this many times as much.
const URGENCY: usize = 4;

pub struct LocalSolver {
    /// The reduced problem, whose bounds each solve sets.
    problem: Option<Problem>,
    /// The hashes of the integers' values with which solves have begun.
    assignments: FxHashSet<u64>,
    /// The value of the last best point that a solve has begun or ended at.
    pub polished: f64,
}

impl Default for LocalSolver {
    fn default() -> Self {
        Self { problem: None, assignments: FxHashSet::default(), polished: f64::INFINITY }
    }
}

impl LocalSolver {
    pub fn is_new(&self, sub: &Subproblem, point: &[f64]) -> bool {
        !self.assignments.contains(&assignment(sub, point))
    }

    pub fn note_assignment(&mut self, sub: &Subproblem, point: &[f64]) {
        self.assignments.insert(assignment(sub, point));
    }

    /// The continuous variables are not held to the node's box, since a point anywhere is of use.
    pub fn run(&mut self, sub: &Subproblem, start: &[f64], ranges: &[Interval]) -> (LocalResult, u64) {
        let Goal { reduced, settings, .. } = sub.goal;
        let problem = self.problem.get_or_insert_with(|| reduced.problem.clone());
        for ((variable, &implied), &range) in problem.variables.iter_mut().zip(&reduced.implied).zip(ranges) {
            variable.bounds = if variable.integer { range } else { implied };
        }
        let iteration = ITERATION_WORK + WORK_PER_ENTRY * (problem.size() + ENTRIES_PER_ROW * (1 + problem.rows.len()));
        let urgency = if sub.goal.value().is_finite() { 1 } else { URGENCY };
        let budget = urgency * (SOLVE_WORK + sub.ledger.work() / FRACTION) as usize;
        let iterations = (budget / iteration).clamp(urgency * FEWEST_ITERATIONS, MOST_ITERATIONS);
        let result = Pounce.solve(problem, start, LocalEffort { iterations, deadline: &settings.deadline });
        let work = (result.iterations + SETUP_ITERATIONS) * iteration;
        (result, work as u64)
    }
}

fn assignment(sub: &Subproblem, point: &[f64]) -> u64 {
    let integers = sub.goal.reduced.problem.variables.iter().zip(point).filter(|(variable, _)| variable.integer);
    FxBuildHasher.hash_one(integers.map(|(_, value)| value.round() as i64).collect::<Vec<_>>())
}
