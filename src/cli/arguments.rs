//! The commands and their options.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::error::{ContextKind, ContextValue};
use clap::{Args, Parser, Subcommand};

use super::check::overwrites_input;
use super::fmt::FmtArguments;
use super::lsp::LspArguments;
use super::sweep::SweepArguments;
use crate::interp::Job;
use crate::problem::{Backend, Deadline, Method, Relaxation, Settings};
use crate::source::Diagnostic;

const AFTER_HELP: &str = "To try it: optlang example pumps && optlang run pumps/pumps.mdl
As a solver for Pyomo, JuMP and AMPL: optlang STUB -AMPL

Exit codes: 0 success, 1 an error in a model, its data or a file, 2 usage, 3 no solution.";

/// An AMPL-like modelling language and a global optimiser.
#[derive(Parser)]
#[command(name = "optlang", version, after_help = AFTER_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

impl Arguments {
    /// Exits at a usage error. A file in place of a command gets the command suggested.
    pub fn of_process() -> Self {
        Self::try_parse().unwrap_or_else(|mut error| {
            if let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidSubcommand)
                && Path::new(word).is_file()
            {
                let tip = format!("to solve it, write 'optlang run {word}'");
                error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
            }
            error.exit()
        })
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a model, or run a script
    Run(RunArguments),
    /// Build the problem without solving it, and report every error and its size
    Check(BuildArguments),
    /// Show a model's class, and whether each declaration is convex and why
    Explain(BuildArguments),
    /// Solve a relaxation, for a bound on the optimum
    Relax(RelaxArguments),
    /// Write the problem or its relaxation as a .lp, .mps or .nl file
    Export(ExportArguments),
    /// Solve once for each value of a parameter, or each point of a grid, and print CSV
    Sweep(SweepArguments),
    /// List the shipped models, or copy one with its data into ./NAME/
    Example {
        /// The model to copy
        name: Option<String>,
    },
    /// Print a script that completes optlang's commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Rewrite files in the one style
    Fmt(FmtArguments),
    /// Serve an editor, on standard input and output
    Lsp(LspArguments),
}

/// The files and values that make up a problem.
#[derive(Args, Clone)]
pub struct Input {
    /// A model or script, or a .nl, .mps or .lp file
    pub model: PathBuf,
    /// Data files
    pub data: Vec<PathBuf>,
    /// Give a parameter its value, or a set its members as in "USED=P1 P3"
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = assignment)]
    pub assignments: Vec<String>,
}

impl Input {
    pub fn job(&self, settings: Settings) -> Job {
        Job { data: self.data.clone(), overrides: self.assignments.clone(), settings, ..Job::new(&self.model) }
    }

    /// The files and values, as a report's heading.
    pub fn title(&self) -> String {
        let files = [&self.model].into_iter().chain(&self.data).map(|path| path.display().to_string());
        files.chain(self.assignments.iter().cloned()).collect::<Vec<_>>().join(", ")
    }

    pub fn check_distinct(&self, output: &Path) -> Result<(), Diagnostic> {
        let clash = [&self.model].into_iter().chain(&self.data).any(|input| is_same_file(input, output));
        if clash { Err(overwrites_input(output)) } else { Ok(()) }
    }
}

/// How a problem is solved.
#[derive(Args, Clone)]
#[command(next_help_heading = "Solving")]
pub struct Solving {
    /// Stop after this long, with the best point and bound
    #[arg(long, value_name = "SECONDS", value_parser = amount, allow_negative_numbers = true)]
    pub time_limit: Option<f64>,
    /// The relative gap at which a point counts as optimal
    #[arg(long, default_value = "1e-4", value_parser = amount, allow_negative_numbers = true)]
    pub gap: f64,
    /// A distance between the objective and the bound that counts as closed too
    #[arg(long, value_name = "DISTANCE", default_value = "0", value_parser = amount, allow_negative_numbers = true)]
    pub abs_gap: f64,
    /// The number of threads [default: 1; a sweep solves a point on each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    pub threads: Option<u16>,
    /// The algorithm
    #[arg(long, default_value = "auto", value_parser = choice::<Method>(Method::WORDS))]
    pub method: Method,
    /// The solver beneath it: auto, simplex, microlp, clarabel, admm, pounce, highs or ampl:PROGRAM
    #[arg(long, default_value = "auto")]
    pub backend: Backend,
    /// Stop after this many nodes
    #[arg(long, value_name = "N")]
    pub node_limit: Option<u64>,
    /// Stop when the open nodes take this much memory
    #[arg(long, value_name = "MEGABYTES", value_parser = amount, allow_negative_numbers = true)]
    pub memory_limit: Option<f64>,
}

