//! Verdicts on expressions and rows whose curvature is known. Each proved case has a near miss beside it.

use optlang::internals::analyze::{self, Finding, ProductGraph, Verdict};
use optlang::internals::problem::Deadline;

use crate::support::problem;

/// `x`, `y` and `z` are free, `p`, `q` and `r` are at least zero, `n` is at most zero, and `u` and `v` lie in [0, 1].
const VARIABLES: &str =
    "var x; var y; var z; var p >= 0; var q >= 0; var r >= 0; var n <= 0; var u >= 0, <= 1; var v >= 0, <= 1;";

/// A convex expression, and one like it that is not convex.
const EXPRESSIONS: [(&str, &str); 56] = [
    ("x^2", "-x^2"),
    ("p^3", "x^3"),
    ("-n^3", "n^3"),
    ("1/p", "1/x"),
    ("n^-2", "x^-2"),
    ("-sqrt(x)", "sqrt(p)"),
    ("p^1.001", "p^0.999"),
    ("exp(x^2 + y)", "exp(-x^2)"),
    ("-log(1 - x^2)", "log(1 + x^2)"),
    ("(x^2 + 1)^2", "(x^2 - 1)^2"),
    ("(x^2 + 1)^1.5", "(x^2 - 1)^1.5"),
    ("abs(x - y)", "abs(x^2 - 1)"),
    ("abs(u^2 - 2 - u^2 + v)^3", "abs(x)^0.9"),
    ("max(x^2, y, 1)", "min(x^2, 1)"),
    ("-min(log(p), q)", "max(log(p), q)"),
    ("-sin(3*u)", "-sin(4*u)"),
    ("cosh(x)", "sinh(x)"),
    ("tan(1.5*u)", "tan(1.6*u)"),
    ("-atan(p)", "-atan(x)"),
    ("floor(u/2)", "floor(2*u)"),
    ("if p >= 0 then x^2 else -x^2", "if y >= 0 then x^2 else 0"),
    ("x^2 + y^2 - 2*x*y", "x^2 + y^2 - 2.000001*x*y"),
    ("0.01*x^2 + 0.2*x*y + y^2", "1e12*x^2 + 1e-12*y^2 + 2.1*x*y"),
    ("x^2 + y^2 + z^2 - x*y - y*z - x*z", "x^2 + y^2 + z^2 - 1.01*(x*y + y*z + x*z)"),
    ("(x + y)^2 - x*y", "(x + y)^2 + x*y"),
    ("x*(x - 1)", "x*(1 - x)"),
    ("(x + 2*y)*(2*x + 4*y + 1)", "(x + 2*y)*(2*x + 4.1*y + 1)"),
    ("exp(x^2 + y^2 - x*y)", "exp(u^2 + v^2 - 9*u*v)"),
    ("sqrt(x^2 + y^2)", "sqrt(x^2 + abs(y))"),
    ("sqrt(x^2 + 1)", "sqrt(p^2 + 4*p + 1)"),
    ("sqrt(x^2 + x*y + y^2)", "sqrt(p^2 + 3*p*q + q^2)"),
    ("sqrt(x^2 + 2*x + 2)", "sqrt(x^2 + y^2 - 1)"),
    ("(x^4 + y^4)^0.25", "(x^4 + y^4)^0.2"),
    ("(abs(x)^3 + p^3)^(1/3)", "(sqrt(p) + sqrt(q))^2"),
    ("x^2/p", "x^2/y"),
    ("(x^2 + y^2 + 1)/(p + q)", "(x^2 - 1)/(p + 1)"),
    ("-x^2/n", "x/p"),
    ("p^3/(q*r)", "p^2.9/(q*r)"),
    ("1/(p*q)", "p/q^2"),
    ("-sqrt(p*q)", "-p*q"),
    ("-p^0.1*q^0.9", "-p^0.2*q^0.9"),
    ("-(p*q*r)^(1/3)", "-(p*q*r)^0.34"),
    ("-1/(1/p + 1/q)", "1/(1/p + 1/q)"),
    ("log(exp(x) + exp(y))", "log(exp(x) + p)"),
    ("log(1 + exp(x))", "log(exp(p + 1) - 1)"),
    ("(3*exp(-0.2*x) + 2*exp(-0.01*x))^0.25", "(3*exp(-p) + p)^0.25"),
    ("exp(x)/p", "exp(x)*p"),
    ("-log(p*q)", "-log(p*q + 1)"),
    ("p*log(p)", "p*log(q)"),
    ("p*log(p/q)", "p*log(q/p)"),
    ("p*log(p) - p*log(q)", "p*log(p) - 1.1*p*log(q)"),
    ("p*exp(x/p)", "q*exp(x/p)"),
    ("-(u + 1e-6)*log(1 + p/(u + 1e-6))", "-(u + 1e-6)*log(1 + p/(u + 0.5))"),
    ("-p/(1 + p)", "-(p + 2)/(1 + p)"),
    ("u^4 - u^3 + u^2", "u^4 - 2*u^3 + u^2"),
    ("exp(u) + exp(v) + 0.9*u*v", "exp(u) + exp(v) + 1.5*u*v"),
];

