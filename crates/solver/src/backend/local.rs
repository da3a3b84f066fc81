//! Local solvers of nonlinear programmes.

use crate::problem::{Deadline, Duals, Problem};

/// Looks for a local optimum. That gives a point, never a bound and never infeasibility.
pub trait LocalBackend {
    /// Starts from `start`, ignores integrality, and honours the objective's sense.
    fn solve(&self, problem: &Problem, start: &[f64], effort: LocalEffort) -> LocalResult;
}

#[derive(Clone, Copy, Debug)]
pub struct LocalEffort<'a> {
    pub iterations: usize,
    pub deadline: &'a Deadline,
}

#[derive(Clone, Debug)]
pub struct LocalResult {
    pub converged: bool,
    /// The last iterate, which has not been checked.
    pub point: Vec<f64>,
    pub duals: Option<Duals>,
    pub iterations: usize,
}
