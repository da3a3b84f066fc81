//! The greatest of some columns. Rows hold it above each of them, and a [`super::Selector`] at one.

use std::sync::Arc;

use super::Arguments;
use crate::expr::{Interval, Side};
use crate::lifted::{Domain, Empty, Handler, Integrality, Remedy};
use crate::lp::ColumnId;

#[derive(Clone, Debug)]
pub struct Max(pub Arc<[ColumnId]>);

impl Handler for Max {
    fn arguments(&self) -> Arguments {
        Arguments::from_slice(&self.0)
    }

    fn value(&self, point: &[f64]) -> f64 {
        self.0.iter().map(|column| point[column.index()]).fold(f64::NEG_INFINITY, f64::max)
    }

    fn image(&self, bounds: &[Interval]) -> Interval {
        self.0.iter().map(|column| bounds[column.index()]).reduce(Interval::max).unwrap_or(Interval::ALL)
    }

    fn remedy(&self, _: Side, _: &[Interval]) -> Remedy {
        Remedy::Rows
    }

    fn integrality(&self) -> Integrality {
        Integrality::Implied
    }

    fn narrow(&self, result: Interval, domain: &mut Domain) -> Result<(), Empty> {
        self.0.iter().try_for_each(|&argument| domain.tighten(argument, Interval::at_most(result.hi)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_sound;

    #[test]
    fn it_is_sound() {
        assert_sound(Max(ColumnId::range(2).collect()), &[Interval::new(-2.0, 3.0), Interval::new(1.0, 4.0)]);
    }
}
