//! The syntax tree. It says what was written and where; names are not resolved, and sets, numbers and conditions are
//! all just expressions.

mod command;
mod data;
mod declaration;
mod expression;

use std::sync::Arc;

pub use command::*;
pub use data::*;
pub use declaration::*;
pub use expression::*;

use crate::source::Span;

/// An identifier where it is written.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: Arc<str>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stmt {
    pub kind: StmtKind,
    /// From the first word to the closing `;` or `}`.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StmtKind {
    Declaration(Box<Declaration>),
    Command(Box<Command>),
    /// The statements after `data;`, up to `model;`, `end;`, a command or the end of the file.
    Data(Vec<DataStmt>),
    /// A statement with a syntax error, which has been reported. Uses of the name that it declares are not errors.
    Invalid {
        declares: Option<Name>,
    },
}
