//! `display`: values laid out as a data section would hold them.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::Script;
use crate::interp::code::{ScalarKind, SetKind, Shown, Value};
use crate::interp::eval::{Evaluator, Walk, rounded};
use crate::interp::fault::Result;
use crate::interp::text::number;
use crate::interp::value::{Atom, Key, Set, Strings};

const LINE_WIDTH: usize = 100;

#[derive(Default)]
struct Column {
    label: String,
    values: IndexMap<Key, Atom>,
    /// Each with its own name.
    sets: Vec<(String, Arc<Set>)>,
}

struct Layout<'a> {
    strings: &'a Strings,
    digits: usize,
    decimals: Option<f64>,
    /// What is smaller than this shows as zero.
    least: f64,
    omits_zeros: bool,
}

impl Script<'_> {
    pub(super) fn display(&mut self, labels: &[String], items: &[Shown]) -> Result<String> {
        let mut columns: Vec<_> =
            labels.iter().map(|label| Column { label: label.clone(), ..Column::default() }).collect();
        gather(&mut self.evaluator, items, &Key::new(), &mut columns)?;
        let layout = Layout {
            strings: &self.evaluator.strings,
            digits: self.number_option("display_precision").min(17.0) as usize,
            decimals: self.decimals("display_round"),
            least: self.number_option("display_eps"),
            omits_zeros: self.flag("omit_zero_rows"),
        };
        let share_a_table = |one: &Column, next: &Column| {
            let is_shared = |key: &Key| !key.is_empty() && one.values.contains_key(key);
            next.values.keys().any(is_shared)
        };
        Ok(columns.chunk_by(share_a_table).map(|columns| layout.columns(columns)).collect())
    }
}

fn gather(evaluator: &mut Evaluator, items: &[Shown], key: &Key, columns: &mut [Column]) -> Result<()> {
    items.iter().try_for_each(|item| match item {
        Shown::Each(indexing, items) => evaluator.for_each(indexing, |evaluator| {
            let key = key.iter().copied().chain(evaluator.current(indexing)).collect();
            gather(evaluator, items, &key, columns)
        }),
        Shown::Column(column, Value::Set(expr)) => {
            let name = match &expr.kind {
                SetKind::Named(reference) => evaluator.locate(reference).map(|member| evaluator.name(member))?,
                _ => evaluator.strings.subscripted(&columns[*column].label, key),
            };
            evaluator.set(expr).and_then(|set| {
                evaluator.check_size(set.len(), "members", expr.span).map(|()| columns[*column].sets.push((name, set)))
            })
        }
        Shown::Column(column, Value::Scalar(scalar)) => {
            let column = &mut columns[*column];
            if let (ScalarKind::Param(it) | ScalarKind::Var(it) | ScalarKind::Formula(it), true) =
                (&scalar.kind, key.is_empty())
            {
                column.label = evaluator.locate(it).map(|member| evaluator.name(member))?;
            }
            // A parameter may well have values for only some of its subscripts.
            if let (ScalarKind::Param(reference), false) = (&scalar.kind, key.is_empty())
                && evaluator.locate(reference).map(|member| evaluator.is_left_out(member))?
            {
                return Ok(());
            }
            column.values.insert(key.clone(), evaluator.value(scalar)?);
            evaluator.check_size(column.values.len(), "values", scalar.span)
        }
    })
}

