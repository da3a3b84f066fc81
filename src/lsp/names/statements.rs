//! The names in statements, and the files that statements load.

use std::path::Path;

use super::expressions::bare_name;
use super::{Kind, Role, Walker};
use crate::lsp::places::identity;
use crate::source::{FileId, Span};
use crate::syntax::ast::{
    AttributeKind, Command, DataKind, DataStmt, Declaration, DeclarationKind, Expr, ExprKind, Name, Selection, Stmt,
    StmtKind, Table,
};
use crate::syntax::is_data_file;
use crate::syntax::lexer::{self, TokenKind};

/// How long a chain of files that load each other is followed.
const MAX_DEPTH: usize = 32;

impl Walker<'_> {
    pub(super) fn file(&mut self, file: FileId) {
        let (parsed, outer) = (self.files.parsed[&file].clone(), std::mem::take(&mut self.scope));
        self.depth += 1;
        self.statements(&parsed.statements);
        self.depth -= 1;
        self.scope = outer;
    }

    fn statements(&mut self, statements: &[Stmt]) {
        for statement in statements {
            self.scoped(statement.span, |this| match &statement.kind {
                StmtKind::Declaration(declaration) => this.declaration(declaration, statement.span),
                StmtKind::Command(command) => this.command(command, statement.span),
                StmtKind::Data(section) => section.iter().for_each(|statement| this.data(statement)),
                StmtKind::Invalid { declares } => this.invalid(declares.as_ref(), statement.span),
            });
        }
    }

    fn declaration(&mut self, declaration: &Declaration, span: Span) {
        let kind = match declaration.kind {
            DeclarationKind::Set(_) => Kind::Set,
            DeclarationKind::Param(_) => Kind::Param,
            DeclarationKind::Var(_) => Kind::Var,
            DeclarationKind::Objective { .. } => Kind::Objective,
            DeclarationKind::Constraint(_) => Kind::Constraint,
            DeclarationKind::Def { .. } | DeclarationKind::Function => Kind::Def,
            DeclarationKind::Problem(_) => Kind::Problem,
        };
        declaration.indexing.iter().for_each(|indexing| self.indexing(indexing));
        self.declare(&declaration.name, kind, span);
        match &declaration.kind {
            DeclarationKind::Set(attributes)
            | DeclarationKind::Param(attributes)
            | DeclarationKind::Var(attributes) => {
                self.all(attributes.iter().filter_map(|attribute| operand(&attribute.kind)));
                for attribute in attributes {
                    if let AttributeKind::Coefficient(coefficient) = &attribute.kind {
                        self.selection(&coefficient.rows, Some(&coefficient.factor));
                    }
                }
            }
            DeclarationKind::Objective { body, .. } | DeclarationKind::Constraint(body) => self.expr(body),
            DeclarationKind::Def { parameters, body } => {
                let names = parameters.iter().flat_map(|it| [&it.name].into_iter().chain(&it.positions));
                for name in names {
                    // Lists of equal length share the name of their positions.
                    if self.local(&name.text).is_some() {
                        self.refer(name, Role::Use)
                    } else {
                        self.declare_local(name)
                    }
                }
                self.expr(body);
            }
            DeclarationKind::Problem(selections) => selections.iter().for_each(|it| self.selection(it, None)),
            DeclarationKind::Function => {}
        }
    }

    fn selection(&mut self, selection: &Selection, value: Option<&Expr>) {
        let last = value.unwrap_or(&selection.target).span;
        let extent = selection.indexing.as_ref().map_or(last, |indexing| indexing.span.to(last));
        self.over(selection.indexing.as_ref(), extent, |this| this.all([&selection.target].into_iter().chain(value)));
    }

    fn command(&mut self, command: &Command, span: Span) {
        match command {
            Command::ImportModule(name) => {
                self.files.load_module(&name.text).into_iter().for_each(|file| self.file(file));
                self.names.links.extend(self.files.module(&name.text).map(|file| (name.span, file)));
            }
            Command::ImportFile(path) | Command::Include(path) => self.load(path, false),
            Command::DataFile(path) => self.load(path, true),
            Command::Check { indexing, condition } => self.over(indexing.as_ref(), span, |this| this.expr(condition)),
            Command::Table(table) => self.table(table, span),
            Command::ReadTable(target) | Command::WriteTable(target) | Command::Objective(target) => self.expr(target),
            Command::Problem(Some(expr)) => match bare_name(expr) {
                Some(name) if self.global(&name).is_none() && &*name.text != "Initial" => {
                    self.declare(&name, Kind::Problem, span)
                }
                _ => self.expr(expr),
            },
            Command::Solve(expr) | Command::Problem(expr) | Command::Close(expr) | Command::Exit(expr) => {
                self.all(expr)
            }
            Command::Print(print) => {
                self.all(print.redirect.as_ref().map(|redirect| &redirect.path));
                self.over(print.indexing.as_ref(), span, |this| this.arguments(&print.arguments, span));
            }
            Command::Let { indexing, target, value } => {
                self.over(indexing.as_ref(), span, |this| this.all([target, value]))
            }
            Command::Fix(targets) | Command::Unfix(targets) => {
                targets.iter().for_each(|(selection, value)| self.selection(selection, value.as_ref()));
            }
            Command::Drop(selections) | Command::Restore(selections) => {
                selections.iter().for_each(|it| self.selection(it, None))
            }
            Command::Expand { selections, redirect } => {
                selections.iter().for_each(|selection| self.selection(selection, None));
                self.all(redirect.as_ref().map(|redirect| &redirect.path));
            }
            Command::Option(settings) => self.all(settings.iter().filter_map(|setting| setting.value.as_ref())),
            Command::For { indexing, body, .. } => self.over(Some(indexing), span, |this| this.statements(body)),
            Command::Repeat { before, body, after, .. } => {
                self.all(before.iter().chain(after).map(|test| &test.condition));
                self.statements(body);
            }
            Command::If { condition, then, otherwise } => {
                self.expr(condition);
                self.statements(then);
                self.statements(otherwise);
            }
            Command::ResetData(names) | Command::UpdateData(names) => {
                names.iter().for_each(|it| self.refer(it, Role::Use))
            }
            Command::CheckAll | Command::Break(_) | Command::Continue(_) | Command::Reset => {}
        }
    }

    /// Follows a path that is written out.
    fn load(&mut self, path: &Expr, is_data: bool) {
        let ExprKind::String(text) = &path.kind else { return self.expr(path) };
        let is_data = is_data || is_data_file(Path::new(&**text));
        let folder = self.files.sources.file(path.span.file).path.as_deref().and_then(Path::parent);
        let beside = folder.map(|folder| identity(&folder.join(&**text))).filter(|path| self.documents.exists(path));
        let target = beside.unwrap_or_else(|| identity(Path::new(&**text)));
        if self.depth < MAX_DEPTH {
            self.files.load(self.documents, &target, is_data).into_iter().for_each(|file| self.file(file));
        }
        self.names.links.extend(self.files.find(&target).map(|file| (path.span, file)));
    }

    fn table(&mut self, table: &Table, span: Span) {
        self.declare(&table.name, Kind::Table, span);
        table.indexing.iter().for_each(|indexing| self.indexing(indexing));
        self.all(&table.strings);
        if let Some(keys) = &table.keys {
            match (keys.set.as_ref().map(|(set, _)| set), &keys.columns[..]) {
                (Some(Expr { kind: ExprKind::Braces(indexing), .. }), _) => self.indexing(indexing),
                (Some(set), [key]) if set.span == key.header.span => self.refer(&key.header, Role::Header),
                (set, _) => self.all(set),
            }
            keys.columns.iter().filter_map(|key| key.dummy.as_ref()).for_each(|dummy| self.declare_local(dummy));
        }
        for column in &table.columns {
            self.over(column.indexing.as_ref().or(column.rows.as_ref()), span, |this| {
                match (&column.header, bare_name(&column.value), &column.value.kind) {
                    (None, Some(name), _) => this.refer(&name, Role::Column),
                    (None, _, ExprKind::Subscript(name, subscripts)) => {
                        this.refer(name, Role::Header);
                        this.all(subscripts);
                    }
                    _ => this.all([&column.value].into_iter().chain(&column.header)),
                }
            });
        }
    }

    fn data(&mut self, statement: &DataStmt) {
        match &statement.kind {
            DataKind::Set { name, .. } | DataKind::Param { name, .. } => self.refer(name, Role::Use),
            DataKind::Columns { set, names, .. } => {
                set.iter().chain(names).for_each(|name| self.refer(name, Role::Use))
            }
        }
    }

    /// A statement that is still being written has no tree, so its words are taken one by one.
    fn invalid(&mut self, declares: Option<&Name>, span: Span) {
        let text = self.files.sources.file(span.file).text.clone();
        let tokens: Vec<_> =
            lexer::code(&text, span.start as usize).take_while(|it| it.start < span.end as usize).collect();
        for (index, token) in tokens.iter().enumerate().filter(|(_, token)| token.kind == TokenKind::Word) {
            let name = Name { text: token.text.into(), span: Span::new(span.file, token.range()) };
            let opens_entry = index > 0 && matches!(tokens[index - 1].text, "{" | "(" | ",");
            let mut rest = tokens[index + 1..].iter().take(16);
            let next = rest.find(|it| it.text == "in" || !(it.kind == TokenKind::Word || matches!(it.text, "," | ")")));
            let is_unknown = self.global(&name).is_none() && self.local(token.text).is_none();
            if declares == Some(&name) {
                self.declare(&name, Kind::Unknown, span);
            } else if opens_entry && is_unknown && next.is_some_and(|next| next.text == "in") {
                self.declare_local(&name);
            } else if !is_unknown {
                self.refer(&name, Role::Use);
            }
        }
    }
}

fn operand(attribute: &AttributeKind) -> Option<&Expr> {
    match attribute {
        AttributeKind::Integer | AttributeKind::Binary | AttributeKind::Symbolic | AttributeKind::Dimen(_) => None,
        AttributeKind::Coefficient(_) => None,
        AttributeKind::Ordered { by, .. } => by.as_ref(),
        AttributeKind::Compare(_, operand)
        | AttributeKind::In(operand)
        | AttributeKind::Within(operand)
        | AttributeKind::Assign(operand)
        | AttributeKind::Define(operand)
        | AttributeKind::Default(operand) => Some(operand),
    }
}
