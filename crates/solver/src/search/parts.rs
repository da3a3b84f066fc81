//! Searches the independent parts of a problem one by one, and leaves the largest to the main search.

use crate::Context;
use crate::expr::Interval;
use crate::ledger::{Activity, Ledger, Phase};
use crate::lifted::Empty;
use crate::presolve::{Part, Reduced, parts};
use crate::problem::{Settings, Status};
use crate::record::Record;

static ACTIVITY: Activity = Activity::new(Phase::Tree, "independent parts", "solved");

/// The share of the gap that the smaller parts may use together.
const GAP_FOR_PARTS: f64 = 0.25;
/// The work of each, and how many may stay unsolved before the rest are left to the main search too.
const PART_WORK: u64 = 50_000_000;
const UNSOLVED_PARTS: u64 = 2;

/// What is left of a problem once its smaller parts are solved.
pub struct Rest {
    pub reduced: Reduced,
    /// By how much those parts may yet be improved, in the original objective's units.
    pub slack: f64,
}

/// `None` unless some part was solved. `bound` is the whole problem's.
pub fn solve_smaller(whole: &Reduced, bound: f64, record: &Record, ledger: &mut Ledger) -> Result<Option<Rest>, Empty> {
    let mut parts = parts(&whole.problem);
    parts.pop();
    let (clock, settings) = (ledger.start(), record.settings());
    // The parts together may use a share of the gap, at the least size that the objective can have.
    let size = Interval::new(bound, record.value()).abs().lo;
    let shared = GAP_FOR_PARTS * settings.abs_gap.max(settings.gap * size) / (whole.unit * parts.len() as f64);
    let settings = &Settings {
        gap: if shared > 0.0 && shared.is_finite() { 0.0 } else { GAP_FOR_PARTS.powi(3) * settings.gap },
        abs_gap: if shared.is_finite() { shared } else { 0.0 },
        deadline: settings.deadline.clone(),
        work_limit: Some(PART_WORK),
        ..Settings::default()
    };
    let mut best = record.point().map(|point| whole.project(point.values()));
    let (mut bounds, mut slack, mut solved, mut failures) = (whole.problem.bounds(), 0.0, 0, 0);
    for Part { variables, mut problem } in parts {
        if settings.deadline.passed() || failures == UNSOLVED_PARTS {
            break;
        }
        let origin = problem.declare("part");
        for (variable, id) in problem.variables.iter_mut().zip(&variables) {
            variable.origin = origin;
            variable.start = best.as_ref().map(|best| best[id.index()]).or(variable.start);
        }
        let Ok(solution) = super::solve(&problem, Context::silent(settings)) else { continue };
        record.count_nodes(solution.nodes);
        let found = || variables.iter().zip(solution.point.iter().flat_map(|point| point.values()));
        best.iter_mut().for_each(|best| found().for_each(|(id, &value)| best[id.index()] = value));
        match (solution.status, solution.objective().zip(solution.bound)) {
            (Status::Infeasible, _) => return Err(Empty),
            (Status::Optimal, Some((value, bound))) => {
                found().for_each(|(id, &value)| bounds[id.index()] = Interval::point(value));
                (slack, solved) = (slack + (value - bound) * whole.unit, solved + 1);
            }
            _ => failures += 1,
        }
    }
    if solved + failures > 0 {
        best.into_iter().for_each(|best| _ = record.offer(&whole.expand(&best)));
        ledger.record(&ACTIVITY, clock, 0, solved);
    }
    let rest = (solved > 0).then(|| whole.restrict(&bounds, &settings.deadline).ok()).flatten();
    Ok(rest.map(|reduced| Rest { reduced, slack }))
}
