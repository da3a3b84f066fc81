//! The distance to a set of points and intervals, negative inside an interval, as one curve.

use crate::expr::{Curve, Interval};

#[derive(Debug)]
pub struct Distance {
    /// Sorted, and apart from each other.
    pieces: Vec<Interval>,
    /// The least value anywhere.
    deepest: f64,
}

impl Distance {
    /// `None` if two pieces meet.
    pub fn new(mut pieces: Vec<Interval>) -> Option<Self> {
        pieces.sort_by(|a, b| a.lo.total_cmp(&b.lo));
        let deepest = pieces.iter().map(|&piece| ((Interval::point(piece.lo) - piece.hi) * 0.5).lo).reduce(f64::min)?;
        let is_apart = pieces.windows(2).all(|pair| pair[0].hi < pair[1].lo) && !pieces.iter().any(|it| it.is_empty());
        is_apart.then_some(Self { pieces, deepest })
    }

    /// The pieces that can be the nearest to some member of `x`.
    fn near(&self, x: Interval) -> &[Interval] {
        let first = self.pieces.partition_point(|piece| piece.lo <= x.lo).saturating_sub(1);
        let last = self.pieces.partition_point(|piece| piece.hi < x.hi).min(self.pieces.len() - 1);
        &self.pieces[first.min(last)..=last]
    }

    fn to_piece(x: Interval, piece: Interval) -> Interval {
        let beyond = |excess: Interval, end: f64| if end.is_finite() { excess } else { Interval::point(f64::MIN) };
        beyond(-x + piece.lo, piece.lo).max(beyond(x - piece.hi, piece.hi))
    }
}

impl Curve for Distance {
    fn value(&self, x: f64) -> f64 {
        self.near(Interval::point(x)).iter().map(|piece| (piece.lo - x).max(x - piece.hi)).fold(f64::NAN, f64::min)
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let is_ahead = self.near(Interval::point(x)).iter().any(|piece| piece.lo - x == self.value(x));
        [if is_ahead { -1.0 } else { 1.0 }, 0.0]
    }

    fn image(&self, x: Interval) -> Interval {
        match *self.near(x) {
            _ if x.is_empty() => Interval::EMPTY,
            [only] => Self::to_piece(x, only),
            [below, above] => Self::to_piece(x, below).min(Self::to_piece(x, above)),
            ref many => Interval::new(self.deepest, Self::to_piece(x, many[many.len() / 2]).hi),
        }
    }

    fn slope(&self, _x: Interval) -> Interval {
        Interval::within(1.0)
    }

    fn bend(&self, x: Interval) -> Interval {
        if self.near(x).len() == 1 { Interval::NONNEGATIVE } else { Interval::ALL }
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        let reach = |piece: &Interval| {
            let (lo, hi) = ((Interval::at_least(piece.lo) - y.hi).lo, (Interval::at_most(piece.hi) + y.hi).hi);
            Some(x.intersect(Interval::new(lo, hi))).filter(|part| !part.is_empty())
        };
        let near = self.near(x);
        near.iter().find_map(reach).zip(near.iter().rev().find_map(reach)).map_or(Interval::EMPTY, |(a, b)| a.hull(b))
    }

    fn break_point(&self, x: Interval) -> Option<f64> {
        let near = self.near(x);
        let (below, above) = (near.get((near.len() / 2).checked_sub(1)?)?, near[near.len() / 2]);
        Some(0.5 * below.hi + 0.5 * above.lo).filter(|&middle| x.straddles(middle))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn enclosures_hold_every_sample() {
        let pieces = [Interval::at_most(-7.0), Interval::point(-2.0), Interval::new(0.0, 3.0), Interval::point(8.0)];
        let curve = Distance::new(pieces.to_vec()).unwrap();
        let samples = || (-24..24).map(|half| f64::from(half) / 2.0);
        for x in samples().flat_map(|lo| samples().map(move |hi| Interval::new(lo, hi))) {
            for at in samples().filter(|&at| x.contains(at)) {
                let value = pieces.iter().map(|piece| (piece.lo - at).max(at - piece.hi)).fold(f64::NAN, f64::min);
                assert_eq!(curve.value(at), value);
                assert!(curve.image(x).contains(value) && curve.preimage(Interval::at_most(value), x).contains(at));
            }
        }
        assert_eq!(curve.preimage(Interval::NONPOSITIVE, Interval::new(-5.0, 7.0)), Interval::new(-2.0, 3.0));
    }
}
