//! Lowering to cones, the choice of method and back end, and the methods `direct`, `signomial` and `local`.

use std::f64::consts::{E, LN_2, SQRT_2};

use serde_json::Value;

use crate::support::{assert_close, run_model};

fn solve(model: &str, arguments: &[&str]) -> Value {
    run_model(model, &[arguments, &["--json", "--time-limit", "60"]].concat()).json()
}

#[track_caller]
fn assert_optimum(result: &Value, expected: f64, model: &str) {
    assert_eq!(result["status"], "optimal", "{model}\n{result}");
    let [objective, bound] = ["objective", "bound"].map(|key| result[key].as_f64().unwrap());
    let tolerance = 1e-4 * expected.abs() + 2e-6;
    assert!((objective - expected).abs() <= tolerance && (bound - expected).abs() <= tolerance, "{model}\n{result}");
}

/// Convex models in the free `u` and `v` and the nonnegative `x` and `y`, with their optima in closed form.
fn convex_models() -> Vec<(String, f64)> {
    let models = [
        ("minimize f: (u - 1)^2 + (v - 2)^2; s.t. c: u + v <= 1;", 2.0),
        ("minimize f: u^2 + u*v + v^2 - 3*u;", -3.0),
        ("minimize f: (u - 1e6)^2 + 1;", 1.0),
        ("maximize f: u + v; s.t. c: u^2 + v^2 <= 2e6;", 2e3),
        ("minimize f: v - 2*u; s.t. c: v >= u^2;", -1.0),
        ("minimize f: sqrt(u^2 + v^2); s.t. c: 3*u + 4*v = 10;", 2.0),
        ("minimize f: x; s.t. c: (u - 1)^2 + 9 <= x^2;", 3.0),
        ("minimize f: x + y; s.t. c: x*y >= 4;", 4.0),
        ("minimize f: u^2/x + x; s.t. c: u >= 3;", 6.0),
        ("minimize f: (u^2 + v^2)/x + x; s.t. c: 3*u + 4*v >= 10;", 4.0),
        ("minimize f: abs(u - 1) + 2*abs(u + 1) + max(v, -v, 1);", 3.0),
        ("maximize f: min(sqrt(x), 6 - x);", 2.0),
        ("minimize f: exp(u) - 2*u;", 2.0 - 2.0 * LN_2),
        ("minimize f: exp(u^2 + 1) + cosh(v - 1);", E + 1.0),
        ("maximize f: log(u) + log(1 + v); s.t. c: u + v <= 3;", 2.0 * LN_2),
        ("maximize f: log(x*y); s.t. c: x + y <= 4;", 2.0 * LN_2),
        ("minimize f: log(exp(u) + 4*exp(-u));", 2.0 * LN_2),
        ("minimize f: (exp(u) + exp(-u) + 2)^0.5;", 2.0),
        ("minimize f: x*log(x) + y*log(y); s.t. c: x + y = 1;", -LN_2),
        ("minimize f: x*log(x/y) + y; s.t. c: x = 3;", 3.0),
        ("minimize f: x*log(x) - x*log(2*y); s.t. c: y <= 0.5;", -1.0 / E),
        ("minimize f: x*exp(u/x); s.t. c: u >= 2;", 2.0 * E),
        ("maximize f: x*log(1 + y/x); s.t. c: x <= 2; s.t. d: y <= 6;", 4.0 * LN_2),
        ("minimize f: u^4 - 4*u;", -3.0),
        ("minimize f: u^1.5 + u;", 0.0),
        ("minimize f: abs(u)^1.25 + 1.25*u;", -0.25),
        ("minimize f: x^3.14159 - 3.14159*x;", -2.14159),
        ("minimize f: 1/x + 4*x;", 4.0),
        ("minimize f: 1/(x*y) + x + y;", 3.0),
        ("maximize f: x^0.3*y^0.7; s.t. c: 0.3*x + 0.7*y <= 5;", 5.0),
        ("maximize f: 1/(1/x + 1/y); s.t. c: x + y <= 8;", 2.0),
        ("maximize f: (sqrt(x) + sqrt(y))^2; s.t. c: x + y <= 2;", 4.0),
        ("minimize f: (abs(u)^3 + abs(v)^3)^(1/3); s.t. c: u + v = 2;", 2f64.cbrt()),
        ("minimize f: x^3/y + 3*y - 12*x; s.t. c: y <= 1;", -13.0),
        ("minimize f: x + y + u; s.t. c: x*y*sqrt(u) >= sqrt(0.5);", 2.5),
        ("minimize f: sqrt(exp(u)^2 + 1) + sqrt(u^2 + 1); s.t. c: u >= 0;", 1.0 + SQRT_2),
        ("minimize f: v; s.t. c: v = u^2 - 2*u;", -1.0),
    ];
    models.map(|(model, optimum)| (format!("var u; var v; var x >= 0; var y >= 0; {model}"), optimum)).to_vec()
}

