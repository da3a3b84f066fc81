//! `--set NAME=VALUE`

use super::{Mode, Script};
use crate::interp::code::{Binding, EntityId, Kind, Type};
use crate::interp::eval::Source;
use crate::interp::fault::Result;
use crate::interp::text::number;
use crate::source::{Diagnostic, FileId, Span};
use crate::syntax;
use crate::syntax::ast::{DataValue, Datum, Record};

#[derive(Clone)]
pub struct Override {
    name: String,
    /// Holds the subscripts in their brackets, if there are any, and then the value from `value_start`.
    file: FileId,
    value_start: usize,
    is_due: bool,
    was_applied: bool,
}

impl Override {
    /// After `reset`, the name may be declared again.
    pub fn rearm(&mut self) {
        self.is_due = true;
    }
}

impl Script<'_> {
    pub(super) fn add_override(&mut self, text: &str) -> Result<()> {
        let refusal = || Diagnostic::error(format!("`--set {text}` has no `=`")).hint("write `--set NAME=VALUE`");
        let (target, value) = text.split_once('=').ok_or_else(refusal)?;
        let (name, subscripts) = target.split_at(target.find('[').unwrap_or(target.len()));
        let prefix = if subscripts.is_empty() { String::new() } else { format!("{subscripts} ") };
        let file = self.evaluator.sources.add(format!("--set {}", name.trim()), &format!("{prefix}{}", value.trim()));
        self.overrides.push(Override {
            name: name.trim().to_owned(),
            file,
            value_start: prefix.len(),
            is_due: true,
            was_applied: false,
        });
        Ok(())
    }

    /// Applies those whose names have been declared. Once no declaration can follow, the others are errors.
    pub(super) fn apply_overrides(&mut self) {
        for index in 0..self.overrides.len() {
            let (given, model) = (self.overrides[index].clone(), &self.evaluator.model);
            let outcome = match model.names.get(given.name.as_str()) {
                _ if !given.is_due || self.mode == Mode::Done => continue,
                Some(&Binding::Entity(entity)) => self.apply_override(&given, entity),
                Some(Binding::Invalid) => Ok(()),
                _ if self.unfinished_files > 0 || given.was_applied => continue,
                _ => {
                    let error =
                        Diagnostic::error(format!("`--set` names `{}`, which is no parameter or set", given.name));
                    Err(error.suggest(&given.name, model.known_names()).into())
                }
            };
            (self.overrides[index].is_due, self.overrides[index].was_applied) = (false, true);
            outcome.unwrap_or_else(|fault| self.fail(fault));
        }
    }

    fn apply_override(&mut self, given: &Override, id: EntityId) -> Result<()> {
        let (entity, text) =
            (self.evaluator.model.entity(id).clone(), self.evaluator.sources.file(given.file).text.clone());
        let span = Span::new(given.file, 0..text.len());
        self.evaluator.check_takes_data(id, Source::Override, span)?;
        self.evaluator.state_mut(id).is_replaced = true;
        let is_symbolic = matches!(&entity.kind, Kind::Param(spec) if spec.of_type == Type::Symbolic);
        let is_one_value = !matches!(entity.kind, Kind::Set(_)) && (entity.arity == 0 || given.value_start > 0);
        let (prefix, value) = text.split_at_checked(given.value_start).unwrap_or((&text, ""));
        // One value is taken as it is typed, so a path needs no second pair of quotes.
        let records = if is_one_value && !(is_symbolic && value.starts_with(['\'', '"'])) {
            let value = number::parse(value).map_or_else(|| DataValue::Text(value.into()), DataValue::Number);
            let mut records = syntax::parse_records(given.file, prefix)?;
            records.push(Record::Values(vec![Datum { value, span: Span::new(given.file, prefix.len()..text.len()) }]));
            records
        } else {
            syntax::parse_records(given.file, &text)?
        };
        match (&entity.kind, records.split_first()) {
            (Kind::Set(_), Some((Record::Slice(subscripts, _), members))) if given.value_start > 0 => {
                let subscripts: Vec<_> = subscripts.iter().flatten().cloned().collect();
                self.load_set(id, &subscripts, members, span, Source::Override)
            }
            (Kind::Set(_), _) => self.load_set(id, &[], &records, span, Source::Override),
            _ => self.load_values(id, &records, Source::Override),
        }
    }
}
