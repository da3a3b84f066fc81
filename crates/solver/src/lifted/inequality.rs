//! Linear inequalities whose coefficients are known only to within intervals, made safe for an LP.

use crate::expr::Interval;
use crate::expr::round::add_up;
use crate::lp::ColumnId;

/// A coefficient this much smaller than the largest is moved into the side, where the box allows.
const NEGLIGIBLE: f64 = 1e-10;
/// An LP cannot tell a row with numbers past this from noise.
const HUGE: f64 = 1e14;

/// Where an inequality holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// In the root's box.
    Global,
    /// Only in the box of the node that made it.
    Local,
}

/// `terms <= upper`.
#[derive(Clone, Debug, Default)]
pub struct Inequality {
    pub terms: Vec<(ColumnId, f64)>,
    pub upper: f64,
}

impl Inequality {
    /// By how much `point` breaks it.
    pub fn excess(&self, point: &[f64]) -> f64 {
        self.terms.iter().fold(-self.upper, |sum, &(column, weight)| sum + weight * point[column.index()])
    }

    pub fn sides(&self) -> Interval {
        Interval::at_most(self.upper)
    }
}

/// Collects `terms + constant <= 0`, which holds for some numbers within the given intervals.
#[derive(Clone, Debug)]
pub struct Draft {
    terms: Vec<(ColumnId, Interval)>,
    constant: Interval,
}

impl Default for Draft {
    fn default() -> Self {
        Self { terms: Vec::new(), constant: Interval::ZERO }
    }
}

impl Draft {
    pub fn add(&mut self, column: ColumnId, weight: f64) -> &mut Self {
        self.add_enclosed(column, Interval::point(weight))
    }

    pub fn add_enclosed(&mut self, column: ColumnId, weight: Interval) -> &mut Self {
        self.terms.push((column, weight));
        self
    }

    pub fn shift(&mut self, constant: Interval) -> &mut Self {
        self.constant = self.constant + constant;
        self
    }

    /// Writes an inequality that holds within `bounds`, if there is a usable one, and starts afresh.
    pub fn finish(&mut self, bounds: impl Fn(ColumnId) -> Interval, out: &mut Inequality) -> bool {
        self.terms.sort_unstable_by_key(|&(column, _)| column);
        self.terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 = kept.1 + next.1;
            }
            same
        });
        let largest = self.terms.iter().fold(0.0_f64, |size, term| size.max(term.1.magnitude()));
        out.terms.clear();
        out.upper = -std::mem::replace(&mut self.constant, Interval::ZERO).lo;
        for (column, enclosure) in self.terms.drain(..) {
            let (weight, least) = settle(enclosure, bounds(column), largest);
            out.upper = add_up(out.upper, -least);
            if weight != 0.0 {
                out.terms.push((column, weight));
            }
        }
        largest < HUGE && out.upper.abs() < HUGE * largest.max(1.0)
    }
}

/// A number to stand for an enclosed coefficient, and the least that the difference contributes over `range`.
fn settle(enclosure: Interval, range: Interval, largest: f64) -> (f64, f64) {
    if enclosure.magnitude() <= NEGLIGIBLE * largest {
        let whole = enclosure * range;
        if whole.width() <= 1e-9 * largest.min(1.0) {
            return (0.0, whole.lo);
        }
    }
    if enclosure.is_point() || range == Interval::ALL {
        // On a column with no bound at all, an error at the level of rounding counts as zero.
        return (enclosure.middle(), 0.0);
    }
    let weight = if range.lo.abs() <= range.hi.abs() { enclosure.lo } else { enclosure.hi };
    (weight, ((enclosure - weight) * range).lo)
}
