#![doc = include_str!("../docs/library.md")]

mod analyze;
mod api;
mod backend;
mod cli;
mod driver;
mod expr;
mod formats;
#[doc(hidden)]
pub mod internals;
mod interp;
mod lsp;
mod numerics;
mod presolve;
mod problem;
mod relax;
mod report;
mod solve;
mod source;
mod syntax;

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
