//! From the grammar's matches to the syntax tree. Statements with something missing never get here.

mod command;
mod counting;
mod declaration;
mod expression;
mod operand;
mod table;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ast::{Expr, ExprKind, Indexing, LoopTest, Name, StmtKind};
use super::parser::Mode;
use super::tree::{Children, Node, Rule};
use super::{MAX_NESTING, errors, lexer};
use crate::source::{Diagnostic, FileId, Span};

type Result<T> = std::result::Result<T, Diagnostic>;

/// A statement, or as much of it as comes before its body.
pub enum Head {
    Whole(StmtKind),
    For(Option<Name>, Indexing),
    Repeat(Option<Name>, Option<LoopTest>),
    If(Expr),
    /// `data;` or `model;`
    Switch(Mode),
    End,
}

pub struct Lowering<'a> {
    file: FileId,
    text: &'a str,
    /// One allocation for each distinct name.
    names: FxHashMap<&'a str, Arc<str>>,
    depth: usize,
    /// Whether the statement is a `node`, in which `net_in` and `net_out` are no names.
    in_node: bool,
    /// Where the last operand lowered ends.
    end: u32,
}

impl<'a> Lowering<'a> {
    pub fn new(file: FileId, text: &'a str) -> Self {
        Self { file, text, names: FxHashMap::default(), depth: 0, in_node: false, end: 0 }
    }

    pub fn statement(&mut self, node: Node) -> Result<Head> {
        self.in_node = node.rule == Rule::node;
        match self.declaration(node)? {
            Some(declaration) => Ok(Head::Whole(StmtKind::Declaration(Box::new(declaration)))),
            None => self.head(node),
        }
    }

    fn text(&self, node: Node) -> &'a str {
        &self.text[node.start as usize..node.end as usize]
    }

    /// The token that a rule begins with.
    fn keyword(&self, node: Node) -> &'a str {
        lexer::tokens(self.text, node.start as usize).next().map_or("", |token| token.text)
    }

    fn span(&self, node: Node) -> Span {
        Span { file: self.file, start: node.start, end: node.end }
    }

    /// The span of a rule that ends with a token and the space after it.
    fn trimmed_span(&self, node: Node) -> Span {
        Span { end: node.last_end(), ..self.span(node) }
    }

    /// An identifier, or a string that stands for one.
    fn name(&mut self, node: Node) -> Name {
        let text = match (node.rule, self.text(node)) {
            (Rule::string, quoted) => lexer::unquote(quoted).into(),
            (_, word) => self.names.entry(word).or_insert_with(|| word.into()).clone(),
        };
        Name { text, span: self.span(node) }
    }

    fn optional_name(&mut self, children: &mut Children) -> Option<Name> {
        children.take_if(Rule::name).map(|node| self.name(node))
    }

    /// A string, quoted or bare.
    fn string(&mut self, node: Node) -> Expr {
        let Name { text, span } = self.name(node);
        Expr { kind: ExprKind::String(text), span }
    }

    fn optional_indexing(&mut self, children: &mut Children) -> Result<Option<Indexing>> {
        children.take_if(Rule::indexing).map(|node| self.indexing(node)).transpose()
    }

    /// Runs `lower` one level further down, if the limit allows.
    fn nested<T>(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth > MAX_NESTING {
            return Err(errors::too_deep(Span { end: span.start + 1, ..span }));
        }
        self.depth += 1;
        let lowered = lower(self);
        self.depth -= 1;
        lowered
    }
}
