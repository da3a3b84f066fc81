//! The LP's point as the separators see it: columns and row activities alike, each with its nearest bounds.

use super::{Context, RowUse};
use crate::expr::Interval;
use crate::lp::{ColumnId, Simplex};

/// Values this close count as equal.
pub(super) const TOLERANCE: f64 = 1e-6;
/// No bound beyond this is substituted.
const FAR: f64 = 1e9;

/// `f64::floor` for magnitudes below 2^63, without the library call that it costs on plain x86-64.
#[inline]
pub(super) fn floor(value: f64) -> f64 {
    let truncated = value as i64 as f64;
    truncated - f64::from(truncated > value)
}

/// The distance to the nearest integer.
#[inline]
pub(super) fn fractionality(value: f64) -> f64 {
    (value - floor(value + 0.5)).abs()
}

#[inline]
pub(super) fn is_fractional(value: f64) -> bool {
    fractionality(value) > 10.0 * TOLERANCE
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Lower,
    Upper,
}

impl Side {
    /// The direction from this bound into the box.
    pub fn inward(self) -> f64 {
        if self == Self::Lower { 1.0 } else { -1.0 }
    }

    pub fn of(self, interval: Interval) -> f64 {
        if self == Self::Lower { interval.lo } else { interval.hi }
    }
}

/// The bound `constant + slope * binary` of a column.
#[derive(Clone, Copy)]
pub(super) struct VariableBound {
    pub binary: usize,
    pub constant: f64,
    pub slope: f64,
    /// How far inside it the point is; negative if it is violated.
    pub distance: f64,
}

/// A column, or a row's activity.
#[derive(Clone, Copy)]
pub(super) struct Quantity {
    pub value: f64,
    pub bounds: Interval,
    pub integer: bool,
    /// The magnitude by which an error in its coefficient is multiplied.
    pub reach: f64,
}

impl Quantity {
    pub fn is_binary(&self) -> bool {
        self.integer && self.bounds == Interval::UNIT
    }

    /// The distance to a bound; infinite if that is too far out to be used.
    #[inline]
    pub fn distance(&self, side: Side) -> f64 {
        let bound = side.of(self.bounds);
        if bound.abs() < FAR { (side.inward() * (self.value - bound)).max(0.0) } else { f64::INFINITY }
    }

    pub fn nearer_side(&self) -> Side {
        if self.distance(Side::Lower) <= self.distance(Side::Upper) { Side::Lower } else { Side::Upper }
    }

    pub fn slack(&self) -> f64 {
        self.distance(self.nearer_side())
    }
}

pub(super) struct View<'a> {
    pub context: &'a Context<'a>,
    pub columns: usize,
    /// The columns, then the rows.
    pub quantities: Vec<Quantity>,
    /// For each column and side, the variable bound that is tightest at the point.
    variable_bounds: Vec<[Option<VariableBound>; 2]>,
}

impl<'a> View<'a> {
    pub fn new(lp: &Simplex, context: &'a Context) -> Self {
        let columns = lp.column_count();
        let mut quantities = Vec::with_capacity(columns + lp.row_count());
        for ((&value, &bounds), &integer) in lp.values().iter().zip(context.bounds).zip(context.integer) {
            let ends = [bounds.lo, bounds.hi].map(|end| if end.is_finite() { end.abs() } else { 1.0 + value.abs() });
            let bounds = if integer { whole(bounds) } else { bounds };
            quantities.push(Quantity { value, bounds, integer, reach: ends[0].max(ends[1]) });
        }
        for (row, &value) in lp.activities().iter().enumerate() {
            let terms = || lp.row(row).iter().map(|&(column, factor)| (&quantities[column.index()], factor));
            let integer = terms().all(|(column, factor)| column.integer && floor(factor) == factor);
            let reach = terms().map(|(column, factor)| column.reach * factor.abs()).sum();
            let sides = lp.sides(row);
            quantities.push(Quantity { value, bounds: if integer { whole(sides) } else { sides }, integer, reach });
        }
        let mut view = Self { context, columns, quantities, variable_bounds: vec![[None; 2]; columns] };
        view.find_variable_bounds(lp);
        view
    }

    pub fn row(&self, row: usize) -> &Quantity {
        &self.quantities[self.columns + row]
    }

    pub fn model_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.context.rows.len()).filter(|&row| self.context.rows[row] == RowUse::Model)
    }

    #[inline]
    pub fn variable_bound(&self, index: usize, side: Side) -> Option<&VariableBound> {
        self.variable_bounds.get(index)?[side as usize].as_ref()
    }

    /// The distance to the nearer of the simple and the variable bound.
    #[inline]
    pub fn distance(&self, index: usize, side: Side) -> f64 {
        let simple = self.quantities[index].distance(side);
        self.variable_bound(index, side).map_or(simple, |bound| simple.min(bound.distance.max(0.0)))
    }

    fn find_variable_bounds(&mut self, lp: &Simplex) {
        let context = self.context;
        for row in 0..lp.row_count() {
            let &[first, second] = lp.row(row) else { continue };
            for ((binary, weight), (column, factor)) in [(first, second), (second, first)] {
                if self.quantities[binary.index()].is_binary() && factor != 0.0 {
                    let rests = [lp.sides(row), lp.sides(row) - Interval::point(weight)];
                    self.offer(binary, column, rests.map(|rest| rest / Interval::point(factor)));
                }
            }
        }
        for implication in context.implications {
            if self.quantities[implication.binary.index()].is_binary() {
                let mut cases = [Interval::ALL; 2];
                cases[usize::from(implication.value)] = implication.bounds;
                self.offer(implication.binary, implication.column, cases);
            }
        }
    }

    /// Takes note that `column` lies in `cases[0]` when `binary` is zero, and in `cases[1]` when it is one.
    fn offer(&mut self, binary: ColumnId, column: ColumnId, cases: [Interval; 2]) {
        let (binary, quantity) = (binary.index(), self.quantities[column.index()]);
        for side in [Side::Lower, Side::Upper] {
            let [off, on] = cases.map(|case| side.inward() * side.of(case));
            let simple = side.inward() * side.of(quantity.bounds);
            let [off, on] = [off, on].map(|end| side.inward() * end.max(simple));
            if off == on || off.abs() >= FAR || on.abs() >= FAR || binary == column.index() {
                continue;
            }
            let slope = side.of(Interval::point(on) - Interval::point(off));
            let distance = side.inward() * (quantity.value - off - slope * self.quantities[binary].value);
            // Among equally tight bounds, one on a fractional binary is the one that can give a cut.
            let rank = |binary: usize, distance| distance - TOLERANCE * fractionality(self.quantities[binary].value);
            let best = &mut self.variable_bounds[column.index()][side as usize];
            if best.is_none_or(|best| rank(binary, distance) < rank(best.binary, best.distance)) {
                *best = Some(VariableBound { binary, constant: off, slope, distance });
            }
        }
    }
}

/// The integers of an interval, with those that only rounding left outside.
fn whole(interval: Interval) -> Interval {
    Interval::new((interval.lo - TOLERANCE).ceil(), (interval.hi + TOLERANCE).floor())
}
