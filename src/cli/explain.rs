//! `optlang explain`.

use super::arguments::BuildArguments;
use super::{Exit, Failure, check, console};
use crate::analyze;
use crate::report::explain::Account;
use crate::solve::{self, Context};

/// The seconds after which no more witnesses are sought.
const SEARCH_SECONDS: f64 = 20.0;

pub fn explain(arguments: &BuildArguments) -> Result<Exit, Failure> {
    let (problem, run) = check::build(&arguments.input, arguments.settings())?;
    let (problem, sources) = (&problem, run.sources());
    let explanation = &analyze::explain(problem, &run.settings.deadline.within(SEARCH_SECONDS));
    let method =
        solve::choose(problem, Context::silent(&run.settings)).map_err(|error| Failure::new([&error], sources))?;
    let warnings = &explanation.warnings(problem, &solve::implied_bounds(problem));
    let account = Account { problem, sources, explanation, method, warnings };
    console::print(&if arguments.json { format!("{}\n", account.json()) } else { account.text() })?;
    console::warn(warnings, sources);
    Ok(Exit::Success)
}
