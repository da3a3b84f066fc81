//! The nonlinear relations between columns: their values, enclosures and propagation.

use std::ops::BitOr;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::{Surface, Univariate};
use crate::expr::typed_id;
use crate::expr::{Curve, Interval, Side, Trend, VarId, power_image};
use crate::numerics::{CROSSING, LARGEST_WHOLE};
use crate::presolve::whole::divisors_within;
use crate::presolve::{Domain, Empty};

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

#[derive(Clone, Debug)]
pub enum Operation {
    Curve(Univariate, VarId),
    Product(VarId, VarId),
    /// `root^2 / divisor` for a divisor of at least zero, and zero at the origin: one slice of a cone.
    SquareOver {
        root: VarId,
        divisor: VarId,
    },
    /// A power whose base may be zero or negative, so that it is no exponential.
    Power {
        base: VarId,
        exponent: VarId,
    },
    Max(Arc<[VarId]>),
    /// One if the argument at `position` is the first of the greatest, and zero otherwise.
    Selects {
        arguments: Arc<[VarId]>,
        position: usize,
    },
    Surface(Arc<Surface>),
}

impl Operation {
    pub fn arguments(&self) -> SmallVec<[VarId; 2]> {
        match self {
            Self::Curve(_, argument) => smallvec![*argument],
            Self::Product(a, b) | Self::SquareOver { root: a, divisor: b } | Self::Power { base: a, exponent: b } => {
                smallvec![*a, *b]
            }
            Self::Max(arguments) | Self::Selects { arguments, .. } => SmallVec::from_slice(arguments),
            Self::Surface(surface) => SmallVec::from_slice(surface.arguments()),
        }
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        let at = |column: &VarId| point[column.index()];
        let greatest = |arguments: &[VarId]| arguments.iter().map(at).fold(f64::NEG_INFINITY, f64::max);
        match self {
            Self::Curve(curve, argument) => curve.value(at(argument)),
            Self::Product(left, right) => at(left) * at(right),
            Self::SquareOver { root, .. } if at(root) == 0.0 => 0.0,
            Self::SquareOver { root, divisor } => at(root) * at(root) / at(divisor).max(0.0),
            Self::Power { base, exponent } => at(base).powf(at(exponent)),
            Self::Max(arguments) => greatest(arguments),
            Self::Selects { arguments, position } => {
                let best = greatest(arguments);
                f64::from(arguments.iter().position(|argument| at(argument) == best) == Some(*position))
            }
            Self::Surface(surface) => surface.value(point),
        }
    }

    pub fn image(&self, bounds: impl Fn(VarId) -> Interval) -> Interval {
        match self {
            Self::Curve(curve, argument) => curve.image(bounds(*argument)),
            Self::Product(left, right) => bounds(*left) * bounds(*right),
            Self::SquareOver { root, divisor } => {
                let (root, divisor) = (bounds(*root), bounds(*divisor).intersect(Interval::NONNEGATIVE));
                let ratio = root.square() / divisor;
                if root.contains(0.0) { ratio.hull(Interval::ZERO) } else { ratio }
            }
            Self::Power { base, exponent } => power_image(bounds(*base), bounds(*exponent)),
            Self::Max(arguments) => {
                arguments.iter().map(|&id| bounds(id)).reduce(Interval::max).unwrap_or(Interval::ALL)
            }
            Self::Selects { .. } => Interval::UNIT,
            Self::Surface(_) => Interval::ALL,
        }
    }
}

/// `result = operation`.
#[derive(Clone, Debug)]
pub struct Term {
    pub result: VarId,
    pub operation: Operation,
    pub needs: Needs,
}

impl Term {
    /// Tightens the result by the arguments, and the arguments by the result.
    pub fn propagate(&self, domain: &mut Domain) -> Result<(), Empty> {
        match self.operation {
            Operation::Curve(ref curve, argument) => domain.tighten(argument, curve.domain())?,
            Operation::SquareOver { root, divisor } => {
                domain.tighten(divisor, Interval::NONNEGATIVE)?;
                let reach = (domain[self.result] * domain[divisor]).sqrt();
                domain.tighten(root, Interval::within(reach.hi.max(0.0)))?;
            }
            _ => {}
        }
        let image = self.operation.image(|column| domain[column]);
        domain.tighten(self.result, image)?;
        // A result that is the whole image says nothing new, and one that misses it by rounding says nothing true.
        let result = domain[self.result];
        if result.encloses(image) || result.intersect(image).is_empty() {
            return Ok(());
        }
        match self.operation {
            Operation::Curve(ref curve, argument) => {
                let bounds = domain[argument];
                narrow(domain, argument, curve.preimage(result, bounds), || curve.preimage(blurred(result), bounds))
            }
            Operation::Product(left, right) => {
                for (factor, other) in [(left, right), (right, left)] {
                    let (bounds, other) = (domain[factor], domain[other]);
                    let solved = bounds.solve_product(other, result);
                    narrow(domain, factor, solved, || bounds.solve_product(other, blurred(result)))?;
                }
                let is_whole = domain.is_whole(left) && domain.is_whole(right);
                if is_whole && result.is_point() && (1.0..LARGEST_WHOLE).contains(&result.lo.abs()) {
                    for factor in [left, right] {
                        domain.decide(factor, divisors_within(domain[factor], result.lo))?;
                    }
                }
                Ok(())
            }
            Operation::SquareOver { root, divisor } if result.hi > 0.0 => {
                domain.tighten(divisor, Interval::at_least((domain[root].square() / result.hi).lo))
            }
            Operation::Max(ref arguments) => {
                arguments.iter().try_for_each(|&argument| domain.tighten(argument, Interval::at_most(result.hi)))
            }
            _ => Ok(()),
        }
    }
}

/// The range with room for rounding in the data.
fn blurred(range: Interval) -> Interval {
    let room = |end: f64| CROSSING * end.abs().max(1.0);
    Interval::new(range.lo - room(range.lo), range.hi + room(range.hi))
}

/// Tightens a column to `solved`. If that leaves nothing, the proof must survive the more forgiving `retry`.
fn narrow(domain: &mut Domain, column: VarId, solved: Interval, retry: impl FnOnce() -> Interval) -> Result<(), Empty> {
    domain.tighten(column, solved).or_else(|Empty| domain.tighten(column, retry()))
}
