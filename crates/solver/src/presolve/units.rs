//! Scaling: rows, the objective and variables are brought near to one, so that a solver's tolerances mean the same in
//! any units. Every factor is a power of two, which changes no digit.

use super::stage::Fate;
use crate::expr::{Function, Interval, Node, VarId};
use crate::numerics::CROSSING;
use crate::problem::{Problem, Row, Variable};

/// A function with some weight in this range is left as it is.
const FINE_ROW: Interval = Interval::new(1.0 / 16.0, 64.0);
const FINE_OBJECTIVE: Interval = Interval::new(1.0 / 16.0, 1024.0);
/// Weights further than this below the largest do not pull on the scale.
const WIDEST_SPREAD: f64 = 1e-6;
/// A variable is scaled if it stays below this. Below the second figure, a range that rows imply may be mere rounding.
const SMALL_VARIABLE: f64 = 1.0 / 128.0;
const SMALLEST_IMPLIED: f64 = 1e-12;
/// A variable is measured from its own range if that is this many times further from the origin than it is wide.
const FAR: f64 = 1e4;

fn power_of_two_near(size: f64) -> f64 {
    2f64.powi(size.log2().round().clamp(-900.0, 900.0) as i32)
}

/// What a function with these weights is divided by. A `side` of usual size shows that small weights go with large terms.
fn unit(weights: impl Iterator<Item = f64>, side: f64, fine: Interval) -> f64 {
    let sizes = weights.fold(Interval::EMPTY, |sizes, weight| sizes.hull(Interval::point(weight.abs())));
    match () {
        () if sizes.is_empty() || (sizes.hi.max(side) >= fine.lo && sizes.lo <= fine.hi) => 1.0,
        () if sizes.lo > fine.hi => power_of_two_near(sizes.lo),
        () => power_of_two_near((sizes.lo.max(WIDEST_SPREAD * sizes.hi).sqrt() * sizes.hi.sqrt()).max(side)),
    }
}

/// A big M says nothing of a row's units, so integers count only where there is nothing else.
fn row_unit(Row { body, sides, .. }: &Row, is_integer: impl Fn(VarId) -> bool) -> f64 {
    let continuous = body.linear.iter().filter(|term| !is_integer(term.0)).map(|term| term.1);
    let telling = continuous.chain(body.nonlinear.iter().map(|term| term.1));
    match telling.clone().count() {
        0 => unit(body.weights(), 0.0, Interval::at_least(FINE_ROW.lo)),
        count if count < body.weights().count() => unit(telling, 0.0, FINE_ROW),
        _ => {
            let ends = [sides.lo, sides.hi].into_iter().filter(|side| side.is_finite());
            unit(telling, ends.map(f64::abs).reduce(f64::min).unwrap_or(0.0), FINE_ROW)
        }
    }
}

/// What the objective and each row have been divided by.
#[derive(Clone, Debug)]
pub struct Units {
    pub objective: f64,
    pub rows: Vec<f64>,
}

impl Units {
    pub fn of(problem: &Problem) -> Self {
        let rows = problem.rows.iter().map(|row| row_unit(row, |id| problem.variable(id).integer)).collect();
        Self { objective: unit(problem.objective.body.weights(), 0.0, FINE_OBJECTIVE), rows }
    }

    pub fn are_plain(&self) -> bool {
        self.objective == 1.0 && self.rows.iter().all(|&unit| unit == 1.0)
    }

    pub fn apply(&self, problem: &mut Problem) {
        let divide = |function: &mut Function, unit: f64| *function = function.scaled(unit.recip());
        if self.objective != 1.0 {
            divide(&mut problem.objective.body, self.objective);
        }
        for (row, &unit) in problem.rows.iter_mut().zip(&self.rows).filter(|(_, unit)| **unit != 1.0) {
            divide(&mut row.body, unit);
            (row.sides, row.rounding) = (Interval::new(row.sides.lo / unit, row.sides.hi / unit), row.rounding / unit);
        }
    }
}

/// How the nonlinear terms use a variable.
#[derive(Clone, Copy)]
enum Use {
    None,
    /// Only as `weight * (x - zero)`, with the zeros and the weights' sizes in these ranges.
    Centred {
        zeros: Interval,
        weights: Interval,
    },
    Other,
}

fn uses(problem: &Problem) -> Vec<Use> {
    let mut uses = vec![Use::None; problem.variables.len()];
    for node in problem.dag.reachable(problem.roots()).into_iter().map(|id| &problem.dag[id]) {
        for child in node.children() {
            let Node::Variable(variable) = problem.dag[child] else { continue };
            let entry = &mut uses[variable.index()];
            *entry = match (node, *entry) {
                (Node::Sum { constant, terms }, Use::None) if terms.len() == 1 => {
                    let [zeros, weights] = [-constant / terms[0].1, terms[0].1.abs()].map(Interval::point);
                    Use::Centred { zeros, weights }
                }
                (Node::Sum { constant, terms }, Use::Centred { zeros, weights }) if terms.len() == 1 => {
                    let [zero, weight] = [-constant / terms[0].1, terms[0].1.abs()].map(Interval::point);
                    Use::Centred { zeros: zeros.hull(zero), weights: weights.hull(weight) }
                }
                _ => Use::Other,
            };
        }
    }
    uses
}

/// New origins and units for the variables that are far away or tiny, within `implied` or as they are used.
pub fn moves(problem: &Problem, implied: &[Interval]) -> Vec<Fate> {
    let fate = |((variable, &range), used): ((&Variable, &Interval), Use)| {
        let is_far = |range: Interval| range.abs().lo > FAR * range.width().max(1.0);
        let is_small = |range: Interval| range.magnitude() < SMALL_VARIABLE && !range.is_point();
        match used {
            _ if range.is_point() => Fate::Kept,
            Use::Centred { zeros, .. } if variable.integer && is_far(zeros) && range.contains(zeros.lo) => {
                Fate::Moved { origin: zeros.lo.round(), unit: 1.0 }
            }
            _ if variable.integer => Fate::Kept,
            Use::Centred { zeros, weights } if is_far(zeros) && range.contains(zeros.lo) => {
                let unit = power_of_two_near(weights.hi.recip().min(range.width()));
                Fate::Moved { origin: zeros.lo, unit: if unit > FAR { unit } else { 1.0 } }
            }
            Use::Centred { .. } | Use::Other if is_far(range) && range.width() > CROSSING * range.abs().lo => {
                Fate::Moved { origin: range.middle().round(), unit: 1.0 }
            }
            _ if is_small(variable.bounds) && range.magnitude() < SMALLEST_IMPLIED => {
                Fate::Moved { origin: 0.0, unit: power_of_two_near(variable.bounds.magnitude()) }
            }
            _ if is_small(range) && range.magnitude() >= SMALLEST_IMPLIED => {
                Fate::Moved { origin: 0.0, unit: power_of_two_near(range.magnitude()) }
            }
            _ => Fate::Kept,
        }
    };
    problem.variables.iter().zip(implied).zip(uses(problem)).map(fate).collect()
}

/// Whether a nonlinear problem has a variable that needs another origin or unit.
pub fn is_badly_placed(problem: &Problem) -> bool {
    !problem.is_linear() && !moves(problem, &problem.bounds()).iter().all(Fate::is_kept)
}
