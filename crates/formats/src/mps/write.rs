//! Writes an MPS file. Fields sit in the fixed layout's columns wherever they fit.

use std::io::{self, Write};

use super::card::COLUMNS;
use crate::Exact;
use crate::expr::Interval;
use crate::flat::{Flat, Names, Polynomial};
use crate::problem::{Sense, Variable};

const FIXED_NAME: usize = 8;
const FIXED_NUMBER: usize = 12;
const FREE_NAME: usize = 255;
/// Not every reader knows a word for it.
const INFINITY: f64 = 1e30;

struct Row<'a> {
    name: String,
    relation: &'static str,
    body: &'a Polynomial,
    side: f64,
    range: Option<f64>,
}

struct Writer<'a> {
    out: &'a mut dyn Write,
    fixed: bool,
    columns: &'a [String],
}

/// The `fixed` layout shortens names to 8 characters, and rounds numbers to 12.
pub fn write(out: &mut dyn Write, flat: &Flat, fixed: bool) -> io::Result<()> {
    let names = || Names::new(spell, if fixed { FIXED_NAME } else { FREE_NAME });
    let (columns, rows) = (flat.variable_names(&mut names()), rows(flat, names()));
    let mut writer = Writer { out, fixed, columns: &columns };
    writeln!(writer.out, "NAME          MODEL")?;
    if flat.problem.objective.sense == Sense::Maximize {
        writeln!(writer.out, "OBJSENSE\n    MAX")?;
    }
    writeln!(writer.out, "ROWS")?;
    rows.iter().try_for_each(|row| writer.card(&[row.relation, &row.name]))?;
    writer.coefficients(&rows, &flat.problem.variables)?;
    writer.vector("RHS", rows.iter().filter(|row| row.side != 0.0).map(|row| (row, row.side)))?;
    if rows.iter().any(|row| row.range.is_some()) {
        writer.vector("RANGES", rows.iter().filter_map(|row| Some((row, row.range?))))?;
    }
    writeln!(writer.out, "BOUNDS")?;
    columns.iter().zip(&flat.problem.variables).try_for_each(|(name, variable)| writer.bounds(name, variable))?;
    rows.iter().filter(|row| !row.body.quadratic.is_empty()).try_for_each(|row| writer.quadratic(row))?;
    writeln!(writer.out, "ENDATA")
}

fn spell(name: &str) -> String {
    let spelled = name.replace(|character: char| !character.is_ascii_graphic() || "$*'".contains(character), "_");
    if spelled.is_empty() { "_".to_owned() } else { spelled }
}

/// The objective, then the constraints.
fn rows<'a>(flat: &'a Flat, mut names: Names) -> Vec<Row<'a>> {
    let mut rows = Vec::new();
    let mut add = |name: &str, body, relation, side, range| {
        rows.push(Row { name: names.claim(name), relation, body, side, range });
    };
    add(&flat.objective_name(), &flat.objective, "N", -flat.objective.constant, None);
    for row in &flat.rows {
        let Interval { lo, hi } = row.sides;
        let mut add = |relation, side, range| add(&row.name, &row.body, relation, side, range);
        if lo == hi {
            add("E", lo, None);
        } else if lo == f64::NEG_INFINITY {
            add("L", hi, None);
        } else if hi == f64::INFINITY {
            add("G", lo, None);
        } else if lo < hi && lo + (hi - lo) == hi && row.body.quadratic.is_empty() {
            add("G", lo, Some(hi - lo));
        } else {
            add("G", lo, None);
            add("L", hi, None);
        }
    }
    rows
}

