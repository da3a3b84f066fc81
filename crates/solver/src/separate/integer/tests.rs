//! No cut may remove a point with whole integer columns, and each family must close the gap it is made for.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::*;
use crate::lp::{ColumnId, Effort, LpStatus};

#[derive(Clone)]
struct Model {
    lp: Simplex,
    integer: Vec<bool>,
    implications: Vec<Implication>,
}

fn solve(lp: &mut Simplex) -> bool {
    lp.solve(Effort::until(&Deadline::never())) == LpStatus::Optimal
}

impl Model {
    /// Each column is its cost, its upper bound and whether it is integer; each row is `terms <= side`.
    fn new(columns: &[(f64, f64, bool)], rows: &[(&[f64], f64)]) -> Self {
        let (costs, bounds): (Vec<_>, Vec<_>) = columns.iter().map(|c| (c.0, Interval::new(0.0, c.1))).unzip();
        let mut lp = Simplex::new(&costs, &bounds);
        for (factors, side) in rows {
            let terms = factors.iter().enumerate().filter(|term| *term.1 != 0.0).map(|(j, &a)| (ColumnId::new(j), a));
            lp.add_row(&terms.collect::<Vec<_>>(), Interval::at_most(*side));
        }
        Self { lp, integer: columns.iter().map(|column| column.2).collect(), implications: Vec::new() }
    }

    fn random(random: &mut Rng) -> Self {
        let (integers, continuous) = (random.usize(3..8), random.usize(..5) * random.usize(..2));
        let general = random.usize(..3) == 0;
        let bounds: Vec<_> = (0..integers + continuous)
            .map(|column| match (column < integers, random.usize(..4)) {
                (true, 0) if general => Interval::new(-1.0, 2.0),
                (true, _) => Interval::UNIT,
                (false, 0) => Interval::new(-2.5, 4.0),
                (false, 1) => Interval::NONNEGATIVE,
                (false, _) => Interval::new(0.0, 9.0),
            })
            .collect();
        let costs: Vec<_> = bounds.iter().map(|_| 0.3 - random.f64()).collect();
        let mut lp = Simplex::new(&costs, &bounds);
        for column in integers..bounds.len() {
            let switch = (ColumnId::new(random.usize(..integers)), -f64::from(random.u8(1..12)));
            lp.add_row(&[(ColumnId::new(column), 1.0), switch], Interval::at_most(f64::from(random.u8(..4) / 3)));
        }
        for _ in 0..random.usize(1..7) {
            let (most, unit) = ([1, 3, 20][random.usize(..3)], [1.0, 1.0, 0.1, 137.3][random.usize(..4)]);
            let mut terms: Vec<_> =
                (0..bounds.len()).map(|j| (ColumnId::new(j), unit * f64::from(random.i32(-most / 2..=most)))).collect();
            terms.retain(|term| term.1 != 0.0 && random.usize(..4) > 0);
            let side = unit * f64::from(random.i32(1..=2 * most));
            lp.add_row(
                &terms,
                Interval::new(
                    [side, side - 2.0 * unit].get(random.usize(..12)).map_or(f64::NEG_INFINITY, |&lo| lo),
                    side,
                ),
            );
        }
        Self { lp, integer: (0..bounds.len()).map(|column| column < integers).collect(), implications: Vec::new() }
    }

    fn bounds(&self) -> Vec<Interval> {
        (0..self.integer.len()).map(|column| self.lp.bounds(ColumnId::new(column))).collect()
    }

