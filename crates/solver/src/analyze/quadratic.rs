//! Quadratic functions: their expanded form, its blocks, and its squares.

use rustc_hash::FxHashMap;

use super::DATA_ROUNDING;
use super::semidefinite::{Definiteness, definiteness};
use crate::expr::{Curvature, Dag, ExprId, Function, Node, Unary, VarId, merge_terms};

/// The most products that one function is expanded into.
const MOST_PRODUCTS: usize = 1_000_000;

pub fn is_affine(dag: &Dag, id: ExprId) -> bool {
    match &dag[id] {
        Node::Constant(_) | Node::Variable(_) => true,
        Node::Sum { terms, .. } => terms.iter().all(|&(term, _)| dag.as_variable(term).is_some()),
        _ => false,
    }
}

fn factor_nodes(dag: &Dag, id: ExprId) -> Option<[ExprId; 2]> {
    let factors = match dag[id] {
        Node::Unary(Unary::Power(2.0), base) => [base, base],
        Node::Product(ref factors) => factors[..].try_into().ok()?,
        _ => return None,
    };
    factors.iter().all(|&factor| is_affine(dag, factor)).then_some(factors)
}

/// Whether the node is the square of an affine function, or the product of two.
pub fn is_quadratic(dag: &Dag, id: ExprId) -> bool {
    factor_nodes(dag, id).is_some()
}

/// The two affine functions of which the node is the product. Those of a square are equal.
pub fn affine_factors(dag: &Dag, id: ExprId) -> Option<(Function, Function)> {
    factor_nodes(dag, id).map(|[left, right]| (Function::from_expr(dag, left), Function::from_expr(dag, right)))
}

/// An affine function plus weighted products of two variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Quadratic {
    pub affine: Function,
    /// Sorted and distinct, with the lesser variable first.
    pub products: Vec<((VarId, VarId), f64)>,
}

/// The sum of the squares of affine `parts`, plus an affine `rest`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Squares {
    pub parts: Vec<Function>,
    pub rest: Function,
}

impl Squares {
    /// Whether the square root is a Euclidean norm.
    pub fn is_norm(&self) -> bool {
        self.rest.linear.is_empty() && self.rest.constant >= 0.0
    }

    /// The parts of a norm, with one more for the constant.
    pub fn into_norm(mut self) -> Option<Vec<Function>> {
        if self.rest.constant > 0.0 {
            self.parts.push(Function::affine(self.rest.constant.sqrt(), Vec::new()));
        }
        self.is_norm().then_some(self.parts)
    }
}

impl Quadratic {
    /// `None` if the function is not quadratic, or too large to expand.
    pub fn new(dag: &Dag, function: &Function) -> Option<Self> {
        function.roots().all(|term| is_quadratic(dag, term)).then_some(())?;
        let (quadratic, rest) = Self::split(dag, function);
        rest.is_empty().then_some(quadratic)
    }

    /// Expands the quadratic terms, and returns the others as they are.
    pub fn split(dag: &Dag, function: &Function) -> (Self, Vec<(ExprId, f64)>) {
        let mut affine = Function::affine(function.constant, function.linear.clone());
        let (mut products, mut rest) = (Vec::new(), Vec::new());
        for &(term, weight) in &function.nonlinear {
            let fits =
                |(a, b): &(Function, Function)| products.len() + a.linear.len() * b.linear.len() <= MOST_PRODUCTS;
            let Some((left, right)) = affine_factors(dag, term).filter(fits) else {
                rest.push((term, weight));
                continue;
            };
            affine.push_function(&left, weight * right.constant);
            for &(y, b) in &right.linear {
                affine.linear.push((y, weight * left.constant * b));
                products.extend(left.linear.iter().map(|&(x, a)| ((x.min(y), x.max(y)), weight * a * b)));
            }
        }
        affine.normalize();
        merge_terms(&mut products);
        (Self { affine, products }, rest)
    }

