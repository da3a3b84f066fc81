//! Solves one point of a sweep, starting from the solution of its nearest solved neighbour.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::SweepArguments;
use crate::cli::console;
use crate::cli::point::SavedPoint;
use crate::driver;
use crate::interp::{Host, Run, Value};
use crate::problem::{Problem, Settings, Solution, Status, Stop};
use crate::report::sweep::{Dimension, Ending, Row, positions, values_at};
use crate::report::{Outcome, csv};
use crate::solve::{self, Context};
use crate::source::{Diagnostic, Sources};

/// How many of the latest solutions are kept as starts.
const REMEMBERED: usize = 64;

/// What came of one point.
pub struct Solved {
    pub point: usize,
    /// `None` if it was interrupted.
    pub row: Option<Row>,
    /// Errors and warnings, ready to print.
    pub messages: Vec<String>,
    pub printed: String,
    /// The files that it read.
    pub files: Vec<PathBuf>,
}

pub struct Worker<'a> {
    arguments: &'a SweepArguments,
    dimensions: Vec<Dimension>,
    settings: Settings,
    latest: Mutex<VecDeque<(usize, Arc<SavedPoint>)>>,
}

impl<'a> Worker<'a> {
    pub fn new(arguments: &'a SweepArguments, dimensions: Vec<Dimension>, settings: Settings) -> Self {
        Self { arguments, dimensions, settings, latest: Mutex::default() }
    }

    /// `NAME=VALUE` for each parameter.
    pub fn assignments(&self, point: usize) -> Vec<String> {
        let values = self.dimensions.iter().zip(values_at(&self.dimensions, point));
        values.map(|(dimension, value)| format!("{}={value}", dimension.name)).collect()
    }

    /// Even a fault of our own at one point leaves the others their results.
    pub fn solve(&self, point: usize) -> Solved {
        panic::catch_unwind(AssertUnwindSafe(|| self.attempt(point))).unwrap_or_else(|_| Solved {
            point,
            row: Some(self.blank(Ending::Error)),
            messages: vec!["error: optlang itself failed\n".to_owned()],
            printed: String::new(),
            files: Vec::new(),
        })
    }

    fn attempt(&self, point: usize) -> Solved {
        let deadline = self.settings.deadline.within(self.arguments.point_time_limit.unwrap_or(f64::INFINITY));
        let mut job = self.arguments.input.job(Settings { deadline, ..self.settings.clone() });
        job.overrides.extend(self.assignments(point));
        let mut host = PointHost { start: self.neighbour(point), messages: Vec::new(), printed: String::new() };
        let mut run = driver::run(job, &mut host);
        if run.stopped.is_none() {
            run.diagnostics.iter().for_each(|diagnostic| host.warn(diagnostic, run.sources()));
        }
        let row = match driver::outcome(&mut run) {
            Some(outcome) if outcome.solution.stopped == Some(Stop::Interrupted) => None,
            // The last solve of a script that was cut short need not be its answer.
            Some(_) if run.stopped.is_some() => Some(self.blank(Ending::Solved(Status::Unknown))),
            _ if run.has_errors() => Some(self.blank(Ending::Error)),
            Some(outcome) => {
                outcome.solution.notes.iter().for_each(|note| host.warn(note, run.sources()));
                self.remember(point, &outcome);
                Some(self.row(&outcome, &mut run, &mut host))
            }
            None => {
                host.warn(&driver::nothing_to_solve(), run.sources());
                Some(self.blank(Ending::Error))
            }
        };
        let files = run.sources().iter().filter_map(|(_, file)| file.path.clone()).collect();
        Solved { point, row, messages: host.messages, printed: host.printed, files }
    }

    fn blank(&self, ending: Ending) -> Row {
        Row::blank(ending, self.arguments.show.len())
    }

    /// An expression that fails makes the point an error, so that it is noticed and tried again.
    fn row(&self, outcome: &Outcome, run: &mut Run, host: &mut PointHost) -> Row {
        let Solution { status, bound, .. } = outcome.solution;
        let mut row = Row { objective: outcome.objective(), bound, ..self.blank(Ending::Solved(status)) };
        let expressions = self.arguments.show.iter().filter(|_| outcome.values().is_some());
        for (cell, expression) in row.shown.iter_mut().zip(expressions) {
            match run.evaluate(expression) {
                Ok(Value::Number(number)) => *cell = csv::number(Some(number)),
                Ok(Value::Text(text)) => *cell = text,
                Err(error) => {
                    host.warn(&error, run.sources());
                    row.ending = Ending::Error;
                }
            }
        }
        row
    }

    fn latest(&self) -> MutexGuard<'_, VecDeque<(usize, Arc<SavedPoint>)>> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn neighbour(&self, point: usize) -> Option<Arc<SavedPoint>> {
        let here = positions(&self.dimensions, point);
        let distance =
            |other| positions(&self.dimensions, other).iter().zip(&here).map(|(a, &b)| a.abs_diff(b)).sum::<usize>();
        self.latest().iter().min_by_key(|entry| distance(entry.0)).map(|entry| Arc::clone(&entry.1))
    }

    fn remember(&self, point: usize, outcome: &Outcome) {
        if outcome.objective().is_some() {
            let solution = Arc::new(SavedPoint::of(outcome));
            let mut latest = self.latest();
            latest.push_front((point, solution));
            latest.truncate(REMEMBERED);
        }
    }
}

struct PointHost {
    /// For the first solve.
    start: Option<Arc<SavedPoint>>,
    messages: Vec<String>,
    printed: String,
}

impl Host for PointHost {
    fn solve(&mut self, problem: &Problem, settings: &Settings, _: &Sources) -> Result<Solution, Diagnostic> {
        let started = self.start.take().and_then(|start| start.started(problem));
        solve::solve(started.as_ref().unwrap_or(problem), Context::silent(settings))
    }

    fn print(&mut self, text: &str) {
        self.printed += text;
    }

    fn warn(&mut self, warning: &Diagnostic, sources: &Sources) {
        self.messages.push(console::render(warning, sources));
    }
}
