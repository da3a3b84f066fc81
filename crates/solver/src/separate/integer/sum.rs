//! A sparse inequality `sum <= rhs` under construction, which keeps account of its rounding errors.

use super::Candidate;
use super::view::{Side, View};
use crate::ledger::Activity;
use crate::lifted::{self, Scope};
use crate::lp::{ColumnId, Simplex};
use crate::separate::Cut;

/// A coefficient within this multiple of its own rounding error is what is left of a cancellation.
const NOISE: f64 = 4096.0;
/// Coefficients below this share of the largest are moved to the right-hand side.
const SMALLEST_SHARE: f64 = 1e-6;
/// One that has no bound to be moved to may stay down to this share.
const SMALLEST_KEPT_SHARE: f64 = 1e-8;
const LEAST_EFFICACY: f64 = 2e-5;
/// A violation must stand out from the LP's tolerance, in a cut whose largest coefficient is one.
const LEAST_VIOLATION: f64 = 1e-5;

#[derive(Clone, Copy, Default)]
struct Coefficient {
    value: f64,
    /// The bound on its error, over the machine epsilon; zero while the coefficient is not in use.
    error: f64,
}

/// Indexed like [`View::quantities`].
pub(super) struct RowSum {
    coefficients: Vec<Coefficient>,
    support: Vec<usize>,
    rhs: Coefficient,
}

impl Coefficient {
    #[inline]
    fn add(&mut self, product: f64) {
        self.value += product;
        self.error += product.abs() + self.value.abs();
    }
}

impl RowSum {
    pub fn new(view: &View) -> Self {
        let coefficients = vec![Coefficient::default(); view.quantities.len()];
        Self { coefficients, support: Vec::new(), rhs: Coefficient::default() }
    }

    pub fn clear(&mut self) {
        for index in self.support.drain(..) {
            self.coefficients[index] = Coefficient::default();
        }
        self.rhs = Coefficient::default();
    }

    pub fn len(&self) -> usize {
        self.support.len()
    }

    #[inline]
    pub fn add(&mut self, index: usize, product: f64) {
        if product != 0.0 {
            if self.coefficients[index].error == 0.0 {
                self.support.push(index);
            }
            self.coefficients[index].add(product);
        }
    }

    #[inline]
    pub fn add_to_rhs(&mut self, product: f64) {
        self.rhs.add(product);
    }

    /// Adds a multiple of a row's terms.
    pub fn add_terms(&mut self, lp: &Simplex, row: usize, multiple: f64) {
        lp.row(row).iter().for_each(|&(column, factor)| self.add(column.index(), multiple * factor));
    }

    /// Adds a multiple of the equation `terms - activity = 0`.
    pub fn add_equation(&mut self, lp: &Simplex, row: usize, multiple: f64) {
        self.add_terms(lp, row, multiple);
        self.add(lp.column_count() + row, -multiple);
    }

    /// The terms that are more than noise.
    pub fn terms(&self) -> impl Iterator<Item = (usize, f64)> {
        self.support.iter().filter_map(|&index| {
            let Coefficient { value, error } = self.coefficients[index];
            (value.abs() > NOISE * f64::EPSILON * error).then_some((index, value))
        })
    }

    /// By how much the right-hand side must be relaxed for [`Self::terms`] to be valid in spite of all rounding.
    /// On a column without a bound, errors count at the size of its current value.
    pub fn margin(&self, view: &View) -> f64 {
        let of_terms = self.support.iter().map(|&index| {
            let Coefficient { value, error } = self.coefficients[index];
            let dropped = if value.abs() > NOISE * f64::EPSILON * error { 0.0 } else { value.abs() };
            (f64::EPSILON * error + dropped) * view.quantities[index].reach
        });
        of_terms.sum::<f64>() + f64::EPSILON * self.rhs.error
    }

    pub fn rhs(&self) -> f64 {
        self.rhs.value
    }

    /// The finished cut, if this inequality over columns is violated and numerically sound.
    pub fn to_cut(&self, view: &View, reason: &'static Activity) -> Option<Candidate> {
        let mut upper = self.rhs;
        upper.add(self.margin(view));
        if self.terms().map(|(index, factor)| factor * view.quantities[index].value).sum::<f64>() <= upper.value {
            return None;
        }
        let mut terms: Vec<_> = self.terms().map(|(index, factor)| (ColumnId::new(index), factor)).collect();
        tighten(&mut terms, &mut upper, view);
        let largest = terms.iter().fold(0.0, |most, term| term.1.abs().max(most));
        let mut sound = largest.is_normal();
        terms.retain(|&(column, factor)| {
            let quantity = &view.quantities[column.index()];
            if factor.abs() >= SMALLEST_SHARE * largest && !quantity.bounds.is_point() {
                return true;
            }
            let side = if factor > 0.0 { Side::Lower } else { Side::Upper };
            let movable = factor.abs() * quantity.distance(side) <= LEAST_VIOLATION * largest;
            if movable || factor.abs() < SMALLEST_KEPT_SHARE * largest {
                upper.add(-factor * side.of(quantity.bounds));
                sound &= upper.value.is_finite();
                return false;
            }
            true
        });
        let scale = f64::from_bits(largest.to_bits() & (0x7ff << 52)).recip();
        terms.iter_mut().for_each(|term| term.1 *= scale);
        let upper = (upper.value + f64::EPSILON * upper.error) * scale;
        let activity: f64 = terms.iter().map(|&(column, factor)| factor * view.quantities[column.index()].value).sum();
        let efficacy = (activity - upper) / terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
        let violated = activity - upper > LEAST_VIOLATION.max(1e-9 * upper.abs()) && efficacy > LEAST_EFFICACY;
        let is_wanted = sound && violated && !terms.is_empty();
        let cut = Cut { inequality: lifted::Inequality { terms, upper }, scope: Scope::Global, reason };
        is_wanted.then_some(Candidate { cut, efficacy })
    }
}

/// Lowers each integer column's coefficient to the most by which the inequality can be violated at all.
fn tighten(terms: &mut [(ColumnId, f64)], upper: &mut Coefficient, view: &View) {
    let peak = |column: ColumnId, factor: f64| {
        if factor > 0.0 { Side::Upper } else { Side::Lower }.of(view.quantities[column.index()].bounds)
    };
    let mut excess = Coefficient { value: -upper.value, error: upper.error };
    terms.iter().for_each(|&(column, factor)| excess.add(factor * peak(column, factor)));
    let most = excess.value + 2.0 * f64::EPSILON * excess.error;
    for (column, factor) in terms {
        if most > TOO_SMALL_EXCESS && factor.abs() > 1.001 * most && view.quantities[column.index()].integer {
            let (bound, new) = (peak(*column, *factor), most.copysign(*factor));
            upper.add(new * bound);
            upper.add(-*factor * bound);
            *factor = new;
        }
    }
}

/// An inequality that can be violated by no more than this is not scaled up by tightening.
const TOO_SMALL_EXCESS: f64 = 1e-4;
