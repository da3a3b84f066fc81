//! A problem, its solution, and the one check that decides whether a point is feasible.

mod algebra;
mod check;
mod deadline;
mod settings;
mod solution;

use std::fmt::Debug;
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub use check::{CheckedPoint, FEASIBILITY_TOLERANCE, scaled_excess};
pub use deadline::Deadline;
#[cfg(feature = "highs")]
pub(crate) use settings::ABSOLUTE_GAP;
pub use settings::{Backend, Method, Relaxation, Settings};
pub use solution::{Conflict, Duals, Family, ModelClass, Restriction, Sample, Solution, Statistic, Status, Stop};

use crate::expr::typed_id;
use crate::expr::{Dag, ExprId, Function, Interval, VarId};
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
    pub integer: bool,
    pub start: Option<f64>,
    pub origin: Origin,
}

impl Variable {
    pub fn is_binary(&self) -> bool {
        self.integer && Interval::UNIT.encloses(self.bounds)
    }
}

/// `sides.lo <= body <= sides.hi`. The body's constant is zero: it lives in the sides, which scale the tolerance.
#[derive(Clone, Debug)]
pub struct Row {
    pub body: Function,
    pub sides: Interval,
    pub origin: Origin,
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
        self.variables.push(Variable { bounds, integer, start: None, origin });
        VarId::new(self.variables.len() - 1)
    }

    /// Adds a row, moving the body's constant to the sides.
    pub fn add_row(&mut self, mut body: Function, sides: Interval, origin: Origin) -> RowId {
        let constant = std::mem::take(&mut body.constant);
        self.rows.push(Row { body, sides: Interval::new(sides.lo - constant, sides.hi - constant), origin });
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

    pub fn is_linear(&self) -> bool {
        self.functions().all(Function::is_linear)
    }

    pub fn has_integers(&self) -> bool {
        self.variables.iter().any(|variable| variable.integer)
    }
}
