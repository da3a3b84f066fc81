//! Odd-cycle cuts on products of bounded columns (Padberg, 1989), by shortest paths (Barahona and Mahjoub, 1986).
//!
//! Let `s` and `t` be the shares of their ranges at which two factors stand. Their *difference* `s + t - 2st` is linear
//! in the factors and their product, one at the corners where they differ, and zero at the others. Around a cycle, an even
//! number of neighbours differ. So if an odd number of them are said to differ and the rest to agree, one claim is
//! wrong. The claims' errors sum to one or more inside the box too, since their sum is affine in each factor.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Family, Round, Separator};
use crate::expr::Interval;
use crate::lifted::{Lifted, Needs, Operation, Product, Scope};
use crate::lp::ColumnId;

pub static FAMILY: Family = Family::new("odd cycles", detect);

/// A cycle is kept if its errors sum to less than this.
const LONGEST: f64 = 0.98;
const LEAST_EXCESS: f64 = 0.5 * (1.0 - LONGEST);
/// A search starts only from a variable that is this far inside its range.
const INSIDE: std::ops::Range<f64> = 0.01..0.99;
/// Each step counts as this much longer, so that of two equal cycles the sparser wins.
const TOLL: f64 = 1e-4;
/// What a product adds to a step once a cycle has used it, so that the next ones go other ways.
const WEAR: f64 = 0.05;
/// The steps that one round may try.
const MOST_STEPS: usize = 300_000;

/// That a product's factors differ, or that they agree. It is a step from one of them to the other.
#[derive(Clone, Copy, Debug)]
struct Claim {
    from: ColumnId,
    to: ColumnId,
    product: ColumnId,
    differ: bool,
}

struct Graph {
    /// The claims that lead from each column. One that lies on no cycle, nor between two, has none.
    claims: Vec<Vec<Claim>>,
    /// The ranges of which the shares are taken.
    ranges: Vec<Interval>,
}

/// An LP that wants a product small makes its factors seem to differ, and one that wants it large, to agree.
fn detect(lifted: &Lifted, needs: &mut [Needs]) -> Option<Box<dyn Separator>> {
    let (ranges, mut claims) = (lifted.bounds(), vec![Vec::new(); lifted.columns.len()]);
    let is_share = |column: ColumnId| ranges[column.index()].width().is_normal();
    for (term, needs) in lifted.terms.iter().zip(needs) {
        if let Operation::Product(Product(left, right)) = term.operation
            && left != right
            && is_share(left)
            && is_share(right)
            // Where an equation holds a product, as in pooling, RLT does better, and these cuts only slow the LP.
            && (term.needs != Needs::BOTH || (lifted.column(left).is_binary() && lifted.column(right).is_binary()))
        {
            for (differ, _) in [(true, needs.under), (false, needs.over)].into_iter().filter(|side| side.1) {
                for (from, to) in [(left, right), (right, left)] {
                    claims[from.index()].push(Claim { from, to, product: term.result, differ });
                }
            }
        }
    }
    let mut waiting: Vec<_> = ColumnId::range(claims.len()).collect();
    while let Some(leaf) = waiting.pop() {
        let own = &claims[leaf.index()];
        if let Some(&Claim { to, .. }) = own.first().filter(|first| own.iter().all(|claim| claim.to == first.to)) {
            claims[leaf.index()].clear();
            claims[to.index()].retain(|claim| claim.to != leaf);
            waiting.push(to);
        }
    }
    claims.iter().any(|claims| !claims.is_empty()).then(|| Box::new(Graph { claims, ranges }) as _)
}

impl Separator for Graph {
    fn is_due(&self, round: &Round) -> bool {
        round.depth == 0
    }

    fn separate(&self, round: &mut Round) {
        for cycle in self.broken_cycles(round.point) {
            // The errors sum to one or more.
            round.draft.shift(Interval::ONE);
            for (constant, terms) in cycle.iter().map(|claim| self.error(*claim)) {
                round.draft.shift(-constant);
                terms.into_iter().for_each(|(column, weight)| _ = round.draft.add_enclosed(column, -weight));
            }
            round.commit(&FAMILY, Scope::Global, LEAST_EXCESS);
        }
    }
}

impl Graph {
    /// How wrong a claim is, as a constant and terms: its factors' difference, or one less that.
    fn error(&self, Claim { from, to, product, differ }: Claim) -> (Interval, [(ColumnId, Interval); 3]) {
        // A share is `rate * x + shift`.
        let [(a, b), (c, d)] = [from, to].map(|column| {
            let Interval { lo, hi } = self.ranges[column.index()];
            let rate = (Interval::point(hi) - lo).recip();
            (rate, rate * -lo)
        });
        let sign = if differ { -1.0 } else { 1.0 };
        let terms = [(from, a * (d * -2.0 + 1.0)), (to, c * (b * -2.0 + 1.0)), (product, a * c * -2.0)];
        ((b + d - b * d * 2.0) * sign + f64::from(differ), terms.map(|(column, weight)| (column, weight * sign)))
    }

