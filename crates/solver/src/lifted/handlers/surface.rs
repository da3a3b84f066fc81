//! An expression of several variables that is convex or concave as a whole, though its pieces are not.

use std::sync::Arc;

use super::Arguments;
use crate::expr::{Curvature, Curve, Dag, ExprId, Interval, Node, Side, VarId};
use crate::lifted::{Draft, Estimate, Handler, Remedy, Scope, Site};
use crate::lp::ColumnId;

/// Where there is no tangent at a point, one is tried these shares of the way into the box.
const STEPS_INSIDE: [f64; 3] = [0.0, 1e-6, 1e-3];

#[derive(Clone, Debug)]
pub struct Surface {
    /// Its variable `k` is `arguments[k]`.
    dag: Arc<Dag>,
    root: ExprId,
    arguments: Arguments,
    side: Side,
}

impl Surface {
    /// The expression `root`, whose tangents are known to lie on `side` of it, if it can be differentiated.
    pub fn new(source: &Dag, root: ExprId, side: Side) -> Option<Self> {
        let (mut dag, mut arguments) = (Dag::default(), Arguments::new());
        let copies = dag.import(source, [root], |dag, variable| {
            arguments.push(variable.into());
            dag.variable(VarId::new(arguments.len() - 1))
        });
        let smooth = !dag
            .iter()
            .any(|(_, node)| matches!(node, Node::Power { .. } | Node::Min(_) | Node::Max(_) | Node::Choose { .. }));
        smooth.then(|| Self { dag: dag.into(), root: copies[&root], arguments, side })
    }

    /// Encloses the value and the gradient where the arguments are `at`, if both exist there.
    fn tangent(&self, at: &[f64]) -> Option<(Interval, Vec<Interval>)> {
        let values = self.dag.enclosures(&at.iter().copied().map(Interval::point).collect::<Vec<_>>());
        let mut adjoints = vec![Interval::ZERO; values.len()];
        let mut gradient = vec![Interval::ZERO; at.len()];
        adjoints[self.root.index()] = Interval::ONE;
        for (id, node) in self.dag.iter().rev() {
            let adjoint = adjoints[id.index()];
            let mut pass = |child: ExprId, partial: Interval| {
                adjoints[child.index()] = adjoints[child.index()] + adjoint * partial;
            };
            match *node {
                Node::Variable(variable) => gradient[variable.index()] = adjoint,
                Node::Sum { ref terms, .. } => {
                    terms.iter().for_each(|&(term, weight)| pass(term, Interval::point(weight)))
                }
                Node::Product(ref factors) => {
                    for (position, &factor) in factors.iter().enumerate() {
                        let others = factors.iter().enumerate().filter(|&(other, _)| other != position);
                        pass(factor, others.fold(Interval::ONE, |product, (_, other)| product * values[other.index()]));
                    }
                }
                Node::Unary(operator, argument) => {
                    // Checked here, since a zero further down would hide a vertical tangent.
                    let slope = Some(operator.slope(values[argument.index()])).filter(|slope| slope.is_bounded())?;
                    pass(argument, slope);
                }
                _ => {}
            }
        }
        let value = values[self.root.index()];
        (value.is_bounded() && gradient.iter().all(|entry| entry.is_bounded())).then_some((value, gradient))
    }
}

impl Handler for Surface {
    fn arguments(&self) -> Arguments {
        self.arguments.clone()
    }

    fn value(&self, point: &[f64]) -> f64 {
        let local: Vec<_> = self.arguments.iter().map(|argument| point[argument.index()]).collect();
        self.dag.values(&local)[self.root.index()]
    }

    /// It only restates a column, whose pieces propagate.
    fn image(&self, _: &[Interval]) -> Interval {
        Interval::ALL
    }

    fn remedy(&self, _: Side, _: &[Interval]) -> Remedy {
        Remedy::Tangents
    }

    fn identity(&self) -> Vec<u64> {
        vec![Arc::as_ptr(&self.dag) as u64]
    }

    fn curvature(&self, _: &[Interval]) -> Curvature {
        if self.side == Side::Under { Curvature::Convex } else { Curvature::Concave }
    }

    fn estimate(&self, site: &Site, draft: &mut Draft) -> Option<Estimate> {
        (site.side == self.side).then_some(())?;
        let (at, (value, gradient)) = STEPS_INSIDE.into_iter().find_map(|step| {
            let inside = |argument: &ColumnId| {
                let range = site.bounds[argument.index()];
                let value = range.clamp(site.value(*argument));
                let room = step * range.width().min(1.0 + value.abs());
                range.clamp(if value - range.lo <= range.hi - value { value + room } else { value - room })
            };
            let at: Vec<f64> = self.arguments.iter().map(inside).collect();
            self.tangent(&at).map(|tangent| (at, tangent))
        })?;
        let sign = self.side.sign();
        draft.add(site.result, -sign).shift(value * sign);
        for ((&argument, slope), x) in self.arguments.iter().zip(gradient).zip(at) {
            draft.add_enclosed(argument, slope * sign).shift(slope * (-sign * x));
        }
        Some(Estimate::Cut(Scope::Global))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_sound;

    #[test]
    fn the_tangents_of_a_geometric_mean_are_sound() {
        let problem = crate::testing::problem("var x >= 0, <= 3; var y >= 0, <= 4; maximize f: sqrt(x * y);");
        let root = problem.roots().next().unwrap();
        assert_sound(Surface::new(&problem.dag, root, Side::Over).unwrap(), &problem.bounds());
    }
}
