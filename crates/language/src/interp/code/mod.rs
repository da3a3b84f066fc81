//! What `resolve` makes of the syntax tree and the evaluators run: every name is an id or a slot, and every
//! expression has a type.

mod builtin;
mod command;
mod expression;
mod model;

pub use builtin::*;
pub use command::*;
pub use expression::*;
pub use model::*;
