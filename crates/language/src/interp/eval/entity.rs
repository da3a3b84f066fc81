//! The domains and values of declarations, computed when first needed.

use std::sync::Arc;

use super::{Cell, Evaluator, Member, Source, Walk};
use crate::interp::code::{EntityId, Kind, Reference, Scalar, ScalarKind};
use crate::interp::fault::{Fault, Result, bail, error};
use crate::interp::value::{Atom, Key, Memo, Set};
use crate::source::{Diagnostic, Span, closest};

/// How many members a message lists.
const MEMBERS_SHOWN: usize = 6;

impl Evaluator {
    /// The subscripts of a declaration. Once they are known, so is that its data suit it.
    #[inline]
    pub fn domain(&mut self, entity: EntityId) -> Result<&Arc<Set>> {
        if !self.state(entity).is_ready {
            self.prepare(entity)?;
        }
        Ok(self.state(entity).domain.as_ref().expect("a ready declaration has its domain"))
    }

    /// Every member of a declaration.
    pub fn members_of(&mut self, entity: EntityId) -> Result<impl Iterator<Item = Member> + use<>> {
        let len = self.domain(entity)?.len();
        self.check_size(len, "members", self.model.entity(entity).span)?;
        Ok((0..len).map(move |position| Member { entity, position }))
    }

    #[cold]
    fn prepare(&mut self, id: EntityId) -> Result<()> {
        let entity = self.model.entity(id).clone();
        let domain = match self.state(id).domain.clone() {
            Some(domain) => domain,
            None => self.in_frame(entity.frame, entity.span, |this| this.members(&entity.domain))?,
        };
        match entity.kind {
            Kind::Var(_) => self.check_size(domain.len(), "variables", entity.span)?,
            Kind::Constraint(_) | Kind::Objective { .. } => self.check_size(domain.len(), "rows", entity.span)?,
            _ => {}
        }
        let state = self.state_mut(id);
        (state.domain, state.memo, state.is_ready) = (Some(domain.clone()), Memo::default(), true);
        state.sets.clear();
        state.arrivals = None;
        let checked = self.load_given(id, &domain);
        let state = self.state_mut(id);
        state.is_ready = checked.is_ok();
        state.is_vetted |= checked.is_ok();
        checked
    }

    /// Restrictions are tested last, since they may read other members.
    fn load_given(&mut self, entity: EntityId, domain: &Set) -> Result<()> {
        let mut may_exceed = self.state(entity).is_vetted.then_some(true);
        let mut place = |this: &Self, key: &[Atom], span, source| match domain.position(key) {
            Some(position) => Ok(Some(Member { entity, position })),
            None if source == Source::Script || this.state(entity).is_vetted => Ok(None),
            None if source == Source::Data && *may_exceed.get_or_insert_with(|| this.is_reshaped(entity)) => Ok(None),
            None => Err(this.outside(entity, key, span)),
        };
        let is_restricted =
            matches!(&self.model.entity(entity).kind, Kind::Param(spec) if !spec.restrictions.is_empty());
        let mut to_check = Vec::new();
        for index in 0..self.state(entity).given.len() {
            let (key, &Cell { value, span, source }) = self.state(entity).given.entry(index);
            if let Some(member) = place(self, key, span, source)? {
                self.state_mut(entity).memo.set(member.position, value);
                to_check.extend(is_restricted.then_some((member, value, span)));
            }
        }
        let mut sets = Vec::new();
        for index in 0..self.state(entity).given_sets.len() {
            let (key, cell) = self.state(entity).given_sets.entry(index);
            sets.extend(
                place(self, key, cell.span, cell.source)?.map(|member| (member, cell.value.clone(), cell.span)),
            );
        }
        for (member, given, span) in sets {
            let set = self.admit_set(member, given.set, &given.spans, span)?;
            self.state_mut(entity).sets.insert(member.position, Some(set));
        }
        to_check.into_iter().try_for_each(|(member, value, span)| self.check_restrictions(member, value, span))
    }

    #[inline]
    pub fn key(&mut self, subscripts: &[Scalar]) -> Result<Key> {
        let mut key = Key::new();
        for subscript in subscripts {
            key.push(match subscript.kind {
                ScalarKind::Dummy(slot) => self.slot(slot),
                _ => self.value(subscript)?,
            });
        }
        Ok(key)
    }

