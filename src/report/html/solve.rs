//! The page of one solve.

use super::chart::{Axis, BLUE, ORANGE, Plot, Series};
use super::markup::{MOST_ROWS, element, escape, figures, page, section, table};
use crate::analyze::{Finding, explain};
use crate::numerics::ON_THE_MARK;
use crate::problem::{Deadline, Sample, Solution};
use crate::report::number::{OBJECTIVE_DIGITS, VALUE_DIGITS, percent, rounded, seconds};
use crate::report::table::{Table, tables};
use crate::report::{Outcome, Size, conflict, text};
use crate::source::Span;

/// The time allowed for seeking witnesses of nonconvexity.
const EXPLAIN_SECONDS: f64 = 0.4;
/// An indexed variable with this many members gets a curve, if its one subscript is a number.
const CURVE_POINTS: usize = 8;

pub fn solve_page(title: &str, outcome: &Outcome) -> String {
    let solution = &outcome.solution;
    let notes: String = solution.notes.iter().map(|note| element("p", "remark", &note.message)).collect();
    let explanation = conflict::explanation(outcome).map(|text| element("pre", "", &text));
    let body = [
        element("p", &format!("verdict {}", solution.status.name()), &text::verdict(outcome)),
        summary(solution),
        element("p", "remark", &Size::of(&outcome.problem).to_string()),
        notes,
        section("Why", &explanation.unwrap_or_default()),
        section("Search", &search(outcome)),
        section("Variables", &variables(outcome)),
        section("Binding constraints", &binding_rows(outcome)),
        section("Model", &declarations(outcome)),
    ];
    page(title, &body.concat())
}

fn summary(solution: &Solution) -> String {
    let class = solution.class.map(|class| format!("{class}{}", if class.convex { ", convex" } else { "" }));
    let claim = if solution.unchecked_claim { " (its claim is not checked)" } else { "" };
    let all = [
        ("bound", solution.bound.filter(|bound| bound.is_finite()).map(|bound| rounded(bound, OBJECTIVE_DIGITS))),
        ("gap", solution.gap().filter(|gap| gap.is_finite()).map(percent)),
        ("largest violation", solution.point.as_ref().map(|point| rounded(point.max_violation(), 2))),
        ("class", class),
        ("method", Some(solution.method.to_string())),
        ("back end", Some(format!("{}{claim}", solution.backend))),
        ("nodes", Some(solution.nodes.to_string())),
        ("time", Some(seconds(solution.seconds))),
    ];
    figures(all.into_iter().filter_map(|(label, value)| Some((label, value?))))
}

/// The best objective and the bound over time.
fn search(outcome: &Outcome) -> String {
    let Solution { seconds, nodes, bound, ref trace, .. } = outcome.solution;
    let last = Sample::new(seconds, nodes, outcome.objective(), bound);
    let samples = || trace.iter().step_by(trace.len().div_ceil(MOST_ROWS).max(1)).chain([&last]);
    let series = |name, color, value: fn(&Sample) -> Option<f64>| {
        let points =
            samples().map(|sample| (sample.seconds, value(sample).filter(|value| value.is_finite()))).collect();
        Series { name, color, points, stepped: true }
    };
    let series =
        [series("best point", BLUE, |sample| sample.objective), series("bound", ORANGE, |sample| sample.bound)];
    let Some(end) = last.objective.or(last.bound).filter(|end| end.is_finite()) else { return String::new() };
    // An early point or bound can be so far off that it would flatten all the rest.
    let reach = (10.0 * end.abs())
        .max(1.0)
        .max(last.bound.filter(|bound| bound.is_finite()).map_or(0.0, |bound| 3.0 * (bound - end).abs()));
    let values = series.iter().flat_map(|series| &series.points).filter_map(|point| point.1);
    let y = Axis::numbers(&outcome.objective_name(), values.filter(|value| (value - end).abs() <= reach));
    Plot { x: Axis::numbers("seconds", [0.0, seconds]), y }.curves(&series)
}

fn variables(outcome: &Outcome) -> String {
    let tables = tables(outcome);
    let content: String = tables.iter().map(variable_table).chain(tables.iter().filter_map(curves)).collect();
    if content.is_empty() { content } else { format!("<div class=\"tables\">\n{content}</div>\n") }
}

/// An indexed variable's cells have bars behind them. A long table has its zeros last.
fn variable_table(source: &Table) -> String {
    let blanks = source.keys[0].iter().map(|_| element("th", "", ""));
    let heading =
        blanks.chain(source.columns.iter().map(|column| element("th", "number", column.name.unwrap_or("value"))));
    let largest: Vec<f64> = source
        .columns
        .iter()
        .map(|column| column.values.iter().fold(0.0, |most, value| value.abs().max(most)))
        .collect();
    let mut rows: Vec<usize> = (0..source.keys.len()).collect();
    if rows.len() > MOST_ROWS {
        rows.sort_by_key(|&row| source.is_zero(row));
    }
    let cells = |row: usize| {
        let values = source.columns.iter().zip(&largest).map(|(column, largest)| {
            let (value, shown) = (column.values[row], rounded(column.values[row], VALUE_DIGITS));
            let share = if column.name.is_some() && value != 0.0 { 100.0 * value.abs() / largest } else { 0.0 };
            format!(
                "<td class=\"number bar{}\" style=\"--share:{share:.0}%\">{shown}</td>",
                if value < 0.0 { " below" } else { "" }
            )
        });
        source.keys[row].iter().map(|key| element("td", "", key)).chain(values).collect()
    };
    table(heading, rows.into_iter().map(cells))
}

