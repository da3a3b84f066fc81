//! The one cut loop: solve the LP, separate its optimum, and go on while that pays.

use std::ops::ControlFlow::Continue;

use super::{LpEnd, Role, Step, Strategy, Subproblem, points, spatial};
use crate::numerics::{TERM_FINE, TERM_ROUGH, TERM_USUAL};
use crate::separate::{Reach, Request, Sides};

/// No loop has more rounds than this.
const MOST_ROUNDS: usize = 400;
/// A node that can be branched gets this many rounds at most. In a longer loop, the slack rows age this often.
const ROUNDS_AT_A_NODE: usize = 8;
/// A round there has stalled if it gains less than this share of the way to its target, which is the cutoff but no more
/// than the same share of the objective's size. That size is taken to be at least the second figure.
const STALLED_AT_A_NODE: f64 = 0.1;
pub const SMALLEST_OBJECTIVE: f64 = 1e-3;
/// At the root, if it gains less than this share of all gains so far, or the second share of the objective.
const STALLED_AT_THE_ROOT: f64 = 0.01;
const LEAST_ROOT_GAIN: f64 = 1e-7;
/// After its first few rounds, a loop at the root ends at this much work.
const SURE_ROOT_ROUNDS: usize = 3;
const ROOT_WORK: u64 = 30_000_000;
/// Later integer cuts are mostly sums of earlier ones, dense and shallow.
const INTEGER_ROUNDS: usize = 30;

/// How closely the relaxation is held to the terms. It rises while a node's point is neither feasible nor cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rigour {
    Usual,
    /// Violations down to the LP's finest tolerance count.
    Fine,
    /// So do those on sides, and of pieces, that should not matter.
    Exhaustive,
}

impl Rigour {
    pub fn tolerance(self) -> f64 {
        if self == Self::Usual { TERM_USUAL } else { TERM_FINE }
    }
}

/// How long the loop goes on, and with which cuts.
#[derive(Clone, Copy, Debug)]
pub enum Pace {
    /// While the bound still rises, since the whole tree gains.
    Root(Reach),
    /// While that does more than branching would.
    Node(Rigour),
    /// Until the point breaks no term by this tolerance, as in Kelley's method.
    ToTheEnd(f64),
}

pub fn cut_loop(sub: &mut Subproblem, pace: Pace) -> Step<LpEnd> {
    let mut progress = Progress { first: None, last: f64::NEG_INFINITY, stalled: 0, work_before: sub.ledger.work() };
    for round in 0.. {
        let end = sub.relax()?;
        if end != LpEnd::Optimum {
            return Continue(end);
        }
        if matches!(pace, Pace::Root(_)) {
            sub.goal.publish(sub.node.bound);
        }
        if sub.is_whole() && sub.goal.role != Role::Relaxation {
            points::offer_lp_optimum(sub);
            sub.still_open()?;
        }
        let Some(request) = progress.next_request(sub, pace, round) else { break };
        let rows = sub.find_rows(None, request);
        if matches!(pace, Pace::Root(_)) {
            sub.outer.age();
        }
        if sub.add_rows(rows) == 0 {
            break;
        }
        if matches!(pace, Pace::Node(_)) && (round + 1).is_multiple_of(ROUNDS_AT_A_NODE) {
            sub.outer.age();
        }
    }
    Continue(LpEnd::Optimum)
}

/// The LP's objective in the first round and the last, and the rounds in a row that gained too little.
struct Progress {
    first: Option<f64>,
    last: f64,
    stalled: usize,
    work_before: u64,
}

impl Progress {
    /// `None` once another round is not worth its cost.
    fn next_request(&mut self, sub: &Subproblem, pace: Pace, round: usize) -> Option<Request> {
        let (objective, is_whole) = (sub.lp_objective(), sub.is_whole());
        let gain = objective - std::mem::replace(&mut self.last, objective);
        let tolerance = |rigour: Rigour| if is_whole { rigour.tolerance() } else { TERM_ROUGH };
        match pace {
            Pace::Root(reach) => {
                let gained = objective - *self.first.get_or_insert(objective);
                let least = STALLED_AT_THE_ROOT * gained.min(sub.goal.cutoff() - objective);
                self.stalled = if gain > least.max(LEAST_ROOT_GAIN * objective.abs()) { 0 } else { self.stalled + 1 };
                let &Strategy { cut_rounds, idle_cut_rounds, .. } = sub.goal.strategy;
                let is_affordable = round <= SURE_ROOT_ROUNDS || sub.ledger.work() <= self.work_before + ROOT_WORK;
                let reach = if is_whole || round >= INTEGER_ROUNDS { Reach::Node } else { reach };
                (round < cut_rounds && self.stalled < idle_cut_rounds && is_affordable)
                    .then_some(Request::new(reach, tolerance(Rigour::Usual)))
            }
            Pace::Node(rigour) => {
                let target = sub
                    .goal
                    .closing_bound()
                    .min(objective + STALLED_AT_A_NODE * objective.abs().max(SMALLEST_OBJECTIVE));
                self.stalled += usize::from(gain < STALLED_AT_A_NODE * (target - objective));
                let pays = self.stalled == 0 && round < ROUNDS_AT_A_NODE;
                // While nothing can be branched on, only cuts can make progress.
                let must = || is_whole && round < MOST_ROUNDS && !spatial::has_candidate(sub, rigour);
                let sides = if rigour == Rigour::Exhaustive { Sides::Both } else { Sides::Needed };
                (pays || must()).then_some(Request { reach: Reach::Node, sides, tolerance: tolerance(rigour) })
            }
            Pace::ToTheEnd(tolerance) => (round < MOST_ROUNDS).then_some(Request::new(Reach::Terms, tolerance)),
        }
    }
}
