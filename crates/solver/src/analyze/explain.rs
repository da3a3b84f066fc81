//! A verdict for each declaration of rows or of an objective, with its reason.

use std::collections::BTreeMap;

use super::class::family;
use super::culprit::{self, Culprit};
use super::proof::{Proof, Prover};
use super::shape::{Rule, times_sign};
use super::witness::{self, Claim, Witness};
use crate::expr::{Curvature, ExprId, Function, Interval, VarId};
use crate::problem::{Deadline, ModelClass, Origin, Problem};
use crate::source::Span;

/// The most members of one declaration for which a witness is sought.
const MEMBERS_SEARCHED: usize = 6;

/// It speaks of the row or objective with its sense, over the variables' bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Linear,
    Convex,
    /// There is a witness.
    Nonconvex,
    Unknown,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Linear => "linear",
            Self::Convex => "convex",
            Self::Nonconvex => "nonconvex",
            Self::Unknown => "unknown",
        }
    }
}

/// The verdict of a declaration, which is that of its worst member.
#[derive(Clone, Debug)]
pub struct Finding {
    /// The member that the reason, the culprit and the witness speak of.
    pub origin: Origin,
    pub claim: Claim,
    pub members: usize,
    /// How many members are not proved convex.
    pub unproved: usize,
    pub verdict: Verdict,
    pub reason: String,
    /// The subexpression that breaks convexity.
    pub culprit: Option<Span>,
    pub witness: Option<Witness>,
}

#[derive(Clone, Debug)]
pub struct Explanation {
    pub class: ModelClass,
    /// In the order of the declarations.
    pub findings: Vec<Finding>,
    /// The variables of the terms that do not bend the right way, sorted.
    pub nonconvex_variables: Vec<VarId>,
}

struct Member<'a> {
    origin: Origin,
    body: &'a Function,
    claim: Claim,
    proof: Option<Proof>,
}

/// Once the deadline has passed no more witnesses are sought, so some verdicts may be `Unknown`.
pub fn explain(problem: &Problem, deadline: &Deadline) -> Explanation {
    let bounds = problem.bounds();
    let mut prover = Prover::new(&problem.dag, &bounds, Prover::THOROUGH);
    let objective = &problem.objective;
    let goal = objective.origin.map(|origin| (origin, &objective.body, Claim::Objective(objective.sense.sign())));
    let rows = problem.rows.iter().map(|row| (row.origin, &row.body, Claim::Row(row.sides)));
    let mut declarations = BTreeMap::<_, Vec<_>>::new();
    for (origin, body, claim) in goal.into_iter().chain(rows) {
        let proof = match claim {
            Claim::Objective(sign) => prover.function(body, sign),
            Claim::Row(sides) => prover.row(body, sides),
        };
        declarations.entry(origin.declaration).or_default().push(Member { origin, body, claim, proof });
    }
    let members = || declarations.values().flatten();
    let proofs: Option<Vec<_>> = members().map(|member| member.proof).collect();
    let unproved = members().filter(|member| member.proof.is_none());
    let nonconvex_variables = problem.dag.variables(unproved.flat_map(|member| member.doubtful_terms(&prover)));
    let family = family(problem, &bounds, proofs.as_deref());
    Explanation {
        class: ModelClass { family, integer: problem.has_integers(), convex: proofs.is_some() },
        findings: declarations.values().map(|members| judge(problem, &prover, &bounds, members, deadline)).collect(),
        nonconvex_variables,
    }
}

impl Member<'_> {
    /// The curvature that the body needs.
    fn needs(&self) -> Curvature {
        match self.claim {
            Claim::Objective(sign) => Curvature::from_claims(sign > 0.0, sign < 0.0),
            Claim::Row(sides) => Curvature::from_claims(sides.hi.is_finite(), sides.lo.is_finite()),
        }
    }

    fn doubtful_terms(&self, prover: &Prover) -> Vec<ExprId> {
        let fits = |&(term, weight): &(ExprId, f64)| {
            let curvature = times_sign(prover.shapes().curvature(term), Interval::point(weight));
            curvature == Curvature::Linear || (curvature != Curvature::Unknown && curvature == self.needs())
        };
        self.body.nonlinear.iter().filter(|term| !fits(term)).map(|&(term, _)| term).collect()
    }
}

fn judge(problem: &Problem, prover: &Prover, bounds: &[Interval], members: &[Member], deadline: &Deadline) -> Finding {
    let unproved: Vec<_> = members.iter().filter(|member| member.proof.is_none()).collect();
    let finding = |member: &Member, verdict, reason| Finding {
        origin: member.origin,
        claim: member.claim,
        members: members.len(),
        unproved: unproved.len(),
        verdict,
        reason,
        culprit: None,
        witness: None,
    };
    let Some(&first) = unproved.first() else {
        let telling = members.iter().min_by_key(|member| std::cmp::Reverse(member.proof)).unwrap_or(&members[0]);
        let proof = telling.proof.unwrap_or(Proof::Linear);
        let verdict = if proof == Proof::Linear { Verdict::Linear } else { Verdict::Convex };
        return finding(telling, verdict, describe(proof, telling.needs()).to_owned());
    };
    let spread = unproved.iter().step_by(unproved.len().div_ceil(MEMBERS_SEARCHED));
    let mut searches = spread.take_while(|_| !deadline.passed());
    let found =
        searches.find_map(|&member| Some((member, witness::find(&problem.dag, member.body, member.claim, bounds)?)));
    let (member, witness) = found.map_or((first, None), |(member, witness)| (member, Some(witness)));
    let suspects = culprit::Suspects {
        origin: member.origin,
        body: member.body,
        terms: member.doubtful_terms(prover),
        needs: member.needs(),
    };
    let Culprit { span, fault } = suspects.culprit(problem, prover.shapes(), witness.as_ref());
    let (verdict, reason) = match witness {
        Some(_) => (Verdict::Nonconvex, fault),
        None => (Verdict::Unknown, format!("{fault}; neither a proof nor a witness was found")),
    };
    Finding { culprit: span, witness, ..finding(member, verdict, reason) }
}

fn describe(proof: Proof, needs: Curvature) -> &'static str {
    match proof {
        Proof::Linear => "every term is linear",
        Proof::Redundant => "it holds everywhere within the variables' bounds",
        Proof::Rule(_) if needs == Curvature::Linear => "it is linear within the variables' bounds",
        Proof::Rule(Rule::Composition) => "by the signs, slopes and curvatures of its parts",
        Proof::Rule(Rule::Quadratic) => "its quadratic form is semidefinite, with the right sign",
        Proof::Rule(Rule::Fraction) => "a ratio of parallel linear terms bends as a reciprocal does",
        Proof::Rule(Rule::Exponents) => "by the exponents of its factors",
        Proof::Rule(Rule::Norm) => "a norm is convex",
        Proof::Rule(Rule::LogConvexity) => "exponentials are log-convex, and so are their sums, products and powers",
        Proof::Rule(Rule::Perspective) => "a perspective t * g(x / t), with t >= 0, bends as g does",
        Proof::Hessian => "its Hessian is semidefinite within the variables' bounds, with the right sign",
        Proof::Cone => "its points form a second-order cone",
        Proof::LevelSet => "its points form a convex set, as a monotone function of it shows",
    }
}
