//! A least-norm model in plain algebra, from text to checked result, against clarabel on the same cone programme.
//!
//! The data are synthetic. Run it with `cargo bench --bench least_norm`.

use std::fmt::Write;
use std::process::Command;
use std::time::Instant;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

const VARIABLES: usize = 2000;
const REPEATS: usize = 5;

const MODEL: &str = "
param m; param n;
set ENTRIES dimen 2;
param a {ENTRIES};
param b {1..m};
var x {1..n};
minimize length: sqrt(sum {j in 1..n} x[j]^2);
subject to balance {i in 1..m}: sum {(i, j) in ENTRIES} a[i, j] * x[j] = b[i];
";

/// The equations `Ax = b`.
struct Equations {
    entries: Vec<(usize, usize, f64)>,
    sides: Vec<f64>,
}

impl Equations {
    fn random(rows: usize, density: f64) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut places: Vec<_> = (0..rows).flat_map(|row| (0..VARIABLES).map(move |column| (row, column))).collect();
        places.retain(|_| random.f64() < density);
        let mut number = || f64::from(random.i32(1..1000)) / if random.bool() { 1000.0 } else { -1000.0 };
        let entries = places.into_iter().map(|(row, column)| (row, column, number())).collect();
        Self { entries, sides: (0..rows).map(|_| number()).collect() }
    }

    fn text(&self) -> String {
        let mut text = format!("{MODEL}data;\nparam m := {}; param n := {VARIABLES};\nparam b :=\n", self.sides.len());
        self.sides.iter().zip(1..).for_each(|(side, row)| writeln!(text, "{row} {side}").unwrap());
        text += ";\nparam: ENTRIES: a :=\n";
        self.entries
            .iter()
            .for_each(|(row, column, value)| writeln!(text, "{} {} {value}", row + 1, column + 1).unwrap());
        text + ";\n"
    }

    /// Minimises a last column `t`, with `(t, x)` in a second-order cone.
    fn solve_directly(&self) -> f64 {
        let (rows, width) = (self.sides.len(), VARIABLES + 1);
        let cone = (0..width).map(|place| (rows + place, (place + VARIABLES) % width, -1.0));
        let (row_of, column_of, values) = self.entries.iter().copied().chain(cone).collect();
        let matrix = CscMatrix::new_from_triplets(rows + width, width, row_of, column_of, values);
        let costs: Vec<_> = (0..width).map(|column| f64::from(column == VARIABLES)).collect();
        let sides = [self.sides.clone(), vec![0.0; width]].concat();
        let cones = [SupportedConeT::ZeroConeT(rows), SupportedConeT::SecondOrderConeT(width)];
        let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
        let squares = CscMatrix::zeros((width, width));
        let mut solver = DefaultSolver::new(&squares, &costs, &matrix, &sides, &cones, settings).unwrap();
        solver.solve();
        assert_eq!(solver.solution.status, SolverStatus::Solved);
        solver.solution.obj_val
    }
}

fn solve_text(path: &std::path::Path) -> f64 {
    let output = Command::new(env!("CARGO_BIN_EXE_optlang")).arg("run").arg(path).arg("--json").output().unwrap();
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((&result["status"], &result["backend"]), (&"optimal".into(), &"clarabel".into()));
    result["objective"].as_f64().unwrap()
}

/// The result, and the least time of a few runs.
fn timed(run: impl Fn() -> f64) -> (f64, f64) {
    let once = |_| {
        let started = Instant::now();
        (run(), started.elapsed().as_secs_f64())
    };
    (0..REPEATS).map(once).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap()
}

fn main() {
    let file = tempfile::Builder::new().suffix(".mdl").tempfile().unwrap();
    println!(" rows  nonzeros  optlang, s  clarabel, s  ratio");
    for (rows, density) in [(500, 0.01), (1000, 0.01), (200, 1.0)] {
        let equations = Equations::random(rows, density);
        std::fs::write(file.path(), equations.text()).unwrap();
        let ((ours, our_time), (theirs, their_time)) =
            (timed(|| solve_text(file.path())), timed(|| equations.solve_directly()));
        assert!((ours - theirs).abs() <= 1e-6 * theirs, "{ours} against {theirs}");
        let (nonzeros, ratio) = (equations.entries.len(), our_time / their_time);
        println!("{rows:5} {nonzeros:9} {our_time:11.3} {their_time:12.3} {ratio:6.2}");
    }
}
