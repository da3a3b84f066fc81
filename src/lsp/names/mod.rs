//! What each name in a project refers to. The interpreter knows that too, but only for what is free of errors and
//! comes before the first `solve`.

mod expressions;
mod statements;

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::documents::Documents;
use super::project::Files;
use crate::source::{FileId, Span};
use crate::syntax::ast::Name;

/// Something that has a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SymbolId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Set,
    Param,
    Var,
    Objective,
    Constraint,
    Def,
    Problem,
    Table,
    /// A dummy index, or a parameter of a `def`.
    Local,
    /// What a statement with a syntax error declares.
    Unknown,
}

pub struct Symbol {
    pub name: Name,
    pub kind: Kind,
    /// The declaring statement or, for a local name, the text in which it is known.
    pub extent: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Declaration,
    Use,
    /// It names a table's column too, and `~` after it could name that apart.
    Column,
    /// It names a table's column too, in a way that takes rewriting to undo.
    Header,
}

pub struct Occurrence {
    pub span: Span,
    pub symbol: SymbolId,
    pub role: Role,
}

#[derive(Default)]
pub struct Names {
    pub symbols: Vec<Symbol>,
    /// In the order of their spans.
    pub occurrences: Vec<Occurrence>,
    /// The names that nothing declares: built-in ones, and mistakes.
    pub free: Vec<Name>,
    /// Where a file or a module is named, and which.
    pub links: Vec<(Span, FileId)>,
    /// Every expression but the literals.
    pub expressions: Vec<Span>,
}

impl Names {
    pub fn symbol(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.0]
    }
}

/// Walks `roots` and the files that they name, which it loads.
pub fn find(files: &mut Files, documents: &Documents, roots: impl Iterator<Item = FileId>) -> Names {
    let (names, globals) = (Names::default(), FxHashMap::default());
    let mut walker = Walker { files, documents, names, globals, scope: Vec::new(), uses: Vec::new(), depth: 0 };
    roots.for_each(|file| walker.file(file));
    for (name, role) in std::mem::take(&mut walker.uses) {
        match walker.global(&name) {
            Some(symbol) => walker.names.occurrences.push(Occurrence { span: name.span, symbol, role }),
            None => walker.names.free.push(name),
        }
    }
    walker.names.occurrences.sort_by_key(|occurrence| occurrence.span);
    walker.names
}

struct Walker<'a> {
    files: &'a mut Files,
    documents: &'a Documents,
    names: Names,
    globals: FxHashMap<(Space, Arc<str>), SymbolId>,
    /// The local names that are known here, innermost last.
    scope: Vec<SymbolId>,
    /// Uses of global names. They are looked up at the end, so that one before its declaration is found too.
    uses: Vec<(Name, Role)>,
    /// How many files are being walked.
    depth: usize,
}

/// A model's names hide the library's, which hide those of tables.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Space {
    Model,
    Library,
    Tables,
}

impl Walker<'_> {
    fn space(&self, name: &Name) -> Space {
        if self.files.modules.contains_key(&name.span.file) { Space::Library } else { Space::Model }
    }

    fn global(&self, name: &Name) -> Option<SymbolId> {
        let spaces = [self.space(name), Space::Library, Space::Tables];
        spaces.into_iter().find_map(|space| self.globals.get(&(space, name.text.clone())).copied())
    }

    fn local(&self, name: &str) -> Option<SymbolId> {
        self.scope.iter().rev().copied().find(|&id| *self.names.symbol(id).name.text == *name)
    }

    fn add(&mut self, name: &Name, kind: Kind, extent: Span) -> SymbolId {
        let symbol = SymbolId(self.names.symbols.len());
        self.names.symbols.push(Symbol { name: name.clone(), kind, extent });
        self.names.occurrences.push(Occurrence { span: name.span, symbol, role: Role::Declaration });
        symbol
    }

    fn declare(&mut self, name: &Name, kind: Kind, statement: Span) {
        let space = if kind == Kind::Table { Space::Tables } else { self.space(name) };
        let symbol = self.add(name, kind, statement);
        self.globals.entry((space, name.text.clone())).or_insert(symbol);
    }

    fn declare_local(&mut self, name: &Name) {
        let symbol = self.add(name, Kind::Local, name.span);
        self.scope.push(symbol);
    }

    fn refer(&mut self, name: &Name, role: Role) {
        match self.local(&name.text) {
            Some(symbol) => self.names.occurrences.push(Occurrence { span: name.span, symbol, role }),
            None => self.uses.push((name.clone(), role)),
        }
    }

    /// Runs `walk`; the local names that it declares are known within `extent`.
    fn scoped(&mut self, extent: Span, walk: impl FnOnce(&mut Self)) {
        let outer = self.scope.len();
        walk(self);
        for id in self.scope.drain(outer..) {
            self.names.symbols[id.0].extent = extent;
        }
    }
}
