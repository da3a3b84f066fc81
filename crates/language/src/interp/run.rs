//! What a run leaves, and the questions that it can still answer.

use std::rc::Rc;

use super::code::{EntityId, Kind};
use super::eval::{Evaluator, Member, Walk, Watch};
use super::fault::Fault;
use super::resolve::{Context, Resolver};
use super::translate::{self, Shapes};
use crate::expr::Function;
use crate::problem::{Deadline, Origin, Problem, Settings, Solution, Stop};
use crate::source::{Diagnostic, Sources, Span};
use crate::syntax;

/// The work allowed for one question after the run.
const BUDGET: u64 = 100_000_000;

pub struct Run {
    /// The problem that was solved or built last.
    pub problem: Option<Problem>,
    pub solution: Option<Solution>,
    /// As the script's options left them.
    pub settings: Settings,
    /// The errors, and the warnings that no host was there to take.
    pub diagnostics: Vec<Diagnostic>,
    /// Why the run itself was cut short. The diagnostics then say where.
    pub stopped: Option<Stop>,
    pub stopped_at: Option<Span>,
    /// Whether the model had no `solve`, and was solved at its end.
    pub solved_implicitly: bool,
    /// Whether the run came to its end with no `solve`, and with nothing to solve.
    pub is_empty: bool,
    /// From `exit 3;`.
    pub exit_code: Option<u8>,
    /// The job's budget, which each later question gets too.
    pub(super) budget: Option<u64>,
    pub(super) evaluator: Evaluator,
    pub(super) shapes: Shapes,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    Text(String),
}

/// How many members a declaration has: a set's own, or else its subscripts.
#[derive(Clone, Debug)]
pub struct Size {
    pub name: String,
    /// Of the name in its declaration.
    pub span: Span,
    pub members: usize,
}

impl Run {
    /// The run of a problem that no model states, or of the failure to read one.
    pub fn without_model(problem: Result<Problem, Diagnostic>, settings: Settings, sources: Sources) -> Self {
        let mut evaluator = Evaluator::new(Watch::new(Deadline::never(), None));
        evaluator.sources = sources;
        Self {
            stopped_at: None,
            budget: None,
            diagnostics: problem.as_ref().err().into_iter().cloned().collect(),
            problem: problem.ok(),
            solution: None,
            settings,
            stopped: None,
            solved_implicitly: false,
            is_empty: false,
            exit_code: None,
            evaluator,
            shapes: Shapes::default(),
        }
    }

    pub fn sources(&self) -> &Sources {
        &self.evaluator.sources
    }

    /// What the job's probe found, in terms of the problem's variables and DAG.
    pub fn probed(&self) -> &[Rc<Function>] {
        self.evaluator.probe.as_ref().map_or(&[], |probe| &probe.instances)
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// The value of an expression, with the variables as the run left them.
    pub fn evaluate(&mut self, text: &str) -> Result<Value, Diagnostic> {
        let evaluator = self.questioned();
        let file = evaluator.sources.add("expression", text);
        let expr = syntax::parse_expression(file, evaluator.sources.text(file))?;
        let Evaluator { model, strings, sources, .. } = evaluator;
        let resolved = Resolver::new(model, strings, sources, &mut Context::default()).expression(&expr);
        evaluator.adopt_declarations();
        let value = resolved.and_then(|(scalar, frame)| evaluator.in_frame(frame, expr.span, |it| it.value(&scalar)));
        let faulty = || Diagnostic::error("this depends on a faulty declaration").at(expr.span);
        let value = value.map_err(|fault: Fault| fault.into_diagnostic().unwrap_or_else(faulty))?;
        Ok(value.as_number().map_or_else(|| Value::Text(evaluator.strings.plain(value)), Value::Number))
    }

    /// The parameters that a row or a variable's bounds read, each with its value as the run left it.
    pub fn data_used(&mut self, origin: Origin) -> Vec<(String, String)> {
        let Some((entity, domain)) = self.shapes.get(origin.declaration.index()).cloned() else { return Vec::new() };
        let evaluator = self.questioned();
        let key = domain.member(origin.member as usize);
        let position = evaluator.domain(entity).ok().and_then(|domain| domain.position(&key));
        position
            .and_then(|position| translate::data_used(evaluator, Member { entity, position }).ok())
            .unwrap_or_default()
    }

    /// The size of each declaration whose data are there.
    pub fn sizes(&mut self) -> Vec<Size> {
        let (count, evaluator) = (self.evaluator.model.entities.len(), self.questioned());
        let mut size = |id: EntityId| {
            let entity = evaluator.model.entity(id).clone();
            let members = match entity.kind {
                _ if entity.name.is_empty() || evaluator.library_files.contains(&entity.span.file) => return None,
                Kind::Set(_) if entity.arity == 0 => {
                    let member = evaluator.members_of(id).ok()?.next()?;
                    evaluator.member_set(member, entity.span).ok()?.len()
                }
                _ => evaluator.domain(id).ok()?.len(),
            };
            Some(Size { name: entity.name.to_string(), span: entity.span, members })
        };
        (0..count).map(EntityId).filter_map(&mut size).collect()
    }

    /// The name and the value of each defined variable that has one at the variables' values.
    pub fn defined_values(&mut self) -> Vec<(String, f64)> {
        let evaluator = self.questioned();
        let mut values = Vec::new();
        for id in evaluator.declared() {
            let entity = evaluator.model.entity(id).clone();
            let members = match entity.kind {
                Kind::Defined(_) => evaluator.members_of(id),
                _ => continue,
            };
            for member in members.into_iter().flatten() {
                let value = evaluator.member_value(member, entity.span).ok().and_then(|value| value.as_number());
                values.extend(value.map(|value| (evaluator.plain_name(member), value)));
            }
        }
        values
    }

    /// The run's time may be up, so a question gets a budget of its own.
    fn questioned(&mut self) -> &mut Evaluator {
        self.evaluator.watch = Watch::new(Deadline::never(), self.budget.or(Some(BUDGET)));
        &mut self.evaluator
    }
}
