//! Declarations and their attributes.

use super::expression::Level;
use super::{Lowering, Result};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{
    Attribute, AttributeKind, Coefficient, Comparison, Declaration, DeclarationKind, Expr, ExprKind, Parameter,
    Selection,
};
use crate::syntax::tree::{Children, Node, Rule};
use crate::syntax::{MAX_DIMENSION, lexer};

impl Lowering<'_> {
    /// `None` if the statement is a command.
    pub(super) fn declaration(&mut self, node: Node) -> Result<Option<Declaration>> {
        let mut parts = node.children();
        let maximize = match node.rule {
            Rule::objective => parts.required().rule == Rule::maximize,
            Rule::problem if !self.declares_problem(node) => return Ok(None),
            Rule::var | Rule::param | Rule::set | Rule::constraint | Rule::bare_constraint => false,
            Rule::node | Rule::def | Rule::function | Rule::problem => false,
            _ => return Ok(None),
        };
        let name = self.name(parts.required());
        let indexing = self.optional_indexing(&mut parts)?;
        let implied = |kind| Expr { kind, span: name.span };
        let kind = match node.rule {
            Rule::objective if parts.peek().is_none() => {
                DeclarationKind::Objective { maximize, body: implied(ExprKind::ToCome) }
            }
            Rule::node if parts.peek().is_none() => {
                let [net, zero] = [ExprKind::ToCome, ExprKind::Number(0.0)].map(implied).map(Box::new);
                DeclarationKind::Constraint(implied(ExprKind::Compare(Comparison::Equal, net, zero)))
            }
            Rule::var => DeclarationKind::Var(self.attributes(node, parts)?),
            Rule::param => DeclarationKind::Param(self.attributes(node, parts)?),
            Rule::set => DeclarationKind::Set(self.attributes(node, parts)?),
            Rule::objective => DeclarationKind::Objective { maximize, body: self.expr(parts.required())? },
            Rule::def => self.def(parts)?,
            Rule::function => DeclarationKind::Function,
            Rule::problem => DeclarationKind::Problem(self.selections(&mut parts)?),
            _ => DeclarationKind::Constraint(self.constraint(parts)?),
        };
        Ok(Some(Declaration { name, indexing, kind }))
    }

    fn constraint(&mut self, mut parts: Children) -> Result<Expr> {
        // No method starts from duals.
        parts.take_if(Rule::initial_dual);
        let left = self.expr(parts.required())?;
        if parts.take_if(Rule::complements).is_none() {
            return Ok(left);
        }
        let right = self.expr(parts.required())?;
        Ok(Expr { span: left.span.to(right.span), kind: ExprKind::Complements(Box::new(left), Box::new(right)) })
    }

    fn declares_problem(&self, node: Node) -> bool {
        let after_name = lexer::code(self.text, node.start as usize).nth(2);
        node.children().peek().is_some() && after_name.is_some_and(|token| matches!(token.text, ":" | "{"))
    }

    fn def(&mut self, mut parts: Children) -> Result<DeclarationKind> {
        let mut parameters = Vec::new();
        while let Some(parameter) = parts.take_if(Rule::parameter) {
            let mut names = parameter.children();
            parameters.push(Parameter { name: self.name(names.required()), positions: self.optional_name(&mut names) });
        }
        Ok(DeclarationKind::Def { parameters, body: self.expr(parts.required())? })
    }

    fn attributes(&mut self, owner: Node, parts: Children) -> Result<Vec<Attribute>> {
        parts.map(|part| self.attribute(owner, part)).collect()
    }

    fn attribute(&mut self, owner: Node, node: Node) -> Result<Attribute> {
        let mut parts = node.children();
        let kind = match node.rule {
            Rule::bound => AttributeKind::Compare(self.comparison(parts.required()), self.expr(parts.required())?),
            Rule::initial => AttributeKind::Assign(self.expr(parts.required())?),
            Rule::defined => AttributeKind::Define(self.expr(parts.required())?),
            Rule::default => AttributeKind::Default(self.expr(parts.required())?),
            Rule::member_of if owner.rule != Rule::set => AttributeKind::In(self.domain(parts)?),
            Rule::member_of => AttributeKind::Within(self.domain(parts)?),
            Rule::dimen => AttributeKind::Dimen(dimen(&self.expr(parts.required())?)?),
            Rule::coefficient => AttributeKind::Coefficient(Box::new(self.coefficient(node)?)),
            Rule::ordered => {
                let reversed = parts.take_if(Rule::reversed).is_some();
                let by = parts.next().map(|set| self.expr(set)).transpose()?;
                AttributeKind::Ordered { circular: self.keyword(node) == "circular", by, reversed }
            }
            _ => match self.keyword(node) {
                "integer" => AttributeKind::Integer,
                "symbolic" => AttributeKind::Symbolic,
                _ => AttributeKind::Binary,
            },
        };
        let end =
            if node.children().peek().is_some() { self.end } else { node.start + self.keyword(node).len() as u32 };
        let attribute = Attribute { kind, span: Span { end, ..self.span(node) } };
        if suits(owner.rule, &attribute.kind) { Ok(attribute) } else { Err(self.unsuitable(owner, node, &attribute)) }
    }

    fn coefficient(&mut self, node: Node) -> Result<Coefficient> {
        let parts = &mut node.children();
        let rows = Selection { indexing: self.optional_indexing(parts)?, target: self.operand(parts)? };
        let one = Expr { kind: ExprKind::Number(1.0), span: rows.target.span };
        let mut factor = parts.next().map_or(Ok(one), |factor| self.expr(factor))?;
        if self.keyword(node) == "from" {
            factor = Expr { span: factor.span, kind: ExprKind::Negate(Box::new(factor)) };
        }
        Ok(Coefficient { rows, factor })
    }

    fn domain(&mut self, mut parts: Children) -> Result<Expr> {
        match parts.take_if(Rule::value) {
            Some(value) => self.expr(value),
            None => self.climb(&mut parts, Level::Operand),
        }
    }

    fn unsuitable(&self, owner: Node, node: Node, attribute: &Attribute) -> Diagnostic {
        let message = format!("`{}` does not apply to a `{}`", self.keyword(node), self.keyword(owner));
        let error = Diagnostic::error(message).at(attribute.span);
        match (owner.rule, &attribute.kind) {
            (Rule::var, AttributeKind::Compare(..)) => error.hint("a variable's bounds are `>=` and `<=`"),
            _ => error,
        }
    }
}

fn suits(owner: Rule, attribute: &AttributeKind) -> bool {
    match attribute {
        AttributeKind::Assign(_) | AttributeKind::Define(_) | AttributeKind::Default(_) | AttributeKind::In(_) => true,
        AttributeKind::Within(_) | AttributeKind::Dimen(_) | AttributeKind::Ordered { .. } => owner == Rule::set,
        AttributeKind::Symbolic => owner == Rule::param,
        AttributeKind::Coefficient(_) => owner == Rule::var,
        AttributeKind::Compare(Comparison::Less | Comparison::Greater | Comparison::NotEqual, _) => {
            owner == Rule::param
        }
        AttributeKind::Compare(..) | AttributeKind::Integer | AttributeKind::Binary => owner != Rule::set,
    }
}

fn dimen(value: &Expr) -> Result<usize> {
    match value.kind {
        ExprKind::Number(count) if count.fract() == 0.0 && (1..=MAX_DIMENSION).contains(&(count as usize)) => {
            Ok(count as usize)
        }
        _ => Err(Diagnostic::error(format!("`dimen` takes a whole number from 1 to {MAX_DIMENSION}")).at(value.span)),
    }
}
