//! One round of substitutions: the problem that it leaves, and the way back.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::expr::{Dag, ExprId, Function, Interval, Node, VarId};
use crate::problem::{Objective, Origin, Problem, Variable};

/// Where a variable's value comes from once the smaller problem is solved.
enum Source {
    Kept(VarId),
    Defined(Function),
}

pub struct Stage {
    /// The nodes that the definitions use.
    dag: Dag,
    sources: Vec<Source>,
}

impl Stage {
    /// Replaces each variable that has a definition. A definition uses only variables that have none,
    /// and is affine if its variable occurs in a nonlinear term.
    pub fn apply(old: &Problem, definitions: &[Option<Function>]) -> (Self, Problem) {
        let mut new = Problem::default();
        let places: Vec<Option<VarId>> = (old.variables.iter().zip(definitions))
            .map(|(variable, definition)| {
                definition.is_none().then(|| {
                    new.variables.push(Variable::clone(variable));
                    VarId::new(new.variables.len() - 1)
                })
            })
            .collect();
        let renumber = |function: &Function| {
            let linear = function.linear.iter().filter_map(|&(old, weight)| Some((places[old.index()]?, weight)));
            Function { constant: function.constant, linear: linear.collect(), nonlinear: Vec::new() }
        };
        let mut sources: Vec<Source> = (places.iter().zip(definitions))
            .map(|(place, definition)| match place {
                Some(place) => Source::Kept(*place),
                None => Source::Defined(definition.as_ref().map(renumber).unwrap_or_default()),
            })
            .collect();

        let defining_roots = || definitions.iter().flatten().flat_map(Function::roots);
        let roots = old.functions().flat_map(Function::roots).chain(defining_roots());
        let copies = new.dag.import(&old.dag, roots, |dag, variable| match &sources[variable.index()] {
            Source::Kept(place) => dag.variable(*place),
            Source::Defined(function) => function.to_expr(dag),
        });
        for (source, definition) in sources.iter_mut().zip(definitions) {
            if let (Source::Defined(function), Some(definition)) = (source, definition) {
                definition.nonlinear.iter().for_each(|&(term, weight)| function.push(&new.dag, copies[&term], weight));
                function.normalize();
            }
        }

        let stage = Self { dag: new.dag.clone(), sources };
        let body = stage.translate(&old.objective.body, &copies);
        new.objective = Objective { body, ..old.objective };
        for row in &old.rows {
            new.add_row(stage.translate(&row.body, &copies), row.sides, row.origin);
        }
        keep_domains(old, old.functions().flat_map(Function::roots).chain(defining_roots()), &mut new, &copies);
        (stage, new)
    }

    fn translate(&self, old: &Function, copies: &FxHashMap<ExprId, ExprId>) -> Function {
        let mut new = Function { constant: old.constant, ..Function::default() };
        let mut largest = 0.0_f64;
        for &(variable, weight) in &old.linear {
            match &self.sources[variable.index()] {
                Source::Kept(place) => new.linear.push((*place, weight)),
                Source::Defined(function) => {
                    new.push_function(function, weight);
                    largest = function.linear.iter().fold(largest, |size, term| size.max((term.1 * weight).abs()));
                }
            }
        }
        old.nonlinear.iter().for_each(|&(term, weight)| new.push(&self.dag, copies[&term], weight));
        if largest > 0.0 {
            drop_cancelled(&mut new.linear);
        }
        new.normalize();
        new
    }

    /// The larger problem's point for a point of the smaller.
    pub fn expand(&self, point: &[f64]) -> Vec<f64> {
        let nonlinear = self.sources.iter().any(|source| matches!(source, Source::Defined(f) if !f.is_linear()));
        let values = if nonlinear { self.dag.values(point) } else { Vec::new() };
        let value = |source: &Source| match source {
            Source::Kept(place) => point[place.index()],
            Source::Defined(function) => function.value(point, &values),
        };
        self.sources.iter().map(value).collect()
    }

    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        let kept = self.sources.iter().zip(point).filter(|(source, _)| matches!(source, Source::Kept(_)));
        kept.map(|(_, &value)| value).collect()
    }
}

/// Zeroes the weights of a variable whose terms cancel but for rounding.
fn drop_cancelled(terms: &mut [(VarId, f64)]) {
    terms.sort_by_key(|&(variable, _)| variable);
    for like in terms.chunk_by_mut(|a, b| a.0 == b.0) {
        let (sum, size) = like.iter().fold((0.0, 0.0), |(sum, size), term| (sum + term.1, size + term.1.abs()));
        if f64::abs(sum) <= 4.0 * f64::EPSILON * size {
            like.iter_mut().for_each(|term| term.1 = 0.0);
        }
    }
}

/// A term such as `x * log(y)` vanishes when `x` is fixed at zero, or with the row that defines a free variable,
/// yet `y` must stay positive. Each such operator comes back as a row without sides.
fn keep_domains(
    old: &Problem,
    roots: impl Iterator<Item = ExprId>,
    new: &mut Problem,
    copies: &FxHashMap<ExprId, ExprId>,
) {
    let Some(origin) = some_origin(old).filter(|_| !copies.is_empty()) else { return };
    let ranges = old.dag.enclosures(&old.bounds());
    let alive: FxHashSet<_> = new.dag.reachable(new.functions().flat_map(Function::roots)).into_iter().collect();
    let mut evaluated = vec![false; old.dag.len()];
    roots.for_each(|root| evaluated[root.index()] = true);
    for (id, node) in old.dag.iter().rev() {
        if !evaluated[id.index()] {
            continue;
        }
        match *node {
            Node::Choose { condition, .. } => evaluated[condition.index()] = true,
            _ => node.children().into_iter().for_each(|child| evaluated[child.index()] = true),
        }
        if node.is_partial(|child| ranges[child.index()]) {
            let body = Function::from_expr(&new.dag, copies[&id]);
            if body.roots().any(|root| !alive.contains(&root)) {
                new.add_row(body, Interval::ALL, origin);
            }
        }
    }
}

fn some_origin(problem: &Problem) -> Option<Origin> {
    problem.objective.origin.or(problem.variables.first().map(|variable| variable.origin))
}
