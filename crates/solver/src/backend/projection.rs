//! The shortest vector that meets some equations, by one sparse factorisation.

use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};

use super::solver::in_time;
use super::sparse::compress;
use crate::expr::VarId;
use crate::problem::Deadline;

/// Keeps the matrix definite where equations repeat one another. Refinement takes its effect out again.
const REGULARISATION: f64 = 1e-13;
const REFINEMENTS: usize = 8;

/// `terms + give * slack = side`, where the slack is a further entry of the vector. The terms are in rising order.
pub struct Equation {
    pub terms: Vec<(VarId, f64)>,
    pub give: f64,
    pub side: f64,
}

/// The first `count` entries of that vector. Equations that contradict one another are met as nearly as they can be.
pub fn shortest_solution(count: usize, mut equations: Vec<Equation>, deadline: &Deadline) -> Option<Vec<f64>> {
    for Equation { terms, give, side } in &mut equations {
        let length = terms.iter().fold(*give, |length, term| length.hypot(term.1)).max(f64::MIN_POSITIVE);
        terms.iter_mut().map(|term| &mut term.1).chain([give, side]).for_each(|entry| *entry /= length);
    }
    let lines = equations.iter().zip(count..).flat_map(|(Equation { terms, give, .. }, index)| {
        let entries = terms.iter().map(move |&(column, weight)| (column.index(), index, weight));
        entries.chain([(index, index, -give * give - REGULARISATION)])
    });
    let order = count + equations.len();
    let matrix = compress(order, order, (0..count).map(|index| (index, index, 1.0)).chain(lines));
    let settings = QDLDLSettings { regularize_enable: false, ..QDLDLSettings::default() };
    let factorise = move || QDLDLFactorisation::new(&matrix, Some(settings)).ok();
    let mut factor = in_time(order + equations.iter().map(|it| it.terms.len()).sum::<usize>(), deadline, factorise)?;

    let mut solution = vec![0.0; order];
    for _ in 0..REFINEMENTS {
        let mut residuals: Vec<f64> = solution.iter().map(|entry| -entry).collect();
        for (Equation { terms, give, side }, index) in equations.iter().zip(count..) {
            residuals[index] = side + give * give * solution[index];
            for &(column, weight) in terms {
                residuals[column.index()] -= weight * solution[index];
                residuals[index] -= weight * solution[column.index()];
            }
        }
        factor.solve(&mut residuals);
        solution.iter_mut().zip(residuals).for_each(|(entry, change)| *entry += change);
    }
    solution.truncate(count);
    solution.iter().all(|entry| entry.is_finite()).then_some(solution)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_equations_and_slacks_share_the_move() {
        let equation =
            |weights: [f64; 2], give, side| Equation { terms: VarId::range(2).zip(weights).collect(), give, side };
        let solve = |equations| shortest_solution(2, equations, &Deadline::never()).unwrap();
        let repeated = solve(vec![equation([1.0, 2.0], 0.0, 5.0), equation([2.0, 4.0], 0.0, 10.0)]);
        assert!((repeated[0] - 1.0).abs() < 1e-9 && (repeated[1] - 2.0).abs() < 1e-9, "{repeated:?}");
        let yielding = solve(vec![equation([1.0, 1.0], 1.0, 3.0)]);
        assert!(yielding.iter().all(|entry| (entry - 1.0).abs() < 1e-9), "{yielding:?}");
    }
}
