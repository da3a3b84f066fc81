//! One suite for every back end. A back end that lacks a feature is spared the programmes that need it, and the
//! test states how many it has to take.

use std::f64::consts::{E, SQRT_2};

use super::*;
use crate::expr::{Function, Interval, VarId};
use crate::problem::{Deadline, Problem};

enum Expected {
    /// The optimal value, and the multipliers of the linear rows.
    Optimal(f64, &'static [f64]),
    Infeasible,
    Unbounded,
}

fn columns<const N: usize>(costs: [f64; N], bounds: Interval) -> (Program, [Affine; N]) {
    let mut program = Program::default();
    let columns = costs.map(|_| Affine::from(program.add_column(bounds)));
    columns.iter().zip(costs).for_each(|(column, cost)| program.add_cost(column, cost));
    (program, columns)
}

/// Minimises `7 - 3x - 2y` over `x + y <= 4`, `1 <= x + 3y <= 60` and `x - y = 1`.
fn linear() -> Program {
    let (mut program, [x, y]) = columns([-3.0, -2.0], Interval::NONNEGATIVE);
    program.offset = 7.0;
    program.add_row(x.plus(&y, 1.0), Interval::at_most(4.0));
    program.add_row(x.plus(&y, 3.0), Interval::new(1.0, 60.0));
    program.add_row(x.plus(&y, -1.0), Interval::ONE);
    program
}

fn edited(mut program: Program, edit: impl FnOnce(&mut Program)) -> Program {
    edit(&mut program);
    program
}

fn integer(program: &mut Program) {
    program.columns.iter_mut().for_each(|column| column.integer = true);
}

/// Minimises `x + y` in a cone.
fn conic(cone: Cone, entries: impl FnOnce(Affine, Affine) -> Vec<Affine>) -> Program {
    let (mut program, [x, y]) = columns([1.0, 1.0], Interval::ALL);
    program.add_cone(cone, entries(x, y));
    program
}

fn cases() -> Vec<(&'static str, Program, Expected)> {
    use Expected::*;
    let disc = || conic(Cone::SecondOrder, |x, y| vec![1.0.into(), x, y]);
    let far_right = |program: &mut Program| program.add_row(VarId::new(0).into(), Interval::at_least(2.0));
    let odd_sum = |program: &mut Program| program.rows[0].sides = Interval::point(4.0);
    vec![
        ("LP", linear(), Optimal(-3.5, &[-2.5, 0.0, -0.5])),
        ("no rows", columns([1.0, -1.0], Interval::UNIT).0, Optimal(-1.0, &[])),
        ("empty row", edited(linear(), |lp| lp.add_row(0.0.into(), Interval::ONE)), Infeasible),
        ("infeasible LP", edited(linear(), |lp| lp.rows[1].sides.lo = 10.0), Infeasible),
        ("unbounded LP", edited(linear(), |lp| drop(lp.rows.drain(..2))), Unbounded),
        ("MILP", edited(linear(), integer), Optimal(-1.0, &[])),
        ("infeasible MILP", edited(edited(linear(), integer), odd_sum), Infeasible),
        ("QP", edited(linear(), |lp| lp.columns[0].square_cost = 1.25), Optimal(4.0, &[0.0, 0.0, 2.0])),
        ("disc", disc(), Optimal(-SQRT_2, &[])),
        ("infeasible disc", edited(disc(), far_right), Infeasible),
        ("unbounded cone", conic(Cone::SecondOrder, |x, y| vec![x.scaled(-1.0), y]), Unbounded),
        (
            "exponential",
            conic(Cone::Exponential, |x, y| vec![x.scaled(-1.0), 1.0.into(), y.scaled(1.0 / E)]),
            Optimal(2.0, &[]),
        ),
        (
            "power",
            conic(Cone::Power(0.25), |x, y| vec![x.scaled(4.0), y.scaled(4.0 / 3.0), 5.0.into()]),
            Optimal(5.0, &[]),
        ),
        ("semidefinite", conic(Cone::Semidefinite, |x, y| vec![x, (3.0 * SQRT_2).into(), y]), Optimal(6.0, &[])),
    ]
}

fn near(a: f64, b: f64) -> bool {
    (a - b).abs() < 1e-5
}

fn conforms(solver: &dyn Solver, gives_multipliers: bool, cases_taken: usize) {
    let mut cases = cases();
    cases.retain(|(_, program, _)| program.features().into_iter().all(|feature| solver.supports(feature)));
    assert_eq!(cases.len(), cases_taken);
    for (name, program, expected) in cases {
        let answer = solver.solve(&program, Limits::until(&Deadline::never()));
        let passed = match expected {
            Expected::Optimal(value, duals) => {
                let point = answer.point.as_deref().expect(name);
                if gives_multipliers && !program.features().contains(&Feature::Integers) {
                    let multipliers = answer.multipliers.as_deref().expect(name);
                    let evidence = program.bound(multipliers, point, &program.bounds(), value + 1.0);
                    assert!(duals.iter().zip(multipliers).all(|(&a, &b)| near(a, b)), "{name}: {answer:?}");
                    assert!(evidence.proved <= value && near(evidence.plausible, value), "{name}: {evidence:?}");
                }
                answer.claim == Claim::Optimal
                    && near(program.objective(point), value)
                    && near(answer.bound.unwrap(), value)
            }
            Expected::Infeasible => {
                let refutes = |ray: &Vec<f64>| program.is_refuted_by(ray, &program.bounds()).proved;
                answer.claim == Claim::Infeasible && answer.multipliers.as_ref().is_none_or(refutes)
            }
            Expected::Unbounded => {
                let descends = |ray: &Vec<f64>| program.objective(ray) < program.offset;
                answer.claim == Claim::Unbounded && answer.ray.as_ref().is_none_or(descends)
            }
        };
        assert!(passed, "{name}: {answer:?}");
    }
    let late = solver.solve(&packing(), Limits::until(&Deadline::never().within(0.0)));
    assert_eq!(late.claim, Claim::Unfinished, "time limit");
}

/// An LP that no presolve finishes.
fn packing() -> Program {
    let mut random = fastrand::Rng::with_seed(3);
    let (mut program, columns) = columns([(); 60].map(|()| -1.0 - random.f64()), Interval::UNIT);
    for _ in 0..40 {
        program.add_row(Affine::sum(0.0, columns.iter().map(|column| (column, random.f64()))), Interval::at_most(5.0));
    }
    program
}

#[test]
fn simplex_conforms() {
    conforms(&OwnSimplex, true, 5);
}

#[test]
fn microlp_conforms() {
    conforms(&Microlp, false, 7);
}

#[cfg(feature = "highs")]
#[test]
fn highs_conforms() {
    conforms(&Highs, true, 7);
}

#[test]
fn clarabel_conforms() {
    conforms(&Clarabel, true, 11);
}

#[test]
fn admm_conforms() {
    conforms(&Admm, true, 12);
}

/// A programme without cones or integers, as local solvers are handed it.
fn as_problem(program: &Program) -> Problem {
    let mut problem = Problem::default();
    let origin = problem.declare("x");
    let mut terms = Vec::new();
    for column in &program.columns {
        let variable = problem.add_variable(column.bounds, false, origin);
        let variable = problem.dag.variable(variable);
        terms.extend([(variable, column.cost), (problem.dag.power(variable, 2.0), column.square_cost)]);
    }
    let cost = problem.dag.sum(program.offset, terms);
    problem.objective.body = Function::from_expr(&problem.dag, cost);
    for row in &program.rows {
        problem.add_row(Function::affine(0.0, row.terms.clone()), row.sides, origin);
    }
    problem
}

/// A local solver makes no claim, so where there is no optimum it only must not converge.
#[test]
fn pounce_conforms() {
    let solve = |program: &Program, deadline: &Deadline| {
        let problem = as_problem(program);
        Pounce.solve(&problem, &problem.start(), LocalEffort { iterations: 200, deadline })
    };
    let mut cases = cases();
    cases.retain(|(_, program, _)| program.features().iter().all(|&feature| feature == Feature::SquareCosts));
    assert_eq!(cases.len(), 6);
    for (name, program, expected) in cases {
        let result = solve(&program, &Deadline::never());
        assert_eq!(result.converged, matches!(expected, Expected::Optimal(..)), "{name}: {result:?}");
        if let Expected::Optimal(value, duals) = expected {
            assert!(near(program.objective(&result.point), value), "{name}: {result:?}");
            assert!(duals.iter().zip(result.duals.expect(name).rows).all(|(&a, b)| near(a, b)), "{name}");
        }
    }
    assert!(!solve(&packing(), &Deadline::never().within(0.0)).converged, "time limit");
}

#[test]
fn back_ends_agree_on_a_dense_lp() {
    let program = packing();
    let solvers: [&dyn Solver; 4] = [&OwnSimplex, &Microlp, &Clarabel, &Admm];
    let bounds = solvers.map(|solver| solver.solve(&program, Limits::until(&Deadline::never())).bound.unwrap());
    assert!(bounds.iter().all(|bound| (bound - bounds[0]).abs() < 1e-5), "{bounds:?}");
}

#[test]
fn wrong_multipliers_prove_nothing_false() {
    let mut random = fastrand::Rng::with_seed(4);
    for (name, program, expected) in cases() {
        let Expected::Optimal(value, _) = expected else { continue };
        for _ in 0..300 {
            let multipliers: Vec<_> = program.lines().map(|_| 6.0 * random.f64() - 3.0).collect();
            let bounds = program.bounds();
            assert!(program.bound(&multipliers, &[0.0; 2], &bounds, value + 1.0).proved <= value, "{name}");
            assert!(!program.is_refuted_by(&multipliers, &bounds).proved, "{name}");
        }
    }
}
