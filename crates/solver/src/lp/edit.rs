//! Changes to the program and to its basis. Each keeps as much of the factor and the solution valid as it can.

use super::ColumnId;
use super::basis::Workspace;
use super::matrix::{Matrix, retain_renumbered};
use super::sparse::{dot, greater, lesser};
use super::state::{Stale, State, Variable};
use super::{Position, Simplex};
use crate::expr::Interval;

const DEFAULT_TOLERANCE: f64 = 1e-7;
/// No scaled tolerance is tighter than this, whatever it means in the caller's terms.
const TIGHTEST_TOLERANCE: f64 = 1e-12;

#[derive(Clone, Default)]
pub(super) struct Checkpoint {
    state: State,
    /// Whether the matrix, its scales and the tolerance are still those that `state` was made for.
    fits: bool,
}

impl Simplex {
    /// A program without rows.
    pub fn new(costs: &[f64], bounds: &[Interval]) -> Self {
        assert_eq!(costs.len(), bounds.len(), "every column has a cost and bounds");
        let mut simplex = Self {
            matrix: Matrix::new(costs.len()),
            costs: costs.to_vec(),
            cost_size: None,
            tolerance: DEFAULT_TOLERANCE,
            state: State { stale: Stale::ALL, ..State::default() },
            checkpoint: Checkpoint::default(),
            work: Workspace::new(costs.len()),
            ray: Vec::new(),
            proved_infeasible: false,
            iterations: 0,
        };
        bounds.iter().for_each(|&bounds| simplex.push_variable(bounds, Position::Free));
        simplex
    }

    /// Appends a row with a basic slack. The columns of `terms` are distinct. A row with a coefficient that is not
    /// finite says nothing, and is stored without terms or sides.
    pub fn add_row(&mut self, terms: &[(ColumnId, f64)], sides: Interval) {
        let (terms, sides) = usable(terms, sides);
        self.matrix.push_row(terms);
        self.state.factor.push_row();
        self.push_variable(sides, Position::Basic);
        self.adopt_slack_row(self.row_count() - 1);
        self.checkpoint.fits = false;
    }

    /// Replaces a row in place. It keeps its position.
    pub fn replace_row(&mut self, row: usize, terms: &[(ColumnId, f64)], sides: Interval) {
        let (terms, sides) = usable(terms, sides);
        if terms == self.row(row) {
            return self.set_sides(row, sides);
        }
        let slack = self.column_count() + row;
        self.matrix.replace_row(row, terms);
        self.state.bounds[slack] = sides;
        self.load_bounds(slack);
        self.state.touched.insert(slack);
        if self.state.positions[slack] == Position::Basic {
            self.adopt_slack_row(row);
        } else {
            self.state.stale = Stale::ALL;
        }
        self.checkpoint.fits = false;
    }

    /// Removes the rows whose `keep` is false. The others keep their order.
    pub fn retain_rows(&mut self, keep: &[bool]) {
        assert_eq!(keep.len(), self.row_count(), "every row is kept or not");
        if !keep.contains(&false) {
            return;
        }
        if keep.iter().zip(self.row_positions()).any(|(&kept, &position)| !kept && position != Position::Basic) {
            self.release_rows(keep);
        }
        let offset = self.column_count();
        let (state, renumbered) = (&mut self.state, &mut self.work.renumbered);
        let mut numbers = 0..;
        renumbered.clear();
        renumbered.extend(keep.iter().map(|&kept| if kept { numbers.next() } else { None }));
        self.matrix.retain_rows(renumbered);
        state.factor.retain_rows(renumbered);
        state.touched.retain_rows(offset, renumbered);
        state.violated.retain_rows(offset, renumbered);
        retain_renumbered(&mut state.bounds, offset, renumbered);
        retain_renumbered(&mut state.variables, offset, renumbered);
        retain_renumbered(&mut state.values, offset, renumbered);
        retain_renumbered(&mut state.positions, offset, renumbered);
        retain_renumbered(&mut state.primal, offset, renumbered);
        retain_renumbered(&mut state.dual, offset, renumbered);
        self.checkpoint.fits = false;
    }

    pub fn set_bounds(&mut self, column: ColumnId, bounds: Interval) {
        self.set_interval(column.index(), bounds);
    }

    pub fn set_sides(&mut self, row: usize, sides: Interval) {
        self.set_interval(self.column_count() + row, sides);
    }

    pub fn set_cost(&mut self, column: ColumnId, cost: f64) {
        if std::mem::replace(&mut self.costs[column.index()], cost) != cost {
            self.cost_size = None;
            self.state.stale.duals = true;
            self.checkpoint.state.stale.duals = true;
        }
    }