#[test]
fn convex_models_take_one_call() {
    for (model, optimum) in convex_models() {
        let result = solve(&model, &[]);
        assert_eq!(result["method"], "direct", "{model}");
        assert_optimum(&result, optimum, &model);
    }
}

#[test]
fn admm_solves_the_same_cones() {
    for (model, optimum) in convex_models() {
        assert_optimum(&solve(&model, &["--backend", "admm"]), optimum, &model);
    }
}

const CRATE: &str = "var w >= 0; var d >= 0; var h >= 0;
maximize volume: w * d * h;
s.t. boards: 2 * h * (w + d) + w * d <= 12;";

#[test]
fn a_geometric_programme_is_solved_in_logarithms() {
    let result = solve(CRATE, &[]);
    assert_eq!((&result["class"], &result["method"]), (&"GP".into(), &"direct".into()));
    assert_optimum(&result, 4.0, CRATE);
}

#[test]
fn logarithms_do_not_lose_an_optimum_at_zero() {
    let model = "var x >= 0, <= 9; var y >= 1, <= 9; minimize f: x + y; s.t. c: x * y >= 5 * x;";
    assert_optimum(&solve(model, &[]), 1.0, model);
    let model = "var x >= 0, <= 9; var y >= 1, <= 2; maximize f: x * y; s.t. c: x * y >= 5 * x;";
    assert_optimum(&solve(model, &[]), 0.0, model);
}

const LINEAR_BACK_ENDS: [&str; 4] = ["simplex", "microlp", "clarabel", "admm"];

#[test]
fn every_back_end_gives_an_lp_its_status() {
    let lp = |rows: &str| format!("var x >= 0; var y >= 0; maximize f: 3 * x + 2 * y + 1; {rows}");
    for backend in LINEAR_BACK_ENDS {
        let run = |rows: &str| solve(&lp(rows), &["--backend", backend]);
        let result = run("s.t. a: x + y <= 4; s.t. b: x - y <= 1;");
        assert_optimum(&result, 11.5, backend);
        assert_eq!(result["backend"], backend);
        assert_eq!(run("s.t. a: x + y <= 4; s.t. b: x - y >= 5;")["status"], "infeasible", "{backend}");
        assert_eq!(run("s.t. b: x - y <= 1;")["status"], "unbounded", "{backend}");
    }
}

#[test]
fn microlp_takes_integers_and_its_claim_is_checked() {
    let model = "var x integer >= 0; var y integer >= 0; maximize f: 3 * x + 2 * y;
        s.t. a: x + y <= 4.5; s.t. b: x - y <= 1;";
    assert_optimum(&solve(model, &["--backend", "microlp"]), 10.0, model);
    assert_eq!(solve(model, &["--backend", "microlp"])["unchecked_claim"], false);
    assert_eq!(solve(&model.replace("x + y <= 4.5", "y >= 1"), &["--backend", "microlp"])["status"], "unbounded");
}

