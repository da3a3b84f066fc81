//! The library's public surface, which `lib.rs` exports.

mod error;
mod model;
mod options;
mod solution;

pub use error::Error;
pub use model::Model;
pub use options::{Cancellation, Options};
pub use solution::Solution;
