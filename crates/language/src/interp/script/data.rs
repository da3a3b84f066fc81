//! Data statements: how their records group into subscripts and values.

use std::sync::Arc;

use super::{Mode, Script};
use crate::interp::code::{Binding, Entity, EntityId, Kind};
use crate::interp::eval::{Cell, GivenSet, Source};
use crate::interp::fault::{Fault, Result, bail, error};
use crate::interp::value::{Atom, Key, Strings, Tuples};
use crate::source::{Sources, Span, counted};
use crate::syntax::ast::{DataKind, DataStmt, DataTable, DataValue, Datum, Name, Record};

/// A data statement that is loaded as soon as its names are declared.
pub struct Pending {
    pub data: DataStmt,
    /// Whether it is from the command line, and so replaces the model's own data.
    pub pins: bool,
}

/// The members of a set, each with where it is written.
pub struct Members {
    tuples: Tuples,
    spans: Vec<Span>,
}

impl Members {
    pub fn new(dimension: usize) -> Self {
        Self { tuples: Tuples::new(dimension), spans: Vec::new() }
    }

    /// `what` is the noun for a member in the message about a repeated one.
    pub fn add(&mut self, key: &[Atom], span: Span, strings: &Strings, what: &str) -> Result<()> {
        if let (first, false) = self.tuples.insert(key) {
            let error = error!(span, "the {what} `{}` is listed twice", strings.member(key));
            return Err(error.label(self.spans[first], "first here").into());
        }
        self.spans.push(span);
        Ok(())
    }

    pub fn into_cell(self, span: Span, source: Source) -> Cell<GivenSet> {
        Cell { value: GivenSet { set: Arc::new(self.tuples.into()), spans: self.spans.into() }, span, source }
    }
}

/// The shape of a statement's entries: so many subscripts, then so many values.
#[derive(Clone, Copy)]
struct Shape<'a> {
    entity: &'a Entity,
    keys: usize,
    values: usize,
}

