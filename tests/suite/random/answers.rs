//! No method proves what brute force, a planted optimum or the same model in another form contradicts.

use fastrand::Rng;
use serde::Deserialize;

use super::brute_force::{self, Known};
use super::model::{Model, Row};
use super::{generator, seeds};
use crate::support::Folder;

const NODE_LIMIT: &str = "2000";

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Optimal,
    Feasible,
    Infeasible,
    Unbounded,
    Unknown,
}

#[derive(Debug, Deserialize)]
struct Answer {
    status: Status,
    stopped: Option<String>,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    max_violation: Option<f64>,
    conflict: Option<Vec<String>>,
    variables: serde_json::Map<String, serde_json::Value>,
}

/// What was wrong, with the text of the model that shows it.
type Fault = String;

/// Solves one form of a model, and audits the answer. A method that refuses the model has none.
fn solve(model: &Model, method: &str, threads: &str, known: Option<&Known>) -> Result<Option<Answer>, Fault> {
    let arguments =
        ["run", "model.mdl", "--json", "--method", method, "--threads", threads, "--node-limit", NODE_LIMIT];
    let output = Folder::with(&[("model.mdl", &model.to_string())]).command(&arguments).output().unwrap();
    let (stderr, in_model) = (String::from_utf8_lossy(&output.stderr), |fault| format!("{fault}\n{model}"));
    match output.status.code() {
        Some(0 | 3) => {}
        Some(1) if !stderr.contains("internal error") && !stderr.contains("panicked") => return Ok(None),
        _ => return Err(in_model(format!("{}: {stderr}", output.status))),
    }
    let mut answer: Answer = serde_json::from_slice(&output.stdout).unwrap();
    let as_cost = |value: Option<f64>| value.map(|value| if model.maximize { -value } else { value });
    (answer.objective, answer.bound) = (as_cost(answer.objective), as_cost(answer.bound));
    audit_point(model, &answer).and_then(|()| audit_claim(model, &answer, known)).map_err(in_model)?;
    Ok(Some(answer))
}

fn audit_point(model: &Model, answer: &Answer) -> Result<(), Fault> {
    let point: Vec<_> = answer.variables.values().filter_map(|value| value.as_f64()).collect();
    if point.len() < model.variables.len() {
        return Ok(());
    }
    let is_broken = |Row { lo, body, hi }: &Row| {
        // The tolerance scales with the side after constants have moved there, which this text does not show.
        let constant = body.value(&vec![0.0; point.len()]).map_or(1e5, f64::abs);
        let misses = |value: f64| (lo - value).max(value - hi) > 1e-3 * (value.abs() + constant).max(1.0);
        body.value(&point).is_some_and(misses) && body.is_stable(&point)
    };
    model.all_rows().position(|row| is_broken(&row)).map_or(Ok(()), |row| Err(format!("{point:?} breaks r{row}")))
}

fn audit_claim(model: &Model, answer: &Answer, known: Option<&Known>) -> Result<(), Fault> {
    match (answer.status, known, &answer.conflict) {
        (Status::Infeasible, Some(known), _) => Err(format!("infeasible, in spite of {known:?}")),
        (Status::Unbounded, ..) if model.is_bounded() => Err("unbounded, but it has an optimum".into()),
        (Status::Optimal, ..) if answer.gap.is_none_or(|gap| gap > 1.001e-4) => Err("optimal with a gap".into()),
        (_, Some(known), _) if answer.passes(known.cost, 1e-5) => Err(format!("{answer:?}, in spite of {known:?}")),
        (_, _, Some(conflict)) => match brute_force::best(&model.only(conflict)) {
            Some(known) => Err(format!("the conflict {conflict:?} allows {known:?}")),
            None => Ok(()),
        },
        _ => Ok(()),
    }
}

impl Answer {
    /// Whether it claims that no point has this cost.
    fn passes(&self, cost: f64, tolerance: f64) -> bool {
        let bound = if self.status == Status::Infeasible { Some(f64::INFINITY) } else { self.bound };
        bound.is_some_and(|bound| bound > cost + tolerance * cost.abs().max(1.0))
    }

    /// Whether what it found disproves what `other` claims. A point that leans on the tolerance disproves nothing.
    fn refutes(&self, other: &Self) -> bool {
        let exact = self.max_violation.is_some_and(|violation| violation < 1e-13);
        let beats = self.objective.is_some_and(|cost| exact && other.passes(cost, 1e-3));
        beats || (self.status, other.status) == (Status::Unbounded, Status::Optimal)
    }
}

/// The answer to the model as it is, once those to its other forms agree.
fn trial(model: &Model, method: &str) -> Result<Option<Answer>, Fault> {
    let known = brute_force::best(model);
    let Some(plain) = solve(model, method, "1", known.as_ref())? else { return Ok(None) };
    let disguised = model.disguised(&mut Rng::with_seed(0));
    if let Some(other) = solve(&disguised, "auto", "2", known.as_ref())?
        && (plain.refutes(&other) || other.refutes(&plain))
    {
        return Err(format!("{plain:?}\n{model}and in disguise {other:?}\n{disguised}"));
    }
    if let Some(Known { cost, point }) = known {
        solve(&model.pinned(cost), method, "1", Some(&Known { cost: point[0], point }))?;
    }
    Ok(Some(plain))
}

/// The fault of the smallest form of the model that still has one.
fn shrunk(mut model: Model, method: &str, mut fault: Fault) -> Fault {
    let mut position = 0;
    while let Some(simpler) = model.simpler().into_iter().nth(position) {
        match trial(&simpler, method) {
            Err(remaining) => (model, fault) = (simpler, remaining),
            Ok(_) => position += 1,
        }
    }
    fault
}

/// Runs the seeds, and fails if an answer is wrong or too small a share is decided.
fn search(method: &str, quick: u64, least_share: f64) {
    let (mut decided, mut wrong) = (0, Vec::new());
    for seed in seeds(quick) {
        let model = generator::model(seed);
        match trial(&model, method) {
            Ok(Some(Answer { stopped: Some(reason), .. })) => println!("{method}, seed {seed}: stopped by {reason}"),
            Ok(answer) => decided += u32::from(answer.is_some()),
            Err(fault) => {
                println!("{method}, seed {seed}: WRONG: {}", shrunk(model, method, fault));
                wrong.push(seed);
            }
        }
    }
    println!("{method} decided {decided} of {}", seeds(quick).count());
    assert!(wrong.is_empty(), "wrong answers at the seeds {wrong:?}");
    assert!(f64::from(decided) >= least_share * seeds(quick).count() as f64);
}

#[test]
fn auto_is_never_wrong() {
    search("auto", 100, 0.8);
}

#[test]
fn oa_is_never_wrong() {
    search("oa", 25, 0.2);
}

#[test]
fn ecp_is_never_wrong() {
    search("ecp", 25, 0.2);
}

#[test]
fn refine_is_never_wrong() {
    search("refine", 25, 0.2);
}
