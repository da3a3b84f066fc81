//! The method `direct`: one call of an LP, MILP or cone solver, whose answer is then checked.

use super::opinion::{Claimed, second_opinion};
use super::record::{Offer, Record};
use super::{bb, claims, local};
use crate::backend::{Answer, Claim, Limits, Solver};
use crate::expr::VarId;
use crate::numerics::COVERED_ROUNDING;
use crate::presolve::{Reduced, Units};
use crate::problem::{Backend, Duals, Method, Stop};
use crate::relax::conic::Lowered;
use crate::source::Diagnostic;

/// The accuracies asked of an iterative back end. The second is tried only if the first leaves a gap.
const ACCURACIES: [f64; 2] = [1e-8, 1e-12];

pub(super) struct Direct<'a> {
    pub solver: &'a dyn Solver,
    pub lowered: Lowered,
    pub form: Form,
}

/// What was lowered.
pub(super) enum Form {
    Scaled(Units),
    Reduced(Box<Reduced>),
}

pub(super) fn solve<'a>(plan: &Direct, record: &'a Record<'a>) -> Result<Stop, Diagnostic> {
    let (problem, settings, name) = (record.problem(), record.settings(), plan.solver.name());
    record.credit(Method::Direct, name);
    let (mut claimed, mut refused) = (None, None);
    for accuracy in ACCURACIES {
        let limits = Limits { gap: settings.gap, accuracy, ..Limits::until(&settings.deadline) };
        let answer = claims::ask(plan.solver, &plan.lowered.program, limits);
        // A more accurate answer costs less than to mend a large point by all means.
        if let Some(point) = plan.point(&answer, record) {
            refused = matches!(record.offer_lightly(&point), Offer::Refused(_)).then_some(point);
        }
        claimed = plan.judge(&answer, record).or(claimed);
        let iterative = answer.multipliers.is_some() && !answer.proved;
        let is_last = answer.claim != Claim::Optimal || !iterative || accuracy == ACCURACIES[1];
        if let Some(point) = refused.as_ref().filter(|_| is_last && !record.is_settled()) {
            local::offer_or_descend(record, point);
            claimed = plan.judge(&answer, record).or(claimed);
        }
        if is_last || record.is_settled() {
            record.count_nodes(answer.nodes);
            break;
        }
    }
    let may_search = record.context().solver.is_none()
        && matches!(settings.backend, Backend::Auto | Backend::Simplex)
        && (settings.method == Method::Auto || problem.is_linear());
    match claimed {
        _ if record.is_settled() => Ok(Stop::Numerics),
        Some(claimed @ Claimed::Optimal { bound }) if record.is_closed_by(bound) => {
            second_opinion(claimed, name, record)
        }
        _ if may_search && !settings.deadline.passed() => {
            record.credit(Method::BranchAndBound, "simplex");
            bb::search(record, settings)
        }
        Some(claimed) => second_opinion(claimed, name, record),
        None => {
            let warning =
                Diagnostic::warning(format!("the answer of `{name}` is not accurate enough to prove an optimum"));
            if !settings.deadline.passed() {
                record.note(warning.hint("without a choice of method or back end, a search takes over in this case"));
            }
            Ok(settings.deadline.reason().unwrap_or(Stop::Numerics))
        }
    }
}

impl Direct<'_> {
    fn point(&self, answer: &Answer, record: &Record) -> Option<Vec<f64>> {
        let columns = answer.point.as_ref().filter(|_| answer.claim != Claim::Infeasible)?;
        Some(match &self.form {
            Form::Reduced(reduced) => reduced.expand(&self.lowered.point(&reduced.problem, columns)),
            Form::Scaled(_) => self.lowered.point(record.problem(), columns),
        })
    }

    /// Records what is proved of the answer, and returns what it claims beyond that.
    fn judge(&self, answer: &Answer, record: &Record) -> Option<Claimed> {
        let (problem, Lowered { program, implied, .. }) = (record.problem(), &self.lowered);
        if answer.claim == Claim::Infeasible {
            let support = claims::infeasibility(program, implied, answer);
            // The programme knows nothing of the rounding that its rows have gathered.
            let is_whole_story =
                self.lowered.keeps_feasibility() && record.value() == f64::INFINITY && !self.has_rounding(record);
            if support.proved && is_whole_story {
                record.raise(f64::INFINITY);
            }
            return Some(Claimed::Infeasible { is_plausible: support.believed && is_whole_story });
        }
        if answer.claim == Claim::Unbounded {
            let is_lp = problem.is_linear() && problem.domains.is_empty() && matches!(self.form, Form::Scaled(_));
            if let Some(ray) = answer.ray.as_ref().filter(|ray| is_lp && program.runs_away_along(ray)) {
                record.run_away(
                    VarId::range(ray.len()).zip(ray.iter().copied()).filter(|entry| entry.1 != 0.0).collect(),
                );
            }
            return Some(Claimed::Unbounded);
        }
        let support = claims::bound(program, implied, answer);
        let [proved, believed] =
            [support.proved, support.believed].map(|cost| self.unit() * self.lowered.least_objective(cost));
        record.raise(proved);
        if record.is_closed_by(proved.max(believed)) {
            record.set_duals(self.duals(answer, record));
        }
        (answer.claim == Claim::Optimal || believed > proved).then_some(match answer.claim {
            Claim::Optimal => Claimed::Optimal { bound: believed },
            _ => Claimed::Bound(believed),
        })
    }

    fn unit(&self) -> f64 {
        match &self.form {
            Form::Scaled(units) => units.objective,
            Form::Reduced(reduced) => reduced.unit,
        }
    }

    fn has_rounding(&self, record: &Record) -> bool {
        let problem = if let Form::Reduced(reduced) = &self.form { &reduced.problem } else { record.problem() };
        let roundings =
            problem.rows.iter().map(|row| row.rounding).chain(problem.variables.iter().map(|it| it.rounding));
        roundings.into_iter().any(|rounding| rounding > COVERED_ROUNDING)
    }

    fn duals(&self, answer: &Answer, record: &Record) -> Option<Duals> {
        let (problem, Form::Scaled(units)) = (record.problem(), &self.form) else { return None };
        (!problem.has_integers() && (record.settings().duals || problem.is_linear())).then_some(())?;
        let mut duals = self.lowered.duals(problem, answer.point.as_ref()?, answer.multipliers.as_ref()?)?;
        duals.rows.iter_mut().zip(&units.rows).for_each(|(dual, unit)| *dual *= units.objective / unit);
        duals.variables.iter_mut().for_each(|cost| *cost *= units.objective);
        Some(duals)
    }
}
