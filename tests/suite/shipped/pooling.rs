//! `models/pooling`. Schedules are printed for a synthetic depot of three periods, which leaves no choice of pipes.

use insta::assert_snapshot;

use super::{GAP, printed, solve};
use crate::support::{assert_close, repository, run_model};

fn depot() -> String {
    format!("dataset={}", repository("tests/data/depot"))
}

/// Tank 2 serves period 1 while the source fills tank 1, which then sends just the content that is ordered.
#[test]
fn the_depot_costs_what_its_best_schedule_does() {
    let blend = (11.0 * 1.2 + 14.0 * 3.1) / 25.0;
    let cost = 14.0 + 3.4 * 6.0 + 3.0 * (7.0 * 2.0 + 6.0 * 2.5) / blend;
    assert_close(solve("pooling/pooling.mdl", &[&depot()]).optimum(), cost, GAP);
    assert_close(solve("pooling/reschedule.mdl", &[&depot()]).optimum(), cost, 1e-3);
}

#[test]
fn the_check_accepts_a_known_schedule_and_no_broken_one() {
    let steps = repository("models/pooling/steps");
    let checked = |dataset: &str, share: f64| {
        let script = format!(
            "import \"{steps}/problems.mdl\";
            param known {{ARCS, PERIODS}} default 0;
            table schedule IN (dataset & \"/known_schedule.csv\"): [from_node, to_node, period], known ~ flow;
            let {{(i, j) in ARCS, t in PERIODS}} flow[i, j, t] := {share} * known[i, j, t];
            include \"{steps}/simulate.mdl\";
            include \"{steps}/check.mdl\";"
        );
        run_model(
            &script,
            &["--json", "--set", &format!("dataset={}", repository(&format!("models/pooling/{dataset}")))],
        )
    };
    for (dataset, cost) in [("instance01", 266.0), ("instance04", 808.0), ("instance07", 2335.0)] {
        assert_close(checked(dataset, 1.0).optimum(), cost, 1e-9);
    }
    assert_eq!(checked("instance01", 0.99).json()["status"], "infeasible");
}

#[test]
fn relaxations() {
    // McCormick's bound moves with every gain in propagation, so it is only bracketed.
    let text = printed("pooling/relaxations.mdl", &[]);
    let (envelopes, lifted): (Vec<_>, Vec<_>) = text.lines().partition(|line| line.starts_with("mccormick"));
    let bound: f64 = envelopes[0]["mccormick".len()..].trim_matches([' ', '#']).parse().unwrap();
    assert!((191.0..249.6).contains(&bound), "{text}");
    assert_snapshot!(lifted.join("\n"));
}

#[test]
fn feasible() {
    assert_snapshot!(printed("pooling/feasible.mdl", &[&depot()]));
}

#[test]
fn reschedule() {
    assert_snapshot!(printed("pooling/reschedule.mdl", &[&depot()]));
}
