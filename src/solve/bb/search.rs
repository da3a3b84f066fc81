//! One search of a reduced problem: the root, then the tree, by one worker or several.

use super::incumbent::Incumbent;
use super::ledger::{Activity, Ledger};
use super::node::Verdict;
use super::pseudocost::Pseudocosts;
use super::root::{Prepared, Root};
use super::tree::{Node, State, Tree};
use super::witness::Witness;
use super::worker::Worker;
use crate::expr::{Interval, VarId};
use crate::presolve::{Empty, Implication, Lifted, Reduced};
use crate::problem::{Origin, Settings, Stop};

/// The open nodes may take this much memory unless the settings say otherwise.
const DEFAULT_MEMORY: usize = 4 << 30;
/// With this share of their memory in use, the search goes for depth, and new nodes keep no basis.
const CROWDED: f64 = 0.1;
/// Once a node is given up for want of a bound, no proof is likely; so many more nodes still look for points.
const NODES_WITHOUT_HOPE: u64 = 5000;
/// Further workers start once the first has done this much work, so that a small tree pays nothing for threads.
const WORK_BEFORE_THREADS: u64 = 500_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Main {
        restarts: u8,
    },
    /// A part of the problem, searched for points alone, with a budget of work.
    Neighbourhood {
        work: u64,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Exhausted,
    Stopped(Stop),
    Unbounded(Vec<(VarId, f64)>),
    /// The named step lost the known optimum.
    Lost(&'static str),
}

pub struct Outcome {
    /// No point that beats the incumbent lies below this.
    pub bound: f64,
    pub ending: Ending,
    pub lacks_bound: Option<Origin>,
}

impl Outcome {
    pub fn exhausted() -> Self {
        Self { bound: f64::INFINITY, ending: Ending::Exhausted, lacks_bound: None }
    }

    pub fn ended(ending: Ending) -> Self {
        Self { bound: f64::NEG_INFINITY, ending, lacks_bound: None }
    }
}

/// What the workers share.
pub struct Search<'a> {
    pub reduced: &'a Reduced,
    pub incumbent: &'a Incumbent<'a>,
    pub settings: &'a Settings,
    pub role: Role,
    pub lifted: Lifted,
    pub implications: Vec<Implication>,
    /// The objective less its offset is always a multiple of this.
    pub step: Option<f64>,
    pub witness: Option<Witness>,
    pub pseudocosts: Pseudocosts,
    pub tree: Tree,
}

pub fn run<'a>(reduced: &'a Reduced, incumbent: &'a Incumbent<'a>, role: Role, ledger: &mut Ledger) -> Outcome {
    let settings = incumbent.settings();
    if let Some(stop) = settings.deadline.reason() {
        return Outcome::ended(Ending::Stopped(stop));
    }
    let Prepared { lifted, implications, step, witness } = match Prepared::new(reduced, incumbent, role, ledger) {
        Ok(prepared) => prepared,
        Err(outcome) => return outcome,
    };
    let workers = if matches!(role, Role::Main { .. }) { settings.threads.max(1) } else { 1 };
    let (pseudocosts, tree) = (Pseudocosts::new(lifted.columns.len()), Tree::new(workers));
    let search = Search { reduced, incumbent, settings, role, lifted, implications, step, witness, pseudocosts, tree };
    let mut worker = Worker::new(&search, std::mem::take(ledger));
    search.tree.lock().hold(0, Some(f64::NEG_INFINITY));
    match worker.solve_root() {
        Root::Solved(verdict) => search.grow(&mut worker, verdict, workers),
        Root::Restart(bounds) => {
            let proved = worker.bound;
            *ledger = worker.ledger;
            return restart(&search, &bounds, proved, ledger);
        }
    }
    let outcome = search.outcome();
    if search.is_main() && !matches!(outcome.ending, Ending::Unbounded(_)) {
        worker.polish(outcome.bound);
    }
    *ledger = worker.ledger;
    outcome
}

/// Starts afresh on the smaller problem that the root has left.
fn restart(search: &Search, bounds: &[Interval], proved: f64, ledger: &mut Ledger) -> Outcome {
    let Role::Main { restarts } = search.role else { return Outcome::ended(Ending::Exhausted) };
    let clock = ledger.start();
    let smaller = search.reduced.restrict(bounds, &search.settings.deadline);
    let removed = smaller.as_ref().map_or(0, |smaller| bounds.len() - smaller.problem.variables.len());
    ledger.record(Activity::Presolve, clock, 0, removed as u64);
    match smaller {
        Ok(smaller) => {
            let outcome = run(&smaller, search.incumbent, Role::Main { restarts: restarts + 1 }, ledger);
            Outcome { bound: outcome.bound.max(proved), ..outcome }
        }
        Err(Empty) => Outcome::exhausted(),
    }
}

impl<'a> Search<'a> {
    pub fn is_main(&self) -> bool {
        matches!(self.role, Role::Main { .. })
    }

    /// Points above this are of no use.
    pub fn cutoff(&self) -> f64 {
        cutoff(self.incumbent.value(), self.step, self.lifted.offset)
    }

    /// A node whose bound reaches this is closed.
    pub fn closing_bound(&self) -> f64 {
        let value = self.incumbent.value();
        // A neighbourhood is searched for a real gain, not for a last digit.
        let gaps = if self.is_main() { 0.99 } else { 3.0 };
        if value.is_finite() { self.cutoff().min(value - gaps * self.settings.allowed_gap(value)) } else { value }
    }

