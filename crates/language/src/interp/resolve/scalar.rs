//! Numbers and strings.

use super::{Local, Resolver, Sort, Use, Variables, named};
use crate::interp::code::{
    Argument, Builtin, Indexing, Kind, Math, Piecewise, Reference, SUFFIXES, Scalar, ScalarKind, Suffix, Text,
};
use crate::interp::fault::{Result, bail, error};
use crate::interp::value::Atom;
use crate::source::{Span, counted};
use crate::syntax::ast::{self, Expr, ExprKind, Iteration, Name, SumOp};

impl Resolver<'_> {
    pub(super) fn scalar(&mut self, expr: &Expr) -> Result<Scalar> {
        if let Some(generic) = self.generic_scalar(expr)? {
            return Ok(generic);
        }
        let span = expr.span;
        let kind = match &expr.kind {
            &ExprKind::Number(value) => ScalarKind::Constant(Atom::number(value)),
            ExprKind::String(text) => ScalarKind::Constant(self.strings.intern(text)),
            ExprKind::Name(text) if text.starts_with('$') => {
                self.uses.push(Use::Chance);
                ScalarKind::Option(text[1..].into())
            }
            ExprKind::Name(text) => return self.named_scalar(text, &[], expr),
            ExprKind::Subscript(name, subscripts) => return self.named_scalar(&name.text, subscripts, expr),
            ExprKind::Suffix(operand, suffix) => {
                let reference = self.reference(operand)?;
                self.suffixed(reference, suffix)?
            }
            ExprKind::Call(name, arguments) => return self.call(name, arguments, span),
            ExprKind::Sum(terms) => ScalarKind::Sum(self.operands(terms)?),
            ExprKind::Product(factors) => ScalarKind::Product(self.operands(factors)?),
            ExprKind::Negate(operand) => match operand.kind {
                ExprKind::Number(value) => ScalarKind::Constant(Atom::number(-value)),
                _ => ScalarKind::Sum(vec![(SumOp::Subtract, self.scalar(operand)?)]),
            },
            ExprKind::Power(base, exponent) => {
                let arguments = [self.scalar(base)?, self.scalar(exponent)?].map(Argument::One);
                ScalarKind::Builtin(Builtin::Math(Math::Power), arguments.into())
            }
            ExprKind::Concat(parts) => {
                let parts = self.data_only("a string", |this| this.each(parts, Self::scalar))?;
                ScalarKind::Builtin(Builtin::Text(Text::Concat), parts.into_iter().map(Argument::One).collect())
            }
            ExprKind::If { condition, then, otherwise } => {
                let (condition, then) = (self.logic(condition)?, self.scalar(then)?);
                let otherwise = self.scalar_or(otherwise.as_deref(), 0.0, span)?;
                ScalarKind::If(Box::new(condition), Box::new([then, otherwise]))
            }
            ExprKind::Iterated(iteration, indexing, body) if self.sort(expr) == Sort::Scalar => {
                self.scoped(|this| this.iterated(*iteration, indexing, body))?
            }
            ExprKind::Piecewise(piecewise) => ScalarKind::Piecewise(Box::new(self.piecewise(piecewise, span)?)),
            ExprKind::ToCome => self.terms_to_come(span)?,
            ExprKind::Tuple(_) => bail!(span, "this is a tuple, but a single value is needed here"),
            _ if self.sort(expr) == Sort::Logic => {
                ScalarKind::If(Box::new(self.logic(expr)?), Box::new([1.0, 0.0].map(|it| Scalar::number(it, span))))
            }
            _ => bail!(span, "this is a set, but a number or a string is needed here"),
        };
        Ok(Scalar::new(kind, span))
    }

    pub(super) fn scalar_or(&mut self, expr: Option<&Expr>, default: f64, span: Span) -> Result<Scalar> {
        expr.map_or(Ok(Scalar::number(default, span)), |expr| self.scalar(expr))
    }

    pub(super) fn text(&mut self, text: &str, span: Span) -> Scalar {
        Scalar::new(ScalarKind::Constant(self.strings.intern(text)), span)
    }

    fn operands<Op: Copy>(&mut self, operands: &[(Op, Expr)]) -> Result<Vec<(Op, Scalar)>> {
        let mut resolved = Vec::with_capacity(operands.len());
        for (operator, operand) in operands {
            resolved.push((*operator, self.scalar(operand)?));
        }
        Ok(resolved)
    }

    fn named_scalar(&mut self, name: &str, subscripts: &[Expr], expr: &Expr) -> Result<Scalar> {
        let (slot, kind) = match (self.local(name), subscripts) {
            (None, _) => {
                let reference = self.reference(expr)?;
                return self.value_of(reference);
            }
            (Some(Local::Dummy(slot, _)), []) => (slot, ScalarKind::Dummy(slot)),
            (Some(Local::Argument(slot)), []) => (slot, ScalarKind::Argument(slot)),
            (Some(Local::List(list)), [position]) => {
                let position = self.data_only("a subscript", |this| this.scalar(position))?;
                (list.start, ScalarKind::Item(list, Box::new(position)))
            }
            (Some(Local::List(_)), _) => bail!(expr.span, "`{name}` is a list, and takes one subscript"),
            (Some(Local::Positions(_)), _) => bail!(expr.span, "`{name}` is a set, but a number is needed here"),
            (Some(_), _) => bail!(expr.span, "`{name}` is an index or an argument here, and takes no subscripts"),
        };
        self.uses.push(Use::Slot(slot));
        Ok(Scalar::new(kind, expr.span))
    }

    /// `x` or `x[i, j]`, with as many subscripts as its declaration has.
    pub(super) fn reference(&mut self, expr: &Expr) -> Result<Reference> {
        let Some((name, subscripts)) = named(expr) else { bail!(expr.span, "a declared name is needed here") };
        let entity = self.entity(&name.text, name.span)?;
        let subscripts = self.data_only("a subscript", |this| this.each(subscripts, Self::scalar))?;
        self.subscripted(Reference { entity, subscripts, span: expr.span })
    }

    pub(super) fn subscripted(&self, reference: Reference) -> Result<Reference> {
        let (entity, given) = (self.model.entity(reference.entity), reference.subscripts.len());
        if given != entity.arity {
            let takes = if entity.arity == 0 { "no subscripts".to_owned() } else { counted(entity.arity, "subscript") };
            let has = if given == 0 { "none".to_owned() } else { given.to_string() };
            let error = error!(reference.span, "`{}` takes {takes}, but has {has} here", entity.name);
            return Err(error.label(entity.span, "declared here").into());
        }
        Ok(reference)
    }

    /// What a name stands for without a suffix.
    pub(super) fn value_of(&mut self, reference: Reference) -> Result<Scalar> {
        let (entity, span) = (self.model.entity(reference.entity).clone(), reference.span);
        let kind = match &entity.kind {
            Kind::Param(_) => ScalarKind::Param(reference),
            Kind::Var(_) => ScalarKind::Var(reference),
            Kind::Defined(_) | Kind::Objective { .. } => ScalarKind::Formula(reference),
            Kind::Constraint(_) if self.variables == Variables::Values => {
                self.context.reads_duals = true;
                ScalarKind::Suffix(reference, Suffix::Dual)
            }
            other => bail!(span, "`{}` is {}, but a number or a string is needed here", entity.name, other.noun()),
        };
        let scalar = Scalar::new(kind, span);
        if scalar.varies {
            self.use_variable(&entity.name, span)?;
        }
        Ok(scalar)
    }

    fn terms_to_come(&mut self, span: Span) -> Result<ScalarKind> {
        let (Some((entity, slots)), Variables::Unknowns) = (self.row.clone(), self.variables) else {
            bail!(span, "`to_come` can only be a term of a constraint or an objective");
        };
        self.model.open_rows.insert(entity);
        let subscripts = slots.into_iter().map(|slot| Scalar::new(ScalarKind::Dummy(slot), span)).collect();
        Ok(ScalarKind::ToCome(Reference { entity, subscripts, span }))
    }

    fn suffixed(&mut self, reference: Reference, name: &Name) -> Result<ScalarKind> {
        let suffix = suffix_named(name)?;
        let entity = self.model.entity(reference.entity);
        match entity.kind {
            Kind::Var(_) | Kind::Constraint(_) => {}
            Kind::Defined(_) | Kind::Objective { .. } if suffix == Suffix::Value => {}
            _ => bail!(name.span, "`{}` is {}, which has no `.{}`", entity.name, entity.kind.noun(), name.text),
        }
        self.context.reads_duals |= suffix.is_dual();
        Ok(ScalarKind::Suffix(reference, suffix))
    }

    /// If `expr` names an indexed declaration without subscripts, as `x` or `x.lb` do: its domain, and a member.
    pub(super) fn whole(&mut self, expr: &Expr) -> Result<Option<(Indexing, Reference)>> {
        let operand = if let ExprKind::Suffix(operand, _) = &expr.kind { operand } else { expr };
        match &operand.kind {
            ExprKind::Name(name) if self.global_entity(name).is_some_and(|entity| entity.arity > 0) => {
                let entity = self.entity(name, expr.span)?;
                let indexing = self.over_domain(entity, expr.span);
                let reference = Reference { entity, subscripts: indexing.subscripts(), span: expr.span };
                Ok(Some((indexing, reference)))
            }
            _ => Ok(None),
        }
    }

    /// The value of a member of what `expr` names as a whole, with the suffix that `expr` has.
    pub(super) fn member_value(&mut self, member: Reference, expr: &Expr) -> Result<Scalar> {
        match &expr.kind {
            ExprKind::Suffix(_, suffix) => Ok(Scalar::new(self.suffixed(member, suffix)?, expr.span)),
            _ => self.value_of(member),
        }
    }

    fn iterated(&mut self, iteration: Iteration, indexing: &ast::Indexing, body: &Expr) -> Result<ScalarKind> {
        let (indexing, body) = (Box::new(self.indexing(indexing)?), self.scalar(body)?);
        Ok(match iteration {
            Iteration::Sum => ScalarKind::SumOver(indexing, Box::new(body)),
            Iteration::Prod => ScalarKind::ProductOver(indexing, Box::new(body)),
            _ => {
                let function = if iteration == Iteration::Min { Math::Min } else { Math::Max };
                ScalarKind::Builtin(Builtin::Math(function), vec![Argument::Each(indexing, vec![Argument::One(body)])])
            }
        })
    }

    fn piecewise(&mut self, piecewise: &ast::Piecewise, span: Span) -> Result<Piecewise> {
        let argument = self.scalar(&piecewise.argument)?;
        self.data_only("a breakpoint or a slope", |this| {
            Ok(Piecewise {
                breakpoints: this.arguments(&piecewise.breakpoints)?,
                slopes: this.arguments(&piecewise.slopes)?,
                argument,
                zero: this.scalar_or(piecewise.zero.as_ref(), 0.0, span)?,
            })
        })
    }
}

pub(super) fn suffix_named(name: &Name) -> Result<Suffix> {
    if let Some(&(_, suffix)) = SUFFIXES.iter().find(|(known, _)| **known == *name.text) {
        return Ok(suffix);
    }
    let names = || SUFFIXES.iter().map(|(name, _)| *name);
    let error = error!(name.span, "the suffix `.{}` is not supported", name.text).suggest(&name.text, names());
    Err(error.hint(format!("the suffixes are .{}", names().collect::<Vec<_>>().join(", ."))).into())
}
