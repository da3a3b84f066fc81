//! Set expressions and their dimensions.

use std::rc::Rc;

use super::{Local, Resolver, Sort, Use, items, named};
use crate::interp::code::{
    Entity, EntityId, Indexing, Interval, Kind, Reference, Rule, Scalar, ScalarKind, SetExpr, SetKind, SetSpec, Slot,
};
use crate::interp::fault::{Result, bail, error};
use crate::source::{Span, counted};
use crate::syntax::MAX_DIMENSION;
use crate::syntax::ast::{self, Expr, ExprKind, Iteration, SetOp};

impl Resolver<'_> {
    pub(super) fn set(&mut self, expr: &Expr) -> Result<SetExpr> {
        let (kind, dimension) = self.data_only("a set", |this| this.scoped(|this| this.set_kind(expr)))?;
        check_dimension(dimension.unwrap_or(1), expr.span)?;
        Ok(SetExpr { kind, span: expr.span, dimension })
    }

    /// A set that may be needed in every pass of a loop. If no pass can change it, it becomes a declaration without a
    /// name, and so is computed and indexed only once.
    pub(super) fn set_in_loop(&mut self, expr: &Expr) -> Result<SetExpr> {
        let (mark, own_slots) = (self.uses.len(), Slot(self.slots));
        let set = self.set(expr)?;
        let changes = |used: &Use| *used == Use::Chance || matches!(used, Use::Slot(slot) if *slot < own_slots);
        let Some(dimension) = set.dimension else { return Ok(set) };
        if own_slots == Slot(0) || !set.is_worth_keeping() || self.uses[mark..].iter().any(changes) {
            return Ok(set);
        }
        let (entity, span) = (EntityId(self.model.entities.len()), set.span);
        let rule = Some(Rule { value: set, is_default: false });
        self.model.entities.push(Rc::new(Entity {
            name: "".into(),
            span,
            statement: span,
            arity: 0,
            domain: Indexing::default(),
            frame: self.slots,
            kind: Kind::Set(SetSpec { dimension, rule, ..SetSpec::default() }),
            shaped_by: Vec::new(),
            reads: self.entities_used(mark),
        }));
        let kind = SetKind::Named(Reference { entity, subscripts: Vec::new(), span });
        Ok(SetExpr { kind, span, dimension: Some(dimension) })
    }

    fn set_kind(&mut self, expr: &Expr) -> Result<(SetKind, Option<usize>)> {
        let span = expr.span;
        Ok(match &expr.kind {
            ExprKind::Name(_) | ExprKind::Subscript(..) => self.named_set(expr)?,
            ExprKind::Range { from, to, step } => {
                let parts = [self.scalar(from)?, self.scalar(to)?, self.scalar_or(step.as_deref(), 1.0, span)?];
                (SetKind::Range(Box::new(parts)), Some(1))
            }
            ExprKind::Interval(interval) => {
                let ends = [self.scalar(&interval.lower)?, self.scalar(&interval.upper)?];
                let open = [interval.lower_open, interval.upper_open];
                (SetKind::Interval(Box::new(Interval { ends, open, integer: interval.integer })), Some(1))
            }
            ExprKind::Braces(braces) => self.braces(braces)?,
            ExprKind::SetChain(first, rest) => self.chain(first, rest)?,
            ExprKind::Iterated(Iteration::Setof, indexing, body) => {
                let (indexing, tuple) = (self.indexing(indexing)?, self.each(items(body), Self::scalar)?);
                (SetKind::Setof(Box::new(indexing), tuple), Some(items(body).len()))
            }
            ExprKind::Iterated(iteration @ (Iteration::Union | Iteration::Inter), indexing, body) => {
                let operator = if *iteration == Iteration::Union { SetOp::Union } else { SetOp::Inter };
                let (indexing, body) = (self.indexing(indexing)?, self.set(body)?);
                let dimension = body.dimension;
                (SetKind::Over(operator, Box::new(indexing), Box::new(body)), dimension)
            }
            ExprKind::If { condition, then, otherwise } => {
                let (condition, then) = (self.logic(condition)?, self.set(then)?);
                let otherwise = match otherwise {
                    Some(otherwise) => self.set(otherwise)?,
                    None => SetExpr { kind: SetKind::Literal(Vec::new()), span, dimension: None },
                };
                let dimension = then.common_dimension(&otherwise)?;
                (SetKind::If(Box::new(condition), Box::new([then, otherwise])), dimension)
            }
            _ => bail!(span, "a set is needed here"; "a set is a declared name, a range `1..n`, or a list `{1, 2}`"),
        })
    }

    fn named_set(&mut self, expr: &Expr) -> Result<(SetKind, Option<usize>)> {
        if let ExprKind::Name(name) = &expr.kind
            && let Some(Local::Positions(len)) = self.local(name)
        {
            return Ok((self.positions(len, expr.span).kind, Some(1)));
        }
        if let Some(interval) = self.built_in_set(expr)? {
            return Ok((SetKind::Interval(Box::new(interval)), Some(1)));
        }
        let reference = self.reference(expr)?;
        let entity = self.model.entity(reference.entity);
        match &entity.kind {
            Kind::Set(spec) => Ok((SetKind::Named(reference), Some(spec.dimension))),
            other => {
                let error = error!(expr.span, "`{}` is {}, but a set is needed here", entity.name, other.noun());
                let hint = format!("the numbers up to it are `1..{}`", self.sources.snippet(expr.span));
                Err(if matches!(other, Kind::Param(_)) { error.hint(hint) } else { error }.into())
            }
        }
    }

    /// `Reals`, `Integers` or `interval [a, b]`, unless the model has its own use for that name.
    fn built_in_set(&mut self, expr: &Expr) -> Result<Option<Interval>> {
        let is_free = |name: &ast::Name| self.local(&name.text).is_none() && self.global(&name.text).is_none();
        let Some((name, subscripts)) = named(expr).filter(|(name, _)| is_free(name)) else { return Ok(None) };
        let ends = match (&*name.text, subscripts) {
            ("Reals" | "Integers", []) => [f64::NEG_INFINITY, f64::INFINITY].map(|end| Scalar::number(end, expr.span)),
            ("interval", [lower, upper]) => [self.scalar(lower)?, self.scalar(upper)?],
            _ => return Ok(None),
        };
        Ok(Some(Interval { ends, open: [false; 2], integer: &*name.text == "Integers" }))
    }

    /// `1..n`, where `n` is in the slot `len`.
    pub(super) fn positions(&mut self, len: Slot, span: Span) -> SetExpr {
        self.uses.push(Use::Slot(len));
        let parts = [Scalar::number(1.0, span), Scalar::new(ScalarKind::Dummy(len), span), Scalar::number(1.0, span)];
        SetExpr { kind: SetKind::Range(Box::new(parts)), span, dimension: Some(1) }
    }

    fn braces(&mut self, braces: &ast::Indexing) -> Result<(SetKind, Option<usize>)> {
        let is_member = |entry: &ast::IndexEntry| entry.pattern.is_empty() && self.sort(&entry.set) != Sort::Set;
        if braces.condition.is_none() && braces.entries.iter().all(is_member) {
            return self.literal(&braces.entries);
        }
        let indexing = self.indexing(braces)?;
        let dimension = indexing.tuple.len();
        if dimension == 0 {
            bail!(braces.span, "this indexing has no dummy of its own, so it makes no set");
        }
        Ok((SetKind::Members(Box::new(indexing)), Some(dimension)))
    }

    pub(super) fn literal(&mut self, entries: &[ast::IndexEntry]) -> Result<(SetKind, Option<usize>)> {
        let dimension = entries.first().map(|entry| items(&entry.set).len());
        let mut members = Vec::with_capacity(entries.len());
        for entry in entries {
            let member = self.each(items(&entry.set), Self::scalar)?;
            if Some(member.len()) != dimension {
                bail!(entry.set.span, "this member has {}, unlike the first", counted(member.len(), "item"));
            }
            members.push(member);
        }
        Ok((SetKind::Literal(members), dimension))
    }

    fn chain(&mut self, first: &Expr, rest: &[(SetOp, Expr)]) -> Result<(SetKind, Option<usize>)> {
        let first = self.set(first)?;
        let (mut dimension, mut operands) = (first.dimension, Vec::new());
        for (operator, operand) in rest {
            let operand = self.set(operand)?;
            dimension = match (operator, dimension) {
                (SetOp::Cross, _) => Some(dimension.unwrap_or(1) + operand.dimension.unwrap_or(1)),
                (_, Some(dimension)) => operand.expect_dimension(dimension, first.span).map(|()| Some(dimension))?,
                (_, None) => operand.dimension,
            };
            operands.push((*operator, operand));
        }
        Ok((SetKind::Chain(Box::new(first), operands), dimension))
    }
}

