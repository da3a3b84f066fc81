//! Reliability branching (Achterberg, Koch and Martin, 2005), over fractional and spatial candidates alike.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::ledger::Activity;
use super::node::{Rigour, Step, Verdict};
use super::pseudocost::{Branching, Direction};
use super::strategy::{Budget, Strategy};
use super::tree::{Fork, Node, Path};
use super::worker::{Relaxed, Worker};
use crate::expr::{Interval, VarId};
use crate::numerics::{TERM_USUAL, WHOLE};

/// The bytes of a fork with its path, and of each decision.
const FORK_BYTES: usize = 160;
const DECISION_BYTES: usize = size_of::<super::tree::Decision>();

/// A way to split the box in two.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    pub column: VarId,
    /// The column's limits in the lower and the upper child.
    pub parts: [Interval; 2],
    pub fractional: bool,
    /// What each child's pseudocost is multiplied by.
    pub units: [f64; 2],
    /// Certified bounds of the children, where strong branching found them.
    pub bounds: [f64; 2],
    pub gains: [f64; 2],
}

impl Split {
    pub fn spatial(column: VarId, parts: [Interval; 2], units: f64) -> Self {
        Self { column, parts, fractional: false, units: [units; 2], bounds: [f64::NEG_INFINITY; 2], gains: [0.0; 2] }
    }

    fn of_fraction(column: VarId, value: f64) -> Self {
        let parts = [Interval::at_most(value.floor()), Interval::at_least(value.ceil())];
        let units = [value - value.floor(), value.ceil() - value];
        Self { fractional: true, units, ..Self::spatial(column, parts, 0.0) }
    }

    fn branching(&self, direction: Direction, parent_objective: f64) -> Branching {
        let (column, fractional) = (self.column, self.fractional);
        Branching { column, direction, fractional, units: self.units[direction as usize], parent_objective }
    }

    /// The product rule. `floor` keeps a child that gains nothing from hiding what the other gains.
    fn score(&self, floor: f64) -> f64 {
        let lift = |child: usize| self.gains[child] + floor * self.units[child].min(1.0);
        let blended = |child: usize| Strategy::OWN_GAIN * lift(child) + Strategy::SIBLING_GAIN * lift(1 - child);
        if self.fractional { lift(0) * lift(1) } else { blended(0) * blended(1) }
    }
}

pub enum Choice {
    Split(Split),
    /// Strong branching closed a child, so the box has shrunk to the other.
    Tightened,
    None,
}

const DIRECTIONS: [Direction; 2] = [Direction::Down, Direction::Up];

