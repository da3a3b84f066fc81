//! Why a method or a back end cannot serve a problem, told at the line that is in the way.

use crate::analyze::Prover;
use crate::backend::Feature;
use crate::problem::{Origin, Problem};
use crate::relax::conic::Obstacle;
use crate::source::Diagnostic;

#[derive(Clone, Copy, Debug)]
pub enum Refusal {
    /// The back end lacks what this row or objective needs.
    Lacks(Feature, Option<Origin>),
    NotConvex,
    NoCone(Obstacle),
    NotQuadratic(Obstacle),
    NoSignomial(Option<Origin>),
    /// This variable, or a sum in this row, needs a finite positive range.
    Range(Origin),
}

impl Refusal {
    /// The error, whose `subject` is the method or the back end.
    pub fn explain(self, problem: &Problem, subject: &str) -> Diagnostic {
        let whole = |origin| Obstacle { origin, term: None };
        let (Obstacle { origin, term }, fault) = match self {
            Self::Lacks(Feature::Integers, _) => {
                let integer = problem.variables.iter().find(|variable| variable.integer);
                (whole(integer.map(|variable| variable.origin)), "is an integer variable".to_owned())
            }
            Self::Lacks(feature, origin) => {
                (whole(origin.or_else(|| first_nonlinear(problem))), format!("needs {}", feature.name()))
            }
            Self::NotConvex => (whole(first_not_convex(problem)), "is not known to be convex".to_owned()),
            Self::NoCone(obstacle) => (obstacle, "has a term that no cone describes".to_owned()),
            Self::NotQuadratic(obstacle) => (obstacle, "is not quadratic".to_owned()),
            Self::NoSignomial(origin) => (whole(origin), "cannot be written as a short sum of monomials".to_owned()),
            Self::Range(origin) if problem.variables.iter().any(|variable| variable.origin == origin) => {
                (whole(Some(origin)), "needs finite bounds, and a positive one below if it divides".to_owned())
            }
            Self::Range(origin) => {
                (whole(Some(origin)), "has a power of a sum that is not known to be positive and bounded".to_owned())
            }
        };
        let name = origin.map_or("it".to_owned(), |origin| format!("`{}`", problem.name(origin)));
        let mut error = Diagnostic::error(format!("{subject} cannot serve this model: {name} {fault}"));
        let of_term =
            origin.zip(term).and_then(|(origin, term)| problem.spans.get(&(origin.declaration, term)).copied());
        if let Some(span) = of_term.or_else(|| problem.declaration(origin?).span) {
            error = error.at(span);
        }
        error.hint(match self {
            Self::NotQuadratic(_) => "the relaxation `mccormick` takes any model",
            Self::Lacks(Feature::SemidefiniteCones, _) => "the back end `admm` has them",
            _ => "without a choice of method or back end, one that fits is picked",
        })
    }
}

fn first_nonlinear(problem: &Problem) -> Option<Origin> {
    let objective = problem.objective.origin.filter(|_| !problem.objective.body.is_linear());
    objective.or_else(|| problem.rows.iter().find(|row| !row.body.is_linear()).map(|row| row.origin))
}

fn first_not_convex(problem: &Problem) -> Option<Origin> {
    let bounds = problem.bounds();
    let mut prover = Prover::new(&problem.dag, &bounds, Prover::QUICK);
    match prover.function(&problem.objective.body, problem.objective.sense.sign()) {
        None => problem.objective.origin,
        Some(_) => problem.rows.iter().find(|row| prover.row(&row.body, row.sides).is_none()).map(|row| row.origin),
    }
}
