//! The dual simplex method, which removes violations of bounds.
//!
//! A reduced cost of the wrong sign is cured by a flip or by shifting the cost, and the primal method deals with what
//! is left once the true costs are back.

use super::basis::{entry_of, pivot_error};
use super::ratio::Departure;
use super::solve::{ACCURATE_PIVOT, Run, Stop, USABLE_PIVOT};
use super::sparse::{Entry, greater};
use super::{LpStatus, Position, Simplex};

/// The least entry of the pivot row that the ratio test sees, except as the last resort.
const SMALLEST_PIVOT: f64 = 1e-9;
/// A pivot below this, relative to the norm of the inverse row, is taken only when other rows offer no better.
const WEAK_PIVOT: f64 = 1e-7;
const MOST_DEFERRALS: usize = 4;
/// Costs are perturbed after this many pivots that gained nothing.
const STALL: usize = 12;
const PERTURBATION: f64 = 5e-7;
/// A violation that nothing can remove is accepted up to this many tolerances, unless it is proved.
const TOLERATED_VIOLATION: f64 = 100.0;

/// The running state of one dual phase.
struct Phase {
    /// The dual objective, as far as shifted costs let it be known.
    objective: f64,
    stalled: usize,
    perturbations: i32,
    deferrals: usize,
    /// The iteration before which the cutoff is not tested again.
    next_cutoff_test: u64,
}

impl Simplex {
    /// Pivots until no bound is violated.
    pub(super) fn run_dual(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.restore_dual_feasibility(run);
        let objective = self.current_objective();
        let mut phase = Phase { objective, stalled: 0, perturbations: 0, deferrals: 0, next_cutoff_test: 0 };
        while let Some(leaving) = self.state.most_violated() {
            if phase.objective > run.effort.cutoff && self.iterations >= phase.next_cutoff_test {
                self.test_cutoff(run, &mut phase)?;
                continue;
            }
            run.check_limits(self)?;
            if phase.stalled >= STALL << (2 * phase.perturbations) {
                self.perturb_costs(run, PERTURBATION * 4f64.powi(phase.perturbations));
                phase.perturbations += 1;
            }
            self.dual_iteration(leaving, run, &mut phase)?;
            if self.state.factor.is_worn() {
                self.refactor();
            }
            if self.state.stale.values {
                self.recover();
                self.restore_dual_feasibility(run);
                phase.objective = self.current_objective();
            }
        }
        Ok(())
    }

    fn dual_iteration(&mut self, leaving: usize, run: &mut Run, phase: &mut Phase) -> Result<(), Stop> {
        let norm = self.compute_inverse_row(leaving);
        let (variable, value) = (&mut self.state.variables[leaving], self.state.values[leaving]);
        // A weight that was far too low made this row look better than it is.
        if std::mem::replace(&mut variable.weight, norm) < 0.25 * norm && self.state.most_violated() != Some(leaving) {
            return Ok(());
        }
        let variable = &self.state.variables[leaving];
        let sign = if value > variable.upper { 1.0 } else { -1.0 };
        let departure = Departure { sign, violation: variable.violation(value), tolerance: variable.tolerance };
        self.compute_pivot_row();
        let Some(entering) = self.choose_entering(leaving, departure, run)? else { return Ok(()) };
        if entering.value.abs() < WEAK_PIVOT * norm.sqrt() && phase.deferrals < MOST_DEFERRALS {
            phase.deferrals += 1;
            self.state.variables[leaving].weight *= 1e6;
            return Ok(());
        }
        self.compute_pivot_column(entering.index());
        let pivot = entry_of(&self.work.pivot_column, leaving);
        let error = pivot_error(entering.value, pivot);
        if error > ACCURATE_PIVOT && !self.state.factor.is_fresh() {
            self.start_afresh();
        } else if error > USABLE_PIVOT {
            self.work.troubles += 1;
            self.set_aside(leaving, departure, run);
        } else {
            phase.deferrals = 0;
            self.update_edge_weights(pivot, norm);
            self.dual_pivot(leaving, sign, Entry::new(entering.index(), pivot), run, phase);
            self.state.variables[entering.index()].weight = greater(1e-6, norm / (pivot * pivot));
        }
        Ok(())
    }

    /// The entering variable, or `None` if the state changed and the leaving one must be chosen again.
    fn choose_entering(&mut self, leaving: usize, departure: Departure, run: &mut Run) -> Result<Option<Entry>, Stop> {
        let dual_tolerance = run.dual_tolerance;
        let test = |simplex: &mut Self, smallest_pivot| {
            let work = &mut simplex.work;
            work.ratio_test.choose(&simplex.state, &work.pivot_row, departure, smallest_pivot, dual_tolerance)
        };
        if let Some(entering) = test(self, SMALLEST_PIVOT) {
            return Ok(Some(entering));
        }
        if self.inverse_row_proves_infeasibility(departure.sign) {
            self.proved_infeasible = true;
            return Err(LpStatus::Infeasible);
        }
        if !self.state.factor.is_fresh() {
            self.start_afresh();
            return Ok(None);
        }
        let entering = test(self, 10.0 * self.work.noise_level());
        if entering.is_none() {
            self.set_aside(leaving, departure, run);
        }
        Ok(entering)
    }

