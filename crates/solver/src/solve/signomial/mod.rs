//! The method `signomial`: cone relaxations and range reduction (Tang, Tang, Liu and Cheng, 2019), with branching.

mod hulls;
mod master;
mod node;

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::record::Record;
use super::refusal::Refusal;
use super::{bb, local};
use crate::backend::{Feature, Solver};
use crate::expr::Interval;
use crate::presolve::{Reduced, reduce};
use crate::problem::{Deadline, Method, Problem, Stop};
use crate::relax::signomial::{Form, Mesh, Unfit};
use crate::source::Diagnostic;
use node::Node;

/// A local solve starts from the nodes whose number is a power of two, and from this share of the rest.
const LOCAL_EVERY: u64 = 64;
/// From this many nodes on, the search has stalled if twice the nodes close less than this share of the gap.
const PATIENT_NODES: u64 = 256;
const LEAST_PROGRESS: f64 = 0.01;
/// A gap of this many times the objective shows that multiplying out has made terms that cancel.
const HOPELESS_GAP: f64 = 100.0;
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
    record: &'a Record<'a>,
    reduced: &'a Reduced,
    form: &'a Form,
    open: BinaryHeap<Open>,
    /// The least bound of the boxes that could be neither closed nor split.
    stuck: f64,
}

pub(super) fn solve<'a>(plan: &'a Signomial, record: &'a Record<'a>) -> Result<Stop, Diagnostic> {
    // Without monomials, or without any point, nothing is left for cones to do.
    let Some((reduced, form)) = plan.prepared.as_ref().filter(|(_, form)| !form.monomials.is_empty()) else {
        return bb::search(record, record.settings());
    };
    record.credit(Method::Signomial, plan.solver.name());
    let bounds = form.bounds();
    let root = Open { bound: f64::NEG_INFINITY, point: bounds.iter().map(|range| range.middle()).collect(), bounds };
    let mut search = Search { record, reduced, form, open: BinaryHeap::from([root]), stuck: f64::INFINITY };
    record.offer(&record.problem().start());
    local::descend(record, &record.problem().start());
    let stop = search.run(Some(plan.solver).filter(|solver| solver.supports(Feature::PowerCones)));
    search.publish();
    Ok(stop)
}

impl Search<'_> {
    /// Points above this are not looked for, so no bound passes it.
    fn cutoff(&self) -> f64 {
        self.record.closing_bound() / self.reduced.unit
    }

    fn publish(&self) {
        let least = self.open.peek().map_or(f64::INFINITY, |open| open.bound).min(self.stuck).min(self.cutoff());
        self.record.raise(least * self.reduced.unit);
        self.record.sample();
    }

    fn is_due(&self) -> bool {
        self.record.nodes().is_power_of_two() || self.record.nodes().is_multiple_of(LOCAL_EVERY)
    }

    fn run(&mut self, solver: Option<&dyn Solver>) -> Stop {
        let settings = self.record.settings();
        let node_size = size_of::<Open>() + 3 * size_of::<f64>() * self.form.variables;
        let mut earlier = f64::NEG_INFINITY;
        while self.stuck >= self.cutoff() && self.open.peek().is_some_and(|open| open.bound < self.cutoff()) {
            let stop = (settings.deadline.reason())
                .or(settings.node_limit.is_some_and(|limit| self.record.nodes() >= limit).then_some(Stop::NodeLimit))
                .or(settings
                    .memory_limit
                    .is_some_and(|limit| self.open.len() * node_size > limit)
                    .then_some(Stop::MemoryLimit));
            if let Some(stop) = stop {
                return stop;
            }
            self.visit(solver);
            if self.is_due() {
                self.publish();
            }
            if self.record.nodes().is_power_of_two() && self.is_futile(&mut earlier) {
                break;
            }
        }
        Stop::Numerics
    }

    /// Whether the general search should take over. `earlier` is the bound at half the nodes, and is renewed.
    fn is_futile(&self, earlier: &mut f64) -> bool {
        let (value, bound) = (self.record.value(), self.record.bound());
        let progress = bound - std::mem::replace(earlier, bound);
        let is_late = self.record.nodes() >= PATIENT_NODES;
        let is_hopeless = value - bound > HOPELESS_GAP * value.abs();
        let was_chosen = self.record.settings().method == Method::Auto;
        value.is_finite()
            && ((is_hopeless && (is_late || was_chosen)) || (is_late && progress < LEAST_PROGRESS * (value - bound)))
    }

    fn visit(&mut self, solver: Option<&dyn Solver>) {
        let Some(Open { bound, bounds, point }) = self.open.pop() else { return };
        let (form, deadline, cutoff) = (self.form, &self.record.settings().deadline, self.cutoff());
        let mut node = Node { form, solver, deadline, cutoff, bounds, bound, point, blame: Vec::new() };
        self.record.count_nodes(1);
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
        self.record.offer(&point);
        if self.is_due() {
            local::descend(self.record, &point);
        }
    }
}
