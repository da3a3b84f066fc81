//! Open ranges: cut an unbounded LP's ray off, or prove that the problem has one too, or bound a far box by growth.

use std::ops::ControlFlow::{Break, Continue};

use super::points::RELAXED_POINTS;
use super::{Ending, Halt, Step, Subproblem, points};
use crate::expr::{Curve, Dag, ExprId, Function, Interval, Node, VarId};
use crate::ledger::{Activity, Phase};
use crate::lifted::meet;
use crate::numerics::{RAY_ROUNDING, TERM_USUAL};
use crate::problem::Problem;
use crate::record::Offer;

static ACTIVITY: Activity = Activity::new(Phase::Tree, "unbounded LPs", "rays");

/// A proof is tried at each of the first occasions, and then ever more rarely.
const FIRST_TRIALS: u64 = 8;
/// How far along a ray cuts are looked for, each time this many times further.
const FARTHEST: f64 = 1e10;
const STRIDE: f64 = 3.0;
/// A direction's entries below this share of the largest are noise.
const STILL: f64 = 1e-12;
/// So many variables are tried alone, and each direction from these distances along it.
const AXES: usize = 20;
const HEAD_STARTS: [f64; 3] = [0.0, 16.0, 4096.0];
/// A direction that is guessed from a point is rounded to so many parts.
const DRIFT_PARTS: f64 = 1024.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ray {
    CutOff,
    Stands,
}

/// The rays of one node's LP, along which each cut is looked for further out than the last.
#[derive(Default)]
pub struct Chase {
    strides: i32,
}

impl Chase {
    pub fn follow(&mut self, sub: &mut Subproblem) -> Step<Ray> {
        let origin = sub.outer.along_ray(0.0);
        let longest = sub.outer.lp.ray().iter().fold(f64::MIN_POSITIVE, |size, rate| rate.abs().max(size));
        let direction: Vec<f64> = sub.outer.lp.ray().iter().map(|rate| rate / longest).collect();
        sub.point.clone_from(&origin);
        while STRIDE.powi(self.strides) < FARTHEST {
            let point = sub.outer.along_ray(STRIDE.powi(self.strides));
            self.strides += 1;
            if sub.cut_terms(&point, TERM_USUAL) > 0 {
                return Continue(Ray::CutOff);
            }
        }
        if sub.goal.is_main() {
            try_to_prove_unbounded(sub, &origin, &direction)?;
        }
        Continue(Ray::Stands)
    }
}

/// No LP holds an open range far from the origin, but there the fastest term of each function decides.
pub fn bound_by_growth(sub: &mut Subproblem) -> Step {
    let problem = &sub.goal.reduced.problem;
    let range = |function: &Function| function.far_enclosure(&problem.dag, sub.domain.bounds());
    let is_empty = problem.rows.iter().any(|row| !row.body.is_linear() && meet(row.sides, range(&row.body)).is_err());
    let bound = if is_empty { f64::INFINITY } else { range(&problem.objective.body).lo };
    sub.raise_bound(bound, "growth far from the origin")
}

/// Tries the LP's direction, the best point's and each variable's own, from feasible points near and far.
fn try_to_prove_unbounded(sub: &mut Subproblem, origin: &[f64], direction: &[f64]) -> Step {
    let (reduced, record) = (sub.goal.reduced, sub.goal.record);
    let count = sub.lifted.variables;
    if record.point().is_none() {
        points::offer(sub, origin, &RELAXED_POINTS);
    }
    sub.ledger.count(&ACTIVITY);
    let occasions = sub.ledger.entry(&ACTIVITY).effect;
    if occasions >= FIRST_TRIALS && !occasions.is_power_of_two() {
        return Continue(());
    }
    let cleaned: Vec<f64> =
        direction[..count].iter().map(|&rate| if rate.abs() > STILL { rate } else { 0.0 }).collect();
    let axes = (0..count)
        .flat_map(|index| [(index, 1.0), (index, -1.0)])
        .filter(|&(index, sign)| (reduced.implied[index] * sign).hi == f64::INFINITY);
    let axes =
        axes.take(AXES).map(|(index, sign)| (0..count).map(|other| if other == index { sign } else { 0.0 }).collect());
    let starts: Vec<Vec<f64>> = sub.goal.best_point().into_iter().chain([origin[..count].to_vec()]).collect();
    // A best point that has drifted far out shows the way that it went.
    let open = |(&value, &range): (&f64, &Interval)| if (range * value).hi == f64::INFINITY { value } else { 0.0 };
    let drift: Vec<f64> = starts[0].iter().zip(&reduced.implied).map(open).collect();
    let size = drift.iter().fold(1.0, |size, value| value.abs().max(size));
    let drift = drift.iter().map(|value| (DRIFT_PARTS * value / size).round() / DRIFT_PARTS).collect();
    for direction in [cleaned, drift].into_iter().chain(axes) {
        for (start, distance) in starts.iter().flat_map(|start| HEAD_STARTS.map(|distance| (start, distance))) {
            let moved = |from: &[f64], distance: f64| {
                from.iter().zip(&direction).map(|(x, rate)| x + distance * rate).collect::<Vec<_>>()
            };
            let Ok(point) = reduced.problem.check(&moved(start, distance)) else { continue };
            let original = reduced.expand(point.values());
            if point.looseness() == 0.0
                && runs_away(&reduced.problem, point.values(), &direction)
                && !matches!(record.offer(&original), Offer::Refused(_))
            {
                let further = reduced.expand(&moved(point.values(), 1.0));
                let rates = VarId::range(original.len()).map(|id| (id, further[id.index()] - original[id.index()]));
                let moves = |&(id, rate): &(VarId, f64)| rate.abs() > STILL * original[id.index()].abs();
                return Break(Halt::Ended(Ending::Unbounded(rates.filter(moves).collect())));
            }
        }
    }
    Continue(())
}

