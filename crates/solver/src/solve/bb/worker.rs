//! One thread's box and LP, and the steps that everything else in the search is made of.

use std::sync::Arc;

use super::heuristics::Heuristics;
use super::ledger::{Activity, Ledger};
use super::search::{Ending, Search};
use super::strategy::Strategy;
use super::tighten::DualRow;
use super::tree::{Decision, Path};
use crate::backend::simplex::{Certificate, Effort, LpStatus};
use crate::expr::{Interval, VarId};
use crate::numerics::LP_FINE;
use crate::presolve::{Domain, Empty, Integrality, Propagator};
use crate::relax::{Cut, Draft, Outer, Round, Scope, Separator};

/// What an LP solve showed of the box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relaxed {
    /// A certified bound, with the optimum in the LP.
    Optimum(f64),
    /// A certified bound short of the optimum: the solve failed or was cut short.
    Unfinished(f64),
    /// A certified bound that closes the node, infinite if the box is infeasible.
    Closed(f64),
    Unbounded,
}

#[derive(Clone)]
pub struct Worker<'a> {
    pub search: &'a Search<'a>,
    pub index: usize,
    pub domain: Domain,
    pub propagator: Propagator,
    pub outer: Outer,
    pub separator: Separator,
    pub certificate: Certificate,
    /// The root's integer cuts, which return to the LP whenever they are violated.
    pub pool: Vec<Arc<Cut>>,
    /// Inequalities from the root's duals, which tighten bounds as the cutoff falls.
    pub dual_rows: Vec<DualRow>,
    pub integers: Vec<VarId>,
    pub heuristics: Heuristics,
    pub ledger: Ledger,
    /// The columns' prices, averaged over recent nodes.
    pub usual_prices: Vec<f64>,

    /// The domain's mark at the root, and the cutoff that the root's box reflects.
    pub root_mark: usize,
    pub root_cutoff: f64,
    /// The least bound in the whole tree, when last seen.
    pub tree_bound: f64,
    pub tree_is_crowded: bool,
    /// Nodes since the last jump.
    pub plunged: u32,

    /// The node at hand: its depth and bound, the way to its parent, and its own decisions.
    pub depth: u32,
    pub idle_splits: u32,
    pub bound: f64,
    pub path: Option<Arc<Path>>,
    pub decisions: Vec<Decision>,
    /// Whether its box held the known optimum when it began.
    pub holds_witness: bool,
    /// The LP's last optimum, which outlasts strong branching and dives.
    pub point: Vec<f64>,
}

impl<'a> Worker<'a> {
    pub fn new(search: &'a Search<'a>, ledger: Ledger) -> Self {
        let lifted = &search.lifted;
        let domain = Domain::new(lifted);
        let columns = VarId::range(lifted.columns.len());
        Self {
            search,
            index: 0,
            propagator: Propagator::new(lifted),
            outer: Outer::new(lifted, domain.bounds()),
            separator: Separator::new(lifted, domain.bounds(), &search.implications),
            certificate: Certificate::default(),
            pool: Vec::new(),
            dual_rows: Vec::new(),
            integers: columns.filter(|&column| lifted.column(column).integrality == Integrality::Integer).collect(),
            heuristics: Heuristics::new(0),
            ledger,
            usual_prices: vec![0.0; lifted.columns.len()],
            root_mark: 0,
            root_cutoff: f64::INFINITY,
            tree_bound: f64::NEG_INFINITY,
            tree_is_crowded: false,
            plunged: 0,
            depth: 0,
            idle_splits: 0,
            bound: f64::NEG_INFINITY,
            path: None,
            decisions: Vec::new(),
            holds_witness: search.witness.is_some(),
            point: domain.bounds().iter().map(|range| range.middle()).collect(),
            domain,
        }
    }

    /// A worker for another thread, which starts with all that this one has learnt.
    pub fn sibling(&self, index: usize) -> Self {
        Self { index, heuristics: Heuristics::new(index), ledger: Ledger::default(), ..self.clone() }
    }

    pub fn is_nonlinear(&self) -> bool {
        !self.search.lifted.terms.is_empty()
    }

    /// Tightens the node's box for a reason that its descendants must remember.
    pub fn decide(&mut self, column: VarId, limit: Interval) -> Result<(), Empty> {
        self.decisions.push((column, limit));
        self.domain.decide(column, limit)
    }

    /// Propagates the box's changes, and hands the box to the LP.
    pub fn propagate(&mut self) -> Result<(), Empty> {
        let outcome = self.propagate_box();
        if outcome.is_ok() {
            self.outer.set_box(&self.search.lifted, self.domain.bounds());
        }
        outcome
    }

