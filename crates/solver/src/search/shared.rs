//! What the threads of a search share: the lifted problem, with all that can be learnt before an LP is solved.

use super::goal::Steps;
use super::pseudocost::Pseudocosts;
use super::{Ending, Goal, Outcome, Witness};
use crate::divisibility::common_step;
use crate::ledger::{Activity, Ledger, Phase};
use crate::lifted::{Depth, Domain, Empty, Implication, Integrality, Lifted, Propagator, lift, probe, tighten_rows};
use crate::lp::ColumnId;

static LIFTING: Activity = Activity::new(Phase::Preparation, "lifting", "terms");
static PROBING: Activity = Activity::new(Phase::Preparation, "probing", "implications");

/// What lifting is booked at, for each entry of a row and for each term.
const WORK_PER_ENTRY: usize = 100;
const WORK_PER_TERM: usize = 1000;

pub struct Search<'a> {
    pub goal: Goal<'a>,
    pub lifted: Lifted,
    /// The columns that are branched on if they are fractional.
    pub integers: Vec<ColumnId>,
    pub implications: Vec<Implication>,
    pub witness: Option<Witness>,
    pub pseudocosts: Pseudocosts,
}

impl<'a> Search<'a> {
    fn new(goal: Goal<'a>, lifted: Lifted) -> Self {
        let columns = ColumnId::range(lifted.columns.len());
        let integers = columns.filter(|&column| lifted.column(column).integrality == Integrality::Integer).collect();
        let pseudocosts = Pseudocosts::new(lifted.columns.len());
        Self { goal, lifted, integers, implications: Vec::new(), witness: None, pseudocosts }
    }

    /// The integers that are variables of the problem.
    pub fn integer_variables(&self) -> &[ColumnId] {
        &self.integers[..self.integers.partition_point(|column| column.index() < self.lifted.variables)]
    }

    /// Lifted and propagated without regard to the best point, so that it relaxes the whole problem.
    pub fn plain(goal: Goal<'a>) -> Result<Self, Empty> {
        Ok(Self::new(goal, lift(&goal.reduced.problem, &goal.reduced.implied, Depth::Structured).propagated()?))
    }

    /// Lifted, propagated and probed, with its big Ms tightened. The error is the outcome, if that settles it.
    pub fn prepared(mut goal: Goal<'a>, ledger: &mut Ledger) -> Result<Self, Outcome> {
        let clock = ledger.start();
        let mut lifted = lift(&goal.reduced.problem, &goal.reduced.implied, Depth::Structured);
        let entries: usize = lifted.rows.iter().map(|row| row.terms.len()).sum();
        let work = WORK_PER_ENTRY * entries + WORK_PER_TERM * lifted.terms.len();
        ledger.record(&LIFTING, clock, work as u64, lifted.terms.len() as u64);

        let is_whole = lifted.objective.iter().all(|&(column, _)| lifted.column(column).is_whole());
        let step = is_whole.then(|| common_step(lifted.objective.iter().map(|term| term.1))).flatten();
        goal.steps = step.map(|size| Steps { size, offset: lifted.offset });
        let witness = Witness::of(&goal, &lifted);

        let (clock, mut domain, mut propagator) = (ledger.start(), Domain::new(&lifted), Propagator::new(&lifted));
        propagator.set_cutoff(goal.cutoff());
        let probed = propagator.run_all(&lifted, &mut domain).and_then(|()| {
            probe(&lifted, &mut domain, &mut propagator, goal.strategy.probing_work, &goal.settings.deadline)
        });
        let owed = witness.as_ref().filter(|witness| witness.beats(goal.cutoff()));
        if let Some(step) = owed.and_then(|witness| witness.lost_from(&domain, probed.as_ref().err())) {
            return Err(Outcome::ended(Ending::Lost(step)));
        }
        let implications = probed.map_err(|Empty| Outcome::exhausted())?;
        ledger.record(&PROBING, clock, propagator.work(), implications.len() as u64);

        tighten_rows(&mut lifted.rows, &domain, &implications);
        lifted.confine_to(&domain);
        Ok(Self { implications, witness, ..Self::new(goal, lifted) })
    }
}
