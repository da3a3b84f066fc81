//! Looks at single rows: their suffixes, their data, and `expand`.

use indexmap::IndexSet;

use super::variables::bounds;
use super::{Columns, Translator};
use crate::expr::{Interval, VarId};
use crate::interp::code::{Kind, Suffix};
use crate::interp::eval::{Evaluator, Member};
use crate::interp::fault::{Result, bail};
use crate::problem::Problem;
use crate::source::Span;

/// One member's rows, or its formula as the objective, with the variables in them.
fn alone(evaluator: &mut Evaluator, member: Member) -> Result<(Problem, IndexSet<Member>)> {
    let mut translator = Translator::new(evaluator, Columns::OnDemand(IndexSet::new()));
    translator.begin(member.entity)?;
    match translator.evaluator.model.entity(member.entity).kind {
        Kind::Constraint(_) => translator.add_constraint(member)?,
        _ => translator.problem.objective.body = translator.definition(member)?,
    }
    let variables = if let Columns::OnDemand(members) = translator.columns { members } else { IndexSet::new() };
    Ok((translator.problem, variables))
}

pub fn suffix(evaluator: &mut Evaluator, member: Member, suffix: Suffix, span: Span) -> Result<f64> {
    let (value, sides) = match (&evaluator.model.entity(member.entity).kind, suffix) {
        (_, Suffix::Dual) => return evaluator.dual_value(member, span),
        (Kind::Var(_), Suffix::Value) => return evaluator.variable_value(member),
        (Kind::Var(_), _) => (evaluator.variable_value(member)?, bounds(evaluator, member)?.0),
        (Kind::Constraint(_), _) => tightest_row(&alone(evaluator, member)?.0),
        _ => return evaluator.member_value(member, span).and_then(|value| evaluator.as_number(value, span)),
    };
    if value.is_nan() && !matches!(suffix, Suffix::Lower | Suffix::Upper) {
        bail!(span, "`{}` is undefined at the variables' current values", evaluator.name(member));
    }
    Ok(match suffix {
        Suffix::Lower => sides.lo,
        Suffix::Upper => sides.hi,
        Suffix::LowerSlack => value - sides.lo,
        Suffix::UpperSlack => sides.hi - value,
        Suffix::Slack => slack(value, sides),
        Suffix::LowerDual | Suffix::UpperDual => {
            let is_lower = value - sides.lo <= sides.hi - value;
            if is_lower == (suffix == Suffix::LowerDual) { evaluator.dual_value(member, span)? } else { 0.0 }
        }
        Suffix::Value | Suffix::Dual => value,
    })
}

fn slack(value: f64, sides: Interval) -> f64 {
    (value - sides.lo).min(sides.hi - value)
}

/// The body and the sides of the row with the least slack.
fn tightest_row(problem: &Problem) -> (f64, Interval) {
    let point: Vec<f64> = problem.variables.iter().map(|variable| variable.start.unwrap_or(0.0)).collect();
    let values = problem.dag.values(&point);
    let rows = problem.rows.iter().map(|row| (row.body.value(&point, &values), row.sides));
    rows.min_by(|one, other| slack(one.0, one.1).total_cmp(&slack(other.0, other.1))).unwrap_or((0.0, Interval::ALL))
}

/// The parameters that a row, or a variable's bounds, read: each name with its value.
pub fn data_used(evaluator: &mut Evaluator, member: Member) -> Result<Vec<(String, String)>> {
    let entity = evaluator.model.entity(member.entity).clone();
    let look = |evaluator: &mut Evaluator| match entity.kind {
        Kind::Var(_) => bounds(evaluator, member).map(drop),
        _ => alone(evaluator, member).map(drop),
    };
    // After a first look, computed parameters are known, so the second sees only what the row itself reads.
    look(evaluator)?;
    evaluator.trace = Some(IndexSet::new());
    let outcome = look(evaluator);
    let read = evaluator.trace.take().unwrap_or_default();
    let mut describe = |member| {
        let value = evaluator.member_value(member, entity.span)?;
        Ok((evaluator.name(member), evaluator.strings.quoted(value)))
    };
    outcome.and_then(|()| read.into_iter().map(&mut describe).collect())
}

/// A constraint, an objective or a defined variable with the data filled in, as the language would write it.
pub fn expand(evaluator: &mut Evaluator, member: Member) -> Result<String> {
    let (Problem { dag, rows, objective, .. }, variables) = alone(evaluator, member)?;
    let variable = |column: VarId| evaluator.name(variables[column.index()]);
    let (name, formula) = (evaluator.name(member), objective.body.text(&dag, &variable));
    Ok(match evaluator.model.entity(member.entity).kind {
        Kind::Constraint(_) => {
            rows.iter().map(|row| format!("subject to {name}: {};\n", row.text(&dag, &variable))).collect()
        }
        Kind::Objective { maximize: true, .. } => format!("maximize {name}: {formula};\n"),
        Kind::Objective { .. } => format!("minimize {name}: {formula};\n"),
        _ => format!("var {name} = {formula};\n"),
    })
}
