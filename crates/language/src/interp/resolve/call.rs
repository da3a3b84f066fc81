//! Calls of built-in functions and of `def`s, and lists of arguments.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::{Local, Resolver, Sort, Use};
use crate::interp::code::{
    Argument, Binding, Builtin, DefId, FUNCTIONS, Function, Kind, LACKING_FUNCTIONS, MANY, Order, Parameter, Scalar,
    ScalarKind, SetExpr, SetKind, Text,
};
use crate::interp::fault::{Fault, Result, bail, error};
use crate::interp::stdlib;
use crate::interp::value::Atom;
use crate::source::{Diagnostic, Span, counted};
use crate::syntax::ast::{self, Expr, ExprKind, Name};

impl Resolver<'_> {
    pub(super) fn call(&mut self, name: &Name, arguments: &[ast::Argument], span: Span) -> Result<Scalar> {
        let builtin = FUNCTIONS.iter().find(|(known, ..)| **known == *name.text);
        let (function, counts) = match (self.global(&name.text), builtin) {
            (Some(Binding::Def(id)), _) => return self.call_def(id, name, arguments, span),
            (Some(Binding::Invalid), _) => return Err(Fault::Reported),
            (_, Some((_, function, counts))) => (*function, counts),
            _ => return Err(self.unknown_function(name).into()),
        };
        check_count(name, counts, arguments.len(), span)?;
        let kind = match function {
            Function::Plain(builtin) => {
                let resolve = |this: &mut Self| match *counts.end() {
                    MANY => this.arguments(arguments),
                    _ => arguments.iter().map(|it| Ok(Argument::One(this.scalar(single(it)?)?))).collect(),
                };
                if matches!(builtin, Builtin::Random(_) | Builtin::Text(Text::Now)) {
                    self.uses.push(Use::Chance);
                }
                let arguments = match builtin {
                    Builtin::Math(_) => resolve(self)?,
                    _ => self.data_only("this function's argument", resolve)?,
                };
                ScalarKind::Builtin(builtin, arguments)
            }
            Function::Card => ScalarKind::Card(Box::new(self.set_in_loop(single(&arguments[0])?)?)),
            Function::Arity => {
                ScalarKind::Constant(Atom::from(self.set(single(&arguments[0])?)?.dimension.unwrap_or(1)))
            }
            Function::Order(order) => {
                let arguments = arguments.iter().map(single).collect::<Result<Vec<_>>>()?;
                self.data_only("a member of a set", |this| this.order(order, name, &arguments))?
            }
        };
        Ok(Scalar::new(kind, span))
    }

    fn unknown_function(&self, Name { text, span }: &Name) -> Diagnostic {
        if let Some(entity) = self.global_entity(text) {
            let error = error!(*span, "`{text}` is {}, not a function", entity.kind.noun());
            return error.hint(format!("write subscripts as `{text}[…]`, and a product as `{text} * (…)`"));
        }
        if let Some(module) = stdlib::module_declaring(text) {
            return error!(*span, "`{text}` is not declared").hint(format!("add `import {module};`"));
        }
        if LACKING_FUNCTIONS.contains(&&**text) {
            return error!(*span, "AMPL's function `{text}` is not supported");
        }
        let error = error!(*span, "there is no function `{text}`");
        if &**text == "ln" {
            return error.hint("the natural logarithm is `log`");
        }
        let defs = self.model.defs.iter().map(|def| &*def.name);
        error.suggest(text, FUNCTIONS.iter().map(|(name, ..)| *name).chain(defs))
    }

    /// A list in which a set stands for its members, and an indexed name for all its values.
    pub(super) fn arguments(&mut self, arguments: &[ast::Argument]) -> Result<Vec<Argument>> {
        arguments.iter().map(|argument| self.scoped(|this| this.argument(argument))).collect()
    }

    fn argument(&mut self, argument: &ast::Argument) -> Result<Argument> {
        let (indexing, items) = match argument {
            ast::Argument::Each(indexing, items) => {
                return Ok(Argument::Each(Box::new(self.indexing(indexing)?), self.arguments(items)?));
            }
            ast::Argument::One(expr) if self.sort(expr) == Sort::Set => {
                let set = self.set(expr)?;
                let indexing = self.over_set(set);
                let items = indexing.subscripts();
                (indexing, items)
            }
            ast::Argument::One(expr) => match self.whole_list(expr) {
                Some(argument) => return Ok(argument),
                None => match self.whole(expr)? {
                    Some((indexing, member)) => (indexing, vec![self.member_value(member, expr)?]),
                    None => match self.whole_generic(expr)? {
                        Some((numbers, value)) => (numbers, vec![value]),
                        None => return Ok(Argument::One(self.scalar(expr)?)),
                    },
                },
            },
        };
        Ok(Argument::Each(Box::new(indexing), items.into_iter().map(Argument::One).collect()))
    }

    /// A `def`'s list parameter, passed on by its bare name.
    fn whole_list(&mut self, expr: &Expr) -> Option<Argument> {
        let ExprKind::Name(name) = &expr.kind else { return None };
        let Local::List(list) = self.local(name)? else { return None };
        let positions = self.positions(list.len, expr.span);
        let indexing = self.over_set(positions);
        let item = Scalar::new(ScalarKind::Item(list, Box::new(indexing.subscripts().pop()?)), expr.span);
        Some(Argument::Each(Box::new(indexing), vec![Argument::One(item)]))
    }

    /// A lone list parameter takes every argument that the others leave; several take one each.
    fn call_def(&mut self, id: DefId, name: &Name, arguments: &[ast::Argument], span: Span) -> Result<Scalar> {
        let def = self.model.defs[id.0].clone();
        let wanted = def.parameters.len();
        let lists = def.parameters.iter().filter(|parameter| matches!(parameter, Parameter::List(_))).count();
        check_count(name, &(wanted..=if lists == 1 { MANY } else { wanted }), arguments.len(), span)?;
        let (mut rest, mut groups) = (arguments, Vec::new());
        for parameter in &def.parameters {
            let is_list = matches!(parameter, Parameter::List(_));
            let taken;
            (taken, rest) = rest.split_at(if is_list { arguments.len() + 1 - wanted } else { 1 });
            groups.push(match parameter {
                Parameter::One(_) => vec![Argument::One(self.scalar(single(&taken[0])?)?)],
                Parameter::List(_) => self.arguments(taken)?,
            });
        }
        self.uses.extend(def.reads.iter().map(|&entity| Use::Entity(entity)));
        self.uses.extend(def.is_random.then_some(Use::Chance));
        let mut call = Scalar::new(ScalarKind::Call(id, groups), span);
        if def.uses_variables {
            self.use_variable(&def.name, span)?;
        }
        // A body that calls itself is not known yet. To take it as varying is always safe.
        call.varies |= def.uses_variables || self.defining == Some(id);
        Ok(call)
    }

    fn order(&mut self, mut order: Order, name: &Name, arguments: &[&Expr]) -> Result<ScalarKind> {
        let (set, scalars) = match (order, arguments) {
            (Order::First | Order::Last, _) => (Rc::new(self.set_in_loop(arguments[0])?), Vec::new()),
            (_, [member, set, steps @ ..]) => (Rc::new(self.set_in_loop(set)?), [&[*member], steps].concat()),
            _ => (self.implied_set(arguments[0], name)?, arguments.to_vec()),
        };
        if set.dimension.is_some_and(|dimension| dimension != 1) {
            bail!(set.span, "`{}` needs a set of single values, but this one holds tuples", name.text);
        }
        if let (Order::Step { wraps, .. }, SetKind::Named(reference)) = (&mut order, &set.kind) {
            *wraps |= matches!(&self.model.entity(reference.entity).kind, Kind::Set(spec) if spec.circular);
        }
        let scalars = scalars.into_iter().map(|expr| self.scalar(expr)).collect::<Result<_>>()?;
        Ok(ScalarKind::Order(order, set, scalars))
    }

    fn implied_set(&self, member: &Expr, name: &Name) -> Result<Rc<SetExpr>> {
        if let ExprKind::Name(dummy) = &member.kind
            && let Some(Local::Dummy(_, Some(set))) = self.local(dummy)
        {
            return Ok(set);
        }
        let hint = format!("name it, as in `{}({}, SET)`", name.text, self.sources.snippet(member.span));
        bail!(member.span, "`{}` cannot tell which set this is a member of", name.text; hint)
    }
}

fn single(argument: &ast::Argument) -> Result<&Expr> {
    match argument {
        ast::Argument::One(expr) => Ok(expr),
        ast::Argument::Each(indexing, _) => bail!(indexing.span, "this argument is one value, and cannot be indexed"),
    }
}

fn check_count(name: &Name, counts: &RangeInclusive<usize>, given: usize, span: Span) -> Result<()> {
    if counts.contains(&given) {
        return Ok(());
    }
    let takes = match (*counts.start(), *counts.end()) {
        (least, MANY) => format!("at least {}", counted(least, "argument")),
        (least, most) if least == most => counted(least, "argument"),
        (least, most) => format!("{least} to {most} arguments"),
    };
    bail!(span, "`{}` takes {takes}, but has {given} here", name.text)
}