    /// The variables of the products, sorted.
    pub fn variables(&self) -> Vec<VarId> {
        let mut variables: Vec<_> = self.products.iter().flat_map(|&((x, y), _)| [x, y]).collect();
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// The products, in groups that share no variable. The affine part is in none of them.
    pub fn blocks(&self) -> Vec<Self> {
        let variables = self.variables();
        let place = |variable: VarId| variables.partition_point(|&other| other < variable);
        let mut leaders: Vec<usize> = (0..variables.len()).collect();
        for &((x, y), _) in &self.products {
            let (x, y) = (leader(&mut leaders, place(x)), leader(&mut leaders, place(y)));
            leaders[x.max(y)] = x.min(y);
        }
        let mut blocks = vec![Self::default(); variables.len()];
        for &product in &self.products {
            blocks[leader(&mut leaders, place(product.0.0))].products.push(product);
        }
        blocks.retain(|block| !block.products.is_empty());
        blocks
    }

    /// The variables of the products, and the entries of one triangle of the symmetric matrix on them.
    pub fn matrix(&self) -> (Vec<VarId>, Vec<(usize, usize, f64)>) {
        let variables = self.variables();
        let place = |variable: VarId| variables.partition_point(|&other| other < variable);
        let entry = |&((x, y), weight): &(_, f64)| (place(x), place(y), if x == y { weight } else { 0.5 * weight });
        let entries = self.products.iter().map(entry).collect();
        (variables, entries)
    }

    /// `Unknown` if the form is indefinite, or too costly to test.
    pub fn curvature(&self) -> Curvature {
        match self.products.iter().find(|((x, y), _)| x == y) {
            _ if self.products.is_empty() => Curvature::Linear,
            Some(&(_, weight)) if self.factor(weight.signum()).is_some() => {
                Curvature::from_claims(weight > 0.0, weight < 0.0)
            }
            _ => Curvature::Unknown,
        }
    }

    /// Linear forms whose squares sum to the products times `sign`. Each starts with a variable that no later one has.
    fn factor(&self, sign: f64) -> Option<Vec<Vec<(VarId, f64)>>> {
        let (variables, entries) = self.matrix();
        let signed = entries.into_iter().map(|(row, column, value)| (row, column, sign * value));
        let Definiteness::Semidefinite(columns) = definiteness(variables.len(), signed) else { return None };
        let named = |column: Vec<(usize, f64)>| column.into_iter().map(|(i, value)| (variables[i], value)).collect();
        Some(columns.into_iter().map(named).collect())
    }

    /// A convex function as squares of linear forms plus its own affine part.
    pub fn squares(&self) -> Option<Squares> {
        let parts = self.factor(1.0)?.into_iter().map(|form| Function::affine(0.0, form)).collect();
        Some(Squares { parts, rest: self.affine.clone() })
    }

    /// A convex function as squares that take up as much of its affine part as they can.
    pub fn completed_squares(&self) -> Option<Squares> {
        let mut linear: FxHashMap<_, _> = self.affine.linear.iter().map(|&(x, a)| (x, Tally::new(a))).collect();
        let (mut constant, mut parts) = (Tally::new(self.affine.constant), Vec::new());
        for form in self.factor(1.0)? {
            let shift = linear.remove(&form[0].0).map_or(0.0, Tally::value) / (2.0 * form[0].1);
            form[1..].iter().for_each(|&(x, a)| linear.entry(x).or_default().add(-2.0 * shift * a));
            constant.add(-shift * shift);
            parts.push(Function::affine(shift, form));
        }
        let linear = linear.into_iter().map(|(x, tally)| (x, tally.value())).collect();
        Some(Squares { parts, rest: Function::affine(constant.value(), linear) })
    }
}

/// A convex quadratic function as squares, with as little left over as possible. Squares that the modeller wrote stay
/// as they are, unless the other terms need them.
pub fn sum_of_squares(dag: &Dag, function: &Function) -> Option<Squares> {
    function.roots().all(|term| is_quadratic(dag, term)).then_some(())?;
    let (written, others) = written_squares(dag, function);
    let kept = Quadratic::new(dag, &others)?.completed_squares().map(|mut squares| {
        squares.parts.extend(written);
        squares
    });
    if kept.as_ref().is_some_and(Squares::is_norm) {
        return kept;
    }
    let expanded = Quadratic::new(dag, function).and_then(|quadratic| quadratic.completed_squares());
    if kept.is_none() || expanded.as_ref().is_some_and(Squares::is_norm) { expanded } else { kept }
}

/// The affine functions whose squares are terms of `function`, and what is left of it.
pub(super) fn written_squares(dag: &Dag, function: &Function) -> (Vec<Function>, Function) {
    let (mut parts, mut others) = (Vec::new(), Function::affine(function.constant, function.linear.clone()));
    for &(term, weight) in &function.nonlinear {
        match factor_nodes(dag, term) {
            Some([base, same]) if base == same && weight > 0.0 => {
                parts.push(Function::from_expr(dag, base).scaled(weight.sqrt()));
            }
            _ => others.nonlinear.push((term, weight)),
        }
    }
    (parts, others)
}

/// The representative of a member's group, in a union-find forest.
pub fn leader(leaders: &mut [usize], mut member: usize) -> usize {
    while leaders[member] != member {
        leaders[member] = leaders[leaders[member]];
        member = leaders[member];
    }
    member
}

/// A sum that is zero when its terms cancel up to rounding.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    sum: f64,
    size: f64,
}

impl Tally {
    pub fn new(first: f64) -> Self {
        Self { sum: first, size: first.abs() }
    }

    pub fn add(&mut self, term: f64) {
        self.sum += term;
        self.size += term.abs();
    }

    pub fn value(self) -> f64 {
        if self.sum.abs() <= DATA_ROUNDING * self.size { 0.0 } else { self.sum }
    }
}
