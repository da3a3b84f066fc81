//! One line of an MPS file, split into its fields.

use std::ops::Range;

use smallvec::SmallVec;

use crate::source::{Diagnostic, FileId, Span};

/// Where the fixed layout has its six fields, counted from 0.
pub const COLUMNS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// Blanks separate the fields.
    Free,
    /// Each field has its columns, so a name may hold blanks.
    Fixed,
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl Field<'_> {
    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(self.span)
    }

    pub fn keyword(self) -> String {
        self.text.trim_matches('\'').to_ascii_uppercase()
    }

    /// A number that may be infinite. Fortran writes its exponent with a D.
    pub fn limit(self) -> Result<f64, Diagnostic> {
        let value = self.text.parse().or_else(|_| self.text.replace(['D', 'd'], "e").replace(' ', "").parse());
        value.ok().filter(|value: &f64| !value.is_nan()).ok_or_else(|| self.error("expected a number"))
    }

    pub fn number(self) -> Result<f64, Diagnostic> {
        Some(self.limit()?).filter(|value| value.is_finite()).ok_or_else(|| self.error("expected a finite number"))
    }
}

/// A line's fields that are not blank.
pub struct Card<'a> {
    pub fields: SmallVec<[Field<'a>; 6]>,
    pub span: Span,
    pub indented: bool,
}

impl<'a> Card<'a> {
    /// Splits the line that starts at `offset`. A section's heading is free in either layout.
    pub fn new(file: FileId, offset: usize, line: &'a str, layout: Layout) -> Result<Self, Diagnostic> {
        let field = |text: &'a str| {
            let start = offset + (text.as_ptr().addr() - line.as_ptr().addr());
            Field { text, span: Span::new(file, start..start + text.len()) }
        };
        let (span, indented) = (field(line.trim()).span, line.starts_with(char::is_whitespace));
        let mut fields: SmallVec<[Field; 6]> = if layout == Layout::Fixed && indented {
            let columns = fixed_fields(line).ok_or_else(|| field(line).error("a field is outside its columns"))?;
            columns.into_iter().map(field).collect()
        } else {
            line.split_whitespace().map(field).collect()
        };
        // A dollar sign after the names starts a comment.
        let comment = (2..fields.len()).find(|&position| fields[position].text.split(' ').next() == Some("$"));
        fields.truncate(comment.unwrap_or(fields.len()));
        Ok(Self { fields, span, indented })
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        Diagnostic::error(format!("expected {what}")).at(self.span)
    }
}

fn fixed_fields(line: &str) -> Option<SmallVec<[&str; 6]>> {
    let at = |column: usize| line.char_indices().nth(column).map_or(line.len(), |(offset, _)| offset);
    let mut fields = SmallVec::new();
    let mut end = 0;
    for (position, columns) in COLUMNS.iter().enumerate() {
        let text = line[at(columns.start)..at(columns.end)].trim();
        if !line[end..at(columns.start)].trim().is_empty() {
            return None;
        } else if matches!(position, 2 | 4) && text.starts_with('$') {
            break;
        }
        fields.extend(Some(text).filter(|text| !text.is_empty()));
        end = at(columns.end);
    }
    Some(fields)
}
