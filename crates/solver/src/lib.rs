//! From a problem to a proved solution.

pub mod analyze;
pub mod backend;
pub mod presolve;
pub mod relax;
pub mod solve;

use optlang_core::{expr, numerics, problem, source};
use optlang_formats as formats;
