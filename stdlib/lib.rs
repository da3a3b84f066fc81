//! The standard library, as text to build into a binary.

/// Each module's name and text.
pub const MODULES: [(&str, &str); 4] = [
    ("convex", include_str!("convex.mdl")),
    ("finance", include_str!("finance.mdl")),
    ("hydraulics", include_str!("hydraulics.mdl")),
    ("stats", include_str!("stats.mdl")),
];
