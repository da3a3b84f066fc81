//! Sparse first and second derivatives of a list of functions.
//!
//! Gradients flow forward, each node keeping one entry for each variable below it. The Hessian is the sum, over
//! nodes, of the node's adjoint times its own second derivatives times the outer products of its children's gradients.
//! All positions are worked out once, so an evaluation only multiplies and adds.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Curve, Dag, ExprId, Function, Node, VarId};

/// One node on the tape.
#[derive(Clone)]
struct Step {
    id: ExprId,
    node: Node,
    /// Its children, as a range of `Derivatives::edges`.
    edges: Range<usize>,
}

#[derive(Clone)]
pub struct Derivatives {
    functions: Vec<Function>,
    steps: Vec<Step>,
    /// Each child with the partial derivative of its parent.
    edges: Vec<(ExprId, f64)>,
    values: Vec<f64>,
    /// For each node, its range of `support` and `gradients`.
    spans: Vec<Range<usize>>,
    support: Vec<VarId>,
    gradients: Vec<f64>,
    /// Where each product of the forward pass is added, in the order of that pass.
    gradient_targets: Vec<u32>,
    jacobian_pattern: Vec<(usize, VarId)>,
    jacobian_targets: Vec<u32>,
    hessian: Option<HessianLayout>,
    point: Vec<f64>,
}

#[derive(Clone)]
struct HessianLayout {
    pattern: Vec<(VarId, VarId)>,
    targets: Vec<u32>,
}

impl Derivatives {
    pub fn new(dag: &Dag, functions: impl IntoIterator<Item = Function>) -> Self {
        let functions: Vec<_> = functions.into_iter().collect();
        let order = dag.reachable(functions.iter().flat_map(Function::roots));
        let size = order.last().map_or(0, |id| id.index() + 1);
        let mut tape = Self {
            functions,
            steps: Vec::with_capacity(order.len()),
            edges: Vec::new(),
            values: vec![0.0; size],
            spans: vec![0..0; size],
            support: Vec::new(),
            gradients: Vec::new(),
            gradient_targets: Vec::new(),
            jacobian_pattern: Vec::new(),
            jacobian_targets: Vec::new(),
            hessian: None,
            point: Vec::new(),
        };
        order.into_iter().for_each(|id| tape.record(id, &dag[id]));
        tape.gradients = vec![0.0; tape.support.len()];
        tape.lay_out_jacobian();
        tape
    }

    fn support_of(&self, id: ExprId) -> &[VarId] {
        &self.support[self.spans[id.index()].clone()]
    }

    fn record(&mut self, id: ExprId, node: &Node) {
        let children = node.children();
        let below: Vec<_> = children.iter().flat_map(|&child| self.support_of(child)).copied().collect();
        let start = self.support.len();
        let support = match *node {
            Node::Variable(variable) => vec![variable],
            _ => place(&below, start, &mut self.gradient_targets),
        };
        self.support.extend(support);
        self.spans[id.index()] = start..self.support.len();
        let first_edge = self.edges.len();
        self.edges.extend(children.iter().map(|&child| (child, 0.0)));
        self.steps.push(Step { id, node: node.clone(), edges: first_edge..self.edges.len() });
    }

    fn lay_out_jacobian(&mut self) {
        let (mut pattern, mut targets) = (Vec::new(), Vec::new());
        for (index, function) in self.functions.iter().enumerate() {
            let linear = function.linear.iter().map(|(variable, _)| variable);
            let used: Vec<_> = linear.chain(function.roots().flat_map(|root| self.support_of(root))).copied().collect();
            let support = place(&used, pattern.len(), &mut targets);
            pattern.extend(support.into_iter().map(|variable| (index, variable)));
        }
        (self.jacobian_pattern, self.jacobian_targets) = (pattern, targets);
    }

    /// The function and the variable of each entry of the Jacobian, sorted.
    pub fn jacobian_pattern(&self) -> &[(usize, VarId)] {
        &self.jacobian_pattern
    }

