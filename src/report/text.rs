//! The short result that a terminal shows.

use super::Outcome;
use super::conflict::explanation;
use super::number::{OBJECTIVE_DIGITS, percent, rounded, seconds};
use super::table::{Table, tables};
use crate::problem::{Sample, Sense, Solution, Status, Stop};
use crate::source::counted;

/// A table longer than this leaves out its rows of zeros.
const FULL_ROWS: usize = 12;
const MOST_ROWS: usize = 20;

/// The verdict, how it was reached, and the point or the reason that there is none.
pub fn result(outcome: &Outcome) -> String {
    let mut text = format!("{}\n{}\n", verdict(outcome), effort(&outcome.solution));
    text.extend(explanation(outcome).map(|explanation| format!("\n{explanation}")));
    if outcome.objective().is_some() && outcome.relaxation.is_none() {
        let blocks: Vec<_> = tables(outcome).iter().map(table).collect();
        text.extend(blocks.iter().map(|(block, _)| format!("\n{block}")));
        if blocks.iter().any(|&(_, cut)| cut) {
            text += "\nFor every value, add `--output FILE.csv` or `--json`.\n";
        }
    }
    text
}

/// The verdict without the point, for a script that prints its own results.
pub fn brief(outcome: &Outcome) -> String {
    format!("{}, {}\n{}", verdict(outcome), seconds(outcome.solution.seconds), explanation(outcome).unwrap_or_default())
}

/// The status with the objective, in one line.
pub fn verdict(outcome: &Outcome) -> String {
    let Solution { status, stopped, .. } = outcome.solution;
    let stopped = stopped.map_or(String::new(), |stop| format!(" ({})", reason(stop)));
    let unchecked = format!(", on the word of {}", outcome.solution.backend);
    let stopped = if outcome.solution.unchecked_claim { unchecked + &stopped } else { stopped };
    match outcome.relaxation {
        Some(relaxation) => format!("{relaxation} relaxation: {}{stopped}", relaxed_finding(outcome)),
        None => format!("{}: {}{stopped}", status.name(), finding(outcome)),
    }
}

fn finding(outcome: &Outcome) -> String {
    match (outcome.solution.status, outcome.objective()) {
        (Status::Infeasible, _) => "no point meets all constraints".to_owned(),
        (Status::Unbounded, _) => format!("{} has no limit", outcome.objective_name()),
        (_, None) => "no point was found".to_owned(),
        _ if outcome.problem.objective.origin.is_none() => "a point meets all constraints".to_owned(),
        (_, Some(objective)) => format!("{} = {}", outcome.objective_name(), rounded(objective, OBJECTIVE_DIGITS)),
    }
}

fn relaxed_finding(outcome: &Outcome) -> String {
    let relation = if outcome.problem.objective.sense == Sense::Minimize { ">=" } else { "<=" };
    match (outcome.solution.status, outcome.solution.bound.filter(|bound| bound.is_finite())) {
        (Status::Infeasible, _) => "infeasible, and so is the model".to_owned(),
        (_, Some(bound)) => format!("{} {relation} {}", outcome.objective_name(), rounded(bound, OBJECTIVE_DIGITS)),
        (Status::Unbounded, None) => "unbounded, so it gives no bound".to_owned(),
        (_, None) => "no bound was found".to_owned(),
    }
}

fn reason(stop: Stop) -> &'static str {
    match stop {
        Stop::TimeLimit => "stopped at the time limit",
        Stop::NodeLimit => "stopped at the node limit",
        Stop::MemoryLimit => "stopped at the memory limit",
        Stop::Interrupted => "interrupted",
        Stop::MissingBound => "a proof needs bounds on the variables",
        Stop::Numerics => "a proof needs more than floating point can resolve",
        Stop::NoProof => "this method gives no proof here",
        other => other.name(),
    }
}

