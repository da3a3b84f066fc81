//! Lays out a data statement. Only its declaration knows how many values make a row, so the rows are the lines as
//! they were written; their cells are aligned.

use super::page::{Comment, INDENT, Page, WIDTH, has_blank_line, width};
use crate::syntax::ast::{DataKind, DataStmt};
use crate::syntax::data_tokens;
use crate::syntax::lexer::{Token, TokenKind};

/// A value or a slice, with the punctuation that follows it.
struct Cell {
    text: String,
    is_number: bool,
}

#[derive(Default)]
struct Row<'a> {
    /// The comments between this row and the one above.
    comments: Vec<Comment<'a>>,
    after_blank_line: bool,
    cells: Vec<Cell>,
    /// `:=` or `;`, which no column makes room for.
    suffix: String,
    is_header: bool,
}

impl Row<'_> {
    fn plain(&self) -> String {
        self.cells.iter().map(|cell| cell.text.as_str()).collect::<Vec<_>>().join(" ") + &self.suffix
    }

    /// Whether the row introduces others, as `[a, *, *]:` does.
    fn is_title(&self) -> bool {
        !self.is_header && (self.suffix.contains('=') || self.cells.last().is_some_and(|cell| cell.text.ends_with(':')))
    }
}

pub fn write<'a>(page: &mut Page<'a>, text: &'a str, statement: &DataStmt) {
    let range = statement.span.range();
    let tokens: Vec<_> = data_tokens(text, range.start).take_while(|token| token.start < range.end).collect();
    let one_line = !text[range].contains('\n') && tokens.iter().all(|token| token.kind != TokenKind::Comment);
    let mut rows = split(text, &tokens, false);
    if !one_line || width(&rows[0].plain()) > WIDTH {
        rows = split(text, &tokens, true);
    }
    if let (DataKind::Set { .. }, [_, members]) = (&statement.kind, &rows[..])
        && !members.is_header
        && INDENT + width(&members.plain()) > WIDTH
    {
        let members = rows.remove(1);
        rows.extend(wrap(members));
    }
    page.word(&rows[0].plain(), false);
    for block in rows[1..].chunk_by(|above, below| !above.is_title() && !below.is_title() && !below.is_header) {
        for (row, line) in block.iter().zip(align(block)) {
            row.comments.iter().for_each(|comment| page.comment(comment, INDENT));
            if row.after_blank_line {
                page.blank_line();
            }
            page.break_line(INDENT);
            page.word(&line, false);
        }
    }
}

