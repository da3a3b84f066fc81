//! Moves each jump off the values that its argument can take.
//!
//! `49 * (1/49)` is less than one in floating point, so `floor(x/49)` would have the wrong level at 49. Where the
//! argument takes separate values, a jump just below is the same function, and one that rounding cannot upset.

use crate::divisibility::common_step;
use crate::expr::{Dag, ExprId, Interval, Node, Unary, VarId};
use crate::numerics::{DATA_ERROR, ON_A_JUMP};
use crate::problem::Problem;

/// What values a node takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Values {
    Whole,
    /// It depends on nothing that varies continuously.
    Separate,
    Continuous,
}

/// By node index.
pub fn values_taken(dag: &Dag, variable: impl Fn(VarId) -> Values) -> Vec<Values> {
    let mut taken: Vec<Values> = Vec::with_capacity(dag.len());
    let is_whole = |number: f64| number.fract() == 0.0;
    for (_, node) in dag.iter() {
        let below = node.children().iter().map(|child| taken[child.index()]).max().unwrap_or(Values::Whole);
        let keeps_whole = match *node {
            Node::Constant(value) => is_whole(value),
            Node::Sum { constant, ref terms } => is_whole(constant) && terms.iter().all(|term| is_whole(term.1)),
            Node::Unary(Unary::Power(exponent), _) => exponent > 0.0 && is_whole(exponent),
            Node::Unary(operator, _) => operator == Unary::Abs,
            Node::Power { .. } => false,
            Node::Variable(_) | Node::Product(_) | Node::Min(_) | Node::Max(_) | Node::Choose { .. } => true,
        };
        taken.push(match *node {
            Node::Variable(id) => variable(id),
            Node::Unary(Unary::Step | Unary::Floor, _) => Values::Whole,
            _ if keeps_whole => below,
            _ => below.max(Values::Separate),
        });
    }
    taken
}

/// `variable` says what values each variable takes, or is about to.
pub fn clear_jumps(problem: &mut Problem, variable: impl Fn(VarId) -> Values) {
    if !problem.dag.iter().any(|(_, node)| matches!(node, Node::Unary(Unary::Step | Unary::Floor, _))) {
        return;
    }
    let (taken, ranges) = (values_taken(&problem.dag, variable), problem.dag.enclosures(&problem.bounds()));
    let (dag, mut copies) = (&mut problem.dag, Vec::<ExprId>::new());
    for id in ExprId::range(taken.len()) {
        copies.push(match dag[id].clone() {
            Node::Unary(staircase @ (Unary::Step | Unary::Floor), operand)
                if taken[operand.index()] < Values::Continuous =>
            {
                let (constant, terms) = match &dag[operand] {
                    Node::Sum { constant, terms } => (*constant, terms.to_vec()),
                    _ => (0.0, vec![(operand, 1.0)]),
                };
                let copied: Vec<_> = terms.iter().map(|&(term, weight)| (copies[term.index()], weight)).collect();
                let is_whole = terms.iter().all(|term| taken[term.0.index()] == Values::Whole);
                is_whole.then(|| halfway(dag, staircase, constant, &copied)).flatten().unwrap_or_else(|| {
                    let signed = terms.iter().zip(copied).map(|(old, new)| (new.0, new.1, ranges[old.0.index()]));
                    just_below(dag, staircase, constant, signed.collect())
                })
            }
            node if node.children().iter().any(|child| copies[child.index()] != *child) => {
                dag.rebuild(&node, |child| copies[child.index()])
            }
            _ => id,
        });
    }
    problem.replace_terms(|term| copies[term.index()]);
}

/// For whole terms with a common step, which puts every jump half a step from the nearest value.
fn halfway(dag: &mut Dag, staircase: Unary, constant: f64, terms: &[(ExprId, f64)]) -> Option<ExprId> {
    let period = (staircase == Unary::Floor).then_some(1.0);
    let step = common_step(terms.iter().map(|term| term.1).chain(period))?;
    let steps = Interval::at_most(constant / step).whole_within(|end| (2.0 * DATA_ERROR * end.abs()).min(0.25)).hi;
    let multiples = terms.iter().map(|&(term, weight)| (term, (weight / step).round()));
    if staircase == Unary::Floor && step == 1.0 {
        return Some(dag.sum(steps, multiples));
    }
    let argument = dag.sum(steps + 0.5, multiples);
    let argument = if staircase == Unary::Floor { dag.scale(step, argument) } else { argument };
    Some(dag.unary(staircase, argument))
}

/// Raises the argument by what rounding may have taken from each term, whose range is given.
fn just_below(dag: &mut Dag, staircase: Unary, constant: f64, terms: Vec<(ExprId, f64, Interval)>) -> ExprId {
    // At a threshold, a lone term is as large as the constant.
    let is_lone = staircase == Unary::Step && terms.len() == 1;
    let mut raised = Vec::new();
    for (term, weight, range) in terms {
        raised.push((term, weight));
        match () {
            () if is_lone => {}
            () if range.straddles(0.0) => raised.push((dag.unary(Unary::Abs, term), ON_A_JUMP * weight.abs())),
            () => raised.push((term, ON_A_JUMP * if range.lo < 0.0 { -weight.abs() } else { weight.abs() })),
        }
    }
    let argument = dag.sum(constant + ON_A_JUMP * constant.abs(), raised);
    dag.unary(staircase, argument)
}
