//! What a model is: curvature, quadratic, cone, signomial and bilinear structure, and the reason for each verdict.
//!
//! Every claim of convexity covers the domain too: the points of the box where the expression is defined form a
//! convex set. The one allowance is for rounding in the data, so that `x^0.1 * y^0.9` is concave and
//! `0.01*x^2 + 0.2*x*y + y^2` convex, as their author meant.

mod bilinear;
mod class;
mod cone;
mod culprit;
mod explain;
mod hessian;
mod perspective;
mod proof;
mod quadratic;
mod semidefinite;
mod shape;
mod shapes;
mod signomial;
#[cfg(test)]
mod tests;
mod warnings;
mod witness;

pub use bilinear::ProductGraph;
pub use class::classify;
pub use cone::{Cone, second_order_cone};
pub use explain::{Explanation, Finding, Verdict, explain};
pub use proof::Prover;
pub use quadratic::{Quadratic, is_affine, is_quadratic, leader, sum_of_squares};
pub use shapes::Shapes;
pub use signomial::{Monomial, Signomial};
pub use witness::{Claim, Witness};

/// The relative error that writing a few numbers in binary, and combining them, can explain.
const DATA_ROUNDING: f64 = 8.0 * f64::EPSILON;
