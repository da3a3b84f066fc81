//! The result as one JSON object.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::{Map, Value, json};

use super::Outcome;
use crate::problem::Solution;

/// The version of every JSON object that is written. Keys may be added within one.
pub const FORMAT: u32 = 1;

#[derive(Serialize)]
struct Object<'a> {
    #[serde(flatten)]
    summary: Map<String, Value>,
    variables: Variables<'a>,
}

/// Streamed, since there may be millions.
struct Variables<'a>(&'a Outcome);

impl Serialize for Variables<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let values = self.0.named_values().enumerate();
        serializer.collect_map(values.map(|(index, (name, value))| {
            let whole =
                self.0.problem.variables.get(index).is_some_and(|it| it.integer) && value as i64 as f64 == value;
            (name, if whole { json!(value as i64) } else { json!(value) })
        }))
    }
}

/// Writes the object on one line. `detailed` adds the statistics and the trace of bounds.
pub fn write(out: &mut dyn Write, outcome: &Outcome, detailed: bool) -> io::Result<()> {
    let parts = [Some(summary(outcome)), explanation(outcome), detailed.then(|| details(&outcome.solution))];
    let entries =
        parts.into_iter().filter_map(|part| if let Some(Value::Object(map)) = part { Some(map) } else { None });
    serde_json::to_writer(&mut *out, &Object { summary: entries.flatten().collect(), variables: Variables(outcome) })?;
    writeln!(out)
}

fn summary(outcome: &Outcome) -> Value {
    let solution = &outcome.solution;
    let notes = solution.notes.iter().map(|note| note.message.clone());
    json!({
        "format": FORMAT,
        "status": solution.status.name(),
        "stopped": solution.stopped.map(|stop| stop.name()),
        "objective": outcome.objective(),
        "bound": solution.bound,
        "gap": solution.gap(),
        "max_violation": solution.point.as_ref().map(|point| point.max_violation()),
        "class": solution.class.map(|class| class.to_string()),
        "convex": solution.class.is_some_and(|class| class.convex),
        "relaxation": outcome.relaxation.map(|relaxation| relaxation.to_string()),
        "method": solution.method.to_string(),
        "backend": solution.backend,
        "unchecked_claim": solution.unchecked_claim,
        "nodes": solution.nodes,
        "seconds": solution.seconds,
        "notes": notes.chain(solution.absolute_gap.map(|gap| gap.to_string())).collect::<Vec<_>>(),
    })
}

/// Why the problem is infeasible or unbounded, or what its constraints cost.
fn explanation(outcome: &Outcome) -> Option<Value> {
    let Outcome { problem, solution, .. } = outcome;
    if let Some(conflict) = &solution.conflict {
        let members: Value = conflict.members.iter().map(|&member| outcome.restriction_name(member)).collect();
        let repair: Value =
            conflict.repair.iter().map(|&(side, change)| (outcome.restriction_name(side), change)).collect();
        Some(json!({ "conflict": members, "conflict_minimal": conflict.minimal, "repair": repair }))
    } else if !solution.ray.is_empty() {
        let rates = solution.ray.iter().map(|&(id, rate)| (problem.name(problem.variable(id).origin), rate));
        Some(json!({ "ray": rates.collect::<Value>() }))
    } else {
        solution.duals.as_ref().map(|_| json!({ "duals": outcome.named_duals().collect::<Value>() }))
    }
}

fn details(solution: &Solution) -> Value {
    let statistics = solution.statistics.iter().map(|entry| {
        json!({ "name": entry.name, "seconds": entry.seconds, "calls": entry.calls, "effect": entry.effect, "unit": entry.unit })
    });
    let trace = solution.trace.iter().map(|sample| {
        json!({ "seconds": sample.seconds, "nodes": sample.nodes, "objective": sample.objective, "bound": sample.bound })
    });
    json!({ "statistics": statistics.collect::<Value>(), "trace": trace.collect::<Value>() })
}
