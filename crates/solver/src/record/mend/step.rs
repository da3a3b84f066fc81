//! One step of mending: the least move that meets the tangents of the rows.

use crate::backend::{Equation, shortest_solution};
use crate::expr::{Interval, VarId};
use crate::lp::{ColumnId, Effort, LpStatus, Simplex};
use crate::numerics::{LEVERAGE, LP_FINE};
use crate::problem::{Deadline, Problem, Variable};

/// A row or a bound that is this many misses away is left out of a step.
const OUT_OF_REACH: f64 = 1e7;
/// What it costs to move a variable off a bound or off zero, and the most that harm to the objective adds, beside one.
const RESTING_COST: f64 = 100.0;
const MOST_HARM: f64 = 1e4;
/// In a projection, a bound or a side does not hold back a move from this many misses away.
const FREE_DISTANCE: f64 = 1e3;
/// The work of setting either method up, for each entry of the gradients.
const WORK_PER_ENTRY: u64 = 80;

/// The change that a function needs, and what it may be off by.
pub struct Need {
    pub function: usize,
    pub change: Interval,
    pub room: f64,
}

pub struct Step<'a> {
    problem: &'a Problem,
    point: &'a [f64],
    needs: Vec<Need>,
    /// Each variable's unit, which is zero if it stays, and the functions' gradients in those units.
    units: Vec<f64>,
    gradients: Vec<Vec<(VarId, f64)>>,
    /// The largest miss, as a move of its row's variables.
    pub miss: f64,
}

impl<'a> Step<'a> {
    /// `None` if nothing is missed, or something that no variable can change.
    pub fn new(
        problem: &'a Problem,
        point: &'a [f64],
        mut gradients: Vec<Vec<(VarId, f64)>>,
        needs: Vec<Need>,
    ) -> Option<Self> {
        let unit = |(variable, value): (&Variable, &f64)| match variable.integer || variable.bounds.is_point() {
            true => 0.0,
            false => value.abs().max(variable.bounds.width().min(1.0)),
        };
        let mut units: Vec<_> = problem.variables.iter().zip(point).map(unit).collect();
        // A variable stays where a tangent is vertical.
        gradients.iter().flatten().filter(|entry| !entry.1.is_finite()).for_each(|entry| units[entry.0.index()] = 0.0);
        for gradient in &mut gradients {
            gradient.retain(|entry| units[entry.0.index()] > 0.0);
            gradient.iter_mut().for_each(|entry| entry.1 *= units[entry.0.index()]);
        }
        let step = Self { problem, point, needs, units, gradients, miss: 0.0 };
        let missed = step.needs.iter().filter(|need| !need.change.contains(0.0));
        let miss = missed.map(|need| need.change.distance(0.0) / step.steepness(need)).reduce(f64::max);
        miss.filter(|miss| miss.is_normal()).map(|miss| Self { miss, ..step })
    }

    fn steepness(&self, need: &Need) -> f64 {
        self.gradients[need.function].iter().fold(0.0, |most, entry| entry.1.abs().max(most))
    }

    fn setup_work(&self) -> u64 {
        WORK_PER_ENTRY * self.gradients.iter().map(Vec::len).sum::<usize>() as u64
    }

    /// The least squares of the moves, each over its distance to a bound or a side, as in Dikin's affine scaling. It
    /// costs one factorisation, and suits the points of an interior-point method. It never leaves a bound.
    pub fn by_projection(&self, deadline: &Deadline, work: &mut u64) -> Option<Vec<f64>> {
        *work += self.setup_work();
        let far = FREE_DISTANCE * self.miss;
        let freedom = |((variable, &value), &unit): ((&Variable, &f64), &f64)| match unit {
            0.0 => 0.0,
            _ => ((variable.bounds.hi - value).min(value - variable.bounds.lo) / unit).min(far),
        };
        let freedoms: Vec<f64> = self.problem.variables.iter().zip(self.point).zip(&self.units).map(freedom).collect();
        let equation = |need: &Need| {
            let give = (-need.change.lo).min(need.change.hi).max(0.0);
            let free = self.gradients[need.function].iter().filter(|entry| freedoms[entry.0.index()] > 0.0);
            let terms: Vec<_> = free.map(|&(id, rate)| (id, rate * freedoms[id.index()])).collect();
            let side = need.change.clamp(0.0);
            (!terms.is_empty() && give < far * self.steepness(need)).then_some(Equation { terms, give, side })
        };
        let shares = shortest_solution(freedoms.len(), self.needs.iter().filter_map(equation).collect(), deadline)?;
        Some(
            shares
                .iter()
                .zip(freedoms)
                .zip(&self.units)
                .map(|((share, freedom), unit)| share * freedom * unit)
                .collect(),
        )
    }

