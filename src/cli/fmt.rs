//! `optlang fmt`.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;

use super::{Exit, Failure, console};
use crate::source::{Diagnostic, Sources, decode, encode_like, read_text, unreadable, write_whole};
use crate::syntax::{format::format, parse_file};

#[derive(Args)]
pub struct FmtArguments {
    /// Change nothing; name the files that would change, and fail if there are any
    #[arg(long)]
    check: bool,
    /// Models, scripts and data files; a folder stands for its .mdl files, and - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
}

/// A file that fails does not keep the others from being formatted.
pub fn run(arguments: &FmtArguments) -> Result<Exit, Failure> {
    let mut exit = Exit::Success;
    let mut pending: Vec<_> = arguments.files.iter().rev().cloned().collect();
    while let Some(path) = pending.pop() {
        let outcome = match path.is_dir() {
            true => contents(&path).map(|paths| pending.extend(paths.into_iter().rev())),
            false => format_file(&path, arguments.check),
        };
        if let Err(Failure(text)) = outcome {
            console::message(&text);
            exit = Exit::Error;
        }
    }
    Ok(exit)
}

/// A folder's models and folders, without hidden ones and links.
fn contents(folder: &Path) -> Result<Vec<PathBuf>, Failure> {
    let entries = std::fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let entries = entries.map_err(|error| unreadable(folder, &error))?;
    let shown = entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<_> = shown.map(|entry| entry.path()).filter(|path| !path.is_symlink()).collect();
    paths.retain(|path| path.is_dir() || path.extension().is_some_and(|extension| extension == "mdl"));
    paths.sort();
    Ok(paths)
}

fn format_file(path: &Path, check: bool) -> Result<(), Failure> {
    let is_stdin = path == Path::new("-");
    let text = if is_stdin { read_stdin() } else { read_text(path) }.map_err(|error| unreadable(path, &error))?;
    let mut sources = Sources::new();
    let file = sources.add_at(path, &text);
    let tidy = format(&text, &parse_file(file, &text, path)).map_err(|errors| Failure::new(&errors, &sources))?;
    if check && tidy != text {
        let line = text.lines().zip(tidy.lines()).take_while(|(old, new)| old == new).count() + 1;
        return Err(Diagnostic::error(format!("`{}` is not formatted, from line {line} on", path.display())).into());
    } else if is_stdin && !check {
        console::print(&tidy)?;
    } else if tidy != text {
        let original = std::fs::read(path).map_err(|error| unreadable(path, &error))?;
        write_whole(path, |out| out.write_all(&encode_like(&original, &tidy)))?;
    }
    Ok(())
}

fn read_stdin() -> std::io::Result<String> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).map(|_| decode(&bytes))
}
