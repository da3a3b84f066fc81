//! The work on one box: reduce its ranges, bound it, and choose where to split it.
//!
//! The cone solver finds the relaxation's optimum, and its multipliers give a bound. Tangents at that optimum then
//! make an LP with the same value, which sharpens the bound of an inexact solve, and narrows the box. Where the
//! monomials fall into blocks, the blocks' hulls bound and narrow it instead of that LP, since they are far tighter.

use super::super::claims;
use super::hulls::{Hull, Hulls};
use crate::backend::{Claim, Limits, Solver};
use crate::expr::{Interval, Side, VarId};
use crate::lifted::Empty;
use crate::lp::{Certificate, ColumnId, Effort, LpStatus, Simplex};
use crate::numerics::WHOLE;
use crate::problem::Deadline;
use crate::relax::signomial::{Form, Relaxation};

/// The LP finishes what the cone solver leaves, so that need not go far.
const ACCURACY: f64 = 1e-6;
const ITERATIONS: usize = 200;
/// The rounds of tangents for one bound, and the violation, in a monomial's units, that earns one.
const TANGENT_ROUNDS: usize = 6;
const VIOLATED: f64 = 1e-6;
/// The box is bounded again while narrowing leaves less than this share of the bases' widths, on average.
const WORTH_REPEATING: f64 = 0.9;
const MOST_REPEATS: usize = 50;
/// A range is split no nearer to an end than this share, and not at all if its relative width is below the second.
const SPLIT_MARGIN: f64 = 0.3;
const NARROWEST: f64 = 1e-9;
/// A monomial without a price may still make the point infeasible, so it gets this share of the highest, which is taken
/// to be at least the second figure. A base without blame gets the third, so that its width decides.
const UNPRICED_SHARE: f64 = 1e-3;
const SMALLEST_PRICE: f64 = 1e-6;
const LEAST_BLAME: f64 = 1e-9;
/// OBBT pushes an end unless some solution lies within this share of the range, with so many rounds of tangents.
const WORTH_A_PUSH: f64 = 0.01;
const ROUNDS_FOR_AN_END: usize = 2;

pub struct Region<'a> {
    pub form: &'a Form,
    /// The cone solver. Without one, tangents alone close in on the relaxation.
    pub solver: Option<&'a dyn Solver>,
    pub deadline: &'a Deadline,
    /// Points that cost more than this may be lost.
    pub cutoff: f64,
    pub bounds: Vec<Interval>,
    pub bound: f64,
    /// The relaxation's optimum.
    pub point: Vec<f64>,
    /// What the estimators' errors there cost, for each variable.
    pub blame: Vec<f64>,
}

impl<'a> Region<'a> {
    /// Raises the bound and narrows the box.
    pub fn process(&mut self) -> Result<(), Empty> {
        for repeat in 0..MOST_REPEATS {
            let ranges = self.form.reduce_ranges(&self.bounds, self.cutoff)?;
            self.bounds = ranges[..self.form.variables].to_vec();
            let relaxation = Relaxation::new(self.form, &ranges);
            let solver = self.solver.filter(|_| repeat == 0);
            let lp = solver.map(|solver| self.bound_by_estimators(&relaxation, Some(solver))).transpose()?;
            if Hulls::new(self, &relaxation)?.map_or(Ok(Hull::Missing), |hulls| hulls.bound(self))? == Hull::Missing {
                let mut lp = lp.map_or_else(|| self.bound_by_estimators(&relaxation, None), Ok)?;
                self.assign_blame(&lp);
                self.narrow(&mut lp)?;
            }
            let left = |base: &VarId| (self.bounds[base.index()].width() / ranges[base.index()].width()).min(1.0);
            let bases = &self.form.bases;
            if bases.iter().map(left).sum::<f64>() >= WORTH_REPEATING * bases.len() as f64 || self.deadline.passed() {
                break;
            }
        }
        Ok(())
    }

