//! Hands a problem to a program that speaks the AMPL solver protocol.
//!
//! Its point passes our check. Nothing tells whether it searches globally, so its verdict is passed on only for a
//! convex problem.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::Context;
use crate::formats::nl;
use crate::formats::sol::{Answer, Claim};
use crate::problem::{Deadline, Duals, Method, Problem, Solution, Status, Stop};
use crate::source::{Diagnostic, cause, read_text, write_whole};

/// How long an interrupted program has to write its best point.
const GRACE: Duration = Duration::from_millis(400);
const LONGEST_POLL: Duration = Duration::from_millis(20);
const QUOTED_LINES: usize = 5;

pub(super) fn solve(problem: &Problem, program: &str, convex: bool, context: Context) -> Result<Solution, Diagnostic> {
    let deadline = &context.settings.deadline;
    let failure = |error: io::Error| Diagnostic::error(format!("cannot run the solver `{program}`: {}", cause(&error)));
    let folder = tempfile::tempdir().map_err(failure)?;
    let [model, log, result] = ["model.nl", "model.log", "model.sol"].map(|name| folder.path().join(name));
    let writer = nl::Writer::new(problem);
    write_whole(&model, |out| writer.write(out))?;
    let exit = start(program, &model, &log).and_then(|child| wait(child, deadline)).map_err(failure)?;

    let mut solution = Solution::unknown(Method::Direct, &context.settings.backend);
    let answer = match read_text(&result) {
        Ok(text) if exit.success() || deadline.passed() => {
            Answer::parse(&text, problem.rows.len(), problem.variables.len())
                .map_err(|fault| format!("wrote a .sol file that cannot be read: {fault}"))
        }
        _ if exit.success() => Err("wrote no .sol file".to_owned()),
        _ => Err(format!("failed ({exit})")),
    };
    match answer {
        Ok(answer) => judge(problem, &writer, &answer, convex, &mut solution),
        Err(_) if deadline.passed() => {}
        Err(fault) => return Err(with_last_words(Diagnostic::error(format!("the solver `{program}` {fault}")), &log)),
    }
    if matches!(solution.status, Status::Feasible | Status::Unknown) {
        solution.stopped = deadline.reason().or(Some(Stop::NoProof));
    }
    Ok(solution)
}

fn start(program: &str, model: &Path, log: &Path) -> io::Result<Child> {
    let log = File::create(log)?;
    // AMPL itself names the stub without its extension.
    let stub = model.with_extension("");
    Command::new(program).arg(stub).arg("-AMPL").stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log).spawn()
}

/// At the deadline the program is interrupted, and soon after killed.
fn wait(mut child: Child, deadline: &Deadline) -> io::Result<ExitStatus> {
    let started = Instant::now();
    let mut interrupted: Option<Instant> = None;
    loop {
        if let Some(exit) = child.try_wait()? {
            return Ok(exit);
        }
        match interrupted {
            Some(at) if at.elapsed() > GRACE => return child.kill().and_then(|()| child.wait()),
            None if deadline.passed() => {
                // SAFETY: the call takes no pointer, and the id is the child's until it has been waited for.
                #[cfg(unix)]
                unsafe {
                    libc::kill(child.id() as libc::pid_t, libc::SIGINT)
                };
                interrupted = Some(Instant::now());
            }
            _ => std::thread::sleep((started.elapsed() / 8).min(LONGEST_POLL)),
        }
    }
}

fn with_last_words(error: Diagnostic, log: &Path) -> Diagnostic {
    let text = read_text(log).unwrap_or_default();
    let lines: Vec<_> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    match &lines[lines.len().saturating_sub(QUOTED_LINES)..] {
        [] => error,
        last => error.hint(format!("its last output was:\n{}", last.join("\n"))),
    }
}

fn judge(problem: &Problem, writer: &nl::Writer, answer: &Answer, convex: bool, solution: &mut Solution) {
    let mut point = vec![0.0; answer.values.len()];
    writer.variables.iter().zip(&answer.values).for_each(|(variable, &value)| point[variable.index()] = value);
    let checked = (point.len() == problem.variables.len()).then(|| problem.check(&point));
    solution.status = match (answer.claim, &checked) {
        (Claim::Solved, Some(Ok(_))) if convex => Status::Optimal,
        (_, Some(Ok(_))) => Status::Feasible,
        (Claim::Infeasible, _) if convex => Status::Infeasible,
        _ => Status::Unknown,
    };
    solution.unchecked_claim = matches!(solution.status, Status::Optimal | Status::Infeasible);
    if !solution.unchecked_claim {
        let words = answer.message.lines().next().unwrap_or("nothing");
        solution.notes.push(Diagnostic::warning(format!("{} says: {words}", solution.backend)));
    }
    match checked {
        Some(Ok(point)) => solution.point = Some(point),
        Some(Err(violation)) if answer.claim != Claim::Infeasible => {
            solution.notes.push(violation.warning(problem, "the solver's point"));
        }
        _ => {}
    }
    if solution.status == Status::Optimal {
        solution.bound = solution.objective();
    }
    if solution.point.is_some() && !answer.duals.is_empty() {
        let mut rows = vec![0.0; problem.rows.len()];
        writer.rows.iter().zip(&answer.duals).for_each(|(row, &dual)| rows[row.index()] = dual);
        solution.duals = Some(Duals { rows, variables: Vec::new() });
    }
}
