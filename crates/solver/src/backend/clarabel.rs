//! The interior-point cone solver clarabel. It wants `b - Ax` in a product of cones.

use std::panic::{AssertUnwindSafe, catch_unwind};

use clarabel::solver::{DefaultInfo, DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::solver::in_time;
use super::sparse::compress;
use super::{Answer, Claim, Cone, Feature, Limits, Program, Solver};
use crate::expr::{Interval, VarId};

#[derive(Clone, Copy, Debug, Default)]
pub struct Clarabel;

/// One of clarabel's rows: `constant + sign * terms`.
struct Line<'a> {
    terms: &'a [(VarId, f64)],
    sign: f64,
    constant: f64,
    /// Which of the programme's multipliers it adds to; none for a bound.
    multiplier: Option<usize>,
}

impl Solver for Clarabel {
    fn name(&self) -> &str {
        "clarabel"
    }

    fn supports(&self, feature: Feature) -> bool {
        !matches!(feature, Feature::Integers | Feature::SemidefiniteCones)
    }

    fn solve(&self, program: &Program, limits: Limits) -> Answer {
        let units: Vec<_> = VarId::range(program.columns.len()).map(|column| [(column, 1.0)]).collect();
        let (lines, cones) = stack(program, &units);
        let Some(solution) = run(program, &lines, cones, limits) else { return Answer::new(Claim::Unfinished) };
        let mut multipliers = vec![0.0; program.lines().count()];
        for (line, dual) in lines.iter().zip(&solution.z) {
            line.multiplier.into_iter().for_each(|index| multipliers[index] += line.sign * dual);
        }
        let (point, multipliers) = (Some(solution.x), Some(multipliers));
        match solution.status {
            SolverStatus::Solved | SolverStatus::AlmostSolved => {
                let bound = Some(solution.obj_val_dual + program.offset);
                Answer { point, multipliers, bound, ..Answer::new(Claim::Optimal) }
            }
            SolverStatus::PrimalInfeasible | SolverStatus::AlmostPrimalInfeasible => {
                Answer { multipliers, ..Answer::new(Claim::Infeasible) }
            }
            SolverStatus::DualInfeasible | SolverStatus::AlmostDualInfeasible => {
                Answer { ray: point, ..Answer::new(Claim::Unbounded) }
            }
            _ => Answer { point, multipliers, ..Answer::new(Claim::Unfinished) },
        }
    }
}

/// The equalities, the inequalities, then the cones.
fn stack<'a>(program: &'a Program, units: &'a [[(VarId, f64); 1]]) -> (Vec<Line<'a>>, Vec<SupportedConeT<f64>>) {
    let rows = program.rows.iter().enumerate().map(|(index, row)| (&row.terms[..], row.sides, Some(index)));
    let bounds = units.iter().zip(&program.columns).map(|(unit, column)| (&unit[..], column.bounds, None));
    let (mut lines, mut inequalities) = (Vec::new(), Vec::new());
    for (terms, sides @ Interval { lo, hi }, multiplier) in rows.chain(bounds) {
        let line =
            |sign: f64, side: f64| side.is_finite().then_some(Line { terms, sign, constant: -sign * side, multiplier });
        if sides.is_point() {
            lines.extend(line(1.0, lo));
        } else {
            inequalities.extend(line(1.0, lo).into_iter().chain(line(-1.0, hi)));
        }
    }
    let mut cones = vec![SupportedConeT::ZeroConeT(lines.len()), SupportedConeT::NonnegativeConeT(inequalities.len())];
    lines.append(&mut inequalities);
    lines.extend(program.entries().zip(program.rows.len()..).map(|(entry, index)| Line {
        terms: &entry.terms,
        sign: 1.0,
        constant: entry.constant,
        multiplier: Some(index),
    }));
    cones.extend(program.cones.iter().map(|row| match row.cone {
        Cone::SecondOrder => SupportedConeT::SecondOrderConeT(row.entries.len()),
        Cone::Exponential => SupportedConeT::ExponentialConeT(),
        Cone::Power(share) => SupportedConeT::PowerConeT(share),
        Cone::Semidefinite => unreachable!("clarabel is not handed what it does not support"),
    }));
    (lines, cones)
}

fn run(
    program: &Program,
    lines: &[Line],
    cones: Vec<SupportedConeT<f64>>,
    limits: Limits,
) -> Option<clarabel::solver::DefaultSolution<f64>> {
    let width = program.columns.len();
    let squares = program.columns.iter().enumerate().filter(|(_, column)| column.square_cost > 0.0);
    let squares = compress(width, width, squares.map(|(index, column)| (index, index, 2.0 * column.square_cost)));
    let entries = lines.iter().enumerate().flat_map(|(index, line)| {
        line.terms.iter().map(move |&(column, weight)| (index, column.index(), -line.sign * weight))
    });
    let matrix = compress(lines.len(), width, entries);
    let costs: Vec<_> = program.columns.iter().map(|column| column.cost).collect();
    let constants: Vec<_> = lines.iter().map(|line| line.constant).collect();
    let usual = DefaultSettings::default();
    let settings = DefaultSettings {
        verbose: false,
        max_iter: limits.iterations.min(usual.max_iter as usize) as u32,
        tol_feas: limits.accuracy,
        tol_gap_abs: limits.accuracy,
        tol_gap_rel: limits.accuracy,
        ..usual
    };
    let deadline = limits.deadline.clone();
    let size = matrix.nzval.len();
    let solve = move || {
        let mut solver = DefaultSolver::new(&squares, &costs, &matrix, &constants, &cones, settings).ok()?;
        solver.set_termination_callback(move |_: &DefaultInfo<f64>| deadline.passed());
        solver.solve();
        Some(solver.solution)
    };
    in_time(size, limits.deadline, move || catch_unwind(AssertUnwindSafe(solve)).ok().flatten())
}
