//! The commands' output, files and exit codes.

use std::fs;

use serde_json::{Value, json};

use crate::support::{Folder, assert_close, repository, run_model};

/// The optimum is 26, at 3 tables and 2 chairs with 1 unit of glue. The relaxation's is 26.5.
const SHOP: &str = "set ITEMS := {'table', 'chair'};
param wood default 13;
var make {ITEMS} integer, >= 0, <= 3;
var glue >= 1, <= 4;
maximize profit: 7 * make['table'] + 3 * make['chair'] - glue;
subject to timber: 3 * make['table'] + 2 * make['chair'] <= wood + 0.5 / 1.5;
";

/// Its minimum is -2.
const SADDLE: &str = "var x >= -1, <= 2; var y >= -1, <= 1; minimize height: x * y; subject to cut: x + y <= 2;";

#[test]
fn a_bad_option_is_a_usage_error() {
    for arguments in [["--gap", "-1"], ["--method", "simplex"], ["--set", "flow"], ["--output", "result.txt"]] {
        let run = run_model("var x;", &arguments).exits(2);
        assert!(run.stderr.contains(arguments[0]), "{}", run.stderr);
    }
}

#[test]
fn a_file_in_place_of_a_command_gets_a_tip() {
    let run = Folder::with(&[("model.mdl", SADDLE)]).run(&["model.mdl"]).exits(2);
    assert!(run.stderr.contains("optlang run model.mdl"), "{}", run.stderr);
}

#[test]
fn the_time_limit_ends_a_script_that_never_reaches_its_solve() {
    let folder = Folder::with(&[("model.mdl", "var x; repeat {} solve;")]);
    for command in [&["check"][..], &["explain"], &["relax"], &["export", "--output", "out.lp"]] {
        let run = folder.run(&[command, &["model.mdl", "--time-limit", "0.05"]].concat()).exits(1);
        assert!(run.stderr.contains("time"), "{}", run.stderr);
    }
    assert!(!folder.path("out.lp").exists());
}

#[test]
fn the_exit_code_tells_how_a_run_ended() {
    run_model("var x >= 1; minimize cost: x;", &[]).exits(0);
    run_model("var x >= 1; minimize cost: y;", &[]).exits(1);
    Folder::with(&[]).run(&["run", "absent.mdl"]).exits(1);
    Folder::with(&[]).run(&[]).exits(2);
    for (model, limit, status) in [
        ("var x >= 1; subject to low: x <= 0;", "60", "infeasible"),
        ("var x >= 1; maximize gain: x;", "60", "unbounded"),
        ("var x >= 0, <= 9; subject to crest: x * sin(x) >= 7;", "0", "unknown"),
    ] {
        let result = run_model(model, &["--json", "--time-limit", limit]).exits(3).json();
        assert_eq!((&result["status"], &result["objective"]), (&status.into(), &Value::Null));
    }
}

#[test]
fn fixed_variables_are_checked_even_when_time_is_up() {
    let model = "var x := 2; fix x; minimize cost: x^2; subject to low: x <= 3;";
    assert_close(run_model(model, &["--json", "--time-limit", "0"]).exits(0).optimum(), 4.0, 0.0);
}

#[test]
fn the_result_is_a_verdict_and_tables() {
    let expected = "optimal: profit = 26\n\nglue  1\n\n       make\ntable     3\nchair     2\n";
    assert_eq!(run_model(SHOP, &[]).exits(0).snapshot(), expected);
}

#[test]
fn json_has_the_promised_keys_and_printing_moves_to_stderr() {
    let run = run_model(&format!("{SHOP} print 'before'; solve; print 'after';"), &["--json"]).exits(0);
    let result = run.json();
    assert_eq!(run.stderr, "before\nafter\n");
    let expected = json!({
        "format": 1, "status": "optimal", "stopped": null, "objective": 26.0, "class": "MILP", "convex": true,
        "method": "bb", "backend": "simplex", "variables": {"make[table]": 3, "make[chair]": 2, "glue": 1.0},
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&result[key], value, "{key}"));
    for key in ["bound", "gap", "max_violation", "nodes", "seconds"] {
        assert!(result[key].is_number(), "{key}");
    }
    assert_close(run_model("var x >= 1;", &["--json"]).exits(0).optimum(), 0.0, 0.0);
}

