//! The dual ratio test, with bound flipping and Harris's tolerance.

use super::Position;
use super::sparse::{Entry, Packed, greater, lesser};
use super::state::State;

/// A shorter step is taken when the pivot of the longest is below this share of the best one passed.
const PIVOT_SHARE: f64 = 0.1;

/// The dual step at which a nonbasic variable's reduced cost changes sign.
#[derive(Clone, Copy)]
struct Breakpoint {
    /// The variable, with its entry in the pivot row.
    entry: Entry,
    step: f64,
    /// The step at which the wrong sign exceeds the tolerance.
    limit: f64,
    /// By how much flipping the variable to its other bound reduces the violation.
    relief: f64,
}

/// The leaving variable, as the ratio test sees it.
#[derive(Clone, Copy)]
pub(super) struct Departure {
    /// One if it is above its upper bound, minus one if it is below its lower bound.
    pub sign: f64,
    pub violation: f64,
    pub tolerance: f64,
}

#[derive(Clone, Default)]
pub(super) struct RatioTest {
    /// The entries whose variables can move the way that helps.
    eligible: Packed,
    breakpoints: Vec<Breakpoint>,
    /// For each group of near ties that was reached, where it starts and where its largest pivot is.
    groups: Vec<(usize, usize)>,
    passed: usize,
}

impl RatioTest {
    /// The entering variable with its entry in `row`, or `None` if the violation cannot be removed.
    pub fn choose(
        &mut self,
        state: &State,
        row: &[Entry],
        leaving: Departure,
        smallest_pivot: f64,
        dual_tolerance: f64,
    ) -> Option<Entry> {
        self.collect(state, row, leaving, smallest_pivot, dual_tolerance);
        self.breakpoints.sort_unstable_by(|a, b| a.step.total_cmp(&b.step));
        let size = |place: usize| self.breakpoints[place].entry.value.abs();
        self.groups.clear();
        let (mut next, mut slope, mut largest) = (0, leaving.violation, 0.0);
        while slope > leaving.tolerance {
            let (start, mut best, mut limit) = (next, next, self.breakpoints.get(next)?.limit);
            while let Some(point) = self.breakpoints.get(next).filter(|point| next == start || point.step <= limit) {
                limit = lesser(limit, point.limit);
                slope -= point.relief;
                if size(next) > size(best) {
                    best = next;
                }
                next += 1;
            }
            largest = greater(largest, size(best));
            self.groups.push((start, best));
        }
        let wanted = lesser(PIVOT_SHARE * largest, 1.0);
        let &(start, best) = self.groups.iter().rfind(|group| size(group.1) >= wanted)?;
        self.passed = start;
        Some(self.breakpoints[best].entry)
    }

    /// The variables that the chosen step passes, which must go to their other bounds.
    pub fn next_flip(&mut self) -> Option<usize> {
        self.passed = self.passed.checked_sub(1)?;
        Some(self.breakpoints[self.passed].entry.index())
    }

    fn collect(&mut self, state: &State, row: &[Entry], leaving: Departure, smallest_pivot: f64, dual_tolerance: f64) {
        self.eligible.reset(row.len());
        for entry in row {
            let (position, rate) = (state.positions[entry.index()], leaving.sign * entry.value);
            let rises = (position != Position::AtUpper) & (rate > smallest_pivot);
            let falls = (position != Position::AtLower) & (rate < -smallest_pivot);
            self.eligible.push_if(rises | falls, entry.index(), entry.value);
        }
        self.breakpoints.clear();
        // No step goes past a variable that removes the whole violation by itself.
        let mut horizon = f64::INFINITY;
        for &entry in self.eligible.iter() {
            let (variable, size) = (&state.variables[entry.index()], entry.value.abs());
            let room = greater(0.0, 1f64.copysign(leaving.sign * entry.value) * variable.reduced_cost);
            if room <= horizon * size {
                let (inverse, is_free) = (size.recip(), state.positions[entry.index()] == Position::Free);
                let relief = if is_free { f64::INFINITY } else { size * variable.range() };
                let limit = (room + dual_tolerance) * inverse;
                if relief >= leaving.violation {
                    horizon = lesser(horizon, limit);
                }
                self.breakpoints.push(Breakpoint { entry, step: room * inverse, limit, relief });
            }
        }
        self.breakpoints.retain(|point| point.step <= horizon);
    }
}