    fn bound_by_estimators<'r>(
        &mut self,
        relaxation: &'r Relaxation,
        solver: Option<&dyn Solver>,
    ) -> Result<Tangents<'r>, Empty>
    where
        'a: 'r,
    {
        let mut lp = Tangents::new(relaxation, self.deadline);
        lp.add_all(&self.scaled_point(relaxation));
        if let Some(solver) = solver {
            self.bound_by_tangents(&mut lp, 1)?;
            self.bound_by_cones(&mut lp, solver)?;
        }
        self.bound_by_tangents(&mut lp, TANGENT_ROUNDS)?;
        Ok(lp)
    }

    pub fn limit(&mut self, variable: VarId, range: Interval) {
        let bounds = &mut self.bounds[variable.index()];
        *bounds = Interval::new(bounds.clamp(range.lo), bounds.clamp(range.hi));
    }

    fn scaled_point(&self, relaxation: &Relaxation) -> Vec<f64> {
        self.point.iter().zip(&relaxation.units).map(|(x, unit)| x / unit).collect()
    }

    pub fn raise_bound(&mut self, relaxation: &Relaxation, cost: f64) -> Result<(), Empty> {
        self.bound = self.bound.max((Interval::at_least(cost) * relaxation.cost_unit).lo);
        if self.bound >= self.cutoff { Err(Empty) } else { Ok(()) }
    }

    /// Only the rows that bind in the LP are handed to the cone solver.
    fn bound_by_cones(&mut self, lp: &mut Tangents, solver: &dyn Solver) -> Result<(), Empty> {
        let cones = lp.relaxation.cones(|row| lp.simplex.duals()[row] != 0.0);
        let limits = Limits { accuracy: ACCURACY, iterations: ITERATIONS, ..Limits::until(self.deadline) };
        let answer = claims::ask(solver, &cones.program, limits);
        if answer.claim == Claim::Infeasible && claims::infeasibility(&cones.program, &cones.implied, &answer).proved {
            return Err(Empty);
        }
        answer.point.iter().for_each(|point| lp.add_all(point));
        self.raise_bound(lp.relaxation, claims::bound(&cones.program, &cones.implied, &answer).proved)
    }

    fn bound_by_tangents(&mut self, lp: &mut Tangents, rounds: usize) -> Result<(), Empty> {
        let least = lp.minimize(rounds)?;
        let values = lp.simplex.values().iter().zip(&lp.relaxation.units).zip(&self.bounds);
        self.point = values.map(|((x, unit), bounds)| bounds.clamp(x * unit)).collect();
        self.raise_bound(lp.relaxation, (Interval::at_least(least) + lp.relaxation.linear.offset).lo)
    }

    fn assign_blame(&mut self, lp: &Tangents) {
        let (linear, point) = (&lp.relaxation.linear, lp.simplex.values());
        let mut prices: Vec<_> = linear.columns.iter().map(|column| column.cost).collect();
        for (row, dual) in linear.rows.iter().zip(lp.simplex.duals()) {
            row.terms.iter().for_each(|&(column, weight)| prices[column.index()] -= dual * weight);
        }
        let least_price = prices.iter().fold(SMALLEST_PRICE, |most, price| price.abs().max(most)) * UNPRICED_SHARE;
        self.blame = vec![0.0; self.bounds.len()];
        for (column, estimator) in &lp.relaxation.estimators {
            let price = prices[column.index()] * if estimator.side == Side::Under { 1.0 } else { -1.0 };
            let weight = price.max(least_price) * estimator.value(point);
            estimator.factors.iter().for_each(|factor| self.blame[factor.base.index()] += weight * factor.error(point));
        }
    }

    /// Minimises and maximises each base below the cutoff.
    fn narrow(&mut self, lp: &mut Tangents) -> Result<(), Empty> {
        let relaxation = lp.relaxation;
        lp.limit_cost((Interval::at_most(self.cutoff) / relaxation.cost_unit - relaxation.linear.offset).hi);
        let ends = [1.0, -1.0].into_iter().flat_map(|sign| self.form.bases.iter().map(move |&base| (base, sign)));
        let mut open: Vec<_> = ends.collect();
        loop {
            // An end that some solution reaches cannot move.
            open.retain(|&(base, sign)| {
                let range = lp.simplex.bounds(base.into()) * sign;
                sign * lp.simplex.values()[base.index()] - range.lo > WORTH_A_PUSH * range.width()
            });
            let Some((base, sign)) = open.pop().filter(|_| !self.deadline.passed()) else { break };
            lp.simplex.set_cost(base.into(), sign);
            let found = Interval::at_least(lp.minimize(ROUNDS_FOR_AN_END)?) * sign;
            lp.simplex.set_cost(base.into(), 0.0);
            let range = lp.simplex.bounds(base.into());
            lp.simplex.set_bounds(base.into(), Interval::new(range.clamp(found.lo), range.clamp(found.hi)));
            self.limit(base, found * relaxation.units[base.index()]);
        }
        Ok(())
    }

    /// A variable and its two new ranges. `None` if floating point allows no further split.
    pub fn split(&self) -> Option<(VarId, [Interval; 2])> {
        let is_integer = |index: usize| self.form.program.columns[index].integer;
        let value = |index: usize| self.bounds[index].clamp(self.point[index]);
        let fraction = |index: usize| (value(index) - value(index).round()).abs();
        let fractional = (0..self.bounds.len()).filter(|&index| is_integer(index) && fraction(index) > WHOLE);
        let relative_width = |index: usize| self.bounds[index].width() / self.bounds[index].hi;
        let bases = self.form.bases.iter().map(|base| base.index()).filter(|&index| relative_width(index) > NARROWEST);
        let score = |index: usize| (self.blame[index] + LEAST_BLAME) * relative_width(index).sqrt();
        let (index, at) = match fractional.max_by(|&a, &b| fraction(a).total_cmp(&fraction(b))) {
            Some(index) => (index, value(index)),
            None => {
                let index = bases.max_by(|&a, &b| score(a).total_cmp(&score(b)))?;
                let Interval { lo, hi } = self.bounds[index];
                let inside = |share: f64| if lo > 0.0 { lo * (hi / lo).powf(share) } else { share * share * hi };
                (index, value(index).clamp(inside(SPLIT_MARGIN), inside(1.0 - SPLIT_MARGIN)))
            }
        };
        let Interval { lo, hi } = self.bounds[index];
        let (below, above) = if is_integer(index) { (at.floor(), at.floor() + 1.0) } else { (at, at) };
        Some((VarId::new(index), [Interval::new(lo, below), Interval::new(above, hi)]))
    }
}

