//! What every method is handed beside the problem.

use std::time::Instant;

use crate::backend::Solver;
use crate::problem::{Backend, Sample, Settings};

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub settings: &'a Settings,
    /// Told of each better point, and of the bound a few times a second.
    pub progress: &'a (dyn Fn(Sample) + Sync),
    pub started: Instant,
    /// The caller's own back end, which takes the place of the one that the settings name.
    pub solver: Option<&'a dyn Solver>,
}

impl<'a> Context<'a> {
    /// Whether the choice of back end leaves the work to our own simplex.
    pub(crate) fn allows_own_search(&self) -> bool {
        self.solver.is_none() && matches!(self.settings.backend, Backend::Auto | Backend::Simplex)
    }

    /// A context that reports to nobody, as subproblems have.
    pub fn silent(settings: &'a Settings) -> Self {
        Self { settings, progress: &|_| {}, started: Instant::now(), solver: None }
    }
}
