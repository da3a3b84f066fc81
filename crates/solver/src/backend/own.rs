//! Our own simplex as a back end.

use super::{Answer, Claim, Feature, Limits, Program, Solver};
use crate::expr::{Interval, VarId};
use crate::lp::{Certificate, Effort, LpStatus, Simplex};

#[derive(Clone, Copy, Debug, Default)]
pub struct OwnSimplex;

impl Solver for OwnSimplex {
    fn name(&self) -> &str {
        "simplex"
    }

    fn supports(&self, _: Feature) -> bool {
        false
    }

    fn solve(&self, program: &Program, limits: Limits) -> Answer {
        let mut simplex = Simplex::from(program);
        let status = simplex.solve(Effort::until(limits.deadline));
        let point = Some(simplex.values().to_vec());
        match status {
            LpStatus::Infeasible => Answer { proved: simplex.proves_infeasible(), ..Answer::new(Claim::Infeasible) },
            LpStatus::Unbounded => Answer { point, ray: Some(simplex.ray().to_vec()), ..Answer::new(Claim::Unbounded) },
            _ => {
                let mut certificate = Certificate::default();
                simplex.certify(&mut certificate);
                Answer {
                    point,
                    bound: Some(crate::expr::round::add_down(certificate.bound, program.offset)),
                    multipliers: Some(simplex.duals().to_vec()),
                    proved: true,
                    ..Answer::new(if status == LpStatus::Optimal { Claim::Optimal } else { Claim::Unfinished })
                }
            }
        }
    }
}

/// The linear costs, the bounds and the rows, without the offset.
impl From<&Program> for Simplex {
    fn from(program: &Program) -> Self {
        let costs: Vec<_> = program.columns.iter().map(|column| column.cost).collect();
        let mut simplex = Self::new(&costs, &program.bounds());
        program.rows.iter().for_each(|row| simplex.add_line(&row.terms, row.sides));
        simplex
    }
}

impl Simplex {
    /// Adds a row in the variables of the programme from which the LP was made.
    pub(crate) fn add_line(&mut self, terms: &[(VarId, f64)], sides: Interval) {
        self.add_row(&terms.iter().map(|&(variable, weight)| (variable.into(), weight)).collect::<Vec<_>>(), sides);
    }
}
