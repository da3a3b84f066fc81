//! What the solver needs to know of a function of one variable.

use super::Interval;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Curvature {
    Linear,
    Convex,
    Concave,
    Unknown,
}

impl Curvature {
    pub fn from_claims(convex: bool, concave: bool) -> Self {
        match (convex, concave) {
            (true, true) => Self::Linear,
            (true, false) => Self::Convex,
            (false, true) => Self::Concave,
            (false, false) => Self::Unknown,
        }
    }

    pub fn is_convex(self) -> bool {
        matches!(self, Self::Linear | Self::Convex)
    }

    pub fn is_concave(self) -> bool {
        matches!(self, Self::Linear | Self::Concave)
    }

    pub fn negated(self) -> Self {
        Self::from_claims(self.is_concave(), self.is_convex())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Constant,
    Increasing,
    Decreasing,
    Unknown,
}

/// A function of one variable. Every enclosure speaks of the part of `x` inside the domain.
pub trait Curve {
    /// The closure of the domain's hull.
    fn domain(&self) -> Interval {
        Interval::ALL
    }

    /// The value, or NaN outside the domain.
    fn value(&self, x: f64) -> f64;

    /// The first and second derivatives; at a kink, those of one side.
    fn derivatives(&self, x: f64) -> [f64; 2];

    fn image(&self, x: Interval) -> Interval;

    /// Encloses every difference quotient, so it is unbounded across a jump or a pole.
    fn slope(&self, x: Interval) -> Interval;

    /// Encloses twice every second divided difference, so it is unbounded across a kink.
    fn bend(&self, x: Interval) -> Interval;

    /// Encloses the members of `x` whose value lies in `y`.
    fn preimage(&self, y: Interval, x: Interval) -> Interval;

    /// A pole, jump or kink strictly inside `x`, which is the best place to split it.
    fn break_point(&self, _x: Interval) -> Option<f64> {
        None
    }

    fn curvature(&self, x: Interval) -> Curvature {
        let bend = self.bend(x);
        Curvature::from_claims(bend.lo >= 0.0, bend.hi <= 0.0)
    }

    fn trend(&self, x: Interval) -> Trend {
        let slope = self.slope(x);
        match (slope.lo >= 0.0, slope.hi <= 0.0) {
            (true, true) => Trend::Constant,
            (true, false) => Trend::Increasing,
            (false, true) => Trend::Decreasing,
            (false, false) => Trend::Unknown,
        }
    }
}
