//! One round of substitutions: the problem that it leaves, and the way back.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::expr::{Dag, ExprId, Function, Interval, Measured, Node, VarId};
use crate::numerics::{CANCELLED, data_error};
use crate::problem::{Objective, Origin, Problem, Row, Variable};

/// A variable's value in terms of others.
#[derive(Clone, Debug, Default)]
pub struct Definition {
    pub function: Function,
    /// How far its constant may be off.
    pub rounding: f64,
}

/// What a stage does with a variable.
#[derive(Clone, Debug)]
pub enum Fate {
    Kept,
    /// It is `origin` plus `unit` times a new variable.
    Moved {
        origin: f64,
        unit: f64,
    },
    /// The same with a new binary.
    Corner {
        origin: f64,
        unit: f64,
    },
    /// Only its remainder by the period matters, so it is confined to the range.
    Wound {
        range: Interval,
        period: f64,
    },
    /// The definition uses only variables that are kept, and is affine if its variable occurs in a nonlinear term.
    Defined(Definition),
}

impl Fate {
    pub fn is_kept(&self) -> bool {
        matches!(self, Self::Kept)
    }

    pub fn definition(&self) -> Option<&Definition> {
        if let Self::Defined(definition) = self { Some(definition) } else { None }
    }

    /// The value that the smaller problem's variable has, if there is one.
    fn project(&self, value: f64) -> Option<f64> {
        match *self {
            Self::Kept => Some(value),
            Self::Moved { origin, unit } | Self::Corner { origin, unit } => Some((value - origin) / unit),
            Self::Wound { range, .. } if range.contains(value) => Some(value),
            Self::Wound { range, period } => Some(range.lo + (value - range.lo).rem_euclid(period)),
            Self::Defined(_) => None,
        }
    }

    fn variable(&self, old: &Variable) -> Option<Variable> {
        let start = old.start.and_then(|start| self.project(start));
        let (bounds, rounding) = match *self {
            Self::Kept => (old.bounds, old.rounding),
            Self::Moved { origin, unit } => {
                let cancelled = if origin == 0.0 { 0.0 } else { old.bounds.data_error() };
                ((old.bounds - origin) / unit, (old.rounding + cancelled) / unit)
            }
            Self::Corner { .. } => return Some(Variable { start, ..Variable::new(Interval::UNIT, true, old.origin) }),
            Self::Wound { range, .. } => (range, old.rounding),
            Self::Defined(_) => return None,
        };
        Some(Variable { bounds, rounding, start, ..*old })
    }
}

/// Where a variable's value comes from once the smaller problem is solved.
enum Source {
    Kept(VarId),
    Defined(Definition),
}

pub struct Stage {
    /// The nodes that the definitions use.
    dag: Dag,
    sources: Vec<Source>,
    /// The variables that stay, but not as they were.
    changed: FxHashMap<VarId, Fate>,
}

impl Stage {
    pub fn apply(old: &Problem, fates: &[Fate]) -> (Self, Problem) {
        let mut new = Problem::default();
        let mut place = |(variable, fate): (&Variable, &Fate)| {
            new.variables.push(fate.variable(variable)?);
            Some(VarId::new(new.variables.len() - 1))
        };
        let places: Vec<Option<VarId>> = old.variables.iter().zip(fates).map(&mut place).collect();
        let renumber = |Definition { function, rounding }: &Definition| {
            let linear = function.linear.iter().filter_map(|&(old, weight)| Some((places[old.index()]?, weight)));
            let function = Function { constant: function.constant, linear: linear.collect(), nonlinear: Vec::new() };
            Definition { function, rounding: *rounding }
        };
        let source = |(place, fate): (&Option<VarId>, &Fate)| match (fate, *place) {
            (&Fate::Moved { origin, unit } | &Fate::Corner { origin, unit }, Some(place)) => {
                Source::Defined(Definition { function: Function::affine(origin, vec![(place, unit)]), rounding: 0.0 })
            }
            (Fate::Defined(definition), _) => Source::Defined(renumber(definition)),
            (_, place) => place.map_or(Source::Defined(Definition::default()), Source::Kept),
        };
        let mut sources: Vec<Source> = places.iter().zip(fates).map(source).collect();

        let definitions = || fates.iter().map(|fate| fate.definition().map(|it| &it.function));
        let roots = || old.roots().chain(definitions().flatten().flat_map(Function::roots));
        let copies = new.dag.import(&old.dag, roots(), |dag, variable| match &sources[variable.index()] {
            Source::Kept(place) => dag.variable(*place),
            Source::Defined(definition) => definition.function.to_expr(dag),
        });
        for (source, old) in sources.iter_mut().zip(definitions()) {
            if let (Source::Defined(Definition { function, .. }), Some(old)) = (source, old) {
                old.nonlinear.iter().for_each(|&(term, weight)| function.push(&new.dag, copies[&term], weight));
                function.normalize();
            }
        }

        let changed =
            VarId::range(fates.len()).zip(fates).filter(|(_, it)| !matches!(it, Fate::Kept | Fate::Defined(_)));
        let stage = Self { dag: new.dag.clone(), sources, changed: changed.map(|(id, it)| (id, it.clone())).collect() };
        let folded = stage.folded(&old.dag);
        new.objective =
            Objective { body: stage.translate(&old.objective.body, &copies, &folded).function, ..old.objective };
        for row in &old.rows {
            let Definition { function, rounding } = stage.translate(&row.body, &copies, &folded);
            new.rows.push(Row::new(function, row.sides, row.rounding + rounding, row.origin));
        }
        keep_domains(old, roots(), &mut new, &copies);
        (stage, new)
    }

