//! The LP of a search, and the separators that cut its optimum off. Each family is one file.

mod cycles;
mod envelopes;
pub mod integer;
mod moments;
mod outer;
mod pool;
mod products;
mod rlt;

use std::sync::Arc;

use crate::expr::{Curvature, Interval};
use crate::ledger::{Activity, Ledger, Phase};
use crate::lifted::{Draft, Implication, Inequality, Lifted, Needs, Operation, Scope, Switch};
use crate::lp::ColumnId;
use crate::numerics::CROSSING;
use crate::problem::Deadline;
pub use outer::{Facet, Found, Outer, WarmStart};

/// The separators, in the order in which they run.
const FAMILIES: &[&Family] =
    &[&integer::FAMILY, &pool::FAMILY, &envelopes::FAMILY, &rlt::FAMILY, &moments::FAMILY, &cycles::FAMILY];

/// What a round is booked at, for each term and for each cut that it finds.
const WORK_PER_TERM: usize = 4;
const WORK_PER_CUT: usize = 60;

#[derive(Debug)]
pub struct Cut {
    pub inequality: Inequality,
    pub scope: Scope,
    /// The family that found it.
    pub reason: &'static Activity,
}

pub struct Family {
    activity: Activity,
    detect: Detector,
}

/// Makes a separator, if the problem has its structure. It may ask for further sides of the terms to be estimated.
type Detector = fn(&Lifted, &mut [Needs]) -> Option<Box<dyn Separator>>;

impl Family {
    const fn new(name: &'static str, detect: Detector) -> Self {
        Self { activity: Activity::new(Phase::Cuts, name, "cuts"), detect }
    }
}

trait Separator: Send + Sync {
    fn is_due(&self, _round: &Round) -> bool {
        true
    }

    /// Adds to the round the rows that its point breaks.
    fn separate(&self, round: &mut Round);

    /// The work of a round that has found so many rows.
    fn work(&self, round: &Round, found: usize) -> usize {
        WORK_PER_TERM * round.lifted.terms.len() + WORK_PER_CUT * found
    }
}

/// Which separators a round runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// The tangents of the convex terms, whether the point breaks them or not.
    Tangents,
    /// The estimators of single terms.
    Terms,
    /// All but the cuts from integrality.
    Node,
    Root,
}

/// On which sides the terms are estimated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sides {
    Needed,
    Both,
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub reach: Reach,
    pub sides: Sides,
    /// A term's estimator must be broken by this much, relative to the size of its column.
    pub tolerance: f64,
}

impl Request {
    pub const fn new(reach: Reach, tolerance: f64) -> Self {
        Self { reach, sides: Sides::Needed, tolerance }
    }
}

/// The separators that a problem has, and what they know of its root.
#[derive(Clone)]
pub struct Separators {
    all: Arc<[(&'static Family, Box<dyn Separator>)]>,
    /// The box in which global cuts hold.
    root: Vec<Interval>,
    /// By term: the sides that are estimated, and the curvature all over the root's box.
    needs: Vec<Needs>,
    curvatures: Vec<Curvature>,
    /// By column.
    switches: Vec<Option<Switch>>,
    is_factor: Vec<bool>,
}

impl Separators {
    pub fn new(lifted: &Lifted, implications: &[Implication]) -> Self {
        Self::among(FAMILIES, lifted, implications)
    }

    pub fn among(families: &[&'static Family], lifted: &Lifted, implications: &[Implication]) -> Self {
        let mut needs: Vec<_> = lifted.terms.iter().map(|term| term.needs).collect();
        let all = families.iter().filter_map(|&it| Some(it).zip((it.detect)(lifted, &mut needs))).collect();
        let (mut switches, mut is_factor) = (vec![None; lifted.columns.len()], vec![false; lifted.columns.len()]);
        for found in implications.iter().rev().filter(|found| found.bounds.width() <= CROSSING) {
            switches[found.column.index()] =
                Some(Switch { binary: found.binary, off: found.value, resting: found.bounds });
        }
        for term in lifted.terms.iter().filter(|term| matches!(term.operation, Operation::Product(_))) {
            term.operation.arguments().iter().for_each(|factor| is_factor[factor.index()] = true);
        }
        let mut separators = Self { all, root: Vec::new(), needs, curvatures: Vec::new(), switches, is_factor };
        separators.set_root(lifted, &lifted.bounds());
        separators
    }

    /// Narrows the box in which global cuts hold.
    pub fn set_root(&mut self, lifted: &Lifted, root: &[Interval]) {
        self.root = root.to_vec();
        self.curvatures = lifted.terms.iter().map(|term| term.operation.curvature(root)).collect();
    }

    pub fn root(&self) -> &[Interval] {
        &self.root
    }
}

/// A point to be cut off, in a box.
pub struct Round<'a> {
    pub lifted: &'a Lifted,
    pub implications: &'a [Implication],
    pub separators: &'a Separators,
    /// A separator may read the tableau, but leaves the LP as it is.
    pub outer: &'a mut Outer,
    pub ledger: &'a mut Ledger,
    pub deadline: &'a Deadline,
    pub bounds: &'a [Interval],
    /// The scope of a cut that holds in `bounds`, which is global while that is the root's box.
    pub box_scope: Scope,
    /// How many branchings led to the box.
    pub depth: u32,
    pub point: &'a [f64],
    pub request: Request,
    pub draft: Draft,
    pub found: Vec<Found>,
}

impl Round<'_> {
    /// The rows that the separators within the request's reach find.
    pub fn run(mut self) -> Vec<Found> {
        match self.request.reach {
            Reach::Tangents => self.call(&envelopes::FAMILY, &envelopes::Tangents),
            Reach::Terms => self.call(&envelopes::FAMILY, &envelopes::Envelopes),
            Reach::Node | Reach::Root => self.separators.all.iter().for_each(|(family, it)| self.call(family, &**it)),
        }
        self.found
    }

    fn call(&mut self, family: &'static Family, separator: &dyn Separator) {
        if separator.is_due(self) {
            let (clock, before) = (self.ledger.start(), self.found.len());
            separator.separate(self);
            let found = self.found.len() - before;
            self.ledger.record(&family.activity, clock, separator.work(self, found) as u64, found as u64);
        }
    }

    fn value(&self, column: ColumnId) -> f64 {
        self.point[column.index()]
    }

    /// Keeps the drafted cut if the point breaks it by more than `threshold`.
    fn commit(&mut self, family: &'static Family, scope: Scope, threshold: f64) {
        let (valid, scope) = match scope {
            Scope::Global => (self.separators.root(), scope),
            Scope::Local => (self.bounds, self.box_scope),
        };
        let mut inequality = Inequality::default();
        if self.draft.finish(|column| valid[column.index()], &mut inequality)
            && inequality.excess(self.point) > threshold
        {
            self.found.push(Found::Cut(Arc::new(Cut { inequality, scope, reason: &family.activity })));
        }
    }
}
