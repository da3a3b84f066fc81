//! A reduced problem, as pounce asks for it.

use pounce_rs::{
    BoundsInfo, Index, IndexStyle, IpoptCq, IpoptData, IterStats, NlpInfo, Solution, SparsityRequest, StartingPoint,
    TNLP,
};

use super::reduce::Reduced;
use crate::expr::{Derivatives, Interval, VarId};
use crate::problem::{Deadline, Problem};

/// Inequalities give way by this much, relative to their sides, so that opposed ones leave an interior.
const SLACK: f64 = 1e-9;
/// How many other points are tried when a function is not defined at the start.
const OTHER_STARTS: usize = 24;

/// An objective is magnified if its slopes are below this, also over steps of these sizes.
const FAINT: f64 = 1e-3;
const TRIAL_STEPS: [f64; 2] = [0.3, -0.3];

pub struct Callbacks {
    /// Of the objective, then the rows.
    derivatives: Derivatives,
    /// What the objective is multiplied by, so that it is to be minimised and not faint.
    factor: f64,
    /// The variables that are not fixed, with their bounds.
    columns: Vec<(VarId, Interval)>,
    /// Each variable's place among `columns`.
    places: Vec<Index>,
    /// Further columns, each with a square for its cost and in no row. Pounce refuses more equalities than
    /// columns, and ignores the objective when the counts are equal, although rows may repeat one another.
    padding: usize,
    sides: Vec<Interval>,
    jacobian: Vec<f64>,
    jacobian_is_current: bool,
    /// How many entries of the Jacobian are the objective's.
    gradient_size: usize,
    weights: Vec<f64>,
    deadline: Deadline,
    pub point: Vec<f64>,
    /// Of the rows that are left, once the solve has ended.
    pub duals: Vec<f64>,
    pub iterations: usize,
}

impl Callbacks {
    pub fn new(problem: &Problem, reduced: &Reduced, start: &[f64], deadline: &Deadline) -> Self {
        let functions = std::iter::once(&reduced.objective).chain(reduced.rows.iter().map(|row| &row.body));
        let derivatives = Derivatives::new(&reduced.dag, functions.cloned());
        let mut columns: Vec<_> = VarId::range(start.len()).zip(reduced.bounds.iter().copied()).collect();
        columns.retain(|(_, bounds)| !bounds.is_point());
        let mut places = vec![0; start.len()];
        columns.iter().zip(0..).for_each(|(&(variable, _), place)| places[variable.index()] = place);
        let sides: Vec<_> = reduced.rows.iter().map(|row| widen(problem.row(row.id).sides)).collect();
        let equalities = sides.iter().filter(|sides| sides.is_point()).count();
        let finite = |value: f64| if value.is_finite() { value } else { 0.0 };
        Self {
            factor: problem.objective.sense.sign(),
            padding: (equalities + 1).saturating_sub(columns.len()),
            columns,
            places,
            jacobian: vec![0.0; derivatives.jacobian_pattern().len()],
            jacobian_is_current: false,
            gradient_size: derivatives.jacobian_pattern().partition_point(|&(function, _)| function == 0),
            derivatives,
            weights: Vec::new(),
            deadline: deadline.clone(),
            point: reduced.bounds.iter().zip(start).map(|(bounds, &value)| bounds.clamp(finite(value))).collect(),
            duals: vec![0.0; sides.len()],
            sides,
            iterations: 0,
        }
    }

    pub fn is_all_fixed(&self) -> bool {
        self.columns.is_empty()
    }

