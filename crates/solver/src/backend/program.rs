//! Linear, mixed-integer and cone programmes, as back ends are handed them.

use crate::expr::{Function, Interval, VarId, merge_terms};
use crate::problem::Problem;

/// Minimise `offset` plus each column's cost, subject to the bounds, the rows and the cones.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Program {
    pub offset: f64,
    pub columns: Vec<Column>,
    pub rows: Vec<LinearRow>,
    pub cones: Vec<ConeRow>,
}

/// An unknown `x`, which costs `cost * x + square_cost * x^2`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Column {
    pub cost: f64,
    /// Never negative.
    pub square_cost: f64,
    pub bounds: Interval,
    pub integer: bool,
}

/// The weighted sum of distinct columns lies within the sides.
#[derive(Clone, Debug)]
pub struct LinearRow {
    pub terms: Vec<(VarId, f64)>,
    pub sides: Interval,
}

/// The vector of the entries lies in the cone.
#[derive(Clone, Debug)]
pub struct ConeRow {
    pub cone: Cone,
    pub entries: Vec<Affine>,
}

/// A closed convex cone.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cone {
    /// The first entry is at least the Euclidean norm of the others.
    SecondOrder,
    /// `(x, y, z)` with `y exp(x / y) <= z` and `y >= 0`.
    Exponential,
    /// `(x, y, z)` with `x^a y^(1 - a) >= |z|` and `x, y >= 0`, where `0 < a < 1`.
    Power(f64),
    /// The lower triangle, row by row, of a positive semidefinite matrix. Entries off the diagonal are
    /// multiplied by the square root of two.
    Semidefinite,
}

/// What a programme may hold beyond linear rows in continuous columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    Integers,
    SquareCosts,
    SecondOrderCones,
    ExponentialCones,
    PowerCones,
    SemidefiniteCones,
}

impl Feature {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Integers => "integer variables",
            Self::SquareCosts => "quadratic objectives",
            Self::SecondOrderCones => "second-order cones",
            Self::ExponentialCones => "exponential cones",
            Self::PowerCones => "power cones",
            Self::SemidefiniteCones => "semidefinite cones",
        }
    }
}

impl Cone {
    pub(crate) fn feature(self) -> Feature {
        match self {
            Self::SecondOrder => Feature::SecondOrderCones,
            Self::Exponential => Feature::ExponentialCones,
            Self::Power(_) => Feature::PowerCones,
            Self::Semidefinite => Feature::SemidefiniteCones,
        }
    }
}

/// A constant plus a weighted sum of distinct columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affine {
    pub constant: f64,
    pub terms: Vec<(VarId, f64)>,
}

impl Affine {
    pub(crate) fn sum<'a>(mut constant: f64, parts: impl IntoIterator<Item = (&'a Self, f64)>) -> Self {
        let mut terms = Vec::new();
        for (part, weight) in parts {
            constant += weight * part.constant;
            terms.extend(part.terms.iter().map(|&(column, inner)| (column, weight * inner)));
        }
        merge_terms(&mut terms);
        Self { constant, terms }
    }

    pub(crate) fn scaled(&self, factor: f64) -> Self {
        Self::sum(0.0, [(self, factor)])
    }

    /// This plus a multiple of `other`.
    pub(crate) fn plus(&self, other: &Self, weight: f64) -> Self {
        Self::sum(0.0, [(self, 1.0), (other, weight)])
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        self.constant + dot(&self.terms, point)
    }
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Self { constant, terms: Vec::new() }
    }
}

impl From<VarId> for Affine {
    fn from(column: VarId) -> Self {
        Self { constant: 0.0, terms: vec![(column, 1.0)] }
    }
}

pub(super) fn dot(terms: &[(VarId, f64)], point: &[f64]) -> f64 {
    terms.iter().map(|&(column, weight)| weight * point[column.index()]).sum()
}

impl Program {
    /// The problem's variables as columns without costs.
    pub(crate) fn with_variables(problem: &Problem) -> Self {
        let mut program = Self::default();
        for variable in &problem.variables {
            let column = program.add_column(variable.bounds);
            program.columns[column.index()].integer = variable.integer;
        }
        program
    }

    /// The linear parts of the problem's objective and rows. A maximum becomes the minimum of the negative.
    pub(crate) fn linear(problem: &Problem) -> Self {
        let mut program = Self::with_variables(problem);
        let Function { constant, linear, .. } = &problem.objective.body;
        program.add_cost(&Affine { constant: *constant, terms: linear.clone() }, problem.objective.sense.sign());
        program
            .rows
            .extend(problem.rows.iter().map(|row| LinearRow { terms: row.body.linear.clone(), sides: row.sides }));
        program
    }

    pub(crate) fn add_column(&mut self, bounds: Interval) -> VarId {
        self.columns.push(Column { cost: 0.0, square_cost: 0.0, bounds, integer: false });
        VarId::new(self.columns.len() - 1)
    }

    pub(crate) fn add_cost(&mut self, cost: &Affine, weight: f64) {
        self.offset += weight * cost.constant;
        cost.terms.iter().for_each(|&(column, inner)| self.columns[column.index()].cost += weight * inner);
    }

    pub(crate) fn add_row(&mut self, Affine { constant, terms }: Affine, sides: Interval) {
        self.rows.push(LinearRow { terms, sides: Interval::new(sides.lo - constant, sides.hi - constant) });
    }

    pub(crate) fn add_cone(&mut self, cone: Cone, entries: impl Into<Vec<Affine>>) {
        self.cones.push(ConeRow { cone, entries: entries.into() });
    }

    /// Requires that the squares of `roots` sum to at most `first * second`, and that neither factor is negative.
    pub(crate) fn add_rotated_cone(
        &mut self,
        first: &Affine,
        second: &Affine,
        roots: impl IntoIterator<Item = Affine>,
    ) {
        let [mean, half_difference] = [0.5, -0.5].map(|sign| Affine::sum(0.0, [(first, 0.5), (second, sign)]));
        self.add_cone(Cone::SecondOrder, [mean, half_difference].into_iter().chain(roots).collect::<Vec<_>>());
    }

    /// What a back end needs to solve it.
    pub fn features(&self) -> Vec<Feature> {
        let integers = self.columns.iter().any(|column| column.integer).then_some(Feature::Integers);
        let squares = self.columns.iter().any(|column| column.square_cost > 0.0).then_some(Feature::SquareCosts);
        let mut features: Vec<_> = integers.into_iter().chain(squares).collect();
        for row in &self.cones {
            if !features.contains(&row.cone.feature()) {
                features.push(row.cone.feature());
            }
        }
        features
    }

    pub fn objective(&self, point: &[f64]) -> f64 {
        let costs = self.columns.iter().zip(point).map(|(column, x)| (column.cost + column.square_cost * x) * x);
        self.offset + costs.sum::<f64>()
    }

    pub(crate) fn bounds(&self) -> Vec<Interval> {
        self.columns.iter().map(|column| column.bounds).collect()
    }

    /// The cones' entries, in order.
    pub(super) fn entries(&self) -> impl Iterator<Item = &Affine> {
        self.cones.iter().flat_map(|row| &row.entries)
    }

    /// The terms of each row, then of each cone's entries: one list for each multiplier.
    pub(crate) fn lines(&self) -> impl Iterator<Item = &[(VarId, f64)]> {
        self.rows.iter().map(|row| &row.terms[..]).chain(self.entries().map(|entry| &entry.terms[..]))
    }
}
