//! Rows, objectives and sums, lowered term by term.

use rustc_hash::FxHashMap;

use super::orders::Root;
use super::{Builder, Form, Lowered, Obstacle};
use crate::analyze::{self, Shapes, is_affine, is_quadratic, second_order_cone, sum_of_squares};
use crate::backend::{Affine, Cone, Feature, Program, Solver};
use crate::expr::{Dag, ExprId, Function, Interval, Node, Unary};
use crate::problem::{Origin, Problem, Row};

/// From which side an expression is bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Limit {
    Upper,
    Lower,
}

impl Limit {
    pub fn sign(self) -> f64 {
        if self == Self::Upper { 1.0 } else { -1.0 }
    }

    /// The limit on an expression that gives this limit on its multiple by `factor`.
    pub fn through(self, factor: f64) -> Self {
        if self.sign() * factor > 0.0 { Self::Upper } else { Self::Lower }
    }
}

pub struct Lowering<'a> {
    pub dag: &'a Dag,
    pub shapes: Shapes,
    pub builder: Builder,
    bounds: Vec<Interval>,
    limits: FxHashMap<(ExprId, Limit), Option<Affine>>,
    pub roots: FxHashMap<(ExprId, Limit), Root>,
    /// The innermost term that had no cone.
    culprit: Option<ExprId>,
}

pub fn lower(problem: &Problem, tallest_tower: u32, solver: &dyn Solver) -> Result<Lowered, Obstacle> {
    let bounds = problem.bounds();
    let mut lowering = Lowering {
        dag: &problem.dag,
        shapes: Shapes::new(&problem.dag, &bounds),
        builder: Builder::new(Program::with_variables(problem), tallest_tower),
        bounds,
        limits: FxHashMap::default(),
        roots: FxHashMap::default(),
        culprit: None,
    };
    let mut needs = Needs::default();
    let (objective, origin) = (problem.objective.body.scaled(problem.objective.sense.sign()), problem.objective.origin);
    let lowered = lowering.objective(objective, solver.supports(Feature::SquareCosts));
    lowered.ok_or(Obstacle { origin, term: lowering.culprit })?;
    needs.note(&lowering.builder.program, origin);
    let mut rows = Vec::with_capacity(problem.rows.len());
    for row in &problem.rows {
        let lowered = lowering.row(row);
        rows.push(lowered.ok_or(Obstacle { origin: Some(row.origin), term: lowering.culprit })?);
        needs.note(&lowering.builder.program, Some(row.origin));
    }
    Ok(Lowered { rows: rows.into_iter().collect(), needs: needs.found, ..Lowered::new(lowering.builder, Form::Plain) })
}

/// Which row first needed each kind of cone.
#[derive(Default)]
struct Needs {
    found: Vec<(Feature, Origin)>,
    cones_seen: usize,
}

impl Needs {
    fn note(&mut self, program: &Program, origin: Option<Origin>) {
        for row in &program.cones[self.cones_seen..] {
            if self.found.iter().all(|&(feature, _)| feature != row.cone.feature()) {
                self.found.extend(origin.map(|origin| (row.cone.feature(), origin)));
            }
        }
        self.cones_seen = program.cones.len();
    }
}

pub fn affine(function: Function) -> Affine {
    Affine { constant: function.constant, terms: function.linear }
}

