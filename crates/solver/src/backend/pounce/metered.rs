//! Pounce's linear solver, on an allowance.
//!
//! Pounce reports to us once an iteration, and not at all while it restores feasibility. Within one iteration it can
//! factor the same singular matrix for ever. All those loops call the linear solver, so that is where they are ended.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;

use pounce_linsol::{EMatrixFormat, ESymSolverStatus, SparseSymLinearSolverInterface as LinearSolver};
use pounce_rs::Index;
use pounce_rs::pounce_algorithm::alg_builder::LinearBackendFactory;

use crate::backend::LocalEffort;
use crate::problem::Deadline;

/// Several times what an iteration needs on average to find its regularisation.
const FACTORISATIONS_PER_ITERATION: usize = 20;

/// What is left to one local solve, shared by all its linear solvers.
#[derive(Clone, Default)]
pub struct Allowance(Rc<RefCell<(usize, Deadline)>>);

impl Allowance {
    pub fn renew(&self, effort: LocalEffort) {
        let factorisations = effort.iterations.saturating_add(1).saturating_mul(FACTORISATIONS_PER_ITERATION);
        self.0.replace((factorisations, effort.deadline.clone()));
    }

    /// The same factory, whose solvers fail once this allowance is spent.
    pub fn meter(&self, mut factory: LinearBackendFactory) -> LinearBackendFactory {
        let allowance = self.clone();
        Box::new(move |choice| Box::new(Metered { inner: factory(choice), allowance: allowance.clone() }))
    }

    fn grants_factorisation(&self) -> bool {
        let (left, deadline) = &mut *self.0.borrow_mut();
        *left = left.saturating_sub(1);
        *left > 0 && !deadline.passed()
    }
}

struct Metered {
    inner: Box<dyn LinearSolver>,
    allowance: Allowance,
}

impl LinearSolver for Metered {
    fn multi_solve(
        &mut self,
        new_matrix: bool,
        rows: &[Index],
        columns: &[Index],
        count: Index,
        sides: &mut [f64],
        check_inertia: bool,
        negatives: Index,
    ) -> ESymSolverStatus {
        if new_matrix && !self.allowance.grants_factorisation() {
            return ESymSolverStatus::FatalError;
        }
        self.inner.multi_solve(new_matrix, rows, columns, count, sides, check_inertia, negatives)
    }

    fn initialize_structure(
        &mut self,
        size: Index,
        entries: Index,
        rows: &[Index],
        columns: &[Index],
    ) -> ESymSolverStatus {
        self.inner.initialize_structure(size, entries, rows, columns)
    }

    fn values_array_mut(&mut self) -> &mut [f64] {
        self.inner.values_array_mut()
    }

    fn number_of_neg_evals(&self) -> Index {
        self.inner.number_of_neg_evals()
    }

    fn increase_quality(&mut self) -> bool {
        self.inner.increase_quality()
    }

    fn provides_inertia(&self) -> bool {
        self.inner.provides_inertia()
    }

    fn singularity_certified(&self) -> bool {
        self.inner.singularity_certified()
    }

    fn set_reused_scaling_zero_pivot_recheck(&mut self, on: bool) {
        self.inner.set_reused_scaling_zero_pivot_recheck(on);
    }

    fn multi_solve_matches_single_solve(&self, count: usize) -> bool {
        self.inner.multi_solve_matches_single_solve(count)
    }

    fn matrix_format(&self) -> EMatrixFormat {
        self.inner.matrix_format()
    }

    fn as_any(&self) -> Option<&dyn Any> {
        self.inner.as_any()
    }
}
