//! Convex blocks of a quadratic, rewritten as sums of squares, which tangents close in on far faster than on the whole.

use std::collections::BTreeMap;

use super::{Lifter, Sum, Support, linear_part};
use crate::expr::round::{add_up, mul_up};
use crate::expr::{ExprId, Function, Interval, Node, Unary, VarId};
use crate::lifted::Needs;
use crate::lifted::curves::Shape;

/// Factoring is cubic in a block's size.
const LARGEST_BLOCK: usize = 400;
/// The most that rounding in the factors may cost the bound.
const LARGEST_MARGIN: f64 = 1e-8;
/// The share of the diagonal that is left out of the squares, to outweigh their rounding errors.
const DIAGONAL_RESERVE: f64 = 1e-12;
/// A pivot that falls below zero by this share of its diagonal entry is more than rounding.
const INDEFINITE: f64 = 1e-9;
/// Pivots and entries at the level of rounding are left to the remainder.
const SMALLEST_PIVOT: f64 = 1e-13;
const SMALLEST_ENTRY: f64 = 1e-14;

/// A term that is the product of two affine functions, times a weight.
struct Piece {
    term: (ExprId, f64),
    factors: [Function; 2],
}

/// `x' Q x >= sum of weight * (terms . x)^2 - margin`, all over the box.
struct Squares {
    squares: Vec<(f64, Vec<f64>)>,
    margin: f64,
}

impl Lifter<'_> {
    /// Moves each block of products that is convex on a needed side from `rest` to `total`.
    pub(super) fn take_quadratics(&mut self, rest: &mut Function, needs: Needs, total: &mut Sum) {
        let pieces: Vec<Piece> = rest.nonlinear.iter().filter_map(|&term| self.piece(term)).collect();
        let mut taken = Vec::new();
        for (variables, block) in blocks(&pieces) {
            let switches = variables.iter().all(|&variable| self.columns.is_binary(variable.into()));
            if switches || !(2..=LARGEST_BLOCK).contains(&variables.len()) {
                continue;
            }
            let (matrix, linear) = expand(&variables, &block);
            let bounds: Vec<_> = variables.iter().map(|variable| self.bounds[variable.index()]).collect();
            let signs = [1.0, -1.0].into_iter().filter(|&sign| needs.weighted(sign).under);
            let Some((sign, squares)) =
                signs.into_iter().find_map(|sign| Some((sign, factor(&matrix, sign, &bounds)?)))
            else {
                continue;
            };
            let mut bound = linear_part(&linear);
            bound.constant -= sign * squares.margin;
            for (weight, terms) in squares.squares {
                let root = Sum::affine(0.0, variables.iter().map(|&id| id.into()).zip(terms).collect());
                bound.push_function(
                    &self.columns.curve(Shape::Operator(Unary::SQUARE), &root, Needs::UNDER),
                    sign * weight,
                );
            }
            if needs == Needs::BOTH {
                // The other side needs the products, so the squares only bound their sum.
                for &(term, weight) in block.iter().map(|piece| &piece.term) {
                    bound.push_function(&self.expression(term, Needs::BOTH), -weight);
                }
                bound.normalize();
                self.columns.constrain(bound, Interval::NONPOSITIVE * sign);
            } else {
                total.push_function(&bound, 1.0);
                taken.extend(block.iter().map(|piece| piece.term.0));
            }
        }
        taken.sort_unstable();
        rest.nonlinear.retain(|(term, _)| taken.binary_search(term).is_err());
    }

    fn piece(&mut self, term: (ExprId, f64)) -> Option<Piece> {
        let factors = match self.dag[term.0] {
            Node::Product(ref factors) => <[ExprId; 2]>::try_from(&factors[..]).ok()?,
            // The square of a longer sum is already in the form wanted.
            Node::Unary(Unary::SQUARE, root) => [root; 2],
            _ => return None,
        };
        let facts = factors.map(|factor| self.facts(factor));
        let wanted = facts.iter().all(|facts| facts.affine)
            && (factors[0] != factors[1] || facts[0].support != Support::Several);
        wanted.then(|| Piece { term, factors: factors.map(|factor| Function::from_expr(&self.dag, factor)) })
    }
}

/// Groups the pieces that share variables, with each group's sorted variables.
fn blocks(pieces: &[Piece]) -> Vec<(Vec<VarId>, Vec<&Piece>)> {
    let variables = |index: usize| pieces[index].factors.iter().flat_map(|factor| &factor.linear).map(|term| term.0);
    let mut users: BTreeMap<VarId, Vec<usize>> = BTreeMap::new();
    (0..pieces.len())
        .for_each(|index| variables(index).for_each(|variable| users.entry(variable).or_default().push(index)));
    let mut placed = vec![false; pieces.len()];
    let mut blocks = Vec::new();
    while let Some((first, mut waiting)) = users.pop_first() {
        let (mut members, mut block) = (vec![first], Vec::new());
        while let Some(index) = waiting.pop() {
            if std::mem::replace(&mut placed[index], true) {
                continue;
            }
            block.push(&pieces[index]);
            for (variable, more) in variables(index).filter_map(|variable| users.remove_entry(&variable)) {
                members.push(variable);
                waiting.extend(more);
            }
        }
        members.sort_unstable();
        blocks.push((members, block));
    }
    blocks
}

