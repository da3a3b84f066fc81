//! Spatial branching: which columns to split so that violated terms get tighter envelopes, and where.
//!
//! A term `t` that the LP's point breaks by `v(t)` is blamed for what that is worth in the objective:
//!
//! ```text
//! blame(t) = price(t) * v(t)  +  UNPRICED_SHARE * gap * r(t) / (the sum of r over the broken terms)
//! price(t) = p(t) + USUAL_PRICE * (the running mean of p(t) over recent nodes)
//! p(t)     = (|cost| + |reduced cost| + the sum over the rows of |dual * weight|) / 2, of the result's column
//! r(t)     = v(t) / (the width of the result's range at the root)
//! ```
//!
//! The second part keeps a term without a price in play, since it has to hold all the same. A term passes its blame on
//! to each argument, times that one's openness over the most open one's; a sum divides it by its terms' widths. A
//! column's blame is then the unit that its spatial pseudocosts multiply.

use super::cut_loop::SMALLEST_OBJECTIVE;
use super::{Rigour, Split, Subproblem, edges};
use crate::expr::{Interval, Side, VarId};
use crate::lifted::{Definition, Lifted, Needs, Remedy, Term};
use crate::lp::{ColumnId, Simplex};
use crate::numerics::{FARTHEST_SPLIT, NARROWEST};
use crate::problem::Origin;

const UNPRICED_SHARE: f64 = 0.1;
/// A degenerate LP prices nothing, though some terms matter at most other nodes and some never do.
const USUAL_PRICE: f64 = 0.3;
/// The weight of one node in the running mean.
const PRICE_MEMORY: f64 = 0.01;
/// A violation counts for no more than this many times its term's size, so that a pole does not take all the blame.
const LARGEST_BREACH: f64 = 1e3;
/// An open range counts for as many whole ones.
const OPENNESS_WITHOUT_BOUND: f64 = 4.0;
/// A range is split at the LP's value, but so that each part has at least this share.
const SMALLEST_PART: f64 = 0.2;
/// A range this many times wider than the numbers in play is split by orders of magnitude, of the second size.
const ROOMY: f64 = 1e4;
const MAGNITUDE_STEP: f64 = 10.0;
/// Next to zero, a range is as narrow as it would be at this size.
const SMALLEST_SIZE: f64 = 1e-4;
/// Keeps sums of widths finite, and split points within floating point.
const WIDEST: f64 = 1e30;
const FARTHEST: f64 = 1e300;

/// By how much the point breaks a term on a side that tangents cannot mend.
fn breach(sub: &Subproblem, term: &Term, rigour: Rigour) -> Option<f64> {
    let needs = if rigour == Rigour::Exhaustive { Needs::BOTH } else { term.needs };
    if needs == Needs::NONE || (rigour != Rigour::Exhaustive && edges::Edge::of(sub, term).is_some()) {
        return None;
    }
    let result = sub.point[term.result.index()];
    let shortfall = term.operation.value(&sub.point) - result;
    let side = if shortfall > 0.0 { Side::Under } else { Side::Over };
    let scale = result.abs().max(1.0);
    if shortfall.is_finite() && (!needs.has(side) || shortfall.abs() <= rigour.tolerance() * scale) {
        return None;
    }
    match term.operation.remedy(side, sub.domain.bounds()) {
        Remedy::Rows => None,
        Remedy::Tangents if rigour != Rigour::Exhaustive => None,
        Remedy::Tangents | Remedy::Splits => Some(shortfall.abs().min(LARGEST_BREACH * scale)),
    }
}

pub fn has_candidate(sub: &Subproblem, rigour: Rigour) -> bool {
    let mut broken = sub.lifted.terms.iter().filter(|term| breach(sub, term, rigour).is_some());
    broken.any(|term| term.operation.arguments().iter().any(|&column| can_split(sub, column)))
}

