//! The one tree: the open nodes, the bound over all of them, which to take next, and when to stop.
//!
//! What is done at a node is the business of a [`Bounder`]. Each thread has one, and they share the tree.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::{Child, Ending, Goal, Halt, Kind, Node, Outcome, Verdict};
use crate::problem::{Origin, Stop};

/// The open nodes may take this much memory unless the settings say otherwise: 4 GiB, or half of all addresses.
const DEFAULT_MEMORY: usize = if usize::BITS > 32 { (4u64 << 30) as usize } else { usize::MAX / 2 };
/// With this share of their memory in use, the open nodes are searched for depth, and new ones keep no start.
const CROWDED: f64 = 0.1;
/// Without a gap to go by, a plunge through spatial splits ends after this many nodes.
const BLIND_PLUNGE: u32 = 20;
/// Once a node is given up for want of a bound, no proof is likely. So many more nodes still look for points, or so
/// much work for each column, since the LPs of far boxes can be slow.
const NODES_WITHOUT_HOPE: u64 = 5000;
const WORK_WITHOUT_HOPE: u64 = 3_000_000;
/// After this much work, a search settles for the gap that rounding allows.
const WORK_BELOW_ROUNDING: u64 = 5_000_000;
/// Freeing more open nodes than this would noticeably delay the result.
const FREED_IN_PLACE: usize = 10_000;

/// A box goes in; a bound and a split come out, and points go to the record.
pub trait Bounder {
    /// What a node leaves its children to begin from.
    type Start: Send + Sync + 'static;

    fn solve(&mut self, child: &Child<Self::Start>, arrival: Arrival) -> Verdict<Self::Start>;

    /// The node last solved.
    fn node(&mut self) -> &mut Node;

    fn work(&self) -> u64;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// From its parent, which was solved last.
    Plunge,
    Jump,
}

/// One thread's place in the tree.
pub struct Walker<Start> {
    index: usize,
    /// The child to plunge into, and the nodes since the last jump.
    next: Option<Child<Start>>,
    plunged: u32,
}

impl<Start> Walker<Start> {
    pub fn new(index: usize) -> Self {
        Self { index, next: None, plunged: 0 }
    }
}

/// A key that orders bounds as the numbers are ordered, and puts the newest first among equals.
fn rank(bound: f64, serial: u64) -> (u64, Reverse<u64>) {
    (if bound.is_sign_negative() { !bound.to_bits() } else { bound.to_bits() | 1 << 63 }, Reverse(serial))
}

struct Frontier<Start> {
    open: BTreeMap<(u64, Reverse<u64>), Child<Start>>,
    /// How many nodes have been queued, and the memory of those that still are.
    made: u64,
    bytes: usize,
    /// For each walker, the bound of the node that it holds.
    held: Vec<Option<f64>>,
    /// The least bound of the nodes that were closed within the gap, or given up.
    closed: f64,
    ending: Option<Ending>,
    /// A variable for want of whose bound a node was given up, and how many nodes had been made by then.
    lacks_bound: Option<(Origin, u64)>,
}

impl<Start> Frontier<Start> {
    /// No point that beats the incumbent lies below this.
    fn bound(&self) -> f64 {
        self.held.iter().flatten().fold(self.best_open().min(self.closed), |least, &bound| least.min(bound))
    }

    fn best_open(&self) -> f64 {
        self.open.first_key_value().map_or(f64::INFINITY, |(_, child)| child.bound)
    }

    /// The first reason stands, unless a later one is a finding.
    fn end(&mut self, ending: Ending) {
        if self.ending.is_none() || !matches!(ending, Ending::Stopped(_)) {
            self.ending = Some(ending);
        }
    }

    fn push(&mut self, child: Child<Start>) {
        self.made += 1;
        self.bytes += child.bytes as usize;
        self.open.insert(rank(child.bound, self.made), child);
    }
}

pub struct Tree<'a, Start> {
    goal: Goal<'a>,
    columns: usize,
    frontier: Mutex<Frontier<Start>>,
    changed: Condvar,
}

