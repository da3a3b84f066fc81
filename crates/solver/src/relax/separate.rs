//! Finds the envelopes, tangents and product cuts that a point breaks, and adds them to the LP.

use std::sync::Arc;

use super::cycles::{Cycle, Graph};
use super::envelope::{Corner, add_cone_slice, add_line, add_power_plane, add_tangent_plane, best_line, factor_ranges};
use super::inequality::{Draft, Inequality};
use super::outer::{Cut, Facet, Outer, Scope};
use super::products::{Clique, Factors, Products, RowProduct};
use crate::expr::{Curvature, Curve, Interval, Side, VarId};
use crate::presolve::{Implication, Integrality, Lifted, Needs, Operation, Term, TermId, Univariate};

/// More products of rows than this in one round make the LP slow before they make it tight.
const MOST_ROW_PRODUCTS: usize = 50;
/// No column is judged on a finer scale than this.
const SMALLEST_UNIT: f64 = 1e-6;
/// Above this depth, cuts on so fine a scale slow the LP more than they tighten it.
const DEEP: u32 = 30;

/// A binary that pins a column while it is off.
#[derive(Clone, Copy, Debug)]
struct Switch {
    binary: VarId,
    /// The binary's value while it is off.
    off: bool,
    resting: Interval,
}

/// What separation knows of the whole problem.
#[derive(Clone)]
pub struct Separator {
    /// The box in which global cuts hold.
    root: Vec<Interval>,
    /// For each term, the sides that are separated.
    needs: Vec<Needs>,
    /// For each term that is a curve, its curvature all over the root box.
    curvatures: Vec<Curvature>,
    switches: Vec<Option<Switch>>,
    /// For each column, whether it is a factor of a product.
    is_factor: Vec<bool>,
    products: Products,
    graph: Graph,
}

/// A point to be cut off, in a box.
pub struct Round<'a> {
    pub lifted: &'a Lifted,
    pub outer: &'a mut Outer,
    pub bounds: &'a [Interval],
    pub point: &'a [f64],
    /// A row must be broken by this much, relative to the size of the column that it estimates.
    pub tolerance: f64,
    /// The scope of a cut that holds only in `bounds`: global while that is the root box.
    pub box_scope: Scope,
    /// How many branchings led to the box.
    pub depth: u32,
    pub draft: Draft,
}

impl Round<'_> {
    fn value(&self, column: VarId) -> f64 {
        self.point[column.index()]
    }

    /// Adds the drafted cut, which holds within `valid`, if the point breaks it by more than `threshold`.
    fn commit(&mut self, valid: &[Interval], scope: Scope, threshold: f64) -> bool {
        let mut inequality = Inequality::default();
        let wanted = self.draft.finish(|column| valid[column.index()], &mut inequality)
            && inequality.excess(self.point) > threshold;
        if wanted {
            self.outer.add_cut(Arc::new(Cut { inequality, scope }));
        }
        wanted
    }

    fn commit_in_box(&mut self, threshold: f64) -> bool {
        self.commit(self.bounds, self.box_scope, threshold)
    }

    fn add_facet(&mut self, facet: Facet, threshold: f64) -> bool {
        self.outer.add_facet(facet, self.lifted, self.bounds, self.point, threshold)
    }
}

impl Separator {
    pub fn new(lifted: &Lifted, root: &[Interval], implications: &[Implication]) -> Self {
        let products = Products::new(lifted);
        let mut combined = vec![false; root.len()];
        products.columns().for_each(|column| combined[column.index()] = true);
        let needs = lifted.terms.iter().map(|term| match term.operation {
            Operation::Product(..) | Operation::Curve(..)
                if combined[term.result.index()] && term.needs != Needs::NONE =>
            {
                Needs::BOTH
            }
            _ => term.needs,
        });
        let mut switches = vec![None; root.len()];
        for found in implications.iter().rev().filter(|found| found.bounds.width() <= 1e-9) {
            switches[found.column.index()] =
                Some(Switch { binary: found.binary, off: found.value, resting: found.bounds });
        }
        let mut is_factor = vec![false; root.len()];
        for term in lifted.terms.iter().filter(|term| matches!(term.operation, Operation::Product(..))) {
            term.operation.arguments().iter().for_each(|factor| is_factor[factor.index()] = true);
        }
        let needs: Vec<_> = needs.collect();
        let graph = Graph::new(lifted, &needs);
        let mut separator =
            Self { root: Vec::new(), needs, curvatures: Vec::new(), switches, is_factor, products, graph };
        separator.set_root(lifted, root);
        separator
    }

    /// Narrows the box in which global cuts hold.
    pub fn set_root(&mut self, lifted: &Lifted, root: &[Interval]) {
        self.root = root.to_vec();
        let curvature = |term: &Term| match &term.operation {
            Operation::Curve(curve, argument) => curve.curvature(root[argument.index()]),
            _ => Curvature::Unknown,
        };
        self.curvatures = lifted.terms.iter().map(curvature).collect();
    }

