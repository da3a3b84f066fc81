//! Progress, limits, signals and closed pipes.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Read};
use std::process::Child;

use crate::support::{Folder, Run, assert_close, repository, run_model};

/// A market split problem. At its full size, a point is found at once and a proof never.
const SPLIT: &str = "param n default 60;
param share {i in 1..7, j in 1..n} := floor(100 * abs(sin(i * j * j)));
var take {1..n} binary;
var short {1..7} >= 0;
minimize miss: sum {i in 1..7} short[i];
subject to half {i in 1..7}: sum {j in 1..n} share[i, j] * take[j] + short[i] = floor(sum {j in 1..n} share[i, j] / 2);
";

fn start(arguments: &[&str]) -> (Folder, Child) {
    let folder = Folder::with(&[("split.mdl", SPLIT), ("chatty.mdl", "repeat { print 'more'; }")]);
    let child = folder.command(arguments).spawn().unwrap();
    (folder, child)
}

fn await_line(stream: impl Read, wanted: impl Fn(&str) -> bool) -> String {
    BufReader::new(stream).lines().map(Result::unwrap).find(|line| wanted(line)).unwrap()
}

fn end(child: Child, signal: i32) -> Run {
    // SAFETY: the call takes no pointer, and the id is the child's until it has been waited for.
    unsafe { libc::kill(child.id() as libc::pid_t, signal) };
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_signal_ends_the_search_with_its_best_point() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let (folder, mut child) = start(&["run", "split.mdl", "--json", "--output", "best.json"]);
        let line =
            await_line(child.stderr.as_mut().unwrap(), |line| line.starts_with("best ") && !line.contains(" - "));
        assert!(["bound", "gap", "nodes"].iter().all(|word| line.contains(word)), "{line}");
        let run = end(child, signal).exits(0);
        let result = run.json();
        assert_eq!((&result["status"], &result["stopped"]), (&"feasible".into(), &"interrupted".into()));
        assert!(result["bound"].as_f64().unwrap() < result["objective"].as_f64().unwrap());
        assert_eq!(folder.read("best.json"), run.stdout);
    }
}

#[test]
fn an_interrupted_sweep_keeps_its_finished_points() {
    let arguments = ["sweep", "split.mdl", "--over", "n=1,2,60", "--threads", "1", "--output", "out.csv"];
    let (folder, mut child) = start(&arguments);
    await_line(child.stdout.as_mut().unwrap(), |line| line.starts_with("2,optimal"));
    assert!(end(child, libc::SIGTERM).exits(3).stderr.contains("1 point left"));
    assert_eq!(folder.read("out.csv").lines().count(), 3);
    let resumed = folder.run(&[&arguments[..], &["--point-time-limit", "0"]].concat()).exits(0);
    assert!(resumed.stderr.contains("has 2 of 3 points") && resumed.stdout.contains("\n60,unknown"), "{resumed:?}");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    for arguments in [
        &["run", "chatty.mdl"][..],
        &["sweep", "split.mdl", "--over", "n=1:900:1", "--point-time-limit=0.2", "--quiet"],
    ] {
        let (_folder, mut child) = start(arguments);
        await_line(child.stdout.take().unwrap(), |_| true);
        assert_eq!(Run::from(child.wait_with_output().unwrap()).exits(0).stderr, "");
    }
}

#[test]
fn limits_end_the_search_and_statistics_tell_of_it() {
    for (option, value, reason) in [("--node-limit", "20", "node_limit"), ("--memory-limit", "0.001", "memory_limit")] {
        let run = run_model(SPLIT, &["--json", "--stats", "--set", "n=20", option, value]).exits(0);
        let result = run.json();
        assert_eq!((&result["status"], &result["stopped"]), (&"feasible".into(), &reason.into()));
        assert!(result["bound"].as_f64().unwrap() < result["objective"].as_f64().unwrap());
        let simplex = result["statistics"].as_array().unwrap().iter().find(|entry| entry["name"] == "simplex");
        assert!(simplex.unwrap()["effect"].as_u64().unwrap() > 0 && run.stderr.contains("pivots"));
    }
}

#[test]
fn a_tree_that_is_short_of_memory_still_proves_the_optimum() {
    let model = repository("models/pumps/pumps.mdl");
    let run = Folder::with(&[]).run(&["run", &model, "--json", "--memory-limit", "2"]);
    assert_close(run.optimum(), 128_893.74, 1e-4);
}