impl Lowering<'_> {
    fn objective(&mut self, mut objective: Function, with_squares: bool) -> Option<()> {
        if with_squares {
            let parts = self.take_squares(&mut objective, Limit::Upper)?;
            parts.into_iter().for_each(|part| self.builder.add_square_cost(part));
        }
        let cost = self.function(objective, Limit::Upper)?;
        self.builder.program.add_cost(&cost, 1.0);
        Some(())
    }

    /// Gives the index of the programme's row with the same sides, if it makes one.
    fn row(&mut self, Row { body, sides, .. }: &Row) -> Option<Option<usize>> {
        if body.is_linear() {
            self.builder.program.add_row(affine(body.clone()), *sides);
            return Some(Some(self.builder.program.rows.len() - 1));
        }
        let mut made = Vec::new();
        for (limit, side) in [(Limit::Upper, Interval::at_most(sides.hi)), (Limit::Lower, Interval::at_least(sides.lo))]
        {
            if side != Interval::ALL {
                made.push(self.side(body, side, limit)?);
            }
        }
        Some(if let [only] = made[..] { only } else { None })
    }

    fn side(&mut self, body: &Function, side: Interval, limit: Limit) -> Option<Option<usize>> {
        let curvature = self.shapes.of_terms(self.dag, &body.nonlinear).0;
        let bends = if limit == Limit::Upper { curvature.is_convex() } else { curvature.is_concave() };
        // A ball is better scaled as a norm than as a sum of squares.
        let is_ball = body.linear.is_empty() && body.roots().all(|term| is_quadratic(self.dag, term));
        if (is_ball || !bends)
            && let Some(cone) = second_order_cone(self.dag, body, side, &self.bounds)
        {
            self.add_cone(cone);
            return Some(None);
        }
        if !bends {
            return (self.always_holds(body, side) || self.level_set(body, side, limit).is_some()).then_some(None);
        }
        let value = self.function(body.clone(), limit)?;
        self.builder.program.add_row(value, side);
        Some(Some(self.builder.program.rows.len() - 1))
    }

    fn always_holds(&self, body: &Function, side: Interval) -> bool {
        let linear = self.builder.range(&Affine { constant: body.constant, terms: body.linear.clone() });
        side.encloses(body.nonlinear.iter().fold(linear, |sum, &(term, weight)| sum + self.shapes.range(term) * weight))
    }

    fn add_cone(&mut self, analyze::Cone { parts, left, right }: analyze::Cone) {
        let (parts, mut left, mut right) = (parts.into_iter().map(affine), affine(left), affine(right));
        if left.terms.is_empty() && right.terms.is_empty() && left.constant > 0.0 && right.constant > 0.0 {
            left = (left.constant * right.constant).sqrt().into();
            right = left.clone();
        }
        if left == right {
            self.builder.program.add_cone(Cone::SecondOrder, std::iter::once(left).chain(parts).collect::<Vec<_>>());
        } else {
            self.builder.program.add_rotated_cone(&left, &right, parts);
        }
    }

    /// What stands for the function, and is no less than it (`Upper`) or no more.
    pub fn function(&mut self, mut function: Function, limit: Limit) -> Option<Affine> {
        let squares = self.take_squares(&mut function, limit)?;
        let mut parts = self.take_entropies(&mut function, limit)?;
        if !squares.is_empty() {
            parts.push((self.builder.sum_of_squares(squares), limit.sign()));
        }
        for (term, weight) in std::mem::take(&mut function.nonlinear) {
            parts.push((self.limit(term, limit.through(weight))?, weight));
        }
        parts.push((affine(function), 1.0));
        Some(Affine::sum(0.0, parts.iter().map(|(part, weight)| (part, *weight))))
    }

    /// Takes the quadratic terms out of the function, and returns what they are the squares of.
    fn take_squares(&mut self, function: &mut Function, limit: Limit) -> Option<Vec<Affine>> {
        let terms = function.nonlinear.extract_if(.., |&mut (term, _)| is_quadratic(self.dag, term));
        let form = Function { nonlinear: terms.collect(), ..Function::default() };
        if form.is_linear() {
            return Some(Vec::new());
        }
        let squares = sum_of_squares(self.dag, &form.scaled(limit.sign()))?;
        function.push_function(&squares.rest, limit.sign());
        function.normalize();
        Some(squares.parts.into_iter().map(affine).collect())
    }

    /// The same for a node.
    pub fn limit(&mut self, id: ExprId, limit: Limit) -> Option<Affine> {
        if is_affine(self.dag, id) {
            return Some(affine(Function::from_expr(self.dag, id)));
        }
        if let Some(known) = self.limits.get(&(id, limit)) {
            return known.clone();
        }
        // Two rules may each leave a node to the other, so one that is under way counts as failed.
        self.limits.insert((id, limit), None);
        let Some(value) = with_stack(|| self.new_limit(id, limit)) else {
            self.limits.remove(&(id, limit));
            self.culprit.get_or_insert(id);
            return None;
        };
        self.limits.insert((id, limit), Some(value.clone()));
        Some(value)
    }

    fn new_limit(&mut self, id: ExprId, limit: Limit) -> Option<Affine> {
        match (&self.dag[id], limit) {
            (Node::Sum { .. }, _) => self.function(Function::from_expr(self.dag, id), limit),
            (Node::Max(arguments), Limit::Upper) | (Node::Min(arguments), Limit::Lower) => {
                let signed = arguments.iter().map(|&argument| Some(self.limit(argument, limit)?.scaled(limit.sign())));
                let signed: Vec<_> = signed.collect::<Option<_>>()?;
                Some(self.builder.max(&signed).scaled(limit.sign()))
            }
            (&Node::Unary(Unary::Log, argument), _) => self.logarithm(argument, limit),
            (&Node::Unary(Unary::Cosh, argument), Limit::Upper) if is_affine(self.dag, argument) => {
                let argument = self.limit(argument, limit)?;
                let [rising, falling] = [1.0, -1.0].map(|sign| self.builder.exp(argument.scaled(sign)));
                Some(rising.plus(&falling, 1.0).scaled(0.5))
            }
            (Node::Product(_), _) if is_quadratic(self.dag, id) || self.is_entropy(id) => {
                self.function(Function::from_expr(self.dag, id), limit)
            }
            (Node::Product(factors), _) => self.perspective(factors, limit).or_else(|| self.by_size(id, limit)),
            (Node::Unary(Unary::Power(_) | Unary::Abs | Unary::Exp, _), _) => self.by_size(id, limit),
            _ => None,
        }
    }
}

/// Runs a step of a recursion that may be as deep as the DAG.
pub fn with_stack<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(64 << 10, 4 << 20, step)
}
