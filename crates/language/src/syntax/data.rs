//! Data sections: their lexer, in which `P-1.a` is one word, and their parser.

use std::sync::Arc;

use logos::{Lexer, Logos};
use rustc_hash::FxHashMap;

use super::ast::{DataKind, DataStmt, DataTable, DataValue, Datum, Name, Record};
use super::errors;
use super::lexer::{self, Token, TokenKind, block_comment, line_comment, string};
use crate::source::{Diagnostic, FileId, Span};

type Result<T> = std::result::Result<T, Diagnostic>;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t-\r\u{a0}\u{2000}-\u{200b}\u{202f}\u{3000}]+")]
enum DataToken {
    #[token("#", line_comment)]
    #[token("/*", block_comment)]
    Comment,
    /// A number or an unquoted string. Typographic dashes and quotes are left out, to be reported.
    #[regex(r"[-+.0-9A-Za-z_\u{a1}-\u{1fff}\u{2070}-\u{2211}\u{2213}-\u{2fff}\u{3001}-\u{10ffff}]+")]
    Bare,
    #[regex(r#"["']"#, string)]
    Quoted,
    #[regex(":?=")]
    Assign,
    #[token(":")]
    Colon,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token("*")]
    Star,
    #[regex(r"[(\[]")]
    Open,
    #[regex(r"[)\]]")]
    Close,
    Invalid,
    End,
}

/// The tokens of the data statements in `text` from the offset `from` on.
pub fn data_tokens(text: &str, from: usize) -> impl Iterator<Item = Token<'_>> {
    let mut lexer = DataToken::lexer(text);
    lexer.bump(from);
    std::iter::from_fn(move || {
        let kind = match lexer.next()? {
            Ok(DataToken::Comment) => TokenKind::Comment,
            Ok(DataToken::Bare) if number(lexer.slice()).is_some() => TokenKind::Number,
            Ok(DataToken::Bare) => TokenKind::Word,
            Ok(DataToken::Quoted) => TokenKind::String,
            Ok(_) => TokenKind::Symbol,
            Err(()) => TokenKind::Invalid,
        };
        Some(Token { kind, text: lexer.slice(), start: lexer.span().start })
    })
}

fn number(word: &str) -> Option<f64> {
    match word.strip_prefix(['+', '-']).unwrap_or(word) {
        "Infinity" => Some(if word.starts_with('-') { f64::NEG_INFINITY } else { f64::INFINITY }),
        digits if digits.starts_with(|first: char| first.is_ascii_digit() || first == '.') => lexer::numeral(word),
        _ => None,
    }
}

pub struct DataParser<'a> {
    file: FileId,
    lexer: Lexer<'a, DataToken>,
    /// The token that the lexer is on.
    token: DataToken,
    /// The token before it.
    previous: Span,
    /// A table's labels end with `:=`, so one that is spelled `param` would look like a new statement.
    in_header: bool,
    texts: FxHashMap<&'a str, Arc<str>>,
}

impl<'a> DataParser<'a> {
    pub fn new(file: FileId, text: &'a str) -> Self {
        let (lexer, previous) = (DataToken::lexer(text), Span::new(file, 0..0));
        Self { file, lexer, token: DataToken::End, previous, in_header: false, texts: FxHashMap::default() }
    }

    /// Parses the `set`, `param` or `var` statement at `start`, and says where parsing should go on.
    pub fn statement(&mut self, start: usize) -> (Result<DataStmt>, usize) {
        self.lexer = DataToken::lexer(self.lexer.source());
        self.lexer.bump(start);
        self.advance();
        let is_set = self.lexer.slice() == "set";
        self.advance();
        let kind = if is_set { self.set() } else { self.param() }.and_then(|kind| self.semicolon().map(|()| kind));
        while !matches!(self.token, DataToken::Semicolon | DataToken::End) && !self.at_next_statement() {
            self.advance();
        }
        let end = if self.token == DataToken::Semicolon { self.lexer.span().end } else { self.previous.end as usize };
        (kind.map(|kind| DataStmt { kind, span: Span::new(self.file, start..end) }), end)
    }

    /// Parses the whole text as records.
    pub fn bare_records(mut self) -> Result<Vec<Record>> {
        self.advance();
        let records = self.records(true)?;
        if self.token == DataToken::End { Ok(records) } else { Err(self.expected("a value")) }
    }

