//! The open nodes, each stored as its difference from its parent, and the bound over all of them.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::pseudocost::Branching;
use super::search::Ending;
use crate::expr::{Interval, VarId};
use crate::problem::Origin;
use crate::relax::WarmStart;

/// Freeing more open nodes than this would noticeably delay the result.
const FREED_IN_PLACE: usize = 10_000;

/// A tightening that propagation alone would not find again.
pub type Decision = (VarId, Interval);

/// What two siblings share: the way to their parent, what was learnt there, and its basis.
pub struct Fork {
    pub parent: Option<Arc<Path>>,
    /// Left out once the tree is crowded, since it is most of a node's memory.
    pub start: Option<WarmStart>,
}

/// The decisions from the root down to a node.
pub struct Path {
    pub parent: Option<Arc<Path>>,
    pub decisions: Box<[Decision]>,
}

impl Drop for Path {
    /// Unlinks one ancestor at a time, since a long path would overflow the stack.
    fn drop(&mut self) {
        let mut next = self.parent.take();
        while let Some(mut path) = next.and_then(Arc::into_inner) {
            next = path.parent.take();
        }
    }
}

pub struct Node {
    pub fork: Arc<Fork>,
    pub decision: Decision,
    /// How the node was made, if its gain should teach the pseudocosts.
    pub branching: Option<Branching>,
    pub bound: f64,
    pub depth: u32,
    pub idle_splits: u32,
    /// The memory that is charged to it.
    pub bytes: u32,
}

impl Node {
    pub fn decisions(&self) -> impl Iterator<Item = Decision> + '_ {
        let paths = std::iter::successors(self.fork.parent.as_deref(), |path| path.parent.as_deref());
        paths.flat_map(|path| path.decisions.iter().copied()).chain([self.decision])
    }
}

/// A node in the queue. The best bound comes first and, among equals, the newest.
struct Queued {
    node: Node,
    serial: u64,
}

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> Ordering {
        other.node.bound.total_cmp(&self.node.bound).then(self.serial.cmp(&other.serial))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl Eq for Queued {}

pub struct State {
    open: BinaryHeap<Queued>,
    serial: u64,
    pub bytes: usize,
    /// For each worker, the bound of the node that it holds.
    held: Vec<Option<f64>>,
    /// The least bound of the nodes that were closed within the gap, or given up.
    closed: f64,
    pub ending: Option<Ending>,
    /// A variable for want of whose bound a node was given up, and how many nodes had been made by then.
    pub lacks_bound: Option<(Origin, u64)>,
}

impl Drop for State {
    /// A large tree takes most of a second to free, and the time is up by then. A thread that the system refuses drops
    /// its work here.
    fn drop(&mut self) {
        if self.open.len() > FREED_IN_PLACE {
            let open = std::mem::take(&mut self.open);
            let _ = std::thread::Builder::new().spawn(move || drop(open));
        }
    }
}

impl State {
    /// No point that beats the incumbent lies below this.
    pub fn bound(&self) -> f64 {
        self.held.iter().flatten().fold(self.best_open().min(self.closed), |least, &bound| least.min(bound))
    }

    pub fn best_open(&self) -> f64 {
        self.open.peek().map_or(f64::INFINITY, |queued| queued.node.bound)
    }

    pub fn made(&self) -> u64 {
        self.serial
    }

    pub fn close(&mut self, bound: f64) {
        self.closed = self.closed.min(bound);
    }

    pub fn hold(&mut self, worker: usize, bound: Option<f64>) {
        self.held[worker] = bound;
    }
}

pub struct Tree {
    state: Mutex<State>,
    changed: Condvar,
}

impl Tree {
    pub fn new(workers: usize) -> Self {
        let state = State {
            open: BinaryHeap::new(),
            serial: 0,
            bytes: 0,
            held: vec![None; workers],
            closed: f64::INFINITY,
            ending: None,
            lacks_bound: None,
        };
        Self { state: Mutex::new(state), changed: Condvar::new() }
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn push(&self, state: &mut State, node: Node) {
        state.serial += 1;
        state.bytes += node.bytes as usize;
        state.open.push(Queued { node, serial: state.serial });
        if state.held.iter().any(Option::is_none) {
            self.changed.notify_one();
        }
    }

    /// Ends the search for all workers. The first reason stands, unless a later one is a finding.
    pub fn end(&self, state: &mut State, ending: Ending) {
        if state.ending.is_none() || !matches!(ending, Ending::Stopped(_)) {
            state.ending = Some(ending);
        }
        self.changed.notify_all();
    }

    /// The best open node with a bound below `limit`. Waits while other workers may still make one.
    pub fn take(&self, worker: usize, limit: impl Fn() -> f64) -> Option<Node> {
        let mut state = self.lock();
        state.hold(worker, None);
        while state.ending.is_none() {
            if state.best_open() < limit()
                && let Some(Queued { node, .. }) = state.open.pop()
            {
                state.bytes -= node.bytes as usize;
                state.hold(worker, Some(node.bound));
                return Some(node);
            }
            if state.held.iter().all(Option::is_none) {
                break;
            }
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        self.changed.notify_all();
        None
    }
}
