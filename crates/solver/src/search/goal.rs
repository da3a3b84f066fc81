//! What a search is run for: whom it serves, which points are still of use, and when it has to stop.

use super::Strategy;
use crate::expr::VarId;
use crate::numerics::{CANCELLED, GAP_USED, WHOLE};
use crate::presolve::Reduced;
use crate::problem::{Origin, Settings, Stop};
use crate::record::Record;

/// A cutoff lies this share of a step above the objective's next value, so that rounding cannot lose that.
const ABOVE_THE_STEP: f64 = 1e-3;
/// An objective's steps are not used once rounding may have moved it by this share of one.
const MOST_DOUBT: f64 = 0.25;
/// A neighbourhood is searched for a gain of this many gaps, not for a last digit.
const NEIGHBOURHOOD_GAPS: f64 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Main,
    /// A part of the problem, searched for points alone, with a budget of work.
    Neighbourhood {
        work: u64,
    },
    /// One node of another search, which takes its bound.
    Zoom {
        depth: u8,
        work: u64,
    },
    /// Its root's LP is the result, and it looks for no point.
    Relaxation,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Ending {
    Exhausted,
    Stopped(Stop),
    Unbounded(Vec<(VarId, f64)>),
    /// The named step lost the known optimum.
    Lost(&'static str),
}

pub struct Outcome {
    /// No point that beats the best one lies below this, in the original objective's units.
    pub bound: f64,
    pub ending: Ending,
    pub lacks_bound: Option<Origin>,
}

impl Outcome {
    pub fn exhausted() -> Self {
        Self { bound: f64::INFINITY, ending: Ending::Exhausted, lacks_bound: None }
    }

    pub fn ended(ending: Ending) -> Self {
        Self { bound: f64::NEG_INFINITY, ending, lacks_bound: None }
    }
}

/// Its values are in the reduced objective's units.
#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub reduced: &'a Reduced,
    pub record: &'a Record<'a>,
    pub settings: &'a Settings,
    pub role: Role,
    pub strategy: &'static Strategy,
    /// What its bound has to give away to the parts that were solved apart, in the original objective's units.
    pub slack: f64,
    pub steps: Option<Steps>,
}

/// The objective is always its offset plus a multiple of this size.
#[derive(Clone, Copy)]
pub struct Steps {
    pub size: f64,
    pub offset: f64,
}

impl Steps {
    /// How many steps from the offset a value surely is, and how many more rounding may hide.
    fn count(self, value: f64) -> (f64, f64) {
        let doubt = WHOLE + CANCELLED * (value.abs() + self.offset.abs()) / self.size;
        (((value - self.offset) / self.size - doubt).ceil(), doubt)
    }
}

impl<'a> Goal<'a> {
    pub fn main(reduced: &'a Reduced, record: &'a Record<'a>, strategy: &'static Strategy) -> Self {
        Self { reduced, record, settings: record.settings(), role: Role::Main, strategy, slack: 0.0, steps: None }
    }

    /// For a search of a part of this one's problem.
    pub fn of_part(self, reduced: &'a Reduced, role: Role) -> Self {
        let strategy = if role == Role::Main { self.strategy } else { &Strategy::QUICK };
        Self { reduced, role, strategy, steps: None, ..self }
    }

    pub fn is_main(&self) -> bool {
        self.role == Role::Main
    }

    /// The best point's objective, or infinity.
    pub fn value(&self) -> f64 {
        self.record.value() / self.reduced.unit
    }

    pub fn best_point(&self) -> Option<Vec<f64>> {
        self.record.point().map(|point| self.reduced.project(point.values()))
    }

    /// An objective that moves in steps can be proved exactly, and gets no gap that was not asked for.
    pub fn allowed_gap(&self) -> f64 {
        let gap = if self.steps.is_some() { self.record.asked_gap() } else { self.record.aimed_gap() };
        (gap - self.slack.min(0.5 * gap)) / self.reduced.unit
    }

    /// Points above this are of no use.
    pub fn cutoff(&self) -> f64 {
        let (value, Some(steps @ Steps { size, offset })) = (self.value(), self.steps) else { return self.value() };
        let (count, doubt) = steps.count(value);
        // The best point need not be one of the reduced problem, so it may lie well above the step that it is near.
        let has_the_step = value - (offset + size * count) <= self.record.allowed_gap() / self.reduced.unit;
        if doubt < MOST_DOUBT && has_the_step {
            value.min(offset + size * (count - 1.0 + doubt + ABOVE_THE_STEP))
        } else {
            value
        }
    }

    /// A node whose bound reaches this is closed.
    pub fn closing_bound(&self) -> f64 {
        let gaps = if matches!(self.role, Role::Neighbourhood { .. }) { NEIGHBOURHOOD_GAPS } else { GAP_USED };
        self.cutoff().min(self.value() - gaps * self.allowed_gap())
    }

    /// The least value that the objective can take from `bound` upward.
    pub fn rounded_up(&self, bound: f64) -> f64 {
        let steps = self.steps.filter(|_| bound.is_finite());
        steps.map_or(bound, |steps| bound.max(steps.offset + steps.size * steps.count(bound).0))
    }

    /// Tells the record that no point which beats the best one lies below `bound`.
    pub fn publish(&self, bound: f64) {
        if self.is_main() {
            self.record.raise((bound * self.reduced.unit).min(self.record.value()) - self.slack);
        }
    }

    /// Why the search has to stop now, if its time or its work is spent.
    pub fn limit_spent(&self, work: u64) -> Option<Stop> {
        let most = match self.role {
            Role::Main | Role::Relaxation => self.settings.work_limit,
            Role::Neighbourhood { work } | Role::Zoom { work, .. } => Some(work),
        };
        self.settings.deadline.reason().or(most.filter(|&most| work >= most).map(|_| Stop::NodeLimit))
    }
}
