//! One solve: take in the edits, alternate the dual and the primal method until both are content, publish the result.

use super::sparse::greater;
use super::state::Stale;
use super::{Effort, LpStatus, Position, Simplex};

/// Relative to the size of a typical cost.
const DUAL_TOLERANCE: f64 = 1e-9;
/// An updated factor is replaced when a pivot's relative error passes this.
pub(super) const ACCURATE_PIVOT: f64 = 1e-8;
/// With a fresh factor, a pivot is refused when its relative error passes this.
pub(super) const USABLE_PIVOT: f64 = 1e-3;
/// After this many rounds of the two methods, the tolerances give way and tiny reduced costs are left.
const PATIENT_ROUNDS: usize = 20;
/// After this many, a reduced cost below this share of its terms is blamed on the duals' own error.
const SHARP_ROUNDS: usize = 3;
const DUAL_NOISE: f64 = 1e-12;
const MOST_ROUNDS: usize = 40;
const MOST_TROUBLES: usize = 60;

/// Why a phase ended before its goal.
pub(super) type Stop = LpStatus;

/// The limits and the running state of one solve.
pub(super) struct Run<'a> {
    pub effort: Effort<'a>,
    pub first_iteration: u64,
    pub dual_tolerance: f64,
    pub random: fastrand::Rng,
    /// Whether the costs differ from the last solve's, so that many primal pivots are to be expected.
    pub costs_changed: bool,
    /// Whether some variable's tolerance was widened.
    pub loosened: bool,
    pub perturbed_bounds: bool,
    /// Whether a violation was set aside that rounding does not explain.
    pub unresolved: bool,
    cost_size: f64,
    /// How many more pivots may be tried before the solve counts as lost.
    attempts_left: usize,
}

impl Run<'_> {
    pub fn check_limits(&mut self, simplex: &Simplex) -> Result<(), Stop> {
        if simplex.iterations - self.first_iteration >= self.effort.iterations as u64 {
            return Err(LpStatus::IterationLimit);
        }
        if self.attempts_left == 0 || simplex.work.troubles > MOST_TROUBLES {
            return Err(LpStatus::Failed);
        }
        self.attempts_left -= 1;
        if self.attempts_left.is_multiple_of(8) && self.effort.deadline.passed() {
            return Err(LpStatus::TimeLimit);
        }
        Ok(())
    }

    /// A positive cost of about `share` times a typical one.
    pub fn random_cost(&mut self, share: f64) -> f64 {
        share * self.cost_size * (1.0 + self.random.f64())
    }
}

impl Simplex {
    /// Solves from the current basis.
    pub fn solve(&mut self, effort: Effort) -> LpStatus {
        self.proved_infeasible = self.state.touched.iter().any(|index| self.has_empty_bounds(index));
        if self.proved_infeasible {
            return LpStatus::Infeasible;
        }
        if self.cost_size.is_none() && !self.costs.iter().all(|cost| cost.is_finite()) {
            return LpStatus::Failed;
        }
        self.ensure_scaled();
        let first_iteration = self.iterations;
        self.work.troubles = 0;
        let mut status = self.attempt(effort, first_iteration);
        if status == LpStatus::Failed || status == LpStatus::Infeasible && !self.proved_infeasible {
            // Another path, from the slack basis and with cautious pivots, seldom meets the same trouble.
            self.set_basis(&[], &[]);
            self.state.stale = Stale::ALL;
            self.work.troubles = 1;
            status = self.attempt(effort, first_iteration);
        }
        status
    }

    fn attempt(&mut self, effort: Effort, first_iteration: u64) -> LpStatus {
        let costs_changed = self.cost_size.is_none();
        let cost_size = self.cost_size.unwrap_or_else(|| self.typical_cost());
        self.cost_size = Some(cost_size);
        let mut run = Run {
            effort,
            first_iteration,
            dual_tolerance: DUAL_TOLERANCE * cost_size,
            random: fastrand::Rng::with_seed(self.iterations),
            costs_changed,
            loosened: false,
            perturbed_bounds: false,
            unresolved: false,
            cost_size,
            attempts_left: 2000 + 40 * self.state.values.len(),
        };
        self.take_in_edits(&run);
        let status = self.alternate(&mut run).err().unwrap_or(LpStatus::Optimal);
        if matches!(status, LpStatus::IterationLimit | LpStatus::TimeLimit | LpStatus::Failed) {
            self.refresh_duals();
        }
        self.state.stale.duals |= status == LpStatus::Infeasible;
        self.publish();
        if run.loosened || run.perturbed_bounds {
            self.reload_all_bounds();
        }
        match status {
            LpStatus::Optimal | LpStatus::Unbounded if run.unresolved => LpStatus::Infeasible,
            LpStatus::Optimal | LpStatus::Unbounded if !self.state.objective.is_finite() => LpStatus::Failed,
            status => status,
        }
    }

