//! Past a limit comes a refusal, and below it large input is ordinary.

use optlang::internals::interp::{self, Job};
use optlang::internals::problem::Stop;

use super::{job, job_with, output, refusal};
use crate::support::problem;

#[test]
fn what_is_too_large_is_refused() {
    let cases = [
        ("var x {1..1e6, 1..1e6};", "this makes more than 10000000 variables"),
        ("var x; subject to c {1..1e9}: x >= 0;", "this makes more than 10000000 rows"),
        ("print sum {i in 1..1e15} i;", "this makes more than 10000000 members"),
        ("print sum {i in 1..1e6, j in 1..1e6: i = j + 1} 1;", "this runs over more than 1000000000 tuples"),
        ("option size_limit 300; print sum {i in 1..300, j in 1..i} 1;", "this runs over more than 30000 tuples"),
        ("print card(1..Infinity);", "the range from 1 to Infinity is too long"),
        ("print card({1..1e9, 1..1e9});", "this product has too many members to count"),
        ("option size_limit 99; print card({i in 1..20, j in 1..20: i < j});", "this makes more than 99 members"),
        ("option size_limit 99; var x; minimize o: sum {1..50, 1..50} x;", "this makes more than 495 terms"),
        ("def f(n) = f(n + 1); print f(1);", "`f` calls itself more than 10000 deep"),
        ("def f(n) = 1 + f(n * n); var x; minimize o: f(x + 1 - x);", "`f` calls itself more than 10000 deep"),
        ("param p {i in 1..3} := p[4 - i]; print p[1];", "`p[1]` is defined in terms of itself"),
        ("var y = y + 1; minimize o: y;", "`y` is defined in terms of itself"),
        ("printf '%999999999d', 1;", "a width or a precision is at most 10000"),
    ];
    for (model, message) in cases {
        assert_eq!(refusal(job(model)), message);
    }
}

#[test]
fn files_that_load_each_other_are_refused() {
    let files = [("a.mdl", "import 'b.mdl';"), ("b.mdl", "include a.mdl;")];
    assert_eq!(refusal(job_with("import 'a.mdl';", &files)), "`a.mdl` loads itself");
}

#[test]
fn a_vast_domain_costs_only_what_is_used() {
    let model = "param p {1..1e7, 1..1e7} default 1; let p[1e7, 1e7] := 5; print p[1e7, 1e7], p[2, 3];";
    assert_eq!(output(model), "5 1\n");
}

#[test]
fn long_sums_and_deep_nesting_are_ordinary() {
    let sum: Vec<_> = (0..100_000).map(|term| format!("x[{}]", term % 1000)).collect();
    let nested = format!("{}x[0]{}", "sin(1 + ".repeat(90), ")".repeat(90));
    let problem = problem(&format!("var x {{0..999}}; minimize o: {} + {nested};", sum.join(" + ")));
    assert_eq!((problem.objective.body.linear.len(), problem.objective.body.linear[7].1), (1000, 100.0));
}

#[test]
fn a_budget_or_an_interrupt_ends_an_endless_loop() {
    let run = interp::build(Job { budget: Some(10_000), ..job("repeat {}") });
    assert_eq!(run.stopped, Some(Stop::TimeLimit));
    let job = job("param p := sum {1..3e4, 1..3e4} 1; var x >= p;");
    job.settings.deadline.interrupt();
    let run = interp::build(job);
    assert_eq!((run.stopped, run.diagnostics.len()), (Some(Stop::Interrupted), 1));
}
