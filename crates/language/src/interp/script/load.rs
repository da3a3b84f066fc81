//! Files: finding, parsing and running them.

use std::path::{Path, PathBuf};

use super::data::Pending;
use super::{Mode, Script};
use crate::interp::code::{Action, Load, Program};
use crate::interp::eval::{Evaluator, Walk};
use crate::interp::fault::{Fault, Result, bail, error};
use crate::interp::resolve::Resolver;
use crate::interp::stdlib;
use crate::source::{self, Diagnostic, FileId, Span};
use crate::syntax::ast::{Command, Name, Stmt, StmtKind};
use crate::syntax::{self, Parsed};

/// One name for a file, however it is reached.
pub(super) fn identity(path: &Path) -> PathBuf {
    path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.to_owned())
}

/// Whether the statement, or one inside it, is a command that `is_wanted`.
fn holds(statement: &Stmt, is_wanted: &mut impl FnMut(&Command) -> bool) -> bool {
    let StmtKind::Command(command) = &statement.kind else { return false };
    match &**command {
        Command::For { body, .. } | Command::Repeat { body, .. } => body.iter().any(|it| holds(it, is_wanted)),
        Command::If { then, otherwise, .. } => then.iter().chain(otherwise).any(|it| holds(it, is_wanted)),
        command => is_wanted(command),
    }
}

/// Whether running it changes which names are declared.
fn brings_names(command: &Command) -> bool {
    matches!(command, Command::ImportModule(_) | Command::ImportFile(_) | Command::Include(_) | Command::Reset)
}

