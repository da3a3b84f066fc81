//! Operands, with the operators that stand before them.

use super::expression::Level;
use super::{Lowering, Result};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Argument, Expr, ExprKind, IndexEntry, Indexing, Interval, Iteration, Piecewise};
use crate::syntax::lexer;
use crate::syntax::tree::{Children, Node, Rule};

impl Lowering<'_> {
    pub(super) fn operand(&mut self, list: &mut Children) -> Result<Expr> {
        let node = list.required();
        let kind = match node.rule {
            Rule::name => return self.reference(node, list),
            Rule::number => ExprKind::Number(lexer::numeral(self.text(node)).expect("the grammar's numerals parse")),
            Rule::string => self.string(node).kind,
            Rule::option_name => ExprKind::Name(self.name(node).text),
            Rule::group => self.group(node)?,
            Rule::indexing => ExprKind::Braces(Box::new(self.indexing(node)?)),
            Rule::interval => self.interval(node, false)?,
            Rule::named_interval => self.interval(node.children().required(), self.keyword(node) == "integer")?,
            Rule::conditional => self.conditional(node)?,
            Rule::numberof => self.number_of(node)?,
            Rule::card => self.card(node)?,
            _ => {
                let kind = self.nested(self.span(node), |this| this.prefixed(node, list))?;
                return Ok(Expr { kind, span: Span { end: self.end, ..self.span(node) } });
            }
        };
        self.end = node.last_end();
        Ok(Expr { kind, span: self.trimmed_span(node) })
    }

    fn prefixed(&mut self, prefix: Node, list: &mut Children) -> Result<ExprKind> {
        Ok(match prefix.rule {
            Rule::negate => ExprKind::Negate(Box::new(self.climb(list, Level::Power)?)),
            Rule::plus => self.climb(list, Level::Power)?.kind,
            Rule::not => ExprKind::Not(Box::new(self.climb(list, Level::Not)?)),
            Rule::piecewise => self.piecewise(prefix, list)?,
            Rule::quota => self.quota(prefix, list)?,
            _ => {
                let mut parts = prefix.children();
                let (word, indexing) = (self.text(parts.required()), Box::new(self.indexing(parts.required())?));
                let (iteration, reach) = match word {
                    "count" => return self.count(indexing, list),
                    "alldiff" => {
                        let item = Argument::One(self.climb(list, Level::Concat)?);
                        return Ok(ExprKind::AllDifferent(vec![Argument::Each(indexing, vec![item])]));
                    }
                    "sum" => (Iteration::Sum, Level::Product),
                    "prod" => (Iteration::Prod, Level::Product),
                    "min" => (Iteration::Min, Level::Product),
                    "max" => (Iteration::Max, Level::Product),
                    "exists" => (Iteration::Exists, Level::And),
                    "forall" => (Iteration::Forall, Level::And),
                    "setof" => (Iteration::Setof, Level::Concat),
                    "union" => (Iteration::Union, Level::Inter),
                    _ => (Iteration::Inter, Level::Cross),
                };
                ExprKind::Iterated(iteration, indexing, Box::new(self.climb(list, reach)?))
            }
        })
    }

    /// A name, with the subscripts, arguments and suffix that follow it in `list`.
    pub(super) fn reference(&mut self, node: Node, list: &mut Children) -> Result<Expr> {
        let name = self.name(node);
        let mut span = name.span;
        let kind = if let Some(subscript) = list.take_if(Rule::subscript) {
            span.end = subscript.last_end();
            let subscripts = subscript.children().filter(|child| child.rule == Rule::expr);
            ExprKind::Subscript(name, subscripts.map(|child| self.expr(child)).collect::<Result<_>>()?)
        } else if let Some(call) = list.take_if(Rule::call) {
            span.end = call.last_end();
            let arguments = self.arguments(&mut call.children())?;
            if &*name.text == "alldiff" { ExprKind::AllDifferent(arguments) } else { ExprKind::Call(name, arguments) }
        } else {
            match &*name.text {
                "Infinity" => ExprKind::Number(f64::INFINITY),
                "to_come" => ExprKind::ToCome,
                "net_in" if self.in_node => ExprKind::ToCome,
                "net_out" if self.in_node => ExprKind::Negate(Box::new(Expr { kind: ExprKind::ToCome, span })),
                _ => ExprKind::Name(name.text),
            }
        };
        let mut expr = Expr { kind, span };
        if let Some(suffix) = list.take_if(Rule::suffix) {
            let suffix = self.name(suffix);
            expr = Expr { span: span.to(suffix.span), kind: ExprKind::Suffix(Box::new(expr), suffix) };
        }
        self.end = expr.span.end;
        Ok(expr)
    }

    fn group(&mut self, node: Node) -> Result<ExprKind> {
        let mut children = node.children();
        let first = children.required();
        if first.rule == Rule::expr && children.peek() == Some(Rule::right_paren) {
            return Ok(self.expr(first)?.kind);
        }
        let items = self.arguments(&mut node.children())?.into_iter().map(|argument| match argument {
            Argument::One(item) => Ok(item),
            Argument::Each(indexing, _) => Err(Diagnostic::error("this indexing has nothing to do")
                .at(indexing.span)
                .hint("put `sum`, `min`, `setof` or the like before it")),
        });
        let mut items = items.collect::<Result<Vec<_>>>()?;
        Ok(if items.len() == 1 { items.remove(0).kind } else { ExprKind::Tuple(items) })
    }

    /// Takes the items of a list from the front of `children`.
    pub(super) fn arguments(&mut self, children: &mut Children) -> Result<Vec<Argument>> {
        let mut arguments = Vec::new();
        while children.peek().is_some_and(is_item) {
            arguments.push(self.argument(children.required())?);
        }
        Ok(arguments)
    }

    fn argument(&mut self, node: Node) -> Result<Argument> {
        let mut parts = node.children();
        let indexing = parts.take_if(Rule::indexing);
        let (Some(indexing), Some(body)) = (indexing, parts.next().filter(|body| is_item(body.rule))) else {
            return self.expr(node).map(Argument::One);
        };
        let indexing = Box::new(self.indexing(indexing)?);
        let mut inner = body.children();
        let body = self.nested(indexing.span, |this| match (inner.take_if(Rule::group), inner.peek()) {
            (Some(list), None) => this.arguments(&mut list.children()),
            _ => Ok(vec![this.argument(body)?]),
        })?;
        Ok(Argument::Each(indexing, body))
    }

    pub(super) fn indexing(&mut self, node: Node) -> Result<Indexing> {
        let mut indexing = Indexing { entries: Vec::new(), condition: None, span: self.trimmed_span(node) };
        for child in node.children() {
            match (child.rule, guard(child)) {
                (Rule::expr, Some(condition)) => indexing.condition = Some(self.expr(condition)?),
                (Rule::expr, None) => indexing.entries.push(entry(self.expr(child)?)),
                (Rule::filter, _) => indexing.condition = Some(self.expr(child.children().required())?),
                _ => {}
            }
        }
        Ok(indexing)
    }

    fn conditional(&mut self, node: Node) -> Result<ExprKind> {
        let mut parts = node.children().map(|part| self.expr(part).map(Box::new));
        let (condition, then, otherwise) = (parts.next().transpose()?, parts.next().transpose()?, parts.next());
        match condition.zip(then) {
            Some((condition, then)) => Ok(ExprKind::If { condition, then, otherwise: otherwise.transpose()? }),
            None => Err(Diagnostic::error("this `if` has no `then`").at(self.trimmed_span(node))),
        }
    }

    fn interval(&mut self, node: Node, integer: bool) -> Result<ExprKind> {
        let mut parts = node.children();
        let (lower, upper) = (self.expr(parts.required())?, self.expr(parts.required())?);
        let (lower_open, upper_open) = (self.keyword(node) == "(", parts.peek() == Some(Rule::right_paren));
        Ok(ExprKind::Interval(Box::new(Interval { lower, upper, lower_open, upper_open, integer })))
    }

    fn piecewise(&mut self, node: Node, list: &mut Children) -> Result<ExprKind> {
        let mut parts = node.children();
        let breakpoints = self.arguments(&mut parts)?;
        let slopes = self.arguments(&mut parts.required().children())?;
        let (argument, zero) = match self.operand(list)? {
            Expr { kind: ExprKind::Tuple(mut pair), .. } if pair.len() == 2 => (pair.remove(0), pair.pop()),
            argument => (argument, None),
        };
        Ok(ExprKind::Piecewise(Box::new(Piecewise { breakpoints, slopes, argument, zero })))
    }
}

fn is_item(rule: Rule) -> bool {
    matches!(rule, Rule::expr | Rule::shown | Rule::each_argument | Rule::each_item)
}

/// The condition, if this entry of an indexing is AMPL's `if condition`.
fn guard(entry: Node) -> Option<Node> {
    let mut parts = entry.children().take_if(Rule::conditional)?.children();
    parts.next().filter(|_| parts.peek().is_none())
}

fn entry(expr: Expr) -> IndexEntry {
    let ExprKind::In(member, set) = expr.kind else { return IndexEntry { pattern: Vec::new(), set: expr } };
    let pattern = match member.kind {
        ExprKind::Tuple(items) => items,
        _ => vec![*member],
    };
    IndexEntry { pattern, set: *set }
}
