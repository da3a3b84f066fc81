//! The command line: arguments, signals, streams and exit codes.

mod ampl;
mod arguments;
mod check;
mod console;
mod earlier;
mod example;
mod explain;
mod fmt;
mod lsp;
mod point;
mod progress;
mod run;
mod signals;
mod sweep;

use std::process::ExitCode;

use clap::CommandFactory;
use include_dir::Dir;

use arguments::{Arguments, Command};

use crate::source::{Diagnostic, Sources};

/// How a command ends. A usage error is clap's to report, with code 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Success,
    /// A fault in the model, its data or a file.
    Error,
    /// Infeasible, unbounded, or no point in time.
    NoSolution,
    /// By a script's `exit`.
    Chosen(u8),
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(match exit {
            Exit::Success => 0,
            Exit::Error => 1,
            Exit::NoSolution => 3,
            Exit::Chosen(code) => code,
        })
    }
}

/// What ends a command with [`Exit::Error`], ready to print.
struct Failure(String);

impl Failure {
    fn new<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>, sources: &Sources) -> Self {
        Self(diagnostics.into_iter().map(|diagnostic| console::render(diagnostic, sources)).collect())
    }
}

/// For a diagnostic that points at no source.
impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::new([&diagnostic], &Sources::new())
    }
}

/// Runs the command that the process was started with. The binary brings the `models`, which the library need not carry.
pub fn main(models: &Dir) -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let ended = ampl::serve(&arguments).unwrap_or_else(|| dispatch(Arguments::of_process().command, models));
    let exit = ended.unwrap_or_else(|Failure(text)| {
        console::message(&text);
        Exit::Error
    });
    exit.into()
}

fn dispatch(command: Command, models: &Dir) -> Result<Exit, Failure> {
    match command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Explain(arguments) => explain::explain(&arguments),
        Command::Relax(arguments) => run::relax(&arguments),
        Command::Export(arguments) => check::export(&arguments),
        Command::Sweep(arguments) => sweep::sweep(&arguments),
        Command::Example { name } => example::example(models, name.as_deref()),
        Command::Fmt(arguments) => fmt::run(&arguments),
        Command::Lsp(_) => Ok(lsp::run()),
        Command::Completions { shell } => completions(shell),
    }
}

fn completions(shell: clap_complete::Shell) -> Result<Exit, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "optlang", &mut script);
    console::write(|out| out.write_all(&script))?;
    Ok(Exit::Success)
}
