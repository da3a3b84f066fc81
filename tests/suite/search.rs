//! Small models on which a global search is apt to prove a wrong answer. Each optimum is known in closed form.

use crate::support::{assert_close, run_model};

/// Solves by branch and bound with one thread and with two, and checks the optimum and the bound.
#[track_caller]
fn check(model: &str, optimum: f64) {
    for threads in ["1", "2"] {
        let run = run_model(model, &["--json", "--method", "bb", "--threads", threads]);
        assert_close(run.optimum(), optimum, 2e-4);
        assert_close(run.json()["bound"].as_f64().unwrap(), optimum, 2e-4);
    }
}

#[track_caller]
fn check_status(model: &str, status: &str) {
    assert_eq!(run_model(model, &["--json", "--method", "bb"]).json()["status"], status);
}

#[test]
fn an_almost_closed_switch_lets_nothing_through() {
    check("var on binary; var x >= 0; minimize f: 7*on - 3*x; s.t. a: x <= 1e9*on; s.t. b: x^2 <= 4;", 0.0);
}

#[test]
fn domains_are_neither_widened_nor_trimmed() {
    check_status("var x >= -4, <= -2; minimize f: log(x);", "infeasible");
    check("var x; minimize f: x; s.t. a: x^2.5 <= 32;", 0.0);
    check("var x >= 0, <= 2; minimize f: x*log(x);", -(-1.0_f64).exp());
    check("var x >= 0, <= 1; minimize f: log(x); s.t. a: log(x) >= -30;", -30.0);
    check("var x >= -2, <= 2; maximize f: x; s.t. a: 1/x >= 4;", 0.25);
    check("var x >= -1, <= 1; var z; minimize f: x; s.t. a: z = sqrt(x);", 0.0);
}

#[test]
fn a_product_keeps_the_limit_that_its_factors_lack() {
    check("var x >= 0, <= 2; minimize f: x^2*log(x);", -0.5 / 1.0_f64.exp());
    check("var x >= 0, <= 9; minimize f: x*log(x/3);", -3.0 / 1.0_f64.exp());
    check("var x >= 0, <= 1; var y >= 0, <= 1; maximize f: x*y/(x + y);", 0.5);
    check("var a >= 0, <= 1; var b >= 0, <= 1; minimize f: (3*a + b)/(a + b) - b;", 0.0);
}

#[test]
fn no_bound_is_invented() {
    check("var x >= 0; maximize f: x; s.t. a: sqrt(x) <= 3e5;", 9e10);
    check("var x >= 0, <= 1e12; maximize f: log(1 + x);", 1e12_f64.ln());
    check_status("var x; maximize f: x; s.t. a: x^2 >= 9;", "unbounded");
}

#[test]
fn far_out_the_fastest_term_decides() {
    check("var x; minimize f: 3*x^4 - 4*x^3 - 12*x^2;", -32.0);
    check("var x; minimize f: x*exp(x);", -(-1.0_f64).exp());
    check("var x; minimize f: cosh(x) - 0.4*x^2;", 1.0);
    check("var x; var y; minimize f: x^4 + y^4 - 4*x*y;", -2.0);
    check("var x >= 0; minimize f: x^x;", (-(-1.0_f64).exp()).exp());
    check_status("var x; s.t. a: exp(x) <= x;", "infeasible");
    check_status("var x; var y; minimize f: x; s.t. a: y^2 + 1 <= 0.5*y;", "infeasible");
    check_status("var x; minimize f: x + 2*sin(x);", "unbounded");
    check_status("var x; var y; minimize f: x^2 + y^2 - 2.0001*x*y;", "unbounded");
}

#[test]
fn a_limit_is_not_read_from_arithmetic_on_infinity() {
    let model = "var x >= 2; minimize f: (1 + 1/x)^x * log(x) - 2*log(x);";
    assert_ne!(run_model(model, &["--json", "--node-limit", "50"]).json()["status"], "unbounded");
}

#[test]
fn open_integers_cannot_split_their_common_divisor() {
    check_status("var x integer; var y integer; s.t. a: 0.6*x + 0.9*y = 0.7;", "infeasible");
    check("var x integer; var y integer; minimize f: x^2; s.t. a: 0.6*x + 0.9*y = 0.3;", 1.0);
}

#[test]
fn rounding_in_the_data_is_no_infeasibility() {
    check("var x >= 0.1; var y >= 0.7; minimize f: 1/(x*y); s.t. a: x + y <= 0.8;", 1.0 / 0.07);
    check("var x >= 0.1; var y >= 0.2; minimize f: x*y; s.t. a: x + y <= 0.3;", 0.02);
    check_status("var n {1..3} integer >= 0, <= 5; s.t. a: sum {i in 1..3} 4000*n[i] >= 60001;", "infeasible");
}

