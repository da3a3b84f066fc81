//! The state of a long solve on stderr: one live line on a terminal, and plain lines elsewhere.

use std::io::{self, IsTerminal};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::console;
use crate::problem::Sample;
use crate::report::text;

const TICK: Duration = Duration::from_millis(200);
/// A solve that ends sooner shows nothing.
const FIRST_SECONDS: f64 = 1.0;
const LONGEST_PAUSE_SECONDS: f64 = 30.0;

/// The solve that is running.
struct Watched {
    started: Instant,
    latest: Sample,
    due_seconds: f64,
    line: Option<ProgressBar>,
}

/// Draws from a thread of its own, so that the time moves on while a back end says nothing.
pub struct Progress(Arc<Mutex<Option<Watched>>>);

impl Progress {
    pub fn new(quiet: bool) -> Self {
        let progress = Self(Arc::default());
        if !quiet {
            let shared = Arc::downgrade(&progress.0);
            // Without the thread there is merely no progress to see.
            let _ = thread::Builder::new().spawn(move || {
                while let Some(progress) = shared.upgrade().map(Self) {
                    progress.watched().iter_mut().for_each(Watched::draw);
                    thread::sleep(TICK);
                }
            });
        }
        progress
    }

    fn watched(&self) -> MutexGuard<'_, Option<Watched>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Shows the samples that `solve` reports, and leaves no live line behind.
    pub fn watch<T>(&self, solve: impl FnOnce(&(dyn Fn(Sample) + Sync)) -> T) -> T {
        let latest = Sample::new(0.0, 0, None, None);
        *self.watched() = Some(Watched { started: Instant::now(), latest, due_seconds: FIRST_SECONDS, line: None });
        let result = solve(&|sample| self.watched().iter_mut().for_each(|watched| watched.latest = sample));
        if let Some(line) = self.watched().take().and_then(|watched| watched.line) {
            line.finish_and_clear();
        }
        result
    }
}

impl Watched {
    fn draw(&mut self) {
        let seconds = self.started.elapsed().as_secs_f64();
        if seconds < self.due_seconds {
            return;
        }
        let text = text::progress(Sample::new(seconds, self.latest.nodes, self.latest.objective, self.latest.bound));
        if io::stderr().is_terminal() {
            self.line.get_or_insert_with(live_line).set_message(text);
        } else {
            console::message(&(text + "\n"));
            self.due_seconds += self.due_seconds.min(LONGEST_PAUSE_SECONDS);
        }
    }
}

/// A line of stderr that each message overwrites.
pub fn live_line() -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_msg}").unwrap_or_else(|_| ProgressStyle::default_spinner());
    ProgressBar::no_length().with_style(style)
}
