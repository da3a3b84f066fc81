//! From the syntax tree to `code`: looks names up, gives dummies their slots, and checks types and dimensions.

mod call;
mod command;
mod declaration;
mod generic;
mod indexing;
mod logic;
mod scalar;
mod sets;
mod table;

use std::rc::Rc;
use std::sync::Arc;

use super::code::{
    Action, Binding, DefId, Entity, EntityId, FUNCTIONS, Kind, List, Model, Program, Scalar, SetExpr, Slot, Step,
};
use super::fault::{Fault, Result, bail, error};
use super::stdlib;
use super::value::Strings;
use crate::source::{Diagnostic, Sources, Span};
use crate::syntax::ast::{Expr, ExprKind, Iteration, Name, Stmt, StmtKind};

/// What the statements before this one tell about it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Context {
    /// It belongs to the prelude or to a built-in module.
    pub in_library: bool,
    /// It follows a `solve`, so variables have values that parameters may read.
    pub after_solve: bool,
    /// Some statement reads dual values, so solves have to find them.
    pub reads_duals: bool,
}

/// Resolves one statement.
pub struct Resolver<'a> {
    model: &'a mut Model,
    strings: &'a mut Strings,
    sources: &'a Sources,
    context: &'a mut Context,
    scope: Vec<(Arc<str>, Local)>,
    /// The dummies whose scopes have ended.
    expired: Vec<Arc<str>>,
    /// The labels of the loops around, innermost last.
    loops: Vec<Option<Arc<str>>>,
    /// Whether this is inside a compound command.
    in_block: bool,
    /// The `def` whose body this is.
    defining: Option<DefId>,
    /// The constraint or objective whose body this is, with the slots of its subscripts.
    row: Option<(EntityId, Vec<Slot>)>,
    slots: usize,
    variables: Variables,
    /// Everything used so far. What an expression uses is the part that grew while it was resolved.
    uses: Vec<Use>,
}

#[derive(Clone)]
enum Local {
    /// With the set that it runs over, which `next(i)` and `ord(i)` imply.
    Dummy(Slot, Option<Rc<SetExpr>>),
    Argument(Slot),
    List(List),
    /// The set `1..n` of a list's positions; the slot holds `n`.
    Positions(Slot),
}

/// What a variable's name means here.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Variables {
    /// Its current value, as in commands.
    Values,
    /// The unknown, as in constraints.
    Unknowns,
    /// Nothing: this place, named for the message, takes data only.
    Refused(&'static str),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Slot(Slot),
    Entity(EntityId),
    Variable,
    Chance,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Scalar,
    Logic,
    Set,
}

impl<'a> Resolver<'a> {
    pub fn new(model: &'a mut Model, strings: &'a mut Strings, sources: &'a Sources, context: &'a mut Context) -> Self {
        let (scope, loops, uses) = (Vec::new(), Vec::new(), Vec::new());
        let variables = Variables::Values;
        Self {
            model,
            strings,
            sources,
            context,
            scope,
            expired: Vec::new(),
            loops,
            in_block: false,
            defining: None,
            row: None,
            slots: 0,
            variables,
            uses,
        }
    }

    /// A faulty declaration still takes its name, so that its uses raise no further errors.
    pub fn program(mut self, statement: Stmt) -> Result<Program> {
        if let StmtKind::Data(data) = statement.kind {
            return Ok(Program { step: Step { action: Action::Data(data), span: statement.span }, frame: 0 });
        }
        let declares = match &statement.kind {
            StmtKind::Declaration(declaration) => Some(&declaration.name),
            StmtKind::Invalid { declares } => declares.as_ref(),
            _ => None,
        };
        let new_name = declares.filter(|name| !self.model.names.contains_key(&name.text));
        let step = self.step(&statement).inspect_err(|_| {
            self.model.names.extend(new_name.map(|name| (name.text.clone(), Binding::Invalid)));
        })?;
        Ok(Program { step, frame: self.slots })
    }

    /// An expression by itself, with the size of its frame.
    pub fn expression(mut self, expr: &Expr) -> Result<(Scalar, usize)> {
        Ok((self.scalar(expr)?, self.slots))
    }

    fn local(&self, name: &str) -> Option<Local> {
        self.scope.iter().rev().find(|(known, _)| **known == *name).map(|(_, local)| local.clone())
    }

    fn global(&self, name: &str) -> Option<Binding> {
        if self.context.in_library { self.model.library.get(name).copied() } else { self.model.binding(name) }
    }

    fn global_entity(&self, name: &str) -> Option<&Rc<Entity>> {
        match self.global(name) {
            Some(Binding::Entity(id)) if self.local(name).is_none() => Some(self.model.entity(id)),
            _ => None,
        }
    }

    /// The declaration of that name, noted as used.
    fn entity(&mut self, name: &str, span: Span) -> Result<EntityId> {
        if self.local(name).is_some() {
            bail!(span, "`{name}` is an index or an argument here, not a declared name");
        }
        match self.global(name) {
            Some(Binding::Entity(id)) => {
                self.uses.push(Use::Entity(id));
                Ok(id)
            }
            Some(Binding::Def(_)) => bail!(span, "`{name}` is a function"; format!("call it as `{name}(…)`")),
            Some(Binding::Invalid) => Err(Fault::Reported),
            None => Err(self.unknown(name, span).into()),
        }
    }

    fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        if self.generic(name).is_some() {
            return error!(span, "`{name}` can only be read").hint("use the model's own name here");
        }
        if name.starts_with('_') && ["var", "con", "obj", "time"].iter().any(|kind| name.contains(kind)) {
            return error!(span, "AMPL's `{name}` is not supported").suggest(name, stdlib::builtin_names());
        }
        let unknown = error!(span, "`{name}` is not declared");
        if self.expired.iter().any(|dummy| **dummy == *name) {
            let hint = format!(
                "the index `{name}` has ended before this; a `sum` reaches only to the next `+` or `-`, unless its terms are in parentheses"
            );
            return unknown.hint(hint);
        }
        if let Some(module) = stdlib::module_declaring(name) {
            return unknown.hint(format!("add `import {module};`"));
        }
        if let Some(later) = self.declaration_after(name, span) {
            return unknown.label(later, "it is declared here, after its use");
        }
        if FUNCTIONS.iter().any(|(function, ..)| *function == name) {
            return unknown.hint(format!("`{name}` is a function: call it as `{name}(…)`"));
        }
        let locals = self.scope.iter().map(|(name, _)| &**name);
        let library = self.model.library.keys().map(|name| &**name);
        unknown.suggest(name, locals.chain(self.model.known_names()).chain(library))
    }

    /// Looks through the rest of the file's text for a line that declares `name`.
    fn declaration_after(&self, name: &str, span: Span) -> Option<Span> {
        let text = self.sources.text(span.file);
        let rest = text.get(span.end as usize..)?;
        let model = &rest[..rest.find("\ndata;").unwrap_or(rest.len())];
        model.match_indices(name).find_map(|(at, _)| {
            let keyword = model[..at].rsplit(['\n', ';']).next()?;
            let goes_on = model[at + name.len()..].starts_with(|next: char| next.is_alphanumeric() || next == '_');
            let declares = keyword.ends_with(' ') && ["set", "param", "var", "def"].contains(&keyword.trim());
            let start = span.end as usize + at;
            (declares && !goes_on).then(|| Span::new(span.file, start..start + name.len()))
        })
    }

    /// Slots are never reused: `next(i)` evaluates the set of `i` again while later dummies are alive.
    fn new_slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(self.slots - 1)
    }

    /// Runs `resolve`, and then forgets the dummies that it declared.
    fn scoped<T>(&mut self, resolve: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.scope.len();
        let result = resolve(self);
        self.expired.extend(self.scope.drain(depth..).map(|(name, _)| name));
        result
    }

    /// Runs `resolve` for a `place` that the solver's unknowns may not enter.
    fn data_only<T>(&mut self, place: &'static str, resolve: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.variables;
        if outer == Variables::Unknowns {
            self.variables = Variables::Refused(place);
        }
        let result = resolve(self);
        self.variables = outer;
        result
    }

    fn use_variable(&mut self, name: &str, span: Span) -> Result<()> {
        if let Variables::Refused(place) = self.variables {
            let hint = "a variable's value after a `solve` is written with `.val`";
            bail!(span, "{place} cannot depend on variables, as `{name}` does"; hint);
        }
        self.uses.push(Use::Variable);
        Ok(())
    }

    fn entities_used(&self, since: usize) -> Vec<EntityId> {
        let as_entity = |used: &Use| if let Use::Entity(id) = used { Some(*id) } else { None };
        let mut entities: Vec<_> = self.uses[since..].iter().filter_map(as_entity).collect();
        entities.sort_unstable();
        entities.dedup();
        entities
    }

    fn sort(&self, expr: &Expr) -> Sort {
        use ExprKind::*;
        match &expr.kind {
            Name(name) | Subscript(crate::syntax::ast::Name { text: name, .. }, _) => {
                let is_set = match self.local(name) {
                    Some(local) => matches!(local, Local::Positions(_)),
                    None if self.global(name).is_none() => matches!(&**name, "Integers" | "Reals" | "interval"),
                    None => self.global_entity(name).is_some_and(|entity| matches!(entity.kind, Kind::Set(_))),
                };
                if is_set { Sort::Set } else { Sort::Scalar }
            }
            If { then, .. } => self.sort(then),
            Iterated(Iteration::Setof | Iteration::Union | Iteration::Inter, ..) => Sort::Set,
            Range { .. } | SetChain(..) | Braces(_) | Interval(_) => Sort::Set,
            Iterated(Iteration::Exists | Iteration::Forall, ..) => Sort::Logic,
            Compare(..) | Between(..) | In(..) | Within(..) | Not(_) | And(_) | Or(_) => Sort::Logic,
            Implies { .. } | Iff(..) | Complements(..) | AllDifferent(_) => Sort::Logic,
            _ => Sort::Scalar,
        }
    }

    fn each<T>(&mut self, exprs: &[Expr], resolve: impl Fn(&mut Self, &Expr) -> Result<T>) -> Result<Vec<T>> {
        exprs.iter().map(|expr| resolve(self, expr)).collect()
    }
}

/// The name and the subscripts of `x` or `x[i, j]`.
fn named(expr: &Expr) -> Option<(Name, &[Expr])> {
    match &expr.kind {
        ExprKind::Name(text) => Some((Name { text: text.clone(), span: expr.span }, &[])),
        ExprKind::Subscript(name, subscripts) => Some((name.clone(), subscripts)),
        _ => None,
    }
}

/// The items of a tuple; anything else is a tuple of one.
fn items(expr: &Expr) -> &[Expr] {
    if let ExprKind::Tuple(items) = &expr.kind { items } else { std::slice::from_ref(expr) }
}
