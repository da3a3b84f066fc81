//! Carries out a model's statements in order.

mod data;
mod display;
mod execute;
mod load;
mod options;
mod output;
mod overrides;
mod solve;
mod tables;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::eval::{Evaluator, Walk, Watch};
use super::fault::Fault;
use super::resolve::Context;
use super::translate::Shapes;
use super::{Host, Job, Run};
use crate::problem::{Problem, Settings, Solution, Stop};
use crate::source::{Diagnostic, Span};
use data::Pending;
pub use options::option_names;
use output::OpenFiles;
use overrides::Override;
use solve::Environment;

const STACK: usize = 16 << 20;
const MOST_DIAGNOSTICS: usize = 50;

/// How much is still being done. An error never stops the search for more errors at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    Live,
    /// Up to the first `solve`, without printing, writing or solving.
    Dry,
    /// Statements are only resolved.
    Names,
    Done,
}

/// What the end of the run did about a missing `solve`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Solved,
    /// There was nothing to solve.
    Empty,
    /// None was missing, or the run did not get there.
    Other,
}

struct Script<'a> {
    evaluator: Evaluator,
    host: Option<&'a mut dyn Host>,
    mode: Mode,
    context: Context,
    settings: Settings,
    model_path: PathBuf,
    overlays: HashMap<PathBuf, String>,
    overrides: Vec<Override>,
    /// Data that wait for their declarations.
    pending: Vec<Pending>,
    /// The files being run, outermost first.
    loading: Vec<PathBuf>,
    imported: HashSet<PathBuf>,
    /// How many of the files being run have statements that are not resolved yet.
    unfinished_files: usize,
    /// The tables that `read table` or `write table` name. Their declarations do nothing by themselves.
    deferred_tables: HashSet<Arc<str>>,
    /// The problems that have been current; the current one is `environment`.
    environments: Vec<Environment>,
    environment: usize,
    loops: usize,
    open_files: OpenFiles,
    keeps_sound_part: bool,
    last: Option<(Problem, Shapes)>,
    solution: Option<Solution>,
    solving_seconds: f64,
    diagnostics: Vec<Diagnostic>,
    warned: HashSet<Diagnostic>,
    stopped: Option<(Stop, Span)>,
    exit_code: Option<u8>,
}

impl Walk for Script<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.evaluator
    }
}

pub fn run(job: Job, host: Option<&mut dyn Host>) -> Run {
    let mut script = Script {
        evaluator: Evaluator::new(Watch::new(job.settings.deadline.clone(), job.budget)),
        mode: if host.is_some() { Mode::Live } else { Mode::Dry },
        host,
        context: Context::default(),
        settings: job.settings,
        model_path: job.model,
        overlays: job.overlays.into_iter().map(|(path, text)| (load::identity(&path), text)).collect(),
        overrides: Vec::new(),
        pending: Vec::new(),
        loading: Vec::new(),
        imported: HashSet::new(),
        unfinished_files: 0,
        deferred_tables: HashSet::new(),
        environments: vec![Environment::default()],
        environment: 0,
        loops: 0,
        open_files: OpenFiles::default(),
        keeps_sound_part: job.keeps_sound_part,
        last: None,
        solution: None,
        solving_seconds: 0.0,
        diagnostics: Vec::new(),
        warned: HashSet::new(),
        stopped: None,
        exit_code: None,
    };
    script.evaluator.probe = job.probe.map(Box::new);
    script.set_default_options();
    let ending = stacker::maybe_grow(STACK / 4, STACK, || {
        script.run_job(&job.data, &job.overrides);
        script.finish()
    });
    script.diagnostics.sort_by_key(|diagnostic| diagnostic.span());
    let (settings, (problem, shapes)) = (script.current_settings(), script.last.unzip());
    let Script { evaluator, solution, diagnostics, stopped, exit_code, .. } = script;
    let shapes = shapes.unwrap_or_default();
    let (stopped, stopped_at) = stopped.unzip();
    Run {
        problem,
        solution,
        settings,
        diagnostics,
        stopped,
        stopped_at,
        budget: job.budget,
        solved_implicitly: ending == Ending::Solved,
        is_empty: ending == Ending::Empty,
        exit_code,
        evaluator,
        shapes,
    }
}

impl Script<'_> {
    fn finish(&mut self) -> Ending {
        let has_problem =
            self.evaluator.declared().into_iter().any(|it| self.evaluator.model.entity(it).kind.is_optimized());
        let ending = match self.mode == Mode::Live && !self.context.after_solve {
            true if has_problem => Ending::Solved,
            true => Ending::Empty,
            false => Ending::Other,
        };
        if ending == Ending::Solved || self.mode == Mode::Dry {
            self.solve(Span::default()).unwrap_or_else(|fault| self.fail(fault));
        } else if self.mode == Mode::Live {
            self.test_data().unwrap_or_else(|fault| self.fail(fault));
        }
        self.close_all();
        ending
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// Notes an error that leaves the model fit to be looked at further.
    fn report(&mut self, fault: impl Into<Fault>) {
        let fault = fault.into();
        if let Fault::Stopped(stop) = &fault {
            (self.stopped, self.mode) = (Some(**stop), Mode::Done);
        }
        self.mode = self.mode.max(Mode::Dry);
        let Some(new) = fault.into_diagnostic() else { return };
        // A message that names its subject is worth one telling, however often the subject is used.
        let repeats =
            |old: &Diagnostic| old.message == new.message && (old.span() == new.span() || new.message.contains('`'));
        if self.diagnostics.len() < MOST_DIAGNOSTICS && !self.diagnostics.iter().any(repeats) {
            self.diagnostics.push(new);
        }
        if self.diagnostics.len() == MOST_DIAGNOSTICS {
            self.mode = Mode::Done;
        }
    }

    /// Notes an error after which values cannot be trusted.
    fn fail(&mut self, fault: impl Into<Fault>) {
        self.report(fault);
        self.mode = self.mode.max(Mode::Names);
    }

    /// Reports them all, and returns the fault that says so.
    fn report_all(&mut self, faults: impl IntoIterator<Item: Into<Fault>>) -> Fault {
        faults.into_iter().for_each(|fault| self.report(fault));
        Fault::Reported
    }

    fn warn(&mut self, warning: Diagnostic) {
        if self.warned.len() == MOST_DIAGNOSTICS / 2 || !self.warned.insert(warning.clone()) {
            return;
        }
        match &mut self.host {
            Some(host) => host.warn(&warning, &self.evaluator.sources),
            None => self.diagnostics.push(warning),
        }
    }
}
