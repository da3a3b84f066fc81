//! Linear algebra with the whole basis: the kernel's factor, extended to the basic slacks through the matrix.

use super::ColumnId;
use super::certify::Certificate;
use super::factor::Member;
use super::markowitz::Elimination;
use super::ratio::RatioTest;
use super::shortlist::Shortlist;
use super::sparse::{Entry, Packed, Scatter, dot, greater};
use super::state::Stale;
use super::{Position, Simplex};

/// Smaller entries of a solve are noise.
pub(super) const DROP: f64 = 1e-14;
const LEAST_WEIGHT: f64 = 1e-6;
/// How often a pivot goes over its row and its column of the tableau.
const PASSES: usize = 8;
/// The pivot thresholds of the elimination: the usual one, and the one for a solve that has met trouble.
const PIVOT_THRESHOLDS: (f64, f64) = (0.1, 0.7);

/// Buffers, which carry nothing from one solve to the next.
#[derive(Clone, Default)]
pub(super) struct Workspace {
    pub by_slot: Scatter,
    by_row: Scatter,
    by_column: Scatter,
    /// Over the columns, and all zero between uses.
    dense: Vec<f64>,
    /// The leaving variable's row of the basis inverse, by row.
    pub inverse_row: Vec<Entry>,
    /// The leaving variable's row of the tableau, by nonbasic variable.
    pub pivot_row: Packed,
    /// The last solved column of the tableau, by basic variable.
    pub pivot_column: Packed,
    /// Holds the pivot column while another is solved.
    pub spare_column: Packed,
    /// Steps of nonbasic variables that the basic ones have not followed yet.
    pub moves: Vec<Entry>,
    pub eta: Vec<Entry>,
    spike: Vec<Entry>,
    pub entries: Vec<Entry>,
    /// For each column, its reduced cost and the size of the terms that were summed for it.
    pub sums: Vec<(f64, f64)>,
    pub attractive: Shortlist,
    pub ratio_test: RatioTest,
    pub certificate: Certificate,
    pub renumbered: Vec<Option<u32>>,
    elimination: Elimination,
    /// Numerical accidents in this solve.
    pub troubles: usize,
    pub visits: usize,
}

impl Workspace {
    pub fn new(columns: usize) -> Self {
        let mut work = Self { dense: vec![0.0; columns], ..Self::default() };
        work.by_column.resize(columns);
        work
    }

    /// After an accident, entries that are taken for noise as a rule may be what was missing.
    pub fn noise_level(&self) -> f64 {
        if self.troubles == 0 { DROP } else { DROP * DROP.sqrt() }
    }
}

impl Simplex {
    /// Fills `out` with the multipliers of the rows whose sum has the coefficient one on the column `basic` and zero
    /// on the other basic columns. It is empty if the column is not basic.
    pub fn basis_inverse_row(&mut self, basic: ColumnId, out: &mut Vec<(usize, f64)>) {
        out.clear();
        self.ensure_factored();
        if self.state.positions[basic.index()] == Position::Basic {
            self.compute_inverse_row(basic.index());
            let (columns, rows) = self.matrix.units().split_at(self.column_count());
            let unit = columns[basic.index()];
            out.extend(self.work.inverse_row.iter().map(|e| (e.index(), e.value * unit / rows[e.index()])));
        }
    }

    #[inline]
    pub(super) fn member(&self, variable: usize) -> Member {
        variable.checked_sub(self.column_count()).map_or(Member::Column(variable), Member::Slack)
    }

    pub(super) fn ensure_factored(&mut self) {
        if self.state.stale.factor {
            self.refactor();
        }
        self.work.by_row.resize(self.row_count());
        self.work.by_slot.resize(self.state.factor.slot_count());
    }

    /// Factors the basis. If it is singular, slacks replace the dependent columns, and values and duals become stale.
    pub(super) fn refactor(&mut self) {
        let (count, state) = (self.column_count(), &mut self.state);
        let threshold = if self.work.troubles == 0 { PIVOT_THRESHOLDS.0 } else { PIVOT_THRESHOLDS.1 };
        state.factor.build(&self.matrix, &state.positions, &mut self.work.elimination, threshold);
        self.work.by_slot.resize(state.factor.slot_count());
        self.work.visits += state.factor.building_cost();
        if !self.work.elimination.is_regular() {
            for (index, position) in state.positions.iter_mut().enumerate() {
                let basic = match index.checked_sub(count) {
                    None => state.factor.column_slot(index).is_some(),
                    Some(row) => state.factor.row_slot(row).is_none(),
                };
                if basic != (*position == Position::Basic) {
                    let variable = &mut state.variables[index];
                    *position = if basic { Position::Basic } else { variable.position_near(state.values[index]) };
                    variable.weight = 1.0;
                }
            }
            state.stale = Stale::ALL;
        }
        state.stale.factor = false;
    }

