//! The method `direct`: one call of an LP, MILP or cone solver, whose answer is then checked.

use super::opinion::{Claimed, second_opinion};
use super::refusal::Refusal;
use super::{claims, general_search, local};
use crate::analyze::classify;
use crate::backend::{Answer, Claim, Clarabel, Feature, Limits, OwnSimplex, Solver};
use crate::expr::VarId;
use crate::numerics::COVERED_ROUNDING;
use crate::presolve::{Reduced, Units, is_badly_placed};
use crate::problem::{Duals, Family, Method, ModelClass, Problem, Stop};
use crate::record::{Offer, Record};
use crate::relax::conic::Lowered;
use crate::source::Diagnostic;

/// The accuracies asked of an iterative back end. The second is tried only if the first leaves a gap.
const ACCURACIES: [f64; 2] = [1e-8, 1e-12];

pub struct Direct<'a> {
    solver: &'a dyn Solver,
    lowered: Lowered,
    form: Form<'a>,
}

/// What was lowered.
enum Form<'a> {
    Scaled(Units),
    Reduced(&'a Reduced),
}

impl<'a> Direct<'a> {
    /// Lowers the problem as it is written, or else what presolve leaves of it, and says why one call will do.
    pub fn new(
        record: &'a Record,
        class: ModelClass,
        named: Option<&'a dyn Solver>,
    ) -> Result<(Self, &'static str), Refusal> {
        let problem = record.problem();
        if class.integer && !named.is_some_and(|solver| solver.supports(Feature::Integers)) {
            return Err(Refusal::Lacks(Feature::Integers, None));
        }
        let units = Units::of(problem);
        let scaled = (!units.are_plain()).then(|| {
            let mut scaled = problem.clone();
            units.apply(&mut scaled);
            scaled
        });
        let presolved = || {
            let reduced = record.reduced().ok()?;
            Some((lower(&reduced.problem, classify(&reduced.problem), named).ok()?, Form::Reduced(reduced)))
        };
        let as_written = lower(scaled.as_ref().unwrap_or(problem), class, named);
        let is_hidden = as_written.is_err();
        let (lowered, form) = match as_written {
            Ok(lowered) => is_badly_placed(problem).then(presolved).flatten().unwrap_or((lowered, Form::Scaled(units))),
            Err(refusal) if named.is_none() && record.settings().method == Method::Auto && !may_simplify(problem) => {
                return Err(refusal);
            }
            Err(refusal) => presolved().ok_or(refusal)?,
        };
        let features = lowered.program.features();
        let solver = named.unwrap_or(if features.is_empty() { &OwnSimplex } else { &Clarabel });
        if let Some(&feature) = features.iter().find(|&&feature| !solver.supports(feature)) {
            let origin = lowered.needs.iter().find(|&&(need, _)| need == feature).map(|&(_, origin)| origin);
            return Err(Refusal::Lacks(feature, origin));
        }
        let reason = match () {
            () if class.family == Family::Lp => "it is linear",
            () if lowered.is_logarithmic() => {
                "it is a geometric programme, which is convex in the logarithms of its variables"
            }
            () if is_hidden => "it is convex once its fixed and defined variables are substituted",
            () if features.is_empty() => "it is convex and piecewise linear",
            () => "it is convex, and cones describe it exactly",
        };
        Ok((Self { solver, lowered, form }, reason))
    }

    pub fn solve(&self, record: &Record) -> Result<Stop, Diagnostic> {
        let (problem, settings, name) = (record.problem(), record.settings(), self.solver.name());
        record.credit(Method::Direct, name);
        let (mut claimed, mut refused) = (None, None);
        for accuracy in ACCURACIES {
            let limits = Limits { gap: settings.gap, accuracy, ..Limits::until(&settings.deadline) };
            let answer = claims::ask(self.solver, &self.lowered.program, limits);
            // A more accurate answer costs less than to mend a large point by all means.
            if let Some(point) = self.point(&answer, record) {
                refused = matches!(record.offer_lightly(&point), Offer::Refused(_)).then_some(point);
            }
            claimed = self.judge(&answer, record).or(claimed);
            let iterative = answer.multipliers.is_some() && !answer.proved;
            let is_last = answer.claim != Claim::Optimal || !iterative || accuracy == ACCURACIES[1];
            if let Some(point) = refused.as_ref().filter(|_| is_last && !record.is_settled()) {
                local::offer_or_descend(record, point);
                claimed = self.judge(&answer, record).or(claimed);
            }
            if is_last || record.is_settled() {
                record.count_nodes(answer.nodes);
                break;
            }
        }
        let may_search =
            record.context().allows_own_search() && (settings.method == Method::Auto || problem.is_linear());
        match claimed {
            _ if record.is_settled() => Ok(Stop::Numerics),
            Some(claimed @ Claimed::Optimal { bound }) if record.is_closed_by(bound) => {
                second_opinion(claimed, name, record)
            }
            _ if may_search && !settings.deadline.passed() => general_search(record),
            Some(claimed) => second_opinion(claimed, name, record),
            None => {
                let warning =
                    Diagnostic::warning(format!("the answer of `{name}` is not accurate enough to prove an optimum"));
                if !settings.deadline.passed() {
                    record
                        .note(warning.hint("without a choice of method or back end, a search takes over in this case"));
                }
                Ok(settings.deadline.reason().unwrap_or(Stop::Numerics))
            }
        }
    }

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

fn lower(problem: &Problem, class: ModelClass, named: Option<&dyn Solver>) -> Result<Lowered, Refusal> {
    let convex = match class {
        ModelClass { family: Family::Lp, .. } => return Ok(Lowered::linear(problem)),
        ModelClass { convex: true, .. } => {
            Lowered::convex(problem, named.unwrap_or(&Clarabel)).map_err(Refusal::NoCone)
        }
        _ => Err(Refusal::NotConvex),
    };
    let geometric = || (class.family == Family::Gp && !class.integer).then(|| Lowered::geometric(problem)).flatten();
    convex.or_else(|refusal| geometric().ok_or(refusal))
}

/// Whether presolve might make the problem convex: by substituting a fixed variable, or one that an equation defines.
fn may_simplify(problem: &Problem) -> bool {
    let mut equations = problem.rows.iter().filter(|row| row.sides.is_point() && !row.body.is_linear()).peekable();
    problem.variables.iter().any(|variable| variable.bounds.is_point())
        || (equations.peek().is_some() && equations.all(|row| !row.body.linear.is_empty()))
}
