//! One thread's node, box and relaxation, and the steps that everything else in the search is made of.

use std::ops::ControlFlow::{Break, Continue};

use super::node::Decision;
use super::{Ending, Goal, Halt, Node, Search, Step, Witness, ray};
use crate::expr::Interval;
use crate::ledger::{Activity, Ledger, Phase};
use crate::lifted::{Domain, Draft, Empty, Lifted, Propagator, Reason, Scope};
use crate::lp::{Certificate, ColumnId, Effort, LpStatus};
use crate::numerics::{LP_FINE, LP_USUAL, WHOLE};
use crate::problem::Stop;
use crate::separate::{Found, Outer, Reach, Request, Round, Separators, WarmStart};

static PROPAGATION: Activity = Activity::new(Phase::Bounds, "propagation", "nodes closed");
pub static SIMPLEX: Activity = Activity::new(Phase::Bounds, "simplex", "pivots");

/// What an LP solve is booked at, beside its pivots.
const LP_WORK: u64 = 100;
/// A node's LP may take this many pivots, and so many more for each row. The root's gets a multiple of that.
const PIVOTS_AT_A_NODE: usize = 2000;
const PIVOTS_PER_ROW: usize = 20;
const PIVOTS_AT_THE_ROOT: usize = 20;

/// What one LP solve showed of the box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Solved {
    /// A certified bound, with the optimum in the LP.
    Optimum(f64),
    /// A certified bound short of the optimum: the solve failed or was cut short.
    Unfinished(f64),
    /// A certified bound that closes the node, infinite if the box is infeasible.
    Closed(f64),
    Unbounded,
}

/// How the LP of a node that is still open has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LpEnd {
    Optimum,
    Unbounded,
    Failed,
}

#[derive(Clone)]
pub struct Subproblem<'a> {
    pub search: &'a Search<'a>,
    /// The search's own, which nearly every step reads.
    pub goal: &'a Goal<'a>,
    pub lifted: &'a Lifted,
    pub ledger: Ledger,

    pub node: Node,
    /// Whether its box held the known optimum when it began.
    holds_witness: bool,

    pub domain: Domain,
    propagator: Propagator,

    pub outer: Outer,
    separators: Separators,
    certificate: Certificate,
    /// The LP's last optimum, which outlasts strong branching and dives.
    pub point: Vec<f64>,
    /// A local optimum whose tangents the LP has yet to get.
    tangent_point: Option<Vec<f64>>,
}

/// What [`Subproblem::restore`] returns to.
pub struct Saved {
    mark: usize,
    start: WarmStart,
    bound: f64,
    holds_witness: bool,
}

impl<'a> Subproblem<'a> {
    pub fn root_of(search: &'a Search<'a>, ledger: Ledger) -> Self {
        let Search { goal, lifted, .. } = search;
        Self {
            search,
            goal,
            lifted,
            ledger,
            node: Node::root(),
            holds_witness: true,
            domain: Domain::new(lifted),
            propagator: Propagator::new(lifted),
            outer: Outer::new(lifted),
            separators: Separators::new(lifted, &search.implications),
            certificate: Certificate::default(),
            point: lifted.columns.iter().map(|column| column.bounds.middle()).collect(),
            tangent_point: None,
        }
    }

    pub fn is_nonlinear(&self) -> bool {
        !self.lifted.terms.is_empty()
    }

    // The box.

    /// The box in which global cuts hold.
    pub fn root(&self) -> &[Interval] {
        self.separators.root()
    }

    /// Makes the present box that one.
    pub fn settle_root(&mut self) -> Step {
        debug_assert!(self.node.depth == 0);
        self.propagated()?;
        self.separators.set_root(self.lifted, self.domain.bounds());
        self.node.decisions.clear();
        Continue(())
    }

    /// The part of the box that belongs to the problem's variables.
    pub fn variables_box(&self) -> &[Interval] {
        &self.domain.bounds()[..self.lifted.variables]
    }

    /// The same part of the root's box.
    pub fn variables_root(&self) -> &[Interval] {
        &self.root()[..self.lifted.variables]
    }

    /// Takes the decisions that lead to a node.
    pub fn reach(&mut self, mut decisions: impl Iterator<Item = Decision>) -> Result<(), Empty> {
        self.holds_witness = false;
        decisions.try_for_each(|(column, limit)| self.domain.because(Reason::Branching).decide(column, limit))?;
        self.holds_witness = self.search.witness.as_ref().is_some_and(|witness| witness.is_well_within(&self.domain));
        Ok(())
    }

    /// Tightens the node's box in a way that its descendants must remember.
    pub fn decide(&mut self, column: ColumnId, limit: Interval, reason: Reason) -> Result<(), Empty> {
        self.node.decisions.push((column, limit));
        self.domain.because(reason).decide(column, limit)
    }

