//! Named problems, `solve`, and taking its results back into the model.

use indexmap::IndexMap;

use super::{Mode, Script};
use crate::expr::VarId;
use crate::interp::code::{Binding, Choice, EntityId, Kind, Reference};
use crate::interp::eval::{Member, rounded};
use crate::interp::fault::{Fault, Result};
use crate::interp::translate::{self, Scope, Shapes};
use crate::interp::value::{Atom, Key, PerMember};
use crate::problem::{Origin, Problem, Solution, Status, Stop};
use crate::source::{Diagnostic, Span};

/// A problem with its options. Those of the current one are the evaluator's.
#[derive(Default)]
pub struct Environment {
    pub scope: Scope,
    options: IndexMap<String, Atom>,
}

impl Script<'_> {
    pub(super) fn switch_to(&mut self, problem: &Choice) -> Result<()> {
        match problem {
            Choice::Current => {}
            Choice::Initial => self.enter(None),
            Choice::Named(problem) => {
                let member = self.evaluator.locate(problem)?;
                self.enter(Some((member.entity, self.evaluator.subscripts(member))));
            }
        }
        Ok(())
    }

    /// A problem starts with the options that are in force when it is first entered.
    pub(super) fn enter(&mut self, problem: Option<(EntityId, Key)>) {
        self.environments[self.environment].options = self.evaluator.options.clone();
        self.environment = self.environments.iter().position(|it| it.scope.problem == problem).unwrap_or_else(|| {
            self.environments.push(Environment { scope: Scope::of(problem), options: self.evaluator.options.clone() });
            self.environments.len() - 1
        });
        self.evaluator.options = self.environments[self.environment].options.clone();
    }

    pub(super) fn problem_name(&self) -> String {
        let name = |(id, key): &(EntityId, Key)| {
            self.evaluator.strings.subscripted(&self.evaluator.model.entity(*id).name, key)
        };
        self.environments[self.environment].scope.problem.as_ref().map_or("Initial".to_owned(), name)
    }

    pub(super) fn choose_objective(&mut self, objective: &Reference) -> Result<()> {
        let member = self.evaluator.locate(objective)?;
        let scope = &mut self.environments[self.environment].scope;
        for id in self.evaluator.declared() {
            if matches!(self.evaluator.model.entity(id).kind, Kind::Objective { .. }) {
                scope.hold_all(id, true);
            }
        }
        scope.hold(self.evaluator.domain(member.entity)?, member, false);
        Ok(())
    }

    /// `span` is the default for a solve that is not written.
    pub(super) fn solve(&mut self, span: Span) -> Result<()> {
        if self.solution.as_ref().is_some_and(|last| last.stopped == Some(Stop::Interrupted)) {
            return Err(Fault::Stopped(Box::new((Stop::Interrupted, span))));
        }
        let (mut problem, shapes, faults) =
            translate::translate(&mut self.evaluator, &mut self.environments[self.environment].scope);
        faults.into_iter().for_each(|fault| self.report(fault));
        if self.flag("relax_integrality") {
            problem.variables.iter_mut().for_each(|variable| variable.integer = false);
        }
        let mut settings = self.current_settings();
        settings.duals |= self.context.reads_duals || self.unfinished_files > 0;
        // Inside a loop, an infeasible problem is usually an answer, not a surprise to be explained.
        settings.conflict &= self.loops == 0;
        let (Some(host), Mode::Live) = (&mut self.host, self.mode) else {
            let is_wanted = !self.has_errors() || self.keeps_sound_part && self.stopped.is_none();
            self.last = self.last.take().or(is_wanted.then_some((problem, shapes)));
            self.mode = self.mode.max(Mode::Names);
            return Ok(());
        };
        self.evaluator.watch.look(span)?;
        (self.last, self.solution) = (None, None);
        let solved = host.solve(&problem, &settings, &self.evaluator.sources);
        let is_placeless = |error: &Diagnostic| error.span().is_none() && span != Span::default();
        let solution = solved.map_err(|error| if is_placeless(&error) { error.at(span) } else { error })?;
        self.take_values(&problem, &shapes, &solution);
        self.take_outcome(&problem, &solution)?;
        (self.last, self.solution) = (Some((problem, shapes)), Some(solution));
        Ok(())
    }

    /// Without a point, the variables keep their values.
    fn take_values(&mut self, problem: &Problem, shapes: &Shapes, solution: &Solution) {
        let (decimals, evaluator) = (self.decimals("solution_round"), &mut self.evaluator);
        let kept = |value: f64| if value.is_nan() { 0.0 } else { decimals.map_or(value, |it| rounded(value, it)) };
        for (entity, _) in shapes {
            let state = evaluator.state_mut(*entity);
            (state.duals, state.lacks_duals) = (PerMember::default(), solution.duals.is_none());
        }
        let place = |origin: Origin| (&shapes[origin.declaration.index()], origin.member as usize);
        let point = solution.point.as_ref().map(|point| point.values()).or(solution.relaxed_point.as_deref());
        for (column, &value) in VarId::range(problem.variables.len()).zip(point.unwrap_or_default()) {
            let ((entity, domain), position) = place(problem.variable(column).origin);
            evaluator.state_mut(*entity).values.set(domain, position, kept(value));
        }
        if let Some(duals) = &solution.duals {
            let rows = problem.rows.iter().map(|row| row.origin).zip(&duals.rows);
            // A variable comes after any row of its own, whose dual value its reduced cost replaces.
            for (origin, dual) in rows {
                let ((entity, domain), position) = place(origin);
                let duals = &mut evaluator.state_mut(*entity).duals;
                let of_earlier_parts = duals.get(domain, position).unwrap_or(0.0);
                duals.set(domain, position, of_earlier_parts + dual);
            }
            for (variable, &cost) in problem.variables.iter().zip(&duals.variables) {
                let ((entity, domain), position) = place(variable.origin);
                evaluator.state_mut(*entity).duals.set(domain, position, cost);
            }
        }
        shapes.iter().for_each(|(entity, _)| evaluator.value_changed(*entity));
    }

    /// Sets the prelude's parameters.
    fn take_outcome(&mut self, problem: &Problem, solution: &Solution) -> Result<()> {
        let hit_limit = !matches!(solution.stopped, None | Some(Stop::MissingBound | Stop::Numerics | Stop::NoProof));
        let (result, code) = match solution.status {
            Status::Optimal => ("solved", 0.0),
            Status::Infeasible => ("infeasible", 200.0),
            Status::Unbounded => ("unbounded", 300.0),
            Status::Feasible if hit_limit => ("limit", 400.0),
            Status::Feasible => ("solved?", 100.0),
            Status::Unknown if hit_limit => ("limit", 470.0),
            Status::Unknown => ("failure", 500.0),
        };
        let no_bound = problem.objective.sense.sign() * if solution.status == Status::Infeasible { 1.0 } else { -1.0 };
        let number = |value: Option<f64>, otherwise| Atom::number(value.filter(|it| !it.is_nan()).unwrap_or(otherwise));
        self.solving_seconds += solution.seconds;
        let outcome = [
            ("solve_status", self.evaluator.strings.intern(solution.status.name())),
            ("solve_bound", number(solution.bound, no_bound * f64::INFINITY)),
            ("solve_gap", number(solution.gap(), f64::INFINITY)),
            ("solve_nodes", Atom::number(solution.nodes as f64)),
            ("solve_seconds", Atom::number(solution.seconds)),
            ("solve_result", self.evaluator.strings.intern(result)),
            ("solve_result_num", Atom::number(code)),
            ("_total_solve_time", Atom::number(self.solving_seconds)),
        ];
        for (name, value) in outcome {
            let Some(&Binding::Entity(entity)) = self.evaluator.model.library.get(name) else { continue };
            self.evaluator.assign(Member { entity, position: 0 }, value, Span::default())?;
            self.evaluator.value_changed(entity);
        }
        Ok(())
    }
}