    /// Pivots the slacks of the rows that are about to go into the basis, each for a column that depends on it most.
    pub(super) fn release_rows(&mut self, keep: &[bool]) {
        let count = self.column_count();
        for slack in (0..keep.len()).filter(|&row| !keep[row]).map(|row| count + row) {
            if self.state.stale.factor || self.state.positions[slack] == Position::Basic {
                continue;
            }
            self.ensure_factored();
            self.compute_pivot_column(slack);
            let columns = self.work.pivot_column.iter().filter(|entry| entry.index() < count);
            if let Some(&pivot) = columns.max_by(|a, b| a.value.abs().total_cmp(&b.value.abs())) {
                let leaving = pivot.index();
                let position = self.state.variables[leaving].position_near(self.state.values[leaving]);
                self.compute_inverse_row(leaving);
                self.exchange(leaving, position, slack, pivot.value);
            }
        }
        self.state.stale = Stale::ALL;
    }

    /// Computes a basic variable's row of the basis inverse, and returns its squared norm.
    pub(super) fn compute_inverse_row(&mut self, basic: usize) -> f64 {
        let drop = self.work.noise_level();
        let member = self.member(basic);
        let (factor, work) = (&self.state.factor, &mut self.work);
        work.inverse_row.clear();
        let mut load = |column: usize, value: f64| {
            if let Some(slot) = factor.column_slot(column) {
                work.by_slot.set(slot, value);
            }
        };
        match member {
            Member::Column(column) => load(column, 1.0),
            Member::Slack(row) => {
                self.matrix.row(row).iter().for_each(|entry| load(entry.index(), entry.value));
                work.inverse_row.push(Entry::new(row, -1.0));
            }
        }
        let found = |row, value| work.inverse_row.push(Entry::new(row, value));
        factor.solve_transposed(&mut work.by_slot, drop, &mut work.eta, found);
        work.visits += factor.solving_cost(work.inverse_row.len());
        greater(LEAST_WEIGHT, work.inverse_row.iter().map(|entry| entry.value * entry.value).sum())
    }

    /// Multiplies the inverse row into the nonbasic variables that are not fixed.
    pub(super) fn compute_pivot_row(&mut self) {
        let drop = self.work.noise_level();
        let (count, state, work) = (self.column_count(), &self.state, &mut self.work);
        work.pivot_row.reset(count + work.inverse_row.len());
        work.visits += work.by_column.add_combination(&work.inverse_row, |row| self.matrix.row(row));
        let mut record = |index: usize, value: f64| {
            let movable = (state.positions[index] != Position::Basic) & (state.variables[index].range() > 0.0);
            work.pivot_row.push_if(movable & (value.abs() > drop), index, value);
        };
        work.inverse_row.iter().for_each(|entry| record(count + entry.index(), -entry.value));
        work.by_column.drain(record);
        work.visits += PASSES * work.pivot_row.len();
    }

    /// Computes a nonbasic variable's column of the tableau.
    pub(super) fn compute_pivot_column(&mut self, entering: usize) {
        self.load_column(entering, 1.0);
        self.solve_loaded(true);
    }

    /// Lets the basic variables follow the pending moves.
    pub(super) fn follow_moves(&mut self) {
        if self.work.moves.is_empty() {
            return;
        }
        while let Some(step) = self.work.moves.pop() {
            self.load_column(step.index(), step.value);
        }
        self.solve_loaded(false);
        self.step_basics(1.0);
    }

    /// Moves the basic variables as a step of the pivot column's owner demands.
    pub(super) fn step_basics(&mut self, step: f64) {
        self.state.shift(-step, &self.work.pivot_column);
    }

    /// Puts a nonbasic variable at `position`, leaving a move for [`Self::follow_moves`].
    pub(super) fn place(&mut self, index: usize, position: Position) {
        self.state.positions[index] = position;
        let value = self.state.variables[index].value_at(position);
        let step = value - std::mem::replace(&mut self.state.values[index], value);
        if step != 0.0 {
            self.work.moves.push(Entry::new(index, step));
        }
    }

