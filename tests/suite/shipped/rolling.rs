//! `models/rolling`, mostly on a synthetic mill of three stands, whose optima were found on a fine grid.

use insta::assert_snapshot;

use super::{GAP, printed, run_in, solve};
use crate::support::{Folder, assert_close, repository, run_model};

const MODEL: &str = "rolling/rolling.mdl";

fn short_mill() -> String {
    format!("dataset={}", repository("tests/data/mill"))
}

#[test]
fn a_slab_of_the_paper_gets_its_optimum_and_a_bound() {
    let result = run_in(&Folder::with(&[]), MODEL, &["slab=3"], &["--json", "--node-limit", "8"]).json();
    assert_eq!(result["method"], "signomial");
    assert_close(result["objective"].as_f64().unwrap(), 24_472.13, GAP);
    assert!((19_000.0..24_472.13).contains(&result["bound"].as_f64().unwrap()), "{result}");
}

#[test]
fn another_mill_is_proved() {
    assert_close(solve(MODEL, &[&short_mill(), "slab=thin"]).optimum(), 13_880.70, GAP);
}

#[test]
fn motors_that_sum_to_less_than_the_optimum_cannot_roll_the_slab() {
    let model = repository(&format!("models/{MODEL}"));
    let script = format!("import \"{model}\"; let {{i in STANDS}} power_max_kw[i] := 4600;");
    let run = run_model(&script, &["--json", "--set", &short_mill(), "--set", "slab=thin"]);
    assert_eq!(run.json()["status"], "infeasible");
}

#[test]
fn slabs() {
    assert_snapshot!(printed("rolling/slabs.mdl", &[&short_mill()]));
}

#[test]
fn signomial() {
    assert_snapshot!(printed("rolling/signomial.mdl", &[&short_mill(), "slab=thin"]));
}
