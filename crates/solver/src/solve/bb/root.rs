//! The root, where effort pays for the whole tree: probing, rounds of cuts, bounds by LP, and first points.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use super::ledger::{Activity, Ledger};
use super::node::{Rigour, Step, Verdict};
use super::search::{Ending, Errand, Outcome, Role, cutoff};
use super::strategy::Strategy;
use super::witness::Witness;
use super::worker::Worker;
use crate::expr::Interval;
use crate::numerics::WHOLE;
use crate::presolve::{
    Depth, Domain, Empty, Implication, Integrality, Lifted, Propagator, Reduced, common_step, lift, probe, tighten_rows,
};
use crate::relax::cuts::{self, Family, RowUse};
use crate::relax::{Cut, Inequality, Scope};

/// The lifted problem with all that can be learnt before an LP is solved.
pub struct Prepared {
    pub lifted: Lifted,
    pub implications: Vec<Implication>,
    pub step: Option<f64>,
    pub witness: Option<Witness>,
}

impl Prepared {
    pub fn new(reduced: &Reduced, errand: Errand, ledger: &mut Ledger) -> Result<Self, Outcome> {
        let Errand { record, settings, role, .. } = errand;
        let clock = ledger.start();
        let mut lifted = lift(&reduced.problem, &reduced.implied, Depth::Structured);
        let size = lifted.rows.iter().map(|row| row.terms.len()).sum::<usize>()
            + Strategy::ENTRIES_PER_TERM * lifted.terms.len();
        ledger.record(
            Activity::Lifting,
            clock,
            Strategy::LIFTING_WORK_PER_ENTRY * size as u64,
            lifted.terms.len() as u64,
        );

        let step = objective_step(&lifted);
        let cutoff = cutoff(record.value() / reduced.unit, step, lifted.offset);
        let known = settings.known_optimum.as_ref().filter(|_| matches!(role, Role::Main { .. }));
        let witness = known.map(|known| Witness::new(known, reduced, &lifted));
        let mut domain = Domain::new(&lifted);
        let audit = |outcome: Result<(), Empty>, domain: &Domain, step| match witness
            .as_ref()
            .filter(|witness| witness.beats(cutoff))
        {
            Some(witness) if outcome.is_err() || !witness.is_within(domain.bounds()) => {
                Err(Outcome::ended(Ending::Lost(step)))
            }
            _ => outcome.map_err(|Empty| Outcome::exhausted()),
        };
        audit(Ok(()), &domain, "presolve")?;

        let clock = ledger.start();
        let mut propagator = Propagator::new(&lifted);
        propagator.set_cutoff(cutoff);
        audit(propagator.run_all(&lifted, &mut domain), &domain, "propagation")?;
        let budget = role.strategy().probing_work;
        let probed = probe(&lifted, &mut domain, &mut propagator, budget, &settings.deadline);
        audit(probed.as_ref().map(|_| ()).map_err(|empty| *empty), &domain, "probing")?;
        let implications = probed.unwrap_or_default();
        ledger.record(Activity::Probing, clock, propagator.work(), implications.len() as u64);

        tighten_rows(&mut lifted.rows, &domain, &implications);
        lifted.columns.iter_mut().zip(domain.bounds()).for_each(|(column, &bounds)| column.bounds = bounds);
        Ok(Self { lifted, implications, step, witness })
    }
}

/// A number of which the objective, less its offset, is always a multiple.
fn objective_step(lifted: &Lifted) -> Option<f64> {
    let whole =
        lifted.objective.iter().all(|&(column, _)| lifted.column(column).integrality != Integrality::Continuous);
    whole.then(|| common_step(lifted.objective.iter().map(|term| term.1))).flatten()
}

pub enum Root {
    Solved(Verdict),
    /// The variables' box, which has shrunk enough to presolve again.
    Restart(Vec<Interval>),
}

