//! The language, through the interpreter's own entry points.

mod data;
mod errors;
mod expressions;
mod limits;
mod scripts;
mod stdlib;
mod translation;

use optlang::internals::interp::{self, Host, Job, Run, Value};
use optlang::internals::problem::{Problem, Settings, Solution};
use optlang::internals::solve::{Context, solve};
use optlang::internals::source::{Diagnostic, Sources};

/// Solves for real, and keeps what is printed and the settings of each solve.
#[derive(Default)]
struct Recorder {
    text: String,
    settings: Vec<Settings>,
}

impl Host for Recorder {
    fn solve(&mut self, problem: &Problem, settings: &Settings, _: &Sources) -> Result<Solution, Diagnostic> {
        self.settings.push(settings.clone());
        solve(problem, Context::silent(settings))
    }

    fn print(&mut self, text: &str) {
        self.text += text;
    }

    fn warn(&mut self, warning: &Diagnostic, _: &Sources) {
        self.text += &format!("warning: {warning}\n");
    }
}

fn job(model: &str) -> Job {
    Job::with_text("model.mdl", model)
}

/// A job with further files, which exist only in memory.
fn job_with(model: &str, files: &[(&str, &str)]) -> Job {
    let mut job = job(model);
    job.overlays.extend(files.iter().map(|&(path, text)| (path.into(), text.to_owned())));
    job
}

fn rendered(run: &Run) -> String {
    run.diagnostics.iter().map(|diagnostic| diagnostic.render(run.sources())).collect()
}

#[track_caller]
fn record(job: Job) -> (Run, Recorder) {
    let mut recorder = Recorder::default();
    let run = interp::run(job, &mut recorder);
    assert!(!run.has_errors(), "{}", rendered(&run));
    (run, recorder)
}

#[track_caller]
fn output(model: &str) -> String {
    record(job(model)).1.text
}

#[track_caller]
fn number(run: &mut Run, expression: &str) -> f64 {
    match run.evaluate(expression) {
        Ok(Value::Number(number)) => number,
        other => panic!("{expression}: {other:?}"),
    }
}

/// The message of a job's one error.
#[track_caller]
fn refusal(job: Job) -> String {
    let run = interp::run(job, &mut Recorder::default());
    assert_eq!(run.diagnostics.len(), 1, "{}", rendered(&run));
    run.diagnostics[0].message.clone()
}
