//! Which method and which back end serve a problem, and why.

use super::Context;
use super::direct::{Direct, Form};
use super::refusal::Refusal;
use super::signomial::Signomial;
use crate::analyze::classify;
use crate::backend::{Admm, Clarabel, Feature, Microlp, OwnSimplex, Solver};
use crate::expr::{Node, Unary};
use crate::presolve::{Units, is_badly_placed, reduce};
use crate::problem::{Backend, Family, Method, ModelClass, Problem};
use crate::relax::conic::Lowered;
use crate::source::Diagnostic;

pub struct Choice<'a> {
    pub method: Method,
    /// Why, as a clause in the modeller's terms.
    pub reason: &'static str,
    pub(super) plan: Plan<'a>,
}

pub(super) enum Plan<'a> {
    /// Nothing is left to choose.
    Check,
    Direct(Box<Direct<'a>>),
    Signomial(Box<Signomial<'a>>),
    Local,
    /// A program that speaks the AMPL solver protocol.
    External {
        program: String,
        convex: bool,
    },
    /// A search over linear relaxations.
    Search,
}

/// The most variables of a problem for which `auto` considers the method `signomial`.
const MOST_FOR_HULLS: usize = 200;
const ASKED: &str = "it was asked for";

/// The back end that the caller handed in or the settings name. `None` leaves the choice to the method.
pub(super) fn named_solver<'a>(context: Context<'a>) -> Result<Option<&'a dyn Solver>, Diagnostic> {
    Ok(match &context.settings.backend {
        _ if context.solver.is_some() => context.solver,
        Backend::Auto => None,
        Backend::Simplex => Some(&OwnSimplex),
        Backend::Microlp => Some(&Microlp),
        Backend::Clarabel => Some(&Clarabel),
        Backend::Admm => Some(&Admm),
        #[cfg(feature = "highs")]
        Backend::Highs => Some(&crate::backend::Highs),
        #[cfg(not(feature = "highs"))]
        Backend::Highs => {
            return Err(Diagnostic::error("this build of optlang does not have the back end `highs`")
                .hint("build it with `cargo build --release --features highs`, which needs cmake and libclang"));
        }
        other => {
            let job = match context.settings.relaxation {
                Some(_) => "a relaxation".to_owned(),
                None => format!("method `{}`", context.settings.method),
            };
            return Err(Diagnostic::error(format!("back end `{other}` cannot serve {job}")));
        }
    })
}

/// The choice that [`super::solve`] makes. An error says which line keeps the settings from serving the problem.
pub fn choose<'a>(problem: &Problem, class: ModelClass, context: Context<'a>) -> Result<Choice<'a>, Diagnostic> {
    let (method, backend) = (context.settings.method, &context.settings.backend);
    let choice = |method, reason, plan| Choice { method, reason, plan };
    if problem.variables.iter().all(|variable| variable.bounds.is_point()) {
        return Ok(choice(Method::Direct, "every variable is fixed", Plan::Check));
    }
    if matches!((method, backend), (Method::Local, Backend::Auto) | (Method::Auto | Method::Local, Backend::Pounce)) {
        return Ok(choice(Method::Local, ASKED, Plan::Local));
    }
    if let (Method::Auto | Method::Direct, Backend::Ampl(program), None) = (method, backend, context.solver) {
        let plan = Plan::External { program: program.clone(), convex: class.convex };
        return Ok(choice(Method::Direct, ASKED, plan));
    }
    let solver = named_solver(context)?;
    let searches = context.solver.is_none() && matches!(backend, Backend::Auto | Backend::Simplex);
    let search = |method, reason| Ok(choice(method, reason, Plan::Search));
    match method {
        Method::Auto | Method::Direct if has_empty_range(problem) => search(Method::BranchAndBound, "two bounds cross"),
        Method::Auto if searches && class.integer => search(Method::BranchAndBound, "it has integer variables"),
        Method::Auto if searches => match direct(problem, class, solver, context) {
            Ok(choice) => Ok(choice),
            Err(_) if class.convex => {
                search(Method::BranchAndBound, "it is convex, but needs tangents where no cone fits")
            }
            Err(_) => by_hulls(problem, class, context).map_or_else(
                || {
                    search(
                        Method::BranchAndBound,
                        "it is not known to be convex, so only branching can prove an optimum",
                    )
                },
                Ok,
            ),
        },
        Method::Auto | Method::Direct => direct(problem, class, solver, context).or_else(|refusal| {
            let subject = solver.map_or("method `direct`".to_owned(), |solver| format!("back end `{}`", solver.name()));
            let reason = "one cone programme cannot hold it, but it is a signomial problem";
            let branching = solver
                .filter(|_| method == Method::Auto)
                .and_then(|solver| signomial(problem, solver, reason, context).ok());
            branching.ok_or_else(|| refusal.explain(problem, &subject))
        }),
        Method::Signomial => signomial(problem, solver.unwrap_or(&Clarabel), ASKED, context),
        Method::Local => Err(mismatch(method, solver, "pounce")),
        _ if searches => search(method, ASKED),
        Method::CuttingPlanes | Method::Refine if solver.is_some_and(|solver| solver.supports(Feature::Integers)) => {
            Ok(choice(method, ASKED, Plan::Search))
        }
        Method::BranchAndBound if class.family == Family::Lp => {
            direct(problem, class, solver, context).map_err(|_| mismatch(method, solver, "simplex"))
        }
        _ => Err(mismatch(method, solver, "simplex")),
    }
}

