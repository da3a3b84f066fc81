use super::*;
use crate::expr::{Dag, ExprId, Function, Interval, Unary};
use crate::problem::{Deadline, Sense};

/// A problem in two variables. `build` gives the objective and the rows.
fn problem(
    bounds: [Interval; 2],
    build: impl FnOnce(&mut Dag, ExprId, ExprId) -> (ExprId, Vec<(ExprId, Interval)>),
) -> Problem {
    let mut problem = Problem::default();
    let origin = problem.declare("x");
    let [x, y] = bounds.map(|bounds| problem.add_variable(bounds, false, origin));
    let [x, y] = [x, y].map(|variable| problem.dag.variable(variable));
    let (objective, rows) = build(&mut problem.dag, x, y);
    problem.objective.body = Function::from_expr(&problem.dag, objective);
    for (body, sides) in rows {
        problem.add_row(Function::from_expr(&problem.dag, body), sides, origin);
    }
    problem
}

fn solve(problem: &Problem) -> LocalResult {
    Pounce.solve(problem, &problem.start(), LocalEffort { iterations: 100, deadline: &Deadline::never() })
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{found:?} is not {expected:?}");
}

fn largest_rectangle() -> Problem {
    let mut problem = problem([Interval::NONNEGATIVE; 2], |dag, x, y| {
        (dag.multiply(x, y), vec![(dag.sum(0.0, [(x, 1.0), (y, 2.0)]), Interval::at_most(4.0))])
    });
    problem.objective.sense = Sense::Maximize;
    problem
}

#[test]
fn a_maximum_comes_with_its_duals() {
    let problem = largest_rectangle();
    let result = solve(&problem);
    assert!(result.converged && problem.check(&result.point).is_ok());
    assert_near(&result.point, &[2.0, 1.0]);
    assert_near(&result.duals.unwrap().rows, &[1.0]);
}

#[test]
fn a_row_that_fixing_turns_into_a_bound_keeps_its_dual() {
    let mut problem = largest_rectangle();
    problem.variables[1].bounds = Interval::point(0.5);
    let result = solve(&problem);
    assert_near(&result.point, &[3.0, 0.5]);
    let duals = result.duals.unwrap();
    assert_near(&duals.rows, &[0.5]);
    assert_near(&duals.variables, &[0.0, 2.0]);
}

#[test]
fn repeated_equalities_may_outnumber_the_variables() {
    let problem = problem([Interval::ALL; 2], |dag, x, y| {
        let squares = [x, y].map(|variable| (dag.power(variable, 2.0), 1.0));
        let rows = [1.0, 2.0, 3.0].map(|k| (dag.sum(0.0, [(x, k), (y, k)]), Interval::point(2.0 * k)));
        (dag.sum(0.0, squares), rows.to_vec())
    });
    let result = solve(&problem);
    assert!(result.converged);
    assert_near(&result.point, &[1.0, 1.0]);
}

#[test]
fn a_start_outside_the_domain_is_moved() {
    let problem = problem([Interval::ALL; 2], |dag, x, y| {
        let [log_x, log_y] = [x, y].map(|variable| dag.unary(Unary::Log, variable));
        (dag.sum(0.0, [(x, 1.0), (y, 1.0), (log_x, -2.0), (log_y, -3.0)]), Vec::new())
    });
    assert_near(&solve(&problem).point, &[2.0, 3.0]);
}

#[test]
fn an_infeasible_problem_does_not_converge() {
    let problem = problem([Interval::UNIT; 2], |dag, x, y| (x, vec![(dag.multiply(x, y), Interval::at_least(2.0))]));
    let result = solve(&problem);
    assert!(!result.converged && result.duals.is_none());
    assert!(solve(&largest_rectangle()).converged, "the solver serves again after a failure");
}

#[test]
fn effort_is_limited() {
    let problem = largest_rectangle();
    let never = Deadline::never();
    assert!(!Pounce.solve(&problem, &[9.0, 9.0], LocalEffort { iterations: 1, deadline: &never }).converged);
    let late = Pounce.solve(&problem, &[9.0, 9.0], LocalEffort { iterations: 100, deadline: &never.within(0.0) });
    assert_eq!((late.converged, late.iterations), (false, 0));
}
