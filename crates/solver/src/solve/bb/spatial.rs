//! Which columns to split so that violated terms get tighter envelopes, and where.

use super::branch::Split;
use super::node::Rigour;
use super::strategy::Strategy;
use super::worker::Worker;
use crate::expr::{Curve, Interval, Side, VarId};
use crate::numerics::{FARTHEST_SPLIT, NARROWEST};
use crate::presolve::{Definition, Needs, Operation, Term};
use crate::problem::Origin;

/// Next to zero, a range is as narrow as it would be at this size.
const SMALLEST_SIZE: f64 = 1e-4;
/// Keeps sums of widths finite, and split points within floating point.
const WIDEST: f64 = 1e30;
const FARTHEST: f64 = 1e300;

impl Worker<'_> {
    /// By how much the point breaks a term on a side that tangents cannot mend.
    fn breach(&self, term: &Term, rigour: Rigour) -> Option<f64> {
        let needs = if rigour == Rigour::Exhaustive { Needs::BOTH } else { term.needs };
        if needs == Needs::NONE || (rigour != Rigour::Exhaustive && self.edge(term).is_some()) {
            return None;
        }
        let result = self.point[term.result.index()];
        let shortfall = term.operation.value(&self.point) - result;
        let side = if shortfall > 0.0 { Side::Under } else { Side::Over };
        let scale = result.abs().max(1.0);
        if shortfall.is_finite() && (!needs.has(side) || shortfall.abs() <= rigour.tolerance() * scale) {
            return None;
        }
        let mendable = match &term.operation {
            Operation::Curve(curve, argument) => (curve.bend(self.domain[*argument]) * side.sign()).lo >= 0.0,
            Operation::Product(..) | Operation::Power { .. } => false,
            Operation::SquareOver { .. } | Operation::Surface(_) => true,
            Operation::Max(_) | Operation::Selects { .. } => return None,
        };
        (!mendable || rigour == Rigour::Exhaustive).then(|| shortfall.abs().min(Strategy::LARGEST_BREACH * scale))
    }

    pub fn has_spatial_candidate(&self, rigour: Rigour) -> bool {
        self.search.lifted.terms.iter().any(|term| {
            self.breach(term, rigour).is_some()
                && term.operation.arguments().iter().any(|&column| self.can_split(column))
        })
    }

    /// For each column, how fast the LP's objective would change if it were pushed, by the duals of its rows.
    fn prices(&self) -> Vec<f64> {
        let lp = &self.outer.lp;
        let mut prices: Vec<f64> = VarId::range(lp.column_count())
            .map(|column| 0.5 * (lp.cost(column).abs() + lp.reduced_costs()[column.index()].abs()))
            .collect();
        for (row, dual) in lp.duals().iter().enumerate().filter(|(_, dual)| **dual != 0.0) {
            lp.row(row).iter().for_each(|&(column, weight)| prices[column.index()] += 0.5 * (dual * weight).abs());
        }
        prices
    }

    /// Blends the LP's prices into those of earlier nodes.
    pub fn remember_prices(&mut self) {
        if self.is_nonlinear() {
            let prices = self.prices();
            for (usual, price) in self.usual_prices.iter_mut().zip(prices) {
                *usual += Strategy::PRICE_MEMORY * (price - *usual);
            }
        }
    }

    /// Each violated term blames its arguments, and a nonlinear column passes its blame on to its own.
    pub fn spatial_candidates(&self, rigour: Rigour) -> Vec<Split> {
        let lifted = &self.search.lifted;
        let breaches: Vec<_> =
            lifted.terms.iter().filter_map(|term| Some((term, self.breach(term, rigour)?))).collect();
        if breaches.is_empty() {
            return Vec::new();
        }
        let prices = self.prices();
        // A degenerate LP prices nothing, though some terms matter at most other nodes and some never do.
        let price = |column: VarId| prices[column.index()] + Strategy::USUAL_PRICE * self.usual_prices[column.index()];
        let cost = |&(term, breach): &(&Term, f64)| price(term.result) * breach;
        let relative = |&(term, breach): &(&Term, f64)| {
            let size = self.point[term.result.index()].abs().max(1.0);
            breach
                / Some(self.separator.root()[term.result.index()].width())
                    .filter(|width| width.is_normal())
                    .map_or(size, |width| width.min(Strategy::LARGEST_BREACH * size))
        };
        // Terms without a price still have to hold, so they share a part of the gap by their violations.
        let gap = self.search.cutoff() - self.lp_objective();
        let priced: f64 = breaches.iter().map(cost).sum();
        let spare = Strategy::UNPRICED_SHARE
            * if gap.is_finite() { gap.max(priced) } else { priced.max(Strategy::SMALLEST_OBJECTIVE) }
            / breaches.iter().map(relative).sum::<f64>();

        let mut blame = vec![0.0; lifted.columns.len()];
        for breach in &breaches {
            self.share(&breach.0.operation.arguments(), cost(breach) + spare * relative(breach), &mut blame);
        }
        let mut splits = Vec::new();
        for column in VarId::range(blame.len()).rev() {
            let amount = blame[column.index()];
            if amount <= 0.0 {
                continue;
            }
            let definition = &lifted.column(column).definition;
            match definition {
                Definition::Variable => {}
                Definition::Term(id) => self.share(&lifted.term(*id).operation.arguments(), amount, &mut blame),
                Definition::Sum(terms, _) => {
                    let spread =
                        |&(column, weight): &(VarId, f64)| (weight.abs() * self.domain[column].width()).min(WIDEST);
                    let total: f64 = terms.iter().map(spread).sum();
                    terms
                        .iter()
                        .filter(|_| total > 0.0)
                        .for_each(|term| blame[term.0.index()] += amount * spread(term) / total);
                }
            }
            if !matches!(definition, Definition::Term(_))
                || !self.domain[column].is_bounded()
                || rigour == Rigour::Exhaustive
            {
                let breaks = breaches.iter().find_map(|(term, _)| match &term.operation {
                    Operation::Curve(curve, argument) if *argument == column => curve.break_point(self.domain[column]),
                    _ => None,
                });
                splits.extend(self.halves(column, breaks).map(|parts| Split::spatial(column, parts, amount)));
            }
        }
        splits
    }

    /// Blames the widest argument fully, and the others by how wide they still are.
    fn share(&self, arguments: &[VarId], amount: f64, blame: &mut [f64]) {
        let widest = arguments.iter().map(|&column| self.openness(column)).fold(0.0, f64::max);
        for &column in arguments.iter().filter(|_| widest > 0.0) {
            blame[column.index()] += amount * self.openness(column) / widest;
        }
    }

    /// How much of its range at the root a column has left. An open range counts for more than any closed one.
    fn openness(&self, column: VarId) -> f64 {
        let (range, root) = (self.domain[column], self.separator.root()[column.index()]);
        match () {
            () if !self.can_split(column) => 0.0,
            () if !range.is_bounded() => Strategy::OPENNESS_WITHOUT_BOUND,
            () if !root.is_bounded() => range.width() / range.magnitude().max(1.0),
            () => range.width() / root.width().max(range.width()),
        }
    }

    fn can_split(&self, column: VarId) -> bool {
        let range = self.domain[column];
        if range.is_bounded() && self.domain.is_whole(column) {
            range.width() >= 1.0
        } else if range.is_bounded() {
            range.width() > NARROWEST * range.magnitude().max(SMALLEST_SIZE)
        } else {
            range.middle().abs() < FARTHEST_SPLIT
        }
    }

    /// The limits of a column in two children that together cover its range.
    fn halves(&self, column: VarId, at: Option<f64>) -> Option<[Interval; 2]> {
        let range = self.domain[column];
        let value = range.clamp(self.point[column.index()]);
        let point = at.unwrap_or_else(|| split_point(range, value));
        let (below, above) = match self.domain.is_whole(column) {
            true => (point.floor().min(range.hi - 1.0), point.floor().min(range.hi - 1.0) + 1.0),
            false => (point, point),
        };
        let proper = below < range.hi && above > range.lo && point.abs() < FARTHEST;
        (self.can_split(column) && proper).then_some([Interval::at_most(below), Interval::at_least(above)])
    }

    /// The split of the most open integer or nonlinear variable.
    pub fn widest_split(&self) -> Option<Split> {
        let candidates = self.nonlinear_variables().into_iter().chain(self.integers.iter().copied());
        let splits = candidates.filter_map(|column| Some(Split::spatial(column, self.halves(column, None)?, 0.0)));
        splits.max_by(|a, b| self.openness(a.column).total_cmp(&self.openness(b.column)))
    }

    /// A variable with an open range, if possible one of a nonlinear term.
    pub fn open_variable(&self) -> Option<Origin> {
        let variables = self.nonlinear_variables().into_iter().chain(VarId::range(self.search.lifted.variables));
        let mut open = variables.filter(|&variable| !self.domain[variable].is_bounded());
        open.next().map(|variable| self.search.reduced.problem.variable(variable).origin)
    }

    fn nonlinear_variables(&self) -> Vec<VarId> {
        let problem = &self.search.reduced.problem;
        problem.dag.variables(problem.functions().flat_map(|function| function.roots()))
    }
}

fn split_point(range: Interval, value: f64) -> f64 {
    let nearest = range.clamp(0.0);
    let scale = value.abs().max(nearest.abs()).max(1.0);
    if range.is_bounded() && range.width() <= Strategy::ROOMY * scale {
        let margin = Strategy::SMALLEST_PART * range.width();
        return value.min(range.hi - margin).max(range.lo + margin);
    }
    // In a range far wider than the numbers in play, the middle is meaningless: go by orders of magnitude.
    let reach = Strategy::MAGNITUDE_STEP * scale;
    match () {
        () if range.straddles(0.0) && range.lo < -reach && range.hi > reach => 0.0,
        () if range.hi - value > value - range.lo => (range.lo + reach).max(value),
        () => (range.hi - reach).min(value),
    }
}
