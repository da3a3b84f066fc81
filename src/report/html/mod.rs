//! Reports as single pages, which hold no script and load nothing.

mod chart;
mod markup;
mod solve;
mod sweep;

pub use solve::solve_page;
pub use sweep::{sweep_image, sweep_page};
