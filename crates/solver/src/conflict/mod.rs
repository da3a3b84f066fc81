//! Why a problem is infeasible: a small set of rows and bounds that cannot hold together.
//!
//! Cheap proofs shrink the set first: an LP's duals, then propagation. A search is spent only on what is left.
//! A member leaves only when the rest is proved infeasible, so the set is a conflict whenever the work stops.

mod repair;
mod subset;

use std::time::Duration;

use crate::expr::{Interval, VarId};
use crate::lp::{Effort, LpStatus, Simplex};
use crate::problem::{Conflict, Deadline, Problem, Restriction, RowId, Settings, Status};
use crate::{Context, presolve, search};
use subset::Subsets;

/// The work may take this many seconds, plus [`PATIENCE`] times as long as the proof of infeasibility took.
const SECONDS: f64 = 6.0;
const PATIENCE: f64 = 5.0;
/// The nodes that one test may take. A part without its bounds can be far harder than the whole.
const NODES: u64 = 20_000;

/// The conflict of a problem that was proved infeasible in the time `proof`.
pub fn find(problem: &Problem, deadline: &Deadline, proof: Duration) -> Conflict {
    let budget = SECONDS + PATIENCE * proof.as_secs_f64();
    let (whole, deadline) = (deadline.within(budget), &deadline.within(0.7 * budget));
    let subsets = Subsets::new(problem);
    let mut members = restrictions(problem);
    if let Some(linear) = linear_conflict(problem, deadline) {
        members = linear;
    }
    let propagates = |members: &[Restriction]| presolve::reduce(&subsets.problem(members), deadline).is_err();
    if members.len() > FEW && propagates(&members) {
        delete(&mut members, deadline, propagates);
    }
    let mut minimal = true;
    let finished = delete(&mut members, deadline, |rest| {
        let status = status_of(&subsets.problem(rest), &deadline.within(0.2 * budget));
        minimal &= status != Status::Unknown;
        status == Status::Infeasible
    });
    // A test of a larger deletion may have been the one that failed.
    let minimal = finished && (minimal || is_minimal(&subsets, &members, deadline));
    Conflict { repair: repair::smallest(problem, &members, &whole), members, minimal }
}

/// A set this small goes straight to the search.
const FEW: usize = 8;

/// Rows come first, so they are the first to be deleted: a bound is easier to read.
fn restrictions(problem: &Problem) -> Vec<Restriction> {
    let bounds = VarId::range(problem.variables.len()).flat_map(|id| {
        let Interval { lo, hi } = problem.variable(id).bounds;
        let lower = (lo != f64::NEG_INFINITY).then_some(Restriction::LowerBound(id));
        lower.into_iter().chain((hi != f64::INFINITY).then_some(Restriction::UpperBound(id)))
    });
    RowId::range(problem.rows.len()).map(Restriction::Row).chain(bounds).collect()
}

/// Deletes runs of members, ever shorter, while the rest stays infeasible. Says whether it got to the end.
fn delete(
    members: &mut Vec<Restriction>,
    deadline: &Deadline,
    mut infeasible: impl FnMut(&[Restriction]) -> bool,
) -> bool {
    let mut run = members.len();
    while run > 1 {
        run = if members.len() <= FEW { 1 } else { run.min(members.len()).div_ceil(2) };
        let mut start = 0;
        while start < members.len() {
            if deadline.passed() {
                return false;
            }
            let rest = [&members[..start], &members[members.len().min(start + run)..]].concat();
            if infeasible(&rest) { *members = rest } else { start += run }
        }
    }
    true
}

fn is_minimal(subsets: &Subsets, members: &[Restriction], deadline: &Deadline) -> bool {
    (0..members.len()).all(|gone| {
        let rest = [&members[..gone], &members[gone + 1..]].concat();
        matches!(status_of(&subsets.problem(&rest), deadline), Status::Optimal | Status::Feasible)
    })
}

fn status_of(part: &Problem, deadline: &Deadline) -> Status {
    let settings = Settings { deadline: deadline.clone(), node_limit: Some(NODES), ..Settings::default() };
    search::solve(part, Context::silent(&settings)).map_or(Status::Unknown, |solution| solution.status)
}

/// A conflict among the linear rows and the bounds, with integrality ignored.
///
/// The LP finds the least amount by which every row must give way. Its basic duals are a vertex of Farkas's
/// alternative system, whose support is a conflict (Gleeson and Ryan, 1990).
fn linear_conflict(problem: &Problem, deadline: &Deadline) -> Option<Vec<Restriction>> {
    let (mut bounds, slack) = (problem.bounds(), VarId::new(problem.variables.len()));
    if let Some(crossed) = bounds.iter().position(|bounds| bounds.is_empty()).map(VarId::new) {
        return Some(vec![Restriction::LowerBound(crossed), Restriction::UpperBound(crossed)]);
    }
    bounds.push(Interval::NONNEGATIVE);
    let mut costs = vec![0.0; bounds.len()];
    costs[slack.index()] = 1.0;
    let (mut lp, mut sources) = (Simplex::new(&costs, &bounds), Vec::new());
    for (id, row) in RowId::range(problem.rows.len()).zip(&problem.rows).filter(|(_, row)| row.body.is_linear()) {
        let size = row.body.linear.iter().map(|term| term.1.abs()).reduce(f64::min).unwrap_or(1.0);
        for (side, give) in [(Interval::at_least(row.sides.lo), size), (Interval::at_most(row.sides.hi), -size)] {
            if side != Interval::ALL {
                lp.add_line(&[&row.body.linear[..], &[(slack, give)]].concat(), side);
                sources.push(id);
            }
        }
    }
    if lp.solve(Effort::until(deadline)) != LpStatus::Optimal || lp.objective() <= 0.0 {
        return None;
    }
    let mut rows: Vec<_> =
        sources.iter().zip(lp.duals()).filter(|(_, dual)| **dual != 0.0).map(|(&id, _)| id).collect();
    rows.dedup();
    let bounds = VarId::range(slack.index()).zip(lp.reduced_costs()).filter(|(_, cost)| **cost != 0.0);
    let bounds =
        bounds.map(|(id, &cost)| if cost > 0.0 { Restriction::LowerBound(id) } else { Restriction::UpperBound(id) });
    let members: Vec<_> = rows.into_iter().map(Restriction::Row).chain(bounds).collect();
    (status_of(&Subsets::linear(problem).problem(&members), deadline) == Status::Infeasible).then_some(members)
}
