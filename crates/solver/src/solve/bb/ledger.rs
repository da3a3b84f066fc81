//! What each activity has cost and yielded. Budgets go by counted work, never by the clock, so a run repeats exactly.

use std::time::Instant;

use super::strategy::Budget;
use crate::problem::Statistic;

macro_rules! activities {
    ($($variant:ident = ($name:literal, $unit:literal),)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Activity { $($variant),* }

        const LABELS: &[(&str, &str)] = &[$(($name, $unit)),*];
    };
}

activities! {
    Presolve = ("presolve", "variables removed"),
    Lifting = ("lifting", "terms"),
    Probing = ("probing", "implications"),
    Propagation = ("propagation", "nodes closed"),
    Simplex = ("simplex", "pivots"),
    BoundsByLp = ("bounds by LP", "bounds"),
    Envelopes = ("envelopes and tangents", "cuts"),
    RowProducts = ("RLT", "cuts"),
    Moments = ("moment cuts", "cuts"),
    Cycles = ("odd cycles", "cuts"),
    IntegerCuts = ("integer cuts", "cuts"),
    Gomory = ("  gomory", "cuts"),
    MixedIntegerRounding = ("  mixed-integer rounding", "cuts"),
    Cover = ("  cover", "cuts"),
    ZeroHalf = ("  zero-half", "cuts"),
    ImpliedBound = ("  implied bound", "cuts"),
    Clique = ("  clique", "cuts"),
    StrongBranching = ("strong branching", "bounds"),
    Settling = ("settling integers and conditions", "better points"),
    Zooms = ("searches of one node", "nodes closed"),
    Parts = ("independent parts", "solved"),
    Jumps = ("jumps in the tree", "nodes"),
    RelaxedPoints = ("points of the relaxation", "better points"),
    Mending = ("points that nearly hold", "better points"),
    LocalSolves = ("local solves", "better points"),
    Diving = ("diving", "better points"),
    LocalDiving = ("diving by local solves", "better points"),
    Neighbourhoods = ("neighbourhood searches", "better points"),
}

/// One unit of work is roughly ten nanoseconds.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    seconds: f64,
    pub calls: u64,
    pub effect: u64,
    pub work: u64,
}

#[derive(Clone)]
pub struct Ledger {
    entries: [Entry; LABELS.len()],
    work: u64,
}

impl Default for Ledger {
    fn default() -> Self {
        Self { entries: [Entry::default(); LABELS.len()], work: 0 }
    }
}

/// The moment at which an activity began.
#[derive(Clone, Copy)]
pub struct Clock {
    time: Instant,
    work: u64,
}

impl Ledger {
    pub fn start(&self) -> Clock {
        Clock { time: Instant::now(), work: self.work }
    }

    /// Books one call: its own `work`, and that of the activities which it called since `clock`.
    pub fn record(&mut self, activity: Activity, clock: Clock, work: u64, effect: u64) {
        self.work += work;
        let entry = &mut self.entries[activity as usize];
        entry.seconds += clock.time.elapsed().as_secs_f64();
        entry.calls += 1;
        entry.effect += effect;
        entry.work += self.work - clock.work;
    }

    /// Books an effect whose cost another activity bears.
    pub fn count(&mut self, activity: Activity) {
        self.entries[activity as usize].effect += 1;
    }

    pub fn entry(&self, activity: Activity) -> Entry {
        self.entries[activity as usize]
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    /// Whether an activity is within its budget.
    pub fn affords(&self, activity: Activity, Budget { allowance, share }: Budget) -> bool {
        let spent = self.entry(activity).work;
        spent as f64 <= allowance as f64 + share * self.work.saturating_sub(spent) as f64
    }

    pub fn absorb(&mut self, other: &Self) {
        self.work += other.work;
        for (entry, other) in self.entries.iter_mut().zip(&other.entries) {
            entry.seconds += other.seconds;
            entry.calls += other.calls;
            entry.effect += other.effect;
            entry.work += other.work;
        }
    }

    pub fn statistics(&self) -> Vec<Statistic> {
        let used = self.entries.iter().zip(LABELS).filter(|(entry, _)| entry.calls + entry.effect > 0);
        used.map(|(&Entry { seconds, calls, effect, .. }, &(name, unit))| Statistic {
            name,
            seconds,
            calls,
            effect,
            unit,
        })
        .chain([Statistic { name: "counted work", seconds: 0.0, calls: 0, effect: self.work, unit: "units" }])
        .collect()
    }
}
