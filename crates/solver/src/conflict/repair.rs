//! The smallest change of sides that makes a problem feasible, as the sum of the changes' sizes.

use rustc_hash::FxHashSet;

use crate::expr::{Function, Interval, VarId};
use crate::numerics::Tolerance;
use crate::problem::{Deadline, Excess, Objective, Problem, Reading, Restriction, RowId, Settings, Status};
use crate::{Context, search};

/// The nodes that one search may take. A repair is only advice, so it is not worth a long proof.
const NODES: u64 = 2000;

/// What to add to each side.
type Repair = Vec<(Restriction, f64)>;

/// Empty if no repair was found in time.
///
/// It changes only the conflict's members, unless the problem has another conflict without them.
pub fn smallest(problem: &Problem, conflict: &[Restriction], deadline: &Deadline) -> Repair {
    let others = super::restrictions(problem);
    let rows = others.iter().filter(|other| matches!(other, Restriction::Row(_)));
    let known: FxHashSet<_> = conflict.iter().collect();
    let with_rows: Vec<_> = conflict.iter().chain(rows.filter(|row| !known.contains(row))).copied().collect();

    // With every equation loose the search can be too hard to finish, so it gets an easier repair to beat.
    let is_limit = |member: &Restriction| !matches!(*member, Restriction::Row(id) if problem.row(id).sides.is_point());
    let limits = [conflict, &with_rows].map(|set| set.iter().copied().filter(is_limit).collect::<Vec<_>>());
    let half = deadline.within(deadline.remaining().map_or(f64::INFINITY, |time| 0.5 * time.as_secs_f64()));
    let easy =
        (limits[1].len() < with_rows.len()).then(|| first_repair(problem, [&limits[0], &limits[1]], &half)).flatten();
    let full = first_repair(problem, [conflict, &with_rows, &others], deadline);
    let size = |repair: &Repair| repair.iter().map(|(_, change)| change.abs()).sum::<f64>();
    match (easy, full) {
        (Some(easy), Some(full)) if size(&full) < (1.0 - 1e-4) * size(&easy) => full,
        (easy, full) => easy.or(full).unwrap_or_default(),
    }
}

/// The best repair found with the first set of movable sides that is not proved too small.
fn first_repair<const N: usize>(problem: &Problem, sets: [&[Restriction]; N], deadline: &Deadline) -> Option<Repair> {
    let settings = Settings { deadline: deadline.clone(), gap: 1e-6, node_limit: Some(NODES), ..Settings::default() };
    let mut solutions = sets
        .into_iter()
        .map_while(|movable| search::solve(&elastic(problem, movable), Context::silent(&settings)).ok());
    let point = solutions.find(|solution| solution.status != Status::Infeasible)?.point?;
    Some(changes(problem, point.values()))
}

/// The problem in which each of these sides may give way, at a price of one for each unit.
fn elastic(problem: &Problem, movable: &[Restriction]) -> Problem {
    let mut elastic = Problem { objective: Objective::default(), ..problem.clone() };
    let origin = elastic.declare("change");
    let domain = Function { nonlinear: problem.objective.body.nonlinear.clone(), ..Function::default() };
    elastic.add_row(domain, Interval::ALL, origin);
    for &restriction in movable {
        let mut bound_as_row = |id: VarId, side: Interval, left: fn(Interval) -> Interval| {
            let bounds = &mut elastic.variables[id.index()].bounds;
            *bounds = left(*bounds);
            elastic.add_row(Function::affine(0.0, vec![(id, 1.0)]), side, origin)
        };
        let row = match restriction {
            Restriction::Row(row) => row,
            // A switch cannot be more than on, or less than off.
            Restriction::LowerBound(id) | Restriction::UpperBound(id)
                if problem.variable(id).integer && problem.variable(id).bounds == Interval::UNIT =>
            {
                continue;
            }
            Restriction::LowerBound(id) => {
                bound_as_row(id, Interval::at_least(problem.variable(id).bounds.lo), |old| Interval::at_most(old.hi))
            }
            Restriction::UpperBound(id) => {
                bound_as_row(id, Interval::at_most(problem.variable(id).bounds.hi), |old| Interval::at_least(old.lo))
            }
        };
        let sides = elastic.row(row).sides;
        for (_, direction) in [(sides.lo, 1.0), (sides.hi, -1.0)].into_iter().filter(|(side, _)| side.is_finite()) {
            let change = elastic.add_variable(Interval::NONNEGATIVE, false, origin);
            elastic.rows[row.index()].body.linear.push((change, direction));
            elastic.objective.body.linear.push((change, 1.0));
        }
    }
    elastic
}

/// How far the point lies beyond each side that it misses.
fn changes(problem: &Problem, point: &[f64]) -> Repair {
    let reading = Reading::new(problem, point);
    let rows = RowId::range(problem.rows.len()).zip(&problem.rows).flat_map(|(id, row)| {
        let is_missed = |Excess { amount, .. }: &Excess| {
            amount.value > amount.error + Tolerance::PROMISED.at(amount.size, amount.slope)
        };
        let missed = Excess::of(reading.tally(&row.body), row).filter(is_missed);
        missed.map(move |excess| (Restriction::Row(id), excess.sign * excess.amount.value))
    });
    let bounds = VarId::range(problem.variables.len()).flat_map(|id| {
        let (value, Interval { lo, hi }) = (point[id.index()], problem.variable(id).bounds);
        [
            (Restriction::LowerBound(id), value, Interval::at_least(lo)),
            (Restriction::UpperBound(id), value, Interval::at_most(hi)),
        ]
    });
    let missed = bounds.filter(|&(_, value, sides)| sides.distance(value) > Tolerance::PROMISED.at(value.abs(), 1.0));
    rows.chain(missed.map(|(restriction, value, sides)| (restriction, value - sides.clamp(value)))).collect()
}
