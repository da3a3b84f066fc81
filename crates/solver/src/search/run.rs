//! One search of a reduced problem: its root, then a restart, its independent parts, or the tree on each thread.

use std::ops::ControlFlow::{Break, Continue};

use super::parts::{Rest, solve_smaller};
use super::worker::Worker;
use super::{Ending, Goal, Occasion, Outcome, Role, Search, Subproblem, Tree, Verdict, Walker};
use crate::ledger::{Activity, Ledger, Phase};
use crate::presolve::parts;
use crate::separate::WarmStart;

pub static PRESOLVE: Activity = Activity::new(Phase::Preparation, "presolve", "variables removed");

/// The search starts again once the root has fixed this share of the integers.
const RESTART_SHARE: f64 = 0.2;
const MOST_RESTARTS: u8 = 3;
/// Further threads start once the first has done this much work, so that a small tree pays nothing for them.
const WORK_BEFORE_THREADS: u64 = 500_000;
/// As much as the main thread has, since lifting recurses.
const STACK_BYTES: usize = 16 << 20;

/// What a main search has been through.
#[derive(Clone, Copy, Default)]
struct History {
    restarts: u8,
    has_parted: bool,
}

pub fn run(goal: Goal, ledger: &mut Ledger) -> Outcome {
    run_after(History::default(), goal, ledger)
}

fn run_after(history: History, goal: Goal, ledger: &mut Ledger) -> Outcome {
    if let Some(stop) = goal.settings.deadline.reason() {
        return Outcome::ended(Ending::Stopped(stop));
    }
    let search = match Search::prepared(goal, ledger) {
        Ok(search) => search,
        Err(outcome) => return outcome,
    };
    let mut worker = Worker::new(Subproblem::root_of(&search, std::mem::take(ledger)));
    let outcome = from_the_root(history, &mut worker);
    *ledger = worker.sub.ledger;
    outcome
}

fn from_the_root(history: History, worker: &mut Worker) -> Outcome {
    let verdict = match worker.strengthen_root() {
        Continue(()) if is_worth_a_restart(history, &worker.sub) => return restart(history, &mut worker.sub),
        Continue(()) => worker.solve_node(None),
        Break(halt) => Break(halt),
    };
    if let Some(outcome) = verdict.is_continue().then(|| by_parts(history, &mut worker.sub)).flatten() {
        return outcome;
    }
    let outcome = grow(worker, verdict);
    if worker.sub.goal.is_main() && !matches!(outcome.ending, Ending::Unbounded(_)) {
        _ = worker.heuristics.run(Occasion::End, &mut worker.sub);
    }
    outcome
}

fn grow(first: &mut Worker, root: Verdict<WarmStart>) -> Outcome {
    let goal = *first.sub.goal;
    let threads = if goal.is_main() { goal.settings.threads.max(1) } else { 1 };
    let (tree, mut walker) = (Tree::new(goal, first.sub.lifted.columns.len(), threads), Walker::new(0));
    tree.file(root, &mut walker, first);
    tree.walk(&mut walker, first, first.sub.ledger.work() + WORK_BEFORE_THREADS);
    std::thread::scope(|scope| {
        let spawn = |index| {
            let (mut worker, tree) = (first.sibling(index), &tree);
            let work = move || {
                tree.walk(&mut Walker::new(index), &mut worker, u64::MAX);
                worker.sub.ledger
            };
            // A thread that the system refuses only makes the search slower.
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok()
        };
        let others: Vec<_> = (1..threads).filter(|_| tree.has_open_nodes()).filter_map(spawn).collect();
        tree.walk(&mut walker, first, u64::MAX);
        for thread in others {
            first.sub.ledger.absorb(&thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
    });
    tree.into_outcome()
}

fn is_worth_a_restart(history: History, root: &Subproblem) -> bool {
    let fixed = root.search.integer_variables().iter().filter(|&&column| root.domain[column].is_point()).count();
    root.goal.is_main()
        && history.restarts < MOST_RESTARTS
        && fixed as f64 > RESTART_SHARE * root.search.integers.len() as f64
}

/// Starts afresh on the smaller problem that the root has left.
fn restart(history: History, root: &mut Subproblem) -> Outcome {
    let (clock, goal) = (root.ledger.start(), root.goal);
    let Ok(smaller) = goal.reduced.restrict(root.variables_box(), &goal.settings.deadline) else {
        return Outcome::exhausted();
    };
    root.ledger.record(&PRESOLVE, clock, 0, (root.lifted.variables - smaller.problem.variables.len()) as u64);
    let history = History { restarts: history.restarts + 1, ..history };
    let outcome = run_after(history, goal.of_part(&smaller, Role::Main), &mut root.ledger);
    Outcome { bound: outcome.bound.max(root.node.bound * goal.reduced.unit), ..outcome }
}

/// Solves the problem part by part. `None` if it has but one, or if their gaps add up to more than the whole allows.
fn by_parts(history: History, root: &mut Subproblem) -> Option<Outcome> {
    let &goal @ Goal { reduced, record, .. } = root.goal;
    let may_part = goal.is_main() && !history.has_parted && goal.limit_spent(root.ledger.work()).is_none();
    (may_part && !parts(&reduced.problem).is_empty()).then_some(())?;
    let whole = reduced.restrict(root.variables_root(), &goal.settings.deadline).ok()?;
    let proved = root.node.bound * reduced.unit;
    let Ok(rest) = solve_smaller(&whole, proved, record, &mut root.ledger) else { return Some(Outcome::exhausted()) };
    let Rest { reduced, slack } = rest?;
    let goal = Goal { slack, ..goal.of_part(&reduced, Role::Main) };
    let outcome = run_after(History { has_parted: true, ..history }, goal, &mut root.ledger);
    let least = outcome.bound.min(record.value());
    let is_spoilt = record.is_closed_by(least) && !record.is_closed_by(least - slack);
    (!is_spoilt).then_some(Outcome { bound: proved.max(least - slack), ..outcome })
}
