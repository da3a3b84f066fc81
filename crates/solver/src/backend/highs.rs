//! The LP and MILP solver HiGHS. It keeps a time limit, but cannot be interrupted.

use highs::{HighsModelStatus, HighsSolutionStatus, RowProblem, Sense};

use super::{Answer, Claim, Feature, Limits, Program, Solver};

#[derive(Clone, Copy, Debug, Default)]
pub struct Highs;

impl Solver for Highs {
    fn name(&self) -> &str {
        "highs"
    }

    fn supports(&self, feature: Feature) -> bool {
        feature == Feature::Integers
    }

    fn solve(&self, program: &Program, limits: Limits) -> Answer {
        run(program, limits).unwrap_or_else(|| Answer::new(Claim::Unfinished))
    }
}

fn run(program: &Program, limits: Limits) -> Option<Answer> {
    let mut model = translate(program).try_optimise(Sense::Minimise).ok()?;
    model.make_quiet();
    model.try_set_option("mip_rel_gap", 0.5 * limits.gap).ok()?;
    model.try_set_option("mip_abs_gap", 0.0).ok()?;
    model.try_set_option("mip_feasibility_tolerance", 1e-7).ok()?;
    if let Some(left) = limits.deadline.remaining() {
        model.try_set_option("time_limit", left.as_secs_f64()).ok()?;
    }
    let solved = model.try_solve().ok()?;
    let mut answer = Answer::new(match solved.status() {
        HighsModelStatus::Optimal => Claim::Optimal,
        HighsModelStatus::Infeasible => Claim::Infeasible,
        HighsModelStatus::Unbounded | HighsModelStatus::UnboundedOrInfeasible => Claim::Unbounded,
        _ => Claim::Unfinished,
    });
    let solution = solved.get_solution();
    if solved.primal_solution_status() == HighsSolutionStatus::Feasible {
        answer.point = Some(solution.columns()[..program.columns.len()].to_vec());
    }
    if program.features().contains(&Feature::Integers) {
        answer.bound = solved.double_info_value(c"mip_dual_bound").ok();
        answer.nodes = solved.int_info_value(c"mip_node_count").map_or(0, |nodes| nodes.max(0) as u64);
    } else if answer.claim == Claim::Optimal {
        answer.bound = Some(solved.objective_value());
        answer.multipliers = Some(solution.dual_rows().to_vec());
    }
    Some(answer)
}

fn translate(program: &Program) -> RowProblem {
    let mut problem = RowProblem::new();
    let columns: Vec<_> = (program.columns.iter())
        .map(|x| problem.add_column_with_integrality(x.cost, x.bounds.lo..=x.bounds.hi, x.integer))
        .collect();
    // The offset is a column, so that HiGHS measures its gap on the whole objective.
    problem.add_column(program.offset, 1.0..=1.0);
    for row in &program.rows {
        let terms = row.terms.iter().map(|&(column, weight)| (columns[column.index()], weight));
        problem.add_row(row.sides.lo..=row.sides.hi, terms);
    }
    problem
}
