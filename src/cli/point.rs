//! The point of an earlier result, by the names of its variables.

use std::path::Path;

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::Failure;
use super::earlier::{self, Column};
use crate::problem::Problem;
use crate::report::{Outcome, csv};
use crate::source::{Diagnostic, read_text, unreadable};

pub struct SavedPoint(FxHashMap<String, f64>);

impl SavedPoint {
    pub fn of(outcome: &Outcome) -> Self {
        Self(outcome.named_values().collect())
    }

    /// Reads what `--output` wrote, as JSON or as CSV.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        #[derive(Deserialize)]
        struct Saved {
            variables: FxHashMap<String, Option<f64>>,
        }
        let text = read_text(path).map_err(|error| unreadable(path, &error))?;
        let values: Vec<_> = if earlier::is_json(&text) {
            let hinted = |error: Diagnostic| error.hint("`optlang run MODEL --output FILE.json` writes such a file");
            earlier::object::<Saved>(path, &text).map_err(hinted)?.variables.into_iter().collect()
        } else {
            let rows = earlier::rows(path, &text, &[Column::Anything("variable"), Column::Numbers("value")])?;
            rows.iter().map(|row| (row[0].clone(), csv::parse_number(&row[1]))).collect()
        };
        Ok(Self(values.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()))
    }

    fn lookup<'a>(&'a self, problem: &'a Problem) -> impl Iterator<Item = Result<f64, String>> + 'a {
        let names = problem.variables.iter().map(|variable| problem.name(variable.origin));
        names.map(|name| self.0.get(&name).copied().ok_or(name))
    }

    /// The problem with the variables that are named here starting from their values. `None` if none is named.
    pub fn started(&self, problem: &Problem) -> Option<Problem> {
        let values: Vec<_> = self.lookup(problem).map(Result::ok).collect();
        let mut started = values.iter().any(Option::is_some).then(|| problem.clone())?;
        for (variable, value) in started.variables.iter_mut().zip(values) {
            variable.start = value.or(variable.start);
        }
        Some(started)
    }

    /// The names of the variables that have no value here.
    pub fn missing(&self, problem: &Problem) -> Vec<String> {
        self.lookup(problem).filter_map(Result::err).collect()
    }

    /// A value for every variable.
    pub fn complete(&self, problem: &Problem) -> Result<Vec<f64>, Diagnostic> {
        let values: Result<_, _> = self.lookup(problem).collect();
        values.map_err(|name| Diagnostic::error(format!("the known optimum has no value for `{name}`")))
    }
}
