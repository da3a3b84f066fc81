//! What each activity has cost and yielded. Budgets go by counted work, so a run with one thread repeats exactly.
//!
//! One unit of work is roughly ten nanoseconds.

use std::time::Instant;

use crate::problem::Statistic;

/// Something that has a line in `--stats`. It is a `static` beside the code that does it, and known by its address.
#[derive(Debug)]
pub struct Activity {
    pub phase: Phase,
    pub name: &'static str,
    /// What its effect is counted in.
    pub unit: &'static str,
}

impl Activity {
    pub const fn new(phase: Phase, name: &'static str, unit: &'static str) -> Self {
        Self { phase, name, unit }
    }

    pub const fn heuristic(name: &'static str) -> Self {
        Self::new(Phase::Points, name, "better points")
    }
}

/// The order of the lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    Preparation,
    Bounds,
    Cuts,
    IntegerCuts,
    Tree,
    Points,
}

/// An activity may use this much work, plus this share of all other work.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub allowance: u64,
    pub share: f64,
}

impl Budget {
    pub const fn share(share: f64) -> Self {
        Self { allowance: 0, share }
    }

    pub const fn allowance(allowance: u64) -> Self {
        Self { allowance, share: 0.0 }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Entry {
    seconds: f64,
    pub calls: u64,
    pub effect: u64,
    pub work: u64,
}

#[derive(Clone, Default)]
pub struct Ledger {
    entries: Vec<(&'static Activity, Entry)>,
    work: u64,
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
    pub fn record(&mut self, activity: &'static Activity, clock: Clock, work: u64, effect: u64) {
        self.work += work;
        let seconds = clock.time.elapsed().as_secs_f64();
        self.add(activity, Entry { seconds, calls: 1, effect, work: self.work - clock.work });
    }

    /// Books an effect whose cost another activity bears.
    pub fn count(&mut self, activity: &'static Activity) {
        self.add(activity, Entry { effect: 1, ..Entry::default() });
    }

    fn add(&mut self, activity: &'static Activity, more: Entry) {
        let Some(place) = self.place(activity) else { return self.entries.push((activity, more)) };
        let entry = &mut self.entries[place].1;
        entry.seconds += more.seconds;
        entry.calls += more.calls;
        entry.effect += more.effect;
        entry.work += more.work;
    }

    fn place(&self, activity: &'static Activity) -> Option<usize> {
        self.entries.iter().position(|entry| std::ptr::eq(entry.0, activity))
    }

    pub fn entry(&self, activity: &'static Activity) -> Entry {
        self.place(activity).map_or(Entry::default(), |place| self.entries[place].1)
    }

    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn affords(&self, activity: &'static Activity, Budget { allowance, share }: Budget) -> bool {
        let spent = self.entry(activity).work;
        spent as f64 <= allowance as f64 + share * self.work.saturating_sub(spent) as f64
    }

    pub fn absorb(&mut self, other: &Self) {
        self.work += other.work;
        other.entries.iter().for_each(|&(activity, entry)| self.add(activity, entry));
    }

    pub fn into_statistics(mut self) -> impl Iterator<Item = Statistic> {
        // An indented line is a part of the one above it.
        self.entries.sort_by_key(|(activity, _)| (activity.phase, activity.name.starts_with(' ')));
        let lines =
            self.entries.into_iter().map(|(&Activity { name, unit, .. }, Entry { seconds, calls, effect, .. })| {
                Statistic { name, seconds, calls, effect, unit }
            });
        lines.chain([Statistic { name: "counted work", seconds: 0.0, calls: 0, effect: self.work, unit: "units" }])
    }
}
