//! Rows of cells from any kind of file: finds the header among them, and takes the wanted columns.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::numbers::{Evidence, Mark, Numeral};
use super::{Request, Sheet, Wanted};
use crate::source::{Diagnostic, Span, from_cell};
use crate::syntax::ast::{DataValue, Datum};

/// How many rows of titles and notes may come above the header.
pub const HEADER_SEARCH: usize = 50;

/// A wrong column would otherwise give an error a row.
pub const MAX_ERRORS: usize = 5;

/// MathProg's name for a row's number.
const ROW_NUMBER: &str = "RECNO";

pub struct Row<'a> {
    /// In the order of their columns. A workbook leaves out the empty ones.
    pub cells: Vec<Cell<'a>>,
    pub span: Span,
}

pub struct Cell<'a> {
    pub column: usize,
    pub content: Content<'a>,
    pub span: Span,
}

pub enum Content<'a> {
    Bare(Cow<'a, str>),
    Quoted(Cow<'a, str>),
    /// A workbook's number, with its digits.
    Number(f64, String),
    /// What a workbook shows in place of a formula's value.
    Failure(String),
}

pub struct Header {
    pub row: usize,
    /// The file's column for each one wanted; `None` for the row's number.
    columns: Vec<Option<usize>>,
}

pub fn is_padding(character: char) -> bool {
    character.is_whitespace() || character == '\u{200b}'
}

impl Cell<'_> {
    pub fn text(&self) -> &str {
        match &self.content {
            Content::Bare(text) | Content::Quoted(text) => text,
            Content::Number(_, text) | Content::Failure(text) => text,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.text().is_empty()
    }

    fn numeral(&self) -> Option<Numeral> {
        match self.content {
            Content::Number(number, _) => Some(Numeral::Plain(number)),
            _ => Numeral::parse(self.text()),
        }
    }
}

impl<'a> Row<'a> {
    fn cell(&self, column: usize) -> Option<&Cell<'a>> {
        self.cells.binary_search_by_key(&column, |cell| cell.column).ok().map(|index| &self.cells[index])
    }

    /// A comment line. `#1` is a label.
    pub fn is_remark(&self) -> bool {
        let commented = matches!(&self.cells[0].content, Content::Bare(text) if text.starts_with("# "));
        commented && self.cells[1..].iter().all(|cell| cell.numeral().is_none())
    }
}

