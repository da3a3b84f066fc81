//! Readers against files written from the formats' descriptions, and writers against the readers.

use super::sol::{Answer, Claim};
use super::*;
use crate::expr::{Function, Interval, Unary};

fn read(format: Format, content: impl AsRef<[u8]>) -> Result<Problem, String> {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut sources) = (folder.path().join("model"), Sources::new());
    std::fs::write(&path, content).unwrap();
    format.read(&path, &mut sources).map_err(|error| match error.span() {
        Some(span) => format!("line {}: {error}", sources.line(span)),
        None => error.message,
    })
}

fn written(format: Format, problem: &Problem) -> (String, Problem) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.out");
    format.write(&path, problem).unwrap();
    (std::fs::read_to_string(&path).unwrap(), format.read(&path, &mut Sources::new()).unwrap())
}

/// A point by the variables' names; the others are zero.
fn point(problem: &Problem, values: &[(&str, f64)]) -> Vec<f64> {
    let value = |name: String| values.iter().find(|entry| entry.0 == name).map_or(0.0, |entry| entry.1);
    problem.variables.iter().map(|variable| value(problem.name(variable.origin))).collect()
}

/// Each variable's bounds, then each function's value and sides, at a point.
fn describe(problem: &Problem, values: &[(&str, f64)]) -> String {
    let point = point(problem, values);
    let nodes = problem.dag.values(&point);
    let value = |body: &Function| format!("{:.9}", body.value(&point, &nodes)).parse::<f64>().unwrap() + 0.0;
    let range = |Interval { lo, hi }| format!("[{lo}, {hi}]");
    let variables = problem.variables.iter().map(|variable| {
        format!(
            "{} {}{}",
            problem.name(variable.origin),
            range(variable.bounds),
            if variable.integer { " integer" } else { "" }
        )
    });
    let rows = problem
        .rows
        .iter()
        .map(|row| format!("{} = {} in {}", problem.name(row.origin), value(&row.body), range(row.sides)));
    let mut lines: Vec<_> = variables.chain(rows).collect();
    lines.sort();
    format!("{:?} {}\n{}", problem.objective.sense, value(&problem.objective.body), lines.join("\n"))
}

/// Whether some choice of the switches that the reader added completes the point.
fn allows(problem: &Problem, values: &[f64]) -> bool {
    let switches = problem.variables.len() - values.len();
    (0..1_u32 << switches).any(|choice| {
        let point: Vec<f64> =
            values.iter().copied().chain((0..switches).map(|bit| f64::from(choice >> bit & 1))).collect();
        problem.check(&point).is_ok_and(|checked| checked.values() == point)
    })
}

const AT: &[(&str, f64)] = &[("x", 2.0), ("y", 3.0), ("n", 5.0), ("b", 1.0)];

const MEANING: &str = "Maximize 30
b [0, 1] integer
ball = 19 in [-inf, 20]
band = 7 in [1, 4]
link = -2 in [-3, -3]
n [0, inf] integer
x [-inf, -1]
y [-inf, inf]";

const MPS: &str = "* a comment
NAME
OBJSENSE MAX
ROWS
 N gain
 E band
 L ball
 E link
 N unused
COLUMNS
 x gain 1 band 1
 y gain 2.0D0 link -1   $ a remark
   unused 9
 M1 'MARKER' 'INTORG'
 n band 1
 b link 1
 M2 'MARKER' 'INTEND'
RHS
 rhs gain -6 band 4
 ball 20 link -3
 other band 99
RANGES
 rng band -3
BOUNDS
 UP bnd x -1
 FR bnd y
 PL bnd n
QUADOBJ
 x x 2
 x y 2
QCMATRIX ball
 x x 1
 x y 0.5
 y x 0.5
 y y 1
ENDATA
";

const LP: &str = r"\ a comment
MAXIMISE gain: x + 2y + 6 + [ 2 x^2 + 4 x * y ]/2
s.t.
 band: 1 <= x + n <= 4
 ball: [ x ^ 2 + x*y
   + y^2 ] =< 20
 link: - y + b = -3
Bounds
 -inf <= x <= -1
 y Free
General n
Bin
 b
