//! The subexpression that keeps a row or an objective from being convex, and what is wrong with it.

use super::quadratic::is_quadratic;
use super::shapes::Shapes;
use super::witness::Witness;
use crate::expr::{Curvature, Curve, Dag, ExprId, Function, Interval, Node, Trend, Unary};
use crate::problem::{Origin, Problem};
use crate::source::Span;

pub struct Suspects<'a> {
    pub origin: Origin,
    pub body: &'a Function,
    /// The body's terms that do not bend as it needs to.
    pub terms: Vec<ExprId>,
    pub needs: Curvature,
}

pub struct Culprit {
    pub span: Option<Span>,
    pub fault: String,
}

impl Suspects<'_> {
    pub fn culprit(&self, problem: &Problem, shapes: &Shapes, witness: Option<&Witness>) -> Culprit {
        let dag = &problem.dag;
        let blamed = witness.and_then(|witness| self.most_bent(problem, witness));
        let Some(term) = blamed.or(self.terms.first().copied()) else {
            return Culprit { span: None, fault: "its terms bend in different ways".into() };
        };
        let unknown_child = |&id: &ExprId| {
            let mut children = dag[id].children().into_iter();
            children.find(|&child| shapes.curvature(child) == Curvature::Unknown)
        };
        let path: Vec<_> = std::iter::successors(Some(term), unknown_child).collect();
        let span = path.iter().rev().find_map(|&id| problem.spans.get(&(self.origin.declaration, id)).copied());
        let whole = shapes.of_terms(dag, &self.body.nonlinear).0;
        let fault = if self.needs == Curvature::Linear && whole != Curvature::Unknown {
            "a curved function is held from both sides, and only one of them is convex".into()
        } else if shapes.curvature(term) != Curvature::Unknown {
            let quadratic = self.body.roots().all(|term| is_quadratic(dag, term)) && whole == Curvature::Unknown;
            let kind = if quadratic { "the quadratic form is indefinite: " } else { "" };
            format!("{kind}{}", self.misplacement(shapes.curvature(term)))
        } else if is_quadratic(dag, term) && self.body.roots().any(|other| dag.as_power(other).1 == 2.0) {
            "the quadratic form is indefinite".into()
        } else {
            fault(dag, shapes, path[path.len() - 1])
        };
        Culprit { span, fault }
    }

    fn misplacement(&self, term: Curvature) -> &'static str {
        match (self.needs, term) {
            (Curvature::Linear, _) => "a curved term is held from both sides",
            (_, Curvature::Concave) => "a concave term is minimised or held from above",
            _ => "a convex term is maximised or held from below",
        }
    }

    /// The term that adds most to the witness's margin.
    fn most_bent(&self, problem: &Problem, witness: &Witness) -> Option<ExprId> {
        let mut point = problem.start();
        let [first, second, middle] = witness.points.each_ref().map(|values| {
            witness.variables.iter().zip(values).for_each(|(variable, &value)| point[variable.index()] = value);
            problem.dag.values(&point)
        });
        let sign = (witness.values[2] - 0.5 * (witness.values[0] + witness.values[1])).signum();
        let bulge = |&(term, weight): &(ExprId, f64)| {
            let bulge = weight * (middle[term.index()] - 0.5 * (first[term.index()] + second[term.index()]));
            if bulge.is_nan() { f64::INFINITY } else { sign * bulge }
        };
        let suspects = self.body.nonlinear.iter().filter(|(term, _)| self.terms.binary_search(term).is_ok());
        suspects.max_by(|a, b| bulge(a).total_cmp(&bulge(b))).map(|&(term, _)| term)
    }
}

fn word(curvature: Curvature) -> &'static str {
    if curvature == Curvature::Concave { "concave" } else { "convex" }
}

/// Why a node has no known curvature, though each of its children has.
fn fault(dag: &Dag, shapes: &Shapes, id: ExprId) -> String {
    match dag[id] {
        Node::Unary(operator, argument) => operator_fault(operator, shapes.range(argument), shapes.curvature(argument)),
        Node::Product(ref factors) if factors.iter().any(|&factor| dag.as_power(factor).1 < 0.0) => {
            "a quotient whose parts both vary".into()
        }
        Node::Product(_) => "a product of factors that vary".into(),
        Node::Power { .. } => "a power whose base and exponent both vary".into(),
        Node::Max(_) => "a maximum of terms that are not all convex".into(),
        Node::Min(_) => "a minimum of terms that are not all concave".into(),
        Node::Choose { .. } => "a choice whose condition varies".into(),
        Node::Sum { .. } | Node::Constant(_) | Node::Variable(_) => "a sum of convex and concave terms".into(),
    }
}

fn operator_fault(operator: Unary, argument: Interval, inner: Curvature) -> String {
    let name = match operator {
        Unary::Power(-1.0) => "a division".into(),
        Unary::Power(exponent) if exponent != 0.5 => format!("the power {exponent}"),
        Unary::Step => "a comparison".into(),
        Unary::Floor => "a rounding".into(),
        _ => format!("`{}`", operator.name()),
    };
    let outer = operator.curvature(argument);
    match (operator, operator.trend(argument)) {
        _ if operator.image(argument).is_empty() => format!("{name} is defined nowhere within the variables' bounds"),
        (Unary::Step | Unary::Floor, _) => format!("{name} jumps within the variables' bounds"),
        (Unary::Power(_) | Unary::Tan, _) if operator.break_point(argument).is_some() => {
            format!("{name} has a pole within the variables' bounds")
        }
        _ if outer == Curvature::Unknown => format!("{name} bends both ways within the variables' bounds"),
        (_, Trend::Unknown) => format!("{name} both falls and rises, and its argument is {}", word(inner)),
        _ if !operator.is_defined_on(argument) && outer == inner => format!("{name} may be undefined between points"),
        (_, trend) => {
            let slope = if trend == Trend::Decreasing { "falling" } else { "rising" };
            format!("{name} is {} and {slope}, but its argument is {}", word(outer), word(inner))
        }
    }
}
