//! Diagnostics as text for a terminal, drawn by miette.

use std::ops::Range;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, SourceSpan};

use super::{Diagnostic, Label, Severity, SourceFile, Sources};

/// How many characters of a long line are shown.
const WINDOW: usize = 100;

impl Diagnostic {
    /// The message with the source lines that it points at, without colour. It ends with a newline.
    pub fn render(&self, sources: &Sources) -> String {
        self.draw(sources, GraphicalTheme::unicode_nocolor())
    }

    /// The same with a terminal's colours.
    pub fn render_colored(&self, sources: &Sources) -> String {
        self.draw(sources, GraphicalTheme::unicode())
    }

    fn draw(&self, sources: &Sources, mut theme: GraphicalTheme) -> String {
        theme.characters.error = "error:".into();
        theme.characters.warning = "warning:".into();
        let handler = GraphicalReportHandler::new_themed(theme).with_context_lines(0).with_wrap_lines(false);
        let mut text = String::new();
        if handler.render_report(&mut text, &Report::new(self, sources)).is_err() {
            return format!("{}\n", self.message);
        }
        text.trim().lines().map(|line| format!("{}\n", line.trim_end())).collect()
    }
}

/// A diagnostic in miette's terms. Its source is just the lines pointed at, laid end to end, so that one report can
/// show several files, and a line of a megabyte costs nothing.
#[derive(Debug)]
struct Report<'a> {
    diagnostic: &'a Diagnostic,
    text: String,
    excerpts: Vec<Excerpt>,
    labels: Vec<LabeledSpan>,
}

/// One line of a file, or a window on it.
#[derive(Debug)]
struct Excerpt {
    file: String,
    /// Counted from 1.
    line: usize,
    /// The bytes shown, in the file.
    shown: Range<usize>,
    /// How many characters of the line come before those shown.
    skipped: usize,
    /// The excerpt in the report's text, ellipses included.
    whole: Range<usize>,
    /// Where the bytes shown start in the report's text.
    start: usize,
}

impl<'a> Report<'a> {
    fn new(diagnostic: &'a Diagnostic, sources: &Sources) -> Self {
        let mut report = Self { diagnostic, text: String::new(), excerpts: Vec::new(), labels: Vec::new() };
        for label in &diagnostic.labels {
            if let Some(file) = sources.get(label.span.file) {
                report.add(label, file);
            }
        }
        report
    }

    fn add(&mut self, label: &Label, file: &SourceFile) {
        let start = boundary(&file.text, label.span.start as usize);
        let shows = |excerpt: &Excerpt| excerpt.file == file.name && excerpt.shown.contains(&start);
        let index = self.excerpts.iter().position(shows).unwrap_or_else(|| self.quote(file, start));
        let excerpt = &self.excerpts[index];
        let end = boundary(&file.text, label.span.end as usize).clamp(start, excerpt.shown.end);
        let span = (excerpt.start + start - excerpt.shown.start, end - start);
        let text = (!label.text.is_empty()).then(|| printable(&label.text));
        let new = if self.labels.is_empty() { LabeledSpan::new_primary_with_span } else { LabeledSpan::new_with_span };
        self.labels.push(new(text, span));
    }

    /// Adds the excerpt of `file` around `offset`, and returns its index.
    fn quote(&mut self, file: &SourceFile, offset: usize) -> usize {
        let line = file.line(offset as u32);
        let line_start = file.line_starts()[line - 1] as usize;
        let line_end = file.text[offset..].find('\n').map_or(file.text.len(), |length| offset + length);
        let mut shown = line_start..line_end;
        if file.text[shown.clone()].chars().nth(WINDOW + WINDOW / 5).is_some() {
            let before = file.text[line_start..offset].char_indices().nth_back(WINDOW / 2);
            shown.start += before.map_or(0, |(at, _)| at);
            let after = file.text[shown.clone()].char_indices().nth(WINDOW);
            shown.end = after.map_or(line_end, |(at, _)| shown.start + at);
        }
        let first = self.text.len();
        let cut = shown.start > line_start;
        self.text.push_str(if cut { "…" } else { "" });
        let start = self.text.len();
        self.text.push_str(&printable(&file.text[shown.clone()]));
        self.text.push_str(if shown.end < line_end { "…\n" } else { " \n" });
        let skipped = file.text[line_start..shown.start].chars().count();
        self.excerpts.push(Excerpt {
            file: file.name.clone(),
            line,
            shown,
            skipped,
            whole: first..self.text.len(),
            start,
        });
        self.excerpts.len() - 1
    }
}

fn boundary(text: &str, offset: usize) -> usize {
    (0..=offset.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// Keeps a file's control characters from the terminal, without moving any offset.
fn printable(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    for character in text.chars() {
        match character.is_control() && !matches!(character, '\t' | '\n') {
            true => clean.push(if character.is_ascii() { '?' } else { '¿' }),
            false => clean.push(character),
        }
    }
    clean
}

impl miette::SourceCode for Report<'_> {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        _lines_before: usize,
        _lines_after: usize,
    ) -> Result<Box<dyn miette::SpanContents<'a> + 'a>, MietteError> {
        // miette merges two snippets only if their union can be read, which holds within one excerpt alone.
        let holds = |it: &&Excerpt| it.whole.contains(&span.offset()) && span.offset() + span.len() < it.whole.end;
        let excerpt = self.excerpts.iter().find(holds).ok_or(MietteError::OutOfBounds)?;
        let column = excerpt.skipped + self.text[excerpt.start..span.offset()].chars().count();
        let data = self.text[excerpt.whole.clone()].as_bytes();
        let whole = excerpt.whole.clone().into();
        Ok(Box::new(MietteSpanContents::new_named(printable(&excerpt.file), data, whole, excerpt.line - 1, column, 1)))
    }
}

impl std::fmt::Display for Report<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&printable(&self.diagnostic.message))
    }
}

impl std::error::Error for Report<'_> {}

impl miette::Diagnostic for Report<'_> {
    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.diagnostic.severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
        })
    }

    fn help<'a>(&'a self) -> Option<Box<dyn std::fmt::Display + 'a>> {
        let hints = &self.diagnostic.hints;
        (!hints.is_empty()).then(|| Box::new(printable(&hints.join("\n"))) as _)
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Span;

    #[test]
    fn shows_places_in_two_files() {
        let mut sources = Sources::new();
        let model = sources.add("a.mdl", "set S;\nparam größe {S} > 0;\n");
        let data = sources.add("a.dat", "param größe := a -1;");
        let diagnostic = Diagnostic::error("`größe[a]` is -1")
            .at(Span::new(data, 19..21))
            .label(Span::new(model, 25..28), "it must be positive")
            .hint("correct the data");
        insta::assert_snapshot!(diagnostic.render(&sources));
    }

    #[test]
    fn shows_a_window_on_a_long_line() {
        let mut sources = Sources::new();
        let half = "x + ".repeat(50_000);
        let file = sources.add("a.mdl", &format!("{half}oops{half}"));
        let text = Diagnostic::error("no").at(Span::new(file, half.len()..half.len() + 4)).render(&sources);
        assert!(text.len() < 400 && text.contains("oops") && text.contains("a.mdl:1:200001"), "{text}");
    }
}
