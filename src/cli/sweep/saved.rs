//! A sweep's output file, read back to resume or to merge.
//!
//! A hidden file beside it holds its format and what its rows depend on, so that the rows of a model that has changed
//! since are not taken for new.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::cli::Failure;
use crate::cli::arguments::has_extension;
use crate::cli::earlier::{self, Column};
use crate::report::csv;
use crate::report::json::FORMAT;
use crate::report::sweep::{Ending, Row, Sweep, values_at};
use crate::source::{Diagnostic, read_text, unreadable, write_whole};

/// What a sweep's rows depend on.
#[derive(Clone, Serialize, Deserialize)]
pub struct Basis {
    format: u32,
    /// The arguments that can change a result.
    arguments: Vec<String>,
    /// Each file that was read, with the CRC-32 of its content.
    files: BTreeMap<String, Option<u32>>,
}

impl Basis {
    pub fn new(arguments: Vec<String>) -> Self {
        Self { format: FORMAT, arguments, files: BTreeMap::new() }
    }

    /// The basis of the output at `path`, if that is on record.
    pub fn of(path: &Path) -> Result<Option<Self>, Diagnostic> {
        let record = record_of(path);
        read_text(&record).ok().map(|text| earlier::object(&record, &text)).transpose()
    }

    /// Returns whether the file is as it was when it was first added.
    pub fn add_file(&mut self, path: &Path) -> bool {
        let now = checksum(path);
        *self.files.entry(path.display().to_string()).or_insert(now) == now
    }

    /// Takes over the files behind earlier rows, unless those are out of date; the error then says why.
    /// Rows without a record are trusted.
    pub fn adopt(&mut self, earlier: Option<Self>) -> Result<(), String> {
        let Some(Self { arguments, files, .. }) = earlier else { return Ok(()) };
        if arguments != self.arguments {
            return Err("it was made from another model, or with other values or options".to_owned());
        } else if let Some((file, _)) = files.iter().find(|&(file, &old)| checksum(Path::new(file)) != old) {
            return Err(format!("`{file}` has changed since it was made"));
        }
        self.files.extend(files);
        Ok(())
    }
}

fn checksum(path: &Path) -> Option<u32> {
    std::fs::read(path).ok().map(|content| crc32fast::hash(&content))
}

fn record_of(output: &Path) -> PathBuf {
    output.with_file_name(format!(".{}.sweep", output.file_name().unwrap_or_default().display()))
}

/// The rows go first: a kill between the two files then leaves new rows looking stale, never stale ones looking new.
pub fn write(path: &Path, sweep: &Sweep, basis: &Basis) -> Result<(), Diagnostic> {
    write_whole(path, |out| if has_extension(path, "json") { sweep.write_json(out) } else { sweep.write_csv(out) })?;
    write_whole(&record_of(path), |out| writeln!(out, "{}", serde_json::to_string(basis)?))
}

/// The file's rows that lie on the sweep's grid, by their points.
pub fn read(path: &Path, sweep: &Sweep) -> Result<Vec<(usize, Row)>, Failure> {
    let text = read_text(path).map_err(|error| unreadable(path, &error))?;
    let lines = if earlier::is_json(&text) { json_lines(path, &text, sweep)? } else { csv_lines(path, &text, sweep)? };
    let mut rows = FxHashMap::default();
    for line in &lines {
        let (parameters, results) = line.split_at(sweep.dimensions.len());
        let ending = Ending::named(&results[0]).ok_or_else(|| {
            let place = parameters.join(", ");
            Diagnostic::error(format!("`{}` has `{}` as the status at {place}", path.display(), results[0]))
        })?;
        let [objective, bound] = [1, 2].map(|column| csv::parse_number(&results[column]));
        let row = Row { ending, objective, bound, shown: results[3..].to_vec() };
        rows.insert(key(parameters.iter().map(String::as_str)), row);
    }
    let row_at = |point| Some((point, rows.get(&key(values_at(&sweep.dimensions, point)))?.clone()));
    Ok((0..sweep.rows.len()).filter_map(row_at).collect())
}

/// The same for `2`, `2.0` and `2e0`.
fn key<'a>(values: impl Iterator<Item = &'a str>) -> Vec<String> {
    let plain = |value: &str| csv::parse_number(value).map_or_else(|| value.to_owned(), |it| csv::number(Some(it)));
    values.map(plain).collect()
}

fn other_columns(path: &Path, sweep: &Sweep) -> Diagnostic {
    let wanted = sweep.columns().collect::<Vec<_>>().join(", ");
    Diagnostic::error(format!("`{}` is not from this sweep, whose columns are {wanted}", path.display()))
        .hint("remove it, or name another file")
}

fn csv_lines(path: &Path, text: &str, sweep: &Sweep) -> Result<Vec<Vec<String>>, Failure> {
    // The same for a heading with other separators, quotes or order of columns, but not with other columns.
    let letters = |text: &str| {
        let mut letters: Vec<_> =
            text.to_lowercase().chars().filter(|&it| !it.is_whitespace() && !"\"',;|".contains(it)).collect();
        letters.sort_unstable();
        letters
    };
    let heading = letters(&sweep.columns().collect::<String>());
    if text.trim().is_empty() {
        return Ok(Vec::new());
    } else if !text.lines().any(|line| letters(line) == heading) {
        return Err(other_columns(path, sweep).into());
    }
    // A last line without its end may have been cut in the middle of a number.
    let whole = text.rfind('\n').map_or(text, |end| &text[..end]);
    let column =
        |name| if matches!(name, "objective" | "bound") { Column::Numbers(name) } else { Column::Anything(name) };
    earlier::rows(path, whole, &sweep.columns().map(column).collect::<Vec<_>>())
}

fn json_lines(path: &Path, text: &str, sweep: &Sweep) -> Result<Vec<Vec<String>>, Diagnostic> {
    #[derive(Deserialize)]
    struct Saved {
        points: Vec<Map<String, Value>>,
    }
    let cell = |value: &Value| value.as_str().map_or_else(|| csv::number(value.as_f64()), String::from);
    let line = |point: &Map<String, Value>| {
        let cells: Option<Vec<_>> = sweep.columns().map(|column| point.get(column).map(cell)).collect();
        cells.filter(|cells| cells.len() == point.len()).ok_or_else(|| other_columns(path, sweep))
    };
    earlier::object::<Saved>(path, text)?.points.iter().map(line).collect()
}
