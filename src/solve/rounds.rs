//! The best point and bound of a method that works in rounds on the reduced problem, and their trace.

use std::time::Instant;

use super::Context;
use crate::backend::{LocalBackend, LocalEffort, LocalResult, Pounce};
use crate::expr::Interval;
use crate::presolve::{self, Reduced};
use crate::problem::{CheckedPoint, Method, Problem, Sample, Settings, Solution, Statistic, Status, Stop};
use crate::source::Diagnostic;

const LOCAL_ITERATIONS: usize = 300;
const LOOSEST_GAP: f64 = 1e-2;

/// Values are those of the reduced problem, which minimises.
pub struct Rounds<'a> {
    original: &'a Problem,
    reduced: &'a Reduced,
    pub context: Context<'a>,
    best: Option<(CheckedPoint, Vec<f64>)>,
    bound: f64,
    solution: Solution,
}

/// Reduces the problem and runs `work` on what is left, which has the bounds that its rows imply.
pub fn run(
    problem: &Problem,
    context: Context,
    method: Method,
    work: impl FnOnce(&Problem, &mut Rounds) -> Result<(), Diagnostic>,
) -> Result<Solution, Diagnostic> {
    let solution = Solution::unknown(method, "simplex");
    let Ok(reduced) = presolve::reduce(problem, &context.settings.deadline) else {
        return Ok(Solution { status: Status::Infeasible, ..solution });
    };
    let mut boxed = Problem { declarations: problem.declarations.clone(), ..reduced.problem.clone() };
    boxed.variables.iter_mut().zip(&reduced.implied).for_each(|(variable, &bounds)| variable.bounds = bounds);
    let objective = &boxed.objective.body;
    let constant = objective.is_linear() && objective.linear.is_empty();
    let bound = if constant { objective.constant } else { f64::NEG_INFINITY };
    let mut rounds = Rounds { original: problem, reduced: &reduced, context, best: None, bound, solution };
    rounds.offer(&boxed.start());
    if !rounds.is_closed() {
        work(&boxed, &mut rounds)?;
    }
    Ok(rounds.finish())
}

impl Rounds<'_> {
    /// The best point's objective, or infinity.
    pub fn best_value(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |(point, _)| self.sign() * point.objective())
    }

    pub fn best_point(&self) -> Option<&[f64]> {
        self.best.as_ref().map(|(_, point)| &point[..])
    }

    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// A bound from here up closes the gap.
    pub fn cutoff(&self) -> f64 {
        let best = self.best_value();
        if best.is_finite() { best - 0.99 * self.context.settings.allowed_gap(best) } else { best }
    }

    pub fn is_closed(&self) -> bool {
        self.bound >= self.cutoff()
    }

    fn sign(&self) -> f64 {
        self.original.objective.sense.sign()
    }

    /// Checks a point on the original problem, and keeps it if it is the best. Says whether it is feasible.
    pub fn offer(&mut self, point: &[f64]) -> bool {
        let variables = self.reduced.problem.variables.iter().zip(point);
        let point: Vec<_> =
            variables.map(|(variable, &value)| if variable.integer { value.round() } else { value }).collect();
        let Ok(checked) = self.original.check(&self.reduced.expand(&point)) else { return false };
        if self.sign() * checked.objective() < self.best_value() && !self.reduced.problem.drowns_objective(&point) {
            self.best = Some((checked, point));
            self.record();
        }
        true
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

    /// Solves a master problem by the method that suits it, to this relative gap.
    pub fn solve_master(&mut self, master: &Problem, gap: f64) -> Result<Solution, Diagnostic> {
        let settings = Settings {
            gap,
            method: Method::Auto,
            duals: false,
            conflict: false,
            known_optimum: None,
            ..self.context.settings.clone()
        };
        let solution = super::solve(master, Context { solver: self.context.solver, ..Context::silent(&settings) })?;
        self.solution.backend.clone_from(&solution.backend);
        self.solution.unchecked_claim |= solution.unchecked_claim;
        self.count("master problems", "nodes", solution.seconds, solution.nodes);
        Ok(solution)
    }

    /// A master need not be solved much more closely than the gap that is still open.
    pub fn master_gap(&self) -> f64 {
        let open = (self.best_value() - self.bound) / self.best_value().abs();
        (0.1 * open).min(LOOSEST_GAP).max(0.5 * self.context.settings.gap)
    }

    /// Takes the bound of a master problem that is a relaxation.
    pub fn raise_to_master(&mut self, master: &Solution) {
        let proved = if master.status == Status::Infeasible { Some(f64::INFINITY) } else { master.bound };
        self.raise(proved.unwrap_or(f64::NEG_INFINITY));
    }

    pub fn raise(&mut self, bound: f64) {
        let gain = bound - self.bound;
        self.bound = self.bound.max(bound);
        // A long search raises its bound at every node, and the trace need not keep each.
        let recent =
            self.solution.trace.last().is_some_and(|last| 100 * (self.solution.nodes - last.nodes) < last.nodes);
        if gain > 0.0 && !recent {
            self.record();
        }
    }

    /// Counts a round, unless the gap is closed or a limit is reached.
    pub fn begin(&mut self) -> bool {
        let settings = self.context.settings;
        let spent = settings.node_limit.is_some_and(|limit| self.solution.nodes >= limit);
        self.solution.stopped =
            settings.deadline.reason().or(spent.then_some(Stop::NodeLimit)).or(self.solution.stopped);
        let go = self.solution.stopped.is_none() && !self.is_closed();
        self.solution.nodes += u64::from(go);
        go
    }

    pub fn stop(&mut self, reason: Stop) {
        self.solution.stopped.get_or_insert(reason);
    }

    pub fn note(&mut self, note: Diagnostic) {
        self.solution.notes.push(note);
    }

    /// Adds one call with this effect to the statistics.
    pub fn count(&mut self, name: &'static str, unit: &'static str, seconds: f64, effect: u64) {
        let statistics = &mut self.solution.statistics;
        let position = statistics.iter().position(|entry| entry.name == name).unwrap_or_else(|| {
            statistics.push(Statistic { name, seconds: 0.0, calls: 0, effect: 0, unit });
            statistics.len() - 1
        });
        statistics[position].seconds += seconds;
        statistics[position].calls += 1;
        statistics[position].effect += effect;
    }

    fn stated_bound(&self) -> Option<f64> {
        Some(self.sign() * self.bound.min(self.best_value())).filter(|bound| bound.is_finite())
    }

    fn record(&mut self) {
        let sample = Sample {
            seconds: self.context.started.elapsed().as_secs_f64(),
            nodes: self.solution.nodes,
            objective: self.best.as_ref().map(|(point, _)| point.objective()),
            bound: self.stated_bound(),
        };
        self.solution.trace.push(sample);
        (self.context.progress)(sample);
    }

    fn finish(mut self) -> Solution {
        self.record();
        let (closed, bound) = (self.is_closed(), self.stated_bound());
        let status = match (&self.best, closed) {
            (Some(_), true) => Status::Optimal,
            (Some(_), false) => Status::Feasible,
            (None, true) => Status::Infeasible,
            (None, false) => Status::Unknown,
        };
        let reason = self.context.settings.deadline.reason().or(self.solution.stopped).unwrap_or(Stop::NoProof);
        let point = self.best.map(|(point, _)| point);
        Solution { status, stopped: (!closed).then_some(reason), point, bound, ..self.solution }
    }
}
