//! Sine, cosine and tangent.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::expr::{Curve, Interval};

const PI_ENCLOSED: Interval = Interval::new(PI, PI.next_up());

/// Whether `x` may hold a point `(first + k * step) * pi` for some whole `k`.
fn may_hold(x: Interval, first: f64, step: f64) -> bool {
    let turns = (x / PI_ENCLOSED - first) / step;
    turns.lo.ceil() <= turns.hi
}

/// The hull of the members of `x` that fall, up to a whole number of periods, in one of `pieces`.
fn periodic_hull(x: Interval, pieces: &[Interval], period: Interval) -> Interval {
    // Far out, the count of periods is too coarse to name the nearest copies.
    const FAR: f64 = 1e9;
    let near = |end: f64| {
        let copies = (-2..=2).map(move |offset| period * ((end / period.lo).round() + f64::from(offset)));
        let parts = copies.flat_map(|shift| pieces.iter().map(move |&piece| x.intersect(piece + shift)));
        parts.fold(Interval::EMPTY, Interval::hull)
    };
    Interval::new(
        if x.lo.abs() < FAR { near(x.lo).lo } else { x.lo },
        if x.hi.abs() < FAR { near(x.hi).hi } else { x.hi },
    )
}

#[derive(Clone, Copy)]
pub enum Wave {
    Sin,
    Cos,
}

impl Curve for Wave {
    fn value(&self, x: f64) -> f64 {
        match self {
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
        }
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let (sin, cos) = x.sin_cos();
        match self {
            Self::Sin => [cos, -sin],
            Self::Cos => [-sin, -cos],
        }
    }

    fn image(&self, x: Interval) -> Interval {
        if x.width() >= TAU {
            return Interval::within(1.0);
        }
        let at = |end: f64| Interval::point(end).rising(|x| self.value(x), 0.0);
        let ends = if x.is_point() { at(x.lo) } else { at(x.lo).hull(at(x.hi)) };
        let crest = match self {
            Self::Sin => 0.5,
            Self::Cos => 0.0,
        };
        Interval::new(
            if may_hold(x, crest + 1.0, 2.0) { -1.0 } else { ends.lo.max(-1.0) },
            if may_hold(x, crest, 2.0) { 1.0 } else { ends.hi.min(1.0) },
        )
    }

    fn slope(&self, x: Interval) -> Interval {
        match self {
            Self::Sin => Self::Cos.image(x),
            Self::Cos => -Self::Sin.image(x),
        }
    }

    fn bend(&self, x: Interval) -> Interval {
        -self.image(x)
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        if y.encloses(Interval::within(1.0)) {
            return x;
        }
        let angle = y.intersect(Interval::within(1.0)).rising(f64::asin, 0.0);
        let pieces = match self {
            Self::Sin => [angle, PI_ENCLOSED - angle],
            Self::Cos => [PI_ENCLOSED * 0.5 - angle, angle - PI_ENCLOSED * 0.5],
        };
        periodic_hull(x, &pieces, PI_ENCLOSED * 2.0)
    }
}

pub struct Tan;

impl Curve for Tan {
    fn value(&self, x: f64) -> f64 {
        x.tan()
    }

    fn derivatives(&self, x: f64) -> [f64; 2] {
        let tan = x.tan();
        let slope = 1.0 + tan * tan;
        [slope, 2.0 * tan * slope]
    }

    fn image(&self, x: Interval) -> Interval {
        if may_hold(x, 0.5, 1.0) { Interval::ALL } else { x.rising(f64::tan, 0.0) }
    }

    fn slope(&self, x: Interval) -> Interval {
        let tan = self.image(x);
        if tan.is_bounded() { tan.square() + 1.0 } else { Interval::ALL }
    }

    fn bend(&self, x: Interval) -> Interval {
        self.image(x) * self.slope(x) * 2.0
    }

    fn preimage(&self, y: Interval, x: Interval) -> Interval {
        periodic_hull(x, &[y.rising(f64::atan, 0.0)], PI_ENCLOSED)
    }

    fn break_point(&self, x: Interval) -> Option<f64> {
        let pole = ((x.middle() - FRAC_PI_2) / PI).round() * PI + FRAC_PI_2;
        x.straddles(pole).then_some(pole)
    }
}
