//! Reads the columns that a `table` statement wants from a CSV file or a sheet of a workbook.

mod delimited;
mod grid;
mod numbers;
#[cfg(test)]
mod tests;
mod workbook;

use std::io::Read;
use std::path::Path;

use crate::source::{Diagnostic, Sources, Span, cause};
use crate::syntax::ast::{DataValue, Datum};

pub struct Request<'a> {
    pub path: &'a Path,
    /// Text to read in place of the file's, such as an editor's buffer.
    pub overlay: Option<&'a str>,
    /// The workbook's sheet. By default it is the one with the wanted columns or, of several, the one named `table`.
    pub sheet: Option<&'a str>,
    pub table: &'a str,
    /// At least one. MathProg's `RECNO` counts the rows, unless the file has such a column.
    pub columns: &'a [Wanted<'a>],
    /// Where the model names the file.
    pub at: Span,
}

pub struct Wanted<'a> {
    pub header: &'a str,
    /// Whether text in the column is an error. Other columns may hold numbers too.
    pub numeric: bool,
    /// Where the model names the column.
    pub span: Span,
}

/// The wanted cells, with spans in the file. An empty cell is `Missing`.
#[derive(Debug)]
pub struct Sheet {
    cells: Vec<Datum>,
    width: usize,
}

impl Sheet {
    /// Each row's cells, in the order of the request's columns.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Datum]> {
        self.cells.chunks_exact(self.width.max(1))
    }

    /// A warning, if the last row calls itself a total, and has a number that is the sum of those above it.
    pub fn total_row(&self) -> Option<Diagnostic> {
        let above = self.rows().len().checked_sub(1).filter(|&above| above > 1)?;
        let last = self.rows().nth(above)?;
        let DataValue::Text(label) = &last[0].value else { return None };
        let number = |datum: &Datum| if let DataValue::Number(number) = datum.value { Some(number) } else { None };
        let is_sum = |(column, cell): (usize, &Datum)| {
            let sum: f64 = self.rows().take(above).filter_map(|row| number(&row[column])).sum();
            number(cell).is_some_and(|total| (total - sum).abs() <= 1e-6 * total.abs())
        };
        let is_total = ["total", "sum"].iter().any(|word| label.to_lowercase().contains(word));
        (is_total && last.iter().enumerate().any(is_sum)).then(|| {
            let warning = Diagnostic::warning("this row looks like a total, but is read like any other");
            warning.at(last[0].span).hint("remove it from the file, unless it is meant as a member")
        })
    }
}

/// Reads a table, and adds its text to `sources` so that messages can show its rows.
pub fn read(sources: &mut Sources, request: &Request) -> Result<Sheet, Vec<Diagnostic>> {
    let file = match request.overlay {
        Some(text) => sources.add_at(request.path, text),
        None => match &signature(request.path) {
            b"PK\x03\x04" => return workbook::read(sources, request),
            b"\xd0\xcf\x11\xe0" => {
                let error = unreadable(request, "it is an `.xls` workbook, or has a password");
                return Err(vec![error.hint("save it as `.xlsx` without a password, or as CSV")]);
            }
            _ => sources.load(request.path).map_err(|error| vec![unreadable(request, cause(&error))])?,
        },
    };
    delimited::read(file, sources.text(file), request)
}

/// A file's first bytes say what it is better than its name does. A pipe is left unread.
fn signature(path: &Path) -> [u8; 4] {
    let mut bytes = [0; 4];
    let read = path.is_file() && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut bytes)).is_ok();
    if read { bytes } else { [0; 4] }
}

fn unreadable(request: &Request, reason: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read `{}`: {reason}", request.path.display())).at(request.at)
}
