//! Other tools' files, read and written.

mod disjunctive;
mod draft;
mod flat;
mod lp;
mod mps;
pub mod nl;
pub mod sol;
#[cfg(test)]
mod tests;

use std::fmt;
use std::path::Path;

use crate::problem::{Origin, Problem};
use crate::source::{Diagnostic, Sources, Span, unreadable, write_whole};
use optlang_core::{expr, problem, source};

/// A format of files that hold one problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Nl,
    Mps,
    /// MPS in the columns of punched cards. Reading tells the two apart by itself.
    FixedMps,
    Lp,
}

impl Format {
    /// The format that a file's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "nl" => Some(Self::Nl),
            "mps" | "qps" => Some(Self::Mps),
            "lp" => Some(Self::Lp),
            _ => None,
        }
    }

    pub fn read(self, path: &Path, sources: &mut Sources) -> Result<Problem, Diagnostic> {
        let parse = match self {
            Self::Nl => return nl::read(path, sources).map(|(problem, _)| problem),
            Self::Mps | Self::FixedMps => mps::read,
            Self::Lp => lp::read,
        };
        let file = sources.load(path).map_err(|error| unreadable(path, &error))?;
        parse(file, sources.text(file))
    }

    /// A `.nl` file has no room for names, which go to the `.col` and `.row` files beside it.
    pub fn write(self, path: &Path, problem: &Problem) -> Result<(), Diagnostic> {
        if self == Self::Nl {
            let writer = nl::Writer::new(problem);
            write_whole(path, |out| writer.write(out))?;
            write_whole(&path.with_extension("col"), |out| writer.write_variable_names(out))?;
            return write_whole(&path.with_extension("row"), |out| writer.write_row_names(out));
        }
        let flat = flat::Flat::new(problem)?;
        match self {
            Self::Lp => write_whole(path, |out| lp::write(out, &flat)),
            _ => write_whole(path, |out| mps::write(out, &flat, self == Self::FixedMps)),
        }
    }
}

/// Declares a scalar that a file states at `span`.
fn declare(problem: &mut Problem, name: impl Into<String>, span: Option<Span>) -> Origin {
    let origin = problem.declare(name);
    problem.declarations[origin.declaration.index()].span = span;
    origin
}

/// An error at the declaration of `origin`, if that has a place.
fn fault(problem: &Problem, origin: Origin, message: String) -> Diagnostic {
    problem.declaration(origin).span.into_iter().fold(Diagnostic::error(message), Diagnostic::at)
}

/// Shows a number in few characters that read back exactly.
struct Exact(f64);

impl fmt::Display for Exact {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let value = self.0 + 0.0;
        if value == 0.0 || (1e-5..1e12).contains(&value.abs()) {
            fmt::Display::fmt(&value, formatter)
        } else {
            fmt::LowerExp::fmt(&value, formatter)
        }
    }
}
