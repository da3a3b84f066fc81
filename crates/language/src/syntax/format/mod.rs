//! The formatter. It changes only the space between tokens, so the syntax tree and the comments stay.

mod atoms;
mod data;
mod layout;
mod page;
#[cfg(test)]
mod tests;

use super::ast::{Command, Stmt, StmtKind};
use super::lexer::{self, Token, TokenKind};
use super::tree::{Rule, Tree};
use super::{Parsed, STACK_BYTES};
use crate::source::Diagnostic;
use atoms::Atom;
use page::{Comment, INDENT, Page};

/// `text` in the one style, given what parsing made of it; or its syntax errors.
pub fn format(text: &str, parsed: &Parsed) -> Result<String, Vec<Diagnostic>> {
    if !parsed.errors.is_empty() {
        return Err(parsed.errors.clone());
    }
    let mut formatter = Formatter { text, offset: 0, tree: Tree::default(), page: Page::default() };
    stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || formatter.statements(&parsed.statements, 0));
    formatter.between(text.len(), 0);
    Ok(formatter.page.finish())
}

struct Formatter<'a> {
    text: &'a str,
    /// Where the last token that was written ends.
    offset: usize,
    tree: Tree,
    page: Page<'a>,
}

impl<'a> Formatter<'a> {
    fn next_code(&self) -> Option<Token<'a>> {
        lexer::code(self.text, self.offset).next()
    }

    fn statements(&mut self, statements: &[Stmt], indent: usize) {
        for statement in statements {
            if let StmtKind::Data(section) = &statement.kind {
                for statement in section {
                    self.start_line(statement.span.start as usize, indent);
                    data::write(&mut self.page, self.text, statement);
                    self.offset = statement.span.end as usize;
                }
            } else {
                self.start_line(statement.span.start as usize, indent);
                self.statement(statement, indent);
            }
        }
    }

    /// Prepares a line for the token at `start`.
    fn start_line(&mut self, start: usize, indent: usize) {
        self.between(start, indent);
        self.keep_blank_line(start);
        self.page.break_line(indent);
    }

    fn keep_blank_line(&mut self, until: usize) {
        if page::has_blank_line(&self.text[self.offset..until]) {
            self.page.blank_line();
        }
    }

    /// Writes what the syntax tree leaves out: comments, `data;`, `model;`, `end;` and spare semicolons.
    fn between(&mut self, until: usize, indent: usize) {
        let mut ended = false;
        for token in lexer::tokens(self.text, self.offset).take_while(|token| token.start < until) {
            if ended && token.kind != TokenKind::Comment && token.text != ";" {
                self.keep_blank_line(token.start);
                self.page.break_line(0);
                let line =
                    self.text[self.offset..token.start].rfind('\n').map_or(token.start, |at| self.offset + at + 1);
                return self.page.word(self.text[line..].trim_end(), false);
            }
            match token.kind {
                TokenKind::Comment => self.page.comment(&Comment::new(self.text, self.offset, token), indent),
                TokenKind::Symbol => self.page.word(token.text, false),
                _ => {
                    self.keep_blank_line(token.start);
                    self.page.break_line(indent);
                    self.page.word(token.text, false);
                    ended = token.text == "end";
                }
            }
            self.offset = token.end();
        }
    }

    /// Writes the next token, a brace or an `else`, on a new line or after a space.
    fn punctuation(&mut self, indent: usize, comment_indent: usize, new_line: bool) {
        let Some(token) = self.next_code() else { return };
        self.between(token.start, comment_indent);
        if new_line || self.page.is_between_lines() {
            self.page.break_line(indent);
        }
        self.page.word(token.text, true);
        self.offset = token.end();
    }

    fn atoms(&mut self, rule: Rule, start: usize) -> Vec<Atom<'a>> {
        self.tree.parse(rule, self.text, start).map_or_else(Vec::new, |node| atoms::atoms(self.text, node))
    }

    /// Writes a simple statement, or the head or the tail of a compound one.
    fn clause(&mut self, rule: Rule, start: usize, indent: usize) {
        let atoms = self.atoms(rule, start);
        layout::write(&mut self.page, &atoms, indent);
        self.offset = atoms.last().map_or(start, |atom| atom.end);
    }

    fn statement(&mut self, statement: &Stmt, indent: usize) {
        self.clause(Rule::statement, statement.span.start as usize, indent);
        let StmtKind::Command(command) = &statement.kind else { return };
        let goes_on = |this: &Self| this.next_code().filter(|token| token.end() <= statement.span.end as usize);
        match &**command {
            Command::For { body, .. } => self.body(body, indent, false),
            Command::Repeat { body, .. } => {
                self.body(body, indent, false);
                if let Some(test) = goes_on(self) {
                    self.between(test.start, indent);
                    self.clause(Rule::repeat_tail, test.start, indent);
                }
            }
            Command::If { then, otherwise, .. } => {
                let is_block = self.next_code().is_some_and(|token| token.text == "{");
                self.body(then, indent, false);
                if goes_on(self).is_some() {
                    self.punctuation(indent, indent, !is_block);
                    self.body(otherwise, indent, true);
                }
            }
            _ => {}
        }
    }

    fn body(&mut self, body: &[Stmt], indent: usize, after_else: bool) {
        let Some(first) = self.next_code() else { return };
        if first.text == "{" {
            self.punctuation(indent, indent, false);
            self.statements(body, indent + INDENT);
            self.skip_to(|token| token.text == "}", indent + INDENT);
            return self.punctuation(indent, indent + INDENT, true);
        }
        let [statement] = body else {
            self.skip_to(|token| matches!(token.text, ";" | "}"), indent + INDENT);
            let semicolon = self.next_code().filter(|token| token.text == ";");
            return self.between(semicolon.map_or(self.offset, |token| token.end()), indent + INDENT);
        };
        self.between(first.start, indent + INDENT);
        let stays = match first.text {
            _ if self.page.is_between_lines() => false,
            "if" => after_else,
            "for" | "repeat" => false,
            _ => {
                let atoms = self.atoms(Rule::statement, first.start);
                layout::fits(&self.page, &atoms)
            }
        };
        if !stays {
            self.page.break_line(indent + INDENT);
        }
        self.statement(statement, if stays { indent } else { indent + INDENT });
    }

    /// Writes what lies before the next token that is `wanted`.
    fn skip_to(&mut self, wanted: impl Fn(&Token) -> bool, indent: usize) {
        let until = lexer::code(self.text, self.offset).find(wanted).map_or(self.text.len(), |token| token.start);
        self.between(until, indent);
    }
}
