//! Errors and warnings in the protocol's terms.

use std::path::{Path, PathBuf};

use lsp_types::{DiagnosticRelatedInformation, DiagnosticSeverity, Location, Range};

use super::analysis::Analysis;
use super::documents::Documents;
use super::places::{self, identity};
use super::project::Project;
use crate::source::{Diagnostic, Label, Sources, Span};
use crate::syntax::lexer;

const GAVE_UP: &str = "this is too large to check as you type; `optlang check` checks all of it";

/// What checking the open file at `path` found, each with the file that it is in.
pub fn collect(
    project: &Project,
    analysis: Option<&Analysis>,
    documents: &Documents,
    path: &Path,
) -> Vec<(PathBuf, lsp_types::Diagnostic)> {
    let Some(Analysis { run, .. }) = analysis else {
        let converter = Converter { sources: &project.files.sources, documents, path };
        let errors = project.files.parsed.values().flat_map(|parsed| &parsed.errors);
        return errors.flat_map(|error| converter.convert(error, DiagnosticSeverity::ERROR)).collect();
    };
    let converter = Converter { sources: run.sources(), documents, path };
    let convert = |diagnostic: &Diagnostic| match run.stopped_at.filter(|&span| diagnostic.span() == Some(span)) {
        Some(span) => converter.convert(&Diagnostic::warning(GAVE_UP).at(span), DiagnosticSeverity::INFORMATION),
        None if diagnostic.is_error() => converter.convert(diagnostic, DiagnosticSeverity::ERROR),
        None => converter.convert(diagnostic, DiagnosticSeverity::WARNING),
    };
    run.diagnostics.iter().flat_map(convert).collect()
}

pub fn gives_up(diagnostic: &lsp_types::Diagnostic) -> bool {
    diagnostic.message.ends_with(GAVE_UP)
}

struct Converter<'a> {
    sources: &'a Sources,
    documents: &'a Documents,
    /// The open file.
    path: &'a Path,
}

impl Converter<'_> {
    /// `None` for a workbook's sheet or a built-in module.
    fn path(&self, span: Span) -> Option<PathBuf> {
        self.sources.get(span.file)?.path.as_deref().map(identity)
    }

    fn range(&self, span: Span) -> Range {
        places::range(self.sources.file(span.file), span)
    }

    /// A fault in another file is shown there, and also where the open file leads to it.
    fn convert(&self, diagnostic: &Diagnostic, severity: DiagnosticSeverity) -> Vec<(PathBuf, lsp_types::Diagnostic)> {
        let remark = diagnostic.labels.first().map(|label| &label.text).filter(|text| !text.is_empty());
        let lines: Vec<_> = [&diagnostic.message].into_iter().chain(remark).chain(&diagnostic.hints).cloned().collect();
        let at = |range, prefix: String, skipped| lsp_types::Diagnostic {
            range,
            severity: Some(severity),
            source: Some("optlang".into()),
            message: prefix + &lines.join("\n"),
            related_information: Some(
                diagnostic.labels.iter().skip(skipped).filter_map(|it| self.related(it)).collect(),
            ),
            ..Default::default()
        };
        let Some(span) = diagnostic.span() else {
            return vec![(self.path.into(), at(Range::default(), String::new(), 0))];
        };
        let mut converted = Vec::from_iter(self.path(span).map(|path| (path, at(self.range(span), String::new(), 1))));
        if self.path(span).as_deref() != Some(self.path) {
            let name = Path::new(&self.sources.file(span.file).name).file_name().unwrap_or_default().to_string_lossy();
            let own = diagnostic
                .labels
                .iter()
                .map(|label| label.span)
                .find(|&it| self.path(it).as_deref() == Some(self.path));
            let range = own.or_else(|| self.mention(&name)).map(|span| self.range(span)).unwrap_or_default();
            converted.push((self.path.into(), at(range, format!("{name}, line {}: ", self.sources.line(span)), 0)));
        }
        converted
    }

    /// Where the open file has the name of another.
    fn mention(&self, name: &str) -> Option<Span> {
        let is_open = |path: &Path| identity(path) == self.path;
        let (id, file) = self.sources.iter().find(|(_, file)| file.path.as_deref().is_some_and(is_open))?;
        let name = name.split('[').next().unwrap_or(name);
        let token = lexer::code(&file.text, 0)
            .find(|token| token.text.contains(name) || file.text[token.start..].starts_with(name))?;
        Some(Span::new(id, token.range()))
    }

    fn related(&self, label: &Label) -> Option<DiagnosticRelatedInformation> {
        let location = Location::new(self.documents.uri(&self.path(label.span)?)?, self.range(label.span));
        let message = if label.text.is_empty() { "here".into() } else { label.text.clone() };
        Some(DiagnosticRelatedInformation { location, message })
    }
}
