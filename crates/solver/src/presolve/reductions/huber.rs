//! Finds Huber's penalty, whose `if` would hide that it is convex and cost a binary for each residual.
//!
//! It matches any multiple of `if abs(t) <= w then t^2 else w*(2*abs(t) - w)`, also with `>` and the branches swapped.
//! It misses one that tests the two signs of `t` apart.

use super::Pass;
use crate::expr::{Dag, ExprId, Function, Node, Unary};
use crate::lifted::Empty;
use crate::numerics::CANCELLED;

pub fn join_pieces(Pass { problem, .. }: &mut Pass) -> Result<(), Empty> {
    let dag = &mut problem.dag;
    if !dag.iter().any(|(_, node)| matches!(node, Node::Choose { .. })) {
        return Ok(());
    }
    let (mut copies, mut is_found) = (Vec::<ExprId>::new(), false);
    for id in ExprId::range(dag.len()) {
        let node = dag[id].clone();
        let is_changed = node.children().iter().any(|&child| copies[child.index()] != child);
        let copy = if is_changed { dag.rebuild(&node, |child| copies[child.index()]) } else { id };
        let joined = joined(dag, copy);
        is_found |= joined.is_some();
        copies.push(joined.unwrap_or(copy));
    }
    if is_found {
        problem.replace_terms(|term| copies[term.index()]);
    }
    Ok(())
}

fn joined(dag: &mut Dag, id: ExprId) -> Option<ExprId> {
    let Node::Choose { mut condition, then, otherwise } = dag[id] else { return None };
    let mut branches = [then, otherwise];
    if let Some((1.0, negated, -1.0)) = one_term(dag, condition) {
        (condition, branches) = (negated, [otherwise, then]);
    }
    let Node::Unary(Unary::Step, room) = dag[condition] else { return None };
    let (constant, size, weight) = one_term(dag, room)?;
    let Node::Unary(Unary::Abs, residual) = dag[size] else { return None };
    let width = Some(-constant / weight).filter(|width| *width > 0.0)?;
    let [inside, outside] = if weight < 0.0 { branches } else { [branches[1], branches[0]] };

    let (offset, term, slope) = one_term(dag, outside)?;
    let (factor, square) = (0.5 * slope / width, dag.power(residual, 2.0));
    let ((found, shape), (expected, square)) = (dag.as_multiple(inside), dag.as_multiple(square));
    let is_near = |one: f64, other: f64| (one - other).abs() <= CANCELLED * one.abs();
    (term == size && shape == square && is_near(found, factor * expected) && is_near(offset, -factor * width * width))
        .then(|| {
            let scaled = dag.scale(width.recip(), residual);
            let penalty = dag.unary(Unary::Huber, scaled);
            dag.scale(-offset, penalty)
        })
}

/// The constant, the term and the weight of a sum of one nonlinear term.
fn one_term(dag: &Dag, id: ExprId) -> Option<(f64, ExprId, f64)> {
    let Function { constant, linear, nonlinear } = Function::from_expr(dag, id);
    let ([], &[(term, weight)]) = (&linear[..], &nonlinear[..]) else { return None };
    Some((constant, term, weight))
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn only_pieces_that_meet_are_joined() {
        let is_joined = |outside| {
            let model = format!("var t; minimize f: if abs(t) <= 2 then t^2 else {outside};");
            let left = alone(join_pieces, &model).unwrap();
            left.roots().all(|term| matches!(left.dag[term], Node::Unary(Unary::Huber, _)))
        };
        assert_eq!([is_joined("4*abs(t) - 4"), is_joined("4*abs(t) - 3")], [true, false]);
    }
}