    /// The least value that the objective can take from `bound` upward.
    pub fn rounded_up(&self, bound: f64) -> f64 {
        let Some(step) = self.step.filter(|_| bound.is_finite()) else { return bound };
        bound.max(self.lifted.offset + step * ((bound - self.lifted.offset) / step - 1e-4).ceil())
    }

    fn outcome(&self) -> Outcome {
        let state = self.tree.lock();
        let ending = state.ending.clone().unwrap_or(Ending::Exhausted);
        Outcome { bound: state.bound(), ending, lacks_bound: state.lacks_bound.map(|(origin, _)| origin) }
    }

    fn grow(&'a self, first: &mut Worker<'a>, root: Verdict, workers: usize) {
        let mut next = self.settle(first, root);
        if workers > 1 {
            let enough = first.ledger.work() + WORK_BEFORE_THREADS;
            while first.ledger.work() < enough && self.step_on(first, &mut next) {}
        }
        let others = if self.tree.lock().best_open() < self.closing_bound() { 1..workers } else { 0..0 };
        std::thread::scope(|scope| {
            let spawn = |index| {
                let mut worker = first.sibling(index);
                let work = move || {
                    let mut next = None;
                    while self.step_on(&mut worker, &mut next) {}
                    worker.ledger
                };
                // A thread that the system refuses only makes the search slower.
                std::thread::Builder::new().stack_size(16 << 20).spawn_scoped(scope, work).ok()
            };
            let threads: Vec<_> = others.filter_map(spawn).collect();
            while self.step_on(first, &mut next) {}
            for thread in threads {
                first.ledger.absorb(&thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
        });
    }

    /// Solves one node: the child in `next` if the worker is plunging, or else the best open one.
    fn step_on(&self, worker: &mut Worker, next: &mut Option<Node>) -> bool {
        let verdict = match next.take() {
            Some(child) => worker.descend(&child),
            None => match self.tree.take(worker.index, || self.closing_bound()) {
                Some(node) => worker.jump(&node),
                None => return false,
            },
        };
        *next = self.settle(worker, verdict);
        true
    }

    /// Files a node's verdict in the tree, and returns the child to plunge into, if any.
    fn settle(&self, worker: &mut Worker, verdict: Verdict) -> Option<Node> {
        let mut state = self.tree.lock();
        let mut next = None;
        match verdict {
            Verdict::Closed => state.close(worker.bound),
            Verdict::GivenUp(lacks_bound) => {
                state.close(worker.bound);
                let made = state.made();
                state.lacks_bound = state.lacks_bound.or(lacks_bound.map(|origin| (origin, made)));
            }
            Verdict::Ended(ending) => {
                state.close(worker.bound);
                self.tree.end(&mut state, ending);
            }
            Verdict::Branched([first, second]) => {
                self.tree.push(&mut state, second);
                next = Some(first);
            }
        }
        if let Some(stop) = self.limit_reached(&state, worker) {
            self.tree.end(&mut state, Ending::Stopped(stop));
        }
        if let Some(child) =
            next.take_if(|child| state.ending.is_some() || !self.is_worth_a_plunge(child, &state, worker))
        {
            self.tree.push(&mut state, child);
        }
        state.hold(worker.index, next.as_ref().map(|child| child.bound));
        (worker.tree_bound, worker.tree_is_crowded) = (state.bound(), self.is_crowded(&state));
        drop(state);
        if self.is_main() {
            self.incumbent.count_node();
            self.incumbent.raise_bound(worker.tree_bound);
        }
        next
    }

    /// A child costs less than a jump, and leads to points; but one far above the best bound may never be needed.
    fn is_worth_a_plunge(&self, child: &Node, state: &State, worker: &Worker) -> bool {
        let (best, closing) = (state.best_open(), self.closing_bound());
        if child.bound <= best {
            return child.bound < closing;
        }
        if self.is_crowded(state) {
            // Plunging to the bottom closes nodes as fast as it makes them.
            child.bound < closing
        } else if closing.is_finite() && best.is_finite() {
            child.bound <= best + 0.6 * (closing - best)
        } else {
            child.branching.is_some_and(|branching| branching.fractional) || worker.plunged < 20
        }
    }

    fn memory(&self) -> usize {
        self.settings.memory_limit.unwrap_or(DEFAULT_MEMORY)
    }

    fn is_crowded(&self, state: &State) -> bool {
        state.bytes as f64 > CROWDED * self.memory() as f64
    }

    fn limit_reached(&self, state: &State, worker: &Worker) -> Option<Stop> {
        let spent = match self.role {
            Role::Main { .. } => self.settings.node_limit.is_some_and(|limit| self.incumbent.nodes() + 1 >= limit),
            Role::Neighbourhood { work } => worker.ledger.work() >= work,
        };
        let hopeless = state.lacks_bound.is_some_and(|(_, made)| state.made() > 2 * made + NODES_WITHOUT_HOPE);
        self.settings.deadline.reason().or(match () {
            () if spent => Some(Stop::NodeLimit),
            () if state.bytes > self.memory() => Some(Stop::MemoryLimit),
            () if hopeless && state.bound() == f64::NEG_INFINITY => Some(Stop::MissingBound),
            () => None,
        })
    }
}

/// The largest objective that is still of use beside an incumbent of this `value`.
pub fn cutoff(value: f64, step: Option<f64>, offset: f64) -> f64 {
    let Some(step) = step.filter(|_| value.is_finite()) else { return value };
    let below = ((value - offset - 1e-7 * value.abs().max(1.0)) / step).ceil() - 1.0;
    value.min(offset + step * (below + 1e-3))
}
