//! The method `signomial`: cone relaxations and range reduction (Tang, Tang, Liu and Cheng, 2019), with branching.

mod hulls;
mod master;
mod region;

use std::ops::ControlFlow::{Break, Continue};

use self::region::Region;
use super::refusal::Refusal;
use super::{general_search, local};
use crate::backend::{Feature, Solver};
use crate::expr::{Interval, Node, Unary};
use crate::lp::ColumnId;
use crate::presolve::Reduced;
use crate::problem::{Method, Stop};
use crate::record::Record;
use crate::relax::signomial::{Form, Mesh, Unfit};
use crate::search;
use crate::search::{Arrival, Bounder, Child, Ending, Goal, Halt, Strategy, Tree, Verdict, Walker};
use crate::source::Diagnostic;

/// A local solve starts from the nodes whose number is a power of two, and from this share of the rest.
const LOCAL_EVERY: u64 = 64;
/// From this many nodes on, the search has stalled if twice the nodes close less than this share of the gap.
const PATIENT_NODES: u64 = 256;
const LEAST_PROGRESS: f64 = 0.01;
/// A gap of this many times the objective shows that multiplying out has made terms that cancel.
const HOPELESS_GAP: f64 = 100.0;
/// A block is rich with this many monomials.
const RICH: usize = 4;

pub struct Signomial<'a> {
    solver: &'a dyn Solver,
    /// `None` if presolve found the problem infeasible.
    prepared: Option<(&'a Reduced, Form)>,
}

impl<'a> Signomial<'a> {
    pub fn new(record: &'a Record, solver: &'a dyn Solver) -> Result<Self, Refusal> {
        let Ok(reduced) = record.reduced() else { return Ok(Self { solver, prepared: None }) };
        let form =
            Form::new(&reduced.problem, &reduced.implied, &record.settings().deadline).map_err(
                |unfit| match unfit {
                    Unfit::NoSignomial(origin) => Refusal::NoSignomial(origin),
                    Unfit::Range(origin) => Refusal::Range(origin),
                },
            )?;
        Ok(Self { solver, prepared: Some((reduced, form)) })
    }

    /// `None` unless hulls bound the problem, and stand to gain on the estimators of single terms. That takes
    /// fractional powers, since the general search has cuts that combine the products of a polynomial.
    pub fn by_hulls(record: &'a Record, solver: &'a dyn Solver) -> Option<Self> {
        let is_root = |node: &Node| matches!(node, Node::Unary(Unary::Power(exponent), _) if exponent.fract() != 0.0);
        record.problem().dag.iter().find(|(_, node)| is_root(node))?;
        let plan = Self::new(record, solver).ok()?;
        let (_, form) = plan.prepared.as_ref()?;
        let (blocks, bounds) = (form.blocks.as_ref()?, form.bounds());
        let rich =
            blocks.iter().filter(|block| block.free.len() == 2 && block.columns.len() - block.bases().len() >= RICH);
        (2 * rich.count() >= blocks.len().max(1) && blocks.iter().all(|block| Mesh::suits(block, &bounds)))
            .then_some(plan)
    }

    pub fn solve(&self, record: &Record) -> Result<Stop, Diagnostic> {
        // Without monomials, or without any point, nothing is left for cones to do.
        let Some((reduced, form)) = self.prepared.as_ref().filter(|(_, form)| !form.monomials.is_empty()) else {
            return general_search(record);
        };
        record.credit(Method::Signomial, self.solver.name());
        record.offer(&record.problem().start());
        local::descend(record, &record.problem().start());
        let (goal, solver) = (
            Goal::main(reduced, record, &Strategy::BEST_FIRST),
            Some(self.solver).filter(|it| it.supports(Feature::PowerCones)),
        );
        let mut bounder = Relaxer { goal, form, solver, node: search::Node::root(), earlier_bound: f64::NEG_INFINITY };
        let (tree, mut walker) = (Tree::new(goal, form.variables, 1), Walker::new(0));
        let root = bounder.bound(form.bounds(), None);
        tree.file(root, &mut walker, &mut bounder);
        tree.walk(&mut walker, &mut bounder, u64::MAX);
        search::conclude(tree.into_outcome(), record)
    }
}

