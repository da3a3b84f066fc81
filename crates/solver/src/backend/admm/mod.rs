//! A first-order cone solver: the alternating direction method of multipliers.
//!
//! As in Tang, Tang, Liu and Cheng (2019), each step solves one linear system, whose factor is kept, and projects
//! onto the cones. Here the data are equilibrated, the penalty adapts, and the steps are over-relaxed and mixed.
//! The state is `x` and one vector `v`, whose projection is the slack `s` and whose remainder gives the multipliers.

mod anderson;
mod scaled;

use clarabel::qdldl::{QDLDLFactorisation, QDLDLSettings};
use nalgebra::DVector;

use super::solver::in_time;
use super::sparse::compress;
use super::{Answer, Claim, Feature, Limits, Program, Solver};
use crate::expr::Interval;
use crate::problem::Deadline;
use anderson::Anderson;
use scaled::{Scaled, largest};

const OVER_RELAXATION: f64 = 1.618;
/// The weight that keeps `x` near its last value, which makes the system regular.
const PROXIMITY: f64 = 1e-6;
const FIRST_PENALTY: f64 = 0.1;
const PENALTIES: Interval = Interval::new(1e-6, 1e6);
/// An equality is always active, and is held this much harder.
const EQUALITY_FACTOR: f64 = 1e3;
/// The system is factored again only for a penalty that differs by this factor.
const PENALTY_STEP: f64 = 3.0;
/// The steps between two looks at the residuals.
const CHECK_EVERY: usize = 25;
/// A direction of divergence has to meet its conditions within this share of its size.
const RAY_ACCURACY: f64 = 1e-7;

#[derive(Clone, Copy, Debug, Default)]
pub struct Admm;

impl Solver for Admm {
    fn name(&self) -> &str {
        "admm"
    }

    fn supports(&self, feature: Feature) -> bool {
        feature != Feature::Integers
    }

    fn solve(&self, program: &Program, limits: Limits) -> Answer {
        let data = Scaled::new(program);
        let answer = Iteration::new(&data, limits.deadline).and_then(|iteration| iteration.run(program, limits));
        answer.unwrap_or_else(|| Answer::new(Claim::Unfinished))
    }
}

struct Iteration<'a> {
    data: &'a Scaled,
    penalty: f64,
    /// The penalty of each line.
    penalties: Vec<f64>,
    factor: QDLDLFactorisation,
    /// `x`, then `v`.
    state: DVector<f64>,
    slacks: Vec<f64>,
}

/// Each is relative to the size of its terms.
struct Residuals {
    primal: f64,
    dual: f64,
    gap: f64,
    /// The primal residual over the dual one, in the scaled data.
    imbalance: f64,
    /// The dual objective, in the programme's units and without its offset.
    bound: f64,
}

impl<'a> Iteration<'a> {
    fn new(data: &'a Scaled, deadline: &Deadline) -> Option<Self> {
        let (penalties, factor) = factorize(data, FIRST_PENALTY, deadline)?;
        let state = DVector::zeros(data.costs.len() + data.lines.len());
        Some(Self { data, penalty: FIRST_PENALTY, penalties, factor, state, slacks: vec![0.0; data.lines.len()] })
    }

    fn run(mut self, program: &Program, limits: Limits) -> Option<Answer> {
        let width = self.data.costs.len();
        let mut anderson = Anderson::default();
        let mut next_review = 2 * CHECK_EVERY;
        for count in 1.. {
            let step = self.step();
            if !step.iter().all(|entry| entry.is_finite()) {
                break;
            }
            let stop = count >= limits.iterations || limits.deadline.passed();
            if stop || count % CHECK_EVERY == 0 {
                let residuals = self.residuals();
                if residuals.primal.max(residuals.dual).max(residuals.gap) <= limits.accuracy {
                    let bound = Some(residuals.bound + program.offset);
                    return Some(Answer { bound, ..self.answer(program, Claim::Optimal) });
                }
                if stop {
                    return Some(self.answer(program, Claim::Unfinished));
                }
                if let Some(answer) = self.divergence(program, step.as_slice()) {
                    return Some(answer);
                }
                if count >= next_review && self.adapt(residuals.imbalance, limits.deadline)? {
                    // Ever rarer changes leave the iteration time to converge.
                    (anderson, next_review) = (Anderson::default(), count + count / 4 + CHECK_EVERY);
                    continue;
                }
            }
            let image = &self.state + &step;
            // The iteration contracts in the norm that the penalties give.
            let weights = std::iter::repeat_n(PROXIMITY, width).chain(self.penalties.iter().copied());
            let mut residual = step;
            residual.iter_mut().zip(weights).for_each(|(entry, weight)| *entry *= weight.sqrt());
            self.state = anderson.next(image, residual);
        }
        None
    }

