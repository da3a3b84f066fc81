//! What the methods that work in rounds on the reduced problem share: local solves, master problems and limits.

use std::time::Instant;

use crate::Context;
use crate::backend::{LocalBackend, LocalEffort, LocalResult, Pounce};
use crate::expr::Interval;
use crate::lifted::Empty;
use crate::problem::{Method, Problem, Settings, Solution, Statistic, Status, Stop};
use crate::record::{Offer, Record};
use crate::search::{Goal, Strategy};
use crate::source::Diagnostic;

/// A local solve here starts near its end.
const LOCAL_ITERATIONS: usize = 300;
/// A master is solved to this share of the gap that is still open, but never more loosely than the second figure.
const SHARE_OF_OPEN_GAP: f64 = 0.1;
const LOOSEST_GAP: f64 = 1e-2;
/// The trace gets each of the first rounds, and then one in this many of those so far.
const SAMPLED_SHARE: u64 = 100;

/// The record in the terms of the reduced problem, which minimises.
pub struct Rounds<'a> {
    pub goal: Goal<'a>,
    /// That problem, with the bounds that its rows imply.
    boxed: &'a Problem,
    method: Method,
    stopped: Option<Stop>,
    /// The best bound so far, which may be the claim of a master's back end.
    bound: f64,
}

/// Reduces the problem and runs `work` on what is left, which has the bounds that its rows imply.
pub fn run(
    record: &Record,
    method: Method,
    work: impl FnOnce(&Problem, &mut Rounds) -> Result<(), Diagnostic>,
) -> Result<Stop, Diagnostic> {
    record.credit(method, "simplex");
    let Ok(reduced) = record.presolved().inspect_err(|Empty| record.raise(f64::INFINITY)) else {
        return Ok(Stop::Numerics);
    };
    let mut boxed = Problem { declarations: record.problem().declarations.clone(), ..reduced.problem.clone() };
    boxed.variables.iter_mut().zip(&reduced.implied).for_each(|(variable, &bounds)| variable.bounds = bounds);
    let goal = Goal::main(&reduced, record, &Strategy::THOROUGH);
    let mut rounds = Rounds { goal, boxed: &boxed, method, stopped: None, bound: f64::NEG_INFINITY };
    if boxed.objective.body.weights().next().is_none() {
        rounds.raise(boxed.objective.body.constant);
    }
    rounds.offer(&boxed.start());
    if !rounds.is_closed() {
        work(&boxed, &mut rounds)?;
    }
    Ok(goal.settings.deadline.reason().or(rounds.stopped).unwrap_or(Stop::NoProof))
}

impl Rounds<'_> {
    /// A bound from here up closes the gap.
    pub fn cutoff(&self) -> f64 {
        self.goal.record.closing_bound() / self.goal.reduced.unit
    }

    pub fn is_closed(&self) -> bool {
        self.goal.record.is_settled()
    }

    pub fn offer(&mut self, point: &[f64]) -> Offer {
        self.goal.record.offer(&self.goal.reduced.expand(&self.goal.reduced.problem.placed(point)))
    }

    /// Solves locally from `start`, with the integers continuous, and offers the result.
    pub fn descend(&mut self, problem: &Problem, start: &[f64]) -> LocalResult {
        let effort = LocalEffort { iterations: LOCAL_ITERATIONS, deadline: &self.goal.settings.deadline };
        let began = Instant::now();
        let result = Pounce.solve(problem, &start[..problem.variables.len()], effort);
        let found = !matches!(self.offer(&result.point), Offer::Refused(_));
        self.count("local solves", "points", began.elapsed().as_secs_f64(), u64::from(found));
        result
    }

    /// The same with the integers fixed as they are in `start`.
    pub fn polish(&mut self, start: &[f64]) -> LocalResult {
        let mut fixed = self.boxed.clone();
        for (variable, &value) in fixed.variables.iter_mut().zip(start).filter(|(variable, _)| variable.integer) {
            variable.bounds = Interval::point(variable.bounds.clamp(value.round()));
        }
        self.descend(&fixed, start)
    }

    /// Solves a master problem, which is a relaxation, by the method that suits it, and takes its bound.
    pub fn solve_master(&mut self, master: &Problem, gap: f64) -> Result<Solution, Diagnostic> {
        let settings = Settings {
            gap,
            abs_gap: 0.25 * self.goal.record.allowed_gap() / self.goal.reduced.unit,
            method: Method::Auto,
            duals: false,
            conflict: false,
            known_optimum: None,
            ..self.goal.settings.clone()
        };
        let solution =
            crate::solve(master, Context { solver: self.goal.record.context().solver, ..Context::silent(&settings) })?;
        self.goal.record.credit(self.method, &solution.backend);
        self.count("master problems", "nodes", solution.seconds, solution.nodes);
        let bound = if solution.status == Status::Infeasible { Some(f64::INFINITY) } else { solution.bound };
        match bound {
            Some(bound) if solution.unchecked_claim => {
                self.bound = self.bound.max(bound);
                self.goal.record.believe(bound * self.goal.reduced.unit);
            }
            bound => self.raise(bound.unwrap_or(f64::NEG_INFINITY)),
        }
        Ok(solution)
    }

    /// A master need not be solved much more closely than the gap that is still open.
    pub fn master_gap(&self) -> f64 {
        let open = (self.goal.value() - self.bound) / self.goal.value().abs();
        (SHARE_OF_OPEN_GAP * open).min(LOOSEST_GAP).max(0.5 * self.goal.settings.gap)
    }

    pub fn raise(&mut self, bound: f64) {
        let (is_gain, nodes) = (bound > self.bound, self.goal.record.nodes());
        self.bound = self.bound.max(bound);
        self.goal.record.raise(bound * self.goal.reduced.unit);
        if is_gain && nodes.is_multiple_of(1 + nodes / SAMPLED_SHARE) {
            self.goal.record.sample();
        }
    }

    /// Counts a round, unless the gap is closed or a limit is reached.
    pub fn begin(&mut self) -> bool {
        let settings = self.goal.settings;
        let spent = settings.node_limit.is_some_and(|limit| self.goal.record.nodes() >= limit);
        self.stopped = settings.deadline.reason().or(spent.then_some(Stop::NodeLimit)).or(self.stopped);
        let go = self.stopped.is_none() && !self.is_closed();
        self.goal.record.count_nodes(go.into());
        go
    }

    pub fn stop(&mut self, reason: Stop) {
        self.stopped.get_or_insert(reason);
    }

    /// Adds one call with this effect to the statistics.
    pub fn count(&mut self, name: &'static str, unit: &'static str, seconds: f64, effect: u64) {
        self.goal.record.count(Statistic { name, seconds, calls: 1, effect, unit });
    }
}
