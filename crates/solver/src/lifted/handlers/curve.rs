//! A curve of one column: tangents where it bends away from them, and its chord where it does not.

use std::sync::Arc;

use smallvec::smallvec;

use super::{Arguments, narrow_by};
use crate::expr::{Curvature, Curve, Interval, Line, Side, Unary, estimate};
use crate::lifted::curves::{Shape, Univariate};
use crate::lifted::{Domain, Draft, Empty, Estimate, Face, Handler, Integrality, Lifted, Remedy, Scope, Site, Switch};
use crate::lp::ColumnId;
use crate::numerics::{ROUGHLY_WHOLE, WHOLE};

/// An LP cannot hold a steeper tangent.
const STEEPEST: f64 = 1e5;
/// Beyond this, neighbouring whole numbers have values too close for their chord to gain on a tangent.
const FARTHEST_CHORD: f64 = 1e6;

#[derive(Clone, Debug)]
pub struct CurveTerm {
    pub curve: Univariate,
    pub argument: ColumnId,
}

impl Handler for CurveTerm {
    fn arguments(&self) -> Arguments {
        smallvec![self.argument]
    }

    fn value(&self, point: &[f64]) -> f64 {
        self.curve.value(point[self.argument.index()])
    }

    fn image(&self, bounds: &[Interval]) -> Interval {
        self.curve.image(bounds[self.argument.index()])
    }

    fn remedy(&self, side: Side, bounds: &[Interval]) -> Remedy {
        let bend = self.curve.bend(bounds[self.argument.index()]) * side.sign();
        if bend.lo >= 0.0 { Remedy::Tangents } else { Remedy::Splits }
    }

    fn identity(&self) -> Vec<u64> {
        let [kind, detail] = match &self.curve.shape {
            Shape::Operator(Unary::Power(exponent)) => [0, exponent.to_bits()],
            Shape::Operator(operator) => [1, operator.name().bytes().fold(0, |word, byte| word << 8 | u64::from(byte))],
            Shape::Entropy => [2, 0],
            Shape::SignedPower(exponent) => [3, exponent.to_bits()],
            Shape::Formula(formula) => [4, Arc::as_ptr(formula) as u64],
            Shape::Distance(set) => [5, Arc::as_ptr(set) as u64],
        };
        vec![kind, detail, self.curve.scale.to_bits(), self.curve.shift.to_bits()]
    }

    fn integrality(&self) -> Integrality {
        match () {
            () if self.curve.has_jumps() => Integrality::Integer,
            () if self.curve.is_square() => Integrality::Implied,
            () => Integrality::Continuous,
        }
    }

    fn confine(&self, _: ColumnId, domain: &mut Domain) -> Result<(), Empty> {
        domain.tighten(self.argument, self.curve.domain())
    }

    fn narrow(&self, result: Interval, domain: &mut Domain) -> Result<(), Empty> {
        let bounds = domain[self.argument];
        narrow_by(domain, self.argument, result, |result| self.curve.preimage(result, bounds))
    }

    fn curvature(&self, bounds: &[Interval]) -> Curvature {
        self.curve.curvature(bounds[self.argument.index()])
    }

    fn estimate(&self, site: &Site, draft: &mut Draft) -> Option<Estimate> {
        let (&Self { ref curve, argument }, &Site { side, result, has_global_tangents, .. }) = (self, site);
        let on = site.bounds[argument.index()];
        if !has_global_tangents && (curve.bend(on) * side.sign()).hi <= 0.0 {
            return Some(Estimate::Facet(Face { side, index: 0 }));
        }
        let mut at = on.clamp(site.value(argument));
        let switch = site.switches[argument.index()].filter(|_| has_global_tangents);
        let share_on = switch.map_or(1.0, |switch| (site.value(switch.binary) - f64::from(switch.off)).abs());
        if let Some(switch) = switch.filter(|_| share_on > WHOLE) {
            at = on.clamp(switch.resting.lo + (at - switch.resting.lo) / share_on);
        }
        let at = within_reach(curve, side, on, at, site.value(result));
        let (valid, scope) =
            if has_global_tangents { (site.root[argument.index()], Scope::Global) } else { (on, Scope::Local) };
        let chord = site.lifted.column(argument).is_whole().then(|| whole_chord(curve, side, valid, at)).flatten();
        let line = chord.or_else(|| estimate(curve, side, valid, at))?;
        self.draft_line(line, side, result, draft);
        if let Some(Switch { binary, off, resting }) = switch {
            // The perspective cut: while the switch is off, the line rises to the curve (Frangioni and Gentile, 2006).
            let lift = ((curve.image(resting) - resting * line.slope - line.intercept) * side.sign()).lo;
            if lift.is_finite() && lift > 0.0 {
                let (weight, constant) = if off { (lift, 0.0) } else { (-lift, lift) };
                draft.add(binary, weight).shift(Interval::point(constant));
            }
        }
        Some(Estimate::Cut(scope))
    }

