//! Splits CSV text into cells. It is done here because messages need each cell's place, which the `csv` crate does
//! not give, and because that crate reads on silently past a quote that is never closed.

use std::borrow::Cow;

use super::grid::{self, Cell, Content, HEADER_SEARCH, Row};
use super::numbers::Mark;
use super::{Request, Sheet};
use crate::source::{Diagnostic, FileId, Span};

/// Of equally good ones the last is taken; a file of one column may hold commas.
const SEPARATORS: [u8; 4] = *b"|;,\t";

pub fn read(file: FileId, text: &str, request: &Request) -> Result<Sheet, Vec<Diagnostic>> {
    let (separator, start) = declared_separator(text).unwrap_or_else(|| (best_separator(file, text, request), 0));
    let rows = Splitter { file, text, separator, offset: start }.collect::<Result<Vec<_>, _>>();
    let rows = rows.map_err(|error| vec![error])?;
    let header = grid::find_header(&rows, request)?;
    let errors: Vec<_> = rows[header.row + 1..]
        .iter()
        .filter_map(|row| misshapen(row, &rows[header.row], separator))
        .take(grid::MAX_ERRORS)
        .collect();
    if !errors.is_empty() {
        return Err(errors);
    }
    // Spreadsheets separate with semicolons where the comma is the decimal mark.
    grid::select(&rows, &header, request, if separator == b';' { Mark::Comma } else { Mark::Point })
}

/// Excel's `sep=;` line, and where the next begins.
fn declared_separator(text: &str) -> Option<(u8, usize)> {
    let line = text.split_inclusive('\n').next()?;
    let (word, rest) = line.trim_start_matches([' ', '"']).split_once('=')?;
    let separator = rest.bytes().next().filter(|byte| byte.is_ascii() && !matches!(byte, b'\n' | b'"'))?;
    (word.eq_ignore_ascii_case("sep") && !separator.is_ascii_alphanumeric()).then_some((separator, line.len()))
}

/// The separator under which the wanted headers appear.
fn best_separator(file: FileId, text: &str, request: &Request) -> u8 {
    let fit = |&separator: &u8| {
        let rows = Splitter { file, text, separator, offset: 0 }.take(HEADER_SEARCH).map_while(Result::ok);
        rows.map(|row| grid::header_fit(&row, request)).max()
    };
    SEPARATORS.into_iter().max_by_key(fit).unwrap_or(b',')
}

fn misshapen(row: &Row, header: &Row, separator: u8) -> Option<Diagnostic> {
    let named = header.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    if row.cells.len() < named && !row.is_remark() {
        let lacking = &header.cells[row.cells.len()];
        let message = format!("this row ends after {} of the header's {named} columns", row.cells.len());
        let end = Span { start: row.span.end, ..row.span };
        return Some(Diagnostic::error(message).label(end, format!("`{}` should come here", lacking.text())));
    }
    let extra = row.cells.iter().skip(header.cells.len()).find(|cell| !cell.is_empty()).filter(|_| !row.is_remark())?;
    let error = Diagnostic::error(format!("this row has more cells than the header's {named}")).at(extra.span);
    Some(error.hint(format!("a cell that contains `{}` must be in double quotes", separator.escape_ascii())))
}

/// The rows that are not empty.
struct Splitter<'a> {
    file: FileId,
    text: &'a str,
    separator: u8,
    offset: usize,
}

impl<'a> Iterator for Splitter<'a> {
    type Item = Result<Row<'a>, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.offset < self.text.len() {
            match self.row() {
                Ok(row) if row.cells.iter().all(Cell::is_empty) => {}
                row => return Some(row),
            }
        }
        None
    }
}

impl<'a> Splitter<'a> {
    fn row(&mut self) -> Result<Row<'a>, Diagnostic> {
        let start = self.offset;
        let mut cells = Vec::new();
        loop {
            cells.push(self.cell(cells.len())?);
            let end = self.offset;
            self.offset += 1;
            if self.text.as_bytes().get(end) != Some(&self.separator) {
                return Ok(Row { cells, span: Span::new(self.file, start..end) });
            }
        }
    }

    /// Where the cell ends that goes on at `from`.
    fn boundary(&self, from: usize) -> usize {
        let rest = &self.text.as_bytes()[from..];
        from + rest.iter().position(|&byte| byte == self.separator || byte == b'\n').unwrap_or(rest.len())
    }

    fn cell(&mut self, column: usize) -> Result<Cell<'a>, Diagnostic> {
        let end = self.boundary(self.offset);
        let raw = self.text[self.offset..end].trim_start_matches(grid::is_padding);
        let start = end - raw.len();
        // Excel keeps a cell from becoming a number when it is written `="007"`.
        let open = start + usize::from(raw.starts_with("=\""));
        if self.text[open..end].starts_with('"') {
            let close = self.closing_quote(open)?;
            let end = self.boundary(close);
            if self.text[close + 1..end].chars().all(grid::is_padding) {
                self.offset = end;
                let inner = self.text[open + 1..close].trim_matches(grid::is_padding);
                let text = if inner.contains('"') { Cow::from(inner.replace("\"\"", "\"")) } else { inner.into() };
                return Ok(Cell {
                    column,
                    content: Content::Quoted(text),
                    span: Span::new(self.file, start..close + 1),
                });
            }
            if self.text[open..close].contains('\n') {
                return Err(self.unclosed(open));
            }
        }
        self.offset = end;
        let text = raw.trim_end_matches(grid::is_padding);
        Ok(Cell { column, content: Content::Bare(text.into()), span: Span::new(self.file, start..start + text.len()) })
    }

    fn closing_quote(&self, open: usize) -> Result<usize, Diagnostic> {
        let mut from = open + 1;
        loop {
            let quote = from + self.text[from..].find('"').ok_or_else(|| self.unclosed(open))?;
            if !self.text[quote + 1..].starts_with('"') {
                return Ok(quote);
            }
            from = quote + 2;
        }
    }

    fn unclosed(&self, open: usize) -> Diagnostic {
        Diagnostic::error("this quote is not closed at the end of its cell").at(Span::new(self.file, open..open + 1))
    }
}
