//! A project built by the interpreter, within a budget, and what `analyze` says of its problem.

use std::path::Path;

use super::documents::Documents;
use super::places::identity;
use super::project::Project;
use crate::analyze::{self, Finding, Prover};
use crate::expr::{Curvature, Interval};
use crate::interp::{self, Job, Probe, Run, Size};
use crate::problem::Deadline;
use crate::source::{FileId, Span};
use crate::syntax::is_data_file;

/// The steps of a budget differ in cost, so there is a limit on time too.
const SECONDS: f64 = 2.0;

/// The time for finding witnesses of nonconvexity, and for proving an expression's curvature.
const PROOF_SECONDS: f64 = 0.5;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Too little to delay an answer.
    Quick,
    Full,
}

impl Effort {
    fn steps(self) -> u64 {
        match self {
            Self::Quick => 40_000,
            Self::Full => 3_000_000,
        }
    }
}

pub struct Analysis {
    pub run: Run,
    job: Job,
    sizes: Option<Vec<Size>>,
    findings: Option<Vec<Finding>>,
}

/// What holds for every instance of an expression, over the variables' bounds.
pub struct Shape {
    pub curvature: Curvature,
    pub range: Interval,
    pub instances: usize,
}

impl Analysis {
    /// `None` for what is no model: data that nothing loads, or a built-in module.
    pub fn new(project: &Project, documents: &Documents, effort: Effort, deadline: &Deadline) -> Option<Self> {
        project.files.find(&project.root).filter(|_| !is_data_file(&project.root))?;
        let mut job = Job::new(&project.root);
        job.data.extend(project.companion.clone());
        job.overlays.extend(documents.0.iter().map(|(path, document)| (path.clone(), document.text.clone())));
        job.budget = Some(effort.steps());
        job.keeps_sound_part = true;
        Some(Self { run: build(job.clone(), deadline), job, sizes: None, findings: None })
    }

    /// The run's own id for the file at `path`.
    pub fn file(&self, path: &Path) -> Option<FileId> {
        let mut files = self.run.sources().iter();
        files.find(|(_, file)| file.path.as_deref().is_some_and(|loaded| identity(loaded) == path)).map(|(id, _)| id)
    }

    /// The number of members of the declaration whose name is at `span` of the run's sources.
    pub fn size(&mut self, span: Span) -> Option<usize> {
        let sizes = self.sizes.get_or_insert_with(|| self.run.sizes());
        sizes.iter().find(|size| size.span == span).map(|size| size.members)
    }

    /// The verdict on each declaration of rows or of an objective, with its statement. One that makes several kinds
    /// of rows has the worst of their verdicts.
    pub fn findings(&mut self) -> Vec<(Span, Finding)> {
        let Some(problem) = &self.run.problem else { return Vec::new() };
        let explain = || analyze::explain(problem, &Deadline::never().within(PROOF_SECONDS)).findings;
        let findings = self.findings.get_or_insert_with(explain).iter();
        let mut located: Vec<_> =
            findings.filter_map(|it| Some((problem.declaration(it.origin).span?, it.clone()))).collect();
        located.sort_by_key(|(span, finding)| (*span, std::cmp::Reverse(severity(finding))));
        located.dedup_by_key(|(span, _)| *span);
        located
    }

    /// Builds again, to see what becomes of the expression at `span` of the file at `path`.
    pub fn shape(&self, path: &Path, span: Span) -> Option<Shape> {
        self.run.problem.as_ref()?;
        let run = build(
            Job { probe: Some(Probe::new(path.to_owned(), span.range())), ..self.job.clone() },
            &Deadline::never(),
        );
        let (problem, instances) = (run.problem.as_ref()?, run.probed());
        let bounds = problem.bounds();
        let mut prover = Prover::new(&problem.dag, &bounds, (PROOF_SECONDS * Prover::THOROUGH as f64) as usize);
        let ranges: Vec<_> = problem.dag.iter().map(|(id, _)| prover.shapes().range(id)).collect();
        let range = instances.iter().map(|it| it.enclosure(&bounds, &ranges)).reduce(Interval::hull)?;
        let [convex, concave] = [1.0, -1.0].map(|sign| instances.iter().all(|it| prover.function(it, sign).is_some()));
        Some(Shape { curvature: Curvature::from_claims(convex, concave), range, instances: instances.len() })
    }
}

fn build(mut job: Job, deadline: &Deadline) -> Run {
    job.settings.deadline = deadline.within(SECONDS);
    interp::build(job)
}

fn severity(finding: &Finding) -> u8 {
    match finding.verdict {
        analyze::Verdict::Linear => 0,
        analyze::Verdict::Convex => 1,
        analyze::Verdict::Unknown => 2,
        analyze::Verdict::Nonconvex => 3,
    }
}
