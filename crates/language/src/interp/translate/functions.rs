//! Nonlinear operations. Each folds to a number when its operands are known.

use smallvec::SmallVec;

use super::Translator;
use super::terms::Operand;
use crate::expr::{Dag, ExprId, Function, Unary};
use crate::interp::code::{Argument, Builtin, Math, Piecewise};
use crate::interp::eval::{Walk, apply_math, apply_product};
use crate::interp::fault::{Result, bail};
use crate::interp::value::Atom;
use crate::source::Span;
use crate::syntax::ast::ProductOp;

impl Translator<'_> {
    pub(super) fn product(&mut self, factors: &[(ProductOp, Operand)], span: Span) -> Result<Operand> {
        let mut coefficient = 1.0;
        let mut varying = SmallVec::<[(ProductOp, Operand); 4]>::new();
        for (operator, factor) in factors {
            let scales = matches!(operator, ProductOp::Multiply | ProductOp::Divide);
            // To divide by a variable that is fixed at zero is infeasible, not an error.
            let is_pole = |value: &f64| *value == 0.0 && *operator != ProductOp::Multiply && factor.varies();
            match self.constant(factor, span)?.filter(|value| !is_pole(value)) {
                Some(value) if scales || varying.is_empty() => {
                    coefficient = apply_product(*operator, coefficient, value, span)?
                }
                _ if scales => varying.push((*operator, factor.clone())),
                _ => {
                    let dividend = self.multiply(std::mem::replace(&mut coefficient, 1.0), &varying, span)?;
                    varying.clear();
                    varying.push((ProductOp::Multiply, self.whole_division(*operator, &dividend, factor, span)?));
                }
            }
        }
        self.multiply(coefficient, &varying, span)
    }

    fn multiply(&mut self, coefficient: f64, factors: &[(ProductOp, Operand)], span: Span) -> Result<Operand> {
        let mut product = Function::default();
        match factors {
            [] => product.constant = coefficient,
            [(ProductOp::Multiply, only)] => self.add_operand(only, coefficient, &mut product, span)?,
            _ => {
                let mut nodes = SmallVec::<[ExprId; 4]>::new();
                for (operator, factor) in factors {
                    let node = self.node(factor, span)?;
                    nodes.push(if *operator == ProductOp::Divide { self.problem.dag.power(node, -1.0) } else { node });
                }
                let node = self.problem.dag.product(nodes);
                self.mark(node, span);
                product.push(&self.problem.dag, node, coefficient);
            }
        }
        self.merged(product, span)
    }

    /// `div` or `mod`.
    fn whole_division(
        &mut self,
        operator: ProductOp,
        dividend: &Operand,
        divisor: &Operand,
        span: Span,
    ) -> Result<Operand> {
        if matches!(divisor, Operand::Known(value) if value.as_number() == Some(0.0)) {
            bail!(span, "division by zero");
        }
        let (dividend, divisor) = (self.node(dividend, span)?, self.node(divisor, span)?);
        let dag = &mut self.problem.dag;
        let quotient = dag.divide(dividend, divisor);
        let node = if operator == ProductOp::Div {
            truncate(dag, quotient)
        } else {
            let times = dag.unary(Unary::Floor, quotient);
            let whole = dag.multiply(divisor, times);
            dag.subtract(dividend, whole)
        };
        self.written(node, span)
    }

    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &[Argument], span: Span) -> Result<Operand> {
        let Builtin::Math(function) = builtin else {
            return self.evaluator.builtin(builtin, arguments, span).map(Operand::Known);
        };
        let mut operands = SmallVec::new();
        self.spread(arguments, &mut operands, Self::operand)?;
        self.math(function, &operands, span)
    }

    pub(super) fn positive_part(&mut self, operand: Operand, span: Span) -> Result<Operand> {
        self.math(Math::Max, &[operand, Operand::Known(Atom::number(0.0))], span)
    }

    fn math(&mut self, function: Math, operands: &[Operand], span: Span) -> Result<Operand> {
        let values = operands.iter().map(|it| self.constant(it, span)).collect::<Result<SmallVec<[_; 4]>>>()?;
        if let Some(values) = values.iter().copied().collect::<Option<SmallVec<[f64; 4]>>>() {
            match apply_math(function, &values, span) {
                // Fixed variables outside the function's domain are infeasible, not an error.
                Err(_) if operands.iter().any(Operand::varies) => {}
                value => return value.map(|value| Operand::Known(Atom::number(value))),
            }
        }
        let neutral = [(Math::Min, f64::INFINITY), (Math::Max, f64::NEG_INFINITY)];
        let mut nodes = SmallVec::<[ExprId; 4]>::new();
        for (operand, value) in operands.iter().zip(&values) {
            if !value.is_some_and(|value| neutral.contains(&(function, value))) {
                nodes.push(self.node(operand, span)?);
            }
        }
        match apply(&mut self.problem.dag, function, &nodes) {
            Some(node) => {
                if self.problem.dag.as_constant(node).is_some() {
                    nodes.into_iter().for_each(|argument| self.vanish(argument));
                }
                self.written(node, span)
            }
            None if function == Math::Precision => bail!(span, "`precision` cannot be applied to variables"),
            None => bail!(span, "the number of decimals cannot depend on variables"),
        }
    }

    pub(super) fn piecewise(&mut self, piecewise: &Piecewise, span: Span) -> Result<Operand> {
        let (function, argument) = (self.evaluator.kinks(piecewise, span)?, self.operand(&piecewise.argument)?);
        let mut sum = Function { constant: function.offset, ..Function::default() };
        self.add_operand(&argument, function.slope, &mut sum, span)?;
        for (breakpoint, bend) in function.kinks {
            let mut beyond = Function { constant: -breakpoint, ..Function::default() };
            self.add_operand(&argument, 1.0, &mut beyond, span)?;
            let beyond = self.merged(beyond, span).and_then(|beyond| self.positive_part(beyond, span))?;
            self.add_operand(&beyond, bend, &mut sum, span)?;
        }
        self.merged(sum, span)
    }
}

