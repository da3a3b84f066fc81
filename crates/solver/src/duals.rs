//! The duals of a problem that is no LP: those of its smooth piece at the point, with integers and conditions fixed.

use crate::backend::{Claim, Limits, LocalBackend, LocalEffort, OwnSimplex, Pounce, Solver};
use crate::expr::{Curve, ExprId, Function, Interval, Node, Unary};
use crate::lifted::Needs;
use crate::numerics::{BINDING, DEFAULT_GAP};
use crate::problem::{CheckedPoint, Duals, Excess, Origin, Problem, Reading, Settings};
use crate::relax::conic::Lowered;

/// The solve starts at its end.
const ITERATIONS: usize = 300;

/// `None` if the point is no local optimum, or has no multipliers.
pub(super) fn at(problem: &Problem, point: &CheckedPoint, settings: &Settings) -> Option<Duals> {
    let stable = problem.without_overflow(&problem.bounds());
    let piece = Piece::around(stable.as_ref().unwrap_or(problem), point.values());
    let (deadline, start) = (&settings.deadline, piece.start());
    let (end, mut duals) = if piece.is_linear() {
        let lowered = Lowered::linear(&piece);
        let answer = OwnSimplex.solve(&lowered.program, Limits::until(deadline));
        let end = answer.point.filter(|_| answer.claim == Claim::Optimal)?;
        let duals = lowered.duals(&piece, &end, &answer.multipliers?)?;
        (end, duals)
    } else {
        let result = Pounce.solve(&piece, &start, LocalEffort { iterations: ITERATIONS, deadline });
        (result.point, result.duals?)
    };
    let drift = (piece.objective.body.value(&end, &piece.dag.values(&end)) - point.objective()).abs();
    let scale = point.objective().abs().max(problem.objective_scale(point).unit);
    duals.rows.truncate(problem.rows.len());
    duals.variables.truncate(problem.variables.len());
    let is_sound = drift <= settings.abs_gap.max(settings.gap.max(DEFAULT_GAP) * scale);
    Some(duals).filter(|duals| is_sound && duals.rows.iter().chain(&duals.variables).all(|dual| dual.is_finite()))
}

/// A smooth problem that agrees with the whole near a point. Its further variables and rows come last.
struct Piece<'a> {
    problem: Problem,
    reading: Reading<'a>,
    origin: Origin,
}

impl<'a> Piece<'a> {
    fn around(whole: &'a Problem, point: &'a [f64]) -> Problem {
        let mut problem = Problem { domains: Vec::new(), ..whole.clone() };
        for (variable, &value) in problem.variables.iter_mut().zip(point) {
            variable.bounds = if variable.integer { Interval::point(value) } else { variable.bounds };
            (variable.integer, variable.start) = (false, Some(value));
        }
        let mut piece = Self { origin: problem.declare("piece"), problem, reading: Reading::new(whole, point) };
        let needs = piece.needs(whole);
        let evaluated = whole.dag.evaluated(whole.roots(), |condition| Some(piece.value(condition) >= 0.5));
        let mut copies: Vec<ExprId> = Vec::new();
        for (id, node) in whole.dag.iter() {
            copies.push(if evaluated[id.index()] { piece.smooth(id, node, needs[id.index()], &copies) } else { id });
        }
        let further = piece.problem.rows.split_off(whole.rows.len());
        piece.problem.replace_terms(|term| copies[term.index()]);
        piece.problem.rows.extend(further);
        piece.problem
    }

    fn value(&self, id: ExprId) -> f64 {
        self.reading.node(id).value
    }

