//! The methods other than the general search. Each offers its points and bounds to the record, and says why it stopped.

mod claims;
pub mod direct;
pub mod external;
pub mod local;
mod mccormick;
mod opinion;
pub mod outer;
pub mod refine;
pub mod refusal;
pub mod relaxation;
mod rounds;
pub mod signomial;

use crate::backend::{Admm, Clarabel, Microlp, OwnSimplex, Solver};
use crate::problem::{Backend, Method, Stop};
use crate::record::Record;
use crate::search::Strategy;
use crate::source::Diagnostic;
use crate::{Context, search};

/// The back end that the caller handed in or the settings name. `None` leaves the choice to the method.
pub fn named_solver<'a>(context: Context<'a>) -> Result<Option<&'a dyn Solver>, Diagnostic> {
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

/// Lets the general search go on from the record's point and bound.
pub fn general_search(record: &Record) -> Result<Stop, Diagnostic> {
    record.credit(Method::BranchAndBound, "simplex");
    search::search(record, record.settings(), &Strategy::THOROUGH)
}
