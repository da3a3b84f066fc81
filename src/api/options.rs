//! How a model is solved, watched and stopped.

use std::time::Duration;

use crate::backend::Solver;
use crate::problem::{Backend, Deadline, Method, Relaxation, Sample as Progress, Settings};

/// How to solve. The defaults are those of `optlang run`.
///
/// ```
/// use std::time::Duration;
/// use optlang::{Model, Options, Status};
///
/// let model = Model::from_text("var x >= -2, <= 2; minimize well: x^4 - 3*x^2 + x;");
/// let options = Options::new()
///     .gap(1e-6)
///     .time_limit(Duration::from_secs(60))
///     .on_progress(|progress| eprintln!("best {:?}, bound {:?}", progress.objective, progress.bound));
/// let solution = model.solve_with(&options)?;
/// assert_eq!(solution.status(), Status::Optimal);
/// assert!((solution.value("x").unwrap() + 1.3008).abs() < 1e-2);
/// # Ok::<(), optlang::Error>(())
/// ```
#[must_use]
pub struct Options<'a> {
    settings: Settings,
    seconds: f64,
    pub(super) progress: Box<dyn Fn(Progress) + Send + Sync + 'a>,
    pub(super) solver: Option<&'a dyn Solver>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Options<'a> {
    /// One thread, a gap of 1e-4, no limit, and the method and back end that suit the model.
    pub fn new() -> Self {
        let settings = Settings { conflict: true, ..Settings::default() };
        Self { settings, seconds: f64::INFINITY, progress: Box::new(|_| {}), solver: None }
    }

    /// The relative gap at which a point counts as optimal. A negative one counts as zero.
    pub fn gap(mut self, gap: f64) -> Self {
        self.settings.gap = gap.max(0.0);
        self
    }

    /// A distance between the objective and the bound that counts as closed too. A negative one counts as zero.
    pub fn abs_gap(mut self, distance: f64) -> Self {
        self.settings.abs_gap = distance.max(0.0);
        self
    }

    /// The time for each whole run, from reading the model to its last solve.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.seconds = limit.as_secs_f64();
        self
    }

    /// The most nodes that a search may take.
    pub fn node_limit(mut self, nodes: u64) -> Self {
        self.settings.node_limit = Some(nodes);
        self
    }

    /// The most bytes that a search's open nodes may take.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// The threads that search the tree. Zero counts as one.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = threads.max(1);
        self
    }

    /// The algorithm, as `--method` chooses it.
    pub fn method(mut self, method: Method) -> Self {
        self.settings.method = method;
        self
    }

    /// One of the built-in back ends, as `--backend` chooses it.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.settings.backend = backend;
        self
    }

    /// A back end of your own, in place of the built-in ones. See [`plugin`](crate::plugin).
    pub fn solver(mut self, solver: &'a dyn Solver) -> Self {
        self.solver = Some(solver);
        self
    }

    /// Solves this relaxation instead of the problem, for a [bound](super::Solution::bound).
    pub fn relaxation(mut self, relaxation: Relaxation) -> Self {
        self.settings.relaxation = Some(relaxation);
        self
    }

    /// Finds [duals](super::Solution::dual) for a model that is no LP too, which costs one more solve.
    pub fn duals(mut self) -> Self {
        self.settings.duals = true;
        self
    }

    /// Is called with each better point, and with the bound a few times a second, from any of the solver's threads.
    pub fn on_progress(mut self, progress: impl Fn(Progress) + Send + Sync + 'a) -> Self {
        self.progress = Box::new(progress);
        self
    }

    /// Lets `cancellation` end the solve.
    pub fn cancellation(mut self, cancellation: &Cancellation) -> Self {
        self.settings.deadline = cancellation.0.clone();
        self
    }

    /// The time limit counts from this call.
    pub(super) fn settings(&self) -> Settings {
        Settings { deadline: self.settings.deadline.within(self.seconds), ..self.settings.clone() }
    }
}

/// Ends solves from another thread, or from their progress function. They return their best point and bound.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Deadline);

impl Cancellation {
    /// One that is not cancelled yet. Its clones share its state.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends the solves that use it, now and later.
    pub fn cancel(&self) {
        self.0.interrupt();
    }
}
