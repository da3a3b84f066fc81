//! A problem, its solution, and the one check that decides whether a point is feasible.

mod algebra;
mod check;
mod deadline;
mod reading;
mod scale;
mod settings;
mod solution;

use std::fmt::Debug;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use check::{CheckedPoint, Verdict, scaled_excess};
pub use deadline::Deadline;
pub use reading::{Excess, Jump, Reading};
pub use scale::Scale;
pub use settings::{Backend, Method, Relaxation, Settings};
pub use solution::{
    AbsoluteGap, Conflict, Duals, Family, GapSource, ModelClass, Restriction, Sample, Solution, Statistic, Status, Stop,
};

use crate::expr::typed_id;
use crate::expr::{Dag, ExprId, Function, Interval, VarId};
use crate::numerics::{WHOLE, data_error};
use crate::source::Span;

typed_id! {
    /// A row of a problem.
    RowId
}

typed_id! {
    /// A declaration of variables, of rows or of an objective.
    DeclarationId
}

/// The index of a declaration's members. Names are made on demand, since a large model never needs most of them.
pub trait Subscripts: Debug + Send + Sync {
    /// The member's subscripts, one for each dimension, as plain text without quotes.
    fn of(&self, member: u32) -> Vec<String>;
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: String,
    /// The declaring statement, if the problem came from a model's text.
    pub span: Option<Span>,
    /// `None` for a scalar.
    pub subscripts: Option<Arc<dyn Subscripts>>,
}

/// Where a variable, row or objective came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub declaration: DeclarationId,
    pub member: u32,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub bounds: Interval,
    /// How far the bounds may be off, where presolve has derived them.
    pub rounding: f64,
    pub integer: bool,
    pub start: Option<f64>,
    pub origin: Origin,
}

impl Variable {
    pub fn new(bounds: Interval, integer: bool, origin: Origin) -> Self {
        Self { bounds, rounding: 0.0, integer, start: None, origin }
    }

    pub fn is_binary(&self) -> bool {
        self.integer && Interval::UNIT.encloses(self.bounds)
    }

    /// Its bounds, and of an integer the whole numbers within them. `0.3 / 0.1` counts as three.
    pub fn range(&self) -> Interval {
        if self.integer { self.bounds.whole_within(|end| (2.0 * data_error(end)).min(WHOLE)) } else { self.bounds }
    }
}

/// `sides.lo <= body <= sides.hi`. The body's constant is zero: it lives in the sides.
#[derive(Clone, Debug)]
pub struct Row {
    pub body: Function,
    pub sides: Interval,
    /// How far the sides may be off, for rounding in the terms that have been folded into them.
    pub rounding: f64,
    pub origin: Origin,
}

impl Row {
    /// Moves the body's constant to the sides. `rounding` is what the row has gathered so far.
    pub fn new(mut body: Function, sides: Interval, mut rounding: f64, origin: Origin) -> Self {
        let constant = std::mem::take(&mut body.constant);
        let moved = |side: f64| if side.is_finite() { side - constant + 0.0 } else { side };
        // What cancels loses digits. The rounding of what is left is taken for granted everywhere.
        let lost = |side: f64| data_error(side) + data_error(constant) - data_error(moved(side));
        rounding +=
            [sides.lo, sides.hi].into_iter().filter(|&side| moved(side).is_finite()).map(lost).fold(0.0, f64::max);
        Self { body, sides: Interval::new(moved(sides.lo), moved(sides.hi)), rounding, origin }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    #[default]
    Minimize,
    Maximize,
}

impl Sense {
    /// The factor that turns the objective into one to minimise.
    pub fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// The default, zero without an origin, stands for no objective.
#[derive(Clone, Debug, Default)]
pub struct Objective {
    pub sense: Sense,
    pub body: Function,
    pub origin: Option<Origin>,
}

#[derive(Clone, Debug, Default)]
pub struct Problem {
    /// It may hold nodes that no row uses, but names only this problem's variables.
    pub dag: Dag,
    pub variables: Vec<Variable>,
    pub rows: Vec<Row>,
    pub objective: Objective,
    /// Terms that have vanished, as that of `0 * log(x)` has, and still must have a value.
    pub domains: Vec<ExprId>,
    pub declarations: Vec<Declaration>,
    /// Where a declaration wrote a nonlinear subexpression.
    pub spans: FxHashMap<(DeclarationId, ExprId), Span>,
}

impl Problem {
    /// Declares a scalar that no model's text holds.
    pub fn declare(&mut self, name: impl Into<String>) -> Origin {
        self.declarations.push(Declaration { name: name.into(), span: None, subscripts: None });
        Origin { declaration: DeclarationId::new(self.declarations.len() - 1), member: 0 }
    }