/// Takes an entry's key, the place of that, and its values.
type Sink<'a, 'b> = dyn FnMut(&mut Script<'b>, &[Atom], Span, &[Datum]) -> Result<()> + 'a;

fn names(data: &DataStmt) -> Vec<&Name> {
    match &data.kind {
        DataKind::Set { name, .. } | DataKind::Param { name, .. } => vec![name],
        DataKind::Columns { set, names, .. } => set.iter().chain(names).collect(),
    }
}

impl<'s> Script<'s> {
    /// Once no declaration can follow, an unknown name is an error.
    pub(super) fn load_pending(&mut self) {
        let is_due = |pending: &Pending| {
            self.unfinished_files == 0
                || names(&pending.data).iter().all(|name| self.evaluator.model.names.contains_key(&name.text))
        };
        let (due, waiting): (Vec<_>, Vec<_>) = std::mem::take(&mut self.pending).into_iter().partition(is_due);
        self.pending = waiting;
        for Pending { data, pins } in due {
            if self.mode != Mode::Done {
                self.load_statement(&data, pins).unwrap_or_else(|fault| self.fail(fault));
            }
        }
    }

    pub(super) fn load_data(&mut self, statements: &[DataStmt]) -> Result<()> {
        let faults: Vec<_> = statements.iter().filter_map(|data| self.load_statement(data, false).err()).collect();
        if faults.is_empty() { Ok(()) } else { Err(self.report_all(faults)) }
    }

    /// The declaration that data are given for, or `None` if the command line has given them already.
    fn receiver(&mut self, name: &Name, is_set: bool, pins: bool) -> Result<Option<EntityId>> {
        let model = &self.evaluator.model;
        let id = match model.names.get(&name.text) {
            Some(&Binding::Entity(id)) => id,
            Some(Binding::Invalid) => return Err(Fault::Reported),
            Some(Binding::Def(_)) => bail!(name.span, "`{}` is a function, which takes no data", name.text),
            None => {
                let error = error!(name.span, "there are data for `{}`, which is not declared", name.text);
                return Err(error.suggest(&name.text, model.known_names()).into());
            }
        };
        self.evaluator.check_takes_data(id, Source::Data, name.span)?;
        let entity = model.entity(id);
        if matches!(entity.kind, Kind::Set(_)) != is_set {
            let given = if is_set { "a set" } else { "a parameter" };
            let error = error!(name.span, "`{}` is {}, but these are data for {given}", name.text, entity.kind.noun());
            return Err(error.label(entity.span, "declared here").into());
        }
        self.evaluator.state_mut(id).is_pinned |= pins;
        Ok((pins || self.admits_own_data(id)).then_some(id))
    }

    /// Whether the model's own data count, or a data file of the command line has replaced them.
    pub(super) fn admits_own_data(&mut self, entity: EntityId) -> bool {
        self.evaluator.data_changed(entity);
        let state = self.evaluator.state_mut(entity);
        state.is_replaced |= state.is_pinned;
        !state.is_pinned
    }

    fn load_statement(&mut self, data: &DataStmt, pins: bool) -> Result<()> {
        match &data.kind {
            DataKind::Set { name, subscripts, records } => match self.receiver(name, true, pins)? {
                Some(entity) => self.load_set(entity, subscripts, records, name.span, Source::Data),
                None => Ok(()),
            },
            DataKind::Param { name, default, records } => {
                self.load_columns(None, std::slice::from_ref(name), default.as_ref(), records, pins)
            }
            DataKind::Columns { set, names, default, records } => {
                self.load_columns(set.as_ref(), names, default.as_ref(), records, pins)
            }
        }
    }

    pub(super) fn load_set(
        &mut self,
        id: EntityId,
        subscripts: &[Datum],
        records: &[Record],
        span: Span,
        source: Source,
    ) -> Result<()> {
        let entity = self.evaluator.model.entity(id).clone();
        let dimension = entity.dimension();
        if subscripts.len() != entity.arity {
            let error = error!(
                span,
                "`{}` takes {}, but has {} here",
                entity.name,
                counted(entity.arity, "subscript"),
                subscripts.len()
            );
            return Err(error.label(entity.span, "declared here").into());
        }
        let key = subscripts.iter().map(|datum| self.subscript(datum)).collect::<Result<Key>>()?;
        let mut members = Members::new(dimension);
        self.entries(records, Shape { entity: &entity, keys: dimension, values: 0 }, &mut |this, key, span, marks| {
            match marks.first().map(|mark| (&mark.value, mark.span)) {
                Some((DataValue::Text(mark), _)) if &**mark == "-" => Ok(()),
                Some((mark, span)) if *mark != DataValue::Text("+".into()) => {
                    bail!(span, "a set's table holds `+` and `-`")
                }
                _ => members.add(key, span, &this.evaluator.strings, "member"),
            }
        })?;
        self.evaluator.data_changed(id);
        self.evaluator.give_set(id, &key, members.into_cell(span, source))
    }

    fn load_columns(
        &mut self,
        set: Option<&Name>,
        names: &[Name],
        default: Option<&Datum>,
        records: &[Record],
        pins: bool,
    ) -> Result<()> {
        let set_id = set.map(|name| self.receiver(name, true, pins)).transpose()?.flatten();
        let ids = names.iter().map(|name| self.receiver(name, false, pins)).collect::<Result<Vec<_>>>()?;
        let declared = |name: &Name| self.evaluator.model.entity_named(&name.text).map(|it| (it.clone(), name.span));
        let entities: Vec<_> = names.iter().chain(set).filter_map(declared).collect();
        let Some((first, _)) = entities.first() else { return Ok(()) };
        let keys_of =
            |entity: &Entity| if matches!(entity.kind, Kind::Set(_)) { entity.dimension() } else { entity.arity };
        let keys = keys_of(first);
        let is_odd = |it: &Entity| keys_of(it) != keys || matches!(it.kind, Kind::Set(_)) && it.arity > 0;
        if let Some((odd, span)) = entities.iter().find(|(entity, _)| is_odd(entity)) {
            let error =
                error!(*span, "`{}` does not fit this table, whose rows have {}", odd.name, counted(keys, "subscript"));
            return Err(error.label(odd.span, "declared here").into());
        }
        for (id, default) in ids.iter().flatten().filter_map(|id| Some((*id, default?))) {
            let value = self.subscript(default).and_then(|value| self.evaluator.typed(id, value, default.span))?;
            self.evaluator.state_mut(id).default = Some(Cell { value, span: default.span, source: Source::Data });
        }
        let mut members = Members::new(keys);
        self.entries(records, Shape { entity: first, keys, values: ids.len() }, &mut |this, key, span, values| {
            if set_id.is_some() {
                members.add(key, span, &this.evaluator.strings, "member")?;
            }
            ids.iter()
                .zip(values)
                .try_for_each(|(id, datum)| id.map_or(Ok(()), |id| this.give(id, key, datum, Source::Data)))
        })?;
        ids.iter().flatten().chain(&set_id).for_each(|&id| self.evaluator.data_changed(id));
        let Some((id, name)) = set_id.zip(set) else { return Ok(()) };
        self.evaluator.give_set(id, &[], members.into_cell(name.span, Source::Data))
    }

    /// The values of one parameter, from `--set`.
    pub(super) fn load_values(&mut self, id: EntityId, records: &[Record], source: Source) -> Result<()> {
        let entity = self.evaluator.model.entity(id).clone();
        self.evaluator.data_changed(id);
        let shape = Shape { entity: &entity, keys: entity.arity, values: 1 };
        self.entries(records, shape, &mut |this, key, _, values| this.give(id, key, &values[0], source))
    }

    pub(super) fn give(&mut self, entity: EntityId, key: &[Atom], datum: &Datum, source: Source) -> Result<()> {
        let Some(value) = self.atom(datum) else {
            self.evaluator.leave_out(entity, key, datum.span);
            return Ok(());
        };
        self.evaluator.give(entity, key, Cell { value, span: datum.span, source })
    }

    fn atom(&mut self, datum: &Datum) -> Option<Atom> {
        match &datum.value {
            DataValue::Number(number) => Some(Atom::number(*number)),
            DataValue::Text(text) => Some(self.evaluator.strings.intern(text)),
            DataValue::Missing => None,
        }
    }

    pub(super) fn subscript(&mut self, datum: &Datum) -> Result<Atom> {
        Ok(self.atom(datum).ok_or_else(|| error!(datum.span, "a subscript or a member cannot be left out"))?)
    }

    /// Hands each entry of the records to `sink`.
    fn entries(&mut self, records: &[Record], shape: Shape, sink: &mut Sink<'_, 's>) -> Result<()> {
        let whole = || Template { key: Key::from_elem(Atom::UNKNOWN, shape.keys), stars: (0..shape.keys).collect() };
        let mut template = whole();
        for record in records {
            match record {
                Record::Slice(items, span) => {
                    template = self.template(items, *span, shape)?;
                    if template.stars.is_empty() && shape.values == 0 {
                        sink(self, &std::mem::replace(&mut template, whole()).key, *span, &[])?;
                    }
                }
                Record::Values(data) => {
                    let stars = template.stars.len();
                    for entry in rows(data, [stars, shape.values], shape.entity, &self.evaluator.sources)? {
                        self.fill(&mut template, entry[..stars].iter())?;
                        sink(self, &template.key, entry[0].span.to(entry[stars.max(1) - 1].span), &entry[stars..])?;
                    }
                }
                Record::Table(table) => self.table_entries(table, &mut template, shape, sink)?,
            }
        }
        Ok(())
    }

    fn template(&mut self, items: &[Option<Datum>], span: Span, Shape { entity, keys, .. }: Shape) -> Result<Template> {
        if items.len() != keys {
            let error = error!(span, "this has {}, but `{}` takes {keys}", counted(items.len(), "item"), entity.name);
            let error = error.label(entity.statement, "declared here");
            let hint = format!("declare it with `dimen {}`", items.len());
            return Err(if matches!(entity.kind, Kind::Set(_)) { error.hint(hint) } else { error }.into());
        }
        let key = items.iter().map(|item| item.as_ref().map_or(Ok(Atom::UNKNOWN), |datum| self.subscript(datum)));
        Ok(Template { key: key.collect::<Result<_>>()?, stars: (0..keys).filter(|&at| items[at].is_none()).collect() })
    }

    fn fill<'d>(&mut self, template: &mut Template, labels: impl Iterator<Item = &'d Datum>) -> Result<()> {
        template
            .stars
            .iter()
            .zip(labels)
            .try_for_each(|(&at, label)| self.subscript(label).map(|it| template.key[at] = it))
    }

    fn table_entries(
        &mut self,
        table: &DataTable,
        template: &mut Template,
        shape: Shape,
        sink: &mut Sink<'_, 's>,
    ) -> Result<()> {
        let Some(row_labels) = template.stars.len().checked_sub(table.headers.len()) else {
            let error = error!(table.span, "`{}` has too few subscripts for this table", shape.entity.name);
            return Err(error.label(shape.entity.statement, "declared here").into());
        };
        let columns = table.headers.first().map_or(0, Vec::len);
        for row in rows(&table.cells, [row_labels, columns], shape.entity, &self.evaluator.sources)? {
            let (labels, cells) = row.split_at(row_labels);
            for (column, cell) in cells.iter().enumerate() {
                let headers = table.headers.iter().map(|line| &line[column]);
                if table.transposed {
                    self.fill(template, headers.chain(labels))?;
                } else {
                    self.fill(template, labels.iter().chain(headers))?;
                }
                sink(self, &template.key, cell.span, std::slice::from_ref(cell))?;
            }
        }
        Ok(())
    }
}

