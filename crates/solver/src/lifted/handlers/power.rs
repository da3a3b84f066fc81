//! `base ^ exponent` where the base may be zero or negative, so that it is no exponential.

use smallvec::smallvec;

use super::Arguments;
use crate::expr::{Interval, Side, power_image};
use crate::lifted::{Draft, Estimate, Handler, Remedy, Scope, Site};
use crate::lp::ColumnId;

#[derive(Clone, Copy, Debug)]
pub struct Power {
    pub base: ColumnId,
    pub exponent: ColumnId,
}

impl Handler for Power {
    fn arguments(&self) -> Arguments {
        smallvec![self.base, self.exponent]
    }

    fn value(&self, point: &[f64]) -> f64 {
        point[self.base.index()].powf(point[self.exponent.index()])
    }

    fn image(&self, bounds: &[Interval]) -> Interval {
        power_image(bounds[self.base.index()], bounds[self.exponent.index()])
    }

    fn remedy(&self, _: Side, _: &[Interval]) -> Remedy {
        Remedy::Splits
    }

    /// A mean-value plane from the box's lowest corner, where the base is positive.
    fn estimate(&self, site: &Site, draft: &mut Draft) -> Option<Estimate> {
        let (x, y, sign) = (site.bounds[self.base.index()], site.bounds[self.exponent.index()], site.side.sign());
        (x.lo > 0.0 && x.is_bounded() && y.is_bounded()).then_some(())?;
        let slopes = [y * power_image(x, y - 1.0), power_image(x, y) * x.ln()].map(|slope| (slope * sign).lo);
        draft.add(site.result, -sign).shift(power_image(Interval::point(x.lo), Interval::point(y.lo)) * sign);
        for ((column, from), slope) in [(self.base, x.lo), (self.exponent, y.lo)].into_iter().zip(slopes) {
            draft.add(column, slope).shift(Interval::point(from) * -slope);
        }
        Some(Estimate::Cut(Scope::Local))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_sound;

    #[test]
    fn it_is_sound_on_both_sides_of_one() {
        let power = Power { base: ColumnId::new(0), exponent: ColumnId::new(1) };
        assert_sound(power, &[Interval::new(0.5, 3.0), Interval::new(-1.0, 2.0)]);
    }
}