    pub fn add_variable(&mut self, bounds: Interval, integer: bool, origin: Origin) -> VarId {
        self.variables.push(Variable::new(bounds, integer, origin));
        VarId::new(self.variables.len() - 1)
    }

    /// Adds a row, moving the body's constant to the sides.
    pub fn add_row(&mut self, body: Function, sides: Interval, origin: Origin) -> RowId {
        self.rows.push(Row::new(body, sides, 0.0, origin));
        RowId::new(self.rows.len() - 1)
    }

    pub fn variable(&self, id: VarId) -> &Variable {
        &self.variables[id.index()]
    }

    pub fn row(&self, id: RowId) -> &Row {
        &self.rows[id.index()]
    }

    pub fn declaration(&self, origin: Origin) -> &Declaration {
        &self.declarations[origin.declaration.index()]
    }

    pub fn origin_of(&self, restriction: Restriction) -> Origin {
        match restriction {
            Restriction::Row(row) => self.row(row).origin,
            Restriction::LowerBound(variable) | Restriction::UpperBound(variable) => self.variable(variable).origin,
        }
    }

    /// A member's full name, as in `ship[Oslo,3]`.
    pub fn name(&self, origin: Origin) -> String {
        let Declaration { name, subscripts, .. } = self.declaration(origin);
        match subscripts {
            Some(subscripts) => format!("{name}[{}]", subscripts.of(origin.member).join(",")),
            None => name.clone(),
        }
    }

    pub fn bounds(&self) -> Vec<Interval> {
        self.variables.iter().map(|variable| variable.bounds).collect()
    }

    /// The variables' initial values, or the nearest thing to zero, within their bounds.
    pub fn start(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.bounds.clamp(variable.start.unwrap_or(0.0))).collect()
    }

    /// The objective's body, then each row's.
    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        std::iter::once(&self.objective.body).chain(self.rows.iter().map(|row| &row.body))
    }

    /// Every node that has to have a value.
    pub fn roots(&self) -> impl Iterator<Item = ExprId> {
        self.functions().flat_map(Function::roots).chain(self.domains.iter().copied())
    }

    /// Replaces each nonlinear term by its copy, which is a node of the same DAG.
    pub fn replace_terms(&mut self, copy: impl Fn(ExprId) -> ExprId) {
        self.objective.body = self.objective.body.with_copies(&self.dag, &copy);
        for row in self.rows.iter_mut().filter(|row| !row.body.is_linear()) {
            *row = Row::new(row.body.with_copies(&self.dag, &copy), row.sides, row.rounding, row.origin);
        }
        self.domains.iter_mut().for_each(|term| *term = copy(*term));
    }

    /// The same problem in a form that does not overflow in this box. `None` if it needs no other, or has none.
    pub fn without_overflow(&self, bounds: &[Interval]) -> Option<Self> {
        let mut dag = self.dag.clone();
        let copies = dag.without_overflow(bounds)?;
        let mut stable = Self { dag, ..self.clone() };
        stable.replace_terms(|term| copies[&term]);
        Some(stable)
    }

    /// How many nodes and terms it has.
    pub fn size(&self) -> usize {
        self.dag.len() + self.functions().map(|body| body.linear.len() + body.nonlinear.len()).sum::<usize>()
    }

    pub fn is_linear(&self) -> bool {
        self.functions().all(Function::is_linear)
    }

    pub fn has_integers(&self) -> bool {
        self.variables.iter().any(|variable| variable.integer)
    }
}
