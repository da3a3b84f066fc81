//! Numbers and strings.

use smallvec::SmallVec;

use super::{Evaluator, Walk, apply_product};
use crate::interp::code::{Argument, DefId, Indexing, List, Order, Piecewise, Scalar, ScalarKind, SetExpr};
use crate::interp::fault::{Fault, Result, bail, error};
use crate::interp::text::number;
use crate::interp::translate;
use crate::interp::value::{Atom, Key};
use crate::source::{Span, counted};
use crate::syntax::ast::{ProductOp, SumOp};

/// A piecewise-linear function: `offset + slope * x`, plus `bend * max(x - breakpoint, 0)` for each kink.
pub struct Kinks {
    pub offset: f64,
    pub slope: f64,
    pub kinks: Vec<(f64, f64)>,
}

impl Kinks {
    pub fn at(&self, x: f64) -> f64 {
        let bends = self.kinks.iter().map(|&(breakpoint, bend)| bend * (x - breakpoint).max(0.0));
        self.offset + self.slope * x + bends.sum::<f64>()
    }
}

impl Evaluator {
    #[inline]
    pub fn value(&mut self, scalar: &Scalar) -> Result<Atom> {
        match scalar.kind {
            ScalarKind::Constant(value) => Ok(value),
            ScalarKind::Dummy(slot) => Ok(self.slot(slot)),
            _ => self.compound(scalar),
        }
    }

    #[inline]
    pub fn number(&mut self, scalar: &Scalar) -> Result<f64> {
        let value = self.value(scalar)?;
        self.as_number(value, scalar.span)
    }

    pub fn text(&mut self, scalar: &Scalar) -> Result<String> {
        self.value(scalar).map(|value| self.strings.plain(value))
    }

    /// A string that reads as a number counts as that, as in MathProg.
    #[inline]
    pub fn as_number(&self, value: Atom, span: Span) -> Result<f64> {
        value.as_number().map_or_else(|| self.number_in_text(value, span), Ok)
    }

    #[cold]
    fn number_in_text(&self, value: Atom, span: Span) -> Result<f64> {
        match self.strings.get(value).and_then(number::parse) {
            Some(number) => Ok(number),
            None => bail!(span, "a number is needed here, but this is the text {}", self.strings.quoted(value)),
        }
    }

    pub fn values(&mut self, arguments: &[Argument]) -> Result<Key> {
        let mut values = Key::new();
        self.spread(arguments, &mut values, Self::value)?;
        Ok(values)
    }

    fn compound(&mut self, scalar: &Scalar) -> Result<Atom> {
        let span = scalar.span;
        let number = match &scalar.kind {
            ScalarKind::Constant(_) | ScalarKind::Dummy(_) => return self.value(scalar),
            ScalarKind::Argument(slot) => return data(self.slot(*slot), span),
            ScalarKind::Item(list, position) => return data(self.item(*list, position)?, span),
            ScalarKind::Param(reference) | ScalarKind::Formula(reference) => {
                let member = self.locate(reference)?;
                if let Some(trace) = &mut self.trace {
                    trace.insert(member);
                }
                return self.member_value(member, span);
            }
            ScalarKind::If(condition, branches) => {
                let branch = usize::from(!self.test(condition)?);
                return self.value(&branches[branch]);
            }
            ScalarKind::Option(name) => {
                return Ok(self.options.get(&**name).copied().unwrap_or(self.strings.intern("")));
            }
            ScalarKind::Builtin(builtin, arguments) => return self.builtin(*builtin, arguments, span),
            ScalarKind::Call(def, arguments) => return self.call(*def, arguments, span),
            ScalarKind::Order(order, set, arguments) => return self.order(*order, set, arguments, span),
            ScalarKind::Var(reference) => self.locate(reference).and_then(|member| self.variable_value(member))?,
            ScalarKind::Suffix(reference, suffix) => {
                self.locate(reference).and_then(|member| translate::suffix(self, member, *suffix, reference.span))?
            }
            ScalarKind::ToCome(row) => (self.terms_to_come(row)?.into_iter())
                .map(|(variable, factor)| Ok(factor * self.variable_value(variable)?))
                .sum::<Result<f64>>()?,
            ScalarKind::Count(listing) => self.count(*listing)? as f64,
            ScalarKind::Numbered(listing, number, suffix) => {
                let member = self.numbered(*listing, number)?;
                let Some(suffix) = suffix else { return Ok(self.strings.intern(&self.name(member))) };
                translate::suffix(self, member, *suffix, span)?
            }
            ScalarKind::Sum(terms) => self.sum(terms)?,
            ScalarKind::Product(factors) => self.product(factors)?,
            ScalarKind::SumOver(indexing, term) => self.fold(indexing, term, 0.0, |sum, term| sum + term)?,
            ScalarKind::ProductOver(indexing, factor) => {
                self.fold(indexing, factor, 1.0, |product, it| product * it)?
            }
            ScalarKind::Card(set) => self.set(set)?.len() as f64,
            ScalarKind::Piecewise(piecewise) => self.kinks(piecewise, span)?.at(self.number(&piecewise.argument)?),
        };
        if number.is_nan() { Err(undefined(span)) } else { Ok(Atom::number(number)) }
    }

