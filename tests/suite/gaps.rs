//! The gap is relative, and a result says when an absolute one has closed it.

use crate::support::run_model;

/// Its optimum is 23 times `unit`, and its LP's is higher.
fn knapsack(unit: f64) -> String {
    format!(
        "var take {{1..4}} binary;
         maximize worth: {unit:e} * (10*take[1] + 13*take[2] + 7.5*take[3] + 8.25*take[4]);
         s.t. room: 3*take[1] + 4*take[2] + 3*take[3] + 3.5*take[4] <= 8;"
    )
}

#[test]
fn the_gap_has_no_floor_under_its_divisor() {
    let wavy =
        "var x {1..6} >= 0, <= 9; minimize f: 1e-9 * (9 + sum {i in 1..5} sin(i * x[i] + x[i + 1]) * cos(x[i]));";
    let result = run_model(wavy, &["--json", "--node-limit", "1"]).json();
    let [objective, bound, gap] = ["objective", "bound", "gap"].map(|key| result[key].as_f64().unwrap());
    assert_eq!(result["status"], "feasible");
    assert!(gap > 1e-4 && (gap - (objective - bound) / objective).abs() < 1e-12, "{result}");
}

#[test]
fn the_objectives_unit_changes_no_answer() {
    for unit in [1e-12, 1.0, 1e12] {
        let run = run_model(&knapsack(unit), &["--json"]);
        assert!((run.optimum() / unit - 23.0).abs() < 1e-12);
        assert_eq!(run.json()["notes"], serde_json::json!([]));
    }
}

#[test]
fn an_absolute_gap_closes_the_search_and_is_named() {
    let wavy = "var x {1..6} >= 0, <= 9; minimize f: sum {i in 1..5} sin(i * x[i] + x[i + 1]) * cos(x[i]);";
    let by_option = format!("{wavy} option abs_gap 10;");
    for run in [run_model(wavy, &["--json", "--abs-gap", "10"]), run_model(&by_option, &["--json"])] {
        let result = run.json();
        assert!(run.optimum() - result["bound"].as_f64().unwrap() > 1e-2);
        assert!(result["gap"].as_f64().unwrap() <= 1e-4);
        assert!(result["notes"][0].as_str().unwrap().contains("absolute gap"), "{result}");
    }
}

#[test]
fn a_zero_optimum_is_closed_on_the_models_own_scale() {
    for unit in ["1e-10", "1", "1e10"] {
        let model =
            format!("var x >= -3, <= 4; var y >= -3, <= 4; minimize f: {unit} * ((x*y - 2)^2 + (x - y - 1)^2);");
        assert!(run_model(&model, &["--json"]).optimum() <= 1e-8 * unit.parse::<f64>().unwrap());
    }
}
