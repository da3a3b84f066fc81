//! Walks a file statement by statement: blocks, data sections, and finding a foothold after an error.

use rustc_hash::FxHashSet;

use super::ast::{Command, Expr, LoopTest, Name, Stmt, StmtKind};
use super::data::DataParser;
use super::errors::{self, Fault};
use super::lexer::{self, Token, TokenKind};
use super::lower::{Head, Lowering};
use super::tree::{Node, Rule, Tree};
use super::{MAX_NESTING, Parsed, STACK_BYTES, words};
use crate::source::{Diagnostic, FileId, Span};

/// After this many errors the file is hardly a model, and more would not help.
const MAX_ERRORS: usize = 50;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Model,
    Data,
    /// After a command in a model's data section: new declarations and more data may both follow.
    Mixed,
}

pub struct Parser<'a> {
    file: FileId,
    text: &'a str,
    offset: usize,
    mode: Mode,
    is_data_file: bool,
    /// How many `for`, `repeat` and `if` enclose the offset.
    depth: usize,
    ended: bool,
    tree: Tree,
    lowering: Lowering<'a>,
    data: DataParser<'a>,
    /// The names declared in `statements[..seen]`, gathered only when a mixed section asks.
    declared: (FxHashSet<std::sync::Arc<str>>, usize),
    errors: Vec<Diagnostic>,
}

impl<'a> Parser<'a> {
    pub fn new(file: FileId, text: &'a str, mode: Mode) -> Self {
        Self {
            file,
            text,
            offset: 0,
            mode,
            is_data_file: mode == Mode::Data,
            depth: 0,
            ended: false,
            tree: Tree::default(),
            lowering: Lowering::new(file, text),
            data: DataParser::new(file, text),
            declared: Default::default(),
            errors: Vec::new(),
        }
    }

