//! Nodes, pivots and counted work on sixty synthetic models, against a record. This sees a slowdown without a clock.
//!
//! A run with one thread repeats exactly on one platform. Another platform's elementary functions change last digits,
//! and with them a tree, so each model has a wide margin and their mean a narrow one.
//!
//! After a change that is meant to move the counts, run `OPTLANG_RECORD_COUNTS=1 cargo test counts`.

use std::fmt::Write;
use std::fs;

use crate::support::{repository, run_model};

const SEEDS: [u32; 3] = [1, 2, 3];
/// By what factor a count may differ from the record, either way: one model's, and the geometric mean of all.
const MARGIN_OF_ONE: f64 = 3.0;
const MARGIN_OF_ALL: f64 = 1.1;
/// Each count, with a shift that keeps small ones from ruling the ratios.
const COUNTS: [(&str, f64); 3] = [("nodes", 20.0), ("pivots", 500.0), ("work", 500_000.0)];

fn measure(model: &str, seed: u32) -> [u64; 3] {
    let model = format!("option randseed {seed};\n{model}");
    let result = run_model(&model, &["--json", "--stats", "--node-limit", "300"]).json();
    let statistics = result["statistics"].as_array().unwrap();
    let effect = |name| &statistics.iter().find(|entry| entry["name"] == name).expect(name)["effect"];
    [&result["nodes"], effect("simplex"), effect("counted work")].map(|count| count.as_u64().unwrap())
}

fn table() -> String {
    let mut models: Vec<_> =
        fs::read_dir(repository("tests/data/counts")).unwrap().map(|it| it.unwrap().path()).collect();
    models.sort();
    let mut table = String::from("model,nodes,pivots,work\n");
    for (path, seed) in models.iter().flat_map(|path| SEEDS.map(|seed| (path, seed))) {
        let [nodes, pivots, work] = measure(&fs::read_to_string(path).unwrap(), seed);
        writeln!(table, "{} {seed},{nodes},{pivots},{work}", path.file_stem().unwrap().display()).unwrap();
    }
    table
}

fn rows(table: &str) -> Vec<Vec<&str>> {
    table.lines().skip(1).map(|line| line.split(',').collect()).collect()
}

#[test]
fn the_counts_are_those_of_the_record() {
    let (path, measured) = (repository("tests/data/counts.csv"), table());
    if std::env::var_os("OPTLANG_RECORD_COUNTS").is_some() {
        fs::write(&path, &measured).unwrap();
    }
    let recorded = fs::read_to_string(path).unwrap();
    let (recorded, measured) = (rows(&recorded), rows(&measured));
    assert!(recorded.iter().map(|row| row[0]).eq(measured.iter().map(|row| row[0])), "the models have changed");
    for (column, (count, shift)) in (1..).zip(COUNTS) {
        let mut mean = 0.0;
        for (old, new) in recorded.iter().zip(&measured) {
            let [before, after] = [old, new].map(|row| (row[column].parse::<f64>().unwrap() + shift).ln());
            let is_near = (after - before).abs() <= MARGIN_OF_ONE.ln();
            assert!(is_near, "{}: the {count} went from {} to {}", old[0], old[column], new[column]);
            mean += (after - before) / recorded.len() as f64;
        }
        assert!(mean.abs() <= MARGIN_OF_ALL.ln(), "the {count} are {:.2} times those of the record", mean.exp());
    }
}
