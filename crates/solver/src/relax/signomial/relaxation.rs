//! The convex relaxation of a signomial problem on one box, as cones and as tangents.

use super::form::Form;
use super::ranges::EXPANSION_ERROR;
use super::strategy::{Estimator, Secant};
use crate::backend::{Affine, LinearRow, Program};
use crate::expr::{Interval, Side, VarId};
use crate::relax::conic::Builder;

/// What an estimator gives way for its rounding, relative to its size.
const MARGIN: f64 = 10.0 * EXPANSION_ERROR;
/// A tangent at zero may be upright, so it is taken this share of the width away.
const OFF_ZERO: f64 = 1e-4;

/// All columns are measured in units of their size on the box, and the cost in units of its largest term.
pub struct Relaxation {
    /// The rows that the box does not settle, with the monomials held only by their ranges.
    pub linear: Program,
    /// For monomials' columns, on each side from which a row or the cost presses on them.
    pub estimators: Vec<(VarId, Estimator)>,
    pub units: Vec<f64>,
    pub cost_unit: f64,
}

impl Relaxation {
    pub fn new(form: &Form, ranges: &[Interval]) -> Self {
        let mut units = vec![1.0; form.variables];
        form.bases.iter().for_each(|base| units[base.index()] = unit(ranges[base.index()]));
        for monomial in &form.monomials {
            units.push(monomial.powers.iter().map(|&(base, exponent)| units[base.index()].powf(exponent)).product());
        }
        let costs = form.program.columns.iter().zip(&units).map(|(column, unit)| (column.cost * unit).abs());
        let cost_unit = Some(costs.fold(0.0, f64::max)).filter(|size| size.is_normal()).unwrap_or(1.0);
        let mut linear = Program { offset: form.program.offset / cost_unit, ..Program::default() };
        for ((column, &range), &unit) in form.program.columns.iter().zip(ranges).zip(&units) {
            let scaled = linear.add_column(range / unit);
            linear.add_cost(&scaled.into(), column.cost * unit / cost_unit);
        }
        for LinearRow { terms, sides } in &form.program.rows {
            let range =
                terms.iter().fold(Interval::ZERO, |sum, &(column, weight)| sum + ranges[column.index()] * weight);
            if !sides.encloses(range) {
                let mut terms: Vec<_> =
                    terms.iter().map(|&(column, weight)| (column, weight * units[column.index()])).collect();
                let size = terms.iter().fold(f64::MIN_POSITIVE, |most, term| term.1.abs().max(most));
                terms.iter_mut().for_each(|(_, weight)| *weight /= size);
                linear.rows.push(LinearRow { terms, sides: *sides / size + Interval::within(EXPANSION_ERROR) });
            }
        }
        let bounds = linear.bounds();
        let pressed = pressures(&linear);
        let sides = form.monomials.iter().zip(form.variables..).flat_map(|(monomial, column)| {
            let (bounds, pressed) = (&bounds, pressed[column]);
            let sides =
                [Side::Under, Side::Over].into_iter().filter(move |&side| pressed[usize::from(side == Side::Over)]);
            sides.filter_map(move |side| Some((VarId::new(column), Estimator::new(&monomial.powers, bounds, side)?)))
        });
        let estimators = sides.collect();
        Self { linear, estimators, units, cost_unit }
    }

    /// The cone programme of the rows that `keep` selects.
    pub fn cones(&self, keep: impl Fn(usize) -> bool) -> Builder {
        let rows = self.linear.rows.iter().enumerate().filter(|&(index, _)| keep(index));
        let program = Program { rows: rows.map(|(_, row)| row.clone()).collect(), ..self.linear.clone() };
        let pressed = pressures(&program);
        let mut builder = Builder::new(program, 0);
        for (column, estimator) in &self.estimators {
            if pressed[column.index()][usize::from(estimator.side == Side::Over)] {
                let secant = |factor: &Secant| {
                    (Affine { constant: factor.constant, terms: vec![(factor.base, factor.slope)] }, factor.exponent)
                };
                let value = match &estimator.factors.iter().map(secant).collect::<Vec<_>>()[..] {
                    [] => continue,
                    [(base, 1.0)] => base.clone(),
                    factors => builder.monomial(factors),
                };
                let margin = MARGIN * self.linear.columns[column.index()].bounds.hi;
                builder
                    .program
                    .add_row(Affine::from(*column).plus(&value, -estimator.multiple), room(estimator.side, margin));
            }
        }
        builder
    }

    /// The tangent of an estimator near `point`, as a row.
    pub fn tangent(&self, (column, estimator): &(VarId, Estimator), point: &[f64]) -> Option<LinearRow> {
        let mut value = estimator.multiple;
        let mut rates = Vec::with_capacity(estimator.factors.len());
        for factor in &estimator.factors {
            let range = self.linear.columns[factor.base.index()].bounds;
            let x = range.clamp(point[factor.base.index()]).max(OFF_ZERO * range.width().min(1.0) - range.lo);
            let secant = factor.constant + factor.slope * x;
            value *= secant.powf(factor.exponent);
            rates.push((factor.base, factor.exponent * factor.slope / secant, x, range.hi));
        }
        let constant = value * (1.0 - rates.iter().map(|&(_, rate, x, _)| rate * x).sum::<f64>());
        let size = value * (1.0 + rates.iter().map(|&(_, rate, _, most)| rate.abs() * most).sum::<f64>());
        let terms = rates.iter().map(|&(base, rate, ..)| (base, -value * rate)).chain([(*column, 1.0)]).collect();
        size.is_finite().then(|| LinearRow { terms, sides: room(estimator.side, MARGIN * size) + constant })
    }
}

/// Where a monomial less its estimator lies.
fn room(side: Side, margin: f64) -> Interval {
    if side == Side::Under { Interval::at_least(-margin) } else { Interval::at_most(margin) }
}

/// The geometric middle of a range, unless that starts at zero.
fn unit(range: Interval) -> f64 {
    [range.lo.sqrt() * range.hi.sqrt(), range.middle()].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
}

/// For each column, whether the cost or a row gains from a value that is too low, and from one that is too high.
fn pressures(program: &Program) -> Vec<[bool; 2]> {
    let mut pressed: Vec<_> = program.columns.iter().map(|column| [column.cost > 0.0, column.cost < 0.0]).collect();
    for row in &program.rows {
        for &(column, weight) in &row.terms {
            let sides = if weight > 0.0 { row.sides } else { -row.sides };
            pressed[column.index()][0] |= sides.hi.is_finite();
            pressed[column.index()][1] |= sides.lo.is_finite();
        }
    }
    pressed
}