/// Groups tokens into cells and rows. With `open_up`, values and a table's labels start rows of their own.
fn split<'a>(text: &'a str, tokens: &[Token<'a>], open_up: bool) -> Vec<Row<'a>> {
    let mut rows = vec![Row::default()];
    let mut comments = Vec::new();
    let (mut end, mut last) = (tokens[0].start, "");
    let (mut in_slice, mut in_header) = (false, false);
    for (index, token) in tokens.iter().enumerate() {
        let previous = std::mem::replace(&mut end, token.end());
        if token.kind == TokenKind::Comment {
            comments.push(Comment::new(text, previous, *token));
            continue;
        }
        let gap = &text[previous..token.start];
        let is_punctuation = matches!(token.text, ";" | "," | ":=" | "=");
        let first = rows.len() == 1;
        let row = rows.last().filter(|row| row.cells.len() != 1 || row.cells[0].text != ":");
        // In `param: S: a b`, the labels follow the second colon.
        let names_set = first
            && tokens[index + 1..].iter().find(|it| it.kind != TokenKind::Comment).is_some_and(|it| it.text == ":")
            && index == 2;
        let labels_start = last == ":" && row.is_some() && !names_set;
        let breaks = match () {
            () if !comments.is_empty() => true,
            () if in_slice || is_punctuation || !open_up => false,
            () if token.text == ":" && first => false,
            () => gap.contains('\n') || labels_start || (matches!(last, ":=" | "=") && (first || in_header)),
        };
        in_header = (in_header && !matches!(last, ":=" | "=")) || (last == ":" && !names_set);
        if breaks {
            let after_blank_line = has_blank_line(gap) && !is_punctuation;
            rows.push(Row { comments: std::mem::take(&mut comments), after_blank_line, ..Row::default() });
        }
        let count = rows.len();
        let row = &mut rows[count - 1];
        row.is_header |= in_header && count > 1;
        add(row, token, last, in_slice);
        in_slice = matches!(token.text, "(" | "[") || (in_slice && !matches!(token.text, ")" | "]"));
        last = token.text;
    }
    rows
}

fn add(row: &mut Row, token: &Token, last: &str, in_slice: bool) {
    let is_subscript = token.text == "[" && row.cells.len() == 2 && row.cells[0].text == "set" && row.suffix.is_empty();
    let Some(cell) = row.cells.last_mut() else {
        return row.cells.push(Cell { text: token.text.into(), is_number: is_number(token) });
    };
    if token.text == ";" {
        return row.suffix.push(';');
    }
    cell.text.push_str(&std::mem::take(&mut row.suffix));
    match token.text {
        ":=" | "=" => row.suffix = format!(" {}", token.text),
        "," | ":" | ")" | "]" => cell.text.push_str(token.text),
        _ if in_slice || is_subscript => {
            cell.text.extend([if matches!(last, "(" | "[") || is_subscript { "" } else { " " }, token.text])
        }
        _ => row.cells.push(Cell { text: token.text.into(), is_number: is_number(token) }),
    }
}

fn is_number(token: &Token) -> bool {
    token.kind == TokenKind::Number || token.text == "."
}

/// Spreads a long list of members over rows of equal length.
fn wrap(mut row: Row) -> Vec<Row> {
    let widest = row.cells.iter().map(|cell| width(&cell.text)).max().unwrap_or(0);
    // Multiples of 6 keep pairs and triples whole.
    let length = match (WIDTH - INDENT) / (widest + 2) {
        room @ 6.. => room - room % 6,
        room => room.max(1),
    };
    let mut cells = std::mem::take(&mut row.cells).into_iter().peekable();
    let suffix = std::mem::take(&mut row.suffix);
    let mut rows = Vec::new();
    while cells.peek().is_some() {
        row.cells = cells.by_ref().take(length).collect();
        row.suffix = if cells.peek().is_none() { suffix.clone() } else { String::new() };
        rows.push(std::mem::take(&mut row));
    }
    rows
}

/// The lines of rows that belong together. A header's labels stand over the last columns.
fn align(block: &[Row]) -> Vec<String> {
    let columns = block.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let column_of = |row: &Row, index: usize| match row.is_header && row.cells[index].text != ":" {
        true => index + columns - row.cells.len(),
        false => index,
    };
    let (mut widths, mut numeric) = (vec![0; columns], vec![true; columns]);
    for row in block {
        for (index, cell) in row.cells.iter().enumerate() {
            let column = column_of(row, index);
            widths[column] = widths[column].max(width(&cell.text));
            numeric[column] &= cell.is_number || row.is_header;
        }
    }
    let total = |gap: usize| INDENT + widths.iter().map(|width| width + gap).sum::<usize>();
    let is_ragged = block.iter().any(|row| !row.is_header && row.cells.len() != columns);
    if block.len() == 1 || (is_ragged && total(1) > WIDTH) {
        return block.iter().map(Row::plain).collect();
    }
    let gap = if total(2) <= WIDTH && widths.iter().skip(1).any(|&width| width > 2) { "  " } else { " " };
    let line = |row: &Row| {
        let mut texts = vec![""; columns];
        row.cells.iter().enumerate().for_each(|(index, cell)| texts[column_of(row, index)] = &cell.text);
        let padded = texts.iter().zip(widths.iter().zip(&numeric)).map(|(text, (&width, &numeric))| {
            if numeric { format!("{text:>width$}") } else { format!("{text:width$}") }
        });
        padded.collect::<Vec<_>>().join(gap).trim_end().to_owned() + &row.suffix
    };
    block.iter().map(line).collect()
}
