//! The primal simplex method, which improves a feasible point: after a change of costs, and after the dual method's
//! shifts are taken back.

use super::basis::{entry_of, pivot_error};
use super::solve::{ACCURATE_PIVOT, Run, Stop, USABLE_PIVOT};
use super::sparse::{Entry, greater, lesser};
use super::{LpStatus, Position, Simplex};

const SMALLEST_PIVOT: f64 = 1e-12;
/// Bounds are perturbed after this many pivots in a row that did not move.
const STALL: usize = 30;
const PERTURBATION: f64 = 1e-6;
/// Devex weights start again from one when they pass this.
const LARGEST_WEIGHT: f64 = 1e8;
/// The objective must fall along a ray by this share of the terms that are summed for it.
const RAY_DESCENT: f64 = 1e-11;

/// What ends the entering variable's step.
enum Block {
    /// A basic variable, with its entry in the pivot column.
    Basic(Entry),
    OwnBound,
    Nothing,
}

impl Simplex {
    /// Pivots until no reduced cost is wrong by more than the tolerance, starting with `first` in any case.
    pub(super) fn run_primal(&mut self, first: usize, run: &mut Run) -> Result<(), Stop> {
        self.work.attractive.clear();
        self.work.attractive.reserve(self.state.values.len());
        self.for_each_nonbasic(|simplex, index| {
            simplex.state.variables[index].weight = 1.0;
            simplex.work.attractive.insert(index);
        });
        let (mut next, mut stalled) = (self.most_attractive(run).or(Some(first)), 0);
        while let Some(entering) = next {
            run.check_limits(self)?;
            let moved = self.primal_iteration(entering, run)?;
            stalled = if moved { 0 } else { stalled + 1 };
            if stalled == STALL {
                self.perturb_bounds(run);
                stalled = 0;
            }
            if self.state.factor.is_worn() {
                self.refactor();
            }
            next = if self.state.stale.values { None } else { self.most_attractive(run) };
        }
        Ok(())
    }

    fn most_attractive(&mut self, run: &Run) -> Option<usize> {
        let (state, mut best, mut best_merit) = (&self.state, None, 0.0);
        self.work.attractive.retain(|index| {
            let variable = &state.variables[index];
            let (rate, range) = variable.improvement(state.positions[index]);
            let attractive = rate > run.dual_tolerance && range > 0.0;
            if attractive && rate * rate > best_merit * variable.weight {
                (best, best_merit) = (Some(index), rate * rate / variable.weight);
            }
            attractive
        });
        best
    }

    /// Returns whether the point moved.
    fn primal_iteration(&mut self, entering: usize, run: &mut Run) -> Result<bool, Stop> {
        let direction = -self.state.variables[entering].reduced_cost.signum();
        self.compute_pivot_column(entering);
        match self.find_block(entering, direction) {
            Block::Basic(leaving) => return Ok(self.primal_pivot(entering, direction, leaving, run)),
            Block::OwnBound => {
                let position = if direction > 0.0 { Position::AtUpper } else { Position::AtLower };
                let bound = self.state.variables[entering].value_at(position);
                self.step_basics(bound - self.state.values[entering]);
                (self.state.values[entering], self.state.positions[entering]) = (bound, position);
                self.iterations += 1;
            }
            Block::Nothing if !self.state.factor.is_fresh() => self.start_afresh(),
            Block::Nothing if self.record_ray(entering, direction) => return Err(LpStatus::Unbounded),
            Block::Nothing => self.state.variables[entering].reduced_cost = 0.0,
        }
        Ok(true)
    }

