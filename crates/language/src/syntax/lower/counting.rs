//! AMPL's counting operators, which are sums of conditions.

use super::expression::Level;
use super::{Lowering, Result};
use crate::source::Span;
use crate::syntax::ast::{Argument, Comparison, Expr, ExprKind, Indexing, Iteration, SumOp};
use crate::syntax::tree::{Children, Node};

impl Lowering<'_> {
    /// `count {i in I} (condition)`, of which the condition is next in `list`.
    pub(super) fn count(&mut self, indexing: Box<Indexing>, list: &mut Children) -> Result<ExprKind> {
        let condition = self.climb(list, Level::Operand)?;
        let span = condition.span;
        let one = Box::new(Expr { kind: ExprKind::Number(1.0), span });
        let kind = ExprKind::If { condition: Box::new(condition), then: one, otherwise: None };
        Ok(ExprKind::Iterated(Iteration::Sum, indexing, Box::new(Expr { kind, span })))
    }

    /// `atleast k {i in I} (condition)`, or `atmost` or `exactly`.
    pub(super) fn quota(&mut self, node: Node, list: &mut Children) -> Result<ExprKind> {
        let comparison = match self.keyword(node) {
            "atleast" => Comparison::LessEqual,
            "atmost" => Comparison::GreaterEqual,
            _ => Comparison::Equal,
        };
        let mut parts = node.children();
        let (limit, indexing) = (self.expr(parts.required())?, self.indexing(parts.required())?);
        let start = indexing.span;
        let count = Expr { kind: self.count(Box::new(indexing), list)?, span: Span { end: self.end, ..start } };
        Ok(ExprKind::Compare(comparison, Box::new(limit), Box::new(count)))
    }

    /// `card {i in I: condition}`, which needs no parentheses.
    pub(super) fn card(&mut self, node: Node) -> Result<ExprKind> {
        let mut parts = node.children();
        Ok(ExprKind::Call(self.name(parts.required()), vec![Argument::One(self.operand(&mut parts)?)]))
    }

    /// `numberof k in ({i in I} x[i])`
    pub(super) fn number_of(&mut self, node: Node) -> Result<ExprKind> {
        let mut parts = node.children();
        let wanted = self.expr(parts.required())?;
        Ok(occurrences(&wanted, self.arguments(&mut parts.required().children())?))
    }
}

fn occurrences(wanted: &Expr, items: Vec<Argument>) -> ExprKind {
    let term = |item| match item {
        Argument::One(item) => Expr {
            span: item.span,
            kind: ExprKind::Compare(Comparison::Equal, Box::new(item), Box::new(wanted.clone())),
        },
        Argument::Each(indexing, items) => {
            let body = Expr { kind: occurrences(wanted, items), span: indexing.span };
            Expr { span: indexing.span, kind: ExprKind::Iterated(Iteration::Sum, indexing, Box::new(body)) }
        }
    };
    ExprKind::Sum(items.into_iter().map(|item| (SumOp::Add, term(item))).collect())
}
