//! The record of one solve: its best point, its bound and its trace. Nothing else accepts a point or decides a status.
//!
//! Every method, thread and subproblem offers points of the original problem here, and reports what it has proved.
//! Values are to be minimised: those of a maximum have changed sign.

mod gap;
mod mend;

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use self::gap::Rated;
use self::mend::{Approach, Care, Mender};
use crate::Context;
use crate::expr::VarId;
use crate::lifted::Empty;
use crate::numerics::{GAP_FOR_MENDING, GAP_USED, LEVERAGE};
use crate::presolve::{Reduced, reduce, reduce_around};
use crate::problem::{
    CheckedPoint, Duals, Method, Problem, Sample, Settings, Solution, Statistic, Status, Stop, Verdict,
};
use crate::source::Diagnostic;

/// The seconds between two reports of the bound.
const REPORT_INTERVAL: f64 = 0.1;
/// A long run keeps its better points, and a sample of the bound whenever its time has grown by this factor.
const TRACE_SPACING: f64 = 1.02;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    Better,
    NoBetter,
    /// The point was passed over. Only [`Verdict::Fails`] says that it is not feasible.
    Refused(Verdict),
}

struct State {
    best: Option<Rated>,
    /// No feasible point lies below this.
    bound: f64,
    /// The same on a back end's word alone.
    claimed: f64,
    /// Whether the objective has no limit: along a checked ray, or in the relaxation that was asked for.
    is_unbounded: bool,
    last_report: f64,
    /// All that is not decided from the above.
    solution: Solution,
}

pub struct Record<'a> {
    problem: &'a Problem,
    context: Context<'a>,
    /// The problem after presolve, which choosing a method and every method that runs share.
    reduced: OnceLock<Result<Reduced, Empty>>,
    state: Mutex<State>,
    mender: Mender<'a>,
    /// The bits of the best value, and of the gaps that are allowed, aimed at and asked, readable without the lock.
    published: [AtomicU64; 4],
    nodes: AtomicU64,
}

impl<'a> Record<'a> {
    pub fn new(problem: &'a Problem, context: Context<'a>) -> Self {
        let (bound, solution) = (f64::NEG_INFINITY, Solution::unknown(Method::BranchAndBound, "simplex"));
        Self {
            problem,
            context,
            reduced: OnceLock::new(),
            state: Mutex::new(State {
                best: None,
                bound,
                claimed: bound,
                is_unbounded: false,
                last_report: 0.0,
                solution,
            }),
            mender: Mender::new(problem, &context.settings.deadline),
            published: [f64::INFINITY, 0.0, 0.0, 0.0].map(|value| value.to_bits().into()),
            nodes: 0.into(),
        }
    }

    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    pub fn reduced(&self) -> Result<&Reduced, Empty> {
        self.reduced.get_or_init(|| reduce(self.problem, &self.settings().deadline)).as_ref().map_err(|empty| *empty)
    }

    /// The same, but never empty while there is a point.
    pub fn presolved(&self) -> Result<Reduced, Empty> {
        let around = |point: CheckedPoint| reduce_around(self.problem, &point, &self.settings().deadline);
        self.reduced().cloned().or_else(|Empty| self.point().map_or(Err(Empty), around))
    }