impl<'a, Start: Send + Sync + 'static> Tree<'a, Start> {
    pub fn new(goal: Goal<'a>, columns: usize, walkers: usize) -> Self {
        let (open, held, closed) = (BTreeMap::new(), vec![None; walkers], f64::INFINITY);
        let frontier = Frontier { open, made: 0, bytes: 0, held, closed, ending: None, lacks_bound: None };
        Self { goal, columns, frontier: Mutex::new(frontier), changed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, Frontier<Start>> {
        self.frontier.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Solves nodes until none is left, the search ends, or the bounder has done this much work.
    pub fn walk(&self, walker: &mut Walker<Start>, bounder: &mut impl Bounder<Start = Start>, work: u64) {
        let _guard = EndOnPanic(self);
        while bounder.work() < work {
            let plunge = walker.next.take().map(|child| (child, Arrival::Plunge));
            let Some((child, arrival)) = plunge.or_else(|| Some((self.take(walker.index)?, Arrival::Jump))) else {
                return;
            };
            walker.plunged = if arrival == Arrival::Plunge { walker.plunged + 1 } else { 0 };
            bounder.node().enter(&child);
            let verdict = bounder.solve(&child, arrival);
            self.file(verdict, walker, bounder);
        }
    }

    pub fn has_open_nodes(&self) -> bool {
        self.lock().best_open() < self.goal.closing_bound()
    }

    /// The best open node that is still of use. Waits while other walkers may yet make one.
    fn take(&self, walker: usize) -> Option<Child<Start>> {
        let mut frontier = self.lock();
        frontier.held[walker] = None;
        while frontier.ending.is_none() {
            if frontier.best_open() < self.goal.closing_bound()
                && let Some((_, child)) = frontier.open.pop_first()
            {
                frontier.bytes -= child.bytes as usize;
                frontier.held[walker] = Some(child.bound);
                return Some(child);
            } else if frontier.held.iter().all(Option::is_none) {
                break;
            }
            frontier = self.changed.wait(frontier).unwrap_or_else(PoisonError::into_inner);
        }
        self.changed.notify_all();
        None
    }

    /// Files the verdict on the bounder's node, and gives the walker a child to plunge into, if one is worth it.
    pub fn file(&self, verdict: Verdict<Start>, walker: &mut Walker<Start>, bounder: &mut impl Bounder<Start = Start>) {
        let (work, node, mut frontier) = (bounder.work(), bounder.node(), self.lock());
        frontier.closed = frontier.closed.min(node.cut_away);
        if verdict.is_break() {
            frontier.closed = frontier.closed.min(node.bound);
        }
        match verdict {
            Break(Halt::Closed) => {}
            Break(Halt::GivenUp(lacks)) => {
                frontier.lacks_bound = frontier.lacks_bound.or(lacks.zip(Some(frontier.made)))
            }
            Break(Halt::Ended(ending)) => frontier.end(ending),
            Continue([first, second]) => {
                frontier.push(second);
                walker.next = Some(first);
            }
        }
        // The root is held by no walker, and has no bound until it is filed.
        frontier.held[walker.index].get_or_insert(f64::NEG_INFINITY);
        if let Some(stop) = self.limit_reached(&frontier, work) {
            frontier.end(Ending::Stopped(stop));
        }
        if let Some(child) = walker.next.take_if(|child| !self.is_worth_a_plunge(child, &frontier, walker.plunged)) {
            frontier.push(child);
        }
        frontier.held[walker.index] = walker.next.as_ref().map(|child| child.bound);
        node.saves_memory = self.is_crowded(&frontier);
        let (bound, is_awaited) = (frontier.bound(), frontier.held.len() > 1 && frontier.held.contains(&None));
        drop(frontier);
        if is_awaited {
            self.changed.notify_all();
        }
        self.goal.record.count_nodes(self.goal.is_main().into());
        self.goal.publish(bound);
    }

    /// A child costs less than a jump, and leads to points; but one far above the best bound may never be needed.
    fn is_worth_a_plunge(&self, child: &Child<Start>, frontier: &Frontier<Start>, plunged: u32) -> bool {
        let (best, closing) = (frontier.best_open(), self.goal.closing_bound());
        match () {
            () if frontier.ending.is_some() => false,
            // Plunging to the bottom closes nodes as fast as it makes them.
            () if child.bound <= best || self.is_crowded(frontier) => child.bound < closing,
            () if closing.is_finite() && best.is_finite() => {
                child.bound <= best + self.goal.strategy.plunge_share * (closing - best)
            }
            () => child.branching.is_some_and(|it| it.kind == Kind::Fractional) || plunged < BLIND_PLUNGE,
        }
    }

    fn memory(&self) -> usize {
        self.goal.settings.memory_limit.unwrap_or(DEFAULT_MEMORY)
    }

    fn is_crowded(&self, frontier: &Frontier<Start>) -> bool {
        frontier.bytes as f64 > CROWDED * self.memory() as f64
    }

    fn limit_reached(&self, frontier: &Frontier<Start>, work: u64) -> Option<Stop> {
        let goal @ Goal { record, settings, reduced, slack, .. } = &self.goal;
        let is_near_enough = goal.steps.is_none()
            && work > WORK_BELOW_ROUNDING
            && record.is_closed_by(frontier.bound() * reduced.unit - slack);
        let is_hopeless = frontier.lacks_bound.is_some_and(|(_, made)| {
            frontier.made > 2 * made + NODES_WITHOUT_HOPE || work > WORK_WITHOUT_HOPE * self.columns as u64
        });
        goal.limit_spent(work).or(match () {
            () if is_near_enough => Some(Stop::Numerics),
            () if goal.is_main() && settings.node_limit.is_some_and(|limit| record.nodes() + 1 >= limit) => {
                Some(Stop::NodeLimit)
            }
            () if frontier.bytes > self.memory() => Some(Stop::MemoryLimit),
            () if is_hopeless && frontier.bound() == f64::NEG_INFINITY => Some(Stop::MissingBound),
            () => None,
        })
    }

    pub fn into_outcome(self) -> Outcome {
        let frontier = self.frontier.into_inner().unwrap_or_else(PoisonError::into_inner);
        // A node that was closed past the cutoff holds nothing better than the best point.
        let bound = Some(frontier.bound()).filter(|&bound| bound < self.goal.cutoff()).unwrap_or(f64::INFINITY);
        let Frontier { open, ending, lacks_bound, .. } = frontier;
        if open.len() > FREED_IN_PLACE {
            // A large tree takes most of a second to free, and the time is up by then. A refused thread drops it here.
            let _ = std::thread::Builder::new().spawn(move || drop(open));
        }
        let (ending, lacks_bound) = (ending.unwrap_or(Ending::Exhausted), lacks_bound.map(|(origin, _)| origin));
        Outcome { bound: bound * self.goal.reduced.unit, ending, lacks_bound }
    }
}

/// A walker that panics would hold its node for ever, and the others would wait for it.
struct EndOnPanic<'t, 'a, Start: Send + Sync + 'static>(&'t Tree<'a, Start>);

impl<Start: Send + Sync + 'static> Drop for EndOnPanic<'_, '_, Start> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.lock().end(Ending::Stopped(Stop::Interrupted));
            self.0.changed.notify_all();
        }
    }
}
