//! Rows that are second-order cones, however they are written.
//!
//! It finds `sqrt(q) <= a`, `q / b <= a`, `a <= sqrt(b * c)`, `q <= a`, `q <= a^2` and `q <= a * b`, for affine `a`, `b`,
//! `c` and a sum of squares `q`, expanded or not. It misses a cone whose sheet only other rows select.

use nalgebra::DMatrix;

use super::DATA_ROUNDING;
use super::quadratic::{Quadratic, Tally, affine_factors, is_affine, is_quadratic, sum_of_squares, written_squares};
use crate::expr::{Curvature, Dag, ExprId, Function, Interval, Node, Unary, VarId};

/// The most variables of a block whose eigenvectors are computed.
const LARGEST_BLOCK: usize = 40;

/// The points where the squares of `parts` sum to at most `left * right`, and both of these are at least zero.
/// Every function is affine.
#[derive(Clone, Debug, PartialEq)]
pub struct Cone {
    pub parts: Vec<Function>,
    pub left: Function,
    pub right: Function,
}

/// The cone that has the same points in the box as a row with one side, but for those where a divisor is zero.
pub fn second_order_cone(dag: &Dag, body: &Function, sides: Interval, bounds: &[Interval]) -> Option<Cone> {
    let (sign, side) = match (sides.lo.is_finite(), sides.hi.is_finite()) {
        (false, true) => (1.0, sides.hi),
        (true, false) => (-1.0, sides.lo),
        _ => return None,
    };
    let mut excess = body.scaled(sign);
    excess.constant -= sign * side;
    let room = Function::affine(excess.constant, excess.linear.clone()).scaled(-1.0);
    match excess.nonlinear[..] {
        [] => None,
        _ if excess.roots().all(|term| is_quadratic(dag, term)) => quadratic_cone(dag, &excess, bounds),
        [(term, weight)] if dag.as_power(term).1 == 0.5 => {
            root_cone(dag, dag.as_power(term).0, weight, room.scaled(weight.recip()), bounds)
        }
        _ => quotient_cone(dag, &excess.nonlinear, room, bounds),
    }
}

fn constant(value: f64) -> Function {
    Function::affine(value, Vec::new())
}

fn range(affine: &Function, bounds: &[Interval]) -> Interval {
    affine.enclosure(bounds, &[])
}

/// The cone of `sum of squares <= left * right`, if the box holds only one of its two sheets.
fn one_sheet(parts: Vec<Function>, left: Function, right: Function, bounds: &[Interval]) -> Option<Cone> {
    let sign = [1.0, -1.0].into_iter().find(|&sign| {
        let (left, right) = (range(&left, bounds) * sign, range(&right, bounds) * sign);
        // A constant part keeps the product, and so each factor, away from zero.
        let apart = parts.iter().any(|part| !range(part, bounds).contains(0.0));
        let (least, greatest) = (left.lo.min(right.lo), left.lo.max(right.lo));
        least >= 0.0 || greatest > 0.0 || (apart && greatest >= 0.0)
    })?;
    Some(Cone { parts, left: left.scaled(sign), right: right.scaled(sign) })
}

/// `sqrt(radicand)` is at most `limit` if the weight is positive, and at least `limit` otherwise.
fn root_cone(dag: &Dag, radicand: ExprId, weight: f64, limit: Function, bounds: &[Interval]) -> Option<Cone> {
    if weight > 0.0 {
        let parts = sum_of_squares(dag, &Function::from_expr(dag, radicand))?.into_norm()?;
        return Some(Cone { parts, left: limit.clone(), right: limit });
    }
    let radicand = Function::from_expr(dag, radicand);
    if range(&limit, bounds).lo < 0.0 || !radicand.roots().all(|term| is_quadratic(dag, term)) {
        return None;
    }
    let mut cone = quadratic_cone(dag, &radicand.scaled(-1.0), bounds)?;
    cone.parts.push(limit);
    Some(cone)
}

/// Terms over one affine divisor sum to at most `room`.
fn quotient_cone(dag: &Dag, terms: &[(ExprId, f64)], room: Function, bounds: &[Interval]) -> Option<Cone> {
    let (mut dividend, mut divisor) = (Function::default(), None);
    for &(term, weight) in terms {
        let factors = if let Node::Product(factors) = &dag[term] { &factors[..] } else { &[term] };
        let position = factors.iter().position(|&factor| dag.as_power(factor).1 == -1.0)?;
        let Node::Unary(Unary::Power(_), below) = dag[factors[position]] else { return None };
        if *divisor.get_or_insert(below) != below || !is_affine(dag, below) {
            return None;
        }
        match factors.len() {
            1 => dividend.constant += weight,
            2 => dividend.push(dag, factors[1 - position], weight),
            _ => return None,
        }
    }
    dividend.normalize();
    let divisor = Function::from_expr(dag, divisor?);
    let sign = [1.0, -1.0].into_iter().find(|&sign| (range(&divisor, bounds) * sign).lo >= 0.0)?;
    let parts = sum_of_squares(dag, &dividend.scaled(sign))?.into_norm()?;
    Some(Cone { parts, left: room, right: divisor.scaled(sign) })
}

