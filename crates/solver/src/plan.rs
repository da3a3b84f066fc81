//! Which method and which back end serve a problem, and why. Choosing solves nothing, and presolves at most once.

use crate::backend::{Clarabel, Feature, OwnSimplex, Solver};
use crate::methods::direct::Direct;
use crate::methods::refusal::Refusal;
use crate::methods::signomial::Signomial;
use crate::methods::{external, general_search, local, named_solver, outer, refine};
use crate::problem::{Backend, Family, Method, ModelClass, Problem, Settings, Stop, Verdict};
use crate::record::{Offer, Record};
use crate::source::Diagnostic;

const ASKED: &str = "it was asked for";

pub enum Plan<'a> {
    /// Nothing is left to choose.
    Check,
    Direct(Box<Direct<'a>>),
    /// A program that speaks the AMPL solver protocol.
    External {
        program: &'a str,
        convex: bool,
    },
    Local,
    Signomial(Box<Signomial<'a>>),
    OuterApproximation,
    CuttingPlanes,
    Refine,
    BranchAndBound,
}

/// A plan, and why, as a clause in the modeller's terms.
type Choice<'a> = (Plan<'a>, &'static str);

impl<'a> Plan<'a> {
    /// An error says which line keeps the settings from serving the problem.
    pub fn choose(record: &'a Record, class: ModelClass) -> Result<Choice<'a>, Diagnostic> {
        let (problem, context, Settings { method, backend, .. }) =
            (record.problem(), record.context(), record.settings());
        match (method, backend, context.solver) {
            _ if problem.variables.iter().all(|it| it.bounds.is_point()) => {
                return Ok((Self::Check, "every variable is fixed"));
            }
            (Method::Local, Backend::Auto, _) | (Method::Auto | Method::Local, Backend::Pounce, _) => {
                return Ok((Self::Local, ASKED));
            }
            (Method::Auto | Method::Direct, Backend::Ampl(program), None) => {
                return Ok((Self::External { program, convex: class.convex }, ASKED));
            }
            _ => {}
        }
        let named = named_solver(context)?;
        let is_own = context.allows_own_search();
        let solves_masters = is_own || named.is_some_and(|solver| solver.supports(Feature::Integers));
        match *method {
            Method::Auto | Method::Direct if has_empty_range(problem) => Ok((Self::BranchAndBound, "two bounds cross")),
            Method::Auto if is_own => Ok(Self::by_structure(record, class, named)),
            Method::Auto | Method::Direct => Self::on_one_back_end(record, class, named),
            Method::Signomial => Self::signomial(record, named.unwrap_or(&Clarabel)).map(|plan| (plan, ASKED)),
            Method::OuterApproximation if is_own => Ok((Self::OuterApproximation, ASKED)),
            Method::CuttingPlanes if solves_masters => Ok((Self::CuttingPlanes, ASKED)),
            Method::Refine if solves_masters => Ok((Self::Refine, ASKED)),
            Method::BranchAndBound if is_own => Ok((Self::BranchAndBound, ASKED)),
            Method::BranchAndBound if class.family == Family::Lp => {
                Self::direct(record, class, named).map_err(|_| mismatch(*method, named, "simplex"))
            }
            Method::Local => Err(mismatch(*method, named, "pounce")),
            _ => Err(mismatch(*method, named, "simplex")),
        }
    }

    /// The default: one call of a back end where that is exact, and otherwise the search with the tighter bounder.
    fn by_structure(record: &'a Record, class: ModelClass, named: Option<&'a dyn Solver>) -> Choice<'a> {
        if class.integer {
            return (Self::BranchAndBound, "it has integer variables");
        } else if let Ok(choice) = Self::direct(record, class, named) {
            return choice;
        } else if class.convex {
            return (Self::BranchAndBound, "it is convex, but needs tangents where no cone fits");
        }
        let may_be_signomial = matches!(class.family, Family::Sp | Family::Nlp);
        match may_be_signomial.then(|| Signomial::by_hulls(record, &OwnSimplex)).flatten() {
            Some(plan) => (
                Self::Signomial(plan.into()),
                "it is made of signomials in two variables each, whose convex hulls are tighter than their terms' envelopes",
            ),
            None => (Self::BranchAndBound, "it is not known to be convex, so only branching can prove an optimum"),
        }
    }

    fn on_one_back_end(
        record: &'a Record,
        class: ModelClass,
        named: Option<&'a dyn Solver>,
    ) -> Result<Choice<'a>, Diagnostic> {
        Self::direct(record, class, named).or_else(|refusal| {
            let branching = named
                .filter(|_| record.settings().method == Method::Auto)
                .and_then(|solver| Self::signomial(record, solver).ok());
            let subject = named.map_or("method `direct`".to_owned(), |solver| format!("back end `{}`", solver.name()));
            let reason = "one cone programme cannot hold it, but it is a signomial problem";
            branching.zip(Some(reason)).ok_or_else(|| refusal.explain(record.problem(), &subject))
        })
    }

    fn direct(record: &'a Record, class: ModelClass, named: Option<&'a dyn Solver>) -> Result<Choice<'a>, Refusal> {
        Direct::new(record, class, named).map(|(plan, reason)| (Self::Direct(plan.into()), reason))
    }

    fn signomial(record: &'a Record, solver: &'a dyn Solver) -> Result<Self, Diagnostic> {
        let has_cones = solver.supports(Feature::SecondOrderCones) && solver.supports(Feature::PowerCones);
        let is_own = record.context().solver.is_none() && record.settings().backend == Backend::Simplex;
        if !has_cones && !is_own {
            return Err(mismatch(Method::Signomial, Some(solver), "clarabel, admm or simplex"));
        }
        let plan = Signomial::new(record, solver)
            .map_err(|refusal| refusal.explain(record.problem(), "method `signomial`"))?;
        Ok(Self::Signomial(plan.into()))
    }

    pub fn method(&self) -> Method {
        match self {
            Self::Check | Self::Direct(_) | Self::External { .. } => Method::Direct,
            Self::Local => Method::Local,
            Self::Signomial(_) => Method::Signomial,
            Self::OuterApproximation => Method::OuterApproximation,
            Self::CuttingPlanes => Method::CuttingPlanes,
            Self::Refine => Method::Refine,
            Self::BranchAndBound => Method::BranchAndBound,
        }
    }

    /// Says why the work stopped, in case that was before the record was settled.
    pub fn run(&self, record: &Record) -> Result<Stop, Diagnostic> {
        let stop = match self {
            Self::Check => return Ok(check_only(record)),
            Self::Direct(plan) => return plan.solve(record),
            Self::External { program, convex } => return external::solve(program, *convex, record),
            Self::Local => return Ok(local::solve(record)),
            Self::BranchAndBound => return general_search(record),
            Self::OuterApproximation => return outer::outer_approximation(record),
            Self::Signomial(plan) => plan.solve(record)?,
            Self::CuttingPlanes => outer::cutting_planes(record)?,
            Self::Refine => refine::solve(record)?,
        };
        if stop != Stop::Numerics || record.is_settled() {
            return Ok(stop);
        } else if record.settings().method != Method::Auto {
            let message =
                format!("its relaxations cannot resolve what is left, so `bb` took over from `{}`", self.method());
            record.note(Diagnostic::warning(message));
        }
        general_search(record)
    }
}

/// The verdict on a problem whose variables are all fixed.
fn check_only(record: &Record) -> Stop {
    record.credit(Method::Direct, "evaluation");
    if record.offer(&record.problem().start()) != Offer::Refused(Verdict::CannotTell) {
        record.raise_below_best(f64::INFINITY);
    }
    Stop::Numerics
}

fn mismatch(method: Method, solver: Option<&dyn Solver>, fitting: &str) -> Diagnostic {
    Diagnostic::error(format!("back end `{}` cannot serve method `{method}`", solver.map_or("auto", Solver::name)))
        .hint(format!("that method runs on {fitting}; leave out either the method or the back end"))
}

fn has_empty_range(problem: &Problem) -> bool {
    let ranges =
        problem.variables.iter().map(|variable| variable.bounds).chain(problem.rows.iter().map(|row| row.sides));
    ranges.into_iter().any(|range| range.is_empty() || range.lo == f64::INFINITY || range.hi == f64::NEG_INFINITY)
}
