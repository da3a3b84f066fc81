#![doc = include_str!("../docs/library.md")]

mod api;
mod cli;
mod driver;
#[doc(hidden)]
pub mod internals;
mod lsp;
mod report;

use optlang_core::{expr, numerics, problem, source};
use optlang_formats as formats;
use optlang_language::{interp, syntax};
use optlang_solver::{self as solve, analyze, backend};

pub use api::{Cancellation, Error, Model, Options, Solution};
pub use problem::{Backend, Method, Relaxation, Sample as Progress, Status, Stop};

/// What a back end of your own implements, is handed and returns. [`Options::solver`] plugs it in.
pub mod plugin {
    pub use crate::backend::{
        Affine, Answer, Claim, Column, Cone, ConeRow, Feature, Limits, LinearRow, Program, Solver,
    };
    pub use crate::expr::{Interval, VarId};
    pub use crate::problem::Deadline;
}