/// A row whose points form a convex set, and one like it whose points do not.
const ROWS: [(&str, &str); 14] = [
    ("x^2 + y^2 <= 1", "x^2 + y^2 >= 1"),
    ("x^2 <= y", "x^2 = y"),
    ("x^2 + y^2 <= p^2", "x^2 + y^2 <= z^2"),
    ("x^2 + y^2 <= n^2", "x^2 + y^2 <= n^2 + 1"),
    ("p*q >= z^2", "p*y >= z^2"),
    ("p*q >= 1", "x*y >= 1"),
    ("p*q + p >= 1", "p*q <= 1"),
    ("x^2 - 2*x + y^2 <= p^2 + 2*p", "x^2 + y^2 <= p^2 - 2*p"),
    ("x^2 + p^2 + q^2 <= 4*p*q", "x^2 + p^2 + q^2 >= 4*p*q"),
    ("p*q*r >= 1", "p*q*r <= 1"),
    ("x/(p + 1) <= 2", "x/y <= 2"),
    ("log(x^2 + 1) <= 3", "log(x^2 + 1) >= 3"),
    ("u*v <= 1", "u*v <= 0.9"),
    ("-1 <= x^2 <= 4", "1 <= x^2 <= 4"),
];

fn finding(statement: &str) -> Finding {
    analyze::explain(&problem(&format!("{VARIABLES} {statement};")), &Deadline::never()).findings.remove(0)
}

fn check(cases: impl IntoIterator<Item = (String, Verdict)>) {
    let wrong = cases.into_iter().map(|(statement, expected)| (finding(&statement), statement, expected));
    let wrong = wrong.filter(|(finding, _, expected)| {
        finding.verdict != *expected || finding.witness.is_some() != (*expected == Verdict::Nonconvex)
    });
    let wrong: Vec<_> = wrong.map(|(finding, statement, _)| format!("{statement}: {:?}", finding.verdict)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn objectives_get_their_known_verdicts() {
    check(EXPRESSIONS.into_iter().flat_map(|(convex, miss)| {
        [(convex, Verdict::Convex), (miss, Verdict::Nonconvex)].into_iter().flat_map(|(expression, verdict)| {
            [(format!("minimize f: {expression}"), verdict), (format!("maximize f: -({expression})"), verdict)]
        })
    }));
}

#[test]
fn rows_get_their_known_verdicts() {
    let case = |row: &str, verdict| (format!("subject to c: {row}"), verdict);
    check(ROWS.into_iter().flat_map(|(convex, miss)| [case(convex, Verdict::Convex), case(miss, Verdict::Nonconvex)]));
}

#[test]
fn a_needle_is_found() {
    let finding = finding("minimize f: (2*u - 1)^2 - 3*exp(-4e6*(u - 0.7531)^2)");
    assert_eq!(finding.verdict, Verdict::Nonconvex);
}

#[test]
fn each_model_gets_its_narrowest_class() {
    for (model, class, convex) in [
        ("var x; var k integer; minimize f: x; subject to c: x >= k;", "MILP", true),
        ("var x; var y; minimize f: x^2 + x*y + y^2;", "QP", true),
        ("var x; var y; minimize f: x*y;", "QP", false),
        ("var x; var y; minimize f: x; subject to c: x^2 + y^2 <= 1;", "QCQP", true),
        ("var x; var y binary; minimize f: x; subject to c: x*y = 1;", "MIQCQP", false),
        ("var x; var t >= 0; minimize f: t - x; subject to c: x^2 + 1 <= t^2;", "SOCP", true),
        ("var x; var y; minimize f: sqrt(x^2 + y^2) + sqrt((x - 1)^2 + 4) + abs(y);", "SOCP", true),
        ("var x >= 0.1; var y >= 0.1; minimize f: 1/(x*y); subject to c: x^2*y + y <= 4*x^0.5;", "GP", false),
        ("var x >= 0.1; var y >= 0.1; minimize f: 1/(x*y); subject to c: x^2*y <= x + y;", "SP", false),
        ("var x; minimize f: x^3;", "NLP", false),
        ("var x; minimize f: exp(x) - x;", "NLP", true),
    ] {
        let found = analyze::classify(&problem(model));
        assert_eq!((found.to_string().as_str(), found.convex), (class, convex), "{model}");
    }
}

#[test]
fn a_cover_takes_the_shared_factors_and_the_curved_variables() {
    let problem = problem("var q; var f {1..4}; var w; minimize c: q * sum {i in 1..4} f[i] + exp(w) + w*f[1];");
    let name = |&id: &_| problem.name(problem.variable(id).origin);
    assert_eq!(ProductGraph::new(&problem).cover().iter().map(name).collect::<Vec<_>>(), ["q", "w"]);
}
