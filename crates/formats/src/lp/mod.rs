//! CPLEX's LP format, with quadratics, semi-continuous variables, ordered sets and indicators.

mod lexer;
mod read;
mod write;

pub use read::read;
pub use write::write;
