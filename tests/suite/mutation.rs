//! Damaged model, data and CSV text gives errors that can be shown, and no panic or hang.

use optlang::internals::interp::{self, Job};
use optlang::internals::source::FileId;
use optlang::internals::syntax::{format::format, parse_data, parse_model, words};

use crate::formatter::assert_formats_faithfully;

const MODEL: &str = r#"import convex;
def bend(x {I}, y) = sum {i in I} x[i]^2 / y;  # a list
set S ordered;
set ARCS within S cross S;
set NEXT {s in S} := setof {(s, t) in ARCS} t;
set ITEMS;
param n integer, > 0, default 3;
param cost {ARCS} >= 0;
param grid {S, 1..2} default 0;
param label {S} symbolic;
param price {ITEMS}; param weight {ITEMS} default 1;
param fib {k in 0..n} := if k < 2 then k else fib[k - 1] + fib[k - 2];
table items IN "items.csv": ITEMS <- [item], price, weight ~ mass;
var x {S} >= 0, <= 4, := 1;
var on {ITEMS} binary;
var y in {0} union [1, 2];
var total = sum {(s, t) in ARCS: s <> t} cost[s, t] * x[s] * x[t];
minimize goal: total + bend({s in S} x[s], n) + <<1, 2; -1, 0, 1>> y + norm2({i in ITEMS} price[i] * on[i]);
s.t. range {s in S}: -1 <= x[s] - max {t in NEXT[s] union {s}} log(1 + x[t]) <= grid[s, 1] + fib[n];
gate {i in ITEMS}: on[i] = 1 ==> y >= weight[i] else y <= 1 or x[first(S)] = 0;
check {s in S}: length(label[s] & '!') > ord(s) mod 2;
problem part: x, y, on, goal, {s in S} range[s];
for {s in S: s not in {'b'}} {
    let grid[s, 2] := round(Uniform(0, 9)) div 2;  /* seeded */
    if card(NEXT[s]) = 0 then continue; else fix x[s] := 1;
    printf "%s %5.2f\n", substr(label[s], 1, 2), x[s].ub;
}
repeat { let n := n + 1; } until n >= 5;
option gap 1e-3;
display grid, {s in S} range[s].body;
solve;
"#;

const DATA: &str = "set S := a b 'c d';
set ARCS: a b 'c d' :=
  a - + +  # out of a
  b + - -;
param cost := [a, *] b 1.5 'c d' 2e0 [b, a] 3;
param grid (tr): a b :=
  1 7 .
  2 8 9;
param: label := a first b second 'c d' third;
";

const TABLE: &str = "sep=;\nItem;price;mass\nnut;1,5;\n\"bolt; long\";1.000,25;2\n";

/// What is slipped in, beside the keywords.
const PIECES: &[&str] = &[
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ";",
    ",",
    ":",
    ":=",
    "..",
    ".",
    "*",
    "^",
    "-",
    "/",
    "&",
    "<<",
    ">>",
    "<=",
    "=",
    "\"",
    "'",
    "#",
    "/*",
    "\n",
    "\n\n",
    " # note\n",
    " /* note */ ",
    "\t",
    "0",
    "-1",
    "0.5",
    "1e9",
    "1e308",
    "1e999",
    "Infinity",
    "{}",
    "''",
    "é",
    "😀",
    "\u{a0}",
    "x",
    "S",
    "n",
    "s",
    "ARCS",
];

/// Splits before and after every word, so that mutations mostly keep tokens whole.
fn pieces(text: &str) -> Vec<&str> {
    let is_word = |character: char| character.is_alphanumeric() || character == '_';
    let parts = text.split_inclusive(|character| !is_word(character));
    parts
        .flat_map(|part| <[&str; 2]>::from(part.split_at(part.trim_end_matches(|it| !is_word(it)).len())))
        .filter(|part| !part.is_empty())
        .collect()
}

fn mutate(text: &str, random: &mut fastrand::Rng) -> String {
    let keywords: Vec<_> = words::keywords().chain(interp::builtin_names()).collect();
    let mut parts = pieces(text);
    for _ in 0..random.usize(1..4) {
        let (at, other) = (random.usize(..parts.len()), random.usize(..parts.len()));
        let new =
            if random.bool() { PIECES[random.usize(..PIECES.len())] } else { keywords[random.usize(..keywords.len())] };
        // A piece of the same sort usually parses, and so reaches the interpreter.
        let sort = |part: &str| part.chars().next().map(|first| (first.is_alphabetic(), first.is_numeric()));
        let mut alike = parts[other..].iter().chain(PIECES).filter(|it| sort(it) == sort(parts[at]) && **it != " ");
        match random.u8(..10) {
            0 => parts[at] = "",
            1 => parts.insert(at, new),
            2 => parts[at] = new,
            3 => parts.swap(at, other),
            4 if random.u8(..4) == 0 => parts.truncate(at + 1),
            _ if parts[at] == " " => parts[at] = ["\n", " # note\n", "\n\n# note\n", " /* note */ "][random.usize(..4)],
            _ => parts[at] = alike.next().copied().unwrap_or(new),
        }
    }
    parts.concat()
}

/// Whether the texts make a problem.
fn builds([model, data, table]: &[String; 3]) -> bool {
    let mut job = Job::with_text("mutant.mdl", model);
    job.data.push("mutant.dat".into());
    job.overlays.extend([("mutant.dat".into(), data.clone()), ("items.csv".into(), table.clone())]);
    job.budget = Some(20_000);
    let run = interp::build(job);
    for diagnostic in &run.diagnostics {
        let text = diagnostic.render(run.sources());
        assert!(text.starts_with("error: ") || text.starts_with("warning: "), "{text}");
    }
    run.problem.is_some() && !run.has_errors()
}

#[test]
fn mutated_text_never_panics_or_hangs() {
    let clean = [MODEL, DATA, TABLE].map(String::from);
    assert!(builds(&clean));
    let rounds = std::env::var("OPTLANG_MUTANTS").map_or(500, |count| count.parse().unwrap());
    let mut built = 0;
    for seed in 0..rounds {
        let (mut texts, which) = (clean.clone(), [0, 1, 0, 2][seed as usize % 4]);
        texts[which] = mutate(&clean[which], &mut fastrand::Rng::with_seed(seed));
        let outcome = std::panic::catch_unwind(|| {
            let joined = format!("{}data;\n{}", texts[0], texts[1]);
            if which < 2 && parse_model(FileId::default(), &joined).errors.is_empty() {
                assert_formats_faithfully(&joined);
            }
            drop(format(&texts[1], &parse_data(FileId::default(), &texts[1])));
            builds(&texts)
        });
        built += u64::from(outcome.unwrap_or_else(|_| panic!("seed {seed}:\n{}", texts[which])));
    }
    assert!(built > rounds / 20 && built < rounds, "{built} of {rounds} mutants were built");
}
