//! Tables, in AMPL's spelling and in MathProg's.

use std::rc::Rc;

use super::{Local, Resolver, named};
use crate::interp::code::{
    Action, Column, Indexing, Kind, Logic, LogicKind, Reading, Reference, Scalar, ScalarKind, SetKind, Slot, Table,
    Writing,
};
use crate::interp::fault::{Result, bail, error};
use crate::source::{Span, counted};
use crate::syntax::ast::{self, Direction, Expr, ExprKind, Name};

impl Resolver<'_> {
    pub(super) fn table(&mut self, table: &ast::Table, span: Span) -> Result<Action> {
        // MathProg's OUT table has no keys, and its indexing gives the rows. AMPL's indexing gives a file each.
        let indexes_rows = table.keys.is_none() && table.direction == Some(Direction::Out);
        let files = self.optional_indexing(table.indexing.as_ref().filter(|_| !indexes_rows))?;
        let strings = self.each(&table.strings, Self::scalar)?;
        let columns = |against: Direction| -> Vec<_> {
            table.columns.iter().filter(|column| column.direction.or(table.direction) != Some(against)).collect()
        };
        let (mut read, written) = (columns(Direction::Out), columns(Direction::In));
        read.retain(|column| column.direction.or(table.direction).is_some() || named(&column.value).is_some());
        let set = table.keys.as_ref().and_then(|keys| keys.set.as_ref());
        let is_read = !read.is_empty() || set.is_some_and(|(_, direction)| *direction != Direction::Out);
        let is_written = !written.is_empty() || !is_read;
        let reading = is_read.then(|| self.scoped(|this| this.reading(table, &read))).transpose()?;
        let writing =
            is_written.then(|| self.scoped(|this| this.writing(table, &written, indexes_rows))).transpose()?;
        let table = Rc::new(Table { name: table.name.text.clone(), span, files, strings, reading, writing });
        if !self.in_block {
            self.model.tables.insert(table.name.clone(), (table.clone(), self.slots));
        }
        Ok(Action::Table(table))
    }

    pub(super) fn table_name(&self, expr: &Expr) -> Result<Name> {
        let Some((name, [])) = named(expr) else {
            bail!(expr.span, "a table's name, without subscripts, is needed here")
        };
        if !self.model.tables.contains_key(&name.text) {
            let known = self.model.tables.keys().map(|name| &**name);
            return Err(error!(name.span, "there is no table `{}`", name.text).suggest(&name.text, known).into());
        }
        Ok(name)
    }

    fn reading(&mut self, table: &ast::Table, columns: &[&ast::TableColumn]) -> Result<Reading> {
        let slots: Vec<Slot> = key_columns(table).iter().map(|_| self.new_slot()).collect();
        let set = match &table.keys {
            Some(ast::TableKeys { set: Some((set, Direction::In | Direction::InOut)), span, .. }) => {
                Some(self.key_set(set, slots.len(), *span)?)
            }
            _ => None,
        };
        if let Some(ast::TableKeys { set: Some((Expr { kind: ExprKind::Braces(braces), .. }, _)), .. }) = &table.keys {
            self.name_keys(braces, &slots);
        }
        let keys = self.keys(table, &slots);
        let mut resolve = |column: &&ast::TableColumn| {
            self.column(column, |this| {
                column.rows.iter().for_each(|rows| this.name_keys(rows, &slots));
                let target = match &column.value.kind {
                    ExprKind::Name(name) => this.keyed(name, &slots, column.value.span)?,
                    _ => this.reference(&column.value)?,
                };
                let suits = |kind: &Kind| matches!(kind, Kind::Param(_) | Kind::Var(_));
                this.of_kind(target, suits, "a column is read into a parameter or a variable")
            })
        };
        Ok(Reading { set, keys, columns: columns.iter().map(&mut resolve).collect::<Result<_>>()? })
    }

    /// Lets the dummies of `indexing` stand for a row's keys.
    fn name_keys(&mut self, indexing: &ast::Indexing, keys: &[Slot]) {
        let dummies = indexing.entries.iter().flat_map(|entry| &entry.pattern).filter_map(named);
        self.scope.extend(dummies.zip(keys).map(|((name, _), &slot)| (name.text, Local::Dummy(slot, None))));
    }

    fn key_set(&mut self, expr: &Expr, keys: usize, keys_span: Span) -> Result<Reference> {
        let expr = match &expr.kind {
            ExprKind::Braces(braces) if braces.entries.len() == 1 => &braces.entries[0].set,
            _ => expr,
        };
        let set = self.set(expr)?;
        set.expect_dimension(keys, keys_span)?;
        let SetKind::Named(reference) = set.kind else { bail!(expr.span, "keys are read into a declared set") };
        Ok(reference)
    }

    /// Each key's header with its slot. The keys' dummies come into scope.
    fn keys(&mut self, table: &ast::Table, slots: &[Slot]) -> Vec<(Scalar, Slot)> {
        let mut resolve = |(key, &slot): (&ast::KeyColumn, &Slot)| {
            self.scope.extend(key.dummy.as_ref().map(|dummy| (dummy.text.clone(), Local::Dummy(slot, None))));
            (self.text(&key.header.text, key.header.span), slot)
        };
        key_columns(table).iter().zip(slots).map(&mut resolve).collect()
    }

    /// The member of `name` whose subscripts are the row's keys.
    fn keyed(&mut self, name: &str, keys: &[Slot], span: Span) -> Result<Reference> {
        let id = self.entity(name, span)?;
        let entity = self.model.entity(id);
        if entity.arity != keys.len() {
            let (takes, has) = (counted(entity.arity, "subscript"), counted(keys.len(), "key"));
            let error = error!(span, "`{name}` takes {takes}, but this table has {has}");
            return Err(error.label(entity.span, "declared here").into());
        }
        Ok(Reference { entity: id, subscripts: dummies(keys, span), span })
    }

    fn column<T>(
        &mut self,
        column: &ast::TableColumn,
        value: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Column<T>> {
        self.scoped(|this| {
            let (indexing, span) = (this.optional_indexing(column.indexing.as_ref())?, column.value.span);
            let header = match (&column.header, named(&column.value)) {
                (Some(header), _) => this.scalar(header)?,
                (None, Some((name, _))) => this.text(&name.text, span),
                (None, None) => this.text(this.sources.snippet(span), span),
            };
            Ok(Column { indexing, header, value: value(this)? })
        })
    }

    fn writing(&mut self, table: &ast::Table, columns: &[&ast::TableColumn], indexes_rows: bool) -> Result<Writing> {
        let rows = match &table.keys {
            Some(keys) => self.rows(keys, columns)?,
            None => self.optional_indexing(table.indexing.as_ref().filter(|_| indexes_rows))?,
        };
        let mut resolved = Vec::new();
        for (header, slot) in self.keys(table, &rows.tuple) {
            let value = Scalar::new(ScalarKind::Dummy(slot), header.span);
            resolved.push(Column { indexing: Indexing::default(), header, value });
        }
        for column in columns {
            resolved.push(self.column(column, |this| this.written_cell(column, &rows.tuple))?);
        }
        Ok(Writing { rows, columns: resolved })
    }

    /// A column with rows of its own is empty in the others.
    fn written_cell(&mut self, column: &ast::TableColumn, keys: &[Slot]) -> Result<Scalar> {
        let (value, span) = (&column.value, column.value.span);
        if let Some(rows) = &column.rows {
            let own = self.set_in_loop(&Expr { kind: ExprKind::Braces(Box::new(rows.clone())), span: rows.span })?;
            own.expect_dimension(keys.len(), span)?;
            self.name_keys(rows, keys);
            let has_row = Logic::new(LogicKind::In(dummies(keys, span), Box::new(own)), span);
            let cells = [self.scalar(value)?, self.text("", span)];
            return Ok(Scalar::new(ScalarKind::If(Box::new(has_row), Box::new(cells)), span));
        }
        let Some((_, member)) = self.whole(value)? else { return self.scalar(value) };
        let name = self.model.entity(member.entity).name.clone();
        let member = self.keyed(&name, keys, member.span)?;
        self.member_value(member, value)
    }

    /// The set before the keys, or else the subscripts of the first column.
    fn rows(&mut self, keys: &ast::TableKeys, columns: &[&ast::TableColumn]) -> Result<Indexing> {
        let rows = match (&keys.set, columns.first()) {
            (Some((Expr { kind: ExprKind::Braces(braces), .. }, _)), _) => self.indexing(braces)?,
            (Some((set, _)), _) => {
                let set = self.set(set)?;
                self.over_set(set)
            }
            (None, Some(ast::TableColumn { rows: Some(rows), .. })) => self.scoped(|this| this.indexing(rows))?,
            (None, Some(first)) => self.whole(&first.value)?.map(|(rows, _)| rows).unwrap_or_default(),
            (None, None) => Indexing::default(),
        };
        if rows.tuple.len() != keys.columns.len() {
            let (has, wanted) = (counted(rows.tuple.len(), "subscript"), counted(keys.columns.len(), "key"));
            bail!(keys.span, "this table has {wanted}, but its rows have {has}"; "say which rows to write, as in `{i in I} -> [key]`");
        }
        Ok(rows)
    }
}

fn key_columns(table: &ast::Table) -> &[ast::KeyColumn] {
    table.keys.as_ref().map_or(&[], |keys| &keys.columns)
}

fn dummies(slots: &[Slot], span: Span) -> Vec<Scalar> {
    slots.iter().map(|&slot| Scalar::new(ScalarKind::Dummy(slot), span)).collect()
}