pub(super) fn check_dimension(dimension: usize, span: Span) -> Result<()> {
    if !(1..=MAX_DIMENSION).contains(&dimension) {
        bail!(span, "a tuple has 1 to {MAX_DIMENSION} items, but these have {dimension}");
    }
    Ok(())
}

impl SetExpr {
    /// Fails unless the members have as many items as what is written at `other`.
    pub(super) fn expect_dimension(&self, wanted: usize, other: Span) -> Result<()> {
        match self.dimension {
            Some(dimension) if dimension != wanted => {
                let error = error!(self.span, "this set's members have {}, not {wanted}", counted(dimension, "item"));
                let error = error.label(other, format!("{} here", counted(wanted, "item")));
                let hint = format!("declare the set with `dimen {wanted}`, or `within` a product of sets");
                Err(if dimension == 1 && matches!(self.kind, SetKind::Named(_)) { error.hint(hint) } else { error }
                    .into())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn common_dimension(&self, other: &Self) -> Result<Option<usize>> {
        self.dimension.map_or(Ok(()), |dimension| other.expect_dimension(dimension, self.span))?;
        Ok(self.dimension.or(other.dimension))
    }

    /// Whether it can be written out, at a cost. Membership in ranges and intervals is tested without that.
    fn is_worth_keeping(&self) -> bool {
        match &self.kind {
            SetKind::Named(_) | SetKind::Domain(_) | SetKind::Range(_) => false,
            SetKind::Members(indexing) => !indexing.is_product() || indexing.generators.len() > 1,
            _ => !self.has_interval(),
        }
    }
}
