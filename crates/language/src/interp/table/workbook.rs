//! Reads a sheet of an `.xlsx` workbook. For messages, the sheet becomes a text with one line for each of its rows.

use std::fs::File;
use std::io::BufReader;

use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::grid::{self, Cell, Content, Row};
use super::numbers::Mark;
use super::{Request, Sheet, unreadable};
use crate::source::{Diagnostic, FileId, Sources, Span};

type Workbook = Xlsx<BufReader<File>>;

/// Excel's own limit; it keeps a forged row number from filling memory with empty lines.
const MAX_ROWS: u32 = 1 << 20;

/// A workbook is compressed, so its size says little about a sheet's.
const MAX_TEXT_BYTES: usize = 200 << 20;

pub fn read(sources: &mut Sources, request: &Request) -> Result<Sheet, Vec<Diagnostic>> {
    let damaged = |error: XlsxError| vec![unreadable(request, format!("it is not a whole `.xlsx` workbook ({error})"))];
    let mut workbook: Workbook = calamine::open_workbook(request.path).map_err(damaged)?;
    let name = match candidates(&workbook, request).map_err(|error| vec![error])?.as_slice() {
        [only] => only.clone(),
        several => choose(&mut workbook, several, request).map_err(|error| vec![error])?,
    };
    let (text, mut rows) = load(&mut workbook, &name, usize::MAX).map_err(damaged)?;
    let file = sources.add(format!("{}[{name}]", request.path.display()), &text);
    for row in &mut rows {
        row.span.file = file;
        row.cells.iter_mut().for_each(|cell| cell.span.file = file);
    }
    grid::select(&rows, &grid::find_header(&rows, request)?, request, Mark::Point)
}

/// The sheet asked for, or all that show.
fn candidates(workbook: &Workbook, request: &Request) -> Result<Vec<String>, Diagnostic> {
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let Some(asked) = request.sheet else {
        return Ok(sheets.filter(|sheet| sheet.visible == SheetVisible::Visible).map(|it| it.name.clone()).collect());
    };
    let names: Vec<_> = sheets.map(|sheet| sheet.name.as_str()).collect();
    names.iter().find(|name| same_name(name, asked)).map(|name| vec![name.to_string()]).ok_or_else(|| {
        let message = format!("`{}` has no sheet `{asked}`", request.path.display());
        Diagnostic::error(message).at(request.at).hint(format!("its sheets are `{}`", names.join("`, `")))
    })
}

fn same_name(one: &str, other: &str) -> bool {
    one.trim().to_lowercase() == other.trim().to_lowercase()
}

/// The sheet with the most of the wanted columns.
fn choose(workbook: &mut Workbook, names: &[String], request: &Request) -> Result<String, Diagnostic> {
    let fit = |name: &String| {
        let rows = load(workbook, name, grid::HEADER_SEARCH).map(|(_, rows)| rows).unwrap_or_default();
        (rows.iter().map(|row| grid::header_fit(row, request).0).max(), same_name(name, request.table))
    };
    let fits: Vec<_> = names.iter().map(fit).collect();
    let best = fits.iter().max().ok_or_else(|| unreadable(request, "it has no sheet of cells"))?;
    let tied: Vec<_> = names.iter().zip(&fits).filter(|(_, fit)| *fit == best).map(|(name, _)| name.as_str()).collect();
    if tied.len() == 1 || best.0 < Some(request.columns.len()) {
        return Ok(tied[0].to_owned());
    }
    let message = format!("the sheets `{}` all have these columns", tied.join("`, `"));
    Err(Diagnostic::error(message).at(request.at).hint(format!("name one after the file: \"{}\"", tied[0])))
}

/// The sheet's text and up to `limit` of its rows, whose spans are in that text.
fn load(workbook: &mut Workbook, name: &str, limit: usize) -> Result<(String, Vec<Row<'static>>), XlsxError> {
    let mut reader = workbook.worksheet_cells_reader(name)?;
    let (mut text, mut rows, mut line) = (String::new(), Vec::<Row>::new(), 0);
    while let Some(cell) = reader.next_cell_with_formula()? {
        let (row, column) = cell.pos;
        let Some(content) = content(cell.value, cell.formula.is_some()) else { continue };
        if row >= MAX_ROWS || row < line || text.len() > MAX_TEXT_BYTES {
            return Err(XlsxError::Unexpected("a sheet is too large, or its rows are out of order"));
        }
        if row > line || rows.is_empty() {
            if rows.len() == limit {
                break;
            }
            text.extend((line..row).map(|_| '\n'));
            line = row;
            rows.push(Row { cells: Vec::new(), span: Span::new(FileId::default(), text.len()..text.len()) });
        } else {
            text.push_str(" | ");
        }
        let mut cell = Cell { column: column as usize, content, span: Span::default() };
        let start = text.len();
        text.push_str(&cell.text().replace(['\n', '\r', '\u{feff}'], " "));
        cell.span = Span::new(FileId::default(), start..text.len());
        if let Some(row) = rows.last_mut() {
            row.span = row.span.to(cell.span);
            row.cells.push(cell);
        }
    }
    Ok((text, rows))
}

/// `None` for an empty cell.
fn content(value: DataRef, is_formula: bool) -> Option<Content<'static>> {
    let text = |text: &str| Some(text.trim_matches(grid::is_padding).to_owned()).filter(|text| !text.is_empty());
    let number = |number: f64| Content::Number(number, number.to_string());
    Some(match value {
        DataRef::Int(value) => number(value as f64),
        DataRef::Float(value) if value.is_nan() => Content::Failure("NaN".into()),
        DataRef::Float(value) => number(value),
        DataRef::Bool(value) => number(f64::from(value)),
        DataRef::SharedString(value) => Content::Bare(text(value)?.into()),
        DataRef::String(value) | DataRef::DateTimeIso(value) | DataRef::DurationIso(value) => {
            Content::Bare(text(&value)?.into())
        }
        DataRef::DateTime(value) => Content::Bare(date(value).into()),
        DataRef::Error(error) => Content::Failure(error.to_string()),
        DataRef::Empty => is_formula.then(|| Content::Failure("(not calculated)".into()))?,
    })
}

/// A date or a time as ISO 8601 writes it.
fn date(value: ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, _) = value.to_ymd_hms_milli();
    let date = format!("{year}-{month:02}-{day:02}");
    match value.as_f64() {
        days if value.is_duration() || days < 1.0 => {
            format!("{:02}:{minute:02}:{second:02}", 24.0 * days.trunc() + f64::from(hour))
        }
        days if days.fract() == 0.0 => date,
        _ => format!("{date} {hour:02}:{minute:02}:{second:02}"),
    }
}
