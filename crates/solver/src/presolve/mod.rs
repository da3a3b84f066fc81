//! Reductions and reformulations, and the map back from them.
//!
//! [`reduce`] makes a smaller problem of the same kind. [`lift`] then gives each nonlinear term a column of its own,
//! and bounds are propagated and probed on that form.

mod coefficients;
mod corners;
mod domain;
mod eliminate;
mod huber;
mod jumps;
mod lift;
mod lifted;
mod parts;
mod periods;
mod probe;
mod propagate;
mod reduce;
mod stage;
mod units;
mod whole;

pub use coefficients::tighten_rows;
pub use corners::restrict_to_corners;
pub use domain::{Domain, Empty, meet};
pub use lift::{Depth, lift};
pub use lifted::{Definition, Integrality, Lifted, LinearRow, Needs, Operation, Surface, Term, TermId, Univariate};
pub use parts::{Part, parts};
pub use probe::{Implication, probe};
pub use propagate::Propagator;
pub use reduce::{Reduced, implied_bounds, reduce};
pub use units::{Units, is_badly_placed};
pub use whole::common_step;
