//! Each detector on the forms that it must find, and on their nearest neighbours that it must not.

use super::*;
use crate::expr::{Curvature, Interval};
use crate::problem::{Family, Problem};
use crate::testing::problem;

const VARIABLES: &str = "var x >= 1, <= 4; var y >= 1, <= 4; var z >= -2, <= 2; var t >= 0;";

/// A problem with the first row as given, in which every variable occurs.
fn with_row(row: &str) -> Problem {
    problem(&format!("{VARIABLES} minimize f: x + y + z + t; s.t. c: {row};"))
}

#[test]
fn a_problem_has_the_narrowest_family_that_fits() {
    for (row, family, convex) in [
        ("x + 2*y <= 5", Family::Lp, true),
        ("x^2 + z^2 <= 5", Family::Qcqp, true),
        ("x * z <= 1", Family::Qcqp, false),
        ("sqrt(x^2 + z^2) <= t", Family::Socp, true),
        ("x^1.5 * y - y^0.3 * x^2 <= 1", Family::Sp, false),
        ("exp(z) <= t", Family::Nlp, true),
        ("exp(z) = t", Family::Nlp, false),
    ] {
        let class = classify(&with_row(row));
        assert_eq!((class.family, class.convex), (family, convex), "{row}");
    }
}

#[test]
fn curvature_follows_from_signs_and_exponents() {
    for (term, curvature) in [
        ("x^3", Curvature::Convex),
        ("z^3", Curvature::Unknown),
        ("x^0.3 * y^0.7", Curvature::Concave),
        ("x^0.4 * y^0.7", Curvature::Unknown),
        ("1 / (x * y)", Curvature::Convex),
        ("log(exp(x) + exp(z))", Curvature::Convex),
    ] {
        let problem = with_row(&format!("{term} <= t"));
        let root = problem.roots().next().unwrap();
        assert_eq!(Shapes::new(&problem.dag, &problem.bounds()).curvature(root), curvature, "{term}");
    }
}

#[test]
fn a_quadratic_is_convex_up_to_rounding_and_no_further() {
    let is_convex = |weight| classify(&with_row(&format!("0.01*x^2 + {weight}*x*z + z^2 <= t"))).convex;
    assert_eq!(["0.2", "0.2000001"].map(is_convex), [true, false]);
}

#[test]
fn a_cone_has_the_points_of_its_row() {
    for row in ["sqrt(x^2 + z^2) <= t", "x^2 + z^2 <= t^2", "z^2 + 1 <= x * t", "(x - z)^2 / y <= t"] {
        let problem = with_row(row);
        let cone = second_order_cone(&problem.dag, &problem.rows[0].body, problem.rows[0].sides, &problem.bounds());
        let Cone { parts, left, right } = cone.expect(row);
        for point in [0.1, 0.7, 1.9, 2.3, 9.0].map(|t| [2.0, 1.5, -0.5, t]) {
            let squares: f64 = parts.iter().map(|part| part.value(&point, &[]).powi(2)).sum();
            let is_inside = squares <= left.value(&point, &[]) * right.value(&point, &[]);
            assert_eq!(is_inside, problem.check(&point).is_ok(), "{row} at {point:?}");
        }
    }
}

#[test]
fn two_sheets_are_no_cone() {
    let problem = with_row("t^2 <= z^2");
    assert_eq!(second_order_cone(&problem.dag, &problem.rows[0].body, Interval::NONPOSITIVE, &problem.bounds()), None);
}

#[test]
fn a_signomial_is_multiplied_out_on_nonnegative_variables_alone() {
    let coefficients = |body: &str| {
        let problem = with_row(&format!("{body} <= 9"));
        let signomial = Signomial::new(&problem.dag, &problem.rows[0].body, &problem.bounds())?;
        Some(signomial.terms.iter().map(|term| term.coefficient).collect::<Vec<_>>())
    };
    assert_eq!(coefficients("(x + 3*y)^2 / y^0.5"), Some(vec![6.0, 1.0, 9.0]));
    assert_eq!([coefficients("x * z"), coefficients("(x + y)^0.5")], [None, None]);
}
