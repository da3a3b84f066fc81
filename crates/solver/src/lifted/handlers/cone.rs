//! One slice of a rotated second-order cone: `root^2 / divisor` for a divisor of at least zero, and zero at the origin.

use smallvec::smallvec;

use super::Arguments;
use crate::expr::{Curvature, Interval, Side};
use crate::lifted::{Domain, Draft, Empty, Estimate, Handler, Remedy, Scope, Site};
use crate::lp::ColumnId;

/// Below this share of the point's distance from the cone's axis, the divisor is as good as zero.
const VANISHED: f64 = 1e-6;
/// An LP cannot hold a steeper tangent.
const STEEPEST: f64 = 1e5;

#[derive(Clone, Copy, Debug)]
pub struct ConeSlice {
    pub root: ColumnId,
    pub divisor: ColumnId,
}

impl Handler for ConeSlice {
    fn arguments(&self) -> Arguments {
        smallvec![self.root, self.divisor]
    }

    fn value(&self, point: &[f64]) -> f64 {
        let root = point[self.root.index()];
        if root == 0.0 { 0.0 } else { root * root / point[self.divisor.index()].max(0.0) }
    }

    fn image(&self, bounds: &[Interval]) -> Interval {
        let root = bounds[self.root.index()];
        let ratio = root.square() / bounds[self.divisor.index()].intersect(Interval::NONNEGATIVE);
        if root.contains(0.0) { ratio.hull(Interval::ZERO) } else { ratio }
    }

    /// It is only ever needed from below.
    fn remedy(&self, _: Side, _: &[Interval]) -> Remedy {
        Remedy::Tangents
    }

    fn confine(&self, result: ColumnId, domain: &mut Domain) -> Result<(), Empty> {
        domain.tighten(self.divisor, Interval::NONNEGATIVE)?;
        let reach = (domain[result] * domain[self.divisor]).sqrt();
        domain.tighten(self.root, Interval::within(reach.hi.max(0.0)))
    }

    fn narrow(&self, result: Interval, domain: &mut Domain) -> Result<(), Empty> {
        let least = if result.hi > 0.0 { (domain[self.root].square() / result.hi).lo } else { return Ok(()) };
        domain.tighten(self.divisor, Interval::at_least(least))
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        Curvature::Convex
    }

    /// `result >= 2 r root - r^2 divisor`, which for any ratio `r` is `(root - r divisor)^2 >= 0`.
    fn estimate(&self, site: &Site, draft: &mut Draft) -> Option<Estimate> {
        (site.side == Side::Under).then_some(())?;
        let [y, t, z] = [self.root, self.divisor, site.result].map(|column| site.value(column));
        // The ratio of the nearest point of the cone, which stays finite where the divisor vanishes.
        let norm = (t - z).hypot(2.0 * y);
        let ratio =
            Interval::within(STEEPEST).clamp(if t > VANISHED * norm { y / t } else { (norm + z - t) / (2.0 * y) });
        draft
            .add(self.root, 2.0 * ratio)
            .add_enclosed(self.divisor, -Interval::point(ratio).square())
            .add(site.result, -1.0);
        Some(Estimate::Cut(Scope::Global))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_sound;

    #[test]
    fn it_is_sound_down_to_a_divisor_of_zero() {
        let slice = ConeSlice { root: ColumnId::new(0), divisor: ColumnId::new(1) };
        assert_sound(slice, &[Interval::new(-2.0, 3.0), Interval::new(0.0, 4.0)]);
    }
}