    pub fn propagate_box(&mut self) -> Result<(), Empty> {
        let (clock, before) = (self.ledger.start(), self.propagator.work());
        self.propagator.set_cutoff(self.search.cutoff());
        let outcome = self.propagator.run(&self.search.lifted, &mut self.domain);
        self.ledger.record(Activity::Propagation, clock, self.propagator.work() - before, outcome.is_err().into());
        outcome
    }

    /// Runs the simplex method, and books its work.
    pub fn run_simplex(&mut self, iterations: usize, cutoff: f64) -> LpStatus {
        let (clock, lp) = (self.ledger.start(), &mut self.outer.lp);
        let (pivots, work) = (lp.iterations(), lp.work());
        let status = lp.solve(Effort { iterations, cutoff, deadline: &self.search.settings.deadline });
        let (pivots, work) = (lp.iterations() - pivots, lp.work() - work);
        self.ledger.record(Activity::Simplex, clock, Strategy::LP_WORK + work, pivots);
        status
    }

    /// Solves the LP, and trusts it only as far as its duals prove.
    pub fn solve_lp(&mut self, iterations: usize) -> Relaxed {
        let (closing, offset) = (self.search.closing_bound(), self.search.lifted.offset);
        // The root is solved to the end, since its bound may be the one reported.
        let cutoff = if self.depth == 0 { self.search.cutoff() } else { closing };
        let status = self.run_simplex(iterations, cutoff - offset + LP_FINE * cutoff.abs().max(offset.abs()));
        match status {
            LpStatus::Infeasible if self.outer.lp.proves_infeasible() => return Relaxed::Closed(f64::INFINITY),
            LpStatus::Unbounded => return Relaxed::Unbounded,
            _ => self.outer.lp.certify(&mut self.certificate),
        }
        let bound = self.search.rounded_up((Interval::at_least(self.certificate.bound) + offset).lo);
        match status {
            _ if bound >= closing => Relaxed::Closed(bound),
            LpStatus::Optimal => Relaxed::Optimum(bound),
            _ => Relaxed::Unfinished(bound),
        }
    }

    /// The objective of the LP's last solution, which is no proof but has no rounding to a step.
    pub fn lp_objective(&self) -> f64 {
        self.outer.lp.objective() + self.search.lifted.offset
    }

    /// Runs one family of separators on a point, and returns how many rows it added.
    pub fn separate_by(
        &mut self,
        activity: Activity,
        point: &[f64],
        tolerance: f64,
        family: impl FnOnce(&Separator, &mut Round) -> usize,
    ) -> usize {
        let (clock, lifted) = (self.ledger.start(), &self.search.lifted);
        let at_root = self.depth == 0 && self.domain.bounds() == self.separator.root();
        let box_scope = if at_root { Scope::Global } else { Scope::Local };
        let (outer, bounds) = (&mut self.outer, self.domain.bounds());
        let added = family(
            &self.separator,
            &mut Round {
                lifted,
                outer,
                bounds,
                point,
                tolerance,
                box_scope,
                depth: self.depth,
                draft: Draft::default(),
            },
        );
        self.ledger.record(
            activity,
            clock,
            (Strategy::SEPARATION_WORK_PER_TERM * lifted.terms.len() + Strategy::SEPARATION_WORK_PER_CUT * added)
                as u64,
            added as u64,
        );
        added
    }

    /// The integers that are fractional at `point`.
    pub fn fractional<'p>(&'p self, point: &'p [f64], tolerance: f64) -> impl Iterator<Item = VarId> + 'p {
        self.integers.iter().copied().filter(move |&column| {
            let value = self.domain[column].clamp(point[column.index()]);
            (value - value.round()).abs() > tolerance
        })
    }

    /// Fails if the step just taken has lost the known optimum from the box or from the LP.
    pub fn audit(&self, step: &'static str) -> Result<(), Ending> {
        let lost = self.owed_witness().is_some_and(|witness| {
            !(witness.is_within(self.domain.bounds())
                && witness.satisfies_rows(&self.outer)
                && !witness.beats(self.bound))
        });
        if lost { Err(Ending::Lost(step)) } else { Ok(()) }
    }

    pub fn owed_witness(&self) -> Option<&'a super::witness::Witness> {
        self.search.witness.as_ref().filter(|witness| self.holds_witness && witness.beats(self.search.closing_bound()))
    }
}
