//! Files that are written whole or not at all, and the words for what goes wrong with a file.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use super::Diagnostic;

/// Writes beside `path`, and renames once all is on disk. Whatever was there stays if anything fails.
pub fn write_whole(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Diagnostic> {
    replace(path, content).map_err(|error| unwritable(path, &error))
}

/// Fails now if writing would fail later for want of a folder or a permission.
pub fn check_writable(path: &Path) -> Result<(), Diagnostic> {
    let checked = match fs::metadata(path) {
        Ok(metadata) if metadata.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(metadata) if !metadata.is_file() => Ok(()),
        Ok(metadata) if metadata.permissions().readonly() => Err(io::ErrorKind::PermissionDenied.into()),
        _ => draft(path).map(drop),
    };
    checked.map_err(|error| unwritable(path, &error))
}

fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let fill = |file: &fs::File| {
        let mut out = BufWriter::new(file);
        content(&mut out).and_then(|()| out.flush())
    };
    let existing = fs::metadata(path).ok();
    // A device or a pipe is written to, and a link keeps pointing at its file.
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fill(&fs::File::create(path)?);
    }
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let draft = draft(&target)?;
    fill(draft.as_file())?;
    if let Some(metadata) = existing {
        draft.as_file().set_permissions(metadata.permissions())?;
    }
    draft.as_file().sync_data()?;
    draft.persist(target).map(drop).map_err(|failure| failure.error)
}

/// A new file beside `path`, with the permissions that any new file gets.
fn draft(path: &Path) -> io::Result<tempfile::NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    tempfile::Builder::new().prefix(".optlang").make_in(folder, |draft| fs::File::create_new(draft))
}

/// The error for a file that cannot be opened or decoded.
pub fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read `{}`: {}", path.display(), cause(error)))
}

pub fn unwritable(path: &Path, error: &io::Error) -> Diagnostic {
    let cause = if error.kind() == io::ErrorKind::NotFound { "its folder does not exist".into() } else { cause(error) };
    Diagnostic::error(format!("cannot write `{}`: {cause}", path.display()))
}

/// The system's words without its error number.
pub fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(text.clone(), |(words, _)| words.to_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result.json");
        write_whole(&path, |out| write!(out, "old")).unwrap();
        let failure = write_whole(&path, |out| write!(out, "half").and(Err(io::ErrorKind::StorageFull.into())));
        assert!(failure.unwrap_err().message.contains("result.json"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
