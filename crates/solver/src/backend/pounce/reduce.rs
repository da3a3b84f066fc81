//! Takes out what leaves an interior-point method no interior: fixed variables, and rows in at most one variable.

use crate::expr::{Dag, Derivatives, Function, Interval, VarId};
use crate::numerics::ON_THE_MARK;
use crate::problem::{Duals, Problem, RowId, scaled_excess};

/// Bounds this close, relative to their size, fix a variable.
const NARROW: f64 = 1e-10;
/// Each pass substitutes the variables that the one before fixed.
const PASSES: usize = 8;

/// A row that became a bound.
struct Singleton {
    row: RowId,
    variable: VarId,
    weight: f64,
    sets_lower: bool,
    sets_upper: bool,
}

pub struct ReducedRow {
    pub id: RowId,
    pub body: Function,
}

/// The problem's rows and objective, in its own variables, with the fixed ones replaced by their values.
pub struct Reduced {
    pub dag: Dag,
    pub bounds: Vec<Interval>,
    pub objective: Function,
    pub rows: Vec<ReducedRow>,
    /// False when a row that was taken out cannot hold.
    pub consistent: bool,
    singletons: Vec<Singleton>,
}

impl Reduced {
    pub fn new(problem: &Problem) -> Self {
        let mut reduced = Self {
            dag: Dag::default(),
            bounds: problem.bounds().into_iter().map(snap).collect(),
            objective: problem.objective.body.clone(),
            rows: (RowId::range(problem.rows.len()).zip(&problem.rows))
                .filter(|(_, row)| row.sides != Interval::ALL)
                .map(|(id, row)| ReducedRow { id, body: row.body.clone() })
                .collect(),
            consistent: problem.variables.iter().all(|variable| !variable.bounds.is_empty()),
            singletons: Vec::new(),
        };
        reduced.substitute(&problem.dag);
        for _ in 0..PASSES {
            if !reduced.remove_short_rows(problem) {
                break;
            }
            let dag = std::mem::take(&mut reduced.dag);
            reduced.substitute(&dag);
        }
        reduced
    }

    fn substitute(&mut self, source: &Dag) {
        let bounds = &self.bounds;
        let fixed = |variable: VarId| Some(bounds[variable.index()]).filter(|range| range.is_point());
        let roots = self.objective.roots().chain(self.rows.iter().flat_map(|row| row.body.roots()));
        let copies = self.dag.import(source, roots, |dag, variable| match fixed(variable) {
            Some(range) => dag.constant(range.lo),
            None => dag.variable(variable),
        });
        for body in self.rows.iter_mut().map(|row| &mut row.body).chain([&mut self.objective]) {
            body.linear.retain(|&(variable, weight)| {
                fixed(variable).inspect(|range| body.constant += weight * range.lo).is_none()
            });
            for (root, weight) in std::mem::take(&mut body.nonlinear) {
                body.push(&self.dag, copies[&root], weight);
            }
            body.normalize();
        }
    }

    /// Returns whether that fixed a variable.
    fn remove_short_rows(&mut self, problem: &Problem) -> bool {
        let mut fixed_one = false;
        self.rows.retain(|ReducedRow { id, body }| {
            if !body.is_linear() || body.linear.len() > 1 {
                return true;
            }
            let sides = problem.row(*id).sides;
            let mut nearest = body.constant;
            if let Some(&(variable, weight)) = body.linear.first() {
                let [lo, hi] = [sides.lo, sides.hi].map(|side| (side - body.constant) / weight);
                let old = self.bounds[variable.index()];
                let new = Interval::new(old.clamp(lo.min(hi)), old.clamp(lo.max(hi)));
                let (sets_lower, sets_upper) = (new.lo > old.lo, new.hi < old.hi);
                self.singletons.push(Singleton { row: *id, variable, weight, sets_lower, sets_upper });
                self.bounds[variable.index()] = snap(new);
                fixed_one |= snap(new).is_point();
                nearest += weight * new.middle();
            }
            self.consistent &= scaled_excess(nearest, sides) <= ON_THE_MARK;
            false
        });
        fixed_one
    }

    /// The whole problem's duals at `point`, from those of the rows that are left.
    pub fn duals(&self, problem: &Problem, point: &[f64], remaining: &[f64]) -> Duals {
        let mut derivatives = Derivatives::new(&problem.dag, problem.functions().cloned());
        let mut entries = vec![0.0; derivatives.jacobian_pattern().len()];
        derivatives.move_to(point);
        derivatives.jacobian(&mut entries);
        let pattern = derivatives.jacobian_pattern();
        let add_gradient = |costs: &mut [f64], function: usize, factor: f64| {
            let first = pattern.partition_point(|&(other, _)| other < function);
            let own = pattern[first..].iter().zip(&entries[first..]).take_while(|(at, _)| at.0 == function);
            own.for_each(|(&(_, variable), entry)| costs[variable.index()] += factor * entry);
        };

        let mut duals = Duals { rows: vec![0.0; problem.rows.len()], variables: vec![0.0; point.len()] };
        add_gradient(&mut duals.variables, 0, 1.0);
        let price = |duals: &mut Duals, row: RowId, dual: f64| {
            duals.rows[row.index()] = dual;
            add_gradient(&mut duals.variables, row.index() + 1, -dual);
        };
        self.rows.iter().zip(remaining).for_each(|(row, &dual)| price(&mut duals, row.id, dual));
        for singleton in self.singletons.iter().rev() {
            let cost = duals.variables[singleton.variable.index()];
            let presses_down = cost * problem.objective.sense.sign() > 0.0;
            if cost.is_finite() && if presses_down { singleton.sets_lower } else { singleton.sets_upper } {
                price(&mut duals, singleton.row, cost / singleton.weight);
            }
        }
        duals
    }
}

fn snap(bounds: Interval) -> Interval {
    let narrow = bounds.is_bounded() && bounds.width() <= NARROW * bounds.magnitude();
    if narrow { Interval::point(bounds.middle()) } else { bounds }
}
