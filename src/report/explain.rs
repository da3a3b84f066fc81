//! A model's class and each declaration's verdict, as text and as JSON.

use serde_json::{Value, json};

use super::Size;
use super::json::FORMAT;
use super::number::{OBJECTIVE_DIGITS, rounded};
use super::text::aligned;
use crate::analyze::{Claim, Explanation, Finding, ProductGraph, Verdict, Witness};
use crate::expr::{Interval, VarId};
use crate::problem::{Method, Problem};
use crate::source::{Diagnostic, Sources, counted};

/// The most declarations that the text lists, the most that it details, and the most variables of a witness.
const MOST_LISTED: usize = 60;
const MOST_DETAILED: usize = 8;
const MOST_VARIABLES: usize = 10;
const POINTS: [&str; 3] = ["first", "second", "between"];

pub struct Account<'a> {
    pub problem: &'a Problem,
    pub sources: &'a Sources,
    pub explanation: &'a Explanation,
    /// What `auto` will use, and why.
    pub method: (Method, &'a str),
    pub warnings: &'a [Diagnostic],
}

impl Account<'_> {
    pub fn text(&self) -> String {
        let Explanation { class, findings, .. } = self.explanation;
        let convexity = match (class.convex, findings.iter().any(|finding| finding.verdict == Verdict::Nonconvex)) {
            (true, _) if class.integer => "convex but for its integers",
            (true, _) => "convex",
            (false, true) => "nonconvex",
            (false, false) => "not proved convex",
        };
        let (method, why) = self.method;
        let mut text = format!("{class}, {convexity}: {}\nmethod {method}: {why}\n", Size::of(self.problem));
        if let Some((products, cover)) = self.bilinear() {
            let mut names: Vec<_> =
                cover.iter().map(|&id| &*self.problem.declaration(self.problem.variable(id).origin).name).collect();
            names.dedup();
            let more = if names.len() > MOST_VARIABLES { ", ..." } else { "" };
            names.truncate(MOST_VARIABLES);
            let (products, count, names) =
                (counted(products, "product"), counted(cover.len(), "variable"), names.join(", "));
            text += &format!("{products} of variables: fixing {count} ({names}{more}) makes the model linear\n");
        }
        text += &self.table();
        let doubtful: Vec<_> = findings.iter().filter(|finding| finding.unproved > 0).collect();
        text.extend(doubtful.iter().take(MOST_DETAILED).map(|finding| self.details(finding)));
        if doubtful.len() > MOST_DETAILED {
            text += &format!("\n`--json` has the details of the other {}.\n", doubtful.len() - MOST_DETAILED);
        }
        text
    }

    /// The number of products and a cover of them, if they are all that is nonlinear.
    fn bilinear(&self) -> Option<(usize, Vec<VarId>)> {
        let graph = ProductGraph::new(self.problem);
        (graph.is_multilinear() && graph.products() > 0).then(|| (graph.products(), graph.cover()))
    }

    fn line(&self, finding: &Finding) -> Option<usize> {
        self.problem.declaration(finding.origin).span.map(|span| self.sources.line(span))
    }

    fn table(&self) -> String {
        let all = &self.explanation.findings;
        let wanted = all.iter().filter(|finding| all.len() <= MOST_LISTED || finding.verdict != Verdict::Linear);
        let row = |finding: &Finding| {
            let declaration = self.problem.declaration(finding.origin);
            let members = match (finding.members, finding.unproved) {
                _ if declaration.subscripts.is_none() => String::new(),
                (members, unproved) if unproved == 0 || unproved == members => format!(" ({members})"),
                (members, unproved) => format!(" ({unproved} of {members})"),
            };
            let reason = if finding.verdict == Verdict::Linear { "" } else { &finding.reason };
            let line = self.line(finding).map_or(String::new(), |line| line.to_string());
            vec![line, format!("{}{members}", declaration.name), finding.verdict.name().into(), reason.into()]
        };
        let mut lines: Vec<_> = wanted.take(MOST_LISTED).map(row).collect();
        let hidden = all.len() - lines.len();
        let footer = if hidden > 0 { format!("({hidden} more, which `--json` lists)\n") } else { String::new() };
        if lines.is_empty() {
            return footer;
        }
        lines.insert(0, ["line", "declaration", "verdict", "reason"].map(String::from).to_vec());
        format!("\n{}{footer}", aligned(&lines, |column| column == 0))
    }

    fn details(&self, finding: &Finding) -> String {
        let verdict = if finding.verdict == Verdict::Nonconvex { "not convex" } else { "not proved convex" };
        let heading = Diagnostic::warning(format!("`{}` is {verdict}", self.problem.name(finding.origin)));
        let span = finding.culprit.or(self.problem.declaration(finding.origin).span);
        let rendered = span.into_iter().fold(heading, |it, span| it.label(span, &finding.reason)).render(self.sources);
        let text = format!("\n{}", rendered.trim_start_matches("warning: "));
        text + &finding.witness.as_ref().map_or(String::new(), |witness| self.witness(witness, finding.claim))
    }

    fn witness(&self, witness: &Witness, claim: Claim) -> String {
        let Witness { variables, points, values } = witness;
        let mut order: Vec<_> = (0..variables.len()).collect();
        order.sort_by_key(|&index| points[0][index] == points[1][index]);
        let row = |name: String, cells: [String; 3]| [String::new(), name].into_iter().chain(cells).collect::<Vec<_>>();
        let mut lines = vec![row(String::new(), POINTS.map(String::from))];
        lines.extend(order.iter().take(MOST_VARIABLES).map(|&index| {
            row(self.variable_name(variables[index]), points.each_ref().map(|point| rounded(point[index], 12)))
        }));
        let shown =
            values.map(|value| if value.is_nan() { "undefined".into() } else { rounded(value, OBJECTIVE_DIGITS) });
        let (label, remark) = match claim {
            Claim::Row(sides) => ("its terms", format!("must be {}", requirement(sides))),
            Claim::Objective(_) => (
                "objective",
                format!("worse than the mean, {}", rounded(0.5 * (values[0] + values[1]), OBJECTIVE_DIGITS)),
            ),
        };
        lines.push([row(label.into(), shown), vec![remark]].concat());
        let hidden = variables.len().saturating_sub(MOST_VARIABLES);
        let footer =
            if hidden > 0 { format!("  ({hidden} more variables, which `--json` lists)\n") } else { String::new() };
        aligned(&lines, |column| (2..5).contains(&column)) + &footer
    }

    fn variable_name(&self, id: VarId) -> String {
        self.problem.name(self.problem.variable(id).origin)
    }

    pub fn json(&self) -> Value {
        let names = |ids: Vec<VarId>| ids.into_iter().map(|id| self.variable_name(id)).collect::<Value>();
        json!({
            "format": FORMAT,
            "class": self.explanation.class.to_string(),
            "convex": self.explanation.class.convex,
            "method": self.method.0.to_string(),
            "method_reason": self.method.1,
            "bilinear": self.bilinear().map(|(products, cover)| json!({ "products": products, "cover": names(cover) })),
            "declarations": self.explanation.findings.iter().map(|finding| self.finding_json(finding)).collect::<Value>(),
            "warnings": self.warnings.iter().map(|warning| &*warning.message).collect::<Value>(),
        })
    }

    fn finding_json(&self, finding: &Finding) -> Value {
        let mut object = json!({
            "name": self.problem.declaration(finding.origin).name,
            "line": self.line(finding),
            "verdict": finding.verdict.name(),
            "reason": finding.reason,
            "members": finding.members,
        });
        if let Some(span) = finding.culprit {
            object["culprit"] = self.sources.snippet(span).into();
        }
        if let Some(Witness { variables, points, values }) = &finding.witness {
            let witness = &mut object["witness"];
            witness["member"] = self.problem.name(finding.origin).into();
            for (key, point) in POINTS.into_iter().zip(points) {
                witness[key] =
                    variables.iter().zip(point).map(|(&id, &value)| (self.variable_name(id), value)).collect();
            }
            witness["values"] = json!(values);
            if let Claim::Row(sides) = finding.claim {
                witness["sides"] = json!([sides.lo, sides.hi]);
            }
        }
        object
    }
}

fn requirement(sides: Interval) -> String {
    let [lo, hi] = [sides.lo, sides.hi].map(|side| rounded(side, OBJECTIVE_DIGITS));
    match (sides.lo.is_finite(), sides.hi.is_finite()) {
        _ if sides.is_point() => lo,
        (true, true) => format!("from {lo} to {hi}"),
        (true, false) => format!(">= {lo}"),
        (false, true) => format!("<= {hi}"),
        (false, false) => "defined".into(),
    }
}
