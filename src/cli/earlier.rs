//! Reads what an earlier run wrote, even after a spreadsheet or an editor has saved it again.

use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::Failure;
use crate::interp::table::{self, Request, Wanted};
use crate::report::csv;
use crate::report::json::FORMAT;
use crate::source::{Diagnostic, Sources, Span};
use crate::syntax::ast::{DataValue, Datum};

pub fn is_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', '['])
}

/// An object of this format or an older one.
pub fn object<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, Diagnostic> {
    #[derive(Deserialize)]
    struct Versioned {
        format: Option<u32>,
    }
    let fault = |cause: String| Diagnostic::error(format!("cannot read `{}`: {cause}", path.display()));
    match serde_json::from_str(text) {
        Ok(Versioned { format: Some(format) }) if format > FORMAT => {
            Err(fault(format!("it has format {format}, and this optlang reads up to {FORMAT}")))
        }
        _ => serde_json::from_str(text).map_err(|error| fault(error.to_string())),
    }
}

/// A column of a CSV file, by its heading.
#[derive(Clone, Copy)]
pub enum Column<'a> {
    Numbers(&'a str),
    Anything(&'a str),
}

/// Each row's cells in these columns, with numbers spelled as we write them.
pub fn rows(path: &Path, text: &str, columns: &[Column]) -> Result<Vec<Vec<String>>, Failure> {
    // The reader points at the statement that asks for a table, and here there is none.
    let mut sources = Sources::new();
    let nowhere = Span::new(sources.add("", ""), 0..0);
    let wanted = columns.iter().map(|&column| {
        let (Column::Numbers(header) | Column::Anything(header)) = column;
        Wanted { header, numeric: matches!(column, Column::Numbers(_)), span: nowhere }
    });
    let columns = &wanted.collect::<Vec<_>>();
    let request = Request { path, overlay: Some(text), sheet: None, table: "", columns, at: nowhere };
    let sheet = table::read(&mut sources, &request).map_err(|mut errors| {
        errors.iter_mut().for_each(|error| error.labels.retain(|label| label.span != nowhere));
        Failure::new(&errors, &sources)
    })?;
    let cell = |datum: &Datum| match (&datum.value, sources.snippet(datum.span).trim_matches('"')) {
        // A name such as `007` keeps its digits.
        (&DataValue::Number(number), written) if written.parse() == Ok(number) => written.to_owned(),
        (&DataValue::Number(number), _) => csv::number(Some(number)),
        (DataValue::Text(text), _) => text.to_string(),
        (DataValue::Missing, _) => String::new(),
    };
    Ok(sheet.rows().map(|row| row.iter().map(cell).collect()).collect())
}
