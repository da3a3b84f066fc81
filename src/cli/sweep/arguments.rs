//! The options of a sweep: its grid, its share of it, and where the results go.

use std::path::PathBuf;

use clap::Args;

use crate::cli::arguments::{Input, Solving, amount, file_of};
use crate::report::csv::{number, parse_number};
use crate::report::sweep::Dimension;

pub const MOST_POINTS: usize = 1_000_000;
/// A range's values keep this many digits of its largest, which drops the error of adding up decimal steps.
const DIGITS: i32 = 14;

#[derive(Args)]
pub struct SweepArguments {
    #[command(flatten)]
    pub input: Input,
    /// A parameter and its values, as NAME=FROM:TO:STEP or NAME=a,b,c; several make a grid
    #[arg(long, required = true, value_name = "NAME=VALUES", value_parser = over)]
    pub over: Vec<Over>,
    /// Add a column with this expression's value at each solution
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true, value_parser = one_line)]
    pub show: Vec<String>,
    /// Stop each point after this long; --time-limit covers the whole sweep
    #[arg(long, value_name = "SECONDS", value_parser = amount)]
    pub point_time_limit: Option<f64>,
    /// Solve only every Nth point, starting with the Kth
    #[arg(long, value_name = "K/N", value_parser = shard)]
    pub shard: Option<Shard>,
    /// Take the rows of these earlier outputs, such as shards', and solve only the rest
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub merge: Vec<PathBuf>,
    /// Submit the shards to Slurm as a job array, wait, and merge them
    #[arg(long, value_name = "SHARDS", num_args = 0..=1, default_missing_value = "16", conflicts_with = "shard")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub slurm: Option<u16>,
    #[command(flatten)]
    pub solving: Solving,
    /// Print one JSON object instead of CSV
    #[arg(long, help_heading = "Results")]
    pub json: bool,
    /// Also keep the rows in a .csv or .json file, from which an interrupted sweep resumes
    #[arg(long, short, value_name = "FILE", value_parser = file_of(&["csv", "json"]), help_heading = "Results")]
    pub output: Option<PathBuf>,
    /// Also write an .html page of curves or maps, or the objective's alone as .svg
    #[arg(long, value_name = "FILE", value_parser = file_of(&["html", "htm", "svg"]), help_heading = "Results")]
    pub report: Option<PathBuf>,
    /// Show no progress
    #[arg(long, short, help_heading = "Results")]
    pub quiet: bool,
}

#[derive(Clone)]
pub struct Over {
    /// As it was typed.
    pub text: String,
    pub dimension: Dimension,
}

#[derive(Clone, Copy)]
pub struct Shard {
    /// From 1.
    number: usize,
    count: usize,
}

impl Shard {
    /// Points are dealt in turn, so that a hard corner of the grid is shared.
    pub fn holds(self, point: usize) -> bool {
        point % self.count + 1 == self.number
    }
}

fn one_line(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() { Err("write an expression") } else { Ok(text.trim().replace(['\n', '\r'], " ")) }
}

fn shard(text: &str) -> Result<Shard, &'static str> {
    let shard = text
        .split_once('/')
        .and_then(|(number, count)| Some(Shard { number: number.parse().ok()?, count: count.parse().ok()? }));
    shard.filter(|shard| (1..=shard.count).contains(&shard.number)).ok_or("write K/N, with K from 1 to N")
}

fn over(text: &str) -> Result<Over, String> {
    let parts = text.split_once('=').filter(|(name, _)| !name.trim().is_empty());
    let (name, values) = parts.ok_or("write NAME=FROM:TO:STEP or NAME=a,b,c")?;
    let values = values.split(',').map(|item| item_values(item.trim())).collect::<Result<Vec<_>, _>>()?.concat();
    Ok(Over { text: text.to_owned(), dimension: Dimension { name: name.trim().to_owned(), values } })
}

/// A range's values, or else the item itself.
fn item_values(item: &str) -> Result<Vec<String>, String> {
    match item.split(':').map(|part| parse_number(part.trim())).collect::<Vec<_>>()[..] {
        _ if item.is_empty() => Err("a value is missing".to_owned()),
        [Some(from), Some(to), Some(step)] => range(from, to, step),
        [Some(_), _, ..] => Err("a range is FROM:TO:STEP, in numbers".to_owned()),
        _ => Ok(vec![item.to_owned()]),
    }
}

fn range(from: f64, to: f64, step: f64) -> Result<Vec<String>, String> {
    let steps = ((to - from) / step + 1e-9).floor();
    if step == 0.0 || steps < 0.0 {
        return Err(format!("steps of {step} never lead from {from} to {to}"));
    } else if steps >= MOST_POINTS as f64 {
        return Err(format!("the range has more than {MOST_POINTS} values"));
    }
    let largest = from.abs().max(to.abs()).max(step.abs());
    let decimals = (DIGITS - 1 - largest.log10().floor() as i32).max(0) as usize;
    let value = |count: u32| number(parse_number(&format!("{:.decimals$}", from + f64::from(count) * step)));
    Ok((0..=steps as u32).map(value).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_has_the_values_that_a_person_would_write() {
        for (text, values) in [
            ("x=-0.3:0.3:0.1", "-0.3 -0.2 -0.1 0 0.1 0.2 0.3"),
            ("x=10:1:-4", "10 6 2"),
            ("x=2:2:1", "2"),
            ("x=0,1e-7:3e-7:1e-7", "0 1e-7 2e-7 3e-7"),
            ("cap[a,b]=low, C:/data", "low C:/data"),
        ] {
            assert_eq!(over(text).unwrap().dimension.values.join(" "), values);
        }
        for text in ["x", "=1", "x=", "x=1,,2", "x=1:2", "x=1:2:0", "x=2:1:1", "x=0:1:1e-9", "x=0:inf:1"] {
            assert!(over(text).is_err(), "{text}");
        }
    }
}
