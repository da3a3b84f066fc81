//! A problem as linear rows over columns, some of which stand for nonlinear terms of others.
//!
//! The problem's variables come first. Every later column is defined by earlier ones, so a point of the problem
//! has exactly one lifted point, and whatever is derived here must hold for it.

mod coefficients;
mod curves;
mod domain;
mod handlers;
mod inequality;
mod lift;
mod probe;
mod propagate;
mod term;

pub use coefficients::tighten_rows;
pub use domain::{Domain, Empty, Reason, meet};
pub use handlers::{Corner, CurveTerm, Estimate, Face, Handler, Operation, Product, Remedy, Site, Switch, add_plane};
pub use inequality::{Draft, Inequality, Scope};
pub use lift::{Depth, lift};
pub use probe::{Implication, probe};
pub use propagate::Propagator;
pub use term::{Needs, Term, TermId};

use crate::expr::{Interval, typed_id};
use crate::lp::ColumnId;

typed_id! {
    /// A row of a lifted problem.
    LinearRowId
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integrality {
    Continuous,
    /// Whole whenever the integers are, so it needs no branching.
    Implied,
    Integer,
}

#[derive(Clone, Debug)]
pub enum Definition {
    Variable,
    Sum(Vec<(ColumnId, f64)>, f64),
    Term(TermId),
}

#[derive(Clone, Debug)]
pub struct Column {
    pub bounds: Interval,
    pub integrality: Integrality,
    pub definition: Definition,
}

impl Column {
    pub fn is_whole(&self) -> bool {
        self.integrality != Integrality::Continuous
    }

    pub fn is_binary(&self) -> bool {
        self.is_whole() && Interval::UNIT.encloses(self.bounds)
    }
}

#[derive(Clone, Debug)]
pub struct LinearRow {
    pub terms: Vec<(ColumnId, f64)>,
    pub sides: Interval,
}

impl LinearRow {
    pub fn activity(&self, point: &[f64]) -> f64 {
        dot(&self.terms, point)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Lifted {
    /// How many of the columns are the problem's variables.
    pub variables: usize,
    pub columns: Vec<Column>,
    pub rows: Vec<LinearRow>,
    /// A term that is not its result's definition restates it, for a tighter relaxation.
    pub terms: Vec<Term>,
    /// To be minimised, with `offset` added.
    pub objective: Vec<(ColumnId, f64)>,
    pub offset: f64,
}

impl Lifted {
    pub fn column(&self, id: ColumnId) -> &Column {
        &self.columns[id.index()]
    }

    pub fn row(&self, id: LinearRowId) -> &LinearRow {
        &self.rows[id.index()]
    }

    pub fn term(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }

    pub fn terms(&self) -> impl Iterator<Item = (TermId, &Term)> {
        TermId::range(self.terms.len()).zip(&self.terms)
    }

    pub fn bounds(&self) -> Vec<Interval> {
        self.columns.iter().map(|column| column.bounds).collect()
    }

    /// Makes the domain's box the columns' own.
    pub fn confine_to(&mut self, domain: &Domain) {
        self.columns.iter_mut().zip(domain.bounds()).for_each(|(column, &bounds)| column.bounds = bounds);
    }

    /// With the bounds that propagation derives.
    pub fn propagated(mut self) -> Result<Self, Empty> {
        let mut domain = Domain::new(&self);
        Propagator::new(&self).run_all(&self, &mut domain)?;
        self.confine_to(&domain);
        Ok(self)
    }

    pub fn objective_at(&self, point: &[f64]) -> f64 {
        self.offset + dot(&self.objective, point)
    }

    /// The lifted point that has these values of the variables.
    pub fn complete(&self, variables: &[f64]) -> Vec<f64> {
        let mut point = variables[..self.variables].to_vec();
        for column in &self.columns[self.variables..] {
            point.push(match &column.definition {
                Definition::Variable => f64::NAN,
                Definition::Sum(terms, constant) => constant + dot(terms, &point),
                Definition::Term(id) => self.term(*id).operation.value(&point),
            });
        }
        point
    }
}

fn dot(terms: &[(ColumnId, f64)], point: &[f64]) -> f64 {
    terms.iter().map(|&(column, weight)| weight * point[column.index()]).sum()
}
