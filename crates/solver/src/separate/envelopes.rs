//! The estimators of single terms, which their handlers draft: envelopes, chords and tangents.

use super::{Facet, Family, Found, Round, Separator, Separators, Sides};
use crate::expr::Side;
use crate::lifted::{Estimate, Lifted, Needs, Site, TermId};
use crate::lp::ColumnId;

pub static FAMILY: Family = Family::new("envelopes and tangents", detect);

/// No column is judged on a finer scale than this.
const SMALLEST_UNIT: f64 = 1e-6;
/// Above this depth, cuts on so fine a scale slow the LP more than they tighten it.
const DEEP: u32 = 30;

/// Finds the best estimator of each term that the point breaks.
pub struct Envelopes;

fn detect(lifted: &Lifted, _: &mut [Needs]) -> Option<Box<dyn Separator>> {
    (!lifted.terms.is_empty()).then(|| Box::new(Envelopes) as _)
}

impl Separator for Envelopes {
    fn separate(&self, round: &mut Round) {
        for (id, term) in round.lifted.terms() {
            let needs =
                if round.request.sides == Sides::Both { Needs::BOTH } else { round.separators.needs[id.index()] };
            if needs == Needs::NONE {
                continue;
            }
            let result = round.value(term.result);
            let threshold = round.request.tolerance * result.abs().max(unit(term.result, round));
            let shortfall = term.operation.value(round.point) - result;
            for side in Side::BOTH.into_iter().filter(|&side| needs.has(side)) {
                let site = site(round, id, side, threshold);
                if shortfall.is_nan() || side.sign() * shortfall > threshold || term.operation.cuts_into_graph(&site) {
                    estimate(round, id, &site);
                }
            }
        }
    }
}

/// Finds the tangent of every convex term. At a local optimum they prove most.
pub struct Tangents;

impl Separator for Tangents {
    fn separate(&self, round: &mut Round) {
        for (id, term) in round.lifted.terms() {
            for side in Side::BOTH.into_iter().filter(|&side| term.needs.has(side)) {
                let site = site(round, id, side, f64::NEG_INFINITY);
                if site.has_global_tangents {
                    estimate(round, id, &site);
                }
            }
        }
    }
}

/// The size against which a small column's error is measured. A product magnifies the error of a tiny factor, such as
/// a large number's reciprocal, so deep in the tree that is measured against its own range.
fn unit(column: ColumnId, round: &Round) -> f64 {
    let is_magnified = round.depth >= DEEP && round.separators.is_factor[column.index()];
    if is_magnified { round.bounds[column.index()].magnitude().clamp(SMALLEST_UNIT, 1.0) } else { 1.0 }
}

fn site<'a>(round: &Round<'a>, id: TermId, side: Side, threshold: f64) -> Site<'a> {
    let &Round { lifted, point, bounds, separators: Separators { root, curvatures, switches, .. }, .. } = round;
    let (result, curvature) = (lifted.term(id).result, curvatures[id.index()]);
    let has_global_tangents = if side == Side::Under { curvature.is_convex() } else { curvature.is_concave() };
    Site { lifted, result, side, point, bounds, root, has_global_tangents, switches, threshold }
}

fn estimate(round: &mut Round, term: TermId, site: &Site) {
    match site.lifted.term(term).operation.estimate(site, &mut round.draft) {
        Some(Estimate::Cut(scope)) => round.commit(&FAMILY, scope, site.threshold),
        Some(Estimate::Facet(face)) => {
            let row = round.outer.write(Facet { term, face }, site.lifted, site.bounds);
            let broken = row.filter(|row| row.excess(site.point) > site.threshold);
            round.found.extend(broken.map(|row| Found::Facet(Facet { term, face }, row.clone())));
        }
        None => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::bound_by;

    #[test]
    fn planes_reach_the_envelope_of_a_product() {
        let model = "var x >= 0, <= 2; var y >= 0, <= 2; maximize f: x * y; s.t. c: x + y <= 2;";
        assert_eq!([bound_by(&[], model), bound_by(&[&FAMILY], model)], [-4.0, -2.0]);
    }
}
