//! What a solve found and what it proved. Objectives and bounds are in the model's own sense.

use std::fmt;

use super::{CheckedPoint, Method, RowId};
use crate::expr::VarId;
use crate::source::Diagnostic;

/// What a solve found and proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A checked point, and a proof that none is better by more than the gap.
    Optimal,
    /// A checked point without that proof.
    Feasible,
    /// A proof that there is no point.
    Infeasible,
    /// A checked point, and a ray from it along which the objective improves without limit.
    Unbounded,
    /// Neither a point nor a proof.
    Unknown,
}

impl Status {
    /// Its word in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Feasible => "feasible",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Unknown => "unknown",
        }
    }
}

/// Why a search ended before its proof was complete.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    TimeLimit,
    NodeLimit,
    MemoryLimit,
    Interrupted,
    /// A variable in a nonconvex term has no bound, and none could be derived.
    MissingBound,
    /// What is left cannot be resolved in floating point.
    Numerics,
    /// The method proves nothing on this problem.
    NoProof,
}

impl Stop {
    /// Its word in results.
    pub fn name(self) -> &'static str {
        match self {
            Self::TimeLimit => "time_limit",
            Self::NodeLimit => "node_limit",
            Self::MemoryLimit => "memory_limit",
            Self::Interrupted => "interrupted",
            Self::MissingBound => "missing_bound",
            Self::Numerics => "numerics",
            Self::NoProof => "no_proof",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Lp,
    Qp,
    Qcqp,
    Socp,
    Gp,
    Sp,
    Nlp,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ModelClass {
    pub family: Family,
    pub integer: bool,
    /// Whether the continuous relaxation is proved convex as written.
    pub convex: bool,
}

impl fmt::Display for ModelClass {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let family = match self.family {
            Family::Lp => "LP",
            Family::Qp => "QP",
            Family::Qcqp => "QCQP",
            Family::Socp => "SOCP",
            Family::Gp => "GP",
            Family::Sp => "SP",
            Family::Nlp => "NLP",
        };
        write!(formatter, "{}{family}", if self.integer { "MI" } else { "" })
    }
}

/// The objective's rates of change with each row's active side and each variable's active bound.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Duals {
    pub rows: Vec<f64>,
    pub variables: Vec<f64>,
}

/// The state of a search at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample {
    /// Since the solve began.
    pub seconds: f64,
    /// Nodes, or a method's iterations.
    pub nodes: u64,
    /// At the best point so far.
    pub objective: Option<f64>,
    /// No feasible point is better than this. It is infinite while a proof of infeasibility is being explained.
    pub bound: Option<f64>,
}

impl Sample {
    #[doc(hidden)]
    pub fn new(seconds: f64, nodes: u64, objective: Option<f64>, bound: Option<f64>) -> Self {
        Self { seconds, nodes, objective, bound }
    }
}

/// The cost and the yield of one phase, cut family or heuristic.
#[derive(Clone, Debug, PartialEq)]
pub struct Statistic {
    pub name: &'static str,
    pub seconds: f64,
    pub calls: u64,
    pub effect: u64,
    /// What `effect` counts, as in "cuts".
    pub unit: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Restriction {
    Row(RowId),
    LowerBound(VarId),
    UpperBound(VarId),
}

/// Rows and bounds that cannot hold together.
#[derive(Clone, Debug, PartialEq)]
pub struct Conflict {
    pub members: Vec<Restriction>,
    /// Whether the rest was proved feasible without any one member.
    pub minimal: bool,
    /// The smallest change found that makes the whole problem feasible: what to add to each side.
    pub repair: Vec<(Restriction, f64)>,
}

/// A distance that closed a search whose relative gap was still open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AbsoluteGap {
    pub distance: f64,
    pub source: GapSource,
    /// The size of objective at which that distance is the relative gap that was asked for.
    pub scale: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GapSource {
    Asked,
    /// The objective is zero, so the distance comes from the model's own scale.
    Zero,
    /// No bound can be nearer in floating point.
    Rounding,
}

impl fmt::Display for AbsoluteGap {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let source = match self.source {
            GapSource::Asked => "as asked",
            GapSource::Zero => "which follows from the model's scale, since the objective is zero",
            GapSource::Rounding => "which is what rounding allows",
        };
        write!(formatter, "the search was closed by an absolute gap of {:.1e}, {source}", self.distance)?;
        if self.scale.is_finite() { write!(formatter, "; `gap` is relative to {:.1e}", self.scale) } else { Ok(()) }
    }
}

#[derive(Clone, Debug)]
pub struct Solution {
    pub status: Status,
    pub stopped: Option<Stop>,
    pub point: Option<CheckedPoint>,
    /// No feasible point is better than this. For a relaxation, its optimal value.
    pub bound: Option<f64>,
    /// The distance to the bound that counted as closed, where the relative gap did not close the search.
    pub absolute_gap: Option<AbsoluteGap>,
    /// A relaxation's optimum in the problem's variables, which need not be feasible.
    pub relaxed_point: Option<Vec<f64>>,
    pub duals: Option<Duals>,
    pub class: Option<ModelClass>,
    pub method: Method,
    pub backend: String,
    /// Whether the bound or the status is the back end's own claim, passed on unchecked.
    pub unchecked_claim: bool,
    pub nodes: u64,
    pub seconds: f64,
    pub trace: Vec<Sample>,
    pub statistics: Vec<Statistic>,
    pub conflict: Option<Conflict>,
    /// The variables that run away along an unbounded problem's ray, each with its rate.
    pub ray: Vec<(VarId, f64)>,
    /// What the modeller should know, such as which variable needs a bound.
    pub notes: Vec<Diagnostic>,
}

impl Solution {
    /// A solution that has found and proved nothing yet.
    pub fn unknown(method: Method, backend: impl ToString) -> Self {
        Self {
            status: Status::Unknown,
            stopped: None,
            point: None,
            bound: None,
            absolute_gap: None,
            relaxed_point: None,
            duals: None,
            class: None,
            method,
            backend: backend.to_string(),
            unchecked_claim: false,
            nodes: 0,
            seconds: 0.0,
            trace: Vec::new(),
            statistics: Vec::new(),
            conflict: None,
            ray: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn objective(&self) -> Option<f64> {
        self.point.as_ref().map(CheckedPoint::objective)
    }

    /// The relative gap. Where an absolute one closed the search, it is relative to that one's scale.
    pub fn gap(&self) -> Option<f64> {
        let (objective, bound) = (self.objective()?, self.bound?);
        Some(share(objective - bound, self.absolute_gap.map_or(objective, |gap| gap.scale)))
    }
}

impl Sample {
    /// The distance from the objective to the bound, relative to the objective's size.
    ///
    /// It is infinite if the objective is zero and the bound is not.
    pub fn gap(&self) -> Option<f64> {
        Some(share(self.objective? - self.bound?, self.objective?))
    }
}

fn share(distance: f64, size: f64) -> f64 {
    if distance == 0.0 { 0.0 } else { (distance / size).abs() }
}
