//! Shares that are best at one of their ends, and so may as well be binary (Hansen et al., 1993).

use super::Pass;
use crate::expr::{Function, Interval, Node, Unary};
use crate::lifted::Empty;

/// Makes binary each variable of [0, 1] that is in no row, and along which the objective is affine or concave.
/// The problem minimises.
pub fn restrict_to_corners(Pass { problem, .. }: &mut Pass) -> Result<(), Empty> {
    let dag = &problem.dag;
    let is_variable = |id| matches!(dag[id], Node::Variable(_));
    let mut obstacles: Vec<_> = problem.rows.iter().map(|row| &row.body).flat_map(Function::roots).collect();
    for &(term, weight) in &problem.objective.body.nonlinear {
        match dag[term] {
            // Equal factors are gathered into a power, so a plain one occurs once.
            Node::Product(ref factors) => obstacles.extend(factors.iter().filter(|&&factor| !is_variable(factor))),
            Node::Unary(Unary::SQUARE, root) if weight < 0.0 && is_variable(root) => {}
            _ => obstacles.push(term),
        }
    }
    let mut free = vec![false; problem.variables.len()];
    dag.variables(problem.objective.body.roots()).into_iter().for_each(|id| free[id.index()] = true);
    let in_rows = problem.rows.iter().flat_map(|row| &row.body.linear).map(|term| term.0);
    in_rows.chain(dag.variables(obstacles)).for_each(|id| free[id.index()] = false);
    for (variable, free) in problem.variables.iter_mut().zip(free) {
        variable.integer |= free && variable.bounds == Interval::UNIT;
    }
    Ok(())
}
