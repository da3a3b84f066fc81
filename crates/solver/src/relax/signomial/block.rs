//! Blocks of monomials that depend on the same one or two free variables.
//!
//! The monomials of a block often cancel for the most part, which estimators of each one alone cannot see.

use super::form::Form;
use crate::backend::{Affine, LinearRow};
use crate::expr::{Interval, VarId};

const MOST_BLOCKS: usize = 200;
/// An equation defines a base only by a weight of at least this share of its largest.
const SMALLEST_PIVOT: f64 = 1e-3;
/// A half-plane gives way by this share of its terms, which covers the rounding of the corners.
const GIVE: f64 = 1e-12;

#[derive(Clone, Debug)]
pub struct Block {
    /// The form's columns: the bases, and then the monomials.
    pub columns: Vec<VarId>,
    /// The places of the bases that no equation defines.
    pub free: Vec<usize>,
    /// The powers of each column. Here and below, a base is named by its place in the block.
    pub(super) powers: Vec<Vec<(usize, f64)>>,
    /// Each base as a function of the free ones.
    definitions: Vec<Affine>,
    /// The other linear rows among the bases.
    rows: Vec<(Affine, Interval)>,
}

/// The blocks of all monomials, unless one of them depends on more than two free variables.
pub(super) fn blocks(form: &Form) -> Option<Vec<Block>> {
    let mut monomials: Vec<_> = form.monomials.iter().zip(form.variables..).collect();
    monomials.sort_by_key(|(monomial, _)| std::cmp::Reverse(monomial.powers.len()));
    let mut blocks: Vec<Block> = Vec::new();
    for (monomial, column) in monomials {
        let bases: Vec<_> = monomial.powers.iter().map(|&(base, _)| base).collect();
        let known = blocks.iter().position(|block| bases.iter().all(|base| block.bases().contains(base)));
        let index = known.unwrap_or(blocks.len());
        if known.is_none() {
            blocks.push(Some(Block::new(form, bases)).filter(|block| block.free.len() <= 2 && index < MOST_BLOCKS)?);
        }
        let block = &mut blocks[index];
        block.powers.push(places(block.bases(), &monomial.powers)?);
        block.columns.push(VarId::new(column));
    }
    Some(blocks)
}

/// The terms by their places among `bases`, if all are there.
fn places(bases: &[VarId], terms: &[(VarId, f64)]) -> Option<Vec<(usize, f64)>> {
    terms.iter().map(|&(column, weight)| Some((bases.binary_search(&column).ok()?, weight))).collect()
}

impl Block {
    fn new(form: &Form, bases: Vec<VarId>) -> Self {
        let mut block = Self {
            free: (0..bases.len()).collect(),
            powers: (0..bases.len()).map(|place| vec![(place, 1.0)]).collect(),
            definitions: VarId::range(bases.len()).map(Affine::from).collect(),
            rows: Vec::new(),
            columns: bases,
        };
        for (LinearRow { terms, sides }, level) in form.program.rows.iter().zip(&form.levels) {
            let Some(terms) = places(&block.columns, terms) else { continue };
            if !level.is_some_and(|level| block.eliminate(&terms, level)) {
                let terms = terms.into_iter().map(|(place, weight)| (VarId::new(place), weight)).collect();
                block.rows.push((Affine { constant: 0.0, terms }, *sides));
            }
        }
        block
    }

    /// Lets an equation define a free base, if it can.
    fn eliminate(&mut self, terms: &[(usize, f64)], level: f64) -> bool {
        let zero = Affine::sum(-level, terms.iter().map(|&(place, weight)| (&self.definitions[place], weight)));
        let least = SMALLEST_PIVOT * terms.iter().fold(0.0, |most, term| term.1.abs().max(most));
        let largest = zero.terms.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let Some(&(base, pivot)) = largest.filter(|term| term.1.abs() > least) else { return false };
        for definition in &mut self.definitions {
            if let Some(&(_, weight)) = definition.terms.iter().find(|term| term.0 == base) {
                *definition = definition.plus(&zero, -weight / pivot);
                definition.terms.retain(|term| term.0 != base);
            }
        }
        self.free.retain(|&place| place != base.index());
        true
    }

    pub fn bases(&self) -> &[VarId] {
        &self.columns[..self.definitions.len()]
    }

    /// The value of each column where the bases have these, which are positive.
    pub fn values(&self, bases: &[f64]) -> Vec<f64> {
        let logarithms: Vec<_> = bases.iter().map(|base| base.ln()).collect();
        let value =
            |powers: &Vec<(usize, f64)>| powers.iter().map(|&(base, a)| a * logarithms[base]).sum::<f64>().exp();
        bases.iter().copied().chain(self.powers[bases.len()..].iter().map(value)).collect()
    }

    /// The corners, in order, of the polygon that the box and the block's rows leave. There are none if it is empty.
    pub(super) fn polygon(&self, bounds: &[Interval]) -> Vec<Vec<f64>> {
        let ranges: Vec<_> = self.bases().iter().map(|base| bounds[base.index()]).collect();
        let corner = |ends: &[bool; 2]| {
            let mut point = vec![0.0; ranges.len()];
            for (&place, &high) in self.free.iter().zip(ends) {
                point[place] = if high { ranges[place].hi } else { ranges[place].lo };
            }
            self.definitions.iter().map(|definition| definition.value(&point)).collect()
        };
        let ends = [[false, false], [true, false], [true, true], [false, true]];
        let mut corners: Vec<_> = ends[..1 << self.free.len()].iter().map(corner).collect();
        let sizes = self.sizes(bounds);
        let limits: Vec<_> = VarId::range(ranges.len()).map(Affine::from).zip(ranges.iter().copied()).collect();
        for (row, sides) in limits.iter().chain(&self.rows) {
            let give = GIVE * size(row, &sizes);
            corners = clip(&corners, |corner| row.value(corner) - sides.lo + give);
            corners = clip(&corners, |corner| sides.hi + give - row.value(corner));
        }
        corners
    }

    /// For each base, the size of the terms from which its value is computed.
    fn sizes(&self, bounds: &[Interval]) -> Vec<f64> {
        let highest: Vec<_> = self.bases().iter().map(|base| bounds[base.index()].hi).collect();
        self.definitions.iter().map(|definition| size(definition, &highest)).collect()
    }

    /// By what factor the relative error of a base on this box may exceed that of one rounding.
    pub(super) fn conditioning(&self, bounds: &[Interval]) -> f64 {
        let ratios =
            self.sizes(bounds).into_iter().zip(self.bases()).map(|(size, base)| size / bounds[base.index()].lo);
        ratios.fold(1.0, f64::max)
    }
}

fn size(sum: &Affine, sizes: &[f64]) -> f64 {
    sum.terms.iter().fold(sum.constant.abs(), |size, &(place, weight)| size + weight.abs() * sizes[place.index()])
}

/// The part of a convex polygon where an affine function is not negative. Two corners are a segment, and stay two.
fn clip(corners: &[Vec<f64>], room: impl Fn(&[f64]) -> f64) -> Vec<Vec<f64>> {
    let mut kept = Vec::new();
    for (place, from) in corners.iter().enumerate() {
        let to = &corners[(place + 1) % corners.len()];
        let (before, after) = (room(from), room(to));
        if before >= 0.0 {
            kept.push(from.clone());
        }
        if (before >= 0.0) != (after >= 0.0) && (corners.len(), place) != (2, 1) {
            kept.push(between(from, to, before / (before - after)));
        }
    }
    kept
}

pub(super) fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}
