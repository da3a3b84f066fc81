//! Tests a back end's claim that came without a certificate, by a short search of our own.

use crate::problem::{Backend, Method, Settings, Stop};
use crate::record::Record;
use crate::search::{Strategy, search};
use crate::source::Diagnostic;

/// The work of that search, about a tenth of a second.
const WORK: u64 = 10_000_000;
/// A root takes about this much for each term, so a larger problem is not begun.
const WORK_PER_TERM: u64 = 2000;

/// Each bound is as much as is plausible of the back end's, and may be minus infinity.
#[derive(Clone, Copy, Debug)]
pub enum Claimed {
    Optimal {
        bound: f64,
    },
    /// That of a solve which did not finish.
    Bound(f64),
    Infeasible {
        is_plausible: bool,
    },
    Unbounded,
}

/// The claim is passed on, as such, only where the search is cut short without having refuted it.
pub fn second_opinion(claimed: Claimed, backend: &str, record: &Record) -> Result<Stop, Diagnostic> {
    let (problem, before) = (record.problem(), record.closing_bound());
    let settings = Settings {
        work_limit: Some(WORK),
        node_limit: None,
        threads: 1,
        backend: Backend::Auto,
        ..record.settings().clone()
    };
    let is_affordable = problem.size() as u64 * WORK_PER_TERM <= WORK && !settings.deadline.passed();
    let stop = if is_affordable { search(record, &settings, &Strategy::THOROUGH)? } else { Stop::NodeLimit };

    let is_refuted = match claimed {
        Claimed::Optimal { .. } | Claimed::Infeasible { .. } => record.value() < before,
        Claimed::Unbounded => record.bound() > f64::NEG_INFINITY,
        Claimed::Bound(_) => false,
    };
    if is_refuted {
        record.credit(Method::BranchAndBound, "simplex");
        record.set_duals(None);
        let claim = if matches!(claimed, Claimed::Optimal { .. }) {
            "missed the optimum"
        } else {
            "found no optimum, but could not show why"
        };
        record.note(Diagnostic::warning(format!("`{backend}` {claim}; a search took over")));
    } else if !record.is_settled() && !matches!(stop, Stop::Numerics | Stop::MissingBound) {
        match claimed {
            Claimed::Optimal { bound } | Claimed::Bound(bound) => record.believe(bound),
            Claimed::Infeasible { is_plausible: true } => record.believe(f64::INFINITY),
            Claimed::Infeasible { .. } | Claimed::Unbounded => {}
        }
    }
    Ok(settings.deadline.reason().unwrap_or(if stop == Stop::NodeLimit { Stop::Numerics } else { stop }))
}