#[test]
fn a_flat_or_distant_optimum_is_never_claimed_early() {
    let models = [
        ("var x >= 0, <= 1e11; maximize f: log(1 + x);", 1e11_f64.ln()),
        ("var x >= 0; maximize f: x; s.t. c: sqrt(x) <= 2e5;", 4e10),
        ("var x; var y; var z; minimize f: y^2 - 1e-10 * x; s.t. c: x <= z; s.t. d: z <= 1e12;", -100.0),
        ("var x >= 1; maximize f: log(x);", f64::INFINITY),
    ];
    for (model, optimum) in models {
        for backend in ["auto", "clarabel", "admm"] {
            let result = run_model(model, &["--json", "--backend", backend, "--time-limit", "0.5"]);
            let result = if result.code == 1 { continue } else { result.json() };
            assert_ne!(result["status"], "infeasible", "{model}");
            if result["status"] == "optimal" {
                assert!(optimum.is_finite(), "{model}\n{result}");
                assert_optimum(&result, optimum, model);
            }
        }
    }
}

#[test]
fn fixed_variables_are_checked_when_time_is_up() {
    let model = |side: u8| format!("var x >= 2, <= 2; minimize f: sin(x); s.t. c: x^2 <= {side};");
    let status = |side: u8| run_model(&model(side), &["--json", "--time-limit", "1e-9"]).json()["status"].clone();
    assert_eq!([status(4), status(3)], ["optimal", "infeasible"]);
}

#[test]
fn duals_are_rates_of_change() {
    let models = [
        ("var x >= 0; maximize f: 3 * x; s.t. c: 2 * x <= 4;", 1.5),
        ("var x; var y; minimize f: abs(x) + 2 * abs(y); s.t. c: x + y = 3;", 1.0),
        ("var x; var y; maximize f: x + y; s.t. c: x^2 + y^2 <= 2;", 0.5),
        ("var x >= 0; var n integer, <= 2; maximize f: 3 * x + 7 * n; s.t. c: 2 * x + n <= 5;", 1.5),
        ("var x >= 0, <= 9; var y >= 0, <= 9; maximize f: x * y - 1; s.t. c: x + 2 * y = 4;", 1.0),
    ];
    for (model, dual) in models {
        let run = run_model(&format!("{model} solve; printf \"dual %.6f\\n\", c.dual;"), &["--quiet"]).exits(0);
        let printed = run.stdout.lines().find_map(|line| line.strip_prefix("dual ")).expect(model);
        assert_close(printed.parse().unwrap(), dual, 1e-4);
    }
}

#[test]
fn refusals_point_at_the_line_in_the_way() {
    let model = "var x >= 0, <= 4;\nvar n integer, >= 0, <= 3;\nminimize f: x + n;\ns.t. wave: sin(x) + n >= 1.5;\n";
    let convex = "var x;\nminimize f: x;\ns.t. growth: exp(x) + x^2 <= 3;\n";
    let open = "var x >= 0;\nvar y >= 0;\nminimize f: x^0.5 * y - x;\n";
    let runs = [
        run_model(model, &["--backend", "clarabel"]),
        run_model(model, &["--backend", "microlp"]),
        run_model(model, &["--method", "signomial"]),
        run_model(model, &["--method", "bb", "--backend", "admm"]),
        run_model(convex, &["--backend", "microlp"]),
        run_model(open, &["--method", "signomial"]),
    ];
    insta::assert_snapshot!(runs.map(|run| run.exits(1).snapshot()).join("\n"));
}

#[test]
fn the_local_method_proves_nothing() {
    let model = "var x >= -2, <= 3, := -1.5; var n integer, >= 0, <= 5;
        minimize f: 3*x^4 - 4*x^3 - 12*x^2 + (n - 2.4)^2;";
    let result = solve(model, &["--method", "local"]);
    assert_eq!((&result["status"], &result["stopped"]), (&"feasible".into(), &"no_proof".into()));
    assert_close(result["objective"].as_f64().unwrap(), -5.0 + 0.16, 1e-6);
    assert_eq!(solve("var x >= 0, <= 1; s.t. c: x^2 >= 2;", &["--method", "local"])["status"], "unknown");
}

