//! The best checked point, shared by all workers and subproblems, and the record of progress.
//!
//! Values here are to be minimised: those of a maximum have changed sign.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::problem::{CheckedPoint, Problem, Sample, Settings, Solution, Variable};
use crate::solve::Context;
use crate::source::Diagnostic;

/// The seconds between two reports of the bound.
const REPORT_INTERVAL: f64 = 0.1;
/// A value this near to a bound or to zero is meant to lie there.
const DUST: f64 = 5e-9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    Better,
    NoBetter,
    Infeasible,
}

struct Record {
    best: Option<CheckedPoint>,
    bound: f64,
    trace: Vec<Sample>,
    last_report: f64,
}

pub struct Incumbent<'a> {
    problem: &'a Problem,
    context: Context<'a>,
    record: Mutex<Record>,
    /// The bits of the best value, readable without the lock.
    value: AtomicU64,
    nodes: AtomicU64,
}

impl<'a> Incumbent<'a> {
    pub fn new(problem: &'a Problem, context: Context<'a>) -> Self {
        let record = Record { best: None, bound: f64::NEG_INFINITY, trace: Vec::new(), last_report: 0.0 };
        Self { problem, context, record: Mutex::new(record), value: f64::INFINITY.to_bits().into(), nodes: 0.into() }
    }

    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    pub fn settings(&self) -> &'a Settings {
        self.context.settings
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn sign(&self) -> f64 {
        self.problem.objective.sense.sign()
    }

    /// Infinite while there is no point.
    pub fn value(&self) -> f64 {
        f64::from_bits(self.value.load(Ordering::Relaxed))
    }

    pub fn point(&self) -> Option<CheckedPoint> {
        self.record().best.clone()
    }

    /// Checks a point of the original problem, and keeps it if it is the best so far.
    pub fn offer(&self, point: &[f64]) -> Offer {
        self.offer_if(point, |value, best, _| value < best)
    }

    /// Like [`Self::offer`], but a more accurate point also wins if it is no worse than `limit`.
    pub fn offer_polished(&self, point: &[f64], limit: f64) -> Offer {
        self.offer_if(point, |value, best, more_accurate| value < best || (more_accurate && value <= limit))
    }

    fn offer_if(&self, point: &[f64], wins: impl Fn(f64, f64, bool) -> bool) -> Offer {
        let Ok(point) = self.problem.check(point) else { return Offer::Infeasible };
        let value = self.sign() * point.objective();
        let mut record = self.record();
        let more_accurate = record.best.as_ref().is_some_and(|best| point.max_violation() < 0.1 * best.max_violation());
        if !wins(value, self.value(), more_accurate) {
            return Offer::NoBetter;
        }
        record.best = Some(point);
        self.value.store(value.to_bits(), Ordering::Relaxed);
        self.report(&mut record);
        Offer::Better
    }

    pub fn nodes(&self) -> u64 {
        self.nodes.load(Ordering::Relaxed)
    }

    pub fn count_node(&self) {
        self.nodes.fetch_add(1, Ordering::Relaxed);
    }

    /// Notes a bound on all points that beat the best one.
    pub fn raise_bound(&self, bound: f64) {
        let mut record = self.record();
        record.bound = record.bound.max(bound.min(self.value()));
        if self.context.started.elapsed().as_secs_f64() >= record.last_report + REPORT_INTERVAL {
            self.report(&mut record);
        }
    }

    fn report(&self, record: &mut Record) {
        let stated = |value: f64| value.is_finite().then(|| self.sign() * value);
        let sample = Sample {
            seconds: self.context.started.elapsed().as_secs_f64(),
            nodes: self.nodes(),
            objective: stated(self.value()),
            bound: stated(record.bound.min(self.value())),
        };
        record.last_report = sample.seconds;
        // A long run keeps its better points, and samples of the bound ever more thinly.
        if record
            .trace
            .last()
            .is_none_or(|last| last.objective != sample.objective || sample.seconds > 1.02 * last.seconds)
        {
            record.trace.push(sample);
        }
        (self.context.progress)(sample);
    }

    /// An error if a bound that was proved earlier passes the best point by more than its violations explain.
    pub fn contradiction(&self) -> Option<Diagnostic> {
        let (record, value) = (self.record(), self.value());
        // Near a tangency, a violation moves the objective by its square root.
        let explained = (1e-5 + 100.0 * record.best.as_ref()?.max_violation().sqrt()) * value.abs().max(1.0);
        (record.bound - value > explained + self.settings().allowed_gap(value)).then(|| {
            let (bound, value) = (self.sign() * record.bound, self.sign() * value);
            Diagnostic::error(format!(
                "internal error: the proved bound {bound} passes {value}, which a checked point attains"
            ))
            .hint("this is a fault of optlang, not of the model; please report it with the model")
        })
    }

    /// The point without the dust that an interior-point method leaves next to bounds, if that costs no accuracy.
    fn tidied(&self, point: CheckedPoint, bound: f64) -> CheckedPoint {
        let snap = |(&value, variable): (&f64, &Variable)| {
            let marks = [variable.bounds.lo, variable.bounds.hi, 0.0].into_iter().filter(|mark| mark.is_finite());
            marks.into_iter().find(|mark| (value - mark).abs() <= DUST * mark.abs().max(1.0)).unwrap_or(value)
        };
        let snapped: Vec<f64> = point.values().iter().zip(&self.problem.variables).map(snap).collect();
        let is_as_good = |tidy: &CheckedPoint| {
            let (old, new) = (self.sign() * point.objective(), self.sign() * tidy.objective());
            let closes = |value: f64| value - bound <= self.settings().allowed_gap(value);
            tidy.max_violation() <= point.max_violation().max(10.0 * DUST)
                && (new - old).abs() <= 10.0 * DUST * old.abs().max(1.0)
                && closes(new) == closes(old)
        };
        self.problem.check(&snapped).ok().filter(is_as_good).unwrap_or(point)
    }

    /// Moves the point, the trace and the count of nodes into the solution.
    pub fn finish(self, bound: f64, solution: &mut Solution) {
        let mut record = self.record();
        record.bound = bound;
        self.report(&mut record);
        solution.point = record.best.take().map(|point| self.tidied(point, bound));
        solution.trace = std::mem::take(&mut record.trace);
        solution.nodes = self.nodes();
    }
}
