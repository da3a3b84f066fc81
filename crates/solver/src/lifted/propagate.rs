//! Feasibility-based bound tightening (FBBT): propagation over rows and terms, both ways, until little changes.

use std::collections::VecDeque;

use super::domain::Change;
use super::{Domain, Empty, Lifted, LinearRowId, Reason, TermId};
use crate::expr::Interval;
use crate::lp::ColumnId;
use crate::numerics::{EPSILON, MISS, RELATIVE_MISS, UNDERFLOW};

/// A run stops after this many visits for each row and term, since bounds can creep for ever.
const VISITS: usize = 12;
/// A term is booked as a row of this many entries.
const TERM_WORK: u64 = 16;

#[derive(Clone, Copy)]
enum Rule {
    Row(LinearRowId),
    Term(TermId),
    /// The objective stays at or below the cutoff.
    Cutoff,
}

/// A rule that a column takes part in, and which of the column's bounds it reads.
#[derive(Clone, Copy)]
struct Watch {
    rule: u32,
    reads_lower: bool,
    reads_upper: bool,
}

#[derive(Clone)]
pub struct Propagator {
    rules: Vec<Rule>,
    watches: Vec<Vec<Watch>>,
    queue: VecDeque<u32>,
    queued: Vec<bool>,
    cutoff: f64,
    work: u64,
}

impl Propagator {
    pub fn new(lifted: &Lifted) -> Self {
        let mut rules = Vec::new();
        let mut watches = vec![Vec::new(); lifted.columns.len()];
        let rows = lifted
            .rows
            .iter()
            .zip(LinearRowId::range(lifted.rows.len()))
            .map(|(row, index)| (Rule::Row(index), &row.terms, row.sides));
        for (rule, terms, sides) in
            std::iter::once((Rule::Cutoff, &lifted.objective, Interval::NONPOSITIVE)).chain(rows)
        {
            for &(column, weight) in terms {
                let limit = if weight > 0.0 { sides } else { -sides };
                let (reads_lower, reads_upper) = (limit.hi.is_finite(), limit.lo.is_finite());
                watches[column.index()].push(Watch { rule: rules.len() as u32, reads_lower, reads_upper });
            }
            rules.push(rule);
        }
        for (id, term) in lifted.terms() {
            let watch = Watch { rule: rules.len() as u32, reads_lower: true, reads_upper: true };
            for column in term.operation.arguments().into_iter().chain([term.result]) {
                watches[column.index()].push(watch);
            }
            rules.push(Rule::Term(id));
        }
        Self {
            queued: vec![false; rules.len()],
            rules,
            watches,
            queue: VecDeque::new(),
            cutoff: f64::INFINITY,
            work: 0,
        }
    }

    /// From now on, points whose objective is above `cutoff` may be lost.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        self.cutoff = cutoff;
        self.enqueue(0);
    }

    /// The terms of rows visited so far, a measure of effort that does not depend on the clock.
    pub fn work(&self) -> u64 {
        self.work
    }

    pub fn run_all(&mut self, lifted: &Lifted, domain: &mut Domain) -> Result<(), Empty> {
        (0..self.rules.len() as u32).for_each(|rule| self.enqueue(rule));
        self.run(lifted, domain)
    }

    /// Draws the consequences of the domain's changes since the last run.
    pub fn run(&mut self, lifted: &Lifted, domain: &mut Domain) -> Result<(), Empty> {
        let outcome = self.drain(lifted, domain);
        self.queue.drain(..).for_each(|rule| self.queued[rule as usize] = false);
        domain.changes.clear();
        outcome
    }

    fn enqueue(&mut self, rule: u32) {
        if !std::mem::replace(&mut self.queued[rule as usize], true) {
            self.queue.push_back(rule);
        }
    }

    fn wake(&mut self, domain: &mut Domain) {
        for Change { column, raised, lowered } in domain.changes.drain(..) {
            for index in 0..self.watches[column.index()].len() {
                let watch = self.watches[column.index()][index];
                if (raised && watch.reads_lower) || (lowered && watch.reads_upper) {
                    self.enqueue(watch.rule);
                }
            }
        }
    }

    fn drain(&mut self, lifted: &Lifted, domain: &mut Domain) -> Result<(), Empty> {
        self.wake(domain);
        for _ in 0..VISITS * self.rules.len() + 50 {
            let Some(rule) = self.queue.pop_front() else { break };
            let outcome = match self.rules[rule as usize] {
                Rule::Row(index) => {
                    let row = lifted.row(index);
                    self.work += row.terms.len() as u64;
                    propagate_row(&row.terms, row.sides, domain.because(Reason::Row(index)))
                }
                Rule::Term(id) => {
                    self.work += TERM_WORK;
                    lifted.term(id).propagate(domain.because(Reason::Term(id)))
                }
                Rule::Cutoff => {
                    self.work += lifted.objective.len() as u64;
                    propagate_row(
                        &lifted.objective,
                        Interval::at_most(self.cutoff) - lifted.offset,
                        domain.because(Reason::Cutoff),
                    )
                }
            };
            // The rule still counts as queued here, so its own deductions do not wake it.
            self.wake(domain);
            self.queued[rule as usize] = false;
            outcome?;
        }
        Ok(())
    }
}

