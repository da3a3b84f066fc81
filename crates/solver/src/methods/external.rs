//! Hands a problem to a program that speaks the AMPL solver protocol.
//!
//! Its point passes our check. Its verdict on a convex problem is tested: by its duals if the problem is linear, and by
//! a short search. No optimum rests on its word, since a local solver may stop wherever the objective is flat.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::opinion::{Claimed, second_opinion};
use crate::backend::Program;
use crate::formats::nl;
use crate::formats::sol::{Answer, Claim};
use crate::problem::{Deadline, Duals, Method, Problem, Stop};
use crate::record::{Offer, Record};
use crate::source::{Diagnostic, cause, read_text, write_whole};

/// How long an interrupted program has to write its best point.
const GRACE: Duration = Duration::from_millis(400);
const LONGEST_POLL: Duration = Duration::from_millis(20);
const QUOTED_LINES: usize = 5;

pub fn solve(program: &str, convex: bool, record: &Record) -> Result<Stop, Diagnostic> {
    let (problem, deadline, name) =
        (record.problem(), &record.settings().deadline, record.settings().backend.to_string());
    let failure = |error: io::Error| Diagnostic::error(format!("cannot run the solver `{program}`: {}", cause(&error)));
    let folder = tempfile::tempdir().map_err(failure)?;
    let [model, log, result] = ["model.nl", "model.log", "model.sol"].map(|name| folder.path().join(name));
    let writer = nl::Writer::new(problem);
    write_whole(&model, |out| writer.write(out))?;
    let exit = start(program, &model, &log).and_then(|child| wait(child, deadline)).map_err(failure)?;

    record.credit(Method::Direct, &name);
    let answer = match read_text(&result) {
        Ok(text) if exit.success() || deadline.passed() => {
            Answer::parse(&text, problem.rows.len(), problem.variables.len())
                .map_err(|fault| format!("wrote a .sol file that cannot be read: {fault}"))
        }
        _ if exit.success() => Err("wrote no .sol file".to_owned()),
        _ => Err(format!("failed ({exit})")),
    };
    let answer = match answer {
        Ok(answer) => answer,
        Err(_) if deadline.passed() => return Ok(deadline.reason().unwrap_or(Stop::NoProof)),
        Err(fault) => return Err(with_last_words(Diagnostic::error(format!("the solver `{program}` {fault}")), &log)),
    };
    take_point(&writer, &answer, record);
    let claimed = match answer.claim {
        Claim::Solved if record.point().is_some() => Some(Claimed::Optimal { bound: f64::NEG_INFINITY }),
        Claim::Infeasible => Some(Claimed::Infeasible { is_plausible: true }),
        _ => None,
    };
    if let Some(claimed) = claimed.filter(|_| convex && !record.is_settled()) {
        second_opinion(claimed, &name, record)?;
    }
    if !record.is_settled() {
        record
            .note(Diagnostic::warning(format!("{name} says: {}", answer.message.lines().next().unwrap_or("nothing"))));
    }
    Ok(deadline.reason().unwrap_or(Stop::NoProof))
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

/// Offers the answer's point, and keeps its duals and the bound that they prove.
fn take_point(writer: &nl::Writer, answer: &Answer, record: &Record) {
    let problem = record.problem();
    if answer.values.len() != problem.variables.len() {
        return;
    }
    let mut point = vec![0.0; answer.values.len()];
    writer.variables.iter().zip(&answer.values).for_each(|(variable, &value)| point[variable.index()] = value);
    if let Offer::Refused(_) = record.offer(&point) {
        let violation = problem.check(&point).err().filter(|_| answer.claim != Claim::Infeasible);
        return violation
            .into_iter()
            .for_each(|violation| record.note(violation.warning(problem, "the solver's point")));
    }
    if !answer.duals.is_empty() {
        let mut rows = vec![0.0; problem.rows.len()];
        writer.rows.iter().zip(&answer.duals).for_each(|(row, &dual)| rows[row.index()] = dual);
        if problem.is_linear() {
            record.raise(bound_by_duals(problem, &point, &rows, record.value()));
        }
        record.set_duals(Some(Duals { rows, variables: Vec::new() }));
    }
}

fn bound_by_duals(problem: &Problem, point: &[f64], duals: &[f64], value: f64) -> f64 {
    let multipliers: Vec<_> = duals.iter().map(|dual| problem.objective.sense.sign() * dual).collect();
    Program::linear(problem).bound(&multipliers, point, &problem.bounds(), value).proved
}
