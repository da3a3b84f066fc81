//! An inequality over nonnegative distances from bounds, which is the form that rounding and covers work on.

use super::sum::RowSum;
use super::view::{Side, TOLERANCE, View, is_fractional};
use crate::lp::Simplex;

/// The distance of a quantity from one of its bounds, with its coefficient.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub weight: f64,
    pub value: f64,
    /// The largest value it can take.
    pub range: f64,
    index: usize,
    side: Side,
    from_variable_bound: bool,
}

impl Item {
    /// Measures from the other bound instead, and returns what that adds to the right-hand side.
    pub fn complement(&mut self) -> f64 {
        let change = -self.weight * self.range;
        self.side = if self.side == Side::Lower { Side::Upper } else { Side::Lower };
        (self.weight, self.value) = (-self.weight, self.range - self.value);
        change
    }
}

/// `integers + continuous <= capacity`, in which every continuous weight is negative.
#[derive(Clone, Default)]
pub(super) struct Knapsack {
    pub integers: Vec<Item>,
    pub continuous: Vec<Item>,
    pub capacity: f64,
}

impl Knapsack {
    /// Becomes a relaxation of `sign * terms <= margin`. Returns false if a bound is missing or no integer is
    /// fractional. `scratch` collects the integer part.
    pub fn load(&mut self, view: &View, terms: &[(usize, f64)], sign: f64, margin: f64, scratch: &mut RowSum) -> bool {
        scratch.clear();
        scratch.add_to_rhs(margin);
        self.integers.clear();
        self.continuous.clear();
        for &(index, factor) in terms {
            let (quantity, factor) = (&view.quantities[index], sign * factor);
            if quantity.bounds.is_point() {
                scratch.add_to_rhs(-factor * quantity.bounds.lo);
            } else if quantity.integer && !is_switched(view, index) {
                scratch.add(index, factor);
            } else if !self.substitute(view, index, factor, scratch) {
                return false;
            }
        }
        if !scratch.terms().any(|(index, _)| is_fractional(view.quantities[index].value)) {
            return false;
        }
        let (mut shift, mut size) = (0.0, 0.0);
        for (index, factor) in scratch.terms() {
            let quantity = &view.quantities[index];
            let side = quantity.nearer_side();
            let (weight, value) = (side.inward() * factor, quantity.distance(side));
            if value.is_infinite() {
                return false;
            }
            shift += factor * side.of(quantity.bounds);
            size += (factor * side.of(quantity.bounds)).abs() + shift.abs();
            let range = quantity.bounds.hi - quantity.bounds.lo;
            self.integers.push(Item { weight, value, range, index, side, from_variable_bound: false });
        }
        self.capacity = scratch.rhs() - shift + (scratch.margin(view) + 2.0 * f64::EPSILON * size);
        true
    }

    /// Replaces a continuous quantity by its distance from its nearest bound, simple or variable.
    fn substitute(&mut self, view: &View, index: usize, factor: f64, integer_part: &mut RowSum) -> bool {
        let (below, above) = (view.distance(index, Side::Lower), view.distance(index, Side::Upper));
        // In a tie, take the side that makes the weight positive, so that the term drops out.
        let lower = if (below - above).abs() <= TOLERANCE { factor > 0.0 } else { below < above };
        let (side, value) = if lower { (Side::Lower, below) } else { (Side::Upper, above) };
        if value.is_infinite() {
            return false;
        }
        let (quantity, weight) = (&view.quantities[index], side.inward() * factor);
        let variable_bound = view.variable_bound(index, side).filter(|bound| {
            bound.distance <= value + TOLERANCE && (weight > 0.0 || quantity.distance(side) > value + TOLERANCE)
        });
        if let Some(bound) = variable_bound {
            integer_part.add(bound.binary, factor * bound.slope);
        }
        integer_part.add_to_rhs(-factor * variable_bound.map_or(side.of(quantity.bounds), |bound| bound.constant));
        if weight < 0.0 {
            let from_variable_bound = variable_bound.is_some();
            self.continuous.push(Item { weight, value, range: f64::INFINITY, index, side, from_variable_bound });
        }
        true
    }

    /// Writes it in terms of the columns again.
    pub fn unload(&self, lp: &Simplex, view: &View, out: &mut RowSum) {
        out.clear();
        out.add_to_rhs(self.capacity);
        for item in self.integers.iter().chain(&self.continuous).filter(|item| item.weight != 0.0) {
            let factor = item.side.inward() * item.weight;
            match item.index.checked_sub(view.columns) {
                None => out.add(item.index, factor),
                Some(row) => out.add_terms(lp, row, factor),
            }
            match view.variable_bound(item.index, item.side).filter(|_| item.from_variable_bound) {
                Some(bound) => {
                    out.add(bound.binary, -factor * bound.slope);
                    out.add_to_rhs(factor * bound.constant);
                }
                None => out.add_to_rhs(factor * item.side.of(view.quantities[item.index].bounds)),
            }
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.integers.clone_from(&other.integers);
        self.continuous.clone_from(&other.continuous);
        self.capacity = other.capacity;
    }

    /// A bound on the rounding error of a few operations on each integer term.
    pub fn rounding(&self) -> f64 {
        let reach = |item: &Item| if item.range.is_finite() { item.range } else { 1.0 + item.value };
        let size: f64 = self.integers.iter().map(|item| item.weight.abs() * reach(item)).sum();
        8.0 * f64::EPSILON * (size + self.capacity.abs())
    }

    /// The continuous part's value, and its squared norm.
    pub fn continuous_part(&self) -> (f64, f64) {
        let add = |(sum, norm), item: &Item| (sum + item.weight * item.value, norm + item.weight * item.weight);
        self.continuous.iter().fold((0.0, 0.0), add)
    }
}

/// Whether a general integer sits on a variable bound, away from its simple ones, and so is better taken as a flow.
fn is_switched(view: &View, index: usize) -> bool {
    let quantity = &view.quantities[index];
    !quantity.is_binary()
        && !is_fractional(quantity.value)
        && quantity.slack() > TOLERANCE
        && view.distance(index, Side::Lower).min(view.distance(index, Side::Upper)) <= TOLERANCE
}
