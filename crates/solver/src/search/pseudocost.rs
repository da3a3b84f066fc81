//! What branching on each column has gained so far, for each unit of what it promised.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use crate::lp::ColumnId;

/// A spatial rate is pulled this far towards the mean. Otherwise a column that gained nothing early on is passed
/// over for good, while the others' ranges are split to no purpose.
const SHRINKAGE: f64 = 0.4;
/// A spatial estimate near zero would turn one lucky gain into a lasting favourite.
const HIGHEST_SPATIAL_RATE: f64 = 10.0;
/// How many samples a column's mean remembers, and the mean of all.
const OWN_MEMORY: u32 = 100;
const OVERALL_MEMORY: u32 = 1000;

/// What a split cuts off: a violated term, or an integer's fractional value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Spatial,
    Fractional,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Down,
    Up,
}

/// How a child was made.
#[derive(Clone, Copy, Debug)]
pub struct Branching {
    pub column: ColumnId,
    pub direction: Direction,
    pub kind: Kind,
    /// The distance to the whole number, or what the violated terms were estimated to cost.
    pub units: f64,
    pub parent_objective: f64,
}

/// A running mean that all workers share. Two updates at once may lose one, which costs no more than a sample.
#[derive(Default)]
struct Mean {
    bits: AtomicU64,
    count: AtomicU32,
}

impl Mean {
    fn count(&self) -> u32 {
        self.count.load(Relaxed)
    }

    fn value(&self) -> Option<f64> {
        (self.count() > 0).then(|| f64::from_bits(self.bits.load(Relaxed)))
    }

    /// Old samples fade, since the boxes that they came from were wider.
    fn add(&self, sample: f64, memory: u32) {
        let (old, count) = (self.value().unwrap_or(0.0), memory.min(self.count() + 1));
        self.bits.store((old + (sample - old) / f64::from(count)).to_bits(), Relaxed);
        self.count.store(count, Relaxed);
    }
}

pub struct Pseudocosts {
    /// By column, then kind, then direction.
    columns: Vec<[[Mean; 2]; 2]>,
    overall: [Mean; 2],
}

impl Pseudocosts {
    pub fn new(columns: usize) -> Self {
        Self { columns: (0..columns).map(|_| Default::default()).collect(), overall: Default::default() }
    }

    pub fn record(&self, Branching { column, direction, kind, units, .. }: Branching, gain: f64) {
        let rate = gain.max(0.0) / units;
        if rate.is_finite() {
            let rate = if kind == Kind::Fractional { rate } else { rate.min(HIGHEST_SPATIAL_RATE) };
            self.columns[column.index()][kind as usize][direction as usize].add(rate, OWN_MEMORY);
            self.overall[kind as usize].add(rate, OVERALL_MEMORY);
        }
    }

    /// The expected gain for each unit.
    pub fn rate(&self, column: ColumnId, kind: Kind, direction: Direction) -> f64 {
        let overall = self.overall[kind as usize].value().unwrap_or(1.0);
        let own = self.columns[column.index()][kind as usize][direction as usize].value().unwrap_or(overall);
        if kind == Kind::Fractional { own } else { own + SHRINKAGE * (overall - own) }
    }

    /// How often the less tried direction was tried.
    pub fn trials(&self, column: ColumnId, kind: Kind) -> u32 {
        let [down, up] = &self.columns[column.index()][kind as usize];
        down.count().min(up.count())
    }
}
