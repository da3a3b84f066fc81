//! Outer approximation in one tree (Quesada and Grossmann, 1992).
//!
//! Each node solves its convex relaxation by tangents, and branches on an integer. A tangent holds everywhere, so the
//! nodes share one LP, and with it the tangents that any of them found.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use super::tangents::Tangents;
use crate::expr::{Interval, VarId};
use crate::problem::{Problem, Stop};
use crate::relax::{Scope, WarmStart};
use crate::solve::rounds::Rounds;
use crate::source::Diagnostic;

/// One branch, and the path above it.
struct Decision {
    column: VarId,
    range: Interval,
    /// How far it moves the column from its value in the parent's LP.
    distance: f64,
    parent: Option<Rc<Decision>>,
}

struct Node {
    bound: f64,
    path: Option<Rc<Decision>>,
    start: Rc<WarmStart>,
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound)
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}

/// The mean gain in the bound for each unit that a column was moved.
#[derive(Clone, Copy, Default)]
struct Gain {
    sum: f64,
    count: f64,
}

struct Tree<'a> {
    problem: &'a Problem,
    tangents: Tangents,
    root_mark: usize,
    /// For each column, downward and upward.
    gains: Vec<[Gain; 2]>,
    all_gains: Gain,
}

pub fn search(problem: &Problem, tangents: Tangents, rounds: &mut Rounds) -> Result<(), Diagnostic> {
    let mut next = Some(Node { bound: rounds.bound(), path: None, start: Rc::new(tangents.outer.warm_start()) });
    let gains = vec![[Gain::default(); 2]; tangents.lifted.columns.len()];
    let mut tree = Tree { problem, root_mark: tangents.domain.mark(), tangents, gains, all_gains: Gain::default() };
    let (mut open, mut leaves) = (BinaryHeap::new(), f64::INFINITY);
    while let Some(node) = next.take().or_else(|| open.pop()) {
        rounds.raise(open.peek().map_or(leaves, |least: &Node| least.bound.min(leaves)).min(node.bound));
        let bytes = open.len() * node.start.bytes();
        if rounds.context.settings.memory_limit.is_some_and(|limit| bytes > limit) {
            rounds.stop(Stop::MemoryLimit);
        }
        if !rounds.begin() {
            return Ok(());
        }
        match tree.process(&node, rounds) {
            Err(bound) => leaves = leaves.min(bound),
            Ok([nearer, farther]) => {
                open.push(farther);
                next = Some(nearer);
            }
        }
    }
    rounds.raise(leaves);
    rounds.stop(Stop::Numerics);
    Ok(())
}

impl Tree<'_> {
    /// The node's children, or its bound if it is a leaf.
    fn process(&mut self, node: &Node, rounds: &mut Rounds) -> Result<[Node; 2], f64> {
        if node.bound >= rounds.cutoff() {
            return Err(node.bound);
        }
        let Tangents { lifted, domain, propagator, outer, .. } = &mut self.tangents;
        domain.undo(self.root_mark);
        let mut path = std::iter::successors(node.path.as_deref(), |decision| decision.parent.as_deref());
        (path.try_for_each(|decision| domain.decide(decision.column, decision.range)))
            .and_then(|()| propagator.run(lifted, domain))
            .map_err(|_| f64::INFINITY)?;
        outer.restore(&node.start, lifted, domain.bounds());
        if !rounds.context.settings.cut_pool {
            outer.drop_cuts();
        }
        let solved = self.tangents.converge(self.problem, rounds, Scope::Local);
        let bound = solved.bound.max(node.bound);
        if let Some(decision) = &node.path {
            self.learn(decision, bound.min(rounds.best_value()) - node.bound);
        }
        if bound >= rounds.cutoff() {
            return Err(bound);
        }
        let (column, value) = self.branching(solved.point.as_deref()).ok_or(bound)?;
        self.tangents.outer.age();
        let start = Rc::new(self.tangents.outer.warm_start());
        let child = |range: Interval| {
            let decision = Decision { column, range, distance: range.distance(value), parent: node.path.clone() };
            Node { bound, path: Some(Rc::new(decision)), start: Rc::clone(&start) }
        };
        let [down, up] = [Interval::at_most(value.floor()), Interval::at_least(value.floor() + 1.0)].map(child);
        Ok(if value - value.floor() < 0.4 { [down, up] } else { [up, down] })
    }

    fn learn(&mut self, decision: &Decision, gain: f64) {
        let own = &mut self.gains[decision.column.index()][usize::from(decision.range.lo.is_finite())];
        for mean in [own, &mut self.all_gains].into_iter().filter(|_| gain.is_finite()) {
            mean.sum += gain / decision.distance;
            mean.count += 1.0;
        }
    }

    /// The fractional column that promises most. Where the LP settled nothing, any integer that is not yet fixed.
    fn branching(&self, point: Option<&[f64]>) -> Option<(VarId, f64)> {
        let typical = if self.all_gains.sum > 0.0 { self.all_gains.sum / self.all_gains.count } else { 1.0 };
        let score = |&(column, value): &(VarId, f64)| {
            let [down, up] =
                self.gains[column.index()].map(|gain| if gain.count > 0.0 { gain.sum / gain.count } else { typical });
            let share = value - value.floor();
            (down * share).max(1e-6 * typical) * (up * (1.0 - share)).max(1e-6 * typical)
        };
        let domain = &self.tangents.domain;
        let fractional =
            point.into_iter().flat_map(|point| self.tangents.fractional(point).map(|id| (id, point[id.index()])));
        let best =
            fractional.filter(|&(id, value)| domain[id].straddles(value)).max_by(|a, b| score(a).total_cmp(&score(b)));
        best.or_else(|| {
            let free = self.tangents.integers().find(|&id| domain[id].is_bounded() && !domain[id].is_point())?;
            Some((free, domain[free].middle().floor() + 0.5))
        })
    }
}