#[test]
fn near_convexity_is_not_convexity() {
    check("var x >= -1e3, <= 1e3; var y >= -1e3, <= 1e3; minimize f: x^2 + y^2 - 2.00001*x*y;", -10.0);
    check("var x >= -1, <= 1; minimize f: x^2 - 2*exp(-1e7*(x + 0.7)^2);", 0.49 - 2.0);
    check("var x >= 2; var y; var z >= -6, <= 1; maximize f: z; s.t. a: x^2 + y^2 <= z^2;", -2.0);
}

#[test]
fn an_equation_keeps_both_sides() {
    check("var x >= -0.5, <= 6; var z; minimize f: z; s.t. a: z = x^2; s.t. b: z >= 3*x + 4;", 16.0);
    check("var x >= 0; var z <= 4; minimize f: (x - 1)^2 + (z - 1)^2; s.t. a: x*z = 4*x;", 1.0);
}

#[test]
fn the_deepest_of_several_valleys_is_found() {
    check("var x >= -3, <= 4; minimize f: x^4/4 - 2*x^3/3 - 3*x^2/2;", -11.25);
    check("var x >= -1, <= 8; minimize f: cos(x) + cos(3*x);", -2.0);
    check("var x >= 0.5, <= 4; var y >= -2, <= 1; minimize f: x^y;", 1.0 / 16.0);
    check("var x; var y; maximize f: abs(x - 3) + abs(y); s.t. a: x^2 + y^2 <= 2;", 5.0);
}

/// Five points in the unit square lie at best at its corners and its centre.
const SPREAD: &str = "
    var x {1..5} >= 0, <= 1; var y {1..5} >= 0, <= 1; var d;
    maximize spread: d;
    s.t. apart {i in 1..5, j in i+1..5}: (x[i] - x[j])^2 + (y[i] - y[j])^2 >= d;
    s.t. ordered {i in 1..4}: x[i] <= x[i+1];";

#[test]
fn a_spatial_tree_closes() {
    check(SPREAD, 0.5);
}

#[test]
fn one_thread_repeats_to_the_last_digit() {
    let [first, second] = [(); 2].map(|()| run_model(SPREAD, &["--json", "--threads", "1"]).json());
    for key in ["objective", "bound", "nodes", "variables"] {
        assert_eq!(first[key], second[key], "{key}");
    }
}

#[test]
fn rounding_far_from_the_origin_is_no_better_point() {
    let goldstein_price = "var x; var y; var z; minimize f: z; s.t. a: z =
        (1 + (1 + x + y)^2 * (19 + 3*x^2 - 14*x + 6*x*y - 14*y + 3*y^2))
        * (30 + (2*x - 3*y)^2 * (18 + 12*x^2 - 32*x - 36*x*y + 48*y + 27*y^2));";
    let result = run_model(goldstein_price, &["--json", "--threads", "1"]).json();
    assert_close(result["objective"].as_f64().unwrap(), 3.0, 2e-4);
}

#[test]
fn a_start_whose_objective_is_rounding_is_no_point() {
    // In floating point, the objective at the start comes to -127.
    let model = "var x >= 1, <= 2e9, := 1000000000.13; var y >= 1, <= 2e9, := 1000000000.18;
        minimize f: x^2 - 2*x*y + y^2 + 1;";
    for method in ["auto", "bb", "oa", "ecp", "refine", "signomial", "local"] {
        let result = run_model(model, &["--json", "--method", method, "--node-limit", "20"]).json();
        assert!(result["objective"].as_f64().is_none_or(|objective| objective > 0.99), "{method}: {result}");
        assert_ne!(result["status"], "infeasible", "{method}");
    }
}

#[test]
fn an_objective_variable_sinks_to_its_row_only_if_nothing_else_stops_it() {
    let model = |z: &str, more: &str| {
        format!("var n integer, >= -3, <= 3; var z {z}; minimize f: z; s.t. a: z >= n^3 - 2*n; {more}")
    };
    check(&model("", ""), -21.0);
    check(&model("<= -20", ""), -21.0);
    check(&model(">= -5", ""), -5.0);
    check(&model("", "s.t. b: z >= -n;"), -1.0);
    check_status(&model("<= -22", ""), "infeasible");
    check_status("var n binary; var z; maximize f: z; s.t. a: z >= n;", "unbounded");
    check("var n binary; var z; maximize f: z; s.t. a: 1 <= 3*n - 2*z <= 8;", 1.0);
}

