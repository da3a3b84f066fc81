//! Finds the variables that a problem can do without, and the rows that say nothing.

use super::Empty;
use super::jumps::{Values, values_taken};
use super::stage::{Definition, Fate};
use super::whole::round_row;
use crate::expr::{Function, Interval, VarId};
use crate::numerics::{DATA_ERROR, data_error};
use crate::problem::{Problem, Row, Variable};

/// Dividing by a weight this much smaller than its row's others would magnify their errors.
const SMALLEST_PIVOT: f64 = 1e-3;
/// A far shift would wipe out the digits of a variable that is small itself.
const FARTHEST_SHIFT: f64 = 1e6;

/// Turns rows of one variable into bounds and drops rows that cannot be broken.
pub fn absorb_rows(problem: &mut Problem) -> Result<(), Empty> {
    for variable in &mut problem.variables {
        let declared = if variable.integer { variable.range() } else { variable.bounds };
        variable.bounds = Interval::at_least(declared.lo);
        limit(variable, Interval::at_most(declared.hi), 0.0)?;
    }
    let kind = |id: VarId| if problem.variable(id).integer { Values::Whole } else { Values::Continuous };
    let taken = values_taken(&problem.dag, kind);
    let mut rows = std::mem::take(&mut problem.rows);
    for row in &mut rows {
        let Interval { lo, hi } = row.sides;
        if lo == f64::INFINITY || hi == f64::NEG_INFINITY || lo - hi > row.rounding + row.sides.data_error() {
            return Err(Empty);
        }
        row.sides.hi = hi.max(lo);
        if row.body.linear.iter().all(|term| problem.variable(term.0).integer)
            && row.body.roots().all(|term| taken[term.index()] == Values::Whole)
        {
            round_row(row)?;
        }
        match row.body.linear[..] {
            _ if !row.body.is_linear() => continue,
            [] if row.sides.distance(0.0) > row.rounding => return Err(Empty),
            [] => {}
            [(id, weight)] => {
                let ends = [row.sides.lo / weight, row.sides.hi / weight];
                let range = Interval::new(ends[0].min(ends[1]), ends[0].max(ends[1]));
                limit(&mut problem.variables[id.index()], range, row.rounding / weight.abs())?;
            }
            _ => continue,
        }
        row.sides = Interval::ALL;
    }
    let bounds = problem.bounds();
    rows.retain_mut(|row| {
        if !row.body.is_linear() {
            return true;
        }
        let range = row.body.enclosure(&bounds, &[]);
        if !row.sides.is_point() {
            row.sides = Interval::new(
                if range.lo >= row.sides.lo { f64::NEG_INFINITY } else { row.sides.lo },
                if range.hi <= row.sides.hi { f64::INFINITY } else { row.sides.hi },
            );
        }
        !row.sides.encloses(range)
    });
    problem.rows = rows;
    Ok(())
}

/// Confines a variable to a range whose ends may be off by `rounding`, and by their own. Unlike propagation, this
/// forgives nothing else, since the row that the range came from is dropped.
fn limit(variable: &mut Variable, range: Interval, rounding: f64) -> Result<(), Empty> {
    let error = |end: f64| rounding + 2.0 * data_error(end);
    let range = if variable.integer { range.whole_within(error) } else { range };
    let (old, both) = (variable.bounds, variable.bounds.intersect(range));
    let forgiven = if variable.integer { 0.0 } else { variable.rounding + error(both.lo) + data_error(both.hi) };
    if both.lo == f64::INFINITY || both.hi == f64::NEG_INFINITY || both.lo - both.hi > forgiven {
        return Err(Empty);
    }
    // An end that rounding alone keeps from zero, or from the old bound, is meant to lie there.
    let settled = |end: f64| {
        let mut marks = [old.lo, old.hi, old.clamp(0.0)].into_iter();
        marks.find(|mark| (end - mark).abs() <= rounding).unwrap_or(old.clamp(end))
    };
    variable.bounds = if variable.integer { both } else { Interval::new(settled(both.lo), settled(both.hi)) };
    if !variable.integer && !range.encloses(old) {
        variable.rounding = variable.rounding.max(rounding);
    }
    variable.bounds.hi = variable.bounds.hi.max(variable.bounds.lo);
    Ok(())
}

/// How a variable occurs.
#[derive(Clone, Copy, Default)]
struct Use {
    nonlinear: bool,
    rows: usize,
    /// Whether lowering or raising it can break a row or worsen the objective.
    held_below: bool,
    held_above: bool,
}

/// The definitions found for one [`super::stage::Stage`].
pub struct Elimination<'a> {
    problem: &'a mut Problem,
    uses: Vec<Use>,
    definitions: Vec<Option<Definition>>,
    /// Variables that a general definition uses, and that therefore stay.
    pinned: Vec<bool>,
}

