//! Reliability branching (Achterberg, Koch and Martin, 2005), over fractional and spatial candidates alike.

use std::ops::ControlFlow::{Break, Continue};

use super::spatial::Prices;
use super::{Branching, Child, Direction, Halt, Kind, LpEnd, Rigour, Solved, Step, Subproblem, edges, points};
use crate::expr::Interval;
use crate::ledger::{Activity, Budget, Phase};
use crate::lifted::{Lifted, Reason};
use crate::lp::ColumnId;
use crate::numerics::{TERM_USUAL, WHOLE};
use crate::separate::WarmStart;

static STRONG_BRANCHING: Activity = Activity::new(Phase::Tree, "strong branching", "bounds");

/// A column's pseudocosts are trusted after this many trials. Spatial ones vary more.
const RELIABLE_FRACTIONAL: u32 = 2;
const RELIABLE_SPATIAL: u32 = 4;
/// After so many spatial splits in a row that each gained less than this share of the gap, no spatial one is trusted.
const IDLE_SPLITS: u32 = 3;
const IDLE_GAIN: f64 = 1e-3;
/// Strong branching stops after this many candidates without a better one, and each child after this many pivots.
const LOOKAHEAD: usize = 6;
const PIVOTS_IN_A_TRIAL: usize = 50;
/// Its share of the work. A column gets more than one trial within the second share and this part of the allowance.
const TRIALS_SHARE: f64 = 0.6;
const REPEATED_TRIALS_SHARE: f64 = 0.3;
const REPEATED_TRIALS_PART: u64 = 4;
/// A spatial split goes before a fractional one only if its children promise this share of the gap between them.
const DECISIVE: f64 = 0.3;
/// A spatial child's score is this much of its own gain and this much of its sibling's. They sum to less than one, as
/// such a split settles nothing for good.
const OWN_GAIN: f64 = 0.6;
const SIBLING_GAIN: f64 = 0.12;
/// A child that gains nothing counts for this share of the mean gain, and for no less than the second figure.
const GAIN_FLOOR: f64 = 1e-3;
const LEAST_GAIN: f64 = 1e-12;
/// Raising an integer usually decides more than lowering it does, so it goes first unless it is this far away.
const TOO_FAR_UP: f64 = 0.7;

const DIRECTIONS: [Direction; 2] = [Direction::Down, Direction::Up];

/// A way to split the box in two.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    pub column: ColumnId,
    kind: Kind,
    /// For the lower and the upper child: the column's limits, what its pseudocost is multiplied by, the gain that
    /// this promises, and a certified bound, where strong branching has found one.
    parts: [Interval; 2],
    units: [f64; 2],
    gains: [f64; 2],
    bounds: [f64; 2],
}

impl Split {
    pub fn spatial(column: ColumnId, parts: [Interval; 2], blame: f64) -> Self {
        Self { column, kind: Kind::Spatial, parts, units: [blame; 2], gains: [0.0; 2], bounds: [f64::NEG_INFINITY; 2] }
    }

    /// Between a whole number and the next, with nothing to learn from it.
    pub fn above(column: ColumnId, level: f64) -> Self {
        Self::spatial(column, [Interval::at_most(level), Interval::at_least(level + 1.0)], 0.0)
    }

    fn of_fraction(column: ColumnId, value: f64) -> Self {
        Self {
            kind: Kind::Fractional,
            units: [value - value.floor(), value.ceil() - value],
            ..Self::above(column, value.floor())
        }
    }

    fn branching(&self, direction: Direction, parent_objective: f64) -> Branching {
        Branching {
            column: self.column,
            direction,
            kind: self.kind,
            units: self.units[direction as usize],
            parent_objective,
        }
    }

    /// The product rule. `floor` keeps a child that gains nothing from hiding what the other gains.
    fn score(&self, floor: f64) -> f64 {
        let lift = |child: usize| self.gains[child] + floor * self.units[child].min(1.0);
        let blended = |child: usize| OWN_GAIN * lift(child) + SIBLING_GAIN * lift(1 - child);
        if self.kind == Kind::Fractional { lift(0) * lift(1) } else { blended(0) * blended(1) }
    }

