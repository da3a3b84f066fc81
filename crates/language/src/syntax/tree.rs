//! What the grammar makes of one statement, as a flat array that is cheap to walk.

use optlang_grammar::Grammar;
pub use optlang_grammar::Rule;
use pest::Parser as _;

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub rule: Rule,
    pub start: u32,
    pub end: u32,
    /// How many entries this one and its descendants take.
    size: u32,
}

/// The rules matched, each before its children. One tree serves statement after statement.
#[derive(Default)]
pub struct Tree {
    entries: Vec<Entry>,
    open: Vec<usize>,
}

impl Tree {
    /// Matches `rule` at `offset`. That fails only when the text nests too deep for the stack.
    pub fn parse(&mut self, rule: Rule, text: &str, offset: usize) -> Option<Node<'_>> {
        self.entries.clear();
        for token in Grammar::parse(rule, &text[offset..]).ok()?.tokens() {
            match token {
                pest::Token::Start { rule, pos } => {
                    self.open.push(self.entries.len());
                    self.entries.push(Entry { rule, start: (offset + pos.pos()) as u32, end: 0, size: 0 });
                }
                pest::Token::End { pos, .. } => {
                    let index = self.open.pop()?;
                    self.entries[index].size = (self.entries.len() - index) as u32;
                    self.entries[index].end = (offset + pos.pos()) as u32;
                }
            }
        }
        Children(&self.entries).next()
    }
}

/// A matched rule with its descendants.
#[derive(Clone, Copy, Debug)]
pub struct Node<'a>(&'a [Entry]);

impl std::ops::Deref for Node<'_> {
    type Target = Entry;

    fn deref(&self) -> &Entry {
        &self.0[0]
    }
}

impl<'a> Node<'a> {
    pub fn children(self) -> Children<'a> {
        Children(&self.0[1..])
    }

    /// This node and all below it, in the text's order.
    pub fn entries(self) -> &'a [Entry] {
        self.0
    }

    /// This node without its last child, which has no children of its own.
    pub fn without_last(self) -> Self {
        Self(&self.0[..self.0.len() - 1])
    }

    /// Where the last token ends, for a rule whose last token is a rule too.
    pub fn last_end(self) -> u32 {
        self.0[self.0.len() - 1].end
    }
}

#[derive(Clone, Debug)]
pub struct Children<'a>(&'a [Entry]);

impl<'a> Children<'a> {
    pub fn peek(&self) -> Option<Rule> {
        self.0.first().map(|entry| entry.rule)
    }

    /// The next child, if it is a `rule`.
    pub fn take_if(&mut self, rule: Rule) -> Option<Node<'a>> {
        if self.peek() == Some(rule) { self.next() } else { None }
    }

    /// The next child, where the grammar promises one.
    pub fn required(&mut self) -> Node<'a> {
        self.next().expect("the grammar requires another child")
    }
}

impl<'a> Iterator for Children<'a> {
    type Item = Node<'a>;

    fn next(&mut self) -> Option<Node<'a>> {
        let (node, rest) = self.0.split_at(self.0.first()?.size as usize);
        self.0 = rest;
        Some(Node(node))
    }
}
