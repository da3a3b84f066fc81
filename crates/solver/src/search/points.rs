//! How a search offers points to the record, and how much work it may spend on finding them.

use super::Subproblem;
use crate::expr::Interval;
use crate::ledger::{Activity, Budget};
use crate::numerics::RELATIVE_MISS;
use crate::problem::scaled_excess;
use crate::record::Offer;

pub static RELAXED_POINTS: Activity = Activity::heuristic("points of the relaxation");
static MENDING: Activity = Activity::heuristic("points that nearly hold");

/// A heuristic's share is multiplied by one plus the reward for each success, over one plus the wear for each call.
const REWARD: f64 = 4.0;
const WEAR: f64 = 0.1;
/// The range of that factor, and its value while there is no point.
const FAVOUR: Interval = Interval::new(0.25, 2.0);
const FAVOUR_WITHOUT_POINT: f64 = 3.0;
/// An LP's point that misses a row by this much is not offered. A nearer one is mended within this share of the work.
const HOPELESS_MISS: f64 = 1e-3;
const MENDING_SHARE: f64 = 0.1;
/// One that misses slightly has a larger budget, and one that misses by no more than rounding is always offered.
const SLIGHT_MISS: f64 = 1e-6;
const SLIGHT_MENDING: Budget = Budget { allowance: 2_000_000, share: 0.2 };

/// Whether a heuristic is within its share of all work, which grows while there is no point and with each success.
pub fn is_favoured(sub: &Subproblem, activity: &'static Activity, share: f64) -> bool {
    let entry = sub.ledger.entry(activity);
    let success = (1.0 + REWARD * entry.effect as f64) / (1.0 + WEAR * entry.calls as f64);
    let favour = if sub.goal.value().is_finite() { FAVOUR.clamp(success) } else { FAVOUR_WITHOUT_POINT };
    sub.ledger.affords(activity, Budget::share(share * favour))
}

/// Offers the variables' values in `point` to the record.
pub fn offer(sub: &mut Subproblem, point: &[f64], finder: &'static Activity) -> Offer {
    let (clock, reduced) = (sub.ledger.start(), sub.goal.reduced);
    let (offer, work) = sub.goal.record.offer_and_count(&reduced.expand(&reduced.problem.placed(point)));
    if work > 0 {
        sub.ledger.record(&MENDING, clock, work, (offer == Offer::Better).into());
    }
    if offer == Offer::Better {
        sub.ledger.count(finder);
    }
    offer
}

/// Offers the LP's optimum, whose integers are whole, if it may be better and nearly holds.
pub fn offer_lp_optimum(sub: &mut Subproblem) {
    let lifted = sub.lifted;
    let point = lifted.complete(&sub.goal.reduced.problem.placed(sub.outer.lp.values()));
    let misses = lifted.rows.iter().map(|row| scaled_excess(row.activity(&point), row.sides));
    let miss = misses.filter(|miss| miss.is_finite()).fold(0.0, f64::max);
    let is_near = miss <= RELATIVE_MISS
        || (miss <= SLIGHT_MISS && sub.ledger.affords(&MENDING, SLIGHT_MENDING))
        || (miss < HOPELESS_MISS && is_favoured(sub, &MENDING, MENDING_SHARE));
    // The lifted objective may have no value where the model's has one, as at a limit.
    if is_near && lifted.objective_at(&point).partial_cmp(&sub.goal.value()).is_none_or(|order| order.is_lt()) {
        offer(sub, &point, &RELAXED_POINTS);
    }
}
