//! What the methods that work in rounds on the reduced problem share: local solves, master problems and limits.

use std::time::Instant;

use super::Context;
use super::record::{Offer, Record};
use crate::backend::{LocalBackend, LocalEffort, LocalResult, Pounce};
use crate::expr::Interval;
use crate::presolve::Reduced;
use crate::problem::{Method, Problem, Settings, Solution, Statistic, Status, Stop};
use crate::source::Diagnostic;

const LOCAL_ITERATIONS: usize = 300;
/// A master is solved to this share of the gap that is still open, but never more loosely than the second figure.
const SHARE_OF_OPEN_GAP: f64 = 0.1;
const LOOSEST_GAP: f64 = 1e-2;
/// The trace gets each of the first rounds, and then one in this many of those so far.
const SAMPLED_SHARE: u64 = 100;

/// The record in the terms of the reduced problem, which minimises.
pub struct Rounds<'a> {
    reduced: &'a Reduced,
    record: &'a Record<'a>,
    method: Method,
    pub context: Context<'a>,
    stopped: Option<Stop>,
    /// The best bound so far, which may be the claim of a master's back end.
    bound: f64,
}

/// Reduces the problem and runs `work` on what is left, which has the bounds that its rows imply.
pub fn run<'a>(
    record: &'a Record<'a>,
    method: Method,
    work: impl FnOnce(&Problem, &mut Rounds) -> Result<(), Diagnostic>,
) -> Result<Stop, Diagnostic> {
    let (context, declarations) = (record.context(), record.problem().declarations.clone());
    record.credit(method, "simplex");
    let Some(reduced) = super::presolved(record) else { return Ok(Stop::Numerics) };
    let mut boxed = Problem { declarations, ..reduced.problem.clone() };
    boxed.variables.iter_mut().zip(&reduced.implied).for_each(|(variable, &bounds)| variable.bounds = bounds);
    let mut rounds = Rounds { reduced: &reduced, record, method, context, stopped: None, bound: f64::NEG_INFINITY };
    if boxed.objective.body.weights().next().is_none() {
        rounds.raise(boxed.objective.body.constant);
    }
    rounds.offer(&boxed.start());
    if !rounds.is_closed() {
        work(&boxed, &mut rounds)?;
    }
    Ok(context.settings.deadline.reason().or(rounds.stopped).unwrap_or(Stop::NoProof))
}

impl Rounds<'_> {
    /// The best point's objective, or infinity.
    pub fn best_value(&self) -> f64 {
        self.record.value() / self.reduced.unit
    }

    pub fn best_point(&self) -> Option<Vec<f64>> {
        self.record.point().map(|point| self.reduced.project(point.values()))
    }

    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// A bound from here up closes the gap.
    pub fn cutoff(&self) -> f64 {
        self.record.closing_bound() / self.reduced.unit
    }

    pub fn is_closed(&self) -> bool {
        self.record.is_settled()
    }

    /// Offers a point to the record. Says whether it is feasible.
    pub fn offer(&mut self, point: &[f64]) -> bool {
        !matches!(self.record.offer(&self.reduced.expand(&self.reduced.problem.placed(point))), Offer::Refused(_))
    }

    /// Solves locally from `start`, with the integers continuous, and offers the result.
    pub fn descend(&mut self, problem: &Problem, start: &[f64]) -> LocalResult {
        let effort = LocalEffort { iterations: LOCAL_ITERATIONS, deadline: &self.context.settings.deadline };
        let began = Instant::now();
        let result = Pounce.solve(problem, &start[..problem.variables.len()], effort);
        let found = self.offer(&result.point);
        self.count("local solves", "points", began.elapsed().as_secs_f64(), u64::from(found));
        result
    }

    /// The same with the integers fixed as they are in `start`.
    pub fn polish(&mut self, problem: &Problem, start: &[f64]) -> LocalResult {
        let mut fixed = problem.clone();
        for (variable, &value) in fixed.variables.iter_mut().zip(start).filter(|(variable, _)| variable.integer) {
            variable.bounds = Interval::point(variable.bounds.clamp(value.round()));
        }
        self.descend(&fixed, start)
    }

    /// Solves a master problem, which is a relaxation, by the method that suits it, and takes its bound.
    pub fn solve_master(&mut self, master: &Problem, gap: f64) -> Result<Solution, Diagnostic> {
        let settings = Settings {
            gap,
            abs_gap: 0.25 * self.record.allowed_gap() / self.reduced.unit,
            method: Method::Auto,
            duals: false,
            conflict: false,
            known_optimum: None,
            ..self.context.settings.clone()
        };
        let solution = super::solve(master, Context { solver: self.context.solver, ..Context::silent(&settings) })?;
        self.record.credit(self.method, &solution.backend);
        self.count("master problems", "nodes", solution.seconds, solution.nodes);
        let bound = if solution.status == Status::Infeasible { Some(f64::INFINITY) } else { solution.bound };
        match bound {
            Some(bound) if solution.unchecked_claim => {
                self.bound = self.bound.max(bound);
                self.record.believe(bound * self.reduced.unit);
            }
            bound => self.raise(bound.unwrap_or(f64::NEG_INFINITY)),
        }
        Ok(solution)
    }

    /// A master need not be solved much more closely than the gap that is still open.
    pub fn master_gap(&self) -> f64 {
        let open = (self.best_value() - self.bound) / self.best_value().abs();
        (SHARE_OF_OPEN_GAP * open).min(LOOSEST_GAP).max(0.5 * self.context.settings.gap)
    }

    pub fn raise(&mut self, bound: f64) {
        let (is_gain, nodes) = (bound > self.bound, self.record.nodes());
        self.bound = self.bound.max(bound);
        self.record.raise(bound * self.reduced.unit);
        if is_gain && nodes.is_multiple_of(1 + nodes / SAMPLED_SHARE) {
            self.record.sample();
        }
    }

    /// Counts a round, unless the gap is closed or a limit is reached.
    pub fn begin(&mut self) -> bool {
        let settings = self.context.settings;
        let spent = settings.node_limit.is_some_and(|limit| self.record.nodes() >= limit);
        self.stopped = settings.deadline.reason().or(spent.then_some(Stop::NodeLimit)).or(self.stopped);
        let go = self.stopped.is_none() && !self.is_closed();
        self.record.count_nodes(go.into());
        go
    }

    pub fn stop(&mut self, reason: Stop) {
        self.stopped.get_or_insert(reason);
    }

    pub fn note(&mut self, note: Diagnostic) {
        self.record.note(note);
    }

    /// Adds one call with this effect to the statistics.
    pub fn count(&mut self, name: &'static str, unit: &'static str, seconds: f64, effect: u64) {
        self.record.count(Statistic { name, seconds, calls: 1, effect, unit });
    }
}
