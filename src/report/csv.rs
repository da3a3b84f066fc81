//! Results as CSV that is safe to open in a spreadsheet.

use std::io::{self, Write};

use super::Outcome;
use crate::source::to_cell;

/// One row for each variable.
pub fn write(out: &mut dyn Write, outcome: &Outcome) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(["variable", "value"])?;
    for (name, value) in outcome.named_values() {
        writer.write_record([&*to_cell(&name), &number(Some(value))])?;
    }
    writer.flush()
}

/// A cell that reads back as the same number, or an empty one.
pub fn number(value: Option<f64>) -> String {
    match value.filter(|value| value.is_finite()) {
        Some(value) if value == 0.0 || (1e-5..1e16).contains(&value.abs()) => (value + 0.0).to_string(),
        Some(value) => format!("{value:e}"),
        None => String::new(),
    }
}

/// The number in a cell, if it holds a finite one.
pub fn parse_number(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|number: &f64| number.is_finite())
}
