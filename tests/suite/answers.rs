//! Small synthetic models of the kinds that people write, each with its answer and the reason for it in its comments.
//!
//! `expect` is a status and a value; `point` asks for no proof. `open` allows an honest result without one.

use std::collections::HashMap;

use serde_json::Value;

use crate::support::{repository, run_model};

/// The notes of the form `# key: text`.
fn notes(model: &str) -> HashMap<&str, Vec<&str>> {
    let lines = model.lines().filter_map(|line| line.strip_prefix("# ")?.split_once(": "));
    lines.map(|(key, text)| (key, text.split(' ').collect())).collect()
}

fn is_right(model: &str, result: &Value) -> bool {
    let (notes, number) = (notes(model), |text: &str| text.parse::<f64>().unwrap());
    let (expected, status) = (&notes["expect"], result["status"].as_str().unwrap());
    let Some(value) = expected.get(1).map(|value| number(value)) else {
        return status == expected[0] || (notes.contains_key("open") && status == "unknown");
    };
    let slack = match expected[2..] {
        ["within", slack] => number(slack),
        _ if value == 0.0 => 1e-8,
        _ => 2e-4 * value.abs(),
    };
    let sign = if model.contains("maximize") { -1.0 } else { 1.0 };
    let excess = result["objective"].as_f64().map_or(f64::INFINITY, |objective| sign * (objective - value));
    let limit = notes.get("bound").map_or(value + sign * slack, |bound| number(bound[0]));
    let is_honest = excess >= -slack && result["bound"].as_f64().is_none_or(|bound| sign * (bound - limit) <= 0.0);
    let is_placed = notes.get("values").into_iter().flat_map(|pairs| pairs.chunks(2)).all(|pair| {
        result["variables"][pair[0]].as_f64().is_some_and(|found| (found / number(pair[1]) - 1.0).abs() <= 0.01)
    });
    is_honest
        && match status {
            "feasible" | "unknown" if notes.contains_key("open") => true,
            "feasible" => expected[0] == "point" && excess <= slack && is_placed,
            _ => status == "optimal" && excess <= slack && is_placed,
        }
}

#[test]
fn each_model_gets_the_answer_that_its_comments_give() {
    let (mut wrong, mut count) = (Vec::new(), 0);
    for entry in std::fs::read_dir(repository("tests/data/answers")).unwrap().map(Result::unwrap) {
        let model = std::fs::read_to_string(entry.path()).unwrap();
        let notes = notes(&model);
        let nodes = if notes["expect"][0] == "point" || notes.contains_key("open") { "20" } else { "5000" };
        let arguments =
            [&["--json", "--node-limit", nodes][..], notes.get("flags").map_or(&[][..], Vec::as_slice)].concat();
        let result = run_model(&model, &arguments).json();
        count += 1;
        if !is_right(&model, &result) {
            wrong.push(format!("{}: {result}", entry.file_name().display()));
        }
    }
    assert!(count > 0 && wrong.is_empty(), "{}", wrong.join("\n"));
}
