//! What each mistake is answered with.

use optlang::internals::interp;

use super::{Recorder, job_with, rendered};

const FILES: [(&str, &str); 4] = [
    ("gap.csv", "pump,price\nP1,10\nP2,\n"),
    ("twice.csv", "pump,price\nP1,10\nP2,20\nP1,30\n"),
    ("negative.csv", "pump,price\nP1,10\nP2,-20\n"),
    ("keyless.csv", "pump,price\nP1,10\n,20\n"),
];

/// Each model has one mistake, and gets one message.
fn messages(models: &[&str]) -> String {
    let message = |model: &&str| {
        let run = interp::run(job_with(model, &FILES), &mut Recorder::default());
        assert_eq!(run.diagnostics.len(), 1, "{model}\n{}", rendered(&run));
        rendered(&run) + "\n"
    };
    models.iter().map(message).collect()
}

#[test]
fn names() {
    insta::assert_snapshot!(messages(&[
        "param price := 1; var x >= prise;\nminimize o: prise * x;",
        "var x >= n;\nparam n := 1;",
        "var x; minimize o: norm2(x);",
        "var x; minimize o: ln(x);",
        "param p {1..2}; print p(1);",
        "param p; var p;",
        "import convx;",
        "var x; display x.status;",
        "display _svarname;",
        "var x {1..2}; minimize o: sum {i in 1..2} x[i] + x[i];",
    ]));
}

#[test]
fn types() {
    insta::assert_snapshot!(messages(&[
        "var x {1..2, 1..2}; minimize o: x[1];",
        "param n := 3; var x {n};",
        "set ARCS; var x {(i, j) in ARCS};",
        "var x; param p := 2 * x;",
        "var x {1..3}; minimize o: sum {i in 1..3: x[i] > 0} 1;",
        "var x; subject to c: x < 1;",
        "var x; subject to c: x + 1;",
        "param p := 1; let p := 2;",
        "var y; subject to c: y <= 1;\nvar x coeff c 2;",
        "var x; var y; subject to c: x complements y;",
        "set I := 1..2; print sum {i in I} sum {i in I} i;",
        "def steps(n) = sum {i in 1..n} i;\nvar x; minimize o: steps(x);",
    ]));
}

#[test]
fn values() {
    insta::assert_snapshot!(messages(&[
        "var x {1..9};\nsubject to rise {t in 1..9}: x[t] >= x[t - 1];",
        "set I := {'Oslo', 'Bergen'}; param p {I} default 1;\nprint p['Olso'];",
        "param n; var x {1..n};\nsubject to c {i in 1..n}: x[i] >= 0;",
        "set I; param p {I}; var x {I};\nminimize o: sum {i in I} p[i] * x[i];\ndata; set I := a b; param p := a 1;",
        "param r {i in 0..2} := 1 / i; var x;\nsubject to c {j in 1..2}: sum {k in 0..j} r[k] * x <= 1;",
        "import finance; print annuity(0.1, 0);",
        "param p {i in 1..3} := i; check {i in 1..3}: p[i] <= 2; var x;",
        "param big := Infinity; var b; subject to c: big * b >= 1;",
        "print sqrt(-1);",
        "option method simplex;",
        "printf '%d and %d', 1;",
    ]));
}

#[test]
fn data() {
    let table = |file| format!("set P; param price {{P}} > 0;\ntable t IN '{file}': P <- [pump], price;");
    insta::assert_snapshot!(messages(&[
        "param n integer;\ndata; param n := 2.5;",
        "set I; param p {I};\ndata; set I := north south; param p := north 1 suoth 2;",
        "set I; set A within I cross I;\ndata; set I := a b; set A := (a, b) (b, c);",
        "param p {1..2, 1..2};\ndata; param p: 1 2 := 1 10 20  2 30;",
        "param p {1..3, 1..2};\ndata; param p: 1 2 :=\n1 10 20\n2 30\n3 50 60;",
        "param p {1..2};\ndata; param p := 1 10  1 20;",
        "set S;\ndata; set S := include members.txt;",
        "param cost; var x >= cost;\ndata; param cots := 1;",
        "set A;\ndata; set A := (a, b);",
        "param p := 1;\ndata; param p := 2;",
        "data missing.dat;",
        "set P; table t IN 'ODBC' 'DSN=shop': P <- [pump];",
        &table("twice.csv"),
        &table("negative.csv"),
        &table("keyless.csv"),
        &format!("{}\nprint price;", table("gap.csv")),
    ]));
}

#[test]
fn one_run_reports_every_faulty_declaration() {
    let model = "set I := 1..2; param p {I}; var x {I} >= 0;
        subject to a: x[1] + <= 2;
        subject to b: y >= 1;
        subject to c: x[3] >= 1;
        subject to d {i in I}: x[i] >= p[i];
        solve; display a, b; display z;";
    let run = interp::build(job_with(model, &[]));
    let lines: Vec<_> = run.diagnostics.iter().map(|it| run.sources().line(it.span().unwrap())).collect();
    assert_eq!(lines, [2, 3, 4, 5, 6], "{}", rendered(&run));
    assert!(run.problem.is_none());
}

#[test]
fn a_missing_semicolon_hides_no_other_error() {
    let model = "var x {1..2} >= 0\nminimize o: x[1] + y;\nc: x[3] >= 1\nsolve\ndisplay z";
    let run = interp::build(job_with(model, &[]));
    let count = |text| run.diagnostics.iter().filter(|it| it.message.contains(text)).count();
    assert_eq!(["missing semicolon", "is not declared"].map(count), [4, 2], "{}", rendered(&run));
    let run = interp::build(job_with("var x {1..2} >= 0\nc: x[3] >= 1;", &[]));
    assert_eq!(run.diagnostics[1].message, "`x[3]` is outside the index set of `x`");
}
