//! Convexity from an enclosure of the Hessian over the box, which is split while that is too coarse.

use super::semidefinite::{Definiteness, definiteness};
use crate::expr::{Curve, Dag, ExprId, Interval, Node, Unary, VarId};

/// The most variables of a sum that is tested.
const MOST_VARIABLES: usize = 12;

/// Whether the weighted sum of nodes is defined and convex all over the box. Each entry computed costs one `effort`.
pub fn is_convex(dag: &Dag, terms: &[(ExprId, f64)], bounds: &[Interval], effort: &mut usize) -> bool {
    let nodes = dag.reachable(terms.iter().map(|&(term, _)| term));
    let mut variables: Vec<_> = nodes.iter().filter_map(|&id| dag.as_variable(id)).collect();
    variables.retain(|variable| !bounds[variable.index()].is_point());
    let cost = 2 * nodes.len() * (1 + variables.len()).pow(2);
    if variables.len() > MOST_VARIABLES {
        return false;
    }
    let whole: Vec<_> = variables.iter().map(|variable| bounds[variable.index()]).collect();
    let sum = Sum { dag, terms, nodes, variables, bounds };
    let mut pieces = vec![whole.clone()];
    while let Some(piece) = pieces.pop() {
        let Some(left) = effort.checked_sub(cost) else { return false };
        *effort = left;
        if sum.is_convex_on(&piece) {
            continue;
        }
        let centre: Vec<_> = piece.iter().map(|&side| Interval::point(split_point(side))).collect();
        let share = |&index: &usize| match whole[index].is_bounded() {
            true => piece[index].width() / whole[index].width(),
            false => piece[index].width().min(1e3) / (1.0 + centre[index].magnitude()),
        };
        let widest = (0..piece.len()).max_by(|a, b| share(a).total_cmp(&share(b)));
        let Some(index) = widest.filter(|&index| piece[index].straddles(centre[index].lo)) else { return false };
        if !sum.is_convex_on(&centre) {
            return false;
        }
        let (mut lower, mut upper) = (piece.clone(), piece);
        (lower[index].hi, upper[index].lo) = (centre[index].lo, centre[index].lo);
        pieces.extend([lower, upper]);
    }
    true
}

fn split_point(side: Interval) -> f64 {
    match (side.lo.is_finite(), side.hi.is_finite()) {
        (true, false) => side.lo + 1.0 + side.lo.abs(),
        (false, true) => side.hi - 1.0 - side.hi.abs(),
        _ => side.middle(),
    }
}

struct Sum<'a> {
    dag: &'a Dag,
    terms: &'a [(ExprId, f64)],
    nodes: Vec<ExprId>,
    /// Those that are not fixed.
    variables: Vec<VarId>,
    bounds: &'a [Interval],
}

impl Sum<'_> {
    fn is_convex_on(&self, piece: &[Interval]) -> bool {
        self.jet(piece).is_some_and(|jet| jet.is_semidefinite())
    }

    /// `None` unless the sum is smooth on the piece. A kink would let convex pieces meet in a ridge.
    fn jet(&self, piece: &[Interval]) -> Option<Jet> {
        let size = piece.len();
        let mut jets: Vec<Jet> = Vec::with_capacity(self.nodes.len());
        for &id in &self.nodes {
            let of = |child: ExprId| &jets[self.nodes.partition_point(|&other| other < child)];
            let jet = match self.dag[id] {
                Node::Constant(value) => Jet::constant(size, Interval::point(value)),
                Node::Variable(variable) => match self.variables.iter().position(|&other| other == variable) {
                    Some(index) => Jet::variable(size, index, piece[index]),
                    None => Jet::constant(size, self.bounds[variable.index()]),
                },
                Node::Sum { constant, ref terms } => Jet::sum(size, constant, terms.iter().map(|&(t, w)| (of(t), w))),
                Node::Product(ref factors) => {
                    factors[1..].iter().fold(of(factors[0]).clone(), |product, &factor| product.times(of(factor)))
                }
                Node::Unary(operator, argument) => of(argument).apply(operator)?,
                Node::Power { base, exponent } => of(base).apply(Unary::Log)?.times(of(exponent)).apply(Unary::Exp)?,
                Node::Min(_) | Node::Max(_) | Node::Choose { .. } => return None,
            };
            jets.push(jet);
        }
        let of = |term: ExprId| &jets[self.nodes.partition_point(|&other| other < term)];
        Some(Jet::sum(size, 0.0, self.terms.iter().map(|&(term, weight)| (of(term), weight))))
    }
}

