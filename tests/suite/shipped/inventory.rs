//! `models/inventory`, on the paper's small examples and on a chain whose optimum is known.

use insta::assert_snapshot;

use super::{GAP, printed, run_in, solve};
use crate::support::{Folder, assert_close};

const MODEL: &str = "inventory/inventory.mdl";
const REFINE: &str = "inventory/refine.mdl";

/// Settings, and the optimum that the paper prints or SCIP proves.
const WORST_CASES: [(&str, f64); 6] = [
    ("dataset=example1", 22_007.07),
    ("dataset=example2", 312_288.81),
    ("pooled=0", 312_785.15),
    ("max_wait=5", 301_592.04),
    ("max_wait=50", 292_601.82),
    ("dataset=example3", 78_581.66),
];

#[test]
fn the_worst_case_meets_its_references() {
    for (setting, optimum) in WORST_CASES {
        assert_close(solve(MODEL, &[setting]).optimum(), optimum, GAP);
    }
}

#[test]
fn the_reformulation_meets_them_too() {
    for (setting, optimum) in WORST_CASES {
        let run = solve(REFINE, &[setting]);
        assert_close(run.optimum(), optimum, GAP);
        assert_eq!(run.json()["method"], "refine");
    }
}

#[test]
fn ideal_mixing_is_cheaper_where_two_demands_cross() {
    // The worst case costs only 1.1e-4 more.
    let run = run_in(&Folder::with(&[]), MODEL, &["dataset=example3", "mixing=ideal"], &["--json", "--gap", "2e-5"]);
    assert_close(run.optimum(), 78_572.72, 2e-5);
}

#[test]
fn the_reformulation_refuses_ideal_mixing() {
    assert!(solve(REFINE, &["mixing=ideal"]).exits(1).stderr.contains("mixing = \"worst\""));
}

/// Ore takes 90.5 days to come and 12.25 to smelt, so the times are long and not whole. No market wants ore.
#[test]
fn a_slow_chain_holds_its_stock_at_one_end_or_the_other() {
    for (ore_holding, wait) in [(0.5, 0.0), (3.0, 0.0), (0.5, 20.0), (3.0, 20.0)] {
        let folder = Folder::with(&[
            ("chain/chemicals.csv", &format!("chemical,holding_cost\nore,{ore_holding}\nmetal,4\n")),
            ("chain/processes.csv", "process,capacity,unit_cost,delay\nsmelt,500,7,12.25\n"),
            ("chain/recipes.csv", "process,chemical,eta\nsmelt,ore,2\nsmelt,metal,-1\n"),
            ("chain/supply.csv", "chemical,supplier,price,service_time,available\nore,mine,30,90.5,1000\n"),
            ("chain/demand.csv", "chemical,market,mean,deviation\nmetal,town,100,20\nore,town,0,0\n"),
        ]);
        let stock = |days: f64, mean: f64, variance: f64| days * mean / 2.0 + 2.0537 * (days * variance).sqrt();
        let total: f64 = 90.5 + 12.25 - wait;
        let holding = |ore: f64| ore_holding * stock(ore, 200.0, 800.0) + 4.0 * stock(total - ore, 100.0, 400.0);
        let expected = 7.0 * 100.0 + 30.0 * 200.0 + holding(0.0).min(holding(total.min(90.5)));
        for script in [MODEL, REFINE] {
            let run = run_in(&folder, script, &["dataset=chain", &format!("max_wait={wait}")], &["--json"]);
            assert_close(run.optimum(), expected, GAP);
        }
    }
}

#[test]
fn ratios() {
    let run = run_in(&Folder::with(&[]), "inventory/ratios.mdl", &["dataset=example3"], &[]);
    assert_snapshot!(run.exits(0).stdout);
}

#[test]
fn refine() {
    assert_snapshot!(printed(REFINE, &["dataset=example1"]));
}

#[test]
fn pareto() {
    assert_snapshot!(printed("inventory/pareto.mdl", &["WAITS=0 5 15 50"]));
}
