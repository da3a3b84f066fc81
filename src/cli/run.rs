//! `optlang run` and `optlang relax`.

use std::io::{self, IsTerminal};
use std::time::Instant;

use super::arguments::{Input, RelaxArguments, Results, RunArguments, has_extension};
use super::point::SavedPoint;
use super::progress::Progress;
use super::{Exit, Failure, check, console, signals};
use crate::driver;
use crate::interp::Host;
use crate::problem::{Deadline, Problem, Settings, Solution, Status};
use crate::report::{self, Outcome, conflict, text};
use crate::solve::{self, Context};
use crate::source::{Diagnostic, Severity, Sources, check_writable, counted, write_whole};

/// A script's printing is passed on in pieces of this size, unless someone is watching.
const PRINT_BUFFER: usize = 1 << 13;

/// What a model has of the outside when it runs on the command line.
struct Terminal {
    progress: Progress,
    /// For the first solve.
    start: Option<SavedPoint>,
    known_optimum: Option<SavedPoint>,
    solves: usize,
    /// Whether stdout is kept for the result.
    json: bool,
    printed: bool,
    unwritten: String,
    interactive: bool,
    /// What to cut short when stdout's reader goes away, if nothing else is waited for.
    abandon: Option<Deadline>,
    write_error: Option<Diagnostic>,
}

impl Terminal {
    fn new(results: &Results, deadline: &Deadline) -> Self {
        Self {
            progress: Progress::new(results.quiet),
            start: None,
            known_optimum: None,
            solves: 0,
            json: results.json,
            printed: false,
            unwritten: String::new(),
            interactive: io::stdout().is_terminal(),
            abandon: results.files().next().is_none().then(|| deadline.clone()),
            write_error: None,
        }
    }

    /// The problem with its variables at `start`. A start that is incomplete or infeasible gets a warning.
    fn started(&mut self, start: &SavedPoint, problem: &Problem, sources: &Sources) -> Option<Problem> {
        let (started, missing) = (start.started(problem), start.missing(problem));
        if let Some(first) = missing.first() {
            let all = counted(problem.variables.len(), "variable");
            let message = format!("the start has no value for {} of {all}, such as `{first}`", missing.len());
            self.warn(&Diagnostic::warning(message), sources);
        } else if let Some(Err(violation)) = started.as_ref().map(|started| started.check(&started.start()))
            && !violation.is_slight()
        {
            let hint = "it can still guide the search for a first point";
            self.warn(&violation.warning(problem, "the start").hint(hint), sources);
        }
        started
    }

    fn flush(&mut self) {
        let text = std::mem::take(&mut self.unwritten);
        if self.json {
            console::message(&text);
        } else if !text.is_empty() {
            self.write_error = self.write_error.take().or(console::print(&text).err());
            self.abandon.iter().filter(|_| console::is_closed()).for_each(Deadline::interrupt);
        }
    }
}

impl Host for Terminal {
    fn solve(&mut self, problem: &Problem, settings: &Settings, sources: &Sources) -> Result<Solution, Diagnostic> {
        self.flush();
        self.solves += 1;
        let started = self.start.take().and_then(|start| self.started(&start, problem, sources));
        let problem = started.as_ref().unwrap_or(problem);
        let known_optimum = self.known_optimum.as_ref().map(|point| point.complete(problem)).transpose()?;
        let settings = &Settings { known_optimum, ..settings.clone() };
        self.progress.watch(|progress| {
            solve::solve(problem, Context { settings, progress, started: Instant::now(), solver: None })
        })
    }

    fn print(&mut self, text: &str) {
        self.printed = true;
        self.unwritten += text;
        if self.interactive || self.unwritten.len() >= PRINT_BUFFER {
            self.flush();
        }
    }

    fn warn(&mut self, warning: &Diagnostic, sources: &Sources) {
        self.flush();
        console::warn([warning], sources);
    }
}

