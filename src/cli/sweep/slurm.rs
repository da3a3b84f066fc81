//! Runs a sweep's shards as a Slurm job array, on nodes that share this file system.

use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use super::SweepArguments;
use crate::cli::console;
use crate::problem::Deadline;
use crate::source::{Diagnostic, cause, counted, unwritable, write_whole};

const POLL: Duration = Duration::from_millis(100);

/// The folder of a job array's script, rows and logs. It stays until the sweep is complete, so shards resume too.
pub struct Array {
    pub folder: PathBuf,
    shards: usize,
}

impl Array {
    pub fn new(arguments: &SweepArguments, shards: usize) -> Result<Self, Diagnostic> {
        let named_after =
            arguments.output.clone().unwrap_or_else(|| arguments.input.model.file_name().unwrap_or_default().into());
        let folder = PathBuf::from(format!("{}.shards", named_after.display()));
        fs::create_dir_all(&folder).map_err(|error| unwritable(&folder, &error))?;
        Ok(Self { folder, shards })
    }

    /// The rows that no shard needs to solve again.
    pub fn known_rows(&self) -> PathBuf {
        self.folder.join("known.csv")
    }

    pub fn outputs(&self) -> impl Iterator<Item = PathBuf> {
        (1..=self.shards).map(|shard| self.folder.join(format!("{shard}.csv"))).filter(|path| path.exists())
    }

    /// Submits the shards and waits for them all. An interrupt cancels them.
    pub fn run(&self, arguments: &SweepArguments, deadline: &Deadline) -> Result<(), Diagnostic> {
        let failure = |error: io::Error| Diagnostic::error(format!("cannot run Slurm's `sbatch`: {}", cause(&error)));
        let (path, script) = (self.folder.join("shard.sh"), self.script(arguments).map_err(failure)?);
        write_whole(&path, |out| out.write_all(script.as_bytes()))?;
        let mut sbatch = Command::new("sbatch")
            .args(["--wait", "--parsable", "--job-name=optlang", &format!("--array=1-{}", self.shards)])
            .arg(format!("--cpus-per-task={}", arguments.solving.threads.unwrap_or(1)))
            .arg(format!("--output={}/%a.log", self.folder.display().to_string().replace('%', "%%")))
            .arg(Path::new(".").join(path))
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
            .map_err(failure)?;
        let reply = sbatch.stdout.as_mut().and_then(|out| BufReader::new(out).lines().next()?.ok()).unwrap_or_default();
        let Some(job) = reply.split(';').next().and_then(|job| job.trim().parse::<u64>().ok()) else {
            return Err(Diagnostic::error(format!(
                "Slurm did not take the job (sbatch: {})",
                sbatch.wait().map_err(failure)?
            )));
        };
        if !arguments.quiet {
            console::message(&format!(
                "Slurm job {job} has {}, in {}\n",
                counted(self.shards, "shard"),
                self.folder.display()
            ));
        }
        while sbatch.try_wait().map_err(failure)?.is_none() && !deadline.passed() {
            std::thread::sleep(POLL);
        }
        if deadline.passed() {
            if !Command::new("scancel").arg(job.to_string()).status().is_ok_and(|status| status.success()) {
                console::message(&format!("job {job} may still be running: `scancel` failed\n"));
            }
            sbatch.kill().and_then(|()| sbatch.wait()).map_err(failure)?;
        }
        Ok(())
    }

    fn script(&self, arguments: &SweepArguments) -> io::Result<String> {
        let SweepArguments { input, solving, .. } = arguments;
        let mut words = vec![std::env::current_exe()?.display().to_string(), "sweep".to_owned()];
        words.extend(arguments.over.iter().map(|over| format!("--over={}", over.text)));
        words.extend(arguments.show.iter().map(|expression| format!("--show={expression}")));
        words.extend(arguments.point_time_limit.map(|seconds| format!("--point-time-limit={seconds}")));
        words.extend(solving.node_limit.map(|nodes| format!("--node-limit={nodes}")));
        words.extend(solving.memory_limit.map(|megabytes| format!("--memory-limit={megabytes}")));
        words.push(format!("--threads={}", solving.threads.unwrap_or(1)));
        words.push(format!("--merge={}", self.known_rows().display()));
        let task = "\"$SLURM_ARRAY_TASK_ID\"";
        let share = format!(
            "--shard={task}/{} --output={}/{task}.csv",
            self.shards,
            quoted(&self.folder.display().to_string())
        );
        let [head, tail] = [words, super::deciding_arguments(input, solving)]
            .map(|words| words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" "));
        Ok(format!("#!/bin/sh\nexec {head} {share} {tail} > /dev/null\n"))
    }
}

/// One word for the shell, whatever it holds.
fn quoted(word: &str) -> String {
    format!("'{}'", word.replace('\'', r"'\''"))
}
