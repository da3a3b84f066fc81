//! The values that a model computes with: numbers, strings, tuples of them, and sets of tuples.

mod atom;
mod set;
mod store;
mod tuples;

pub use atom::{Atom, Key, Strings};
pub use set::Set;
pub use store::{Given, Memo, PerMember};
pub use tuples::{Grouping, Tuples};