#[test]
fn the_signomial_method_agrees_with_the_search() {
    let models = [
        "var x >= 1, <= 9; var y >= 1, <= 9; minimize f: x^0.6 * y^1.3 - 4 * x * y^0.4 + 9 / y; s.t. c: x * y <= 20;",
        "var x >= -2, <= 3; minimize f: 3*x^4 - 4*x^3 - 12*x^2;",
        "var a >= 1, <= 8; var b >= 1, <= 8; maximize f: (a - b)^0.7 * b / (a + b)^1.2; s.t. c: a >= 1.1 * b;",
        "var x >= 0, <= 4; var n integer, >= 1, <= 5; minimize f: sqrt(x) + n^1.5 / 3; s.t. c: x * n + n >= 7.5;",
        "var x >= -3, <= -1; var y >= 1, <= 2; minimize f: y / x + x^2 * y / 9;",
    ];
    for model in models {
        let optimum = solve(model, &["--method", "bb", "--gap", "1e-6"])["objective"].as_f64().unwrap();
        for backend in ["clarabel", "admm", "simplex"] {
            let result = solve(model, &["--method", "signomial", "--backend", backend]);
            assert_eq!(result["method"], "signomial");
            assert_optimum(&result, optimum, model);
        }
    }
    let model = "var x >= 1, <= 3; var y >= 1, <= 3; minimize f: x; s.t. c: x^1.5 / y - x + y^2 / x <= 0.1;";
    assert_eq!(solve(model, &["--method", "signomial"])["status"], "infeasible");
}

/// Four random monomials in `x`, `y` and their sum, with weights of both signs.
fn random_signomial(random: &mut fastrand::Rng) -> Vec<[f64; 4]> {
    (0..4).map(|_| [(); 4].map(|()| f64::from(random.i32(-15..15)) / 10.0 + 0.05)).collect()
}

#[test]
fn hulls_serve_rich_signomials_and_never_pass_a_point_of_a_grid() {
    let mut random = fastrand::Rng::with_seed(9);
    for _ in 0..25 {
        let [cost, row] = [(); 2].map(|()| random_signomial(&mut random));
        let value = |terms: &[[f64; 4]], (x, y): (f64, f64)| {
            terms.iter().map(|&[weight, a, b, c]| weight * x.powf(a) * y.powf(b) * (x + y).powf(c)).sum::<f64>()
        };
        let text = |terms: &[[f64; 4]]| -> String {
            terms.iter().map(|[weight, a, b, c]| format!(" + ({weight}) * x^({a}) * y^({b}) * (x + y)^({c})")).collect()
        };
        let side = value(&row, (2.0, 2.0));
        let model = format!(
            "var x >= 0.5, <= 4; var y >= 0.5, <= 4; minimize f: 0 {}; s.t. c: 0 {} <= {side}; s.t. d: x <= 3 * y;",
            text(&cost),
            text(&row)
        );
        let grid = || (16..=128).map(|step| f64::from(step) / 32.0);
        let points = grid().flat_map(|x| grid().map(move |y| (x, y)));
        let feasible = points.filter(|&(x, y)| x <= 3.0 * y && value(&row, (x, y)) <= side);
        let least = feasible.map(|point| value(&cost, point)).fold(f64::INFINITY, f64::min);
        let result = solve(&model, &[]);
        assert_eq!((&result["status"], &result["method"]), (&"optimal".into(), &"signomial".into()), "{model}");
        assert!(result["bound"].as_f64().unwrap() <= least + 1e-9, "{model}\n{result}");
    }
}

#[test]
fn a_claim_that_is_too_large_to_check_is_named_in_the_first_line() {
    let model = "var x {1..3000} >= 0, <= 1; maximize f: sum {i in 1..3000} (1 + i mod 7) * x[i];
        s.t. room: sum {i in 1..3000} (2 + i mod 5) * x[i] <= 99.5; option omit_zero_rows 1;";
    let run = run_model(model, &["--backend", "microlp"]);
    assert!(run.stdout.lines().next().unwrap().contains("on the word of microlp"), "{}", run.stdout);
}

#[test]
fn integers_beyond_microlps_32_bits_are_not_cut() {
    let model = "var n integer >= 0, <= 1e11; maximize f: n; s.t. c: 3 * n <= 2e10;";
    let result = solve(model, &["--backend", "microlp"]);
    assert!(result["status"] != "optimal" || result["objective"] == 6_666_666_666.0, "{result}");
    assert!(result["bound"].as_f64().is_none_or(|bound| bound >= 6_666_666_666.0), "{result}");
}