    pub fn locate(&mut self, reference: &Reference) -> Result<Member> {
        let (entity, key) = (reference.entity, self.key(&reference.subscripts)?);
        match self.domain(entity)?.position(&key) {
            Some(position) => Ok(Member { entity, position }),
            None => Err(self.outside(entity, &key, reference.span)),
        }
    }

    #[cold]
    fn outside(&self, id: EntityId, key: &[Atom], span: Span) -> Fault {
        let entity = self.model.entity(id);
        let name = self.strings.subscripted(&entity.name, key);
        let error = error!(span, "`{name}` is outside the index set of `{}`", entity.name);
        let error = error.label(entity.domain.span, "its index set");
        let Some(domain) = &self.state(id).domain else { return error.into() };
        match self.near_miss(domain, key) {
            Some(meant) => error.hint(format!("did you mean `{}`?", self.strings.subscripted(&entity.name, &meant))),
            None => error.hint(format!("the index set {}", self.contents(domain))),
        }
        .into()
    }

    /// A member that differs from `key` in one place, by a misspelling or by a number being text.
    pub(super) fn near_miss(&self, set: &Set, key: &[Atom]) -> Option<Key> {
        let is_slip = |(&given, &known): (&Atom, &Atom)| {
            let (given_text, known_text) = (self.strings.plain(given), self.strings.plain(known));
            let are_words = given.as_number().is_none() && known.as_number().is_none();
            given_text == known_text || are_words && closest(&given_text, [known_text.as_str()]).is_some()
        };
        set.members().take(100_000).find(|member| {
            let mut differences = key.iter().zip(member).filter(|(given, known)| given != known);
            differences.next().is_some_and(is_slip) && differences.next().is_none()
        })
    }

    /// `is empty`, or `holds a, b, …, z`.
    pub(super) fn contents(&self, set: &Set) -> String {
        let shown = |position| self.strings.member(&set.member(position));
        match set.len() {
            0 => "is empty".to_owned(),
            len @ ..=MEMBERS_SHOWN => format!("holds {}", (0..len).map(shown).collect::<Vec<_>>().join(", ")),
            len => format!("holds {}, {}, {}, …, {}", shown(0), shown(1), shown(2), shown(len - 1)),
        }
    }

    /// `name[a,1]`, for a member that has been located.
    pub fn name(&self, member: Member) -> String {
        self.strings.subscripted(&self.model.entity(member.entity).name, &self.subscripts(member))
    }

    pub fn subscripts(&self, member: Member) -> Key {
        self.state(member.entity).domain.as_ref().map(|domain| domain.member(member.position)).unwrap_or_default()
    }

    /// As a problem names its members: without quotes.
    pub fn plain_name(&self, member: Member) -> String {
        let name = &self.model.entity(member.entity).name;
        let subscripts: Vec<_> = self.subscripts(member).iter().map(|&atom| self.strings.plain(atom)).collect();
        if subscripts.is_empty() { name.to_string() } else { format!("{name}[{}]", subscripts.join(",")) }
    }

    /// The value of a parameter, a defined variable or an objective; or a variable's initial value.
    #[inline]
    pub fn member_value(&mut self, member: Member, span: Span) -> Result<Atom> {
        let known = self.state(member.entity).memo.get(member.position);
        if known.is_known() { Ok(known) } else { self.compute(member, known, span) }
    }

    fn compute(&mut self, member: Member, mark: Atom, span: Span) -> Result<Atom> {
        if mark == Atom::PENDING {
            bail!(span, "`{}` is defined in terms of itself", self.name(member));
        }
        if let Some(default) = self.state(member.entity).default {
            return self.check_restrictions(member, default.value, default.span).map(|()| default.value);
        }
        let rule = match &self.model.entity(member.entity).kind {
            Kind::Param(spec) => {
                Some(spec.rule.as_ref().ok_or_else(|| self.missing(member, span))?).map(|it| (it, spec))
            }
            _ => None,
        };
        // A constant default is not worth a place in the memo.
        if let Some((rule, spec)) = rule
            && let ScalarKind::Constant(value) = rule.value.kind
            && spec.restrictions.is_empty()
        {
            return self.typed(member.entity, value, rule.value.span);
        }
        self.state_mut(member.entity).memo.set(member.position, Atom::PENDING);
        let value = self.in_member(member, |this, entity| match &entity.kind {
            Kind::Param(spec) => {
                let rule = &spec.rule.as_ref().expect("seen above").value;
                let value = this.value(rule).and_then(|value| this.typed(member.entity, value, rule.span))?;
                this.test_restrictions(member, spec, value, rule.span).map(|()| value)
            }
            Kind::Var(spec) => spec.start.as_ref().map_or(Ok(0.0), |start| this.number(start)).map(Atom::number),
            Kind::Defined(body) | Kind::Objective { body, .. } => this.number(body).map(Atom::number),
            other => bail!(span, "`{}` is {}, which has no value", entity.name, other.noun()),
        });
        self.state_mut(member.entity).memo.set(member.position, *value.as_ref().unwrap_or(&Atom::UNKNOWN));
        value
    }

