//! Indexing expressions: dummies, slices and conditions.

use std::rc::Rc;

use super::sets::check_dimension;
use super::{Local, Resolver, Sort, Use};
use crate::interp::code::{
    Dummy, EntityId, Generator, Indexing, Junction, Kind, Logic, LogicKind, Scalar, ScalarKind, SetExpr, SetKind, Slot,
};
use crate::interp::fault::{Result, bail};
use crate::source::Span;
use crate::syntax::ast::{self, Comparison, Expr, ExprKind};

impl Resolver<'_> {
    /// Leaves the dummies in scope.
    pub(super) fn indexing(&mut self, indexing: &ast::Indexing) -> Result<Indexing> {
        self.data_only("an indexing", |this| {
            let (mark, own_slots) = (this.uses.len(), Slot(this.slots));
            let mut generators = this.generators(indexing)?;
            let tuple: Vec<Slot> = generators.iter().flat_map(|it| &it.dummies).map(|dummy| dummy.slot).collect();
            check_dimension(tuple.len().max(1), indexing.span)?;
            let is_nested = tuple.iter().any(|&slot| this.uses[mark..].contains(&Use::Slot(slot)));
            let condition = indexing.condition.as_ref().map(|condition| this.logic(condition)).transpose()?;
            if let Some(condition) = &condition {
                slice_by_equalities(condition, own_slots, &mut generators);
            }
            let is_rectangular = !is_nested && generators.iter().all(|it| it.fixed.is_empty());
            Ok(Indexing { generators, condition, tuple, is_rectangular, span: indexing.span })
        })
    }

    pub(super) fn optional_indexing(&mut self, indexing: Option<&ast::Indexing>) -> Result<Indexing> {
        indexing.map_or_else(|| Ok(Indexing::default()), |indexing| self.indexing(indexing))
    }

    /// Beside sets, a constant is a set of one, as in MathProg. A bare name is not: in `{n}`, `1..` was forgotten.
    fn generators(&mut self, indexing: &ast::Indexing) -> Result<Vec<Generator>> {
        let is_constant = |this: &Self, entry: &ast::IndexEntry| {
            let is_listed = indexing.entries.len() > 1 && entry.pattern.is_empty();
            is_listed && this.sort(&entry.set) != Sort::Set && super::named(&entry.set).is_none()
        };
        let over_literal = |this: &mut Self, entries| {
            let (kind, dimension) = this.literal(entries)?;
            Ok(this.anonymous(SetExpr { kind, span: indexing.span, dimension }))
        };
        let is_bare_condition = indexing.entries.is_empty() && indexing.condition.is_some();
        if !is_bare_condition && indexing.entries.iter().all(|entry| is_constant(self, entry)) {
            return Ok(vec![over_literal(self, &indexing.entries)?]);
        }
        let mut resolve = |entry| match is_constant(self, entry) {
            true => over_literal(self, std::slice::from_ref(entry)),
            false => self.generator(entry),
        };
        indexing.entries.iter().map(&mut resolve).collect()
    }

    fn generator(&mut self, entry: &ast::IndexEntry) -> Result<Generator> {
        let set = self.set_in_loop(&entry.set)?;
        let [first, ..] = entry.pattern.as_slice() else { return Ok(self.anonymous(set)) };
        let width = entry.pattern.len();
        set.expect_dimension(width, entry.pattern.iter().fold(first.span, |span, item| span.to(item.span)))?;
        let mut generator = Generator { set: Rc::new(set), dummies: Vec::new(), fixed: Vec::new() };
        let mut locals: Vec<(std::sync::Arc<str>, Local)> = Vec::new();
        for (place, item) in entry.pattern.iter().enumerate() {
            match &item.kind {
                ExprKind::Name(name) if locals.iter().any(|(known, _)| known == name) => {
                    bail!(item.span, "`{name}` is in this tuple twice"; "use two dummies, and a condition that they are equal")
                }
                ExprKind::Name(name) if self.is_new_dummy(name, width) => {
                    let slot = self.new_slot();
                    locals.push((name.clone(), Local::Dummy(slot, (width == 1).then(|| generator.set.clone()))));
                    generator.dummies.push(Dummy { place, slot, name: Some(item.span) });
                }
                _ => generator.fixed.push((place, self.slice_value(item, width)?)),
            }
        }
        self.scope.extend(locals);
        Ok(generator)
    }

    /// In a tuple, a name with a value fixes its place. Any other declared name is hidden by the dummy.
    fn is_new_dummy(&self, name: &str, width: usize) -> bool {
        let has_value = self.global_entity(name).is_some_and(|it| it.arity == 0 && matches!(it.kind, Kind::Param(_)));
        self.local(name).is_none() && !(has_value && width > 1)
    }

    fn slice_value(&mut self, item: &Expr, width: usize) -> Result<Scalar> {
        if let (ExprKind::Name(name), 1) = (&item.kind, width) {
            bail!(item.span, "`{name}` is already an index here"; "give the inner one another name");
        }
        self.scalar(item)
    }

    fn anonymous(&mut self, set: SetExpr) -> Generator {
        let dummy = |place| Dummy { place, slot: self.new_slot(), name: None };
        let dummies = (0..set.dimension.unwrap_or(1)).map(dummy).collect();
        Generator { set: Rc::new(set), dummies, fixed: Vec::new() }
    }

    /// Runs over a set with dummies that have no names.
    pub(super) fn over_set(&mut self, set: SetExpr) -> Indexing {
        let span = set.span;
        let generator = self.anonymous(set);
        let tuple = generator.dummies.iter().map(|dummy| dummy.slot).collect();
        Indexing { generators: vec![generator], condition: None, tuple, is_rectangular: true, span }
    }

    pub(super) fn over_domain(&mut self, entity: EntityId, span: Span) -> Indexing {
        let dimension = Some(self.model.entity(entity).arity);
        self.over_set(SetExpr { kind: SetKind::Domain(entity), span, dimension })
    }
}

/// Lets `{(i, j) in ARCS: j = k}` use the index that `{(i, k) in ARCS}` would, instead of scanning for every `k`.
fn slice_by_equalities(condition: &Logic, own_slots: Slot, generators: &mut [Generator]) {
    match &condition.kind {
        LogicKind::Chain(Junction::All, parts) => {
            parts.iter().for_each(|part| slice_by_equalities(part, own_slots, generators));
        }
        LogicKind::Compare(Comparison::Equal, sides) => {
            let (ScalarKind::Dummy(left), ScalarKind::Dummy(right)) = (&sides[0].kind, &sides[1].kind) else { return };
            let (earlier, later) = (*left.min(right), *left.max(right));
            for generator in generators.iter_mut().filter(|_| later >= own_slots) {
                let place_of = |slot| generator.dummies.iter().find(|dummy| dummy.slot == slot).map(|it| it.place);
                if let (None, Some(place)) = (place_of(earlier), place_of(later))
                    && let Err(at) = generator.fixed.binary_search_by_key(&place, |(place, _)| *place)
                {
                    generator.fixed.insert(at, (place, Scalar::new(ScalarKind::Dummy(earlier), condition.span)));
                }
            }
        }
        _ => {}
    }
}