#[test]
fn a_share_goes_to_a_corner_only_where_the_objective_has_no_dip() {
    let shares = "var x >= 0, <= 1; var y >= 0, <= 1;";
    check(&format!("{shares} minimize f: 3*x*y - x - 2*y - x^2;"), -2.0);
    check(&format!("{shares} minimize f: x^2 - x*y + 0.1*y;"), -0.15);
    check(&format!("{shares} maximize f: x*y*(1 - x);"), 0.25);
    check(&format!("{shares} maximize f: x*y; s.t. a: x + y <= 1;"), 0.25);
    check(&format!("{shares} maximize f: x*y; s.t. a: x^2 + y^2 <= 1;"), 0.5);
}

/// Seeded signs on a torus, whose greatest cut is found by trying every one.
#[test]
fn odd_cycles_keep_the_greatest_cut() {
    const SIDE: usize = 4;
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let ends = (0..SIDE * SIDE).flat_map(|i| [(i, (i + SIDE) % (SIDE * SIDE)), (i, (i + 1) % (SIDE * SIDE))]);
        let edges: Vec<_> = ends.map(|(i, j)| (i, j, random.i32(-5..=9))).collect();
        let cut = |set: u32| edges.iter().map(|&(i, j, weight)| weight * ((set >> i ^ set >> j) & 1) as i32).sum();
        let greatest: i32 = (0..1 << (SIDE * SIDE)).map(cut).max().unwrap();
        let terms = edges.iter().map(|(i, j, weight)| format!("{weight} * (x[{i}] + x[{j}] - 2*x[{i}]*x[{j}])"));
        let sum = terms.collect::<Vec<_>>().join(" + ");
        // The row keeps the shares continuous, and the complement of a cut is as good as the cut.
        let model = format!("var x {{0..15}} >= 0, <= 1; maximize f: {sum}; s.t. a: sum {{i in 0..15}} x[i] <= 8;");
        check(&model, f64::from(greatest));
    }
}

#[test]
fn an_odd_ring_and_a_long_norm_need_few_nodes() {
    let ring = "var x {0..30} >= 0, <= 1; s.t. a: sum {i in 0..30} x[i] <= 20;
        maximize f: sum {i in 0..30} (x[i] + x[(i + 1) mod 31] - 2 * x[i] * x[(i + 1) mod 31]);";
    let ball = "var n {1..30} integer, >= -5, <= 5; maximize f: sum {i in 1..30} n[i];
        s.t. a: sqrt(sum {i in 1..30} n[i]^2) <= 9;";
    for (model, optimum) in [(ring, 30.0), (ball, 47.0)] {
        let run = run_model(model, &["--json", "--method", "bb", "--threads", "1", "--node-limit", "2"]);
        assert_close(run.optimum(), optimum, 2e-4);
    }
}

#[test]
fn a_limit_leaves_a_true_bound_and_no_claim() {
    let result = run_model(SPREAD, &["--json", "--node-limit", "1"]).json();
    assert_eq!(result["status"], "feasible");
    assert!(result["bound"].as_f64().unwrap() > 0.5 && result["objective"].as_f64().unwrap() < 0.5 + 1e-5);
}

#[test]
fn a_deep_chain_in_one_variable_is_lifted() {
    let chain = "var u >= 0, <= 1; var x {t in 0..1500} = if t = 0 then u else sin(x[t-1]) + 0.001;";
    let last = (0..1500).fold(1.0, |x: f64, _| x.sin() + 0.001);
    check(&format!("{chain} maximize last: x[1500];"), last);
}

#[test]
fn a_perspective_that_no_cone_fits_is_left_to_the_search() {
    let model = "var x >= 0.1, <= 0.5; maximize f: x; s.t. a: x * log(1 + 5 * x / x) <= 0.5;";
    assert_close(run_model(model, &["--json"]).optimum(), 0.5 / 6f64.ln(), 2e-4);
}

/// Near the logarithm's pole, the local solver meets a singular matrix that none of its regularisations changes.
#[test]
fn a_local_solve_that_goes_in_circles_is_ended() {
    let model = "var a >= 0.75, <= 3.5; var n integer, <= 6; var b >= 0, <= 3.5; var c >= -2, <= -1.75;
        var d >= 0, <= 4.5; maximize gain: a - 4.9*log(-3*d - 5.7*c); s.t. r: 2.16*n - 2/(-2.1*n - b - 1) <= 1081.8;";
    let result = run_model(model, &["--json", "--threads", "1", "--node-limit", "2000"]).json();
    assert_eq!((&result["status"], &result["stopped"]), (&"feasible".into(), &"node_limit".into()));
}