/// For each column, how fast the LP's objective would change if it were pushed.
fn prices(lp: &Simplex) -> Vec<f64> {
    let mut prices: Vec<f64> = ColumnId::range(lp.column_count())
        .map(|column| 0.5 * (lp.cost(column).abs() + lp.reduced_costs()[column.index()].abs()))
        .collect();
    for (row, dual) in lp.duals().iter().enumerate().filter(|(_, dual)| **dual != 0.0) {
        lp.row(row).iter().for_each(|&(column, weight)| prices[column.index()] += 0.5 * (dual * weight).abs());
    }
    prices
}

/// The columns' prices, averaged over recent nodes.
#[derive(Clone)]
pub struct Prices(Vec<f64>);

impl Prices {
    pub fn new(lifted: &Lifted) -> Self {
        Self(vec![0.0; lifted.columns.len()])
    }

    pub fn remember(&mut self, lp: &Simplex) {
        self.0.iter_mut().zip(prices(lp)).for_each(|(usual, price)| *usual += PRICE_MEMORY * (price - *usual));
    }

    pub fn candidates(&self, sub: &Subproblem, rigour: Rigour) -> Vec<Split> {
        let broken: Vec<_> =
            sub.lifted.terms.iter().filter_map(|term| Some((term, breach(sub, term, rigour)?))).collect();
        if broken.is_empty() {
            return Vec::new();
        }
        let (mut blame, mut splits) = (self.blame_arguments(sub, &broken), Vec::new());
        // A column is defined by earlier ones, so its blame is complete by its turn.
        for column in ColumnId::range(blame.len()).rev() {
            let (amount, definition) = (blame[column.index()], &sub.lifted.column(column).definition);
            match definition {
                _ if amount <= 0.0 => continue,
                Definition::Variable => {}
                Definition::Term(id) => pass_on(sub, sub.lifted.term(*id), amount, &mut blame),
                Definition::Sum(terms, _) => {
                    let spread =
                        |&(column, weight): &(ColumnId, f64)| (weight.abs() * sub.domain[column].width()).min(WIDEST);
                    let total: f64 = terms.iter().map(spread).sum();
                    for term in terms.iter().filter(|_| total > 0.0) {
                        blame[term.0.index()] += amount * spread(term) / total;
                    }
                }
            }
            // A term's result narrows with its arguments, so as a rule only they are split.
            if !matches!(definition, Definition::Term(_))
                || !sub.domain[column].is_bounded()
                || rigour == Rigour::Exhaustive
            {
                let at = broken.iter().find_map(|(term, _)| term.operation.break_point(column, sub.domain[column]));
                splits.extend(halves(sub, column, at).map(|parts| Split::spatial(column, parts, amount)));
            }
        }
        splits
    }

    fn blame_arguments(&self, sub: &Subproblem, broken: &[(&Term, f64)]) -> Vec<f64> {
        let prices = prices(&sub.outer.lp);
        let cost = |&(Term { result, .. }, breach): &(&Term, f64)| {
            (prices[result.index()] + USUAL_PRICE * self.0[result.index()]) * breach
        };
        let relative = |&(Term { result, .. }, breach): &(&Term, f64)| {
            let (size, width) = (sub.point[result.index()].abs().max(1.0), sub.root()[result.index()].width());
            breach / if width.is_normal() { width.min(LARGEST_BREACH * size) } else { size }
        };
        let (gap, priced) = (sub.goal.cutoff() - sub.lp_objective(), broken.iter().map(cost).sum::<f64>());
        let gap = priced.max(if gap.is_finite() { gap } else { SMALLEST_OBJECTIVE });
        let spare = UNPRICED_SHARE * gap / broken.iter().map(relative).sum::<f64>();
        let mut blame = vec![0.0; prices.len()];
        broken.iter().for_each(|term| pass_on(sub, term.0, cost(term) + spare * relative(term), &mut blame));
        blame
    }
}

