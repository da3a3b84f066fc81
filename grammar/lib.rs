//! The parser that pest derives from `optlang.pest`.

#[derive(pest_derive::Parser)]
#[grammar = "optlang.pest"]
pub struct Grammar;

pub const TEXT: &str = include_str!("optlang.pest");
