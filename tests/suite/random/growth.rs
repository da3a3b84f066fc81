//! Enclosures far from the origin hold every value sampled there.

use fastrand::Rng;
use optlang::internals::expr::Interval;

use super::expression::{Expression, pick};
use super::seeds;
use crate::support::try_problem;

#[test]
fn far_enclosures_hold_their_samples() {
    let mut sharper = 0;
    for seed in seeds(400) {
        let rng = &mut Rng::with_seed(seed);
        let sum = Expression::sum([3, 2, 1].map(|depth| Expression::random(rng, 2, depth)));
        let Ok(problem) = try_problem(&format!("var x0; var x1; minimize f: {sum}; s.t. a: x0 + x1 >= 0;")) else {
            continue;
        };
        let far = Interval::at_least(pick(rng, &[3.0, 10.0, 1e3])) * pick(rng, &[1.0, -1.0]);
        let bounds = [far, pick(rng, &[Interval::ALL, Interval::at_least(1.0), Interval::new(0.5, 2.0), -far])];
        let body = &problem.objective.body;
        let enclosure = body.far_enclosure(&problem.dag, &bounds);
        sharper += u64::from(!enclosure.encloses(body.enclosure(&bounds, &problem.dag.enclosures(&bounds))));
        for _ in 0..50 {
            let point = bounds.map(|range| range.clamp(range.middle() + (rng.f64() - 0.5) * 10f64.powi(rng.i32(0..6))));
            let values = problem.dag.enclosures(&point.map(Interval::point));
            let value = body.enclosure(&point.map(Interval::point), &values);
            let blurred = value + Interval::within(1e-9 * value.magnitude().max(1.0));
            let missed = value.is_bounded() && blurred.intersect(enclosure).is_empty();
            assert!(!missed, "seed {seed}: {sum} is {value:?} at {point:?}, outside {enclosure:?}");
        }
    }
    assert!(50 * sharper > seeds(400).count() as u64, "only {sharper} are sharper than plain intervals");
}