impl Worker<'_> {
    pub fn solve_root(&mut self) -> Root {
        match self.strengthen_root() {
            Break(verdict) => Root::Solved(verdict),
            Continue(()) if self.is_worth_a_restart() => {
                Root::Restart(self.domain.bounds()[..self.search.lifted.variables].to_vec())
            }
            Continue(()) => {
                let Break(verdict) = self.solve_node(None);
                Root::Solved(verdict)
            }
        }
    }

    fn strengthen_root(&mut self) -> Step {
        self.audited("presolve or lifting")?;
        if !self.cut_rounds(false)? {
            self.first_points()?;
            self.propagated("propagation")?;
        } else {
            self.first_points()?;
        }
        let strategy = self.search.role.strategy();
        for _ in 0..strategy.tightening_rounds {
            let before = self.bound;
            let lp_work = self.ledger.entry(Activity::Simplex).work.min(Strategy::MOST_COUNTED_LP_WORK);
            let budget = strategy.tightening_work + strategy.tightening_per_lp_work * lp_work;
            let removed = self.tighten_by_lp(budget)?;
            self.cut_rounds(false)?;
            let gained = self.bound - before > Strategy::GAP_WORTH_ANOTHER_TIGHTENING * (self.search.cutoff() - before);
            if !(removed > Strategy::WORTH_ANOTHER_TIGHTENING || gained)
                || !self.ledger.affords(Activity::BoundsByLp, Strategy::ROOT_TIGHTENING)
            {
                break;
            }
        }
        if self.cut_rounds(true)? {
            self.keep_root_duals();
            self.root_points()?;
        }
        let outcome = self.renew_root();
        self.survives(outcome, "reduced costs at the root")?;
        self.settle_root_box()?;
        self.root_mark = self.domain.mark();
        Continue(())
    }

    /// Makes the current box the one in which global cuts hold.
    fn settle_root_box(&mut self) -> Step {
        self.propagated("propagation")?;
        self.separator.set_root(&self.search.lifted, self.domain.bounds());
        self.decisions.clear();
        Continue(())
    }

    /// Separates until the bound stalls. Says whether the LP ended at an optimum.
    fn cut_rounds(&mut self, integer_cuts: bool) -> Step<bool> {
        self.settle_root_box()?;
        let Strategy { cut_rounds: most_rounds, idle_cut_rounds: patience, .. } = self.search.role.strategy();
        let (mut first, mut previous, mut stalled) = (None, f64::NEG_INFINITY, 0);
        let most_work = self.ledger.work() + Strategy::ROOT_CUT_WORK;
        for round in 0.. {
            if !self.relax()? {
                return Continue(false);
            }
            self.search.publish(self.bound);
            let whole = self.fractional(&self.point, WHOLE).next().is_none();
            if whole {
                self.try_relaxed_point()?;
            }
            let objective = self.lp_objective();
            let gained = objective - *first.get_or_insert(objective);
            let worthwhile = (Strategy::STALLED_AT_THE_ROOT * gained.min(self.search.cutoff() - objective))
                .max(Strategy::LEAST_ROOT_GAIN * objective.abs());
            stalled = if objective - previous > worthwhile { 0 } else { stalled + 1 };
            previous = objective;
            if round >= most_rounds
                || stalled >= patience
                || (round > Strategy::SURE_ROOT_ROUNDS && self.ledger.work() > most_work)
            {
                break;
            }
            let cuts = if integer_cuts && !whole && round < Strategy::INTEGER_CUT_ROUNDS {
                self.integer_cuts()
            } else {
                Vec::new()
            };
            self.outer.age();
            let added = cuts.len();
            cuts.into_iter().for_each(|cut| self.outer.add_cut(cut));
            self.audited("an integer cut")?;
            if added + self.separate(Rigour::Usual, whole)? == 0 {
                return self.finish_cut_rounds(integer_cuts);
            }
        }
        self.finish_cut_rounds(integer_cuts)
    }

    fn finish_cut_rounds(&mut self, integer_cuts: bool) -> Step<bool> {
        if integer_cuts {
            self.outer.drop_slack();
            self.pool = self.outer.cuts().flatten().filter(|cut| cut.scope == Scope::Global).cloned().collect();
        }
        self.relax()
    }

    fn integer_cuts(&mut self) -> Vec<Arc<Cut>> {
        let (clock, lifted) = (self.ledger.start(), &self.search.lifted);
        let integer: Vec<_> =
            lifted.columns.iter().map(|column| column.integrality != Integrality::Continuous).collect();
        let passing = self.outer.cuts().map(|cut| if cut.is_some() { RowUse::Cut } else { RowUse::Model });
        let rows: Vec<_> = std::iter::repeat_n(RowUse::Model, self.outer.lasting_rows()).chain(passing).collect();
        let context = cuts::Context {
            integer: &integer,
            bounds: self.domain.bounds(),
            rows: &rows,
            implications: &self.search.implications,
            families: &Family::ALL,
            most_cuts: Strategy::INTEGER_CUTS_PER_ROUND,
            deadline: &self.search.settings.deadline,
        };
        let found = cuts::separate(&mut self.outer.lp, &context);
        self.ledger.record(
            Activity::IntegerCuts,
            clock,
            Strategy::INTEGER_CUT_WORK_PER_LINE * (rows.len() + integer.len()) as u64
                + Strategy::INTEGER_CUT_WORK_PER_ENTRY * self.outer.lp.nonzeros() as u64,
            found.len() as u64,
        );
        let book = |cut: cuts::Cut| {
            self.ledger.count(match cut.family {
                Family::Gomory => Activity::Gomory,
                Family::MixedIntegerRounding => Activity::MixedIntegerRounding,
                Family::Cover => Activity::Cover,
                Family::ZeroHalf => Activity::ZeroHalf,
                Family::ImpliedBound => Activity::ImpliedBound,
                Family::Clique => Activity::Clique,
            });
            Arc::new(Cut { inequality: Inequality { terms: cut.terms, upper: cut.upper }, scope: Scope::Global })
        };
        found.into_iter().map(book).collect()
    }

    fn is_worth_a_restart(&self) -> bool {
        let variables = self.integers.iter().filter(|column| column.index() < self.search.lifted.variables);
        let fixed = variables.filter(|&&column| self.domain[column].is_point()).count();
        matches!(self.search.role, Role::Main { restarts, .. } if restarts < Strategy::MOST_RESTARTS)
            && fixed as f64 > Strategy::RESTART_SHARE * self.integers.len() as f64
    }
}