#[test]
fn check_and_relax_stop_at_the_first_solve_and_write_nothing() {
    let folder = Folder::with(&[("shop.mdl", &format!("{SHOP} print 1 > 'log.txt'; solve; let wood := 0; solve;"))]);
    let size = "shop.mdl: MILP with 3 variables (2 integer), 1 constraint, 2 linear coefficients\n";
    assert_eq!(folder.run(&["check", "shop.mdl"]).exits(0).stdout, size);
    let relaxed = folder.run(&["relax", "shop.mdl", "--relaxation", "mccormick", "--json"]).exits(0).json();
    assert!((26.0..26.5 + 1e-6).contains(&relaxed["bound"].as_f64().unwrap()), "{relaxed}");
    assert!(!folder.path("log.txt").exists());
}

#[test]
fn check_lists_every_error() {
    let folder = Folder::with(&[("bad.mdl", "var x;\nminimize cost: y;\nsubject to row: z >= 1;")]);
    let result = folder.run(&["check", "bad.mdl", "--json"]).exits(1).json();
    assert_eq!(result["diagnostics"].as_array().unwrap().iter().map(|it| &it["line"]).collect::<Vec<_>>(), [2, 3]);
}

#[test]
fn an_exported_model_has_the_same_optimum() {
    for (model, optimum) in [(SHOP, 26.0), (SADDLE, -2.0)] {
        let folder = Folder::with(&[("model.mdl", model)]);
        for file in ["out.lp", "out.mps", "out.nl"] {
            assert_eq!(
                folder.run(&["export", "model.mdl", "--output", file, "--json"]).exits(0).json()["constraints"],
                1
            );
            assert_close(folder.run(&["run", file, "--json"]).exits(0).optimum(), optimum, 1e-4);
        }
    }
}

#[test]
fn a_conflict_shows_each_member_with_its_own_place_and_data() {
    let model = "param need := 3; param room := 2;\nvar x >= need;\nsubject to fit: x <= room;";
    let folder = Folder::with(&[("model.mdl", model)]);
    let shown = folder.run(&["run", "model.mdl"]).exits(3).stdout;
    assert!(
        shown.contains("model.mdl:3: subject to fit: x <= room;\n    fit: x <= 2\n        with room = 2\n"),
        "{shown}"
    );
    folder.run(&["export", "model.mdl", "--output", "out.nl"]).exits(0);
    let shown = folder.run(&["run", "out.nl"]).exits(3).stdout;
    assert!(shown.contains("out.nl:11:\n    fit: x <= 2\n"), "{shown}");
}

#[test]
fn an_exported_relaxation_is_linear_and_has_the_bound() {
    let folder = Folder::with(&[(
        "model.mdl",
        "var x >= 0, <= 4; var y >= 0, <= 4; maximize area: x * y; s.t. fence: x + y <= 4;",
    )]);
    let bound = folder.run(&["relax", "model.mdl", "--json"]).exits(0).json()["bound"].as_f64().unwrap();
    folder.run(&["export", "model.mdl", "--relaxation", "mccormick", "--output", "out.lp"]).exits(0);
    let run = folder.run(&["run", "out.lp", "--json"]).exits(0);
    assert_eq!(run.json()["class"], "LP");
    assert_close(run.optimum(), bound, 1e-6);
    assert!(bound >= 4.0);
}

#[test]
fn a_corrupt_file_is_an_error_at_its_line() {
    let folder = Folder::with(&[("model.mdl", SHOP)]);
    for file in ["out.lp", "out.mps", "out.nl"] {
        folder.run(&["export", "model.mdl", "--output", file]).exits(0);
        let text = folder.read(file);
        for damaged in [text[..text.len() * 2 / 3].to_owned(), text.replace(" 7", " 7 7 ?")] {
            folder.write(file, damaged);
            let run = folder.run(&["run", file]).exits(1);
            assert!(run.stderr.contains(&format!("[{file}:")), "{}", run.stderr);
        }
    }
}

#[test]
fn an_output_that_cannot_be_written_fails_before_the_solve() {
    let model = "param n; table t IN 'in.csv': [RECNO], n; var x; print 'started';";
    let run = run_model(model, &["--output", "absent/result.json"]).exits(1);
    assert_eq!(
        (&*run.stdout, &*run.stderr),
        ("", "error: cannot write `absent/result.json`: its folder does not exist\n")
    );
}

