//! Giving values to declarations, which accept only what suits them.

use std::sync::Arc;

use super::{Cell, Evaluator, GivenSet, Member, Source, Walk, holds};
use crate::interp::code::{EntityId, Kind, ParamSpec, Restriction, SetKind, SetSpec, Type};
use crate::interp::fault::{Result, bail, error};
use crate::interp::text::number;
use crate::interp::value::{Atom, Given, Set, Tuples};
use crate::source::Span;

impl Evaluator {
    /// `value` as the declaration's type has it.
    pub fn typed(&self, id: EntityId, value: Atom, span: Span) -> Result<Atom> {
        let entity = self.model.entity(id);
        let of_type = if let Kind::Param(spec) = &entity.kind { spec.of_type } else { Type::Number };
        let number = value.as_number().or_else(|| number::parse(self.strings.get(value)?));
        let wanted = match (of_type, number) {
            (Type::Symbolic, _) => return Ok(value),
            (_, None) => "a number",
            (Type::Integer, Some(number)) if number != number.floor() => "an integer",
            (Type::Binary, Some(number)) if number != 0.0 && number != 1.0 => "0 or 1",
            (_, Some(number)) => return Ok(Atom::number(number)),
        };
        let shown = value.as_number().map_or_else(|| self.strings.quoted(value), number::exact);
        let error = error!(span, "`{}` must be {wanted}, but this is {shown}", entity.name);
        let error = error.label(entity.statement, "declared here");
        Err(if number.is_none() { error.hint("a parameter that holds text is declared `symbolic`") } else { error }
            .into())
    }

    pub(super) fn check_restrictions(&mut self, member: Member, value: Atom, span: Span) -> Result<()> {
        match &self.model.entity(member.entity).clone().kind {
            Kind::Param(spec) if !spec.restrictions.is_empty() => {
                self.in_member(member, |this, _| this.test_restrictions(member, spec, value, span))
            }
            _ => Ok(()),
        }
    }

    /// Within the member's frame.
    pub(super) fn test_restrictions(
        &mut self,
        member: Member,
        spec: &ParamSpec,
        value: Atom,
        span: Span,
    ) -> Result<()> {
        for (restriction, declared) in &spec.restrictions {
            let demand = match restriction {
                Restriction::Compare(comparison, limit) => {
                    let limit = self.value(limit)?;
                    if holds(*comparison, self.strings.compare(value, limit)) {
                        continue;
                    }
                    format!("{} {}", comparison.symbol(), self.strings.quoted(limit))
                }
                Restriction::In(set) if self.contains(set, &[value])? => continue,
                Restriction::In(set) => format!("in {}", self.sources.snippet(set.span)),
            };
            let error = error!(span, "`{}` is {}, but must be {demand}", self.name(member), self.strings.quoted(value));
            return Err(error.label(*declared, "declared here").into());
        }
        Ok(())
    }

    /// Checks a set against its declaration, and orders it as that asks.
    pub(super) fn admit_set(&mut self, member: Member, set: Arc<Set>, cells: &[Span], span: Span) -> Result<Arc<Set>> {
        let entity = self.model.entity(member.entity).clone();
        let Kind::Set(spec) = &entity.kind else { return Ok(set) };
        if spec.within.is_empty() && spec.ordered_by.is_none() {
            return Ok(set);
        }
        self.in_member(member, |this, _| {
            for within in spec.within.iter().chain(spec.ordered_by.as_ref().map(|(by, _)| by)) {
                let Some(position) = this.first_outside(&set, within)? else { continue };
                let (stranger, name) = (set.member(position), this.name(member));
                let (shown, whole) = (this.strings.member(&stranger), this.sources.snippet(within.span));
                let error =
                    error!(*cells.get(position).unwrap_or(&span), "`{shown}` is in `{name}`, but not in `{whole}`");
                let meant = this.set(within).ok().and_then(|whole| this.near_miss(&whole, &stranger));
                let hint = meant.map(|meant| format!("did you mean `{}`?", this.strings.member(&meant)));
                return Err(hint
                    .into_iter()
                    .fold(error.label(within.span, "declared here"), |it, hint| it.hint(hint))
                    .into());
            }
            this.in_declared_order(set, spec)
        })
    }

    fn in_declared_order(&mut self, set: Arc<Set>, spec: &SetSpec) -> Result<Arc<Set>> {
        let Some((by, reversed)) = &spec.ordered_by else { return Ok(set) };
        let mut members: Vec<_> = set.members().collect();
        if matches!(by.kind, SetKind::Interval(_)) {
            members.sort_by(|left, right| self.strings.compare(left[0], right[0]));
        } else {
            let order = self.set(by)?;
            members.sort_by_cached_key(|member| order.position(member));
        }
        if *reversed {
            members.reverse();
        }
        let mut tuples = Tuples::new(set.dimension());
        members.iter().for_each(|member| tuples.push(member));
        Ok(Arc::new(tuples.into()))
    }