    pub fn propagate_box(&mut self) -> Result<(), Empty> {
        let (clock, before) = (self.ledger.start(), self.propagator.work());
        self.propagator.set_cutoff(self.goal.cutoff());
        let outcome = self.propagator.run(self.lifted, &mut self.domain);
        self.ledger.record(&PROPAGATION, clock, self.propagator.work() - before, outcome.is_err().into());
        outcome
    }

    /// Propagates the box's changes, and hands the box to the LP.
    pub fn propagate(&mut self) -> Result<(), Empty> {
        self.propagate_box().map(|()| self.outer.set_box(self.lifted, &mut self.domain))
    }

    pub fn propagated(&mut self) -> Step {
        let outcome = self.propagate();
        self.survives(outcome)
    }

    /// Begins a trial, in which the box and the LP may be changed at will.
    pub fn save(&mut self) -> Saved {
        let holds_witness = std::mem::take(&mut self.holds_witness);
        Saved { mark: self.domain.mark(), start: self.outer.warm_start(), bound: self.node.bound, holds_witness }
    }

    /// The LP then has to be solved again.
    pub fn restore(&mut self, saved: Saved) {
        self.domain.undo(saved.mark);
        self.outer.restore(&saved.start, self.lifted, &mut self.domain);
        (self.node.bound, self.holds_witness) = (saved.bound, saved.holds_witness);
    }

    /// Narrows a column's range within a trial.
    pub fn assume(&mut self, column: ColumnId, limit: Interval) -> Result<(), Empty> {
        self.domain.because(Reason::Trial).decide(column, limit)
    }

    /// Fixes every integer at the whole number nearest to `point`, within a trial, and hands the box to the LP.
    pub fn assume_integers(&mut self, point: &[f64]) -> Result<(), Empty> {
        for &column in &self.search.integers {
            self.assume(column, Interval::point(self.domain[column].clamp(point[column.index()].round())))?;
        }
        self.propagate()
    }

    /// The integers that are fractional at `point`.
    pub fn fractional<'p>(&'p self, point: &'p [f64], tolerance: f64) -> impl Iterator<Item = ColumnId> + 'p {
        self.search.integers.iter().copied().filter(move |&column| {
            let value = self.domain[column].clamp(point[column.index()]);
            (value - value.round()).abs() > tolerance
        })
    }

    /// Whether the LP's last optimum has whole integers.
    pub fn is_whole(&self) -> bool {
        self.fractional(&self.point, WHOLE).next().is_none()
    }

    // The relaxation.

    /// Runs the simplex method, and books its work.
    pub fn run_simplex(&mut self, iterations: usize, cutoff: f64) -> LpStatus {
        let (clock, lp) = (self.ledger.start(), &mut self.outer.lp);
        let (pivots, work) = (lp.iterations(), lp.work());
        let status = lp.solve(Effort { iterations, cutoff, deadline: &self.goal.settings.deadline });
        self.ledger.record(&SIMPLEX, clock, LP_WORK + lp.work() - work, lp.iterations() - pivots);
        status
    }

    /// What the LP's duals prove, without the objective's offset.
    pub fn certify(&mut self) -> &Certificate {
        self.outer.lp.certify(&mut self.certificate);
        &self.certificate
    }

    pub fn last_certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// Solves the LP, and trusts it only as far as its duals prove.
    pub fn solve_lp(&mut self, iterations: usize) -> Solved {
        let (closing, offset) = (self.goal.closing_bound(), self.lifted.offset);
        // The root is solved to the end, since its bound may be the one reported.
        let cutoff = if self.node.depth == 0 { self.goal.cutoff() } else { closing };
        let status = self.run_simplex(iterations, cutoff - offset + LP_FINE * cutoff.abs().max(offset.abs()));
        let bound = match status {
            LpStatus::Infeasible if self.outer.lp.proves_infeasible() => return Solved::Closed(f64::INFINITY),
            LpStatus::Unbounded => return Solved::Unbounded,
            _ => self.goal.rounded_up((Interval::at_least(self.certify().bound) + offset).lo),
        };
        match status {
            _ if bound >= closing => Solved::Closed(bound),
            LpStatus::Optimal => Solved::Optimum(bound),
            _ => Solved::Unfinished(bound),
        }
    }

    /// The objective of the LP's last solution, which is no proof but has no rounding to a step.
    pub fn lp_objective(&self) -> f64 {
        self.outer.lp.objective() + self.lifted.offset
    }

