//! A seeded search for two points whose midpoint shows that a row or an objective is not convex.
//!
//! The search is in floating point. What it finds counts only once intervals confirm it at the exact midpoint.

use fastrand::Rng;

use super::semidefinite::{Definiteness, definiteness};
use crate::expr::{Dag, Derivatives, Function, Interval, Node, VarId};
use crate::numerics::ON_THE_MARK;
use crate::problem::scaled_excess;

/// How far a point may miss an equality, as no float may meet it.
const EQUALITY_TOLERANCE: f64 = 1e-10;
/// The search stops at a witness with this relative margin.
const CLEAR_MARGIN: f64 = 1e-2;
/// The trials, times the nodes of the function.
const EFFORT: usize = 20_000;
const MOST_TRIALS: usize = 200;
/// The most variables for which the Hessian guides the search.
const HESSIAN_VARIABLES: usize = 300;

/// What is to be refuted.
#[derive(Clone, Copy, Debug)]
pub enum Claim {
    /// The points where the function lies within these sides form a convex set.
    Row(Interval),
    /// The function times this sign is convex.
    Objective(f64),
}

/// Two points and their midpoint, in that order. For a row, the two satisfy it and the midpoint does not.
/// For an objective, the midpoint is worse than the mean of the two.
#[derive(Clone, Debug, PartialEq)]
pub struct Witness {
    pub variables: Vec<VarId>,
    pub points: [Vec<f64>; 3],
    /// The function's values; NaN where it is not defined.
    pub values: [f64; 3],
}

pub fn find(dag: &Dag, function: &Function, claim: Claim, bounds: &[Interval]) -> Option<Witness> {
    let variables = function.variables(dag);
    let mut search = Search::new(dag, function, claim, &variables, bounds)?;
    let mut best: Option<Pair> = None;
    for trial in 0..(EFFORT / (search.dag.len() + variables.len())).clamp(8, MOST_TRIALS) {
        best = best.into_iter().chain(search.trial(trial)).max_by(|a, b| a.margin.total_cmp(&b.margin));
        if best.as_ref().is_some_and(|best| best.margin >= CLEAR_MARGIN) {
            break;
        }
    }
    let Pair { ends: [first, second], .. } = search.tidied(best?);
    let middle = midpoint(&first, &second);
    let points = [first, second, middle];
    Some(Witness { variables, values: points.each_ref().map(|point| search.value(BODY, point)), points })
}

struct Pair {
    ends: [Vec<f64>; 2],
    margin: f64,
}

/// The function's place on the tape. The others are its inner sums, whose zeros are where sharp features lie.
const BODY: usize = 0;

/// The function by itself, on a DAG and variables of its own.
struct Search {
    dag: Dag,
    body: Function,
    claim: Claim,
    bounds: Vec<Interval>,
    tape: Derivatives,
    inner_sums: usize,
    rng: Rng,
}

impl Search {
    fn new(source: &Dag, function: &Function, claim: Claim, variables: &[VarId], bounds: &[Interval]) -> Option<Self> {
        let local = |variable: VarId| VarId::new(variables.partition_point(|&other| other < variable));
        let mut dag = Dag::default();
        let copies = dag.import(source, function.roots(), |dag, variable| dag.variable(local(variable)));
        let mut body =
            Function::affine(function.constant, function.linear.iter().map(|&(x, a)| (local(x), a)).collect());
        function.nonlinear.iter().for_each(|&(term, weight)| body.push(&dag, copies[&term], weight));
        body.normalize();
        let sums = dag.iter().filter(|(_, node)| matches!(node, Node::Sum { .. })).take(8);
        let sums: Vec<_> = sums.map(|(id, _)| Function::from_expr(&dag, id)).collect();
        let bounds: Vec<_> = variables.iter().map(|variable| bounds[variable.index()]).collect();
        (!body.is_linear() && !variables.is_empty() && !bounds.iter().any(|bounds| bounds.is_empty())).then(|| Self {
            inner_sums: sums.len(),
            tape: Derivatives::new(&dag, std::iter::once(body.clone()).chain(sums)),
            dag,
            body,
            claim,
            bounds,
            rng: Rng::with_seed(1),
        })
    }