    /// The child to take first, and the other.
    pub fn children(self, sub: &mut Subproblem) -> [Child<WarmStart>; 2] {
        let mut children = sub.node.children(self.column, self.parts, || {
            let start = sub.outer.warm_start();
            let bytes = start.bytes();
            (start, bytes)
        });
        let objective = sub.lifted.objective_at(&sub.point);
        for (child, direction) in children.iter_mut().zip(DIRECTIONS) {
            child.branching = Some(self.branching(direction, objective)).filter(|branching| branching.units > 0.0);
            child.bound = child.bound.max(self.bounds[direction as usize]);
        }
        let is_reversed =
            if self.kind == Kind::Fractional { self.units[1] < TOO_FAR_UP } else { self.gains[1] <= self.gains[0] };
        if is_reversed {
            children.reverse();
        }
        children
    }
}

pub enum Choice {
    Split(Split),
    /// Strong branching closed a child, so the box has shrunk to the other.
    Tightened,
    None,
}

#[derive(Clone)]
pub struct Brancher {
    prices: Prices,
}

impl Brancher {
    pub fn new(lifted: &Lifted) -> Self {
        Self { prices: Prices::new(lifted) }
    }

    /// Learns from a node's LP, and from what the branching that made the node has gained.
    pub fn learn(&mut self, sub: &mut Subproblem, made_by: Option<Branching>, relaxed: &Step<LpEnd>) {
        let objective = match relaxed {
            Break(Halt::Closed) => sub.node.bound,
            Continue(LpEnd::Optimum) => sub.lp_objective(),
            _ => return,
        };
        if sub.node.bound.is_finite() && sub.is_nonlinear() {
            self.prices.remember(&sub.outer.lp);
        }
        Self::note_gain(sub, made_by, objective);
        if let Some(Branching { kind, parent_objective, .. }) = made_by {
            let gap = sub.goal.cutoff() - parent_objective;
            let is_idle = gap.is_finite() && objective - parent_objective < IDLE_GAIN * gap;
            sub.node.idle_splits = if is_idle { sub.node.idle_splits + u32::from(kind == Kind::Spatial) } else { 0 };
        }
    }

    /// Teaches the pseudocosts what a child's objective came to.
    pub fn note_gain(sub: &Subproblem, branching: Option<Branching>, objective: f64) {
        if let Some(branching) = branching {
            sub.search.pseudocosts.record(branching, objective.min(sub.goal.cutoff()) - branching.parent_objective);
        }
    }

    pub fn choose(&self, sub: &mut Subproblem, rigour: Rigour) -> Step<Choice> {
        if let Choice::Split(split) = edges::leave(sub)? {
            return Continue(Choice::Split(split));
        }
        let tolerance = if rigour == Rigour::Usual { WHOLE } else { 0.0 };
        let fraction =
            |column: ColumnId| Split::of_fraction(column, sub.domain[column].clamp(sub.point[column.index()]));
        let mut splits: Vec<Split> = sub.fractional(&sub.point, tolerance).map(fraction).collect();
        let has_fractions = !splits.is_empty();
        // Until there is a point, integers come first: that is the shortest way to one.
        if !has_fractions || sub.goal.value().is_finite() {
            splits.extend(self.prices.candidates(sub, rigour));
        }
        for split in &mut splits {
            split.gains = DIRECTIONS
                .map(|to| sub.search.pseudocosts.rate(split.column, split.kind, to) * split.units[to as usize]);
        }
        if has_fractions {
            let least = DECISIVE * (sub.goal.cutoff() - sub.lp_objective());
            splits.retain(|split| split.kind == Kind::Fractional || split.gains[0] + split.gains[1] >= least);
        }
        let mean = splits.iter().map(|split| split.gains[0] + split.gains[1]).sum::<f64>() / splits.len() as f64;
        let floor = (GAIN_FLOOR * mean).max(LEAST_GAIN);
        splits.sort_by(|a, b| b.score(floor).total_cmp(&a.score(floor)));
        match splits[..] {
            [] => Continue(Choice::None),
            [only] => Continue(Choice::Split(only)),
            _ => branch_strongly(sub, &splits, floor),
        }
    }
}

