//! `models/pumps`. The scripts run on fewer types and smaller counts than the paper's, with the same optima.

use std::fs;

use insta::assert_snapshot;

use super::{GAP, printed, run_in, solve};
use crate::support::{Folder, assert_close, repository};

const MODEL: &str = "pumps/pumps.mdl";
const SMALL: [&str; 3] = ["PUMPS=P1 P3", "max_lines=3", "max_series=2"];

fn catalogue() -> String {
    fs::read_to_string(repository("models/pumps/pumps.csv")).unwrap()
}

/// A row of `pumps.csv`, for an enumeration that shares nothing with the model.
struct Pump {
    price: f64,
    head: [f64; 3],
    power: [f64; 3],
}

impl Pump {
    fn read(table: &str, name: &str) -> Self {
        let row = table.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(',')).unwrap();
        let cells: Vec<f64> = row.split(',').map(|cell| cell.trim().parse().unwrap()).collect();
        Self { price: cells[0], head: [cells[1], cells[2], cells[3]], power: [cells[4], cells[5], cells[6]] }
    }

    fn counts() -> impl Iterator<Item = (f64, f64)> {
        (1..=15).flat_map(|lines| (1..=5).map(move |series| (f64::from(lines), f64::from(series))))
    }

    /// The cost of the cheapest level for this flow.
    fn level(&self, flow: f64, pressure: f64) -> f64 {
        let ([a, b, c], [alpha, beta, gamma]) = (self.head, self.power);
        let cost = |(lines, series): (f64, f64)| {
            let v = flow / lines;
            let w =
                ((b * v).powi(2) - 4.0 * a * (c * v * v - pressure / series)).sqrt() / (2.0 * a) - b * v / (2.0 * a);
            let power = alpha * w.powi(3) + beta * w * w * v + gamma * w * v * v;
            (w <= 1.0 + 1e-12).then_some((0.1627 * self.price + 1800.0 * power) * lines * series)
        };
        if flow == 0.0 { 0.0 } else { Self::counts().filter_map(cost).fold(f64::INFINITY, f64::min) }
    }

    /// The flows at which some level runs at full speed, where `level` jumps.
    fn jumps(&self, pressure: f64) -> impl Iterator<Item = f64> {
        let [a, b, c] = self.head;
        Self::counts().flat_map(move |(lines, series)| {
            let root = (b * b - 4.0 * c * (a - pressure / series)).sqrt();
            [b - root, b + root].map(|top| lines * top / (-2.0 * c))
        })
    }
}

/// The least cost over a fine grid of splits between two types, and over the splits at their jumps.
fn enumerate([first, second]: &[Pump; 2], flow: f64, pressure: f64) -> f64 {
    let grid = (0..=2000).map(|step| flow * f64::from(step) / 2000.0);
    let splits = grid.chain(first.jumps(pressure)).chain(second.jumps(pressure).map(|part| flow - part));
    let cost = |part: f64| first.level(part, pressure) + second.level(flow - part, pressure);
    splits.filter(|part| (0.0..=flow).contains(part)).map(cost).fold(f64::INFINITY, f64::min)
}

#[test]
fn the_papers_duty_costs_its_global_optimum() {
    assert_close(solve(MODEL, &SMALL[1..]).optimum(), 128_893.74, GAP);
}

#[test]
fn other_duties_match_an_enumeration() {
    let duties = [
        (["P1", "P2"], 100.0, 200.0),
        (["P1", "P3"], 520.0, 300.0),
        // Two of P2 give this pressure only near the top of their curve, and not at zero flow.
        (["P2", "P3"], 15.0, 460.0),
        // Five of P2 cannot give this pressure, which must not rule out P1.
        (["P1", "P2"], 200.0, 1500.0),
    ];
    for (names, flow, pressure) in duties {
        let settings = [format!("USED={}", names.join(" ")), format!("flow={flow}"), format!("pressure={pressure}")];
        let expected = enumerate(&names.map(|name| Pump::read(&catalogue(), name)), flow, pressure);
        assert_close(solve(MODEL, &settings.each_ref().map(String::as_str)).optimum(), expected, GAP);
    }
}

