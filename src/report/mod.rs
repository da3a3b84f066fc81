//! Results as text, JSON, CSV and HTML.

pub mod conflict;
pub mod csv;
pub mod explain;
pub mod html;
pub mod json;
pub mod number;
pub mod sweep;
mod table;
pub mod text;

use rustc_hash::FxHashMap;

use crate::problem::{Origin, Problem, Relaxation, Restriction, Solution, Status};
use crate::source::{Sources, counted};

/// A solution with all that is needed to tell of it.
#[derive(Debug)]
pub struct Outcome {
    pub problem: Problem,
    pub solution: Solution,
    /// What was solved in place of the problem, if anything.
    pub relaxation: Option<Relaxation>,
    pub sources: Sources,
    /// The names and values of the variables that the model defines by a formula.
    pub defined: Vec<(String, f64)>,
    /// The names and values of the parameters behind each member of a conflict.
    pub data: FxHashMap<Origin, Vec<(String, String)>>,
}

impl Outcome {
    pub fn new(problem: Problem, solution: Solution, sources: Sources) -> Self {
        Self { problem, solution, relaxation: None, sources, defined: Vec::new(), data: FxHashMap::default() }
    }

    /// The variables' values: the checked point, or a relaxation's optimum.
    pub fn values(&self) -> Option<&[f64]> {
        self.solution.point.as_ref().map(|point| point.values()).or(self.solution.relaxed_point.as_deref())
    }

    /// An unbounded problem has a point, but no objective worth the name.
    pub fn objective(&self) -> Option<f64> {
        self.solution.objective().filter(|_| self.solution.status != Status::Unbounded)
    }

    pub fn objective_name(&self) -> String {
        self.problem.objective.origin.map_or_else(|| "the objective".to_owned(), |origin| self.problem.name(origin))
    }

    /// Each variable's name and value, with the defined ones last.
    pub fn named_values(&self) -> impl Iterator<Item = (String, f64)> {
        let names = self.problem.variables.iter().map(|variable| self.problem.name(variable.origin));
        names.zip(self.values().unwrap_or_default().iter().copied()).chain(self.defined.iter().cloned())
    }

    /// Each row's name and dual, if there are duals.
    pub fn named_duals(&self) -> impl Iterator<Item = (String, f64)> {
        let duals = self.solution.duals.iter().flat_map(|duals| duals.rows.iter().copied());
        self.problem.rows.iter().map(|row| self.problem.name(row.origin)).zip(duals)
    }

    /// A row's name, or a variable's with the suffix `.lb` or `.ub`.
    pub fn restriction_name(&self, restriction: Restriction) -> String {
        let suffix = match restriction {
            Restriction::Row(_) => "",
            Restriction::LowerBound(_) => ".lb",
            Restriction::UpperBound(_) => ".ub",
        };
        self.problem.name(self.problem.origin_of(restriction)) + suffix
    }
}

/// How large a problem is.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub variables: usize,
    pub integers: usize,
    pub constraints: usize,
    pub nonlinear_constraints: usize,
    /// The linear terms of all constraints.
    pub coefficients: usize,
}

impl Size {
    pub fn of(problem: &Problem) -> Self {
        Self {
            variables: problem.variables.len(),
            integers: problem.variables.iter().filter(|variable| variable.integer).count(),
            constraints: problem.rows.len(),
            nonlinear_constraints: problem.rows.iter().filter(|row| !row.body.is_linear()).count(),
            coefficients: problem.rows.iter().map(|row| row.body.linear.len()).sum(),
        }
    }

    /// The counts by their names in JSON.
    pub fn entries(self) -> [(&'static str, usize); 5] {
        [
            ("variables", self.variables),
            ("integers", self.integers),
            ("constraints", self.constraints),
            ("nonlinear_constraints", self.nonlinear_constraints),
            ("coefficients", self.coefficients),
        ]
    }
}

impl std::fmt::Display for Size {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let of_them = |count: usize, kind: &str| if count > 0 { format!(" ({count} {kind})") } else { String::new() };
        write!(
            formatter,
            "{}{}, {}{}, {}",
            counted(self.variables, "variable"),
            of_them(self.integers, "integer"),
            counted(self.constraints, "constraint"),
            of_them(self.nonlinear_constraints, "nonlinear"),
            counted(self.coefficients, "linear coefficient"),
        )
    }
}
