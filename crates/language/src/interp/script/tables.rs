//! The `table` statement, which reads and writes files of columns.

use std::path::Path;

use super::Script;
use super::data::Members;
use super::load::identity;
use crate::interp::code::{Column, Kind, Reading, Reference, Table, Type, Writing};
use crate::interp::eval::{Source, Walk};
use crate::interp::fault::{Result, bail, error};
use crate::interp::table::{self, Request, Sheet, Wanted};
use crate::interp::text::number;
use crate::interp::value::{Atom, Key, Strings};
use crate::source::{self, Span};
use crate::syntax::ast::{DataValue, Name};

/// The drivers that AMPL and MathProg name before a file, with the extension that each implies.
const DRIVERS: [(&str, &str); 4] = [("csv", "csv"), ("amplcsv", "csv"), ("xlsx", "xlsx"), ("amplxl", "xlsx")];

struct Location {
    path: String,
    sheet: Option<String>,
    span: Span,
}

/// A column of the file: its header, and the values of the dummies of its `Column`.
struct Field<'a, T> {
    header: String,
    column: &'a Column<T>,
    dummies: Key,
}

fn is_workbook(path: &str) -> bool {
    Path::new(path).extension().is_some_and(|it| it.eq_ignore_ascii_case("xlsx") || it.eq_ignore_ascii_case("xlsm"))
}

