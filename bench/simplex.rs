//! The Rust half of `bench/simplex.py`: reads one program as JSON, and times a cold solve, the re-solves of a
//! depth-first tree and the root's rounds of cuts.

use optlang::internals::expr::Interval;
use optlang::internals::integer_cuts::{Context, FAMILIES, RowUse, separate};
use optlang::internals::lp::{Certificate, ColumnId, Effort, LpStatus, Simplex};
use optlang::internals::problem::Deadline;
use serde::Deserialize;
use serde_json::{Value, json};

const NODES: usize = 2000;
const ROUNDS: usize = 20;

/// Lower and upper, with `None` for no bound.
type Ends = (Option<f64>, Option<f64>);

#[derive(Deserialize)]
struct Program {
    costs: Vec<f64>,
    bounds: Vec<Ends>,
    integer: Vec<bool>,
    rows: Vec<(Vec<(usize, f64)>, Ends)>,
}

fn interval((lo, hi): Ends) -> Interval {
    Interval::new(lo.unwrap_or(f64::NEG_INFINITY), hi.unwrap_or(f64::INFINITY))
}

/// Processor time, which other work on the machine disturbs less than the clock's.
fn seconds() -> f64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes to `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// Solves, and returns the certified bound if there is an optimum.
fn solve(lp: &mut Simplex, certificate: &mut Certificate, deadline: &Deadline) -> Option<f64> {
    (lp.solve(Effort::until(deadline)) == LpStatus::Optimal).then(|| {
        lp.certify(certificate);
        certificate.bound
    })
}

/// Branches on the most fractional column, without pruning, and records each node's changes and bound.
fn tree(mut lp: Simplex, integer: &[bool]) -> Value {
    let (deadline, mut certificate) = (Deadline::never(), Certificate::default());
    let (start, first_iteration) = (seconds(), lp.iterations());
    let mut nodes = Vec::new();
    // For each level: the column, its bounds before, and the other child's while that is open.
    let mut path: Vec<(usize, Interval, Option<Interval>)> = Vec::new();
    let mut feasible = true;
    while nodes.len() < NODES {
        let fractionality = |column: usize| (lp.values()[column] - lp.values()[column].round_ties_even()).abs();
        let candidates = (0..integer.len()).filter(|&column| feasible && integer[column]);
        let choice = candidates.map(|column| (fractionality(column), column)).max_by(|a, b| a.0.total_cmp(&b.0));
        let mut changes = Vec::new();
        if let Some((_, column)) = choice.filter(|choice| choice.0 > 1e-5) {
            let (bounds, below) = (lp.bounds(ColumnId::new(column)), lp.values()[column].floor());
            path.push((column, bounds, Some(Interval::new(bounds.lo, below))));
            changes.push((column, below + 1.0, bounds.hi));
        } else {
            while let Some((column, bounds, _)) = path.pop_if(|level| level.2.is_none()) {
                changes.push((column, bounds.lo, bounds.hi));
            }
            let Some((column, _, other)) = path.last_mut() else { break };
            changes.extend(other.take().map(|bounds| (*column, bounds.lo, bounds.hi)));
        }
        changes.iter().for_each(|&(column, lo, hi)| lp.set_bounds(ColumnId::new(column), Interval::new(lo, hi)));
        let bound = solve(&mut lp, &mut certificate, &deadline);
        feasible = bound.is_some();
        nodes.push((changes, bound));
    }
    let seconds = seconds() - start;
    json!({ "seconds": seconds, "iterations": lp.iterations() - first_iteration, "nodes": nodes })
}

fn root_cuts(mut lp: Simplex, integer: &[bool], bounds: &[Interval]) -> Value {
    let (deadline, mut certificate) = (&Deadline::never(), Certificate::default());
    let (start, mut rows, mut bound) = (seconds(), vec![RowUse::Model; lp.row_count()], None);
    let model_rows = rows.len();
    for _ in 0..ROUNDS {
        let context =
            Context { integer, bounds, rows: &rows, implications: &[], families: FAMILIES, most_cuts: 200, deadline };
        let found = separate(&mut lp, &context);
        found.iter().for_each(|cut| lp.add_row(&cut.inequality.terms, cut.inequality.sides()));
        bound = solve(&mut lp, &mut certificate, deadline);
        if found.is_empty() || bound.is_none() {
            break;
        }
        let is_tight = |row: usize| lp.sides(row).hi - lp.activities()[row] < 1e-6;
        lp.retain_rows(&(0..lp.row_count()).map(|row| row < model_rows || is_tight(row)).collect::<Vec<_>>());
        rows.resize(lp.row_count(), RowUse::Cut);
    }
    json!({ "seconds": seconds() - start, "bound": bound, "cuts": lp.row_count() - model_rows })
}

fn main() -> Result<(), serde_json::Error> {
    let program: Program = serde_json::from_reader(std::io::stdin().lock())?;
    let bounds: Vec<_> = program.bounds.iter().copied().map(interval).collect();
    let mut lp = Simplex::new(&program.costs, &bounds);
    for (terms, sides) in &program.rows {
        let terms: Vec<_> = terms.iter().map(|&(column, value)| (ColumnId::new(column), value)).collect();
        lp.add_row(&terms, interval(*sides));
    }
    let start = seconds();
    let bound = solve(&mut lp, &mut Certificate::default(), &Deadline::never());
    let mut report = json!({ "seconds": seconds() - start, "iterations": lp.iterations(), "bound": bound });
    if bound.is_some() && program.integer.contains(&true) {
        report["tree"] = tree(lp.clone(), &program.integer);
        report["cuts"] = root_cuts(lp, &program.integer, &bounds);
    }
    println!("{report}");
    Ok(())
}
