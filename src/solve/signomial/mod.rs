//! The method `signomial`: cone relaxations and range reduction (Tang, Tang, Liu and Cheng, 2019), with branching.

mod hulls;
mod master;
mod node;

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::refusal::Refusal;
use super::{Context, bb, local};
use crate::backend::{Feature, Solver};
use crate::expr::Interval;
use crate::presolve::{Reduced, reduce};
use crate::problem::{CheckedPoint, Deadline, Method, Problem, Solution, Status, Stop};
use crate::relax::signomial::{Form, Mesh, Unfit};
use crate::source::Diagnostic;
use node::Node;

/// The share of the allowed gap by which a point has to beat the best one to be looked for.
const GAP_USED: f64 = 0.95;
/// A local solve starts from the nodes whose number is a power of two, and from this share of the rest.
const LOCAL_EVERY: u64 = 64;
/// A block is rich with this many monomials.
const RICH: usize = 4;

pub(super) struct Signomial<'a> {
    solver: &'a dyn Solver,
    /// `None` if presolve found the problem infeasible.
    prepared: Option<(Reduced, Form)>,
}

impl<'a> Signomial<'a> {
    pub fn new(problem: &Problem, solver: &'a dyn Solver, deadline: &Deadline) -> Result<Self, Refusal> {
        let Ok(reduced) = reduce(problem, deadline) else { return Ok(Self { solver, prepared: None }) };
        let form = Form::new(&reduced.problem, &reduced.implied, deadline).map_err(|unfit| match unfit {
            Unfit::NoSignomial(origin) => Refusal::NoSignomial(origin),
            Unfit::Range(origin) => Refusal::Range(origin),
        })?;
        Ok(Self { solver, prepared: Some((reduced, form)) })
    }

    /// Whether hulls bound it, and stand to gain on the estimators of single terms.
    pub fn has_rich_blocks(&self) -> bool {
        let Some((_, form @ Form { blocks: Some(blocks), .. })) = &self.prepared else { return false };
        let bounds = form.bounds();
        let rich =
            blocks.iter().filter(|block| block.free.len() == 2 && block.columns.len() - block.bases().len() >= RICH);
        2 * rich.count() >= blocks.len().max(1) && blocks.iter().all(|block| Mesh::suits(block, &bounds))
    }
}

/// A box that is waiting. The one with the least bound is the greatest.
struct Open {
    bound: f64,
    bounds: Vec<Interval>,
    point: Vec<f64>,
}

impl Ord for Open {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound)
    }
}

impl PartialOrd for Open {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Open {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Open {}

struct Search<'a> {
    problem: &'a Problem,
    reduced: &'a Reduced,
    form: &'a Form,
    context: Context<'a>,
    solution: Solution,
    open: BinaryHeap<Open>,
    /// The least bound of the boxes that could be neither closed nor split.
    stuck: f64,
}

pub(super) fn solve(problem: &Problem, plan: &Signomial, context: Context) -> Result<Solution, Diagnostic> {
    let solution = Solution::unknown(Method::Signomial, plan.solver.name());
    let Some((reduced, form)) = &plan.prepared else { return Ok(Solution { status: Status::Infeasible, ..solution }) };
    if form.monomials.is_empty() {
        // Nothing is left for cones to do.
        return bb::solve(problem, context);
    }
    let bounds = form.bounds();
    let root = Open { bound: f64::NEG_INFINITY, point: bounds.iter().map(|range| range.middle()).collect(), bounds };
    let mut search =
        Search { problem, reduced, form, context, solution, open: BinaryHeap::from([root]), stuck: f64::INFINITY };
    search.offer(problem.check(&problem.start()).ok());
    search.offer(local::mend(problem, &problem.start(), &context.settings.deadline));
    let stopped = search.run(Some(plan.solver).filter(|solver| solver.supports(Feature::PowerCones)));
    Ok(search.finish(stopped))
}

impl Search<'_> {
    fn sign(&self) -> f64 {
        self.problem.objective.sense.sign()
    }

    fn cutoff(&self) -> f64 {
        let best = self.solution.objective().map(|objective| self.sign() * objective);
        best.map_or(f64::INFINITY, |best| best - GAP_USED * self.context.settings.allowed_gap(best))
    }

    fn offer(&mut self, point: Option<CheckedPoint>) {
        let better = |new: f64| self.solution.objective().is_none_or(|old| self.sign() * (new - old) < 0.0);
        if let Some(point) =
            point.filter(|point| better(point.objective()) && !self.problem.drowns_objective(point.values()))
        {
            self.solution.point = Some(point);
            self.record();
        }
    }

    fn record(&mut self) {
        let least = self.open.peek().map_or(f64::INFINITY, |open| open.bound).min(self.stuck).min(self.cutoff());
        self.solution.bound = least.is_finite().then(|| self.sign() * least);
        self.context.record(&mut self.solution);
    }

    fn run(&mut self, solver: Option<&dyn Solver>) -> Option<Stop> {
        let settings = self.context.settings;
        let node_size = size_of::<Open>() + 3 * size_of::<f64>() * self.form.variables;
        while self.open.peek().is_some_and(|open| open.bound < self.cutoff()) {
            let stop = (settings.deadline.reason())
                .or(settings.node_limit.is_some_and(|limit| self.solution.nodes >= limit).then_some(Stop::NodeLimit))
                .or(settings
                    .memory_limit
                    .is_some_and(|limit| self.open.len() * node_size > limit)
                    .then_some(Stop::MemoryLimit));
            if stop.is_some() {
                return stop;
            }
            self.visit(solver);
            if self.solution.nodes.is_power_of_two() || self.solution.nodes.is_multiple_of(LOCAL_EVERY) {
                self.record();
            }
        }
        (self.stuck < self.cutoff()).then_some(Stop::Numerics)
    }

    fn visit(&mut self, solver: Option<&dyn Solver>) {
        let Some(Open { bound, bounds, point }) = self.open.pop() else { return };
        let (form, deadline, cutoff) = (self.form, &self.context.settings.deadline, self.cutoff());
        let mut node = Node { form, solver, deadline, cutoff, bounds, bound, point, blame: Vec::new() };
        self.solution.nodes += 1;
        if node.process().is_err() {
            return;
        }
        // A relaxation without a bound has a ray, which no split of the bases removes.
        match node.split().filter(|_| node.bound.is_finite() || deadline.passed()) {
            Some((index, ranges)) => self.open.extend(ranges.map(|range| {
                let mut bounds = node.bounds.clone();
                bounds[index] = range;
                Open { bound: node.bound, bounds, point: node.point.clone() }
            })),
            None => self.stuck = self.stuck.min(node.bound),
        }
        let point = self.reduced.expand(&node.point[..self.reduced.problem.variables.len()]);
        self.offer(self.problem.check(&point).ok());
        let nodes = self.solution.nodes;
        if nodes.is_power_of_two() || nodes.is_multiple_of(LOCAL_EVERY) {
            self.offer(local::mend(self.problem, &point, deadline));
        }
    }

    fn finish(mut self, stopped: Option<Stop>) -> Solution {
        self.record();
        let status = match (&self.solution.point, stopped) {
            (Some(_), None) => Status::Optimal,
            (Some(_), Some(_)) => Status::Feasible,
            (None, None) => Status::Infeasible,
            (None, Some(_)) => Status::Unknown,
        };
        Solution { status, stopped, ..self.solution }
    }
}
