//! An expression of several variables that is convex or concave as a whole, though its pieces are not.

use crate::expr::{Curve, Dag, ExprId, Interval, Node, Side, VarId};

#[derive(Debug)]
pub struct Surface {
    /// Its variable `k` is `arguments[k]`.
    dag: Dag,
    root: ExprId,
    arguments: Vec<VarId>,
    side: Side,
}

impl Surface {
    /// The expression `root`, whose tangents are known to lie on `side` of it, if it can be differentiated.
    pub fn new(source: &Dag, root: ExprId, side: Side) -> Option<Self> {
        let (mut dag, mut arguments) = (Dag::default(), Vec::new());
        let copies = dag.import(source, [root], |dag, variable| {
            arguments.push(variable);
            dag.variable(VarId::new(arguments.len() - 1))
        });
        let smooth = !dag
            .iter()
            .any(|(_, node)| matches!(node, Node::Power { .. } | Node::Min(_) | Node::Max(_) | Node::Choose { .. }));
        smooth.then(|| Self { dag, root: copies[&root], arguments, side })
    }

    pub fn arguments(&self) -> &[VarId] {
        &self.arguments
    }

    pub fn side(&self) -> Side {
        self.side
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        let local: Vec<_> = self.arguments.iter().map(|argument| point[argument.index()]).collect();
        self.dag.values(&local)[self.root.index()]
    }

    /// Encloses the value and the gradient where the arguments are `at`, if both exist there.
    pub fn tangent(&self, at: &[f64]) -> Option<(Interval, Vec<Interval>)> {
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
