//! A sweep's rows on their way to stdout, to the output file and to the report.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use rustc_hash::FxHashSet;

use super::arguments::MOST_POINTS;
use super::saved::{self, Basis};
use super::worker::Solved;
use super::{SweepArguments, TICK, deciding_arguments};
use crate::cli::arguments::has_extension;
use crate::cli::{Exit, Failure, console, progress};
use crate::problem::Status;
use crate::report::html::{sweep_image, sweep_page};
use crate::report::number::seconds;
use crate::report::sweep::{Ending, Row, Sweep, write_line};
use crate::source::{Diagnostic, Sources, counted, write_whole};

/// Between two plain lines of progress.
const PAUSE: Duration = Duration::from_secs(5);
/// At most this share of the time goes to saving the rows so far.
const SAVING_SHARE: f64 = 0.02;

/// The rows so far, and how much of them has been printed, saved and told.
pub struct Ledger<'a> {
    pub arguments: &'a SweepArguments,
    pub sweep: Sweep,
    pub basis: Basis,
    /// The points before this one have been printed. `None` before the heading.
    printed: Option<usize>,
    unsaved: bool,
    save_due: Instant,
    started: Instant,
    progress_due: Instant,
    line: ProgressBar,
    told: FxHashSet<String>,
    pub fault: Option<Diagnostic>,
}

impl<'a> Ledger<'a> {
    /// Starts with the rows that the output file and the files to merge already hold.
    pub fn open(arguments: &'a SweepArguments) -> Result<Self, Failure> {
        let dimensions: Vec<_> = arguments.over.iter().map(|over| over.dimension.clone()).collect();
        let points = dimensions.iter().fold(1_usize, |points, dimension| points.saturating_mul(dimension.values.len()));
        if points > MOST_POINTS {
            return Err(Diagnostic::error(format!("the grid has more than {MOST_POINTS} points")).into());
        }
        let sweep = Sweep { dimensions, expressions: arguments.show.clone(), rows: vec![None; points] };
        let mut names = FxHashSet::default();
        if let Some(twice) = sweep.columns().find(|&name| !names.insert(name)) {
            return Err(Diagnostic::error(format!("the sweep would have two columns `{twice}`")).into());
        }
        let (now, live) = (Instant::now(), !arguments.quiet && io::stderr().is_terminal());
        let mut ledger = Self {
            arguments,
            sweep,
            basis: Basis::new(deciding_arguments(&arguments.input, &arguments.solving)),
            printed: None,
            unsaved: false,
            save_due: now,
            started: now,
            progress_due: now + PAUSE,
            line: if live { progress::live_line() } else { ProgressBar::hidden() },
            told: FxHashSet::default(),
            fault: None,
        };
        arguments.output.iter().filter(|path| path.is_file()).try_for_each(|path| ledger.resume(path))?;
        arguments.merge.iter().try_for_each(|path| ledger.merge(path))?;
        Ok(ledger)
    }

    /// Keeps the rows that another try could not improve.
    fn resume(&mut self, path: &Path) -> Result<(), Failure> {
        let mut rows = saved::read(path, &self.sweep)?;
        let limited = self.arguments.point_time_limit.is_some() || self.arguments.solving.node_limit.is_some();
        rows.retain(|(_, row)| match row.ending {
            Ending::Solved(Status::Unknown) | Ending::Error => false,
            Ending::Solved(status) => limited || status != Status::Feasible,
        });
        match self.basis.adopt(Basis::of(path)?) {
            Ok(()) if rows.is_empty() => {}
            Ok(()) => {
                self.say(&format!(
                    "resuming: {} has {} of {}\n",
                    path.display(),
                    rows.len(),
                    counted(self.sweep.rows.len(), "point")
                ));
                self.take(rows);
            }
            Err(reason) => self.say(&format!("not resuming from {}: {reason}\n", path.display())),
        }
        Ok(())
    }

    pub fn merge(&mut self, path: &Path) -> Result<(), Failure> {
        let rows = saved::read(path, &self.sweep)?;
        let stale = |reason| Diagnostic::error(format!("cannot take rows from `{}`: {reason}", path.display()));
        self.basis.adopt(Basis::of(path)?).map_err(stale)?;
        self.take(rows);
        Ok(())
    }

    fn take(&mut self, rows: Vec<(usize, Row)>) {
        for (point, row) in rows {
            self.sweep.rows[point].get_or_insert(row);
        }
    }

    /// The points that this process answers for.
    fn share(&self) -> impl Iterator<Item = usize> + use<> {
        let shard = self.arguments.shard;
        (0..self.sweep.rows.len()).filter(move |&point| shard.is_none_or(|shard| shard.holds(point)))
    }

