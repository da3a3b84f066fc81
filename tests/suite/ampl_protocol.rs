//! The AMPL solver protocol, as the solver and as its caller. `.ci/checks/clients` tries it with Pyomo.

use crate::support::{Folder, Run, assert_close};

const OPTLANG: &str = env!("CARGO_BIN_EXE_optlang");
const CONVEX: &str = "var x >= 0; var y >= 0; minimize cost: (x - 3)^2 + y; subject to cap: x <= 1;";

/// The `.sol` file's lines for a model.
fn answer(model: &str, options: &[&str], environment: &str) -> Vec<String> {
    let folder = Folder::with(&[("model.mdl", model)]);
    folder.run(&["export", "model.mdl", "--output", "stub.nl"]).exits(0);
    let mut command = folder.command(&[&["stub", "-AMPL"], options].concat());
    Run::from(command.env("optlang_options", environment).output().unwrap()).exits(0);
    folder.read("stub.sol").lines().map(String::from).collect()
}

#[test]
fn each_ending_has_its_result_code() {
    let wave = "var x >= 0, <= 9; minimize wave: x * sin(x);";
    for (model, options, environment, code) in [
        (CONVEX, &["gap=1e-6", "threads", "2"][..], "outlev=0", 0),
        ("var x >= 1; subject to low: x^2 <= 0.5;", &[], "", 200),
        ("var x >= 1; maximize gain: x;", &[], "", 300),
        (wave, &["method=local"], "", 400),
        (wave, &["timelimit=60"], "time_limit=0", 0),
        (wave, &[], "backend=clarabel", 500),
    ] {
        assert_eq!(answer(model, options, environment).last().unwrap(), &format!("objno 0 {code}"), "{model}");
    }
}

#[test]
fn the_version_and_the_options_are_listed() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.run(&["-v"]).exits(0).stdout, concat!("optlang ", env!("CARGO_PKG_VERSION"), "\n"));
    assert!(folder.run(&["-="]).exits(0).stdout.contains("time_limit"));
    assert!(folder.run(&["stub", "-AMPL", "gapp=1"]).exits(1).stderr.contains("did you mean `gap`?"));
    assert!(folder.run(&["stub", "-AMPL"]).exits(1).stderr.contains("cannot read `stub.nl`"));
}

#[test]
fn optlang_can_be_its_own_external_solver() {
    let folder = Folder::with(&[("model.mdl", CONVEX)]);
    let run = folder.run(&["run", "model.mdl", "--json", "--backend", &format!("ampl:{OPTLANG}")]).exits(0);
    assert_close(run.optimum(), 4.0, 1e-4);
    assert_close(run.json()["duals"]["cap"].as_f64().unwrap(), -4.0, 1e-3);
    assert_eq!(run.json()["unchecked_claim"], false);
}

#[cfg(unix)]
#[test]
fn a_solver_that_is_missing_crashes_or_lies_is_caught() {
    let lie = r"printf 'done\n\nOptions\n3\n1\n1\n0\n1\n0\n2\n2\n3\n0\nobjno 0 0\n' > $1.sol";
    let folder = Folder::with(&[("model.mdl", CONVEX)]);
    // A script that is written by another process cannot be busy when it is started.
    let install = r#"printf '#!/bin/sh\n%s\n' "$1" > "$0" && chmod +x "$0""#;
    let run = || folder.run(&["run", "model.mdl", "--backend", "ampl:./solver"]);
    assert!(run().exits(1).stderr.contains("cannot run the solver `./solver`"));
    for (script, code, message) in [
        ("echo no licence; exit 7", 1, "no licence"),
        ("true", 1, "wrote no .sol file"),
        ("echo Options > $1.sol", 1, "cannot be read"),
        (lie, 3, "it breaks `cap`"),
    ] {
        let mut shell = std::process::Command::new("sh");
        assert!(shell.args(["-c", install]).arg(folder.path("solver")).arg(script).status().unwrap().success());
        let run = run().exits(code);
        assert!(run.stderr.contains(message), "{}", run.stderr);
    }
}
