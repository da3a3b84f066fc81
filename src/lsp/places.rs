//! The protocol's names for places: URIs for files, and lines with UTF-16 columns for offsets.

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use lsp_types::{Position, Range, Uri};

use crate::source::{SourceFile, Span};

/// What the URIs of the built-in modules begin with.
const LIBRARY: &str = "optlang://stdlib/";

pub fn module_uri(name: &str) -> Option<Uri> {
    format!("{LIBRARY}{name}.mdl").parse().ok()
}

pub fn module_of(uri: &Uri) -> Option<&str> {
    uri.as_str().strip_prefix(LIBRARY)?.strip_suffix(".mdl")
}

/// A buffer that is not a file gets a path that no file has.
pub fn path_of(uri: &Uri) -> PathBuf {
    if !uri.scheme().is_some_and(|scheme| scheme.eq_lowercase("file")) {
        return uri.as_str().replace(['/', '\\'], "%2F").into();
    }
    let path = uri.path().as_estr().decode().into_string_lossy();
    // On Windows the path of `file:///c:/a` is `c:/a`.
    identity(Path::new(path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path)))
}

/// The one spelling of a file's path, by which a buffer is matched with what a model loads.
pub fn identity(path: &Path) -> PathBuf {
    let plain = || path.components().filter(|part| *part != Component::CurDir).collect();
    path.canonicalize().ok().filter(|_| !cfg!(windows)).unwrap_or_else(plain)
}

pub fn file_uri(path: &Path) -> Option<Uri> {
    let path = std::path::absolute(path).ok()?.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    let mut uri = String::from(if path.starts_with('/') { "file://" } else { "file:///" });
    for byte in path.bytes() {
        match byte.is_ascii_alphanumeric() || b"/-._~:".contains(&byte) {
            true => uri.push(byte.into()),
            false => write!(uri, "%{byte:02X}").ok()?,
        }
    }
    uri.parse().ok()
}

pub fn utf16_length(text: &str) -> u32 {
    (if text.is_ascii() { text.len() } else { text.encode_utf16().count() }) as u32
}

pub fn position(file: &SourceFile, offset: u32) -> Position {
    let line = file.line(offset) - 1;
    let before = file.text.get(file.line_starts()[line] as usize..offset as usize).unwrap_or_default();
    Position::new(line as u32, utf16_length(before))
}

pub fn range(file: &SourceFile, span: Span) -> Range {
    Range::new(position(file, span.start), position(file, span.end))
}

/// A position beyond the end of its line or of the file stands for that end.
pub fn offset(file: &SourceFile, position: Position) -> u32 {
    let Some(&start) = file.line_starts().get(position.line as usize) else { return file.text.len() as u32 };
    let mut column = 0;
    let before = file.text[start as usize..].chars().take_while(|&character| {
        column += character.len_utf16() as u32;
        character != '\n' && column <= position.character
    });
    start + before.map(char::len_utf8).sum::<usize>() as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::Sources;

    #[test]
    fn columns_count_utf16_units() {
        let mut sources = Sources::new();
        let id = sources.add("a", "a\r\nö😀x\n");
        let file = sources.file(id);
        assert_eq!(position(file, 8), Position::new(1, 3));
        assert_eq!(
            [(1, 3), (1, 2), (1, 99), (9, 0)].map(|(line, at)| offset(file, Position::new(line, at))),
            [8, 4, 9, 10]
        );
    }

    #[test]
    fn a_path_survives_its_uri() {
        let path = std::path::absolute("no such folder/größe #1%.mdl").unwrap();
        assert_eq!(path_of(&file_uri(&path).unwrap()), path);
    }
}