/// Enclosures of a value, its gradient, and the lower triangle of its Hessian by rows.
#[derive(Clone)]
struct Jet {
    value: Interval,
    gradient: Vec<Interval>,
    hessian: Vec<Interval>,
}

fn triangle(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|row| (0..=row).map(move |column| (row, column)))
}

impl Jet {
    fn constant(size: usize, value: Interval) -> Self {
        Self { value, gradient: vec![Interval::ZERO; size], hessian: vec![Interval::ZERO; size * (size + 1) / 2] }
    }

    fn variable(size: usize, index: usize, value: Interval) -> Self {
        let mut jet = Self::constant(size, value);
        jet.gradient[index] = Interval::ONE;
        jet
    }

    fn sum<'a>(size: usize, constant: f64, terms: impl Iterator<Item = (&'a Self, f64)>) -> Self {
        let mut sum = Self::constant(size, Interval::point(constant));
        for (term, weight) in terms {
            sum.value = sum.value + term.value * weight;
            let totals = sum.gradient.iter_mut().chain(&mut sum.hessian);
            totals.zip(term.gradient.iter().chain(&term.hessian)).for_each(|(total, &x)| *total = *total + x * weight);
        }
        sum
    }

    fn times(&self, other: &Self) -> Self {
        let (f, g) = (self, other);
        let entry = |(k, (i, j)): (usize, (usize, usize))| {
            let mixed = f.gradient[i] * g.gradient[j] + f.gradient[j] * g.gradient[i];
            f.hessian[k] * g.value + g.hessian[k] * f.value + mixed
        };
        Self {
            value: f.value * g.value,
            gradient: f.gradient.iter().zip(&g.gradient).map(|(&df, &dg)| df * g.value + dg * f.value).collect(),
            hessian: triangle(f.gradient.len()).enumerate().map(entry).collect(),
        }
    }

    fn apply(&self, operator: Unary) -> Option<Self> {
        let kinked = match operator {
            Unary::Abs => self.value.contains(0.0),
            Unary::Step | Unary::Floor => true,
            _ => false,
        };
        if kinked || !operator.is_defined_on(self.value) {
            return None;
        }
        let (slope, bend) = (operator.slope(self.value), operator.bend(self.value));
        // A vertical tangent can make a kink, as in sqrt(x^2).
        let vertical = |end: f64| end.is_finite() && !operator.slope(Interval::point(end)).is_bounded();
        if vertical(self.value.lo) || vertical(self.value.hi) {
            return None;
        }
        let entry = |(k, (i, j)): (usize, (usize, usize))| {
            let outer = if i == j { self.gradient[i].square() } else { self.gradient[i] * self.gradient[j] };
            slope * self.hessian[k] + bend * outer
        };
        Some(Self {
            value: operator.image(self.value),
            gradient: self.gradient.iter().map(|&entry| slope * entry).collect(),
            hessian: triangle(self.gradient.len()).enumerate().map(entry).collect(),
        })
    }

    /// Each member is the centre plus a diagonally dominant matrix, once the radii are taken off the diagonal.
    fn is_semidefinite(&self) -> bool {
        let size = self.gradient.len();
        let least: Vec<f64> = (0..size).map(|index| self.hessian[index * (index + 3) / 2].lo).collect();
        if least.iter().any(|&entry| !entry.is_finite() || entry < 0.0) {
            return false;
        }
        let (mut diagonal, mut entries) = (least.clone(), Vec::new());
        for ((i, j), &entry) in triangle(size).zip(&self.hessian) {
            if i == j || entry == Interval::ZERO {
                continue;
            }
            let (radius, balance) = ((entry - entry.middle()).magnitude(), (least[i] / least[j]).sqrt());
            if !radius.is_finite() || !balance.is_normal() {
                return false;
            }
            diagonal[i] -= radius * balance;
            diagonal[j] -= radius / balance;
            entries.push((i, j, entry.middle()));
        }
        entries.extend(diagonal.into_iter().enumerate().map(|(index, entry)| (index, index, entry)));
        matches!(definiteness(size, entries), Definiteness::Semidefinite(_))
    }
}
