//! Independent parts. One tree over all of them is as large as the product of their own trees.

use rustc_hash::FxHashMap;

use crate::analyze::leader;
use crate::expr::{ExprId, Function, Node, VarId};
use crate::problem::{Problem, Row};

/// Variables that share no row and no term of the objective with any others.
pub struct Part {
    /// The whole problem's variable for each of this one's.
    pub variables: Vec<VarId>,
    /// Its objective has no constant.
    pub problem: Problem,
}

/// Union and find, over the variables and then the DAG's nodes.
struct Groups(Vec<usize>);

impl Groups {
    fn leader(&mut self, member: usize) -> usize {
        leader(&mut self.0, member)
    }

    fn join(&mut self, members: impl IntoIterator<Item = usize>) -> Option<usize> {
        let leaders: Vec<_> = members.into_iter().map(|member| self.leader(member)).collect();
        let least = leaders.iter().copied().min()?;
        leaders.into_iter().for_each(|leader| self.0[leader] = least);
        Some(least)
    }
}

/// The parts of a problem that minimises, the smallest first. Empty unless there are several.
pub fn parts(whole: &Problem) -> Vec<Part> {
    let count = whole.variables.len();
    let mut groups = Groups((0..count + whole.dag.len()).collect());
    let node = |id: ExprId| count + id.index();
    for id in whole.dag.reachable(whole.roots()) {
        let varying =
            whole.dag[id].children().into_iter().filter(|&child| !matches!(whole.dag[child], Node::Constant(_)));
        groups.join(varying.chain([id]).map(node).chain(whole.dag.as_variable(id).map(VarId::index)));
    }
    let members = |body: &Function| {
        body.linear.iter().map(|term| term.0.index()).chain(body.roots().map(node)).collect::<Vec<_>>()
    };
    let row_leaders: Vec<_> = whole.rows.iter().map(|row| groups.join(members(&row.body))).collect();
    if (0..count).all(|variable| groups.leader(variable) == 0) {
        return Vec::new();
    }

    let (mut parts, mut part_of, mut places) = (Vec::<Part>::new(), FxHashMap::default(), Vec::new());
    for (id, variable) in VarId::range(count).zip(&whole.variables) {
        let index = *part_of.entry(groups.leader(id.index())).or_insert(parts.len());
        parts.extend((index == parts.len()).then(|| Part { variables: Vec::new(), problem: Problem::default() }));
        places.push(VarId::new(parts[index].variables.len()));
        parts[index].variables.push(id);
        parts[index].problem.variables.push(variable.clone());
    }
    // What has no variable at all stays with the whole, whose check sees it.
    let mut part_with = |member: usize| part_of.get(&groups.leader(member)).copied();
    for (row, index) in whole.rows.iter().zip(row_leaders) {
        if let Some(index) = index.and_then(&mut part_with) {
            parts[index].problem.rows.push(row.clone());
        }
    }
    let Function { linear, nonlinear, .. } = &whole.objective.body;
    for (&term, index) in linear.iter().filter_map(|term| Some((term, part_with(term.0.index())?))) {
        parts[index].problem.objective.body.linear.push(term);
    }
    for (&term, index) in nonlinear.iter().filter_map(|term| Some((term, part_with(node(term.0))?))) {
        parts[index].problem.objective.body.nonlinear.push(term);
    }
    for Part { problem, .. } in &mut parts {
        let roots: Vec<_> = problem.roots().collect();
        let copies = problem.dag.import(&whole.dag, roots, |dag, id| dag.variable(places[id.index()]));
        let bodies = problem.rows.iter_mut().map(|Row { body, .. }| body).chain([&mut problem.objective.body]);
        bodies.flat_map(|body| &mut body.linear).for_each(|term| term.0 = places[term.0.index()]);
        problem.replace_terms(|term| copies[&term]);
    }
    parts.sort_by_key(|part| part.variables.len() + part.problem.dag.len());
    parts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::problem;

    #[test]
    fn rows_and_products_join_variables_and_sums_in_the_objective_do_not() {
        let model = "var x {1..5}; minimize f: x[1]*x[2] + x[3]^2 + x[4] + x[5]; s.t. c: x[2] + x[4] >= 1;";
        let sizes: Vec<_> = parts(&problem(model)).iter().map(|part| part.variables.len()).collect();
        assert_eq!(sizes, [1, 1, 3]);
    }
}
