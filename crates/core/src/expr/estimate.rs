//! Lines that stay on one side of a curve over an interval, rounding included.
//!
//! The slope is picked in floating point and may be anything. The intercept is then proved with intervals.

use super::{Curve, Interval};

/// Which side of a function's graph an estimator keeps to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Under,
    Over,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Under, Self::Over];

    /// One for `Under`. An estimator over a function is one under its negative.
    pub fn sign(self) -> f64 {
        match self {
            Self::Under => 1.0,
            Self::Over => -1.0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    pub slope: f64,
    pub intercept: f64,
}

#[cfg(test)]
impl Line {
    pub fn at(self, x: f64) -> f64 {
        self.slope * x + self.intercept
    }
}

/// Points sampled to guess the envelope's slope where the curvature changes.
const SAMPLES: usize = 12;
/// Pieces that may be split to prove one intercept.
const SPLITS: usize = 24;

/// A line on `side` of the curve all over `on`, as close to it as possible at `at`.
pub fn estimate(curve: &impl Curve, side: Side, on: Interval, at: f64) -> Option<Line> {
    let on = on.intersect(curve.domain());
    if on.is_empty() {
        return None;
    }
    let floor = Floor { curve, sign: side.sign() };
    let (at, bend) = (on.clamp(at), floor.bend(on));
    let (slope, intercept) = if on.is_point() {
        (0.0, floor.image(on).lo)
    } else if bend.hi <= 0.0 {
        floor.chord(on)
    } else if bend.lo >= 0.0 {
        floor.tangent(on, at)
    } else if on.is_bounded() {
        let slope = floor.envelope_slope(on, at);
        (slope, floor.least_by_splitting(slope, on, at))
    } else {
        floor.ray(on)
    };
    (slope.is_finite() && intercept.is_finite())
        .then_some(Line { slope: floor.sign * slope, intercept: floor.sign * intercept })
}

/// The curve or its negative, to be estimated from below.
struct Floor<'a, C> {
    curve: &'a C,
    sign: f64,
}

