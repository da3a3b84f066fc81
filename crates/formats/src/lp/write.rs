//! Writes an LP file, in the part of the format that all readers share.

use std::io::{self, Write};

use super::read::HEADINGS;
use crate::Exact;
use crate::expr::Interval;
use crate::flat::{Flat, Names, Polynomial};
use crate::problem::Sense;

const LONGEST_NAME: usize = 255;
const LINE_WIDTH: usize = 100;

pub fn write(out: &mut dyn Write, flat: &Flat) -> io::Result<()> {
    let variables = &flat.problem.variables;
    let columns = flat.variable_names(&mut Names::new(spell, LONGEST_NAME));
    let mut rows = Names::new(spell, LONGEST_NAME);

    writeln!(out, "{}", if flat.problem.objective.sense == Sense::Maximize { "Maximize" } else { "Minimize" })?;
    let constant = (flat.objective.constant != 0.0).then(|| signed(flat.objective.constant));
    statement(out, &rows.claim(&flat.objective_name()), terms(&flat.objective, &columns, true), constant)?;

    writeln!(out, "Subject To")?;
    for row in &flat.rows {
        let Interval { lo, hi } = row.sides;
        let sides = if lo == hi { vec![("=", lo)] } else { vec![(">=", lo), ("<=", hi)] };
        for (relation, side) in
            sides.into_iter().filter(|&side| side != (">=", f64::NEG_INFINITY) && side != ("<=", f64::INFINITY))
        {
            let end = Some(format!("{relation} {}", Exact(side)));
            statement(out, &rows.claim(&row.name), terms(&row.body, &columns, false), end)?;
        }
    }

    // Every variable is listed, since some may appear nowhere else.
    writeln!(out, "Bounds")?;
    for (name, variable) in columns.iter().zip(variables) {
        match variable.bounds {
            Interval::ALL => writeln!(out, " {name} free")?,
            Interval { lo, hi } if lo == hi => writeln!(out, " {name} = {}", Exact(lo))?,
            Interval { lo, hi: f64::INFINITY } => writeln!(out, " {name} >= {}", Exact(lo))?,
            Interval { lo, hi } => writeln!(out, " {} <= {name} <= {}", Exact(lo), Exact(hi))?,
        }
    }
    if flat.problem.has_integers() {
        writeln!(out, "Generals")?;
        wrapped(
            out,
            columns.iter().zip(variables).filter(|(_, variable)| variable.integer).map(|(name, _)| name.clone()),
        )?;
    }
    writeln!(out, "End")
}

/// Brackets become parentheses, and a name that could be taken for a number or a keyword gets an underscore.
fn spell(name: &str) -> String {
    let allowed = |character: char| match character {
        '[' => '(',
        ']' => ')',
        _ if character.is_ascii_alphanumeric() || "(),._".contains(character) => character,
        _ => '_',
    };
    let name: String = name.chars().map(allowed).collect();
    let lower = name.to_ascii_lowercase();
    let mut keywords = HEADINGS.iter().flat_map(|(_, headings)| *headings).flat_map(|heading| heading.split(' '));
    let exponent = lower
        .strip_prefix('e')
        .is_some_and(|rest| !rest.starts_with(|next: char| next.is_ascii_alphabetic() && next != 'e'));
    let numeric = exponent || lower.starts_with("inf") || lower.starts_with("nan");
    let plain = name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
    if plain && !numeric && lower != "free" && !keywords.any(|keyword| keyword == lower) {
        name
    } else {
        format!("_{name}")
    }
}

fn signed(value: f64) -> String {
    format!("{} {}", if value < 0.0 { '-' } else { '+' }, Exact(value.abs()))
}

/// An objective's quadratic part is `halved`, so its weights are doubled.
fn terms(body: &Polynomial, columns: &[String], halved: bool) -> Vec<String> {
    let mut terms: Vec<_> =
        body.linear.iter().map(|&(x, weight)| format!("{} {}", signed(weight), columns[x.index()])).collect();
    if !body.quadratic.is_empty() {
        terms.push("+ [".to_owned());
        terms.extend(body.quadratic.iter().map(|&([x, y], weight)| {
            let (weight, first) = (signed(if halved { 2.0 * weight } else { weight }), &columns[x.index()]);
            if x == y { format!("{weight} {first} ^2") } else { format!("{weight} {first} * {}", columns[y.index()]) }
        }));
        terms.push(if halved { "] / 2" } else { "]" }.to_owned());
    }
    if terms.is_empty() {
        terms.push(format!("0 {}", columns.first().map_or("nothing", String::as_str)));
    }
    terms
}

fn statement(out: &mut dyn Write, name: &str, terms: Vec<String>, end: Option<String>) -> io::Result<()> {
    wrapped(out, [format!("{name}:")].into_iter().chain(terms).chain(end))
}

fn wrapped(out: &mut dyn Write, words: impl Iterator<Item = String>) -> io::Result<()> {
    let mut width = 0;
    for word in words {
        if width > 0 && width + word.len() >= LINE_WIDTH {
            write!(out, "\n  ")?;
            width = 2;
        }
        write!(out, " {word}")?;
        width += 1 + word.len();
    }
    writeln!(out)
}
