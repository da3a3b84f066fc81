//! Convex relaxations of signomial problems (Tang, Tang, Liu and Cheng, 2019).

mod atoms;
mod block;
mod form;
mod mesh;
mod ranges;
mod relaxation;
mod strategy;

pub use block::Block;
pub use form::{Form, Unfit};
pub use mesh::{Mesh, weighted};
pub use relaxation::Relaxation;
