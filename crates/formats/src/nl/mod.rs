//! AMPL's `.nl` format, after D. M. Gay, "Writing .nl Files" (2005).

mod expression;
mod header;
mod opcode;
mod read;
mod stream;
mod write;

use std::path::Path;

pub use header::Echo;
use read::Names;
use stream::{Place, Stream};
pub use write::Writer;

use crate::problem::Problem;
use crate::source::{Diagnostic, Sources, decode, read_text, unreadable};

/// Reads a file in text or binary form, with the names in the `.col` and `.row` files beside it.
///
/// The problem starts with the file's variables and rows. Any that follow state its ordered sets and complementarities.
pub fn read(path: &Path, sources: &mut Sources) -> Result<(Problem, Echo), Diagnostic> {
    let bytes = std::fs::read(path).map_err(|error| unreadable(path, &error))?;
    let names = |extension: &str| -> Vec<String> {
        let text = read_text(&path.with_extension(extension)).unwrap_or_default();
        text.lines().map(|line| line.trim().to_owned()).collect()
    };
    let names = Names { variables: names("col"), rows: names("row") };
    if bytes.starts_with(b"b") {
        let name = &path.display().to_string();
        return read::read(&mut Stream::new(&bytes, Place::Binary { name }), &names);
    }
    let file = sources.add_at(path, &decode(&bytes));
    read::read(&mut Stream::new(sources.text(file).as_bytes(), Place::Text(file)), &names)
}
