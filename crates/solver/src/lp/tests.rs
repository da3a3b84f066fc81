//! Seeded random programs and edits, checked by their own certificates and against microlp.

use fastrand::Rng;

use super::*;

const INF: f64 = f64::INFINITY;

fn solve(lp: &mut Simplex) -> LpStatus {
    lp.solve(Effort::until(&Deadline::never()))
}

fn columns(lp: &Simplex) -> impl Iterator<Item = ColumnId> + use<> {
    (0..lp.column_count()).map(ColumnId::new)
}

fn terms(pairs: &[(usize, f64)]) -> Vec<(ColumnId, f64)> {
    pairs.iter().map(|&(column, value)| (ColumnId::new(column), value)).collect()
}

fn certified(lp: &Simplex) -> Certificate {
    let mut certificate = Certificate::default();
    lp.certify(&mut certificate);
    certificate
}

/// Makes degenerate programs around a hidden point, from small integers that are then scaled by up to `10^spread`.
struct Generator {
    random: Rng,
    point: Vec<f64>,
    units: Vec<f64>,
    spread: f64,
}

impl Generator {
    fn new(seed: u64, size: usize, spread: f64) -> Self {
        let mut generator = Self { random: Rng::with_seed(seed), point: Vec::new(), units: Vec::new(), spread };
        for _ in 0..generator.random.usize(1..=size) {
            let (value, unit) = (generator.integer(3), generator.unit());
            generator.point.push(value);
            generator.units.push(unit);
        }
        generator
    }

    fn integer(&mut self, most: i32) -> f64 {
        f64::from(self.random.i32(-most..=most))
    }

    fn unit(&mut self) -> f64 {
        10f64.powf(self.spread * (2.0 * self.random.f64() - 1.0))
    }

    fn around(&mut self, centre: f64, unit: f64) -> Interval {
        let centre = centre + if self.random.usize(..3 * self.point.len() + 10) == 0 { self.integer(9) } else { 0.0 };
        let mut reach = || [0.0, 0.0, 1.0, 2.0, 7.0, INF, INF][self.random.usize(..7)];
        Interval::new((centre - reach()) * unit, (centre + reach()) * unit)
    }

    fn bounds(&mut self, column: usize) -> Interval {
        self.around(self.point[column], self.units[column])
    }

    fn cost(&mut self, column: usize) -> f64 {
        if self.random.bool() { 0.0 } else { self.integer(4) / self.units[column] }
    }

    fn row(&mut self) -> (Vec<(ColumnId, f64)>, Interval) {
        let mut chosen: Vec<_> = (0..self.point.len()).collect();
        self.random.shuffle(&mut chosen);
        chosen.truncate(self.random.usize(..7));
        let pairs: Vec<_> = chosen.into_iter().map(|column| (column, self.integer(4))).collect();
        let (activity, unit) = (pairs.iter().map(|&(j, value)| value * self.point[j]).sum(), self.unit());
        let terms = pairs.iter().map(|&(j, value)| (ColumnId::new(j), value * unit / self.units[j])).collect();
        (terms, self.around(activity, unit))
    }

    fn program(&mut self) -> Simplex {
        let count = self.point.len();
        let (costs, bounds): (Vec<_>, Vec<_>) = (0..count).map(|j| (self.cost(j), self.bounds(j))).unzip();
        let mut lp = Simplex::new(&costs, &bounds);
        for _ in 0..self.random.usize(..=2 * count) {
            let (terms, sides) = self.row();
            lp.add_row(&terms, sides);
        }
        lp
    }