impl Script<'_> {
    /// A table is used where it is declared, unless a `read table` or `write table` says when.
    pub(super) fn declare_table(&mut self, table: &Table) -> Result<()> {
        match (&table.reading, &table.writing) {
            _ if self.deferred_tables.contains(&table.name) => Ok(()),
            (Some(reading), _) => self.read_table(table, reading, self.loops > 0),
            (None, writing) => writing.iter().try_for_each(|writing| self.write_table(table, writing)),
        }
    }

    pub(super) fn use_table(&mut self, name: &Name, reads: bool) -> Result<()> {
        let Some((table, frame)) = self.evaluator.model.tables.get(&name.text).cloned() else { return Ok(()) };
        self.in_frame(frame, name.span, |this| match (&table.reading, &table.writing, reads) {
            (Some(reading), _, true) => this.read_table(&table, reading, true),
            (_, Some(writing), false) => this.write_table(&table, writing),
            _ => {
                bail!(name.span, "the table `{}` has no column that is {}", name.text, if reads { "IN" } else { "OUT" })
            }
        })
    }

    fn locate_table(&mut self, table: &Table) -> Result<Location> {
        let mut strings =
            table.strings.iter().map(|it| Ok((self.evaluator.text(it)?, it.span))).collect::<Result<Vec<_>>>()?;
        let mut extension = "csv";
        if let Some((first, span)) = strings.first().cloned() {
            let driver = DRIVERS.iter().find(|(driver, _)| driver.eq_ignore_ascii_case(&first));
            if driver.is_some() || strings.len() > 1 && !first.contains(['.', '/']) {
                strings.remove(0);
                if driver.is_none() && !is_workbook(&strings[0].0) {
                    bail!(span, "the table driver `{first}` is not supported"; "tables are CSV files or `.xlsx` sheets");
                }
            }
            extension = driver.map_or(extension, |(_, extension)| extension);
        }
        let mut strings = strings.into_iter();
        let (path, span) = strings.next().unwrap_or_else(|| (format!("{}.{extension}", table.name), table.span));
        let sheet =
            strings.map(|(text, _)| text).find(|text| is_workbook(&path) && !text.contains('=') && text != "verbose");
        Ok(Location { path, sheet, span })
    }

    fn fields<'a, T>(&mut self, columns: &'a [Column<T>]) -> Result<Vec<Field<'a, T>>> {
        let mut fields = Vec::new();
        for column in columns {
            fields.extend(self.evaluator.collect(&column.indexing, |evaluator| {
                Ok(Field {
                    header: evaluator.text(&column.header)?,
                    column,
                    dummies: evaluator.current(&column.indexing),
                })
            })?);
        }
        Ok(fields)
    }

    fn enter_field<'a, T>(&mut self, field: &Field<'a, T>) -> &'a T {
        field.column.indexing.tuple.iter().zip(&field.dummies).for_each(|(&slot, &it)| self.evaluator.bind(slot, it));
        &field.column.value
    }

    /// If it `replaces`, what it reads overwrites earlier data.
    fn read_table(&mut self, table: &Table, reading: &Reading, replaces: bool) -> Result<()> {
        let targets = || reading.columns.iter().map(|column| &column.value).chain(&reading.set);
        for target in targets() {
            self.evaluator.check_takes_data(target.entity, Source::Data, target.span)?;
            if self.admits_own_data(target.entity) && replaces {
                self.evaluator.release(target.entity, false);
            }
        }
        self.for_each(&table.files, |this| {
            let mut fields = this.fields(&reading.columns)?;
            fields.retain(|field| !this.evaluator.state(field.column.value.entity).is_pinned);
            let set = reading.set.as_ref().filter(|set| !this.evaluator.state(set.entity).is_pinned);
            if fields.is_empty() && set.is_none() {
                return Ok(());
            }
            let sheet = this.read_sheet(table, reading, &fields)?;
            sheet.total_row().into_iter().for_each(|warning| this.warn(warning));
            let stored = this.store(&sheet, reading, &fields, set);
            targets().for_each(|target| this.evaluator.data_changed(target.entity));
            stored
        })
    }

    fn read_sheet(&mut self, table: &Table, reading: &Reading, fields: &[Field<Reference>]) -> Result<Sheet> {
        let Location { path, sheet, span } = self.locate_table(table)?;
        self.evaluator.watch.look(span)?;
        let path = self.find_file(&path, span)?;
        let keys = reading.keys.iter().map(|(header, _)| self.evaluator.text(header)).collect::<Result<Vec<_>>>()?;
        let keys =
            keys.iter().zip(&reading.keys).map(|(header, key)| Wanted { header, numeric: false, span: key.0.span });
        let values = fields.iter().map(|Field { header, column, .. }| {
            let kind = &self.evaluator.model.entity(column.value.entity).kind;
            let numeric = !matches!(kind, Kind::Param(spec) if spec.of_type == Type::Symbolic);
            Wanted { header, numeric, span: column.header.span }
        });
        let columns: Vec<_> = keys.chain(values).collect();
        let overlay = self.overlays.get(&identity(&path)).map(String::as_str);
        let request =
            Request { path: &path, overlay, sheet: sheet.as_deref(), table: &table.name, columns: &columns, at: span };
        table::read(&mut self.evaluator.sources, &request).map_err(|errors| self.report_all(errors))
    }

    fn store(
        &mut self,
        sheet: &Sheet,
        reading: &Reading,
        fields: &[Field<Reference>],
        set: Option<&Reference>,
    ) -> Result<()> {
        let mut members = Members::new(reading.keys.len());
        for row in sheet.rows() {
            let (keys, cells) = row.split_at(reading.keys.len());
            let mut key = Key::new();
            for (datum, (header, slot)) in keys.iter().zip(&reading.keys) {
                if datum.value == DataValue::Missing {
                    return Err(error!(datum.span, "this row has no key").label(header.span, "the key column").into());
                }
                key.push(self.subscript(datum)?);
                self.evaluator.bind(*slot, key[key.len() - 1]);
            }
            if let (Some(first), Some(last)) = (keys.first(), keys.last()) {
                members.add(&key, first.span.to(last.span), &self.evaluator.strings, "key")?;
            }
            for (field, cell) in fields.iter().zip(cells) {
                let target = self.enter_field(field);
                let subscripts = self.evaluator.key(&target.subscripts)?;
                self.give(target.entity, &subscripts, cell, Source::Data)?;
            }
        }
        let Some(set) = set else { return Ok(()) };
        let subscripts = self.evaluator.key(&set.subscripts)?;
        self.evaluator.give_set(set.entity, &subscripts, members.into_cell(set.span, Source::Data))
    }

    fn write_table(&mut self, table: &Table, writing: &Writing) -> Result<()> {
        self.for_each(&table.files, |this| {
            let Location { path, span, .. } = this.locate_table(table)?;
            if is_workbook(&path) {
                bail!(span, "workbooks can be read, but not written"; "write a `.csv` file, which spreadsheets open");
            }
            let fields = this.fields(&writing.columns)?;
            let mut text =
                fields.iter().map(|field| text_cell(&field.header, false)).collect::<Vec<_>>().join(",") + "\n";
            this.for_each(&writing.rows, |this| {
                for (at, field) in fields.iter().enumerate() {
                    let scalar = this.enter_field(field);
                    text += &cell(this.evaluator.value(scalar)?, &this.evaluator.strings);
                    text.push(if at + 1 == fields.len() { '\n' } else { ',' });
                }
                this.evaluator.check_size(text.len() / 100, "rows", table.span)
            })?;
            this.write_file(Path::new(&path), text, span)
        })
    }
}

fn cell(value: Atom, strings: &Strings) -> String {
    strings.get(value).map_or_else(|| strings.plain(value), |text| text_cell(text, number::parse(text).is_some()))
}

fn text_cell(text: &str, looks_numeric: bool) -> String {
    let cell = source::to_cell(text);
    let needs_quotes = looks_numeric || cell.trim() != cell || cell.contains([',', ';', '\t', '"', '\n', '\r']);
    if needs_quotes { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.into_owned() }
}
