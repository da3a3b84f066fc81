//! Linear estimators of a term over a box, drafted as inequalities between its result and its arguments.

use super::inequality::Draft;
use crate::expr::{Curve, Interval, Line, Side, VarId, estimate, power_image};
use crate::presolve::{Lifted, Surface, Univariate};

/// The end of each factor's range at which a McCormick plane touches the product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Corner {
    pub left_high: bool,
    pub right_high: bool,
}

impl Corner {
    pub fn of(side: Side) -> [Self; 2] {
        [false, true].map(|left_high| Self { left_high, right_high: left_high == (side == Side::Under) })
    }

    pub fn side(self) -> Side {
        if self.left_high == self.right_high { Side::Under } else { Side::Over }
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

/// The ranges for which a product's planes are written. Those of a binary's whole range are exact once it is fixed,
/// so they stay as they are, and the LP keeps its factor.
pub fn factor_ranges(lifted: &Lifted, bounds: &[Interval], factors: [VarId; 2]) -> [Interval; 2] {
    let ranges = factors.map(|factor| bounds[factor.index()]);
    if !ranges.iter().all(|range| range.is_bounded()) {
        return ranges;
    }
    factors.map(|factor| if lifted.column(factor).is_binary() { Interval::UNIT } else { bounds[factor.index()] })
}

/// Adds `weight` times the plane that touches `left * right` at the point `(a, b)`.
pub fn add_plane(draft: &mut Draft, weight: Interval, (left, right): (VarId, VarId), (a, b): (f64, f64)) {
    draft.add_enclosed(left, weight * b).add_enclosed(right, weight * a).shift(weight * -a * b);
}

/// Drafts that `result` lies on the proper side of a line in `argument`.
pub fn add_line(draft: &mut Draft, side: Side, line: Line, argument: VarId, result: VarId) {
    let sign = side.sign();
    draft.add(argument, sign * line.slope).add(result, -sign).shift(Interval::point(sign * line.intercept));
}

/// The best line at `at`. If the argument is whole and the curve bends away from the line, that is the chord
/// between the two nearest whole numbers, which no whole number lies under.
pub fn best_line(curve: &Univariate, side: Side, on: Interval, at: f64, whole: bool) -> Option<Line> {
    let chord = || {
        let bends_away = (curve.bend(on) * side.sign()).lo >= 0.0;
        if !bends_away || !curve.domain().encloses(on) || on.width() < 1.0 || at.abs() > 1e6 {
            return None;
        }
        let left = on.clamp(at).floor().min(on.hi - 1.0);
        let slope = curve.value(left + 1.0) - curve.value(left);
        let tilted = |x: f64| (curve.image(Interval::point(x)) - Interval::point(x) * slope) * side.sign();
        let ends = tilted(left).hull(tilted(left + 1.0));
        let rises = [left - 1.0, left + 2.0].into_iter().all(|x| !on.contains(x) || tilted(x).lo >= ends.hi);
        (slope.is_finite() && ends.is_bounded() && rises).then_some(Line { slope, intercept: ends.lo * side.sign() })
    };
    whole.then(chord).flatten().or_else(|| estimate(curve, side, on, at))
}

/// Drafts `result >= 2 r root - r^2 divisor`, which for any ratio `r` is `(root - r divisor)^2 >= 0`.
pub fn add_cone_slice(draft: &mut Draft, [root, divisor, result]: [VarId; 3], point: &[f64]) {
    let [y, t, z] = [root, divisor, result].map(|column| point[column.index()]);
    // The ratio of the nearest point of the cone, which stays finite where the divisor vanishes.
    let norm = (t - z).hypot(2.0 * y);
    let ratio = if t > 1e-6 * norm { y / t } else { (norm + z - t) / (2.0 * y) };
    let ratio = Interval::within(1e5).clamp(ratio);
    draft.add(root, 2.0 * ratio).add_enclosed(divisor, -Interval::point(ratio).square()).add(result, -1.0);
}

/// Drafts the surface's tangent plane at `point`, or at a point just inside the box if there is none there.
pub fn add_tangent_plane(
    draft: &mut Draft,
    surface: &Surface,
    result: VarId,
    point: &[f64],
    bounds: &[Interval],
) -> bool {
    let sign = surface.side().sign();
    [0.0, 1e-6, 1e-3].into_iter().any(|step: f64| {
        let inside = |argument: &VarId| {
            let range = bounds[argument.index()];
            let value = range.clamp(point[argument.index()]);
            let room = step * range.width().min(1.0 + value.abs());
            range.clamp(if value - range.lo <= range.hi - value { value + room } else { value - room })
        };
        let at: Vec<f64> = surface.arguments().iter().map(inside).collect();
        let Some((value, gradient)) = surface.tangent(&at) else { return false };
        draft.add(result, -sign).shift(value * sign);
        for ((&argument, slope), x) in surface.arguments().iter().zip(gradient).zip(at) {
            draft.add_enclosed(argument, slope * sign).shift(slope * (-sign * x));
        }
        true
    })
}

/// Drafts a mean-value plane of `base ^ exponent` from the box's lowest corner, where the base is positive.
pub fn add_power_plane(
    draft: &mut Draft,
    side: Side,
    [base, exponent, result]: [VarId; 3],
    bounds: &[Interval],
) -> bool {
    let (x, y) = (bounds[base.index()], bounds[exponent.index()]);
    if x.lo <= 0.0 || !x.is_bounded() || !y.is_bounded() {
        return false;
    }
    let sign = side.sign();
    let slopes = [y * power_image(x, y - 1.0), power_image(x, y) * x.ln()].map(|slope| (slope * sign).lo);
    draft.add(result, -sign).shift(power_image(Interval::point(x.lo), Interval::point(y.lo)) * sign);
    for ((column, from), slope) in [(base, x.lo), (exponent, y.lo)].into_iter().zip(slopes) {
        draft.add(column, slope).shift(Interval::point(from) * -slope);
    }
    true
}
