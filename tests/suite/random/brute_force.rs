//! The best point that enumeration, or else sampling with a random descent, finds. It uses no tolerance.

use fastrand::Rng;

use super::model::{Model, Row, Variable};

const TRIALS: usize = 2048;

#[derive(Clone, Debug)]
pub struct Known {
    pub cost: f64,
    pub point: Vec<f64>,
}

pub fn best(model: &Model) -> Option<Known> {
    let (mut rng, mut best) = (Rng::with_seed(0), None);
    consider(model, model.planted(), &mut best);
    let combinations: f64 = model.variables.iter().map(choices).product();
    if combinations <= TRIALS as f64 {
        (0..combinations as usize).for_each(|code| consider(model, combination(model, code), &mut best));
        return best;
    }
    for trial in 0..TRIALS {
        let step = 10f64.powi(rng.i32(-4..=1));
        let coordinate = |(index, variable): (usize, &Variable)| match best.as_ref().filter(|_| trial % 2 == 0) {
            Some(Known { point, .. }) if rng.usize(..=point.len()) > 1 => point[index],
            Some(Known { point, .. }) => variable.nearest(point[index] + step * (rng.f64() - 0.5)),
            None => variable.sample(&mut rng),
        };
        let point = model.variables.iter().enumerate().map(coordinate).collect();
        consider(model, point, &mut best);
    }
    best
}

/// How many values there are to try.
fn choices(variable: &Variable) -> f64 {
    match variable {
        Variable { definition: Some(_), .. } => 1.0,
        Variable { lo, hi, integer, .. } if *integer || lo == hi => hi - lo + 1.0,
        _ => f64::INFINITY,
    }
}

fn combination(model: &Model, mut code: usize) -> Vec<f64> {
    let digit = |variable: &Variable| {
        let (base, digits) = (choices(variable) as usize, code);
        code /= base;
        variable.lo + (digits % base) as f64
    };
    model.variables.iter().map(digit).collect()
}

fn consider(model: &Model, mut point: Vec<f64>, best: &mut Option<Known>) {
    let Some(cost) = cost(model, &mut point).filter(|&cost| best.as_ref().is_none_or(|best| cost < best.cost)) else {
        return;
    };
    // Away from the planted point, a row that holds only by rounding does not count.
    let round = point.iter().all(|value| (4.0 * value).fract() == 0.0);
    let holds_clearly = |row: &Row| {
        let value = row.body.value(&point).unwrap_or(row.lo);
        let room = (value - row.lo).min(row.hi - value);
        room > 1e-9 * value.abs().max(1.0) || (room == 0.0 && round)
    };
    let clear = point == model.planted() || model.rows.iter().all(holds_clearly);
    if clear && model.cost.is_stable(&point) && model.all_rows().all(|row| row.body.is_stable(&point)) {
        *best = Some(Known { cost, point });
    }
}

/// The cost, if the point meets every row. Its defined variables are computed first.
fn cost(model: &Model, point: &mut [f64]) -> Option<f64> {
    for (index, variable) in model.variables.iter().enumerate() {
        point[index] = variable.definition.as_ref().map_or(Some(point[index]), |definition| definition.value(point))?;
        (variable.lo..=variable.hi).contains(&point[index]).then_some(())?;
    }
    let holds = |row: &Row| row.body.value(point).is_some_and(|value| (row.lo..=row.hi).contains(&value));
    model.rows.iter().all(holds).then(|| model.cost.value(point))?
}
