//! The files that the editor has open, whose buffers count for more than what is on disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use lsp_types::{TextDocumentContentChangeEvent, Uri};

use super::places;
use crate::source::{Sources, read_text};

/// A larger file that is not open is not searched for names.
const MAX_BYTES: u64 = 4 << 20;

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: String,
}

impl Document {
    pub fn apply(&mut self, change: TextDocumentContentChangeEvent) {
        let Some(range) = change.range else { return self.text = change.text };
        let mut sources = Sources::new();
        let id = sources.add("", &self.text);
        let [start, end] = [range.start, range.end].map(|at| places::offset(sources.file(id), at) as usize);
        // Offsets are those of the text with its line ends unified.
        self.text = [&sources.text(id)[..start], &change.text, &sources.text(id)[end.max(start)..]].concat();
    }
}

/// By each file's [`places::identity`].
#[derive(Default)]
pub struct Documents(pub BTreeMap<PathBuf, Document>);

impl Documents {
    pub fn text(&self, path: &Path) -> Option<String> {
        let is_small = || path.metadata().is_ok_and(|it| it.is_file() && it.len() <= MAX_BYTES);
        let on_disk = || is_small().then(|| read_text(path).ok()).flatten();
        self.0.get(path).map(|document| document.text.clone()).or_else(on_disk)
    }

    pub fn exists(&self, path: &Path) -> bool {
        self.0.contains_key(path) || path.is_file()
    }

    /// The editor's own spelling, if it has the file open.
    pub fn uri(&self, path: &Path) -> Option<Uri> {
        let open = self.0.get(path).or_else(|| self.0.get(&places::identity(path)));
        open.map(|document| document.uri.clone()).or_else(|| places::file_uri(path))
    }
}
