//! The `table` statement.

use super::{Lowering, Result};
use crate::syntax::ast::{Direction, Expr, ExprKind, KeyColumn, Table, TableColumn, TableKeys};
use crate::syntax::tree::{Children, Node, Rule};

impl Lowering<'_> {
    pub(super) fn table(&mut self, parts: &mut Children) -> Result<Table> {
        let (name, indexing) = (self.name(parts.required()), self.optional_indexing(parts)?);
        let direction = self.direction(parts);
        let mut table = Table { name, indexing, direction, strings: Vec::new(), keys: None, columns: Vec::new() };
        for part in parts {
            match part.rule {
                Rule::text => table.strings.push(self.expr(part)?),
                Rule::keys => table.keys = Some(self.keys(part)?),
                _ => self.columns(part, &mut table.columns)?,
            }
        }
        Ok(table)
    }

    fn direction(&self, parts: &mut Children) -> Option<Direction> {
        let text = self.text(parts.take_if(Rule::direction).or_else(|| parts.take_if(Rule::arrow))?);
        Some(match text {
            _ if text.starts_with("INOUT") || text.starts_with("<->") => Direction::InOut,
            _ if text.starts_with("IN") || text.starts_with("<-") => Direction::In,
            _ => Direction::Out,
        })
    }

    fn keys(&mut self, node: Node) -> Result<TableKeys> {
        let parts = &mut node.children();
        let mut set = None;
        if parts.clone().any(|part| part.rule == Rule::arrow) {
            set = Some(self.operand(parts)?).zip(self.direction(parts));
        }
        let mut columns = Vec::new();
        while let Some(key) = parts.take_if(Rule::key) {
            let mut names: Vec<_> = key.children().map(|title| self.name(title)).collect();
            columns.extend(names.pop().map(|header| KeyColumn { dummy: names.pop(), header }));
        }
        // AMPL's `[FOOD] IN` fills the set that is named like the column.
        if let (None, Some(direction @ Direction::In), [key]) = (&set, self.direction(parts), &columns[..]) {
            set = Some((Expr { kind: ExprKind::Name(key.header.text.clone()), span: key.header.span }, direction));
        }
        Ok(TableKeys { set, columns, span: self.span(node) })
    }

    fn columns(&mut self, node: Node, columns: &mut Vec<TableColumn>) -> Result<()> {
        let mut cells = node.children();
        let indexing = self.optional_indexing(&mut cells)?;
        let (indexing, rows) = if cells.take_if(Rule::across).is_some() { (indexing, None) } else { (None, indexing) };
        for cell in cells {
            let parts = &mut cell.children();
            let (value, early) = (self.expr(parts.required())?, self.direction(parts));
            let header = match parts.take_if(Rule::label) {
                Some(label) => Some(self.string(label)),
                None => parts.peek().map(|_| self.operand(parts)).transpose()?,
            };
            let direction = self.direction(parts).or(early);
            columns.push(TableColumn { indexing: indexing.clone(), rows: rows.clone(), value, header, direction });
        }
        Ok(())
    }
}
