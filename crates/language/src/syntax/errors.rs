//! Syntax errors in the modeller's words.

use super::lexer::{self, Token, TokenKind};
use super::tree::{Entry, Node, Rule};
use super::{MAX_NESTING, words};
use crate::source::{Diagnostic, FileId, Span, closest};

pub struct Fault {
    pub diagnostic: Diagnostic,
    /// From where to look for the next statement; `None` if this one lacks only its semicolon, and can be used.
    pub offset: Option<usize>,
}

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(format!("this is nested more than {MAX_NESTING} levels deep"))
        .at(span)
        .hint("give some inner parts names of their own")
}

/// The first place at which the grammar found something missing, or a reserved word used as a name.
pub fn first_fault(file: FileId, text: &str, statement: Node) -> Option<Fault> {
    let entries = statement.entries();
    let is_reserved = |entry: &Entry| words::is_reserved(&text[entry.start as usize..entry.end as usize]);
    let index = entries.iter().position(|entry| match entry.rule {
        Rule::name => is_reserved(entry),
        rule => entry.start == entry.end && wanted(rule).is_some(),
    })?;
    let offset = entries[index].start as usize;
    let before: Vec<_> = lexer::code(text, statement.start as usize).take_while(|token| token.start < offset).collect();
    let site = Site { file, text, rule: entries[index].rule, before, found: lexer::code(text, offset).next() };
    let fault = site.unfinished().or_else(|| site.unterminated());
    Some(fault.unwrap_or_else(|| Fault { diagnostic: site.explain(), offset: Some(offset) }))
}

fn wanted(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::missing_statement => "a statement",
        Rule::missing_semicolon => "`;`",
        Rule::missing_end => "an operator",
        Rule::missing_operand => "an expression",
        Rule::missing_name => "a name",
        Rule::missing_colon => "`:`",
        Rule::missing_comma => "`,`",
        Rule::missing_paren => "`)`",
        Rule::missing_bracket => "`]`",
        Rule::missing_brace => "`}`",
        Rule::missing_angle => "`>`",
        Rule::missing_angles => "`>>`",
        Rule::missing_slopes => "`;` and the slopes",
        Rule::missing_to => "`to`",
        Rule::missing_then => "`then`",
        Rule::missing_equals => "`=`",
        Rule::missing_assign => "`:=`",
        Rule::missing_parameters => "parameters in parentheses",
        Rule::missing_indexing => "an indexing such as `{i in I}`",
        Rule::missing_block => "statements in braces",
        Rule::missing_path => "a file's name",
        _ => return None,
    })
}

/// Whether `token` looks like the first word of a statement, on a line of its own.
pub fn begins_statement(text: &str, token: Token) -> bool {
    token.kind == TokenKind::Word
        && token.text != "if"
        && words::STATEMENTS.contains(&token.text)
        && lexer::starts_line(text, token.start)
        && lexer::code(text, token.end()).next().is_none_or(|next| match next.kind {
            TokenKind::Symbol => matches!(next.text, "{" | ";" | ":"),
            _ => !words::OPERATORS.contains(&next.text),
        })
}

/// The statement's keyword of which `word` may be a misspelling.
pub fn meant(word: &str) -> Option<&'static str> {
    match word.to_lowercase().as_str() {
        "min" => Some("minimize"),
        "max" => Some("maximize"),
        "st" | "constraint" | "con" => Some("s.t."),
        "variable" | "variables" => Some("var"),
        "parameter" | "parameters" => Some("param"),
        _ => closest(word, words::STATEMENTS.iter().copied()),
    }
}

/// What is wrong with a token that the lexer refused.
pub fn invalid_token(token: &str, span: Span) -> Diagnostic {
    let opening = Span { end: span.start + 1, ..span };
    match token.chars().next().unwrap_or_default() {
        '"' | '\'' => Diagnostic::error("this string is not closed on its line").at(opening),
        '/' if token.starts_with("/*") => Diagnostic::error("this comment is never closed").at(opening),
        character => {
            let error = Diagnostic::error(format!("`{}` has no meaning here", character.escape_debug())).at(span);
            match character {
                '“' | '”' | '„' | '‘' | '’' | '`' => error.hint("put strings in straight quotes: \"…\""),
                '−' | '–' | '—' => error.hint("write a minus sign as `-`"),
                '≤' => error.hint("write `<=`"),
                '≥' => error.hint("write `>=`"),
                '≠' => error.hint("write `<>`"),
                '×' | '·' | '∗' => error.hint("write `*`"),
                '%' => error.hint("the remainder is `a mod b`, and a comment starts with `#`"),
                '|' => error.hint("write `abs(x)`, `a or b`, or `{i in I: condition}`"),
                _ => error,
            }
        }
    }
}

