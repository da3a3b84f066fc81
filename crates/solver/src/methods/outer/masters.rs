//! Extended cutting planes on a convex problem (Westerlund and Pettersson, 1995).
//!
//! Each round solves the MILP of the tangents so far. LPs with its integers held then add the tangents that rule
//! this choice out or complete it to a point, which saves most of the MILPs.

use std::ops::ControlFlow::Continue;

use crate::expr::Side;
use crate::ledger::Ledger;
use crate::lifted::{Face, Integrality, Operation};
use crate::methods::rounds::Rounds;
use crate::numerics::{LP_FINE, LP_USUAL};
use crate::problem::{Problem, Status, Stop};
use crate::search::{LpEnd, Pace, Search, Subproblem, cut_loop};
use crate::separate::{Facet, Reach};
use crate::source::Diagnostic;

/// The rounds in a row that may pass without a new tangent.
const IDLE_ROUNDS: usize = 2;

pub fn search(search: &Search, rounds: &mut Rounds) -> Result<(), Diagnostic> {
    let mut sub = Subproblem::root_of(search, Ledger::default());
    sub.outer.lp.set_tolerance(LP_FINE);
    let root = cut_loop(&mut sub, Pace::Root(Reach::Node));
    rounds.raise(sub.node.bound);
    if matches!(root, Continue(LpEnd::Unbounded)) {
        // The general search takes over, and looks for a ray.
        rounds.stop(Stop::Numerics);
    }
    add_planes(&mut sub);
    let (mut idle, finest) = (0, 0.25 * search.goal.settings.gap);
    while rounds.begin() {
        let master = rounds.solve_master(&master(&sub), if idle == 0 { rounds.master_gap() } else { finest })?;
        let Some(point) = master.point.as_ref().filter(|_| master.status != Status::Unbounded && !rounds.is_closed())
        else {
            rounds.stop(master.stopped.unwrap_or(Stop::Numerics));
            break;
        };
        rounds.offer(point.values());
        idle = if sub.cut_terms(point.values(), LP_USUAL) > 0 { 0 } else { idle + 1 };
        hold_integers(&mut sub, point.values(), rounds);
        if idle >= IDLE_ROUNDS {
            rounds.stop(Stop::Numerics);
        }
    }
    sub.ledger.into_statistics().for_each(|statistic| search.goal.record.count(statistic));
    Ok(())
}

/// With all its planes, a product with a binary is exact in the first master.
fn add_planes(sub: &mut Subproblem) {
    let products = sub.lifted.terms().filter(|(_, term)| matches!(term.operation, Operation::Product(_)));
    for (id, term) in products {
        let faces = Side::BOTH.into_iter().flat_map(|side| [0, 1].map(|index| Face { side, index }));
        for face in faces.filter(|face| term.needs.has(face.side)) {
            sub.outer.add_facet(Facet { term: id, face }, sub.lifted, sub.domain.bounds());
        }
    }
}

fn hold_integers(sub: &mut Subproblem, point: &[f64], rounds: &mut Rounds) {
    let saved = sub.save();
    // Tangents may never bring a point within the rows' tolerance, or into a function's domain.
    if sub.assume_integers(point).is_ok() && matches!(cut_loop(sub, Pace::ToTheEnd(LP_FINE)), Continue(LpEnd::Optimum))
    {
        let local = rounds.polish(&sub.point);
        if local.converged {
            sub.add_tangents(&local.point);
        }
    }
    sub.restore(saved);
}

/// The LP as it stands, with its integers. It starts from the best point.
fn master(sub: &Subproblem) -> Problem {
    let mut names = Problem::default();
    names.objective.origin = Some(names.declare("master"));
    let mut master = sub
        .outer
        .to_problem(sub.lifted, &names, |column| sub.lifted.column(column).integrality == Integrality::Integer);
    let start = sub.goal.best_point().map(|point| sub.lifted.complete(&point));
    for (variable, value) in master.variables.iter_mut().zip(start.unwrap_or_default()) {
        variable.start = Some(value).filter(|value| value.is_finite());
    }
    master
}
