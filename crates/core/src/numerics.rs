//! Every tolerance on which an answer rests, by its meaning.
//!
//! A *size* is the sum of the magnitudes of the terms behind a number. A *slope* is how far the number moves when each
//! continuous variable moves by one. Both grow with a row's units, so a share of either is the same in any units.
//!
//! The few absolute figures apply after presolve has scaled the problem. They only ever spare a box that a sharper
//! test would close, or choose what to try next, so they cost time or a proof and never the truth.

/// One rounding changes a number by at most half this share.
pub const EPSILON: f64 = f64::EPSILON;
/// Below this size every whole number is a float.
pub const LARGEST_WHOLE: f64 = (1u64 << 53) as f64;

// Rounding.

/// Below this size a product's rounding error may itself underflow.
pub const UNDERFLOW: f64 = 1e-290;
/// A number in a model may be off by this share, for being a decimal and for a few operations on it.
pub const DATA_ERROR: f64 = 2.0 * EPSILON;
/// An elementary function may be off by this share: more than the platform libraries document.
pub const LIBRARY_ERROR: f64 = 4.0 * EPSILON;
/// A sum that cancels to this share of its terms is zero.
pub const CANCELLED: f64 = 4.0 * EPSILON;

/// Whether a number is whole or has few binary digits, as 0.375 has, and so is what its author meant.
pub fn is_exact(number: f64) -> bool {
    const LAST_DIGITS: u64 = (1 << 24) - 1;
    number.to_bits() & LAST_DIGITS == 0 || (number.abs() < LARGEST_WHOLE && number.fract() == 0.0)
}

/// How far a number may lie from the one that its author meant.
pub fn data_error(number: f64) -> f64 {
    if is_exact(number) { 0.0 } else { DATA_ERROR * number.abs() }
}

// The check of a point.

/// How far a row may miss its side beyond its rounding: a share of its size, but no more than one of its slope.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub of_size: f64,
    pub of_slope: f64,
}

impl Tolerance {
    /// What the last digits of a point explain. Every point is mended towards this.
    pub const SHARP: Self = Self { of_size: 1e-13, of_slope: 1e-9 };
    /// What a point may keep where mending gets no further.
    pub const PROMISED: Self = Self { of_size: 1e-9, of_slope: 1e-6 };

    pub fn at(self, size: f64, slope: f64) -> f64 {
        (self.of_size * size).min(self.of_slope * slope)
    }
}

/// A value of which more than this share is rounding tells nothing.
pub const MOST_NOISE: f64 = 1e-6;
/// A violation is taken to move other numbers by up to this many times its own share.
pub const LEVERAGE: f64 = 100.0;
/// A point that misses its rows by no more than this share of their size or slope nearly holds.
pub const NEARLY: f64 = 1e-4;
/// A value this near to a bound or to zero may be meant to lie there. The second is for squares, which hide more.
pub const DUST: f64 = 1e-8;
pub const COARSE_DUST: f64 = 1e-3;
/// A value that `fix` holds, or that a report shows, is on a bound or a whole number if it is this near.
pub const ON_THE_MARK: f64 = 1e-6;

// Conditions, `floor` and `ceil`.

/// An argument that misses a jump by less than this share of its size is on it.
pub const ON_A_JUMP: f64 = 64.0 * EPSILON;
/// A point that has to stay below a jump is put this share of the argument's size away from it.
pub const CLEAR_OF_A_JUMP: f64 = 1e-11;

// The gap.

pub const DEFAULT_GAP: f64 = 1e-4;
/// No smaller relative gap can be asked of continuous variables.
pub const LEAST_GAP: f64 = 1e-9;
/// The share of the objective's terms by which a bound's own rounding margins fall short.
pub const BOUND_MARGIN: f64 = 16.0 * EPSILON;
/// A search first aims at this share of the gap that rounding allows.
pub const ROUNDING_AIMED_AT: f64 = 1e-3;
/// An objective is zero if it is below this share of what it changes by when its variables double.
pub const ZERO_OBJECTIVE: f64 = 1e-10;
/// The gap at a zero objective, as a share of the objective's unit.
pub const GAP_AT_ZERO: f64 = 1e-8;
/// An objective near zero is mostly rounding if its error passes this share of its unit.
pub const NOISE_AT_ZERO: f64 = 1e-4;
/// A node is closed within this share of the gap, so that the result is within all of it after rounding.
pub const GAP_USED: f64 = 0.99;
/// Mending or tidying a point is free if it costs no more than this share of the gap.
pub const GAP_FOR_MENDING: f64 = 0.01;
/// Near a tangency, the last digits of a point move the objective by this share, and so may take it past a bound.
pub const PAST_THE_BOUND: f64 = 1e-5;

// Proofs from multipliers.

/// Infeasibility must exceed this share of the terms that prove it, since the data were rounded too.
pub const REFUTATION_MARGIN: f64 = 1e-14;
/// The same for an outside back end, whose multipliers come with rounded cones.
pub const OUTSIDE_REFUTATION_MARGIN: f64 = 1e-12;
/// Along a ray, a row whose terms cancel to this share stays as it is.
pub const RAY_ROUNDING: f64 = 1e-14;

/// The most that rounding leaves of a reduced cost that is zero: a sum of `terms` products, of this size.
pub fn reduced_cost_error(terms: usize, size: f64) -> f64 {
    EPSILON * (terms + 2) as f64 * size
}

// Propagation, on the scaled problem.

/// Bounds that cross by less than this, relative to their size or to one, may owe that to rounding in the data.
pub const CROSSING: f64 = 1e-9;
/// A row is broken only if it misses by this much, plus [`RELATIVE_MISS`] of its size.
pub const MISS: f64 = 1e-7;
pub const RELATIVE_MISS: f64 = 1e-11;
/// Rounding that a row has gathered is within the margins above while it stays below this.
pub const COVERED_ROUNDING: f64 = 1e-10;
/// A value this near to a whole number is not rounded past it, nor branched on while anything else helps.
pub const WHOLE: f64 = 1e-6;
/// The same for an interior-point method's values, which keep away from their bounds.
pub const ROUGHLY_WHOLE: f64 = 1e-4;

// Relaxations, on the scaled problem.

/// By how much an LP's solution may break a row: as a rule, and where a node cannot be settled otherwise.
pub const LP_USUAL: f64 = 1e-7;
pub const LP_FINE: f64 = 1e-9;
/// By what share a column may miss its term: in a dive, at a fractional point, at a whole one, and at the finest.
pub const TERM_IN_A_DIVE: f64 = 1e-4;
pub const TERM_ROUGH: f64 = 1e-5;
pub const TERM_USUAL: f64 = 1e-6;
pub const TERM_FINE: f64 = 3e-9;
/// A range is not split if it is this narrow beside its size, nor an open one beyond the second figure.
pub const NARROWEST: f64 = 1e-11;
pub const FARTHEST_SPLIT: f64 = 1e12;
/// A known optimum is given to a few digits, so a step may miss it by this share.
pub const KNOWN_POINT_SLACK: f64 = 1e-5;

// Duals.

/// A row, a bound or a kink binds if the point is within this share of it.
pub const BINDING: f64 = 1e-7;
