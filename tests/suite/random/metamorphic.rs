//! Other units, another origin and a larger M change no answer.

use fastrand::Rng;

use super::answers::solve;
use super::expression::Expression::{self, Number};
use super::expression::pick;
use super::model::{Model, Row, Variable};
use super::{generator, seeds};

const UNITS: [f64; 6] = [1e-9, 1e-6, 1e-3, 1e2, 1e4, 1e7];

/// Solves each model in both forms. `change` says what it has multiplied the cost by.
fn compare(make: fn(u64) -> Model, change: fn(&mut Model, &mut Rng) -> f64) {
    let (mut proved, mut kept) = (0, 0);
    for seed in seeds(30) {
        let model = make(seed);
        let mut changed = Model { rows: model.all_rows().collect(), ..model.clone() };
        changed.variables.iter_mut().for_each(|variable| variable.definition = None);
        let factor = change(&mut changed, &mut Rng::with_seed(seed));
        let [plain, other] = [&model, &changed].map(|model| match solve(model, "--quiet", None) {
            Ok(answer) => answer,
            Err(fault) => panic!("seed {seed}: {fault}"),
        });
        let (Some(plain), Some(other)) = (plain, other) else { continue };
        let is_at_odds = plain.refutes(&other, factor) || other.refutes(&plain, factor.recip());
        assert!(!is_at_odds, "seed {seed}: {plain:?}\n{model}but {other:?}\n{changed}");
        proved += u32::from(plain.stopped.is_none());
        kept += u32::from(plain.stopped.is_none() && other.stopped.is_none());
    }
    println!("{kept} of {proved} proofs were kept");
    assert!(proved > 0 && f64::from(kept) >= 0.9 * f64::from(proved));
}

/// Writes each continuous variable as `origin + unit * x`, for the pair that `draw` gives it.
fn substitute(model: &mut Model, mut draw: impl FnMut() -> (f64, f64)) {
    let pairs: Vec<_> = model.variables.iter().map(|it| if it.integer { (0.0, 1.0) } else { draw() }).collect();
    for (Variable { lo, hi, planted, .. }, (origin, unit)) in model.variables.iter_mut().zip(&pairs) {
        [lo, hi, planted].into_iter().for_each(|value| *value = (*value - origin) / unit);
    }
    let old = |index: usize| Expression::Variable(index).times(pairs[index].1).with("+", Number(pairs[index].0));
    model.rows.iter_mut().map(|row| &mut row.body).chain([&mut model.cost]).for_each(|body| body.substitute(&old));
}

#[test]
fn rescaling_the_rows() {
    compare(generator::model, |model, rng| {
        for row in &mut model.rows {
            let unit = pick(rng, &UNITS);
            *row = Row { lo: row.lo * unit, body: row.body.clone().times(unit), hi: row.hi * unit };
        }
        1.0
    });
}

#[test]
fn rescaling_the_objective() {
    compare(generator::model, |model, rng| {
        let unit = pick(rng, &UNITS);
        model.cost = model.cost.clone().times(unit);
        unit
    });
}

#[test]
fn rescaling_the_columns() {
    compare(generator::model, |model, rng| {
        substitute(model, || (0.0, pick(rng, &[1e-5, 1e-2, 1e3, 1e6])));
        1.0
    });
}

#[test]
fn shifting_the_variables() {
    compare(generator::model, |model, rng| {
        substitute(model, || (pick(rng, &[-1e6, -300.0, 7.0, 1e5]), 1.0));
        1.0
    });
}

/// Each switch's first row is `amount - M * switch <= 0`, and the amount has a bound of at most that M.
#[test]
fn raising_the_big_ms() {
    compare(generator::switched, |model, rng| {
        for row in &mut model.rows {
            if let Expression::Binary("-", amount, limit) = &mut row.body
                && let Expression::Binary("*", big, _) = &mut **limit
                && matches!(**amount, Expression::Variable(_))
                && row.hi == 0.0
            {
                **big = Number(pick(rng, &[1e7, 1e9, 1e12]));
            }
        }
        1.0
    });
}
