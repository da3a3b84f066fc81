//! Solves a relaxation instead of the problem.

use super::refusal::Refusal;
use super::{claims, mccormick, named_solver};
use crate::Context;
use crate::backend::{Admm, Answer, Claim, Clarabel, Feature, Limits, OwnSimplex, Program, Solver};
use crate::expr::Interval;
use crate::problem::{Method, Problem, Relaxation, Solution, Status};
use crate::record::{Evidence, Record, Relaxed};
use crate::relax::lifting::Lifting;
use crate::source::Diagnostic;

/// A proved bound this near the relaxation's value, relative to its size, stands for it.
const SHARP: f64 = 1e-6;
/// The back end's own value counts if its multipliers bear it out this well.
const BORNE_OUT: f64 = 1e-4;
const ACCURACY: f64 = 1e-9;

/// The lifted relaxation as a problem, to write to a file.
pub fn relaxed_problem(problem: &Problem, relaxation: Relaxation) -> Result<Problem, Diagnostic> {
    if relaxation == Relaxation::McCormick {
        let empty = || Diagnostic::error("the bounds alone prove the model infeasible, so it has no relaxation");
        return mccormick::as_problem(problem).ok_or_else(empty);
    }
    lift(problem, relaxation)?.to_problem(problem).ok_or_else(|| {
        Diagnostic::error("no file format here can hold a semidefinite cone")
            .hint("the relaxations `mccormick`, `lp` and `socp` can be written")
    })
}

fn lift(problem: &Problem, relaxation: Relaxation) -> Result<Lifting, Diagnostic> {
    Lifting::new(problem, relaxation)
        .map_err(|obstacle| Refusal::NotQuadratic(obstacle).explain(problem, &format!("the relaxation `{relaxation}`")))
}

pub fn solve(relaxation: Relaxation, record: Record) -> Result<Solution, Diagnostic> {
    let (problem, context) = (record.problem(), record.context());
    if relaxation == Relaxation::McCormick {
        record.credit(Method::Direct, "simplex");
        let found = mccormick::solve(&record);
        return record.conclude_relaxation(found, Evidence::Proved);
    }
    let mut lifting = lift(problem, relaxation)?;
    drop_slack_rows(&mut lifting.program, problem.variables.len());
    let program = &lifting.program;
    let solver = solver_for(problem, program, context)?;
    let answer =
        claims::ask(solver, program, Limits { accuracy: ACCURACY, ..Limits::until(&context.settings.deadline) });
    let (found, evidence) = judge(problem, program, &answer);
    record.credit(Method::Direct, solver.name());
    let mut solution = record.conclude_relaxation(found, evidence)?;
    if solution.status == Status::Unbounded && !problem.is_linear() {
        let note =
            Diagnostic::warning("a lifted relaxation does not derive limits on products from the variables' bounds");
        let remedy = "add rows such as `(x - lower) * (upper - x) >= 0`, or use the relaxation `mccormick`";
        solution.notes.push(note.hint(remedy));
    }
    if !lifting.has_squares() {
        solution
            .notes
            .push(Diagnostic::warning("the model has no squares, so the relaxations lp, socp and sdp coincide"));
    }
    Ok(solution)
}

fn solver_for<'a>(problem: &Problem, program: &Program, context: Context<'a>) -> Result<&'a dyn Solver, Diagnostic> {
    let features = program.features();
    let solver = named_solver(context)?.unwrap_or(match () {
        () if features.is_empty() => &OwnSimplex,
        () if features.contains(&Feature::SemidefiniteCones) => &Admm,
        () => &Clarabel,
    });
    match features.into_iter().find(|&feature| !solver.supports(feature)) {
        Some(feature) => Err(Refusal::Lacks(feature, None).explain(problem, &format!("back end `{}`", solver.name()))),
        None => Ok(solver),
    }
}

fn judge(problem: &Problem, program: &Program, answer: &Answer) -> (Relaxed, Evidence) {
    let bounds = program.bounds();
    let evidence = |is_proved| if is_proved { Evidence::Proved } else { Evidence::Claimed };
    match answer.claim {
        Claim::Infeasible => match claims::infeasibility(program, &bounds, answer) {
            support if support.proved || support.believed => (Relaxed::Infeasible, evidence(support.proved)),
            _ => (Relaxed::Unfinished(f64::NEG_INFINITY), Evidence::Proved),
        },
        Claim::Unbounded => {
            (Relaxed::Unbounded, evidence(answer.ray.as_ref().is_some_and(|ray| program.runs_away_along(ray))))
        }
        Claim::Optimal | Claim::Unfinished => {
            let support = claims::bound(program, &bounds, answer);
            let value = answer.bound.filter(|_| answer.claim == Claim::Optimal);
            let near = |bound: f64, share: f64| value.filter(|value| value - bound <= share * value.abs().max(1.0));
            let claimed = near(support.believed, BORNE_OUT).filter(|_| near(support.proved, SHARP).is_none());
            let bound = claimed.unwrap_or(support.proved);
            let found = match answer.point.as_ref().filter(|_| near(bound, BORNE_OUT).is_some()) {
                Some(point) => {
                    let values =
                        problem.variables.iter().zip(point).map(|(variable, &x)| variable.bounds.clamp(x) + 0.0);
                    Relaxed::Solved(bound, values.collect())
                }
                None => Relaxed::Unfinished(bound),
            };
            (found, evidence(claimed.is_none()))
        }
    }
}

/// Drops each row that has a free product of its own, which can always make it hold. Most rows are such.
fn drop_slack_rows(program: &mut Program, variables: usize) {
    let mut uses = vec![0_usize; program.columns.len()];
    program.lines().flatten().for_each(|(column, _)| uses[column.index()] += 1);
    let columns = &program.columns;
    let is_free =
        |index: usize| index >= variables && columns[index].bounds == Interval::ALL && columns[index].cost == 0.0;
    let mut count = usize::MAX;
    while program.rows.len() < std::mem::replace(&mut count, program.rows.len()) {
        program.rows.retain(|row| {
            let own = |column: usize| uses[column] == 1 && is_free(column);
            let slack = !row.sides.is_empty() && row.terms.iter().any(|(column, _)| own(column.index()));
            if slack {
                row.terms.iter().for_each(|(column, _)| uses[column.index()] -= 1);
            }
            !slack
        });
    }
}