impl Operand {
    fn varies(&self) -> bool {
        matches!(self, Self::Varying(_))
    }
}

/// `None` where an argument has to be data.
fn apply(dag: &mut Dag, function: Math, arguments: &[ExprId]) -> Option<ExprId> {
    let operator = match (function, arguments) {
        (Math::Min, _) => return Some(dag.min(arguments.iter().copied())),
        (Math::Max, _) => return Some(dag.max(arguments.iter().copied())),
        (Math::Power, _) => return Some(dag.raise(arguments[0], arguments[1])),
        (Math::Atan, &[y, x]) => return Some(dag.atan2(y, x)),
        (Math::Log10, _) => return Some(dag.log10(arguments[0])),
        (Math::Ceil, _) => return Some(dag.ceil(arguments[0])),
        (Math::Round | Math::Trunc, _) => {
            let decimals = arguments.get(1).map_or(Some(0.0), |&decimals| dag.as_constant(decimals))?;
            let scale = 10f64.powi(decimals.clamp(-100.0, 100.0) as i32);
            let scaled = dag.scale(scale, arguments[0]);
            let whole = if function == Math::Round { round(dag, scaled) } else { truncate(dag, scaled) };
            return Some(dag.scale(scale.recip(), whole));
        }
        (Math::Precision, _) => return None,
        (Math::Abs, _) => Unary::Abs,
        (Math::Acos, _) => Unary::Acos,
        (Math::Acosh, _) => Unary::Acosh,
        (Math::Asin, _) => Unary::Asin,
        (Math::Asinh, _) => Unary::Asinh,
        (Math::Atan, _) => Unary::Atan,
        (Math::Atanh, _) => Unary::Atanh,
        (Math::Cos, _) => Unary::Cos,
        (Math::Cosh, _) => Unary::Cosh,
        (Math::Exp, _) => Unary::Exp,
        (Math::Floor, _) => Unary::Floor,
        (Math::Log, _) => Unary::Log,
        (Math::Sin, _) => Unary::Sin,
        (Math::Sinh, _) => Unary::Sinh,
        (Math::Sqrt, _) => Unary::SQRT,
        (Math::Tan, _) => Unary::Tan,
        (Math::Tanh, _) => Unary::Tanh,
    };
    Some(dag.unary(operator, arguments[0]))
}

pub(super) fn round(dag: &mut Dag, argument: ExprId) -> ExprId {
    let raised = dag.sum(0.5, [(argument, 1.0)]);
    dag.unary(Unary::Floor, raised)
}

fn truncate(dag: &mut Dag, argument: ExprId) -> ExprId {
    let (is_positive, down, up) = (dag.step(argument), dag.unary(Unary::Floor, argument), dag.ceil(argument));
    dag.choose(is_positive, down, up)
}
