//! The result of a solve.

use std::fmt;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use crate::problem::{Status, Stop};
use crate::report::{Outcome, json, text};

/// What a solve found and what it proved. It displays as `optlang run` prints it.
///
/// Names are those of the JSON result, as in `ship[Oslo,3]`.
pub struct Solution {
    outcome: Box<Outcome>,
    printed: String,
    warnings: Vec<String>,
    values: OnceLock<FxHashMap<String, f64>>,
    duals: OnceLock<FxHashMap<String, f64>>,
}

impl Solution {
    pub(super) fn new(outcome: Outcome, printed: String, mut warnings: Vec<String>) -> Self {
        warnings.extend(outcome.solution.notes.iter().map(|note| note.message.clone()));
        Self { outcome: Box::new(outcome), printed, warnings, values: OnceLock::new(), duals: OnceLock::new() }
    }

    /// What was found and proved.
    pub fn status(&self) -> Status {
        self.outcome.solution.status
    }

    /// Why the search ended before its proof was complete, if it did.
    pub fn stopped(&self) -> Option<Stop> {
        self.outcome.solution.stopped
    }

    /// The objective at the best point.
    pub fn objective(&self) -> Option<f64> {
        self.outcome.objective()
    }

    /// No feasible point is better than this.
    pub fn bound(&self) -> Option<f64> {
        self.outcome.solution.bound.filter(|bound| bound.is_finite())
    }

    /// The relative distance from the objective to the bound.
    pub fn gap(&self) -> Option<f64> {
        self.outcome.solution.gap().filter(|gap| gap.is_finite())
    }

    /// A variable's value. `None` if there is no point, or no such variable.
    pub fn value(&self, variable: &str) -> Option<f64> {
        self.values.get_or_init(|| self.values().collect()).get(variable).copied()
    }

    /// Each variable's name and value, or nothing if there is no point.
    pub fn values(&self) -> impl Iterator<Item = (String, f64)> {
        self.outcome.named_values()
    }

    /// The objective's rate of change with a constraint's side. An LP has duals; for any other model,
    /// ask for them by [`Options::duals`](super::Options::duals).
    ///
    /// ```
    /// let model = optlang::Model::from_text("var x; minimize cost: 3 * x; subject to demand: x >= 2;");
    /// assert_eq!(model.solve()?.dual("demand"), Some(3.0));
    /// # Ok::<(), optlang::Error>(())
    /// ```
    pub fn dual(&self, constraint: &str) -> Option<f64> {
        self.duals.get_or_init(|| self.outcome.named_duals().collect()).get(constraint).copied()
    }

    /// For an infeasible model, the constraints and bounds that cannot hold together. A bound's name ends in `.lb` or `.ub`.
    pub fn conflict(&self) -> Vec<String> {
        let members = self.outcome.solution.conflict.iter().flat_map(|conflict| &conflict.members);
        members.map(|&member| self.outcome.restriction_name(member)).collect()
    }

    /// What the model's own `display`, `print` and `printf` wrote.
    pub fn printed(&self) -> &str {
        &self.printed
    }

    /// What the modeller should know, such as which variable needs a bound.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Writes the object that `optlang run --json --stats` prints.
    pub fn write_json(&self, mut out: impl std::io::Write) -> std::io::Result<()> {
        json::write(&mut out, &self.outcome, true)
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(text::result(&self.outcome).trim_end())
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Solution").field(&text::verdict(&self.outcome)).finish()
    }
}