End
";

const NL: &str = "g3 1 1 0 # with a defined variable
 2 1 1 0 0
 1 1
 0 0
 2 2 2
 0 0 0 1
 0 0 1 0 0
 2 1
 0 0
 1 0 0 0 0
V2 1 0
0 3
o2
v0
v1
C0
o54
3
v2
o16 # minus
s4
o5
v1
l2
O0 1
o64
2
n-1
n1
n2
v2
x1
0 1.5
r
1 20
b
3
0 -1 4
k1
1
J0 2
0 0
1 1
G0 1
0 0.25
";

#[test]
fn mps_and_lp_mean_what_their_descriptions_say() {
    assert_eq!(describe(&read(Format::Mps, MPS).unwrap(), AT), MEANING);
    assert_eq!(describe(&read(Format::Lp, LP).unwrap(), AT), MEANING);
}

#[test]
fn only_a_zero_may_repeat_an_entry() {
    let file = |again: &str| format!("ROWS\n N cost\nCOLUMNS\n x cost 0 cost 3\n x cost {again}\nENDATA\n");
    assert_eq!(describe(&read(Format::Mps, file("0")).unwrap(), &[("x", 2.0)]), "Minimize 6\nx [0, inf]");
    assert_eq!(read(Format::Mps, file("1")).unwrap_err(), "line 5: this column has two entries in `cost`");
}

#[test]
fn fixed_mps_allows_blanks_in_names() {
    let text = "NAME          BLANKS
ROWS
 N  COST
 G  ROW 1
COLUMNS
    MY X      COST               2.5   ROW 1               1.
RHS
              ROW 1               4.   $ a remark
ENDATA
";
    let problem = read(Format::Mps, text).unwrap();
    assert_eq!(describe(&problem, &[("MY X", 2.0)]), "Minimize 5\nMY X [0, inf]\nROW 1 = 2 in [4, inf]");
}

#[test]
fn nl_means_what_its_description_says() {
    let problem = read(Format::Nl, NL).unwrap();
    // The defined variable is 3·2 + 2·3 = 12, and the objective falls to −1 at 1, then rises by 2 a unit.
    let meaning = "Maximize 21.5\nc0 = 24 in [-inf, 24]\nv0 [-inf, inf]\nv1 [-1, 4] integer";
    assert_eq!(describe(&problem, &[("v0", 2.0), ("v1", 3.0)]), meaning);
    assert_eq!(problem.variables[0].start, Some(1.5));
}

/// [`NL`] in binary form.
fn binary(big_endian: bool) -> Vec<u8> {
    let (header, body) = NL.split_at(NL.find("V2").unwrap());
    let arithmetic = if big_endian { " 0 0 2 1" } else { " 0 0 1 1" };
    let mut bytes = header.replacen('g', "b", 1).replacen(" 0 0 0 1", arithmetic, 1).into_bytes();
    let mut segment = ' ';
    for line in body.lines().map(|line| line.split(" #").next().unwrap()) {
        let first = line.chars().next().unwrap();
        segment = if first.is_alphabetic() { first } else { segment };
        let keyed = first.is_alphabetic() || matches!(segment, 'r' | 'b');
        bytes.extend(keyed.then_some(first as u8));
        for (position, word) in line[usize::from(keyed)..].split_whitespace().enumerate() {
            let mut field = match first {
                's' => word.parse::<i16>().unwrap().to_le_bytes().to_vec(),
                _ if matches!(segment, 'n' | 'r' | 'b') || (!keyed && position == 1) => {
                    word.parse::<f64>().unwrap().to_le_bytes().to_vec()
                }
                _ => word.parse::<i32>().unwrap().to_le_bytes().to_vec(),
            };
            if big_endian {
                field.reverse();
            }
            bytes.extend(field);
        }
    }
    bytes
}

#[test]
fn binary_nl_equals_its_text() {
    let at = &[("v0", 2.0), ("v1", 3.0)];
    for big_endian in [false, true] {
        let problem = read(Format::Nl, binary(big_endian)).unwrap();
        assert_eq!(describe(&problem, at), describe(&read(Format::Nl, NL).unwrap(), at));
    }
}

