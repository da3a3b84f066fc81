//! Rows and functions as the language would write them.

use rustc_hash::FxHashMap;

use super::{Problem, Row, RowId};
use crate::expr::{Dag, ExprId, Function, Node, Unary, VarId};

/// Shared subexpressions can make a text exponentially long, so a longer one is left out.
const LONGEST_NODE: usize = 100_000;

impl Problem {
    /// As in `2*x[1] + y^2 <= 5`.
    pub fn row_text(&self, row: RowId) -> String {
        self.row(row).text(&self.dag, &|variable| self.name(self.variable(variable).origin))
    }
}

impl Row {
    pub fn text(&self, dag: &Dag, name: &dyn Fn(VarId) -> String) -> String {
        let (body, lower, upper) = (self.body.text(dag, name), number(self.sides.lo), number(self.sides.hi));
        match (self.sides.lo.is_finite(), self.sides.hi.is_finite()) {
            _ if self.sides.is_point() => format!("{body} = {upper}"),
            (true, true) => format!("{lower} <= {body} <= {upper}"),
            (true, false) => format!("{body} >= {lower}"),
            (false, _) => format!("{body} <= {upper}"),
        }
    }
}

impl Function {
    pub fn text(&self, dag: &Dag, name: &dyn Fn(VarId) -> String) -> String {
        let mut writer = Writer { dag, name, texts: FxHashMap::default() };
        for id in dag.reachable(self.roots()) {
            let text = writer.node(&dag[id]);
            writer.texts.insert(id, if text.len() > LONGEST_NODE { "…".to_owned() } else { text });
        }
        let nonlinear = self.nonlinear.iter().map(|&(node, weight)| (writer.text(node), weight));
        sum(nonlinear.chain(self.linear.iter().map(|&(variable, weight)| (name(variable), weight))), self.constant)
    }
}

struct Writer<'a> {
    dag: &'a Dag,
    name: &'a dyn Fn(VarId) -> String,
    texts: FxHashMap<ExprId, String>,
}

impl Writer<'_> {
    fn text(&self, node: ExprId) -> String {
        self.texts[&node].clone()
    }

    /// In parentheses, unless it binds as tightly as a name.
    fn enclosed(&self, node: ExprId) -> String {
        match self.dag[node] {
            Node::Unary(Unary::Power(0.5), _) => self.text(node),
            Node::Sum { .. }
            | Node::Product(_)
            | Node::Power { .. }
            | Node::Unary(Unary::Power(_), _)
            | Node::Constant(..0.0) => {
                format!("({})", self.text(node))
            }
            _ => self.text(node),
        }
    }

    fn power(&self, base: ExprId, exponent: f64) -> String {
        match exponent {
            1.0 => self.enclosed(base),
            0.5 => format!("sqrt({})", self.text(base)),
            _ => format!("{}^{}", self.enclosed(base), number(exponent)),
        }
    }

    fn quotient(&self, powers: impl Iterator<Item = (ExprId, f64)>) -> String {
        let (above, below): (Vec<_>, Vec<_>) = powers.partition(|&(_, exponent)| exponent > 0.0);
        let above: Vec<_> = above.into_iter().map(|(base, exponent)| self.power(base, exponent)).collect();
        let dividend = if above.is_empty() { "1".to_owned() } else { above.join("*") };
        below.into_iter().fold(dividend, |text, (base, exponent)| format!("{text}/{}", self.power(base, -exponent)))
    }

    fn node(&self, node: &Node) -> String {
        let list = |nodes: &[ExprId]| nodes.iter().map(|&node| self.text(node)).collect::<Vec<_>>().join(", ");
        match *node {
            Node::Constant(value) => number(value),
            Node::Variable(variable) => (self.name)(variable),
            Node::Sum { constant, ref terms } => {
                sum(terms.iter().map(|&(term, weight)| (self.text(term), weight)), constant)
            }
            Node::Product(ref factors) => self.quotient(factors.iter().map(|&factor| self.dag.as_power(factor))),
            Node::Unary(Unary::Power(exponent), base) => self.quotient([(base, exponent)].into_iter()),
            Node::Unary(Unary::Step, argument) => format!("(if {} >= 0 then 1)", self.text(argument)),
            Node::Unary(operator, argument) => format!("{}({})", operator.name(), self.text(argument)),
            Node::Power { base, exponent } => format!("{}^{}", self.enclosed(base), self.enclosed(exponent)),
            Node::Min(ref arguments) => format!("min({})", list(arguments)),
            Node::Max(ref arguments) => format!("max({})", list(arguments)),
            Node::Choose { condition, then, otherwise } => {
                format!("(if {} then {} else {})", self.text(condition), self.text(then), self.text(otherwise))
            }
        }
    }
}

fn sum(terms: impl Iterator<Item = (String, f64)>, constant: f64) -> String {
    let mut text = String::new();
    for (term, weight) in terms.chain((constant != 0.0).then_some((String::new(), constant))) {
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(weight < 0.0)];
        let size = number(weight.abs());
        text += &match term.strip_prefix("1/") {
            Some(divisor) => format!("{size}/{divisor}"),
            None if term.is_empty() => size,
            None if size == "1" => term,
            None => format!("{size}*{term}"),
        };
    }
    if text.is_empty() { "0".to_owned() } else { text }
}

/// To 12 digits, which hides the rounding of data.
fn number(value: f64) -> String {
    let rounded = format!("{value:.11e}").parse().unwrap_or(value) + 0.0;
    match rounded.abs() {
        0.0 | 1e-5..1e15 => rounded.to_string(),
        _ => format!("{rounded:e}").replace("inf", "Infinity"),
    }
}