    /// The least sum of the moves, by an LP that sees the misses magnified to one.
    pub fn by_lp(&self, deadline: &Deadline, work: &mut u64) -> Option<Vec<f64>> {
        let (mut lp, rooms) = self.lp();
        let effort = Effort { iterations: 200 + 3 * lp.row_count(), ..Effort::until(deadline) };
        let mut status = lp.solve(effort);
        if status == LpStatus::Infeasible {
            // Rows that repeat one another agree only within their rounding.
            for (row, &room) in rooms.iter().enumerate() {
                lp.set_sides(row, lp.sides(row) + Interval::within(room));
            }
            status = lp.solve(effort);
        }
        *work += self.setup_work() + lp.work();
        let change = |(both, unit): (&[f64], &f64)| {
            Some(both[0] - both[1]).filter(|net| net.abs() > LP_FINE).map_or(0.0, |net| net * unit * self.miss)
        };
        (status == LpStatus::Optimal).then(|| lp.values().chunks(2).zip(&self.units).map(change).collect())
    }

    /// Each variable has a column for rising and one for falling. With the LP comes what each row may be off by.
    fn lp(&self) -> (Simplex, Vec<f64>) {
        let &Self { problem, point, ref needs, ref units, ref gradients, miss } = self;
        let (mut costs, mut bounds) = (Vec::new(), Vec::new());
        for ((variable, &value), &unit) in problem.variables.iter().zip(point).zip(units) {
            let rooms = [variable.bounds.hi - value, value - variable.bounds.lo];
            costs.extend([if value == 0.0 || rooms.contains(&0.0) { RESTING_COST } else { 1.0 }; 2]);
            let reach = |room: f64| Some(room / (unit * miss)).filter(|&it| it < OUT_OF_REACH).unwrap_or(f64::INFINITY);
            bounds.extend(rooms.map(|room| Interval::new(0.0, if unit > 0.0 { reach(room) } else { 0.0 })));
        }
        let typical =
            gradients[0].iter().map(|&(id, rate)| (rate * point[id.index()] / units[id.index()]).abs()).sum::<f64>();
        for &(id, rate) in &gradients[0] {
            let harmful = 2 * id.index() + usize::from(problem.objective.sense.sign() * rate < 0.0);
            costs[harmful] += (LEVERAGE * rate.abs() / typical).min(MOST_HARM);
        }

        let (mut lp, mut rooms) = (Simplex::new(&costs, &bounds), Vec::new());
        for need in needs.iter().filter(|need| self.steepness(need) > 0.0) {
            let steepness = self.steepness(need);
            let sides = need.change / (steepness * miss).max(f64::MIN_POSITIVE);
            let sides = Interval::new(
                if sides.lo < -OUT_OF_REACH { f64::NEG_INFINITY } else { sides.lo },
                if sides.hi > OUT_OF_REACH { f64::INFINITY } else { sides.hi },
            );
            let both_ways = |&(id, rate): &(VarId, f64)| {
                [
                    (ColumnId::new(2 * id.index()), rate / steepness),
                    (ColumnId::new(2 * id.index() + 1), -rate / steepness),
                ]
            };
            if sides != Interval::ALL {
                lp.add_row(&gradients[need.function].iter().flat_map(both_ways).collect::<Vec<_>>(), sides);
                rooms.push(need.room / (steepness * miss));
            }
        }
        lp.set_tolerance(LP_FINE);
        (lp, rooms)
    }
}
