//! Values and duals computed from the data, which removes the drift of the updates and all shifts of the costs.

use super::basis::DROP;
use super::sparse::{Entry, dot, greater, largest};
use super::{Position, Simplex};
use crate::numerics::reduced_cost_error;

const REFINEMENTS: usize = 3;
/// A residual below this share of its terms is not worth a solve.
const RESIDUAL: f64 = 2e-14;
/// A wrong reduced cost that takes less than this share of the objective from the bound is left alone.
const HARMLESS_LOSS: f64 = 1e-11;
/// A dual of the wrong sign is noise below this share of the costs.
const WRONG_NOISE: f64 = 1e-15;
/// A dual that a correction cancels to this share was noise.
const CANCELLED: f64 = 1e-7;

impl Simplex {
    pub(super) fn for_each_nonbasic(&mut self, mut visit: impl FnMut(&mut Self, usize)) {
        let count = self.column_count();
        for column in 0..count {
            if self.state.positions[column] != Position::Basic {
                visit(self, column);
            }
        }
        for slot in 0..self.state.factor.slot_count() {
            if let Some(row) = self.state.factor.row_in(slot) {
                visit(self, count + row);
            }
        }
    }

    pub(super) fn current_objective(&self) -> f64 {
        let columns = self.costs.iter().zip(self.matrix.units()).zip(&self.state.values);
        columns.map(|((cost, unit), value)| cost * unit * value).sum()
    }

    /// Puts the nonbasic variables on their bounds, solves for the basic ones, and lists those that are violated.
    pub(super) fn refresh_values(&mut self) {
        self.for_each_nonbasic(|simplex, index| {
            let state = &mut simplex.state;
            state.positions[index] = state.variables[index].allowed_position(state.positions[index]);
            state.values[index] = state.variables[index].value_at(state.positions[index]);
        });
        self.work.moves.clear();
        if std::mem::take(&mut self.state.stale.values) {
            self.state.factor.basic_columns().for_each(|(column, _)| self.state.values[column] = 0.0);
        }
        let converged = (0..REFINEMENTS).any(|_| !self.correct_values());
        if !converged && !self.state.factor.is_fresh() {
            self.refactor();
            return self.refresh_values();
        }
        let (count, state) = (self.column_count(), &mut self.state);
        self.work.visits += 2 * self.matrix.nonzeros() + 20 * state.values.len();
        state.violated.clear();
        for column in 0..count {
            state.watch(column);
        }
        for row in 0..self.matrix.row_count() {
            if state.positions[count + row] == Position::Basic {
                let (entries, variable) = (self.matrix.row(row), &state.variables[count + row]);
                let mut activity = dot(entries, &state.values);
                if variable.is_violated_by(activity) {
                    if variable.violation(activity) > RESIDUAL * dot_and_size(entries, &state.values).1 {
                        state.violated.insert(count + row);
                    } else {
                        activity = activity.max(variable.lower).min(variable.upper);
                    }
                }
                state.values[count + row] = activity;
            }
        }
    }

    /// One step of iterative refinement on the tight rows. Returns whether it was needed.
    fn correct_values(&mut self) -> bool {
        let (count, state, work) = (self.column_count(), &mut self.state, &mut self.work);
        let mut worst = 0.0;
        for (row, slot) in state.factor.tight_rows() {
            let (activity, size) = dot_and_size(self.matrix.row(row), &state.values);
            let residual = state.values[count + row] - activity;
            if residual.abs() > RESIDUAL * (size + 1.0) {
                work.by_slot.set(slot, residual);
                worst = greater(worst, residual.abs());
            }
        }
        if worst > 0.0 {
            let drop = DROP * worst.min(1.0);
            state.factor.solve(&mut work.by_slot, drop, None, |column, change| state.values[column] += change);
        }
        worst > 0.0
    }

