//! The tokens of an LP file.

use logos::Logos;

use crate::source::{Diagnostic, FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    AtMost,
    AtLeast,
    Equal,
}

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"\s+")]
#[logos(skip(r"\\[^\n]*", allow_greedy = true))]
pub enum Kind {
    #[regex(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?", |lexer| lexer.slice().parse().ok())]
    Number(f64),
    /// Brackets are no part of the format's names, but Gurobi writes subscripts in them.
    #[regex(r"[^\s0-9./\\+*^<>=:\[\]-]([^\s\\+*^<>=:\[\]-]|\[[^\s\[\]*^]*\])*")]
    Name,
    #[regex("<=?|=<", |_| Relation::AtMost)]
    #[regex(">=?|=>", |_| Relation::AtLeast)]
    #[regex("==?", |_| Relation::Equal)]
    Relation(Relation),
    #[token("+", |_| 1.0)]
    #[token("-", |_| -1.0)]
    Sign(f64),
    #[token("->")]
    Implies,
    #[token("*")]
    Times,
    #[token("/")]
    Slash,
    #[token("^")]
    Caret,
    #[token(":")]
    Colon,
    #[token("[")]
    Open,
    #[token("]")]
    Close,
    EndOfFile,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
    pub starts_line: bool,
}

impl Token<'_> {
    /// Whether it is one of these words, in any case.
    pub fn is(&self, words: &[&str]) -> bool {
        self.kind == Kind::Name && words.iter().any(|word| word.eq_ignore_ascii_case(self.text))
    }
}

/// The last token is the end of the file.
pub fn tokens(file: FileId, text: &str) -> Result<Vec<Token<'_>>, Diagnostic> {
    let mut tokens = Vec::new();
    let mut end = 0;
    for (kind, range) in Kind::lexer(text).spanned() {
        let span = Span::new(file, range.clone());
        let kind = kind.map_err(|()| Diagnostic::error("an LP file has no place for this character").at(span))?;
        let starts_line = end == 0 || text[end..range.start].contains('\n');
        end = range.end;
        tokens.push(Token { kind, text: &text[range], span, starts_line });
    }
    tokens.push(Token { kind: Kind::EndOfFile, text: "", span: Span::new(file, end..end), starts_line: true });
    Ok(tokens)
}