    /// Solves the node's LP and raises its bound. An optimum is left in `point`.
    pub fn relax(&mut self) -> Step<LpEnd> {
        if let Some(point) = self.tangent_point.take() {
            self.add_tangents(&point);
        }
        let (mut chase, mut has_cuts) = (ray::Chase::default(), true);
        loop {
            let limit = PIVOTS_AT_A_NODE + PIVOTS_PER_ROW * self.outer.lp.row_count();
            let solved = self.solve_lp(if self.node.depth == 0 { PIVOTS_AT_THE_ROOT * limit } else { limit });
            if let Solved::Optimum(bound) | Solved::Unfinished(bound) | Solved::Closed(bound) = solved {
                self.raise_bound(bound, "the LP's bound")?;
            }
            let spent = self.goal.limit_spent(self.ledger.work());
            if let Some(stop) = spent.filter(|&stop| self.goal.is_main() || stop != Stop::NodeLimit) {
                return Break(Halt::Ended(Ending::Stopped(stop)));
            }
            match solved {
                Solved::Optimum(_) => {
                    self.point.copy_from_slice(self.outer.lp.values());
                    return Continue(LpEnd::Optimum);
                }
                Solved::Unbounded if chase.follow(self)? == ray::Ray::CutOff => {}
                Solved::Unbounded => return Continue(LpEnd::Unbounded),
                // Cuts are what most often makes an LP too hard.
                Solved::Unfinished(_) if std::mem::take(&mut has_cuts) => {
                    self.outer.drop_cuts();
                    self.outer.lp.set_tolerance(LP_USUAL);
                }
                Solved::Unfinished(_) | Solved::Closed(_) => return Continue(LpEnd::Failed),
            }
        }
    }

    /// The rows that a point breaks. `None` stands for the LP's last optimum.
    pub fn find_rows(&mut self, point: Option<&[f64]>, request: Request) -> Vec<Found> {
        let (bounds, depth) = (self.domain.bounds(), self.node.depth);
        let round = Round {
            lifted: self.lifted,
            implications: &self.search.implications,
            separators: &self.separators,
            outer: &mut self.outer,
            ledger: &mut self.ledger,
            deadline: &self.goal.settings.deadline,
            bounds,
            box_scope: if depth == 0 && bounds == self.separators.root() { Scope::Global } else { Scope::Local },
            depth,
            point: point.unwrap_or(&self.point),
            request,
            draft: Draft::default(),
            found: Vec::new(),
        };
        round.run()
    }

    /// Returns how many there were.
    pub fn add_rows(&mut self, rows: Vec<Found>) -> usize {
        rows.into_iter().map(|row| self.outer.add(row, self.lifted, self.domain.bounds())).count()
    }

    /// Adds the estimators of the terms that `point` breaks, and returns how many.
    pub fn cut_terms(&mut self, point: &[f64], tolerance: f64) -> usize {
        let rows = self.find_rows(Some(point), Request::new(Reach::Terms, tolerance));
        self.add_rows(rows)
    }

    /// Adds the tangents at a local optimum of the problem, and returns how many.
    pub fn add_tangents(&mut self, optimum: &[f64]) -> usize {
        let point = self.lifted.complete(optimum);
        let is_finite = point.iter().all(|value| value.is_finite());
        let rows =
            if is_finite { self.find_rows(Some(&point), Request::new(Reach::Tangents, 0.0)) } else { Vec::new() };
        self.add_rows(rows)
    }

    /// Has those added before the LP is next solved.
    pub fn await_tangents(&mut self, optimum: Vec<f64>) {
        self.tangent_point = Some(optimum);
    }

    /// Adds them now, and solves the LP again if there were any.
    pub fn relax_with_tangents(&mut self) -> Step {
        let added = self.tangent_point.take().map_or(0, |optimum| self.add_tangents(&optimum));
        if added > 0 { self.relax().map_continue(drop) } else { Continue(()) }
    }

    // The node.

    /// Raises the node's bound, and closes the node if that is enough.
    pub fn raise_bound(&mut self, bound: f64, step: &'static str) -> Step {
        self.node.bound = self.node.bound.max(bound);
        if let Some(witness) = self.owed_witness() {
            let step = Some(step).filter(|_| witness.beats(self.node.bound));
            lose(witness.lost_from(&self.domain, None).or_else(|| witness.cut_off_by(&self.outer)).or(step))?;
        }
        if self.node.bound >= self.goal.closing_bound() { Break(Halt::Closed) } else { Continue(()) }
    }

    /// Closes the node if a new incumbent has made it needless.
    pub fn still_open(&mut self) -> Step {
        self.raise_bound(self.node.bound, "pruning")
    }

    /// Closes the node if a step has found its box empty.
    pub fn survives(&mut self, outcome: Result<(), Empty>) -> Step {
        lose(self.owed_witness().and_then(|witness| witness.lost_from(&self.domain, outcome.as_ref().err())))?;
        if outcome.is_err() {
            self.node.bound = f64::INFINITY;
            return Break(Halt::Closed);
        }
        Continue(())
    }

    fn owed_witness(&self) -> Option<&'a Witness> {
        self.search.witness.as_ref().filter(|witness| self.holds_witness && witness.beats(self.goal.closing_bound()))
    }
}

fn lose(step: Option<&'static str>) -> Step {
    step.map_or(Continue(()), |step| Break(Halt::Ended(Ending::Lost(step))))
}
