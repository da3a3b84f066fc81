//! A known optimum, carried through the search so that the first step to lose it names itself (`--debug-solution`).

use super::Goal;
use crate::lifted::{Domain, Empty, Lifted, Reason};
use crate::lp::ColumnId;
use crate::numerics::KNOWN_POINT_SLACK;
use crate::separate::Outer;

/// A node's box holds the point if it misses by this share of the slack, so that later checks cannot quarrel with it.
const WELL_WITHIN: f64 = 0.01;

pub struct Witness {
    point: Vec<f64>,
    value: f64,
}

impl Witness {
    /// Presolve may move a variable that costs nothing, so the point is followed in the reduced problem's terms.
    pub fn of(goal: &Goal, lifted: &Lifted) -> Option<Self> {
        let known = goal.settings.known_optimum.as_ref().filter(|_| goal.is_main())?;
        let point = lifted.complete(&goal.reduced.project(known));
        Some(Self { value: lifted.objective_at(&point), point })
    }

    /// Whether a search that prunes from `limit` upward still owes this point.
    pub fn beats(&self, limit: f64) -> bool {
        self.value + KNOWN_POINT_SLACK * self.value.abs().max(1.0) < limit
    }

    pub fn is_well_within(&self, domain: &Domain) -> bool {
        self.outside(domain, WELL_WITHIN * KNOWN_POINT_SLACK).is_none()
    }

    fn outside(&self, domain: &Domain, slack: f64) -> Option<(ColumnId, f64)> {
        let mut values = ColumnId::range(self.point.len()).zip(self.point.iter().copied());
        values.find(|&(column, value)| domain[column].distance(value) > slack * value.abs().max(1.0))
    }

    /// The step that has taken the point from the box, or has found the box empty.
    pub fn lost_from(&self, domain: &Domain, empty: Option<&Empty>) -> Option<&'static str> {
        let outside = self.outside(domain, KNOWN_POINT_SLACK);
        let step = outside.map(|(column, value)| domain.reason_against(column, value).map_or("presolve", Reason::name));
        step.or(empty.map(|Empty| domain.last_reason().name()))
    }

    /// What has made a row of the LP that cuts the point off.
    pub fn cut_off_by(&self, outer: &Outer) -> Option<&'static str> {
        let row = (0..outer.lp.row_count()).find(|&row| {
            let terms = outer.lp.row(row).iter().map(|&(column, weight)| weight * self.point[column.index()]);
            let (activity, size) = terms.fold((0.0, 1.0), |(sum, size), term| (sum + term, size + term.abs()));
            outer.lp.sides(row).distance(activity) > KNOWN_POINT_SLACK * size
        })?;
        Some(outer.cut(row).map_or("presolve, lifting or an envelope", |cut| cut.reason.name.trim()))
    }
}