    /// Moves inside the bounds, and further if that is needed to give every function a value and a gradient.
    pub fn find_start(&mut self) -> bool {
        let given: Vec<_> = self.columns.iter().map(|&(variable, _)| self.point[variable.index()]).collect();
        let mut random = fastrand::Rng::with_seed(0);
        for attempt in 0..OTHER_STARTS {
            let reach = [0.0, 0.1, 1.0, 10.0][attempt % 4];
            let moved = self.columns.iter().zip(&given).map(|(&(_, bounds), &value)| {
                let (from, step) = match attempt / 4 {
                    0 => (value, 0.5 + 0.5 * random.f64()),
                    1 => (bounds.middle(), random.f64()),
                    2 => (bounds.clamp(0.0), random.f64()),
                    _ => (value, 2.0 * random.f64() - 1.0),
                };
                inside(bounds, from + reach * step * bounds.width().min(1.0))
            });
            self.move_to(&moved.collect::<Vec<_>>());
            let defined = (0..=self.sides.len()).all(|function| self.derivatives.value(function).is_finite());
            if defined && self.jacobian().iter().all(|entry| entry.is_finite()) {
                self.magnify_objective();
                return true;
            }
            if self.deadline.passed() {
                break;
            }
        }
        self.move_to(&given);
        false
    }

    /// Pounce's tolerances are absolute, so it would stop at once where the objective hardly changes.
    fn magnify_objective(&mut self) {
        let start: Vec<_> = self.columns.iter().map(|&(variable, _)| self.point[variable.index()]).collect();
        let gradient = self.jacobian[..self.gradient_size].iter().fold(0.0, |most, entry| entry.abs().max(most));
        if gradient >= FAINT {
            return;
        }
        // At a stationary start, only a step shows how much the objective can change.
        let (here, mut change) = (self.derivatives.value(0), gradient);
        for share in TRIAL_STEPS {
            let step = |(index, (&(_, bounds), &value)): (usize, (&(VarId, Interval), &f64))| {
                inside(bounds, value + share * bounds.width().min(1.0) / (1 + index % 3) as f64)
            };
            self.move_to(&self.columns.iter().zip(&start).enumerate().map(step).collect::<Vec<_>>());
            change = change.max((self.derivatives.value(0) - here).abs() / share.abs());
        }
        self.move_to(&start);
        if change < FAINT && change.is_normal() {
            self.factor /= change;
        }
    }

    fn move_to(&mut self, x: &[f64]) {
        self.columns.iter().zip(x).for_each(|(&(variable, _), &value)| self.point[variable.index()] = value);
        self.derivatives.move_to(&self.point);
        self.jacobian_is_current = false;
    }

    fn visit(&mut self, x: &[f64]) {
        if self.columns.iter().zip(x).any(|(&(variable, _), &value)| self.point[variable.index()] != value) {
            self.move_to(x);
        }
    }

    fn jacobian(&mut self) -> &[f64] {
        if !std::mem::replace(&mut self.jacobian_is_current, true) {
            self.derivatives.jacobian(&mut self.jacobian);
        }
        &self.jacobian
    }
}

fn widen(sides: Interval) -> Interval {
    let slack = |side: f64| if sides.is_point() { 0.0 } else { SLACK * side.abs().max(1.0) };
    Interval::new(sides.lo - slack(sides.lo), sides.hi + slack(sides.hi))
}

/// The nearest value that keeps pounce's own distance from the bounds.
fn inside(bounds: Interval, value: f64) -> f64 {
    let margin = |end: f64| if end.is_finite() { super::PUSH * end.abs().max(1.0).min(bounds.width()) } else { 0.0 };
    value.max(bounds.lo + margin(bounds.lo)).min(bounds.hi - margin(bounds.hi))
}

impl TNLP for Callbacks {
    fn get_nlp_info(&mut self) -> Option<NlpInfo> {
        Some(NlpInfo {
            n: (self.columns.len() + self.padding).try_into().ok()?,
            m: self.sides.len().try_into().ok()?,
            nnz_jac_g: (self.jacobian.len() - self.gradient_size).try_into().ok()?,
            nnz_h_lag: (self.derivatives.hessian_pattern().len() + self.padding).try_into().ok()?,
            index_style: IndexStyle::C,
        })
    }

