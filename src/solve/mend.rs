//! Mends a point that nearly holds, until only its last digits miss.
//!
//! This is Newton's method for inequalities. With the integers fixed and each condition held on its side, an LP finds
//! the least move that meets the rows' tangents. The LP sees the misses magnified to one, so its own tolerance does
//! not limit the result. A solver's tolerance can then be worth nothing in the objective.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashMap;

use crate::backend::simplex::{Effort, LpStatus, Simplex};
use crate::expr::{Derivatives, ExprId, Function, Interval, Node, Unary, VarId};
use crate::numerics::{CLEAR_OF_A_JUMP, COARSE_DUST, DUST, LEVERAGE, LP_FINE, NEARLY, ON_A_JUMP, Tolerance};
use crate::problem::{CheckedPoint, Deadline, Excess, Jump, Problem, Reading, Statistic, Variable};

const MOST_STEPS: usize = 8;
/// A row or a bound that is this many misses away is left out of a step.
const OUT_OF_REACH: f64 = 1e7;
/// What it costs to move a variable off a bound or off zero, and the most that harm to the objective adds, beside one.
const RESTING_COST: f64 = 100.0;
const MOST_HARM: f64 = 1e4;

/// What is done to a point before the first step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approach {
    /// Values next to a bound or to zero are put there. A row whose terms are all dust never holds otherwise.
    WithoutDust,
    AsItIs,
    /// Conditions that are missed narrowly are made to hold.
    OntoThresholds,
    /// Values near a number of two decimals are put there.
    Rounded,
}

pub struct Mender<'a> {
    problem: &'a Problem,
    deadline: &'a Deadline,
    /// Made when first needed.
    tangents: OnceLock<Tangents>,
    statistic: Mutex<Statistic>,
}

/// The derivatives of the objective, the rows and the staircases' operands, in that order.
struct Tangents {
    /// The problem in a form that does not overflow, if it needs one.
    stable: Option<Problem>,
    tape: Mutex<Derivatives>,
    /// Each staircase's place on the tape.
    places: FxHashMap<ExprId, usize>,
}

impl Tangents {
    fn new(problem: &Problem) -> Self {
        let stable = problem.without_overflow(&problem.bounds());
        let (problem, mut places) = (stable.as_ref().unwrap_or(problem), FxHashMap::default());
        let mut functions: Vec<_> = problem.functions().cloned().collect();
        for (id, node) in problem.dag.iter() {
            if let Node::Unary(Unary::Step | Unary::Floor, operand) = *node {
                places.insert(id, functions.len());
                functions.push(Function::from_expr(&problem.dag, operand));
            }
        }
        Self { tape: Mutex::new(Derivatives::new(&problem.dag, functions)), places, stable }
    }

    /// Each function's gradient at the point.
    fn at(&self, point: &[f64], functions: usize) -> Vec<Vec<(VarId, f64)>> {
        let mut tape = self.tape.lock().unwrap_or_else(PoisonError::into_inner);
        let mut entries = vec![0.0; tape.jacobian_pattern().len()];
        tape.move_to(point);
        tape.jacobian(&mut entries);
        let mut gradients = vec![Vec::new(); functions + self.places.len()];
        for (&(function, id), entry) in tape.jacobian_pattern().iter().zip(entries).filter(|pair| pair.1 != 0.0) {
            gradients[function].push((id, entry));
        }
        gradients
    }
}

/// The change that a function needs, and what it may be off by.
struct Need {
    function: usize,
    change: Interval,
    room: f64,
}

impl<'a> Mender<'a> {
    pub fn new(problem: &'a Problem, deadline: &'a Deadline) -> Self {
        let statistic = Statistic { name: "mending", seconds: 0.0, calls: 0, effect: 0, unit: "points" };
        Self { problem, deadline, tangents: OnceLock::new(), statistic: Mutex::new(statistic) }
    }

    pub fn statistic(&self) -> Option<Statistic> {
        Some(self.statistic.lock().unwrap_or_else(PoisonError::into_inner).clone()).filter(|it| it.calls > 0)
    }

