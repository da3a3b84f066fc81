//! Printing, to the host or to files. A file is written whole when it is closed, or not at all.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::load::identity;
use super::{Mode, Script};
use crate::interp::code::{Kind, Print, Redirect, Selection};
use crate::interp::eval::Walk;
use crate::interp::fault::{Result, bail, error};
use crate::interp::text::printf;
use crate::interp::translate;
use crate::source::{self, Diagnostic, Span};

const LARGEST_FILE: usize = 1 << 30;

/// By the identity of their paths.
pub type OpenFiles = IndexMap<PathBuf, OpenFile>;

pub struct OpenFile {
    path: PathBuf,
    appends: bool,
    text: String,
    /// Where the script first names it.
    span: Span,
}

impl Script<'_> {
    pub(super) fn show(&mut self, text: &str) {
        if let (Some(host), Mode::Live) = (&mut self.host, self.mode) {
            host.print(text);
        }
    }

    pub(super) fn print(&mut self, print: &Print, redirect: Option<&Redirect>, span: Span) -> Result<()> {
        let file = redirect.map(|redirect| self.open(redirect)).transpose()?.flatten();
        let emit = |this: &mut Self, text: &str| {
            let Some(file) = file.map(|file| &mut this.open_files[file]) else {
                this.show(text);
                return Ok(());
            };
            if file.text.len() + text.len() > LARGEST_FILE {
                bail!(span, "`{}` would be larger than 1 GB", file.path.display());
            }
            file.text.push_str(text);
            Ok(())
        };
        match print {
            Print::Display(labels, items) => self.display(labels, items).and_then(|text| emit(self, &text)),
            Print::Expand(selections) => self.expand(selections).and_then(|text| emit(self, &text)),
            Print::Plain(indexing, arguments) => self.for_each(indexing, |this| {
                let values = this.evaluator.values(arguments)?;
                let words: Vec<_> = values.iter().map(|&value| this.evaluator.strings.plain(value)).collect();
                emit(this, &(words.join(" ") + "\n"))
            }),
            Print::Formatted(indexing, arguments) => self.for_each(indexing, |this| {
                let (values, strings) = (this.evaluator.values(arguments)?, &this.evaluator.strings);
                let Some((&format, values)) = values.split_first() else { return Ok(()) };
                let text =
                    printf::format(&strings.plain(format), values, strings).map_err(|it| error!(span, "{it}"))?;
                emit(this, &text)
            }),
        }
    }

    fn expand(&mut self, selections: &[Selection]) -> Result<String> {
        let (evaluator, mut members) = (&mut self.evaluator, Vec::new());
        for Selection { indexing, reference, .. } in selections {
            members.extend(evaluator.collect(indexing, |evaluator| evaluator.locate(reference))?);
        }
        for id in evaluator.declared().into_iter().filter(|_| selections.is_empty()) {
            if matches!(evaluator.model.entity(id).kind, Kind::Objective { .. } | Kind::Constraint(_)) {
                members.extend(evaluator.members_of(id)?);
            }
        }
        members.into_iter().map(|member| translate::expand(evaluator, member)).collect()
    }

    /// The file's place among the open ones, or `None` for the standard output. As in AMPL, only the first `>` to a
    /// file empties it.
    fn open(&mut self, redirect: &Redirect) -> Result<Option<usize>> {
        let (path, span) = (PathBuf::from(self.evaluator.text(&redirect.path)?), redirect.path.span);
        if path == Path::new("/dev/stdout") {
            return Ok(None);
        }
        // Most prints go to the file of the one before, which then costs no look at the disk.
        let known = self.open_files.values().rposition(|file| file.path == path);
        if let Some(index) = known.or_else(|| self.open_files.get_index_of(&identity(&path))) {
            return Ok(Some(index));
        }
        self.check_not_input(&path, span)?;
        if self.mode == Mode::Live {
            source::check_writable(&path).map_err(|error| error.at(span))?;
        }
        let file = OpenFile { path, appends: redirect.append, text: String::new(), span };
        Ok(Some(self.open_files.insert_full(identity(&file.path), file).0))
    }

    fn check_not_input(&self, path: &Path, span: Span) -> Result<()> {
        if self.loading.contains(&identity(path)) {
            bail!(span, "`{}` is the file being run, and will not be overwritten", path.display());
        }
        Ok(())
    }

    /// Replaces a file at once.
    pub(super) fn write_file(&mut self, path: &Path, text: String, span: Span) -> Result<()> {
        self.check_not_input(path, span)?;
        self.open_files.shift_remove(&identity(path));
        self.commit(OpenFile { path: path.to_owned(), appends: false, text, span })
    }

    pub(super) fn close(&mut self, path: &Path) -> Result<()> {
        self.open_files.shift_remove(&identity(path)).map_or(Ok(()), |file| self.commit(file))
    }

    /// After an error, what is open may lack its end, so the files on disk stay as they were.
    pub(super) fn close_all(&mut self) {
        for file in std::mem::take(&mut self.open_files).into_values() {
            if !self.has_errors() {
                self.commit(file).unwrap_or_else(|fault| self.fail(fault));
            } else if !file.text.is_empty() && self.host.is_some() {
                let message = format!("`{}` was not written, since the run did not finish", file.path.display());
                self.warn(Diagnostic::warning(message).at(file.span).hint("`close` writes a file earlier"));
            }
        }
    }

    /// Where writing is off, the text still stands in for the file, in case the script reads it back.
    fn commit(&mut self, OpenFile { path, appends, text, span }: OpenFile) -> Result<()> {
        let keeps = appends && path.is_file();
        if self.host.is_none() || self.has_errors() {
            let on_disk = || keeps.then(|| source::read_text(&path).ok()).flatten();
            let before = self.overlays.remove(&identity(&path)).filter(|_| appends).or_else(on_disk);
            self.overlays.insert(identity(&path), before.unwrap_or_default() + &text);
            return Ok(());
        }
        let written = source::write_whole(&path, |out| {
            if keeps {
                std::io::copy(&mut std::fs::File::open(&path)?, out)?;
            }
            out.write_all(text.as_bytes())
        });
        Ok(written.map_err(|error| error.at(span))?)
    }
}
