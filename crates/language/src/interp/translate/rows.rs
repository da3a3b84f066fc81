//! From the body of a constraint to rows.

use super::Translator;
use super::domains::Guard;
use super::junctions::Encoding;
use super::logic::{Difference, Truth};
use super::terms::{Operand, check_finite};
use super::variables::pieces;
use crate::expr::{ExprId, Function, Interval, Unary};
use crate::interp::code::{Junction, Logic, LogicKind, Scalar};
use crate::interp::eval::{Walk, holds};
use crate::interp::fault::{Result, bail};
use crate::numerics::data_error;
use crate::problem::Row;
use crate::source::Span;
use crate::syntax::ast::Comparison;

fn sides(comparison: Comparison) -> Option<Interval> {
    match comparison {
        Comparison::LessEqual => Some(Interval::NONPOSITIVE),
        Comparison::GreaterEqual => Some(Interval::NONNEGATIVE),
        Comparison::Equal => Some(Interval::ZERO),
        _ => None,
    }
}

fn opposite(comparison: Comparison) -> Comparison {
    match comparison {
        Comparison::Less => Comparison::GreaterEqual,
        Comparison::LessEqual => Comparison::Greater,
        Comparison::Equal => Comparison::NotEqual,
        Comparison::NotEqual => Comparison::Equal,
        Comparison::GreaterEqual => Comparison::Less,
        Comparison::Greater => Comparison::LessEqual,
    }
}

