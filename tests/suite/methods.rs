//! The methods `oa`, `ecp` and `refine`.

use serde_json::Value;

use crate::support::{Run, assert_close, run_model};

/// Units with a fixed charge and a convex running cost share a load.
const UNITS: &str = "
    set U := 1..7;
    var on {U} binary;
    var load {U} >= 0, <= 6;
    minimize cost: sum {u in U} ((2 + 0.7*u) * on[u] + exp(load[u] / (1 + 0.3*u)));
    subject to demand: sum {u in U} load[u] >= 14;
    subject to switch {u in U}: load[u] <= 6 * on[u];";

/// Depots whose stock costs the square root of what they serve.
const DEPOTS: &str = "
    set D := 1..3; set S := 1..5;
    var serves {D, S} binary;
    minimize cost: sum {d in D} (sum {s in S} abs(2*d - s) * serves[d,s] + 3 * sqrt(sum {s in S} s * serves[d,s]));
    subject to served {s in S}: sum {d in D} serves[d,s] = 1;";

fn solve(model: &str, method: &str, more: &[&str]) -> Run {
    run_model(model, &[&["--json", "--stats", "--quiet", "--method", method], more].concat())
}

fn statistic<'a>(result: &'a Value, name: &str) -> &'a Value {
    result["statistics"].as_array().unwrap().iter().find(|entry| entry["name"] == name).unwrap()
}

#[test]
fn oa_ecp_and_bb_agree_on_convex_models() {
    let norm = "var k {1..3} integer; var t; minimize f: t + k[1]/7;
        subject to c: sqrt(sum {i in 1..3} (k[i] - 1.3*i)^2) <= t;";
    let defined = "var x >= 0.1; var n integer, >= 1, <= 9; var f; maximize g: f;
        subject to d: f = log(x) + sqrt(n) - 0.3*n; subject to c: x^2 + n <= 6.5;";
    for model in [UNITS, norm, defined, "var x; var y; minimize f: exp(x - y) + y^4 - x;"] {
        let optimum = solve(model, "bb", &[]).optimum();
        for method in ["oa", "ecp"] {
            let run = solve(model, method, &[]);
            assert_close(run.optimum(), optimum, 2e-4);
            assert_eq!(run.json()["method"], method);
        }
    }
}

#[test]
fn the_cut_pool_saves_tangents() {
    let queues = include_str!("../data/counts/queues.mdl");
    let [with, without] = [1, 0].map(|pool| solve(&format!("option cut_pool {pool}; {queues}"), "oa", &[]));
    assert_close(with.optimum(), without.optimum(), 2e-4);
    let tangents = |run: &Run| statistic(&run.json(), "envelopes and tangents")["effect"].as_u64().unwrap();
    assert!(tangents(&with) < tangents(&without));
}

#[test]
fn a_convex_model_is_proved_infeasible() {
    let model = "var k {1..2} integer; subject to c: (k[1] - 0.5)^2 + (k[2] - 0.5)^2 + 0.1*(k[1] - k[2])^2 <= 0.4;";
    for method in ["oa", "ecp"] {
        assert_eq!(solve(model, method, &[]).exits(3).json()["status"], "infeasible");
    }
}

#[test]
fn on_a_nonconvex_model_tangents_give_a_point_and_no_proof() {
    let model = "var x >= 0.5, <= 9; var y >= 0.5, <= 9; var n integer, >= 1, <= 6;
        minimize f: x + 2*y + 1.5*n; subject to c: x^2*n + y^2 = 30;";
    let optimum = solve(model, "bb", &[]).optimum();
    for method in ["oa", "ecp"] {
        let result = solve(model, method, &[]).exits(0).json();
        assert_eq!([&result["status"], &result["stopped"]], ["feasible", "no_proof"]);
        assert!(result["bound"].is_null());
        assert_close(result["objective"].as_f64().unwrap(), optimum, 1e-4);
    }
}

#[test]
fn refine_closes_in_on_the_optimum_from_both_sides() {
    let share = |code: u32, depot: u32| (1..=5).filter(move |store| code / 3u32.pow(store - 1) % 3 + 1 == depot);
    let depot_cost = |code, depot: u32| {
        let distance: u32 = share(code, depot).map(|store| store.abs_diff(2 * depot)).sum();
        f64::from(distance) + 3.0 * f64::from(share(code, depot).sum::<u32>()).sqrt()
    };
    let optimum = (0..243).map(|code| (1..=3).map(|depot| depot_cost(code, depot)).sum()).fold(f64::INFINITY, f64::min);
    for backend in ["auto", "microlp"] {
        let run = solve(DEPOTS, "refine", &["--backend", backend]);
        assert_close(run.optimum(), optimum, 1e-4);
        let result = run.json();
        let bounds: Vec<_> = result["trace"].as_array().unwrap().iter().filter_map(|it| it["bound"].as_f64()).collect();
        assert!(bounds.is_sorted() && bounds[0] < optimum - 0.1, "{bounds:?}");
        assert_eq!(result["unchecked_claim"], false);
    }
}

#[test]
fn refine_takes_concave_terms_in_rows_and_equalities() {
    for model in [
        "var x >= 0, <= 9; var y >= 0, <= 9; maximize f: 2*x + y; subject to c: sqrt(x) + log(1 + y) <= 3.5;",
        "var x >= 0, <= 2; var y >= 0, <= 2; minimize f: x + 1.2*y; subject to c: x^2 + y^2 = 4.5;",
        "var x >= 0, <= 5; var y >= 0, <= 5; minimize f: x/(1 + x) + y^0.7/3; subject to c: x + y >= 6;",
    ] {
        assert_close(solve(model, "refine", &[]).optimum(), solve(model, "bb", &[]).optimum(), 2e-4);
    }
}

#[test]
fn refine_names_the_line_that_it_cannot_serve() {
    let model = "var x >= 0, <= 2; var y >= 0, <= 2;\nmaximize f: x + y;\nsubject to area: x * y <= 1;";
    insta::assert_snapshot!(run_model(model, &["--method", "refine"]).exits(1).snapshot());
}
