//! `optlang example`, which hands out the models that are built into the binary.

use std::fs;
use std::path::Path;

use include_dir::{Dir, File};

use super::{Exit, Failure, console};
use crate::report::text::aligned;
use crate::source::{Diagnostic, unwritable, write_whole};

/// `models` has a folder for each example, with its main model under the folder's name.
pub fn example(models: &Dir, name: Option<&str>) -> Result<Exit, Failure> {
    let mut examples: Vec<_> = models.dirs().filter_map(|folder| Some((folder.path().to_str()?, folder))).collect();
    examples.sort_by_key(|&(name, _)| name);
    let Some(name) = name.map(|name| name.trim_end_matches('/')) else {
        let lines: Vec<_> =
            examples.iter().map(|&(name, folder)| vec![name.to_owned(), description(name, folder)]).collect();
        console::print(&aligned(&lines, |_| false))?;
        console::message("\n`optlang example NAME` copies one into ./NAME/\n");
        return Ok(Exit::Success);
    };
    let Some(&(_, folder)) = examples.iter().find(|example| example.0 == name) else {
        let names: Vec<_> = examples.iter().map(|example| example.0).collect();
        let error = Diagnostic::error(format!("there is no example `{name}`")).suggest(name, names.iter().copied());
        return Err(error.hint(format!("the examples are {}", names.join(", "))).into());
    };
    copy(&files(folder))?;
    console::print(&format!("Copied to {name}/. Solve it with: optlang run {name}/{name}.mdl\n"))?;
    Ok(Exit::Success)
}

/// The comment on the main model's first line.
fn description(name: &str, folder: &Dir) -> String {
    let text = folder.get_file(folder.path().join(format!("{name}.mdl"))).and_then(File::contents_utf8);
    text.and_then(|text| text.lines().next()?.strip_prefix('#')).unwrap_or_default().trim().to_owned()
}

fn files<'a>(folder: &'a Dir<'a>) -> Vec<&'a File<'a>> {
    folder.files().chain(folder.dirs().flat_map(files)).collect()
}

/// Writes nothing if that would replace a file that the user has changed.
fn copy(files: &[&File]) -> Result<(), Diagnostic> {
    if let Some(file) = files.iter().find(|file| fs::read(file.path()).is_ok_and(|found| found != file.contents())) {
        return Err(Diagnostic::error(format!("`{}` exists, and differs from the example's", file.path().display()))
            .hint("move it away, or copy the example into another folder"));
    }
    files.iter().try_for_each(|file| {
        let folder = file.path().parent().unwrap_or(Path::new("."));
        fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
        write_whole(file.path(), |out| out.write_all(file.contents()))
    })
}
