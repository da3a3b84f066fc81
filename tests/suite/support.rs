//! Runs the binary as a user would, in a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use optlang::internals::interp;
use optlang::internals::problem::Problem;
use serde_json::Value;
use tempfile::TempDir;

/// A path in the repository, such as `models/pumps/pumps.mdl`.
pub fn repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// `optlang COMMAND model.mdl`, with further arguments, on a model given as text.
pub fn on_model(command: &str, model: &str, arguments: &[&str]) -> Run {
    Folder::with(&[("model.mdl", model)]).run(&[&[command, "model.mdl"], arguments].concat())
}

pub fn run_model(model: &str, arguments: &[&str]) -> Run {
    on_model("run", model, arguments)
}

/// Asserts a relative distance, or an absolute one below 1.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs().max(1.0), "found {found}, expected {expected}");
}

/// A temporary working directory.
pub struct Folder(TempDir);

impl Folder {
    /// A folder with these names and texts.
    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary, or the one that `OPTLANG_BINARY` names, not yet started and with its output piped.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let binary = std::env::var_os("OPTLANG_BINARY").unwrap_or_else(|| env!("CARGO_BIN_EXE_optlang").into());
        let mut command = Command::new(binary);
        command.args(arguments).current_dir(&self.0).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Run {
        self.command(arguments).output().unwrap().into()
    }
}

/// What a finished process left.
#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!stderr.contains("panicked"), "{stderr}");
        Self { code: output.status.code().expect("a signal ended the process"), stdout, stderr }
    }
}

impl Run {
    /// Asserts the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, code, "{}{}", self.stdout, self.stderr);
        self
    }

    /// The one object that `--json` prints.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}\n{}{}", self.stdout, self.stderr))
    }

    /// The objective of a run with `--json`, which must be optimal.
    #[track_caller]
    pub fn optimum(&self) -> f64 {
        let result = self.json();
        assert_eq!(result["status"], "optimal", "{}{}", self.stdout, self.stderr);
        result["objective"].as_f64().unwrap()
    }

    /// Stdout, then stderr, without the lines that end in a time: progress, and a result's bound and nodes.
    pub fn snapshot(&self) -> String {
        let timed =
            |line: &str| line.strip_suffix(" s").is_some_and(|rest| rest.ends_with(|c: char| c.is_ascii_digit()));
        let lines = self.stdout.lines().chain(self.stderr.lines()).filter(|line| !timed(line));
        lines.map(|line| format!("{line}\n")).collect()
    }
}

/// The problem that a model's text builds, or its first error.
pub fn try_problem(model: &str) -> Result<Problem, String> {
    let run = interp::build(interp::Job::with_text("model.mdl", model));
    let error =
        run.diagnostics.iter().find(|diagnostic| diagnostic.is_error()).map(|error| error.render(run.sources()));
    error.map_or(run.problem.ok_or_else(String::new), Err)
}

#[track_caller]
pub fn problem(model: &str) -> Problem {
    try_problem(model).unwrap_or_else(|error| panic!("{error}"))
}
