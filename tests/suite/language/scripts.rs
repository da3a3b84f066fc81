//! Commands, and solving from a script.

use std::time::Duration;

use super::{Recorder, job, job_with, number, output, record, refusal};
use crate::support::Folder;
use optlang::internals::interp;
use optlang::internals::problem::{Backend, Method};

const WORKSHOP: &str = "
    param hours default 100;
    var chairs >= 0, <= 40;
    var tables >= 0;
    maximize profit: 3 * chairs + 5 * tables;
    subject to labour: chairs + 4 * tables <= hours;
    subject to wood: 20 <= chairs + tables <= 200;";

#[test]
fn a_model_without_solve_is_solved_at_its_end() {
    let (mut run, recorder) = record(job(WORKSHOP));
    assert!(run.solved_implicitly);
    assert_eq!((recorder.settings.len(), number(&mut run, "profit")), (1, 195.0));
}

#[test]
fn suffixes_tell_of_the_solution() {
    let script = "solve;
        print solve_status, solve_result, solve_result_num, round(solve_bound, 3), solve_gap < 1e-4;
        print labour.dual, labour, wood.dual, chairs.rc, tables.rc;
        print wood.lb, wood.body, wood.ub, wood.slack, wood.uslack, labour.slack, chairs.ub, tables.slack;";
    assert_eq!(
        output(&format!("{WORKSHOP} {script}")),
        "optimal solved 0 195 1\n1.25 1.25 0 1.75 0\n20 55 200 35 145 0 40 15\n"
    );
}

#[test]
fn generic_names_go_through_the_model() {
    let script = "print _nvars, _ncons, _nobjs; solve; print _varname, _var, _var.urc, _var.lrc, _objname[1], _obj[1];
        for {i in 1.._ncons: _con[i].slack = 0} print _conname[i], _con[i];";
    let expected = "2 2 1\nchairs tables 40 15 1.75 0 0 0 profit 195\nlabour 1.25\n";
    assert_eq!(output(&format!("{WORKSHOP} {script}")), expected);
}

#[test]
fn options_round_values_and_reach_other_problems() {
    let script = "var n integer, <= 7 / 3; maximize top: n; problem P: n, top; problem Initial;
        option P.relax_integrality 1, P.solution_round 1; solve; print n; solve P; print n;
        option display_round 2; display n; option display_round '', display_eps 3; display n;";
    assert_eq!(output(script), "2\n2.3\nn = 2.30\nn = 0\n");
}

#[test]
fn let_fix_and_drop_change_the_next_solve() {
    let script = "
        let hours := 60; solve; print profit;
        fix chairs := 20; solve; print profit;
        fix chairs := 50; solve; print solve_status;
        unfix chairs; let hours := 10; solve; print solve_status;
        drop wood; solve; print profit;
        restore wood; drop labour; solve; print profit;";
    assert_eq!(output(&format!("{WORKSHOP} {script}")), "145\n110\ninfeasible\ninfeasible\n30\n1000\n");
}

#[test]
fn the_first_objective_counts_until_another_is_chosen() {
    let model = "var x >= 1, <= 3; minimize low: x; maximize high {i in 1..2}: i * x;
        solve; print x; objective high[2]; solve; print x, high[2];";
    assert_eq!(output(model), "1\n3 6\n");
}

#[test]
fn a_declaration_after_a_solve_joins_only_later_ones() {
    let model = "var x <= 5; maximize top: x; solve; param seen := x; print seen;
        subject to cut: x <= 2; solve; print seen;";
    assert_eq!(output(model), "5\n2\n");
}

#[test]
fn named_problems_keep_their_own_parts_and_options() {
    let model = "param cuts default 0; param at {1..cuts};
        var x integer, >= 0, <= 9.5; var y >= 0;
        maximize far: x; minimize near: y;
        subject to behind {k in 1..cuts}: x <= at[k];
        subject to above: y >= x / 2;
        problem Outer: x, far, behind; option relax_integrality 1;
        problem Inner: y, near, above; option relax_integrality 0;
        repeat {
            solve Outer; solve Inner; print x, y;
            let cuts := cuts + 1; let at[cuts] := y;
        } until cuts = 3;
        problem; problem Initial; problem;";
    assert_eq!(output(model), "9.5 4.75\n4.75 2.375\n2.375 1.1875\nproblem Inner;\nproblem Initial;\n");
}

#[test]
fn let_recomputes_what_depends_on_it() {
    let script = "set S default {1}; param a default 2; param b {i in S} := a * i; param total := sum {i in S} b[i];
        param others := sum {i in 1..2, j in S diff {1}} j; var x {S}; var twice = 2 * sum {i in S} x[i];
        let x[1] := 4; print total, others, twice;
        let S := {5} union S; let a := 3; let x[5] := 1; print total, others, twice, x[1];
        reset data a; print total; exit;";
    assert_eq!(output(script), "2 0 8\n18 10 10 4\n12\n");
}

#[test]
fn an_indexed_let_reads_the_old_values() {
    assert_eq!(output("param p {i in 1..3} default i; let {i in 1..3} p[i] := p[4 - i]; print p;"), "3 2 1\n");
}

#[test]
fn loops_break_and_continue() {
    let script = "set S default 1..3; param n default 0;
        for outer {i in 1..9} { for {j in 1..9} { if j > i then continue outer; if i = 3 then break outer; printf '%d%d ', i, j; } }
        for {i in S: i not in {n}} { let S := {}; let n := 3; printf '%d ', i; }
        repeat while n > 0 { let n := n - 1; if n = 1 then continue; else printf '%d ', n; }";
    assert_eq!(output(script), "11 21 22 1 2 3 2 0 ");
}

