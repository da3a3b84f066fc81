//! A nonlinear relation between columns, and the sides on which it is needed.

use std::ops::BitOr;

use super::{Domain, Empty, Operation, Remedy};
use crate::expr::{Interval, Side, Trend, typed_id};
use crate::lp::ColumnId;

typed_id! {
    /// A term of a lifted problem.
    TermId
}

/// The sides on which a relaxation has to hold a column to its term. A cost, say, needs only `under`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Needs {
    pub under: bool,
    pub over: bool,
}

impl Needs {
    pub const NONE: Self = Self { under: false, over: false };
    pub const UNDER: Self = Self { under: true, over: false };
    pub const OVER: Self = Self { under: false, over: true };
    pub const BOTH: Self = Self { under: true, over: true };

    /// What a row with these sides needs of its body.
    pub fn of_sides(sides: Interval) -> Self {
        Self { under: sides.hi.is_finite(), over: sides.lo.is_finite() }
    }

    pub fn has(self, side: Side) -> bool {
        if side == Side::Under { self.under } else { self.over }
    }

    pub fn flipped(self) -> Self {
        Self { under: self.over, over: self.under }
    }

    /// What is needed of an expression whose multiple by some member of `factor` has these needs.
    pub fn times(self, factor: Interval) -> Self {
        let part = |present: bool, needs: Self| if present { needs } else { Self::NONE };
        part(factor.hi > 0.0, self) | part(factor.lo < 0.0, self.flipped())
    }

    pub fn weighted(self, weight: f64) -> Self {
        self.times(Interval::point(weight))
    }

    /// What is needed of the argument of a function with this trend.
    pub fn through(self, trend: Trend) -> Self {
        match trend {
            Trend::Constant => Self::NONE,
            Trend::Increasing => self,
            Trend::Decreasing => self.flipped(),
            Trend::Unknown => self | self.flipped(),
        }
    }
}

impl BitOr for Needs {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { under: self.under || other.under, over: self.over || other.over }
    }
}

/// `result = operation`.
#[derive(Clone, Debug)]
pub struct Term {
    pub result: ColumnId,
    pub operation: Operation,
    pub needs: Needs,
}

impl Term {
    /// Whether a side that the problem needs can be enforced only by splitting the box.
    pub fn needs_splits(&self, bounds: &[Interval]) -> bool {
        Side::BOTH.into_iter().any(|side| self.needs.has(side) && self.operation.remedy(side, bounds) == Remedy::Splits)
    }

    /// Tightens the result by the arguments, and the arguments by the result.
    pub fn propagate(&self, domain: &mut Domain) -> Result<(), Empty> {
        self.operation.confine(self.result, domain)?;
        let image = self.operation.image(domain.bounds());
        domain.tighten(self.result, image)?;
        // A result that is the whole image says nothing new, and one that misses it by rounding says nothing true.
        let result = domain[self.result];
        if result.encloses(image) || result.intersect(image).is_empty() {
            return Ok(());
        }
        self.operation.narrow(result, domain)
    }
}
