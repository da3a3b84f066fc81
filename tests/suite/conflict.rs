//! Why a model is infeasible or unbounded.

use serde_json::{Value, json};

use crate::support::{Folder, assert_close, repository, run_model};

/// Rows that have nothing to do with any conflict.
const BYSTANDERS: &str = "
    var w {1..40} >= 0, <= 3;
    subject to chain {i in 1..39}: w[i] + w[i+1] >= 1;";

/// The sorted members of a minimal conflict, and the repair.
fn conflict(model: &str) -> (Vec<String>, Value) {
    let result = run_model(&format!("{BYSTANDERS} {model}"), &["--json"]).exits(3).json();
    assert_eq!(result["conflict_minimal"], true, "{result}");
    let mut members: Vec<String> = serde_json::from_value(result["conflict"].clone()).unwrap();
    members.sort();
    (members, result["repair"].clone())
}

#[test]
fn a_linear_conflict_comes_with_its_cheapest_repair() {
    let (members, repair) = conflict(
        "var x >= 0, <= 10; var y >= 0; var z; minimize f: sqrt(x) + w[1] * y;
         subject to made: z = 2*x - y; subject to demand: z >= 25; subject to other: x + w[2] >= 1;",
    );
    assert_eq!(members, ["demand", "made", "x.ub", "y.lb"]);
    assert_eq!(repair.as_object().unwrap().len(), 1);
    assert_close(repair["x.ub"].as_f64().unwrap(), 2.5, 1e-6);
}

#[test]
fn integers_conflict_where_fractions_do_not() {
    let (members, repair) = conflict(
        "var b {1..3} binary; subject to apart {i in 1..3}: b[i] + b[i mod 3 + 1] <= 1;
         subject to enough: sum {i in 1..3} b[i] >= 1.25; subject to other: b[1] <= w[1];",
    );
    assert_eq!(members, ["apart[1]", "apart[2]", "apart[3]", "enough"]);
    assert_eq!(repair, json!({ "enough": -0.25 }));
}

#[test]
fn a_nonlinear_conflict_leaves_out_the_bounds_that_it_does_not_need() {
    let (members, repair) = conflict(
        "var x >= -9, <= 9; var y >= -9, <= 9;
         subject to disc: x^2 + y^2 <= 1; subject to far: x + y >= 1.5; subject to other: x * w[1] <= 5;",
    );
    assert_eq!(members, ["disc", "far"]);
    assert_close(repair["far"].as_f64().unwrap(), 2f64.sqrt() - 1.5, 1e-4);
}

#[test]
fn the_repair_mends_every_conflict() {
    let (members, repair) = conflict("subject to a: 2*w[1] >= 8; subject to b: 0.5*w[9] >= 2;");
    assert_eq!(members.len(), 2);
    assert_eq!(repair.as_object().unwrap().len(), 2);
}

#[test]
fn bounds_conflict_by_themselves() {
    assert_eq!(conflict("var x >= 2, <= 1;").0, ["x.lb", "x.ub"]);
    assert_eq!(conflict("var k integer, >= 0.2, <= 0.8;").0, ["k.lb", "k.ub"]);
    assert_eq!(conflict("var x >= -2, <= -1; minimize f: log(x);").0, ["x.ub"]);
}

#[test]
fn the_inventory_example_as_printed_lacks_capacity_for_its_byproducts() {
    let folder = Folder::with(&[]);
    for table in ["chemicals", "processes", "recipes", "supply", "demand"] {
        let text = std::fs::read_to_string(repository(&format!("models/inventory/example4/{table}.csv"))).unwrap();
        folder.write(&format!("printed/{table}.csv"), text.replace("P38,ethylene,150,", "P38,ethylene,120,"));
    }
    let model = repository("models/inventory/inventory.mdl");
    let run = folder.run(&["run", &model, "--set", "dataset=printed"]).exits(3);
    for line in [
        "These 3 cannot hold together, and the set is proved minimal:",
        "balance[byproducts]: 1.81*level[P38] - sold[byproducts,M1] = 0",
        "with capacity[P38] = 120",
        "with mean[byproducts,M1] = 250",
        // 250 / 1.81 is 138.1215.
        "raise the bound of level[P38] by 18.1215, from 120 to 138.122",
    ] {
        assert!(run.stdout.lines().any(|shown| shown.trim() == line), "no `{line}` in\n{}", run.stdout);
    }
}

#[test]
fn an_unbounded_model_names_only_the_variables_that_run_away() {
    for (kind, cost) in [("", "make"), ("integer", "make"), ("", "sqrt(make)")] {
        let model = format!(
            "{BYSTANDERS} var make >= 0; var owe {kind}; minimize f: 3*owe + {cost} + w[1]; subject to a: owe = -make;"
        );
        let run = run_model(&model, &[]).exits(3);
        assert!(run.stdout.contains("    upward: make\n    downward: owe\n"), "{}", run.stdout);
    }
}
