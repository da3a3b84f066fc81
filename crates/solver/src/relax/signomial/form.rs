//! A problem as linear rows in its variables and in monomials of them.

use rustc_hash::FxHashMap;

use super::atoms::name_sums;
use super::block::{Block, blocks};
use crate::analyze::Signomial;
use crate::backend::{Affine, Program};
use crate::expr::{Function, Interval, VarId, merge_terms};
use crate::lp::{Certificate, Effort, Simplex};
use crate::problem::{Deadline, Origin, Problem};

/// Rows give way by this share of their sides, so that rounding in the data cannot make them contradict.
const SLACK: f64 = 1e-10;

/// A product of powers of variables that have finite bounds and are not negative.
#[derive(Clone, Debug)]
pub struct Monomial {
    pub powers: Vec<(VarId, f64)>,
}

/// The programme's columns are the problem's variables, the sums that were named, and then the monomials.
#[derive(Clone, Debug)]
pub struct Form {
    pub program: Program,
    pub monomials: Vec<Monomial>,
    /// How many columns are no monomials. A box has an interval for each of them.
    pub variables: usize,
    /// Those that occur in monomials.
    pub bases: Vec<VarId>,
    /// The exact side of each row that is an equation.
    pub(super) levels: Vec<Option<f64>>,
    /// `None` unless every monomial is in one.
    pub blocks: Option<Vec<Block>>,
}

#[derive(Clone, Copy, Debug)]
pub enum Unfit {
    /// This row or objective has another operator, or too many terms.
    NoSignomial(Option<Origin>),
    /// This variable, or a sum in this row, is a base without finite bounds, or one that is not known to be positive.
    Range(Origin),
}

impl Form {
    /// The problem minimises, and `bounds` hold at every point that matters.
    pub fn new(problem: &Problem, bounds: &[Interval], deadline: &Deadline) -> Result<Self, Unfit> {
        let mut problem = name_sums(problem, bounds).map_err(Unfit::NoSignomial)?;
        let bases = problem.dag.variables(problem.functions().flat_map(Function::roots));
        bound_by_linear_rows(&mut problem, &bases, deadline);
        let unfit = |base: VarId| Unfit::Range(problem.variable(base).origin);
        let bounds = problem.bounds();
        if let Some(&base) = bases.iter().find(|base| !Interval::new(0.0, f64::MAX).encloses(bounds[base.index()])) {
            return Err(unfit(base));
        }
        let mut form = Self {
            program: Program::with_variables(&problem),
            monomials: Vec::new(),
            variables: bounds.len(),
            bases,
            levels: Vec::new(),
            blocks: None,
        };
        let mut known = FxHashMap::default();
        let mut expand = |form: &mut Self, function: &Function, origin: Option<Origin>| {
            let signomial = Signomial::new(&problem.dag, function, &bounds).ok_or(Unfit::NoSignomial(origin))?;
            Ok(form.linear(signomial, &mut known))
        };
        let cost = expand(&mut form, &problem.objective.body, problem.objective.origin)?;
        form.program.add_cost(&cost, 1.0);
        for row in &problem.rows {
            let body = expand(&mut form, &row.body, Some(row.origin))?;
            form.levels.push(row.sides.is_point().then_some(row.sides.lo - body.constant));
            let slack = |side: f64| SLACK * side.abs().max(1.0);
            form.program
                .add_row(body, Interval::new(row.sides.lo - slack(row.sides.lo), row.sides.hi + slack(row.sides.hi)));
        }
        let mut powers = form.monomials.iter().flat_map(|monomial| &monomial.powers);
        match powers.find(|&&(base, exponent)| exponent < 0.0 && bounds[base.index()].lo == 0.0) {
            Some(&(base, _)) => Err(unfit(base)),
            None => Ok(Self { blocks: blocks(&form), ..form }),
        }
    }

    fn linear(&mut self, signomial: Signomial, known: &mut FxHashMap<Vec<(VarId, u64)>, VarId>) -> Affine {
        let mut sum = Affine::default();
        for term in signomial.terms {
            match term.powers[..] {
                [] => sum.constant += term.coefficient,
                [(variable, 1.0)] => sum.terms.push((variable, term.coefficient)),
                _ => {
                    let key = term.powers.iter().map(|&(base, exponent)| (base, exponent.to_bits())).collect();
                    let column = *known.entry(key).or_insert_with(|| {
                        self.monomials.push(Monomial { powers: term.powers });
                        self.program.add_column(Interval::NONNEGATIVE)
                    });
                    sum.terms.push((column, term.coefficient));
                }
            }
        }
        merge_terms(&mut sum.terms);
        sum
    }

    /// The box of the whole problem.
    pub fn bounds(&self) -> Vec<Interval> {
        self.program.columns[..self.variables].iter().map(|column| column.bounds).collect()
    }
}

/// Finds by LPs what propagation cannot: that a difference of two variables is positive, say.
fn bound_by_linear_rows(problem: &mut Problem, bases: &[VarId], deadline: &Deadline) {
    let mut lp = Simplex::new(&vec![0.0; problem.variables.len()], &problem.bounds());
    problem.rows.iter().filter(|row| row.body.is_linear()).for_each(|row| lp.add_line(&row.body.linear, row.sides));
    let mut certificate = Certificate::default();
    for &base in bases {
        let bounds = &mut problem.variables[base.index()].bounds;
        for (sign, _) in [(1.0, bounds.lo <= 0.0), (-1.0, bounds.hi.is_infinite())].into_iter().filter(|end| end.1) {
            lp.set_cost(base.into(), sign);
            lp.solve(Effort::until(deadline));
            lp.certify(&mut certificate);
            let found = Interval::at_least(certificate.bound) * sign;
            *bounds = Interval::new(bounds.clamp(found.lo), bounds.clamp(found.hi));
        }
        lp.set_cost(base.into(), 0.0);
    }
}
