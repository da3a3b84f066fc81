//! Cutting planes that follow from integrality.
//!
//! Three families pick multipliers for the rows (from the tableau, along a path of continuous columns, or modulo two)
//! and hand the sum to one [`generator`], which substitutes bounds and rounds it. Two more read the implications
//! among the columns. Every step adds its own rounding error to the right-hand side.

mod aggregation;
mod bits;
mod clique;
mod cover;
mod generator;
mod gomory;
mod implied;
mod knapsack;
mod mir;
mod select;
mod sum;
#[cfg(test)]
mod tests;
mod view;
mod zero_half;

use self::generator::Generator;
use self::view::View;
use super::{Cut, Found, Reach, Round, Separator};
use crate::expr::Interval;
use crate::ledger::{Activity, Phase};
use crate::lifted::{Implication, Lifted, Needs};
use crate::lp::Simplex;
use crate::problem::Deadline;

pub(super) static FAMILY: super::Family =
    super::Family { activity: Activity::new(Phase::IntegerCuts, "integer cuts", "cuts"), detect };

/// They share one view of the LP and one choice among their cuts, so together they are one separator.
pub static FAMILIES: &[&Family] =
    &[&implied::FAMILY, &clique::FAMILY, &aggregation::FAMILY, &zero_half::FAMILY, &gomory::FAMILY];

const CUTS_PER_ROUND: usize = 100;
/// What a round is booked at, for each row and column and for each entry of the LP.
const WORK_PER_LINE: usize = 100;
const WORK_PER_ENTRY: usize = 30;

pub struct Family {
    activity: Activity,
    separate: fn(&mut Simplex, &View, &mut Generator),
}

impl Family {
    const fn new(name: &'static str, separate: fn(&mut Simplex, &View, &mut Generator)) -> Self {
        Self { activity: Activity::new(Phase::IntegerCuts, name, "cuts"), separate }
    }
}

/// A cut with a largest coefficient near one, and its distance from the point that it cuts off.
struct Candidate {
    cut: Cut,
    efficacy: f64,
}

struct IntegerCuts;

fn detect(lifted: &Lifted, _: &mut [Needs]) -> Option<Box<dyn Separator>> {
    lifted.columns.iter().any(|column| column.is_whole()).then(|| Box::new(IntegerCuts) as _)
}

impl Separator for IntegerCuts {
    fn is_due(&self, round: &Round) -> bool {
        round.request.reach == Reach::Root
    }

    fn separate(&self, round: &mut Round) {
        let Round { lifted, bounds, implications, deadline, .. } = *round;
        debug_assert!(round.depth == 0, "its cuts are global, and rest on every row of the LP");
        let integer = &lifted.columns.iter().map(|column| column.is_whole()).collect::<Vec<_>>();
        let usage = |row| round.outer.cut(row).map_or(RowUse::Model, |_| RowUse::Cut);
        let rows = &(0..round.outer.lp.row_count()).map(usage).collect::<Vec<_>>();
        let context =
            Context { integer, bounds, rows, implications, families: FAMILIES, most_cuts: CUTS_PER_ROUND, deadline };
        for cut in separate(&mut round.outer.lp, &context) {
            round.ledger.count(cut.reason);
            round.found.push(Found::Cut(cut.into()));
        }
    }

    fn work(&self, Round { outer, .. }: &Round, _: usize) -> usize {
        WORK_PER_LINE * (outer.lp.row_count() + outer.lp.column_count()) + WORK_PER_ENTRY * outer.lp.nonzeros()
    }
}

/// What a row of the LP may be used for.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum RowUse {
    /// A row of the model or of its relaxation, which every separator reads.
    Model,
    /// An earlier cut, which may be added to other rows but starts no search.
    Cut,
}

/// What the separators know beside the LP.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// For each column, whether it is integer in every solution.
    pub integer: &'a [bool],
    /// The box in which the cuts must hold. It contains the LP's own.
    pub bounds: &'a [Interval],
    /// One for each row of the LP.
    pub rows: &'a [RowUse],
    /// From probing; may be empty. Those that single rows state are found without it.
    pub implications: &'a [Implication],
    pub families: &'a [&'static Family],
    pub most_cuts: usize,
    pub deadline: &'a Deadline,
}

/// One round of separation at the LP's optimum: the best cuts first, no two of them nearly parallel.
/// The LP's program, basis and solution stay as they are.
pub fn separate(lp: &mut Simplex, context: &Context) -> Vec<Cut> {
    if !lp.values().iter().zip(context.integer).any(|(&value, &integer)| integer && view::is_fractional(value)) {
        return Vec::new();
    }
    let view = View::new(lp, context);
    let mut generator = Generator::new(&view);
    for family in context.families.iter().filter(|_| !context.deadline.passed()) {
        generator.family = &family.activity;
        (family.separate)(lp, &view, &mut generator);
    }
    select::select(generator.into_cuts(), lp, context)
}