    /// Whether it is a parameter's member that the data leave out, though they give others.
    pub fn is_left_out(&self, member: Member) -> bool {
        let state = self.state(member.entity);
        let has_rule = !matches!(&self.model.entity(member.entity).kind, Kind::Param(spec) if spec.rule.is_none());
        !has_rule && state.has_data() && state.default.is_none() && !state.memo.get(member.position).is_known()
    }

    #[cold]
    fn missing(&self, member: Member, span: Span) -> Diagnostic {
        let entity = self.model.entity(member.entity);
        if let Some(&gap) = self.state(member.entity).gaps.get(&self.subscripts(member)) {
            let error = error!(gap, "no value for `{}`", self.name(member)).label(span, "needed here");
            return error.hint(format!("fill this cell, or declare a `default` for `{}`", entity.name));
        }
        let has_some = self.state(member.entity).has_data();
        let name = if has_some { self.name(member) } else { entity.name.to_string() };
        let lack =
            if has_some || entity.arity == 0 && matches!(entity.kind, Kind::Param(_)) { "value" } else { "data" };
        let error = error!(span, "no {lack} for `{name}`").label(entity.span, "declared here");
        match entity.arity {
            0 => error.hint(format!("give it in a data section or a table, by `default`, or with `--set {name}=…`")),
            _ => error.hint("give it in a data section or a table, or declare a `default`"),
        }
    }

    pub fn member_set(&mut self, member: Member, span: Span) -> Result<Arc<Set>> {
        match self.state(member.entity).sets.get(&member.position) {
            Some(Some(set)) => return Ok(set.clone()),
            Some(None) => bail!(span, "`{}` is defined in terms of itself", self.name(member)),
            None => {}
        }
        let entity = self.model.entity(member.entity).clone();
        let rule = if let Kind::Set(spec) = &entity.kind { spec.rule.as_ref() } else { None };
        let rule = &rule.ok_or_else(|| self.missing(member, span))?.value;
        self.state_mut(member.entity).sets.insert(member.position, None);
        let set = self.in_member(member, |this, _| this.set(rule));
        let set = set.and_then(|set| self.admit_set(member, set, &[], rule.span));
        let sets = &mut self.state_mut(member.entity).sets;
        match &set {
            Ok(set) => sets.insert(member.position, Some(set.clone())),
            Err(_) => sets.remove(&member.position),
        };
        set
    }

    /// A variable's value from the last solve or `let`, or else its initial value, if it has one.
    pub fn start(&mut self, member: Member) -> Result<Option<f64>> {
        let (entity, state) = (&self.model.entities[member.entity.0], &mut self.states[member.entity.0]);
        if let Some(value) = state.domain.as_ref().and_then(|domain| state.values.get(domain, member.position)) {
            return Ok(Some(value));
        }
        let has_rule = matches!(&entity.kind, Kind::Var(spec) if spec.start.is_some());
        if has_rule || state.default.is_some() || state.memo.get(member.position).is_known() {
            return Ok(self.member_value(member, self.model.entity(member.entity).span)?.as_number());
        }
        Ok(None)
    }

    pub fn variable_value(&mut self, member: Member) -> Result<f64> {
        Ok(self.start(member)?.unwrap_or(0.0))
    }

    pub fn dual_value(&mut self, member: Member, span: Span) -> Result<f64> {
        if self.state(member.entity).lacks_duals {
            let message = format!("`{}` has no dual value, so 0 stands in", self.model.entity(member.entity).name);
            let hint =
                "there is one only at a point that is optimal for its integers and conditions, with a finite price";
            self.warnings.insert(Diagnostic::warning(message).at(span).hint(hint));
        }
        let domain = self.domain(member.entity)?.clone();
        Ok(self.state_mut(member.entity).duals.get(&domain, member.position).unwrap_or(0.0))
    }
}
