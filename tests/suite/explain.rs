//! `optlang explain`, as text and as JSON.

use serde_json::{Value, json};

use crate::support::{Run, on_model};

const PLANT: &str = "\
set UNITS := 1..3;
var load {UNITS} >= 0, <= 4;
var flow >= 0;
var heat >= 20, <= 50;
var loss;
var open binary;
minimize cost: sum {u in UNITS} (load[u] - u)^2 + sqrt(flow) + loss;
subject to friction: loss >= 3 * (8e3*exp(-0.2*heat) + 20*exp(-0.01*heat))^0.25;
subject to share {u in UNITS}: load[u] * heat <= 100 * u;
subject to valve: flow >= 1e-9 * open;
";

fn explain(model: &str, arguments: &[&str]) -> Run {
    on_model("explain", model, arguments).exits(0)
}

#[test]
fn the_text_underlines_what_breaks_convexity() {
    insta::assert_snapshot!(explain(PLANT, &[]).snapshot());
}

#[test]
fn the_json_has_a_verdict_for_each_declaration_and_a_witness_that_holds() {
    let result = explain(PLANT, &["--json"]).json();
    assert_eq!((&result["class"], &result["convex"]), (&json!("MINLP"), &json!(false)));
    let declarations = result["declarations"].as_array().unwrap();
    let verdicts: Value = declarations.iter().map(|it| json!([it["name"], it["line"], it["verdict"]])).collect();
    let expected = json!([
        ["cost", 7, "nonconvex"],
        ["friction", 8, "convex"],
        ["share", 9, "nonconvex"],
        ["valve", 10, "linear"]
    ]);
    assert_eq!(verdicts, expected);

    let witness = &declarations[2]["witness"];
    assert_eq!(witness["member"], "share[1]");
    let [first, second, between] =
        ["first", "second", "between"].map(|key| ["load[1]", "heat"].map(|name| witness[key][name].as_f64().unwrap()));
    assert_eq!(between, [0, 1].map(|k| 0.5 * (first[k] + second[k])));
    assert_eq!([first, second, between].map(|[load, heat]| load * heat <= 100.0), [true, true, false]);
}

#[test]
fn a_bilinear_model_names_the_variables_to_fix() {
    let model = "var q >= 0, <= 1; var f {1..4} >= 0, <= 9; maximize c: q * sum {i in 1..4} f[i];";
    assert_eq!(explain(model, &["--json"]).json()["bilinear"], json!({ "products": 4, "cover": ["q"] }));
}

#[test]
fn a_bound_that_the_rows_imply_is_not_missed() {
    let model = "var x >= 0; var y >= 0; maximize area: x * y;";
    assert_eq!(explain(model, &["--json"]).json()["warnings"].as_array().unwrap().len(), 2);
    assert_eq!(explain(&format!("{model} subject to fence: x + y <= 1;"), &["--json"]).json()["warnings"], json!([]));
}
