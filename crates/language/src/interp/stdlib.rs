//! The modules of `stdlib/`, which are built into the binary.

use optlang_stdlib::MODULES;

use super::code::{FUNCTIONS, GENERIC_NAMES, SUFFIXES};

/// What every model may use without an `import`.
pub const PRELUDE: &str = include_str!("prelude.mdl");

/// Each module's name and text.
pub fn modules() -> impl Iterator<Item = (&'static str, &'static str)> {
    MODULES.into_iter()
}

/// The built-in functions, the generic names, and the parameters that tell of the last solve.
pub fn builtin_names() -> impl Iterator<Item = &'static str> {
    FUNCTIONS
        .iter()
        .map(|(name, ..)| *name)
        .chain(GENERIC_NAMES.iter().map(|(name, ..)| *name))
        .chain(declared_in(PRELUDE))
}

pub fn suffix_names() -> impl Iterator<Item = &'static str> {
    SUFFIXES.iter().map(|(name, _)| *name)
}

pub fn module_declaring(name: &str) -> Option<&'static str> {
    modules().find(|(_, text)| declared_in(text).any(|declared| declared == name)).map(|(module, _)| module)
}

fn declared_in(text: &str) -> impl Iterator<Item = &str> {
    let declarations = text.lines().filter_map(|line| line.strip_prefix("def ").or(line.strip_prefix("param ")));
    declarations.filter_map(|rest| rest.split(['(', ' ']).next())
}
