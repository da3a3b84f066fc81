//! Conditions on variables, as expressions that are 0 or 1. They need no further variables, and no big M.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Translator;
use super::functions::round;
use super::junctions::Encoding;
use super::terms::Operand;
use super::variables::{Pieces, pieces};
use crate::expr::{ExprId, Function, Node, Unary};
use crate::interp::code::{Argument, Junction, Logic, LogicKind, Scalar};
use crate::interp::eval::{Walk, holds};
use crate::interp::fault::Result;
use crate::source::Span;
use crate::syntax::ast::Comparison;

#[derive(Clone, Copy)]
pub(super) enum Truth {
    Known(bool),
    Varying(ExprId),
}

/// How the two sides of a comparison stand.
pub(super) enum Difference {
    Known(std::cmp::Ordering),
    /// Left minus right.
    Varying(std::rc::Rc<Function>),
}

impl Translator<'_> {
    pub(super) fn truth(&mut self, logic: &Logic) -> Result<Truth> {
        let truth = match &logic.kind {
            LogicKind::Compare(comparison, sides) if logic.varies => self.compare(*comparison, &sides[0], &sides[1])?,
            LogicKind::Between(comparisons, parts) if logic.varies => {
                let lower = self.compare(comparisons[0], &parts[0], &parts[1])?;
                let upper = self.compare(comparisons[1], &parts[1], &parts[2])?;
                self.join(Junction::All, Encoding::Indicator, &[lower, upper])
            }
            LogicKind::In(tuple, set) if logic.varies && tuple.len() == 1 => match self.operand(&tuple[0])? {
                Operand::Known(value) => Truth::Known(self.evaluator.contains(set, &[value])?),
                Operand::Varying(function) => {
                    let pieces = pieces(self.evaluator, set)?;
                    let distance = self.distance(&function, &pieces, logic.span)?;
                    let inside = self.problem.dag.scale(-1.0, distance);
                    Truth::Varying(self.problem.dag.step(inside))
                }
            },
            LogicKind::AllDifferent(items) if logic.varies => {
                let differences = self.pairwise_differences(items, logic.span)?.into_iter();
                let differs = |difference| self.truth_of(Comparison::NotEqual, difference, logic.span);
                let truths = differences.map(differs).collect::<Result<Vec<_>>>()?;
                self.join(Junction::All, Encoding::Indicator, &truths)
            }
            LogicKind::Not(operand) => self.truth(operand).map(|truth| self.negate(truth))?,
            LogicKind::Chain(junction, _) | LogicKind::Over(junction, ..) if logic.varies => {
                self.join_parts(logic, *junction, Encoding::Indicator, Self::truth)?
            }
            LogicKind::If(parts) => match self.truth(&parts[0])? {
                Truth::Known(holds) => self.truth(&parts[if holds { 1 } else { 2 }])?,
                Truth::Varying(condition) => {
                    let then = self.under((condition, true), |this| this.truth(&parts[1]))?;
                    let otherwise = self.under((condition, false), |this| this.truth(&parts[2]))?;
                    self.select(condition, then, otherwise)
                }
            },
            LogicKind::Iff(sides) => {
                let (left, right) = (self.truth(&sides[0])?, self.truth(&sides[1])?);
                let (left, opposite) = (self.truth_node(left), self.negate(right));
                self.select(left, right, opposite)
            }
            _ => Truth::Known(self.evaluator.test(logic)?),
        };
        let Truth::Varying(node) = truth else { return Ok(truth) };
        self.mark(node, logic.span);
        Ok(self.problem.dag.as_constant(node).map_or(truth, |value| Truth::Known(value != 0.0)))
    }

    pub(super) fn negate(&mut self, truth: Truth) -> Truth {
        match truth {
            Truth::Known(holds) => Truth::Known(!holds),
            Truth::Varying(node) => Truth::Varying(self.problem.dag.sum(1.0, [(node, -1.0)])),
        }
    }

    fn truth_node(&mut self, truth: Truth) -> ExprId {
        match truth {
            Truth::Known(holds) => self.problem.dag.constant(f64::from(u8::from(holds))),
            Truth::Varying(node) => node,
        }
    }

    fn select(&mut self, condition: ExprId, then: Truth, otherwise: Truth) -> Truth {
        let (then, otherwise) = (self.truth_node(then), self.truth_node(otherwise));
        Truth::Varying(self.problem.dag.choose(condition, then, otherwise))
    }

    pub(super) fn difference(&mut self, left: &Scalar, right: &Scalar) -> Result<Difference> {
        let sides = [self.operand(left)?, self.operand(right)?];
        self.subtract(&sides[0], &sides[1], left.span.to(right.span))
    }

    pub(super) fn pairwise_differences(&mut self, items: &[Argument], span: Span) -> Result<Vec<Difference>> {
        let mut operands = SmallVec::new();
        self.spread(items, &mut operands, Self::operand)?;
        self.evaluator.check_size(operands.len() * operands.len() / 2, "pairs", span)?;
        let pairs =
            operands.iter().enumerate().flat_map(|(at, one)| operands[at + 1..].iter().map(move |it| (one, it)));
        pairs
            .map(|(one, other)| self.evaluator.watch.tick(span).and_then(|()| self.subtract(one, other, span)))
            .collect()
    }

    fn subtract(&mut self, left: &Operand, right: &Operand, span: Span) -> Result<Difference> {
        if let (&Operand::Known(left), &Operand::Known(right)) = (left, right) {
            return Ok(Difference::Known(self.evaluator.strings.compare(left, right)));
        }
        let mut difference = Function::default();
        let outer = self.constant_error;
        self.add_operand(left, 1.0, &mut difference, span)?;
        self.add_operand(right, -1.0, &mut difference, span)?;
        self.constant_error = outer;
        let infinite = Some(difference.constant).filter(|constant| constant.is_infinite());
        let difference = self.merged(difference, span)?;
        Ok(match (infinite.or(self.constant(&difference, span)?), difference) {
            (None, Operand::Varying(function)) => Difference::Varying(function),
            (value, _) => Difference::Known((value.unwrap_or(0.0) + 0.0).total_cmp(&0.0)),
        })
    }

    fn compare(&mut self, comparison: Comparison, left: &Scalar, right: &Scalar) -> Result<Truth> {
        self.difference(left, right).and_then(|it| self.truth_of(comparison, it, left.span.to(right.span)))
    }

    fn truth_of(&mut self, comparison: Comparison, difference: Difference, span: Span) -> Result<Truth> {
        let difference = match difference {
            Difference::Known(ordering) => return Ok(Truth::Known(holds(comparison, ordering))),
            Difference::Varying(difference) => difference,
        };
        if let ([(column, weight)], []) = (difference.linear.as_slice(), difference.nonlinear.as_slice())
            && self.problem.variable(*column).is_binary()
        {
            let at = |value: f64| f64::from(holds(comparison, (difference.constant + value + 0.0).total_cmp(&0.0)));
            let binary = self.problem.dag.variable(*column);
            return Ok(Truth::Varying(self.problem.dag.sum(at(0.0), [(binary, at(*weight) - at(0.0))])));
        }
        // Between integers, a threshold halfway is the same test, and one that rounding cannot upset.
        let margin = if self.is_integral(&difference) { 0.5 } else { 0.0 };
        let node = self.function_node(&difference, span)?;
        let dag = &mut self.problem.dag;
        let [at_least, at_most] = [1.0, -1.0].map(|sign| {
            let argument = dag.sum(margin, [(node, sign)]);
            dag.step(argument)
        });
        Ok(Truth::Varying(match comparison {
            Comparison::GreaterEqual => at_least,
            Comparison::LessEqual => at_most,
            Comparison::Less => dag.sum(1.0, [(at_least, -1.0)]),
            Comparison::Greater => dag.sum(1.0, [(at_most, -1.0)]),
            Comparison::Equal => dag.min([at_least, at_most]),
            Comparison::NotEqual => {
                let equal = dag.min([at_least, at_most]);
                dag.sum(1.0, [(equal, -1.0)])
            }
        }))
    }

    /// Whether it takes only whole values.
    pub(super) fn is_integral(&self, function: &Function) -> bool {
        is_whole(function.constant)
            && function.linear.iter().all(|&(column, weight)| is_whole(weight) && self.problem.variable(column).integer)
            && function.nonlinear.iter().all(|&(_, weight)| is_whole(weight))
            && self.are_integral(function.roots().collect())
    }

    fn are_integral(&self, mut nodes: Vec<ExprId>) -> bool {
        let mut seen = FxHashSet::default();
        while let Some(node) = nodes.pop() {
            match &self.problem.dag[node] {
                _ if !seen.insert(node) => {}
                Node::Unary(Unary::Floor | Unary::Step, _) => {}
                &Node::Constant(value) if is_whole(value) => {}
                &Node::Variable(column) if self.problem.variable(column).integer => {}
                Node::Sum { constant, terms } if is_whole(*constant) && terms.iter().all(|term| is_whole(term.1)) => {
                    nodes.extend(terms.iter().map(|term| term.0));
                }
                Node::Product(parts) | Node::Min(parts) | Node::Max(parts) => nodes.extend(parts),
                &Node::Unary(Unary::Abs, argument) => nodes.push(argument),
                &Node::Unary(Unary::Power(exponent), base) if exponent > 0.0 && is_whole(exponent) => nodes.push(base),
                &Node::Choose { then, otherwise, .. } => nodes.extend([then, otherwise]),
                _ => return false,
            }
        }
        true
    }

    /// An expression that is at most zero exactly where `function` lies in `pieces`.
    pub(super) fn distance(&mut self, function: &Function, pieces: &Pieces, span: Span) -> Result<ExprId> {
        let (value, may_fall_between) =
            (self.function_node(function, span)?, pieces.integer && !self.is_integral(function));
        let dag = &mut self.problem.dag;
        let mut distances = vec![];
        for piece in &pieces.intervals {
            let excesses = [(piece.lo, -1.0), (-piece.hi, 1.0)].into_iter().filter(|(end, _)| end.is_finite());
            let excesses: Vec<_> = excesses.map(|(end, sign)| dag.sum(end, [(value, sign)])).collect();
            distances.push(match excesses[..] {
                [] => dag.constant(0.0),
                [_, above] if piece.is_point() => dag.unary(Unary::Abs, above),
                _ => dag.max(excesses),
            });
        }
        let distance = if distances.is_empty() { dag.constant(1.0) } else { dag.min(distances) };
        if !may_fall_between {
            return Ok(distance);
        }
        let nearest = round(dag, value);
        let fraction = dag.subtract(value, nearest);
        let fraction = dag.unary(Unary::Abs, fraction);
        Ok(dag.max([distance, fraction]))
    }
}

fn is_whole(value: f64) -> bool {
    value.fract() == 0.0
}