    /// The bound after some rounds, and their cuts.
    fn cut(&self, families: &[&'static Family], rounds: usize) -> (f64, Vec<Cut>) {
        let (mut lp, bounds, mut all) = (self.lp.clone(), self.bounds(), Vec::new());
        let mut rows = vec![RowUse::Model; lp.row_count()];
        for _ in 0..rounds {
            if !solve(&mut lp) {
                break;
            }
            let (integer, implications, deadline) = (&self.integer, &self.implications, &Deadline::never());
            let context =
                Context { integer, bounds: &bounds, rows: &rows, implications, families, most_cuts: 20, deadline };
            for cut in separate(&mut lp, &context) {
                let activity: f64 =
                    cut.inequality.terms.iter().map(|&(column, factor)| factor * lp.values()[column.index()]).sum();
                assert!(activity > cut.inequality.upper, "{cut:?} is not violated");
                lp.add_row(&cut.inequality.terms, cut.inequality.sides());
                rows.push(RowUse::Cut);
                all.push(cut);
            }
        }
        solve(&mut lp);
        (lp.objective(), all)
    }

    /// Calls `visit` with the LP of each feasible choice of the integer columns from `column` on.
    fn for_each_choice(&mut self, column: usize, visit: &mut impl FnMut(&mut Simplex)) {
        if !solve(&mut self.lp) {
            return;
        }
        if self.integer.get(column) != Some(&true) {
            return visit(&mut self.lp);
        }
        let bounds = self.lp.bounds(ColumnId::new(column));
        for value in bounds.lo as i32..=bounds.hi as i32 {
            self.lp.set_bounds(ColumnId::new(column), Interval::point(f64::from(value)));
            self.for_each_choice(column + 1, visit);
        }
        self.lp.set_bounds(ColumnId::new(column), bounds);
    }
}

#[test]
fn no_cut_removes_a_feasible_point() {
    let mut counts = BTreeMap::new();
    let scale = std::env::var("OPTLANG_TEST_SCALE").map_or(1, |scale| scale.parse().expect("a whole number"));
    for seed in 0..500 * scale {
        let mut model = Model::random(&mut Rng::with_seed(seed));
        let mut cuts = model.cut(FAMILIES, 4).1;
        cuts.extend(FAMILIES.iter().flat_map(|&family| model.cut(&[family], 1).1));
        cuts.iter().for_each(|cut| *counts.entry(cut.reason.name).or_insert(0) += 1);
        model.for_each_choice(0, &mut |lp| {
            for cut in &cuts {
                (0..lp.column_count()).for_each(|column| lp.set_cost(ColumnId::new(column), 0.0));
                cut.inequality.terms.iter().for_each(|&(column, factor)| lp.set_cost(column, -factor));
                assert!(
                    solve(lp) && -lp.objective() <= cut.inequality.upper + 1e-11,
                    "seed {seed}: {cut:?} cuts {:?}",
                    lp.values()
                );
            }
        });
    }
    assert!(
        counts.len() > FAMILIES.len() && counts.values().all(|&count| count > 20),
        "too few cuts were tested: {counts:?}"
    );
}

fn assert_closes(model: &Model, families: &[&'static Family], optimum: f64) {
    assert!(model.cut(&[], 1).0 < optimum - 0.1, "there is no gap to close");
    let bound = model.cut(families, 5).0;
    assert!((bound - optimum).abs() < 1e-6, "the cuts reach {bound}, not {optimum}");
}

#[test]
fn cliques_and_zero_half_cuts_close_a_triangle() {
    let rows: [(&[f64], f64); 3] = [(&[1.0, 1.0, 0.0], 1.0), (&[0.0, 1.0, 1.0], 1.0), (&[1.0, 0.0, 1.0], 1.0)];
    for family in [&clique::FAMILY, &zero_half::FAMILY, &gomory::FAMILY] {
        assert_closes(&Model::new(&[(-1.0, 1.0, true); 3], &rows), &[family], -1.0);
    }
}

#[test]
fn covers_close_a_knapsack() {
    let model = Model::new(&[(-1.0, 1.0, true); 4], &[(&[5.0, 6.0, 7.0, 8.0], 17.0)]);
    assert_closes(&model, &[&aggregation::FAMILY], -2.0);
}

#[test]
fn rounding_sees_through_variable_bounds() {
    // Two arcs of capacity 10, each with a fixed charge, must carry 13.
    let columns = [(1.0, 1.0, true), (1.0, 1.0, true), (0.0, f64::INFINITY, false), (0.0, f64::INFINITY, false)];
    let rows: [(&[f64], f64); 3] =
        [(&[-10.0, 0.0, 1.0, 0.0], 0.0), (&[0.0, -10.0, 0.0, 1.0], 0.0), (&[0.0, 0.0, -1.0, -1.0], -13.0)];
    assert_closes(&Model::new(&columns, &rows), &[&aggregation::FAMILY], 2.0);
}

#[test]
fn implications_become_cuts() {
    let mut model =
        Model::new(&[(3.0, 1.0, true), (-1.0, 5.0, false), (0.0, 9.0, false)], &[(&[-99.0, 1.0, 1.0], 0.0)]);
    let (binary, column) = (ColumnId::new(0), ColumnId::new(1));
    model.implications.push(Implication { binary, value: false, column, bounds: Interval::ZERO });
    assert_closes(&model, &[&implied::FAMILY], -2.0);
}
