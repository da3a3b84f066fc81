//! A node of the tree: while it is worked on, and while it waits as its difference from its parent.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::{Branching, Ending};
use crate::expr::Interval;
use crate::lp::ColumnId;
use crate::problem::Origin;

/// The bytes of a fork with its path.
const FORK_BYTES: usize = 160;

/// A tightening that propagation alone would not find again.
pub type Decision = (ColumnId, Interval);

/// How a node ends, if not by branching.
pub enum Halt {
    /// No point of the node beats the incumbent by more than the gap.
    Closed,
    /// The node can neither be closed nor split, perhaps for want of this variable's bound. Its bound stays.
    GivenUp(Option<Origin>),
    /// The whole search ends.
    Ended(Ending),
}

/// A step either lets the node go on, or settles it.
pub type Step<T = ()> = ControlFlow<Halt, T>;

/// The child to take first and the other, unless the node has halted.
pub type Verdict<Start> = Step<[Child<Start>; 2]>;

#[derive(Clone)]
pub struct Node {
    pub depth: u32,
    pub bound: f64,
    /// The least bound of the parts of its box that were cut away within the gap.
    pub cut_away: f64,
    /// The spatial splits in a row, on the way here, that have left the bound where it was.
    pub idle_splits: u32,
    /// Its own decisions, and the way to its parent.
    pub decisions: Vec<Decision>,
    path: Option<Arc<Path>>,
    /// Whether its children keep no start, which is most of their memory.
    pub saves_memory: bool,
}

impl Node {
    pub fn root() -> Self {
        let (bound, cut_away) = (f64::NEG_INFINITY, f64::INFINITY);
        Self { depth: 0, bound, cut_away, idle_splits: 0, decisions: Vec::new(), path: None, saves_memory: false }
    }

    pub fn enter<Start>(&mut self, child: &Child<Start>) {
        (self.depth, self.bound, self.idle_splits) = (child.depth, child.bound, child.idle_splits);
        self.path = Some(Arc::clone(&child.fork.path));
        self.decisions.clear();
        self.decisions.push(child.decision);
    }

    /// The children in which a column lies within each part. `start` makes what they begin from, and says its bytes.
    pub fn children<Start>(
        &mut self,
        column: ColumnId,
        parts: [Interval; 2],
        start: impl FnOnce() -> (Start, usize),
    ) -> [Child<Start>; 2] {
        let (start, start_bytes) = (!self.saves_memory).then(start).unzip();
        // After a plunge, one child alone keeps the fork alive, so each is charged for all of it.
        let bytes =
            size_of::<Child<Start>>() + start_bytes.unwrap_or(0) + FORK_BYTES + size_of_val(&self.decisions[..]);
        let path = Arc::new(Path { parent: self.path.take(), decisions: self.decisions.drain(..).collect() });
        let fork = Arc::new(Fork { path, start });
        parts.map(|part| Child {
            fork: Arc::clone(&fork),
            decision: (column, part),
            branching: None,
            bound: self.bound,
            depth: self.depth + 1,
            idle_splits: self.idle_splits,
            bytes: bytes as u32,
        })
    }
}

pub struct Child<Start> {
    fork: Arc<Fork<Start>>,
    pub decision: Decision,
    /// How it was made, if its gain should teach the pseudocosts.
    pub branching: Option<Branching>,
    pub bound: f64,
    depth: u32,
    idle_splits: u32,
    /// The memory that is charged to it.
    pub bytes: u32,
}

impl<Start> Child<Start> {
    pub fn start(&self) -> Option<&Start> {
        self.fork.start.as_ref()
    }

    /// All that tells its box from the root's.
    pub fn decisions(&self) -> impl Iterator<Item = Decision> + '_ {
        let paths = std::iter::successors(Some(&*self.fork.path), |path| path.parent.as_deref());
        paths.flat_map(|path| path.decisions.iter().copied()).chain([self.decision])
    }
}

/// What two siblings share: the way to their parent, and what they begin from, such as its basis.
struct Fork<Start> {
    path: Arc<Path>,
    start: Option<Start>,
}

/// The decisions from the root down to a node.
struct Path {
    parent: Option<Arc<Path>>,
    decisions: Box<[Decision]>,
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