    fn parts(&self) -> (&[f64], &[f64]) {
        self.state.as_slice().split_at(self.data.costs.len())
    }

    /// Projects, solves the system, and returns the change of state that this asks for.
    fn step(&mut self) -> DVector<f64> {
        let data = self.data;
        let (x, v) = self.state.as_slice().split_at(data.costs.len());
        self.slacks.copy_from_slice(v);
        data.project(&mut self.slacks);
        let columns = x.iter().zip(&data.costs).map(|(x, cost)| PROXIMITY * x - cost);
        let lines = self.slacks.iter().zip(v).zip(&data.constants).map(|((s, v), b)| 2.0 * s - v - b);
        let mut step = DVector::from_vec(columns.chain(lines).collect());
        self.factor.solve(step.as_mut_slice());
        let (x_step, v_step) = step.as_mut_slice().split_at_mut(x.len());
        x_step.iter_mut().zip(x).for_each(|(new, old)| *new -= old);
        for (line, entry) in v_step.iter_mut().enumerate() {
            *entry = self.slacks[line] - v[line] + *entry / self.penalties[line];
        }
        step * OVER_RELAXATION
    }

    fn multipliers(&self) -> Vec<f64> {
        self.slacks.iter().zip(self.parts().1).zip(&self.penalties).map(|((s, v), penalty)| penalty * (s - v)).collect()
    }

    fn residuals(&self) -> Residuals {
        let (data, x, y) = (self.data, self.parts().0, self.multipliers());
        let (values, prices) = (data.times(x), data.transposed_times(&y));
        let lines = (0..y.len()).map(|i| ([values[i], data.constants[i], -self.slacks[i]], data.line_scales[i]));
        let columns = (0..x.len())
            .map(|j| ([data.curvatures[j] * x[j], data.costs[j], -prices[j]], data.column_scales[j] * data.cost_scale));
        let ((primal, scaled_primal), (dual, scaled_dual)) = (misses(lines), misses(columns));
        let square: f64 = x.iter().zip(&data.curvatures).map(|(x, curvature)| 0.5 * curvature * x * x).sum();
        let linear: f64 = x.iter().zip(&data.costs).map(|(x, cost)| x * cost).sum();
        let support: f64 = (0..y.len()).map(|i| y[i] * (self.slacks[i] - data.constants[i])).sum();
        let [cost, bound] = [linear + square, support - square].map(|value| value / data.cost_scale);
        let gap = (cost - bound).abs() / largest([1.0, cost, bound]);
        Residuals { primal, dual, gap, imbalance: scaled_primal / scaled_dual, bound }
    }

    /// Changes the penalty, keeping the slacks and the multipliers, if the residuals are far out of balance.
    fn adapt(&mut self, imbalance: f64, deadline: &Deadline) -> Option<bool> {
        let penalty = PENALTIES.clamp(self.penalty * imbalance.sqrt().clamp(0.03, 30.0));
        let ratio = self.penalty / penalty;
        if imbalance.is_nan() || ratio.max(1.0 / ratio) < PENALTY_STEP {
            return Some(false);
        }
        let v = self.state.iter_mut().skip(self.data.costs.len());
        v.zip(&self.slacks).for_each(|(v, s)| *v = s + (*v - s) * ratio);
        (self.penalties, self.factor) = factorize(self.data, penalty, deadline)?;
        self.penalty = penalty;
        Some(true)
    }

