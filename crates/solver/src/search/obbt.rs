//! Optimisation-based bound tightening (OBBT): each argument of an envelope is minimised and maximised over the LP,
//! below the cutoff (Gleixner et al., 2017).

use std::ops::ControlFlow::Continue;

use super::subproblem::SIMPLEX;
use super::{LpEnd, Step, Subproblem};
use crate::expr::Interval;
use crate::ledger::{Activity, Budget, Phase};
use crate::lifted::{Empty, Reason};
use crate::lp::{ColumnId, LpStatus};
use crate::numerics::{LP_FINE, LP_USUAL};

static ACTIVITY: Activity = Activity::new(Phase::Bounds, "bounds by LP", "bounds");

/// The root tightens again while a round removes this share of the ranges, or the second share of the gap.
const RANGES_WORTH_A_ROUND: f64 = 0.1;
const GAP_WORTH_A_ROUND: f64 = 0.03;
const ROOT_BUDGET: Budget = Budget::allowance(20_000_000);
/// A round's budget grows with the cost of the root's LPs, up to this.
const MOST_COUNTED_LP_WORK: u64 = 2_000_000;
const NODE_WORK: u64 = 1_000_000;
/// In the tree, its share of the work is the least share plus a multiple of the square of its mean yield.
const LEAST_SHARE: f64 = 0.1;
const SHARE_PER_YIELD: f64 = 10.0;
/// That mean starts hopeful, and follows each result at this rate.
const FIRST_YIELD: f64 = 0.3;
const YIELD_RATE: f64 = 0.1;
/// An end is not pushed if some solution lies within this share of the range, nor moved by less.
const WORTH_A_PUSH: f64 = 0.01;
/// A bound's LP may take one pivot for each row, and this many more.
pub const PIVOTS_FOR_A_BOUND: usize = 200;
/// What copying the LP is booked at.
const COPY_WORK_PER_ROW: u64 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Shrunk,
    Unchanged,
}

pub struct Obbt {
    /// A running mean of the share of the ranges that it removes at a node.
    mean_yield: f64,
}

impl Default for Obbt {
    fn default() -> Self {
        Self { mean_yield: FIRST_YIELD }
    }
}

impl Obbt {
    /// Tightens in rounds while that pays, and after each has the LP cut again.
    pub fn at_the_root(sub: &mut Subproblem, cut: impl Fn(&mut Subproblem) -> Step<LpEnd>) -> Step {
        let strategy = sub.goal.strategy;
        for _ in 0..strategy.obbt_rounds {
            let (before, lp_work) = (sub.node.bound, sub.ledger.entry(&SIMPLEX).work.min(MOST_COUNTED_LP_WORK));
            let removed = tighten(sub, strategy.obbt_work + strategy.obbt_per_lp_work * lp_work)?;
            cut(sub)?;
            let has_gained = sub.node.bound - before > GAP_WORTH_A_ROUND * (sub.goal.cutoff() - before);
            if !((removed > RANGES_WORTH_A_ROUND || has_gained) && sub.ledger.affords(&ACTIVITY, ROOT_BUDGET)) {
                break;
            }
        }
        Continue(())
    }

    /// Tightens at a node whose integers are whole, as often as that has been paying.
    pub fn in_the_tree(&mut self, sub: &mut Subproblem) -> Step<Effect> {
        let budget = Budget::share(LEAST_SHARE + SHARE_PER_YIELD * self.mean_yield.powi(2));
        if sub.node.depth == 0 || !sub.is_nonlinear() || !sub.is_whole() || !sub.ledger.affords(&ACTIVITY, budget) {
            return Continue(Effect::Unchanged);
        }
        let removed = tighten(sub, NODE_WORK);
        self.mean_yield += YIELD_RATE * (if let Continue(removed) = removed { removed } else { 1.0 } - self.mean_yield);
        Continue(if removed? > 0.0 { Effect::Shrunk } else { Effect::Unchanged })
    }
}

