//! Which variables, rows and objective make up a problem: `problem`, `fix`, `drop` and `objective`.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::interp::code::{EntityId, Kind};
use crate::interp::eval::{Evaluator, Member, Walk};
use crate::interp::fault::Result;
use crate::interp::value::{Key, PerMember, Set};

/// A named problem, or the initial one, with what commands have fixed and dropped in it.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// `None` for the initial problem, which lists everything.
    pub problem: Option<(EntityId, Key)>,
    changes: FxHashMap<EntityId, Change>,
}

#[derive(Clone, Debug, Default)]
struct Change {
    /// What was said of the declaration as a whole, before `members`.
    whole: Option<bool>,
    members: PerMember<bool>,
}

/// A scope with its problem's list worked out for the present data.
pub struct Holds<'a> {
    changes: &'a mut FxHashMap<EntityId, Change>,
    listed: Option<FxHashSet<Member>>,
    listed_entities: FxHashSet<EntityId>,
}

impl Scope {
    pub fn of(problem: Option<(EntityId, Key)>) -> Self {
        Self { problem, changes: FxHashMap::default() }
    }

    pub fn hold_all(&mut self, entity: EntityId, held: bool) {
        self.changes.insert(entity, Change { whole: Some(held), members: PerMember::default() });
    }

    pub fn hold(&mut self, domain: &Arc<Set>, member: Member, held: bool) {
        self.changes.entry(member.entity).or_default().members.set(domain, member.position, held);
    }

    pub(super) fn holds(&mut self, evaluator: &mut Evaluator) -> Result<Holds<'_>> {
        let listed = self.problem.as_ref().map(|(problem, key)| list(evaluator, *problem, key)).transpose()?;
        let listed_entities = listed.iter().flatten().map(|member| member.entity).collect();
        Ok(Holds { changes: &mut self.changes, listed, listed_entities })
    }
}

fn list(evaluator: &mut Evaluator, problem: EntityId, key: &Key) -> Result<FxHashSet<Member>> {
    let mut listed = FxHashSet::default();
    let Some(position) = evaluator.domain(problem)?.position(key) else { return Ok(listed) };
    evaluator.in_member(Member { entity: problem, position }, |evaluator, entity| {
        let Kind::Problem(selections) = &entity.kind else { return Ok(()) };
        selections.iter().try_for_each(|selection| {
            evaluator.for_each(&selection.indexing, |evaluator| {
                listed.insert(evaluator.locate(&selection.reference)?);
                Ok(())
            })
        })
    })?;
    Ok(listed)
}

impl Holds<'_> {
    /// Whether no member of it is in the problem, so that even its subscripts are not needed.
    pub fn excludes(&self, entity: EntityId) -> bool {
        self.listed.is_some() && !self.listed_entities.contains(&entity) && !self.changes.contains_key(&entity)
    }

    /// Whether a command has fixed or dropped it (true), or has undone that (false).
    pub fn command(&mut self, domain: &Arc<Set>, member: Member) -> Option<bool> {
        let change = self.changes.get_mut(&member.entity)?;
        change.members.get(domain, member.position).or(change.whole)
    }

    pub fn is_listed(&self, member: Member) -> bool {
        self.listed.as_ref().is_none_or(|listed| listed.contains(&member))
    }

    pub fn is_held(&mut self, domain: &Arc<Set>, member: Member) -> bool {
        self.command(domain, member).unwrap_or_else(|| !self.is_listed(member))
    }
}
