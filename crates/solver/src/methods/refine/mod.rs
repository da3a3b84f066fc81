//! Branch and refine (You and Grossmann, 2011).
//!
//! Each concave term of one argument is replaced by the chords between its breakpoints, which makes a relaxation.
//! Its solution gives a bound, a point, and a new breakpoint for each term that it underestimates.
//! Every other term stays in the master problem as it is.

mod chords;

use std::time::Instant;

use rustc_hash::FxHashMap;

use super::rounds::{self, Rounds};
use crate::analyze::{Prover, Shapes, is_quadratic};
use crate::expr::{Function, Interval, VarId};
use crate::problem::{Method, Origin, Problem, Status, Stop};
use crate::record::{Offer, Record};
use crate::source::Diagnostic;
use chords::Chords;

pub fn solve(record: &Record) -> Result<Stop, Diagnostic> {
    rounds::run(record, Method::Refine, |reduced, rounds| {
        let (base, mut terms) = split(reduced);
        if terms.is_empty() {
            refuse_nonconvex(reduced)?;
        }
        refine(reduced, &base, &mut terms, rounds)
    })
}

fn refine(problem: &Problem, base: &Problem, terms: &mut [Chords], rounds: &mut Rounds) -> Result<(), Diagnostic> {
    let finest = 0.5 * rounds.goal.settings.gap;
    let mut gap = if terms.is_empty() { finest } else { rounds.master_gap() };
    while rounds.begin() {
        let master = rounds.solve_master(&master(problem, base, terms, rounds.goal.best_point().as_deref()), gap)?;
        // The chords are bounded, so a master's ray is the problem's own, but the general search has to prove it.
        let Some(point) = master.point.as_ref().filter(|_| master.status != Status::Unbounded).map(|it| it.values())
        else {
            rounds.stop(master.stopped.unwrap_or(Stop::Numerics));
            break;
        };
        let (offer, began) = (rounds.offer(point), Instant::now());
        let mut added = add_breakpoints(problem, terms, point);
        if matches!(offer, Offer::Refused(_)) && !rounds.is_closed() {
            let local = rounds.polish(point);
            added += if local.converged { add_breakpoints(problem, terms, &local.point) } else { 0 };
        }
        rounds.count("refinements", "breakpoints", began.elapsed().as_secs_f64(), added);
        if added == 0 && (gap <= finest || master.stopped.is_some()) {
            rounds.stop(master.stopped.unwrap_or(Stop::Numerics));
        }
        gap = if added == 0 { finest } else { rounds.master_gap() };
    }
    Ok(())
}

fn add_breakpoints(problem: &Problem, terms: &mut [Chords], point: &[f64]) -> u64 {
    let values = problem.dag.values(point);
    terms.iter_mut().map(|term| u64::from(term.refine(&values))).sum()
}

/// The problem with a new variable in place of each concave term, and those terms.
fn split(problem: &Problem) -> (Problem, Vec<Chords>) {
    let shapes = Shapes::new(&problem.dag, &problem.bounds());
    let (mut base, mut terms) = (problem.clone(), Vec::<Chords>::new());
    let (origin, mut places) = (base.declare("chords"), FxHashMap::default());
    let mut replace = |function: &mut Function, sign: f64| {
        function.nonlinear.retain(|&(term, weight)| {
            let sign = (sign * weight).signum();
            let place = places.entry((term, sign > 0.0)).or_insert_with(|| {
                let estimate = VarId::new(problem.variables.len() + terms.len());
                terms.push(Chords::new(&problem.dag, &shapes, term, sign, estimate)?);
                Some(estimate)
            });
            function.linear.extend(place.map(|estimate| (estimate, sign * weight)));
            place.is_none()
        });
        function.normalize();
    };
    replace(&mut base.objective.body, 1.0);
    for mut row in std::mem::take(&mut base.rows) {
        let (upper, lower) = (Interval::at_most(row.sides.hi), Interval::at_least(row.sides.lo));
        let halves = [(upper, 1.0), (lower, -1.0)].into_iter().filter(|&(side, _)| side != Interval::ALL);
        let mut halves: Vec<_> = halves.map(|(side, sign)| (row.body.clone(), side, sign)).collect();
        halves.iter_mut().for_each(|(body, _, sign)| replace(body, *sign));
        if halves.iter().all(|(body, ..)| body.nonlinear.len() == row.body.nonlinear.len()) {
            base.rows.push(row);
            continue;
        }
        for (body, sides, _) in halves {
            (row.body, row.sides) = (body, sides);
            base.rows.push(row.clone());
        }
    }
    terms.iter().for_each(|_| _ = base.add_variable(Interval::ALL, false, origin));
    (base, terms)
}

/// The best point is a breakpoint of every term, so it starts the master with its true value.
fn master(problem: &Problem, base: &Problem, terms: &[Chords], best: Option<&[f64]>) -> Problem {
    let mut master = base.clone();
    let origin = master.declare("piece");
    master
        .variables
        .iter_mut()
        .zip(best.unwrap_or_default())
        .for_each(|(variable, &value)| variable.start = Some(value));
    let values = best.map(|point| problem.dag.values(point));
    terms.iter().for_each(|term| term.write(&mut master, origin, values.as_deref()));
    master
}

/// With nothing to refine, the method serves only a problem that its master's solver takes as convex.
fn refuse_nonconvex(problem: &Problem) -> Result<(), Diagnostic> {
    let bounds = problem.bounds();
    let mut prover = Prover::new(&problem.dag, &bounds, Prover::QUICK);
    let has_integer = |id| problem.dag.variables([id]).iter().any(|&variable| problem.variable(variable).integer);
    let exact = |body: &Function| body.roots().all(|term| is_quadratic(&problem.dag, term) && has_integer(term));
    let body = &problem.objective.body;
    let objective = problem.objective.origin.filter(|_| !exact(body) && prover.function(body, 1.0).is_none());
    let mut row = || problem.rows.iter().find(|row| !exact(&row.body) && prover.row(&row.body, row.sides).is_none());
    objective.or_else(|| row().map(|row| row.origin)).map_or(Ok(()), |origin| Err(refusal(problem, origin)))
}

fn refusal(problem: &Problem, origin: Origin) -> Diagnostic {
    let name = problem.name(origin);
    let message =
        format!("`refine` needs concave terms of one bounded argument, and `{name}` is nonconvex in another way");
    let error = problem.declaration(origin).span.into_iter().fold(Diagnostic::error(message), Diagnostic::at);
    error.hint("`--method bb` takes any model")
}
