//! What branching on each column has gained so far, for each unit of what it promised.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::strategy::Strategy;
use crate::expr::VarId;

/// A spatial rate is pulled this far towards the mean. Otherwise a column that gained nothing early on is passed
/// over for good, while the others' ranges are split to no purpose.
const SHRINKAGE: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Down,
    Up,
}

/// How a child was made.
#[derive(Clone, Copy, Debug)]
pub struct Branching {
    pub column: VarId,
    pub direction: Direction,
    /// Whether it cuts off a fractional value rather than a violated term.
    pub fractional: bool,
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
    /// By column, then spatial or fractional, then direction.
    columns: Vec<[[Mean; 2]; 2]>,
    overall: [Mean; 2],
}

impl Pseudocosts {
    pub fn new(columns: usize) -> Self {
        Self { columns: (0..columns).map(|_| Default::default()).collect(), overall: Default::default() }
    }

    pub fn record(&self, Branching { column, direction, fractional, units, .. }: Branching, gain: f64) {
        let rate = gain.max(0.0) / units;
        if rate.is_finite() {
            let rate = if fractional { rate } else { rate.min(Strategy::HIGHEST_SPATIAL_RATE) };
            self.columns[column.index()][usize::from(fractional)][direction as usize].add(rate, Strategy::OWN_MEMORY);
            self.overall[usize::from(fractional)].add(rate, Strategy::OVERALL_MEMORY);
        }
    }

    /// The expected gain for each unit.
    pub fn rate(&self, column: VarId, fractional: bool, direction: Direction) -> f64 {
        let overall = self.overall[usize::from(fractional)].value().unwrap_or(1.0);
        let own = self.columns[column.index()][usize::from(fractional)][direction as usize].value().unwrap_or(overall);
        if fractional { own } else { own + SHRINKAGE * (overall - own) }
    }

    /// How often the less tried direction was tried.
    pub fn trials(&self, column: VarId, fractional: bool) -> u32 {
        let [down, up] = &self.columns[column.index()][usize::from(fractional)];
        down.count().min(up.count())
    }
}
