//! A statement's tokens, each with the space before it and how readily a line may break there.

use rustc_hash::FxHashMap;

use super::page::Comment;
use crate::syntax::lexer::{self, Token, TokenKind};
use crate::syntax::tree::{Node, Rule};

/// The places at which a line may break, the best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Break {
    /// After an opening bracket, and then before its partner too.
    Open,
    /// After the `:` or `=` that ends a heading, or before a condition of an indexing.
    Heading,
    /// After `:=`.
    Value,
    Comma,
    Else,
    Then,
    Implies,
    Or,
    And,
    Compare,
    Set,
    Sum,
    /// After the indexing of `sum` or its like.
    Body,
    Product,
}

pub struct Atom<'a> {
    /// The token, after any comments that stand before it on its line.
    pub text: std::borrow::Cow<'a, str>,
    /// Where it ends in the source.
    pub end: usize,
    pub spaced: bool,
    pub before: Option<Break>,
    /// How many brackets and conditionals enclose the gap before it.
    pub depth: usize,
    /// The comments before it that end their lines.
    pub comments: Vec<Comment<'a>>,
    pub role: Role,
}

/// What the grammar says of a token.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Other,
    Name,
    /// A sign, or an operator that is written without spaces.
    Prefix,
    Tight,
    /// The bracket of a subscript or a call.
    Attached,
    Infix(Break),
    Iteration,
    /// `if`, with where its expression ends.
    Conditional(usize),
    /// A file's name or the like, with where it ends.
    Verbatim(usize),
    Attribute,
}

pub fn atoms<'a>(text: &'a str, statement: Node) -> Vec<Atom<'a>> {
    let mut roles = FxHashMap::default();
    mark(text, statement, &mut roles);
    let mut builder = Builder { text, statement: statement.rule, atoms: Vec::new(), open: Vec::new(), last: "" };
    let (mut offset, mut comments) = (statement.start as usize, Vec::new());
    while let Some(mut token) = lexer::tokens(text, offset).next().filter(|it| it.start < statement.end as usize) {
        let role = roles.get(&token.start).copied().unwrap_or_default();
        if let Role::Verbatim(end) = role {
            token = Token { kind: TokenKind::String, text: &text[token.start..end], ..token };
        }
        if token.kind == TokenKind::Comment {
            comments.push((offset, token));
        } else {
            builder.push(token, role, std::mem::take(&mut comments));
        }
        offset = token.end();
    }
    builder.atoms
}

fn mark(text: &str, node: Node, roles: &mut FxHashMap<usize, Role>) {
    let (start, end) = (node.start as usize, node.end as usize);
    let role = match node.rule {
        Rule::name | Rule::label => Role::Name,
        Rule::negate | Rule::plus => Role::Prefix,
        Rule::not if &text[start..end] == "!" => Role::Prefix,
        Rule::power | Rule::range => Role::Tight,
        Rule::subscript | Rule::call => Role::Attached,
        Rule::iteration => Role::Iteration,
        Rule::conditional => Role::Conditional(node.last_end() as usize),
        Rule::bare_path | Rule::setting_name | Rule::setting_value => Role::Verbatim(end),
        Rule::arrow => Role::Verbatim(start + if text[start..].starts_with("<->") { 3 } else { 2 }),
        Rule::bound
        | Rule::flag
        | Rule::default
        | Rule::member_of
        | Rule::initial
        | Rule::coefficient
        | Rule::defined => Role::Attribute,
        Rule::complements | Rule::iff | Rule::implies | Rule::implied | Rule::otherwise => Role::Infix(Break::Implies),
        Rule::or => Role::Infix(Break::Or),
        Rule::and => Role::Infix(Break::And),
        Rule::comparison => Role::Infix(Break::Compare),
        Rule::set_operator | Rule::concat => Role::Infix(Break::Set),
        Rule::add | Rule::subtract | Rule::less => Role::Infix(Break::Sum),
        Rule::multiply | Rule::divide | Rule::div | Rule::modulo => Role::Infix(Break::Product),
        Rule::redirect => Role::Infix(Break::Comma),
        _ => Role::Other,
    };
    if role != Role::Other {
        roles.entry(start).or_insert(role);
    }
    // Beside a sum or a product, `..` is the looser operator, and must not look like the tighter one.
    let is_arithmetic =
        |child: Node| matches!(child.rule, Rule::add | Rule::subtract | Rule::multiply | Rule::divide | Rule::div);
    let spaced_range = node.children().any(is_arithmetic);
    for child in node.children().filter(|child| child.rule != Rule::range || !spaced_range) {
        mark(text, child, roles);
    }
}