    fn edit(&mut self, lp: &mut Simplex) {
        let (column, (terms, sides)) = (self.random.usize(..lp.column_count()), self.row());
        match self.random.usize(..12) {
            0..=3 => lp.set_bounds(ColumnId::new(column), self.bounds(column)),
            4 => lp.set_cost(ColumnId::new(column), self.cost(column)),
            5 | 6 if lp.row_count() > 0 => lp.replace_row(self.random.usize(..lp.row_count()), &terms, sides),
            7 => {
                let count = lp.row_count();
                lp.retain_rows(&(0..count).map(|_| self.random.usize(..count) > 1).collect::<Vec<_>>());
            }
            8 if self.random.bool() => {
                let all = [Position::Basic, Position::Basic, Position::AtLower, Position::AtUpper, Position::Free];
                let mut draw = |count| (0..count).map(|_| all[self.random.usize(..5)]).collect::<Vec<_>>();
                lp.set_basis(&draw(lp.column_count()), &draw(lp.row_count()));
            }
            9 => {
                lp.solve(Effort { iterations: self.random.usize(..3), ..Effort::until(&Deadline::never()) });
            }
            _ => lp.add_row(&terms, sides),
        }
    }
}

/// Each column and row with its interval, its value at `point`, and the size of that value's terms.
fn evaluate(lp: &Simplex, point: &[f64]) -> Vec<(Interval, f64, f64)> {
    let rows = (0..lp.row_count()).map(|row| {
        let products = || lp.row(row).iter().map(|&(column, value)| value * point[column.index()]);
        (lp.sides(row), products().sum(), products().map(f64::abs).sum())
    });
    columns(lp).zip(point).map(|(column, &value)| (lp.bounds(column), value, value.abs())).chain(rows).collect()
}

/// Checks the evidence that comes with a status.
fn assert_proved(lp: &Simplex, status: LpStatus, case: &str) {
    if status == LpStatus::Infeasible {
        return assert!(lp.proves_infeasible(), "{case}: no proof");
    }
    for (interval, value, size) in evaluate(lp, lp.values()) {
        let slack = 2e-7 + 1e-11 * size;
        assert!(interval.lo - slack <= value && value <= interval.hi + slack, "{case}: {value} outside {interval:?}");
    }
    if status == LpStatus::Unbounded {
        assert!(columns(lp).map(|column| lp.cost(column) * lp.ray()[column.index()]).sum::<f64>() < 0.0, "{case}");
        for (interval, rate, size) in evaluate(lp, lp.ray()) {
            let end = if rate > 0.0 { interval.hi } else { interval.lo };
            assert!(end.is_infinite() || rate.abs() <= 1e-9 * size, "{case}: the ray leaves {interval:?}");
        }
    } else {
        assert_eq!(status, LpStatus::Optimal, "{case}");
        let (bound, objective) = (certified(lp).bound, lp.objective());
        assert!((bound - objective).abs() <= 1e-6 * (1.0 + objective.abs()), "{case}: {bound} is not {objective}");
    }
}

/// microlp's optimum of a program whose columns are all bounded.
fn second_opinion(lp: &Simplex) -> Option<f64> {
    use microlp::{ComparisonOp, OptimizationDirection, Problem};
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let variables: Vec<_> =
        columns(lp).map(|j| problem.add_var(lp.cost(j), (lp.bounds(j).lo, lp.bounds(j).hi))).collect();
    for row in 0..lp.row_count() {
        let terms: Vec<_> = lp.row(row).iter().map(|&(column, value)| (variables[column.index()], value)).collect();
        for (side, relation) in [(lp.sides(row).lo, ComparisonOp::Ge), (lp.sides(row).hi, ComparisonOp::Le)] {
            if side.is_finite() {
                problem.add_constraint(&terms[..], relation, side);
            }
        }
    }
    match problem.solve() {
        Ok(outcome) => Some(outcome.solution().expect("no limit is set").objective()),
        Err(microlp::Error::Infeasible) => None,
        Err(error) => panic!("microlp failed: {error}"),
    }
}

fn cases(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("OPTLANG_TEST_SCALE").map_or(1, |scale| scale.parse().expect("a whole number"))
}