    /// Harris's ratio test: the largest pivot among the variables that block within their tolerances.
    fn find_block(&self, entering: usize, direction: f64) -> Block {
        let state = &self.state;
        let room = |index: usize, rate: f64| {
            let (variable, value) = (&state.variables[index], state.values[index]);
            if rate > 0.0 { variable.upper - value } else { value - variable.lower }
        };
        let candidates = || self.work.pivot_column.iter().filter(|entry| entry.value.abs() > SMALLEST_PIVOT);
        let limit = candidates().fold(f64::INFINITY, |limit, entry| {
            let slack = room(entry.index(), -direction * entry.value) + 0.5 * state.variables[entry.index()].tolerance;
            lesser(limit, greater(0.0, slack) / entry.value.abs())
        });
        let own_room = room(entering, direction);
        if own_room <= limit {
            return if own_room.is_finite() { Block::OwnBound } else { Block::Nothing };
        }
        candidates()
            .filter(|entry| room(entry.index(), -direction * entry.value) / entry.value.abs() <= limit)
            .max_by(|a, b| a.value.abs().total_cmp(&b.value.abs()))
            .map_or(Block::Nothing, |&entry| Block::Basic(entry))
    }

    fn primal_pivot(&mut self, entering: usize, direction: f64, blocker: Entry, run: &Run) -> bool {
        let (leaving, pivot) = (blocker.index(), blocker.value);
        let norm = self.compute_inverse_row(leaving);
        self.compute_pivot_row();
        let error = pivot_error(entry_of(&self.work.pivot_row, entering), pivot);
        if error > ACCURATE_PIVOT && !self.state.factor.is_fresh() {
            self.start_afresh();
            return false;
        }
        if error > USABLE_PIVOT {
            self.work.troubles += 1;
            self.state.variables[entering].reduced_cost = 0.0;
            return false;
        }
        let position = if direction * pivot < 0.0 { Position::AtUpper } else { Position::AtLower };
        let variable = self.state.variables[leaving];
        // A variable that is already past its bound leaves where it is, until the phase ends.
        let length = greater(0.0, direction * (self.state.values[leaving] - variable.value_at(position)) / pivot);
        self.step_basics(direction * length);
        self.state.values[entering] += direction * length;
        if !run.costs_changed {
            self.update_edge_weights(pivot, norm);
        }
        self.step_duals(leaving, entering, pivot);
        let reference = self.state.variables[entering].weight / (pivot * pivot);
        let reference = if reference > LARGEST_WEIGHT { 1.0 } else { reference };
        for entry in self.work.pivot_row.iter() {
            let weight = &mut self.state.variables[entry.index()].weight;
            *weight = greater(*weight, reference * entry.value * entry.value);
            self.work.attractive.insert(entry.index());
        }
        self.exchange(leaving, position, entering, pivot);
        self.state.variables[leaving].weight = greater(1.0, reference);
        self.state.variables[entering].weight = greater(1e-6, norm / (pivot * pivot));
        self.iterations += 1;
        length * pivot.abs() > variable.tolerance
    }

    /// Stores the ray of an entering variable that nothing blocks, and returns whether the true costs fall along it.
    fn record_ray(&mut self, entering: usize, direction: f64) -> bool {
        let (count, units) = (self.column_count(), self.matrix.units());
        self.ray.clear();
        self.ray.resize(count, 0.0);
        for entry in self.work.pivot_column.iter().chain(&[Entry::new(entering, -1.0)]) {
            if entry.index() < count && entry.value.abs() > SMALLEST_PIVOT {
                self.ray[entry.index()] = -direction * entry.value * units[entry.index()];
            }
        }
        let terms = || self.ray.iter().zip(&self.costs).map(|(step, cost)| step * cost);
        terms().sum::<f64>() < -RAY_DESCENT * terms().map(f64::abs).sum::<f64>()
    }

    /// Moves the bounds on which basic variables sit a little outwards.
    fn perturb_bounds(&mut self, run: &mut Run) {
        let state = &mut self.state;
        for ((variable, &value), &position) in state.variables.iter_mut().zip(&state.values).zip(&state.positions) {
            if position == Position::Basic && variable.range() > 0.0 && variable.violation(value) > -PERTURBATION {
                let shift = PERTURBATION * (1.0 + run.random.f64()) * (1.0 + 1e-3 * value.abs());
                variable.lower -= shift;
                variable.upper += shift;
            }
        }
        run.perturbed_bounds = true;
    }
}
