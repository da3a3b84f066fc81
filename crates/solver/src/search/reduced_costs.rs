//! Reduced-cost fixing: a column can move from its bound only as far as the gap pays for.

use super::Subproblem;
use crate::expr::Interval;
use crate::lifted::{Empty, Reason};
use crate::lp::ColumnId;

/// A continuous column is tightened only if that leaves less than this share of its range.
const WORTH_TIGHTENING: f64 = 0.8;

/// What the duals prove: the objective is at least `floor` plus each rate times its column's distance from a bound.
#[derive(Clone)]
struct DualRow {
    floor: f64,
    /// Each column with its rate and that bound.
    terms: Vec<(ColumnId, f64, f64)>,
}

impl DualRow {
    fn of_last_lp(sub: &Subproblem) -> Self {
        let certificate = sub.last_certificate();
        let rates = ColumnId::range(sub.lifted.columns.len()).zip(&certificate.reduced_costs);
        let terms =
            rates.filter(|&(column, &rate)| rate != 0.0 && !sub.domain[column].is_point()).map(|(column, &rate)| {
                let bounds = sub.outer.lp.bounds(column);
                (column, rate, if rate > 0.0 { bounds.lo } else { bounds.hi })
            });
        let floor = (Interval::at_least(certificate.bound) + sub.lifted.offset).lo;
        Self { floor, terms: terms.filter(|term| term.2.is_finite()).collect() }
    }

    /// The most that the columns may cost together.
    fn room(&self, cutoff: f64) -> Interval {
        Interval::at_most((Interval::point(cutoff) - self.floor).hi)
    }
}

/// Tightens the node's box by the duals of its last LP.
pub fn tighten(sub: &mut Subproblem) -> Result<(), Empty> {
    let cutoff = sub.goal.cutoff();
    if !(cutoff - sub.last_certificate().bound).is_finite() {
        return Ok(());
    }
    let row = DualRow::of_last_lp(sub);
    let room = row.room(cutoff);
    for (column, rate, from) in row.terms {
        let share = if sub.domain.is_whole(column) { 1.0 } else { WORTH_TIGHTENING };
        if room.hi < share * sub.domain[column].width() * rate.abs() {
            sub.decide(column, room / rate + from, Reason::ReducedCost)?;
        }
    }
    Ok(())
}

/// The root's box, which its duals tighten whenever the cutoff falls.
#[derive(Clone, Default)]
pub struct RootBox {
    duals: Option<DualRow>,
    /// The domain's mark at the root, and the cutoff that the box reflects.
    mark: usize,
    cutoff: Option<f64>,
}

impl RootBox {
    pub fn keep_duals(&mut self, sub: &Subproblem) {
        self.duals = Some(DualRow::of_last_lp(sub)).filter(|row| row.floor.is_finite());
    }

    pub fn keep_box(&mut self, sub: &Subproblem) {
        self.mark = sub.domain.mark();
    }

    /// Returns to the root's box from anywhere in the tree.
    pub fn revisit(&mut self, sub: &mut Subproblem) -> Result<(), Empty> {
        sub.domain.undo(self.mark);
        sub.reach(std::iter::empty()).and_then(|()| self.renew(sub))
    }

    /// Brings the root's box, which is the present one, up to date with the cutoff.
    pub fn renew(&mut self, sub: &mut Subproblem) -> Result<(), Empty> {
        let cutoff = sub.goal.cutoff();
        if cutoff >= self.cutoff.unwrap_or(f64::INFINITY) {
            return Ok(());
        }
        if let Some(row) = &self.duals {
            let (room, domain) = (row.room(cutoff), sub.domain.because(Reason::ReducedCost));
            row.terms.iter().try_for_each(|&(column, rate, from)| domain.tighten(column, room / rate + from))?;
        }
        sub.propagate_box()?;
        (self.cutoff, self.mark) = (Some(cutoff), sub.domain.mark());
        Ok(())
    }
}
