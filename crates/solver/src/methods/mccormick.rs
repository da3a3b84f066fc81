//! The root relaxation by itself: every term's envelopes over the propagated box, with integrality dropped.

use std::ops::ControlFlow::{Break, Continue};

use crate::Context;
use crate::ledger::Ledger;
use crate::numerics::LP_USUAL;
use crate::presolve::{Reduced, propagated_bounds};
use crate::problem::{Problem, Settings};
use crate::record::{Record, Relaxed};
use crate::search::{Goal, Halt, LpEnd, Pace, Role, Search, Strategy, Subproblem, cut_loop};

/// Cuts the root's LP to the end, and hands it to `read` with what it shows. `None` if propagation leaves no point.
fn relax<T>(record: &Record, read: impl FnOnce(&Subproblem, Relaxed) -> T) -> Option<T> {
    let mut whole = Reduced::unchanged(record.problem());
    whole.implied.iter().all(|bounds| !bounds.is_empty()).then_some(())?;
    whole.implied = propagated_bounds(&whole.problem).ok()?;
    let search =
        Search::plain(Goal { role: Role::Relaxation, ..Goal::main(&whole, record, &Strategy::THOROUGH) }).ok()?;
    let mut sub = Subproblem::root_of(&search, Ledger::default());
    let found = match cut_loop(&mut sub, Pace::ToTheEnd(LP_USUAL)) {
        Continue(LpEnd::Optimum) => Relaxed::Solved(sub.node.bound, sub.point[..sub.lifted.variables].to_vec()),
        Continue(LpEnd::Unbounded) => Relaxed::Unbounded,
        Break(Halt::Closed) => Relaxed::Infeasible,
        Continue(LpEnd::Failed) | Break(_) => Relaxed::Unfinished(sub.node.bound),
    };
    Some(read(&sub, found))
}

pub fn solve(record: &Record) -> Relaxed {
    relax(record, |_, found| found).unwrap_or(Relaxed::Infeasible)
}

/// The relaxation as a linear problem whose first variables are the problem's. `None` if propagation leaves no point.
pub fn as_problem(problem: &Problem) -> Option<Problem> {
    let settings = Settings::default();
    relax(&Record::new(problem, Context::silent(&settings)), |sub, _| {
        sub.outer.to_problem(sub.lifted, problem, |_| false)
    })
}