#[test]
fn edited_programs_agree_with_microlp() {
    for seed in cases(150) {
        let mut generator = Generator::new(seed, 12, 0.0);
        let mut lp = generator.program();
        for step in 0..8 {
            for column in columns(&lp) {
                lp.set_bounds(column, Interval::new(lp.bounds(column).lo.max(-50.0), lp.bounds(column).hi.min(50.0)));
            }
            let ours = (solve(&mut lp) == LpStatus::Optimal).then(|| lp.objective());
            match (ours, second_opinion(&lp)) {
                (Some(ours), Some(theirs)) => assert!((ours - theirs).abs() < 1e-6, "seed {seed}, step {step}"),
                (ours, theirs) => assert_eq!(ours, theirs, "seed {seed}, step {step}"),
            }
            generator.edit(&mut lp);
        }
    }
}

#[test]
fn every_answer_comes_with_its_proof() {
    let mut seen = Vec::new();
    for (count, size, spread) in [(300, 8, 0.0), (150, 25, 3.0), (15, 150, 0.0), (15, 150, 2.0), (60, 25, 5.0)] {
        for seed in cases(count) {
            let mut generator = Generator::new(seed, size, spread);
            let mut lp = generator.program();
            for step in 0..15 {
                let status = solve(&mut lp);
                assert_proved(&lp, status, &format!("size {size}, spread {spread}, seed {seed}, step {step}"));
                seen.push(status);
                (0..generator.random.usize(1..4)).for_each(|_| generator.edit(&mut lp));
            }
        }
    }
    for status in [LpStatus::Optimal, LpStatus::Infeasible, LpStatus::Unbounded] {
        assert!(seen.iter().filter(|&&other| other == status).count() > 300, "{status:?} is hardly tested");
    }
}

/// Relaxes `w = x * y` and `z >= exp(x)` on boxes that shrink from huge to tiny, as a spatial search does.
struct Envelopes {
    lp: Simplex,
    factors: Vec<[usize; 2]>,
}

impl Envelopes {
    /// The columns are `count` each of `x`, `w` and `z`. The rows are four for each product, then some that link.
    fn new(random: &mut Rng, count: usize) -> Self {
        let size = |random: &mut Rng, spread: f64| 10f64.powf(spread * (2.0 * random.f64() - 1.0));
        let mut bounds: Vec<_> = (0..count).map(|_| Interval::new(-size(random, 3.0), size(random, 6.0))).collect();
        bounds.resize(2 * count, Interval::ALL);
        bounds.resize(3 * count, Interval::NONNEGATIVE);
        let sign = |random: &mut Rng, column: usize| if column < 2 * count && random.bool() { -1.0 } else { 1.0 };
        let costs: Vec<_> =
            (0..3 * count).map(|j| f64::from(random.bool()) * sign(random, j) * size(random, 3.0)).collect();
        let mut lp = Simplex::new(&costs, &bounds);
        (0..4 * count).for_each(|_| lp.add_row(&[], Interval::ALL));
        for _ in 0..count {
            let mut pairs: Vec<_> =
                (0..3).map(|kind| (kind * count + random.usize(..count), size(random, 3.0))).collect();
            pairs.iter_mut().for_each(|pair| pair.1 *= sign(random, pair.0));
            let side = size(random, 4.0);
            lp.add_row(&terms(&pairs), Interval::new(if random.usize(..4) == 0 { side } else { -INF }, side));
        }
        Self { lp, factors: (0..count).map(|x| [x, (x + random.usize(1..count)) % count]).collect() }
    }

    fn update_products(&mut self) {
        for (product, &[x, y]) in self.factors.iter().enumerate() {
            let [a, b] = [x, y].map(|column| self.lp.bounds(ColumnId::new(column)));
            for (corner, (u, v)) in [(a.lo, b.lo), (a.hi, b.hi), (a.lo, b.hi), (a.hi, b.lo)].into_iter().enumerate() {
                let side = Interval::point(u) * Interval::point(v);
                let sides = if corner < 2 { Interval::at_most(side.hi) } else { Interval::at_least(side.lo) };
                let row = terms(&[(x, v), (y, u), (self.factors.len() + product, -1.0)]);
                self.lp.replace_row(4 * product + corner, &row, sides);
            }
        }
    }

