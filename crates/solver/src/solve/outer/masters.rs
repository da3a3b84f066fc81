//! Extended cutting planes on a convex problem (Westerlund and Pettersson, 1995).
//!
//! Each round solves the MILP of the tangents so far. LPs with its integers held then add the tangents that rule
//! this choice out or complete it to a point, which saves most of the MILPs.

use super::tangents::Tangents;
use crate::expr::{Function, Interval, VarId};
use crate::numerics::LP_USUAL;
use crate::presolve::Integrality;
use crate::problem::{Problem, Status, Stop};
use crate::relax::Scope;
use crate::solve::rounds::Rounds;
use crate::source::Diagnostic;

/// The rounds in a row that may pass without a new tangent.
const IDLE_ROUNDS: usize = 2;

pub fn search(problem: &Problem, mut tangents: Tangents, rounds: &mut Rounds) -> Result<(), Diagnostic> {
    let mut idle = 0;
    while rounds.begin() {
        let start = rounds.best_point().map(|point| tangents.lifted.complete(&point));
        let gap = if idle == 0 { rounds.master_gap() } else { 0.25 * rounds.context.settings.gap };
        let master = rounds.solve_master(&master(&tangents, start.as_deref()), gap)?;
        let Some(point) = master.point.as_ref().filter(|_| master.status != Status::Unbounded && !rounds.is_closed())
        else {
            rounds.stop(master.stopped.unwrap_or(Stop::Numerics));
            break;
        };
        rounds.offer(point.values());
        idle = if tangents.cut(point.values(), LP_USUAL, rounds, Scope::Global) { 0 } else { idle + 1 };
        tangents.hold_integers(Some(point.values()));
        tangents.converge(problem, rounds, Scope::Global);
        tangents.hold_integers(None);
        if idle >= IDLE_ROUNDS {
            rounds.stop(Stop::Numerics);
        }
    }
    Ok(())
}

/// The LP as it stands, with its integers.
fn master(tangents: &Tangents, start: Option<&[f64]>) -> Problem {
    let (lifted, lp, mut master) = (&tangents.lifted, &tangents.outer.lp, Problem::default());
    let origin = master.declare("master");
    for column in VarId::range(lp.column_count()) {
        master.add_variable(lp.bounds(column), lifted.column(column).integrality == Integrality::Integer, origin);
        master.variables[column.index()].start =
            start.map(|start| start[column.index()]).filter(|value| value.is_finite());
    }
    for row in (0..lp.row_count()).filter(|&row| lp.sides(row) != Interval::ALL) {
        master.add_row(Function::affine(0.0, lp.row(row).to_vec()), lp.sides(row), origin);
    }
    master.objective.body = Function::affine(lifted.offset, lifted.objective.clone());
    master.objective.origin = Some(origin);
    master
}
