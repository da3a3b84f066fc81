//! A bounded simplex method for `min c'x` subject to `row_lower <= Ax <= row_upper` and `lower <= x <= upper`, made
//! for the many small re-solves of a search tree.
//!
//! Each row has a slack that equals its activity, so the equations are `Ax - s = 0`. A *variable* is a column or a
//! slack, numbered in that order. The interface is in the caller's terms; all inner work is on a scaled copy.
//!
//! A solve runs the [`dual`] method (steepest edge, bound flipping, perturbed costs), and the [`primal`] one for what
//! shifts and new costs leave. Only the tight rows are in the [`factor`], so rows come and go at little cost.

mod basis;
mod certify;
mod cold;
mod dual;
mod edit;
mod factor;
mod markowitz;
mod matrix;
mod primal;
mod ratio;
mod refresh;
mod shortlist;
mod solve;
mod sparse;
mod state;
#[cfg(test)]
mod tests;

pub use certify::Certificate;

use crate::expr::{Interval, VarId, typed_id};
use crate::problem::Deadline;
use basis::Workspace;
use edit::Checkpoint;
use matrix::Matrix;
use state::State;

typed_id! {
    /// A column of an LP, or of the lifted problem that the LP relaxes.
    ColumnId
}

/// Where an LP is made from a problem or a programme, their variables are its first columns.
impl From<VarId> for ColumnId {
    fn from(variable: VarId) -> Self {
        Self::new(variable.index())
    }
}

/// Where a column, or the activity of a row, stands in the basis.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[repr(u8)]
pub enum Position {
    Basic,
    AtLower,
    AtUpper,
    /// Nonbasic at zero, with no bound near.
    Free,
}

/// How a solve ended.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum LpStatus {
    Optimal,
    /// No point was found; [`Simplex::proves_infeasible`] says whether that is a proof.
    Infeasible,
    Unbounded,
    /// The duals prove a bound above [`Effort::cutoff`].
    Cutoff,
    IterationLimit,
    TimeLimit,
    Failed,
}

/// When a solve may stop early.
#[derive(Clone, Copy)]
pub struct Effort<'a> {
    pub iterations: usize,
    /// Stop once the dual objective passes this.
    pub cutoff: f64,
    pub deadline: &'a Deadline,
}

impl<'a> Effort<'a> {
    /// No limit but the deadline.
    pub fn until(deadline: &'a Deadline) -> Self {
        Self { iterations: usize::MAX, cutoff: f64::INFINITY, deadline }
    }
}

/// A linear program together with its current basis.
#[derive(Clone)]
pub struct Simplex {
    matrix: Matrix,
    costs: Vec<f64>,
    /// The size of a typical scaled cost, to which dual tolerances are relative; `None` after a change.
    cost_size: Option<f64>,
    tolerance: f64,
    state: State,
    checkpoint: Checkpoint,
    work: Workspace,
    ray: Vec<f64>,
    proved_infeasible: bool,
    iterations: u64,
}

impl Simplex {
    pub fn column_count(&self) -> usize {
        self.matrix.column_count()
    }

    pub fn row_count(&self) -> usize {
        self.matrix.row_count()
    }

    pub fn nonzeros(&self) -> usize {
        self.matrix.nonzeros()
    }

    pub fn bounds(&self, column: ColumnId) -> Interval {
        self.state.bounds[column.index()]
    }

    pub fn sides(&self, row: usize) -> Interval {
        self.state.bounds[self.column_count() + row]
    }

    pub fn row(&self, row: usize) -> &[(ColumnId, f64)] {
        self.matrix.terms(row)
    }

    pub fn cost(&self, column: ColumnId) -> f64 {
        self.costs[column.index()]
    }

    /// The objective of the last basic solution. Short of optimality it is the dual objective, and so an estimate
    /// from below; only [`Self::certify`] gives a bound to rely on.
    pub fn objective(&self) -> f64 {
        self.state.objective
    }

    pub fn values(&self) -> &[f64] {
        &self.state.primal[..self.column_count()]
    }

    pub fn activities(&self) -> &[f64] {
        &self.state.primal[self.column_count()..]
    }

    /// Positive on a row at its lower side, negative on one at its upper side.
    pub fn duals(&self) -> &[f64] {
        &self.state.dual[self.column_count()..]
    }

    /// `c - A'y`.
    pub fn reduced_costs(&self) -> &[f64] {
        &self.state.dual[..self.column_count()]
    }

    /// The running total over all solves.
    pub fn iterations(&self) -> u64 {
        self.iterations
    }

    /// About how many nonzeros all solves have visited: a measure of effort that does not depend on the clock.
    pub fn visits(&self) -> u64 {
        self.work.visits as u64
    }

    /// The pivots and visits of all solves, in units of roughly ten nanoseconds.
    pub fn work(&self) -> u64 {
        30 * self.iterations + self.visits() / 6
    }

    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// After [`LpStatus::Unbounded`], a direction from [`Self::values`] along which the objective falls for ever.
    pub fn ray(&self) -> &[f64] {
        &self.ray
    }

    /// After [`LpStatus::Infeasible`], whether a Farkas ray passed the check, by more than rounding in the data explains.
    pub fn proves_infeasible(&self) -> bool {
        self.proved_infeasible
    }

    pub fn column_positions(&self) -> &[Position] {
        &self.state.positions[..self.column_count()]
    }

    pub fn row_positions(&self) -> &[Position] {
        &self.state.positions[self.column_count()..]
    }
}
