//! Shrinks a problem by rounds of propagation and elimination.

use std::sync::Arc;

use super::jumps::{Values, clear_jumps};
use super::reductions::{Pass, Reduction, Timing, reductions};
use super::stage::{Fate, Stage};
use crate::expr::{Interval, VarId};
use crate::lifted::{Depth, Empty, lift};
use crate::numerics::{Tolerance, is_exact};
use crate::problem::{CheckedPoint, Deadline, Excess, Objective, Problem, Reading, Sense};

/// Later rounds find little, and bounds can creep for ever.
const MOST_ROUNDS: usize = 12;

/// A smaller problem with the same optimum, scaled. It minimises, so a maximum changes sign.
///
/// Its variables and rows keep their origins, but only the original problem can name them.
#[derive(Clone)]
pub struct Reduced {
    pub problem: Problem,
    /// Bounds that the rows imply. They stay out of the problem, where they would hide free variables.
    pub implied: Vec<Interval>,
    /// What one unit of its objective is in the original one, which is a power of two.
    pub unit: f64,
    stages: Vec<Arc<Stage>>,
}

pub fn reduce(problem: &Problem, deadline: &Deadline) -> Result<Reduced, Empty> {
    let mut reduced = Reduced::unchanged(problem);
    for variable in reduced.problem.variables.iter_mut().filter(|it| it.bounds.is_point() && !is_exact(it.bounds.lo)) {
        // A script fixes variables at an earlier solution, whose last digits owe nothing to the rows.
        variable.rounding += if variable.integer { 0.0 } else { Tolerance::SHARP.at(variable.bounds.magnitude(), 1.0) };
    }
    reduced.pass(reductions(Timing::First))?;
    reduced.simplify(deadline)
}

/// Presolve forgives only rounding, and a point that the check has passed may have needed a little more.
pub fn reduce_around(problem: &Problem, point: &CheckedPoint, deadline: &Deadline) -> Result<Reduced, Empty> {
    let (reading, mut forgiving) = (Reading::new(problem, point.values()), problem.clone());
    for row in &mut forgiving.rows {
        let excesses = Excess::of(reading.tally(&row.body), row).map(|excess| excess.amount);
        row.rounding += excesses.map(|it| it.error + Tolerance::PROMISED.at(it.size, it.slope)).fold(0.0, f64::max);
    }
    reduce(&forgiving, deadline)
}

/// The bounds that propagation derives for the problem's own variables; the declared ones if it finds no point left.
pub fn implied_bounds(problem: &Problem) -> Vec<Interval> {
    propagated_bounds(problem).unwrap_or_else(|Empty| problem.bounds())
}

pub fn propagated_bounds(problem: &Problem) -> Result<Vec<Interval>, Empty> {
    let bounds: Vec<_> = problem.variables.iter().map(|variable| variable.bounds.widened(variable.rounding)).collect();
    Ok(lift(problem, &bounds, Depth::Plain).propagated()?.bounds()[..bounds.len()].to_vec())
}

impl Reduced {
    /// The problem as it is, but to be minimised.
    pub fn unchanged(problem: &Problem) -> Self {
        let body = problem.objective.body.scaled(problem.objective.sense.sign());
        let problem = Problem {
            dag: problem.dag.clone(),
            variables: problem.variables.clone(),
            rows: problem.rows.clone(),
            objective: Objective { sense: Sense::Minimize, body, origin: problem.objective.origin },
            domains: problem.domains.clone(),
            ..Problem::default()
        };
        Self { implied: problem.bounds(), problem, unit: 1.0, stages: Vec::new() }
    }

    /// With the reductions that only a search over integers can use.
    pub fn for_search(self, deadline: &Deadline) -> Result<Self, Empty> {
        self.one_by_one(Timing::Search, deadline)
    }

    /// The part of this problem inside `bounds`, reduced again. It still maps back to the original.
    pub fn restrict(&self, bounds: &[Interval], deadline: &Deadline) -> Result<Self, Empty> {
        let mut part = self.clone();
        for (variable, &bounds) in part.problem.variables.iter_mut().zip(bounds) {
            if !variable.integer && !bounds.encloses(variable.bounds) {
                let ends = [bounds.lo, bounds.hi].into_iter().filter(|&end| end.is_finite() && !is_exact(end));
                variable.rounding +=
                    ends.map(|end| Tolerance::SHARP.at(end.abs(), 1.0)).reduce(f64::min).unwrap_or(0.0);
            }
            variable.bounds = variable.bounds.intersect(bounds);
        }
        part.simplify(deadline)
    }

