//! A binary that is one if the argument at its position is the first of the greatest.

use super::{Arguments, Max};
use crate::expr::{Interval, Side};
use crate::lifted::{Handler, Integrality, Remedy};

#[derive(Clone, Debug)]
pub struct Selector {
    pub among: Max,
    pub position: usize,
}

impl Handler for Selector {
    fn arguments(&self) -> Arguments {
        self.among.arguments()
    }

    fn value(&self, point: &[f64]) -> f64 {
        let greatest = self.among.value(point);
        f64::from(self.among.0.iter().position(|column| point[column.index()] == greatest) == Some(self.position))
    }

    fn image(&self, _: &[Interval]) -> Interval {
        Interval::UNIT
    }

    fn remedy(&self, _: Side, _: &[Interval]) -> Remedy {
        Remedy::Rows
    }

    fn identity(&self) -> Vec<u64> {
        vec![self.position as u64]
    }

    fn integrality(&self) -> Integrality {
        Integrality::Integer
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lp::ColumnId;

    #[test]
    fn a_tie_selects_the_first_alone() {
        let value = |position| Selector { among: Max(ColumnId::range(3).collect()), position }.value(&[1.0, 2.0, 2.0]);
        assert_eq!([0, 1, 2].map(value), [0.0, 1.0, 0.0]);
    }
}