/// The pieces' sum as `x' Q x` for a symmetric `Q`, plus an affine function.
fn expand(variables: &[VarId], block: &[&Piece]) -> (Vec<Vec<f64>>, Function) {
    let place = |variable: VarId| variables.partition_point(|&other| other < variable);
    let mut matrix = vec![vec![0.0; variables.len()]; variables.len()];
    let mut affine = Function::default();
    for &Piece { term: (_, weight), factors: [left, right] } in block {
        for (&(x, a), &(y, b)) in
            left.linear.iter().flat_map(|first| right.linear.iter().map(move |second| (first, second)))
        {
            matrix[place(x)][place(y)] += 0.5 * weight * a * b;
            matrix[place(y)][place(x)] += 0.5 * weight * a * b;
        }
        affine.push_function(left, weight * right.constant);
        affine.push_function(right, weight * left.constant);
        affine.constant -= weight * left.constant * right.constant;
    }
    affine.normalize();
    (matrix, affine)
}

/// Bounds `sign * x' Q x` from below by squares, if it is convex. What the squares leave over is checked with intervals.
fn factor(matrix: &[Vec<f64>], sign: f64, bounds: &[Interval]) -> Option<Squares> {
    let attempt = |reserve: f64| {
        let squares = eliminate(matrix, sign, reserve)?;
        let margin = shortfall(matrix, sign, &squares, bounds);
        Some(Squares { squares, margin })
    };
    let exact = attempt(0.0)?;
    if exact.margin == 0.0 {
        return Some(exact);
    }
    let best = attempt(DIAGONAL_RESERVE).filter(|reserved| reserved.margin < exact.margin).unwrap_or(exact);
    (best.margin <= LARGEST_MARGIN).then_some(best)
}

/// The `L D L'` factors, taking the largest relative pivot first. `None` if the matrix is plainly indefinite.
fn eliminate(matrix: &[Vec<f64>], sign: f64, reserve: f64) -> Option<Vec<(f64, Vec<f64>)>> {
    let size = matrix.len();
    let diagonal: Vec<f64> = (0..size).map(|i| sign * matrix[i][i]).collect();
    if diagonal.iter().any(|&entry| entry <= 0.0) {
        return None;
    }
    let mut rest: Vec<Vec<f64>> = matrix.iter().map(|row| row.iter().map(|entry| sign * entry).collect()).collect();
    (0..size).for_each(|i| rest[i][i] *= 1.0 - reserve);
    let mut squares = Vec::new();
    let mut open: Vec<usize> = (0..size).collect();
    while let Some(&pivot) = open.iter().max_by(|&&a, &&b| rest[a][a].total_cmp(&rest[b][b])) {
        let weight = rest[pivot][pivot];
        if open.iter().any(|&i| rest[i][i] < -INDEFINITE * diagonal[i]) {
            return None;
        }
        if weight > SMALLEST_PIVOT * diagonal[pivot] {
            let mut terms = vec![0.0; size];
            open.iter().for_each(|&i| {
                terms[i] = Some(rest[pivot][i] / weight).filter(|entry| entry.abs() > SMALLEST_ENTRY).unwrap_or(0.0)
            });
            for &i in open.iter().filter(|&&i| terms[i] != 0.0) {
                rest[i].iter_mut().zip(&terms).for_each(|(entry, term)| *entry -= weight * terms[i] * term);
            }
            squares.push((weight, terms));
        }
        open.retain(|&i| i != pivot);
    }
    Some(squares)
}

/// How far below zero the remainder `R` can go on the box: `x' R x` is at least the sum over `i` of
/// `(R[i][i] - sum over j of |R[i][j]| s[i] / s[j]) x[i]^2`, for any positive scales `s`.
fn shortfall(matrix: &[Vec<f64>], sign: f64, squares: &[(f64, Vec<f64>)], bounds: &[Interval]) -> f64 {
    let scales: Vec<f64> = (0..matrix.len()).map(|i| matrix[i][i].abs().sqrt()).collect();
    let mut total = 0.0;
    for (i, row) in matrix.iter().enumerate() {
        let mut remainder: Vec<_> = row.iter().map(|entry| Interval::point(sign * entry)).collect();
        for (weight, terms) in squares.iter().filter(|(_, terms)| terms[i] != 0.0) {
            let factor = Interval::point(*weight) * terms[i];
            let nonzero = remainder.iter_mut().zip(terms).filter(|(_, term)| **term != 0.0);
            nonzero.for_each(|(entry, &term)| *entry = *entry - factor * term);
        }
        let others = (0..row.len()).filter(|&j| j != i).map(|j| remainder[j].abs() * scales[i] / scales[j]);
        let deficit = others.fold(-remainder[i], |sum, entry| sum + entry).hi.max(0.0);
        total = add_up(total, mul_up(deficit, bounds[i].square().hi));
    }
    total
}