impl Layout<'_> {
    fn columns(&self, columns: &[Column]) -> String {
        let Column { label, values, sets } = &columns[0];
        match values.first() {
            None if sets.is_empty() => format!("{label} := ;\n"),
            None => sets.iter().map(|(name, set)| self.set(name, set)).collect(),
            Some((key, &value)) if key.is_empty() => format!("{label} = {}\n", self.value(value)),
            Some((key, _)) if key.len() == 2 && columns.len() == 1 => {
                self.matrix(&columns[0]).unwrap_or_else(|| self.list(columns, 2))
            }
            Some((key, _)) => self.list(columns, key.len()),
        }
    }

    /// No digit before the point is dropped.
    fn value(&self, value: Atom) -> String {
        let Some(number) = value.as_number() else { return self.strings.datum(value) };
        let number = if number.abs() < self.least { 0.0 } else { number };
        match self.decimals {
            Some(decimals) => number::fixed(rounded(number, decimals), decimals.min(17.0) as usize),
            None if self.digits == 0 => number::exact(number),
            None if (10f64.powi(self.digits as i32) - 0.5..1e15).contains(&number.abs()) => number::fixed(number, 0),
            None => number::general(number, self.digits),
        }
    }

    fn cell(&self, column: &Column, key: &[Atom]) -> String {
        column.values.get(key).map_or(".".to_owned(), |&value| self.value(value))
    }

    fn is_shown(&self, cells: &[String]) -> bool {
        !self.omits_zeros || cells.iter().any(|cell| cell.contains(|it| it != '0' && it != '.'))
    }

    fn set(&self, name: &str, set: &Set) -> String {
        let mut text = format!("set {name} :=");
        let mut line_start = 0;
        for member in set.members().map(|member| self.strings.member(&member)) {
            if text.len() - line_start + member.len() + 2 > LINE_WIDTH {
                line_start = text.len() + 1;
                text += "\n ";
            }
            text = text + " " + &member;
        }
        text + ";\n"
    }

    fn list(&self, columns: &[Column], dimension: usize) -> String {
        let keys: IndexSet<&Key> = columns.iter().flat_map(|column| column.values.keys()).collect();
        let row = |key: &Key| {
            let cells: Vec<_> = columns.iter().map(|column| self.cell(column, key)).collect();
            self.is_shown(&cells).then(|| key.iter().map(|&atom| self.strings.datum(atom)).chain(cells).collect())
        };
        let rows = keys.into_iter().filter_map(row);
        match columns {
            [only] => format!("{} :=\n{};\n", only.label, aligned(&rows.collect::<Vec<_>>(), dimension)),
            _ => with_header(columns.iter().map(|column| column.label.clone()), rows, dimension),
        }
    }

    /// `None` if it would be too wide, or mostly empty.
    fn matrix(&self, column: &Column) -> Option<String> {
        let [rows, headers] =
            [0, 1].map(|place| column.values.keys().map(|key| key[place]).collect::<IndexSet<Atom>>());
        if headers.len() > LINE_WIDTH / 3 || rows.len() * headers.len() > 2 * column.values.len() {
            return None;
        }
        let row = |&row: &Atom| {
            let cells: Vec<_> = headers.iter().map(|&header| self.cell(column, &[row, header])).collect();
            self.is_shown(&cells).then(|| [self.strings.datum(row)].into_iter().chain(cells).collect())
        };
        let table =
            with_header(headers.iter().map(|&header| self.strings.datum(header)), rows.iter().filter_map(row), 1);
        table.lines().all(|line| line.chars().count() <= LINE_WIDTH).then(|| format!("{} [*,*]\n{table}", column.label))
    }
}

fn with_header(labels: impl Iterator<Item = String>, rows: impl Iterator<Item = Vec<String>>, keys: usize) -> String {
    let header = (0..keys).map(|key| if key == 0 { ":" } else { "" }.to_owned()).chain(labels).collect();
    aligned(&[header].into_iter().chain(rows).collect::<Vec<_>>(), keys).replacen('\n', " :=\n", 1) + ";\n"
}

/// Keys to the left, values to the right.
fn aligned(rows: &[Vec<String>], keys: usize) -> String {
    let width_of = |place: usize| rows.iter().map(|row| row[place].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> =
        (0..rows.first().map_or(0, Vec::len)).map(|place| width_of(place).min(LINE_WIDTH)).collect();
    let padded = |(place, (cell, &width)): (usize, (&String, &usize))| {
        if place < keys { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
    };
    rows.iter()
        .map(|row| row.iter().zip(&widths).enumerate().map(padded).collect::<Vec<_>>().join("  ") + "\n")
        .collect()
}