/// Whether every row holds, with no slack, all along the ray from a feasible point, while the objective falls without limit.
///
/// The direction is rational, so whole multiples of some step along it keep the integers whole.
fn runs_away(problem: &Problem, start: &[f64], direction: &[f64]) -> bool {
    let stays = |range: Interval, rate: f64| rate == 0.0 || (range * rate).hi == f64::INFINITY;
    if !problem.variables.iter().zip(direction).all(|(variable, &rate)| stays(variable.bounds, rate)) {
        return false;
    }
    let mut dag = Dag::default();
    let time = dag.variable(VarId::new(0));
    let copies = dag.import(&problem.dag, problem.functions().flat_map(Function::roots), |dag, variable| {
        dag.sum(start[variable.index()], [(time, direction[variable.index()])])
    });
    let mut along = |function: &Function| {
        let rates = function.linear.iter().map(|&(variable, weight)| weight * direction[variable.index()]);
        let (rate, size) = rates.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
        let rate = if f64::abs(rate) <= RAY_ROUNDING * size { 0.0 } else { rate };
        let constant = function
            .linear
            .iter()
            .fold(function.constant, |sum, &(variable, weight)| sum + weight * start[variable.index()]);
        dag.sum(
            constant,
            function.nonlinear.iter().map(|&(term, weight)| (copies[&term], weight)).chain([(time, rate)]),
        )
    };
    let roots: Vec<ExprId> = problem.functions().map(&mut along).collect();
    let Some(motions) = motions(&dag) else { return false };
    let rows_hold = problem.rows.iter().zip(&roots[1..]).all(|(row, root)| {
        let (range, slope) = motions[root.index()];
        (row.sides.hi == f64::INFINITY || slope.hi <= 0.0 || range.hi <= row.sides.hi)
            && (row.sides.lo == f64::NEG_INFINITY || slope.lo >= 0.0 || range.lo >= row.sides.lo)
    });
    rows_hold && (motions[roots[0].index()].1.hi < 0.0 || dag.falls_for_ever(roots[0]))
}

/// Each node's range and slope for all times from zero on, if every node is defined throughout.
fn motions(dag: &Dag) -> Option<Vec<(Interval, Interval)>> {
    let ranges = dag.enclosures(&[Interval::NONNEGATIVE]);
    let mut slopes: Vec<Interval> = Vec::new();
    for (_, node) in dag.iter() {
        let motion = |id: &ExprId| (ranges[id.index()], slopes[id.index()]);
        slopes.push(match node {
            Node::Constant(_) => Interval::ZERO,
            Node::Variable(_) => Interval::ONE,
            Node::Sum { terms, .. } => {
                terms.iter().fold(Interval::ZERO, |sum, (term, weight)| sum + motion(term).1 * *weight)
            }
            Node::Product(factors) => factors.iter().map(motion).reduce(|a, b| (a.0 * b.0, a.0 * b.1 + a.1 * b.0))?.1,
            Node::Unary(operator, argument) if operator.is_defined_on(motion(argument).0) => {
                operator.slope(motion(argument).0) * motion(argument).1
            }
            Node::Min(arguments) | Node::Max(arguments) => {
                arguments.iter().map(|argument| motion(argument).1).reduce(Interval::hull)?
            }
            Node::Power { base, .. } if motion(base).0.lo > 0.0 => Interval::ALL,
            Node::Choose { .. } => Interval::ALL,
            Node::Unary(..) | Node::Power { .. } => return None,
        });
    }
    Some(ranges.into_iter().zip(slopes).collect())
}