    pub fn context(&self) -> Context<'a> {
        self.context
    }

    pub fn settings(&self) -> &'a Settings {
        self.context.settings
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn published(&self) -> [f64; 4] {
        self.published.each_ref().map(|bits| f64::from_bits(bits.load(Ordering::Relaxed)))
    }

    /// Infinite while there is no point.
    pub fn value(&self) -> f64 {
        self.published()[0]
    }

    /// How far below the value a bound may lie when that is called optimal.
    pub fn allowed_gap(&self) -> f64 {
        self.published()[1]
    }

    /// The part of that which a search tries to close before it settles for the whole.
    pub fn aimed_gap(&self) -> f64 {
        self.published()[2]
    }

    /// The part which the settings ask for. An objective that takes separate values needs no more.
    pub fn asked_gap(&self) -> f64 {
        self.published()[3]
    }

    /// A box whose bound reaches this need not be searched.
    pub fn closing_bound(&self) -> f64 {
        self.value() - GAP_USED * self.allowed_gap()
    }

    pub fn point(&self) -> Option<CheckedPoint> {
        self.state().best.as_ref().map(|best| best.point.clone())
    }

    pub fn bound(&self) -> f64 {
        self.state().bound
    }

    /// Whether this bound would settle the problem.
    pub fn is_closed_by(&self, bound: f64) -> bool {
        bound >= self.value() - self.allowed_gap()
    }

    /// Whether there is nothing left to prove.
    pub fn is_settled(&self) -> bool {
        let state = self.state();
        self.is_closed_by(state.bound.max(state.claimed)) || state.is_unbounded
    }

    /// Checks a point, mends it if it nearly holds, and keeps it if it is the best so far.
    pub fn offer(&self, point: &[f64]) -> Offer {
        self.offer_and_count(point).0
    }

    /// The same, with the work that mending took.
    pub fn offer_and_count(&self, point: &[f64]) -> (Offer, u64) {
        self.offer_with(point, Care::Full)
    }

    /// The same, but a large point is mended only where that is quick.
    pub fn offer_lightly(&self, point: &[f64]) -> Offer {
        self.offer_with(point, Care::Light).0
    }

    fn offer_with(&self, point: &[f64], care: Care) -> (Offer, u64) {
        let (checked, mut work) = (self.problem.check(point), 0);
        let otherwise =
            checked.as_ref().map_or_else(|violation| Offer::Refused(violation.verdict), |_| Offer::NoBetter);
        let candidate = match checked {
            Ok(sharp) if sharp.looseness() == 0.0 => Some(sharp),
            Err(violation) if !violation.is_slight() => None,
            _ if !self.is_worth_mending(point) => None,
            loose => self.mender.mend(point, self.mending_price(point), care, &mut work).or(loose.ok()),
        };
        let offer = candidate.map_or(otherwise, |candidate| self.consider(candidate, &mut work));
        (offer, work)
    }

    fn rough_value(&self, point: &[f64]) -> f64 {
        let point = self.problem.placed(point);
        self.sign() * self.problem.objective.body.value(&point, &self.problem.dag.values(&point))
    }

    fn is_worth_mending(&self, point: &[f64]) -> bool {
        let value = self.rough_value(point);
        value.is_nan() || self.value() == f64::INFINITY || value < self.value() - GAP_FOR_MENDING * self.aimed_gap()
    }

    /// A mended point of at most this value has lost nothing that counts.
    fn mending_price(&self, point: &[f64]) -> f64 {
        let value = self.rough_value(point);
        value + GAP_USED * self.settings().gap * value.abs()
    }

    fn sign(&self) -> f64 {
        self.problem.objective.sense.sign()
    }

    fn consider(&self, point: CheckedPoint, work: &mut u64) -> Offer {
        if self.sign() * point.objective() >= self.value() {
            return Offer::NoBetter;
        }
        let rate = |point| Rated::new(self.problem, point, self.settings());
        let mut rated = rate(point);
        // A miss that could not be mended must not be worth the gap.
        let worth = LEVERAGE * rated.point.looseness() * rated.point.measured_objective().size;
        if rated.is_noise() || worth > rated.allowed() {
            return Offer::Refused(Verdict::CannotTell);
        }
        for approach in [Approach::WithoutDust, Approach::Rounded] {
            if rated.is_near_zero() && !rated.is_zero() {
                let tidy = self.mender.attempt(rated.point.values(), approach, work).map(rate);
                rated = tidy.filter(|tidy| tidy.value <= rated.value && !tidy.is_noise()).unwrap_or(rated);
            }
        }
        let mut state = self.state();
        // What is gained by rounding alone is no gain.
        if state.best.as_ref().is_some_and(|best| rated.value + (rated.error - best.error).max(0.0) >= best.value) {
            return Offer::NoBetter;
        }
        for (published, value) in
            self.published.iter().zip([rated.value, rated.allowed(), rated.aimed(), rated.asked()])
        {
            published.store(value.to_bits(), Ordering::Relaxed);
        }
        state.best = Some(rated);
        self.report(&mut state);
        Offer::Better
    }

    /// Notes a proof that no feasible point lies below `bound`, which is infinite if there is none at all.
    pub fn raise(&self, bound: f64) {
        let mut state = self.state();
        state.bound = state.bound.max(bound);
        if self.context.started.elapsed().as_secs_f64() >= state.last_report + REPORT_INTERVAL {
            self.report(&mut state);
        }
    }

    /// The same for a proof that speaks only of the points that beat the best one.
    pub fn raise_below_best(&self, bound: f64) {
        self.raise(bound.min(self.value()));
    }

    /// Notes a back end's bound that could not be checked. It counts only while no checked point refutes it.
    pub fn believe(&self, bound: f64) {
        let mut state = self.state();
        state.claimed = state.claimed.max(bound);
    }

    /// Notes a ray that was checked from a feasible point.
    pub fn run_away(&self, ray: Vec<(VarId, f64)>) {
        let mut state = self.state();
        if state.best.is_some() && !ray.is_empty() {
            (state.solution.ray, state.is_unbounded) = (ray, true);
        }
    }

    pub fn nodes(&self) -> u64 {
        self.nodes.load(Ordering::Relaxed)
    }

    pub fn count_nodes(&self, count: u64) {
        self.nodes.fetch_add(count, Ordering::Relaxed);
    }

    /// Names what the result is owed to.
    pub fn credit(&self, method: Method, backend: impl ToString) {
        let solution = &mut self.state().solution;
        (solution.method, solution.backend) = (method, backend.to_string());
    }

    pub fn note(&self, note: Diagnostic) {
        self.state().solution.notes.push(note);
    }

    pub fn set_duals(&self, duals: Option<Duals>) {
        self.state().solution.duals = duals;
    }

    /// Adds to the statistic of the same name.
    pub fn count(&self, more: Statistic) {
        let statistics = &mut self.state().solution.statistics;
        match statistics.iter_mut().find(|entry| entry.name == more.name) {
            Some(entry) => {
                entry.seconds += more.seconds;
                entry.calls += more.calls;
                entry.effect += more.effect;
            }
            None => statistics.push(more),
        }
    }

    /// Adds the present state to the trace, as a method does after each of its rounds.
    pub fn sample(&self) {
        self.report(&mut self.state());
    }

    fn report(&self, state: &mut State) {
        let stated = |value: f64| value.is_finite().then(|| self.sign() * value + 0.0);
        let (seconds, bound) = (self.context.started.elapsed().as_secs_f64(), state.bound.max(state.claimed));
        let sample = Sample::new(seconds, self.nodes(), stated(self.value()), stated(bound.min(self.value())));
        state.last_report = sample.seconds;
        let trace = &mut state.solution.trace;
        if trace.last().is_some_and(|last| last.objective == sample.objective)
            && trace.iter().nth_back(1).is_some_and(|earlier| {
                sample.seconds <= TRACE_SPACING * earlier.seconds && earlier.objective == sample.objective
            })
        {
            trace.pop();
        }
        trace.push(sample);
        (self.context.progress)(sample);
    }

    /// The point without the dust that an interior-point method leaves next to bounds, if that costs nothing.
    fn tidied(&self, best: Rated, bound: f64) -> Rated {
        let tidy = self.mender.attempt(best.point.values(), Approach::WithoutDust, &mut 0);
        let closes = |rated: &Rated| rated.value - bound <= rated.allowed();
        let is_as_good = |tidy: &Rated| {
            tidy.point.looseness() <= best.point.looseness()
                && (tidy.value - best.value).abs() <= GAP_FOR_MENDING * best.allowed()
                && closes(tidy) == closes(&best)
        };
        tidy.map(|point| Rated::new(self.problem, point, self.settings())).filter(is_as_good).unwrap_or(best)
    }

    /// An error if the proved bound passes the best point, or the known optimum, by more than rounding explains.
    fn audit(&self, state: &State) -> Result<(), Diagnostic> {
        let passes = |rated: &Rated| state.bound - rated.value > rated.excuse();
        let known = self
            .settings()
            .known_optimum
            .as_ref()
            .and_then(|known| self.mender.mend(known, f64::INFINITY, Care::Full, &mut 0));
        if known.is_some_and(|known| passes(&Rated::new(self.problem, known, self.settings()))) {
            return Err(lost_optimum(&format!("the method `{}`", state.solution.method)));
        }
        state.best.as_ref().filter(|best| passes(best)).map_or(Ok(()), |best| {
            let (bound, value) = (self.sign() * state.bound, self.sign() * best.value);
            let message =
                format!("internal error: the proved bound {bound} passes {value}, which a checked point attains");
            Err(Diagnostic::error(message)
                .hint("this is a fault of optlang, not of the model; please report it with the model"))
        })
    }

    /// Decides the status, claiming only what was proved. `stop` says why the work ended, in case that was too early.
    pub fn conclude(self, stop: Stop) -> Result<Solution, Diagnostic> {
        let mut state = self.state();
        self.audit(&state)?;
        if state.claimed > self.value() + self.allowed_gap() {
            state.claimed = f64::NEG_INFINITY;
        }
        let is_claimed = state.claimed > state.bound && !self.is_closed_by(state.bound);
        let bound = if is_claimed { state.claimed } else { state.bound };
        let best = state.best.take().map(|best| self.tidied(best, bound));
        if let Some(best) = &best {
            self.published[0].store(best.value.to_bits(), Ordering::Relaxed);
        }
        self.report(&mut state);

        let mut solution = std::mem::replace(&mut state.solution, Solution::unknown(Method::Auto, ""));
        solution.status = match &best {
            _ if state.is_unbounded => Status::Unbounded,
            Some(best) if bound >= best.value - best.allowed() => Status::Optimal,
            Some(_) => Status::Feasible,
            None if bound == f64::INFINITY => Status::Infeasible,
            None if solution.relaxed_point.is_some() => Status::Optimal,
            None => Status::Unknown,
        };
        // The audit has shown that only the point's last digits can put the bound above it.
        let bound = bound.min(self.value());
        solution.bound = (bound.is_finite() && !state.is_unbounded).then(|| self.sign() * bound + 0.0);
        solution.stopped = matches!(solution.status, Status::Feasible | Status::Unknown).then_some(stop);
        if let Some(best) = best.as_ref().filter(|_| solution.status == Status::Optimal) {
            solution.absolute_gap = best.closed_by((best.value - bound).min(best.allowed()), self.settings());
        }
        solution.statistics.extend(self.mender.statistic());
        solution.unchecked_claim |= is_claimed;
        (solution.point, solution.nodes) = (best.map(|best| best.point), self.nodes());
        Ok(solution)
    }

    /// The same for a relaxation that was solved in the problem's place.
    pub fn conclude_relaxation(self, found: Relaxed, evidence: Evidence) -> Result<Solution, Diagnostic> {
        let (mut state, stop) = (self.state(), self.settings().deadline.reason().unwrap_or(Stop::Numerics));
        match found {
            Relaxed::Solved(bound, point) => {
                (state.bound, state.solution.relaxed_point) = (bound, bound.is_finite().then_some(point))
            }
            Relaxed::Unfinished(bound) => state.bound = bound,
            Relaxed::Infeasible => state.bound = f64::INFINITY,
            Relaxed::Unbounded => state.is_unbounded = true,
        }
        state.solution.unchecked_claim = evidence == Evidence::Claimed;
        drop(state);
        self.conclude(stop)
    }
}

/// The error of `--debug-solution`.
pub fn lost_optimum(step: &str) -> Diagnostic {
    Diagnostic::error(format!("the known optimum was lost by {step}"))
        .hint("if that point is feasible, this is a fault of optlang; please report it with the model")
}

/// What is known of a relaxation. It has no point of the problem to check.
pub enum Relaxed {
    /// Its optimal value, to be minimised, and the problem's variables there.
    Solved(f64, Vec<f64>),
    /// A bound short of that value.
    Unfinished(f64),
    Infeasible,
    Unbounded,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    Proved,
    /// It rests on a back end's word.
    Claimed,
}