    /// The shortest odd cycle through each fractional variable, if the point breaks it.
    fn broken_cycles(&self, point: &[f64]) -> Vec<Vec<Claim>> {
        let measure = |&claim: &Claim| {
            let (constant, terms) = self.error(claim);
            let error =
                terms.iter().fold(constant.lo, |sum, &(column, weight)| sum + weight.lo * point[column.index()]);
            (error < LONGEST).then_some(Step { claim, length: error.max(0.0) + TOLL })
        };
        let mut search = Paths {
            steps: self.claims.iter().map(|claims| claims.iter().filter_map(measure).collect()).collect(),
            ways: vec![None; 2 * self.claims.len()],
            reached: Vec::new(),
            tried: 0,
        };
        let is_inside = |id: &ColumnId| {
            INSIDE.contains(&((point[id.index()] - self.ranges[id.index()].lo) / self.ranges[id.index()].width()))
        };
        let starts = ColumnId::range(self.claims.len()).filter(is_inside);
        starts.map_while(|start| (search.tried < MOST_STEPS).then(|| search.through(start))).flatten().collect()
    }
}

#[derive(Clone, Copy)]
struct Step {
    claim: Claim,
    length: f64,
}

/// A variable, with whether an odd number of the claims on the way to it say "differ".
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    variable: ColumnId,
    odd: bool,
}

impl Place {
    fn index(self) -> usize {
        2 * self.variable.index() + usize::from(self.odd)
    }

    fn twin(self) -> Self {
        Self { odd: !self.odd, ..self }
    }
}

/// The shortest way to a place so far.
#[derive(Clone, Copy)]
struct Way {
    length: f64,
    last: Option<Claim>,
}

struct Paths {
    steps: Vec<Vec<Step>>,
    ways: Vec<Option<Way>>,
    reached: Vec<Place>,
    tried: usize,
}

impl Paths {
    fn through(&mut self, start: ColumnId) -> Option<Vec<Claim>> {
        let meeting = self.meeting(Place { variable: start, odd: false })?;
        let claims: Vec<_> = self.way_to(meeting).chain(self.way_to(meeting.twin())).collect();
        for used in &claims {
            for end in [used.from, used.to] {
                let steps = self.steps[end.index()].iter_mut();
                steps.filter(|step| step.claim.product == used.product).for_each(|step| step.length += WEAR);
            }
        }
        Some(claims)
    }

    /// Dijkstra's method. An odd and an even way to one variable close a cycle, so half its length is far enough.
    fn meeting(&mut self, start: Place) -> Option<Place> {
        self.reached.drain(..).for_each(|place| self.ways[place.index()] = None);
        self.ways[start.index()] = Some(Way { length: 0.0, last: None });
        self.reached.push(start);
        // Numbers of at least zero are ordered as their bits are.
        let mut queue = BinaryHeap::from([Reverse((0, start))]);
        let (mut shortest, mut meeting) = (LONGEST, None);
        while let Some(Reverse((bits, place))) = queue.pop() {
            let so_far = f64::from_bits(bits);
            if 2.0 * so_far >= shortest {
                break;
            } else if self.ways[place.index()].is_some_and(|way| way.length < so_far) {
                continue;
            }
            self.tried += self.steps[place.variable.index()].len();
            for &Step { claim, length } in &self.steps[place.variable.index()] {
                let (next, length) = (Place { variable: claim.to, odd: place.odd != claim.differ }, so_far + length);
                if self.ways[next.index()].is_none_or(|way| length < way.length) {
                    self.ways[next.index()] = Some(Way { length, last: Some(claim) });
                    self.reached.push(next);
                    queue.push(Reverse((length.to_bits(), next)));
                    if let Some(back) = self.ways[next.twin().index()].filter(|back| length + back.length < shortest) {
                        (shortest, meeting) = (length + back.length, Some(next));
                    }
                }
            }
        }
        meeting
    }

    fn way_to(&self, mut place: Place) -> impl Iterator<Item = Claim> {
        std::iter::from_fn(move || {
            let claim = self.ways[place.index()]?.last?;
            place = Place { variable: claim.from, odd: place.odd != claim.differ };
            Some(claim)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::bound_by;

    #[test]
    fn a_triangle_is_closed_in_any_box() {
        for (lo, hi) in [(0, 1), (-3, 5)] {
            let model = format!(
                "var x {{1..3}} >= {lo}, <= {hi}; var s {{i in 1..3}} = x[i] / ({hi} - {lo}); param c := 1 + 2 * {lo} / ({hi} - {lo});
                minimize f: sum {{i in 1..3, j in 1..i-1}} (2 * s[i] * s[j] - c * (s[i] + s[j]) + (c^2 - 1) / 2);"
            );
            let planes = &super::super::envelopes::FAMILY;
            let bounds = [bound_by(&[planes], &model), bound_by(&[planes, &FAMILY], &model)];
            assert!((bounds[0] + 3.0).abs() < 1e-9 && (bounds[1] + 2.0).abs() < 1e-9, "{bounds:?}");
        }
    }
}
