//! The files that a run has loaded.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::{FileId, Span, read_text};

/// One file's decoded text, in which every line ends with `\n`.
#[derive(Clone, Debug)]
pub struct SourceFile {
    /// What messages call the file.
    pub name: String,
    /// Where it is on disk, unless it is built in or was handed over as text.
    pub path: Option<PathBuf>,
    pub text: Arc<str>,
    line_starts: OnceLock<Vec<u32>>,
}

/// A line and a column in characters, both counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location {
    pub line: usize,
    pub column: usize,
}

impl SourceFile {
    /// The offset at which each line starts.
    pub fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            std::iter::once(0).chain(self.text.match_indices('\n').map(|(at, _)| at as u32 + 1)).collect()
        })
    }

    /// The line that holds `offset`, counted from 1.
    pub fn line(&self, offset: u32) -> usize {
        self.line_starts().partition_point(|&start| start <= offset)
    }

    pub fn location(&self, offset: u32) -> Location {
        let line = self.line(offset);
        let start = self.line_starts()[line - 1] as usize;
        let before = self.text[start..].char_indices().take_while(|&(at, _)| start + at < offset as usize);
        Location { line, column: before.count() + 1 }
    }
}

/// Every loaded file. A clone shares the texts.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds text that has no file behind it.
    pub fn add(&mut self, name: impl Into<String>, text: &str) -> FileId {
        self.push(name.into(), None, text)
    }

    /// Adds text that stands for the file at `path`, such as an editor's buffer.
    pub fn add_at(&mut self, path: &Path, text: &str) -> FileId {
        self.push(path.display().to_string(), Some(path.to_owned()), text)
    }

    /// Reads and decodes the file at `path`.
    pub fn load(&mut self, path: &Path) -> io::Result<FileId> {
        Ok(self.add_at(path, &read_text(path)?))
    }

    fn push(&mut self, name: String, path: Option<PathBuf>, text: &str) -> FileId {
        let text = super::decode::normalize(text).as_ref().into();
        self.files.push(SourceFile { name, path, text, line_starts: OnceLock::new() });
        FileId(self.files.len() as u32 - 1)
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    /// `None` for an id of other sources.
    pub fn get(&self, id: FileId) -> Option<&SourceFile> {
        self.files.get(id.0 as usize)
    }

    pub fn iter(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        (0..).map(FileId).zip(&self.files)
    }

    pub fn text(&self, id: FileId) -> &str {
        &self.file(id).text
    }

    /// The text under `span`.
    pub fn snippet(&self, span: Span) -> &str {
        self.get(span.file).and_then(|file| file.text.get(span.range())).unwrap_or_default()
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line(&self, span: Span) -> usize {
        self.file(span.file).line(span.start)
    }

    /// Where `span` starts.
    pub fn location(&self, span: Span) -> Location {
        self.file(span.file).location(span.start)
    }
}
