//! The LP of a convex problem's tangents, and Kelley's loop that closes it in on the optimum.

use std::time::Instant;

use crate::analyze;
use crate::backend::simplex::{Certificate, Effort, LpStatus};
use crate::expr::{Curve, Interval, Side, VarId};
use crate::numerics::{LP_FINE as FINE, TERM_ROUGH as ROUGH, WHOLE};
use crate::presolve::{Depth, Domain, Empty, Integrality, Lifted, Operation, Propagator, Term, lift};
use crate::problem::Problem;
use crate::relax::{Corner, Draft, Facet, Outer, Round, Scope, Separator};
use crate::solve::rounds::Rounds;

const MOST_ROUNDS: usize = 200;
/// A fractional point is left once this many rounds in a row have all but failed to raise its bound.
const IDLE_ROUNDS: usize = 3;

pub struct Tangents {
    pub lifted: Lifted,
    pub domain: Domain,
    pub propagator: Propagator,
    pub outer: Outer,
    separator: Separator,
    certificate: Certificate,
}

/// Where Kelley's loop ended.
pub struct Converged {
    /// Infinity if the LP is proved infeasible.
    pub bound: f64,
    /// `None` if the bound reached the cutoff, or no LP was solved.
    pub point: Option<Vec<f64>>,
}

impl Tangents {
    pub fn new(problem: &Problem) -> Result<Self, Empty> {
        let lifted = lift(problem, &problem.bounds(), Depth::Structured);
        let (mut domain, mut propagator) = (Domain::new(&lifted), Propagator::new(&lifted));
        propagator.run_all(&lifted, &mut domain)?;
        let mut outer = Outer::new(&lifted, domain.bounds());
        outer.lp.set_tolerance(FINE);
        let separator = Separator::new(&lifted, domain.bounds(), &[]);
        Ok(Self { lifted, domain, propagator, outer, separator, certificate: Certificate::default() })
    }

    /// Whether tangents and integers together describe the problem exactly.
    pub fn suffice(&self, problem: &Problem) -> bool {
        let mut sides = self.lifted.terms.iter().flat_map(|term| Side::BOTH.map(|side| (term, side)));
        sides.all(|(term, side)| !term.needs.has(side) || self.is_exact(term, side))
            || analyze::classify(problem).convex
    }

    fn is_exact(&self, term: &Term, side: Side) -> bool {
        let switch = |column: VarId| self.domain.is_whole(column) && self.domain[column].width() <= 1.0;
        match term.operation {
            Operation::Curve(ref curve, argument) => (curve.bend(self.domain[argument]) * side.sign()).lo >= 0.0,
            Operation::Product(left, right) => [(left, right), (right, left)]
                .into_iter()
                .any(|(factor, other)| switch(factor) && self.domain[other].is_bounded()),
            Operation::SquareOver { .. } | Operation::Max(_) => side == Side::Under,
            Operation::Surface(ref surface) => side == surface.side(),
            Operation::Power { .. } | Operation::Selects { .. } => false,
        }
    }

    /// Solves the continuous relaxation. Says whether that has a bound.
    pub fn start(&mut self, problem: &Problem, rounds: &mut Rounds) -> bool {
        let bounds = self.domain.bounds();
        let origin = vec![0.0; bounds.len()];
        for (id, term) in self.lifted.terms().filter(|(_, term)| matches!(term.operation, Operation::Product(..))) {
            for corner in Side::BOTH.into_iter().filter(|&side| term.needs.has(side)).flat_map(Corner::of) {
                self.outer.add_facet(Facet::Plane(id, corner), &self.lifted, bounds, &origin, f64::NEG_INFINITY);
            }
        }
        let root = self.converge(problem, rounds, Scope::Global);
        rounds.raise(root.bound);
        root.bound > f64::NEG_INFINITY || rounds.context.settings.deadline.passed()
    }

    /// The integer columns that are not whole at `point`.
    pub fn fractional<'a>(&'a self, point: &'a [f64]) -> impl Iterator<Item = VarId> + 'a {
        self.integers().filter(|column| (point[column.index()] - point[column.index()].round()).abs() > WHOLE)
    }