impl Script<'_> {
    pub(super) fn run_job(&mut self, data: &[PathBuf], overrides: &[String]) {
        let path = self.model_path.clone();
        let file = match self.read(&path, None) {
            Ok(file) => file,
            Err(fault) => return self.fail(fault),
        };
        let mut statements = self.parse(file, syntax::parse_model);
        self.run_library("prelude", stdlib::PRELUDE);
        for text in overrides {
            self.add_override(text).unwrap_or_else(|fault| self.fail(fault));
        }
        let mut scripts = Vec::new();
        for path in data {
            self.add_file(path, &mut statements, &mut scripts).unwrap_or_else(|fault| self.fail(fault));
        }
        self.queue_closing_data(&mut statements);
        statements.append(&mut scripts);
        self.loading.push(identity(&path));
        self.run_statements(statements);
    }

    /// A further file of the command line. A script follows the model. Data wait for their declarations, and the
    /// commands among them go before the model's first command that could need them.
    fn add_file(&mut self, path: &Path, statements: &mut Vec<Stmt>, scripts: &mut Vec<Stmt>) -> Result<()> {
        let file = self.read(path, None)?;
        if path.extension().is_some_and(|extension| ["run", "mod", "mdl"].iter().any(|it| extension == *it)) {
            scripts.extend(self.parse(file, syntax::parse_model));
            return Ok(());
        }
        let mut commands = Vec::new();
        for statement in self.parse(file, syntax::parse_data) {
            match statement.kind {
                StmtKind::Data(data) => self.pending.extend(data.into_iter().map(|data| Pending { data, pins: true })),
                _ => commands.push(statement),
            }
        }
        let mut shows_results = |command: &Command| matches!(command, Command::Solve(_) | Command::Print(_));
        let is_closing_data = |at: usize| statements[at..].iter().all(|it| matches!(it.kind, StmtKind::Data(_)));
        let at = (0..=statements.len()).find(|&at| is_closing_data(at) || holds(&statements[at], &mut shows_results));
        statements.splice(at.unwrap_or(0)..at.unwrap_or(0), commands);
        Ok(())
    }

    /// MathProg puts its data after the commands that need them.
    fn queue_closing_data(&mut self, statements: &mut Vec<Stmt>) {
        let last_other = statements.iter().rposition(|statement| !matches!(statement.kind, StmtKind::Data(_)));
        for statement in statements.drain(last_other.map_or(0, |last| last + 1)..) {
            if let StmtKind::Data(data) = statement.kind {
                self.pending.extend(data.into_iter().map(|data| Pending { data, pins: false }));
            }
        }
    }

    /// Where a path that is written at `span` leads: beside that file, beside the model, or from the working directory.
    pub(super) fn find_file(&mut self, path: &str, span: Span) -> Result<PathBuf> {
        let naming_file = self.evaluator.sources.file(span.file).path.clone();
        let folders = [naming_file.as_deref().and_then(Path::parent), self.model_path.parent(), Some(Path::new(""))];
        let candidates: Vec<_> = folders.into_iter().flatten().map(|folder| folder.join(path)).collect();
        self.close(Path::new(path))?;
        let exists = |path: &&PathBuf| path.exists() || self.overlays.contains_key(&identity(path));
        Ok(candidates.iter().find(exists).unwrap_or(&candidates[0]).clone())
    }

    fn read(&mut self, path: &Path, named_at: Option<Span>) -> Result<FileId> {
        if let Some(text) = self.overlays.get(&identity(path)) {
            return Ok(self.evaluator.sources.add_at(path, text));
        }
        let unreadable = |error| named_at.into_iter().fold(source::unreadable(path, &error), Diagnostic::at);
        Ok(self.evaluator.sources.load(path).map_err(unreadable)?)
    }

    fn parse(&mut self, file: FileId, parser: fn(FileId, &str) -> Parsed) -> Vec<Stmt> {
        let Parsed { statements, errors } = parser(file, self.evaluator.sources.text(file));
        for error in errors {
            let is_here = |it: &&Stmt| error.span().is_some_and(|span| it.span.contains(span));
            match statements.iter().find(is_here).map(|statement| &statement.kind) {
                _ if !error.is_error() => self.warn(error),
                Some(StmtKind::Declaration(_) | StmtKind::Invalid { declares: Some(_) }) => self.report(error),
                _ => self.fail(error),
            }
        }
        let mut defer = |command: &Command| {
            if let Command::ReadTable(table) | Command::WriteTable(table) = command {
                self.deferred_tables.insert(self.evaluator.sources.snippet(table.span).into());
            }
            false
        };
        statements.iter().for_each(|statement| _ = holds(statement, &mut defer));
        statements
    }

    pub(super) fn load(&mut self, load: Load, path: &str, span: Span) -> Result<()> {
        self.evaluator.watch.look(span)?;
        let path = self.find_file(path, span)?;
        let identity = identity(&path);
        if let Some(first) = self.loading.iter().position(|loading| *loading == identity) {
            let name = |path: &PathBuf| path.file_name().unwrap_or_default().display().to_string();
            let cycle: Vec<_> = self.loading[first..].iter().chain([&identity]).map(name).collect();
            bail!(span, "`{}` loads itself", path.display(); format!("the cycle is {}", cycle.join(" → ")));
        }
        if load == Load::Import && !self.imported.insert(identity.clone()) {
            return Ok(());
        }
        let file = self.read(&path, Some(span))?;
        let is_data = load == Load::Data || syntax::is_data_file(&path);
        let mut statements = self.parse(file, if is_data { syntax::parse_data } else { syntax::parse_model });
        if !statements.iter().all(|statement| matches!(statement.kind, StmtKind::Data(_))) && !is_data {
            self.queue_closing_data(&mut statements);
        }
        self.loading.push(identity);
        self.run_statements(statements);
        self.loading.pop();
        Ok(())
    }

    pub(super) fn import_module(&mut self, name: &Name) -> Result<()> {
        let Some((module, text)) = stdlib::modules().find(|(module, _)| **module == *name.text) else {
            let names = || stdlib::modules().map(|(module, _)| module);
            let error = error!(name.span, "there is no module `{}`", name.text).suggest(&name.text, names());
            let modules = names().collect::<Vec<_>>().join(", ");
            return Err(error
                .hint(format!("the modules are {modules}; a file is imported by its name in quotes"))
                .into());
        };
        if self.imported.insert(module.into()) {
            self.run_library(&format!("stdlib/{module}.mdl"), text);
        }
        Ok(())
    }

    fn run_library(&mut self, name: &str, text: &str) {
        let file = self.evaluator.sources.add(name, text);
        self.evaluator.library_files.push(file);
        self.context.in_library = true;
        for statement in self.parse(file, syntax::parse_model) {
            self.resolve(statement);
        }
        self.context.in_library = false;
    }

    /// `reset;`
    pub(super) fn reset(&mut self) {
        self.evaluator.forget_declarations();
        self.imported.clear();
        self.environments = vec![Default::default()];
        (self.environment, self.context.after_solve) = (0, false);
        self.last.iter_mut().for_each(|(_, shapes)| shapes.clear());
        self.overrides.iter_mut().for_each(|it| it.rearm());
        self.run_library("prelude", stdlib::PRELUDE);
    }

    /// Resolves as far ahead as names are known before it runs anything, so a slip after a long solve is found first.
    fn run_statements(&mut self, statements: Vec<Stmt>) {
        let mut statements = statements.into_iter();
        while self.mode != Mode::Done {
            let (mut programs, mut ends_with_names) = (Vec::new(), false);
            while !ends_with_names
                && self.mode != Mode::Done
                && let Some(statement) = statements.next()
            {
                ends_with_names = holds(&statement, &mut brings_names);
                let program = self.resolve(statement);
                let is_lost = ends_with_names && program.is_none();
                programs.extend(program);
                if is_lost {
                    self.mode = Mode::Done;
                }
            }
            self.unfinished_files += usize::from(ends_with_names);
            self.apply_overrides();
            self.load_pending();
            let last = programs.len().wrapping_sub(1);
            for (at, program) in programs.iter().enumerate() {
                self.run_program(program, ends_with_names && at == last);
            }
            self.unfinished_files -= usize::from(ends_with_names);
            if !ends_with_names {
                return;
            }
        }
    }

    fn resolve(&mut self, statement: Stmt) -> Option<Program> {
        let is_declaration =
            matches!(statement.kind, StmtKind::Declaration(_) | StmtKind::Invalid { declares: Some(_) });
        let only_prints = matches!(&statement.kind, StmtKind::Command(it) if matches!(**it, Command::Print(_) | Command::Check { .. }));
        let Evaluator { model, strings, sources, .. } = &mut self.evaluator;
        let program = Resolver::new(model, strings, sources, &mut self.context).program(statement);
        self.evaluator.adopt_declarations();
        program.map_err(|fault| if is_declaration || only_prints { self.report(fault) } else { self.fail(fault) }).ok()
    }

    fn run_program(&mut self, Program { step, frame }: &Program, brings_names: bool) {
        let is_needed = brings_names && matches!(step.action, Action::Load(..) | Action::Module(_) | Action::Reset);
        let was_running = self.mode < Mode::Names;
        let outcome = match self.mode {
            Mode::Done => return,
            Mode::Names if !is_needed => Err(Fault::Reported),
            _ => self.in_frame(*frame, step.span, |this| this.execute(step)),
        };
        // Without the names that it would have brought, what follows would raise false alarms.
        let is_lost = brings_names && (outcome.is_err() || !is_needed && self.mode == Mode::Names);
        match outcome {
            Err(fault) if was_running || matches!(step.action, Action::Module(_)) => self.fail(fault),
            _ => {}
        }
        if is_lost {
            self.mode = Mode::Done;
        }
    }
}
