//! The lifted relaxations `lp`, `socp` and `sdp`.

use std::fmt::Write;

use crate::support::{Folder, Run, assert_close, on_model, run_model};

fn relax(model: &str, relaxation: &str, arguments: &[&str]) -> Run {
    on_model("relax", model, &[&["--relaxation", relaxation], arguments].concat())
}

/// The three bounds, and the optimum.
fn bounds(model: &str) -> [f64; 4] {
    let [lp, socp, sdp] = ["lp", "socp", "sdp"].map(|relaxation| {
        let result = relax(model, relaxation, &["--json"]).json();
        assert_eq!(result["status"], "optimal", "{relaxation} of {model}\n{result}");
        result["bound"].as_f64().unwrap()
    });
    [lp, socp, sdp, run_model(model, &["--json", "--gap", "1e-6"]).optimum()]
}

/// A random model that holds at zero. Each product is held by a row, so the relaxations are bounded.
fn random_model(random: &mut fastrand::Rng, with_squares: bool) -> String {
    let size = random.usize(3..6);
    let pairs = (1..=size).flat_map(|i| (1..i + usize::from(with_squares)).map(move |j| format!("x[{i}] * x[{j}]")));
    let products: Vec<_> = pairs.collect();
    let mut form = || {
        let terms = (1..=size).map(|i| format!("x[{i}]")).chain(products.iter().cloned());
        terms
            .map(|term| format!("{} * {term}", [0, random.i32(-5..=5), random.i32(-5..=5)][random.usize(..3)]))
            .collect::<Vec<_>>()
            .join(" + ")
    };
    let mut model = format!(
        "var x {{1..{size}}} >= -1, <= 2; minimize f: {};\ns.t. a: {} <= 2;\ns.t. b: {} >= -1;\n",
        form(),
        form(),
        form()
    );
    for (index, product) in products.iter().enumerate() {
        writeln!(model, "s.t. held{index}: -2 <= {product} <= 3;").unwrap();
    }
    model
}

#[test]
fn without_squares_the_three_coincide() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..8 {
        let model = random_model(&mut random, false);
        let [lp, socp, sdp, optimum] = bounds(&model);
        assert!((lp - socp).abs() < 1e-4 && (lp - sdp).abs() < 1e-4 && lp <= optimum + 1e-4, "{model}");
    }
    let run = relax(&random_model(&mut random, false), "sdp", &[]).exits(0);
    assert!((run.stdout + &run.stderr).contains("coincide"));
}

#[test]
fn with_squares_each_is_at_least_as_tight_as_the_last() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..12 {
        let model = random_model(&mut random, true);
        let values = bounds(&model);
        assert!(values.is_sorted_by(|lower, higher| *lower <= higher + 1e-4), "{values:?} for {model}");
    }
}

#[test]
fn each_step_can_be_strict() {
    let parabola = "var x >= -5, <= 5; minimize f: x^2 - 6 * x; s.t. c: x^2 <= 25;";
    let triangle = "var x {1..3}; minimize f: x[1] * x[2] + x[2] * x[3] + x[1] * x[3]; s.t. c {i in 1..3}: x[i]^2 = 1;";
    for (model, expected) in [(parabola, [-21.0, -9.0, -9.0, -9.0]), (triangle, [-3.0, -3.0, -1.5, -1.0])] {
        bounds(model).into_iter().zip(expected).for_each(|(found, expected)| assert_close(found, expected, 1e-5));
    }
}

#[test]
fn a_sparse_matrix_is_split_without_loss() {
    let cycle = "var x {0..6}; maximize cut: sum {i in 0..6} (1 - x[i] * x[(i + 1) mod 7]) / 2;
        s.t. side {i in 0..6}: x[i]^2 = 1;";
    let bound = relax(cycle, "sdp", &["--json"]).json()["bound"].as_f64().unwrap();
    assert_close(bound, 3.5 * (1.0 + (std::f64::consts::PI / 7.0).cos()), 1e-6);
}

#[test]
fn a_relaxation_may_be_unbounded_infeasible_or_impossible() {
    for relaxation in ["lp", "socp", "sdp"] {
        let status = |model: &str| relax(model, relaxation, &["--json"]).json()["status"].clone();
        assert_eq!(status("var x >= 0, <= 1; var y >= 0, <= 1; minimize f: x * y - x^2 - y^2;"), "unbounded");
        assert_eq!(status("var x >= 3, <= 4; var y >= 0, <= 1; s.t. c: x^2 + x * y + y^2 <= 1;"), "infeasible");
    }
    assert!(relax("var x; s.t. cube: x^3 <= 1;", "lp", &[]).exits(1).stderr.contains("`cube` is not quadratic"));
}

#[test]
fn an_exported_relaxation_has_the_same_value() {
    let model = "var x >= -5, <= 5; var y >= 0, <= 1; minimize f: x^2 - 6 * x + x * y + 2; s.t. c: x^2 + y^2 <= 25;";
    for relaxation in ["lp", "socp"] {
        let folder = Folder::with(&[("model.mdl", model)]);
        folder.run(&["export", "model.mdl", "--relaxation", relaxation, "--output", "relaxed.nl"]).exits(0);
        let bound = relax(model, relaxation, &["--json"]).json()["bound"].as_f64().unwrap();
        assert_close(folder.run(&["run", "relaxed.nl", "--json"]).optimum(), bound, 1e-4);
    }
}
