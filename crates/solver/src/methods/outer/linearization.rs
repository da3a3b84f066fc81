//! Tangents of a nonconvex problem, which may cut off its optimum, and the MILP that they make.

use crate::expr::{Derivatives, Function, Interval, VarId};
use crate::methods::rounds::Rounds;
use crate::numerics::TERM_USUAL;
use crate::problem::{Problem, RowId, Settings};
use crate::{Context, search};

/// A master only has to suggest integers.
const MASTER_NODES: u64 = 500;
const MASTER_GAP: f64 = 1e-3;
/// What breaking a tangent costs, beside what keeping it is thought to cost.
const PENALTY: f64 = 1e3;

/// A side of a nonlinear row, or the objective.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Objective,
    Upper(RowId),
    Lower(RowId),
}

/// `excess <= 0` for a row, and `excess <= cost` for the objective.
pub struct Tangent {
    pub source: Source,
    pub excess: Function,
    /// The row's multiplier, if one is known.
    pub price: f64,
}

pub struct Linearization<'a> {
    problem: &'a Problem,
    /// The objective, then every row.
    tape: Derivatives,
    jacobian: Vec<f64>,
    point: Vec<f64>,
    tangents: Vec<Tangent>,
}

impl<'a> Linearization<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let tape = Derivatives::new(&problem.dag, problem.functions().cloned());
        Self {
            problem,
            jacobian: vec![0.0; tape.jacobian_pattern().len()],
            tape,
            point: Vec::new(),
            tangents: Vec::new(),
        }
    }

    /// Drops the tangents that lie above their functions at the new point.
    pub fn move_to(&mut self, point: &[f64]) {
        self.point = point[..self.problem.variables.len()].to_vec();
        self.tape.move_to(&self.point);
        self.tape.jacobian(&mut self.jacobian);
        let mut tangents = std::mem::take(&mut self.tangents);
        tangents.retain(|tangent| {
            let excess = self.excess(tangent.source);
            excess.is_nan() || tangent.excess.value(&self.point, &[]) <= excess + TERM_USUAL * excess.abs().max(1.0)
        });
        self.tangents = tangents;
    }

    /// The finite sides of the nonlinear rows.
    pub fn sides(&self) -> Vec<Source> {
        let rows =
            RowId::range(self.problem.rows.len()).zip(&self.problem.rows).filter(|(_, row)| !row.body.is_linear());
        let sides = rows.flat_map(|(id, row)| [(Source::Upper(id), row.sides.hi), (Source::Lower(id), row.sides.lo)]);
        sides.filter(|(_, side)| side.is_finite()).map(|(source, _)| source).collect()
    }

    /// The function's place on the tape, and the sign and the side that make it an excess.
    fn parts(&self, source: Source) -> (usize, f64, f64) {
        match source {
            Source::Objective => (0, 1.0, 0.0),
            Source::Upper(row) => (1 + row.index(), 1.0, self.problem.row(row).sides.hi),
            Source::Lower(row) => (1 + row.index(), -1.0, self.problem.row(row).sides.lo),
        }
    }

    /// By how much the current point breaks a side, or the objective's value there.
    pub fn excess(&self, source: Source) -> f64 {
        let (function, sign, side) = self.parts(source);
        sign * (self.tape.value(function) - side)
    }

    /// Adds the tangent at the current point, if there is one.
    pub fn add(&mut self, source: Source, price: f64) {
        let (function, sign, _) = self.parts(source);
        let pattern = self.tape.jacobian_pattern();
        let entries =
            pattern.partition_point(|entry| entry.0 < function)..pattern.partition_point(|entry| entry.0 <= function);
        let mut excess =
            Function::affine(0.0, entries.map(|entry| (pattern[entry].1, sign * self.jacobian[entry])).collect());
        excess.constant = self.excess(source) - excess.value(&self.point, &[]);
        if excess.constant.is_finite() && steepness(&excess) < 1e10 {
            self.tangents.push(Tangent { source, excess, price });
        }
    }

    /// Solves the MILP of the linear rows and the tangents, within `step` of the current point. `amend` may add rows.
    pub fn solve_master(&self, rounds: &mut Rounds, step: f64, amend: impl FnOnce(&mut Problem)) -> Option<Vec<f64>> {
        let mut master = self.master(step);
        amend(&mut master);
        let deadline = rounds.goal.settings.deadline.clone();
        let settings = Settings { deadline, gap: MASTER_GAP, node_limit: Some(MASTER_NODES), ..Settings::default() };
        let context = Context::silent(&settings);
        let solution = search::solve(&master, context).ok()?;
        rounds.count("master problems", "nodes", context.started.elapsed().as_secs_f64(), solution.nodes);
        Some(solution.point?.values()[..self.point.len()].to_vec())
    }

    /// `step` is a share of each variable's range. Where that has no end, the point's own size stands in for it.
    fn master(&self, step: f64) -> Problem {
        let mut master = Problem::default();
        let origin = master.declare("master");
        for (variable, &value) in self.problem.variables.iter().zip(&self.point) {
            let range =
                if variable.bounds.is_bounded() { variable.bounds.width() } else { 100.0 * (1.0 + value.abs()) };
            let reach = if variable.integer { (step * range).max(1.0) } else { step * range };
            master.add_variable(variable.bounds.intersect(Interval::within(reach) + value), variable.integer, origin);
        }
        for row in self.problem.rows.iter().filter(|row| row.body.is_linear()) {
            master.add_row(row.body.clone(), row.sides, origin);
        }
        let slopes = self.tangents.iter().filter(|tangent| tangent.source == Source::Objective);
        let slope = slopes.map(|tangent| steepness(&tangent.excess)).reduce(f64::max);
        let cost = master.add_variable(if slope.is_some() { Interval::ALL } else { Interval::ZERO }, false, origin);
        let mut objective: Vec<(VarId, f64)> = vec![(cost, 1.0)];
        for Tangent { source, excess, price } in &self.tangents {
            let mut relief = cost;
            if *source != Source::Objective {
                relief = master.add_variable(Interval::NONNEGATIVE, false, origin);
                let guess = slope.unwrap_or(0.0).max(1e-3) / steepness(excess).max(1e-3);
                objective.push((relief, PENALTY * price.abs().max(guess)));
            }
            let terms = excess.linear.iter().copied().chain([(relief, -1.0)]).collect();
            master.add_row(Function::affine(excess.constant, terms), Interval::NONPOSITIVE, origin);
        }
        master.objective.body = Function::affine(0.0, objective);
        master.objective.origin = Some(origin);
        master
    }
}

fn steepness(affine: &Function) -> f64 {
    affine.linear.iter().fold(0.0, |most, term| term.1.abs().max(most))
}

/// The integers' values at a point.
pub fn integers(problem: &Problem, point: &[f64]) -> Vec<(VarId, f64)> {
    let integers = VarId::range(problem.variables.len()).filter(|&id| problem.variable(id).integer);
    integers.map(|id| (id, point[id.index()].round())).collect()
}
