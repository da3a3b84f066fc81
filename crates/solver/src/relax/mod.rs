//! Relaxations.

pub mod conic;
pub mod cuts;
mod cycles;
mod envelope;
mod inequality;
pub mod lifting;
mod outer;
mod products;
mod separate;
pub mod signomial;

pub use envelope::Corner;
pub use inequality::{Draft, Inequality};
pub use outer::{Cut, Facet, Outer, Scope, WarmStart};
pub use separate::{Round, Separator};
