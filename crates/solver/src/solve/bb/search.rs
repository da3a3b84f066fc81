//! One search of a reduced problem: the root, then the tree, by one worker or several.

use super::ledger::{Activity, Ledger};
use super::node::Verdict;
use super::parts::{Rest, solve_smaller};
use super::pseudocost::Pseudocosts;
use super::root::{Prepared, Root};
use super::strategy::Strategy;
use super::tree::{Node, State, Tree};
use super::witness::Witness;
use super::worker::Worker;
use crate::expr::{Interval, VarId};
use crate::numerics::{CANCELLED, GAP_USED, WHOLE};
use crate::presolve::{Empty, Implication, Lifted, Reduced, parts};
use crate::problem::{Origin, Settings, Stop};
use crate::solve::record::Record;

/// The open nodes may take this much memory unless the settings say otherwise: 4 GiB, or half of all addresses.
const DEFAULT_MEMORY: usize = if usize::BITS > 32 { (4u64 << 30) as usize } else { usize::MAX / 2 };
/// A cutoff lies this share of a step above the objective's next value, so that rounding cannot lose that.
const ABOVE_THE_STEP: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Main {
        restarts: u8,
        /// Whether its independent parts may be solved apart.
        may_part: bool,
    },
    /// A part of the problem, searched for points alone, with a budget of work.
    Neighbourhood { work: u64 },
    /// One node of another search, which takes its bound.
    Zoom { depth: u8, work: u64 },
}

impl Role {
    pub fn strategy(self) -> Strategy {
        if matches!(self, Self::Main { .. }) { Strategy::THOROUGH } else { Strategy::QUICK }
    }
}

/// What a search is run for.
#[derive(Clone, Copy)]
pub struct Errand<'a> {
    pub record: &'a Record<'a>,
    pub settings: &'a Settings,
    pub role: Role,
    /// What its bound has to give away to the parts that were solved apart, in the original objective's units.
    pub slack: f64,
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
    /// No point that beats the best one lies below this, in the original objective's units.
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

/// What the workers share. Its values are in the reduced objective's units.
pub struct Search<'a> {
    pub reduced: &'a Reduced,
    pub record: &'a Record<'a>,
    pub settings: &'a Settings,
    pub role: Role,
    slack: f64,
    pub lifted: Lifted,
    pub implications: Vec<Implication>,
    /// The objective less its offset is always a multiple of this.
    pub step: Option<f64>,
    pub witness: Option<Witness>,
    pub pseudocosts: Pseudocosts,
    pub tree: Tree,
}

pub fn run<'a>(reduced: &'a Reduced, errand: Errand<'a>, ledger: &mut Ledger) -> Outcome {
    let Errand { record, settings, role, slack } = errand;
    if let Some(stop) = settings.deadline.reason() {
        return Outcome::ended(Ending::Stopped(stop));
    }
    let Prepared { lifted, implications, step, witness } = match Prepared::new(reduced, errand, ledger) {
        Ok(prepared) => prepared,
        Err(outcome) => return outcome,
    };
    let workers = if matches!(role, Role::Main { .. }) { settings.threads.max(1) } else { 1 };
    let (pseudocosts, tree) = (Pseudocosts::new(lifted.columns.len()), Tree::new(workers));
    let search =
        Search { reduced, record, settings, role, slack, lifted, implications, step, witness, pseudocosts, tree };
    let mut worker = Worker::new(&search, std::mem::take(ledger));
    search.tree.lock().hold(0, Some(f64::NEG_INFINITY));
    let root = worker.solve_root();
    let proved = worker.bound * reduced.unit;
    let elsewhere = match root {
        Root::Restart(ref bounds) => Some(restart(&search, bounds, &mut worker.ledger)),
        Root::Solved(Verdict::Branched(_)) => by_parts(&search, &mut worker, proved),
        Root::Solved(_) => None,
    };
    if let Some(outcome) = elsewhere {
        *ledger = worker.ledger;
        return Outcome { bound: outcome.bound.max(proved), ..outcome };
    }
    if let Root::Solved(verdict) = root {
        search.grow(&mut worker, verdict, workers);
    }
    let outcome = search.outcome();
    if search.is_main() && !matches!(outcome.ending, Ending::Unbounded(_)) {
        worker.polish();
    }
    *ledger = worker.ledger;
    outcome
}

