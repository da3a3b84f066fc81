//! Reductions and reformulations, and the map back from them.
//!
//! [`reduce`] makes a smaller problem of the same kind. [`lift`] then gives each nonlinear term a column of its own,
//! and bounds are propagated and probed on that form.

mod coefficients;
mod corners;
mod domain;
mod eliminate;
mod lift;
mod lifted;
mod probe;
mod propagate;
mod reduce;
mod stage;

pub use coefficients::tighten_rows;
pub use corners::restrict_to_corners;
pub use domain::{Domain, Empty, common_step, meet};
pub use lift::{Depth, lift};
pub use lifted::{Definition, Integrality, Lifted, LinearRow, Needs, Operation, Surface, Term, TermId, Univariate};
pub use probe::{Implication, probe};
pub use propagate::Propagator;
pub use reduce::{Reduced, implied_bounds, reduce};
