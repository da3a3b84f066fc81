//! Counts work, and now and then looks whether it has to stop.

use std::time::{Duration, Instant};

use crate::interp::fault::{Fault, Result};
use crate::problem::{Deadline, Stop};
use crate::source::Span;

/// Steps between two looks at the clock.
const PERIOD: u64 = 2048;

/// A solve that uses up the time leaves this much for the script to check and print what was found.
const GRACE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Watch {
    deadline: Deadline,
    /// The steps that are left, if they are limited.
    budget: Option<u64>,
    until_look: u64,
    overdue_since: Option<Instant>,
}

impl Watch {
    pub fn new(deadline: Deadline, budget: Option<u64>) -> Self {
        Self { deadline, budget, until_look: PERIOD, overdue_since: None }
    }

    /// Counts one step: a pass of a loop, a member of a set or a call.
    #[inline]
    pub fn tick(&mut self, span: Span) -> Result<()> {
        self.until_look -= 1;
        if self.until_look > 0 { Ok(()) } else { self.look(span) }
    }

    #[cold]
    pub fn look(&mut self, span: Span) -> Result<()> {
        let done = PERIOD - std::mem::replace(&mut self.until_look, PERIOD);
        self.budget = self.budget.map(|budget| budget.saturating_sub(done));
        let stop = match self.deadline.reason() {
            _ if self.budget == Some(0) => Stop::TimeLimit,
            Some(stop) if self.budget.is_some() => stop,
            Some(stop) if self.overdue_since.get_or_insert_with(Instant::now).elapsed() > GRACE => stop,
            _ => return Ok(()),
        };
        Err(Fault::Stopped(Box::new((stop, span))))
    }
}
