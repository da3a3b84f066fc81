//! Everything that a solve changes, and so everything that a checkpoint saves.

use super::Position;
use super::factor::Factor;
use super::shortlist::Shortlist;
use super::sparse::{Entry, greater};
use crate::expr::Interval;

/// A variable is put on a bound beyond this only by a ratio test, since such values drown all others.
pub(super) const FAR: f64 = 1e9;

/// A column or a row's activity, in scaled terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Variable {
    pub lower: f64,
    pub upper: f64,
    /// By how much a bound may be violated.
    pub tolerance: f64,
    /// Of a slack, this is its row's dual. Costs are shifted and perturbed by editing it, until the next refresh.
    pub reduced_cost: f64,
    /// The squared norm of its row of the basis inverse while it is basic, and its Devex weight while it is not.
    pub weight: f64,
}

impl Variable {
    #[inline]
    pub fn violation(&self, value: f64) -> f64 {
        greater(self.lower - value, value - self.upper)
    }

    #[inline]
    pub fn is_violated_by(&self, value: f64) -> bool {
        self.violation(value) > self.tolerance
    }

    #[inline]
    pub fn range(&self) -> f64 {
        self.upper - self.lower
    }

    /// How fast the objective falls when it moves away from `position`, and how far it can move that way.
    #[inline]
    pub fn improvement(&self, position: Position) -> (f64, f64) {
        let rate = match position {
            Position::Basic => 0.0,
            Position::AtLower => -self.reduced_cost,
            Position::AtUpper => self.reduced_cost,
            Position::Free => self.reduced_cost.abs(),
        };
        (rate, self.range())
    }

    /// The bound that the reduced cost points at, unless it is far.
    pub fn favoured_position(&self) -> Option<Position> {
        if self.reduced_cost > 0.0 {
            (self.lower > -FAR).then_some(Position::AtLower)
        } else {
            (self.upper < FAR).then_some(Position::AtUpper)
        }
    }

    /// The nonbasic position nearest to `wish` that the bounds allow.
    pub fn allowed_position(&self, wish: Position) -> Position {
        match wish {
            Position::AtLower if self.lower.is_finite() => wish,
            Position::AtUpper if self.upper.is_finite() => wish,
            _ if self.lower <= -FAR && self.upper >= FAR => Position::Free,
            _ if self.lower.abs() <= self.upper.abs() => Position::AtLower,
            _ => Position::AtUpper,
        }
    }

    /// The nonbasic position nearest to `value`.
    pub fn position_near(&self, value: f64) -> Position {
        self.tamed_position(if value - self.lower <= self.upper - value {
            Position::AtLower
        } else {
            Position::AtUpper
        })
    }

    /// Like [`Self::allowed_position`], but a far bound is taken only when there is no other choice.
    pub fn tamed_position(&self, wish: Position) -> Position {
        self.allowed_position(if self.value_at(wish).abs() < FAR { wish } else { Position::Free })
    }

    #[inline]
    pub fn value_at(&self, position: Position) -> f64 {
        match position {
            Position::AtLower => self.lower,
            Position::AtUpper => self.upper,
            Position::Basic | Position::Free => 0.0,
        }
    }
}

/// What must be computed anew before the next pivot.
#[derive(Clone, Copy, Default)]
pub(super) struct Stale {
    pub factor: bool,
    pub values: bool,
    pub duals: bool,
}

impl Stale {
    pub const ALL: Self = Self { factor: true, values: true, duals: true };
}

/// All vectors run over the columns and then over the rows.
#[derive(Clone, Default)]
pub(super) struct State {
    /// As the caller gave them.
    pub bounds: Vec<Interval>,
    pub variables: Vec<Variable>,
    pub values: Vec<f64>,
    pub positions: Vec<Position>,
    pub factor: Factor,
    pub stale: Stale,
    /// Variables whose bounds changed since the last solve.
    pub touched: Shortlist,
    /// Holds every basic variable that violates a bound.
    pub violated: Shortlist,
    /// The last solve's values, unscaled.
    pub primal: Vec<f64>,
    /// The last solve's reduced costs and duals, unscaled.
    pub dual: Vec<f64>,
    pub objective: f64,
}

impl State {
    /// `clone_from` without allocation.
    pub fn copy_from(&mut self, other: &Self) {
        self.bounds.clone_from(&other.bounds);
        self.variables.clone_from(&other.variables);
        self.values.clone_from(&other.values);
        self.positions.clone_from(&other.positions);
        self.factor.copy_from(&other.factor);
        self.touched.copy_from(&other.touched);
        self.violated.copy_from(&other.violated);
        self.primal.clone_from(&other.primal);
        self.dual.clone_from(&other.dual);
        (self.stale, self.objective) = (other.stale, other.objective);
    }

    /// Adds a multiple of `changes` to the values of basic variables.
    pub fn shift(&mut self, multiple: f64, changes: &[Entry]) {
        let variables = &self.variables[..];
        let values = &mut self.values[..variables.len()];
        for change in changes {
            let index = change.index();
            values[index] += multiple * change.value;
            self.violated.insert_if(variables[index].is_violated_by(values[index]), index);
        }
    }

    /// Lists a basic variable if it violates a bound.
    #[inline]
    pub fn watch(&mut self, variable: usize) {
        if self.variables[variable].is_violated_by(self.values[variable]) {
            self.violated.insert(variable);
        }
    }

    /// The violated basic variable with the steepest edge.
    pub fn most_violated(&mut self) -> Option<usize> {
        let (mut best, mut best_merit) = (None, -1.0);
        self.violated.retain(|index| {
            let variable = &self.variables[index];
            let violation = variable.violation(self.values[index]);
            let violated = (violation > variable.tolerance) & (self.positions[index] == Position::Basic);
            if violated & (violation * violation > best_merit * variable.weight) {
                (best, best_merit) = (Some(index), violation * violation / variable.weight);
            }
            violated
        });
        best.or_else(|| self.violated.iter().next())
    }
}
