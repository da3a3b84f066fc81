//! From a sum of rows to a cut: substitute bounds, round or lift a cover, substitute back, and clean up.

use super::knapsack::Knapsack;
use super::sum::RowSum;
use super::view::{TOLERANCE, View};
use super::{Candidate, cover, mir};
use crate::ledger::Activity;
use crate::lp::Simplex;

/// Whether a sum is also tried as a knapsack, which pays only for rows of the model.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Covers {
    Lifted,
    Left,
}

pub(super) struct Generator<'a> {
    view: &'a View<'a>,
    /// The equation `sum = 0` that [`Self::cut_from_sum`] starts from.
    pub sum: RowSum,
    /// Terms handled so far, by which the separators limit their effort.
    pub work: usize,
    /// The family that is at work.
    pub family: &'static Activity,
    terms: Vec<(usize, f64)>,
    scratch: RowSum,
    rounded: Knapsack,
    covered: Knapsack,
    partial_sums: Vec<f64>,
    cuts: Vec<Candidate>,
}

impl<'a> Generator<'a> {
    pub fn new(view: &'a View) -> Self {
        Self {
            view,
            sum: RowSum::new(view),
            work: 0,
            family: &super::FAMILY.activity,
            terms: Vec::new(),
            scratch: RowSum::new(view),
            rounded: Knapsack::default(),
            covered: Knapsack::default(),
            partial_sums: Vec::new(),
            cuts: Vec::new(),
        }
    }

    pub fn into_cuts(self) -> Vec<Candidate> {
        self.cuts
    }

    /// Whether a separator that began when `work` was `start` has used up `passes` over the LP's size.
    pub fn is_spent(&self, start: usize, passes: usize) -> bool {
        self.work - start > passes * (self.view.quantities.len() + 200) || self.view.context.deadline.passed()
    }

    /// Keeps the better of the cuts from the two directions of `sum`, and returns whether there was one.
    pub fn cut_from_sum(&mut self, lp: &Simplex, covers: Covers) -> bool {
        self.terms.clear();
        self.terms.extend(self.sum.terms());
        self.work += self.sum.len();
        let margin = self.sum.margin(self.view);
        let cuts = [1.0, -1.0].map(|sign| self.cut_from_terms(lp, sign, margin, covers));
        let best = cuts.into_iter().flatten().max_by(|a, b| a.efficacy.total_cmp(&b.efficacy));
        best.map(|cut| self.cuts.push(cut)).is_some()
    }

    fn cut_from_terms(&mut self, lp: &Simplex, sign: f64, margin: f64, covers: Covers) -> Option<Candidate> {
        if !self.rounded.load(self.view, &self.terms, sign, margin, &mut self.scratch) {
            return None;
        }
        self.work += self.terms.len();
        let mut by_cover = None;
        if covers == Covers::Lifted {
            self.covered.copy_from(&self.rounded);
            by_cover = cover::lift(&mut self.covered, &mut self.partial_sums);
        }
        let (knapsack, family) = match mir::round(&mut self.rounded, by_cover.unwrap_or(0.0) + TOLERANCE) {
            Some(_) => (&self.rounded, self.family),
            None => by_cover.map(|_| (&self.covered, &cover::ACTIVITY))?,
        };
        knapsack.unload(lp, self.view, &mut self.scratch);
        self.work += self.scratch.len();
        self.scratch.to_cut(self.view, family)
    }

    /// Keeps `terms <= upper` if it is violated.
    pub fn offer(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, upper: f64) {
        self.scratch.clear();
        terms.into_iter().for_each(|(column, factor)| self.scratch.add(column, factor));
        self.scratch.add_to_rhs(upper);
        self.cuts.extend(self.scratch.to_cut(self.view, self.family));
    }
}
