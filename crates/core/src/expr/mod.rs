//! Expressions as one hash-consed DAG, with values, derivatives and outward-rounded enclosures.

mod build;
mod curve;
mod dag;
mod derivatives;
mod estimate;
mod evaluate;
mod function;
mod growth;
mod interval;
mod measure;
mod operators;
mod overflow;
pub mod round;
#[cfg(test)]
mod tests;

pub use crate::typed_id;
pub use curve::{Curvature, Curve, Trend};
pub use dag::{Dag, ExprId, Node, VarId};
pub use derivatives::Derivatives;
pub use estimate::{Line, Side, estimate};
pub use function::{Function, merge_terms};
pub use interval::Interval;
pub use measure::{Measured, Tally};
pub use operators::{Unary, power_image};
