//! What the editor tells of a name, an expression or a row: hovers and inlay hints.

use std::path::Path;

use lsp_types::{Hover, HoverContents, InlayHint, InlayHintLabel, InlayHintTooltip, MarkupContent, MarkupKind, Range};

use super::analysis::{Analysis, Shape};
use super::comments::{self, code_block, escaped};
use super::names::{Kind, Symbol};
use super::places;
use super::project::Project;
use crate::analyze::Finding;
use crate::expr::Curvature;
use crate::interp::Value;
use crate::report::number::{VALUE_DIGITS, rounded};
use crate::source::{Sources, Span, counted};
use crate::syntax::lexer;

/// A longer expression is cut short in a hint.
const QUOTED_CHARACTERS: usize = 40;

pub fn hover(project: &Project, mut analysis: Option<&mut Analysis>, path: &Path, cursor: Span) -> Option<Hover> {
    let sources = &project.files.sources;
    let under_cursor = |span: &&Span| span.contains(cursor) && cursor.start < span.end;
    let expression = project.names.expressions.iter().filter(under_cursor).min_by_key(|span| span.range().len());
    let occurrence = project.occurrence(cursor).filter(|it| under_cursor(&&it.span) || expression.is_none());
    let symbol = occurrence.map(|occurrence| project.names.symbol(occurrence.symbol));
    let mut paragraphs = Vec::new();
    match symbol {
        Some(symbol) if symbol.kind == Kind::Local => paragraphs.push(code_block(binding(sources, symbol))),
        Some(symbol) => {
            paragraphs.push(code_block(&comments::declaration(sources, symbol)));
            paragraphs.extend(comments::comment(sources, symbol).as_deref().map(escaped));
            paragraphs.extend(analysis.as_deref_mut().into_iter().flat_map(|it| facts(project, it, symbol)));
        }
        None => {}
    }
    if let (Some(&span), Some(analysis)) = (expression, analysis) {
        let may_vary = symbol.is_none_or(|symbol| !matches!(symbol.kind, Kind::Set | Kind::Param));
        let shape = may_vary.then(|| analysis.shape(path, span)).flatten();
        match shape {
            Some(shape) => {
                paragraphs.push(format!("`{}` {}", quoted(sources, span).replace('`', "'"), describe(&shape)))
            }
            None if symbol.is_none() => paragraphs.extend(verdict(analysis, path, span, true)),
            None => {}
        }
    }
    let range = occurrence.map(|occurrence| occurrence.span).or(expression.copied()).map(|span| project.range(span));
    let contents = HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value: paragraphs.join("\n\n") });
    (!paragraphs.is_empty()).then_some(Hover { contents, range })
}

/// The entry of an indexing, or the parameter, that declares a local name.
fn binding<'a>(sources: &'a Sources, symbol: &Symbol) -> &'a str {
    let (text, start) = (sources.text(symbol.name.span.file), symbol.name.span.start as usize);
    let mut depth = 0;
    let tokens = lexer::code(text, start).take_while(|token| {
        depth += i32::from(matches!(token.text, "(" | "[" | "{")) - i32::from(matches!(token.text, ")" | "]" | "}"));
        depth > 0 || (depth == 0 && !matches!(token.text, "," | ":" | ";"))
    });
    &text[start..tokens.take(QUOTED_CHARACTERS).last().map_or(start, |token| token.end())]
}

