//! What a solver of linear, mixed-integer or cone programmes has to offer.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::{Feature, Program};
use crate::problem::Deadline;

/// A back end. Its points are checked, and so are its bounds where it gives multipliers.
pub trait Solver: Sync {
    /// The name that results show.
    fn name(&self) -> &str;

    /// Every back end takes linear rows in continuous columns. It is handed nothing else that it does not support.
    fn supports(&self, feature: Feature) -> bool;

    fn solve(&self, program: &Program, limits: Limits) -> Answer;
}

/// When a back end may stop, and when it must.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits<'a> {
    /// The relative gap at which a search over integers is done.
    pub gap: f64,
    /// The relative residuals at which an iterative method is done.
    pub accuracy: f64,
    /// The most steps that an iterative method may take.
    pub iterations: usize,
    pub deadline: &'a Deadline,
}

impl<'a> Limits<'a> {
    pub(crate) fn until(deadline: &'a Deadline) -> Self {
        Self { gap: 0.0, accuracy: 1e-8, iterations: 200_000, deadline }
    }
}

/// How a back end says that its solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    Optimal,
    Infeasible,
    Unbounded,
    /// A limit was reached, or the numbers were too hard.
    Unfinished,
}

/// What a back end found. It leaves out what it does not know.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Answer {
    pub claim: Claim,
    /// A value for each column.
    pub point: Option<Vec<f64>>,
    /// No point costs less than this.
    pub bound: Option<f64>,
    /// One for each row, positive at its lower side, then one for each entry of each cone, in the dual cone.
    /// With [`Claim::Infeasible`], they are a Farkas ray.
    pub multipliers: Option<Vec<f64>>,
    /// With [`Claim::Unbounded`], a direction in which the cost falls for ever.
    pub ray: Option<Vec<f64>>,
    /// The nodes of a search over integers.
    pub nodes: u64,
    /// Whether the bound, or infeasibility, has been checked already.
    pub(crate) proved: bool,
}

impl Answer {
    pub fn new(claim: Claim) -> Self {
        Self { claim, point: None, bound: None, multipliers: None, ray: None, nodes: 0, proved: false }
    }
}

/// A matrix with fewer entries than this is factored long before anyone misses a deadline.
pub(super) const QUICK_SIZE: usize = 5_000;
const PATIENCE: Duration = Duration::from_millis(100);

/// Runs work on a matrix of this `size` that cannot be stopped in the middle of a factorisation. If it overruns
/// the deadline, it is left to end by itself, and there is no result.
pub(super) fn in_time<T: Send + 'static>(
    size: usize,
    deadline: &Deadline,
    work: impl FnOnce() -> Option<T> + Send + 'static,
) -> Option<T> {
    if size < QUICK_SIZE {
        return work();
    }
    let (sender, receiver) = channel();
    std::thread::Builder::new().spawn(move || sender.send(work()).is_ok()).ok()?;
    loop {
        let late = deadline.passed();
        match receiver.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) if !late => {}
            result => return result.ok().flatten(),
        }
    }
}
