//! When work has to stop: at a time, or when someone asks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::Stop;

/// Clones share the interrupt flag.
#[derive(Clone, Debug, Default)]
pub struct Deadline {
    end: Option<Instant>,
    interrupt: Arc<AtomicBool>,
}

impl Deadline {
    pub fn never() -> Self {
        Self::default()
    }

    /// This deadline, brought forward to at most `seconds` from now.
    pub fn within(&self, seconds: f64) -> Self {
        let end = Duration::try_from_secs_f64(seconds.max(0.0)).ok().and_then(|span| Instant::now().checked_add(span));
        Self { end: self.end.into_iter().chain(end).min(), interrupt: Arc::clone(&self.interrupt) }
    }

    /// The flag that ends the work once it is set, as a signal handler would.
    #[doc(hidden)]
    pub fn interrupt_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.interrupt)
    }

    /// Ends the work of this deadline and of all its clones.
    pub fn interrupt(&self) {
        self.interrupt.store(true, Ordering::Relaxed);
    }

    pub fn passed(&self) -> bool {
        self.reason().is_some()
    }

    /// Why the work has to stop now, if it has to.
    pub fn reason(&self) -> Option<Stop> {
        if self.interrupt.load(Ordering::Relaxed) {
            Some(Stop::Interrupted)
        } else {
            self.end.is_some_and(|end| Instant::now() >= end).then_some(Stop::TimeLimit)
        }
    }

    /// `None` when there is no time limit.
    pub fn remaining(&self) -> Option<Duration> {
        self.end.map(|end| end.saturating_duration_since(Instant::now()))
    }
}