/// A key of which a slice has fixed some places; `stars` are the others.
struct Template {
    key: Key,
    stars: Vec<usize>,
}

/// Cuts `data` into entries of so many labels and values.
fn rows<'a>(
    data: &'a [Datum],
    [labels, values]: [usize; 2],
    entity: &Entity,
    sources: &Sources,
) -> Result<std::slice::ChunksExact<'a, Datum>> {
    let width = (labels + values).max(1);
    let rows = data.chunks_exact(width);
    if rows.remainder().is_empty() {
        return Ok(rows);
    }
    let needs = match values {
        0 => counted(labels, "item"),
        _ => format!("{} and {}", counted(labels, "subscript"), counted(values, "value")),
    };
    // Where most lines hold whole entries, the one that does not is the culprit.
    let lines = || data.chunk_by(|one, next| sources.line(one.span) == sources.line(next.span));
    let uneven: Vec<_> = lines().filter(|line| line.len() % width != 0).collect();
    let (culprit, hint) = match uneven[..] {
        [line, ..] if 2 * uneven.len() <= lines().count() && lines().count() > 1 => {
            (line, format!("each entry has {needs}, but this line has {}", counted(line.len(), "item")))
        }
        _ => (rows.remainder(), format!("each entry has {needs}; one is short, perhaps earlier")),
    };
    let span = culprit[0].span.to(culprit[culprit.len() - 1].span);
    let error = error!(span, "these data for `{}` do not come out even", entity.name);
    Err(error.label(entity.statement, "declared here").hint(hint).into())
}