    /// Tries pairs around one point, at ever shorter distances.
    fn trial(&mut self, trial: usize) -> Option<Pair> {
        let mut centre =
            if trial == 0 { self.bounds.iter().copied().map(inner_point).collect() } else { self.sample() };
        if trial % 4 == 3 && self.inner_sums > 0 {
            let sum = 1 + self.rng.usize(..self.inner_sums);
            self.project(sum, &mut centre, Interval::ZERO);
        }
        if let Claim::Row(sides) = self.claim {
            let edge =
                if sides.lo.is_finite() && (sides.hi.is_infinite() || self.rng.bool()) { sides.lo } else { sides.hi };
            self.project(BODY, &mut centre, if trial % 4 == 3 { sides } else { Interval::point(edge) });
        }
        let guided = if trial.is_multiple_of(2) { self.downward_direction(&centre) } else { None };
        let direction = guided.unwrap_or_else(|| self.random_direction(&centre));
        let steps = [1.0, 0.3, 0.1, 1e-2, 1e-3].into_iter().flat_map(|step| [[-step, step], [0.0, step]]);
        let pairs = steps.filter_map(|steps| {
            let along = |step: f64| {
                let moved = centre.iter().zip(&direction).zip(&self.bounds);
                moved.map(|((x, rate), bounds)| bounds.clamp(x + step * rate)).collect()
            };
            let ends = steps.map(along);
            self.judged(ends)
        });
        pairs.max_by(|a, b| a.margin.total_cmp(&b.margin))
    }

    fn sample(&mut self) -> Vec<f64> {
        let rng = &mut self.rng;
        let scale = 10f64.powi(rng.i32(-1..=3));
        let corners = rng.u8(..4) == 0;
        let coordinate = |&bounds: &Interval| match rng.u8(..4) {
            0 | 1 if corners && bounds.is_bounded() => [bounds.lo, bounds.hi][rng.usize(..2)],
            _ => {
                let near = bounds.intersect(Interval::within(scale) + bounds.clamp(0.0));
                let from = if bounds.is_bounded() && scale != 1.0 { bounds } else { near };
                from.clamp(from.lo + rng.f64() * from.width())
            }
        };
        self.bounds.iter().map(coordinate).collect()
    }

    /// Towards a random point; half of the time only in the variables of one term.
    fn random_direction(&mut self, centre: &[f64]) -> Vec<f64> {
        let mut direction: Vec<_> = self.sample().iter().zip(centre).map(|(to, from)| to - from).collect();
        if self.rng.bool() {
            let (term, _) = self.body.nonlinear[self.rng.usize(..self.body.nonlinear.len())];
            let moving = self.dag.variables([term]);
            let still = VarId::range(centre.len()).filter(|variable| moving.binary_search(variable).is_err());
            still.for_each(|variable| direction[variable.index()] = 0.0);
        }
        direction
    }

