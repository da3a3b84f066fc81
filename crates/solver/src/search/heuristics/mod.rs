//! The primal heuristics, one in each file. They give points, and places for tangents, but never a bound.

mod completion;
mod dive;
mod local;
mod local_dive;
mod multistart;
mod neighbourhood;
mod polish;
mod probe;
mod rounding;

use self::local::LocalSolver;
use self::probe::Probe;
use super::{Step, Subproblem};
use fastrand::Rng;

/// An LP within a trial may take this many pivots.
pub const PIVOTS_IN_A_DIVE: usize = 500;

/// The heuristics, in the order in which they run.
const HEURISTICS: &[fn() -> Box<dyn Heuristic>] = &[
    boxed::<polish::Polish>,
    boxed::<multistart::Multistart>,
    boxed::<completion::Completion>,
    boxed::<dive::Dive>,
    boxed::<local_dive::LocalDive>,
    boxed::<neighbourhood::Neighbourhood>,
];

fn boxed<H: Heuristic + Default + 'static>() -> Box<dyn Heuristic> {
    Box::new(H::default())
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// At the root, before the box is tightened with the help of a point.
    FirstLp,
    /// At the root, once its LP is as good as it gets.
    Root,
    /// At any node, after its cuts.
    Node,
    /// At a node whose LP gives no guidance.
    Stuck,
    /// After the last node.
    End,
}

trait Heuristic: Send {
    /// Whether it suits the occasion and the node, and is within its budget.
    fn is_due(&self, occasion: Occasion, probe: &Probe) -> bool;

    fn run(&mut self, occasion: Occasion, probe: &mut Probe) -> Step;
}

/// One thread's heuristics, and what they share.
pub struct Heuristics {
    all: Vec<Box<dyn Heuristic>>,
    thread: usize,
    random: Rng,
    local: LocalSolver,
}

impl Heuristics {
    pub fn new(thread: usize) -> Self {
        let all = HEURISTICS.iter().map(|new| new()).collect();
        Self { all, thread, random: Rng::with_seed(thread as u64), local: LocalSolver::default() }
    }

    /// Runs those that are due, and closes the node if they have made it needless.
    pub fn run(&mut self, occasion: Occasion, sub: &mut Subproblem) -> Step {
        let mut probe = Probe::new(sub, self.thread, &mut self.random, &mut self.local);
        for heuristic in &mut self.all {
            if heuristic.is_due(occasion, &probe) {
                heuristic.run(occasion, &mut probe)?;
            }
        }
        sub.still_open()
    }
}

/// Runs one heuristic at a model's root, with the model's start as the best point if it holds. Returns the best value.
#[cfg(test)]
fn alone<H: Heuristic + Default>(occasion: Occasion, model: &str) -> f64 {
    crate::testing::at_the_root(model, |sub| {
        let (bounds, mut random, mut local) = (sub.domain.bounds().to_vec(), Rng::with_seed(0), LocalSolver::default());
        if H::default().run(occasion, &mut Probe::new(sub, 0, &mut random, &mut local)).is_continue() {
            assert!(
                sub.domain.bounds().iter().zip(bounds).all(|(now, before)| now.encloses(before)),
                "the box has shrunk"
            );
        }
        sub.goal.value()
    })
}
