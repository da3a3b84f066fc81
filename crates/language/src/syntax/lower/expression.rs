//! Gives precedence to a flat list of operands and operators.

use super::{Lowering, Result};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Comparison, Expr, ExprKind, ProductOp, SetOp, SumOp};
use crate::syntax::tree::{Children, Node, Rule};

/// How tightly operators bind, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Iff,
    Implies,
    Or,
    And,
    Not,
    Compare,
    Union,
    Inter,
    Cross,
    Range,
    Concat,
    Sum,
    Product,
    Power,
    Operand,
}

impl Lowering<'_> {
    /// Lowers a rule whose children are operands and operators.
    pub fn expr(&mut self, node: Node) -> Result<Expr> {
        let mut list = node.children();
        let expr = self.nested(self.span(node), |this| this.climb(&mut list, Level::Iff))?;
        let Some(extra) = list.next() else { return Ok(expr) };
        let error = Diagnostic::error(format!("this `{}` belongs to nothing", self.text(extra))).at(self.span(extra));
        Err(match extra.rule {
            Rule::by => error.hint("`by` gives the step of a range: `1..9 by 2`"),
            _ => error.hint("`if` chooses between values; between constraints, write `condition ==> this else that`"),
        })
    }

    /// Takes operands and operators for as long as those bind at least as tightly as `lowest`.
    pub(super) fn climb(&mut self, list: &mut Children, lowest: Level) -> Result<Expr> {
        let mut left = self.operand(list)?;
        let mut previous = Level::Operand;
        while let Some(level) = self.level(list).filter(|&level| level >= lowest) {
            if level >= previous {
                let operator = list.required();
                let message = format!("this `{}` needs parentheses to say what it applies to", self.text(operator));
                return Err(Diagnostic::error(message).at(self.span(operator)));
            }
            left = self.operation(left, level, list)?;
            previous = level;
        }
        Ok(left)
    }

    /// The level of the operator that comes next.
    fn level(&self, list: &Children) -> Option<Level> {
        Some(match list.peek()? {
            Rule::add | Rule::subtract | Rule::less => Level::Sum,
            Rule::multiply | Rule::divide | Rule::div | Rule::modulo => Level::Product,
            Rule::power => Level::Power,
            Rule::concat => Level::Concat,
            Rule::range => Level::Range,
            Rule::set_operator => match self.set_operator(list.clone().required()) {
                SetOp::Cross => Level::Cross,
                SetOp::Inter => Level::Inter,
                SetOp::Union | SetOp::Diff | SetOp::SymDiff => Level::Union,
            },
            Rule::comparison | Rule::member | Rule::not_member | Rule::within | Rule::not_within => Level::Compare,
            Rule::and => Level::And,
            Rule::or => Level::Or,
            Rule::implies | Rule::implied => Level::Implies,
            Rule::iff => Level::Iff,
            _ => return None,
        })
    }

    /// Applies the run of operators of one level that follows `left`.
    fn operation(&mut self, left: Expr, level: Level, list: &mut Children) -> Result<Expr> {
        let start = left.span;
        let plain = |items: Vec<((), Expr)>| items.into_iter().map(|(_, item)| item).collect();
        let kind = match level {
            Level::Sum => ExprKind::Sum(self.run((SumOp::Add, left), level, Level::Product, list, |_, it| sum_op(it))?),
            Level::Product => {
                let first = (ProductOp::Multiply, left);
                ExprKind::Product(self.run(first, level, Level::Power, list, |_, it| product_op(it))?)
            }
            Level::Concat => ExprKind::Concat(plain(self.run(((), left), level, Level::Sum, list, |_, _| ())?)),
            Level::And => ExprKind::And(plain(self.run(((), left), level, Level::Not, list, |_, _| ())?)),
            Level::Or => ExprKind::Or(plain(self.run(((), left), level, Level::And, list, |_, _| ())?)),
            Level::Union => self.set_chain(left, level, Level::Inter, list)?,
            Level::Inter => self.set_chain(left, level, Level::Cross, list)?,
            Level::Cross => self.set_chain(left, level, Level::Range, list)?,
            Level::Power => ExprKind::Power(Box::new(left), self.right(list, Level::Power)?),
            Level::Range => {
                let to = self.right(list, Level::Concat)?;
                let step = self.right_if(Rule::by, list, Level::Concat)?;
                ExprKind::Range { from: Box::new(left), to, step }
            }
            Level::Compare => self.relation(left, list)?,
            Level::Implies if list.peek() == Some(Rule::implied) => {
                ExprKind::Implies { condition: self.right(list, Level::Or)?, then: Box::new(left), otherwise: None }
            }
            Level::Implies => {
                let then = self.right(list, Level::Implies)?;
                let otherwise = self.right_if(Rule::otherwise, list, Level::Implies)?;
                ExprKind::Implies { condition: Box::new(left), then, otherwise }
            }
            Level::Iff => ExprKind::Iff(Box::new(left), self.right(list, Level::Implies)?),
            Level::Not | Level::Operand => unreachable!("no infix operator has this level"),
        };
        Ok(Expr { kind, span: Span { end: self.end, ..start } })
    }

    fn run<Op>(
        &mut self,
        first: (Op, Expr),
        level: Level,
        operands: Level,
        list: &mut Children,
        operator: impl Fn(&Self, Node) -> Op,
    ) -> Result<Vec<(Op, Expr)>> {
        let mut items = Vec::with_capacity(2);
        items.push(first);
        while self.level(list) == Some(level) {
            items.push((operator(self, list.required()), self.climb(list, operands)?));
        }
        Ok(items)
    }

    fn set_chain(&mut self, left: Expr, level: Level, operands: Level, list: &mut Children) -> Result<ExprKind> {
        let mut items = self.run((SetOp::Union, left), level, operands, list, Self::set_operator)?;
        Ok(ExprKind::SetChain(Box::new(items.remove(0).1), items))
    }

    /// Skips an operator and takes its right operand.
    fn right(&mut self, list: &mut Children, lowest: Level) -> Result<Box<Expr>> {
        let operator = self.span(list.required());
        self.nested(operator, |this| this.climb(list, lowest)).map(Box::new)
    }

    fn right_if(&mut self, wanted: Rule, list: &mut Children, lowest: Level) -> Result<Option<Box<Expr>>> {
        (list.peek() == Some(wanted)).then(|| self.right(list, lowest)).transpose()
    }

    fn relation(&mut self, left: Expr, list: &mut Children) -> Result<ExprKind> {
        let operator = list.clone().required();
        let (left, right) = (Box::new(left), self.right(list, Level::Union)?);
        let span = left.span.to(right.span);
        let negated = |kind| ExprKind::Not(Box::new(Expr { kind, span }));
        Ok(match operator.rule {
            Rule::member => ExprKind::In(left, right),
            Rule::not_member => negated(ExprKind::In(left, right)),
            Rule::within => ExprKind::Within(left, right),
            Rule::not_within => negated(ExprKind::Within(left, right)),
            _ if list.peek() == Some(Rule::comparison) => {
                let comparisons = [self.comparison(operator), self.comparison(list.clone().required())];
                ExprKind::Between(Box::new([*left, *right, *self.right(list, Level::Union)?]), comparisons)
            }
            _ => ExprKind::Compare(self.comparison(operator), left, right),
        })
    }

    pub(super) fn comparison(&self, operator: Node) -> Comparison {
        match self.text(operator) {
            "<" => Comparison::Less,
            "<=" => Comparison::LessEqual,
            "=" | "==" => Comparison::Equal,
            ">=" => Comparison::GreaterEqual,
            ">" => Comparison::Greater,
            _ => Comparison::NotEqual,
        }
    }

    fn set_operator(&self, operator: Node) -> SetOp {
        match self.text(operator) {
            "union" => SetOp::Union,
            "diff" => SetOp::Diff,
            "symdiff" => SetOp::SymDiff,
            "inter" => SetOp::Inter,
            _ => SetOp::Cross,
        }
    }
}

fn sum_op(operator: Node) -> SumOp {
    match operator.rule {
        Rule::add => SumOp::Add,
        Rule::subtract => SumOp::Subtract,
        _ => SumOp::Less,
    }
}

fn product_op(operator: Node) -> ProductOp {
    match operator.rule {
        Rule::multiply => ProductOp::Multiply,
        Rule::divide => ProductOp::Divide,
        Rule::div => ProductOp::Div,
        _ => ProductOp::Mod,
    }
}
