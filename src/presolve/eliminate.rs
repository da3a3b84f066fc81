//! Finds the variables that a problem can do without, and the rows that say nothing.

use super::domain::{Empty, common_step, meet, whole_part};
use crate::expr::{Function, Interval, VarId};
use crate::problem::{FEASIBILITY_TOLERANCE, Problem, Row, Variable, scaled_excess};

/// Dividing by a weight this much smaller than its row's others would magnify their errors.
const SMALLEST_PIVOT: f64 = 1e-3;

/// Turns rows of one variable into bounds and drops rows that cannot be broken.
pub fn absorb_rows(problem: &mut Problem) -> Result<(), Empty> {
    for variable in &mut problem.variables {
        let bounds = if variable.integer { whole_part(variable.bounds) } else { variable.bounds };
        variable.bounds = meet(Interval::at_least(bounds.lo), Interval::at_most(bounds.hi))?;
    }
    let mut rows = std::mem::take(&mut problem.rows);
    for row in rows.iter_mut().filter(|row| row.body.is_linear()) {
        row.sides = meet(Interval::at_least(row.sides.lo), Interval::at_most(row.sides.hi))?;
        match row.body.linear[..] {
            [] if scaled_excess(0.0, row.sides) > FEASIBILITY_TOLERANCE => return Err(Empty),
            [] => row.sides = Interval::ALL,
            [(id, weight)] => {
                let variable = &mut problem.variables[id.index()];
                let ends = [row.sides.lo / weight, row.sides.hi / weight];
                let limit = Interval::new(ends[0].min(ends[1]), ends[0].max(ends[1]));
                let nearest = variable.bounds.clamp(limit.middle());
                variable.bounds = match meet(variable.bounds, if variable.integer { whole_part(limit) } else { limit })
                {
                    Ok(bounds) => bounds,
                    // A tiny weight can put the limit far away while the row still holds within its tolerance.
                    Err(Empty) if scaled_excess(nearest * weight, row.sides) <= 1e-12 => continue,
                    Err(Empty) => return Err(Empty),
                };
                row.sides = Interval::ALL;
            }
            _ if misses_its_sides(row, &problem.variables) => return Err(Empty),
            _ => {}
        }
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

/// Whether a row of integers takes only values between which its sides lie. In open ranges, branching never shows
/// that `2x + 4y = 7` has no solution.
fn misses_its_sides(Row { body, sides, .. }: &Row, variables: &[Variable]) -> bool {
    sides.magnitude() < 1e9
        && body.linear.iter().all(|term| variables[term.0.index()].integer)
        && common_step(&body.linear).is_some_and(|step| whole_part(*sides / step).is_empty())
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
    definitions: Vec<Option<Function>>,
    /// Variables that a general definition uses, and that therefore stay.
    pinned: Vec<bool>,
}

impl<'a> Elimination<'a> {
    /// Each variable's definition, if it gets one. The problem, which minimises, loses the rows that define them.
    pub fn find(problem: &'a mut Problem) -> Result<Vec<Option<Function>>, Empty> {
        let count = problem.variables.len();
        let mut search =
            Self { uses: uses(problem), problem, definitions: vec![None; count], pinned: vec![false; count] };
        search.fix();
        if !search.aggregate()? {
            search.substitute();
        }
        Ok(search.definitions)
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
                *definition = Some(Function::affine(value, Vec::new()));
            }
        }
    }

    /// The affine function with every defined variable replaced, through any chain of definitions.
    fn resolved(&self, function: &Function) -> Function {
        let mut resolved = Function::affine(function.constant, Vec::new());
        for &term in &function.linear {
            let mut next = Some(term);
            while let Some((variable, weight)) = next.take() {
                match &self.definitions[variable.index()] {
                    Some(definition) => {
                        resolved.constant += weight * definition.constant;
                        next = definition.linear.first().map(|&(inner, factor)| (inner, weight * factor));
                    }
                    None => resolved.linear.push((variable, weight)),
                }
            }
        }
        resolved.normalize();
        resolved
    }

    /// Uses each linear equation in two variables to remove one of them. Says whether there was any.
    fn aggregate(&mut self) -> Result<bool, Empty> {
        let mut found = false;
        for index in 0..self.problem.rows.len() {
            let Row { body, sides, .. } = &self.problem.rows[index];
            if !(sides.is_point() && body.is_linear() && body.linear.len() == 2) {
                continue;
            }
            let body = self.resolved(body);
            let [first, second] = body.linear[..] else { continue };
            let side = sides.lo - body.constant;
            let options = [(first, second), (second, first)].into_iter();
            let options = options.filter(|&(gone, kept)| self.can_aggregate(gone, kept, side));
            let preference =
                |&((gone, _), _): &((VarId, f64), _)| (self.uses[gone.index()].nonlinear, self.uses[gone.index()].rows);
            let Some(((gone, pivot), (kept, weight))) = options.min_by_key(preference) else { continue };

            let (scale, shift) = (-weight / pivot, side / pivot);
            let limit = (self.problem.variable(gone).bounds - shift) / scale;
            let variable = &mut self.problem.variables[kept.index()];
            variable.bounds = meet(variable.bounds, if variable.integer { whole_part(limit) } else { limit })?;
            let usage = self.uses[gone.index()];
            self.uses[kept.index()].nonlinear |= usage.nonlinear;
            self.uses[kept.index()].rows += usage.rows;
            self.definitions[gone.index()] = Some(Function::affine(shift, vec![(kept, scale)]));
            self.problem.rows[index].body = Function::default();
            self.problem.rows[index].sides = Interval::ALL;
            found = true;
        }
        for index in 0..self.definitions.len() {
            self.definitions[index] = self.definitions[index].as_ref().map(|definition| self.resolved(definition));
        }
        Ok(found)
    }

    fn can_aggregate(&self, (gone, pivot): (VarId, f64), (kept, weight): (VarId, f64), side: f64) -> bool {
        let (scale, kept) = (weight / pivot, self.problem.variable(kept));
        let sized = (SMALLEST_PIVOT..=1.0 / SMALLEST_PIVOT).contains(&scale.abs());
        if self.problem.variable(gone).integer {
            sized && kept.integer && scale.fract() == 0.0 && (side / pivot).fract() == 0.0
        } else {
            // A far shift would wipe out the digits of a variable that is small itself.
            (sized || kept.integer) && (!self.uses[gone.index()].nonlinear || (side / pivot).abs() < 1e6)
        }
    }

    /// Solves tight rows for a variable that occurs only linearly, where that adds no terms.
    /// This is how an objective that a row defines becomes the objective itself.
    fn substitute(&mut self) {
        for index in 0..self.problem.rows.len() {
            let row @ Row { body, sides, origin } = &self.problem.rows[index];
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
            let mut definition = rest.scaled(-1.0 / pivot);
            definition.constant = side / pivot;
            self.definitions[gone.index()] = Some(definition);
            // What is left of the row carries the variable's bounds.
            let sides = Interval::point(side) - self.problem.variable(gone).bounds * pivot;
            let body = if sides == Interval::ALL { Function::default() } else { rest };
            self.problem.rows[index] = Row { body, sides, origin: *origin };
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
    for variable in problem.dag.variables(problem.functions().flat_map(Function::roots)) {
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
