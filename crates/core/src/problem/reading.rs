//! A problem's functions at one point, each with its rounding: what the check judges, and what mending starts from.

use std::cell::OnceCell;

use super::scale::Moves;
use super::{Problem, Row};
use crate::expr::{ExprId, Function, Measured, Node, Tally, Unary, VarId};

pub struct Reading<'a> {
    problem: &'a Problem,
    point: &'a [f64],
    nodes: Vec<Measured>,
    moves: OnceCell<Moves>,
}

/// By how much a row's body is past one of its sides. It is negative where there is room.
#[derive(Clone, Copy, Debug)]
pub struct Excess {
    pub amount: Measured,
    pub side: f64,
    /// One at the upper side, and minus one at the lower.
    pub sign: f64,
}

impl Excess {
    /// One for each finite side.
    pub fn of(body: Tally, row: &Row) -> impl Iterator<Item = Self> {
        [(row.sides.lo, -1.0), (row.sides.hi, 1.0)].into_iter().filter(|(side, _)| side.is_finite()).map(
            move |(side, sign)| {
                let mut difference = body;
                difference.add(-1.0, Measured::datum(side));
                let total = difference.total();
                Self {
                    amount: Measured { value: sign * total.value, error: total.error + row.rounding, ..total },
                    side,
                    sign,
                }
            },
        )
    }
}

/// A threshold of a condition or of a `floor` that continuous variables can cross.
#[derive(Clone, Copy, Debug)]
pub struct Jump {
    /// The staircase, and what it is applied to.
    pub node: ExprId,
    pub argument: Measured,
    /// From the threshold to the argument. It is zero or more on the upper level, which includes the threshold.
    pub distance: f64,
}

impl<'a> Reading<'a> {
    pub fn new(problem: &'a Problem, point: &'a [f64]) -> Self {
        let mut reading = Self { problem, point, nodes: Vec::new(), moves: OnceCell::new() };
        reading.nodes = problem.dag.measure(|id| reading.variable(id));
        reading
    }

    fn variable(&self, id: VarId) -> Measured {
        Measured::variable(self.point[id.index()], self.problem.variable(id).integer)
    }

    pub fn node(&self, id: ExprId) -> Measured {
        self.nodes[id.index()]
    }

    pub fn tally(&self, function: &Function) -> Tally {
        function.tally(|id| self.variable(id), &self.nodes)
    }

    pub(super) fn terms(&self, function: &Function) -> impl Iterator<Item = (f64, Measured)> {
        function.measured_terms(|id| self.variable(id), &self.nodes)
    }

    /// What its terms change by when each variable moves by no more than its own size.
    pub(super) fn swing(&self, function: &Function) -> f64 {
        self.moves.get_or_init(|| Moves::by_size(self.problem, self.point)).total_change(function)
    }

    /// The nearest jump of each staircase that is evaluated here.
    pub fn jumps(&self) -> Vec<Jump> {
        let dag = &self.problem.dag;
        let jump = |(node, kind): (ExprId, &Node)| {
            let Node::Unary(staircase @ (Unary::Step | Unary::Floor), operand) = *kind else { return None };
            let argument = self.node(operand);
            let threshold = if staircase == Unary::Step { 0.0 } else { argument.value.round() };
            let is_upper = self.node(node).value >= if staircase == Unary::Step { 1.0 } else { threshold };
            let distance = if is_upper { (argument.value - threshold).max(0.0) } else { argument.value - threshold };
            (argument.slope > 0.0 && distance.is_finite()).then_some(Jump { node, argument, distance })
        };
        let mut jumps: Vec<_> = dag.iter().filter_map(jump).collect();
        if !jumps.is_empty() {
            let evaluated = dag.evaluated(self.problem.roots(), |condition| Some(self.node(condition).value >= 0.5));
            jumps.retain(|jump| evaluated[jump.node.index()]);
        }
        jumps
    }

    /// Where the objective is a variable that a row defines, that row's rounding is the objective's.
    pub(super) fn error_behind_objective(&self) -> f64 {
        let errors = self.problem.rows_behind_objective().filter_map(|(row, rate)| {
            let mut tight = Excess::of(self.tally(&row.body), row).filter(|it| it.amount.value >= -it.amount.error);
            Some(rate * tight.next()?.amount.error)
        });
        errors.reduce(f64::min).unwrap_or(0.0)
    }
}