    fn advance(&mut self) {
        self.previous = self.span();
        self.token = loop {
            match self.lexer.next() {
                Some(Ok(DataToken::Comment)) => {}
                Some(token) => break token.unwrap_or(DataToken::Invalid),
                None => break DataToken::End,
            }
        };
    }

    fn eat(&mut self, token: DataToken) -> bool {
        let found = self.token == token;
        if found {
            self.advance();
        }
        found
    }

    fn span(&self) -> Span {
        Span::new(self.file, self.lexer.span())
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let found = self.lexer.slice();
        match self.token {
            DataToken::End => Diagnostic::error(format!("expected {wanted}, but the text ends")).at(self.previous),
            DataToken::Invalid if matches!(found, "{" | "}") => Diagnostic::error("a data section has no braces")
                .at(self.span())
                .hint("list the values plainly, as in `set S := a b c;`; declarations belong before `data;`"),
            DataToken::Invalid if found.len() == 1 && !found.starts_with(['"', '\'']) => {
                Diagnostic::error(format!("`{}` has no meaning in a data section", found.escape_debug()))
                    .at(self.span())
                    .hint("data are plain numbers and words, not expressions; put other text in quotes")
            }
            DataToken::Invalid => errors::invalid_token(found, self.span()),
            _ => Diagnostic::error(format!("expected {wanted}, found `{found}`")).at(self.span()),
        }
    }

    fn semicolon(&self) -> Result<()> {
        match self.token {
            DataToken::Semicolon => Ok(()),
            _ if self.token == DataToken::End || self.at_next_statement() => {
                Err(Diagnostic::error("missing semicolon").label(self.previous, "add `;` after this"))
            }
            _ => Err(self.expected("a value or `;`")),
        }
    }

    /// Whether the token is the keyword of another data statement, rather than a value of that spelling.
    fn at_next_statement(&self) -> bool {
        matches!(self.lexer.slice(), "set" | "param" | "var") && {
            let text = self.lexer.source();
            let mut next = data_tokens(text, self.lexer.span().end).take(2);
            lexer::starts_line(text, self.lexer.span().start)
                && next.any(|token| matches!(token.text, ":=" | ":" | "[" | "default"))
        }
    }

    /// Whether the token is `include` before a file's name, rather than a value of that spelling.
    fn at_include(&self) -> bool {
        let next = || data_tokens(self.lexer.source(), self.lexer.span().end).next();
        self.lexer.slice() == "include"
            && next().is_some_and(|it| it.kind != TokenKind::Number && it.text.contains('.') && it.text != ".")
    }

    fn intern(&mut self, text: &'a str) -> Arc<str> {
        self.texts.entry(text).or_insert_with(|| text.into()).clone()
    }

