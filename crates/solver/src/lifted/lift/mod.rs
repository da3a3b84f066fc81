//! Builds the lifted form of a problem: finds the structures that the handlers know, and makes each expression a sum of
//! columns.

mod columns;
mod curves;
mod logic;
mod products;
mod quadratic;
mod sets;

use rustc_hash::FxHashMap;

use self::columns::Columns;
use super::curves::Shape;
use super::handlers::{ConeSlice, Power, Surface};
use super::{Lifted, LinearRow, Needs};
use crate::analyze::{Shapes, second_order_cone, sum_of_squares};
use crate::expr::{Curvature, Curve, Dag, ExprId, Function, Interval, Node, Side, Unary, VarId};
use crate::lp::ColumnId;
use crate::problem::{Problem, Row};

/// An affine function of columns.
type Sum = Function<ColumnId>;

/// No deeper expression is kept whole. Each one is copied, so a long chain would take quadratic time.
const DEEPEST_WHOLE: u32 = 40;
/// A norm of more parts is also sliced, as a cone is.
const LONGEST_WHOLE_NORM: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// One term for each operator, which is all that propagation needs.
    Plain,
    /// Convex, conic and signomial structure is kept whole.
    Structured,
}

/// The lifted form of a problem that minimises, over the box `bounds`.
pub fn lift(problem: &Problem, bounds: &[Interval], depth: Depth) -> Lifted {
    let mut lifter = Lifter {
        dag: problem.dag.clone(),
        bounds,
        shapes: (depth == Depth::Structured).then(|| Shapes::new(&problem.dag, bounds)),
        analysed: problem.dag.len(),
        facts: Vec::new(),
        evaluated: problem.dag.evaluated(problem.roots(), |_| None),
        columns: Columns::new(problem, bounds),
        lifted: FxHashMap::default(),
    };
    let objective = lifter.function(&problem.objective.body, Needs::UNDER);
    problem.rows.iter().for_each(|row| lifter.row(row));
    lifter.columns.finish(objective)
}

/// Which variables an expression depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Support {
    None,
    One(VarId),
    Several,
}

#[derive(Clone, Copy)]
struct Facts {
    range: Interval,
    support: Support,
    affine: bool,
    /// Whether it may lack a value at a point of the problem, as only a branch may.
    partial: bool,
    depth: u32,
}

struct Lifter<'a> {
    /// The problem's DAG, and the nodes that rewriting adds to it.
    dag: Dag,
    bounds: &'a [Interval],
    shapes: Option<Shapes>,
    /// How many nodes `shapes` knows.
    analysed: usize,
    facts: Vec<Facts>,
    /// The nodes that have a value at every point of the problem, whatever the conditions are.
    evaluated: Vec<bool>,
    columns: Columns,
    lifted: FxHashMap<(ExprId, Needs), Sum>,
}