#[test]
fn an_input_is_never_overwritten() {
    let (model, table) = ("set S; table t IN 'in.csv': S <- [item]; var x {S} >= 0;", "item\nrope\n");
    let folder = Folder::with(&[("model.mdl", model), ("in.csv", table)]);
    assert!(folder.run(&["run", "model.mdl", "--output", "in.csv"]).exits(1).stderr.contains("is an input"));
    assert_eq!(folder.read("in.csv"), table);
}

#[test]
fn a_start_of_format_1_is_the_first_incumbent() {
    let sample = |name: &str| repository(&format!("tests/suite/files/format1/{name}"));
    // Every point is optimal, so the result is the start only if that was taken.
    let folder = Folder::with(&[("any.mdl", "var buy integer, >= 0, <= 10; var tip {1..1, 1..2} >= 0, <= 1;")]);
    for name in ["result.json", "result.csv"] {
        let result = folder.run(&["run", "any.mdl", "--start", &sample(name), "--json"]).exits(0).json();
        assert_eq!(result["variables"], json!({"buy": 7, "tip[1,1]": 0.25, "tip[1,2]": 0.5}));
    }
    folder.run(&["run", "any.mdl", "--start", &sample("result.json"), "--output", "again.csv"]).exits(0);
    assert_eq!(folder.read("again.csv"), fs::read_to_string(sample("result.csv")).unwrap());
}

#[test]
fn a_start_that_cannot_serve_says_why() {
    for (start, code, message) in [
        (r#"{"format": 2, "variables": []}"#, 1, "it has format 2"),
        ("{\"variables\":\n{\"x\": 1", 1, "line 2"),
        ("variable,value\nx,1\ny,many\n", 1, "[start:3:3]"),
        ("name,amount\nx,1\n", 1, "has no column `variable`"),
        ("variable,value\nx,1\nz,1\n", 0, "no value for 1 of 2 variables, such as `y`"),
        ("variable,value\nx,2\ny,1\n", 0, "the start fails the check: it breaks `cut`"),
    ] {
        let run =
            Folder::with(&[("model.mdl", SADDLE), ("start", start)]).run(&["run", "model.mdl", "--start", "start"]);
        assert!(run.exits(code).stderr.contains(message), "{start}");
    }
}

#[test]
fn names_stay_text_in_a_report() {
    let model = "set S := {'<script>alert(1)</script>'}; var x {S} >= 0, <= 2;
        maximize gain: sum {s in S} x[s]^2; subject to cap {s in S}: x[s] <= 1;";
    let folder = Folder::with(&[("model.mdl", model)]);
    folder.run(&["run", "model.mdl", "--report", "page.html"]).exits(0);
    let page = folder.read("page.html");
    assert!(page.contains("cap[&lt;script&gt;alert(1)&lt;/script&gt;]") && !page.contains("<script"));
    for heading in ["Search", "Variables", "Binding constraints", "Model"] {
        assert!(page.contains(&format!("<h2>{heading}</h2>")), "{heading}");
    }
}

#[test]
fn completions_know_the_commands_and_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Folder::with(&[]).run(&["completions", shell]).exits(0).stdout;
        assert!(script.contains("sweep") && script.contains("time-limit"), "{shell}");
    }
}

#[test]
fn every_example_is_described_and_builds_away_from_the_repository() {
    let folder = Folder::with(&[]);
    let list = folder.run(&["example"]).exits(0).stdout;
    assert!(!list.is_empty());
    for line in list.lines() {
        let (name, _description) = line.split_once("  ").unwrap();
        folder.run(&["example", name]).exits(0);
        folder.run(&["check", &format!("{name}/{name}.mdl")]).exits(0);
    }
}

#[test]
fn an_example_replaces_no_edited_file() {
    let folder = Folder::with(&[("diet/diet.mdl", "# mine")]);
    assert!(folder.run(&["example", "diet"]).exits(1).stderr.contains("differs"));
    assert_eq!(folder.read("diet/diet.mdl"), "# mine");
    assert!(folder.run(&["example", "deit"]).exits(1).stderr.contains("did you mean `diet`?"));
}