/// The cone of `excess <= 0`.
fn quadratic_cone(dag: &Dag, excess: &Function, bounds: &[Interval]) -> Option<Cone> {
    let (mut parts, others) = written_squares(dag, excess);
    if let ([], &[(term, weight)]) = (&others.linear[..], &others.nonlinear[..])
        && others.constant >= 0.0
    {
        let (left, right) = affine_factors(dag, term)?;
        let mut parts = parts.clone();
        parts.extend((others.constant > 0.0).then(|| constant(others.constant.sqrt())));
        let root = weight.abs().sqrt();
        if let Some(cone) = one_sheet(parts, left.scaled(root), right.scaled(-weight.signum() * root), bounds) {
            return Some(cone);
        }
    }
    let mut squares = Quadratic::new(dag, &others)?.squares();
    if squares.is_none() {
        let expanded = Quadratic::new(dag, excess)?;
        parts.clear();
        squares = expanded.squares();
        if squares.is_none() {
            return indefinite_cone(&expanded, bounds);
        }
    }
    let squares = squares?;
    parts.extend(squares.parts);
    Some(Cone { parts, left: squares.rest.scaled(-1.0), right: constant(1.0) })
}

/// The cone of an expanded `quadratic <= 0` in which one block is not convex.
fn indefinite_cone(quadratic: &Quadratic, bounds: &[Interval]) -> Option<Cone> {
    let (convex, others): (Vec<_>, Vec<_>) =
        quadratic.blocks().into_iter().partition(|block| block.curvature() == Curvature::Convex);
    let [block] = &others[..] else { return None };
    let variables = block.variables();
    let (inside, outside): (Vec<_>, Vec<_>) =
        quadratic.affine.linear.iter().partition(|(variable, _)| variables.binary_search(variable).is_ok());
    let slope = |x: VarId| inside.iter().find(|term: &&(VarId, f64)| term.0 == x).map_or(0.0, |term| term.1);
    let mut cone = match block.products[..] {
        [((x, y), weight)] => {
            let half = if x == y { 0.5 } else { 1.0 };
            let left = Function::affine(half * slope(y) / weight, vec![(x, 1.0)]);
            let right = Function::affine(half * slope(x) / weight, vec![(y, 1.0)]).scaled(-weight);
            Cone { parts: Vec::new(), left, right }
        }
        _ => diagonalized(block, slope)?,
    };
    let mut leftover = Tally::new(quadratic.affine.constant);
    leftover.add(cone.left.constant * cone.right.constant);
    cone.parts.iter().for_each(|part| leftover.add(-part.constant * part.constant));
    let mut products: Vec<_> = convex.into_iter().flat_map(|block| block.products).collect();
    products.sort_by_key(|&(pair, _)| pair);
    let rest = Quadratic { affine: Function::affine(leftover.value(), outside), products };
    cone.parts.extend(rest.completed_squares()?.into_norm()?);
    one_sheet(cone.parts, cone.left, cone.right, bounds)
}

/// A block with one negative eigenvalue, and its linear terms, as squares less one square, up to a constant.
fn diagonalized(block: &Quadratic, slope: impl Fn(VarId) -> f64) -> Option<Cone> {
    let (variables, entries) = block.matrix();
    let size = variables.len();
    let mut matrix = (size <= LARGEST_BLOCK).then(|| DMatrix::<f64>::zeros(size, size))?;
    for (row, column, value) in entries {
        (matrix[(row, column)], matrix[(column, row)]) = (value, value);
    }
    let eigen = matrix.try_symmetric_eigen(f64::EPSILON, 1000)?;
    // An eigenvalue that is small beside the largest may be wrong in every digit.
    if eigen.eigenvalues.amin() <= eigen.eigenvalues.amax() * DATA_ROUNDING.powf(0.25) {
        return None;
    }
    let (mut parts, mut axes) = (Vec::new(), Vec::new());
    for (&value, vector) in eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()) {
        let form: Vec<_> = variables.iter().copied().zip(vector.iter().copied()).collect();
        let shift = form.iter().map(|&(x, entry)| slope(x) * entry).sum::<f64>() / (2.0 * value);
        let part = Function::affine(shift, form).scaled(value.abs().sqrt());
        if value > 0.0 { parts.push(part) } else { axes.push(part) }
    }
    let [axis] = <[Function; 1]>::try_from(axes).ok()?;
    Some(Cone { parts, left: axis.clone(), right: axis })
}