    fn load_column(&mut self, variable: usize, multiple: f64) {
        let member = self.member(variable);
        let work = &mut self.work;
        let mut load = |row: usize, value: f64| match self.state.factor.row_slot(row) {
            Some(slot) => work.by_slot.add(slot, value),
            None => work.by_row.add(row, -value),
        };
        match member {
            Member::Column(column) => {
                self.matrix.column(column).iter().for_each(|e| load(e.index(), multiple * e.value))
            }
            Member::Slack(row) => load(row, -multiple),
        }
    }

    fn solve_loaded(&mut self, keep_spike: bool) {
        let drop = self.work.noise_level();
        let (count, work) = (self.column_count(), &mut self.work);
        work.pivot_column.reset(self.matrix.row_count());
        let found = |column, value| work.pivot_column.push_if(true, column, value);
        self.state.factor.solve(&mut work.by_slot, drop, keep_spike.then_some(&mut work.spike), found);
        work.visits += self.state.factor.solving_cost(work.pivot_column.len());
        work.visits += work.by_row.add_combination(&work.pivot_column, |column| self.matrix.column(column));
        let rows = &self.state.positions[count..];
        work.by_row.drain(|row, value| {
            work.pivot_column.push_if((rows[row] == Position::Basic) & (value.abs() > drop), count + row, value);
        });
        work.visits += PASSES * work.pivot_column.len();
    }

    /// Updates the dual steepest-edge weights for a pivot. `norm` is the squared norm of the inverse row.
    pub(super) fn update_edge_weights(&mut self, pivot: f64, norm: f64) {
        let (count, state, work) = (self.column_count(), &mut self.state, &mut self.work);
        for entry in &work.inverse_row {
            if let Some(slot) = state.factor.row_slot(entry.index()) {
                work.by_slot.set(slot, entry.value);
            }
        }
        work.entries.clear();
        state.factor.solve(&mut work.by_slot, DROP, None, |column, value| {
            work.dense[column] = value;
            work.entries.push(Entry::new(column, value));
        });
        work.visits += state.factor.solving_cost(work.entries.len());
        let inverse = pivot.recip();
        for entry in work.pivot_column.iter() {
            let (overlap, least) = match entry.index().checked_sub(count) {
                None => (work.dense[entry.index()], LEAST_WEIGHT),
                Some(row) => {
                    work.visits += self.matrix.row(row).len();
                    (dot(self.matrix.row(row), &work.dense), 1.0)
                }
            };
            let (ratio, weight) = (entry.value * inverse, &mut state.variables[entry.index()].weight);
            *weight = greater(least, *weight + ratio * (ratio * norm - 2.0 * overlap));
        }
        work.entries.iter().for_each(|entry| work.dense[entry.index()] = 0.0);
    }

    /// Updates the reduced costs along the pivot row so that the entering one becomes zero.
    pub(super) fn step_duals(&mut self, leaving: usize, entering: usize, pivot: f64) {
        let variables = &mut self.state.variables;
        let step = variables[entering].reduced_cost / pivot;
        if step != 0.0 {
            for entry in self.work.pivot_row.iter() {
                variables[entry.index()].reduced_cost -= step * entry.value;
            }
        }
        variables[entering].reduced_cost = 0.0;
        variables[leaving].reduced_cost = -step;
    }

    /// Changes the basis, after the solves for the inverse row of `leaving` and the pivot column of `entering`.
    pub(super) fn exchange(&mut self, leaving: usize, position: Position, entering: usize, pivot: f64) {
        let members = (self.member(leaving), self.member(entering));
        self.state.factor.update(members.0, members.1, pivot, &self.work.eta, &self.work.spike);
        self.work.by_slot.resize(self.state.factor.slot_count());
        self.state.positions[leaving] = position;
        self.state.positions[entering] = Position::Basic;
        self.state.variables[leaving].weight = 1.0;
        self.state.watch(entering);
    }
}

/// The entry of `variable` in a row or a column of the tableau.
pub(super) fn entry_of(entries: &[Entry], variable: usize) -> f64 {
    entries.iter().find(|entry| entry.index() == variable).map_or(0.0, |entry| entry.value)
}

/// By how much the pivot's two computations, along its row and along its column, differ relative to it.
pub(super) fn pivot_error(by_row: f64, by_column: f64) -> f64 {
    let error = ((by_row - by_column) / by_column).abs();
    if error.is_nan() { f64::INFINITY } else { error }
}
