//! The product of two columns, between its four McCormick planes.

use smallvec::smallvec;

use super::{Arguments, narrow_by};
use crate::divisibility::divisors_within;
use crate::expr::{Interval, Side};
use crate::lifted::{Domain, Draft, Empty, Estimate, Face, Handler, Integrality, Lifted, Remedy, Site};
use crate::lp::ColumnId;
use crate::numerics::LARGEST_WHOLE;

#[derive(Clone, Copy, Debug)]
pub struct Product(pub ColumnId, pub ColumnId);

impl Handler for Product {
    fn arguments(&self) -> Arguments {
        smallvec![self.0, self.1]
    }

    fn value(&self, point: &[f64]) -> f64 {
        point[self.0.index()] * point[self.1.index()]
    }

    fn image(&self, bounds: &[Interval]) -> Interval {
        bounds[self.0.index()] * bounds[self.1.index()]
    }

    fn remedy(&self, _: Side, _: &[Interval]) -> Remedy {
        Remedy::Splits
    }

    fn integrality(&self) -> Integrality {
        Integrality::Implied
    }

    fn narrow(&self, result: Interval, domain: &mut Domain) -> Result<(), Empty> {
        for (factor, other) in [(self.0, self.1), (self.1, self.0)] {
            let (bounds, other) = (domain[factor], domain[other]);
            narrow_by(domain, factor, result, |result| bounds.solve_product(other, result))?;
        }
        let is_whole = domain.is_whole(self.0) && domain.is_whole(self.1);
        if is_whole && result.is_point() && (1.0..LARGEST_WHOLE).contains(&result.lo.abs()) {
            for factor in [self.0, self.1] {
                domain.decide(factor, divisors_within(domain[factor], result.lo))?;
            }
        }
        Ok(())
    }

    fn estimate(&self, site: &Site, _: &mut Draft) -> Option<Estimate> {
        let ([x, y, result], side) = ([self.0, self.1, site.result].map(|column| site.value(column)), site.side);
        let [left, right] = self.facet_ranges(site.lifted, site.bounds);
        let planes = Corner::of(side).into_iter().zip(0..).filter_map(|(corner, index)| {
            let (a, b) = corner.point(left, right)?;
            Some((side.sign() * (b * x + a * y - a * b - result), Estimate::Facet(Face { side, index })))
        });
        planes.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > site.threshold).map(|best| best.1)
    }

    /// The planes of a binary's whole range are exact once it is fixed, so they stay, and the LP keeps its factor.
    fn facet_ranges(&self, lifted: &Lifted, bounds: &[Interval]) -> [Interval; 2] {
        let is_bounded = bounds[self.0.index()].is_bounded() && bounds[self.1.index()].is_bounded();
        [self.0, self.1].map(|factor| {
            if is_bounded && lifted.column(factor).is_binary() { Interval::UNIT } else { bounds[factor.index()] }
        })
    }

    fn draft_facet(&self, face: Face, [x, y]: [Interval; 2], result: ColumnId, draft: &mut Draft) -> Option<()> {
        let (point, sign) = (Corner::of(face.side)[usize::from(face.index)].point(x, y)?, face.side.sign());
        add_plane(draft.add(result, -sign), Interval::point(sign), *self, point);
        Some(())
    }
}

/// The end of each factor's range at which a McCormick plane touches the product.
#[derive(Clone, Copy)]
pub struct Corner {
    left_high: bool,
    right_high: bool,
}

impl Corner {
    pub fn of(side: Side) -> [Self; 2] {
        [false, true].map(|left_high| Self { left_high, right_high: left_high == (side == Side::Under) })
    }

    /// The corner's coordinates. Next to a fixed factor any number serves, so an open end is no obstacle.
    pub fn point(self, left: Interval, right: Interval) -> Option<(f64, f64)> {
        let end = |range: Interval, high: bool, other: Interval| match other.is_point() {
            true => 0.0,
            false if high => range.hi,
            false => range.lo,
        };
        let point = match left.is_point() && right.is_point() {
            true => (left.lo, right.lo),
            false => (end(left, self.left_high, right), end(right, self.right_high, left)),
        };
        (point.0.is_finite() && point.1.is_finite()).then_some(point)
    }
}

/// Adds `weight` times the plane that touches `left * right` at the point `(a, b)`.
pub fn add_plane(draft: &mut Draft, weight: Interval, Product(left, right): Product, (a, b): (f64, f64)) {
    draft.add_enclosed(left, weight * b).add_enclosed(right, weight * a).shift(weight * -a * b);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_sound;

    #[test]
    fn it_is_sound_across_zero() {
        assert_sound(
            Product(ColumnId::new(0), ColumnId::new(1)),
            &[Interval::new(-2.0, 3.0), Interval::new(-1.0, 4.0)],
        );
    }
}
