//! The names in expressions.

use super::{Kind, Role, Walker};
use crate::source::Span;
use crate::syntax::ast::{Argument, Expr, ExprKind, Indexing, Name};
use crate::syntax::lexer;

/// The name that `expr` is, if it is just a name.
pub fn bare_name(expr: &Expr) -> Option<Name> {
    let ExprKind::Name(text) = &expr.kind else { return None };
    Some(Name { text: text.clone(), span: expr.span })
}

impl Walker<'_> {
    pub(super) fn all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    pub(super) fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Number(_) | ExprKind::String(_) | ExprKind::ToCome => return,
            ExprKind::AllDifferent(items) => self.arguments(items, expr.span),
            ExprKind::Name(text) => {
                self.refer(&Name { text: text.clone(), span: self.unwrapped(expr.span, text) }, Role::Use)
            }
            ExprKind::Subscript(name, subscripts) => {
                self.refer(name, Role::Use);
                self.all(subscripts);
            }
            ExprKind::Call(name, arguments) => {
                self.uses.push((name.clone(), Role::Use));
                self.arguments(arguments, expr.span);
            }
            ExprKind::Suffix(operand, _) | ExprKind::Negate(operand) | ExprKind::Not(operand) => self.expr(operand),
            ExprKind::Tuple(items) | ExprKind::Concat(items) | ExprKind::And(items) | ExprKind::Or(items) => {
                self.all(items)
            }
            ExprKind::Sum(terms) => self.all(terms.iter().map(|(_, term)| term)),
            ExprKind::Product(factors) => self.all(factors.iter().map(|(_, factor)| factor)),
            ExprKind::SetChain(first, rest) => self.all([&**first].into_iter().chain(rest.iter().map(|(_, set)| set))),
            ExprKind::Power(left, right)
            | ExprKind::Compare(_, left, right)
            | ExprKind::In(left, right)
            | ExprKind::Within(left, right)
            | ExprKind::Complements(left, right)
            | ExprKind::Iff(left, right) => self.all([&**left, &**right]),
            ExprKind::Between(parts, _) => self.all(&**parts),
            ExprKind::Implies { condition: first, then: second, otherwise: third }
            | ExprKind::If { condition: first, then: second, otherwise: third }
            | ExprKind::Range { from: first, to: second, step: third } => {
                self.all([&**first, &**second].into_iter().chain(third.as_deref()));
            }
            ExprKind::Iterated(_, indexing, body) => self.over(Some(indexing), expr.span, |this| this.expr(body)),
            ExprKind::Braces(indexing) => self.over(Some(indexing), expr.span, |_| {}),
            ExprKind::Interval(interval) => self.all([&interval.lower, &interval.upper]),
            ExprKind::Piecewise(piecewise) => {
                self.arguments(&piecewise.breakpoints, expr.span);
                self.arguments(&piecewise.slopes, expr.span);
                self.all([&piecewise.argument].into_iter().chain(&piecewise.zero));
            }
        }
        self.names.expressions.push(expr.span);
    }

    /// The span of the name alone, in `(x)` or `+x`.
    fn unwrapped(&self, span: Span, name: &str) -> Span {
        let mut tokens = lexer::code(self.files.sources.text(span.file), span.start as usize);
        let token = (span.range().len() > name.len()).then(|| tokens.find(|token| token.text == name)).flatten();
        token.map_or(span, |token| Span::new(span.file, token.range()))
    }

    pub(super) fn arguments(&mut self, arguments: &[Argument], whole: Span) {
        for argument in arguments {
            match argument {
                Argument::One(expr) => self.expr(expr),
                Argument::Each(indexing, items) => {
                    self.over(Some(indexing), Span { start: indexing.span.start, ..whole }, |this| {
                        this.arguments(items, whole)
                    });
                }
            }
        }
    }

    /// Runs `walk` with the dummies of `indexing` in scope.
    pub(super) fn over(&mut self, indexing: Option<&Indexing>, extent: Span, walk: impl FnOnce(&mut Self)) {
        self.scoped(extent, |this| {
            indexing.into_iter().for_each(|indexing| this.indexing(indexing));
            walk(this);
        });
    }

    /// Leaves the dummies in scope.
    pub(super) fn indexing(&mut self, indexing: &Indexing) {
        for entry in &indexing.entries {
            self.expr(&entry.set);
            for item in &entry.pattern {
                match bare_name(item).filter(|name| self.is_new_dummy(name, entry.pattern.len())) {
                    Some(name) => self.declare_local(&Name { span: self.unwrapped(name.span, &name.text), ..name }),
                    None => self.expr(item),
                }
            }
        }
        self.all(&indexing.condition);
    }

    /// In a tuple, a parameter fixes its place. Any other declared name is hidden by the dummy.
    fn is_new_dummy(&self, name: &Name, width: usize) -> bool {
        let is_parameter = self.global(name).is_some_and(|id| self.names.symbol(id).kind == Kind::Param);
        self.local(&name.text).is_none() && !(is_parameter && width > 1)
    }
}
