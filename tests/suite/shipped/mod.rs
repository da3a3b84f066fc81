//! The models and scripts under `models/`: their results, and that they stay right on other data.

mod inventory;
mod pipeline;
mod pooling;
mod pumps;
mod rolling;
mod teaching;

use crate::support::{Folder, Run, repository};

/// The default gap, within which an `optimal` objective meets its reference.
const GAP: f64 = 1e-4;

/// Runs a file of `models/` in the folder, with a `--set` for each setting.
fn run_in(folder: &Folder, script: &str, settings: &[&str], flags: &[&str]) -> Run {
    let path = repository(&format!("models/{script}"));
    let settings = settings.iter().flat_map(|&setting| ["--set", setting]);
    folder.run(&["run", &path].into_iter().chain(settings).chain(flags.iter().copied()).collect::<Vec<_>>())
}

fn solve(script: &str, settings: &[&str]) -> Run {
    run_in(&Folder::with(&[]), script, settings, &["--json"])
}

/// What a script prints, with `#` for each number's digits after the fourth, which a tie or the gap may change.
#[track_caller]
fn printed(script: &str, settings: &[&str]) -> String {
    let run = run_in(&Folder::with(&[]), script, settings, &["--gap", "1e-6"]).exits(0);
    let mut digits = 0;
    let mask = |character: char| {
        match character {
            '.' => return character,
            '0' if digits == 0 => {}
            '0'..='9' => digits += 1,
            _ => digits = 0,
        }
        if digits > 4 { '#' } else { character }
    };
    run.stdout.chars().map(mask).collect()
}
