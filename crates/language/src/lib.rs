//! From a model's text to a problem. It knows no solver: `solve;` calls a trait that the caller hands in.

pub mod interp;
pub mod syntax;

use optlang_core::{expr, numerics, problem, source};
