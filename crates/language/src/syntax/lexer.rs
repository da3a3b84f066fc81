//! The tokens of models and scripts, comments included, for recovery from errors, highlighting and formatting.

use std::ops::Range;

use logos::{Lexer, Logos};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t-\r\u{a0}\u{2000}-\u{200b}\u{202f}\u{3000}]+")]
pub enum TokenKind {
    #[token("#", line_comment)]
    #[token("/*", block_comment)]
    Comment,
    #[token("s.t.")]
    #[regex(r"\$?[A-Za-z_]", word)]
    #[regex(r"[^\x00-\x7f]", word, priority = 0)]
    Word,
    #[regex(r"\.?[0-9]", number)]
    Number,
    #[regex(r#"["']"#, string)]
    String,
    #[regex(r"[-+*/^&<>=!~.,:;()\[\]{}]|\*\*|\.\.|&&|\|\||<=|>=|==|<>|!=|:=|<<|>>|==>|<==|<==>")]
    Symbol,
    /// A stray character, or a string or a comment that is never closed.
    Invalid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.end()
    }
}

/// The tokens of `text` from the offset `from` on.
pub fn tokens(text: &str, from: usize) -> impl Iterator<Item = Token<'_>> {
    let mut lexer = TokenKind::lexer(text);
    lexer.bump(from);
    std::iter::from_fn(move || {
        let kind = lexer.next()?.unwrap_or(TokenKind::Invalid);
        Some(Token { kind, text: lexer.slice(), start: lexer.span().start })
    })
}

/// The same without comments.
pub fn code(text: &str, from: usize) -> impl Iterator<Item = Token<'_>> {
    tokens(text, from).filter(|token| token.kind != TokenKind::Comment)
}

/// Whether only space comes before `offset` on its line.
pub(super) fn starts_line(text: &str, offset: usize) -> bool {
    text[..offset].chars().rev().take_while(|&character| character != '\n').all(char::is_whitespace)
}

/// What a quoted string stands for: a doubled quote is a quote, and a backslash joins two lines.
pub fn unquote(quoted: &str) -> String {
    let quote = &quoted[..1];
    quoted[1..quoted.len() - 1].replace(&quote.repeat(2), quote).replace("\\\n", "")
}

/// The value of a numeral, which may have Fortran's `D` for an exponent.
pub(super) fn numeral(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| text.replace(['d', 'D'], "e").parse().ok())
}

pub(super) fn line_comment<'a, T: Logos<'a, Source = str>>(lexer: &mut Lexer<'a, T>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find('\n').unwrap_or(rest.len()));
}

pub(super) fn block_comment<'a, T: Logos<'a, Source = str>>(lexer: &mut Lexer<'a, T>) -> bool {
    let close = lexer.remainder().find("*/");
    lexer.bump(close.map_or(lexer.remainder().len(), |at| at + 2));
    close.is_some()
}

pub(super) fn string<'a, T: Logos<'a, Source = str>>(lexer: &mut Lexer<'a, T>) -> bool {
    let quote = lexer.slice().as_bytes()[0];
    let rest = lexer.remainder().as_bytes();
    let mut length = 0;
    let closed = loop {
        match rest[length..] {
            [] | [b'\n', ..] => break false,
            [b'\\', b'\n', ..] => length += 2,
            [first, second, ..] if first == quote && second == quote => length += 2,
            [first, ..] if first == quote => break true,
            _ => length += 1,
        }
    };
    lexer.bump(length + usize::from(closed));
    closed
}

fn word(lexer: &mut Lexer<TokenKind>) -> bool {
    let begins = lexer
        .slice()
        .starts_with(|character: char| matches!(character, '_' | '$') || pest::unicode::XID_START(character));
    if begins {
        let rest = lexer.remainder();
        lexer.bump(rest.find(|character| !pest::unicode::XID_CONTINUE(character)).unwrap_or(rest.len()));
    }
    begins
}

/// Written out because the point of `1..n` belongs to no number, which takes looking ahead.
fn number(lexer: &mut Lexer<TokenKind>) {
    let rest = lexer.remainder().as_bytes();
    let digits = |from: usize| from + rest[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut length = digits(0);
    if !lexer.slice().starts_with('.') && rest[length..].starts_with(b".") && !rest[length..].starts_with(b"..") {
        length = digits(length + 1);
    }
    match rest[length..] {
        [b'e' | b'E' | b'd' | b'D', b'0'..=b'9', ..] => length = digits(length + 1),
        [b'e' | b'E' | b'd' | b'D', b'+' | b'-', b'0'..=b'9', ..] => length = digits(length + 2),
        _ => {}
    }
    lexer.bump(length);
}
