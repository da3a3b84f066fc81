//! A variable that is in no row, and along which the objective is concave, is best at one of its ends. It may as well
//! be a binary that chooses between them (Hansen et al., 1993).
//!
//! It matches products of affine factors in which the variable occurs once, and concave functions of an affine
//! argument. It misses a variable whose terms are concave only as a sum.

use super::Pass;
use crate::analyze::is_affine;
use crate::expr::{Curve, Function, Interval, Node};
use crate::lifted::Empty;
use crate::numerics::CROSSING;
use crate::presolve::stage::Fate;

pub fn restrict_to_corners(Pass { problem, fates, .. }: &mut Pass) -> Result<(), Empty> {
    let (dag, ranges) = (&problem.dag, problem.dag.enclosures(&problem.bounds()));
    let mut obstacles: Vec<_> =
        problem.rows.iter().flat_map(|row| row.body.roots()).chain(problem.domains.clone()).collect();
    let mut held: Vec<_> = problem.rows.iter().flat_map(|row| &row.body.linear).map(|term| term.0).collect();
    for &(term, weight) in &problem.objective.body.nonlinear {
        match dag[term] {
            Node::Product(ref factors) => {
                obstacles.extend(factors.iter().filter(|&&factor| !is_affine(dag, factor)));
                let mut variables: Vec<_> =
                    factors.iter().flat_map(|&factor| Function::from_expr(dag, factor).linear).collect();
                variables.sort_by_key(|term| term.0);
                held.extend(variables.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| pair[0].0));
            }
            Node::Unary(operator, argument) if is_affine(dag, argument) => {
                // Substituting rounds the argument, which must not take a corner out of the domain or onto a pole.
                let Function { constant, linear, .. } = Function::from_expr(dag, argument);
                let sizes = linear.iter().map(|&(id, weight)| (problem.variable(id).bounds * weight).magnitude());
                let range =
                    ranges[argument.index()] + Interval::within(CROSSING * (constant.abs() + sizes.sum::<f64>()));
                let curvature = operator.curvature(range);
                let is_concave = if weight > 0.0 { curvature.is_concave() } else { curvature.is_convex() };
                obstacles.extend((!is_concave || !operator.is_defined_on(range)).then_some(term));
            }
            _ => obstacles.push(term),
        }
    }
    let mut is_free = vec![false; fates.len()];
    dag.variables(problem.objective.body.roots()).into_iter().for_each(|id| is_free[id.index()] = true);
    held.into_iter().chain(dag.variables(obstacles)).for_each(|id| is_free[id.index()] = false);
    for ((variable, fate), is_free) in problem.variables.iter().zip(fates).zip(is_free) {
        let Interval { lo, hi } = variable.range();
        // The end nearer to zero has the more digits to lose.
        let (origin, other) = if lo.abs() <= hi.abs() { (lo, hi) } else { (hi, lo) };
        let unit = other - origin;
        if is_free && unit.is_normal() && origin + unit == other && !variable.is_binary() {
            *fate = Fate::Corner { origin, unit };
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn only_a_variable_along_which_the_objective_is_concave_becomes_binary() {
        let model = "var x {i in 1..6} >= i, <= 9; s.t. c: x[5] + x[6] <= 15;
            minimize f: x[1]*(x[2] - x[5]) + sqrt(x[1] + x[3]) - (x[2] - 4)^2 + x[3]^2 + x[4]*(x[4] - x[6]);";
        let binaries: Vec<_> =
            alone(restrict_to_corners, model).unwrap().variables.iter().map(|it| it.is_binary()).collect();
        assert_eq!(binaries, [true, true, false, false, false, false]);
    }
}
