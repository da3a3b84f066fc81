//! Where terms have a value. One that vanishes keeps its domain, and one that is not evaluated asks nothing of it.

use super::Translator;
use crate::expr::{ExprId, Function, Interval};
use crate::interp::fault::Result;

/// A 0-or-1 expression, and the value that it has where something applies.
pub(super) type Guard = (ExprId, bool);

/// What is known of the DAG's first nodes within the variables' bounds. It is extended on demand.
#[derive(Default)]
pub(super) struct Enclosures {
    ranges: Vec<Interval>,
    is_partial: Vec<bool>,
}

impl Translator<'_> {
    /// Whether the node may lack a value within the variables' bounds.
    pub(super) fn is_partial(&mut self, id: ExprId) -> bool {
        let (problem, Enclosures { ranges, is_partial }) = (&self.problem, &mut self.enclosures);
        for index in ranges.len()..=id.index() {
            let (node, range) = (&problem.dag[ExprId::new(index)], |child: ExprId| ranges[child.index()]);
            is_partial.push(node.is_partial(range) || node.children().iter().any(|child| is_partial[child.index()]));
            ranges.push(node.enclosure(|variable| problem.variable(variable).bounds, range));
        }
        is_partial[id.index()]
    }

    /// Notes that a term is evaluated, although nothing depends on its value.
    pub(super) fn vanish(&mut self, term: ExprId) {
        if self.is_partial(term) {
            self.problem.domains.push(term);
        }
    }

    /// Merges like terms.
    pub(super) fn normalize(&mut self, sum: &mut Function) {
        let mut terms: Vec<_> = sum.roots().collect();
        sum.normalize();
        terms.retain(|term| sum.nonlinear.binary_search_by_key(term, |kept| kept.0).is_err());
        terms.into_iter().for_each(|term| self.vanish(term));
    }

    /// Translates what is evaluated only where the guard says so.
    pub(super) fn under<T>(&mut self, guard: Guard, translate: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let first = self.problem.domains.len();
        let translated = translate(self)?;
        self.guard_domains(first, guard);
        Ok(translated)
    }

    /// Confines the domains from the `first` on to where the guard says so.
    pub(super) fn guard_domains(&mut self, first: usize, guard: Guard) {
        for index in first..self.problem.domains.len() {
            self.problem.domains[index] = self.guarded(self.problem.domains[index], guard);
        }
    }

    /// The node where the guard says so, and zero elsewhere.
    pub(super) fn guarded(&mut self, node: ExprId, (condition, value): Guard) -> ExprId {
        let zero = self.problem.dag.constant(0.0);
        let (then, otherwise) = if value { (node, zero) } else { (zero, node) };
        self.problem.dag.choose(condition, then, otherwise)
    }
}
