//! The columns, rows and terms made so far. Asking twice for the same column gives the same one.

use rustc_hash::FxHashMap;

use super::{Sum, single};
use crate::divisibility::{MANY_VALUES, common_step};
use crate::expr::{Curve, Interval, Unary};
use crate::lifted::curves::{Shape, Univariate};
use crate::lifted::domain::whole_part;
use crate::lifted::{
    Column, CurveTerm, Definition, Integrality, Lifted, LinearRow, Needs, Operation, Product, Term, TermId,
};
use crate::lp::ColumnId;
use crate::problem::Problem;

/// What makes two operations the same, with numbers as their bits.
#[derive(PartialEq, Eq, Hash)]
struct Key {
    kind: std::mem::Discriminant<Operation>,
    arguments: Vec<ColumnId>,
    identity: Vec<u64>,
}

pub struct Columns {
    lifted: Lifted,
    /// The columns' bounds again, as the handlers read them.
    bounds: Vec<Interval>,
    sums: FxHashMap<(Vec<(ColumnId, u64)>, u64), ColumnId>,
    terms: FxHashMap<Key, TermId>,
    restated: FxHashMap<(ColumnId, Key), TermId>,
}

impl Columns {
    pub fn new(problem: &Problem, bounds: &[Interval]) -> Self {
        let columns = problem.variables.iter().zip(bounds).map(|(variable, &bounds)| Column {
            bounds,
            integrality: if variable.integer { Integrality::Integer } else { Integrality::Continuous },
            definition: Definition::Variable,
        });
        let lifted = Lifted { variables: bounds.len(), columns: columns.collect(), ..Lifted::default() };
        Self {
            lifted,
            bounds: bounds.to_vec(),
            sums: FxHashMap::default(),
            terms: FxHashMap::default(),
            restated: FxHashMap::default(),
        }
    }

    pub fn finish(self, objective: Sum) -> Lifted {
        Lifted { objective: objective.linear, offset: objective.constant, ..self.lifted }
    }

    pub fn bounds(&self, column: ColumnId) -> Interval {
        self.bounds[column.index()]
    }

    pub fn range(&self, function: &Sum) -> Interval {
        let terms = function.linear.iter().map(|&(column, weight)| self.bounds(column) * weight);
        terms.fold(Interval::point(function.constant), |sum, term| sum + term)
    }

    fn is_whole(&self, column: ColumnId) -> bool {
        self.lifted.column(column).is_whole()
    }

    pub fn takes_whole_values(&self, function: &Sum) -> bool {
        function.constant.fract() == 0.0
            && function.linear.iter().all(|&(column, weight)| self.is_whole(column) && weight.fract() == 0.0)
    }

    pub fn is_binary(&self, column: ColumnId) -> bool {
        self.lifted.column(column).is_binary()
    }

    pub fn is_of_one_binary(&self, function: &Sum) -> bool {
        matches!(function.linear[..], [(column, _)] if self.is_binary(column))
    }

    pub fn add_row(&mut self, row: LinearRow) {
        self.lifted.rows.push(row);
    }

    /// Requires an affine function of columns to lie within `sides`.
    pub fn constrain(&mut self, body: Sum, sides: Interval) {
        if sides != Interval::ALL {
            self.add_row(LinearRow { terms: body.linear, sides: sides - body.constant });
        }
    }

    fn push(&mut self, bounds: Interval, integrality: Integrality, definition: Definition) -> ColumnId {
        // Propagation, which allows for rounding, is left to judge an empty range.
        let bounds = if integrality == Integrality::Continuous { bounds } else { whole_part(bounds) };
        let bounds = if bounds.is_empty() { Interval::ALL } else { bounds };
        self.bounds.push(bounds);
        self.lifted.columns.push(Column { bounds, integrality, definition });
        ColumnId::new(self.lifted.columns.len() - 1)
    }

    /// A column that equals the affine function.
    pub fn exactly(&mut self, function: &Sum) -> ColumnId {
        if let (0.0, &[(column, 1.0)]) = (function.constant, &function.linear[..]) {
            return column;
        }
        let key = (
            function.linear.iter().map(|&(column, weight)| (column, weight.to_bits())).collect(),
            function.constant.to_bits(),
        );
        if let Some(&column) = self.sums.get(&key) {
            return column;
        }
        let integrality =
            if self.takes_whole_values(function) { Integrality::Implied } else { Integrality::Continuous };
        let column =
            self.push(self.range(function), integrality, Definition::Sum(function.linear.clone(), function.constant));
        let terms = function.linear.iter().copied().chain([(column, -1.0)]).collect();
        self.add_row(LinearRow { terms, sides: Interval::point(-function.constant) });
        self.sums.insert(key, column);
        column
    }

    /// Gives the open integers of a mixed row a column to branch on. `6a - 4b` is never one, but no split of `a` or
    /// `b` shows that.
    pub fn add_whole_part(&mut self, terms: &[(ColumnId, f64)]) {
        let open =
            terms.iter().filter(|&&(column, _)| self.is_whole(column) && self.bounds(column).width() > MANY_VALUES);
        let Some(step) = common_step(open.clone().map(|term| term.1)).filter(|_| open.clone().count() > 1) else {
            return;
        };
        let step = open.clone().next().map_or(step, |first| step.copysign(first.1));
        let multiples: Vec<_> = open.map(|&(column, weight)| (column, (weight / step).round())).collect();
        if multiples.iter().all(|term| term.1.abs() <= MANY_VALUES) {
            let column = self.exactly(&Sum::affine(0.0, multiples));
            self.lifted.columns[column.index()].integrality = Integrality::Integer;
        }
    }