impl<'a> Elimination<'a> {
    /// Each variable's fate. The problem, which minimises, loses the rows that define them.
    pub fn find(problem: &'a mut Problem) -> Result<Vec<Fate>, Empty> {
        let count = problem.variables.len();
        let mut search =
            Self { uses: uses(problem), problem, definitions: vec![None; count], pinned: vec![false; count] };
        search.fix();
        if !search.aggregate()? {
            search.substitute();
        }
        Ok(search.definitions.into_iter().map(|definition| definition.map_or(Fate::Kept, Fate::Defined)).collect())
    }

    /// Fixes variables whose bounds meet, and those that nothing keeps from a bound.
    fn fix(&mut self) {
        for ((variable, usage), definition) in self.problem.variables.iter().zip(&self.uses).zip(&mut self.definitions)
        {
            let Interval { lo, hi } = variable.bounds;
            let value = match (usage.held_below, usage.held_above) {
                _ if lo == hi => lo,
                _ if usage.nonlinear => continue,
                (false, false) => {
                    let start = variable.start.unwrap_or(0.0);
                    variable.bounds.clamp(if variable.integer { start.round() } else { start })
                }
                (false, true) => lo,
                (true, false) => hi,
                (true, true) => continue,
            };
            if value.is_finite() {
                *definition =
                    Some(Definition { function: Function::affine(value, Vec::new()), rounding: variable.rounding });
            }
        }
    }

    /// The affine function with every defined variable replaced, through any chain of definitions.
    fn resolved(&self, function: &Function, mut rounding: f64) -> Definition {
        let mut resolved = Function::affine(function.constant, Vec::new());
        for &term in &function.linear {
            let mut next = Some(term);
            while let Some((variable, weight)) = next.take() {
                match &self.definitions[variable.index()] {
                    Some(Definition { function, rounding: own }) => {
                        let part = weight * function.constant;
                        rounding += weight.abs() * own + data_error(part) + data_error(resolved.constant);
                        resolved.constant += part;
                        next = function.linear.first().map(|&(inner, factor)| (inner, weight * factor));
                    }
                    None => resolved.linear.push((variable, weight)),
                }
            }
        }
        // Two terms that cancel but for rounding must not leave a weight to divide by.
        if let [(first, a), (second, b)] = resolved.linear[..]
            && first == second
            && (a + b).abs() <= 2.0 * DATA_ERROR * a.abs()
        {
            resolved.linear.clear();
        }
        resolved.normalize();
        Definition { function: resolved, rounding }
    }

    /// Uses each linear equation in two variables to remove one of them. Says whether there was any.
    fn aggregate(&mut self) -> Result<bool, Empty> {
        let mut found = false;
        for index in 0..self.problem.rows.len() {
            let Row { body, sides, rounding, .. } = &self.problem.rows[index];
            if !(sides.is_point() && body.is_linear() && body.linear.len() == 2) {
                continue;
            }
            let Definition { function: body, rounding } = self.resolved(body, *rounding + data_error(sides.lo));
            let [first, second] = body.linear[..] else { continue };
            let side = sides.lo - body.constant;
            let options = [(first, second), (second, first)].into_iter();
            let options = options.filter(|&(gone, kept)| self.can_aggregate(gone, kept, side));
            let preference =
                |&((gone, _), _): &((VarId, f64), _)| (self.uses[gone.index()].nonlinear, self.uses[gone.index()].rows);
            let Some(((gone, pivot), (kept, weight))) = options.min_by_key(preference) else { continue };

            let (scale, shift) = (-weight / pivot, side / pivot);
            let (rounding, old) = (rounding / pivot.abs(), self.problem.variable(gone));
            let range = (old.bounds - shift) / scale;
            let cancelled = if shift == 0.0 { 0.0 } else { old.bounds.data_error() + data_error(shift) };
            let error = (rounding + old.rounding + cancelled) / scale.abs();
            limit(&mut self.problem.variables[kept.index()], range, error)?;
            let usage = self.uses[gone.index()];
            self.uses[kept.index()].nonlinear |= usage.nonlinear;
            self.uses[kept.index()].rows += usage.rows;
            self.definitions[gone.index()] =
                Some(Definition { function: Function::affine(shift, vec![(kept, scale)]), rounding });
            self.problem.rows[index].body = Function::default();
            self.problem.rows[index].sides = Interval::ALL;
            found = true;
        }
        for index in 0..self.definitions.len() {
            self.definitions[index] =
                self.definitions[index].as_ref().map(|it| self.resolved(&it.function, it.rounding));
        }
        Ok(found)
    }

