//! From declarations to a problem. The evaluator is the reference: a row must hold where its text is true.

use fastrand::Rng;
use optlang::internals::expr::Interval;
use optlang::internals::interp::{self, Value};
use optlang::internals::problem::{Problem, RowId};

use super::{job, number, output, rendered};
use crate::support::problem;

fn rows(problem: &Problem) -> Vec<String> {
    RowId::range(problem.rows.len())
        .map(|row| format!("{}: {}", problem.name(problem.row(row).origin), problem.row_text(row)))
        .collect()
}

#[test]
fn linear_models_stay_linear() {
    let problem = problem(
        "def weighted(w, v) = if w = 'half' then v / 2 else w * v;
         var x {1..2}; var on binary; var total = x[1] + x[2] + 1;
         subject to a: 3 * (x[1] - 2) / 2 + x[1] >= 4 - x[2] * 2;
         subject to b {i in 1..2}: 5 <= weighted(if i = 1 then 'half' else 4, total);
         subject to c: 2 * on <= x[1] <= 7 * on;
         subject to d: 9 >= x[1] + 1 >= 2;
         subject to e {if 1 > 2}: x[1] = 0;
         subject to f: (if on = 0 then 3 else 5) + x[1] - x[1] <= Infinity;",
    );
    let expected = [
        "a: 2.5*x[1] + 2*x[2] >= 7",
        "b[1]: 0.5*x[1] + 0.5*x[2] >= 4.5",
        "b[2]: 4*x[1] + 4*x[2] >= 1",
        "c: -x[1] + 2*on <= 0",
        "c.2: x[1] - 7*on <= 0",
        "d: 1 <= x[1] <= 8",
        "f: 2*on <= Infinity",
    ];
    assert_eq!(rows(&problem), expected);
}

#[test]
fn logic_needs_no_further_variables() {
    let problem = problem(
        "var x; var b binary; var n integer;
         subject to a: b = 1 ==> x <= 4 else x = 9;
         subject to c: x <= 1 or x >= 3;
         subject to d: n < 5;",
    );
    let expected = [
        "a: (if b then x - 4 else 0) <= 0",
        "a.2: (if b then 0 else x - 9) = 0",
        "c: min(x - 1, -x + 3) <= 0",
        "d: n <= 4",
    ];
    assert_eq!((rows(&problem), problem.variables.len()), (expected.map(String::from).into(), 3));
}

#[test]
fn later_variables_fill_the_places_that_rows_leave() {
    let model = "param loss default 0.9; maximize gain: to_come - 1;
        node well: net_out <= 10; node tank {1..2}; subject to pair {1..2}: 2 * to_come <= 6;
        arc pump {i in 1..2} >= 0, from well, to tank[i] loss, cover {j in 1..i} pair[j];
        arc sell {i in 1..2} from tank[i] obj gain -i + 4;
        let loss := 0.5;";
    let expected = [
        "well: pump[1] + pump[2] <= 10",
        "tank[1]: 0.5*pump[1] - sell[1] = 0",
        "tank[2]: 0.5*pump[2] - sell[2] = 0",
        "pair[1]: 2*pump[1] + 2*pump[2] <= 6",
        "pair[2]: 2*pump[2] <= 6",
    ];
    assert_eq!(rows(&problem(model)), expected);
    let script = "solve; print gain; let loss := 1; solve; print gain; var gift <= 2, obj gain; solve; print gain;";
    assert_eq!(output(&format!("{model} {script}")), "3.5\n8\n10\n");
}

#[test]
fn a_complementarity_holds_where_its_definition_says() {
    type Definition = fn(f64, f64) -> bool;
    let cases: [(&str, Definition); 4] = [
        ("x >= 0 complements 1 >= f", |x, f| x >= 0.0 && f <= 1.0 && (x == 0.0 || f == 1.0)),
        ("0 <= x <= 2 complements f", |x, f| x == 0.0 && f >= 0.0 || x == 1.0 && f == 0.0 || x == 2.0 && f <= 0.0),
        ("f complements Infinity >= x >= 0", |x, f| x == 0.0 && f >= 0.0 || x > 0.0 && f == 0.0),
        ("x = 1 complements f", |x, _| x == 1.0),
    ];
    for (text, holds) in cases {
        let problem = problem(&format!("var x; var f; subject to c: {text};"));
        for point in (0..25).map(|at| [at / 5, at % 5].map(|it| f64::from(it - 1))) {
            assert_eq!(problem.check(&point).is_ok(), holds(point[0], point[1]), "{text} at {point:?}");
        }
    }
}

#[test]
fn a_fixed_factor_makes_a_product_linear() {
    let problem = problem("var x; var y; var z; subject to c: x * exp(y) + y + 1 / z <= 5; fix y := 0; fix z := 0;");
    assert_eq!(problem.rows[0].body.linear.len(), 2);
    assert!(problem.check(&[0.0; 3]).is_err(), "a pole is infeasible, not an error");
}