    /// The affine function as a number times a column.
    pub fn multiple(&mut self, function: &Sum) -> (f64, ColumnId) {
        match function.linear[..] {
            [(column, weight)] if function.constant == 0.0 => (weight, column),
            [(_, weight), ..] if weight < 0.0 => (-1.0, self.exactly(&function.scaled(-1.0))),
            _ => (1.0, self.exactly(function)),
        }
    }

    /// The affine function as `scale * column + shift`.
    fn shifted_multiple(&mut self, function: &Sum) -> (f64, ColumnId, f64) {
        match function.linear[..] {
            [(column, weight)] => (weight, column, function.constant),
            _ => {
                let (scale, column) = self.multiple(function);
                (scale, column, 0.0)
            }
        }
    }

    /// The column that the operation defines.
    pub fn define(&mut self, operation: impl Into<Operation>, needs: Needs) -> ColumnId {
        let operation = operation.into();
        let key = key(&operation);
        if let Some(&id) = self.terms.get(&key) {
            return self.need(id, needs);
        }
        let id = TermId::new(self.lifted.terms.len());
        let bounds = operation.image(&self.bounds);
        let result = self.push(bounds, self.integrality(&operation), Definition::Term(id));
        self.lifted.terms.push(Term { result, operation, needs });
        self.terms.insert(key, id);
        result
    }

    /// Notes that a column also equals this operation.
    pub fn restate(&mut self, result: ColumnId, operation: impl Into<Operation>, needs: Needs) {
        let operation = operation.into();
        let id = *self.restated.entry((result, key(&operation))).or_insert(TermId::new(self.lifted.terms.len()));
        if id.index() == self.lifted.terms.len() {
            self.lifted.terms.push(Term { result, operation, needs });
        }
        self.need(id, needs);
    }

    fn need(&mut self, id: TermId, needs: Needs) -> ColumnId {
        let term = &mut self.lifted.terms[id.index()];
        term.needs = term.needs | needs;
        term.result
    }

    pub fn has_product(&self, left: ColumnId, right: ColumnId) -> bool {
        self.terms.contains_key(&key(&Product(left.min(right), left.max(right)).into()))
    }

    fn integrality(&self, operation: &Operation) -> Integrality {
        match operation.integrality() {
            Integrality::Implied if !operation.arguments().iter().all(|&column| self.is_whole(column)) => {
                Integrality::Continuous
            }
            integrality => integrality,
        }
    }

    /// The column for the product of two columns.
    pub fn product(&mut self, left: ColumnId, right: ColumnId, needs: Needs) -> ColumnId {
        match left == right {
            true if self.is_binary(left) => left,
            true => self
                .define(CurveTerm { curve: Univariate::plain(Shape::Operator(Unary::SQUARE)), argument: left }, needs),
            false => self.define(Product(left.min(right), left.max(right)), needs),
        }
    }

    /// A shape applied to an affine function of columns.
    pub fn curve(&mut self, shape: Shape, argument: &Sum, needs: Needs) -> Sum {
        // Half a unit keeps a whole argument clear of the jump, where both levels would be allowed.
        let jumps = matches!(shape, Shape::Operator(Unary::Step | Unary::Floor));
        let clearance = if jumps && self.takes_whole_values(argument) { 0.5 } else { 0.0 };
        let (scale, column, shift) = self.shifted_multiple(argument);
        let curve = Univariate { shape, scale, shift: shift + clearance };

        let ends = [0.0, 1.0].map(|end| curve.value(end));
        if self.is_binary(column) && ends.iter().all(|end| end.abs() < 1e9) {
            return Sum::affine(ends[0], vec![(column, ends[1] - ends[0])]);
        }
        let (curve, factor, constant) = without_scale(curve);
        let result = self.define(CurveTerm { curve, argument: column }, needs.weighted(factor));
        Sum { constant, ..single(result).scaled(factor) }
    }
}

/// The curve as a factor times one of unit scale plus a constant, where its shape allows.
/// Multiples then share a column, and the edge of the domain is a number that a bound can hold exactly.
fn without_scale(curve: Univariate) -> (Univariate, f64, f64) {
    let size = curve.scale.abs();
    let (divisor, factor, constant) = match curve.shape {
        Shape::Operator(Unary::Power(exponent)) if exponent.fract() == 0.0 => {
            (curve.scale, curve.scale.powf(exponent), 0.0)
        }
        Shape::Operator(Unary::Power(exponent)) => (size, size.powf(exponent), 0.0),
        Shape::Operator(Unary::Abs) => (curve.scale, size, 0.0),
        Shape::Operator(Unary::Log) => (size, 1.0, size.ln()),
        _ => (1.0, 1.0, 0.0),
    };
    // A large factor would only move the bad scaling from the column into the rows.
    if !(1e-6..=1e6).contains(&factor.abs()) {
        return (curve, 1.0, 0.0);
    }
    (Univariate { scale: curve.scale / divisor, shift: curve.shift / divisor + 0.0, ..curve }, factor, constant)
}

fn key(operation: &Operation) -> Key {
    Key {
        kind: std::mem::discriminant(operation),
        arguments: operation.arguments().to_vec(),
        identity: operation.identity(),
    }
}
