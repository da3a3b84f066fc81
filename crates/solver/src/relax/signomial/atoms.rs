//! Rewrites a problem so that powers and products have only variables as their bases.
//!
//! A sum that is raised to a fractional or negative power becomes a variable, with a row that defines it.
//! So does a base of a polynomial that may be zero or negative, shifted to be positive.

use rustc_hash::FxHashMap;

use crate::expr::{Dag, ExprId, Function, Interval, Node, Unary, VarId};
use crate::problem::{Origin, Problem};

/// The deepest nesting that is followed.
const DEEPEST: u32 = 100;

struct Rewriting<'a> {
    source: &'a Problem,
    ranges: Vec<Interval>,
    target: Problem,
    /// The row that is being rewritten, which new variables name as theirs.
    origin: Origin,
    copies: FxHashMap<(ExprId, Role), ExprId>,
    /// The variable of each sum that has one.
    named: FxHashMap<ExprId, VarId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Term,
    /// Is multiplied, or raised to a natural power, and may be multiplied out.
    Factor,
    /// Is raised to another power, and has to become one monomial.
    Base,
}

/// The problem with `bounds` as its bounds, and the new variables and rows after its own. The error is a row that
/// holds another operator than sums, products and constant powers.
pub fn name_sums(source: &Problem, bounds: &[Interval]) -> Result<Problem, Option<Origin>> {
    let mut target = Problem { dag: Dag::default(), ..source.clone() };
    target.variables.iter_mut().zip(bounds).for_each(|(variable, &bounds)| variable.bounds = bounds);
    let Some(origin) = source.variables.first().map(|variable| variable.origin) else { return Ok(target) };
    let (ranges, copies, named) = (source.dag.enclosures(bounds), FxHashMap::default(), FxHashMap::default());
    let mut rewriting = Rewriting { source, ranges, target, origin, copies, named };
    rewriting.target.objective.body = rewriting.function(&source.objective.body, source.objective.origin)?;
    for (index, row) in source.rows.iter().enumerate() {
        rewriting.target.rows[index].body = rewriting.function(&row.body, Some(row.origin))?;
    }
    Ok(rewriting.target)
}

impl Rewriting<'_> {
    fn function(&mut self, function: &Function, origin: Option<Origin>) -> Result<Function, Option<Origin>> {
        self.origin = origin.unwrap_or(self.origin);
        let mut copy = Function::affine(function.constant, function.linear.clone());
        for &(term, weight) in &function.nonlinear {
            let term = self.copy(term, Role::Term, DEEPEST).ok_or(origin)?;
            copy.push(&self.target.dag, term, weight);
        }
        copy.normalize();
        Ok(copy)
    }

    fn copy(&mut self, id: ExprId, role: Role, depth: u32) -> Option<ExprId> {
        if let Some(&copy) = self.copies.get(&(id, role)) {
            return Some(copy);
        }
        let (source, range, depth) = (&self.source.dag, self.ranges[id.index()], depth.checked_sub(1)?);
        let copy = match source[id] {
            Node::Constant(value) => self.target.dag.constant(value),
            Node::Variable(variable) => {
                let copy = self.target.dag.variable(variable);
                match role {
                    Role::Factor if range.lo <= 0.0 && range.is_bounded() => self.shifted(copy, range),
                    Role::Base if range.lo < 0.0 => self.name(copy, range),
                    _ => copy,
                }
            }
            Node::Sum { constant, ref terms } => {
                let inner = if terms.len() == 1 && constant == 0.0 || role == Role::Factor { role } else { Role::Term };
                let terms = terms.iter().map(|&(term, weight)| Some((self.copy(term, inner, depth)?, weight)));
                let terms: Vec<_> = terms.collect::<Option<_>>()?;
                let sum = self.target.dag.sum(constant, terms);
                if role == Role::Base { self.name(sum, range) } else { sum }
            }
            Node::Product(ref factors) => {
                let inner = if role == Role::Base { role } else { Role::Factor };
                let factors: Vec<_> =
                    factors.iter().map(|&factor| self.copy(factor, inner, depth)).collect::<Option<_>>()?;
                self.target.dag.product(factors)
            }
            Node::Unary(Unary::Power(exponent), base) => {
                let natural = role != Role::Base && exponent > 0.0 && exponent.fract() == 0.0;
                let base = self.copy(base, if natural { Role::Factor } else { Role::Base }, depth)?;
                self.target.dag.power(base, exponent)
            }
            _ => return None,
        };
        self.copies.insert((id, role), copy);
        Some(copy)
    }

    /// A variable as a positive one, less a constant.
    fn shifted(&mut self, variable: ExprId, range: Interval) -> ExprId {
        let shift = range.width().max(f64::EPSILON) - range.lo;
        let sum = self.target.dag.sum(shift, [(variable, 1.0)]);
        let named = self.name(sum, range + shift);
        self.target.dag.sum(-shift, [(named, 1.0)])
    }

    /// An expression as a multiple of a variable, which its other multiples share.
    fn name(&mut self, id: ExprId, range: Interval) -> ExprId {
        let dag = &mut self.target.dag;
        let (multiple, inner) = dag.as_multiple(id);
        let Node::Sum { constant, terms } = dag[inner].clone() else {
            // What is no sum is a monomial already, unless it is a negative variable.
            let negative = dag.as_variable(inner).is_some() && (range / multiple).hi <= 0.0;
            return if negative { self.define(inner, -1.0, range / multiple, multiple) } else { id };
        };
        let size = terms[0].1.abs();
        let unit = dag.sum(constant / size, terms.iter().map(|&(term, weight)| (term, weight / size)));
        self.define(unit, if range.hi <= 0.0 { -1.0 } else { 1.0 }, range / size, size)
    }

    /// `multiple * unit`, through a variable for `sign * unit`.
    fn define(&mut self, unit: ExprId, sign: f64, range: Interval, multiple: f64) -> ExprId {
        let (target, origin) = (&mut self.target, self.origin);
        let signed = target.dag.scale(sign, unit);
        let variable = *self.named.entry(signed).or_insert_with(|| {
            let variable = target.add_variable(range * sign, false, origin);
            let mut body = Function::from_expr(&target.dag, signed);
            body.linear.push((variable, -1.0));
            target.add_row(body, Interval::ZERO, origin);
            variable
        });
        let variable = target.dag.variable(variable);
        target.dag.scale(sign * multiple, variable)
    }
}