impl Worker<'_> {
    /// Teaches the pseudocosts what a child's objective came to.
    pub fn learn(&mut self, branching: Option<Branching>, objective: f64) {
        if let Some(branching) = branching {
            let reached = objective.min(self.search.cutoff());
            self.search.pseudocosts.record(branching, reached - branching.parent_objective);
        }
    }

    /// Counts the spatial splits in a row that have left the LP's objective where it was.
    pub fn count_idle_split(&mut self, Branching { fractional, parent_objective, .. }: Branching) {
        let gap = self.search.cutoff() - parent_objective;
        let is_idle = gap.is_finite() && self.lp_objective() - parent_objective < Strategy::IDLE_GAIN * gap;
        self.idle_splits = if is_idle { self.idle_splits + u32::from(!fractional) } else { 0 };
    }

    pub fn choose_branching(&mut self, rigour: Rigour) -> Step<Choice> {
        let tolerance = if rigour == Rigour::Usual { WHOLE } else { 0.0 };
        let fraction =
            |column: VarId| Split::of_fraction(column, self.domain[column].clamp(self.point[column.index()]));
        let mut splits: Vec<Split> = self.fractional(&self.point, tolerance).map(fraction).collect();
        // Until there is a point, integers come first: that is the shortest way to one.
        if splits.is_empty() || self.search.value().is_finite() {
            splits.extend(self.spatial_candidates(rigour));
        }
        for split in &mut splits {
            split.gains = DIRECTIONS
                .map(|to| self.search.pseudocosts.rate(split.column, split.fractional, to) * split.units[to as usize]);
        }
        if splits.iter().any(|split| split.fractional) {
            let least = Strategy::DECISIVE * (self.search.cutoff() - self.lp_objective());
            splits.retain(|split| split.fractional || split.gains[0] + split.gains[1] >= least);
        }
        let mean = splits.iter().map(|split| split.gains[0] + split.gains[1]).sum::<f64>() / splits.len() as f64;
        let floor = (Strategy::GAIN_FLOOR * mean).max(Strategy::LEAST_GAIN);
        splits.sort_by(|a, b| b.score(floor).total_cmp(&a.score(floor)));
        match splits[..] {
            [] => Continue(Choice::None),
            [only] => Continue(Choice::Split(only)),
            _ => self.try_unreliable(&splits, floor),
        }
    }

    /// Solves the children of the candidates whose pseudocosts are not yet to be trusted.
    fn try_unreliable(&mut self, splits: &[Split], floor: f64) -> Step<Choice> {
        let allowance = self.search.role.strategy().strong_branching_work;
        let unreliable = |worker: &Self, split: &Split| {
            let reliable = if split.fractional { Strategy::RELIABLE_FRACTIONAL } else { Strategy::RELIABLE_SPATIAL };
            let needed = if worker.ledger.affords(
                Activity::StrongBranching,
                Budget { allowance: allowance / 4, share: Strategy::REPEATED_TRIALS_SHARE },
            ) {
                reliable
            } else {
                1
            };
            let is_refuted = !split.fractional && worker.idle_splits >= Strategy::IDLE_SPLITS;
            (is_refuted || worker.search.pseudocosts.trials(split.column, split.fractional) < needed)
                && worker
                    .ledger
                    .affords(Activity::StrongBranching, Budget { allowance, share: Strategy::STRONG_BRANCHING_SHARE })
        };
        let (objective, rows) = (self.search.lifted.objective_at(&self.point), self.outer.lp.row_count());
        let mut best: Option<Split> = None;
        let (mut saved, mut fruitless) = (false, 0);
        for mut split in splits.iter().copied() {
            if unreliable(self, &split) && !self.search.settings.deadline.passed() {
                if !std::mem::replace(&mut saved, true) {
                    self.propagated("reduced costs")?;
                    self.outer.lp.checkpoint();
                }
                let clock = self.ledger.start();
                for direction in DIRECTIONS {
                    let (bound, reached) = self.try_child(&split, direction, rows);
                    self.learn(Some(split.branching(direction, objective)), reached);
                    split.bounds[direction as usize] = bound;
                    split.gains[direction as usize] = (reached - objective).max(0.0);
                }
                let closed = split.bounds.iter().position(|&bound| bound >= self.search.closing_bound());
                self.ledger.record(Activity::StrongBranching, clock, 0, closed.is_some().into());
                self.raise_bound(split.bounds[0].min(split.bounds[1]), "strong branching")?;
                if let Some(closed) = closed {
                    self.search.tree.lock().close(split.bounds[closed]);
                    let outcome = self.decide(split.column, split.parts[1 - closed]);
                    self.survives(outcome, "strong branching")?;
                    return Continue(Choice::Tightened);
                }
            }
            if best.is_none_or(|best| split.score(floor) > best.score(floor)) {
                (best, fruitless) = (Some(split), 0);
            } else if fruitless == Strategy::LOOKAHEAD {
                break;
            } else {
                fruitless += 1;
            }
        }
        Continue(best.map_or(Choice::None, Choice::Split))
    }

    /// A child's certified bound and its estimated objective. The box and the LP are put back afterwards.
    fn try_child(&mut self, split: &Split, direction: Direction, rows: usize) -> (f64, f64) {
        let mark = self.domain.mark();
        let reached = self.domain.decide(split.column, split.parts[direction as usize]).and_then(|()| self.propagate());
        let mut relaxed =
            reached.map_or(Relaxed::Closed(f64::INFINITY), |()| self.solve_lp(Strategy::PIVOTS_IN_A_TRIAL));
        if !split.fractional && matches!(relaxed, Relaxed::Optimum(_)) {
            let point = self.outer.lp.values().to_vec();
            if self.separate_by(Activity::Envelopes, &point, TERM_USUAL, |separator, round| {
                separator.separate_terms(round, false)
            }) > 0
            {
                relaxed = self.solve_lp(Strategy::PIVOTS_IN_A_TRIAL);
            }
        }
        let result = match relaxed {
            Relaxed::Closed(bound) => (bound, bound),
            Relaxed::Optimum(bound) | Relaxed::Unfinished(bound) => (bound, self.lp_objective()),
            Relaxed::Unbounded => (f64::NEG_INFINITY, f64::NEG_INFINITY),
        };
        if matches!(relaxed, Relaxed::Optimum(_)) && self.fractional(self.outer.lp.values(), WHOLE).next().is_none() {
            let point = self.outer.lp.values().to_vec();
            self.offer_if_promising(&point);
        }
        self.domain.undo(mark);
        self.outer.truncate(rows);
        self.outer.set_box(&self.search.lifted, self.domain.bounds());
        self.outer.lp.rollback();
        result
    }

    /// Makes the two children.
    pub fn branch(&mut self, split: Split) -> Verdict {
        let start = (!self.tree_is_crowded).then(|| self.outer.warm_start());
        // After a plunge, one child alone keeps the fork alive, so each is charged for all of it.
        let bytes = size_of::<Node>()
            + start.as_ref().map_or(0, |it| it.bytes())
            + FORK_BYTES
            + DECISION_BYTES * self.decisions.len();
        let path = Path { parent: self.path.take(), decisions: self.decisions.drain(..).collect() };
        let fork = Arc::new(Fork { parent: Some(Arc::new(path)), start });
        let objective = self.search.lifted.objective_at(&self.point);
        let [down, up] = DIRECTIONS.map(|direction| Node {
            fork: Arc::clone(&fork),
            decision: (split.column, split.parts[direction as usize]),
            branching: (split.units[direction as usize] > 0.0).then(|| split.branching(direction, objective)),
            bound: self.bound.max(split.bounds[direction as usize]),
            depth: self.depth + 1,
            idle_splits: self.idle_splits,
            bytes: bytes as u32,
        });
        let upward =
            if split.fractional { split.units[1] < Strategy::TOO_FAR_UP } else { split.gains[1] <= split.gains[0] };
        Verdict::Branched(if upward { [up, down] } else { [down, up] })
    }

    /// Splits a node whose LP gives no guidance, or gives it up if nothing is left to split.
    pub fn branch_blindly(&mut self) -> Step<Verdict> {
        self.propagated("propagation")?;
        self.bound_by_intervals()?;
        self.bound_by_growth()?;
        self.try_last_resorts()?;
        let split = match self.split_of_big_m() {
            Some(split) => Some(split),
            None => {
                let split = self.widest_split();
                self.zoom(split.is_none())?;
                split
            }
        };
        match split {
            Some(split) => Continue(self.branch(split)),
            None => Break(Verdict::GivenUp(self.open_variable())),
        }
    }

    fn bound_by_intervals(&mut self) -> Step {
        let lifted = &self.search.lifted;
        let terms = lifted.objective.iter().map(|&(column, weight)| self.domain[column] * weight);
        self.raise_bound(terms.fold(Interval::point(lifted.offset), |sum, term| sum + term).lo, "intervals")
    }
}
