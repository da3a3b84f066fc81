//! AMPL's `.sol` format, in which a solver answers a `.nl` file, after D. M. Gay, "Hooking Your Solver to AMPL".

use std::io::{self, Write};

use super::Exact;
use super::nl::Echo;

/// What a solver says that it did. The protocol gives each a range of a hundred result codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    Solved,
    /// Probably solved.
    Doubtful,
    Infeasible,
    Unbounded,
    /// Stopped early.
    Limit,
    Failure,
}

impl Claim {
    const ALL: [Self; 6] =
        [Self::Solved, Self::Doubtful, Self::Infeasible, Self::Unbounded, Self::Limit, Self::Failure];

    fn of(code: i64) -> Self {
        usize::try_from(code).ok().and_then(|code| Self::ALL.get(code / 100).copied()).unwrap_or(Self::Failure)
    }
}

/// Values are in the order of the `.nl` file, and are either all there or all missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer {
    pub message: String,
    pub duals: Vec<f64>,
    pub values: Vec<f64>,
    pub claim: Claim,
}

impl Answer {
    pub fn write(&self, out: &mut dyn Write, echo: &Echo) -> io::Result<()> {
        // A blank line ends the message.
        self.message.lines().filter(|line| !line.trim().is_empty()).try_for_each(|line| writeln!(out, "{line}"))?;
        let options = if echo.options.is_empty() { &[1, 1, 0] } else { &echo.options[..] };
        writeln!(out, "\nOptions\n{}", options.len() + if echo.bound_tolerance.is_some() { 2 } else { 0 })?;
        options.iter().try_for_each(|option| writeln!(out, "{option}"))?;
        writeln!(out, "{}\n{}\n{}\n{}", echo.rows, self.duals.len(), echo.variables, self.values.len())?;
        let mut numbers = echo.bound_tolerance.iter().chain(&self.duals).chain(&self.values);
        numbers.try_for_each(|&number| writeln!(out, "{}", Exact(number)))?;
        // Within the limits' range, codes from 470 say that there is no point.
        let pointless = self.claim == Claim::Limit && self.values.len() < echo.variables;
        writeln!(out, "objno 0 {}", 100 * self.claim as usize + if pointless { 70 } else { 0 })
    }

    /// Reads the answer to a problem of this size. An error names the line at fault.
    pub fn parse(text: &str, rows: usize, variables: usize) -> Result<Self, String> {
        let all: Vec<&str> =
            text.lines().map(|line| line.trim_matches(|c: char| c.is_whitespace() || c.is_control())).collect();
        let options = all.iter().position(|&line| line == "Options").ok_or("it has no line `Options`")?;
        let mut lines = Lines { all: &all, read: options + 1 };
        let count: usize = lines.next("the number of options")?;
        let first: [i64; 2] = [lines.next("an option")?, lines.next("an option")?];
        let has_tolerance = first[1] == 3;
        lines.numbers(count.saturating_sub(if has_tolerance { 4 } else { 2 }))?;
        let (duals, values) = (lines.sizes(rows, "constraints")?, lines.sizes(variables, "variables")?);
        lines.numbers(usize::from(has_tolerance))?;
        let (duals, values) = (lines.numbers(duals)?, lines.numbers(values)?);
        let code = all[lines.read..]
            .iter()
            .find_map(|line| line.strip_prefix("objno")?.split_whitespace().nth(1)?.parse().ok());
        let message = all[..options].join("\n").trim().to_owned();
        Ok(Self { message, duals, values, claim: code.map_or(Claim::Doubtful, Claim::of) })
    }
}

struct Lines<'a> {
    all: &'a [&'a str],
    read: usize,
}

impl Lines<'_> {
    fn next<T: std::str::FromStr>(&mut self, what: &str) -> Result<T, String> {
        let line = self.all.get(self.read).ok_or_else(|| format!("it ends after line {}, before {what}", self.read))?;
        self.read += 1;
        line.parse().map_err(|_| format!("line {} should be {what}", self.read))
    }

    fn numbers(&mut self, count: usize) -> Result<Vec<f64>, String> {
        (0..count).map(|_| self.next("a number")).collect()
    }

    /// Reads how many things the problem has, and for how many of them values follow.
    fn sizes(&mut self, expected: usize, things: &str) -> Result<usize, String> {
        let [total, given]: [usize; 2] = [self.next("a count")?, self.next("a count")?];
        if total != expected || (given != 0 && given != total) {
            return Err(format!(
                "line {} counts {given} of {total} {things}, but the problem has {expected}",
                self.read
            ));
        }
        Ok(given)
    }
}
