//! A problem as MPS and LP files state it, with variables known by name.

use rustc_hash::FxHashMap;

use super::disjunctive::{self, OrderedSet};
use super::{declare, fault};
use crate::expr::{Function, Interval, VarId};
use crate::problem::{Origin, Problem};
use crate::source::{Diagnostic, Span};

/// By convention a bound or side of this size stands for none.
const INFINITE: f64 = 1e20;

/// A row that holds only where a binary variable has the given value.
#[derive(Clone, Copy)]
pub struct Indicator {
    pub variable: VarId,
    pub value: bool,
}

#[derive(Default)]
pub struct Draft<'a> {
    pub problem: Problem,
    pub ordered_sets: Vec<OrderedSet>,
    /// The variables that may be zero as well as within their bounds.
    pub semicontinuous: Vec<VarId>,
    names: FxHashMap<&'a str, VarId>,
    conditional_rows: Vec<(Origin, Indicator, Function, Interval)>,
}

impl<'a> Draft<'a> {
    pub fn find(&self, name: &str) -> Option<VarId> {
        self.names.get(name).copied()
    }

    /// The variable of this name, which starts out continuous and nonnegative.
    pub fn variable(&mut self, name: &'a str, span: Span) -> VarId {
        *self.names.entry(name).or_insert_with(|| {
            let origin = declare(&mut self.problem, name, Some(span));
            self.problem.add_variable(Interval::NONNEGATIVE, false, origin)
        })
    }

    pub fn bounds(&mut self, variable: VarId) -> &mut Interval {
        &mut self.problem.variables[variable.index()].bounds
    }

    pub fn make_integer(&mut self, variable: VarId) {
        self.problem.variables[variable.index()].integer = true;
    }

    /// Adds a multiple of the product of two variables to `function`.
    pub fn push_product(&mut self, function: &mut Function, factors: [VarId; 2], weight: f64) {
        let dag = &mut self.problem.dag;
        let factors = factors.map(|factor| dag.variable(factor));
        function.nonlinear.push((dag.product(factors), weight));
    }

    pub fn add_row(&mut self, origin: Origin, mut body: Function, sides: Interval, indicator: Option<Indicator>) {
        body.normalize();
        match indicator {
            Some(indicator) => self.conditional_rows.push((origin, indicator, body, sides)),
            None => drop(self.problem.add_row(body, sides, origin)),
        }
    }

    /// Turns the either-or conditions into rows, now that all bounds are known.
    pub fn finish(mut self) -> Result<Problem, Diagnostic> {
        let problem = &mut self.problem;
        problem.objective.body.normalize();
        self.semicontinuous.sort_unstable();
        self.semicontinuous.dedup();
        self.semicontinuous.into_iter().for_each(|variable| disjunctive::allow_zero(problem, variable));
        for (origin, Indicator { variable, value }, body, sides) in self.conditional_rows {
            if !problem.variable(variable).is_binary() {
                let name = problem.name(problem.variable(variable).origin);
                return Err(fault(problem, origin, format!("the indicator `{name}` is not binary")));
            }
            disjunctive::add_implication(problem, origin, &disjunctive::is(variable, value), &body, sides);
        }
        self.ordered_sets.into_iter().for_each(|set| disjunctive::add_ordered_set(problem, set));
        Ok(self.problem)
    }
}

/// A bound or a side as the file means it.
pub fn limit(value: f64) -> f64 {
    if value.abs() >= INFINITE { value * f64::INFINITY } else { value }
}