    /// Sets by how much a solution may violate a bound or a side. The default is 1e-7.
    pub fn set_tolerance(&mut self, primal_feasibility: f64) {
        if std::mem::replace(&mut self.tolerance, primal_feasibility) != primal_feasibility {
            self.reload_all_bounds();
            self.checkpoint.fits = false;
        }
    }

    /// Installs a basis, which is repaired if it is singular or of the wrong size. Rows beyond `rows` are basic.
    pub fn set_basis(&mut self, columns: &[Position], rows: &[Position]) {
        let count = self.column_count();
        for index in 0..self.state.positions.len() {
            let wish = match index.checked_sub(count) {
                None => columns.get(index).copied().unwrap_or(Position::Free),
                Some(row) => rows.get(row).copied().unwrap_or(Position::Basic),
            };
            let old = std::mem::replace(&mut self.state.positions[index], wish);
            if old != wish {
                self.state.touched.insert(index);
                if old == Position::Basic || wish == Position::Basic {
                    self.state.variables[index].weight = 1.0;
                    self.state.stale = Stale::ALL;
                }
            }
        }
    }

    /// Saves the bounds, the basis with its factor and weights, and the solution.
    pub fn checkpoint(&mut self) {
        self.ensure_scaled();
        self.checkpoint.state.copy_from(&self.state);
        self.checkpoint.fits = true;
    }

    /// Returns to the last checkpoint, as often as wanted. If rows changed since, only the columns' bounds and the
    /// basis come back.
    pub fn rollback(&mut self) {
        if self.checkpoint.fits {
            return self.state.copy_from(&self.checkpoint.state);
        }
        let saved = std::mem::take(&mut self.checkpoint.state);
        if let Some((columns, rows)) = saved.positions.split_at_checked(self.column_count()) {
            (0..columns.len()).for_each(|column| self.set_interval(column, saved.bounds[column]));
            self.set_basis(columns, rows);
        }
        self.checkpoint.state = saved;
    }

    pub(super) fn ensure_scaled(&mut self) {
        if self.matrix.has_outgrown_scaling() {
            self.matrix.rescale();
            self.reload_all_bounds();
            self.cost_size = None;
            self.state.stale = Stale::ALL;
            self.checkpoint.fits = false;
        }
    }

    /// Derives a variable's working bounds and tolerance from the caller's.
    pub(super) fn load_bounds(&mut self, index: usize) {
        let (bounds, scale) = (self.state.bounds[index], self.matrix.units()[index].recip());
        let variable = &mut self.state.variables[index];
        variable.lower = greater(f64::NEG_INFINITY, bounds.lo * scale);
        variable.upper = lesser(f64::INFINITY, bounds.hi * scale);
        let size = lesser(variable.lower.abs(), variable.upper.abs());
        let rounding = if size.is_finite() { 4.0 * f64::EPSILON * size } else { 0.0 };
        variable.tolerance = greater(self.tolerance * lesser(scale, 1.0), greater(rounding, TIGHTEST_TOLERANCE));
    }

    pub(super) fn reload_all_bounds(&mut self) {
        (0..self.state.bounds.len()).for_each(|index| self.load_bounds(index));
        self.state.stale.values = true;
    }

    fn set_interval(&mut self, index: usize, new: Interval) {
        let old = std::mem::replace(&mut self.state.bounds[index], new);
        if old.lo != new.lo || old.hi != new.hi {
            self.load_bounds(index);
            self.state.touched.insert(index);
        }
    }

    fn push_variable(&mut self, bounds: Interval, position: Position) {
        let state = &mut self.state;
        let index = state.bounds.len();
        state.bounds.push(bounds);
        state.variables.push(Variable { weight: 1.0, ..Variable::default() });
        state.values.push(0.0);
        state.positions.push(position);
        state.primal.push(0.0);
        state.dual.push(0.0);
        state.touched.reserve(index + 1);
        state.violated.reserve(index + 1);
        state.touched.insert(index);
        self.load_bounds(index);
    }

    /// Gives the basic slack of a new row its value, and a guess at its weight.
    fn adopt_slack_row(&mut self, row: usize) {
        let (slack, entries, state) = (self.column_count() + row, self.matrix.row(row), &mut self.state);
        state.values[slack] = dot(entries, &state.values);
        state.primal[slack] = state.values[slack] * self.matrix.units()[slack];
        let basic = entries.iter().filter(|entry| state.positions[entry.index()] == Position::Basic);
        state.variables[slack].weight = basic.fold(1.0, |sum, entry| sum + entry.value * entry.value);
    }
}

fn usable(terms: &[(ColumnId, f64)], sides: Interval) -> (&[(ColumnId, f64)], Interval) {
    if terms.iter().all(|term| term.1.is_finite()) {
        (terms, sides)
    } else {
        (&[], Interval::new(f64::NEG_INFINITY, f64::INFINITY))
    }
}