/// Starts afresh on the smaller problem that the root has left.
fn restart(search: &Search, bounds: &[Interval], ledger: &mut Ledger) -> Outcome {
    let Role::Main { restarts, may_part } = search.role else { return Outcome::ended(Ending::Exhausted) };
    let clock = ledger.start();
    let smaller = search.reduced.restrict(bounds, &search.settings.deadline);
    let removed = smaller.as_ref().map_or(0, |smaller| bounds.len() - smaller.problem.variables.len());
    ledger.record(Activity::Presolve, clock, 0, removed as u64);
    match smaller {
        Ok(smaller) => run(&smaller, search.errand(Role::Main { restarts: restarts + 1, may_part }), ledger),
        Err(Empty) => Outcome::exhausted(),
    }
}

/// Solves the problem part by part. `None` if it has but one, or if their gaps add up to more than the whole allows.
fn by_parts(search: &Search, root: &mut Worker, proved: f64) -> Option<Outcome> {
    let (Role::Main { restarts, may_part: true }, record) = (search.role, search.record) else { return None };
    (!parts(&search.reduced.problem).is_empty() && search.limit_spent(&root.ledger).is_none()).then_some(())?;
    let whole = search.reduced.restrict(&search.root_box(root), &search.settings.deadline).ok()?;
    let Ok(rest) = solve_smaller(&whole, proved, record, &mut root.ledger) else { return Some(Outcome::exhausted()) };
    let Rest { reduced, slack } = rest?;
    let errand = Errand { slack, ..search.errand(Role::Main { restarts, may_part: false }) };
    let outcome = run(&reduced, errand, &mut root.ledger);
    let least = outcome.bound.min(record.value());
    let is_spoilt = record.is_closed_by(least) && !record.is_closed_by(least - slack);
    (!is_spoilt).then_some(Outcome { bound: least - slack, ..outcome })
}

impl<'a> Search<'a> {
    pub fn is_main(&self) -> bool {
        matches!(self.role, Role::Main { .. })
    }