    /// The best point that the approaches lead to. The first sharp one of at most this `price` ends the search.
    pub fn mend(&self, point: &[f64], price: f64, work: &mut u64) -> Option<CheckedPoint> {
        let (began, value) =
            (Instant::now(), |point: &CheckedPoint| self.problem.objective.sense.sign() * point.objective());
        let mut best: Option<CheckedPoint> = None;
        for approach in [Approach::WithoutDust, Approach::AsItIs, Approach::OntoThresholds, Approach::Rounded] {
            let found = best.take().into_iter().chain(self.attempt(point, approach, work));
            best = found
                .min_by(|a, b| (a.looseness() > 0.0).cmp(&(b.looseness() > 0.0)).then(value(a).total_cmp(&value(b))));
            if best
                .as_ref()
                .is_some_and(|it| it.looseness() == 0.0 && (value(it) <= price || approach != Approach::WithoutDust))
            {
                break;
            }
        }
        let mut statistic = self.statistic.lock().unwrap_or_else(PoisonError::into_inner);
        statistic.seconds += began.elapsed().as_secs_f64();
        statistic.calls += 1;
        statistic.effect += u64::from(best.is_some());
        best
    }

    /// The point that one approach leads to. `None` also if the approach would change nothing.
    pub fn attempt(&self, point: &[f64], approach: Approach, work: &mut u64) -> Option<CheckedPoint> {
        let given = self.problem.placed(point);
        let prepare = |(variable, &value): (&Variable, &f64)| prepared(variable, value, approach);
        let mut point: Vec<_> = self.problem.variables.iter().zip(&given).map(prepare).collect();
        if point == given && matches!(approach, Approach::WithoutDust | Approach::Rounded) {
            return None;
        }
        let (mut loose, mut previous) = (None, f64::INFINITY);
        for step in 0..=MOST_STEPS {
            *work += 20 * (self.problem.dag.len() + self.problem.rows.len() + point.len()) as u64;
            match self.problem.check(&point) {
                Ok(sharp) if sharp.looseness() == 0.0 => return Some(sharp),
                Err(violation) if violation.share == f64::INFINITY => break,
                checked => loose = checked.ok().or(loose),
            }
            let Some((moves, miss)) = self.step(&point, approach, step, work).filter(|it| step < 2 || it.1 < previous)
            else {
                break;
            };
            // At a double root, each step goes half the way.
            let stretch = if (miss / previous - 0.5).abs() < 0.01 { 2.0 } else { 1.0 };
            for ((value, change), variable) in point.iter_mut().zip(moves).zip(&self.problem.variables) {
                let (change, bounds) = (stretch * change, variable.bounds);
                let is_reached = |mark: &f64| (*value + change - mark).abs() <= LP_FINE * change.abs();
                *value =
                    [bounds.lo, bounds.hi, 0.0].into_iter().find(is_reached).unwrap_or(bounds.clamp(*value + change));
            }
            previous = miss;
        }
        loose
    }

    /// Each variable's move, and the largest miss as a move of its row's variables.
    fn step(&self, point: &[f64], approach: Approach, step: usize, work: &mut u64) -> Option<(Vec<f64>, f64)> {
        (step < MOST_STEPS && !self.deadline.passed()).then_some(())?;
        let tangents = self.tangents.get_or_init(|| Tangents::new(self.problem));
        let problem = tangents.stable.as_ref().unwrap_or(self.problem);
        let reading = Reading::new(problem, point);
        let (jumps, onto) = (reading.jumps(), approach == Approach::OntoThresholds);
        if onto && step == 0 && !jumps.iter().any(is_narrowly_missed) {
            return None;
        }
        let of_rows = problem
            .rows
            .iter()
            .enumerate()
            .map(|(index, row)| need_of_row(index + 1, Excess::of(reading.tally(&row.body), row)));
        let of_jumps = jumps.iter().map(|jump| need_of_jump(tangents.places[&jump.node], jump, onto));
        let needs: Vec<_> = of_rows.chain(of_jumps).collect();
        let mut step = Step::new(problem, point, tangents.at(point, problem.rows.len() + 1), &needs)?;
        let moves = step.solve(self.deadline);
        *work += 40 * step.lp.nonzeros() as u64 + step.lp.work();
        Some((moves?, step.miss))
    }
}

fn prepared(variable: &Variable, value: f64, approach: Approach) -> f64 {
    let (bounds, unit) = (variable.bounds, variable.bounds.width().min(1.0));
    let (decimals, reach) = match approach {
        _ if variable.integer => return value,
        Approach::AsItIs => return value,
        Approach::WithoutDust | Approach::OntoThresholds => (0.0, DUST),
        Approach::Rounded => ((100.0 * value).round() / 100.0, COARSE_DUST),
    };
    let mut marks = [bounds.lo, bounds.hi, 0.0, decimals].into_iter().filter(|&mark| bounds.contains(mark));
    marks.find(|mark| (value - mark).abs() <= reach * unit).unwrap_or(value)
}