    pub fn root(&self) -> &[Interval] {
        &self.root
    }

    /// Adds the best estimator of each term that the point breaks on a side in use, or on any if `everything`.
    pub fn separate_terms(&self, round: &mut Round, everything: bool) -> usize {
        let mut added = 0;
        for (id, term) in round.lifted.terms() {
            let needs = if everything { Needs::BOTH } else { self.needs[id.index()] };
            if needs == Needs::NONE {
                continue;
            }
            let result = round.value(term.result);
            let threshold = round.tolerance * result.abs().max(self.unit(term.result, round));
            let shortfall = term.operation.value(round.point) - result;
            for side in Side::BOTH.into_iter().filter(|&side| needs.has(side)) {
                // A perspective or a chord between whole numbers can cut off a point of the graph itself.
                let may_cut =
                    shortfall.is_nan() || side.sign() * shortfall > threshold || self.cuts_deeper(round, id, side);
                added += usize::from(may_cut && self.separate_term(round, id, side, threshold));
            }
        }
        added
    }

    /// The size against which a small column's error is measured. A product magnifies the error of a tiny factor,
    /// such as a large number's reciprocal, so deep in the tree that is measured against its own range.
    fn unit(&self, column: VarId, round: &Round) -> f64 {
        let is_magnified = round.depth >= DEEP && self.is_factor[column.index()];
        if is_magnified { round.bounds[column.index()].magnitude().clamp(SMALLEST_UNIT, 1.0) } else { 1.0 }
    }

    /// Adds the tangent of every convex term at the point, which is a local optimum: there they prove most.
    pub fn add_tangents(&self, round: &mut Round) {
        for (id, term) in round.lifted.terms() {
            for side in Side::BOTH.into_iter().filter(|&side| term.needs.has(side)) {
                let convex = matches!(term.operation, Operation::SquareOver { .. } | Operation::Surface(_));
                if convex || self.has_global_tangents(id, side) {
                    self.separate_term(round, id, side, f64::NEG_INFINITY);
                }
            }
        }
    }

    pub fn has_row_products(&self) -> bool {
        !self.products.rows.is_empty()
    }

    pub fn has_moments(&self) -> bool {
        !self.products.cliques.is_empty()
    }

    pub fn has_cycles(&self) -> bool {
        !self.graph.is_empty()
    }

    fn cuts_deeper(&self, round: &Round, id: TermId, side: Side) -> bool {
        let Operation::Curve(_, argument) = round.lifted.term(id).operation else { return false };
        let fractional = |column: VarId| (round.value(column) - round.value(column).round()).abs() > 1e-4;
        self.has_global_tangents(id, side)
            && (self.switches[argument.index()].is_some_and(|switch| fractional(switch.binary))
                || (round.lifted.column(argument).integrality != Integrality::Continuous && fractional(argument)))
    }

    fn has_global_tangents(&self, id: TermId, side: Side) -> bool {
        let curvature = self.curvatures[id.index()];
        if side == Side::Under { curvature.is_convex() } else { curvature.is_concave() }
    }