    pub fn integers(&self) -> impl Iterator<Item = VarId> + '_ {
        VarId::range(self.lifted.columns.len()).filter(|&id| self.lifted.column(id).integrality == Integrality::Integer)
    }

    /// Adds tangents until the LP's solution breaks none, and offers it if it is whole.
    /// `scope` is that of the cuts that hold only in the current domain.
    pub fn converge(&mut self, problem: &Problem, rounds: &mut Rounds, scope: Scope) -> Converged {
        let (mut bound, mut last, mut idle) = (f64::NEG_INFINITY, None, 0);
        for _ in 0..MOST_ROUNDS {
            match self.outer.lp.solve(Effort::until(&rounds.context.settings.deadline)) {
                LpStatus::Optimal => {}
                LpStatus::Infeasible if self.outer.lp.proves_infeasible() => {
                    return Converged { bound: f64::INFINITY, point: None };
                }
                LpStatus::Unbounded if self.cut_ray(rounds, scope) => continue,
                _ => break,
            }
            self.outer.lp.certify(&mut self.certificate);
            let proved = (Interval::at_least(self.certificate.bound) + self.lifted.offset).lo;
            idle = if proved - bound > ROUGH * proved.abs() { 0 } else { idle + 1 };
            bound = bound.max(proved);
            let point = &*last.insert(self.outer.lp.values().to_vec());
            let whole = self.fractional(point).next().is_none();
            if whole {
                rounds.offer(point);
            }
            if bound >= rounds.cutoff() {
                return Converged { bound, point: None };
            }
            if (!whole && idle >= IDLE_ROUNDS) || !self.cut(point, if whole { FINE } else { ROUGH }, rounds, scope) {
                break;
            }
        }
        // Tangents may never bring a point within the rows' tolerance, or into a function's domain.
        if let Some(point) = last.as_ref().filter(|point| self.fractional(point).next().is_none()) {
            let local = rounds.polish(problem, point);
            let point = self.lifted.complete(&local.point);
            if local.converged && point.iter().all(|value| value.is_finite()) {
                self.separate(&point, 0.0, rounds, scope, Separator::add_tangents);
            }
        }
        Converged { bound, point: last }
    }

    /// Adds the tangents that `point` breaks by more than `tolerance`. Says whether there were any.
    pub fn cut(&mut self, point: &[f64], tolerance: f64, rounds: &mut Rounds, scope: Scope) -> bool {
        self.separate(point, tolerance, rounds, scope, |separator, round| _ = separator.separate_terms(round, false))
    }

    fn separate(
        &mut self,
        point: &[f64],
        tolerance: f64,
        rounds: &mut Rounds,
        box_scope: Scope,
        family: impl FnOnce(&Separator, &mut Round),
    ) -> bool {
        let (lifted, bounds, before) = (&self.lifted, self.domain.bounds(), self.outer.lp.row_count());
        let (outer, draft) = (&mut self.outer, Draft::default());
        let began = Instant::now();
        family(&self.separator, &mut Round { lifted, outer, bounds, point, tolerance, box_scope, depth: 0, draft });
        let added = self.outer.lp.row_count() - before;
        rounds.count("tangents", "cuts", began.elapsed().as_secs_f64(), added as u64);
        added > 0
    }

    /// Cuts off some point along an unbounded LP's ray.
    fn cut_ray(&mut self, rounds: &mut Rounds, scope: Scope) -> bool {
        (0..15).any(|power| self.cut(&self.outer.along_ray(4f64.powi(power)), ROUGH, rounds, scope))
    }

    /// Holds the LP's integer columns at their values in `point`, or lets them go again.
    pub fn hold_integers(&mut self, point: Option<&[f64]>) {
        for column in self.integers().collect::<Vec<_>>() {
            let held = point.map(|point| Interval::point(point[column.index()].round()));
            self.outer.lp.set_bounds(column, held.unwrap_or(self.domain[column]));
        }
    }
}
