//! The problem that some of the rows and bounds make by themselves.

use crate::expr::{ExprId, Function, Interval, VarId};
use crate::problem::{Problem, Restriction, Row, Variable};

pub struct Subsets<'a> {
    whole: &'a Problem,
    /// The objective's terms, and the vanished ones, that are not defined everywhere. Their domains hold in every subset.
    partial_terms: Vec<(ExprId, f64)>,
}

impl<'a> Subsets<'a> {
    pub fn new(whole: &'a Problem) -> Self {
        let partial = whole.dag.partial_nodes(&whole.dag.enclosures(&whole.bounds()));
        let terms =
            whole.objective.body.roots().chain(whole.domains.iter().copied()).filter(|term| partial[term.index()]);
        Self { whole, partial_terms: terms.map(|term| (term, 1.0)).collect() }
    }

    /// Subsets that ignore the objective's domain.
    pub fn linear(whole: &'a Problem) -> Self {
        Self { whole, partial_terms: Vec::new() }
    }

    /// It has no objective, and only the variables that the members use. Integers stay integers.
    pub fn problem(&self, members: &[Restriction]) -> Problem {
        let (whole, mut part) = (self.whole, Problem::default());
        let origin = part.declare("part");
        let domain = Function { nonlinear: self.partial_terms.clone(), ..Function::default() };
        let mut rows: Vec<_> = (!domain.is_linear()).then_some((&domain, Interval::ALL, 0.0)).into_iter().collect();
        let mut bounded = Vec::new();
        for &member in members {
            match member {
                Restriction::Row(id) => rows.push((&whole.row(id).body, whole.row(id).sides, whole.row(id).rounding)),
                Restriction::LowerBound(id) => bounded.push((id, Interval::at_least(whole.variable(id).bounds.lo))),
                Restriction::UpperBound(id) => bounded.push((id, Interval::at_most(whole.variable(id).bounds.hi))),
            }
        }
        let roots = || rows.iter().flat_map(|(body, ..)| body.roots());
        let mut used = whole.dag.variables(roots());
        used.extend(rows.iter().flat_map(|(body, ..)| &body.linear).map(|&(id, _)| id));
        used.extend(bounded.iter().map(|&(id, _)| id));
        used.sort_unstable();
        used.dedup();
        let place = |id: VarId| VarId::new(used.partition_point(|&other| other < id));

        let unbounded = |&id: &VarId| Variable { bounds: Interval::ALL, origin, ..*whole.variable(id) };
        part.variables = used.iter().map(unbounded).collect();
        for (id, bound) in bounded {
            let bounds = &mut part.variables[place(id).index()].bounds;
            *bounds = bounds.intersect(bound);
        }
        let copies = part.dag.import(&whole.dag, roots(), |dag, id| dag.variable(place(id)));
        for &(body, sides, rounding) in &rows {
            let mut copy = Function::affine(0.0, body.linear.iter().map(|&(id, weight)| (place(id), weight)).collect());
            body.nonlinear.iter().for_each(|&(term, weight)| copy.push(&part.dag, copies[&term], weight));
            copy.normalize();
            part.rows.push(Row::new(copy, sides, rounding, origin));
        }
        part
    }
}
