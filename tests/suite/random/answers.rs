//! No method proves what brute force, a planted optimum or the same model in another form contradicts.

use fastrand::Rng;
use serde::Deserialize;

use super::brute_force::{self, Known};
use super::model::{Model, Row};
use super::{generator, seeds};
use crate::support::Folder;

const NODE_LIMIT: &str = "500";
/// The share of its size by which the manual lets a row be missed.
const PROMISED: f64 = 1e-9;
/// Where two curves touch, the last digits of a point move its cost by this share.
const TANGENCY: f64 = 1e-6;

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
pub struct Answer {
    status: Status,
    pub stopped: Option<String>,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    conflict: Option<Vec<String>>,
    variables: serde_json::Map<String, serde_json::Value>,
    /// What rounding leaves open of the cost at its point.
    #[serde(skip)]
    noise: f64,
}

/// What was wrong, with the text of the model that shows it.
pub type Fault = String;

/// Solves one form of a model, and audits the answer. A method that refuses the model has none.
pub fn solve(model: &Model, flags: &str, known: Option<&Known>) -> Result<Option<Answer>, Fault> {
    let line = format!("run model.mdl --json --node-limit {NODE_LIMIT} {flags}");
    let arguments: Vec<_> = line.split(' ').collect();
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
    let point: Vec<_> = answer.variables.values().filter_map(|value| value.as_f64()).collect();
    if point.len() == model.variables.len() {
        answer.noise = model.cost.noise(&point);
        audit_point(model, &point).map_err(in_model)?;
    }
    audit_claim(model, &answer, known).map_err(in_model)?;
    Ok(Some(answer))
}

fn audit_point(model: &Model, point: &[f64]) -> Result<(), Fault> {
    let is_broken = |Row { lo, body, hi }: &Row| {
        let misses = |side: f64, excess: f64| excess > PROMISED * (body.size(point) + side.abs()) + body.noise(point);
        body.value(point).is_some_and(|value| misses(*lo, lo - value) || misses(*hi, value - hi))
    };
    model.all_rows().position(|row| is_broken(&row)).map_or(Ok(()), |row| Err(format!("{point:?} breaks r{row}")))
}

fn audit_claim(model: &Model, answer: &Answer, known: Option<&Known>) -> Result<(), Fault> {
    match (answer.status, known, &answer.conflict) {
        (Status::Infeasible, Some(known), _) => Err(format!("infeasible, in spite of {known:?}")),
        (Status::Unbounded, ..) if model.is_bounded() => Err("unbounded, but it has an optimum".into()),
        (Status::Optimal, ..) if answer.gap.is_none_or(|gap| gap > 1.001e-4) => Err("optimal with a gap".into()),
        (_, Some(known), _) if answer.passes(known.cost, model.cost.noise(&known.point)) => {
            Err(format!("{answer:?}, in spite of {known:?}"))
        }
        (_, _, Some(conflict)) => match brute_force::best(&model.only(conflict)) {
            Some(known) => Err(format!("the conflict {conflict:?} allows {known:?}")),
            None => Ok(()),
        },
        _ => Ok(()),
    }
}

impl Answer {
    /// Whether it claims that no point has this cost, which rounding may have lowered by `noise`.
    fn passes(&self, cost: f64, noise: f64) -> bool {
        let bound = if self.status == Status::Infeasible { Some(f64::INFINITY) } else { self.bound };
        bound.is_some_and(|bound| bound > cost + TANGENCY * cost.abs() + noise + self.noise)
    }

    /// Whether what it found disproves what `other` claims of a cost that is `factor` times its own.
    pub fn refutes(&self, other: &Self, factor: f64) -> bool {
        let beats = self.objective.is_some_and(|cost| other.passes(factor * cost, factor * self.noise));
        beats || (self.status, other.status) == (Status::Unbounded, Status::Optimal)
    }
}

/// The answer to the model as it is, once those to its other forms agree.
fn trial(model: &Model, method: &str) -> Result<Option<Answer>, Fault> {
    let known = brute_force::best(model);
    let Some(plain) = solve(model, method, known.as_ref())? else { return Ok(None) };
    let disguised = model.disguised(&mut Rng::with_seed(0));
    if let Some(other) = solve(&disguised, "--threads 2", known.as_ref())?
        && (plain.refutes(&other, 1.0) || other.refutes(&plain, 1.0))
    {
        return Err(format!("{plain:?}\n{model}and in disguise {other:?}\n{disguised}"));
    }
    if let Some(Known { cost, point }) = known {
        solve(&model.pinned(cost), method, Some(&Known { cost: point[0], point }))?;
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
fn search(method: &str, make: fn(u64) -> Model, quick: u64, least_share: f64) {
    let (mut decided, mut wrong) = (0, Vec::new());
    for seed in seeds(quick) {
        let model = make(seed);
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
    search("--method auto", generator::model, 100, 0.8);
}

#[test]
fn oa_is_never_wrong() {
    search("--method oa", generator::model, 25, 0.2);
}

#[test]
fn ecp_is_never_wrong() {
    search("--method ecp", generator::model, 25, 0.2);
}

#[test]
fn refine_is_never_wrong() {
    search("--method refine", generator::model, 25, 0.2);
}

#[test]
fn bb_is_never_wrong() {
    search("--method bb", generator::convex, 20, 0.8);
}

#[test]
fn signomial_is_never_wrong() {
    search("--method signomial", generator::signomial, 15, 0.6);
}

#[test]
fn local_claims_nothing_and_its_points_hold() {
    search("--method local", generator::model, 12, 0.0);
}

#[test]
fn direct_is_never_wrong_on_any_back_end() {
    for backend in ["clarabel", "admm"] {
        search(&format!("--method direct --backend {backend}"), generator::convex, 10, 0.5);
    }
    for backend in ["simplex", "microlp"] {
        search(&format!("--method direct --backend {backend}"), generator::linear, 20, 0.8);
    }
}