fn files() -> [(Format, Vec<u8>); 4] {
    [
        (Format::Nl, NL.into()),
        (Format::Nl, binary(false)),
        (Format::Mps, MPS.trim().into()),
        (Format::Lp, LP.trim().into()),
    ]
}

#[test]
fn a_file_cut_anywhere_is_an_error_with_a_position() {
    for (format, bytes) in files() {
        for length in 0..bytes.len() {
            let error = read(format, &bytes[..length]).err().unwrap_or_else(|| panic!("{format:?} cut at {length}"));
            assert!(error.starts_with("line ") || error.contains("at byte"), "{error}");
        }
    }
}

#[test]
fn a_corrupt_file_is_read_or_refused_with_a_position() {
    let mut random = fastrand::Rng::with_seed(1);
    for (format, bytes) in files() {
        for _ in 0..500 {
            let mut corrupt = bytes.clone();
            corrupt[random.usize(..bytes.len())] = random.choice(b"0129-+ \n:[ovnx\xff".iter().copied()).unwrap();
            match read(format, corrupt) {
                Ok(problem) => drop(problem.check(&problem.start())),
                Err(error) => assert!(error.starts_with("line ") || error.contains("at byte"), "{error}"),
            }
        }
    }
}

#[test]
fn errors_point_at_their_cause() {
    for (format, text, error) in [
        (Format::Mps, MPS.replace("n band", "n bend"), "line 15: ROWS has no `bend`"),
        (Format::Mps, MPS.replace("2.0D0", "2,0"), "line 12: expected a number"),
        (Format::Lp, LP.replace("= -3", "= 3 y"), "line 7: expected the end of the line"),
        (Format::Lp, LP.replace("y^2", "y^3"), "line 6: expected the exponent 2"),
        (Format::Nl, NL.replace("o5\nv1", "o5\nv7"), "line 23: there is no variable 7: the header declares 3, from 0"),
        (Format::Nl, NL.replace("o16", "o79"), "line 20: operator 79 is not supported"),
    ] {
        assert_eq!(read(format, text).unwrap_err(), error);
    }
}

#[test]
fn what_is_written_reads_back_the_same() {
    let original = read(Format::Lp, LP.replace("1 <= x + n <= 4", "x + n >= 0.1")).unwrap();
    for format in [Format::Lp, Format::Mps, Format::FixedMps, Format::Nl] {
        let (text, copy) = written(format, &original);
        assert_eq!(describe(&copy, AT), describe(&original, AT), "{text}");
    }
}

#[test]
fn awkward_names_stay_distinct() {
    let mut problem = Problem::default();
    for name in ["end", "ship[New York,1]", "ship[New-York,1]", "e1", "inflow", "2x", "Größe", "$", ""] {
        let origin = problem.declare(name);
        let variable = problem.add_variable(Interval::new(-2.0, 1.0 / 3.0), false, origin);
        problem.add_row(Function::affine(0.0, vec![(variable, 1.0)]), Interval::at_least(-1.0), origin);
    }
    for format in [Format::Lp, Format::Mps, Format::FixedMps] {
        let (text, copy) = written(format, &problem);
        assert_eq!((copy.variables.len(), copy.rows.len()), (9, 9), "{text}");
        assert!(copy.variables.iter().all(|variable| (variable.bounds.hi - 1.0 / 3.0).abs() < 1e-10), "{text}");
    }
}

#[test]
fn nl_holds_every_operator_and_shares_what_repeats() {
    let mut problem = Problem::default();
    let [x, y] = ["x", "y"].map(|name| {
        let origin = problem.declare(name);
        let variable = problem.add_variable(Interval::UNIT, name == "x", origin);
        problem.dag.variable(variable)
    });
    let dag = &mut problem.dag;
    let mut terms =
        vec![dag.atan2(y, x), dag.raise(x, y), dag.min([x, y]), dag.divide(x, y), dag.ceil(y), dag.power(y, 0.3)];
    terms.extend([Unary::Log, Unary::SQRT, Unary::Tanh, Unary::Acos].map(|operator| dag.unary(operator, y)));
    let mut doubling = dag.sum(1.0, terms.into_iter().zip((2..).map(f64::from)));
    for _ in 0..60 {
        let halves = [Unary::Sin, Unary::Cos].map(|operator| dag.unary(operator, doubling));
        doubling = dag.max(halves);
    }
    problem.objective.body = Function::from_expr(&problem.dag, doubling);
    let (text, copy) = written(Format::Nl, &problem);
    let at = &[("x", 1.0), ("y", 0.7)];
    assert_eq!(describe(&copy, at), describe(&problem, at));
    assert!(text.len() < 10_000);
    problem.objective.origin = Some(problem.declare("wave"));
    assert!(flat::Flat::new(&problem).is_err_and(|error| error.message.contains("`wave`")));
}

