//! Solvers of linear, mixed-integer, cone and local problems, behind two small traits.

mod admm;
mod clarabel;
mod cones;
#[cfg(test)]
mod conformance;
#[cfg(feature = "highs")]
mod highs;
mod local;
mod microlp;
mod own;
mod pounce;
mod program;
mod projection;
mod solver;
mod sparse;
mod verify;

pub use self::clarabel::Clarabel;
#[cfg(feature = "highs")]
pub use self::highs::Highs;
pub use self::microlp::Microlp;
pub use admm::Admm;
pub use local::{LocalBackend, LocalEffort, LocalResult};
pub use own::OwnSimplex;
pub use pounce::Pounce;
pub use program::{Affine, Column, Cone, ConeRow, Feature, LinearRow, Program};
pub use projection::{Equation, shortest_solution};
pub use solver::{Answer, Claim, Limits, Solver};
