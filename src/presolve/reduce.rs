//! Shrinks a problem by rounds of propagation and elimination.

use std::sync::Arc;

use super::domain::{Domain, Empty};
use super::eliminate::{Elimination, absorb_rows};
use super::stage::Stage;
use super::{Depth, Propagator, lift};
use crate::expr::Interval;
use crate::problem::{Deadline, Objective, Problem, Sense};

const MOST_ROUNDS: usize = 12;

/// A smaller problem with the same optimal value. It minimises, so a maximum changes sign.
///
/// Its variables and rows keep their origins, but only the original problem can name them.
#[derive(Clone)]
pub struct Reduced {
    pub problem: Problem,
    /// Bounds that the rows imply. They stay out of the problem, where they would hide free variables.
    pub implied: Vec<Interval>,
    stages: Vec<Arc<Stage>>,
}

pub fn reduce(problem: &Problem, deadline: &Deadline) -> Result<Reduced, Empty> {
    let body = problem.objective.body.scaled(problem.objective.sense.sign());
    let problem = Problem {
        dag: problem.dag.clone(),
        variables: problem.variables.clone(),
        rows: problem.rows.clone(),
        objective: Objective { sense: Sense::Minimize, body, origin: problem.objective.origin },
        ..Problem::default()
    };
    Reduced { implied: problem.bounds(), problem, stages: Vec::new() }.shrink(deadline)
}

/// The bounds that propagation derives for the problem's own variables; the declared ones if it finds no point left.
pub fn implied_bounds(problem: &Problem) -> Vec<Interval> {
    propagated(problem).unwrap_or_else(|Empty| problem.bounds())
}

fn propagated(problem: &Problem) -> Result<Vec<Interval>, Empty> {
    let lifted = lift(problem, &problem.bounds(), Depth::Plain);
    let mut domain = Domain::new(&lifted);
    Propagator::new(&lifted).run_all(&lifted, &mut domain)?;
    Ok(domain.bounds()[..problem.variables.len()].to_vec())
}

impl Reduced {
    /// The part of this problem inside `bounds`, reduced again. It still maps back to the original.
    pub fn restrict(&self, bounds: &[Interval], deadline: &Deadline) -> Result<Self, Empty> {
        let mut part = self.clone();
        for (variable, &bounds) in part.problem.variables.iter_mut().zip(bounds) {
            variable.bounds = variable.bounds.intersect(bounds);
        }
        part.shrink(deadline)
    }

    /// The original problem's point for a point of this one.
    pub fn expand(&self, point: &[f64]) -> Vec<f64> {
        self.stages.iter().rev().fold(point.to_vec(), |point, stage| stage.expand(&point))
    }

    /// The values that an original point gives to this problem's variables.
    pub fn project(&self, point: &[f64]) -> Vec<f64> {
        self.stages.iter().fold(point.to_vec(), |point, stage| stage.project(&point))
    }

    fn shrink(mut self, deadline: &Deadline) -> Result<Self, Empty> {
        let mut propagated = false;
        for round in 0..MOST_ROUNDS {
            absorb_rows(&mut self.problem)?;
            let definitions = Elimination::find(&mut self.problem)?;
            // The first stage also leaves behind the nodes that no row uses.
            if round == 0 || definitions.iter().any(Option::is_some) {
                let (stage, problem) = Stage::apply(&self.problem, &definitions);
                self.stages.push(Arc::new(stage));
                (self.problem, propagated) = (problem, false);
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
        absorb_rows(&mut self.problem)?;
        self.propagate()?;
        Ok(self)
    }

    /// Finds the implied bounds, and keeps those of integers and fixed variables. Says whether there were any.
    fn propagate(&mut self) -> Result<bool, Empty> {
        self.implied = propagated(&self.problem)?;
        let mut changed = false;
        for (variable, &bounds) in self.problem.variables.iter_mut().zip(&self.implied) {
            if (variable.integer || bounds.is_point()) && bounds != variable.bounds {
                (variable.bounds, changed) = (bounds, true);
            }
        }
        Ok(changed)
    }
}