#[test]
fn another_catalogue_matches_an_enumeration() {
    let table = "pump,price,a,b,c,alpha,beta,gamma\nbig,90000,900,0,-0.004,60,0.2,-0.0002\nsmall,9000,450,-0.5,-0.1,2,0.11,-0.0005\n";
    let folder = Folder::with(&[("mine/pumps.csv", table)]);
    let run = run_in(&folder, MODEL, &["dataset=mine", "flow=380"], &["--json"]);
    assert_close(run.optimum(), enumerate(&["big", "small"].map(|name| Pump::read(table, name)), 380.0, 400.0), GAP);
}

#[test]
fn a_pressure_out_of_reach_is_infeasible() {
    assert_eq!(solve(MODEL, &["USED=P2", "pressure=1500"]).exits(3).json()["status"], "infeasible");
}

#[test]
fn cases() {
    assert_snapshot!(printed("pumps/cases.mdl", &SMALL[1..]));
}

#[test]
fn local_optima() {
    assert_snapshot!(printed("pumps/local_optima.mdl", &["PUMPS=P1 P3", "steps=100"]));
}

#[test]
fn methods() {
    assert_snapshot!(printed("pumps/methods.mdl", &["PUMPS=P1"]));
}

#[test]
fn big_m() {
    assert_snapshot!(printed("pumps/big_m.mdl", &[&SMALL[..], &["MULTIPLES=10 1000"]].concat()));
}

#[test]
fn a_big_m_is_exact_only_if_it_covers_an_idle_level() {
    let optimum = |multiple| {
        let settings = [&SMALL[..], &["flow=300", multiple]].concat();
        run_in(&Folder::with(&[]), "pumps/big_m.mdl", &settings, &["--json", "--method", "bb"]).optimum()
    };
    let exact = enumerate(&["P1", "P3"].map(|name| Pump::read(&catalogue(), name)), 300.0, 400.0);
    assert_close(optimum("MULTIPLES=10"), exact, GAP);
    assert!(optimum("MULTIPLES=1") > 1.01 * exact);
}

#[test]
fn min_min() {
    assert_snapshot!(printed("pumps/min_min.mdl", &SMALL));
}

#[test]
fn map() {
    assert_snapshot!(printed("pumps/map.mdl", &[&SMALL[..], &["FLOWS=150 350", "PRESSURES=1500 400 300"]].concat()));
}

#[test]
fn logarithms() {
    assert_snapshot!(printed("pumps/logarithms.mdl", &[]));
}

#[test]
fn the_logarithms_have_the_optimum_of_continuous_counts() {
    for name in ["P1", "P2", "P3"] {
        let Pump { price, head, power } = Pump::read(&catalogue(), name);
        // With continuous counts the pumps run at full speed, so only the flow through each is open.
        let cost = |v: f64| {
            let [rise, power] = [head, power].map(|[a, b, c]| a + b * v + c * v * v);
            (rise > 0.0).then(|| (0.1627 * price + 1800.0 * power) * (350.0 / v) * (400.0 / rise))
        };
        let least = (1..3000).filter_map(|step| cost(f64::from(step) / 10.0)).fold(f64::INFINITY, f64::min);
        assert_close(solve("pumps/logarithms.mdl", &[&format!("pump={name}")]).optimum(), least, GAP);
    }
}

#[test]
fn the_logarithms_are_convex_only_where_the_papers_condition_holds() {
    let script = repository("models/pumps/logarithms.mdl");
    let explain = |setting| Folder::with(&[]).run(&["explain", &script, "--json", "--set", setting]).exits(0).json();
    for pump in ["pump=P1", "pump=P2", "pump=P3"] {
        assert_eq!(explain(pump)["convex"], true, "{pump}");
    }
    let below = explain("min_flow=20");
    let row = below["declarations"].as_array().unwrap().iter().find(|row| row["name"] == "under_power_curve");
    assert_eq!(row.unwrap()["verdict"], "nonconvex");
}