/// The relaxation's rows, and tangents of its estimators.
struct Tangents<'a> {
    relaxation: &'a Relaxation,
    simplex: Simplex,
    deadline: &'a Deadline,
}

impl<'a> Tangents<'a> {
    fn new(relaxation: &'a Relaxation, deadline: &'a Deadline) -> Self {
        Self { relaxation, simplex: Simplex::from(&relaxation.linear), deadline }
    }

    fn add_all(&mut self, point: &[f64]) {
        let tangents =
            self.relaxation.estimators.iter().filter_map(|estimator| self.relaxation.tangent(estimator, point));
        tangents.for_each(|row| self.simplex.add_line(&row.terms, row.sides));
    }

    /// Turns the cost into a row.
    fn limit_cost(&mut self, limit: f64) {
        let columns = ColumnId::range(self.simplex.column_count());
        let costs: Vec<_> =
            columns.map(|column| (column, self.simplex.cost(column))).filter(|term| term.1 != 0.0).collect();
        costs.iter().for_each(|&(column, _)| self.simplex.set_cost(column, 0.0));
        self.simplex.add_row(&costs, Interval::at_most(limit));
    }

    /// A proved bound on the cost. Between rounds, the estimators that bind and are violated get a new tangent.
    fn minimize(&mut self, rounds: usize) -> Result<f64, Empty> {
        for round in 1..=rounds {
            let status = self.simplex.solve(Effort::until(self.deadline));
            if status == LpStatus::Infeasible && self.simplex.proves_infeasible() {
                return Err(Empty);
            }
            if status != LpStatus::Optimal || round == rounds || !self.separate() {
                break;
            }
        }
        let mut certificate = Certificate::default();
        self.simplex.certify(&mut certificate);
        Ok(certificate.bound)
    }

    fn separate(&mut self) -> bool {
        let (point, count) = (self.simplex.values().to_vec(), self.simplex.row_count());
        let mut priced: Vec<_> = self.simplex.reduced_costs().iter().map(|&cost| cost != 0.0).collect();
        for (row, _) in self.simplex.duals().iter().enumerate().filter(|&(_, &dual)| dual != 0.0) {
            self.simplex.row(row).iter().for_each(|(column, _)| priced[column.index()] = true);
        }
        for entry @ (column, estimator) in self.relaxation.estimators.iter().filter(|entry| priced[entry.0.index()]) {
            let excess = estimator.value(&point) - point[column.index()];
            if (if estimator.side == Side::Under { excess } else { -excess }) > VIOLATED
                && let Some(row) = self.relaxation.tangent(entry, &point)
            {
                self.simplex.add_line(&row.terms, row.sides);
            }
        }
        self.simplex.row_count() > count
    }
}
