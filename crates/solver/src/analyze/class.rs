//! The narrowest family that a problem belongs to, and whether it is convex.

use super::cone::second_order_cone;
use super::proof::{Proof, Prover};
use super::quadratic::is_quadratic;
use super::signomial::Signomial;
use crate::expr::{Dag, ExprId, Function, Interval, Node, Unary};
use crate::problem::{Family, ModelClass, Problem};

pub fn classify(problem: &Problem) -> ModelClass {
    let integer = problem.has_integers();
    if problem.is_linear() {
        return ModelClass { family: Family::Lp, integer, convex: true };
    }
    let bounds = problem.bounds();
    let mut prover = Prover::new(&problem.dag, &bounds, Prover::QUICK);
    let objective = prover.function(&problem.objective.body, problem.objective.sense.sign());
    let proofs: Option<Vec<_>> =
        objective.and_then(|_| problem.rows.iter().map(|row| prover.row(&row.body, row.sides)).collect());
    ModelClass { family: family(problem, &bounds, proofs.as_deref()), integer, convex: proofs.is_some() }
}

/// The rows' proofs are given if the problem is convex.
pub(super) fn family(problem: &Problem, bounds: &[Interval], proofs: Option<&[Proof]>) -> Family {
    let quadratic = problem.functions().flat_map(Function::roots).all(|term| is_quadratic(&problem.dag, term));
    if problem.is_linear() {
        Family::Lp
    } else if quadratic && problem.rows.iter().all(|row| row.body.is_linear()) {
        Family::Qp
    } else if quadratic && !proofs.is_some_and(|proofs| proofs.contains(&Proof::Cone)) {
        Family::Qcqp
    } else if proofs.is_some() && is_conic(problem, bounds) {
        Family::Socp
    } else {
        signomial_family(problem, bounds).unwrap_or(Family::Nlp)
    }
}

/// Whether each function of a convex problem is a second-order cone, or a sum of terms that are.
fn is_conic(problem: &Problem, bounds: &[Interval]) -> bool {
    let dag = &problem.dag;
    let by_terms = |function: &Function, sign: f64| {
        function.nonlinear.iter().all(|&(term, weight)| is_conic_term(dag, term, sign * weight, bounds))
    };
    by_terms(&problem.objective.body, problem.objective.sense.sign())
        && problem.rows.iter().all(|row| {
            by_terms(&row.body, if row.sides.hi.is_finite() { 1.0 } else { -1.0 })
                || second_order_cone(dag, &row.body, row.sides, bounds).is_some()
        })
}

fn is_conic_term(dag: &Dag, term: ExprId, weight: f64, bounds: &[Interval]) -> bool {
    let nested = |id: ExprId| {
        let inner = Function::from_expr(dag, id);
        inner.nonlinear.iter().all(|&(term, inner)| is_conic_term(dag, term, weight * inner, bounds))
    };
    match &dag[term] {
        Node::Unary(Unary::Abs, argument) => Function::from_expr(dag, *argument).is_linear(),
        Node::Max(arguments) | Node::Min(arguments) => arguments.iter().all(|&argument| nested(argument)),
        _ => {
            let alone = Function { nonlinear: vec![(term, weight)], ..Function::default() };
            is_quadratic(dag, term) || second_order_cone(dag, &alone, Interval::NONPOSITIVE, bounds).is_some()
        }
    }
}

fn signomial_family(problem: &Problem, bounds: &[Interval]) -> Option<Family> {
    let expanded = |function: &Function| Signomial::new(&problem.dag, function, bounds);
    // The counts of positive and of negative terms, in the function less a side, times a sign.
    let signs = |signomial: &Signomial, side: f64, sign: f64| {
        let (constant, varying): (Vec<_>, Vec<_>) = signomial.terms.iter().partition(|term| term.powers.is_empty());
        let constant = constant.first().map_or(0.0, |term| term.coefficient) - side;
        let coefficients = varying.iter().map(|term| term.coefficient).chain([constant]);
        coefficients
            .fold((0, 0), |(up, down), c| (up + usize::from(sign * c > 0.0), down + usize::from(sign * c < 0.0)))
    };
    let objective = expanded(&Function { constant: 0.0, ..problem.objective.body.clone() })?;
    let mut geometric = matches!(signs(&objective, 0.0, problem.objective.sense.sign()), (_, 0) | (0, 1));
    for row in &problem.rows {
        let body = expanded(&row.body)?;
        let sides = [(row.sides.hi, 1.0), (row.sides.lo, -1.0)].into_iter().filter(|(side, _)| side.is_finite());
        geometric &= sides.map(|(side, sign)| signs(&body, side, sign)).all(|(up, down)| down <= 1 || up == 0);
    }
    Some(if geometric && bounds.iter().all(|bounds| bounds.lo >= 0.0) { Family::Gp } else { Family::Sp })
}