impl Lifter<'_> {
    fn is_structured(&self) -> bool {
        self.shapes.is_some()
    }

    fn facts(&mut self, id: ExprId) -> Facts {
        while self.facts.len() <= id.index() {
            let node = &self.dag[ExprId::new(self.facts.len())];
            let children = node.children();
            let below = || children.iter().map(|child| self.facts[child.index()]);
            let support = below().fold(Support::None, |all, child| match (all, child.support) {
                (Support::None, other) | (other, Support::None) => other,
                (all, other) if all == other => all,
                _ => Support::Several,
            });
            self.facts.push(Facts {
                range: node
                    .enclosure(|variable| self.bounds[variable.index()], |child| self.facts[child.index()].range),
                support: if let Node::Variable(variable) = *node { Support::One(variable) } else { support },
                affine: matches!(node, Node::Constant(_) | Node::Variable(_) | Node::Sum { .. })
                    && below().all(|child| child.affine),
                partial: !self.evaluated.get(self.facts.len()).is_some_and(|&always| always)
                    && (node.is_partial(|child| self.facts[child.index()].range) || below().any(|child| child.partial)),
                depth: below().map(|child| child.depth + 1).max().unwrap_or(0),
            });
        }
        self.facts[id.index()]
    }

    fn curvature(&self, id: ExprId) -> Curvature {
        self.shapes
            .as_ref()
            .filter(|_| id.index() < self.analysed)
            .map_or(Curvature::Unknown, |shapes| shapes.curvature(id))
    }

    fn row(&mut self, Row { body, sides, rounding, .. }: &Row) {
        let sides = sides.widened(*rounding);
        if body.is_linear() {
            let body = linear_part(body);
            if self.is_structured() && !self.columns.takes_whole_values(&body) {
                self.columns.add_whole_part(&body.linear);
            }
            return self.columns.add_row(LinearRow { terms: body.linear, sides });
        }
        if self.is_structured() && self.cone(body, sides) && !sides.is_bounded() {
            return;
        }
        let body = self.function(body, Needs::of_sides(sides));
        self.columns.constrain(body, sides);
    }

    /// Adds a row that is a cone as one slice for each square, which tangents close in on much faster.
    fn cone(&mut self, body: &Function, sides: Interval) -> bool {
        let Some(cone) = second_order_cone(&self.dag, body, sides, self.bounds) else { return false };
        if cone.left.linear.is_empty() || cone.right.linear.is_empty() {
            return false;
        }
        // A switch makes the better divisor: the slices are then perspectives.
        let [left, right] = [&cone.left, &cone.right].map(linear_part);
        let (divisor, cap) = if self.columns.is_of_one_binary(&right) { (right, left) } else { (left, right) };
        let divisor = self.columns.exactly(&divisor);
        self.slice(&cone.parts, divisor, &cap);
        true
    }

    /// Holds the squares of `parts`, each over `divisor`, to a sum of at most `cap`.
    fn slice(&mut self, parts: &[Function], divisor: ColumnId, cap: &Sum) {
        let mut total = cap.scaled(-1.0);
        for part in parts {
            let (scale, root) = self.columns.multiple(&linear_part(part));
            let slice = self.columns.define(ConeSlice { root, divisor }, Needs::UNDER);
            total.linear.push((slice, scale * scale));
        }
        total.normalize();
        self.columns.constrain(total, Interval::NONPOSITIVE);
    }

    /// The parts of a node that is a Euclidean norm, if they are too many for its own tangents.
    fn long_norm(&self, id: ExprId) -> Option<Vec<Function>> {
        let (radicand, 0.5) = self.dag.as_power(id) else { return None };
        let parts = sum_of_squares(&self.dag, &Function::from_expr(&self.dag, radicand))?.into_norm()?;
        (parts.len() > LONGEST_WHOLE_NORM).then_some(parts)
    }

    fn function(&mut self, function: &Function, needs: Needs) -> Sum {
        let mut rest = function.clone();
        let mut total = Sum::default();
        if self.is_structured() {
            self.take_quadratics(&mut rest, needs, &mut total);
            self.take_curves(&mut rest, needs, &mut total);
        }
        for (term, weight) in std::mem::take(&mut rest.nonlinear) {
            total.push_function(&self.expression(term, needs.weighted(weight)), weight);
        }
        total.push_function(&linear_part(&rest), 1.0);
        total.normalize();
        total
    }

    fn affine(&self, id: ExprId) -> Sum {
        linear_part(&Function::from_expr(&self.dag, id))
    }

    fn expression(&mut self, id: ExprId, needs: Needs) -> Sum {
        if self.facts(id).affine {
            return self.affine(id);
        }
        if let Some(known) = self.lifted.get(&(id, needs)) {
            return known.clone();
        }
        let may_stay_whole = self.is_structured() && self.facts(id).depth <= DEEPEST_WHOLE;
        let lifted = stacker::maybe_grow(128 << 10, 4 << 20, || match self.dag[id] {
            Node::Sum { .. } => self.function(&Function::from_expr(&self.dag, id), needs),
            _ if may_stay_whole => (self.whole_curve(id, needs))
                .or_else(|| self.surface(id, needs))
                .unwrap_or_else(|| self.operator(id, needs)),
            _ => self.operator(id, needs),
        });
        self.lifted.insert((id, needs), lifted.clone());
        lifted
    }

    /// Lifts a node by its own operator, on its lifted children.
    fn operator(&mut self, id: ExprId, needs: Needs) -> Sum {
        match self.dag[id].clone() {
            Node::Constant(_) | Node::Variable(_) | Node::Sum { .. } => {
                self.function(&Function::from_expr(&self.dag, id), needs)
            }
            Node::Product(factors) => self.product(&factors, needs),
            Node::Unary(operator, argument) => {
                let trend = operator.trend(self.facts(argument).range);
                let argument = self.expression(argument, needs.through(trend));
                self.columns.curve(Shape::Operator(operator), &argument, needs)
            }
            Node::Power { base, exponent } => self.power(base, exponent, needs),
            Node::Max(arguments) => self.greatest(&arguments, 1.0, needs),
            Node::Min(arguments) => (self.distance_to_set(&arguments, needs))
                .unwrap_or_else(|| self.greatest(&arguments, -1.0, needs.flipped()).scaled(-1.0)),
            Node::Choose { condition, then, otherwise } => self.choice(condition, then, otherwise, needs),
        }
    }

    fn power(&mut self, base: ExprId, exponent: ExprId, needs: Needs) -> Sum {
        if self.facts(base).range.lo > 0.0 {
            let logarithm = self.dag.unary(Unary::Log, base);
            let product = self.dag.multiply(exponent, logarithm);
            let exponential = self.dag.unary(Unary::Exp, product);
            return self.expression(exponential, needs);
        }
        if base == exponent && self.facts(base).range.lo == 0.0 {
            // `x log x` has its limit at zero, where the general power has none.
            let argument = self.expression(base, Needs::BOTH);
            let entropy = self.columns.curve(Shape::Entropy, &argument, needs);
            return self.columns.curve(Shape::Operator(Unary::Exp), &entropy, needs);
        }
        let [base, exponent] = [base, exponent].map(|id| {
            let lifted = self.expression(id, Needs::BOTH);
            self.columns.exactly(&lifted)
        });
        single(self.columns.define(Power { base, exponent }, needs))
    }

    /// Relaxes a node by its own tangents on the side where it is convex, if those of its pieces would not do.
    fn surface(&mut self, id: ExprId, needs: Needs) -> Option<Sum> {
        let side = match self.curvature(id) {
            Curvature::Convex if needs.under => Side::Under,
            Curvature::Concave if needs.over => Side::Over,
            _ => return None,
        };
        if self.composes(id, side) {
            return None;
        }
        let (tangents, other) =
            if side == Side::Under { (Needs::UNDER, Needs::OVER) } else { (Needs::OVER, Needs::UNDER) };
        if needs == tangents
            && let Some(slice) = self.square_over(id, needs)
        {
            return Some(slice);
        }
        let surface = Surface::new(&self.dag, id, side)?;
        let pieces = self.operator(id, if needs == Needs::BOTH { other } else { Needs::NONE });
        let result = self.columns.exactly(&pieces);
        self.columns.restate(result, surface, tangents);
        if let Node::Product(factors) = self.dag[id].clone() {
            self.restate_in_logarithms(&factors, &single(result), tangents);
        } else if let Some(parts) = self.long_norm(id) {
            self.slice(&parts, result, &single(result));
        }
        Some(single(result))
    }

    /// Whether the composition rule proves the node's curvature, so that its pieces' tangents close in on it.
    fn composes(&mut self, id: ExprId, side: Side) -> bool {
        let Node::Unary(operator, argument) = self.dag[id] else { return !matches!(self.dag[id], Node::Product(_)) };
        let Facts { range, affine, .. } = self.facts(argument);
        let fits = |curvature: Curvature, needs: Needs| {
            (!needs.under || curvature.is_convex()) && (!needs.over || curvature.is_concave())
        };
        let needs = Needs::UNDER.weighted(side.sign());
        fits(operator.curvature(range), needs)
            && (affine || fits(self.curvature(argument), needs.through(operator.trend(range))))
    }
}

/// The function that is one column.
fn single(column: ColumnId) -> Sum {
    Sum::affine(0.0, vec![(column, 1.0)])
}

fn linear_part(function: &Function) -> Sum {
    let linear = function.linear.iter().map(|&(variable, weight)| (variable.into(), weight)).collect();
    Sum { constant: function.constant, linear, nonlinear: Vec::new() }
}