    /// For each node, on which sides the objective and the binding rows press on it.
    fn needs(&self, whole: &Problem) -> Vec<Needs> {
        let mut needs = vec![Needs::NONE; whole.dag.len()];
        let mut press = |function: &Function, sign: f64| {
            for &(term, weight) in &function.nonlinear {
                needs[term.index()] = needs[term.index()] | Needs::UNDER.weighted(sign * weight);
            }
        };
        press(&whole.objective.body, whole.objective.sense.sign());
        for row in &whole.rows {
            let excesses = Excess::of(self.reading.tally(&row.body), row);
            let binding = excesses.filter(|it| it.amount.value >= -BINDING * it.amount.size.max(it.amount.slope));
            binding.for_each(|excess| press(&row.body, excess.sign));
        }
        for (id, node) in whole.dag.iter().rev() {
            let (own, children) = (needs[id.index()], node.children());
            for (position, &child) in children.iter().enumerate() {
                let rate = match *node {
                    Node::Sum { ref terms, .. } => Interval::point(terms[position].1),
                    Node::Product(_) => {
                        let others = children.iter().enumerate().filter(|other| other.0 != position);
                        Interval::point(others.map(|(_, &other)| self.value(other)).product())
                    }
                    Node::Unary(Unary::Abs | Unary::Step | Unary::Floor, _) | Node::Power { .. } => Interval::ALL,
                    Node::Unary(operator, _) => operator.slope(Interval::point(self.value(child))),
                    Node::Choose { .. } if position == 0 => Interval::ALL,
                    _ => Interval::ONE,
                };
                needs[child.index()] = needs[child.index()] | own.times(rate);
            }
        }
        needs
    }

    fn hold(&mut self, node: ExprId, range: Interval, needs: Needs) {
        if needs != Needs::NONE {
            self.problem.add_row(Function::from_expr(&self.problem.dag, node), range, self.origin);
        }
    }

    fn smooth(&mut self, id: ExprId, node: &Node, needs: Needs, copies: &[ExprId]) -> ExprId {
        let (value, copy) = (self.value(id), |child: ExprId| copies[child.index()]);
        let parts = |children: &[ExprId], sign: f64| {
            children.iter().map(|&child| (copy(child), sign, self.value(child))).collect()
        };
        match *node {
            Node::Unary(staircase @ (Unary::Step | Unary::Floor), operand) => {
                if self.reading.node(operand).slope > 0.0 {
                    let tread = staircase.preimage(Interval::point(value), Interval::ALL);
                    self.hold(copy(operand), tread, needs);
                }
                self.problem.dag.constant(value)
            }
            Node::Unary(Unary::Abs, operand) => {
                let both = [1.0, -1.0].map(|sign| (copy(operand), sign, self.value(operand)));
                self.greatest(both.to_vec(), needs)
            }
            // Where a tangent is vertical, no finite price moves the operand.
            Node::Unary(operator, operand) if !operator.derivatives(self.value(operand))[0].is_finite() => {
                self.hold(copy(operand), Interval::point(self.value(operand)), Needs::BOTH);
                self.problem.dag.constant(value)
            }
            Node::Max(ref children) => self.greatest(parts(children, 1.0), needs),
            Node::Min(ref children) => {
                let negative = self.greatest(parts(children, -1.0), needs.flipped());
                self.problem.dag.scale(-1.0, negative)
            }
            Node::Choose { condition, then, otherwise } => {
                copy(if self.value(condition) >= 0.5 { then } else { otherwise })
            }
            _ => self.problem.dag.rebuild(node, copy),
        }
    }

    /// The greatest of some nodes, each with its sign and its value. Pressed down, it is a variable above them all,
    /// which is exact at a kink too. Otherwise it is the one that is greatest now, held so.
    fn greatest(&mut self, parts: Vec<(ExprId, f64, f64)>, needs: Needs) -> ExprId {
        let (leader, sign, value) = parts
            .iter()
            .copied()
            .fold(parts[0], |best, part| if part.1 * part.2 > best.1 * best.2 { part } else { best });
        let mut greatest = self.problem.dag.scale(sign, leader);
        if needs == Needs::UNDER {
            let id = self.problem.add_variable(Interval::ALL, false, self.origin);
            self.problem.variables[id.index()].start = Some(sign * value);
            greatest = self.problem.dag.variable(id);
        }
        for (part, sign, _) in parts {
            let lead = self.problem.dag.sum(0.0, [(greatest, 1.0), (part, -sign)]);
            self.hold(lead, Interval::NONNEGATIVE, needs);
        }
        greatest
    }
}