    fn name(&mut self) -> Result<Name> {
        let text = self.lexer.slice();
        if self.token != DataToken::Bare || !text.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            return Err(self.expected("a name"));
        }
        let name = Name { text: self.intern(text), span: self.span() };
        self.advance();
        Ok(name)
    }

    fn datum(&mut self) -> Option<Datum> {
        let text = self.lexer.slice();
        let value = match self.token {
            DataToken::Bare if text == "." => DataValue::Missing,
            DataToken::Bare => match number(text) {
                Some(number) => DataValue::Number(number),
                None if !self.in_header && self.at_next_statement() => return None,
                None => DataValue::Text(self.intern(text)),
            },
            DataToken::Quoted => match &text[1..text.len() - 1] {
                inner if inner.contains(['"', '\'', '\n']) => DataValue::Text(lexer::unquote(text).into()),
                inner => DataValue::Text(self.intern(inner)),
            },
            _ => return None,
        };
        self.advance();
        Some(Datum { value, span: self.previous })
    }

    fn values(&mut self) -> Vec<Datum> {
        let mut values = Vec::new();
        loop {
            match self.datum() {
                Some(datum) => values.push(datum),
                None if self.eat(DataToken::Comma) => {}
                None => return values,
            }
        }
    }

    fn set(&mut self) -> Result<DataKind> {
        let name = self.name()?;
        let mut subscripts = Vec::new();
        if self.lexer.slice() == "[" {
            self.advance();
            subscripts = self.values();
            if !self.eat(DataToken::Close) {
                return Err(self.expected("a subscript or `]`"));
            }
        }
        Ok(DataKind::Set { name, subscripts, records: self.records(true)? })
    }

    fn param(&mut self) -> Result<DataKind> {
        let mut default = self.default()?;
        if !self.eat(DataToken::Colon) {
            let name = self.name()?;
            default = self.default()?.or(default);
            return Ok(DataKind::Param { name, default, records: self.records(true)? });
        }
        let mut names = vec![self.name()?];
        let set = if self.eat(DataToken::Colon) { names.pop() } else { None };
        while !self.eat(DataToken::Assign) {
            if !self.eat(DataToken::Comma) {
                names.push(self.name().map_err(|_| self.expected("a parameter's name or `:=`"))?);
            }
        }
        Ok(DataKind::Columns { set, names, default, records: self.records(false)? })
    }

    fn default(&mut self) -> Result<Option<Datum>> {
        if self.lexer.slice() != "default" {
            return Ok(None);
        }
        self.advance();
        self.datum().map(Some).ok_or_else(|| self.expected("the default value"))
    }

    fn records(&mut self, tables_allowed: bool) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        let mut transposed = false;
        loop {
            let token = self.token;
            match token {
                DataToken::Bare if self.at_include() => {
                    return Err(Diagnostic::error("AMPL's `include` inside a data statement is not supported")
                        .at(self.span())
                        .hint("put the whole statement in that file, and read it with `data FILE;`"));
                }
                DataToken::Assign | DataToken::Comma => self.advance(),
                DataToken::Colon if tables_allowed => records.push(self.table(transposed)?),
                DataToken::Open if tables_allowed && self.eat_transpose() => {
                    transposed = true;
                    records.push(self.table(transposed)?);
                }
                DataToken::Open => {
                    transposed = false;
                    records.push(self.slice()?);
                }
                _ => match self.values() {
                    values if values.is_empty() => return Ok(records),
                    values => records.push(Record::Values(values)),
                },
            }
        }
    }

    fn eat_transpose(&mut self) -> bool {
        let mut ahead = self.lexer.clone();
        // AMPL also takes `[tr]`, which is a slice unless a table follows.
        let is_round = self.lexer.slice() == "(";
        let found =
            ["tr", if is_round { ")" } else { "]" }].iter().all(|it| ahead.next().is_some() && ahead.slice() == *it);
        let rest = ahead.remainder().trim_start();
        let found = found && (is_round || rest.starts_with(':') && !rest.starts_with(":="));
        if found {
            self.lexer = ahead;
            self.advance();
        }
        found
    }

    fn slice(&mut self) -> Result<Record> {
        let (open, close) = (self.span(), if self.lexer.slice() == "(" { ")" } else { "]" });
        self.advance();
        let mut entries = Vec::new();
        while self.lexer.slice() != close || entries.is_empty() {
            if let Some(datum) = self.datum() {
                entries.push(Some(datum));
            } else if self.eat(DataToken::Star) {
                entries.push(None);
            } else if !self.eat(DataToken::Comma) {
                let wanted = if entries.is_empty() { "a value or `*`".into() } else { format!("a value or `{close}`") };
                return Err(self.expected(&wanted).label(open, "opened here"));
            }
        }
        self.advance();
        Ok(Record::Slice(entries, open.to(self.previous)))
    }

    fn table(&mut self, transposed: bool) -> Result<Record> {
        let start = self.span();
        self.eat(DataToken::Colon);
        self.in_header = true;
        let mut headers = vec![self.values()];
        while self.eat(DataToken::Colon) {
            headers.push(self.values());
        }
        self.in_header = false;
        if headers.iter().any(Vec::is_empty) {
            return Err(self.expected("the labels of the columns"));
        }
        if !self.eat(DataToken::Assign) {
            return Err(self.expected("`:=` after the labels of the columns").label(start, "the table begins here"));
        }
        let span = start.to(self.previous);
        if headers.iter().any(|line| line.len() != headers[0].len()) {
            return Err(Diagnostic::error("the lines of this table's header differ in length").at(span));
        }
        Ok(Record::Table(DataTable { transposed, headers, cells: self.values(), span }))
    }
}