    /// Adds a tangent at the current point, and keeps the part of one box that has it.
    fn narrow(&mut self, random: &mut Rng) -> (ColumnId, Interval) {
        let column = random.usize(..self.factors.len());
        let (value, bounds) = (self.lp.values()[column], self.lp.bounds(ColumnId::new(column)));
        let (at, z) = (value.clamp(-15.0, 15.0), 2 * self.factors.len() + column);
        self.lp.add_row(&terms(&[(column, at.exp()), (z, -1.0)]), Interval::at_most(at.exp() * (at - 1.0)));
        let near = Interval::within(0.1 * bounds.width()) + value;
        self.lp.set_bounds(ColumnId::new(column), bounds.intersect(near));
        (ColumnId::new(column), bounds)
    }
}

#[test]
fn envelopes_on_shrinking_boxes_are_solved() {
    let (mut optimal, mut weak) = (0, 0);
    for seed in cases(100) {
        let random = &mut Rng::with_seed(seed);
        let mut envelopes = Envelopes::new(random, 2 + seed as usize % 20);
        envelopes.lp.set_tolerance(1e-9);
        let mut undo = None;
        for step in 0..150 {
            envelopes.update_products();
            let status = solve(&mut envelopes.lp);
            if status == LpStatus::Optimal {
                let (bound, objective) = (certified(&envelopes.lp).bound, envelopes.lp.objective());
                optimal += 1;
                weak += usize::from((bound - objective).abs() > 1e-6 * (1.0 + objective.abs()));
                undo = Some(envelopes.narrow(random));
            } else {
                assert!(envelopes.lp.proves_infeasible(), "seed {seed}, step {step}: {status:?}");
                let Some((column, bounds)) = undo.take() else { break };
                envelopes.lp.set_bounds(column, bounds);
            }
        }
    }
    // Rounding margins on boxes of width 1e6 cost a few bounds their last digits.
    assert!(weak * 100 < optimal, "{weak} of {optimal} certified bounds are weak");
}

#[test]
fn branches_respect_cutoff_and_reduced_costs_and_roll_back() {
    let mut cutoffs = 0;
    for seed in cases(200) {
        let mut generator = Generator::new(seed, 30, 1.0);
        let mut lp = generator.program();
        if solve(&mut lp) != LpStatus::Optimal {
            continue;
        }
        let (values, objective, certificate) = (lp.values().to_vec(), lp.objective(), certified(&lp));
        lp.checkpoint();
        for column in columns(&lp) {
            let (bounds, step) = (lp.bounds(column), generator.units[column.index()]);
            lp.set_bounds(column, Interval::new(bounds.hi.min(values[column.index()] + step), bounds.hi));
            let cutoff = objective + 0.3;
            if lp.solve(Effort { cutoff, ..Effort::until(&Deadline::never()) }) == LpStatus::Cutoff {
                cutoffs += 1;
                assert!(certified(&lp).bound > cutoff - 1e-9, "seed {seed}");
                assert!(solve(&mut lp) == LpStatus::Infeasible || lp.objective() > cutoff - 1e-6, "seed {seed}");
            }
            let rate = certificate.reduced_costs[column.index()];
            if solve(&mut lp) == LpStatus::Optimal && rate > 0.0 {
                let promised = certificate.bound + rate * (lp.values()[column.index()] - bounds.lo);
                assert!(lp.objective() >= promised - 1e-6, "seed {seed}");
            }
            lp.rollback();
            assert_eq!(lp.values(), values);
        }
        let before = lp.iterations();
        assert_eq!((solve(&mut lp), lp.iterations()), (LpStatus::Optimal, before), "seed {seed}");
    }
    assert!(cutoffs > 20);
}