fn signomial<'a>(
    problem: &Problem,
    solver: &'a dyn Solver,
    reason: &'static str,
    context: Context,
) -> Result<Choice<'a>, Diagnostic> {
    let has_cones = solver.supports(Feature::SecondOrderCones) && solver.supports(Feature::PowerCones);
    let is_own = context.solver.is_none() && context.settings.backend == Backend::Simplex;
    if !has_cones && !is_own {
        return Err(mismatch(Method::Signomial, Some(solver), "clarabel, admm or simplex"));
    }
    let plan = Signomial::new(problem, solver, &context.settings.deadline)
        .map_err(|refusal| refusal.explain(problem, "method `signomial`"))?;
    Ok(Choice { method: Method::Signomial, reason, plan: Plan::Signomial(Box::new(plan)) })
}

/// The method `signomial` on LPs alone, for a small problem on which it beats the general search.
fn by_hulls<'a>(problem: &Problem, class: ModelClass, context: Context) -> Option<Choice<'a>> {
    let is_root = |node: &Node| matches!(node, Node::Unary(Unary::Power(exponent), _) if exponent.fract() != 0.0);
    let is_candidate = matches!(class.family, Family::Sp | Family::Nlp)
        && problem.variables.len() <= MOST_FOR_HULLS
        && problem.dag.iter().any(|(_, node)| is_root(node));
    let plan = is_candidate.then(|| Signomial::new(problem, &OwnSimplex, &context.settings.deadline))?.ok()?;
    plan.has_rich_blocks().then(|| Choice {
        method: Method::Signomial,
        reason: "it is made of signomials in two variables each, whose convex hulls are tighter than their terms' envelopes",
        plan: Plan::Signomial(Box::new(plan)),
    })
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

/// One call of a back end, on the problem as it is written, or else on what presolve leaves of it.
fn direct<'a>(
    problem: &Problem,
    class: ModelClass,
    named: Option<&'a dyn Solver>,
    context: Context,
) -> Result<Choice<'a>, Refusal> {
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
        let reduced = reduce(problem, &context.settings.deadline).ok()?;
        Some((lower(&reduced.problem, classify(&reduced.problem), named).ok()?, Form::Reduced(Box::new(reduced))))
    };
    let as_written = lower(scaled.as_ref().unwrap_or(problem), class, named);
    let is_hidden = as_written.is_err();
    let (lowered, form) = match as_written {
        Ok(lowered) => is_badly_placed(problem).then(presolved).flatten().unwrap_or((lowered, Form::Scaled(units))),
        Err(refusal) if named.is_none() && context.settings.method == Method::Auto && !may_simplify(problem) => {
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
    let plan = Plan::Direct(Box::new(Direct { solver, lowered, form }));
    Ok(Choice { method: Method::Direct, reason, plan })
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
