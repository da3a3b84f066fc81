//! Monotone range reduction.
//!
//! A monomial is monotone in each variable, so its extremes lie at corners of the box. With the other terms of a row
//! and the other factors of a term at their most favourable corners, what is left is a root in one variable.

use super::form::{Form, Monomial};
use crate::expr::{Curve, Interval, Unary, VarId};
use crate::lifted::Empty;

const MOST_ROUNDS: usize = 10;
/// Another round follows if a range lost this share of its width.
const PROGRESS: f64 = 0.05;
/// Exponents and coefficients were rounded when the signomials were multiplied out, by far less than this share.
pub const EXPANSION_ERROR: f64 = 1e-12;
/// An integer's bound may miss a whole number by this much.
const WHOLE: f64 = 1e-6;

fn widened(range: Interval) -> Interval {
    range * Interval::new(1.0 - EXPANSION_ERROR, 1.0 + EXPANSION_ERROR)
}

impl Monomial {
    pub fn range(&self, bounds: &[Interval]) -> Interval {
        let factors = self.powers.iter().map(|&(base, exponent)| Unary::Power(exponent).image(bounds[base.index()]));
        widened(factors.fold(Interval::ONE, |product, factor| product * factor))
    }
}

struct Reduction<'a> {
    form: &'a Form,
    /// Of every column.
    ranges: Vec<Interval>,
    progress: bool,
}

impl Form {
    /// The ranges of all columns, for the points of the box that satisfy the rows and cost at most `cutoff`.
    pub fn reduce_ranges(&self, bounds: &[Interval], cutoff: f64) -> Result<Vec<Interval>, Empty> {
        if bounds.iter().any(|range| range.is_empty()) {
            return Err(Empty);
        }
        let ranges = bounds.iter().copied().chain(self.monomials.iter().map(|monomial| monomial.range(bounds)));
        let mut reduction = Reduction { form: self, ranges: ranges.collect(), progress: true };
        let mut costs: Vec<_> =
            VarId::range(self.program.columns.len()).zip(self.program.columns.iter().map(|x| x.cost)).collect();
        costs.retain(|&(_, cost)| cost != 0.0);
        for _ in 0..MOST_ROUNDS {
            if !std::mem::take(&mut reduction.progress) {
                break;
            }
            reduction.row(&costs, Interval::at_most(cutoff) - self.program.offset)?;
            self.program.rows.iter().try_for_each(|row| reduction.row(&row.terms, row.sides))?;
            self.monomials
                .iter()
                .zip(self.variables..)
                .try_for_each(|(monomial, at)| reduction.monomial(monomial, at))?;
        }
        Ok(reduction.ranges)
    }
}

impl Reduction<'_> {
    fn row(&mut self, terms: &[(VarId, f64)], sides: Interval) -> Result<(), Empty> {
        let parts: Vec<_> =
            terms.iter().map(|&(column, weight)| widened(self.ranges[column.index()] * weight)).collect();
        if parts.iter().fold(Interval::ZERO, |sum, &part| sum + part).intersect(sides).is_empty() {
            return Err(Empty);
        }
        let others = Interval::all_but_each(&parts, Interval::ZERO, |a, b| a + b);
        terms
            .iter()
            .zip(others)
            .try_for_each(|(&(column, weight), others)| self.narrow(column.index(), (sides - others) / weight))
    }

    fn monomial(&mut self, monomial: &Monomial, column: usize) -> Result<(), Empty> {
        let range = monomial.range(&self.ranges);
        if self.ranges[column].encloses(range) {
            self.ranges[column] = range;
            return Ok(());
        }
        self.narrow(column, range)?;
        let image = |&(base, exponent): &(VarId, f64)| Unary::Power(exponent).image(self.ranges[base.index()]);
        let factors: Vec<_> = monomial.powers.iter().map(image).collect();
        let others = Interval::all_but_each(&factors, Interval::ONE, |a, b| a * b);
        for (&(base, exponent), others) in monomial.powers.iter().zip(others) {
            let factor = Interval::NONNEGATIVE.solve_product(others, widened(self.ranges[column]));
            self.narrow(base.index(), Unary::Power(exponent).preimage(factor, Interval::NONNEGATIVE))?;
        }
        Ok(())
    }

    fn narrow(&mut self, column: usize, limit: Interval) -> Result<(), Empty> {
        let old = self.ranges[column];
        let mut new = old.intersect(widened(limit));
        if self.form.program.columns[column].integer {
            new = Interval::new((new.lo - WHOLE).ceil(), (new.hi + WHOLE).floor());
        }
        self.progress |= new.width() < (1.0 - PROGRESS) * old.width();
        self.ranges[column] = new;
        if new.is_empty() { Err(Empty) } else { Ok(()) }
    }
}
