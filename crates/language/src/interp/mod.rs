//! Runs a model: its declarations, data and commands. `solve;` hands a [`Problem`] to the caller's [`Host`].
//!
//! `resolve` turns each statement into `code`; `eval` computes with data; `translate` builds problems; and `script`
//! loads files and carries out commands.

mod code;
mod eval;
mod fault;
mod resolve;
mod run;
mod script;
mod stdlib;
pub mod table;
mod text;
mod translate;
mod value;

use std::collections::HashMap;
use std::path::PathBuf;

pub use run::{Run, Size, Value};
pub use script::option_names;
pub use stdlib::{builtin_names, modules, suffix_names};
pub use translate::Probe;

use crate::problem::{Problem, Settings, Solution};
use crate::source::{Diagnostic, Sources};

/// What to run.
#[derive(Clone, Debug, Default)]
pub struct Job {
    pub model: PathBuf,
    pub data: Vec<PathBuf>,
    /// Each is `NAME=VALUE` or `NAME[SUBSCRIPTS]=VALUE`, and replaces what the model and its data say.
    pub overrides: Vec<String>,
    /// What `option` starts from. The deadline covers the whole run.
    pub settings: Settings,
    /// Texts that are read in place of files.
    pub overlays: HashMap<PathBuf, String>,
    /// The most steps of work, of which ten million take about a second.
    pub budget: Option<u64>,
    /// Whether a model with errors still leaves a problem, of the declarations that have none.
    pub keeps_sound_part: bool,
    /// An expression whose instances the run should keep.
    pub probe: Option<Probe>,
}

impl Job {
    pub fn new(model: impl Into<PathBuf>) -> Self {
        Self { model: model.into(), ..Self::default() }
    }

    /// A job whose model is `text`, as if that were the file at `path`.
    pub fn with_text(path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        let mut job = Self::new(path);
        job.overlays.insert(job.model.clone(), text.into());
        job
    }
}

/// What a running model needs from outside.
pub trait Host {
    fn solve(&mut self, problem: &Problem, settings: &Settings, sources: &Sources) -> Result<Solution, Diagnostic>;

    fn print(&mut self, text: &str);

    fn warn(&mut self, warning: &Diagnostic, sources: &Sources);
}

/// Runs all commands. A model without a `solve` is solved at its end.
pub fn run(job: Job, host: &mut dyn Host) -> Run {
    script::run(job, Some(host))
}

/// Runs up to the first `solve`, without printing or writing, and builds that problem.
pub fn build(job: Job) -> Run {
    script::run(job, None)
}
