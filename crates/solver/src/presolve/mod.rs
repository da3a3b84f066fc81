//! Makes a smaller problem of the same kind, and keeps the map back to the original (postsolve).

mod jumps;
mod parts;
mod reduce;
mod reductions;
mod stage;
mod units;

pub use parts::{Part, parts};
pub use reduce::{Reduced, implied_bounds, propagated_bounds, reduce, reduce_around};
pub use reductions::is_badly_placed;
pub use units::Units;