impl<C: Curve> Floor<'_, C> {
    fn orient(&self, enclosure: Interval) -> Interval {
        if self.sign > 0.0 { enclosure } else { -enclosure }
    }

    fn value(&self, x: f64) -> f64 {
        self.sign * self.curve.value(x)
    }

    fn derivative(&self, x: f64) -> f64 {
        self.sign * self.curve.derivatives(x)[0]
    }

    fn image(&self, x: Interval) -> Interval {
        self.orient(self.curve.image(x))
    }

    fn slope(&self, x: Interval) -> Interval {
        self.orient(self.curve.slope(x))
    }

    fn bend(&self, x: Interval) -> Interval {
        self.orient(self.curve.bend(x))
    }

    /// Encloses `f(x) - slope * x` at a point; where the curve is not defined, nothing is known.
    fn tilted(&self, slope: f64, x: f64) -> Interval {
        let x = Interval::point(x);
        let tilted = self.image(x) - x * slope;
        if tilted.is_empty() { Interval::ALL } else { tilted }
    }

    /// A concave function less a line is least at an end.
    fn chord(&self, on: Interval) -> (f64, f64) {
        if !on.is_bounded() {
            return self.ray(on);
        }
        let slope = (self.value(on.hi) - self.value(on.lo)) / on.width();
        (slope, self.tilted(slope, on.lo).lo.min(self.tilted(slope, on.hi).lo))
    }

    /// From the one finite end, the function falls no faster than its extreme slope.
    fn ray(&self, on: Interval) -> (f64, f64) {
        let slopes = self.slope(on);
        let (slope, end) = if on.lo.is_finite() { (slopes.lo, on.lo) } else { (slopes.hi, on.hi) };
        if slope.is_finite() && end.is_finite() {
            (slope, self.tilted(slope, end).lo)
        } else {
            (0.0, self.image(on).lo)
        }
    }

    fn tangent(&self, on: Interval, at: f64) -> (f64, f64) {
        let at = self.off_singularity(on, at);
        let slope = self.derivative(at);
        if !slope.is_finite() {
            return (slope, f64::NEG_INFINITY);
        }
        let error = self.slope(Interval::point(at)) - slope;
        let mut reach = on;
        if error != Interval::ZERO && on.width() > 1e3 * (1.0 + at.abs()) {
            // The tilted function is least between two points whose slopes bracket this one.
            let step = 1e-3 * at.abs().max(1e-6);
            if at - step > on.lo && self.slope(Interval::point(at - step)).hi <= slope {
                reach.lo = at - step;
            }
            if at + step < on.hi && self.slope(Interval::point(at + step)).lo >= slope {
                reach.hi = at + step;
            }
        }
        // Any one subgradient serves, so at a kink there is nothing to allow for.
        let kink = self.curve.break_point(on) == Some(at) && error.contains(0.0) && error.width() > 1e-9 * slope.abs();
        let drift = if kink { self.kink_drift(slope, on, at) } else { error * (reach - at) };
        (slope, (self.tilted(slope, at) + drift).lo)
    }

    /// How far the tilted function can fall on either side of a kink.
    fn kink_drift(&self, slope: f64, on: Interval, at: f64) -> Interval {
        let part = |x: Interval| (self.slope(x) - slope) * (x - at);
        part(Interval::new(on.lo, at)).hull(part(Interval::new(at, on.hi)))
    }

    /// A point near `at` where the tangent is not vertical.
    fn off_singularity(&self, on: Interval, at: f64) -> f64 {
        if self.value(at).is_finite() && self.derivative(at).is_finite() {
            return at;
        }
        let step = 1e-3 * on.width().min(1.0 + at.abs());
        if at - on.lo <= on.hi - at { at + step } else { at - step }
    }

    /// The slope, at `at`, of the lower hull of some points of the graph.
    fn envelope_slope(&self, on: Interval, at: f64) -> f64 {
        let grid = (0..=SAMPLES).map(|k| on.clamp(on.lo + on.width() * k as f64 / SAMPLES as f64));
        let points = grid.map(|x| (x, self.value(x))).filter(|(_, y)| y.is_finite());
        let margin = 1e-3 * on.width();
        let (left, right): (Vec<_>, Vec<_>) =
            points.filter(|(x, _)| (x - at).abs() > margin).partition(|&(x, _)| x < at);
        let rise = |a: &(f64, f64), b: &(f64, f64)| (b.1 - a.1) / (b.0 - a.0);
        let here = (at, self.value(at));
        let steepest = left.iter().map(|point| rise(point, &here)).fold(f64::NEG_INFINITY, f64::max);
        let flattest = right.iter().map(|point| rise(&here, point)).fold(f64::INFINITY, f64::min);
        if steepest <= flattest {
            return Interval::new(steepest, flattest).clamp(self.derivative(at));
        }
        let chords = left.iter().flat_map(|a| right.iter().map(move |b| (a.1 + rise(a, b) * (at - a.0), rise(a, b))));
        chords.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, slope)| slope)
    }

    /// A lower bound of `f(x) - slope * x`, found by splitting the piece that has the weakest one.
    fn least_by_splitting(&self, slope: f64, on: Interval, at: f64) -> f64 {
        let tilted = |x: f64| self.value(x) - slope * x;
        let mut attained = tilted(on.lo).min(tilted(on.hi)).min(tilted(at));
        let mut pieces = vec![(self.least_on_piece(slope, on), on)];
        for _ in 0..SPLITS {
            pieces.sort_by(|a, b| b.0.total_cmp(&a.0));
            let (bound, piece) = pieces[pieces.len() - 1];
            let enough = 0.02 * (tilted(at) - attained) + 1e-10 * (1.0 + attained.abs());
            if attained - bound <= enough {
                break;
            }
            let inside = |x: f64| piece.straddles(x).then_some(x);
            let split = self.curve.break_point(piece).or(inside(0.0)).unwrap_or(piece.middle());
            attained = attained.min(tilted(split));
            pieces.pop();
            for part in [Interval::new(piece.lo, split), Interval::new(split, piece.hi)] {
                pieces.push((self.least_on_piece(slope, part), part));
            }
        }
        pieces.into_iter().map(|(bound, _)| bound).fold(f64::INFINITY, f64::min)
    }

    fn least_on_piece(&self, slope: f64, piece: Interval) -> f64 {
        let ends = self.tilted(slope, piece.lo).lo.min(self.tilted(slope, piece.hi).lo);
        let (bend, rise) = (self.bend(piece), self.slope(piece) - slope);
        if ends.is_finite() && (bend.hi <= 0.0 || !rise.straddles(0.0)) {
            return ends;
        }
        let plain = (self.image(piece) - piece * slope).lo;
        // The graph sags below its chord by at most an eighth of the bend times the width squared.
        let sag = (Interval::point(piece.hi) - piece.lo).square() * bend.hi.max(0.0) * 0.125;
        let mut bound = plain.max((Interval::new(ends, f64::INFINITY) - Interval::new(0.0, sag.hi)).lo);
        if bend.lo >= 0.0 {
            let lowest = self.lowest_point(slope, piece);
            let drift = (self.slope(Interval::point(lowest)) - slope) * (piece - lowest);
            bound = bound.max((self.tilted(slope, lowest) + drift).lo);
        }
        bound
    }

    /// Where a convex piece has this slope, by Newton's method inside a shrinking bracket.
    fn lowest_point(&self, slope: f64, mut piece: Interval) -> f64 {
        let mut x = piece.middle();
        for _ in 0..8 {
            let [first, second] = self.curve.derivatives(x).map(|derivative| self.sign * derivative);
            if first < slope {
                piece.lo = x
            } else {
                piece.hi = x
            }
            let newton = x - (first - slope) / second;
            x = if piece.contains(newton) { newton } else { piece.middle() };
        }
        x
    }
}