    fn alternate(&mut self, run: &mut Run) -> Result<(), Stop> {
        if self.needs_phase_one(run) {
            self.run_phase_one(run)?;
        }
        for round in 0..MOST_ROUNDS {
            if self.state.most_violated().is_some() {
                self.run_dual(run)?;
            }
            self.recover();
            if round >= PATIENT_ROUNDS {
                self.loosen_violated(run);
            }
            if self.state.most_violated().is_some() {
                continue;
            }
            match self.worst_reduced_cost(if round < SHARP_ROUNDS { 0.0 } else { DUAL_NOISE }) {
                Some((entering, rate)) if round < PATIENT_ROUNDS || rate > 100.0 * run.dual_tolerance => {
                    self.primal_phase(entering, run)?;
                }
                _ => return Ok(()),
            }
        }
        Err(LpStatus::Failed)
    }

    fn primal_phase(&mut self, first: usize, run: &mut Run) -> Result<(), Stop> {
        let outcome = self.run_primal(first, run);
        if std::mem::take(&mut run.perturbed_bounds) {
            self.reload_all_bounds();
        }
        if outcome.is_err() || self.state.stale.values {
            self.recover();
        }
        match outcome {
            Err(LpStatus::Unbounded) if self.state.most_violated().is_some() => Ok(()),
            outcome => outcome,
        }
    }

    /// Accepts the small violations that the two methods keep handing to each other.
    fn loosen_violated(&mut self, run: &mut Run) {
        for index in self.state.violated.iter() {
            let variable = &mut self.state.variables[index];
            variable.tolerance = greater(variable.tolerance, (4.0 * variable.tolerance).min(10.0 * self.tolerance));
            run.loosened = true;
        }
    }

    /// Answers a sign of inaccuracy: a new factor, and values and duals from it before the next pivot.
    pub(super) fn start_afresh(&mut self) {
        self.refactor();
        self.state.stale.values = true;
    }

    pub(super) fn recover(&mut self) {
        self.refresh_values();
        self.refresh_duals();
    }

    fn has_empty_bounds(&self, index: usize) -> bool {
        let bounds = self.state.bounds[index];
        bounds.lo == f64::INFINITY
            || bounds.hi == f64::NEG_INFINITY
            || bounds.lo - bounds.hi > 4.0 * f64::EPSILON * bounds.lo.abs()
    }

    /// Brings factor, duals and values up to date with the edits since the last solve.
    fn take_in_edits(&mut self, run: &Run) {
        self.ensure_factored();
        // The pivots do not update the reduced costs of fixed variables, but every solve ends by refreshing them.
        if self.state.stale.duals {
            self.refresh_duals();
        }
        while let Some(index) = self.state.touched.pop() {
            let (variable, position) = (&self.state.variables[index], self.state.positions[index]);
            if position == Position::Basic {
                self.state.watch(index);
                continue;
            }
            let decided = !run.costs_changed && variable.reduced_cost.abs() > run.dual_tolerance;
            let favoured = variable.favoured_position().filter(|_| decided);
            let jumps = variable.value_at(position) != self.state.values[index];
            let fallback = if jumps { variable.tamed_position(position) } else { variable.allowed_position(position) };
            self.place(index, favoured.unwrap_or(fallback));
        }
        if self.state.stale.values {
            self.refresh_values();
        } else {
            self.follow_moves();
        }
        if self.state.stale.duals {
            self.refresh_duals();
        }
    }

    /// The geometric mean of the scaled costs' extremes, held near enough to the largest for rounding not to matter.
    fn typical_cost(&self) -> f64 {
        let sizes = self.costs.iter().zip(self.matrix.units()).map(|(cost, unit)| (cost * unit).abs());
        let (least, most) = sizes
            .filter(|&size| size > 0.0)
            .fold((f64::INFINITY, 0.0), |(least, most), size| (size.min(least), greater(most, size)));
        if most == 0.0 { 1.0 } else { greater(least.sqrt() * most.sqrt(), 1e-3 * most) }
    }

    fn publish(&mut self) {
        self.state.objective = self.current_objective();
        let (state, units) = (&mut self.state, self.matrix.units());
        for ((primal, value), unit) in state.primal.iter_mut().zip(&state.values).zip(units) {
            *primal = value * unit;
        }
        let count = self.matrix.column_count();
        for ((dual, variable), unit) in state.dual[..count].iter_mut().zip(&state.variables).zip(units) {
            *dual = variable.reduced_cost / unit;
        }
        state.dual[count..].fill(0.0);
        for slack in state.factor.tight_rows().map(|(row, _)| count + row) {
            state.dual[slack] = state.variables[slack].reduced_cost / units[slack];
        }
    }
}
