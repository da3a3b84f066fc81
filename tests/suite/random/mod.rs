//! Seeded searches for wrong answers and wrong verdicts.
//!
//! `OPTLANG_SEEDS=0..100000 cargo test --release --test suite random` makes them long, and `OPTLANG_BINARY` names
//! another build to give the answers.

mod answers;
mod brute_force;
mod expression;
mod generator;
mod growth;
mod metamorphic;
mod model;
mod verdicts;

use std::ops::Range;

/// The seeds that the environment asks for, or else the first few.
fn seeds(quick: u64) -> Range<u64> {
    let Ok(text) = std::env::var("OPTLANG_SEEDS") else { return 0..quick };
    let range = text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    range.expect("OPTLANG_SEEDS is FROM..TO")
}
