//! A dual value is right or absent.

use crate::support::run_model;

#[track_caller]
fn assert_dual(model: &str, dual: &str) {
    let run = run_model(&format!("{model} solve; printf '%.4g\\n', demand.dual;"), &["--quiet"]).exits(0);
    assert_eq!((run.stdout.lines().last(), run.stderr.as_str()), (Some(dual), ""), "{}", run.stdout);
}

#[test]
fn at_a_kink_the_other_supply_sets_the_price() {
    let supplies = "var own >= 0, <= 10; var bought >= 0; var on binary;";
    assert_dual(
        &format!("{supplies} minimize f: <<5; 1, 4>> own + 2*bought + on; s.t. demand: own + bought >= 7;"),
        "2",
    );
}

#[test]
fn conditions_are_held_as_they_are() {
    assert_dual("var x >= 0, <= 20; minimize f: 3*x + (if x >= 4 then 100 else 0); s.t. demand: x >= 7;", "3");
    assert_dual("var x >= 0, <= 20; minimize f: min(5*x, 8 + 3*x); s.t. demand: x >= 7;", "3");
}

#[test]
fn a_dual_keeps_the_models_units() {
    assert_dual("var x >= 0; minimize f: 2e-9 * x; s.t. demand: 1e7 * x >= 7;", "2e-16");
    assert_dual("var x >= 0, <= 9; minimize f: 1e-9 * x^3 + 1e-9 * cos(x); s.t. demand: x >= 2;", "1.109e-08");
}

#[test]
fn reading_one_that_does_not_exist_warns_once() {
    let model = "var x >= 0, <= 1; s.t. demand: x >= 7; solve; for {1..3} print demand.dual;";
    let run = run_model(model, &["--quiet"]);
    assert_eq!(run.stderr.matches("`demand` has no dual value").count(), 1, "{}", run.stderr);
}
