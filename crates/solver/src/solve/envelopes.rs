//! The root relaxation by itself: every term's envelopes over the propagated box, with integrality dropped.

use super::Context;
use super::record::Relaxed;
use crate::backend::simplex::{Certificate, Effort, LpStatus};
use crate::expr::{Function, Interval, VarId};
use crate::numerics::LP_USUAL;
use crate::presolve::{Depth, Domain, Empty, Lifted, Propagator, lift};
use crate::problem::{Deadline, Problem, Solution};
use crate::relax::{Draft, Outer, Round, Scope, Separator};

const MOST_ROUNDS: i32 = 300;

struct Envelopes {
    lifted: Lifted,
    outer: Outer,
    status: LpStatus,
}

fn relax(problem: &Problem, deadline: &Deadline) -> Result<Envelopes, Empty> {
    let mut problem = problem.clone();
    problem.objective.body = problem.objective.body.scaled(problem.objective.sense.sign());
    let propagated = |bounds: &[Interval], depth| {
        let lifted = lift(&problem, bounds, depth);
        let mut domain = Domain::new(&lifted);
        Propagator::new(&lifted).run_all(&lifted, &mut domain)?;
        Ok((lifted, domain))
    };
    if problem.variables.iter().any(|variable| variable.bounds.is_empty()) {
        return Err(Empty);
    }
    let (_, implied) = propagated(&problem.bounds(), Depth::Plain)?;
    let (lifted, domain) = propagated(&implied.bounds()[..problem.variables.len()], Depth::Structured)?;
    let bounds = domain.bounds();
    let (mut outer, separator) = (Outer::new(&lifted, bounds), Separator::new(&lifted, bounds, &[]));
    let mut status = outer.lp.solve(Effort::until(deadline));
    let mut reach = 1.0;
    for _ in 0..MOST_ROUNDS {
        let point = match status {
            LpStatus::Optimal => outer.lp.values().to_vec(),
            LpStatus::Unbounded if reach < 1e9 => {
                reach *= 4.0;
                outer.along_ray(reach)
            }
            _ => break,
        };
        let (box_scope, draft) = (Scope::Global, Draft::default());
        let mut round = Round {
            lifted: &lifted,
            outer: &mut outer,
            bounds,
            point: &point,
            tolerance: LP_USUAL,
            box_scope,
            depth: 0,
            draft,
        };
        if separator.separate_terms(&mut round, false) == 0 && status == LpStatus::Optimal {
            break;
        }
        status = outer.lp.solve(Effort::until(deadline));
    }
    Ok(Envelopes { lifted, outer, status })
}

/// The relaxation's status and certified optimal value.
pub fn solve(problem: &Problem, context: Context) -> Solution {
    let found = relax(problem, &context.settings.deadline).map_or(
        Relaxed::Infeasible,
        |Envelopes { lifted, outer, status }| {
            let mut certificate = Certificate::default();
            outer.lp.certify(&mut certificate);
            let bound = (Interval::at_least(certificate.bound) + lifted.offset).lo;
            match status {
                LpStatus::Infeasible if outer.lp.proves_infeasible() => Relaxed::Infeasible,
                LpStatus::Unbounded => Relaxed::Unbounded,
                LpStatus::Optimal => Relaxed::Solved(bound, outer.lp.values()[..lifted.variables].to_vec()),
                _ => Relaxed::Unfinished(bound),
            }
        },
    );
    found.conclude(problem, "simplex", false, context)
}

/// The relaxation as a linear problem whose first variables are the problem's. `None` if propagation leaves no point.
pub fn as_problem(problem: &Problem) -> Option<Problem> {
    let Envelopes { lifted, outer, .. } = relax(problem, &Deadline::never()).ok()?;
    let mut linear = Problem { declarations: problem.declarations.clone(), ..Problem::default() };
    for column in VarId::range(lifted.columns.len()) {
        let origin = match problem.variables.get(column.index()) {
            Some(variable) => variable.origin,
            None => linear.declare(format!("_term{}", column.index() - lifted.variables + 1)),
        };
        linear.add_variable(outer.lp.bounds(column), false, origin);
    }
    for row in 0..outer.lp.row_count() {
        let origin = linear.declare(format!("_row{}", row + 1));
        linear.add_row(Function::affine(0.0, outer.lp.row(row).to_vec()), outer.lp.sides(row), origin);
    }
    linear.objective = problem.objective.clone();
    linear.objective.body = Function::affine(lifted.offset, lifted.objective).scaled(problem.objective.sense.sign());
    Some(linear)
}