/// A declaration's size or value, and its verdict.
fn facts(project: &Project, analysis: &mut Analysis, symbol: &Symbol) -> Vec<String> {
    let sources = &project.files.sources;
    let path = sources.file(symbol.extent.file).path.as_deref();
    let Some((path, file)) = path.and_then(|path| Some((path, analysis.file(path)?))) else { return Vec::new() };
    let mut after_name = lexer::code(sources.text(symbol.extent.file), symbol.name.span.end as usize);
    let is_indexed = after_name.find(|token| token.kind != lexer::TokenKind::String).is_some_and(|it| it.text == "{");
    let size = analysis.size(Span { file, ..symbol.name.span });
    let amount = match (symbol.kind, is_indexed) {
        (Kind::Param, false) => analysis.run.evaluate(&symbol.name.text).ok().map(|value| match value {
            Value::Number(number) => format!("Value: {}", rounded(number, 2 * VALUE_DIGITS)),
            Value::Text(text) => format!("Value: \"{}\"", escaped(&text)),
        }),
        (Kind::Set, false) => size.map(|size| counted(size, "member")),
        (Kind::Set, true) => size.map(|size| counted(size, "set")),
        (Kind::Param, true) => size.map(|size| counted(size, "value")),
        (Kind::Var, _) => size.map(|size| counted(size, "variable")),
        (Kind::Constraint, _) => size.map(|size| counted(size, "constraint")),
        _ => None,
    };
    amount.into_iter().chain(verdict(analysis, path, symbol.extent, false)).collect()
}

/// The verdict on the statement around `span`; with `whole_body`, only if the span reaches that statement's end.
fn verdict(analysis: &mut Analysis, path: &Path, span: Span, whole_body: bool) -> Option<String> {
    let span = Span { file: analysis.file(path)?, ..span };
    let (statement, finding) = analysis.findings().into_iter().find(|(statement, _)| statement.contains(span))?;
    let rest = analysis.run.sources().snippet(Span { start: span.end, ..statement });
    let is_body = rest.trim() == ";"
        && analysis.run.sources().snippet(Span { end: span.start, ..statement }).trim_end().ends_with(':');
    (is_body || !whole_body).then(|| format!("**{}**: {}", finding.verdict.name(), escaped(&finding.reason)))
}

fn describe(shape: &Shape) -> String {
    let curvature = match shape.curvature {
        Curvature::Linear => "is **linear**",
        Curvature::Convex => "is **convex**",
        Curvature::Concave => "is **concave**",
        Curvature::Unknown => "is **not proved** convex or concave",
    };
    let [lower, upper] = [shape.range.lo, shape.range.hi].map(|end| rounded(end, VALUE_DIGITS));
    let range = if shape.range.is_empty() {
        "defined nowhere within the bounds".into()
    } else {
        format!("within [{lower}, {upper}]")
    };
    let instances =
        if shape.instances > 1 { format!(", over its {} instances", shape.instances) } else { String::new() };
    format!("{curvature}, and {range}{instances}")
}

/// The text at `span` on one line, and not too long.
fn quoted(sources: &Sources, span: Span) -> String {
    let words = sources.snippet(span).split_whitespace().flat_map(|word| [' '].into_iter().chain(word.chars()));
    let mut text: String = words.skip(1).take(QUOTED_CHARACTERS + 1).collect();
    if text.chars().count() > QUOTED_CHARACTERS {
        text.pop();
        text.push('…');
    }
    text
}

/// Each row's verdict, after its statement.
pub fn inlay_hints(analysis: &mut Analysis, path: &Path, shown: Range) -> Option<Vec<InlayHint>> {
    let (file, findings) = (analysis.file(path)?, analysis.findings());
    let sources = analysis.run.sources();
    let hint = |(statement, finding): (Span, Finding)| InlayHint {
        position: places::position(sources.file(file), statement.end),
        label: InlayHintLabel::String(match finding.culprit {
            Some(culprit) => format!("{}: {}", finding.verdict.name(), quoted(sources, culprit)),
            None => finding.verdict.name().into(),
        }),
        tooltip: Some(InlayHintTooltip::String(finding.reason)),
        padding_left: Some(true),
        kind: None,
        text_edits: None,
        padding_right: None,
        data: None,
    };
    let hints = findings.into_iter().filter(|(statement, _)| statement.file == file).map(hint);
    Some(hints.filter(|hint| (shown.start.line..=shown.end.line).contains(&hint.position.line)).collect())
}