pub fn run(arguments: &RunArguments) -> Result<Exit, Failure> {
    let RunArguments { input, results, .. } = arguments;
    let settings = arguments.solving.settings(&signals::interruptible());
    let settings = Settings { conflict: true, duals: results.report.is_some(), ..settings };
    check_destinations(input, results)?;
    let mut terminal = Terminal::new(results, &settings.deadline);
    terminal.start = arguments.start.as_deref().map(SavedPoint::read).transpose()?;
    terminal.known_optimum = arguments.debug_solution.as_deref().map(SavedPoint::read).transpose()?;

    // The process is about to end, which frees a large model much faster than dropping it would.
    let run = Box::leak(Box::new(driver::run(input.job(settings), &mut terminal)));
    // A file without variables is optimal at 0, which only a program wants to be told.
    if run.is_empty && results.json && !run.has_errors() {
        let problem = run.problem.insert(Problem::default());
        run.solution = terminal.solve(problem, &run.settings, &Sources::new()).ok();
    }
    terminal.flush();
    terminal.write_error.map_or(Ok(()), Err)?;
    if run.stopped.is_none() && run.has_errors() {
        return Err(Failure::new(&run.diagnostics, run.sources()));
    } else if console::is_closed() && terminal.abandon.is_some() {
        return Ok(Exit::Success);
    }
    run.diagnostics.iter_mut().for_each(|diagnostic| diagnostic.severity = Severity::Warning);
    console::warn(&run.diagnostics, run.sources());
    let exit = match driver::outcome(run) {
        Some(outcome) => {
            let outcome = Box::leak(Box::new(outcome));
            let in_full = results.json || run.solved_implicitly || !terminal.printed;
            if !in_full && !results.quiet && (terminal.solves == 1 || outcome.solution.status != Status::Optimal) {
                console::message(&text::brief(outcome));
            }
            present(input, outcome, results, in_full)?
        }
        None => present_nothing(input, results)?,
    };
    Ok(run.exit_code.map_or(exit, Exit::Chosen))
}

pub fn relax(arguments: &RelaxArguments) -> Result<Exit, Failure> {
    let RelaxArguments { input, results, .. } = arguments;
    let settings = arguments.solving.settings(&signals::interruptible());
    check_destinations(input, results)?;
    let (problem, mut run) = check::build(input, settings)?;
    run.settings.relaxation = Some(arguments.relaxation);
    let solution = Terminal::new(results, &run.settings.deadline).solve(&problem, &run.settings, run.sources());
    let solution = solution.map_err(|error| Failure::new([&error], run.sources()))?;
    let outcome =
        Outcome { relaxation: run.settings.relaxation, ..Outcome::new(problem, solution, run.sources().clone()) };
    present(input, &outcome, results, true)
}

/// A long solve should not end in a file that cannot be written.
fn check_destinations(input: &Input, results: &Results) -> Result<(), Diagnostic> {
    results.files().try_for_each(|path| input.check_distinct(path).and_then(|()| check_writable(path)))
}

/// Writes the files that were asked for, and with `to_stdout` the result.
fn present(input: &Input, outcome: &Outcome, results: &Results, to_stdout: bool) -> Result<Exit, Failure> {
    if results.json {
        console::write(|out| report::json::write(out, outcome, results.stats))?;
        console::message(&conflict::explanation(outcome).filter(|_| !results.quiet).unwrap_or_default());
    } else if to_stdout {
        console::print(&text::result(outcome))?;
    }
    console::warn(&outcome.solution.notes, &outcome.sources);
    if results.stats {
        console::message(&format!("\n{}", text::statistics(&outcome.solution)));
    }
    if let Some(path) = &results.output {
        check::not_a_source(path, &outcome.sources)?;
        write_whole(path, |out| match has_extension(path, "csv") {
            true => report::csv::write(out, outcome),
            false => report::json::write(out, outcome, results.stats),
        })?;
    }
    if let Some(path) = &results.report {
        write_whole(path, |out| out.write_all(report::html::solve_page(&input.title(), outcome).as_bytes()))?;
    }
    let bounded = outcome.relaxation.is_some() && outcome.solution.bound.is_some_and(f64::is_finite);
    let solved = bounded || matches!(outcome.solution.status, Status::Optimal | Status::Feasible);
    Ok(if solved { Exit::Success } else { Exit::NoSolution })
}

/// A script need not solve anything, but `--json` and the files still promise a result.
fn present_nothing(input: &Input, results: &Results) -> Result<Exit, Failure> {
    let Settings { method, backend, .. } = Settings::default();
    let mut outcome = Outcome::new(Problem::default(), Solution::unknown(method, backend), Sources::new());
    if results.json || results.files().next().is_some() {
        outcome.solution.notes.push(Diagnostic::warning("nothing was solved"));
    }
    present(input, &outcome, results, false).map(|_| Exit::Success)
}