#[test]
fn domains_become_bounds_and_rows() {
    let problem = problem(
        "var a in 2..5; var b in [0, 1.5]; var c in {0} union [2, 3]; var d in {1, 2, 3, 7}; var e >= 0, = a - b;",
    );
    let declared: Vec<_> = problem.variables.iter().map(|it| (it.bounds, it.integer)).collect();
    let expected =
        [(2.0, 5.0, true), (0.0, 1.5, false), (0.0, 3.0, false), (1.0, 7.0, true), (0.0, f64::INFINITY, false)];
    assert_eq!(declared, expected.map(|(lo, hi, integer)| (Interval::new(lo, hi), integer)));
    for (c, d, e, is_feasible) in [
        (0.0, 7.0, 1.0, true),
        (2.5, 2.0, 1.0, true),
        (1.0, 2.0, 1.0, false),
        (0.0, 5.0, 1.0, false),
        (0.0, 7.0, 2.0, false),
    ] {
        assert_eq!(problem.check(&[2.0, 1.0, c, d, e]).is_ok(), is_feasible, "{c} {d} {e}");
    }
}

#[test]
fn nonlinear_terms_know_where_they_are_written() {
    let model = "import convex; var x; var y; subject to c: 2 * x * y + exp(x + y^2) + norm2(x, y) <= 1;";
    let mut texts: Vec<_> = problem(model).spans.values().map(|span| &model[span.range()]).collect();
    texts.sort_unstable();
    assert_eq!(texts, ["2 * x * y", "exp(x + y^2)", "norm2(x, y)", "y^2"]);
}

/// Random text over variables whose values are multiples of a half, so that all arithmetic is exact.
struct Writer(Rng);

impl Writer {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.0.usize(..choices.len())]
    }

    /// Replaces each `#` by a number, each `?` by a condition, each `%` by an integer and each `~` by a comparison.
    fn fill(&mut self, form: &str, depth: u32) -> String {
        let fill = |letter| match letter {
            '#' => self.number(depth),
            '?' => self.condition(depth),
            '%' => self.pick(&["n", "b", "2", "n - b", "1 - b", "floor(x)"]).to_owned(),
            '~' => self.pick(&["<", "<=", "=", "<>", ">=", ">"]).to_owned(),
            other => other.to_string(),
        };
        format!("({})", form.chars().map(fill).collect::<String>())
    }

    fn number(&mut self, depth: u32) -> String {
        let forms = [
            "# + #",
            "# - #",
            "-#",
            "# * #",
            "# / 2",
            "# less # + #",
            "# ^ 2",
            "# mod 2",
            "# * 3 div 2 * #",
            "abs(#)",
            "min(#, #)",
            "max(#, #, -Infinity)",
            "round(#)",
            "trunc(#)",
            "ceil(#)",
            "if ? then # else #",
            "if ? then #",
            "mix(#, #)",
            "<<0, 1; -1, 2, 1>> #",
            "top(#, #, 1)",
        ];
        let form = self.pick(if depth == 0 { &["x", "y", "n", "b", "d", "0", "1.5", "2"] } else { &forms });
        self.fill(form, depth.saturating_sub(1))
    }

    fn condition(&mut self, depth: u32) -> String {
        let atoms = ["# <= #", "# >= #", "# = #", "% ~ %", "# <= # <= #", "# in {0, 1, 2}", "# in {-1} union [0.5, 1]"];
        let atoms =
            [&atoms[..], &["alldiff(%, %, %)", "atmost 1 {1..2} (# <= #)", "numberof 1 in (%, %) = 1"]].concat();
        let forms = ["? and ?", "? or ?", "not ?", "? ==> ?", "? ==> ? else ?", "? <==> ?"];
        let form = if depth == 0 || self.0.u8(..4) == 0 { self.pick(&atoms) } else { self.pick(&forms) };
        self.fill(form, depth.saturating_sub(1))
    }
}

#[test]
fn random_rows_and_objectives_agree_with_the_evaluator() {
    const DECLARATIONS: &str = "var x; var y; var n integer; var b binary; var d = x * y - n;
        def mix(u, v) = if u >= 1 then u * v else v - 1; def top(v {I}) = max {i in I} i * v[i];";
    let mut writer = Writer(Rng::with_seed(3));
    let mut outcomes = [0; 2];
    for _ in 0..600 {
        let (objective, row) = (writer.number(3), writer.condition(3));
        let point = [
            f64::from(writer.0.i8(-3..4)) / 2.0,
            f64::from(writer.0.i8(-3..4)) / 2.0,
            writer.0.i8(-2..3).into(),
            writer.0.u8(..2).into(),
        ];
        let command = |(name, value)| format!("{} {name} := {value};", writer.pick(&["let", "let", "fix"]));
        let commands: String = ["x", "y", "n", "b"].into_iter().zip(point).map(command).collect();
        let model = format!("{DECLARATIONS}\nminimize o: {objective};\nsubject to c: {row};\n{commands}");
        let mut run = interp::build(job(&model));
        assert!(!run.has_errors(), "{}", rendered(&run));
        let (problem, holds) = (run.problem.take().unwrap(), run.evaluate(&row) == Ok(Value::Number(1.0)));
        assert_eq!(problem.objective.body.value(&point, &problem.dag.values(&point)), number(&mut run, "o"), "{model}");
        assert_eq!(problem.check(&point).is_ok(), holds, "{model}");
        outcomes[usize::from(holds)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 150), "{outcomes:?}");
}

#[test]
fn a_strict_comparison_may_have_any_whole_expression() {
    let model = "var x integer, in [0, 4]; var y within 1..4; maximize o: x + y;
        subject to apart: abs(x - y) > 1; subject to small: x * y < max(x, 2)^2 - 8; solve; print x, y;";
    assert_eq!(super::output(model), "4 1\n");
}