/// Whether a candidate's pseudocosts are not yet to be trusted, and the budget allows a trial.
fn deserves_trial(sub: &Subproblem, split: &Split) -> bool {
    let allowance = sub.goal.strategy.strong_branching_work;
    let affords = |allowance, share| sub.ledger.affords(&STRONG_BRANCHING, Budget { allowance, share });
    let needed = match split.kind {
        Kind::Spatial if sub.node.idle_splits >= IDLE_SPLITS => u32::MAX,
        _ if !affords(allowance / REPEATED_TRIALS_PART, REPEATED_TRIALS_SHARE) => 1,
        Kind::Spatial => RELIABLE_SPATIAL,
        Kind::Fractional => RELIABLE_FRACTIONAL,
    };
    sub.search.pseudocosts.trials(split.column, split.kind) < needed
        && affords(allowance, TRIALS_SHARE)
        && !sub.goal.settings.deadline.passed()
}

/// Strong branching: solves the children of the candidates that deserve it, the most promising first.
fn branch_strongly(sub: &mut Subproblem, splits: &[Split], floor: f64) -> Step<Choice> {
    let (objective, rows) = (sub.lifted.objective_at(&sub.point), sub.outer.lp.row_count());
    let (mut best, mut is_saved, mut fruitless) = (None::<Split>, false, 0);
    for mut split in splits.iter().copied() {
        if deserves_trial(sub, &split) {
            if !std::mem::replace(&mut is_saved, true) {
                sub.propagated()?;
                sub.outer.lp.checkpoint();
            }
            let clock = sub.ledger.start();
            for direction in DIRECTIONS {
                let (bound, reached) = try_child(sub, &split, direction, rows);
                Brancher::note_gain(sub, Some(split.branching(direction, objective)), reached);
                split.bounds[direction as usize] = bound;
                split.gains[direction as usize] = (reached - objective).max(0.0);
            }
            let closed = split.bounds.iter().position(|&bound| bound >= sub.goal.closing_bound());
            sub.ledger.record(&STRONG_BRANCHING, clock, 0, closed.is_some().into());
            sub.raise_bound(split.bounds[0].min(split.bounds[1]), "strong branching")?;
            if let Some(closed) = closed {
                sub.node.cut_away = sub.node.cut_away.min(split.bounds[closed]);
                let outcome = sub.decide(split.column, split.parts[1 - closed], Reason::StrongBranching);
                sub.survives(outcome)?;
                return Continue(Choice::Tightened);
            }
        }
        if best.is_none_or(|best| split.score(floor) > best.score(floor)) {
            (best, fruitless) = (Some(split), 0);
        } else if fruitless == LOOKAHEAD {
            break;
        } else {
            fruitless += 1;
        }
    }
    Continue(best.map_or(Choice::None, Choice::Split))
}

/// A child's certified bound and its estimated objective. The box and the LP's first `rows` are put back afterwards.
fn try_child(sub: &mut Subproblem, split: &Split, direction: Direction, rows: usize) -> (f64, f64) {
    let mark = sub.domain.mark();
    let reached = sub.assume(split.column, split.parts[direction as usize]).and_then(|()| sub.propagate());
    let mut solved = reached.map_or(Solved::Closed(f64::INFINITY), |()| sub.solve_lp(PIVOTS_IN_A_TRIAL));
    if split.kind == Kind::Spatial && matches!(solved, Solved::Optimum(_)) {
        let point = sub.outer.lp.values().to_vec();
        if sub.cut_terms(&point, TERM_USUAL) > 0 {
            solved = sub.solve_lp(PIVOTS_IN_A_TRIAL);
        }
    }
    let result = match solved {
        Solved::Closed(bound) => (bound, bound),
        Solved::Optimum(bound) | Solved::Unfinished(bound) => (bound, sub.lp_objective()),
        Solved::Unbounded => (f64::NEG_INFINITY, f64::NEG_INFINITY),
    };
    if matches!(solved, Solved::Optimum(_)) && sub.fractional(sub.outer.lp.values(), WHOLE).next().is_none() {
        points::offer_lp_optimum(sub);
    }
    sub.domain.undo(mark);
    sub.outer.truncate(rows);
    sub.outer.set_box(sub.lifted, &mut sub.domain);
    sub.outer.lp.rollback();
    result
}
