//! Mends a point that nearly holds, until only its last digits miss.
//!
//! This is Newton's method for inequalities. With the integers fixed and each condition held on its side, each step is
//! the least move that meets the rows' tangents. It is found on the scale of the misses, so no solver's tolerance
//! limits the result, or is worth anything in the objective.

mod step;

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use rustc_hash::FxHashMap;

use self::step::{Need, Step};
use crate::expr::{Derivatives, ExprId, Function, Interval, Node, Unary, VarId};
use crate::numerics::{CLEAR_OF_A_JUMP, COARSE_DUST, DUST, LEVERAGE, LP_FINE, NEARLY, ON_A_JUMP, Tolerance};
use crate::problem::{CheckedPoint, Deadline, Excess, Jump, Problem, Reading, Statistic, Variable};

const MOST_STEPS: usize = 8;
/// From this size on, a projection is tried before an LP, and a point that holds is not worth an LP.
const LARGE: usize = 2000;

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

/// How much a large point is worth. A small one always gets everything.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Care {
    /// Projections alone, of the point as it is and without dust.
    Light,
    Full,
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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tool {
    Projection,
    Lp,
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
    pub fn mend(&self, point: &[f64], price: f64, care: Care, work: &mut u64) -> Option<CheckedPoint> {
        let (began, value) =
            (Instant::now(), |point: &CheckedPoint| self.problem.objective.sense.sign() * point.objective());
        let mut best: Option<CheckedPoint> = None;
        let all = [Approach::WithoutDust, Approach::AsItIs, Approach::OntoThresholds, Approach::Rounded];
        let (tools, approaches) = match self.tools() {
            [first, _] if care == Care::Light => (std::slice::from_ref(first), &all[..2]),
            tools => (tools, &all[..]),
        };
        for &tool in tools {
            for &approach in approaches {
                let found = best.take().into_iter().chain(self.follow(point, approach, tool, work));
                let is_loose = |point: &CheckedPoint| point.looseness() > 0.0;
                best = found.min_by(|a, b| is_loose(a).cmp(&is_loose(b)).then(value(a).total_cmp(&value(b))));
                let is_enough = |it: &CheckedPoint| {
                    (!is_loose(it) || tool == Tool::Projection)
                        && (value(it) <= price || approach != Approach::WithoutDust)
                };
                if best.as_ref().is_some_and(is_enough) {
                    break;
                }
            }
            if best.is_some() {
                break;
            }
        }
        let mut statistic = self.statistic.lock().unwrap_or_else(PoisonError::into_inner);
        statistic.seconds += began.elapsed().as_secs_f64();
        statistic.calls += 1;
        statistic.effect += u64::from(best.is_some());
        best
    }

    fn tools(&self) -> &'static [Tool] {
        if self.problem.size() < LARGE { &[Tool::Lp] } else { &[Tool::Projection, Tool::Lp] }
    }

    /// The point that one approach leads to at little cost. `None` also if the approach would change nothing.
    pub fn attempt(&self, point: &[f64], approach: Approach, work: &mut u64) -> Option<CheckedPoint> {
        self.follow(point, approach, self.tools()[0], work)
    }

    fn follow(&self, point: &[f64], approach: Approach, tool: Tool, work: &mut u64) -> Option<CheckedPoint> {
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
            let next = (step < MOST_STEPS).then(|| self.step(&point, approach, step == 0)).flatten();
            let Some(next) = next.filter(|next| step < 2 || next.miss < previous) else { break };
            let (miss, moves) = match tool {
                Tool::Projection => (next.miss, next.by_projection(self.deadline, work)),
                Tool::Lp => (next.miss, next.by_lp(self.deadline, work)),
            };
            let Some(moves) = moves else { break };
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

    fn step<'s>(&'s self, point: &'s [f64], approach: Approach, is_first: bool) -> Option<Step<'s>> {
        (!self.deadline.passed()).then_some(())?;
        let tangents = self.tangents.get_or_init(|| Tangents::new(self.problem));
        let problem = tangents.stable.as_ref().unwrap_or(self.problem);
        let reading = Reading::new(problem, point);
        let (jumps, onto) = (reading.jumps(), approach == Approach::OntoThresholds);
        if onto && is_first && !jumps.iter().any(is_narrowly_missed) {
            return None;
        }
        let of_rows = problem
            .rows
            .iter()
            .enumerate()
            .map(|(index, row)| need_of_row(index + 1, Excess::of(reading.tally(&row.body), row)));
        let of_jumps = jumps.iter().map(|jump| need_of_jump(tangents.places[&jump.node], jump, onto));
        Step::new(problem, point, tangents.at(point, problem.rows.len() + 1), of_rows.chain(of_jumps).collect())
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