/// Tightens each column of `sides.lo <= terms <= sides.hi` by what the others leave for it.
fn propagate_row(terms: &[(ColumnId, f64)], sides: Interval, domain: &mut Domain) -> Result<(), Empty> {
    if sides.hi.is_finite() {
        propagate_side(terms, 1.0, sides.hi, domain)?;
    }
    if sides.lo.is_finite() {
        propagate_side(terms, -1.0, -sides.lo, domain)?;
    }
    Ok(())
}

/// Propagates `sign * terms <= side`.
#[inline]
fn propagate_side(terms: &[(ColumnId, f64)], sign: f64, side: f64, domain: &mut Domain) -> Result<(), Empty> {
    let (mut least, mut size, mut widest) = (0.0, side.abs(), 0.0_f64);
    let mut open = None;
    for &(column, weight) in terms {
        let (weight, bounds) = (sign * weight, domain[column]);
        let term = weight * if weight > 0.0 { bounds.lo } else { bounds.hi };
        if term.is_finite() {
            least += term;
            size += term.abs();
            widest = widest.max(weight.abs() * bounds.width());
        } else if open.replace((column, weight)).is_some() {
            return Ok(());
        }
    }
    let slack = side - least;
    // Bounds can close in on zero until their products underflow.
    let margin = (terms.len() + 3) as f64 * EPSILON * size + if size > 0.0 { UNDERFLOW } else { 0.0 };
    if !margin.is_finite() {
        return Ok(());
    }
    if let Some((column, weight)) = open {
        return domain.tighten(column, Interval::at_most(slack + margin) / weight);
    }
    if slack < -(MISS + RELATIVE_MISS * size) {
        return Err(Empty);
    }
    let room = slack.max(0.0) + margin;
    if widest <= room {
        return Ok(());
    }
    for &(column, weight) in terms {
        let (weight, bounds) = (sign * weight, domain[column]);
        if weight.abs() * bounds.width() > room {
            let from = if weight > 0.0 { Interval::at_most(bounds.lo) } else { Interval::at_least(bounds.hi) };
            let room = if domain.is_whole(column) {
                // The tolerance that spares the row must spare a whole step of an integer too.
                room + MISS.min(0.1 * weight.abs())
            } else if slack == 0.0 && margin < RELATIVE_MISS * weight.abs() {
                // The row is exactly tight, and rounding can hide no real room for this column.
                0.0
            } else {
                room
            };
            domain.tighten(column, from + Interval::point(room) / weight)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::lifted;

    #[test]
    fn each_change_has_its_reason_and_is_undone() {
        let lifted = lifted("var x >= 0, <= 8; var y >= 0, <= 8; s.t. c: x + 2*y <= 10;");
        let (mut domain, [x, y]) = (Domain::new(&lifted), [0, 1].map(ColumnId::new));
        domain.because(Reason::Branching).decide(x, Interval::at_least(6.0)).unwrap();
        Propagator::new(&lifted).run(&lifted, &mut domain).unwrap();
        let reasons = [(x, 1.0), (y, 1.9), (y, 2.1)].map(|(column, value)| domain.reason_against(column, value));
        assert_eq!(reasons, [Some(Reason::Branching), None, Some(Reason::Row(LinearRowId::new(0)))]);
        assert_eq!(domain.take_moved().count(), 2);
        domain.undo(1);
        assert_eq!(domain.take_moved().collect::<Vec<_>>(), [(y, lifted.column(y).bounds)]);
    }
}