    pub fn run(mut self) -> Parsed {
        let mut statements = Vec::new();
        stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
            while let Some(token) = self.peek() {
                if self.starts_data(token, &statements) {
                    statements.push(self.data_section(token.start));
                } else if token.text == "}" {
                    self.errors.push(Diagnostic::error("this `}` closes nothing").at(self.span(token)));
                    self.offset = token.end();
                } else {
                    if self.mode == Mode::Data && !self.is_data_file {
                        self.mode = Mode::Mixed;
                    }
                    statements.extend(self.statement(token));
                }
            }
        });
        Parsed { statements, errors: self.errors }
    }

    pub fn expression(mut self) -> Result<Expr, Diagnostic> {
        let start = Token { kind: TokenKind::Invalid, text: "", start: 0 };
        let expression = stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
            self.read(Rule::lone_expr, start, |lowering, node| lowering.expr(node.children().required()))
        });
        expression.ok_or_else(|| self.errors.swap_remove(0))
    }

    fn peek(&self) -> Option<Token<'a>> {
        if self.ended || self.errors.len() >= MAX_ERRORS { None } else { lexer::code(self.text, self.offset).next() }
    }

    fn eat(&mut self, text: &str) -> bool {
        self.peek().filter(|token| token.text == text).map(|token| self.offset = token.end()).is_some()
    }

    fn span(&self, token: Token) -> Span {
        Span::new(self.file, token.range())
    }

    fn starts_data(&mut self, token: Token, statements: &[Stmt]) -> bool {
        if self.mode == Mode::Model || !matches!(token.text, "set" | "param" | "var") {
            return false;
        }
        self.mode == Mode::Data || {
            let (names, seen) = &mut self.declared;
            names.extend(statements[*seen..].iter().filter_map(|statement| match &statement.kind {
                StmtKind::Declaration(declaration) => Some(declaration.name.text.clone()),
                _ => None,
            }));
            *seen = statements.len();
            let next = lexer::code(self.text, token.end()).next();
            next.is_some_and(|next| matches!(next.text, ":" | "default") || names.contains(next.text))
        }
    }

    fn data_section(&mut self, start: usize) -> Stmt {
        self.mode = Mode::Data;
        let mut statements = Vec::new();
        while let Some(token) = self.peek().filter(|token| matches!(token.text, "set" | "param" | "var")) {
            let (statement, end) = self.data.statement(token.start);
            self.offset = end;
            match statement {
                Ok(statement) => statements.push(statement),
                Err(error) => self.errors.push(error),
            }
        }
        Stmt { kind: StmtKind::Data(statements), span: Span::new(self.file, start..self.offset) }
    }

    /// Parses the statement that begins with `first`. Some, such as `;` and `data;`, leave nothing in the tree.
    fn statement(&mut self, first: Token<'a>) -> Option<Stmt> {
        if first.text == ";" {
            self.offset = first.end();
            return None;
        }
        let command = match self.read(Rule::statement, first, Lowering::statement) {
            None => return Some(self.invalid(first)),
            Some(Head::Whole(kind)) => return Some(self.finish(first, kind)),
            Some(Head::Switch(mode)) => {
                self.mode = mode;
                return None;
            }
            Some(Head::End) => {
                self.ended = true;
                return None;
            }
            Some(Head::For(label, indexing)) => Command::For { label, indexing, body: self.body(first) },
            Some(Head::Repeat(label, before)) => {
                let body = self.body(first);
                Command::Repeat { label, before, body, after: self.closing_test() }
            }
            Some(Head::If(condition)) => {
                let then = self.body(first);
                let otherwise = if self.eat("else") { self.body(first) } else { Vec::new() };
                Command::If { condition, then, otherwise }
            }
        };
        Some(self.finish(first, StmtKind::Command(Box::new(command))))
    }

    fn finish(&self, first: Token, kind: StmtKind) -> Stmt {
        Stmt { kind, span: Span::new(self.file, first.start..self.offset.max(first.end())) }
    }

    /// Matches `rule` and lowers it; or reports the first error in it and moves past that.
    fn read<T>(
        &mut self,
        rule: Rule,
        first: Token,
        lower: fn(&mut Lowering<'a>, Node) -> Result<T, Diagnostic>,
    ) -> Option<T> {
        let (error, resume) = match self.tree.parse(rule, self.text, first.start) {
            None => (errors::too_deep(self.span(first)), first.end()),
            Some(node) => match errors::first_fault(self.file, self.text, node) {
                Some(Fault { diagnostic, offset: Some(offset) }) => (diagnostic, offset),
                semicolon => {
                    let usable = if semicolon.is_some() { node.without_last() } else { node };
                    self.errors.extend(semicolon.map(|fault| fault.diagnostic));
                    match lower(&mut self.lowering, usable) {
                        Ok(lowered) => {
                            self.offset = node.end as usize;
                            return Some(lowered);
                        }
                        Err(error) => (error, first.end()),
                    }
                }
            },
        };
        self.errors.push(error);
        self.recover(first, resume);
        None
    }

    /// One statement, or statements in braces.
    fn body(&mut self, owner: Token) -> Vec<Stmt> {
        if self.depth == MAX_NESTING {
            self.errors.push(errors::too_deep(self.span(owner)));
            self.ended = true;
        }
        self.depth += 1;
        let body = match self.peek() {
            Some(open) if open.text == "{" => self.block(open),
            Some(first) if first.text != "}" => self.statement(first).into_iter().collect(),
            _ => {
                let message = format!("this `{}` has no statement to run", owner.text);
                self.report_unless_ended(Diagnostic::error(message).at(self.span(owner)));
                Vec::new()
            }
        };
        self.depth -= 1;
        body
    }

    fn block(&mut self, open: Token) -> Vec<Stmt> {
        self.offset = open.end();
        let mut statements = Vec::new();
        while !self.eat("}") {
            let Some(first) = self.peek() else {
                self.report_unless_ended(Diagnostic::error("this `{` is never closed").at(self.span(open)));
                break;
            };
            if first.text == "end" {
                self.errors.push(Diagnostic::error("this `{` is not closed before `end`").at(self.span(open)));
                self.ended = true;
            } else {
                statements.extend(self.statement(first));
            }
        }
        statements
    }

    fn report_unless_ended(&mut self, error: Diagnostic) {
        if !self.ended && self.errors.len() < MAX_ERRORS {
            self.errors.push(error);
        }
    }

    fn closing_test(&mut self) -> Option<LoopTest> {
        let first = self.peek().filter(|token| matches!(token.text, "while" | "until"))?;
        self.read(Rule::repeat_tail, first, |lowering, node| lowering.loop_test(node.children().required()))
    }

    /// Moves to the end of the faulty statement that begins with `first`, at `fault` or beyond.
    fn recover(&mut self, first: Token, fault: usize) {
        let (mut braces, mut in_slopes) = (0, false);
        self.offset = first.end();
        while let Some(token) = self.peek() {
            let beyond = token.start >= fault;
            match token.text {
                "{" if beyond && self.opens_block(token) => {
                    self.body(first);
                    break;
                }
                "{" => braces += 1,
                "}" if braces == 0 && beyond && self.depth > 0 => return,
                "}" => braces -= 1,
                "<<" | ">>" => in_slopes = token.text == "<<",
                ";" if beyond && !std::mem::take(&mut in_slopes) => {
                    self.offset = token.end();
                    break;
                }
                _ if beyond && errors::begins_statement(self.text, token) => return,
                _ => {}
            }
            self.offset = token.end();
        }
        match first.text {
            "if" if self.eat("else") => drop(self.body(first)),
            "repeat" => drop(self.closing_test()),
            _ => {}
        }
    }

    fn opens_block(&self, brace: Token) -> bool {
        let mut next = lexer::code(self.text, brace.end());
        next.next().is_some_and(|word| words::STATEMENTS.contains(&word.text))
            && next.next().is_some_and(|after| !matches!(after.text, "in" | "," | "}"))
    }

    fn invalid(&self, first: Token<'a>) -> Stmt {
        let mut rest = lexer::code(self.text, first.end()).filter(|token| token.text != "to");
        let keyword =
            if words::STATEMENTS.contains(&first.text) { Some(first.text) } else { errors::meant(first.text) };
        let name = match keyword {
            Some("set" | "param" | "var" | "arc" | "def") => rest.next(),
            Some("minimize" | "maximize" | "subject" | "subj" | "s.t." | "node") => rest.next(),
            Some(_) => None,
            None => Some(first),
        };
        let name = name.filter(|name| name.kind == TokenKind::Word);
        let declares = name.map(|name| Name { text: name.text.into(), span: self.span(name) });
        self.finish(first, StmtKind::Invalid { declares })
    }
}
