//! The either-or conditions that file formats have, as plain rows. No bound is invented: where a switch has no finite
//! limit to work with, it multiplies.

use super::declare;
use crate::expr::{Function, Interval, VarId};
use crate::problem::{Origin, Problem, Variable};
use crate::source::Span;

/// Variables of which at most `order` neighbours, by weight, differ from zero.
pub struct OrderedSet {
    pub name: String,
    pub span: Option<Span>,
    pub order: usize,
    pub members: Vec<(VarId, f64)>,
}

pub fn add_ordered_set(problem: &mut Problem, mut set: OrderedSet) {
    if set.members.len() <= set.order {
        return;
    }
    set.members.sort_by(|a, b| a.1.total_cmp(&b.1));
    let windows: Vec<VarId> = (0..=set.members.len() - set.order)
        .map(|window| add_switch(problem, format!("{}.window{}", set.name, window + 1), set.span))
        .collect();
    let total = |switches: &[VarId]| Function::affine(0.0, switches.iter().map(|&switch| (switch, 1.0)).collect());
    let origin = declare(problem, &set.name, set.span);
    problem.add_row(total(&windows), Interval::ONE, origin);
    for (position, &(member, _)) in set.members.iter().enumerate() {
        let covering = &windows[(position + 1).saturating_sub(set.order)..windows.len().min(position + 1)];
        let mut outside = total(covering).scaled(-1.0);
        outside.constant = 1.0;
        let origin = declare(problem, format!("{}.member{}", set.name, position + 1), set.span);
        add_implication(problem, origin, &outside, &single(member), Interval::ZERO);
    }
}

/// Lets a variable be zero as well as within its bounds.
pub fn allow_zero(problem: &mut Problem, variable: VarId) {
    let Variable { bounds, origin, .. } = *problem.variable(variable);
    if bounds.contains(0.0) {
        return;
    }
    problem.variables[variable.index()].bounds = bounds.hull(Interval::ZERO);
    let (name, span) = (problem.name(origin), problem.declaration(origin).span);
    let switch = add_switch(problem, format!("{name}.used"), span);
    for (state, value, sides) in [("on", true, bounds), ("off", false, Interval::ZERO)] {
        let origin = declare(problem, format!("{name}.{state}"), span);
        add_implication(problem, origin, &is(switch, value), &single(variable), sides);
    }
}

/// One where the binary `variable` has this value, and zero elsewhere.
pub fn is(variable: VarId, value: bool) -> Function {
    if value { single(variable) } else { Function::affine(1.0, vec![(variable, -1.0)]) }
}

/// `body` lies within `sides` wherever `condition`, which is linear and takes only zero and one, is one.
pub fn add_implication(problem: &mut Problem, origin: Origin, condition: &Function, body: &Function, sides: Interval) {
    let range = (body.linear.iter())
        .map(|&(variable, weight)| problem.variable(variable).bounds * weight)
        .fold(if body.is_linear() { Interval::point(body.constant) } else { Interval::ALL }, |sum, term| sum + term);
    for (suffix, sign, side, reach) in [("lower", -1.0, sides.lo, range.lo), ("upper", 1.0, sides.hi, range.hi)] {
        let room = sign * (reach - side);
        if side.is_infinite() || room <= 0.0 {
            continue;
        }
        let mut excess = body.scaled(sign);
        excess.constant -= sign * side;
        let row = if room.is_finite() {
            excess.push_function(condition, room);
            excess.constant -= room;
            excess.normalize();
            excess
        } else {
            product(problem, condition, &excess)
        };
        add_part(problem, origin, suffix, row);
    }
}

/// `body` is zero, or positive with `variable` at its lower bound, or negative with it at its upper bound.
pub fn add_complementarity(problem: &mut Problem, origin: Origin, body: &Function, variable: VarId) {
    let bounds = problem.variable(variable).bounds;
    for (suffix, sign, bound) in [("lower", 1.0, bounds.lo), ("upper", -1.0, bounds.hi)] {
        let distance = Function::affine(-bound, vec![(variable, 1.0)]);
        let row = if bound.is_finite() { product(problem, &distance, body) } else { body.scaled(sign) };
        add_part(problem, origin, suffix, row);
    }
}

/// Adds `body <= 0` as a part of the condition at `origin`.
fn add_part(problem: &mut Problem, origin: Origin, suffix: &str, body: Function) {
    let (name, span) = (format!("{}.{suffix}", problem.name(origin)), problem.declaration(origin).span);
    let origin = declare(problem, name, span);
    problem.add_row(body, Interval::NONPOSITIVE, origin);
}

fn add_switch(problem: &mut Problem, name: String, span: Option<Span>) -> VarId {
    let origin = declare(problem, name, span);
    problem.add_variable(Interval::UNIT, true, origin)
}

fn single(variable: VarId) -> Function {
    Function::affine(0.0, vec![(variable, 1.0)])
}

fn product(problem: &mut Problem, left: &Function, right: &Function) -> Function {
    let factors = [left.to_expr(&mut problem.dag), right.to_expr(&mut problem.dag)];
    let product = problem.dag.product(factors);
    Function::from_expr(&problem.dag, product)
}
