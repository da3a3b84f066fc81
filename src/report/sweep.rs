//! The results of a sweep, as a table.

use std::io::{self, Write};

use serde_json::{Value, json};

use super::csv::{number, parse_number};
use super::json::FORMAT;
use crate::problem::Status;
use crate::source::to_cell;

/// The columns between the parameters and the expressions.
const RESULT_COLUMNS: [&str; 3] = ["status", "objective", "bound"];

/// A parameter with the values that it takes.
#[derive(Clone, Debug, PartialEq)]
pub struct Dimension {
    pub name: String,
    pub values: Vec<String>,
}

/// What a point's `status` column says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Solved(Status),
    /// The model or its data are at fault there.
    Error,
}

impl Ending {
    pub const ALL: [Self; 6] = [
        Self::Solved(Status::Optimal),
        Self::Solved(Status::Feasible),
        Self::Solved(Status::Infeasible),
        Self::Solved(Status::Unbounded),
        Self::Solved(Status::Unknown),
        Self::Error,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Solved(status) => status.name(),
            Self::Error => "error",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|ending| ending.name().eq_ignore_ascii_case(name))
    }
}

/// The result at one point.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub ending: Ending,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    /// Each expression's number or text, or nothing.
    pub shown: Vec<String>,
}

impl Row {
    pub fn blank(ending: Ending, expressions: usize) -> Self {
        Self { ending, objective: None, bound: None, shown: vec![String::new(); expressions] }
    }

    /// The objective, the bound, then each expression.
    pub fn values(&self) -> impl Iterator<Item = String> {
        [number(self.objective), number(self.bound)].into_iter().chain(self.shown.iter().cloned())
    }
}

/// The points are numbered in the grid's order, in which the last parameter varies fastest.
pub struct Sweep {
    pub dimensions: Vec<Dimension>,
    pub expressions: Vec<String>,
    /// `None` for a point that has no result yet.
    pub rows: Vec<Option<Row>>,
}

impl Sweep {
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        let parameters = self.dimensions.iter().map(|dimension| dimension.name.as_str());
        parameters.chain(RESULT_COLUMNS).chain(self.expressions.iter().map(String::as_str))
    }

    /// The points that have a result.
    pub fn finished(&self) -> impl Iterator<Item = (usize, &Row)> {
        self.rows.iter().enumerate().filter_map(|(point, row)| Some((point, row.as_ref()?)))
    }

    pub fn cells(&self, point: usize, row: &Row) -> impl Iterator<Item = String> {
        values_at(&self.dimensions, point).chain([row.ending.name()]).map(String::from).chain(row.values())
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_line(out, self.columns())?;
        self.finished().try_for_each(|(point, row)| write_line(out, self.cells(point, row)))
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let typed = |cell: String| match parse_number(&cell) {
            Some(number) => cell.parse::<i64>().map_or(json!(number), Value::from),
            None if cell.is_empty() => Value::Null,
            None => json!(cell),
        };
        let object = |(point, row)| self.columns().zip(self.cells(point, row).map(typed)).collect::<Value>();
        writeln!(out, "{}", json!({ "format": FORMAT, "points": self.finished().map(object).collect::<Value>() }))
    }
}

/// Where a point lies along each dimension.
pub fn positions(dimensions: &[Dimension], mut point: usize) -> Vec<usize> {
    let mut positions = vec![0; dimensions.len()];
    for (position, dimension) in positions.iter_mut().zip(dimensions).rev() {
        (point, *position) = (point / dimension.values.len(), point % dimension.values.len());
    }
    positions
}

pub fn values_at(dimensions: &[Dimension], point: usize) -> impl Iterator<Item = &str> {
    dimensions.iter().zip(positions(dimensions, point)).map(|(dimension, position)| dimension.values[position].as_str())
}

/// One line of CSV.
pub fn write_line(out: &mut dyn Write, cells: impl Iterator<Item = impl AsRef<str>>) -> io::Result<()> {
    let mut line = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    line.write_record(cells.map(|cell| to_cell(cell.as_ref()).into_owned()))?;
    out.write_all(&line.into_inner().map_err(|error| error.into_error())?)
}