    /// A direction in which the function bends the wrong way, as long as the box is wide. For a row it also
    /// keeps close to the boundary.
    fn downward_direction(&mut self, centre: &[f64]) -> Option<Vec<f64>> {
        let size = centre.len();
        if size > HESSIAN_VARIABLES {
            return None;
        }
        let reach: Vec<_> = (self.bounds.iter().zip(centre))
            .map(
                |(bounds, x)| if bounds.is_bounded() { bounds.width() } else { 1e3 * self.rng.f64().powi(4) + x.abs() },
            )
            .collect();
        let mut weights = vec![0.0; 1 + self.inner_sums];
        weights[BODY] = match self.claim {
            Claim::Objective(sign) => sign,
            Claim::Row(sides) if sides.hi.is_finite() && (sides.lo.is_infinite() || self.rng.bool()) => 1.0,
            Claim::Row(_) => -1.0,
        };
        let gradient: Vec<_> =
            self.gradient(BODY, centre).iter().zip(&reach).map(|(slope, reach)| slope * reach).collect();
        let pattern = self.tape.hessian_pattern().to_vec();
        let (mut entries, mut matrix) = (vec![0.0; pattern.len()], vec![vec![0.0; size]; size]);
        self.tape.hessian(&weights, &mut entries);
        for ((row, column), entry) in pattern.into_iter().zip(entries) {
            matrix[row.index()][column.index()] = entry * reach[row.index()] * reach[column.index()];
        }
        let largest = |entries: &mut dyn Iterator<Item = &f64>| entries.fold(0.0, |most, entry| entry.abs().max(most));
        let (bend, slope) = (largest(&mut matrix.iter().flatten()), largest(&mut gradient.iter()));
        let stiffness =
            if matches!(self.claim, Claim::Row(_)) && slope > 0.0 { 100.0 * bend / slope.powi(2) } else { 0.0 };
        let unit = |i: usize| if matrix[i][i] == 0.0 { bend } else { matrix[i][i].abs() };
        // The larger the shift that the form survives, the steeper the direction.
        [1e-1, 1e-3, 1e-6, 1e-12].into_iter().find_map(|shift| {
            let entries = (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))).map(|(i, j)| {
                (
                    i,
                    j,
                    matrix[i][j] + stiffness * gradient[i] * gradient[j] + if i == j { shift * unit(i) } else { 0.0 },
                )
            });
            let Definiteness::Indefinite(direction) = definiteness(size, entries) else { return None };
            let length = 2.0 * largest(&mut direction.iter());
            let direction: Vec<_> = direction.iter().zip(&reach).map(|(rate, reach)| rate * reach / length).collect();
            direction.iter().all(|rate| rate.is_finite()).then_some(direction)
        })
    }

    fn value(&mut self, function: usize, point: &[f64]) -> f64 {
        self.tape.move_to(point);
        self.tape.value(function)
    }

    fn gradient(&mut self, function: usize, point: &[f64]) -> Vec<f64> {
        let (mut entries, mut gradient) = (vec![0.0; self.tape.jacobian_pattern().len()], vec![0.0; point.len()]);
        self.tape.move_to(point);
        self.tape.jacobian(&mut entries);
        let own = self.tape.jacobian_pattern().iter().zip(entries).filter(|&(&(owner, _), _)| owner == function);
        own.for_each(|(&(_, variable), entry)| gradient[variable.index()] = entry);
        gradient
    }

    /// Newton steps towards a value within `target`. They move one linear variable alone if that is enough.
    fn project(&mut self, function: usize, point: &mut [f64], target: Interval) {
        for step in 0..25 {
            let value = self.value(function, point);
            if value.is_nan() || target.contains(value) {
                return;
            }
            // Later steps aim a little inside, so that rounding cannot keep the point out.
            let miss = target.clamp(target.clamp(value) * 2.0 - value) - value;
            let miss = if step < 6 { target.clamp(value) - value } else { miss };
            let fits = |&&(x, a): &&(VarId, f64)| self.bounds[x.index()].contains(point[x.index()] + miss / a);
            if let Some(&(x, a)) = self.body.linear.iter().find(fits).filter(|_| function == BODY && step < 2) {
                point[x.index()] += miss / a;
                continue;
            }
            let mut gradient = self.gradient(function, point);
            for ((slope, &x), bounds) in gradient.iter_mut().zip(&*point).zip(&self.bounds) {
                if !slope.is_finite() || x == if *slope * miss > 0.0 { bounds.hi } else { bounds.lo } {
                    *slope = 0.0;
                }
            }
            let length = miss / gradient.iter().map(|slope| slope * slope).sum::<f64>();
            if !length.is_finite() || (target.is_point() && scaled_excess(value, target) < 1e-4 * EQUALITY_TOLERANCE) {
                return;
            }
            for ((x, slope), bounds) in point.iter_mut().zip(gradient).zip(&self.bounds) {
                *x = bounds.clamp(*x + length * slope);
            }
        }
    }

    /// Moves both ends onto the row, and tells by how much their midpoint refutes the claim.
    fn judged(&mut self, mut ends: [Vec<f64>; 2]) -> Option<Pair> {
        if let Claim::Row(sides) = self.claim {
            let tolerance = if sides.is_point() { EQUALITY_TOLERANCE } else { 0.0 };
            for end in &mut ends {
                self.project(BODY, end, sides);
                (scaled_excess(self.value(BODY, end), sides) <= tolerance).then_some(())?;
            }
        }
        let enclosure = |point: Vec<Interval>| self.body.enclosure(&point, &self.dag.enclosures(&point));
        let [first, second] = ends.each_ref().map(|end| enclosure(end.iter().copied().map(Interval::point).collect()));
        let middle = enclosure(ends[0].iter().zip(&ends[1]).map(|(&a, &b)| (Interval::point(a) + b) * 0.5).collect());
        let size = first.magnitude().max(second.magnitude());
        let margin = match self.claim {
            _ if !size.is_finite() => return None,
            // A hole in the domain is a witness, but the hardest one to read.
            _ if middle.is_empty() => f64::MIN_POSITIVE,
            Claim::Row(sides) => {
                let excess = |enclosure: Interval| scaled_excess(enclosure.clamp(sides.middle()), sides);
                let sharp = first.width().max(second.width()) <= 0.1 * ON_THE_MARK * size.max(1.0);
                Some(excess(middle)).filter(|&excess| sharp && excess > 2.0 * ON_THE_MARK)?
            }
            Claim::Objective(sign) => {
                Some(((middle - (first + second) * 0.5) * sign).lo / size.max(middle.magnitude()))
                    .filter(|&gap| gap > 1e-12)?
            }
        };
        margin.is_finite().then_some(Pair { ends, margin: margin.min(1.0) })
    }

    /// The pair with the fewest digits that is about as clear.
    fn tidied(&mut self, pair: Pair) -> Pair {
        let tidy = (0..8).find_map(|decimals| {
            let short = |(&x, bounds): (&f64, &Interval)| bounds.clamp(format!("{x:.decimals$e}").parse().unwrap_or(x));
            let ends = pair.ends.each_ref().map(|end| end.iter().zip(&self.bounds).map(short).collect());
            self.judged(ends).filter(|tidy| tidy.margin >= 0.25 * pair.margin)
        });
        tidy.unwrap_or(pair)
    }
}

fn inner_point(bounds: Interval) -> f64 {
    if bounds.is_bounded() { bounds.middle() } else { Interval::new(bounds.lo + 1.0, bounds.hi - 1.0).clamp(0.0) }
}

fn midpoint(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().zip(second).map(|(a, b)| 0.5 * a + 0.5 * b).collect()
}