fn pass_on(sub: &Subproblem, term: &Term, amount: f64, blame: &mut [f64]) {
    let arguments = term.operation.arguments();
    let widest = arguments.iter().map(|&column| openness(sub, column)).fold(0.0, f64::max);
    for &column in arguments.iter().filter(|_| widest > 0.0) {
        blame[column.index()] += amount * openness(sub, column) / widest;
    }
}

/// How much of its range at the root a column has left. An open range counts for more than any closed one.
fn openness(sub: &Subproblem, column: ColumnId) -> f64 {
    let (range, root) = (sub.domain[column], sub.root()[column.index()]);
    match () {
        () if !can_split(sub, column) => 0.0,
        () if !range.is_bounded() => OPENNESS_WITHOUT_BOUND,
        () if !root.is_bounded() => range.width() / range.magnitude().max(1.0),
        () => range.width() / root.width().max(range.width()),
    }
}

fn can_split(sub: &Subproblem, column: ColumnId) -> bool {
    let range = sub.domain[column];
    if range.is_bounded() && sub.domain.is_whole(column) {
        range.width() >= 1.0
    } else if range.is_bounded() {
        range.width() > NARROWEST * range.magnitude().max(SMALLEST_SIZE)
    } else {
        range.middle().abs() < FARTHEST_SPLIT
    }
}

/// The limits of a column in two children that together cover its range.
fn halves(sub: &Subproblem, column: ColumnId, at: Option<f64>) -> Option<[Interval; 2]> {
    let range = sub.domain[column];
    let value = range.clamp(sub.point[column.index()]);
    let point = at.unwrap_or_else(|| split_point(range, value));
    let (below, above) = match sub.domain.is_whole(column) {
        true => (point.floor().min(range.hi - 1.0), point.floor().min(range.hi - 1.0) + 1.0),
        false => (point, point),
    };
    let proper = below < range.hi && above > range.lo && point.abs() < FARTHEST;
    (can_split(sub, column) && proper).then_some([Interval::at_most(below), Interval::at_least(above)])
}

/// The split of the most open integer or nonlinear variable.
pub fn widest_split(sub: &Subproblem) -> Option<Split> {
    let candidates = nonlinear_variables(sub).map(ColumnId::from).chain(sub.search.integers.iter().copied());
    let splits = candidates.filter_map(|column| Some(Split::spatial(column, halves(sub, column, None)?, 0.0)));
    splits.max_by(|a, b| openness(sub, a.column).total_cmp(&openness(sub, b.column)))
}

/// A variable with an open range, if possible one of a nonlinear term.
pub fn open_variable(sub: &Subproblem) -> Option<Origin> {
    let mut variables = nonlinear_variables(sub).chain(VarId::range(sub.lifted.variables));
    let open = variables.find(|&variable| !sub.domain[variable.into()].is_bounded())?;
    Some(sub.goal.reduced.problem.variable(open).origin)
}

fn nonlinear_variables(sub: &Subproblem) -> impl Iterator<Item = VarId> {
    let problem = &sub.goal.reduced.problem;
    problem.dag.variables(problem.functions().flat_map(|function| function.roots())).into_iter()
}

fn split_point(range: Interval, value: f64) -> f64 {
    let nearest = range.clamp(0.0);
    let scale = value.abs().max(nearest.abs()).max(1.0);
    if range.is_bounded() && range.width() <= ROOMY * scale {
        let margin = SMALLEST_PART * range.width();
        return value.min(range.hi - margin).max(range.lo + margin);
    }
    // In a range far wider than the numbers in play, the middle is meaningless: go by orders of magnitude.
    let reach = MAGNITUDE_STEP * scale;
    match () {
        () if range.straddles(0.0) && range.lo < -reach && range.hi > reach => 0.0,
        () if range.hi - value > value - range.lo => (range.lo + reach).max(value),
        () => (range.hi - reach).min(value),
    }
}