/// What is open at some point of a statement.
enum Enclosure {
    /// Whether what follows its partner is repeated over it.
    Bracket { repeats: bool },
    /// An `if` expression, with where it ends.
    Conditional(usize),
}

struct Builder<'a> {
    text: &'a str,
    statement: Rule,
    atoms: Vec<Atom<'a>>,
    open: Vec<Enclosure>,
    /// The last token's text.
    last: &'a str,
}

impl<'a> Builder<'a> {
    /// `comments` are those since the last token, each with the end of what precedes it.
    fn push(&mut self, token: Token<'a>, role: Role, mut comments: Vec<(usize, Token<'a>)>) {
        while matches!(self.open.last(), Some(&Enclosure::Conditional(end)) if token.start >= end) {
            self.open.pop();
        }
        let (mut text, mut start) = (std::borrow::Cow::from(token.text), token.start);
        while let Some((_, comment)) = comments.pop_if(|(_, it)| !self.text[it.end()..start].contains('\n')) {
            (text, start) = (format!("{} {text}", comment.text).into(), comment.start);
        }
        let comments = comments.into_iter().map(|(previous, it)| Comment::new(self.text, previous, it)).collect();
        let (spaced, before) = (start < token.start || self.is_spaced(token, role), self.break_before(token, role));
        let mut atom = Atom { text, end: token.end(), spaced, before, depth: self.open.len(), comments, role };
        // Lines break before an operator, so a comment that followed one moves before it.
        if let Some(operator) =
            self.atoms.last_mut().filter(|it| matches!(it.role, Role::Infix(_)) && it.comments.is_empty())
        {
            operator.comments = std::mem::take(&mut atom.comments);
        }
        self.track(token, &mut atom);
        self.atoms.push(atom);
        self.last = token.text;
    }

    /// Opens or closes an enclosure.
    fn track(&mut self, token: Token, atom: &mut Atom) {
        let previous = self.atoms.last().map(|atom| atom.role);
        match (token.text, atom.role) {
            // A chain of `else if` is laid out as one.
            (_, Role::Conditional(end)) if self.last != "else" => self.open.push(Enclosure::Conditional(end)),
            ("(" | "[" | "{" | "<<", _) => {
                self.open.push(Enclosure::Bracket { repeats: previous == Some(Role::Iteration) || token.text == "<<" });
            }
            (")" | "]" | "}" | ">>", Role::Other) => {
                if let Some(Enclosure::Bracket { repeats: true }) = self.open.pop() {
                    atom.role = Role::Iteration;
                }
            }
            _ => {}
        }
    }

    fn is_spaced(&self, token: Token, role: Role) -> bool {
        let Some(previous) = self.atoms.last() else { return true };
        let ends_with_point = self.last.ends_with('.') && self.last != "..";
        match (self.last, token.text, previous.role, role) {
            (_, "..", ..) if ends_with_point => true,
            (_, _, Role::Prefix | Role::Tight, _) | (_, _, _, Role::Tight | Role::Attached) => false,
            (_, _, _, Role::Verbatim(_)) => true,
            ("(" | "[" | "{" | "<<" | ".", _, Role::Other | Role::Attached, _) => false,
            (_, ")" | "]" | "}" | ">>" | "," | ";" | ":" | ".", _, Role::Other) => false,
            (_, "(", ..) => !(self.statement == Rule::def && self.atoms.len() == 2),
            _ => true,
        }
    }

    fn break_before(&self, token: Token, role: Role) -> Option<Break> {
        let previous = self.atoms.last()?;
        let in_conditional = matches!(self.open.last(), Some(Enclosure::Conditional(_)));
        match (self.last, token.text, role) {
            _ if self.statement == Rule::function => None,
            (_, ")" | "]" | "}" | ";" | ",", _) | (_, ">>", Role::Other) => None,
            ("(" | "[" | "{" | "<<", ..) => Some(Break::Open),
            (":" | ";", ..) => Some(Break::Heading),
            (":=" | "=", ..) if !matches!(previous.role, Role::Infix(_)) => Some(Break::Value),
            (_, _, Role::Infix(level)) => Some(level),
            (_, ":=" | "=", Role::Attribute) => None,
            (",", ..) => Some(Break::Comma),
            (_, _, Role::Attribute) => Some(Break::Comma),
            (_, "else", Role::Other) if in_conditional => Some(Break::Else),
            (_, "then", Role::Other) if in_conditional => Some(Break::Then),
            ("}" | ">>", ..) if previous.role == Role::Iteration => Some(Break::Body),
            _ => None,
        }
    }
}