    /// Ignores, for the rest of this solve, a violation that can be neither removed nor proved.
    fn set_aside(&mut self, leaving: usize, departure: Departure, run: &mut Run) {
        let count = self.column_count();
        let row_size = |row| self.matrix.row(row).iter().map(|e| (e.value * self.state.values[e.index()]).abs()).sum();
        let size: f64 = self.work.inverse_row.iter().map(|e| e.value.abs() * greater(0.0, row_size(e.index()))).sum();
        let unit = if leaving < count { 1.0 } else { self.matrix.units()[leaving].min(1.0) };
        let explained = greater(TOLERATED_VIOLATION * departure.tolerance, 1e-11 * size);
        run.unresolved |= departure.violation > greater(explained, self.tolerance * unit);
        run.loosened = true;
        self.state.variables[leaving].tolerance = 2.0 * departure.violation;
    }

    fn dual_pivot(&mut self, leaving: usize, sign: f64, entering: Entry, run: &Run, phase: &mut Phase) {
        let (index, pivot) = (entering.index(), entering.value);
        let variable = &mut self.state.variables[index];
        if sign * variable.reduced_cost * pivot < 0.0 {
            // Harris's test let it have the wrong sign. A shift keeps the step from going backwards.
            variable.reduced_cost = 0.0;
        }
        phase.stalled += usize::from(variable.reduced_cost.abs() <= run.dual_tolerance);
        let reduced_cost = variable.reduced_cost;
        while let Some(flipped) = self.work.ratio_test.next_flip() {
            let at_lower = self.state.positions[flipped] == Position::AtLower;
            let variable = &self.state.variables[flipped];
            phase.objective += variable.reduced_cost.abs() * variable.range();
            self.place(flipped, if at_lower { Position::AtUpper } else { Position::AtLower });
        }
        if !self.work.moves.is_empty() {
            std::mem::swap(&mut self.work.pivot_column, &mut self.work.spare_column);
            self.follow_moves();
            std::mem::swap(&mut self.work.pivot_column, &mut self.work.spare_column);
        }
        let position = if sign > 0.0 { Position::AtUpper } else { Position::AtLower };
        let bound = self.state.variables[leaving].value_at(position);
        let step = (self.state.values[leaving] - bound) / pivot;
        self.step_basics(step);
        self.state.values[index] += step;
        self.state.values[leaving] = bound;
        phase.objective += reduced_cost * step;
        self.step_duals(leaving, index, pivot);
        self.exchange(leaving, position, index, pivot);
        self.iterations += 1;
    }

    /// Stops if the true costs confirm that the cutoff is passed. Otherwise puts the next test off.
    fn test_cutoff(&mut self, run: &mut Run, phase: &mut Phase) -> Result<(), Stop> {
        self.refresh_duals();
        if self.current_bound() > run.effort.cutoff {
            return Err(LpStatus::Cutoff);
        }
        phase.next_cutoff_test = self.iterations + 2 + (self.iterations - run.first_iteration) / 2;
        self.restore_dual_feasibility(run);
        if phase.perturbations > 0 {
            self.perturb_costs(run, PERTURBATION);
        }
        phase.objective = self.current_objective();
        Ok(())
    }

    /// Gives every reduced cost the right sign, by a flip where there is a bound to flip to and by a shift elsewhere.
    fn restore_dual_feasibility(&mut self, run: &mut Run) {
        self.for_each_nonbasic(|simplex, index| {
            let (variable, position) = (&mut simplex.state.variables[index], simplex.state.positions[index]);
            let (rate, range) = variable.improvement(position);
            if rate > run.dual_tolerance && range > 0.0 {
                match variable.favoured_position() {
                    Some(favoured) => simplex.place(index, favoured),
                    None => variable.reduced_cost = inward(position) * run.random_cost(PERTURBATION),
                }
            }
        });
        self.follow_moves();
    }

    /// Breaks ties among the reduced costs by moving each a little further to its feasible side.
    fn perturb_costs(&mut self, run: &mut Run, size: f64) {
        self.for_each_nonbasic(|simplex, index| {
            simplex.state.variables[index].reduced_cost +=
                inward(simplex.state.positions[index]) * run.random_cost(size);
        });
    }
}

/// The sign of a feasible reduced cost.
fn inward(position: Position) -> f64 {
    match position {
        Position::AtLower => 1.0,
        Position::AtUpper => -1.0,
        Position::Basic | Position::Free => 0.0,
    }
}