    fn can_aggregate(&self, (gone, pivot): (VarId, f64), (kept, weight): (VarId, f64), side: f64) -> bool {
        let (scale, kept) = (weight / pivot, self.problem.variable(kept));
        let sized = (SMALLEST_PIVOT..=1.0 / SMALLEST_PIVOT).contains(&scale.abs());
        if self.problem.variable(gone).integer {
            sized && kept.integer && scale.fract() == 0.0 && (side / pivot).fract() == 0.0
        } else {
            (sized || kept.integer) && (!self.uses[gone.index()].nonlinear || (side / pivot).abs() < FARTHEST_SHIFT)
        }
    }

    /// Solves tight rows for a variable that occurs only linearly, where that adds no terms.
    /// This is how an objective that a row defines becomes the objective itself.
    fn substitute(&mut self) {
        for index in 0..self.problem.rows.len() {
            let row @ Row { body, sides, rounding, origin } = &self.problem.rows[index];
            let largest = body.linear.iter().fold(0.0_f64, |size, term| size.max(term.1.abs()));
            let candidates = body.linear.iter().filter(|&&(id, pivot)| self.can_substitute(id, pivot / largest, body));
            let candidates = candidates.filter_map(|&(id, pivot)| {
                Some((id, pivot, if sides.is_point() { sides.lo } else { self.tight_side(row, id, pivot)? }))
            });
            let Some((gone, pivot, side)) = candidates.min_by_key(|(id, ..)| self.uses[id.index()].rows) else {
                continue;
            };
            let variables = body.variables(&self.problem.dag);
            if variables.iter().any(|id| self.definitions[id.index()].is_some()) {
                continue;
            }
            variables.iter().for_each(|id| self.pinned[id.index()] = true);

            let mut rest = body.clone();
            rest.linear.retain(|&(id, _)| id != gone);
            let (function, old) = (rest.scaled(-1.0 / pivot), self.problem.variable(gone));
            let function = Function { constant: side / pivot, ..function };
            self.definitions[gone.index()] = Some(Definition { function, rounding: rounding / pivot.abs() });
            // What is left of the row carries the variable's bounds.
            let span = old.bounds * pivot;
            let cancelled =
                if side == 0.0 || span.magnitude() == 0.0 { 0.0 } else { data_error(side) + span.data_error() };
            let (sides, rounding) = (Interval::point(side) - span, rounding + cancelled + pivot.abs() * old.rounding);
            let body = if sides == Interval::ALL { Function::default() } else { rest };
            self.problem.rows[index] = Row { body, sides, rounding, origin: *origin };
        }
    }

    /// The side that an inequality reaches at every optimum, because it alone holds back the variable to be minimised.
    fn tight_side(&self, row: &Row, id: VarId, weight: f64) -> Option<f64> {
        let objective = &self.problem.objective.body;
        let (&[(own, cost)], true) = (&objective.linear[..], objective.is_linear()) else { return None };
        let is_loose = (self.problem.variable(id).bounds * cost).lo == f64::NEG_INFINITY;
        let side = if (cost > 0.0) == (weight > 0.0) { row.sides.lo } else { row.sides.hi };
        (own == id && self.uses[id.index()].rows == 1 && is_loose && side.is_finite()).then_some(side)
    }

    fn can_substitute(&self, id: VarId, relative_pivot: f64, body: &Function) -> bool {
        let (variable, usage) = (self.problem.variable(id), self.uses[id.index()]);
        if variable.integer || usage.nonlinear || self.pinned[id.index()] {
            return false;
        }
        let (terms, other_rows) = (body.linear.len() + body.nonlinear.len() - 1, usage.rows - 1);
        let free = variable.bounds == Interval::ALL;
        let stable = relative_pivot.abs() >= SMALLEST_PIVOT;
        match other_rows {
            0 => free || stable,
            _ => stable && (terms == 1 || (free && terms * other_rows <= terms + other_rows + 1)),
        }
    }
}

fn uses(problem: &Problem) -> Vec<Use> {
    let mut uses = vec![Use::default(); problem.variables.len()];
    for variable in problem.dag.variables(problem.roots()) {
        uses[variable.index()].nonlinear = true;
    }
    let mut hold = |body: &Function, sides: Interval, rows: usize| {
        for &(variable, weight) in &body.linear {
            let (usage, limit) = (&mut uses[variable.index()], if weight > 0.0 { sides } else { -sides });
            usage.rows += rows;
            usage.held_below |= limit.lo.is_finite();
            usage.held_above |= limit.hi.is_finite();
        }
    };
    hold(&problem.objective.body, Interval::NONPOSITIVE, 0);
    problem.rows.iter().for_each(|row| hold(&row.body, row.sides, 1));
    uses
}