    /// Moves to `point`. Values and derivatives then speak of it.
    pub fn move_to(&mut self, point: &[f64]) {
        self.point.clear();
        self.point.extend_from_slice(point);
        for step in &self.steps {
            self.values[step.id.index()] = step.node.value(point, |child| self.values[child.index()]);
        }
    }

    /// The value of the function with this index; NaN outside its domain.
    pub fn value(&self, function: usize) -> f64 {
        self.functions[function].value(&self.point, &self.values)
    }

    /// Writes the entries of the Jacobian, in the order of its pattern.
    pub fn jacobian(&mut self, entries: &mut [f64]) {
        self.push_gradients();
        entries.fill(0.0);
        let mut targets = self.jacobian_targets.iter().map(|&target| target as usize);
        for function in &self.functions {
            let linear = function.linear.iter().map(|&(_, weight)| weight);
            let nonlinear = function.nonlinear.iter().flat_map(|&(root, weight)| {
                self.gradients[self.spans[root.index()].clone()].iter().map(move |entry| weight * entry)
            });
            linear.chain(nonlinear).zip(&mut targets).for_each(|(entry, target)| entries[target] += entry);
        }
    }

    fn push_gradients(&mut self) {
        self.gradients.fill(0.0);
        let mut targets = self.gradient_targets.iter();
        for step in &self.steps {
            if let Node::Variable(_) = step.node {
                self.gradients[self.spans[step.id.index()].start] = 1.0;
            }
            let edges = &mut self.edges[step.edges.clone()];
            first_partials(step, &self.values, edges);
            for &(child, partial) in &*edges {
                for (source, &target) in self.spans[child.index()].clone().zip(&mut targets) {
                    self.gradients[target as usize] += times(partial, self.gradients[source]);
                }
            }
        }
    }

    /// The entries of the Hessian's lower triangle, as row and column.
    pub fn hessian_pattern(&mut self) -> &[(VarId, VarId)] {
        let layout = self.hessian.take().unwrap_or_else(|| self.lay_out_hessian());
        &self.hessian.insert(layout).pattern
    }

    fn lay_out_hessian(&self) -> HessianLayout {
        let mut pattern = IndexSet::with_hasher(FxBuildHasher);
        let mut targets = Vec::new();
        for step in &self.steps {
            second_partials(&step.node, &self.values, |first, second, _| {
                self.outer_product(first, second, |row, column| {
                    let (row, column) = (self.support[row], self.support[column]);
                    targets.push(pattern.insert_full((row.max(column), row.min(column))).0 as u32);
                });
            });
        }
        HessianLayout { pattern: pattern.into_iter().collect(), targets }
    }

    /// Visits the pairs of gradient entries of two nodes; of a node with itself, only one triangle.
    fn outer_product(&self, first: ExprId, second: ExprId, mut visit: impl FnMut(usize, usize)) {
        let columns = &self.spans[second.index()];
        for row in self.spans[first.index()].clone() {
            let end = if first == second { row + 1 } else { columns.end };
            (columns.start..end).for_each(|column| visit(row, column));
        }
    }

    /// Writes the Hessian of the sum of the functions times `weights`, in the order of its pattern.
    pub fn hessian(&mut self, weights: &[f64], entries: &mut [f64]) {
        self.hessian_pattern();
        self.push_gradients();
        let adjoints = self.adjoints(weights);
        entries.fill(0.0);
        let mut targets = self.hessian.iter().flat_map(|layout| &layout.targets);
        for step in &self.steps {
            second_partials(&step.node, &self.values, |first, second, partial| {
                let weight = times(adjoints[step.id.index()], partial);
                self.outer_product(first, second, |row, column| {
                    // Two different children meet the diagonal from both sides.
                    let twice = first != second && self.support[row] == self.support[column];
                    let entry = times(weight, times(self.gradients[row], self.gradients[column]));
                    if let Some(&target) = targets.next() {
                        entries[target as usize] += if twice { 2.0 * entry } else { entry };
                    }
                });
            });
        }
    }

