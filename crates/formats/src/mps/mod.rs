//! The MPS format, fixed and free, with CPLEX's sections for quadratics, ordered sets and indicators.

mod card;
mod read;
mod write;

pub use read::read;
pub use write::write;
