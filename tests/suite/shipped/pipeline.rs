//! `models/pipeline`, mostly on its two sections with a steep descent.

use std::fs;

use insta::assert_snapshot;

use super::{GAP, printed, run_in, solve};
use crate::support::{Folder, Run, assert_close, repository, run_model};

const MODEL: &str = "pipeline/pipeline.mdl";
const DESCENT: [&str; 1] = ["dataset=descent"];

/// A folder with `terrain/`, a copy of `descent/` whose segments have these climbs.
fn terrain(climbs: [i32; 8]) -> Folder {
    let read = |name: &str| fs::read_to_string(repository(&format!("models/pipeline/descent/{name}.csv"))).unwrap();
    let mut rows: Vec<String> = read("segments").lines().map(String::from).collect();
    let column = rows[0].split(',').position(|header| header == "climb").unwrap();
    for (row, climb) in rows[1..].iter_mut().zip(climbs) {
        let mut cells: Vec<_> = row.split(',').map(String::from).collect();
        cells[column] = climb.to_string();
        *row = cells.join(",");
    }
    Folder::with(&[
        ("terrain/scalars.csv", &read("scalars")),
        ("terrain/stations.csv", &read("stations")),
        ("terrain/segments.csv", &rows.join("\n")),
    ])
}

/// Runs the model on `descent/` with further statements.
fn extended(statements: &str) -> Run {
    let script = format!("import \"{}\";\n{statements}", repository(&format!("models/{MODEL}")));
    run_model(&script, &["--json", "--set", DESCENT[0]])
}

#[test]
fn the_papers_pipeline_costs_its_global_optimum() {
    assert_close(solve(MODEL, &[]).optimum(), 488_851.89, GAP);
    assert_close(solve("pipeline/convex.mdl", &[]).optimum(), 488_851.89, GAP);
}

#[test]
fn preprocessing_finds_the_hottest_outlet_that_the_descent_allows() {
    let limited = solve("pipeline/preprocess.mdl", &DESCENT);
    assert!(limited.stderr.contains("from point 2 to point 4 allows at most 42.81 C"), "{}", limited.stderr);
    assert_close(extended("maximize heat: temp_out[1]; objective heat;").optimum(), 42.81, 2.0 * GAP);
}

#[test]
fn without_preprocessing_relaxed_friction_is_too_cheap_on_the_descent() {
    let exact = solve(MODEL, &DESCENT).optimum();
    let relaxed = extended(
        "drop friction_law;
         subject to above {(j, r) in SEGMENTS}: friction[j, r] >= friction_loss(j, r, mean_temp[j, r]);",
    );
    assert!(relaxed.optimum() < 0.99 * exact);
    assert_close(solve("pipeline/convex.mdl", &DESCENT).optimum(), exact, GAP);
}

#[test]
fn the_convex_form_its_repair_and_its_rounding_hold_on_other_terrains() {
    let terrains = [
        [0, 0, 0, 0, 0, 0, 0, 0],
        [-470, -480, 100, 100, 50, 20, -10, -30],
        [100, -833, 300, -543, 0, 0, 0, 0],
        [50, 50, -100, 0, 0, 200, -960, 100],
        [100, 200, -500, -460, 300, -950, 150, 50],
    ];
    for climbs in terrains {
        let folder = terrain(climbs);
        let run = |script| run_in(&folder, script, &["dataset=terrain"], &["--json"]);
        let exact = run(MODEL).optimum();
        assert_close(run("pipeline/convex.mdl").optimum(), exact, GAP);
        let rounded = run("pipeline/relaxation.mdl");
        assert!(rounded.stderr.contains("repaired (HOPnr1): feasible"), "{climbs:?}: {}", rounded.stderr);
        assert!(rounded.optimum() >= exact * (1.0 - GAP), "{climbs:?}");
    }
}

#[test]
fn preprocessing_and_the_search_agree_on_what_is_infeasible() {
    let (too_steep, too_high) = ([100, 200, -600, -600, 300, 0, 0, 0], [0, 0, 0, 0, 0, 400, 0, 0]);
    for (climbs, section) in [(too_steep, 1), (too_high, 2)] {
        let folder = terrain(climbs);
        let [exact, convex] = [MODEL, "pipeline/convex.mdl"]
            .map(|script| run_in(&folder, script, &["dataset=terrain"], &["--json"]).exits(3));
        assert_eq!(exact.json()["status"], "infeasible");
        assert_eq!(convex.json()["status"], "infeasible");
        assert!(convex.stderr.contains(&format!("no scheme keeps section {section} within")), "{}", convex.stderr);
    }
}

#[test]
fn relaxation() {
    assert_snapshot!(printed("pipeline/relaxation.mdl", &DESCENT));
}

#[test]
fn cut_pool() {
    let table = printed("pipeline/cut_pool.mdl", &DESCENT);
    let effort = table.lines().nth(1).and_then(|header| header.find("nodes")).unwrap();
    let (remark, rows) = table.split_once('\n').unwrap();
    let rows: Vec<_> = rows.lines().map(|row| row[..effort].trim_end()).collect();
    assert_snapshot!(format!("{remark}\n{}", rows.join("\n")));
}

#[test]
fn saving() {
    assert_snapshot!(printed("pipeline/saving.mdl", &DESCENT));
}

#[test]
fn the_printed_schemes_are_feasible_at_their_costs() {
    for (scheme, cost) in [("practical", 542_752), ("paper_optimal", 505_713)] {
        let run = solve("pipeline/saving.mdl", &[&format!("scheme={scheme}")]);
        assert!(run.stderr.contains(&format!("the {scheme} scheme is feasible")), "{}", run.stderr);
        assert!(run.stderr.contains(&format!("against {cost} yuan")), "{}", run.stderr);
    }
}
