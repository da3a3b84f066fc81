//! Ctrl-C and SIGTERM end the search, which then reports its best point.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level;

use crate::problem::Deadline;

/// `timeout` and job schedulers send one signal twice, so only a later one ends the process at once.
const PATIENCE_MILLISECONDS: u64 = 1000;

/// A deadline that passes at the first signal.
pub fn interruptible() -> Deadline {
    static FIRST_SIGNAL: AtomicU64 = AtomicU64::new(u64::MAX);
    let (deadline, started) = (Deadline::never(), Instant::now());
    for signal in [SIGINT, SIGTERM] {
        let deadline = deadline.clone();
        let handler = move || {
            let now = started.elapsed().as_millis() as u64;
            if now.saturating_sub(FIRST_SIGNAL.fetch_min(now, Ordering::Relaxed)) > PATIENCE_MILLISECONDS {
                low_level::exit(128 + signal);
            }
            deadline.interrupt();
        };
        // SAFETY: the handler only reads the clock, uses atomics and calls `_exit`, which are all safe in a signal.
        // If it cannot be installed, the signal keeps its usual effect.
        let _ = unsafe { low_level::register(signal, handler) };
    }
    deadline
}