#[test]
fn a_long_chain_of_additions_is_one_sum() {
    let chain = "o0\no44\nv0\n".repeat(100_000);
    let problem = read(Format::Nl, NL.replace("o54\n3\n", &format!("{chain}o54\n3\n"))).unwrap();
    assert!(problem.rows[0].body.nonlinear.iter().any(|term| term.1 == 100_000.0));
    assert!(problem.dag.len() < 30);
}

#[test]
fn either_or_conditions_allow_exactly_their_points() {
    let lp = |tail: &str| read(Format::Lp, format!("min x + y + z\nst\n{tail}\nend")).unwrap();
    for bounds in ["", "bounds\nx <= 9\ny <= 9\nz <= 9\n"] {
        let first = lp(&format!("{bounds}sos\ns: S1:: x:1 y:2 z:3"));
        assert!(allows(&first, &[0.0, 4.0, 0.0]) && !allows(&first, &[1.0, 4.0, 0.0]));
        let second = lp(&format!("{bounds}sos\ns: S2:: x:1 z:3 y:2"));
        assert!(allows(&second, &[0.0, 4.0, 1.0]) && !allows(&second, &[1.0, 0.0, 1.0]));
        let gap = lp(&format!("{bounds}bounds\nx >= 2\nsemi-continuous\nx"));
        assert!(allows(&gap, &[0.0; 3]) && allows(&gap, &[3.0, 0.0, 0.0]) && !allows(&gap, &[1.0, 0.0, 0.0]));
        let switched = lp(&format!("z = 0 -> x + y = 2\n{bounds}binary\nz"));
        assert!(allows(&switched, &[1.0, 1.0, 0.0]) && allows(&switched, &[9.0, 9.0, 1.0]));
        assert!(!allows(&switched, &[2.0, 1.0, 0.0]) && !allows(&switched, &[0.0, 1.0, 0.0]));
    }
    let suffixed = read(Format::Nl, NL.replace("V2", "S0 2 sosno\n0 1\n1 1\nV2")).unwrap();
    assert!(allows(&suffixed, &[1.0, 0.0]) && !allows(&suffixed, &[1.0, 1.0]));
    // The row is 3·v0 + v0·v1 − 4 + v1² + v1, and complements v1 in [−1, 4].
    let complementary = read(Format::Nl, NL.replace("r\n1 20", "r\n5 3 2")).unwrap();
    assert!(allows(&complementary, &[0.5, 1.0]) && allows(&complementary, &[9.0, -1.0]));
    assert!(!allows(&complementary, &[9.0, 1.0]) && !allows(&complementary, &[0.0, -1.0]));
}

#[test]
fn an_answer_reads_back() {
    let answer = Answer { message: "done".into(), duals: vec![0.5], values: vec![1e-9, 2.0], claim: Claim::Limit };
    for (options, bound_tolerance) in [(vec![1, 1, 0], None), (vec![1, 3, 0], Some(1e-8))] {
        let mut text = Vec::new();
        answer.write(&mut text, &nl::Echo { options, bound_tolerance, variables: 2, rows: 1 }).unwrap();
        let text = String::from_utf8(text).unwrap();
        assert_eq!(Answer::parse(&text, 1, 2).unwrap(), answer);
        assert!(Answer::parse(&text, 1, 3).unwrap_err().contains("line 11"));
        assert!(Answer::parse(&text[..text.find("1e-9").unwrap()], 1, 2).unwrap_err().contains("ends after line"));
    }
}
