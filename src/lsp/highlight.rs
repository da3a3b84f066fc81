//! Semantic tokens: the lexer's classes, and for a name what it is declared as.

use lsp_types::{SemanticToken, SemanticTokenModifier, SemanticTokenType, SemanticTokensLegend};
use rustc_hash::FxHashMap;

use super::names::{Kind, Role};
use super::places::utf16_length;
use super::project::Project;
use crate::interp;
use crate::source::FileId;
use crate::syntax::ast::StmtKind;
use crate::syntax::lexer::{self, Token, TokenKind};
use crate::syntax::{data_tokens, words};

/// In the order of the legend.
#[derive(Clone, Copy)]
enum Class {
    Comment,
    String,
    Number,
    Keyword,
    Function,
    Set,
    Variable,
    Row,
    Local,
    Module,
}

const DECLARATION: u32 = 1;
const READONLY: u32 = 2;
const BUILT_IN: u32 = 4;

pub fn legend() -> SemanticTokensLegend {
    use SemanticTokenModifier as Modifier;
    use SemanticTokenType as Type;
    SemanticTokensLegend {
        token_types: vec![
            Type::COMMENT,
            Type::STRING,
            Type::NUMBER,
            Type::KEYWORD,
            Type::FUNCTION,
            Type::TYPE,
            Type::VARIABLE,
            Type::PROPERTY,
            Type::PARAMETER,
            Type::NAMESPACE,
        ],
        token_modifiers: vec![Modifier::DECLARATION, Modifier::READONLY, Modifier::DEFAULT_LIBRARY],
    }
}

pub fn tokens(project: &Project, file: FileId) -> Vec<SemanticToken> {
    let text = project.files.sources.text(file);
    let named = named(project, file);
    let mut encoder = Encoder { text, offset: 0, tokens: Vec::new() };
    let mut add = |token: Token, is_data: bool| {
        let is_keyword = || words::keywords().any(|word| word == token.text);
        let class = match token.kind {
            TokenKind::Comment => Some((Class::Comment, 0)),
            TokenKind::String => Some((Class::String, 0)),
            TokenKind::Number => Some((Class::Number, 0)),
            TokenKind::Symbol | TokenKind::Invalid => None,
            TokenKind::Word => named.get(&(token.start as u32)).copied().or_else(|| match token.text {
                "set" | "param" | "var" | "default" | "tr" if is_data => Some((Class::Keyword, 0)),
                _ if is_data => Some((Class::String, 0)),
                _ => is_keyword().then_some((Class::Keyword, 0)),
            }),
        };
        class.into_iter().for_each(|(class, modifiers)| encoder.add(token, class, modifiers));
    };
    let mut offset = 0;
    for section in project.files.parsed[&file].statements.iter().filter(|it| matches!(it.kind, StmtKind::Data(_))) {
        let range = section.span.range();
        lexer::tokens(text, offset).take_while(|it| it.end() <= range.start).for_each(|token| add(token, false));
        data_tokens(text, range.start).take_while(|it| it.end() <= range.end).for_each(|token| add(token, true));
        offset = range.end;
    }
    lexer::tokens(text, offset).for_each(|token| add(token, false));
    encoder.tokens
}

/// The class and the modifiers of each name, by its offset.
fn named(project: &Project, file: FileId) -> FxHashMap<u32, (Class, u32)> {
    let names = &project.names;
    let declared = names.occurrences.iter().map(|occurrence| {
        let symbol = names.symbol(occurrence.symbol);
        let (class, modifiers) = match symbol.kind {
            Kind::Set => (Class::Set, 0),
            Kind::Param => (Class::Variable, READONLY),
            Kind::Var | Kind::Unknown => (Class::Variable, 0),
            Kind::Objective | Kind::Constraint | Kind::Problem | Kind::Table => (Class::Row, 0),
            Kind::Def if project.files.modules.contains_key(&symbol.name.span.file) => (Class::Function, BUILT_IN),
            Kind::Def => (Class::Function, 0),
            Kind::Local => (Class::Local, 0),
        };
        (occurrence.span, (class, modifiers | if occurrence.role == Role::Declaration { DECLARATION } else { 0 }))
    });
    let calls = names.free.iter().filter(|name| interp::builtin_names().any(|known| *known == *name.text));
    let modules = names.links.iter().filter(|(_, target)| project.files.modules.contains_key(target));
    declared
        .chain(calls.map(|name| (name.span, (Class::Function, BUILT_IN))))
        .chain(modules.map(|&(span, _)| (span, (Class::Module, BUILT_IN))))
        .filter_map(|(span, class)| (span.file == file).then_some((span.start, class)))
        .collect()
}

/// Writes each token's place relative to the last one's.
struct Encoder<'a> {
    text: &'a str,
    /// Where the last token starts.
    offset: usize,
    tokens: Vec<SemanticToken>,
}

impl Encoder<'_> {
    /// Not every editor takes a token of several lines.
    fn add(&mut self, token: Token, class: Class, modifiers: u32) {
        let mut start = token.start;
        for line in token.text.split('\n') {
            if !line.is_empty() {
                let gap = &self.text[self.offset..start];
                self.tokens.push(SemanticToken {
                    delta_line: gap.matches('\n').count() as u32,
                    delta_start: utf16_length(gap.rsplit('\n').next().unwrap_or(gap)),
                    length: utf16_length(line),
                    token_type: class as u32,
                    token_modifiers_bitset: modifiers,
                });
                self.offset = start;
            }
            start += line.len() + 1;
        }
    }
}