    /// For a search that serves this one.
    pub fn errand(&self, role: Role) -> Errand<'a> {
        Errand { record: self.record, settings: self.settings, role, slack: self.slack }
    }

    /// The variables' ranges in which the root's cuts hold.
    pub fn root_box(&self, worker: &Worker) -> Vec<Interval> {
        worker.separator.root()[..self.lifted.variables].to_vec()
    }

    /// The best point's objective, or infinity.
    pub fn value(&self) -> f64 {
        self.record.value() / self.reduced.unit
    }

    /// An objective that moves in steps can be proved exactly, and gets no gap that was not asked for.
    pub fn allowed_gap(&self) -> f64 {
        let gap = if self.step.is_some() { self.record.asked_gap() } else { self.record.aimed_gap() };
        (gap - self.slack.min(0.5 * gap)) / self.reduced.unit
    }

    /// Points above this are of no use.
    pub fn cutoff(&self) -> f64 {
        cutoff(self.value(), self.step, self.lifted.offset)
    }

    /// A node whose bound reaches this is closed.
    pub fn closing_bound(&self) -> f64 {
        let gaps =
            if matches!(self.role, Role::Neighbourhood { .. }) { Strategy::NEIGHBOURHOOD_GAPS } else { GAP_USED };
        self.cutoff().min(self.value() - gaps * self.allowed_gap())
    }

    /// The least value that the objective can take from `bound` upward.
    pub fn rounded_up(&self, bound: f64) -> f64 {
        let Some(step) = self.step.filter(|_| bound.is_finite()) else { return bound };
        let offset = self.lifted.offset;
        bound.max(offset + step * ((bound - offset) / step - doubt(bound, step, offset)).ceil())
    }

    /// Tells the record that no point which beats the best one lies below `bound`.
    pub fn publish(&self, bound: f64) {
        if self.is_main() {
            self.record.raise((bound * self.reduced.unit).min(self.record.value()) - self.slack);
        }
    }

    fn outcome(&self) -> Outcome {
        let state = self.tree.lock();
        let ending = state.ending.clone().unwrap_or(Ending::Exhausted);
        // A node that was closed past the cutoff holds nothing better than the best point.
        let bound = if state.bound() >= self.cutoff() { f64::INFINITY } else { state.bound() * self.reduced.unit };
        Outcome { bound, ending, lacks_bound: state.lacks_bound.map(|(origin, _)| origin) }
    }

    fn grow(&'a self, first: &mut Worker<'a>, root: Verdict, workers: usize) {
        let mut next = self.settle(first, root);
        if workers > 1 {
            let enough = first.ledger.work() + Strategy::WORK_BEFORE_THREADS;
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
        self.record.count_nodes(self.is_main().into());
        self.publish(worker.tree_bound);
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
            child.bound <= best + Strategy::PLUNGE_SHARE * (closing - best)
        } else {
            child.branching.is_some_and(|branching| branching.fractional) || worker.plunged < Strategy::BLIND_PLUNGE
        }
    }

    fn memory(&self) -> usize {
        self.settings.memory_limit.unwrap_or(DEFAULT_MEMORY)
    }

    fn is_crowded(&self, state: &State) -> bool {
        state.bytes as f64 > Strategy::CROWDED * self.memory() as f64
    }

    /// Why the search has to stop now, if its time or its work is spent.
    pub fn limit_spent(&self, ledger: &Ledger) -> Option<Stop> {
        let most = match self.role {
            Role::Main { .. } => self.settings.work_limit,
            Role::Neighbourhood { work } | Role::Zoom { work, .. } => Some(work),
        };
        self.settings.deadline.reason().or(most.filter(|&most| ledger.work() >= most).map(|_| Stop::NodeLimit))
    }

    fn limit_reached(&self, state: &State, worker: &Worker) -> Option<Stop> {
        let spent = self.is_main() && self.settings.node_limit.is_some_and(|limit| self.record.nodes() + 1 >= limit);
        let patience = Strategy::WORK_WITHOUT_HOPE * self.lifted.columns.len() as u64;
        let hopeless = state.lacks_bound.is_some_and(|(_, made)| {
            state.made() > 2 * made + Strategy::NODES_WITHOUT_HOPE || worker.ledger.work() > patience
        });
        let is_near_enough = self.step.is_none()
            && worker.ledger.work() > Strategy::WORK_BELOW_ROUNDING
            && self.record.is_closed_by(state.bound() * self.reduced.unit - self.slack);
        self.limit_spent(&worker.ledger).or(match () {
            () if is_near_enough => Some(Stop::Numerics),
            () if spent => Some(Stop::NodeLimit),
            () if state.bytes > self.memory() => Some(Stop::MemoryLimit),
            () if hopeless && state.bound() == f64::NEG_INFINITY => Some(Stop::MissingBound),
            () => None,
        })
    }
}

/// How many steps rounding may have moved a value by.
fn doubt(value: f64, step: f64, offset: f64) -> f64 {
    WHOLE + CANCELLED * (value.abs() + offset.abs()) / step
}

/// The largest objective that is still of use beside a best point of this `value`.
pub fn cutoff(value: f64, step: Option<f64>, offset: f64) -> f64 {
    let Some(step) = step.filter(|&step| doubt(value, step, offset) < 0.25) else { return value };
    let doubt = doubt(value, step, offset);
    let below = ((value - offset) / step - doubt).ceil() - 1.0;
    value.min(offset + step * (below + doubt + ABOVE_THE_STEP))
}
