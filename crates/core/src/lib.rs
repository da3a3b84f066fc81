//! What every other crate of optlang speaks: sources and diagnostics, expressions, problems and tolerances.

pub mod expr;
pub mod numerics;
pub mod problem;
pub mod source;
