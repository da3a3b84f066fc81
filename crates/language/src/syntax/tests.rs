use super::ast::{Command, DataKind, DataValue, Record, Stmt, StmtKind};
use super::*;
use crate::source::Sources;

/// A tree's debug text without its spans.
pub fn shape(tree: &impl std::fmt::Debug) -> String {
    let text = format!("{tree:?}");
    text.split("Span {")
        .enumerate()
        .map(|(index, part)| if index == 0 { part } else { part.split_once('}').unwrap().1 })
        .collect()
}

fn expression(text: &str) -> ast::Expr {
    parse_expression(FileId::default(), text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn statements(text: &str) -> Vec<Stmt> {
    let parsed = parse_model(FileId::default(), text);
    assert_eq!(parsed.errors, [], "{text}");
    parsed.statements
}

fn errors(text: &str) -> Vec<String> {
    parse_model(FileId::default(), text).errors.into_iter().map(|error| error.message).collect()
}

#[test]
fn operators_bind_as_in_ampl() {
    for (text, meaning) in [
        ("-x^2", "-(x^2)"),
        ("2^-x^3*4", "(2^(-(x^3)))*4"),
        ("a ** b", "a ^ b"),
        ("a - b mod c less d", "a - (b mod c) less d"),
        ("sum {i in I} a*b + c", "(sum {i in I} (a*b)) + c"),
        ("2 * sum {i in I} a / b - c", "(2 * (sum {i in I} (a / b))) - c"),
        ("1..n+1 by 2 cross B union C inter D", "((1..(n+1) by 2) cross B) union (C inter D)"),
        ("setof {i in I} i & 'a' diff B", "(setof {i in I} (i & 'a')) diff B"),
        ("not a < b and c or d", "((not (a < b)) and c) or d"),
        ("a not in S", "not (a in S)"),
        ("forall {i in I} a and b or c", "(forall {i in I} (a and b)) or c"),
        ("if a then b else c + d <= e", "(if a then b else (c + d)) <= e"),
        ("if a then if b then c else d", "if a then (if b then c else d)"),
        ("b = 1 ==> x <= 0 else y <= 0", "(b = 1) ==> (x <= 0) else (y <= 0)"),
        ("x <= 0 <== b = 1", "b = 1 ==> x <= 0"),
        ("<<0; 1, 2>> x * 3", "(<<0; 1, 2>> x) * 3"),
        ("card({1} union {2})", "card(({1} union {2}))"),
        ("f({i in I} -x[i])", "f({i in I} (-x[i]))"),
        ("1.5D2 + .5 + 1.", "150 + 0.5 + 1"),
        ("'it''s'", "\"it's\""),
    ] {
        assert_eq!(shape(&expression(text)), shape(&expression(meaning)), "{text}");
    }
    assert_ne!(shape(&expression("a - b - c")), shape(&expression("a - (b - c)")));
}

#[test]
fn a_span_covers_its_expression_and_no_space() {
    for text in ["x[1].lb", "(a + b)", "f()", "if a then {1}", "sum {i in I} -x[i]", "a not in [0, 1]", "größe"] {
        assert_eq!(expression(&format!(" {text} # note")).span.range(), 1..1 + text.len(), "{text}");
    }
}

#[test]
fn both_dialects_spell_a_statement_alike() {
    for (one, other) in [
        ("subject to c {I}: x <= 1;", "c 'alias' {I}: x, <= 1;"),
        ("s.t. option: x <= 1;", "option: x <= 1;"),
        ("subj to c := 0.5: x <= 1;", "c: x <= 1;"),
        ("var x >= 0 <= 1 integer;", "var x, >= 0, <= 1, integer;"),
        ("set S within A;", "set S in A;"),
        ("printf {i in I} '%d', i;", "printf {i in I}: '%d', i;"),
        ("display {i in I} x[i], y[i];", "display {i in I}: x[i], y[i];"),
        ("check {i in I} p[i] > 0;", "check {i in I}: p[i] > 0;"),
        ("for {i in I} let x := i;", "for {i in I}: { let x := i }"),
        ("model a/b.mod;", "include 'a/b.mod'\n"),
        ("table t IN 'f': [A] IN, p ~ b;", "table t IN 'f': A <- [A], p ~ 'b';"),
        ("print 1 > out.txt; end; anything ' at all", "print 1 > 'out.txt';"),
    ] {
        assert_eq!(shape(&statements(one)), shape(&statements(other)), "{one}");
    }
}

#[test]
fn keywords_that_are_not_reserved_are_names() {
    let names = words::keywords().filter(|word| !words::is_reserved(word) && *word != "s.t.");
    for name in names {
        assert_eq!(statements(&format!("param {name} {{I}}; c: 2 * {name}[1] + {name} >= 0;")).len(), 2);
    }
}

#[test]
fn every_keyword_of_the_grammar_is_listed() {
    let rules = optlang_grammar::TEXT.lines().filter(|line| !line.starts_with("//"));
    let is_word =
        |text: &&str| text.len() > 1 && text.chars().all(|it| it.is_ascii_alphabetic() || it == '.') && *text != "..";
    let mut in_grammar: Vec<_> = rules.flat_map(|line| line.split('"').skip(1).step_by(2)).filter(is_word).collect();
    let mut listed: Vec<_> = words::keywords().filter(|word| !words::PLACEHOLDERS.contains(word)).collect();
    for words in [&mut in_grammar, &mut listed] {
        words.sort_unstable();
        words.dedup();
    }
    assert_eq!(in_grammar, listed);
}

#[test]
fn data_keep_their_layout() {
    let text =
        "data; param p default 0 := [a, *] P-1.x -2.5 (tr): c 'd e' := r . Infinity; let x := 1; param: q := 1 2;";
    let parsed = statements(text);
    let [StmtKind::Data(first), StmtKind::Command(_), StmtKind::Data(_)] =
        &parsed.iter().map(|it| it.kind.clone()).collect::<Vec<_>>()[..]
    else {
        panic!("{parsed:?}")
    };
    let DataKind::Param { default: Some(_), records, .. } = &first[0].kind else { panic!("{first:?}") };
    let [Record::Slice(slice, _), Record::Values(values), Record::Table(table)] = &records[..] else { panic!() };
    let plain = |data: &[ast::Datum]| data.iter().map(|datum| datum.value.clone()).collect::<Vec<_>>();
    let word = |text: &str| DataValue::Text(text.into());
    assert_eq!(slice.iter().map(Option::is_some).collect::<Vec<_>>(), [true, false]);
    assert_eq!(plain(values), [word("P-1.x"), DataValue::Number(-2.5)]);
    assert!(table.transposed);
    assert_eq!(plain(&table.headers[0]), [word("c"), word("d e")]);
    assert_eq!(plain(&table.cells), [word("r"), DataValue::Missing, DataValue::Number(f64::INFINITY)]);
}

#[test]
fn errors_teach() {
    let text = "\
var x >= 0
var y integr;
parm p;
param q[I];
minimize x + y;
maximize gain: 2x;
subject to a: (x + y <= 1;
subject to b: x =< 1;
subject to c: x ≤ 1;
subject to d: x +
var e suffix priority 1;
x + y <= 1;
shell 'ls';
var z > 0;
set S := a b;
var in;
for {i in S {
    let x = 1;
    print 'oops;
}
if x > 1 { display x; } else { display y }
data;
param p := 1/2;
set S := a b
param q: a b
  1 2;
";
    let mut sources = Sources::new();
    let file = sources.add("faulty.mdl", text);
    let rendered: String = parse_model(file, text).errors.iter().map(|error| error.render(&sources)).collect();
    insta::assert_snapshot!(rendered);
}

#[test]
fn a_faulty_statement_leaves_its_name_and_its_neighbours() {
    let parsed = parse_model(FileId::default(), "param p := ; for {i in I} { let := 1; solve; } var x;");
    assert_eq!(parsed.errors.len(), 2);
    let [faulty, block, last] = &parsed.statements[..] else { panic!("{parsed:?}") };
    assert!(matches!(&faulty.kind, StmtKind::Invalid { declares: Some(name) } if &*name.text == "p"));
    assert!(
        matches!(&block.kind, StmtKind::Command(it) if matches!(&**it, Command::For { body, .. } if body.len() == 2))
    );
    assert!(matches!(last.kind, StmtKind::Declaration(_)));
}

#[test]
fn deep_nesting_is_refused_once() {
    let refusal = format!("this is nested more than {MAX_NESTING} levels deep");
    for (open, close) in
        [("(", ")"), ("-", ""), ("2^", ""), ("f(", ")"), ("{", "}"), ("if 1 then 1 else ", ""), ("sum {I} ", "")]
    {
        let nest = |depth| format!("param p := {}1{};", open.repeat(depth), close.repeat(depth));
        assert_eq!(statements(&nest(MAX_NESTING - 1)).len(), 1);
        assert_eq!(errors(&nest(MAX_NESTING + 1)), [refusal.as_str()], "{open}");
        assert_eq!(errors(&nest(20_000)), [refusal.as_str()], "{open}");
    }
    assert_eq!(errors(&"for {I} {".repeat(20_000)), [refusal.as_str()]);
    assert_eq!(errors(&format!("{}1 + ;", "for {I} ".repeat(100))).len(), 1);
}

#[test]
fn a_long_sum_is_flat() {
    let sum = expression(&vec!["2*x"; 100_000].join(" + "));
    assert!(matches!(sum.kind, ast::ExprKind::Sum(terms) if terms.len() == 100_000));
}
