//! The first phase of the dual method, for a start from the slack basis at which too many costs would need a shift.

use super::Simplex;
use super::solve::{Run, Stop};
use super::state::FAR;

const MOST_SHIFTS: usize = 8;
/// The stand-in for a free variable's bounds is wide, so that it stays in the basis.
const FREE_REACH: f64 = 100.0;
const TOLERANCE: f64 = 1e-7;

impl Simplex {
    pub(super) fn needs_phase_one(&mut self, run: &Run) -> bool {
        if self.state.factor.slot_count() > 0 || self.state.most_violated().is_none() {
            return false;
        }
        let columns = self.state.variables[..self.column_count()].iter().zip(&self.state.positions);
        let shifts = columns.filter(|&(variable, &position)| {
            variable.improvement(position).0 > run.dual_tolerance && variable.favoured_position().is_none()
        });
        shifts.count() > MOST_SHIFTS
    }

    /// Finds a basis whose reduced costs all have a feasible sign, if there is one, by solving the program with its
    /// bounds at zero and its missing bounds at plus or minus one.
    pub(super) fn run_phase_one(&mut self, run: &mut Run) -> Result<(), Stop> {
        for variable in &mut self.state.variables {
            let (open_below, open_above) = (variable.lower <= -FAR, variable.upper >= FAR);
            let reach = if open_below && open_above { FREE_REACH } else { 1.0 };
            variable.lower = if open_below { -reach } else { 0.0 };
            variable.upper = if open_above { reach } else { 0.0 };
            variable.tolerance = TOLERANCE;
        }
        self.state.stale.values = true;
        self.refresh_values();
        let cutoff = std::mem::replace(&mut run.effort.cutoff, f64::INFINITY);
        let outcome = self.run_dual(run);
        (run.effort.cutoff, run.unresolved) = (cutoff, false);
        self.reload_all_bounds();
        self.refresh_duals();
        self.for_each_nonbasic(|simplex, index| {
            let (variable, position) = (&simplex.state.variables[index], &mut simplex.state.positions[index]);
            *position = variable.favoured_position().unwrap_or_else(|| variable.tamed_position(*position));
        });
        self.refresh_values();
        outcome
    }
}
