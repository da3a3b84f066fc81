//! The objective's own scale near a point, which stands in for its value where that is zero.

use super::{CheckedPoint, Problem, Row};
use crate::expr::{Function, VarId};

/// The shares of its step by which each variable moves in turn. They are odd, so that no wave repeats and no
/// difference of two variables stays as it is.
const SHARES: [f64; 5] = [0.61, -0.83, 0.97, -0.53, 0.71];

/// Both are proportional to the objective, so neither depends on its units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scale {
    /// What its weaker terms change by when their variables move by one, or across their range if that is less.
    /// A large penalty does not hide the rest, nor do large terms that cancel.
    pub unit: f64,
    /// What all its terms change by when each variable moves by no more than its own size.
    pub swing: f64,
}

impl Problem {
    /// If the objective is one continuous variable, the nonlinear rows that hold it linearly, each with the change of
    /// the objective for a unit of that row.
    pub(super) fn rows_behind_objective(&self) -> impl Iterator<Item = (&Row, f64)> {
        let body = &self.objective.body;
        let own = body.linear.first().filter(|term| body.linear.len() == 1 && !self.variable(term.0).integer);
        own.filter(|_| body.is_linear()).into_iter().flat_map(|&(id, cost)| {
            self.rows.iter().filter(|row| !row.body.is_linear()).filter_map(move |row| {
                let place = row.body.linear.binary_search_by_key(&id, |term| term.0).ok()?;
                Some((row, (cost / row.body.linear[place].1).abs()))
            })
        })
    }

    pub fn objective_scale(&self, point: &CheckedPoint) -> Scale {
        let point = point.values();
        let by_one = Moves::new(self, point, |id| self.variable(id).bounds.width().min(1.0));
        let by_size = Moves::by_size(self, point);
        let behind = || self.rows_behind_objective().map(|(row, rate)| (&row.body, rate));
        let functions = || behind().chain([(&self.objective.body, 1.0)]);
        let units = functions().filter_map(|(function, rate)| {
            let net = Some(by_one.net_change(function)).filter(|&net| net > 0.0);
            Some(rate * by_one.weak_change(function)?.min(net.unwrap_or(f64::INFINITY)))
        });
        Scale {
            unit: units.reduce(f64::min).unwrap_or(0.0),
            swing: functions().map(|(function, rate)| rate * by_size.total_change(function)).fold(0.0, f64::max),
        }
    }
}

/// How far each variable is moved, and what that changes each node by: the median over a few moves.
pub(super) struct Moves {
    variables: Vec<f64>,
    nodes: Vec<f64>,
    /// The point and the nodes' values: before any move, and after each.
    visits: [(Vec<f64>, Vec<f64>); 4],
}

impl Moves {
    pub(super) fn by_size(problem: &Problem, point: &[f64]) -> Self {
        Self::new(problem, point, |id| problem.variable(id).bounds.width().min(1.0).min(point[id.index()].abs()))
    }

    fn new(problem: &Problem, point: &[f64], step: impl Fn(VarId) -> f64) -> Self {
        let variables: Vec<_> = VarId::range(point.len()).map(step).collect();
        let here = problem.dag.values(point);
        let moved = [0, 1, 2].map(|turn| {
            let there = problem.variables.iter().enumerate().map(|(index, variable)| {
                let step = variables[index] * SHARES[(index + turn + index / SHARES.len()) % SHARES.len()];
                let ahead = point[index] + step;
                variable.bounds.clamp(if variable.bounds.contains(ahead) { ahead } else { point[index] - step })
            });
            let there: Vec<_> = there.collect();
            let values = problem.dag.values(&there);
            (there, values)
        });
        let median = |index: usize| {
            let mut changes = [0, 1, 2].map(|turn| (moved[turn].1[index] - here[index]).abs());
            changes.iter_mut().filter(|change| !change.is_finite()).for_each(|change| *change = 0.0);
            changes.sort_by(f64::total_cmp);
            changes[1]
        };
        let nodes = (0..here.len()).map(median).collect();
        let [first, second, third] = moved;
        Self { variables, nodes, visits: [(point.to_vec(), here), first, second, third] }
    }

    /// The most that any move changes the whole function by.
    fn net_change(&self, function: &Function) -> f64 {
        let [here, moved @ ..] = self.visits.each_ref().map(|(point, values)| function.value(point, values));
        moved.into_iter().map(|there| (there - here).abs()).filter(|change| change.is_finite()).fold(0.0, f64::max)
    }

    fn changes(&self, function: &Function) -> [Vec<f64>; 2] {
        let linear = function.linear.iter().map(|&(id, weight)| weight.abs() * self.variables[id.index()]);
        let nonlinear = function.nonlinear.iter().map(|&(id, weight)| weight.abs() * self.nodes[id.index()]);
        [linear.filter(|&change| change > 0.0).collect(), nonlinear.filter(|&change| change > 0.0).collect()]
    }

    pub(super) fn total_change(&self, function: &Function) -> f64 {
        self.changes(function).iter().flatten().sum()
    }

    /// That of the weakest linear term, or of the median nonlinear one, since a fit has tails that never move.
    fn weak_change(&self, function: &Function) -> Option<f64> {
        let [linear, mut nonlinear] = self.changes(function);
        nonlinear.sort_by(f64::total_cmp);
        linear.into_iter().chain(nonlinear.get(nonlinear.len().saturating_sub(1) / 2).copied()).reduce(f64::min)
    }
}
