//! From text to a syntax tree, and back to tidy text.

pub mod ast;
mod data;
mod errors;
pub mod format;
pub mod lexer;
mod lower;
mod parser;
#[cfg(test)]
mod tests;
mod tree;
pub mod words;

use std::path::Path;

use crate::source::{Diagnostic, FileId};
pub use data::data_tokens;
use parser::{Mode, Parser};

/// How deep expressions may nest, and blocks.
pub const MAX_NESTING: usize = 200;

/// The most items in a tuple, as in AMPL and MathProg.
pub const MAX_DIMENSION: usize = 20;

/// Room to reach `MAX_NESTING`, whatever thread calls.
const STACK_BYTES: usize = 4 << 20;

/// What a file says, and what is wrong with it. Parsing resumes after a faulty statement.
#[derive(Clone, Debug, Default)]
pub struct Parsed {
    pub statements: Vec<ast::Stmt>,
    pub errors: Vec<Diagnostic>,
}

/// Parses a model or a script.
pub fn parse_model(file: FileId, text: &str) -> Parsed {
    Parser::new(file, text, Mode::Model).run()
}

/// Parses a file that starts in data mode, with or without `data;`. Commands may follow the data.
pub fn parse_data(file: FileId, text: &str) -> Parsed {
    Parser::new(file, text, Mode::Data).run()
}

/// Parses a file as its name suggests: `.dat` files start in data mode.
pub fn parse_file(file: FileId, text: &str, path: &Path) -> Parsed {
    if is_data_file(path) { parse_data(file, text) } else { parse_model(file, text) }
}

pub fn is_data_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dat"))
}

/// Parses a text that is one expression.
pub fn parse_expression(file: FileId, text: &str) -> Result<ast::Expr, Diagnostic> {
    Parser::new(file, text, Mode::Model).expression()
}

/// Parses values as a data section would hold them, such as `P1 P3` or `(a, 1) (b, 2)` from the command line.
pub fn parse_records(file: FileId, text: &str) -> Result<Vec<ast::Record>, Diagnostic> {
    data::DataParser::new(file, text).bare_records()
}
