//! Why a problem has no optimum: the rows and bounds that conflict, or the variables that run away.

use super::Outcome;
use super::number::{VALUE_DIGITS, rounded};
use crate::expr::Interval;
use crate::problem::{Conflict, Origin, Restriction};

/// The lengths beyond which a line of algebra and a list are cut.
const MOST_CHARACTERS: usize = 200;
const MOST_ITEMS: usize = 12;
const MOST_MEMBERS: usize = 40;

/// The explanation, if the solution has one.
pub fn explanation(outcome: &Outcome) -> Option<String> {
    match &outcome.solution.conflict {
        Some(conflict) => Some(members(outcome, conflict) + &repair(outcome, conflict)),
        None => runaways(outcome),
    }
}

fn members(outcome: &Outcome, conflict: &Conflict) -> String {
    let mut text = match (conflict.members.len(), conflict.minimal) {
        (1, _) => "This cannot hold:\n".to_owned(),
        (count, true) => format!("These {count} cannot hold together, and the set is proved minimal:\n"),
        (count, false) => format!("These {count} cannot hold together; the set is not proved minimal:\n"),
    };
    let declaration = |member: &Restriction| outcome.problem.origin_of(*member).declaration;
    let mut members = conflict.members.clone();
    members.sort_by_key(|member| (!matches!(member, Restriction::Row(_)), declaration(member)));
    let span = |member: &Restriction| outcome.problem.declaration(outcome.problem.origin_of(*member)).span;
    for group in members[..members.len().min(MOST_MEMBERS)].chunk_by(|a, b| span(a) == span(b)) {
        text += "\n";
        text.extend(source_line(outcome, outcome.problem.origin_of(group[0])));
        text.extend(group.iter().map(|&member| instance(outcome, member)));
    }
    if members.len() > MOST_MEMBERS {
        text += &format!("\n({} more, which `--json` lists)\n", members.len() - MOST_MEMBERS);
    }
    text
}

/// A declaration's place, with its text on one line. Another tool's file may have no more there than a name or a number.
fn source_line(outcome: &Outcome, origin: Origin) -> Option<String> {
    let span = outcome.problem.declaration(origin).span?;
    let lines = outcome.sources.snippet(span).lines().map(|line| line.split(" #").next().unwrap_or(line));
    let words: Vec<_> = lines.flat_map(str::split_whitespace).collect();
    let text = if words.len() > 1 { format!(" {}", shortened(&words.join(" "))) } else { String::new() };
    Some(format!("{}:{}:{text}\n", outcome.sources.file(span.file).name, outcome.sources.line(span)))
}

/// One row or bound with its numbers, and the data that they came from.
fn instance(outcome: &Outcome, member: Restriction) -> String {
    let problem = &outcome.problem;
    let origin = problem.origin_of(member);
    let (name, sides) = (problem.name(origin), sides(outcome, member));
    let statement = match member {
        Restriction::Row(row) => format!("{name}: {}", shortened(&problem.row_text(row))),
        Restriction::LowerBound(_) => format!("{name} >= {}", rounded(sides.lo, VALUE_DIGITS)),
        Restriction::UpperBound(_) => format!("{name} <= {}", rounded(sides.hi, VALUE_DIGITS)),
    };
    let data = outcome.data.get(&origin).filter(|data| !data.is_empty());
    let data = data
        .map(|data| format!("        with {}\n", listed(data.iter().map(|(name, value)| format!("{name} = {value}")))));
    format!("    {statement}\n{}", data.unwrap_or_default())
}

fn sides(outcome: &Outcome, restriction: Restriction) -> Interval {
    match restriction {
        Restriction::Row(row) => outcome.problem.row(row).sides,
        Restriction::LowerBound(id) | Restriction::UpperBound(id) => outcome.problem.variable(id).bounds,
    }
}

fn repair(outcome: &Outcome, conflict: &Conflict) -> String {
    if conflict.repair.is_empty() {
        return String::new();
    }
    let changes = conflict.repair.iter().take(MOST_MEMBERS).map(|&(restriction, change)| {
        let Interval { lo, hi } = sides(outcome, restriction);
        let (verb, side) = if change > 0.0 { ("raise", hi) } else { ("lower", lo) };
        let noun = if matches!(restriction, Restriction::Row(_)) { "side" } else { "bound" };
        let name = outcome.problem.name(outcome.problem.origin_of(restriction));
        let [by, from, to] = [change.abs(), side, side + change].map(|value| rounded(value, VALUE_DIGITS));
        format!("    {verb} the {noun} of {name} by {by}, from {from} to {to}\n")
    });
    let more = conflict.repair.len().checked_sub(MOST_MEMBERS).filter(|&more| more > 0);
    let changes: String = changes.chain(more.map(|more| format!("    ({more} more)\n"))).collect();
    format!("\nThe smallest change found that makes the model feasible:\n{changes}")
}

fn runaways(outcome: &Outcome) -> Option<String> {
    let (problem, ray) = (&outcome.problem, &outcome.solution.ray);
    let line = |verb: &str, sign: f64| {
        let moving = ray.iter().filter(|&&(_, rate)| rate * sign > 0.0);
        let names = listed(moving.map(|&(id, _)| problem.name(problem.variable(id).origin)));
        if names.is_empty() { names } else { format!("    {verb}: {names}\n") }
    };
    (!ray.is_empty())
        .then(|| format!("These variables can run away:\n{}{}", line("upward", 1.0), line("downward", -1.0)))
}

fn listed(mut items: impl Iterator<Item = String>) -> String {
    let shown = items.by_ref().take(MOST_ITEMS).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// Cuts the middle out of a long line, so that a row keeps its side.
fn shortened(text: &str) -> String {
    let words: Vec<&str> = text.split(' ').collect();
    let fitting = |words: &mut dyn Iterator<Item = &&str>, room: usize| {
        words
            .scan(0, |length, word| Some(*length + word.len() + 1).inspect(|&next| *length = next))
            .take_while(|&length| length <= room)
            .count()
    };
    let (head, tail) =
        (fitting(&mut words.iter(), MOST_CHARACTERS * 3 / 4), fitting(&mut words.iter().rev(), MOST_CHARACTERS / 4));
    if head + tail >= words.len() {
        return text.to_owned();
    }
    format!("{} … {}", words[..head].join(" "), words[words.len() - tail..].join(" "))
}