#[test]
fn inverse_rows_isolate_their_column() {
    for seed in cases(50) {
        let mut lp = Generator::new(seed, 20, 1.0).program();
        solve(&mut lp);
        let basic: Vec<_> = columns(&lp).filter(|j| lp.column_positions()[j.index()] == Position::Basic).collect();
        let mut multipliers = Vec::new();
        for &column in &basic {
            lp.basis_inverse_row(column, &mut multipliers);
            let mut sum = vec![0.0; lp.column_count()];
            for &(row, multiplier) in &multipliers {
                lp.row(row).iter().for_each(|&(other, value)| sum[other.index()] += multiplier * value);
            }
            assert!(basic.iter().all(|&other| (sum[other.index()] - f64::from(other == column)).abs() < 1e-8));
        }
    }
}

#[test]
fn rounding_in_the_data_proves_nothing() {
    for scale in [1.0, 1e12] {
        let mut lp = Simplex::new(&[1.0, 1.0], &[Interval::new(0.1, INF), Interval::new(0.2, INF)]);
        lp.add_row(&terms(&[(0, scale), (1, scale)]), Interval::new(-INF, 0.3 * scale));
        lp.set_tolerance(1e-9);
        assert_eq!(solve(&mut lp), LpStatus::Optimal);
        lp.set_sides(0, Interval::new(-INF, 0.299_999 * scale));
        assert_eq!((solve(&mut lp), lp.proves_infeasible()), (LpStatus::Infeasible, true));
    }
}

#[test]
fn a_tiny_cost_on_an_open_column_is_not_lost() {
    let mut lp = Simplex::new(&[1.0, -1e-13], &[Interval::new(0.0, 1.0), Interval::new(0.0, INF)]);
    assert_eq!(solve(&mut lp), LpStatus::Unbounded);
    assert_eq!(certified(&lp).bound, -INF);
    lp.add_row(&terms(&[(0, 1.0), (1, 1.0)]), Interval::new(-INF, 1e15));
    assert_eq!(solve(&mut lp), LpStatus::Optimal);
    assert!((certified(&lp).bound + 100.0).abs() < 1e-9);
}

#[test]
fn noise_in_a_dual_does_not_cost_the_bound() {
    let mut lp = Simplex::new(&[1.0, 0.0], &[Interval::at_least(0.0); 2]);
    lp.add_row(&terms(&[(0, 1.0)]), Interval::at_least(1.0));
    lp.add_row(&terms(&[(1, 1.0)]), Interval::at_least(0.0));
    assert_eq!(solve(&mut lp), LpStatus::Optimal);
    // This gives the second column, which has no upper bound, a negative reduced cost.
    *lp.state.dual.last_mut().unwrap() = 5e-15;
    assert!((1.0 - 1e-12..=1.0).contains(&certified(&lp).bound));
}

#[test]
fn wild_numbers_neither_panic_nor_hang() {
    let wild = [0.0, 1.0, -1.0, 3.0, 1e-300, -1e-18, 1e-9, 1e9, -1e18, 1e300, -1e300, INF, f64::NAN];
    for seed in cases(300) {
        let mut generator = Generator::new(seed, 8, 8.0);
        let mut lp = generator.program();
        for _ in 0..10 {
            let (mut terms, sides) = generator.row();
            terms.iter_mut().for_each(|term| term.1 = wild[generator.random.usize(..wild.len())]);
            lp.add_row(&terms, sides);
            generator.edit(&mut lp);
            if solve(&mut lp) == LpStatus::Optimal {
                assert!(lp.values().iter().all(|value| value.is_finite()), "seed {seed}");
            }
            assert!(!certified(&lp).bound.is_nan(), "seed {seed}");
        }
    }
}