/// The bound, and what it took.
pub fn effort(solution: &Solution) -> String {
    let mut text = String::new();
    if let Some(bound) = solution.bound.filter(|bound| bound.is_finite()) {
        let gap = match (solution.absolute_gap, solution.gap().filter(|gap| gap.is_finite())) {
            (Some(gap), _) => format!(", within {:.1e}", gap.distance),
            (None, gap) => gap.map_or(String::new(), |gap| format!(", gap {}", percent(gap))),
        };
        text = format!("bound {}{gap}; ", rounded(bound, OBJECTIVE_DIGITS));
    }
    if let Some(class) = solution.class {
        text += &format!("{class}, ");
    }
    text += &format!("method {} with {}", solution.method, solution.backend);
    if solution.nodes > 0 {
        text += &format!(", {}", counted(solution.nodes, "node"));
    }
    format!("{text}, {}", seconds(solution.seconds))
}

/// The state of a running search.
pub fn progress(sample: Sample) -> String {
    if sample.bound.is_some_and(f64::is_infinite) {
        return format!("infeasible; looking for the rows that conflict  {:.1} s", sample.seconds);
    }
    let shown =
        |value: Option<f64>| value.filter(|value| value.is_finite()).map(|value| rounded(value, OBJECTIVE_DIGITS));
    let [best, bound, gap] =
        [shown(sample.objective), shown(sample.bound), sample.gap().filter(|gap| gap.is_finite()).map(percent)]
            .map(|part| part.unwrap_or_else(|| "-".to_owned()));
    format!("best {best}  bound {bound}  gap {gap}  nodes {}  {:.1} s", sample.nodes, sample.seconds)
}

/// The time and the effect of each phase, cut family and heuristic.
pub fn statistics(solution: &Solution) -> String {
    let mut lines = vec![["", "seconds", "calls", "effect", ""].map(String::from).to_vec()];
    lines.extend(solution.statistics.iter().map(|entry| {
        let numbers = [format!("{:.3}", entry.seconds), entry.calls.to_string(), entry.effect.to_string()];
        [entry.name.to_owned()].into_iter().chain(numbers).chain([entry.unit.to_owned()]).collect()
    }));
    lines.push(vec!["total".to_owned(), format!("{:.3}", solution.seconds)]);
    aligned(&lines, |column| (1..=3).contains(&column))
}

/// A table's text, and whether values other than zero are missing from it.
fn table(table: &Table) -> (String, bool) {
    let (count, depth) = (table.keys.len(), table.keys[0].len());
    let wanted: Vec<usize> = (0..count).filter(|&row| count <= FULL_ROWS || !table.is_zero(row)).collect();
    let names = || table.columns.iter().filter_map(|column| column.name);
    let scalars = names().next().is_none();
    if wanted.is_empty() {
        let subject = if scalars { counted(count, "variable") } else { names().collect::<Vec<_>>().join(", ") };
        return (format!("{subject}: all 0\n"), false);
    }
    let heading = std::iter::repeat_n("", depth).chain(names()).map(String::from).collect();
    let rows =
        wanted.iter().take(MOST_ROWS).map(|&row| table.keys[row].iter().cloned().chain(table.cells(row)).collect());
    let lines: Vec<Vec<String>> = (!scalars).then_some(heading).into_iter().chain(rows).collect();
    let footer = match (wanted.len().saturating_sub(MOST_ROWS), count - wanted.len()) {
        (0, 0) => String::new(),
        (0, zeros) => format!("({zeros} more at 0)\n"),
        (hidden, 0) => format!("({hidden} more)\n"),
        (hidden, zeros) => format!("({hidden} more, and {zeros} at 0)\n"),
    };
    (aligned(&lines, |column| column >= depth) + &footer, wanted.len() > MOST_ROWS)
}

/// Lines of cells in columns, of which the `numeric` ones are flush right.
pub fn aligned(lines: &[Vec<String>], numeric: impl Fn(usize) -> bool) -> String {
    let width = |column: usize| lines.iter().filter_map(|line| line.get(column)).map(|cell| cell.chars().count()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let cell = |(column, cell): (usize, &String)| {
        let (cell, width) = (cell.replace(char::is_control, " "), widths[column]);
        if numeric(column) { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
    };
    let line = |line: &Vec<String>| line.iter().enumerate().map(cell).collect::<Vec<_>>().join("  ");
    lines.iter().map(|cells| line(cells).trim_end().to_owned() + "\n").collect()
}