    /// `let` on a parameter or a variable. Call `value_changed` after the last.
    pub fn assign(&mut self, member: Member, value: Atom, span: Span) -> Result<()> {
        let value = self.typed(member.entity, value, span)?;
        let domain = self.domain(member.entity)?.clone();
        if let (Kind::Var(_), Some(number)) = (&self.model.entity(member.entity).kind, value.as_number()) {
            self.state_mut(member.entity).values.set(&domain, member.position, number);
            return Ok(());
        }
        self.check_restrictions(member, value, span)?;
        let state = self.state_mut(member.entity);
        replace(&mut state.given, &domain.member(member.position), value, span);
        state.memo.set(member.position, value);
        Ok(())
    }

    /// `let` on a set. Call `value_changed` after the last.
    pub fn assign_set(&mut self, member: Member, set: Arc<Set>, span: Span) -> Result<()> {
        let set = self.admit_set(member, set, &[], span)?;
        let key = self.domain(member.entity)?.member(member.position);
        let state = self.state_mut(member.entity);
        replace(&mut state.given_sets, &key, GivenSet { set: set.clone(), spans: Arc::default() }, span);
        state.sets.insert(member.position, Some(set));
        Ok(())
    }

    /// Fails unless data from `source` may be given for `entity`.
    pub fn check_takes_data(&self, entity: EntityId, source: Source, span: Span) -> Result<()> {
        let entity = self.model.entity(entity);
        if entity.kind.is_computed() && source != Source::Override {
            let error = error!(span, "`{}` is computed by its declaration, so it takes no data", entity.name);
            return Err(error
                .label(entity.span, "declared here")
                .hint("write `default` in place of `:=` there")
                .into());
        }
        if !matches!(entity.kind, Kind::Set(_) | Kind::Param(_) | Kind::Var(_)) {
            bail!(span, "`{}` is {}, which takes no data", entity.name, entity.kind.noun());
        }
        Ok(())
    }

    /// A datum for a parameter or a variable. Call `data_changed` after the last.
    pub fn give(&mut self, entity: EntityId, key: &[Atom], cell: Cell<Atom>) -> Result<()> {
        let cell = Cell { value: self.typed(entity, cell.value, cell.span)?, ..cell };
        let clash = offer(&mut self.state_mut(entity).given, key, cell);
        self.refuse_clash(entity, key, clash)
    }

    /// Notes an empty cell, for the message if its value is ever needed.
    pub fn leave_out(&mut self, entity: EntityId, key: &[Atom], span: Span) {
        let has_rule = !matches!(&self.model.entity(entity).kind, Kind::Param(spec) if spec.rule.is_none());
        if !has_rule && self.state(entity).default.is_none() {
            self.state_mut(entity).gaps.try_insert(key, span);
        }
    }

    /// Data for a set. Call `data_changed` after the last.
    pub fn give_set(&mut self, entity: EntityId, key: &[Atom], cell: Cell<GivenSet>) -> Result<()> {
        let clash = offer(&mut self.state_mut(entity).given_sets, key, cell);
        self.refuse_clash(entity, key, clash)
    }

    fn refuse_clash(&self, entity: EntityId, key: &[Atom], clash: Option<[Span; 2]>) -> Result<()> {
        let Some([first, second]) = clash else { return Ok(()) };
        let name = self.strings.subscripted(&self.model.entity(entity).name, key);
        let error = error!(second, "`{name}` is given twice");
        Err(match first == second {
            true => error.hint(format!("to load it again, say `reset data {};` first", self.model.entity(entity).name)),
            false => error.label(first, "first here"),
        }
        .into())
    }

    /// `reset data`, which keeps only what `--set` gave, or `update data`.
    pub fn release(&mut self, entity: EntityId, forget: bool) {
        fn keep<T>(cell: &mut Cell<T>, forget: bool) -> bool {
            if cell.source == Source::Data {
                cell.source = Source::Script;
            }
            !forget || cell.source == Source::Override
        }
        let state = self.state_mut(entity);
        state.given.retain(|cell| keep(cell, forget));
        state.given_sets.retain(|cell| keep(cell, forget));
        state.gaps.retain(|_| false);
        state.is_pinned = false;
        if forget {
            (state.default, state.values, state.duals) = Default::default();
        }
        self.data_changed(entity);
    }
}

fn replace<T>(given: &mut Given<Cell<T>>, key: &[Atom], value: T, span: Span) {
    if let Some((new, old)) = given.try_insert(key, Cell { value, span, source: Source::Script }) {
        *old = new;
    }
}

/// Stores a datum unless `--set` has given its value. Two data for one member clash: returns where they are.
fn offer<T>(given: &mut Given<Cell<T>>, key: &[Atom], cell: Cell<T>) -> Option<[Span; 2]> {
    let (new, old) = given.try_insert(key, cell)?;
    match (old.source, new.source) {
        (Source::Data, Source::Data) => return Some([old.span, new.span]),
        (Source::Override, Source::Data) => {}
        _ => *old = new,
    }
    None
}
