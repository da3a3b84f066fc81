//! `optlang check` and `optlang export`, which build a problem and do not solve it.

use std::path::Path;

use serde_json::{Value, json};

use super::arguments::{BuildArguments, ExportArguments, Input, is_same_file};
use super::{Exit, Failure, console};
use crate::analyze::classify;
use crate::formats::Format;
use crate::interp::Run;
use crate::problem::{Problem, Settings};
use crate::report::Size;
use crate::report::json::FORMAT;
use crate::source::{Diagnostic, Sources};
use crate::{driver, solve};

/// The input's first problem, and the run that built it. Warnings are printed.
pub fn build(input: &Input, settings: Settings) -> Result<(Problem, Run), Failure> {
    let mut run = driver::build(input.job(settings));
    if run.has_errors() {
        return Err(Failure::new(&run.diagnostics, run.sources()));
    }
    console::warn(&run.diagnostics, run.sources());
    Ok((run.problem.take().unwrap_or_default(), run))
}

pub fn check(arguments: &BuildArguments) -> Result<Exit, Failure> {
    // The process is about to end, which frees a large model much faster than dropping it would.
    let run = Box::leak(Box::new(driver::build(arguments.input.job(arguments.settings()))));
    console::warn(&run.diagnostics, run.sources());
    let problem = run.problem.as_ref().filter(|_| !run.has_errors());
    let summary = problem.map(|problem| (classify(problem), Size::of(problem)));
    if arguments.json {
        let diagnostics: Value = run.diagnostics.iter().map(|it| diagnostic(it, run.sources())).collect();
        let mut object = json!({ "format": FORMAT, "diagnostics": diagnostics });
        if let Some((class, size)) = summary {
            object["class"] = class.to_string().into();
            object = with_size(object, size);
        }
        console::print(&format!("{object}\n"))?;
    } else if let Some((class, size)) = summary {
        console::print(&format!("{}: {class} with {size}\n", arguments.input.model.display()))?;
    }
    Ok(if run.has_errors() { Exit::Error } else { Exit::Success })
}

fn with_size(mut object: Value, size: Size) -> Value {
    size.entries().into_iter().for_each(|(key, count)| object[key] = count.into());
    object
}

fn diagnostic(diagnostic: &Diagnostic, sources: &Sources) -> Value {
    let span = diagnostic.span().filter(|span| sources.get(span.file).is_some());
    json!({
        "severity": if diagnostic.is_error() { "error" } else { "warning" },
        "message": diagnostic.message,
        "file": span.map(|span| &sources.file(span.file).name),
        "line": span.map(|span| sources.location(span).line),
        "column": span.map(|span| sources.location(span).column),
    })
}

pub fn export(arguments: &ExportArguments) -> Result<Exit, Failure> {
    let ExportArguments { build: building @ BuildArguments { input, json, .. }, output, relaxation, fixed_mps } =
        arguments;
    let format = match Format::of(output) {
        Some(Format::Mps) if *fixed_mps => Format::FixedMps,
        Some(format) if !fixed_mps => format,
        _ => return Err(Diagnostic::error("`--fixed-mps` needs an output whose name ends in .mps").into()),
    };
    input.check_distinct(output)?;
    let (problem, run) = build(input, building.settings())?;
    let failure = |error: Diagnostic| Failure::new([&error], run.sources());
    let relaxed =
        relaxation.map(|relaxation| solve::relaxed_problem(&problem, relaxation)).transpose().map_err(failure)?;
    let problem = relaxed.as_ref().unwrap_or(&problem);
    format.write(output, problem).map_err(failure)?;
    if *json {
        console::print(&format!("{}\n", with_size(json!({ "format": FORMAT }), Size::of(problem))))?;
    } else {
        console::message(&format!("wrote {}: {}\n", output.display(), Size::of(problem)));
    }
    Ok(Exit::Success)
}

/// Refuses to write over a file that the model has read, such as one of its tables.
pub fn not_a_source(path: &Path, sources: &Sources) -> Result<(), Diagnostic> {
    match sources.iter().filter_map(|(_, file)| file.path.as_deref()).any(|source| is_same_file(source, path)) {
        true => Err(overwrites_input(path)),
        false => Ok(()),
    }
}

pub fn overwrites_input(path: &Path) -> Diagnostic {
    Diagnostic::error(format!("`{}` is an input of this run, and would be overwritten", path.display()))
        .hint("choose another name")
}
