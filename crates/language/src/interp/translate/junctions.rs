//! `and`, `or`, `forall` and `exists` on variables. A part counts only where those before it leave the whole open.

use super::Translator;
use super::domains::Guard;
use super::logic::Truth;
use crate::expr::{ExprId, Function};
use crate::interp::code::{Junction, Logic, LogicKind};
use crate::interp::eval::Walk;
use crate::interp::fault::Result;

/// How an expression tells that a condition holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    /// It is one, and zero otherwise.
    Indicator,
    /// It is at most zero.
    Violation,
}

impl Translator<'_> {
    /// Translates and joins the parts of `logic`, up to the first that settles `junction`.
    pub(super) fn join_parts(
        &mut self,
        logic: &Logic,
        junction: Junction,
        encoding: Encoding,
        mut translate: impl FnMut(&mut Self, &Logic) -> Result<Truth>,
    ) -> Result<Truth> {
        let mut truths = Vec::new();
        let mut settles = |this: &mut Self, part: &Logic| -> Result<Option<()>> {
            let first = this.problem.domains.len();
            let truth = translate(this, part)?;
            if this.problem.domains.len() > first
                && let Truth::Varying(earlier) = this.join(junction, encoding, &truths)
            {
                let guard = this.leaves_open(earlier, junction, encoding);
                this.guard_domains(first, guard);
            }
            truths.push(truth);
            this.evaluator.check_size(truths.len(), "conditions", logic.span)?;
            Ok(matches!(truth, Truth::Known(holds) if holds != junction.neutral()).then_some(()))
        };
        match &logic.kind {
            LogicKind::Over(_, indexing, body) => self.find(indexing, |this| settles(this, body))?,
            LogicKind::Chain(_, parts) => parts.iter().find_map(|part| settles(self, part).transpose()).transpose()?,
            _ => settles(self, logic)?,
        };
        Ok(self.join(junction, encoding, &truths))
    }

    /// A `min` or a `max` of the varying parts, which a solver can relax, as far as those always have a value.
    pub(super) fn join(&mut self, junction: Junction, encoding: Encoding, parts: &[Truth]) -> Truth {
        let mut nodes = Vec::new();
        for &part in parts {
            match part {
                Truth::Known(holds) if holds != junction.neutral() => {
                    self.extreme(junction, encoding, nodes).into_iter().for_each(|earlier| self.vanish(earlier));
                    return part;
                }
                Truth::Known(_) => {}
                Truth::Varying(node) if !nodes.is_empty() && self.is_partial(node) => {
                    let earlier = self.extreme(junction, encoding, std::mem::take(&mut nodes));
                    nodes.extend(earlier.map(|earlier| self.followed_by(earlier, node, junction, encoding)));
                }
                Truth::Varying(node) => nodes.push(node),
            }
        }
        self.extreme(junction, encoding, nodes).map_or(Truth::Known(junction.neutral()), Truth::Varying)
    }

    fn extreme(&mut self, junction: Junction, encoding: Encoding, nodes: Vec<ExprId>) -> Option<ExprId> {
        let (dag, is_least) = (&mut self.problem.dag, (junction == Junction::All) == (encoding == Encoding::Indicator));
        (!nodes.is_empty()).then(|| if is_least { dag.min(nodes) } else { dag.max(nodes) })
    }

    /// Where the `earlier` parts do not settle the junction.
    fn leaves_open(&mut self, earlier: ExprId, junction: Junction, encoding: Encoding) -> Guard {
        if encoding == Encoding::Indicator {
            return (earlier, junction.neutral());
        }
        let margin = if self.is_integral(&Function::from_expr(&self.problem.dag, earlier)) { 0.5 } else { 0.0 };
        let room = self.problem.dag.sum(margin, [(earlier, -1.0)]);
        (self.problem.dag.step(room), junction.neutral())
    }

    fn followed_by(&mut self, earlier: ExprId, later: ExprId, junction: Junction, encoding: Encoding) -> ExprId {
        let (holds, is_open) = self.leaves_open(earlier, junction, encoding);
        let settled = self.problem.dag.constant(f64::from(is_open == (encoding == Encoding::Violation)));
        let (then, otherwise) = if is_open { (later, settled) } else { (settled, later) };
        self.problem.dag.choose(holds, then, otherwise)
    }
}