    pub fn pending(&self) -> Vec<usize> {
        self.share().filter(|&point| self.sweep.rows[point].is_none()).collect()
    }

    pub fn has_errors(&self) -> bool {
        self.sweep.finished().any(|(_, row)| row.ending == Ending::Error)
    }

    fn say(&self, text: &str) {
        if !self.arguments.quiet && !text.is_empty() {
            self.line.suspend(|| console::message(text));
        }
    }

    /// A message that many points share is told once.
    pub fn enter(&mut self, place: &str, solved: Solved) {
        self.say(&solved.printed);
        let edited = solved.files.iter().filter(|path| !self.basis.add_file(path)).map(|path| {
            let warning = Diagnostic::warning(format!("`{}` has changed since the sweep began", path.display()));
            console::render(&warning, &Sources::new())
        });
        let messages = solved.messages.into_iter().chain(edited);
        let news: String = messages.filter(|message| self.told.insert(message.clone())).collect();
        if !news.is_empty() {
            self.line.suspend(|| console::message(&format!("at {place}:\n{news}")));
        }
        self.unsaved |= solved.row.as_ref().is_some_and(|row| row.ending != Ending::Error);
        self.sweep.rows[solved.point] = solved.row;
    }

    /// Saves, prints and reports whatever is due.
    pub fn keep_up(&mut self) -> Result<(), Diagnostic> {
        let now = Instant::now();
        if self.unsaved && now >= self.save_due {
            self.save()?;
            self.save_due = now + now.elapsed().div_f64(SAVING_SHARE);
        }
        let start = self.printed.unwrap_or(0);
        let is_awaited =
            |&point: &usize| self.sweep.rows[point].is_none() && self.arguments.shard.is_none_or(|it| it.holds(point));
        let end = (start..self.sweep.rows.len()).find(is_awaited).unwrap_or(self.sweep.rows.len());
        if end > start {
            self.print_until(end)?;
        }
        if now >= self.progress_due || (!self.line.is_hidden() && now + PAUSE >= self.progress_due + TICK) {
            let (all, time) = (self.share().count(), seconds(self.started.elapsed().as_secs_f64()));
            let text = format!("{} of {}, {time}", all - self.pending().len(), counted(all, "point"));
            if self.line.is_hidden() {
                self.say(&(text + "\n"))
            } else {
                self.line.set_message(text)
            }
            self.progress_due = now + PAUSE;
        }
        Ok(())
    }

    fn save(&mut self) -> Result<(), Diagnostic> {
        self.unsaved = false;
        self.arguments.output.iter().try_for_each(|path| saved::write(path, &self.sweep, &self.basis))
    }

    fn print_until(&mut self, end: usize) -> Result<(), Diagnostic> {
        let (start, sweep) = (self.printed.replace(end), &self.sweep);
        let lines = |out: &mut dyn io::Write| {
            start.map_or_else(|| write_line(out, sweep.columns()), |_| Ok(()))?;
            let mut rows = (start.unwrap_or(0)..end).filter_map(|point| Some((point, sweep.rows[point].as_ref()?)));
            rows.try_for_each(|(point, row)| write_line(out, sweep.cells(point, row)))
        };
        if self.arguments.json { Ok(()) } else { self.line.suspend(|| console::write(lines)) }
    }

    pub fn close(mut self) -> Result<Exit, Failure> {
        self.line.finish_and_clear();
        // A model that fails everywhere, after a slip in an edit, must not cost the results that the file holds.
        let barren = self.sweep.finished().all(|(_, row)| row.ending == Ending::Error);
        if !barren || self.arguments.output.as_ref().is_some_and(|path| !path.exists()) {
            self.save()?;
        }
        self.print_until(self.sweep.rows.len())?;
        if self.arguments.json {
            console::write(|out| self.sweep.write_json(out))?;
        }
        if let Some(path) = &self.arguments.report {
            let title = self.arguments.input.title();
            let text =
                if has_extension(path, "svg") { sweep_image(&self.sweep) } else { sweep_page(&title, &self.sweep) };
            write_whole(path, |out| out.write_all(text.as_bytes()))?;
        }
        console::warn(&self.fault, &Sources::new());
        let pending = self.pending().len();
        if pending > 0 && self.arguments.output.is_some() {
            self.say(&format!("{} left; the same command resumes\n", counted(pending, "point")));
        }
        let solved = self.sweep.finished().any(|(_, row)| row.objective.or(row.bound).is_some_and(f64::is_finite))
            || self.share().next().is_none();
        Ok(match () {
            () if self.fault.is_some() || self.has_errors() => Exit::Error,
            () if console::is_closed() || (pending == 0 && solved) => Exit::Success,
            () => Exit::NoSolution,
        })
    }
}
