//! A model with its data, and the call that solves it.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::{Error, Options, Solution};
use crate::interp::{Host, Job};
use crate::problem::{self, Problem, Settings};
use crate::solve::Context;
use crate::source::{Diagnostic, Sources, unreadable};
use crate::{driver, solve};

/// A model or script, with its data files and the values given to its parameters.
///
/// Each solve reads the files afresh, so one model can be solved many times and from several threads.
#[derive(Clone, Debug)]
pub struct Model {
    path: PathBuf,
    /// Stands in for the file.
    text: Option<String>,
    data: Vec<PathBuf>,
    overrides: Vec<String>,
}

impl Model {
    /// The model in a `.mdl`, `.mod` or `.run` file, or the problem in a `.nl`, `.mps` or `.lp` file.
    ///
    /// This fails only if the file cannot be opened. Faults in it show when it is solved.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        std::fs::File::open(path).map_err(|error| Error::new(&unreadable(path, &error), &Sources::new()))?;
        Ok(Self { path: path.into(), text: None, data: Vec::new(), overrides: Vec::new() })
    }

    /// The model with this text. The paths in it are relative to the working directory.
    pub fn from_text(text: impl Into<String>) -> Self {
        Self { path: "model".into(), text: Some(text.into()), data: Vec::new(), overrides: Vec::new() }
    }

    /// Adds a data file.
    pub fn data(&mut self, path: impl Into<PathBuf>) -> &mut Self {
        self.data.push(path.into());
        self
    }

    /// Gives a parameter or one of its members a value, or a set its members, as `--set` does.
    /// This replaces what the model, its data and earlier calls say.
    ///
    /// ```
    /// let mut model = optlang::Model::from_text(
    ///     "set ITEMS; param worth {ITEMS} default 1; var take {ITEMS} >= 0, <= 1;
    ///      maximize total: sum {i in ITEMS} worth[i] * take[i];",
    /// );
    /// model.set("ITEMS", "map rope").set("worth[rope]", 2.5);
    /// assert_eq!(model.solve()?.objective(), Some(3.5));
    /// # Ok::<(), optlang::Error>(())
    /// ```
    pub fn set(&mut self, name: &str, value: impl Display) -> &mut Self {
        let prefix = format!("{name}=");
        self.overrides.retain(|earlier| !earlier.starts_with(&prefix));
        self.overrides.push(format!("{prefix}{value}"));
        self
    }

    /// Solves with the default [`Options`].
    pub fn solve(&self) -> Result<Solution, Error> {
        self.solve_with(&Options::new())
    }

    /// Runs the model's commands, and returns the result of its last `solve`. A model without one is solved at its end.
    ///
    /// Infeasibility, a limit and cancellation are no errors: [`Solution::status`] and [`Solution::stopped`] tell of them.
    pub fn solve_with(&self, options: &Options) -> Result<Solution, Error> {
        let mut host = Recorder { options, printed: String::new(), warnings: Vec::new() };
        let mut run = driver::run(self.job(options.settings()), &mut host);
        if let Some(error) = Error::among(&run.diagnostics, run.sources()).filter(|_| run.stopped.is_none()) {
            return Err(error);
        }
        let nothing = || Error::new(&driver::nothing_to_solve(), &Sources::new());
        Ok(Solution::new(driver::outcome(&mut run).ok_or_else(nothing)?, host.printed, host.warnings))
    }

    fn job(&self, settings: Settings) -> Job {
        let job = self.text.as_ref().map_or_else(|| Job::new(&self.path), |text| Job::with_text(&self.path, text));
        Job { data: self.data.clone(), overrides: self.overrides.clone(), settings, ..job }
    }
}

/// Keeps what a running model says, since a library must not print.
struct Recorder<'a> {
    options: &'a Options<'a>,
    printed: String,
    warnings: Vec<String>,
}

impl Host for Recorder<'_> {
    fn solve(&mut self, problem: &Problem, settings: &Settings, _: &Sources) -> Result<problem::Solution, Diagnostic> {
        let Options { progress, solver, .. } = self.options;
        solve::solve(problem, Context { settings, progress, started: Instant::now(), solver: *solver })
    }

    fn print(&mut self, text: &str) {
        self.printed += text;
    }

    fn warn(&mut self, warning: &Diagnostic, _: &Sources) {
        self.warnings.push(warning.message.clone());
    }
}