    /// Whether this restriction of `whole` has the same variables, in the same units.
    pub fn is_like(&self, whole: &Self) -> bool {
        let is_moved = self.stages[whole.stages.len()..].iter().any(|stage| stage.moves_variables());
        self.problem.variables.len() == whole.problem.variables.len() && !is_moved
    }

    /// The original problem's point for a point of this one.
    pub fn expand(&self, point: &[f64]) -> Vec<f64> {
        self.stages.iter().rev().fold(point.to_vec(), |point, stage| stage.expand(&point))
    }

    /// The values that an original point gives to this problem's variables.
    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        self.stages.iter().fold(point.to_vec(), |point, stage| stage.project(&point))
    }

    fn simplify(self, deadline: &Deadline) -> Result<Self, Empty> {
        self.shrink(deadline)?.one_by_one(Timing::Last, deadline)
    }

    fn one_by_one(mut self, timing: Timing, deadline: &Deadline) -> Result<Self, Empty> {
        for reduction in reductions(timing) {
            let fates = self.pass([reduction])?;
            if !fates.iter().all(Fate::is_kept) && !deadline.passed() {
                self.apply(&fates);
                self = self.shrink(deadline)?;
            }
        }
        Ok(self)
    }

    fn pass(&mut self, reductions: impl IntoIterator<Item = Reduction>) -> Result<Vec<Fate>, Empty> {
        let fates = vec![Fate::Kept; self.problem.variables.len()];
        let mut pass = Pass { problem: &mut self.problem, implied: &self.implied, unit: &mut self.unit, fates };
        reductions.into_iter().try_for_each(|reduction| reduction(&mut pass))?;
        Ok(pass.fates)
    }

    fn apply(&mut self, fates: &[Fate]) {
        let is_integer: Vec<_> = self.problem.variables.iter().map(|variable| variable.integer).collect();
        clear_jumps(&mut self.problem, |id: VarId| match &fates[id.index()] {
            _ if is_integer[id.index()] => Values::Whole,
            Fate::Defined(it) if it.function.linear.iter().all(|term| is_integer[term.0.index()]) => Values::Separate,
            _ => Values::Continuous,
        });
        let (stage, problem) = Stage::apply(&self.problem, fates);
        self.stages.push(Arc::new(stage));
        self.problem = problem;
    }

    fn shrink(mut self, deadline: &Deadline) -> Result<Self, Empty> {
        let mut propagated = false;
        for round in 0..MOST_ROUNDS {
            let fates = self.pass(reductions(Timing::Tidy).chain(reductions(Timing::Round)))?;
            // The first stage also leaves behind the nodes that no row uses.
            if round == 0 || !fates.iter().all(Fate::is_kept) {
                self.apply(&fates);
                propagated = false;
            } else if propagated || !self.propagate()? {
                return Ok(self);
            } else {
                propagated = true;
            }
            if deadline.passed() {
                self.implied = self.problem.bounds();
                return Ok(self);
            }
        }
        self.pass(reductions(Timing::Tidy))?;
        self.propagate()?;
        Ok(self)
    }

    /// Finds the implied bounds, and keeps those of integers and fixed variables. Says whether there were any.
    fn propagate(&mut self) -> Result<bool, Empty> {
        self.implied = propagated_bounds(&self.problem)?;
        let mut changed = false;
        for (variable, &bounds) in self.problem.variables.iter_mut().zip(&self.implied) {
            if (variable.integer || bounds.is_point()) && bounds != variable.bounds {
                let rounding = if variable.integer { 0.0 } else { Tolerance::SHARP.at(bounds.magnitude(), 1.0) };
                variable.rounding += if is_exact(bounds.lo) { 0.0 } else { rounding };
                (variable.bounds, changed) = (bounds, true);
            }
        }
        Ok(changed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::problem;

    #[test]
    fn a_point_of_the_reduced_problem_maps_back_with_its_objective() {
        let model = "var x >= 0, <= 4; var y; var z >= 3, <= 3; var t; maximize f: 1e6 * t;
            s.t. a: y = 2*x + z; s.t. b: t = x*y - x^3;";
        let whole = problem(model);
        let reduced = reduce(&whole, &Deadline::never()).unwrap();
        assert_eq!(reduced.problem.variables.len(), 1);
        let point = reduced.project(&[1.0, 5.0, 3.0, 4.0]);
        assert_eq!(reduced.expand(&point), [1.0, 5.0, 3.0, 4.0]);
        assert_eq!(reduced.unit * reduced.problem.check(&point).unwrap().objective(), -4e6);
    }

    #[test]
    fn a_vanished_term_keeps_its_domain() {
        let whole = problem("var x >= 0, <= 0; var y >= -2, <= -1; minimize f: x * log(y);");
        assert!(reduce(&whole, &Deadline::never()).is_err());
    }
}