impl Solving {
    /// The time limit counts from this call.
    pub fn settings(&self, deadline: &Deadline) -> Settings {
        Settings {
            gap: self.gap,
            abs_gap: self.abs_gap,
            deadline: deadline.within(self.time_limit.unwrap_or(f64::INFINITY)),
            threads: self.threads.map_or(1, usize::from),
            method: self.method,
            backend: self.backend.clone(),
            node_limit: self.node_limit,
            memory_limit: self.memory_limit.map(|megabytes| (megabytes * 1e6) as usize),
            ..Settings::default()
        }
    }
}

/// Where a result goes.
#[derive(Args)]
#[command(next_help_heading = "Results")]
pub struct Results {
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Also write the result to a .json file, or the variables to a .csv file
    #[arg(long, short, value_name = "FILE", value_parser = file_of(&["json", "csv"]))]
    pub output: Option<PathBuf>,
    /// Also write a report, as one page that needs no network
    #[arg(long, value_name = "FILE.html", value_parser = file_of(&["html", "htm"]))]
    pub report: Option<PathBuf>,
    /// Show the time and effect of each phase, cut family and heuristic
    #[arg(long)]
    pub stats: bool,
    /// Show no progress
    #[arg(long, short)]
    pub quiet: bool,
}

impl Results {
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.output.as_deref().into_iter().chain(self.report.as_deref())
    }
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub input: Input,
    /// Begin from the point of an earlier result
    #[arg(long, value_name = "FILE")]
    pub start: Option<PathBuf>,
    /// Carry this result's optimum through the solve, and name the first step that loses it
    #[arg(long, value_name = "FILE")]
    pub debug_solution: Option<PathBuf>,
    #[command(flatten)]
    pub solving: Solving,
    #[command(flatten)]
    pub results: Results,
}

/// For the commands that build a problem and do not solve it.
#[derive(Args)]
pub struct BuildArguments {
    #[command(flatten)]
    pub input: Input,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = amount, allow_negative_numbers = true)]
    time_limit: Option<f64>,
}

impl BuildArguments {
    /// The time limit counts from this call.
    pub fn settings(&self) -> Settings {
        Settings { deadline: Deadline::never().within(self.time_limit.unwrap_or(f64::INFINITY)), ..Settings::default() }
    }
}

#[derive(Args)]
pub struct RelaxArguments {
    #[command(flatten)]
    pub input: Input,
    /// The search's own first relaxation, or a lifted one of a quadratic model
    #[arg(long, default_value = "mccormick", value_parser = choice::<Relaxation>(Relaxation::WORDS))]
    pub relaxation: Relaxation,
    #[command(flatten)]
    pub solving: Solving,
    #[command(flatten)]
    pub results: Results,
}

#[derive(Args)]
pub struct ExportArguments {
    #[command(flatten)]
    pub build: BuildArguments,
    /// The file to write, whose extension chooses the format
    #[arg(long, short, value_name = "FILE", value_parser = file_of(&["lp", "mps", "nl"]))]
    pub output: PathBuf,
    /// Write this relaxation instead of the problem
    #[arg(long, value_parser = choice::<Relaxation>(Relaxation::WORDS))]
    pub relaxation: Option<Relaxation>,
    /// Keep to MPS's fixed columns, which cut names to 8 characters and numbers to 12
    #[arg(long)]
    pub fixed_mps: bool,
}

fn assignment(text: &str) -> Result<String, &'static str> {
    let named = text.split_once('=').is_some_and(|(name, _)| !name.trim().is_empty());
    if named { Ok(text.to_owned()) } else { Err("write NAME=VALUE") }
}

pub fn amount(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&amount: &f64| amount >= 0.0).ok_or("expected a number from 0 up")
}

/// One of `words`, which help and completions then list.
pub fn choice<T>(words: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = String> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).try_map(|word| word.parse())
}

/// A path with one of these extensions.
pub fn file_of(extensions: &'static [&'static str]) -> impl TypedValueParser<Value = PathBuf> {
    clap::builder::PathBufValueParser::new().try_map(move |path| {
        let known = extensions.iter().any(|extension| has_extension(&path, extension));
        if known { Ok(path) } else { Err(format!("the name must end in .{}", extensions.join(" or ."))) }
    })
}

pub fn is_same_file(first: &Path, second: &Path) -> bool {
    first.canonicalize().is_ok_and(|first| second.canonicalize().is_ok_and(|second| first == second))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
