//! New origins and units for the variables that are far away or tiny, within their implied bounds or as they are used.

use super::Pass;
use crate::expr::{Interval, Node};
use crate::lifted::Empty;
use crate::numerics::CROSSING;
use crate::presolve::stage::Fate;
use crate::presolve::units::power_of_two_near;
use crate::problem::{Problem, Variable};

/// A variable is scaled if it stays below this. Below the second figure, a range that rows imply may be mere rounding.
const SMALL_VARIABLE: f64 = 1.0 / 128.0;
const SMALLEST_IMPLIED: f64 = 1e-12;
/// A variable is measured from its own range if that is this many times further from the origin than it is wide.
const FAR: f64 = 1e4;

pub fn move_origins(pass: &mut Pass) -> Result<(), Empty> {
    pass.fates = moves(pass.problem, pass.implied);
    Ok(())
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

fn moves(problem: &Problem, implied: &[Interval]) -> Vec<Fate> {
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

#[cfg(test)]
mod tests {
    use super::super::alone;
    use super::*;

    #[test]
    fn a_far_variable_is_centred_and_a_tiny_one_magnified() {
        let model = "var x >= 1e8, <= 1e8 + 2; var y >= 0, <= 2^-20; minimize f: x * y;";
        assert_eq!(alone(move_origins, model).unwrap().bounds(), [Interval::within(1.0), Interval::UNIT]);
    }
}