fn need_of_row(function: usize, excesses: impl Iterator<Item = Excess>) -> Need {
    let mut need = Need { function, change: Interval::ALL, room: 0.0 };
    for Excess { amount, sign, .. } in excesses {
        let sharp = amount.error + Tolerance::SHARP.at(amount.size, amount.slope);
        let excess = if amount.value.abs() <= sharp { 0.0 } else { amount.value };
        need.change = need.change.intersect(Interval::at_most(-excess) * sign);
        need.room = 0.5 * sharp;
    }
    need
}

fn is_narrowly_missed(jump: &Jump) -> bool {
    jump.distance < 0.0 && -jump.distance <= NEARLY * jump.argument.size.max(jump.argument.slope)
}

fn need_of_jump(function: usize, jump: &Jump, onto: bool) -> Need {
    let clear = CLEAR_OF_A_JUMP * jump.argument.size + LEVERAGE * jump.argument.error;
    let change = match jump.distance {
        distance if distance >= 0.0 || (onto && is_narrowly_missed(jump)) => Interval::at_least(-distance),
        distance if -distance >= 0.5 * clear => Interval::at_most((-distance - clear).max(0.0)),
        distance => Interval::at_most(-distance - clear),
    };
    Need { function, change, room: ON_A_JUMP * jump.argument.error }
}

/// The LP of one step. Each variable has a column for rising and one for falling, in units of `units` times `miss`.
struct Step {
    lp: Simplex,
    units: Vec<f64>,
    miss: f64,
    /// For each row, what it may be off by.
    rooms: Vec<f64>,
}

impl Step {
    fn new(problem: &Problem, point: &[f64], mut gradients: Vec<Vec<(VarId, f64)>>, needs: &[Need]) -> Option<Self> {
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
        let steepness = |need: &Need| gradients[need.function].iter().fold(0.0, |most, entry| entry.1.abs().max(most));
        let missed = needs.iter().filter(|need| !need.change.contains(0.0));
        let miss = missed
            .map(|need| need.change.distance(0.0) / steepness(need))
            .reduce(f64::max)
            .filter(|it| it.is_normal())?;

        let (mut costs, mut bounds) = (Vec::new(), Vec::new());
        for ((variable, &value), &unit) in problem.variables.iter().zip(point).zip(&units) {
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
        for need in needs.iter().filter(|need| steepness(need) > 0.0) {
            let steepness = steepness(need);
            let sides = need.change / (steepness * miss).max(f64::MIN_POSITIVE);
            let sides = Interval::new(
                if sides.lo < -OUT_OF_REACH { f64::NEG_INFINITY } else { sides.lo },
                if sides.hi > OUT_OF_REACH { f64::INFINITY } else { sides.hi },
            );
            let both_ways = |&(id, rate): &(VarId, f64)| {
                [(VarId::new(2 * id.index()), rate / steepness), (VarId::new(2 * id.index() + 1), -rate / steepness)]
            };
            if sides != Interval::ALL {
                lp.add_row(&gradients[need.function].iter().flat_map(both_ways).collect::<Vec<_>>(), sides);
                rooms.push(need.room / (steepness * miss));
            }
        }
        lp.set_tolerance(LP_FINE);
        Some(Self { lp, units, miss, rooms })
    }

    fn solve(&mut self, deadline: &Deadline) -> Option<Vec<f64>> {
        let effort = Effort { iterations: 200 + 3 * self.lp.row_count(), ..Effort::until(deadline) };
        let mut status = self.lp.solve(effort);
        if status == LpStatus::Infeasible {
            // Rows that repeat one another agree only within their rounding.
            for (row, &room) in self.rooms.iter().enumerate() {
                self.lp.set_sides(row, self.lp.sides(row) + Interval::within(room));
            }
            status = self.lp.solve(effort);
        }
        let change = |(both, unit): (&[f64], &f64)| {
            Some(both[0] - both[1]).filter(|net| net.abs() > LP_FINE).map_or(0.0, |net| net * unit * self.miss)
        };
        (status == LpStatus::Optimal).then(|| self.lp.values().chunks(2).zip(&self.units).map(change).collect())
    }
}
