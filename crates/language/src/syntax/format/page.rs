//! The lines written so far, and the alignment of the comments at their ends.

use crate::syntax::lexer::Token;

pub const WIDTH: usize = 100;
pub const INDENT: usize = 4;

/// Between code and its comment.
const COMMENT_GAP: usize = 2;

/// A comment, with what the source had before it.
pub struct Comment<'a> {
    pub text: &'a str,
    on_own_line: bool,
    after_blank_line: bool,
    /// Its column in the source.
    column: usize,
}

impl<'a> Comment<'a> {
    /// `previous` is where the token before it ends.
    pub fn new(source: &'a str, previous: usize, token: Token<'a>) -> Self {
        let gap = &source[previous..token.start];
        let column = source[..token.start].chars().rev().take_while(|&it| it != '\n').take(2 * WIDTH).count();
        let on_own_line = previous == 0 || gap.contains('\n');
        Self { text: token.text.trim_end(), on_own_line, after_blank_line: has_blank_line(gap), column }
    }
}

pub fn has_blank_line(gap: &str) -> bool {
    gap.matches('\n').nth(1).is_some()
}

pub fn width(text: &str) -> usize {
    text.chars().count()
}

#[derive(Default)]
struct Line<'a> {
    /// With its indentation. A comment on a line of its own counts as code, unless it continues the one above.
    code: String,
    comment: Option<&'a str>,
}

#[derive(Default)]
pub struct Page<'a> {
    lines: Vec<Line<'a>>,
    /// The indentation of the line that the next word will start, if it will.
    pending: Option<usize>,
    /// The width of the last line's code.
    column: usize,
    /// The source's column of the last line's comment.
    comment_column: usize,
}

impl<'a> Page<'a> {
    pub fn break_line(&mut self, indent: usize) {
        self.pending = Some(indent);
    }

    pub fn is_between_lines(&self) -> bool {
        self.pending.is_some()
    }

    pub fn blank_line(&mut self) {
        if self.lines.last().is_some_and(|line| !line.code.is_empty() || line.comment.is_some()) {
            self.lines.push(Line::default());
        }
    }

    /// Where a word would start.
    pub fn column(&self, spaced: bool) -> usize {
        self.pending.unwrap_or(self.column + usize::from(spaced))
    }

    pub fn word(&mut self, text: &str, spaced: bool) {
        self.column = self.column(spaced) + width(text);
        match (self.pending.take(), self.lines.last_mut()) {
            (None, Some(line)) => line.code.extend([if spaced { " " } else { "" }, text]),
            (indent, _) => self.lines.push(Line { code: " ".repeat(indent.unwrap_or(0)) + text, comment: None }),
        }
    }

    /// Writes a comment, after which the line ends.
    pub fn comment(&mut self, comment: &Comment<'a>, indent: usize) {
        let above = self.lines.last().and_then(|line| line.comment);
        let continues = above.is_some_and(|above| !above.contains('\n'))
            && !comment.after_blank_line
            && comment.column == self.comment_column
            && comment.column > indent;
        match self.lines.last_mut() {
            Some(line) if !comment.on_own_line && above.is_none() => line.comment = Some(comment.text),
            _ if comment.on_own_line && continues => {
                self.lines.push(Line { code: String::new(), comment: Some(comment.text) });
            }
            _ => {
                if comment.after_blank_line {
                    self.blank_line();
                }
                self.break_line(indent);
                self.word(comment.text, false);
            }
        }
        self.comment_column = comment.column;
        self.break_line(indent);
    }

    pub fn finish(self) -> String {
        let mut text = String::new();
        let mut rest = &self.lines[..];
        while !rest.is_empty() {
            let (count, column) = aligned_run(rest);
            for line in &rest[..count] {
                text.push_str(&line.code);
                if let Some(comment) = line.comment {
                    text.extend(std::iter::repeat_n(' ', column - last_width(&line.code)));
                    text.push_str(comment);
                }
                text.push('\n');
            }
            rest = &rest[count..];
        }
        text
    }
}

fn last_width(code: &str) -> usize {
    width(code.rsplit('\n').next().unwrap_or(code))
}

/// How many lines have their comments in one column, and which: those of a paragraph that are indented alike, as
/// long as all fit.
fn aligned_run(lines: &[Line]) -> (usize, usize) {
    let (mut column, mut longest) = (0, 0);
    let indent = |line: &Line| line.code.len() - line.code.trim_start().len();
    for (index, line) in lines.iter().enumerate() {
        match line.comment {
            _ if !line.code.is_empty() && indent(line) != indent(&lines[0]) => return (index, column),
            None if line.code.is_empty() => return (index + 1, column),
            None => {}
            Some(comment) => {
                let wider = column.max(last_width(&line.code) + COMMENT_GAP);
                longest = longest.max(width(comment.lines().next().unwrap_or(comment)));
                if column > 0 && !line.code.is_empty() && wider + longest > WIDTH {
                    return (index, column);
                }
                column = wider;
            }
        }
    }
    (lines.len(), column)
}