    fn adjoints(&self, weights: &[f64]) -> Vec<f64> {
        let mut adjoints = vec![0.0; self.values.len()];
        for (function, weight) in self.functions.iter().zip(weights) {
            function.nonlinear.iter().for_each(|&(root, inner)| adjoints[root.index()] += weight * inner);
        }
        for step in self.steps.iter().rev() {
            let adjoint = adjoints[step.id.index()];
            for &(child, partial) in &self.edges[step.edges.clone()] {
                adjoints[child.index()] += times(adjoint, partial);
            }
        }
        adjoints
    }
}

/// The distinct members of `used`, sorted. Each use adds its place among them, counted from `start`, to `targets`.
fn place(used: &[VarId], start: usize, targets: &mut Vec<u32>) -> Vec<VarId> {
    let mut support = used.to_vec();
    support.sort_unstable();
    support.dedup();
    targets.extend(used.iter().map(|variable| (start + support.partition_point(|other| other < variable)) as u32));
    support
}

/// A product in which zero wins, so that a branch not taken cannot spread its NaN.
#[inline]
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

fn first_partials(step: &Step, values: &[f64], edges: &mut [(ExprId, f64)]) {
    let value = |id: ExprId| values[id.index()];
    match step.node {
        Node::Constant(_) | Node::Variable(_) => {}
        Node::Sum { ref terms, .. } => edges.copy_from_slice(terms),
        Node::Product(_) => {
            let mut before = 1.0;
            for (factor, partial) in edges.iter_mut() {
                *partial = before;
                before *= value(*factor);
            }
            let mut after = 1.0;
            for (factor, partial) in edges.iter_mut().rev() {
                *partial *= after;
                after *= value(*factor);
            }
        }
        Node::Unary(operator, argument) => edges[0].1 = operator.derivatives(value(argument))[0],
        Node::Power { base, exponent } => {
            edges[0].1 = times(value(exponent), value(base).powf(value(exponent) - 1.0));
            edges[1].1 = times(value(step.id), value(base).ln());
        }
        Node::Min(_) | Node::Max(_) => {
            let active = edges.iter().position(|&(argument, _)| value(argument) == value(step.id));
            edges.iter_mut().enumerate().for_each(|(index, edge)| edge.1 = f64::from(Some(index) == active));
        }
        Node::Choose { condition, .. } => {
            let taken = f64::from(value(condition) >= 0.5);
            (edges[1].1, edges[2].1) = (taken, 1.0 - taken);
        }
    }
}

/// Visits each unordered pair of children that may have a second partial derivative, with its value.
fn second_partials(node: &Node, values: &[f64], mut visit: impl FnMut(ExprId, ExprId, f64)) {
    let value = |id: ExprId| values[id.index()];
    match *node {
        Node::Product(ref factors) => {
            for (i, &first) in factors.iter().enumerate() {
                for (j, &second) in factors[..i].iter().enumerate() {
                    let others = factors.iter().enumerate().filter(|&(k, _)| k != i && k != j);
                    let partial: f64 = others.map(|(_, &factor)| value(factor)).product();
                    visit(first, second, if first == second { 2.0 * partial } else { partial });
                }
            }
        }
        Node::Unary(operator, argument) => visit(argument, argument, operator.derivatives(value(argument))[1]),
        Node::Power { base, exponent } => {
            let (x, y) = (value(base), value(exponent));
            let mixed = times(x.powf(y - 1.0), 1.0 + y * x.ln());
            visit(base, base, times(y * (y - 1.0), x.powf(y - 2.0)));
            visit(base, exponent, if base == exponent { 2.0 * mixed } else { mixed });
            visit(exponent, exponent, times(x.powf(y), x.ln().powi(2)));
        }
        _ => {}
    }
}