    fn get_bounds_info(&mut self, info: BoundsInfo) -> bool {
        let bounds = self.columns.iter().map(|&(_, bounds)| bounds).chain(std::iter::repeat(Interval::ALL));
        let ends = info.x_l.iter_mut().zip(info.x_u).zip(bounds);
        for ((lo, hi), range) in ends.chain(info.g_l.iter_mut().zip(info.g_u).zip(self.sides.iter().copied())) {
            (*lo, *hi) = (range.lo.max(-f64::MAX), range.hi.min(f64::MAX));
        }
        true
    }

    fn get_starting_point(&mut self, start: StartingPoint) -> bool {
        start.x.fill(0.0);
        start.x.iter_mut().zip(&self.columns).for_each(|(x, &(variable, _))| *x = self.point[variable.index()]);
        true
    }

    fn eval_f(&mut self, x: &[f64], _: bool) -> Option<f64> {
        self.visit(x);
        let padding: f64 = x[self.columns.len()..].iter().map(|value| 0.5 * value * value).sum();
        Some(self.factor * self.derivatives.value(0) + padding)
    }

    fn eval_grad_f(&mut self, x: &[f64], _: bool, gradient: &mut [f64]) -> bool {
        self.visit(x);
        self.jacobian();
        gradient.copy_from_slice(x);
        gradient[..self.columns.len()].fill(0.0);
        for (&(_, variable), entry) in
            self.derivatives.jacobian_pattern().iter().zip(&self.jacobian[..self.gradient_size])
        {
            gradient[self.places[variable.index()] as usize] = self.factor * entry;
        }
        true
    }

    fn eval_g(&mut self, x: &[f64], _: bool, values: &mut [f64]) -> bool {
        self.visit(x);
        values.iter_mut().zip(1..).for_each(|(value, function)| *value = self.derivatives.value(function));
        true
    }

    fn eval_jac_g(&mut self, x: Option<&[f64]>, _: bool, request: SparsityRequest) -> bool {
        let first = self.gradient_size;
        match request {
            SparsityRequest::Structure { irow, jcol } => {
                for (entry, &(function, variable)) in self.derivatives.jacobian_pattern()[first..].iter().enumerate() {
                    (irow[entry], jcol[entry]) = (function as Index - 1, self.places[variable.index()]);
                }
            }
            SparsityRequest::Values { values } => {
                self.visit(x.unwrap_or_default());
                values.copy_from_slice(&self.jacobian()[first..]);
            }
        }
        true
    }

    fn eval_h(
        &mut self,
        x: Option<&[f64]>,
        _: bool,
        objective_weight: f64,
        multipliers: Option<&[f64]>,
        _: bool,
        request: SparsityRequest,
    ) -> bool {
        match request {
            SparsityRequest::Structure { irow, jcol } => {
                let place = |variable: VarId| self.places[variable.index()];
                let own = self.derivatives.hessian_pattern().iter().map(|&(row, column)| (place(row), place(column)));
                let padding = (self.columns.len() as Index..).map(|column| (column, column));
                irow.iter_mut().zip(jcol).zip(own.chain(padding)).for_each(|((i, j), entry)| (*i, *j) = entry);
            }
            SparsityRequest::Values { values } => {
                self.visit(x.unwrap_or_default());
                // Counted here, since the restoration phase does not report its iterations.
                self.iterations += 1;
                self.weights.clear();
                self.weights.push(self.factor * objective_weight);
                self.weights.extend(multipliers.unwrap_or_default());
                let (own, padding) = values.split_at_mut(values.len() - self.padding);
                self.derivatives.hessian(&self.weights, own);
                padding.fill(objective_weight);
                // Curvature without limit, as of x^1.5 at zero, should not end the solve.
                own.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
            }
        }
        true
    }

    fn intermediate_callback(&mut self, _: IterStats, _: &IpoptData, _: &IpoptCq) -> bool {
        !self.deadline.passed()
    }

    fn finalize_solution(&mut self, solution: Solution, _: &IpoptData, _: &IpoptCq) {
        if solution.x.iter().all(|value| value.is_finite()) {
            self.visit(solution.x);
        }
        self.duals.iter_mut().zip(solution.lambda).for_each(|(dual, multiplier)| *dual = -multiplier / self.factor);
    }
}