/// The arguments of the terms whose envelopes depend on the box, unless they are as narrow as an LP can tell.
fn envelope_arguments(sub: &Subproblem) -> Vec<ColumnId> {
    let terms = sub.lifted.terms.iter().filter(|term| term.needs_splits(sub.domain.bounds()));
    let mut columns: Vec<_> = terms.flat_map(|term| term.operation.arguments()).collect();
    columns.sort_unstable();
    columns.dedup();
    columns.retain(|&column| sub.domain[column].width() > if sub.domain.is_whole(column) { 1.0 } else { LP_USUAL });
    columns
}

/// Pushes each argument of an envelope both ways over the LP, within a budget of work.
/// Returns the mean share of their ranges that this removed.
fn tighten(sub: &mut Subproblem, budget: u64) -> Step<f64> {
    let columns = envelope_arguments(sub);
    if columns.is_empty() {
        return Continue(0.0);
    }
    sub.propagated()?;
    let (clock, lifted) = (sub.ledger.start(), sub.lifted);
    let before: Vec<Interval> = columns.iter().map(|&column| sub.domain[column]).collect();
    let saved = sub.outer.lp.clone();
    lifted.objective.iter().for_each(|&(column, _)| sub.outer.lp.set_cost(column, 0.0));
    sub.outer.lp.add_row(&lifted.objective, Interval::at_most(sub.goal.cutoff()) - lifted.offset);
    let found = push_columns(sub, &columns, sub.ledger.work() + budget);
    sub.outer.lp = saved;
    sub.ledger.record(&ACTIVITY, clock, COPY_WORK_PER_ROW * sub.outer.lp.row_count() as u64, found.unwrap_or(0));
    sub.survives(found.map(|_| ()))?;
    sub.propagated()?;

    let removed = columns.iter().zip(before).map(|(&column, before)| match (before.is_bounded(), sub.domain[column]) {
        (true, after) => 1.0 - after.width() / before.width(),
        (false, after) => f64::from(after.is_bounded()),
    });
    Continue(removed.sum::<f64>() / columns.len() as f64)
}

fn push_columns(sub: &mut Subproblem, columns: &[ColumnId], most_work: u64) -> Result<u64, Empty> {
    let mut targets: Vec<(ColumnId, f64)> =
        columns.iter().flat_map(|&column| [(column, 1.0), (column, -1.0)]).collect();
    let mut point = sub.point.clone();
    let mut found = 0;
    while sub.ledger.work() < most_work && !sub.goal.settings.deadline.passed() {
        // A bound that some solution already touches cannot move; the nearest other one needs the fewest pivots.
        let distance = |&(column, sign): &(ColumnId, f64)| {
            let range = sub.domain[column];
            let distance = sign * (point[column.index()] - if sign > 0.0 { range.lo } else { range.hi });
            if range.is_bounded() {
                distance / range.width()
            } else if distance.is_finite() {
                distance.min(1.0)
            } else {
                WORTH_A_PUSH.next_up()
            }
        };
        targets.retain(|target| distance(target) > WORTH_A_PUSH);
        let Some(nearest) = (0..targets.len()).min_by(|&a, &b| distance(&targets[a]).total_cmp(&distance(&targets[b])))
        else {
            break;
        };
        let (column, sign) = targets.swap_remove(nearest);

        sub.outer.lp.set_cost(column, sign);
        match sub.run_simplex(PIVOTS_FOR_A_BOUND + sub.outer.lp.row_count(), f64::INFINITY) {
            LpStatus::Infeasible if sub.outer.lp.proves_infeasible() => {
                sub.domain.because(Reason::Obbt);
                return Err(Empty);
            }
            LpStatus::Optimal => {
                point.copy_from_slice(sub.outer.lp.values());
                let bound = sub.certify().bound;
                // A box that is barely wide enough makes later LPs degenerate.
                let least = bound - LP_FINE * bound.abs();
                let (limit, old) = (Interval::at_least(least) * sign, sub.domain[column]);
                let slight = old.is_bounded() && old.intersect(limit).width() > (1.0 - WORTH_A_PUSH) * old.width();
                if !limit.encloses(old) && !slight {
                    sub.decide(column, limit, Reason::Obbt)?;
                    found += 1;
                }
            }
            _ => {}
        }
        sub.outer.lp.set_cost(column, 0.0);
    }
    Ok(found)
}
