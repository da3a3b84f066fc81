//! Sums and products. Linear terms go straight into a list, and only what is nonlinear reaches the DAG.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Translator;
use super::logic::Truth;
use crate::expr::{ExprId, Function, Node};
use crate::interp::code::{Argument, DefId, Kind, Logic, Reference, Scalar, ScalarKind};
use crate::interp::eval::{Member, Walk, apply_product};
use crate::interp::fault::{Result, bail};
use crate::interp::value::{Atom, Key};
use crate::numerics::{DATA_ERROR, EPSILON, MOST_NOISE, ON_A_JUMP, Tolerance, data_error, is_exact};
use crate::source::Span;
use crate::syntax::ast::{ProductOp, SumOp};

/// A problem may have this many terms for each variable or row that the size limit allows.
const TERMS_PER_MEMBER: usize = 5;

/// An expression whose parts have been gathered and merged.
#[derive(Clone)]
pub(super) enum Operand {
    Known(Atom),
    Varying(Rc<Function>),
}

/// A defined variable, with the terms that have vanished from it.
#[derive(Clone)]
pub(super) struct Formula {
    function: Rc<Function>,
    domains: Vec<ExprId>,
}

impl Translator<'_> {
    /// Adds `weight` times `scalar` to `sum`.
    pub(super) fn add(&mut self, scalar: &Scalar, weight: f64, sum: &mut Function) -> Result<()> {
        let span = scalar.span;
        if !scalar.varies {
            let value = self.datum(scalar, weight.abs())?;
            self.constant_error += data_error(weight) * value.abs();
            sum.constant += weight * value;
            return Ok(());
        }
        let operand = match &scalar.kind {
            _ if self.is_probed(scalar) => self.probe(scalar)?,
            ScalarKind::Var(reference) => {
                let variable = self.evaluator.locate(reference)?;
                return self.add_variable(variable, weight, sum);
            }
            ScalarKind::ToCome(row) => {
                let mut terms = self.evaluator.terms_to_come(row)?.into_iter();
                return terms.try_for_each(|(variable, factor)| self.add_variable(variable, weight * factor, sum));
            }
            ScalarKind::Sum(terms) => return self.add_terms(terms, weight, sum),
            ScalarKind::Product(factors) => return self.add_product(factors, weight, sum, span),
            ScalarKind::If(condition, branches) => return self.add_branch(condition, branches, weight, sum, span),
            ScalarKind::SumOver(indexing, term) => {
                return self
                    .for_each(indexing, |this| this.add(term, weight, sum).and_then(|()| this.check_terms(sum, span)));
            }
            ScalarKind::ProductOver(indexing, factor) => {
                let factors = self.collect(indexing, |this| Ok((ProductOp::Multiply, this.operand(factor)?)))?;
                self.product(&factors, span)?
            }
            ScalarKind::Builtin(builtin, arguments) => self.builtin(*builtin, arguments, span)?,
            ScalarKind::Piecewise(piecewise) => self.piecewise(piecewise, span)?,
            _ => self.operand(scalar)?,
        };
        self.add_operand(&operand, weight, sum, span)
    }

    /// The value of an expression in data. Its terms may cancel, so the rounding of each is noted, times `weight`.
    fn datum(&mut self, scalar: &Scalar, weight: f64) -> Result<f64> {
        let mut total = 0.0;
        match &scalar.kind {
            ScalarKind::Sum(terms) if terms.iter().all(|term| term.0 != SumOp::Less) => {
                for (operator, term) in terms {
                    total += self.datum(term, weight)? * if *operator == SumOp::Add { 1.0 } else { -1.0 };
                }
            }
            ScalarKind::SumOver(indexing, term) => {
                self.for_each(indexing, |this| this.datum(term, weight).map(|value| total += value))?;
            }
            _ => {
                total = self.evaluator.number(scalar)?;
                self.constant_error += if total.is_finite() { weight * data_error(total) } else { 0.0 };
            }
        }
        // The evaluator has the words for a sum without a value.
        if total.is_nan() { self.evaluator.number(scalar) } else { Ok(total) }
    }

    pub(super) fn operand(&mut self, scalar: &Scalar) -> Result<Operand> {
        let passed = match &scalar.kind {
            _ if !scalar.varies => self.evaluator.value(scalar)?,
            _ if self.is_probed(scalar) => return self.probe(scalar),
            ScalarKind::Argument(slot) => self.evaluator.slot(*slot),
            ScalarKind::Item(list, position) => self.evaluator.item(*list, position)?,
            ScalarKind::Call(def, arguments) => return self.call(*def, arguments, scalar.span),
            ScalarKind::Formula(reference) => return self.formula(reference),
            _ => {
                let sum = self.gather(scalar)?;
                return self.merged(sum, scalar.span);
            }
        };
        Ok(passed.as_handle().map_or(Operand::Known(passed), |handle| Operand::Varying(self.arguments[handle].clone())))
    }

    /// A sum apart from the one at hand.
    fn gather(&mut self, scalar: &Scalar) -> Result<Function> {
        let (mut sum, outer) = (Function::default(), self.constant_error);
        self.add(scalar, 1.0, &mut sum)?;
        self.constant_error = outer;
        Ok(sum)
    }

    pub(super) fn merged(&mut self, mut sum: Function, span: Span) -> Result<Operand> {
        self.normalize(&mut sum);
        check_finite(&sum, 0.0, span)?;
        Ok(if is_constant(&sum) { Operand::Known(Atom::number(sum.constant)) } else { Operand::Varying(Rc::new(sum)) })
    }

    /// The whole of an objective or a defined variable.
    pub(super) fn finite_function(&mut self, scalar: &Scalar) -> Result<Function> {
        let mut sum = self.gather(scalar)?;
        self.normalize(&mut sum);
        check_finite(&sum, sum.constant, scalar.span)?;
        sum.linear.shrink_to_fit();
        Ok(sum)
    }

    pub(super) fn add_operand(&mut self, operand: &Operand, weight: f64, sum: &mut Function, span: Span) -> Result<()> {
        match operand {
            Operand::Known(value) => self.add_folded(self.evaluator.as_number(*value, span)?, weight, sum),
            Operand::Varying(function) => {
                self.constant_error += self.error_of_folded(function.constant, weight);
                sum.push_function(function, weight);
            }
        }
        self.check_terms(sum, span)
    }

    fn add_folded(&mut self, value: f64, weight: f64, sum: &mut Function) {
        self.constant_error += self.error_of_folded(value, weight);
        sum.constant += weight * value;
    }

    /// A script holds variables at an earlier solution, whose last digits owe nothing to the rows.
    fn error_of_folded(&self, value: f64, weight: f64) -> f64 {
        let share = if self.has_held_values() { Tolerance::SHARP.of_size } else { DATA_ERROR };
        if value.is_finite() && !(is_exact(value) && is_exact(weight)) { share * (weight * value).abs() } else { 0.0 }
    }

    fn has_held_values(&self) -> bool {
        self.holds_variables || !self.fixed.is_empty()
    }

    /// A row of held values alone is the check of a point, so it holds within what a point may keep.
    pub(super) fn forgiven(&self, body: &Function, rounding: f64) -> f64 {
        let is_check = self.has_held_values() && body.weights().next().is_none();
        rounding.max(if is_check { Tolerance::PROMISED.at(rounding / Tolerance::SHARP.of_size, 1.0) } else { 0.0 })
    }

    pub(super) fn check_terms(&self, sum: &Function, span: Span) -> Result<()> {
        let terms = self.terms_made + sum.linear.len() + sum.nonlinear.len() + self.problem.dag.len();
        if terms / TERMS_PER_MEMBER > self.evaluator.size_limit {
            let most = self.evaluator.size_limit * TERMS_PER_MEMBER;
            bail!(span, "this makes more than {most} terms"; "if that is meant, raise `option size_limit` first");
        }
        Ok(())
    }

    #[inline]
    fn add_variable(&mut self, member: Member, weight: f64, sum: &mut Function) -> Result<()> {
        match self.column(member)? {
            Some(column) => sum.linear.push((column, weight)),
            None => {
                let value = self.evaluator.variable_value(member)?;
                self.holds_variables = true;
                self.add_folded(value, weight, sum);
            }
        }
        Ok(())
    }

    fn add_terms(&mut self, terms: &[(SumOp, Scalar)], weight: f64, sum: &mut Function) -> Result<()> {
        let clipped = terms.iter().rposition(|(operator, _)| *operator == SumOp::Less).map_or(0, |last| last + 1);
        if clipped > 0 {
            let mut head = Function::default();
            for (operator, term) in &terms[..clipped] {
                self.add(term, if *operator == SumOp::Add { 1.0 } else { -1.0 }, &mut head)?;
                if *operator == SumOp::Less {
                    let difference = self.merged(std::mem::take(&mut head), term.span)?;
                    let positive = self.positive_part(difference, terms[0].1.span.to(term.span))?;
                    self.add_operand(&positive, 1.0, &mut head, term.span)?;
                }
            }
            sum.push_function(&head, weight);
        }
        let signed = |operator| if operator == SumOp::Add { weight } else { -weight };
        terms[clipped..].iter().try_for_each(|(operator, term)| self.add(term, signed(*operator), sum))
    }

    /// Data times one varying factor, by far the commonest product, only changes the weight.
    fn add_product(
        &mut self,
        factors: &[(ProductOp, Scalar)],
        weight: f64,
        sum: &mut Function,
        span: Span,
    ) -> Result<()> {
        let mut varying = factors.iter().enumerate().filter(|(_, (_, factor))| factor.varies);
        let scales = |(operator, _): &(ProductOp, Scalar)| matches!(operator, ProductOp::Multiply | ProductOp::Divide);
        if let (Some((at, (ProductOp::Multiply, only))), None) = (varying.next(), varying.next())
            && factors[at..].iter().all(scales)
        {
            let mut coefficient = 1.0;
            for (operator, factor) in factors.iter().filter(|(_, factor)| !factor.varies) {
                coefficient = apply_product(*operator, coefficient, self.evaluator.number(factor)?, factor.span)?;
            }
            return self.add(only, weight * coefficient, sum);
        }
        let mut operands = SmallVec::<[_; 4]>::new();
        for (operator, factor) in factors {
            operands.push((*operator, self.operand(factor)?));
        }
        let product = self.product(&operands, span)?;
        self.add_operand(&product, weight, sum, span)
    }

    fn add_branch(
        &mut self,
        test: &Logic,
        branches: &[Scalar; 2],
        weight: f64,
        sum: &mut Function,
        span: Span,
    ) -> Result<()> {
        let condition = match self.truth(test)? {
            Truth::Known(holds) => return self.add(&branches[usize::from(!holds)], weight, sum),
            Truth::Varying(condition) => condition,
        };
        let mut nodes = [condition; 2];
        for ((node, branch), value) in nodes.iter_mut().zip(branches).zip([true, false]) {
            let operand = self.under((condition, value), |this| this.operand(branch))?;
            *node = self.node(&operand, branch.span)?;
        }
        let dag = &mut self.problem.dag;
        let chosen = match nodes.map(|node| dag.as_constant(node)) {
            [Some(then), Some(otherwise)] if keeps_digits(then, otherwise) => {
                dag.sum(otherwise, [(condition, then - otherwise)])
            }
            _ => dag.choose(condition, nodes[0], nodes[1]),
        };
        self.mark(chosen, span);
        sum.push(&self.problem.dag, chosen, weight);
        Ok(())
    }

    /// A defined variable is translated once, and shared by all that use it.
    fn formula(&mut self, reference: &Reference) -> Result<Operand> {
        let member = self.evaluator.locate(reference)?;
        let function = match self.formulas.get(&member) {
            Some(Some(Formula { function, domains })) => {
                self.problem.domains.extend(domains);
                function.clone()
            }
            Some(None) => bail!(reference.span, "`{}` is defined in terms of itself", self.evaluator.name(member)),
            None => {
                self.formulas.insert(member, None);
                let first = self.problem.domains.len();
                let function = self.definition(member).inspect_err(|_| drop(self.formulas.remove(&member)))?;
                self.terms_made += function.linear.len() + function.nonlinear.len();
                let function = Rc::new(function);
                let mut domains = self.problem.domains[first..].to_vec();
                domains.sort_unstable();
                domains.dedup();
                self.formulas.insert(member, Some(Formula { function: function.clone(), domains }));
                function
            }
        };
        function.roots().for_each(|root| self.mark(root, reference.span));
        Ok(if is_constant(&function) {
            Operand::Known(Atom::number(function.constant))
        } else {
            Operand::Varying(function)
        })
    }

    pub(super) fn definition(&mut self, member: Member) -> Result<Function> {
        self.in_member(member, |this, entity| match &entity.kind {
            Kind::Defined(body) | Kind::Objective { body, .. } => this.finite_function(body),
            other => bail!(entity.span, "`{}` is {}, which has no formula", entity.name, other.noun()),
        })
    }

    /// A `def` on data alone is simply evaluated. Otherwise its body is translated in the place of the call.
    fn call(&mut self, def: DefId, groups: &[Vec<Argument>], span: Span) -> Result<Operand> {
        let (mut operands, mut counts) = (SmallVec::new(), SmallVec::<[usize; 4]>::new());
        for group in groups {
            let before = operands.len();
            self.spread(group, &mut operands, Self::operand)?;
            counts.push(operands.len() - before);
        }
        let (def, outer) = (self.evaluator.model.defs[def.0].clone(), self.arguments.len());
        let pass = |operand| match operand {
            Operand::Known(value) => value,
            Operand::Varying(function) => {
                self.arguments.push(function);
                Atom::handle(self.arguments.len() - 1)
            }
        };
        let arguments: Key = operands.into_iter().map(pass).collect();
        let varies = def.uses_variables || self.arguments.len() > outer;
        let result = self.in_call(&def, (&arguments, &counts), span, |this| match varies {
            true => this.operand(&def.body),
            false => this.evaluator.value(&def.body).map(Operand::Known),
        });
        self.arguments.truncate(outer);
        if let Ok(Operand::Varying(function)) = &result {
            function.roots().for_each(|root| self.mark(root, span));
        }
        result
    }

    /// The operand's value, if it has no variables but fixed ones.
    pub(super) fn constant(&self, operand: &Operand, span: Span) -> Result<Option<f64>> {
        Ok(match operand {
            Operand::Known(value) => Some(self.evaluator.as_number(*value, span)?),
            Operand::Varying(function) if function.is_linear() => {
                let term = |sum, (column, weight): &(_, f64)| Some(sum + weight * self.fixed.get(column)?);
                function.linear.iter().try_fold(function.constant, term).filter(|value: &f64| !value.is_nan())
            }
            Operand::Varying(_) => None,
        })
    }

    pub(super) fn node(&mut self, operand: &Operand, span: Span) -> Result<ExprId> {
        match (self.constant(operand, span)?, operand) {
            (None, Operand::Varying(function)) => self.function_node(function, span),
            (value, _) => self.function_node(&Function { constant: value.unwrap_or(0.0), ..Function::default() }, span),
        }
    }

    pub(super) fn function_node(&mut self, function: &Function, span: Span) -> Result<ExprId> {
        check_finite(function, function.constant, span)?;
        self.terms_made += function.linear.len() + function.nonlinear.len();
        Ok(function.to_expr(&mut self.problem.dag))
    }

    /// The operand for a node that the text at `span` stands for.
    pub(super) fn written(&mut self, node: ExprId, span: Span) -> Result<Operand> {
        self.mark(node, span);
        self.merged(Function::from_expr(&self.problem.dag, node), span)
    }

    /// Notes where the declaration at hand first wrote a node. A built-in module's text would tell the user nothing.
    pub(super) fn mark(&mut self, node: ExprId, span: Span) {
        let node = self.problem.dag.as_multiple(node).1;
        let is_leaf = matches!(self.problem.dag[node], Node::Constant(_) | Node::Variable(_));
        if !is_leaf && !self.evaluator.library_files.contains(&span.file) {
            self.problem.spans.entry((self.parts[0], node)).or_insert(span);
        }
    }
}

pub(super) fn is_constant(function: &Function) -> bool {
    function.linear.is_empty() && function.nonlinear.is_empty()
}

/// Whether `otherwise` plus a multiple of the condition is each branch to its last few digits, beside any constant.
fn keeps_digits(then: f64, otherwise: f64) -> bool {
    let (step, larger) = (then - otherwise, then.abs().max(otherwise.abs()));
    let is_near = |computed: f64, meant: f64| (computed - meant).abs() <= ON_A_JUMP * meant.abs();
    is_near(otherwise + step, then) && is_near(then - step, otherwise) && larger * EPSILON <= MOST_NOISE
}

/// Fails unless the weights and `constant` are finite, and the function's own constant is at least a number.
pub(super) fn check_finite(function: &Function, constant: f64, span: Span) -> Result<()> {
    if !(function.linear.iter().all(|term| term.1.is_finite()) && function.nonlinear.iter().all(|it| it.1.is_finite()))
    {
        bail!(span, "a variable has an infinite coefficient here");
    }
    if !constant.is_finite() || function.constant.is_nan() {
        bail!(span, "a constant here is infinite or undefined");
    }
    Ok(())
}
