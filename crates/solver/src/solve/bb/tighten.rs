//! Bounds from the LP: by reduced costs, and by minimising and maximising a column (Gleixner et al., 2017).

use std::ops::ControlFlow::Continue;

use super::ledger::Activity;
use super::node::Step;
use super::strategy::{Budget, Strategy};
use super::worker::Worker;
use crate::backend::simplex::LpStatus;
use crate::expr::{Curve, Interval, Side, VarId};
use crate::numerics::{LP_FINE, WHOLE};
use crate::presolve::{Empty, Operation};

/// What the root's duals prove: the objective is at least `floor` plus each rate times its column's distance from `from`.
#[derive(Clone)]
pub struct DualRow {
    floor: f64,
    terms: Vec<(VarId, f64, f64)>,
}

/// The range within which a column stays if moving it from `from` costs `rate`, and only `room` may be spent.
fn affordable(rate: f64, from: f64, room: Interval) -> Interval {
    Interval::at_most(room.hi) / rate + from
}

impl Worker<'_> {
    fn dual_row(&self) -> DualRow {
        let rates = VarId::range(self.domain.bounds().len()).zip(&self.certificate.reduced_costs);
        let terms =
            rates.filter(|&(column, &rate)| rate != 0.0 && !self.domain[column].is_point()).map(|(column, &rate)| {
                let bounds = self.outer.lp.bounds(column);
                (column, rate, if rate > 0.0 { bounds.lo } else { bounds.hi })
            });
        let floor = (Interval::at_least(self.certificate.bound) + self.search.lifted.offset).lo;
        DualRow { floor, terms: terms.filter(|term| term.2.is_finite()).collect() }
    }

    /// Keeps the last LP's duals, to be used again whenever the cutoff falls.
    pub fn keep_root_duals(&mut self) {
        let row = self.dual_row();
        self.dual_rows.push(row);
    }

    pub fn tighten_by_reduced_costs(&mut self) -> Result<(), Empty> {
        let cutoff = self.search.cutoff();
        if !(cutoff - self.certificate.bound).is_finite() {
            return Ok(());
        }
        let DualRow { floor, terms } = self.dual_row();
        let room = Interval::point(cutoff) - floor;
        for (column, rate, from) in terms {
            let width = self.domain[column].width();
            let share = if self.domain.is_whole(column) { 1.0 } else { Strategy::WORTH_A_REDUCED_COST };
            if room.hi < share * width * rate.abs() {
                self.decide(column, affordable(rate, from, room))?;
            }
        }
        Ok(())
    }

    /// Brings the root's box, which is the current one, up to date with the cutoff.
    pub fn renew_root(&mut self) -> Result<(), Empty> {
        let cutoff = self.search.cutoff();
        if cutoff >= self.root_cutoff {
            return Ok(());
        }
        for DualRow { floor, terms } in self.dual_rows.iter().filter(|row| row.floor.is_finite()) {
            let room = Interval::point(cutoff) - *floor;
            terms
                .iter()
                .try_for_each(|&(column, rate, from)| self.domain.tighten(column, affordable(rate, from, room)))?;
        }
        self.propagate_box()?;
        (self.root_cutoff, self.root_mark) = (cutoff, self.domain.mark());
        Ok(())
    }

    /// The arguments of terms whose envelopes depend on the box.
    fn envelope_arguments(&self) -> Vec<VarId> {
        let mut columns = Vec::new();
        for term in &self.search.lifted.terms {
            let depends =
                Side::BOTH.into_iter().filter(|&side| term.needs.has(side)).any(|side| match &term.operation {
                    Operation::Curve(curve, argument) => (curve.bend(self.domain[*argument]) * side.sign()).lo < 0.0,
                    Operation::Product(..) | Operation::Power { .. } => true,
                    _ => false,
                });
            columns.extend(term.operation.arguments().into_iter().filter(|_| depends));
        }
        columns.sort_unstable();
        columns.dedup();
        columns.retain(|&column| {
            self.domain[column].width() > if self.domain.is_whole(column) { 1.0 } else { Strategy::NARROWEST_PUSHED }
        });
        columns
    }

    /// Pushes each argument of an envelope both ways over the LP, within a budget of work.
    /// Returns the mean share of their ranges that this removed.
    pub fn tighten_by_lp(&mut self, budget: u64) -> Step<f64> {
        let columns = self.envelope_arguments();
        if columns.is_empty() {
            return Continue(0.0);
        }
        self.propagated("propagation")?;
        let (clock, lifted) = (self.ledger.start(), &self.search.lifted);
        let before: Vec<Interval> = columns.iter().map(|&column| self.domain[column]).collect();
        let saved = self.outer.lp.clone();
        lifted.objective.iter().for_each(|&(column, _)| self.outer.lp.set_cost(column, 0.0));
        self.outer.lp.add_row(&lifted.objective, Interval::at_most(self.search.cutoff()) - lifted.offset);
        let found = self.push_columns(&columns, self.ledger.work() + budget);
        self.outer.lp = saved;
        self.ledger.record(
            Activity::BoundsByLp,
            clock,
            Strategy::COPY_WORK_PER_ROW * self.outer.lp.row_count() as u64,
            *found.as_ref().unwrap_or(&0),
        );
        self.survives(found.map(|_| ()), "bounds by LP")?;
        self.propagated("propagation")?;

        let removed =
            columns.iter().zip(before).map(|(&column, before)| match (before.is_bounded(), self.domain[column]) {
                (true, after) => 1.0 - after.width() / before.width(),
                (false, after) => f64::from(after.is_bounded()),
            });
        Continue(removed.sum::<f64>() / columns.len() as f64)
    }

    fn push_columns(&mut self, columns: &[VarId], most_work: u64) -> Result<u64, Empty> {
        let mut targets: Vec<(VarId, f64)> =
            columns.iter().flat_map(|&column| [(column, 1.0), (column, -1.0)]).collect();
        let mut point = self.point.clone();
        let mut found = 0;
        while self.ledger.work() < most_work && !self.search.settings.deadline.passed() {
            // A bound that some solution already touches cannot move; the nearest other one needs the fewest pivots.
            let distance = |&(column, sign): &(VarId, f64)| {
                let range = self.domain[column];
                let distance = sign * (point[column.index()] - if sign > 0.0 { range.lo } else { range.hi });
                if range.is_bounded() {
                    distance / range.width()
                } else if distance.is_finite() {
                    distance.min(1.0)
                } else {
                    Strategy::WORTH_A_PUSH.next_up()
                }
            };
            targets.retain(|target| distance(target) > Strategy::WORTH_A_PUSH);
            let Some(nearest) =
                (0..targets.len()).min_by(|&a, &b| distance(&targets[a]).total_cmp(&distance(&targets[b])))
            else {
                break;
            };
            let (column, sign) = targets.swap_remove(nearest);

            self.outer.lp.set_cost(column, sign);
            match self.run_simplex(Strategy::PIVOTS_FOR_A_BOUND + self.outer.lp.row_count(), f64::INFINITY) {
                LpStatus::Infeasible if self.outer.lp.proves_infeasible() => return Err(Empty),
                LpStatus::Optimal => {
                    point.copy_from_slice(self.outer.lp.values());
                    self.outer.lp.certify(&mut self.certificate);
                    // A box that is barely wide enough makes later LPs degenerate.
                    let least = self.certificate.bound - LP_FINE * self.certificate.bound.abs();
                    let (limit, old) = (Interval::at_least(least) * sign, self.domain[column]);
                    let slight =
                        old.is_bounded() && old.intersect(limit).width() > (1.0 - Strategy::WORTH_A_PUSH) * old.width();
                    if !limit.encloses(old) && !slight {
                        self.decide(column, limit)?;
                        found += 1;
                    }
                }
                _ => {}
            }
            self.outer.lp.set_cost(column, 0.0);
        }
        Ok(found)
    }

    /// Tightens by LP at a node of the tree, as often as that has been paying. Says whether the box shrank much.
    pub fn tighten_in_tree(&mut self) -> Step<bool> {
        let whole = self.fractional(&self.point, WHOLE).next().is_none();
        if self.depth == 0
            || !whole
            || !self.is_nonlinear()
            || !self.ledger.affords(Activity::BoundsByLp, Budget::share(self.heuristics.lp_bounds_share()))
        {
            return Continue(false);
        }
        let removed = self.tighten_by_lp(Strategy::NODE_TIGHTENING_WORK);
        self.heuristics.note_lp_bounds(if let Continue(removed) = removed { removed } else { 1.0 });
        Continue(removed? > 0.0)
    }
}
