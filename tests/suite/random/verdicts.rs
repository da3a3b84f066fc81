//! No `convex` verdict is refuted by sampling, every witness holds, and every cone is its row.

use fastrand::Rng;
use optlang::internals::analyze::{self, Verdict, Witness};
use optlang::internals::expr::{Function, Interval};
use optlang::internals::problem::Deadline;

use super::expression::{Expression, coefficient};
use super::model::{Model, Row, Variable};
use super::seeds;
use crate::support::try_problem;

/// A model whose objective and only row are the same expression.
fn case(rng: &mut Rng) -> Model {
    let variables: Vec<_> = (0..rng.usize(1..=3)).map(|_| Variable::random(rng, false)).collect();
    let depth = rng.u32(1..=3);
    let terms = (0..rng.usize(1..=2)).map(|_| Expression::random(rng, variables.len(), depth).times(coefficient(rng)));
    let cost = Expression::sum(terms);
    let side = cost.value(&sample(&variables, rng)).filter(|_| rng.u8(..4) > 0).unwrap_or(0.0);
    let row = Row { lo: if rng.u8(..8) == 0 { side - 1.0 } else { f64::NEG_INFINITY }, body: cost.clone(), hi: side };
    Model { variables, rows: vec![row], cost, maximize: rng.bool(), planted_optimum: false }
}

fn sample(variables: &[Variable], rng: &mut Rng) -> Vec<f64> {
    variables.iter().map(|variable| variable.sample(rng)).collect()
}

/// By how much the middle value lies above the mean of the others, and outside the row. The second needs both others
/// inside the row, up to `slack`.
fn defects(model: &Model, points: &[Vec<f64>; 3], slack: f64) -> Option<[f64; 2]> {
    let (first, second) = (model.cost.value(&points[0])?, model.cost.value(&points[1])?);
    let middle = model.cost.value(&points[2]).unwrap_or(f64::INFINITY);
    let Row { lo, hi, .. } = model.rows[0];
    let outside = |value: f64| (lo - value).max(value - hi) / hi.abs().max(1.0);
    let row = if outside(first).max(outside(second)) <= slack { outside(middle) } else { 0.0 };
    Some([(middle - 0.5 * (first + second)) / first.abs().max(second.abs()).max(slack).max(1.0 - slack * 1e9), row])
}

fn witness_points(model: &Model, witness: &Witness) -> [Vec<f64>; 3] {
    witness.points.each_ref().map(|values| {
        let mut point: Vec<_> = model.variables.iter().map(|variable| variable.planted).collect();
        witness.variables.iter().zip(values).for_each(|(id, &value)| point[id.index()] = value);
        assert!(point.iter().zip(&model.variables).all(|(x, variable)| (variable.lo..=variable.hi).contains(x)));
        point
    })
}

#[test]
fn verdicts_survive_sampling_and_witnesses_hold() {
    let (mut convex, mut witnesses, mut unknown) = (0, 0, 0);
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let model = case(rng);
        let Ok(problem) = try_problem(&model.to_string()) else { continue };
        for (index, finding) in analyze::explain(&problem, &Deadline::never()).findings.iter().enumerate() {
            match (finding.verdict, &finding.witness) {
                (Verdict::Convex, _) => {
                    convex += 1;
                    for _ in 0..300 {
                        let [a, b] = [sample(&model.variables, rng), sample(&model.variables, rng)];
                        let middle = a.iter().zip(&b).map(|(a, b)| 0.5 * (a + b)).collect();
                        let points = [a, b, middle];
                        let defect = defects(&model, &points, 0.0).map_or(0.0, |defects| defects[index]);
                        // A value may be too large for this evaluator, and a term times zero is no part of the problem.
                        let defined = || {
                            let values = problem.dag.values(&points[2]);
                            !problem.objective.body.value(&points[2], &values).is_nan()
                        };
                        assert!(
                            defect <= 1e-6 || (defect.is_infinite() && defined()),
                            "seed {seed}: {}\n{model}{points:?}",
                            finding.reason
                        );
                    }
                }
                (Verdict::Nonconvex, Some(witness)) => {
                    if let Some(defects) = defects(&model, &witness_points(&model, witness), 1e-9) {
                        witnesses += 1;
                        assert!(defects[index] > 0.0, "seed {seed}: {witness:?}\n{model}");
                    }
                }
                (verdict, _) => unknown += usize::from(verdict == Verdict::Unknown),
            }
        }
    }
    println!("{convex} convex, {witnesses} witnesses, {unknown} unknown");
    assert!(convex > unknown && witnesses > unknown, "{convex} convex, {witnesses} witnesses, {unknown} unknown");
}

#[test]
fn a_cone_holds_the_points_of_its_row() {
    let mut cones = 0;
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(seed);
        let variables: Vec<_> = (0..3).map(|_| Variable::random(rng, false)).collect();
        let [a, b, c, d] = [(); 4].map(|()| Expression::random(rng, 3, 0));
        let squares = a.clone().power(2.0).with("+", Expression::Number(coefficient(rng)));
        let body = match rng.u8(..6) {
            0 => squares.with("+", b.power(2.0)).call("sqrt").times(coefficient(rng)).with("-", c),
            1 => squares.with("/", b).with("-", c),
            2 => a.with("-", b.with("*", c).call("sqrt")),
            3 => squares.with("-", b.power(2.0)).with("+", c),
            4 => squares.with("-", b.with("*", c)),
            _ => a.with("*", b).with("+", c.with("*", d)),
        };
        let rows = vec![Row { lo: f64::NEG_INFINITY, body, hi: 0.0 }];
        let model = Model { variables, rows, cost: Expression::Number(0.0), maximize: false, planted_optimum: false };
        let Ok(problem) = try_problem(&model.to_string()) else { continue };
        let row = &problem.rows[0];
        let Some(cone) = analyze::second_order_cone(&problem.dag, &row.body, row.sides, &problem.bounds()) else {
            continue;
        };
        cones += 1;
        for _ in 0..200 {
            let point = sample(&model.variables, rng);
            let Some(excess) = model.rows[0].body.value(&point).filter(|excess| excess.abs() > 1e-4) else { continue };
            let at = |function: &Function| function.value(&point, &[]);
            let (squares, left, right) =
                (cone.parts.iter().map(|part| at(part).powi(2)).sum::<f64>(), at(&cone.left), at(&cone.right));
            let inside = left >= 0.0 && right >= 0.0 && squares <= left * right;
            let borderline =
                Interval::within(1e-9 * squares).contains(squares - left * right) && left.min(right) >= -1e-9;
            assert!(inside == (excess < 0.0) || borderline, "seed {seed}: {cone:?}\n{model}{point:?}");
        }
    }
    assert!(cones > 0);
}