    fn sum(&mut self, terms: &[(SumOp, Scalar)]) -> Result<f64> {
        terms.iter().try_fold(0.0, |sum: f64, (operator, term)| {
            let term = self.number(term)?;
            Ok(match operator {
                SumOp::Add => sum + term,
                SumOp::Subtract => sum - term,
                SumOp::Less if sum <= term => 0.0,
                SumOp::Less => sum - term,
            })
        })
    }

    fn product(&mut self, factors: &[(ProductOp, Scalar)]) -> Result<f64> {
        factors.iter().try_fold(1.0, |product, (operator, factor)| {
            apply_product(*operator, product, self.number(factor)?, factor.span)
        })
    }

    fn fold(
        &mut self,
        indexing: &Indexing,
        body: &Scalar,
        mut total: f64,
        combine: fn(f64, f64) -> f64,
    ) -> Result<f64> {
        self.for_each(indexing, |this| this.number(body).map(|value| total = combine(total, value)))?;
        Ok(total)
    }

    /// A list's item: a value or a handle.
    pub fn item(&mut self, list: List, position: &Scalar) -> Result<Atom> {
        let [start, len] = [list.start, list.len].map(|slot| self.slot(slot).as_number().unwrap_or(0.0));
        let at = self.number(position)?;
        if !(1.0..=len).contains(&at) || at.fract() != 0.0 {
            bail!(position.span, "this list has {}, so none is number {at}", counted(len as usize, "item"));
        }
        Ok(self.slots[(start + at) as usize - 1])
    }

    fn call(&mut self, def: DefId, groups: &[Vec<Argument>], span: Span) -> Result<Atom> {
        let (mut arguments, mut counts) = (Key::new(), SmallVec::<[usize; 4]>::new());
        for group in groups {
            let before = arguments.len();
            self.spread(group, &mut arguments, Self::value)?;
            counts.push(arguments.len() - before);
        }
        let def = self.model.defs[def.0].clone();
        self.in_call(&def, (&arguments, &counts), span, |this| this.value(&def.body))
    }

    fn order(&mut self, order: Order, set_expr: &SetExpr, arguments: &[Scalar], span: Span) -> Result<Atom> {
        let (set, arguments) = (self.set(set_expr)?, self.key(arguments)?);
        let (len, name) = (set.len() as f64, self.sources.snippet(set_expr.span));
        let place = || match set.position(&arguments[..1]) {
            Some(position) => Ok(position as f64 + 1.0),
            None => Err(error!(span, "{} is not in `{name}`", self.strings.quoted(arguments[0]))),
        };
        let wanted = match order {
            Order::Ord => return Ok(Atom::number(place()?)),
            Order::Ord0 => return Ok(Atom::from(set.position(&arguments[..1]).map_or(0, |position| position + 1))),
            Order::First => 1.0,
            Order::Last => len.max(1.0),
            Order::Member => self.as_number(arguments[0], span)?,
            Order::Step { backwards, wraps } => {
                let steps = arguments.get(1).map_or(Ok(1.0), |&steps| self.as_number(steps, span))?;
                let reached = place()? + if backwards { -steps } else { steps };
                if !wraps && !(1.0..=len).contains(&reached) {
                    let (from, side) = (self.strings.quoted(arguments[0]), if reached < 1.0 { "start" } else { "end" });
                    bail!(span, "the step from {from} passes the {side} of `{name}`"; "`nextw` and `prevw` wrap around");
                }
                (reached - 1.0).rem_euclid(len) + 1.0
            }
        };
        if !(1.0..=len).contains(&wanted) || wanted.fract() != 0.0 {
            bail!(span, "`{name}` has {}, so none is number {wanted}", counted(set.len(), "member"));
        }
        Ok(set.member(wanted as usize - 1)[0])
    }

    pub fn kinks(&mut self, piecewise: &Piecewise, span: Span) -> Result<Kinks> {
        let [mut breakpoints, mut slopes] = [SmallVec::new(), SmallVec::new()];
        self.spread(&piecewise.breakpoints, &mut breakpoints, Self::number)?;
        self.spread(&piecewise.slopes, &mut slopes, Self::number)?;
        if slopes.len() != breakpoints.len() + 1 {
            let (has, needs) = (counted(breakpoints.len(), "breakpoint"), counted(breakpoints.len() + 1, "slope"));
            bail!(span, "with {has}, this term needs {needs}, not {}", slopes.len());
        }
        if !breakpoints.is_sorted() || !slopes.iter().all(|slope| slope.is_finite()) {
            bail!(span, "breakpoints must not fall, and slopes must be finite");
        }
        let passed = breakpoints.iter().take_while(|&&breakpoint| breakpoint == f64::NEG_INFINITY).count();
        let kinks =
            breakpoints.iter().zip(slopes.windows(2)).map(|(&breakpoint, pair)| (breakpoint, pair[1] - pair[0]));
        let kinks = kinks.filter(|(breakpoint, _)| breakpoint.is_finite()).collect();
        let mut function = Kinks { offset: 0.0, slope: slopes[passed], kinks };
        function.offset = -function.at(self.number(&piecewise.zero)?);
        Ok(function)
    }
}

/// An argument of a `def`, where only data will do.
fn data(value: Atom, span: Span) -> Result<Atom> {
    if value.as_handle().is_some() {
        bail!(span, "data is needed here, but this argument depends on variables");
    }
    Ok(value)
}

#[cold]
pub(super) fn undefined(span: Span) -> Fault {
    error!(span, "this has no value").hint("Infinity - Infinity and 0 * Infinity are undefined").into()
}