    /// Computes the duals and reduced costs of the true costs, refined until the basic columns' are harmless.
    pub(super) fn refresh_duals(&mut self) {
        let (count, state, work) = (self.column_count(), &mut self.state, &mut self.work);
        state.stale.duals = false;
        for (row, _) in state.factor.tight_rows() {
            state.variables[count + row].reduced_cost = 0.0;
        }
        work.entries.clear();
        for (column, slot) in state.factor.basic_columns().filter(|&(column, _)| self.costs[column] != 0.0) {
            work.entries.push(Entry::new(slot, self.costs[column] * self.matrix.units()[column]));
        }
        let noise = DROP * DROP * largest(&work.entries);
        let harmless = self.harmless_loss();
        for pass in 0..=2 * REFINEMENTS {
            self.correct_duals(noise, pass == 0);
            self.sum_reduced_costs();
            let (state, work) = (&self.state, &mut self.work);
            work.entries.clear();
            for (column, slot) in state.factor.basic_columns() {
                let (residual, size) = work.sums[column];
                if residual.abs() > 0.5 * reduced_cost_error(1, size)
                    && residual.abs() * state.variables[column].range() > harmless
                {
                    work.entries.push(Entry::new(slot, residual));
                }
            }
            if work.entries.is_empty() {
                break;
            }
        }
        let state = &mut self.state;
        for ((variable, &position), sum) in state.variables.iter_mut().zip(&state.positions).zip(&self.work.sums) {
            variable.reduced_cost = if position == Position::Basic { 0.0 } else { sum.0 };
        }
    }

    /// Adds to the duals the solution for the residuals in `work.entries`. Duals below `noise` become zero.
    fn correct_duals(&mut self, noise: f64, drop_wrong_noise: bool) {
        let (count, state, work) = (self.column_count(), &mut self.state, &mut self.work);
        let size = largest(&work.entries);
        work.entries.iter().for_each(|entry| work.by_slot.set(entry.index(), entry.value));
        state.factor.solve_transposed(&mut work.by_slot, DROP * size, &mut work.eta, |row, change| {
            let variable = &mut state.variables[count + row];
            variable.reduced_cost += change;
            let (rate, range) = variable.improvement(state.positions[count + row]);
            let wrong_noise = drop_wrong_noise && rate > 0.0 && rate < WRONG_NOISE * size && range > 0.0;
            if wrong_noise || variable.reduced_cost.abs() < noise + CANCELLED * change.abs() {
                variable.reduced_cost = 0.0;
            }
        });
    }

    fn sum_reduced_costs(&mut self) {
        let (count, sums) = (self.column_count(), &mut self.work.sums);
        sums.clear();
        sums.extend(self.costs.iter().zip(self.matrix.units()).map(|(cost, unit)| (cost * unit, (cost * unit).abs())));
        for (row, _) in self.state.factor.tight_rows() {
            let dual = self.state.variables[count + row].reduced_cost;
            if dual != 0.0 {
                for entry in self.matrix.row(row) {
                    let (term, sum) = (dual * entry.value, &mut sums[entry.index()]);
                    *sum = (sum.0 - term, sum.1 + term.abs());
                }
            }
        }
    }

    /// Right after [`Self::refresh_duals`]: the variable whose wrong reduced cost is largest among those that would
    /// spoil the certified bound, with the size of that reduced cost. One below the share `noise` of its terms is left.
    pub(super) fn worst_reduced_cost(&mut self, noise: f64) -> Option<(usize, f64)> {
        let (harmless, mut worst) = (self.harmless_loss(), None);
        let tight = self.state.factor.tight_rows().count();
        self.for_each_nonbasic(|simplex, index| {
            let (rate, range) = simplex.state.variables[index].improvement(simplex.state.positions[index]);
            let error =
                |size| greater(reduced_cost_error(simplex.matrix.column(index).len().min(tight), size), noise * size);
            if rate * range > harmless
                && simplex.work.sums.get(index).is_none_or(|sum| rate > error(sum.1))
                && rate > worst.map_or(0.0, |(_, most)| most)
            {
                worst = Some((index, rate));
            }
        });
        worst
    }

    fn harmless_loss(&self) -> f64 {
        let cost_size = self.cost_size.unwrap_or(1.0);
        HARMLESS_LOSS * greater(cost_size.min(1.0), self.current_objective().abs())
    }
}

/// A sum of products, and the sum of their magnitudes.
#[inline]
fn dot_and_size(entries: &[Entry], dense: &[f64]) -> (f64, f64) {
    entries.iter().fold((0.0, 0.0), |(sum, size), entry| {
        let term = entry.value * dense[entry.index()];
        (sum + term, size + term.abs())
    })
}
