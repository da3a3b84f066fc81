//! Curves of one column: the operators, and those that only a whole expression makes.

mod distance;
mod formula;
mod special;
mod univariate;

pub use distance::Distance;
pub use formula::Formula;
pub use univariate::{Shape, Univariate};
