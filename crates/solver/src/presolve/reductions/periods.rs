//! Angles: a variable that occurs only inside `sin`, `cos` and `tan` takes every value within one period.

use std::f64::consts::TAU;

use super::Pass;
use crate::divisibility::common_step;
use crate::expr::{Interval, Node, Unary, VarId};
use crate::lifted::Empty;
use crate::numerics::CROSSING;
use crate::presolve::stage::Fate;

/// Confines each such variable whose range is wider.
pub fn wind(Pass { problem, fates, .. }: &mut Pass) -> Result<(), Empty> {
    let (dag, count) = (&problem.dag, problem.variables.len());
    let is_wave = |node: &Node| matches!(node, Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, _));
    if !dag.iter().any(|(_, node)| is_wave(node)) {
        return Ok(());
    }
    // Whether a node's own value matters, and not only its remainder.
    let mut matters = vec![false; dag.len()];
    problem.roots().for_each(|root| matters[root.index()] = true);
    let mut frequencies = vec![Vec::new(); count];
    for id in dag.reachable(problem.roots()).into_iter().rev() {
        let mut note =
            |term, weight: f64| dag.as_variable(term).map(|id| frequencies[id.index()].push(weight)).is_some();
        match dag[id] {
            Node::Unary(_, angle) if is_wave(&dag[id]) && matches!(dag[angle], Node::Sum { .. }) => {}
            Node::Unary(_, angle) if is_wave(&dag[id]) => matters[angle.index()] |= !note(angle, 1.0),
            Node::Sum { ref terms, .. } if !matters[id.index()] => {
                terms.iter().for_each(|&(term, weight)| matters[term.index()] |= !note(term, weight));
            }
            ref node => node.children().into_iter().for_each(|child| matters[child.index()] = true),
        }
    }
    let plain = dag.iter().filter(|(id, _)| matters[id.index()]).filter_map(|(id, _)| dag.as_variable(id));
    let linear = problem.functions().flat_map(|function| &function.linear).map(|term| term.0);
    plain.chain(linear).for_each(|id| frequencies[id.index()].clear());

    let fate = |id: VarId| {
        let variable = problem.variable(id);
        let period = TAU / common_step(frequencies[id.index()].iter().copied()).filter(|_| !variable.integer)?;
        // The margin covers the period's own rounding.
        let width = period * (1.0 + CROSSING);
        let middle = variable.start.unwrap_or(0.0);
        let lo = (middle - 0.5 * width).min(variable.bounds.hi - width).max(variable.bounds.lo);
        let range = Interval::new(lo, lo + width).intersect(variable.bounds);
        (variable.bounds.width() > 2.0 * width && range.width() >= period).then_some(Fate::Wound { range, period })
    };
    *fates = VarId::range(count).map(|id| fate(id).unwrap_or(Fate::Kept)).collect();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn an_angle_keeps_the_common_period_unless_its_own_value_matters() {
        let left = alone(wind, "var a; var b; minimize f: sin(2*a) + cos(4*a + b) + b^2;").unwrap().bounds();
        assert!((left[0].width() - 0.5 * TAU).abs() < 1e-6 && left[1] == Interval::ALL, "{left:?}");
    }
}
