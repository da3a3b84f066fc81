//! A problem as MPS and LP files can hold it: quadratic functions multiplied out, under names that are allowed there.

use rustc_hash::FxHashSet;

use super::fault;
use crate::expr::{Dag, ExprId, Function, Interval, Node, Unary, VarId, merge_terms};
use crate::problem::{Origin, Problem};
use crate::source::Diagnostic;

#[derive(Default)]
pub struct Polynomial {
    pub constant: f64,
    pub linear: Vec<(VarId, f64)>,
    /// Each pair is sorted, and comes once.
    pub quadratic: Vec<([VarId; 2], f64)>,
}

/// The body's constant is in the sides.
pub struct FlatRow {
    pub name: String,
    pub body: Polynomial,
    pub sides: Interval,
}

pub struct Flat<'a> {
    pub problem: &'a Problem,
    pub objective: Polynomial,
    /// Without the rows that have no finite side.
    pub rows: Vec<FlatRow>,
}

impl<'a> Flat<'a> {
    pub fn new(problem: &'a Problem) -> Result<Self, Diagnostic> {
        let expand = |function: &Function, origin: Origin| {
            Polynomial::of(&problem.dag, function).ok_or_else(|| {
                let message =
                    format!("`{}` is neither linear nor quadratic, as this format needs", problem.name(origin));
                fault(problem, origin, message).hint("a .nl file can hold it, and `--relaxation mccormick` is linear")
            })
        };
        let objective = problem.objective.origin.map(|origin| expand(&problem.objective.body, origin));
        let objective = objective.transpose()?.unwrap_or_default();
        let rows = problem.rows.iter().filter(|row| row.sides != Interval::ALL).map(|row| {
            let mut body = expand(&row.body, row.origin)?;
            let constant = std::mem::take(&mut body.constant);
            let sides = Interval::new(row.sides.lo - constant, row.sides.hi - constant);
            Ok(FlatRow { name: problem.name(row.origin), body, sides })
        });
        Ok(Self { problem, objective, rows: rows.collect::<Result<_, _>>()? })
    }

    pub fn objective_name(&self) -> String {
        self.problem.objective.origin.map_or_else(|| "objective".to_owned(), |origin| self.problem.name(origin))
    }

    pub fn variable_names(&self, names: &mut Names) -> Vec<String> {
        self.problem.variables.iter().map(|variable| names.claim(&self.problem.name(variable.origin))).collect()
    }
}

impl Polynomial {
    fn of(dag: &Dag, function: &Function) -> Option<Self> {
        let mut polynomial =
            Self { constant: function.constant, linear: function.linear.clone(), quadratic: Vec::new() };
        let affine = |id: ExprId| Some(Function::from_expr(dag, id)).filter(Function::is_linear);
        for &(term, weight) in &function.nonlinear {
            let [left, right] = match &dag[term] {
                &Node::Unary(Unary::Power(2.0), base) => [base, base],
                Node::Product(factors) => factors[..].try_into().ok()?,
                _ => return None,
            };
            polynomial.add_product(&affine(left)?.scaled(weight), &affine(right)?);
        }
        merge_terms(&mut polynomial.linear);
        merge_terms(&mut polynomial.quadratic);
        Some(polynomial)
    }

    fn add_product(&mut self, left: &Function, right: &Function) {
        self.constant += left.constant * right.constant;
        self.linear.extend(right.linear.iter().map(|&(y, b)| (y, left.constant * b)));
        for &(x, a) in &left.linear {
            self.linear.push((x, a * right.constant));
            self.quadratic.extend(right.linear.iter().map(|&(y, b)| ([x.min(y), x.max(y)], a * b)));
        }
    }
}

/// Hands out distinct names in a format's alphabet.
pub struct Names {
    /// Gives a name in ASCII.
    spell: fn(&str) -> String,
    longest: usize,
    taken: FxHashSet<String>,
}

impl Names {
    pub fn new(spell: fn(&str) -> String, longest: usize) -> Self {
        Self { spell, longest, taken: FxHashSet::default() }
    }

    pub fn claim(&mut self, wish: &str) -> String {
        let spelled = (self.spell)(wish);
        let mut name = spelled.clone();
        let mut number = self.taken.len();
        while name.len() > self.longest || !self.taken.insert(name.clone()) {
            number += 1;
            let suffix = format!("_{number}");
            name = format!("{}{suffix}", &spelled[..spelled.len().min(self.longest.saturating_sub(suffix.len()))]);
        }
        name
    }
}