    /// A perspective cut may, and so may a chord between whole numbers.
    fn cuts_into_graph(&self, site: &Site) -> bool {
        let is_fractional = |column: ColumnId| (site.value(column) - site.value(column).round()).abs() > ROUGHLY_WHOLE;
        site.has_global_tangents
            && (site.switches[self.argument.index()].is_some_and(|switch| is_fractional(switch.binary))
                || (site.lifted.column(self.argument).is_whole() && is_fractional(self.argument)))
    }

    fn facet_ranges(&self, _: &Lifted, bounds: &[Interval]) -> [Interval; 2] {
        [bounds[self.argument.index()]; 2]
    }

    fn draft_facet(&self, face: Face, [range, _]: [Interval; 2], result: ColumnId, draft: &mut Draft) -> Option<()> {
        let on = range.intersect(self.curve.domain());
        estimate(&self.curve, face.side, on, on.middle()).map(|line| self.draft_line(line, face.side, result, draft))
    }

    fn break_point(&self, argument: ColumnId, range: Interval) -> Option<f64> {
        (argument == self.argument).then(|| self.curve.break_point(range)).flatten()
    }
}

impl CurveTerm {
    fn draft_line(&self, line: Line, side: Side, result: ColumnId, draft: &mut Draft) {
        let sign = side.sign();
        draft.add(self.argument, sign * line.slope).add(result, -sign).shift(Interval::point(sign * line.intercept));
    }
}

/// The chord between the two whole numbers nearest to `at`, if the curve bends away from it at all the others.
fn whole_chord(curve: &Univariate, side: Side, on: Interval, at: f64) -> Option<Line> {
    let bends_away = (curve.bend(on) * side.sign()).lo >= 0.0;
    if !bends_away || !curve.domain().encloses(on) || on.width() < 1.0 || at.abs() > FARTHEST_CHORD {
        return None;
    }
    let left = on.clamp(at).floor().min(on.hi - 1.0);
    let slope = curve.value(left + 1.0) - curve.value(left);
    let tilted = |x: f64| (curve.image(Interval::point(x)) - Interval::point(x) * slope) * side.sign();
    let ends = tilted(left).hull(tilted(left + 1.0));
    let rises = [left - 1.0, left + 2.0].into_iter().all(|x| !on.contains(x) || tilted(x).lo >= ends.hi);
    (slope.is_finite() && ends.is_bounded() && rises).then_some(Line { slope, intercept: ends.lo * side.sign() })
}

/// A tangent at `at` may be so steep that the LP cannot hold it. Then one nearer to where the curve
/// has the value `level` cuts the point off as well.
fn within_reach(curve: &Univariate, side: Side, on: Interval, at: f64, level: f64) -> f64 {
    let is_tame = |x: f64| curve.value(x).is_finite() && curve.derivatives(x)[0].abs() <= STEEPEST;
    if is_tame(at) {
        return at;
    }
    let beyond = level + side.sign() * (1.0 + level.abs());
    let tame =
        curve.preimage(if side == Side::Under { Interval::at_most(beyond) } else { Interval::at_least(beyond) }, on);
    if tame.is_empty() { at } else { tame.clamp(at) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_sound;

    #[test]
    fn it_is_sound_whichever_way_it_bends() {
        for (operator, lo) in [(Unary::Exp, -2.0), (Unary::Log, 0.1), (Unary::Sin, -2.0), (Unary::Power(3.0), -2.0)] {
            let curve = Univariate::plain(Shape::Operator(operator));
            assert_sound(CurveTerm { curve, argument: ColumnId::new(0) }, &[Interval::new(lo, 3.0)]);
        }
    }
}
