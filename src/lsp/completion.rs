//! The words that could come at the cursor.

use lsp_types::{CompletionItem, CompletionItemKind, Documentation};

use super::comments;
use super::names::{Kind, Symbol};
use super::project::Project;
use crate::interp;
use crate::source::Span;
use crate::syntax::lexer::{self, TokenKind};
use crate::syntax::words;

/// Only so many names are sent with their declarations, which a flat model has by the ten thousand.
const DESCRIBED: usize = 1000;

pub fn complete(project: &Project, cursor: Span) -> Vec<CompletionItem> {
    let (text, offset) = (project.files.sources.text(cursor.file), cursor.start as usize);
    let mut before = ["", ""];
    for token in lexer::tokens(text, 0).take_while(|token| token.start < offset) {
        let is_open = token.end() > offset
            || (token.end() == offset && (token.text.starts_with('#') || token.kind == TokenKind::Invalid));
        match token.kind {
            TokenKind::Comment | TokenKind::String | TokenKind::Invalid if is_open => return Vec::new(),
            TokenKind::Number if token.end() >= offset => return Vec::new(),
            TokenKind::Comment => {}
            TokenKind::Word if token.end() >= offset => {}
            _ => before = [before[1], token.text],
        }
    }
    let plain = |kind, words: &mut dyn Iterator<Item = &str>| -> Vec<_> {
        words.map(|word| CompletionItem { label: word.into(), kind: Some(kind), ..CompletionItem::default() }).collect()
    };
    match before {
        [_, "."] => plain(CompletionItemKind::FIELD, &mut interp::suffix_names()),
        [_, "import"] => plain(CompletionItemKind::MODULE, &mut interp::modules().map(|(name, _)| name)),
        [_, "option"] => plain(CompletionItemKind::PROPERTY, &mut interp::option_names()),
        [_, "subject" | "subj"] => plain(CompletionItemKind::KEYWORD, &mut ["to"].into_iter()),
        _ => {
            let mut items = declared(project, cursor);
            let starts_statement = matches!(before[1], "" | ";" | "{" | "}" | "then" | "else");
            let mut keywords: Vec<_> = words::keywords()
                .filter(|word| starts_statement || *word == "if" || !words::STATEMENTS.contains(word))
                .collect();
            keywords.sort_unstable();
            keywords.dedup();
            items.extend(plain(CompletionItemKind::KEYWORD, &mut keywords.into_iter()));
            let mut builtins = interp::builtin_names().filter(|name| !name.starts_with('_'));
            items.extend(plain(CompletionItemKind::FUNCTION, &mut builtins));
            items
        }
    }
}

/// The names in scope.
fn declared(project: &Project, cursor: Span) -> Vec<CompletionItem> {
    let sources = &project.files.sources;
    // A statement that is being written ends at its last token, and the cursor may be beyond that.
    let last = sources.text(cursor.file)[..cursor.start as usize].trim_end();
    let inside = if last.ends_with(';') { cursor } else { Span::new(cursor.file, last.len()..last.len()) };
    let is_known = |symbol: &&Symbol| match symbol.kind {
        _ if symbol.name.span.contains(cursor) => false,
        Kind::Local => symbol.extent.contains(inside),
        _ => !(symbol.name.text.starts_with('_') && project.files.modules.contains_key(&symbol.name.span.file)),
    };
    let item = |(index, symbol): (usize, &Symbol)| {
        let is_described = symbol.kind != Kind::Local && index < DESCRIBED;
        CompletionItem {
            label: symbol.name.text.to_string(),
            kind: Some(match symbol.kind {
                Kind::Set => CompletionItemKind::ENUM,
                Kind::Param => CompletionItemKind::CONSTANT,
                Kind::Def => CompletionItemKind::FUNCTION,
                Kind::Var | Kind::Local | Kind::Unknown => CompletionItemKind::VARIABLE,
                Kind::Objective | Kind::Constraint | Kind::Problem | Kind::Table => CompletionItemKind::REFERENCE,
            }),
            detail: is_described.then(|| comments::declaration(sources, symbol).lines().take(1).collect()),
            documentation: is_described
                .then(|| comments::comment(sources, symbol))
                .flatten()
                .map(Documentation::String),
            ..CompletionItem::default()
        }
    };
    project.names.symbols.iter().filter(is_known).enumerate().map(item).collect()
}