    /// The old nodes that have become numbers, with their rounding. The others are NaN.
    fn folded(&self, old: &Dag) -> Vec<Measured> {
        old.measure(|id| match &self.sources[id.index()] {
            Source::Defined(Definition { function, rounding }) if function.weights().next().is_none() => {
                Measured { error: *rounding, ..Measured::datum(function.constant) }
            }
            _ => Measured::datum(f64::NAN),
        })
    }

    fn translate(&self, old: &Function, copies: &FxHashMap<ExprId, ExprId>, folded: &[Measured]) -> Definition {
        let mut new = Function { constant: old.constant, ..Function::default() };
        let (mut rounding, mut substituted) = (0.0, false);
        let mut settle = |weight: f64, constant: f64, error: f64, total: f64| {
            let own = weight.abs() * error.max(data_error(constant)) + constant.abs() * data_error(weight);
            rounding += own + if constant == 0.0 { 0.0 } else { data_error(weight * constant).max(data_error(total)) };
        };
        for &(variable, weight) in &old.linear {
            match &self.sources[variable.index()] {
                Source::Kept(place) => new.linear.push((*place, weight)),
                Source::Defined(Definition { function, rounding }) => {
                    new.push_function(function, weight);
                    settle(weight, function.constant, *rounding, new.constant);
                    substituted |= !function.linear.is_empty();
                }
            }
        }
        for &(term, weight) in &old.nonlinear {
            let before = new.constant;
            new.push(&self.dag, copies[&term], weight);
            let error =
                Some(folded[term.index()]).filter(|it| (it.value + it.error).is_finite()).map_or(0.0, |it| it.error);
            settle(weight, (new.constant - before) / weight, error, new.constant);
        }
        if substituted {
            drop_cancelled(&mut new.linear);
        }
        new.normalize();
        Definition { function: new, rounding }
    }

    pub fn moves_variables(&self) -> bool {
        !self.changed.is_empty()
    }

    /// The larger problem's point for a point of the smaller.
    pub fn expand(&self, point: &[f64]) -> Vec<f64> {
        let nonlinear =
            self.sources.iter().any(|source| matches!(source, Source::Defined(it) if !it.function.is_linear()));
        let values = if nonlinear { self.dag.values(point) } else { Vec::new() };
        let value = |source: &Source| match source {
            Source::Kept(place) => point[place.index()],
            Source::Defined(definition) => definition.function.value(point, &values),
        };
        self.sources.iter().map(value).collect()
    }

    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        let project = |(id, (source, &value)): (VarId, (&Source, &f64))| match self.changed.get(&id) {
            Some(fate) => fate.project(value),
            None => matches!(source, Source::Kept(_)).then_some(value),
        };
        VarId::range(point.len()).zip(self.sources.iter().zip(point)).filter_map(project).collect()
    }
}

/// Zeroes the weights of a variable whose terms cancel but for rounding.
fn drop_cancelled(terms: &mut [(VarId, f64)]) {
    terms.sort_by_key(|&(variable, _)| variable);
    for like in terms.chunk_by_mut(|a, b| a.0 == b.0) {
        let (sum, size) = like.iter().fold((0.0, 0.0), |(sum, size), term| (sum + term.1, size + term.1.abs()));
        if f64::abs(sum) <= CANCELLED * size {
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
    let alive: FxHashSet<_> = new.dag.reachable(new.roots()).into_iter().collect();
    let taken = |condition: ExprId| new.dag.as_constant(copies[&condition]).map(|value| value != 0.0);
    let evaluated = old.dag.evaluated(roots, taken);
    let partial = old.dag.partial_nodes(&ranges);
    for (id, node) in old.dag.iter().rev().filter(|(id, _)| evaluated[id.index()]) {
        // A choice stands for the domains of its branches.
        let is_guard = matches!(node, Node::Choose { .. }) && partial[id.index()];
        if is_guard || node.is_partial(|child| ranges[child.index()]) {
            let body = Function::from_expr(&new.dag, copies[&id]);
            if body.roots().any(|root| !alive.contains(&root)) {
                new.add_row(body, Interval::ALL, origin);
            }
        }
    }
}

fn some_origin(problem: &Problem) -> Option<Origin> {
    let of_variable = || problem.variables.first().map(|variable| variable.origin);
    problem.objective.origin.or_else(of_variable).or(problem.rows.first().map(|row| row.origin))
}
