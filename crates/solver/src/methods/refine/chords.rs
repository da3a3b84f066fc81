//! The chords under one concave term, and the rows that hold a variable above them.

use crate::analyze::Shapes;
use crate::expr::round::{add_down, add_up};
use crate::expr::{Curvature, Curve, Dag, ExprId, Function, Interval, Node, VarId};
use crate::problem::{Origin, Problem};

/// A new breakpoint must lift the chords by this much, relative to the term's size, and keep this far from the others.
const LEAST_GAIN: f64 = 1e-8;
const LEAST_SPACING: f64 = 1e-9;

pub struct Chords {
    argument: ExprId,
    /// The term times its sign, which is concave, as a function of variable zero.
    curve: (Dag, ExprId),
    /// The master's variable for the curve.
    estimate: VarId,
    /// Each with a value at or below the curve's. Sorted, from one end of the argument's range to the other.
    breakpoints: Vec<(f64, f64)>,
}

impl Chords {
    /// `None` unless `sign * term` is a concave function of one argument, and finite at both ends of its range.
    pub fn new(source: &Dag, shapes: &Shapes, term: ExprId, sign: f64, estimate: VarId) -> Option<Self> {
        let mut dag = Dag::default();
        let variable = dag.variable(VarId::new(0));
        let mut readings = Vec::new();
        if let Node::Unary(operator, argument) = source[term] {
            let range = shapes.range(argument).intersect(operator.domain());
            readings.push((argument, range, dag.unary(operator, variable)));
        }
        let below = source.reachable([term]);
        if let [argument] = below.into_iter().filter(|&id| source.as_variable(id).is_some()).collect::<Vec<_>>()[..] {
            readings.push((argument, shapes.range(argument), dag.import(source, [term], |_, _| variable)[&term]));
        }
        let needed = if sign > 0.0 { Curvature::Convex } else { Curvature::Concave };
        let (argument, range, root) = readings.into_iter().find(|&(_, range, root)| {
            range.is_bounded() && range.width() > 0.0 && Shapes::new(&dag, &[range]).curvature(root) == needed.negated()
        })?;
        let root = dag.scale(sign, root);
        let mut chords = Self { argument, curve: (dag, root), estimate, breakpoints: Vec::new() };
        chords.breakpoints = vec![chords.floor(range.lo)?, chords.floor(range.hi)?];
        (shapes.curvature(term) != needed).then_some(chords)
    }

    fn floor(&self, at: f64) -> Option<(f64, f64)> {
        let value = self.curve.0.enclosures(&[Interval::point(at)])[self.curve.1.index()];
        (value.magnitude() < 1e12).then_some((at, value.lo))
    }

    /// The chords' value at `at`, and how much of each piece lies below that argument.
    fn fills(&self, at: f64) -> (f64, Vec<f64>) {
        let pieces = self.breakpoints.windows(2);
        let fills: Vec<_> =
            pieces.clone().map(|ends| Interval::UNIT.clamp((at - ends[0].0) / (ends[1].0 - ends[0].0))).collect();
        let rises = pieces.zip(&fills).map(|(ends, fill)| fill * (ends[1].1 - ends[0].1));
        (self.breakpoints[0].1 + rises.sum::<f64>(), fills)
    }

    /// Adds a breakpoint where the DAG's nodes have these values, if the chords are too low there.
    pub fn refine(&mut self, values: &[f64]) -> bool {
        let at = values[self.argument.index()];
        let place = self.breakpoints.partition_point(|&(other, _)| other < at);
        let (Some(&(after, _)), Some(&(before, _))) = (self.breakpoints.get(place), self.breakpoints[..place].last())
        else {
            return false;
        };
        let apart = (after - at).min(at - before) > LEAST_SPACING * at.abs().max(1.0);
        let gains = |&(_, value): &(f64, f64)| value - self.fills(at).0 > LEAST_GAIN * value.abs().max(1.0);
        let breakpoint = self.floor(at).filter(|breakpoint| apart && gains(breakpoint));
        breakpoint.map(|breakpoint| self.breakpoints.insert(place, breakpoint)).is_some()
    }

    /// Writes the incremental model: a piece is used only once the one before it is full.
    /// `start` holds the nodes' values at the point from which the master starts.
    pub fn write(&self, master: &mut Problem, origin: Origin, start: Option<&[f64]>) {
        let start = start.map(|values| self.fills(values[self.argument.index()]));
        let start_at = |master: &mut Problem, id: VarId, value: Option<f64>| master.variables[id.index()].start = value;
        start_at(master, self.estimate, start.as_ref().map(|start| start.0));
        let mut argument = Function::from_expr(&master.dag, self.argument);
        argument.constant -= self.breakpoints[0].0;
        let mut height = Function::affine(self.breakpoints[0].1, vec![(self.estimate, -1.0)]);
        let mut previous = None;
        for (piece, ends) in self.breakpoints.windows(2).enumerate() {
            let (filled, fill) =
                (start.as_ref().map(|start| start.1[piece]), master.add_variable(Interval::UNIT, false, origin));
            start_at(master, fill, filled);
            argument.linear.push((fill, -add_up(ends[1].0, -ends[0].0)));
            height.linear.push((fill, add_down(ends[1].1, -ends[0].1)));
            if let Some(previous) = previous.replace(fill) {
                let used = master.add_variable(Interval::UNIT, true, origin);
                start_at(master, used, filled.map(f64::ceil));
                master.add_row(Function::affine(0.0, vec![(fill, 1.0), (used, -1.0)]), Interval::NONPOSITIVE, origin);
                master.add_row(
                    Function::affine(0.0, vec![(used, 1.0), (previous, -1.0)]),
                    Interval::NONPOSITIVE,
                    origin,
                );
            }
        }
        height.normalize();
        master.add_row(argument, Interval::ZERO, origin);
        master.add_row(height, Interval::NONPOSITIVE, origin);
    }
}
