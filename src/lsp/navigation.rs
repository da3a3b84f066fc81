//! Definitions, references, renaming and the outline.

use std::collections::HashMap;

use lsp_types::{DocumentSymbol, Location, Range, SymbolKind, TextEdit, WorkspaceEdit};

use super::documents::Documents;
use super::names::{Kind, Occurrence, Role, Symbol, SymbolId};
use super::project::Project;
use crate::source::{FileId, Span};
use crate::syntax::lexer::{self, TokenKind};
use crate::syntax::words;

pub fn definition(project: &Project, documents: &Documents, cursor: Span) -> Option<Location> {
    let link = || project.names.links.iter().find(|(span, _)| span.contains(cursor));
    let declared = project.occurrence(cursor).map(|it| project.names.symbol(it.symbol).name.span);
    project.location(documents, declared.or_else(|| link().map(|&(_, file)| Span::new(file, 0..0)))?)
}

/// Calls `visit` for the project and for every other that loads the symbol's file, with the symbol as known there.
fn in_every_project(project: &Project, documents: &Documents, id: SymbolId, mut visit: impl FnMut(&Project, SymbolId)) {
    visit(project, id);
    let symbol = project.names.symbol(id);
    let path = project.files.sources.file(symbol.name.span.file).path.as_deref().filter(|_| symbol.kind != Kind::Local);
    for other in
        path.into_iter().flat_map(|path| Project::loading(documents, path).chain([Project::around(documents, path)]))
    {
        let same = path.and_then(|path| other.files.find(path)).map(|file| Span { file, ..symbol.name.span });
        same.and_then(|span| other.occurrence(span)).into_iter().for_each(|it| visit(&other, it.symbol));
    }
}

fn occurrences(project: &Project, id: SymbolId) -> impl Iterator<Item = &Occurrence> {
    project.names.occurrences.iter().filter(move |occurrence| occurrence.symbol == id)
}

/// Sorts, and drops what several projects have in common.
fn distinct<T>(mut found: Vec<(Location, T)>) -> Vec<(Location, T)> {
    found.sort_by(|(one, _), (other, _)| {
        (one.uri.as_str(), one.range.start).cmp(&(other.uri.as_str(), other.range.start))
    });
    found.dedup_by(|(one, _), (other, _)| one == other);
    found
}

pub fn references(
    project: &Project,
    documents: &Documents,
    cursor: Span,
    with_declaration: bool,
) -> Option<Vec<Location>> {
    let mut found = Vec::new();
    in_every_project(project, documents, project.occurrence(cursor)?.symbol, |project, id| {
        let wanted = occurrences(project, id).filter(|it| with_declaration || it.role != Role::Declaration);
        found.extend(wanted.filter_map(|it| Some((project.location(documents, it.span)?, ()))));
    });
    Some(distinct(found).into_iter().map(|(location, ())| location).collect())
}

/// The name at the cursor, or why it cannot be renamed.
fn renameable(project: &Project, cursor: Span) -> Result<&Occurrence, String> {
    let occurrence = project.occurrence(cursor).ok_or("there is no declared name here")?;
    let name = &project.names.symbol(occurrence.symbol).name;
    match project.files.modules.get(&name.span.file) {
        Some(module) => Err(format!("`{}` belongs to the built-in module `{module}`", name.text)),
        None => Ok(occurrence),
    }
}

pub fn prepare_rename(project: &Project, cursor: Span) -> Result<Range, String> {
    renameable(project, cursor).map(|occurrence| project.range(occurrence.span))
}

#[expect(clippy::mutable_key_type, reason = "the protocol's type has URIs as keys")]
pub fn rename(project: &Project, documents: &Documents, cursor: Span, new: &str) -> Result<WorkspaceEdit, String> {
    let id = renameable(project, cursor)?.symbol;
    let is_word = lexer::tokens(new, 0).next().is_some_and(|token| token.kind == TokenKind::Word && token.text == new);
    if !is_word || new.contains(['$', '.']) || words::is_reserved(new) || new == "Infinity" {
        return Err(format!("`{new}` cannot be a name"));
    }
    let old = &project.names.symbol(id).name.text;
    let (mut edits, mut obstacles) = (Vec::new(), Vec::new());
    in_every_project(project, documents, id, |project, id| {
        obstacles.extend(obstacle(project, id, new));
        for occurrence in occurrences(project, id) {
            // The table's file keeps its header.
            let text = if occurrence.role == Role::Column { format!("{new} ~ {old}") } else { new.to_owned() };
            edits.extend(project.location(documents, occurrence.span).map(|location| (location, text)));
        }
    });
    let mut changes = HashMap::<_, Vec<_>>::new();
    for (location, text) in distinct(edits) {
        changes.entry(location.uri).or_default().push(TextEdit::new(location.range, text));
    }
    obstacles.into_iter().next().map_or(Ok(WorkspaceEdit::new(changes)), Err)
}

/// Why the new name would change what the model means.
fn obstacle(project: &Project, id: SymbolId, new: &str) -> Option<String> {
    let (names, symbol) = (&project.names, project.names.symbol(id));
    let reaches = |symbol: &Symbol, span: Span| symbol.kind != Kind::Local || symbol.extent.contains(span);
    let is_namesake = |other: SymbolId| other != id && *names.symbol(other).name.text == *new;
    let hidden = names.occurrences.iter().any(|it| {
        is_namesake(it.symbol) && reaches(symbol, it.span) && {
            let other = names.symbol(it.symbol);
            other.kind != Kind::Local || occurrences(project, id).any(|own| other.extent.contains(own.span))
        }
    });
    if hidden || names.free.iter().any(|free| *free.text == *new && reaches(symbol, free.span)) {
        return Some(format!("`{new}` is in use already"));
    }
    let header = occurrences(project, id).find(|occurrence| occurrence.role == Role::Header)?;
    let line = project.files.sources.line(header.span);
    Some(format!("on line {line}, `{}` is a table's header too; name that column separately first", symbol.name.text))
}

pub fn outline(project: &Project, file: FileId) -> Vec<DocumentSymbol> {
    let declared = project.names.symbols.iter().filter(|it| it.name.span.file == file && it.kind != Kind::Local);
    let entry = |symbol: &Symbol| {
        let (kind, noun) = match symbol.kind {
            Kind::Set => (SymbolKind::ARRAY, "set"),
            Kind::Param => (SymbolKind::CONSTANT, "param"),
            Kind::Var => (SymbolKind::VARIABLE, "var"),
            Kind::Objective => (SymbolKind::EVENT, "objective"),
            Kind::Constraint => (SymbolKind::OPERATOR, "constraint"),
            Kind::Def => (SymbolKind::FUNCTION, "def"),
            Kind::Problem => (SymbolKind::NAMESPACE, "problem"),
            Kind::Table => (SymbolKind::FILE, "table"),
            Kind::Local | Kind::Unknown => (SymbolKind::NULL, ""),
        };
        #[expect(deprecated, reason = "the type has no constructor")]
        DocumentSymbol {
            name: symbol.name.text.to_string(),
            detail: Some(noun.into()),
            kind,
            tags: None,
            deprecated: None,
            range: project.range(symbol.extent),
            selection_range: project.range(symbol.name.span),
            children: None,
        }
    };
    declared.map(entry).collect()
}