impl Translator<'_> {
    /// Adds the rows that make `logic` hold where the guards say so.
    pub(super) fn require(&mut self, logic: &Logic, guards: &mut Vec<Guard>) -> Result<()> {
        match &logic.kind {
            LogicKind::Compare(comparison, sides) => self.require_comparison(*comparison, &sides[0], &sides[1], guards),
            LogicKind::Between([first, second], parts) => {
                let is_range = first == second && matches!(first, Comparison::LessEqual | Comparison::GreaterEqual);
                if is_range && guards.is_empty() && !parts[0].varies && !parts[2].varies {
                    let ends = [self.evaluator.number(&parts[0])?, self.evaluator.number(&parts[2])?];
                    let [lower, upper] = if *first == Comparison::LessEqual { ends } else { [ends[1], ends[0]] };
                    return self.add_row(&[(&parts[1], 1.0)], Interval::new(lower, upper), guards, logic.span);
                }
                self.require_comparison(*first, &parts[0], &parts[1], guards)?;
                self.require_comparison(*second, &parts[1], &parts[2], guards)
            }
            LogicKind::Chain(Junction::All, parts) => parts.iter().try_for_each(|part| self.require(part, guards)),
            LogicKind::Over(Junction::All, indexing, body) => {
                self.for_each(indexing, |this| this.require(body, guards))
            }
            LogicKind::AllDifferent(items) => {
                self.pairwise_differences(items, logic.span)?.into_iter().try_for_each(|difference| {
                    let excess = self.excess_of(Comparison::NotEqual, difference, true, logic.span)?;
                    self.require_no(excess, guards, logic.span)
                })
            }
            LogicKind::If(parts) => match self.truth(&parts[0])? {
                Truth::Known(holds) => self.require(&parts[if holds { 1 } else { 2 }], guards),
                Truth::Varying(condition) => {
                    [true, false].into_iter().zip(&parts[1..]).try_for_each(|(value, part)| {
                        guards.push((condition, value));
                        self.under((condition, value), |this| this.require(part, guards))
                            .map(|()| guards.truncate(guards.len() - 1))
                    })
                }
            },
            _ => self.violation(logic, true).and_then(|violation| self.require_no(violation, guards, logic.span)),
        }
    }

    /// A side with variables is the body, so that `5 <= x` has the dual value of `x >= 5`.
    fn require_comparison(
        &mut self,
        comparison: Comparison,
        left: &Scalar,
        right: &Scalar,
        guards: &[Guard],
    ) -> Result<()> {
        let span = left.span.to(right.span);
        match sides(comparison) {
            Some(sides) if right.varies && !left.varies => {
                self.add_row(&[(left, -1.0), (right, 1.0)], Interval::new(-sides.hi, -sides.lo), guards, span)
            }
            Some(sides) => self.add_row(&[(left, 1.0), (right, -1.0)], sides, guards, span),
            None => self.excess(comparison, left, right, true).and_then(|excess| self.require_no(excess, guards, span)),
        }
    }

    fn add_row(&mut self, terms: &[(&Scalar, f64)], sides: Interval, guards: &[Guard], span: Span) -> Result<()> {
        let mut body = std::mem::take(&mut self.scratch);
        self.constant_error = 0.0;
        terms.iter().try_for_each(|&(term, weight)| self.add(term, weight, &mut body))?;
        self.normalize(&mut body);
        if body.constant.abs() < self.constant_error.min(f64::MAX) {
            body.constant = 0.0;
        }
        if guards.is_empty() {
            // Every side is taken to carry a rounding of its own, so only what has cancelled adds to that.
            let rounding =
                if body.constant.is_finite() { self.constant_error - 2.0 * data_error(body.constant) } else { 0.0 };
            self.push_row(body.clone(), sides, self.forgiven(&body, rounding.max(0.0)), span)?;
        } else if body.constant.is_infinite() {
            self.require_no(Truth::Known(sides.lo <= body.constant && body.constant <= sides.hi), guards, span)?;
        } else {
            let node = self.function_node(&body, span)?;
            self.push_guarded(node, sides, guards, span)?;
        }
        body.constant = 0.0;
        body.linear.clear();
        body.nonlinear.clear();
        self.scratch = body;
        Ok(())
    }

    fn require_no(&mut self, violation: Truth, guards: &[Guard], span: Span) -> Result<()> {
        if matches!(violation, Truth::Known(true)) {
            return Ok(());
        }
        let node = self.violation_node(violation);
        self.add_violation(node, guards, span)
    }

    pub(super) fn add_violation(&mut self, violation: ExprId, guards: &[Guard], span: Span) -> Result<()> {
        self.push_guarded(violation, Interval::NONPOSITIVE, guards, span)
    }

    /// `sides` holds zero, which is the body's value where the row does not apply.
    fn push_guarded(&mut self, node: ExprId, sides: Interval, guards: &[Guard], span: Span) -> Result<()> {
        let node = guards.iter().rev().fold(node, |node, &guard| self.guarded(node, guard));
        self.mark(node, span);
        self.push_row(Function::from_expr(&self.problem.dag, node), sides, 0.0, span)
    }

    fn push_row(&mut self, body: Function, sides: Interval, rounding: f64, span: Span) -> Result<()> {
        check_finite(&body, 0.0, span)?;
        self.check_terms(&body, span)?;
        self.evaluator.check_size(self.problem.rows.len() + 1, "rows", span)?;
        self.terms_made += body.linear.len() + body.nonlinear.len();
        let row = Row::new(body, sides, rounding, self.next_origin());
        if row.sides.lo == f64::INFINITY || row.sides.hi == f64::NEG_INFINITY {
            bail!(span, "no number meets this constraint, whose limit is infinite");
        }
        self.problem.rows.push(row);
        Ok(())
    }

    /// Whether `logic` has the value `wanted`: known, or where an expression is at most zero. Unlike a truth value,
    /// that expression is continuous, so `or` is a `min` and `and` a `max` that a solver can relax.
    fn violation(&mut self, logic: &Logic, wanted: bool) -> Result<Truth> {
        let flipped = |junction| if (junction == Junction::All) == wanted { Junction::All } else { Junction::Any };
        match &logic.kind {
            _ if !logic.varies => Ok(Truth::Known(self.evaluator.test(logic)? == wanted)),
            LogicKind::Compare(comparison, sides) => self.excess(*comparison, &sides[0], &sides[1], wanted),
            LogicKind::Not(operand) => self.violation(operand, !wanted),
            LogicKind::Between(comparisons, parts) => {
                let lower = self.excess(comparisons[0], &parts[0], &parts[1], wanted)?;
                let upper = self.excess(comparisons[1], &parts[1], &parts[2], wanted)?;
                Ok(self.join(flipped(Junction::All), Encoding::Violation, &[lower, upper]))
            }
            &LogicKind::Chain(junction, _) | &LogicKind::Over(junction, ..) => {
                self.join_parts(logic, flipped(junction), Encoding::Violation, |this, part| {
                    this.violation(part, wanted)
                })
            }
            LogicKind::If(parts) => self.either(&parts[0], [(&parts[1], wanted), (&parts[2], wanted)]),
            LogicKind::Iff(sides) => self.either(&sides[0], [(&sides[1], wanted), (&sides[1], !wanted)]),
            LogicKind::In(tuple, set) if wanted && tuple.len() == 1 => match self.operand(&tuple[0])? {
                Operand::Known(value) => self.evaluator.contains(set, &[value]).map(Truth::Known),
                Operand::Varying(function) => {
                    let pieces = pieces(self.evaluator, set)?;
                    self.distance(&function, &pieces, logic.span).map(Truth::Varying)
                }
            },
            _ => Ok(match self.truth(logic)? {
                Truth::Known(holds) => Truth::Known(holds == wanted),
                truth if wanted => self.negate(truth),
                truth => truth,
            }),
        }
    }

    fn either(&mut self, condition: &Logic, branches: [(&Logic, bool); 2]) -> Result<Truth> {
        let condition = match self.truth(condition)? {
            Truth::Known(true) => return self.violation(branches[0].0, branches[0].1),
            Truth::Known(false) => return self.violation(branches[1].0, branches[1].1),
            Truth::Varying(condition) => condition,
        };
        let mut nodes = [condition; 2];
        for ((node, (branch, wanted)), value) in nodes.iter_mut().zip(branches).zip([true, false]) {
            let violation = self.under((condition, value), |this| this.violation(branch, wanted))?;
            *node = self.violation_node(violation);
        }
        Ok(Truth::Varying(self.problem.dag.choose(condition, nodes[0], nodes[1])))
    }

    fn violation_node(&mut self, violation: Truth) -> ExprId {
        match violation {
            Truth::Known(holds) => self.problem.dag.constant(f64::from(!holds)),
            Truth::Varying(node) => node,
        }
    }

    /// The violation of a comparison, or of its opposite.
    fn excess(&mut self, written: Comparison, left: &Scalar, right: &Scalar, wanted: bool) -> Result<Truth> {
        self.difference(left, right).and_then(|it| self.excess_of(written, it, wanted, left.span.to(right.span)))
    }

    fn excess_of(&mut self, written: Comparison, difference: Difference, wanted: bool, span: Span) -> Result<Truth> {
        let comparison = if wanted { written } else { opposite(written) };
        let difference = match difference {
            Difference::Known(ordering) => return Ok(Truth::Known(holds(comparison, ordering))),
            Difference::Varying(difference) => difference,
        };
        let is_integral = self.is_integral(&difference);
        if wanted && !is_integral && sides(comparison).is_none() {
            let hint = "an optimum may lie on the boundary: write `<=` or `>=`, with a margin if you need one";
            bail!(span, "a constraint with `{}` needs integers on both sides", comparison.symbol(); hint);
        }
        let node = self.function_node(&difference, span)?;
        let dag = &mut self.problem.dag;
        let size = dag.unary(Unary::Abs, node);
        let (excess, sign) = match comparison {
            Comparison::LessEqual | Comparison::Less => (node, 1.0),
            Comparison::GreaterEqual | Comparison::Greater => (node, -1.0),
            Comparison::Equal => (size, 1.0),
            Comparison::NotEqual => (size, -1.0),
        };
        let is_strict = sides(comparison).is_none();
        let excess = dag.sum(f64::from(is_strict && is_integral), [(excess, sign)]);
        Ok(Truth::Varying(if is_strict && !is_integral { dag.step(excess) } else { excess }))
    }
}
