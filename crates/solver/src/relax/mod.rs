//! Relaxations that do not go through the lifted form: cones, lifted quadratics, and signomials.

pub mod conic;
pub mod lifting;
pub mod signomial;
