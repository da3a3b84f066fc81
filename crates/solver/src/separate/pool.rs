//! The cut pool: the root's global cuts return to the LP whenever they are broken.

use super::{Family, Found, Round, Separator};
use crate::lifted::{Lifted, Needs};

pub static FAMILY: Family = Family::new("cut pool", detect);

/// A cut that is broken by less is not worth its row.
const LEAST_EXCESS: f64 = 1e-4;

struct Pool;

fn detect(_: &Lifted, _: &mut [Needs]) -> Option<Box<dyn Separator>> {
    Some(Box::new(Pool))
}

impl Separator for Pool {
    fn is_due(&self, round: &Round) -> bool {
        !round.outer.pool().is_empty()
    }

    fn separate(&self, round: &mut Round) {
        let broken = round.outer.pool().iter().filter(|cut| cut.inequality.excess(round.point) > LEAST_EXCESS);
        round.found.extend(broken.cloned().map(Found::Cut));
    }

    fn work(&self, _: &Round, _: usize) -> usize {
        0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::separate::Outer;
    use crate::testing::{cut_until_done, lifted};

    #[test]
    fn a_dropped_cut_returns() {
        let lifted = lifted("var x >= -4, <= 4; minimize f: x^2 - 2*x;");
        let mut outer = Outer::new(&lifted);
        let bound = cut_until_done(&[&super::super::envelopes::FAMILY], &lifted, &mut outer);
        outer.fill_pool();
        outer.drop_cuts();
        assert!(cut_until_done(&[], &lifted, &mut outer) < bound - 1.0);
        assert!((cut_until_done(&[&FAMILY], &lifted, &mut outer) - bound).abs() < 1e-3);
    }
}
