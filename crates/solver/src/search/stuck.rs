//! A node whose LP gives nothing to branch on, though its optimum is no point of the problem.
//!
//! A big M, a threshold or rounding has let the LP pass what the check does not, or the LP has failed. The node is
//! mended, split further, or searched again in its own units. It is closed only by a proof.

use std::ops::ControlFlow::{Break, Continue};

use super::edges::SETTLING;
use super::points::RELAXED_POINTS;
use super::{Halt, Heuristics, Occasion, Rigour, Role, Split, Step, Subproblem, edges, points, ray, run, spatial};
use crate::expr::Interval;
use crate::ledger::{Activity, Budget, Ledger, Phase};
use crate::lifted::Empty;
use crate::lp::ColumnId;
use crate::numerics::LP_FINE;
use crate::problem::Verdict;
use crate::record::Offer;

static ZOOMS: Activity = Activity::new(Phase::Tree, "searches of one node", "nodes closed");

const SETTLING_BUDGET: Budget = Budget { allowance: 2_000_000, share: 0.3 };
/// For the search of a node that could still be split, and of one that would be given up.
const ZOOM_BUDGET: Budget = Budget { allowance: 1_000_000, share: 0.2 };
const LAST_ZOOM_BUDGET: Budget = Budget { allowance: 5_000_000, share: 1.0 };
/// Each such search is short, since it either closes the node at once or meets the same trouble.
const ZOOM_WORK: u64 = 500_000;
const DEEPEST_ZOOM: u8 = 2;
/// What its presolve is booked at.
const ZOOM_WORK_PER_ROW: u64 = 1000;

/// Mends the LP's point, and returns the next rigour, at which the node is solved again.
pub fn look_closer(sub: &mut Subproblem, rigour: Rigour) -> Step<Rigour> {
    if sub.fractional(&sub.point, 0.0).next().is_some() && sub.ledger.affords(&SETTLING, SETTLING_BUDGET) {
        edges::settle(sub)?;
    }
    sub.outer.lp.set_tolerance(LP_FINE);
    Continue(if rigour == Rigour::Usual { Rigour::Fine } else { Rigour::Exhaustive })
}

/// Splits the node without the LP's guidance, or gives it up if nothing is left to split.
pub fn split_blindly(sub: &mut Subproblem, heuristics: &mut Heuristics) -> Step<Split> {
    sub.propagated()?;
    let terms = sub.lifted.objective.iter().map(|&(column, weight)| sub.domain[column] * weight);
    sub.raise_bound(terms.fold(Interval::point(sub.lifted.offset), |sum, term| sum + term).lo, "intervals")?;
    ray::bound_by_growth(sub)?;
    try_the_middle(sub)?;
    heuristics.run(Occasion::Stuck, sub)?;
    if let Some(split) = split_of_big_m(sub) {
        return Continue(split);
    }
    let split = spatial::widest_split(sub);
    zoom(sub, if split.is_some() { ZOOM_BUDGET } else { LAST_ZOOM_BUDGET })?;
    split.map_or_else(|| Break(Halt::GivenUp(spatial::open_variable(sub))), Continue)
}

/// A box that is one point is settled by its check.
fn try_the_middle(sub: &mut Subproblem) -> Step {
    let middle: Vec<f64> = sub.variables_box().iter().map(|range| range.middle()).collect();
    let offer = points::offer(sub, &middle, &RELAXED_POINTS);
    let fails = || sub.goal.reduced.problem.check(&middle).is_err_and(|it| it.verdict == Verdict::Fails);
    if sub.variables_box().iter().all(|range| range.is_point()) && (!matches!(offer, Offer::Refused(_)) || fails()) {
        sub.node.bound = f64::INFINITY;
        return Break(Halt::Closed);
    }
    Continue(())
}

/// A split of the integer with the largest weight in a row that rounding the integers breaks.
fn split_of_big_m(sub: &Subproblem) -> Option<Split> {
    let mut point = sub.point.clone();
    for column in ColumnId::range(point.len()).filter(|&column| sub.domain.is_whole(column)) {
        point[column.index()] = sub.domain[column].clamp(point[column.index()].round());
    }
    let broken = sub.lifted.rows.iter().filter(|row| row.sides.distance(row.activity(&point)) > LP_FINE);
    let open = |&&(column, _): &&(ColumnId, f64)| sub.domain.is_whole(column) && !sub.domain[column].is_point();
    let &(column, _) = broken.flat_map(|row| &row.terms).filter(open).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))?;
    let below = point[column.index()].min(sub.domain[column].hi - 1.0);
    (below < below + 1.0).then(|| Split::above(column, below))
}

/// Searches the node's box as a problem of its own. Presolve then folds its fixed integers, big Ms and all, into the
/// sides, and measures what is left from the box's own origin and in its own units.
fn zoom(sub: &mut Subproblem, budget: Budget) -> Step {
    let depth = match sub.goal.role {
        _ if !sub.ledger.affords(&ZOOMS, budget) => return Continue(()),
        Role::Main => 0,
        Role::Zoom { depth, .. } if depth < DEEPEST_ZOOM => depth + 1,
        _ => return Continue(()),
    };
    let (clock, reduced, mut ledger) = (sub.ledger.start(), sub.goal.reduced, Ledger::default());
    let bound = match reduced.restrict(sub.variables_box(), &sub.goal.settings.deadline) {
        Err(Empty) => f64::INFINITY,
        Ok(part) if part.is_like(reduced) => f64::NEG_INFINITY,
        Ok(part) => {
            run::run(sub.goal.of_part(&part, Role::Zoom { depth, work: ZOOM_WORK }), &mut ledger).bound / reduced.unit
        }
    };
    let work = ledger.work() + ZOOM_WORK_PER_ROW * (reduced.problem.dag.len() + sub.outer.lp.row_count()) as u64;
    sub.ledger.record(&ZOOMS, clock, work, (bound >= sub.goal.closing_bound()).into());
    sub.raise_bound(bound, "the search of a node in its own units")
}