/// The advice for an AMPL statement that optlang lacks.
fn unsupported_statement(word: &str) -> Option<&'static str> {
    Some(match word {
        "shell" => "a model cannot run other programs",
        "suffix" => "keep such values in a `param`",
        "read" => "read data with `table … IN` or `data FILE;`",
        "write" => "`optlang export` writes a problem to a file",
        "solexpand" | "show" | "xref" => "`expand` and `optlang explain` show a model",
        "_display" | "csvdisplay" => "use `display`, `printf` or `table … OUT`",
        "delete" | "purge" | "redeclare" => "`drop` sets a constraint aside, and `reset;` forgets the model",
        "load" | "unload" | "reload" | "call" => "define functions with `def`",
        "environ" => "set options with `option`",
        "solution" | "cd" | "remove" => "leave this statement out",
        _ => return None,
    })
}

/// The place of an error, with the statement's tokens up to it.
struct Site<'a> {
    file: FileId,
    text: &'a str,
    rule: Rule,
    before: Vec<Token<'a>>,
    found: Option<Token<'a>>,
}

impl Site<'_> {
    fn span(&self, token: Token) -> Span {
        Span::new(self.file, token.range())
    }

    /// A statement that breaks off, so that the next one's keyword was taken for a name in it.
    fn unfinished(&self) -> Option<Fault> {
        let [.., last, keyword] = self.before[..] else { return None };
        let takes_operand = last.kind == TokenKind::Symbol && !matches!(last.text, ")" | "]");
        (begins_statement(self.text, keyword) && (takes_operand || self.before.len() == 2)).then(|| Fault {
            diagnostic: Diagnostic::error("this statement is not finished")
                .label(self.span(last), "something must follow this"),
            offset: Some(keyword.start),
        })
    }

    fn unterminated(&self) -> Option<Fault> {
        let last = *self.before.last().filter(|_| self.rule == Rule::missing_semicolon)?;
        (self.next_statement_follows() && self.refusal().is_none()).then(|| Fault {
            diagnostic: Diagnostic::error("missing semicolon").label(self.span(last), "add `;` after this"),
            offset: None,
        })
    }

    fn explain(&self) -> Diagnostic {
        let wanted = wanted(self.rule).unwrap_or("a name or an expression");
        let previous = self.before.last().copied();
        if let Some(refusal) = self.refusal() {
            return refusal;
        }
        match (self.found, previous) {
            (Some(found), _) if found.kind == TokenKind::Invalid => invalid_token(found.text, self.span(found)),
            (Some(found), None) if self.rule == Rule::missing_statement => self.unknown_statement(found),
            (Some(found), None) => {
                Diagnostic::error(format!("expected {wanted}, found `{}`", found.text)).at(self.span(found))
            }
            (Some(found), Some(last)) => {
                let wanted = if self.rule == Rule::missing_semicolon { self.continuation() } else { wanted };
                let shown: String = found.text.chars().take(40).collect();
                let error = Diagnostic::error(format!("expected {wanted}, found `{shown}`")).at(self.span(found));
                self.advise(self.point_at_opening(error), last, found)
            }
            (None, last) => {
                let error = Diagnostic::error(format!("expected {wanted}, but the text ends"));
                self.point_at_opening(error.at(last.map_or(Span::new(self.file, 0..0), |last| self.span(last))))
            }
        }
    }

    fn refusal(&self) -> Option<Diagnostic> {
        if let (Some(found), [first, .., last]) = (self.found, &self.before[..])
            && (first.text, last.text, found.text) == ("set", ",", "data")
        {
            let error = Diagnostic::error("MathProg's `data` attribute is not supported").at(self.span(found));
            return Some(error.hint("compute the set, as in `:= setof {(i, j) in E} j`"));
        }
        // `shell "ls";` begins like a constraint with an alias.
        let heading = self.before.first().copied().filter(|_| self.rule == Rule::missing_colon);
        let token = heading.or(self.found.filter(|token| self.before.is_empty() || token.text == "suffix"))?;
        let advice = unsupported_statement(token.text)?;
        Some(Diagnostic::error(format!("AMPL's `{}` is not supported", token.text)).at(self.span(token)).hint(advice))
    }

    fn unknown_statement(&self, found: Token) -> Diagnostic {
        let error = Diagnostic::error(format!("a statement cannot begin with `{}`", found.text)).at(self.span(found));
        let next = lexer::code(self.text, found.end()).next().map_or("", |next| next.text);
        let mut line = lexer::code(self.text, found.end()).take(100).take_while(|token| token.text != ";");
        match (found.text, meant(found.text)) {
            ("/", _) if next == "/" => error.hint("a comment starts with `#`"),
            ("else", _) => error.hint("`else` must come right after the statement or block of an `if`"),
            ("while", _) => error.hint("write `repeat while condition { … }`"),
            (_, Some("s.t.")) => error.hint("did you mean `subject to`?"),
            (_, Some(keyword)) => error.hint(format!("did you mean `{keyword}`?")),
            _ => match line.find(|token| matches!(token.text, ":=" | "<=" | ">=" | "=")).map(|token| token.text) {
                Some(":=") => error.hint("change a value with `let name := value;`"),
                Some(_) => error.hint("a constraint has a name: `subject to name: …;`"),
                None => error,
            },
        }
    }

    fn next_statement_follows(&self) -> bool {
        self.found.is_none_or(|found| {
            let is_named = || lexer::code(self.text, found.end()).next().is_some_and(|it| matches!(it.text, ":" | "{"));
            let is_row = found.kind == TokenKind::Word && lexer::starts_line(self.text, found.start) && is_named();
            words::STATEMENTS.contains(&found.text) || (is_row && !words::ITERATIONS.contains(&found.text))
        })
    }

    fn declares_values(&self) -> bool {
        matches!(self.before[0].text, "set" | "param" | "var" | "arc")
    }

    fn prints(&self) -> bool {
        matches!(self.before[0].text, "display" | "print" | "printf")
    }

    /// What could come where a semicolon was looked for.
    fn continuation(&self) -> &'static str {
        if self.declares_values() { "an attribute or `;`" } else { "an operator or `;`" }
    }

    fn point_at_opening(&self, error: Diagnostic) -> Diagnostic {
        if !matches!(self.rule, Rule::missing_paren | Rule::missing_bracket | Rule::missing_brace) {
            return error;
        }
        let mut depth = 0;
        let opening = self.before.iter().rev().find(|token| {
            depth +=
                i32::from(matches!(token.text, ")" | "]" | "}")) - i32::from(matches!(token.text, "(" | "[" | "{"));
            depth < 0
        });
        opening.into_iter().fold(error, |error, &token| error.label(self.span(token), "opened here"))
    }

    fn advise(&self, error: Diagnostic, last: Token, found: Token) -> Diagnostic {
        let is_value = |token: Token| matches!(token.kind, TokenKind::Word | TokenKind::Number);
        let first = self.before[0].text;
        let after_value = matches!(self.rule, Rule::missing_semicolon | Rule::missing_paren);
        let keywords = || words::ATTRIBUTES.iter().chain(words::OPERATORS).copied();
        let misspelt = closest(found.text, keywords()).filter(|_| found.kind == TokenKind::Word && after_value);
        match (self.rule, last.text, found.text) {
            (Rule::name, ..) => error.hint(format!("`{}` is a reserved word", found.text)),
            (_, "=", "<" | ">") => error.hint(format!("write `{}=`", found.text)),
            (Rule::missing_semicolon, ..)
                if self.before.iter().rev().nth(1).is_some_and(|it| it.text == ">") && self.prints() =>
            {
                error.hint("here `>` sends the output to a file; put a comparison in parentheses")
            }
            (_, "/", "/") => error.hint("a comment starts with `#`"),
            (_, "]", "[") => error.hint("subscripts share one pair of brackets: `x[i, j]`"),
            (_, _, "[" | "(") if self.before.len() == 2 && self.declares_values() => {
                error.hint(format!("an indexing is in braces: `{first} {} {{i in I}}`", last.text))
            }
            (Rule::missing_semicolon, _, ")" | "]") => error.hint("nothing is open here"),
            (Rule::missing_semicolon, _, ":=") if !self.declares_values() => {
                error.hint("an equation is written with `=`")
            }
            (Rule::missing_colon, ..) if first != "table" => {
                let keyword = if matches!(first, "minimize" | "maximize") { first } else { "subject to" };
                error.hint(format!("a name and a colon come first: `{keyword} name: …;`"))
            }
            _ if misspelt.is_some() => error.suggest(found.text, misspelt),
            (Rule::missing_semicolon, ..) if self.looks_like_data(found) => {
                error.hint("lists and tables of values belong after `data;`; in a model, a set is written `{'a', 'b'}`")
            }
            (Rule::missing_semicolon, ",", _) if self.declares_values() => {
                error.hint(format!("each name has a `{first}` of its own"))
            }
            _ if after_value && (is_value(last) || last.text == ")") && (is_value(found) || found.text == "(") => {
                if self.declares_values() && self.before.len() == 2 {
                    error
                } else {
                    error.hint("a product needs `*`")
                }
            }
            _ => error,
        }
    }

    fn looks_like_data(&self, found: Token) -> bool {
        matches!(self.before[0].text, "set" | "param")
            && (found.text == ":" || (self.before.len() <= 5 && self.before.get(2).is_some_and(|it| it.text == ":=")))
    }
}