/// Bounds each box by a relaxation of its own, which begins with the tangents at its parent's optimum.
struct Relaxer<'a> {
    goal: Goal<'a>,
    form: &'a Form,
    solver: Option<&'a dyn Solver>,
    node: search::Node,
    /// The whole tree's bound when it had half as many nodes.
    earlier_bound: f64,
}

impl Bounder for Relaxer<'_> {
    type Start = Vec<f64>;

    fn solve(&mut self, child: &Child<Vec<f64>>, _: Arrival) -> Verdict<Vec<f64>> {
        if self.goal.record.nodes().is_power_of_two() && self.is_futile() {
            return Break(Halt::Ended(Ending::Stopped(Stop::Numerics)));
        }
        let mut bounds = self.form.bounds();
        child.decisions().for_each(|(column, limit)| bounds[column.index()] = bounds[column.index()].intersect(limit));
        self.bound(bounds, child.start().cloned())
    }

    fn node(&mut self) -> &mut search::Node {
        &mut self.node
    }

    /// It has no budgets, so it counts none.
    fn work(&self) -> u64 {
        0
    }
}

impl Relaxer<'_> {
    fn bound(&mut self, before: Vec<Interval>, start: Option<Vec<f64>>) -> Verdict<Vec<f64>> {
        let Self { goal: Goal { record, reduced, settings, .. }, form, solver, .. } = *self;
        let (cutoff, deadline) = (self.goal.closing_bound(), &settings.deadline);
        let point = start.unwrap_or_else(|| before.iter().map(|range| range.middle()).collect());
        let mut region = Region {
            form,
            solver,
            deadline,
            cutoff,
            bounds: before.clone(),
            bound: self.node.bound,
            point,
            blame: Vec::new(),
        };
        // Narrowing loses the points above the cutoff.
        self.node.cut_away = cutoff;
        if region.process().is_err() {
            self.node.bound = f64::INFINITY;
            return Break(Halt::Closed);
        }
        self.node.bound = region.bound;
        let (point, number) = (reduced.expand(&region.point[..reduced.problem.variables.len()]), record.nodes() + 1);
        record.offer(&point);
        if number.is_power_of_two() || number.is_multiple_of(LOCAL_EVERY) {
            local::descend(record, &point);
        }
        // A relaxation without a bound has a ray, which no split of the bases removes.
        let Some((variable, parts)) = region.split().filter(|_| region.bound.is_finite() || deadline.passed()) else {
            let is_closed = region.bound >= self.goal.closing_bound();
            return Break(if is_closed { Halt::Closed } else { Halt::Ended(Ending::Stopped(Stop::Numerics)) });
        };
        let narrowed =
            ColumnId::range(before.len()).zip(region.bounds).filter(|&(column, range)| range != before[column.index()]);
        self.node.decisions.extend(narrowed);
        let bytes = size_of_val(&region.point[..]);
        Continue(self.node.children(variable.into(), parts, || (region.point, bytes)))
    }

    /// Whether the general search should take over.
    fn is_futile(&mut self) -> bool {
        let record = self.goal.record;
        let (value, bound) = (record.value(), record.bound());
        let progress = bound - std::mem::replace(&mut self.earlier_bound, bound);
        let (is_late, is_hopeless) = (record.nodes() >= PATIENT_NODES, value - bound > HOPELESS_GAP * value.abs());
        let was_chosen = record.settings().method == Method::Auto;
        value.is_finite()
            && ((is_hopeless && (is_late || was_chosen)) || (is_late && progress < LEAST_PROGRESS * (value - bound)))
    }
}
