//! Seeded properties: intervals enclose samples, estimators never cut the graph, derivatives match differences.

use fastrand::Rng;

use super::*;

const OPERATORS: [Unary; 30] = {
    use Unary::*;
    [
        Power(2.0),
        Power(3.0),
        Power(4.0),
        Power(11.0),
        Power(0.5),
        Power(0.3),
        Power(1.7),
        Power(-1.0),
        Power(-2.0),
        Power(-3.0),
        Power(-0.6),
        Exp,
        Log,
        Abs,
        Step,
        Floor,
        Sin,
        Cos,
        Tan,
        Asin,
        Acos,
        Atan,
        Sinh,
        Cosh,
        Tanh,
        Asinh,
        Softplus,
        Huber,
        Acosh,
        Atanh,
    ]
};

fn number(rng: &mut Rng) -> f64 {
    match rng.u8(0..8) {
        0 => 0.0,
        1 => f64::from(rng.i8(-3..=3)),
        _ => (rng.f64() - 0.5) * 10f64.powi(rng.i32(-2..=2)),
    }
}

fn interval(rng: &mut Rng) -> Interval {
    let (a, b) = (number(rng), number(rng));
    Interval::new(
        if rng.u8(0..10) == 0 { f64::NEG_INFINITY } else { a.min(b) },
        if rng.u8(0..10) == 0 { f64::INFINITY } else { a.max(b) },
    )
}

fn member(rng: &mut Rng, x: Interval) -> f64 {
    let x = x.intersect(Interval::within(200.0));
    match rng.u8(0..8) {
        0 => x.lo,
        1 => x.hi,
        2 => x.clamp(0.0),
        _ => x.clamp(x.lo + rng.f64() * x.width()),
    }
}

/// Calls `check` with an operator, an interval, and a member of it with its value.
fn for_graph_points(mut check: impl FnMut(&mut Rng, Unary, Interval, f64, f64)) {
    let mut rng = Rng::with_seed(1);
    for operator in OPERATORS {
        for _ in 0..3000 {
            let on = interval(&mut rng);
            let x = member(&mut rng, on);
            if operator.value(x).is_finite() {
                check(&mut rng, operator, on, x, operator.value(x));
            }
        }
    }
}

#[test]
fn images_and_preimages_enclose_the_graph() {
    for_graph_points(|rng, operator, on, x, y| {
        assert!(operator.image(on).distance(y) <= 1e-15 * y.abs(), "{operator:?} at {x} on {on:?}");
        let around = interval(rng).hull(operator.image(Interval::point(x)));
        assert!(operator.preimage(around, on).contains(x), "{operator:?} at {x} on {on:?} into {around:?}");
    });
}

#[test]
fn slopes_enclose_difference_quotients() {
    for_graph_points(|rng, operator, on, x, y| {
        let other = member(rng, on);
        let quotient = (operator.value(other) - y) / (other - x);
        if quotient.is_finite() {
            let noise = 1e-12 * (1.0 + y.abs() + operator.value(other).abs()) / (other - x).abs();
            assert!(operator.slope(on).distance(quotient) <= noise, "{operator:?} from {x} to {other} on {on:?}");
        }
    });
}

#[test]
fn estimators_never_cut_the_graph() {
    let mut lines = 0;
    for_graph_points(|rng, operator, on, x, _| {
        let at = if rng.bool() { x } else { member(rng, on) };
        for side in Side::BOTH {
            let Some(line) = estimate(&operator, side, on, at) else { continue };
            let above = operator.image(Interval::point(x)) - (Interval::point(x) * line.slope + line.intercept);
            assert!((above * side.sign()).hi >= 0.0, "{operator:?} {side:?} at {at} on {on:?} cuts {x}: {line:?}");
            lines += 1;
        }
    });
    assert!(lines > 100_000, "only {lines} estimators were found");
}

#[test]
fn estimators_reach_the_envelope() {
    let reach = |operator: Unary, side, on, at| estimate(&operator, side, on, at).unwrap().at(at);
    assert!((reach(Unary::SQUARE, Side::Under, Interval::ALL, 0.3) - 0.09).abs() < 1e-14);
    assert!((reach(Unary::Exp, Side::Under, Interval::ALL, 1.0) - 1f64.exp()).abs() < 1e-14);
    assert!((reach(Unary::SQRT, Side::Under, Interval::new(0.0, 4.0), 1.0) - 0.5).abs() < 1e-14);
    assert_eq!(reach(Unary::Abs, Side::Under, Interval::ALL, 0.0), 0.0);
    // On [-1, 1] the cube's convex envelope is the line from (-1, -1) that touches it at one half.
    assert!((reach(Unary::Power(3.0), Side::Under, Interval::within(1.0), 0.0) + 0.25).abs() < 1e-2);
}

#[test]
fn arithmetic_encloses_samples() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..30_000 {
        let (a, b) = (interval(&mut rng), interval(&mut rng));
        let (x, y) = (member(&mut rng, a), member(&mut rng, b));
        assert!((a + b).contains(x + y) && (a - b).contains(x - y) && (a * b).contains(x * y), "{a:?} {b:?}");
        assert!(y == 0.0 || (a / b).contains(x / y), "{a:?} / {b:?}");
        assert!(a.solve_product(b, Interval::point(x) * y).contains(x), "{x} * {y} in {a:?} * {b:?}");
        assert!(!x.powf(y).is_normal() || power_image(a, b).contains(x.powf(y)), "{x} ^ {y} in {a:?} ^ {b:?}");
    }
}