/// A curve for each variable of a table whose one subscript is a rising number, as a time or a position is.
fn curves(table: &Table) -> Option<String> {
    let numbers = table.keys.iter().map(|key| if let [only] = &key[..] { only.parse::<f64>().ok() } else { None });
    let along = numbers.collect::<Option<Vec<_>>>().filter(|along| along.len() >= CURVE_POINTS && along.is_sorted())?;
    let step = along.len().div_ceil(MOST_ROWS);
    let charts = table.columns.iter().filter_map(|column| {
        let points = along.iter().zip(&column.values).map(|(&at, &value)| (at, Some(value))).step_by(step).collect();
        let plot = Plot {
            x: Axis::numbers("subscript", along.iter().copied()),
            y: Axis::numbers(column.name?, column.values.iter().copied()),
        };
        Some(plot.curves(&[Series { name: column.name?, color: BLUE, points, stepped: false }]))
    });
    Some(charts.collect())
}

/// The rows that hold with equality, the dearest first.
fn binding_rows(outcome: &Outcome) -> String {
    let Outcome { problem, solution, .. } = outcome;
    let Some(point) = solution.point.as_ref().map(|point| point.values()) else { return String::new() };
    let nodes = problem.dag.values(point);
    let mut binding: Vec<_> = (problem.rows.iter().enumerate())
        .filter_map(|(index, row)| {
            let value = row.body.value(point, &nodes);
            let touches =
                |side: &f64| side.is_finite() && (value - side).abs() <= 10.0 * ON_THE_MARK * side.abs().max(1.0);
            let side = [row.sides.lo, row.sides.hi].into_iter().find(touches)?;
            Some((row, side, solution.duals.as_ref().and_then(|duals| duals.rows.get(index).copied())))
        })
        .collect();
    if binding.is_empty() {
        return String::new();
    }
    binding.sort_by(|a, b| b.2.map_or(0.0, f64::abs).total_cmp(&a.2.map_or(0.0, f64::abs)));
    let rows = binding.into_iter().map(|(row, side, dual)| {
        let relation = if row.sides.is_point() {
            "="
        } else if side == row.sides.lo {
            "≥"
        } else {
            "≤"
        };
        let (side, dual) =
            (format!("{relation} {}", rounded(side, VALUE_DIGITS)), dual.map(|dual| rounded(dual, VALUE_DIGITS)));
        element("td", "", &problem.name(row.origin))
            + &element("td", "number", &side)
            + &element("td", "number", dual.as_deref().unwrap_or("–"))
    });
    let heading =
        [("", "constraint"), ("number", "side"), ("number", "dual")].map(|(class, text)| element("th", class, text));
    let fixed = if problem.has_integers() { ", with the integer variables held at their values" } else { "" };
    table(heading, rows)
        + &element("p", "remark", &format!("A dual is the objective's rate of change with the side{fixed}."))
}

/// Each constraint and objective, as written, with its convexity.
fn declarations(outcome: &Outcome) -> String {
    let findings = explain(&outcome.problem, &Deadline::never().within(EXPLAIN_SECONDS)).findings;
    let row = |finding: &Finding| {
        let declaration = outcome.problem.declaration(finding.origin);
        let line = declaration.span.map(|span| outcome.sources.line(span).to_string()).unwrap_or_default();
        let source = declaration.span.map(|span| marked(outcome, span, finding.culprit));
        let source = source
            .filter(|source| source.contains(&escape(&declaration.name)))
            .unwrap_or_else(|| escape(&declaration.name));
        let verdict = finding.verdict.name();
        let cells = [element("td", verdict, verdict), element("td", "", &finding.reason)];
        format!("{}<td><code>{source}</code></td>{}", element("td", "number", &line), cells.concat())
    };
    let heading = ["line", "declaration", "verdict", "reason"].map(|text| element("th", "", text));
    if findings.is_empty() {
        String::new()
    } else {
        format!("<div class=\"whole\">{}</div>", table(heading, findings.iter().map(row)))
    }
}

/// The text at `span`, with the part that breaks convexity marked.
fn marked(outcome: &Outcome, span: Span, culprit: Option<Span>) -> String {
    let text = |start, end| escape(outcome.sources.snippet(Span { start, end, ..span }));
    match culprit.filter(|&culprit| span.contains(culprit)) {
        Some(Span { start, end, .. }) => {
            format!("{}<mark>{}</mark>{}", text(span.start, start), text(start, end), text(end, span.end))
        }
        None => text(span.start, span.end),
    }
}
