//! The body of a row or an objective. Its linear part stays outside the DAG, so a linear model needs no node.

use super::{Dag, ExprId, Interval, Node, VarId};

/// A constant, plus weighted variables, plus weighted nonlinear nodes.
///
/// Both lists are sorted and distinct, without zero weights. A nonlinear node is no constant, variable or sum.
#[derive(Clone, Debug, PartialEq)]
pub struct Function<Id = VarId> {
    pub constant: f64,
    pub linear: Vec<(Id, f64)>,
    pub nonlinear: Vec<(ExprId, f64)>,
}

impl<Id> Default for Function<Id> {
    fn default() -> Self {
        Self { constant: 0.0, linear: Vec::new(), nonlinear: Vec::new() }
    }
}

impl<Id: Copy + Ord> Function<Id> {
    /// An affine function, from terms in any order.
    pub fn affine(constant: f64, mut linear: Vec<(Id, f64)>) -> Self {
        merge_terms(&mut linear);
        Self { constant, linear, nonlinear: Vec::new() }
    }

    /// Adds a multiple of another function. Call [`Self::normalize`] after the last.
    pub fn push_function(&mut self, other: &Self, weight: f64) {
        self.constant += weight * other.constant;
        self.linear.extend(other.linear.iter().map(|&(variable, inner)| (variable, weight * inner)));
        self.nonlinear.extend(other.nonlinear.iter().map(|&(term, inner)| (term, weight * inner)));
    }

    #[inline]
    pub fn normalize(&mut self) {
        merge_terms(&mut self.linear);
        merge_terms(&mut self.nonlinear);
    }

    /// This function times a number other than zero.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut scaled = Self::default();
        scaled.push_function(self, factor);
        scaled
    }
}

impl Function {
    pub fn from_expr(dag: &Dag, id: ExprId) -> Self {
        let mut function = Self::default();
        function.push(dag, id, 1.0);
        function.normalize();
        function
    }

    pub fn to_expr(&self, dag: &mut Dag) -> ExprId {
        let linear: Vec<_> = self.linear.iter().map(|&(variable, weight)| (dag.variable(variable), weight)).collect();
        dag.sum(self.constant, linear.into_iter().chain(self.nonlinear.iter().copied()))
    }

    /// Adds a multiple of any node. Call [`Self::normalize`] after the last.
    pub fn push(&mut self, dag: &Dag, id: ExprId, weight: f64) {
        match &dag[id] {
            Node::Constant(value) => self.constant += weight * value,
            Node::Variable(variable) => self.linear.push((*variable, weight)),
            Node::Sum { constant, terms } => {
                self.constant += weight * constant;
                terms.iter().for_each(|&(term, inner)| self.push(dag, term, weight * inner));
            }
            _ => self.nonlinear.push((id, weight)),
        }
    }

    /// This function with each nonlinear node replaced by its copy in `dag`.
    pub fn with_copies(&self, dag: &Dag, copy: impl Fn(ExprId) -> ExprId) -> Self {
        let mut function = Self { constant: self.constant, linear: self.linear.clone(), nonlinear: Vec::new() };
        self.nonlinear.iter().for_each(|&(term, weight)| function.push(dag, copy(term), weight));
        function.normalize();
        function
    }

    /// The weights of its linear terms, then of the others.
    pub fn weights(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.linear.iter().map(|term| term.1).chain(self.nonlinear.iter().map(|term| term.1))
    }

    #[inline]
    pub fn is_linear(&self) -> bool {
        self.nonlinear.is_empty()
    }

    /// The nonlinear nodes.
    pub fn roots(&self) -> impl Iterator<Item = ExprId> + '_ {
        self.nonlinear.iter().map(|&(term, _)| term)
    }

    /// The variables on which it depends, sorted.
    pub fn variables(&self, dag: &Dag) -> Vec<VarId> {
        let mut variables = dag.variables(self.roots());
        variables.extend(self.linear.iter().map(|&(variable, _)| variable));
        variables.sort_unstable();
        variables.dedup();
        variables
    }

    /// The value at `point`, where the DAG's nodes have `values`.
    pub fn value(&self, point: &[f64], values: &[f64]) -> f64 {
        let linear = self.linear.iter().map(|&(variable, weight)| weight * point[variable.index()]);
        let nonlinear = self.nonlinear.iter().map(|&(term, weight)| weight * values[term.index()]);
        // Neumaier's compensation keeps a small residual of large terms.
        let (sum, lost) = linear.chain(nonlinear).fold((self.constant, 0.0), |(sum, lost): (f64, f64), term| {
            let next = sum + term;
            (next, lost + if sum.abs() >= term.abs() { (sum - next) + term } else { (term - next) + sum })
        });
        sum + lost
    }

    /// The enclosure over the box `bounds`, where the DAG's nodes have `enclosures`.
    pub fn enclosure(&self, bounds: &[Interval], enclosures: &[Interval]) -> Interval {
        let linear = self.linear.iter().map(|&(variable, weight)| bounds[variable.index()] * weight);
        let nonlinear = self.nonlinear.iter().map(|&(term, weight)| enclosures[term.index()] * weight);
        linear.chain(nonlinear).fold(Interval::point(self.constant), |sum, term| sum + term)
    }
}

/// Sorts weighted terms, adds the weights of equal ones, and drops those whose weight is zero.
pub fn merge_terms<Key: Ord + Copy>(terms: &mut Vec<(Key, f64)>) {
    if !terms.is_sorted_by(|a, b| a.0 < b.0) {
        terms.sort_by_key(|&(key, _)| key);
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 += next.1;
            }
            same
        });
    }
    terms.retain(|&(_, weight)| weight != 0.0);
}