impl Writer<'_> {
    fn card(&mut self, fields: &[&str]) -> io::Result<()> {
        let mut line = String::new();
        for (field, columns) in fields.iter().zip(COLUMNS).filter(|(field, _)| !field.is_empty()) {
            line.extend(std::iter::repeat_n(' ', columns.start.saturating_sub(line.len()).max(1)));
            line += field;
        }
        writeln!(self.out, "{line}")
    }

    fn entry(&mut self, kind: &str, first: &str, second: &str, value: f64) -> io::Result<()> {
        let value = if value.is_finite() { value } else { INFINITY.copysign(value) };
        let mut number = Exact(value).to_string();
        if self.fixed && number.len() > FIXED_NUMBER {
            let forms =
                (0..FIXED_NUMBER).flat_map(|digits| [format!("{value:.digits$}"), format!("{value:.digits$e}")]);
            let error = |form: &String| form.parse().map_or(f64::INFINITY, |read: f64| (read - value).abs());
            let fitting = forms.filter(|form| form.len() <= FIXED_NUMBER);
            number = fitting.min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or(number);
        }
        self.card(&[kind, first, second, &number])
    }

    fn coefficients(&mut self, rows: &[Row], variables: &[Variable]) -> io::Result<()> {
        let mut entries = vec![Vec::new(); variables.len()];
        for row in rows {
            row.body.linear.iter().for_each(|&(variable, weight)| entries[variable.index()].push((&row.name, weight)));
        }
        writeln!(self.out, "COLUMNS")?;
        let mut integer = false;
        for ((name, variable), mut entries) in self.columns.iter().zip(variables).zip(entries) {
            self.marker(&mut integer, variable.integer)?;
            // Only an entry declares a column.
            if entries.is_empty() {
                entries.push((&rows[0].name, 0.0));
            }
            entries.into_iter().try_for_each(|(row, weight)| self.entry("", name, row, weight))?;
        }
        self.marker(&mut integer, false)
    }

    fn marker(&mut self, state: &mut bool, integer: bool) -> io::Result<()> {
        if std::mem::replace(state, integer) == integer {
            return Ok(());
        }
        self.card(&["", "MARKER", "'MARKER'", "", if integer { "'INTORG'" } else { "'INTEND'" }])
    }

    fn vector<'r>(&mut self, section: &str, mut values: impl Iterator<Item = (&'r Row<'r>, f64)>) -> io::Result<()> {
        writeln!(self.out, "{section}")?;
        values.try_for_each(|(row, value)| self.entry("", "VECTOR", &row.name, value))
    }

    /// Leaves nothing to the defaults on which readers disagree: those of integers, and after a negative upper bound.
    fn bounds(&mut self, name: &str, variable: &Variable) -> io::Result<()> {
        const VECTOR: &str = "BOUND";
        let Interval { lo, hi } = variable.bounds;
        if lo == hi {
            return self.entry("FX", VECTOR, name, lo);
        } else if variable.bounds == Interval::ALL {
            return self.card(&["FR", VECTOR, name]);
        } else if lo == f64::NEG_INFINITY {
            self.card(&["MI", VECTOR, name])?;
        } else if lo != 0.0 || hi < 0.0 {
            self.entry("LO", VECTOR, name, lo)?;
        }
        match hi {
            f64::INFINITY if variable.integer => self.card(&["PL", VECTOR, name]),
            f64::INFINITY => Ok(()),
            _ => self.entry("UP", VECTOR, name, hi),
        }
    }

    /// The objective lists one triangle of its Hessian, and a constraint all of its symmetric matrix.
    fn quadratic(&mut self, row: &Row) -> io::Result<()> {
        let objective = row.relation == "N";
        if objective {
            writeln!(self.out, "QUADOBJ")?
        } else {
            writeln!(self.out, "QCMATRIX   {}", row.name)?
        }
        let mut entries = Vec::new();
        for &([x, y], weight) in &row.body.quadratic {
            match (objective, x == y) {
                (true, true) => entries.push(([x, y], 2.0 * weight)),
                (false, false) => entries.extend([([x, y], weight / 2.0), ([y, x], weight / 2.0)]),
                _ => entries.push(([x, y], weight)),
            }
        }
        entries.sort_by_key(|entry| entry.0);
        let columns = self.columns;
        entries
            .into_iter()
            .try_for_each(|([x, y], weight)| self.entry("", &columns[x.index()], &columns[y.index()], weight))
    }
}