#[test]
fn rounding_is_outward_and_spares_exact_results() {
    let sum = Interval::point(0.1) + 0.2;
    assert_eq!((sum.lo, sum.hi), (0.3, 0.1 + 0.2));
    let third = Interval::ONE / 3.0;
    assert_eq!(third.lo.next_up(), third.hi);
    assert_eq!(Interval::new(0.0, 3.0) * Interval::new(2.0, 4.0) - 1.0, Interval::new(-1.0, 11.0));
}

fn expression(dag: &mut Dag, rng: &mut Rng, depth: usize) -> ExprId {
    if depth == 0 {
        return dag.variable(VarId::new(rng.usize(0..3)));
    }
    let [a, b, c] = [depth - 1, rng.usize(0..depth), rng.usize(0..depth)].map(|depth| expression(dag, rng, depth));
    match rng.u8(0..9) {
        0 | 1 => dag.sum(rng.f64(), [(a, rng.f64()), (b, -rng.f64())]),
        2 => dag.product([a, b, c]),
        3 => dag.divide(a, b),
        4 => dag.raise(a, b),
        5 => dag.max([a, b]),
        _ => dag.unary(OPERATORS[rng.usize(0..OPERATORS.len())], a),
    }
}

#[test]
fn derivatives_match_differences() {
    const STEP: f64 = 1e-6;
    let mut rng = Rng::with_seed(3);
    let mut compared = 0;
    for _ in 0..2000 {
        let mut dag = Dag::default();
        let root = expression(&mut dag, &mut rng, 3);
        let mut tape = Derivatives::new(&dag, [Function::from_expr(&dag, root)]);
        let point = [(); 3].map(|()| 0.2 + 1.5 * rng.f64());
        // A quotient such as x/x lies on the edge of an inverse sine's domain but for rounding.
        let is_unit = |(id, node): (ExprId, &Node)| {
            matches!(node, Node::Product(_)) && (dag.values(&point)[id.index()].abs() - 1.0).abs() < 1e-12
        };
        if dag.values(&point).iter().any(|value| value.abs() > 100.0) || dag.iter().any(is_unit) {
            continue;
        }
        let mut probe = |variable: usize, step: f64| {
            let mut point = point;
            point[variable] += step;
            tape.move_to(&point);
            let (mut entries, mut gradient) = (vec![0.0; tape.jacobian_pattern().len()], [0.0; 3]);
            tape.jacobian(&mut entries);
            tape.jacobian_pattern().iter().zip(entries).for_each(|(&(_, id), entry)| gradient[id.index()] = entry);
            (tape.value(0), gradient)
        };
        let probes = [0, 1, 2].map(|variable| (probe(variable, STEP), probe(variable, -STEP)));
        let (value, gradient) = probe(0, 0.0);
        let pattern = tape.hessian_pattern().to_vec();
        let (mut entries, mut hessian) = (vec![0.0; pattern.len()], [[0.0; 3]; 3]);
        tape.hessian(&[1.0], &mut entries);
        pattern.iter().zip(&entries).for_each(|(&(i, j), &entry)| hessian[i.index()][j.index()] = entry);
        if value.is_nan() || gradient.iter().chain(&entries).any(|entry| !entry.is_finite() || entry.abs() > 1e4) {
            continue;
        }
        // On the edge of a domain there is no difference to compare with.
        if probes.iter().any(|(ahead, behind)| !(ahead.0 - behind.0).is_finite()) {
            continue;
        }
        let close = |exact: f64, ahead: f64, behind: f64| {
            (exact - (ahead - behind) / (2.0 * STEP)).abs() < 1e-4 * (1.0 + exact.abs())
        };
        for (i, (ahead, behind)) in probes.iter().enumerate() {
            assert!(close(gradient[i], ahead.0, behind.0), "gradient of {dag:?} at {point:?}");
            assert!((0..=i).all(|j| close(hessian[i][j], ahead.1[j], behind.1[j])), "Hessian of {dag:?} at {point:?}");
        }
        compared += 1;
    }
    assert!(compared > 1000, "only {compared} expressions were compared");
}

#[test]
fn builders_share_nodes_and_keep_domains() {
    let mut dag = Dag::default();
    let [x, y] = [0, 1].map(|index| dag.variable(VarId::new(index)));
    assert_eq!(dag.multiply(x, y), dag.multiply(y, x));
    assert_eq!(dag.multiply(x, x), dag.power(x, 2.0));
    let (ratio, root, square) = (dag.divide(x, x), dag.power(y, 0.5), dag.power(y, 2.0));
    let (squared_root, size) = (dag.power(root, 2.0), dag.power(square, 0.5));
    let values = dag.values(&[0.0, -3.0]);
    assert!(values[ratio.index()].is_nan() && values[squared_root.index()].is_nan());
    assert_eq!(values[size.index()], 3.0);
}
