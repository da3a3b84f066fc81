//! What is known of each open file, and which diagnostics the editor has been sent.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use lsp_types::{Diagnostic, PublishDiagnosticsParams, TextDocumentContentChangeEvent, Uri};

use super::analysis::{Analysis, Effort};
use super::diagnostics;
use super::documents::{Document, Documents};
use super::places::{identity, path_of};
use super::project::Project;
use crate::problem::Deadline;

/// What has been worked out for one open file since the last edit that bears on it.
#[derive(Default)]
struct View {
    project: Option<Rc<Project>>,
    analysis: Option<Analysis>,
    /// The greatest effort spent; `Full` once there is nothing more to try.
    effort: Option<Effort>,
}

impl View {
    fn depends_on(&self, path: &Path) -> bool {
        let built = self.analysis.iter().flat_map(|analysis| analysis.run.sources().iter());
        self.project.as_ref().is_some_and(|project| project.files.find(path).is_some())
            || built.filter_map(|(_, file)| file.path.as_deref()).any(|loaded| identity(loaded) == path)
    }
}

#[derive(Default)]
pub struct Workspace {
    pub documents: Documents,
    views: BTreeMap<PathBuf, View>,
    /// The file edited last, which is checked first.
    focus: PathBuf,
    /// What each open file's last check found, in whatever file.
    found: BTreeMap<PathBuf, Vec<(PathBuf, Diagnostic)>>,
    /// The files whose diagnostics must be sent again.
    unsent: BTreeSet<PathBuf>,
    /// The URI of the file closed last, so that its diagnostics can be cleared.
    closed: Option<(PathBuf, Uri)>,
}

impl Workspace {
    pub fn open(&mut self, document: Document) {
        let path = path_of(&document.uri);
        self.documents.0.insert(path.clone(), document);
        self.views.insert(path.clone(), View::default());
        self.changed(path);
    }

    pub fn edit(&mut self, uri: &Uri, version: i32, changes: Vec<TextDocumentContentChangeEvent>) {
        let path = path_of(uri);
        let Some(document) = self.documents.0.get_mut(&path) else { return };
        document.version = version;
        changes.into_iter().for_each(|change| document.apply(change));
        self.changed(path);
    }

    pub fn close(&mut self, uri: &Uri) {
        let path = path_of(uri);
        self.documents.0.remove(&path);
        self.views.remove(&path);
        self.record(&path, Vec::new());
        self.found.remove(&path);
        self.closed = Some((path.clone(), uri.clone()));
        self.changed(path);
    }

    fn changed(&mut self, path: PathBuf) {
        let stale = self.views.iter_mut().filter(|(own, view)| **own == path || view.depends_on(&path));
        stale.for_each(|(_, view)| *view = View::default());
        self.focus = path;
    }

    /// For when files may have changed on disk.
    pub fn forget_all(&mut self) {
        self.views.values_mut().for_each(|view| *view = View::default());
    }

    /// `None` unless the file is open.
    pub fn project(&mut self, path: &Path) -> Option<Rc<Project>> {
        let view = self.views.get_mut(path)?;
        Some(view.project.get_or_insert_with(|| Project::around(&self.documents, path).into()).clone())
    }

    /// The file's analysis, which is made now if need be.
    pub fn analysis(&mut self, path: &Path) -> Option<&mut Analysis> {
        if self.views.get(path)?.effort < Some(Effort::Full) {
            self.check(path, Effort::Full, &Deadline::never());
        }
        self.views.get_mut(path)?.analysis.as_mut()
    }

    pub fn has_unchecked(&self) -> bool {
        self.views.values().any(|view| view.effort < Some(Effort::Full))
    }

    /// Checks a file that has not had this effort. Returns whether there was one.
    pub fn check_next(&mut self, effort: Effort, deadline: &Deadline) -> bool {
        let unchecked = self.views.iter().filter(|(_, view)| view.effort < Some(effort)).map(|(path, _)| path);
        let next = unchecked.max_by_key(|path| **path == self.focus).cloned();
        next.map(|path| self.check(&path, effort, deadline)).is_some()
    }

    /// A quick check that is cut short still tells what it found, which includes every slip in syntax and names.
    fn check(&mut self, path: &Path, effort: Effort, deadline: &Deadline) {
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            let project = self.project(path)?;
            let analysis = Analysis::new(&project, &self.documents, effort, deadline);
            Some((diagnostics::collect(&project, analysis.as_ref(), &self.documents, path), analysis))
        }));
        let Some(view) = self.views.get_mut(path) else { return };
        let Ok(Some((mut found, analysis))) = attempt else {
            // The panic has been printed. The next edit tries again.
            view.effort = Some(Effort::Full);
            return;
        };
        let is_cut_short = analysis.as_ref().is_some_and(|analysis| analysis.run.stopped.is_some());
        match effort {
            Effort::Quick if is_cut_short => {
                view.effort = Some(Effort::Quick);
                found.retain(|(_, diagnostic)| !diagnostics::gives_up(diagnostic));
            }
            Effort::Full if is_cut_short && deadline.passed() => return,
            _ => (view.effort, view.analysis) = (Some(Effort::Full), analysis),
        }
        self.record(path, found);
    }

    fn record(&mut self, path: &Path, found: Vec<(PathBuf, Diagnostic)>) {
        self.unsent.extend(found.iter().map(|(file, _)| file.clone()).chain([path.to_owned()]));
        let before = self.found.insert(path.to_owned(), found).unwrap_or_default();
        self.unsent.extend(before.into_iter().map(|(file, _)| file));
    }

    /// The diagnostics that the editor does not have yet. An open file shows what its own check found; any other
    /// shows what all checks found in it.
    pub fn news(&mut self) -> Vec<PublishDiagnosticsParams> {
        let closed = self.closed.take();
        let publication = |path: PathBuf| {
            let mut diagnostics = Vec::new();
            let checks = self.found.iter().filter(|(own, _)| **own == path || !self.views.contains_key(&path));
            for (_, diagnostic) in checks.flat_map(|(_, found)| found).filter(|(file, _)| *file == path) {
                if !diagnostics.contains(diagnostic) {
                    diagnostics.push(diagnostic.clone());
                }
            }
            let uri = closed
                .clone()
                .filter(|(file, _)| *file == path)
                .map(|(_, uri)| uri)
                .or_else(|| self.documents.uri(&path))?;
            Some(PublishDiagnosticsParams::new(uri, diagnostics, self.documents.0.get(&path).map(|it| it.version)))
        };
        // An open file that awaits its check is sent after that.
        let is_ready = |path: &PathBuf| self.views.get(path).is_none_or(|view| view.effort.is_some());
        std::mem::take(&mut self.unsent).into_iter().filter(is_ready).filter_map(publication).collect()
    }
}
