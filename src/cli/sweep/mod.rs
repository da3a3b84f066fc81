//! `optlang sweep`: one solve for each point of a grid.

mod arguments;
mod ledger;
mod saved;
mod slurm;
mod worker;

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

pub use arguments::SweepArguments;
use ledger::Ledger;
use slurm::Array;
use worker::Worker;

use super::arguments::{Input, Solving};
use super::{Exit, Failure, console, signals};
use crate::problem::{Deadline, Settings, Status, Stop};
use crate::report::sweep::{Ending, Row};
use crate::source::{Diagnostic, check_writable};

const TICK: Duration = Duration::from_millis(250);

pub fn sweep(arguments: &SweepArguments) -> Result<Exit, Failure> {
    let settings = Settings { threads: 1, ..arguments.solving.settings(&signals::interruptible()) };
    for path in arguments.output.iter().chain(&arguments.report) {
        arguments.input.check_distinct(path).and_then(|()| check_writable(path))?;
    }
    let mut ledger = Ledger::open(arguments)?;
    let worker = Worker::new(arguments, ledger.sweep.dimensions.clone(), settings.clone());
    match arguments.slurm {
        Some(shards) => on_slurm(&mut ledger, shards.into(), &settings.deadline)?,
        None => here(&mut ledger, &worker, &settings.deadline)?,
    }
    if settings.deadline.reason() == Some(Stop::TimeLimit) {
        let unreached = Row::blank(Ending::Solved(Status::Unknown), arguments.show.len());
        ledger.pending().into_iter().for_each(|point| ledger.sweep.rows[point] = Some(unreached.clone()));
    }
    ledger.close()
}

/// The arguments that decide the results, in a form that can be passed again.
fn deciding_arguments(input: &Input, solving: &Solving) -> Vec<String> {
    let Solving { gap, abs_gap, method, backend, .. } = solving;
    let assignments = input.assignments.iter().map(|assignment| format!("--set={assignment}"));
    let options =
        [format!("--gap={gap}"), format!("--method={method}"), format!("--backend={backend}"), "--".to_owned()];
    let files = [&input.model].into_iter().chain(&input.data).map(|path| path.display().to_string());
    // Left out when it is not given, so that a sweep which was saved without it goes on.
    let absolute = (*abs_gap > 0.0).then(|| format!("--abs-gap={abs_gap}"));
    assignments.chain(absolute).chain(options).chain(files).collect()
}

/// Solves the pending points on this machine's cores, in the grid's order.
fn here(ledger: &mut Ledger, worker: &Worker, deadline: &Deadline) -> Result<(), Diagnostic> {
    let pending = ledger.pending();
    let cores = || thread::available_parallelism().map_or(1, usize::from);
    let threads = ledger.arguments.solving.threads.map_or_else(cores, usize::from).min(pending.len());
    let queue = Mutex::new(pending.into_iter());
    let next = || queue.lock().ok()?.next().filter(|_| !deadline.passed());
    let (sender, results) = mpsc::channel();
    thread::scope(|scope| {
        for sender in vec![sender; threads] {
            scope.spawn(move || std::iter::from_fn(next).all(|point| sender.send(worker.solve(point)).is_ok()));
        }
        loop {
            match results.recv_timeout(TICK) {
                Ok(solved) => ledger.enter(&worker.assignments(solved.point).join(", "), solved),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            ledger.keep_up().inspect_err(|_| deadline.interrupt())?;
            if console::is_closed() && ledger.arguments.output.is_none() && ledger.arguments.report.is_none() {
                deadline.interrupt();
            }
        }
    })
}

fn on_slurm(ledger: &mut Ledger, shards: usize, deadline: &Deadline) -> Result<(), Diagnostic> {
    if ledger.pending().is_empty() {
        return Ok(());
    }
    let array = Array::new(ledger.arguments, shards.min(ledger.sweep.rows.len()))?;
    saved::write(&array.known_rows(), &ledger.sweep, &ledger.basis)?;
    array.run(ledger.arguments, deadline)?;
    // A shard that never ran may have left the rows of an earlier sweep, which do not count.
    array.outputs().for_each(|path| drop(ledger.merge(&path)));
    if ledger.pending().is_empty() && !ledger.has_errors() {
        // A folder that cannot be removed does no harm.
        let _ = std::fs::remove_dir_all(&array.folder);
    } else if !deadline.passed() {
        let error = Diagnostic::error("some points failed, or their shards did");
        ledger.fault = Some(error.hint(format!("the shards' logs are in {}", array.folder.display())));
    }
    Ok(())
}