/// A header without its case, spaces and punctuation.
fn simplified(header: &str) -> impl Iterator<Item = char> {
    header.chars().filter(|character| character.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// The cells that spell `header` exactly or, if there are none, loosely.
fn matches<'r, 'a>(row: &'r Row<'a>, header: &str) -> Vec<&'r Cell<'a>> {
    let exact: Vec<_> = row.cells.iter().filter(|cell| cell.text() == header).collect();
    if !exact.is_empty() || simplified(header).next().is_none() {
        return exact;
    }
    row.cells.iter().filter(|cell| simplified(cell.text()).eq(simplified(header))).collect()
}

/// How many wanted headers a row has, and then how wide it is: a title may be spelled like a column.
pub fn header_fit(row: &Row, request: &Request) -> (usize, usize) {
    let found = request.columns.iter().filter(|wanted| !matches(row, wanted.header).is_empty()).count();
    (found, row.cells.iter().filter(|cell| !cell.is_empty()).count())
}

pub fn find_header(rows: &[Row], request: &Request) -> Result<Header, Vec<Diagnostic>> {
    let candidates = rows.iter().enumerate().take(HEADER_SEARCH);
    let Some((index, row)) = candidates.rev().max_by_key(|(_, row)| header_fit(row, request)) else {
        return Err(vec![Diagnostic::error(format!("`{}` is empty", request.path.display())).at(request.at)]);
    };
    let (mut columns, mut errors) = (Vec::new(), Vec::new());
    for wanted in request.columns {
        match matches(row, wanted.header)[..] {
            [cell] => columns.push(Some(cell.column)),
            [] if wanted.header == ROW_NUMBER => columns.push(None),
            [] => errors.push(
                Diagnostic::error(format!("`{}` has no column `{}`", request.path.display(), wanted.header))
                    .at(wanted.span)
                    .label(row.span, "its header")
                    .suggest(wanted.header, row.cells.iter().map(Cell::text)),
            ),
            [first, second, ..] => errors.push(
                Diagnostic::error(format!("two columns are named `{}`", wanted.header))
                    .at(second.span)
                    .label(first.span, "the other"),
            ),
        }
    }
    if errors.is_empty() { Ok(Header { row: index, columns }) } else { Err(errors) }
}

/// Takes the wanted cells from the rows below the header. `usual` is the decimal mark of such files.
pub fn select(rows: &[Row], header: &Header, request: &Request, usual: Mark) -> Result<Sheet, Vec<Diagnostic>> {
    // Files that were joined have their header again in the middle.
    let is_header = |row: &Row| row.cells.iter().map(Cell::text).eq(rows[header.row].cells.iter().map(Cell::text));
    let body: Vec<_> = rows[header.row + 1..]
        .iter()
        .filter(|row| !row.is_remark() && (row.cells.len() == 1 || !is_header(row)))
        .collect();
    let mut converter = Converter::new(&body, header, usual);
    let (mut cells, mut errors) = (Vec::with_capacity(body.len() * header.columns.len()), Vec::new());
    for (number, row) in body.iter().enumerate() {
        for (index, (wanted, column)) in request.columns.iter().zip(&header.columns).enumerate() {
            let cell = column.map(|column| row.cell(column));
            let value = match cell {
                None => Ok(DataValue::Number((number + 1) as f64)),
                Some(None) => Ok(DataValue::Missing),
                Some(Some(cell)) => converter.value(cell, wanted, index),
            };
            match value {
                Ok(value) => cells.push(Datum { value, span: cell.flatten().map_or(row.span, |cell| cell.span) }),
                Err(_) if errors.len() == MAX_ERRORS => return Err(errors),
                Err(error) => errors.push(error),
            }
        }
    }
    if errors.is_empty() { Ok(Sheet { cells, width: header.columns.len() }) } else { Err(errors) }
}

/// Turns cells into values, by what the whole table shows of its habits.
struct Converter<'a> {
    /// What each wanted column shows of its decimal mark.
    evidence: Vec<Evidence>,
    usual: Mark,
    /// Whether some numbers are bare, so that quotes mark a string, as they do in MathProg.
    quotes_matter: bool,
    texts: FxHashMap<&'a str, Arc<str>>,
}

impl<'a> Converter<'a> {
    fn new(body: &[&Row], header: &Header, usual: Mark) -> Self {
        let evidence = header
            .columns
            .iter()
            .map(|&column| body.iter().filter_map(|row| row.cell(column?)?.numeral()).map(Numeral::evidence).sum());
        let is_bare_number = |cell: &Cell| matches!(cell.content, Content::Bare(_)) && cell.numeral().is_some();
        let quotes_matter = body.iter().any(|row| row.cells.iter().any(is_bare_number));
        Self { evidence: evidence.collect(), usual, quotes_matter, texts: FxHashMap::default() }
    }

    fn value(&mut self, cell: &'a Cell, wanted: &Wanted, index: usize) -> Result<DataValue, Diagnostic> {
        let text = cell.text();
        let numeral = match cell.content {
            Content::Failure(_) => {
                let error = Diagnostic::error(format!("the formula in this cell of `{}` has no value", wanted.header));
                return Err(error.at(cell.span).hint("correct it in the spreadsheet, and save the workbook again"));
            }
            Content::Number(number, _) => return Ok(DataValue::Number(number)),
            _ if text.is_empty() || text == "." => return Ok(DataValue::Missing),
            _ if wanted.numeric => cell.numeral().or_else(|| Numeral::decorated(text)),
            Content::Quoted(_) if self.quotes_matter && !text.contains(',') => None,
            _ => cell.numeral().filter(|_| Numeral::fits_a_label(text)),
        };
        match numeral.map(|numeral| numeral.value(self.mark(index), self.usual)) {
            Some(Ok(number)) => Ok(DataValue::Number(number)),
            Some(Err([one, other])) if wanted.numeric => {
                let error = Diagnostic::error(format!("`{text}` could mean {one} or {other}")).at(cell.span);
                Err(error.hint("write it without a thousands separator, or with another number of decimals"))
            }
            None if wanted.numeric => Err(not_a_number(cell, wanted)),
            _ => Ok(DataValue::Text(self.texts.entry(text).or_insert_with(|| from_cell(text).into()).clone())),
        }
    }

    /// The column's own evidence, or else the table's.
    fn mark(&self, index: usize) -> Evidence {
        match self.evidence[index] {
            Evidence::None => self.evidence.iter().copied().sum(),
            own => own,
        }
    }
}

fn not_a_number(cell: &Cell, wanted: &Wanted) -> Diagnostic {
    let shown: String = cell.text().chars().take(40).collect();
    let error = Diagnostic::error(format!("`{shown}` is not a number"))
        .at(cell.span)
        .label(wanted.span, format!("column `{}` is read as numbers", wanted.header));
    match shown.to_lowercase().as_str() {
        "na" | "n/a" | "#n/a" | "nan" | "null" | "none" | "-" | "?" => error.hint("leave a cell without a value empty"),
        _ if shown.ends_with('%') => error.hint("write a percentage as a plain number, such as 0.05 for 5%"),
        _ => error,
    }
}