    /// The steps of an iteration that has no limit tend to a Farkas ray, or to a ray of ever lower cost.
    fn divergence(&self, program: &Program, step: &[f64]) -> Option<Answer> {
        let data = self.data;
        let (x_step, v_step) = step.split_at(data.costs.len());
        let y_step: Vec<_> = v_step.iter().zip(&self.penalties).map(|(step, penalty)| -penalty * step).collect();
        if largest(data.transposed_times(&y_step)) < RAY_ACCURACY * largest(y_step.iter().copied()) {
            let multipliers = data.unscale_multipliers(&y_step, program.lines().count());
            if program.is_refuted_by(&multipliers, &program.bounds()).plausible {
                return Some(Answer { multipliers: Some(multipliers), ..Answer::new(Claim::Infeasible) });
            }
        }
        let noise = -RAY_ACCURACY * x_step.iter().zip(&data.costs).map(|(step, cost)| step * cost).sum::<f64>();
        let curved = largest(x_step.iter().zip(&data.curvatures).map(|(step, curvature)| step * curvature));
        if noise <= curved {
            return None;
        }
        let rates = data.times(x_step);
        let limit = |end: f64| if end.is_finite() { 0.0 } else { end };
        let ranges = data.sides.iter().map(|sides| Interval::new(limit(sides.lo), limit(sides.hi)));
        let mut allowed: Vec<_> = ranges.zip(&rates).map(|(range, &rate)| range.clamp(rate)).collect();
        data.cones.iter().for_each(|(cone, lines)| cone.project(&mut allowed[lines.clone()]));
        (largest(rates.iter().zip(allowed).map(|(rate, allowed)| rate - allowed)) < noise)
            .then(|| Answer { ray: Some(data.unscale_point(x_step)), ..Answer::new(Claim::Unbounded) })
    }

    fn answer(&self, program: &Program, claim: Claim) -> Answer {
        Answer {
            point: Some(self.data.unscale_point(self.parts().0)),
            multipliers: Some(self.data.unscale_multipliers(&self.multipliers(), program.lines().count())),
            ..Answer::new(claim)
        }
    }
}

/// How far sums of three terms miss zero, relative to the terms: in the programme's units, and in ours.
/// Each sum comes with its scale.
fn misses(sums: impl Iterator<Item = ([f64; 3], f64)>) -> (f64, f64) {
    let (mut miss, mut size, mut scaled_miss, mut scaled_size) = (0f64, 1f64, 0f64, f64::MIN_POSITIVE);
    for (terms, scale) in sums {
        let (sum, term) = (terms.iter().sum::<f64>().abs(), largest(terms));
        (miss, size) = (miss.max(sum / scale), size.max(term / scale));
        (scaled_miss, scaled_size) = (scaled_miss.max(sum), scaled_size.max(term));
    }
    (miss / size, scaled_miss / scaled_size)
}

/// Each line's penalty, and the factor of the quasi-definite matrix `[P + proximity, A'; A, -1 / penalties]`.
fn factorize(data: &Scaled, penalty: f64, deadline: &Deadline) -> Option<(Vec<f64>, QDLDLFactorisation)> {
    let width = data.costs.len();
    let own = |sides: &Interval| if sides.is_point() { EQUALITY_FACTOR * penalty } else { penalty };
    let penalties: Vec<_> = data.sides.iter().map(own).collect();
    let columns = data.curvatures.iter().enumerate().map(|(index, curvature)| (index, index, curvature + PROXIMITY));
    let lines = data.lines.iter().zip(&penalties).zip(width..).flat_map(|((line, penalty), index)| {
        let entries = line.iter().map(move |&(column, weight)| (column.index(), index, weight));
        entries.chain([(index, index, -1.0 / penalty)])
    });
    let order = width + penalties.len();
    let matrix = compress(order, order, columns.chain(lines));
    let settings = QDLDLSettings { regularize_enable: false, ..QDLDLSettings::default() };
    let factor = in_time(matrix.nzval.len(), deadline, move || QDLDLFactorisation::new(&matrix, Some(settings)).ok())?;
    Some((penalties, factor))
}