    fn separate_term(&self, round: &mut Round, id: TermId, side: Side, threshold: f64) -> bool {
        let Term { result, ref operation, .. } = *round.lifted.term(id);
        match *operation {
            Operation::Product(left, right) => {
                let (x, y) = (round.value(left), round.value(right));
                let ranges = factor_ranges(round.lifted, round.bounds, [left, right]);
                let planes = Corner::of(side).into_iter().filter_map(|corner| {
                    let (a, b) = corner.point(ranges[0], ranges[1])?;
                    Some((side.sign() * (b * x + a * y - a * b - round.value(result)), corner))
                });
                let best = planes.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|&(excess, _)| excess > threshold);
                best.is_some_and(|(_, corner)| round.add_facet(Facet::Plane(id, corner), threshold))
            }
            Operation::Curve(ref curve, argument) => self.separate_curve(round, id, (curve, argument), side, threshold),
            Operation::SquareOver { root, divisor } if side == Side::Under => {
                add_cone_slice(&mut round.draft, [root, divisor, result], round.point);
                round.commit(&self.root, Scope::Global, threshold)
            }
            Operation::Surface(ref surface) if side == surface.side() => {
                add_tangent_plane(&mut round.draft, surface, result, round.point, round.bounds)
                    && round.commit(&self.root, Scope::Global, threshold)
            }
            Operation::Power { base, exponent } => {
                add_power_plane(&mut round.draft, side, [base, exponent, result], round.bounds)
                    && round.commit_in_box(threshold)
            }
            _ => false,
        }
    }

    fn separate_curve(
        &self,
        round: &mut Round,
        id: TermId,
        (curve, argument): (&Univariate, VarId),
        side: Side,
        threshold: f64,
    ) -> bool {
        let (result, on) = (round.lifted.term(id).result, round.bounds[argument.index()]);
        let whole = round.lifted.column(argument).integrality != Integrality::Continuous;
        let global = self.has_global_tangents(id, side);
        if !global && (curve.bend(on) * side.sign()).hi <= 0.0 {
            return round.add_facet(Facet::Chord(id, side), threshold);
        }
        let mut at = on.clamp(round.value(argument));
        let switch = self.switches[argument.index()].filter(|_| global);
        let share_on = switch.map_or(1.0, |switch| (round.value(switch.binary) - f64::from(switch.off)).abs());
        if let Some(switch) = switch.filter(|_| share_on > 1e-6) {
            at = on.clamp(switch.resting.lo + (at - switch.resting.lo) / share_on);
        }
        let at = within_reach(curve, side, on, at, round.value(result));
        let valid = if global { self.root[argument.index()] } else { on };
        let Some(line) = best_line(curve, side, valid, at, whole) else { return false };
        add_line(&mut round.draft, side, line, argument, result);
        if let Some(Switch { binary, off, resting }) = switch {
            // The perspective cut: while the switch is off, the line rises to the curve (Frangioni and Gentile, 2006).
            let lift = ((curve.image(resting) - resting * line.slope - line.intercept) * side.sign()).lo;
            if lift.is_finite() && lift > 0.0 {
                round.draft.add(binary, if off { lift } else { -lift }).shift(Interval::point(if off {
                    0.0
                } else {
                    lift
                }));
            }
        }
        if global { round.commit(&self.root, Scope::Global, threshold) } else { round.commit_in_box(threshold) }
    }

    /// Adds the most violated products of a row with one of its multipliers.
    pub fn separate_row_products(&self, round: &mut Round) -> usize {
        let mut violated = Vec::new();
        for product in &self.products.rows {
            let row = &round.lifted.rows[product.row];
            let range = round.bounds[product.multiplier.index()];
            let exact = product.is_exact(row);
            let ends = if exact { [(1.0, 0.0), (-1.0, 0.0)] } else { [(1.0, range.lo), (-1.0, range.hi)] };
            let sides = [(1.0, row.sides.hi), (-1.0, row.sides.lo)];
            let choices = sides[..if exact { 1 } else { 2 }].iter().flat_map(|&(outward, side)| {
                ends.map(|(inward, bound)| Factors { sign: outward * inward, side, bound })
            });
            let excesses = choices
                .filter(|factors| factors.side.is_finite() && factors.bound.is_finite())
                .map(|factors| (product.excess(row, factors, round.point, round.bounds), factors));
            let largest = row.terms.iter().fold(0.0_f64, |size, term| size.max(term.1.abs()));
            let threshold = 10.0 * round.tolerance * largest * round.value(product.multiplier).abs().max(1.0);
            let best = excesses.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > threshold);
            violated.extend(best.map(|(excess, factors)| (excess / threshold, product, factors, threshold)));
        }
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        violated.truncate(MOST_ROW_PRODUCTS);
        let add = |&(_, product, factors, threshold): &(f64, &RowProduct, Factors, f64)| {
            let row = &round.lifted.rows[product.row];
            product.draft(&mut round.draft, row, factors, round.point, round.bounds);
            if product.is_exact(row) {
                round.commit(&self.root, Scope::Global, threshold)
            } else {
                round.commit_in_box(threshold)
            }
        };
        violated.iter().copied().filter(add).count()
    }

    /// Adds a cut for each clique of products whose moment matrix is not semidefinite.
    pub fn separate_moments(&self, round: &mut Round) -> usize {
        let cut = |clique: &&Clique| {
            clique.draft(&mut round.draft, round.point, round.bounds) && round.commit(&self.root, Scope::Global, 1e-4)
        };
        self.products.cliques.iter().filter(cut).count()
    }

    /// Adds a cut for each odd cycle of products that the point is found to break.
    pub fn separate_cycles(&self, round: &mut Round) -> usize {
        let cycles = self.graph.broken_cycles(round.point);
        let cut = |cycle: &&Cycle| {
            cycle.draft(&mut round.draft);
            round.commit(&self.root, Scope::Global, 1e-2)
        };
        cycles.iter().filter(cut).count()
    }
}

/// A tangent at `at` may be so steep that the LP cannot hold it. Then one nearer to where the curve
/// has the value `level` cuts the point off as well.
fn within_reach(curve: &Univariate, side: Side, on: Interval, at: f64, level: f64) -> f64 {
    const STEEPEST: f64 = 1e5;
    let is_tame = |x: f64| curve.value(x).is_finite() && curve.derivatives(x)[0].abs() <= STEEPEST;
    if is_tame(at) {
        return at;
    }
    let beyond = level + side.sign() * (1.0 + level.abs());
    let tame =
        curve.preimage(if side == Side::Under { Interval::at_most(beyond) } else { Interval::at_least(beyond) }, on);
    if tame.is_empty() { at } else { tame.clamp(at) }
}