#[test]
fn options_reach_the_solver() {
    let script = "option gap 0.01, backend microlp, time_limit 1000; option solver cplex; solve;
        option gap ($gap * 2); option gap; option method direct; solve;";
    let (_, Recorder { text, settings }) = record(job(&format!("{WORKSHOP} {script}")));
    assert_eq!(text, "warning: the option `solver` is ignored\noption gap 0.02;\n");
    assert_eq!((settings[0].gap, &settings[0].backend, settings[1].method), (0.01, &Backend::Microlp, Method::Direct));
    assert!(settings[0].deadline.remaining().unwrap() <= Duration::from_secs(1000));
}

#[test]
fn a_script_loads_a_model_and_several_data_files() {
    let files = [("w.mod", WORKSHOP), ("a.dat", "param hours := 60;"), ("b.dat", "data; param hours := 80; end;")];
    let script = "model w.mod; for {f in {'a', 'b'}} { reset data hours; data (f & '.dat'); solve; print profit; }
        reset; param hours := 1; print hours;";
    assert_eq!(record(job_with(script, &files)).1.text, "145\n170\n1\n");
}

#[test]
fn display_and_expand() {
    let script = "set I := {'a', 'New York'}; set N {i in I} := 1..length(i) by 4; param n := 1234567.8;
        param p {i in I} := length(i) / 3; param m {i in I, j in 1..3} := j * length(i); param none {{}};
        var x {i in I} >= 0, := 2; var b binary;
        minimize cost: sum {i in I} p[i] * x[i] + 1;
        subject to mix {i in I}: 2 * x[i] / (1 + b) + sqrt(x['a']) >= x[i] - 3;
        subject to on: b = 1 ==> x['a'] <= 4;
        display I, N, n, n / 7e9, p, m, none, x, x.lb;
        display {i in I, j in 1..2}: m[i, j], 2 * m[i, j];
        for {i in I} display x[i];
        expand; exit;";
    insta::assert_snapshot!(output(script));
}

#[test]
fn a_file_is_written_whole_or_not_at_all() {
    let folder = Folder::with(&[("log.txt", "old\n")]);
    let script = |commands: &str| commands.replace("LOG", &format!("'{}'", folder.path("log.txt").display()));
    let run = interp::run(job(&script("print 'new' > LOG; print 1 / 0 > LOG;")), &mut Recorder::default());
    assert!(run.has_errors());
    assert_eq!(folder.read("log.txt"), "old\n");
    output(&script("print 'more' >> LOG;"));
    assert_eq!(folder.read("log.txt"), "old\nmore\n");
    output(&script("print 0 > LOG; close LOG; for {i in 1..2} printf '%d;', i > LOG;"));
    assert_eq!(folder.read("log.txt"), "1;2;");
}

#[test]
fn a_slip_after_the_solve_is_found_before_it() {
    let mut recorder = Recorder::default();
    let run = interp::run(job(&format!("{WORKSHOP} solve; display chiars;")), &mut recorder);
    assert!(run.has_errors() && recorder.settings.is_empty());
}

#[test]
fn a_run_answers_questions_afterwards() {
    let model = "set I := {'a', 'b c'}; param cap {i in I} := 2 * length(i); param unused := 1;
        var x {I} >= 0; var total = sum {i in I} x[i]; subject to full {i in I}: x[i] = cap[i];";
    let (mut run, _) = record(job(model));
    let row = run.problem.as_ref().unwrap().rows[1].origin;
    assert_eq!(run.data_used(row), [("cap['b c']".to_owned(), "6".to_owned())]);
    assert_eq!(run.defined_values(), [("total".to_owned(), 8.0)]);
    assert_eq!(run.sizes().iter().map(|size| size.members).collect::<Vec<_>>(), [2, 2, 1, 2, 1, 2]);
    assert_eq!(run.evaluate("totl").unwrap_err().hints, ["did you mean `total`?"]);
}

#[test]
fn a_problem_declared_empty_takes_the_declarations_after_it() {
    let script = "problem Low; var x >= 1; minimize low: x; problem High; var y <= 5; maximize high: y + x;
        solve Low > /dev/null; solve High; print low, high;";
    assert_eq!(output(script), "1 6\n");
    assert_eq!(refusal(job("problem Master; solve; problem Mastr;")), "`Mastr` is not declared");
}

#[test]
fn an_options_value_may_come_in_pieces() {
    let script = "options method 'dir' \"ect\"; param n := 2; option gap '0.' (n) '5'; option gap $gap '1'; print $method, $gap;";
    assert_eq!(output(script), "direct 0.251\n");
}

#[test]
fn files_load_as_at_a_prompt() {
    let files = [("a.mod", "set S; param p {S};"), ("a.dat", "set S := x y;"), ("b.dat", "param p := x 1 y 2;")];
    assert_eq!(record(job_with("model a.mod\ndata a.dat\ninclude b.dat\nprint p;", &files)).1.text, "1 2\n");
}

#[test]
fn a_comparison_is_not_taken_for_a_file() {
    for model in ["print 3 > 2;", "param n := 2; display 3 > n;"] {
        assert_eq!(refusal(job(model)), "here `>` sends the output to a file, but this is no file's name");
    }
}

#[test]
fn a_file_that_only_prints_is_optimal_at_zero_in_json_alone() {
    let folder = Folder::with(&[("a.mod", "print 1;")]);
    let run = folder.run(&["run", "a.mod"]).exits(0);
    assert_eq!((&*run.stdout, &*run.stderr), ("1\n", ""));
    let result = folder.run(&["run", "a.mod", "--json"]).exits(0).json();
    assert_eq!((result["status"].as_str(), result["objective"].as_f64()), (Some("optimal"), Some(0.0)));
}
