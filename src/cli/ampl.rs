//! `optlang STUB -AMPL`: a solver for AMPL, Pyomo and JuMP, which reads `STUB.nl` and writes `STUB.sol`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{CommandFactory, Parser};

use super::arguments::{Solving, has_extension};
use super::progress::Progress;
use super::{Exit, Failure, console, signals};
use crate::formats::nl::{self, Echo};
use crate::formats::sol::{Answer, Claim};
use crate::problem::{Settings, Status};
use crate::report::{Outcome, conflict, text};
use crate::solve::{self, Context};
use crate::source::{Diagnostic, Sources, write_whole};

const SIGNATURE: &str = concat!("optlang ", env!("CARGO_PKG_VERSION"));
const OPTIONS_VARIABLE: &str = "optlang_options";

/// The options of `optlang run`, written as `time_limit=60`, and the two that every such solver takes.
#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true, disable_help_flag = true)]
struct Options {
    #[command(flatten)]
    solving: Solving,
    /// 0 shows no progress
    #[arg(long, default_value_t = 1)]
    outlev: u8,
    /// Accepted and ignored: the .sol file is always written
    #[arg(long)]
    wantsol: Option<u8>,
}

/// `None` unless the arguments are those of the protocol.
pub fn serve(arguments: &[OsString]) -> Option<Result<Exit, Failure>> {
    let print = |text: String| console::print(&text).map(|()| Exit::Success).map_err(Failure::from);
    match arguments {
        [flag] if flag == "-v" => Some(print(format!("{SIGNATURE}\n"))),
        [flag] if flag == "-=" => Some(print(option_list())),
        [stub, flag, options @ ..] if flag == "-AMPL" => Some(answer(Path::new(stub), options)),
        _ => None,
    }
}

/// Each option's keyword and meaning.
fn keywords() -> Vec<Vec<String>> {
    let describe = |option: &clap::Arg| {
        vec![option.get_id().to_string(), option.get_help().map(ToString::to_string).unwrap_or_default()]
    };
    Options::command().get_arguments().map(describe).collect()
}

fn option_list() -> String {
    text::aligned(&keywords(), |_| false)
}

/// Options come as `name=value` or `name value`, from the environment and then from the arguments.
fn options(arguments: &[OsString]) -> Result<Options, Diagnostic> {
    let texts = std::env::var_os(OPTIONS_VARIABLE).into_iter().chain(arguments.iter().cloned());
    let text = texts.map(|text| text.to_string_lossy().into_owned()).collect::<Vec<_>>().join(" ");
    let known = keywords();
    let mut words = words(&text).into_iter();
    let mut flags = Vec::new();
    while let Some(word) = words.next() {
        let spelled = |keyword: &str| keyword.replace(['_', '-'], "").to_ascii_lowercase();
        let Some(keyword) = known.iter().map(|entry| &entry[0]).find(|keyword| spelled(keyword) == spelled(&word))
        else {
            let error = Diagnostic::error(format!("there is no solver option `{word}`"));
            return Err(error
                .suggest(&word, known.iter().map(|entry| entry[0].as_str()))
                .hint("`optlang -=` lists them"));
        };
        let value =
            words.next().ok_or_else(|| Diagnostic::error(format!("the solver option `{word}` needs a value")))?;
        flags.push(format!("--{}={value}", keyword.replace('_', "-")));
    }
    Options::try_parse_from(flags).map_err(|error| {
        Diagnostic::error(error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: "))
    })
}

/// Splits at blanks and equals signs, except within double quotes.
fn words(text: &str) -> Vec<String> {
    let parts = text.split('"').zip([false, true].into_iter().cycle());
    let words = parts.flat_map(|(part, quoted)| part.split(move |c: char| !quoted && (c == '=' || c.is_whitespace())));
    words.filter(|word| !word.is_empty()).map(String::from).collect()
}

fn answer(stub: &Path, arguments: &[OsString]) -> Result<Exit, Failure> {
    let options = options(arguments)?;
    let settings = options.solving.settings(&signals::interruptible());
    let path: PathBuf = if has_extension(stub, "nl") {
        stub.into()
    } else {
        [stub.as_os_str(), ".nl".as_ref()].into_iter().collect::<OsString>().into()
    };
    let mut sources = Sources::new();
    let (problem, echo) = nl::read(&path, &mut sources).map_err(|error| Failure::new([&error], &sources))?;
    let settings = &Settings { duals: !problem.has_integers(), ..settings };
    let solved = Progress::new(options.outlev == 0).watch(|progress| {
        solve::solve(&problem, Context { settings, progress, started: Instant::now(), solver: None })
    });
    let answer = match solved {
        Ok(solution) => answer_of(&Outcome::new(problem, solution, sources), &echo),
        Err(error) => Answer {
            message: format!("{SIGNATURE}: {error}"),
            duals: Vec::new(),
            values: Vec::new(),
            claim: Claim::Failure,
        },
    };
    write_whole(&path.with_extension("sol"), |out| answer.write(out, &echo))?;
    // Clients take any other exit code for a crash, and read the verdict from the file.
    Ok(Exit::Success)
}

fn answer_of(outcome: &Outcome, echo: &Echo) -> Answer {
    let solution = &outcome.solution;
    let lines = [format!("{SIGNATURE}: {}", text::verdict(outcome)), text::effort(solution)].into_iter();
    let lines = lines.chain(solution.notes.iter().map(ToString::to_string)).chain(conflict::explanation(outcome));
    let first = |count: usize, values: Option<&[f64]>| {
        values.and_then(|values| values.get(..count)).unwrap_or_default().to_vec()
    };
    Answer {
        message: lines.collect::<Vec<_>>().join("\n"),
        duals: first(echo.rows, solution.duals.as_ref().map(|duals| &duals.rows[..])),
        values: first(echo.variables, outcome.values()),
        claim: match solution.status {
            Status::Optimal => Claim::Solved,
            Status::Infeasible => Claim::Infeasible,
            Status::Unbounded => Claim::Unbounded,
            // Pyomo would show a doubtful solution as optimal.
            Status::Feasible | Status::Unknown => Claim::Limit,
        },
    }
}
