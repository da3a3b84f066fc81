//! Commands and control flow.

use std::path::Path;

use super::{Mode, Script};
use crate::interp::code::{
    Action, Choice, EntityId, Indexing, Jump, Kind, Logic, Reference, Scalar, Selection, Step, Value,
};
use crate::interp::eval::{Evaluator, Member, Walk};
use crate::interp::fault::{Result, bail};
use crate::interp::translate;
use crate::interp::value::Atom;

/// A jump that is on its way out of the blocks around it.
type Flow = Option<Jump>;

impl Script<'_> {
    pub(super) fn execute(&mut self, step: &Step) -> Result<Flow> {
        let flow = self.act(step);
        while let Some(warning) = self.evaluator.warnings.shift_remove_index(0) {
            self.warn(warning);
        }
        flow
    }

    fn act(&mut self, step: &Step) -> Result<Flow> {
        let span = step.span;
        self.evaluator.watch.tick(span)?;
        match &step.action {
            Action::Nothing => {}
            Action::Declare(entity) => self.declare(*entity),
            Action::Data(statements) => self.load_data(statements)?,
            Action::Load(load, path) => {
                self.evaluator.text(path).and_then(|text| self.load(*load, &text, path.span))?
            }
            Action::Module(name) => self.import_module(name)?,
            Action::Check(indexing, condition) => self.evaluator.for_each(indexing, |it| it.check(condition))?,
            Action::CheckAll => self.test_data()?,
            Action::Table(table) => self.declare_table(table)?,
            Action::ReadTable(name) => self.use_table(name, true)?,
            Action::WriteTable(name) => self.use_table(name, false)?,
            Action::Solve(problem) => self.switch_to(problem).and_then(|()| self.solve(span))?,
            Action::Print(print, redirect) => self.print(print, redirect.as_ref(), span)?,
            Action::Let(indexing, target, value) => self.assign(indexing, target, value)?,
            Action::Hold(held, targets) => {
                targets.iter().try_for_each(|(it, value)| self.hold(it, value.as_ref(), *held))?
            }
            Action::Objective(objective) => self.choose_objective(objective)?,
            Action::Problem(Choice::Current) => self.show(&format!("problem {};\n", self.problem_name())),
            Action::Problem(problem) => self.switch_to(problem)?,
            Action::Option(options) => self.option(options)?,
            Action::For(indexing, body) => return self.in_loop(|this| this.for_loop(indexing, body)),
            Action::Repeat(before, body, after) => return self.in_loop(|this| this.repeat(before, body, after, step)),
            Action::If(condition, then, otherwise) => {
                return self
                    .evaluator
                    .test(condition)
                    .and_then(|holds| self.block(if holds { then } else { otherwise }));
            }
            Action::Jump(jump) => return Ok(Some(*jump)),
            Action::Reset => self.reset(),
            Action::Release { entities, forget } => self.release(entities, *forget),
            Action::Close(Some(path)) => self.evaluator.text(path).and_then(|path| self.close(Path::new(&path)))?,
            Action::Close(None) => self.close_all(),
            Action::Exit(code) => self.exit(code.as_ref())?,
        }
        Ok((self.mode >= Mode::Names).then_some(Jump::Exit))
    }

    fn block(&mut self, steps: &[Step]) -> Result<Flow> {
        steps.iter().find_map(|step| self.execute(step).transpose()).transpose()
    }

    fn in_loop(&mut self, run: impl FnOnce(&mut Self) -> Result<Option<Flow>>) -> Result<Flow> {
        self.loops += 1;
        let ending = run(self);
        self.loops -= 1;
        ending.map(Option::flatten)
    }

    /// One pass of a loop's body. Returns how the loop ends, if it does.
    fn pass(&mut self, body: &[Step]) -> Result<Option<Flow>> {
        Ok(match self.block(body)? {
            None | Some(Jump::Continue(0)) => None,
            Some(Jump::Break(0)) => Some(None),
            Some(Jump::Break(loops)) => Some(Some(Jump::Break(loops - 1))),
            Some(Jump::Continue(loops)) => Some(Some(Jump::Continue(loops - 1))),
            Some(Jump::Exit) => Some(Some(Jump::Exit)),
        })
    }

    /// The members are settled before the first pass, whatever the body changes.
    fn for_loop(&mut self, indexing: &Indexing, body: &[Step]) -> Result<Option<Flow>> {
        let members = self.evaluator.members(indexing)?;
        for member in members.members() {
            self.evaluator.watch.tick(indexing.span)?;
            indexing.tuple.iter().zip(member).for_each(|(&slot, value)| self.evaluator.bind(slot, value));
            if let Some(ending) =
                self.pass(body).map_err(|fault| self.evaluator.locate_fault(fault, &indexing.generators))?
            {
                return Ok(Some(ending));
            }
        }
        Ok(None)
    }

    fn repeat(
        &mut self,
        before: &Option<Logic>,
        body: &[Step],
        after: &Option<Logic>,
        step: &Step,
    ) -> Result<Option<Flow>> {
        let goes_on =
            |this: &mut Self, test: &Option<Logic>| test.as_ref().map_or(Ok(true), |it| this.evaluator.test(it));
        while goes_on(self, before)? {
            self.evaluator.watch.tick(step.span)?;
            let ending = self.pass(body)?;
            if ending.is_some() || !goes_on(self, after)? {
                return Ok(ending);
            }
        }
        Ok(None)
    }

    /// All new values are computed from the old ones, before any is stored.
    fn assign(&mut self, indexing: &Indexing, target: &Reference, value: &Value) -> Result<()> {
        let evaluator = &mut self.evaluator;
        let stored = match value {
            Value::Scalar(scalar) => {
                let values = evaluator.collect(indexing, |it| Ok((it.locate(target)?, it.value(scalar)?)))?;
                values.into_iter().try_for_each(|(member, value)| evaluator.assign(member, value, scalar.span))
            }
            Value::Set(expr) => {
                let sets = evaluator.collect(indexing, |it| Ok((it.locate(target)?, it.set(expr)?)))?;
                sets.into_iter().try_for_each(|(member, set)| evaluator.assign_set(member, set, expr.span))
            }
        };
        evaluator.value_changed(target.entity);
        stored
    }

    fn hold(&mut self, selection: &Selection, value: Option<&Scalar>, held: bool) -> Result<()> {
        let Selection { indexing, reference, is_whole } = selection;
        let (evaluator, scope) = (&mut self.evaluator, &mut self.environments[self.environment].scope);
        if *is_whole {
            scope.hold_all(reference.entity, held);
        }
        if *is_whole && value.is_none() {
            return Ok(());
        }
        let locate = |it: &mut Evaluator| Ok((it.locate(reference)?, value.map(|value| it.number(value)).transpose()?));
        let members: Vec<(Member, Option<f64>)> = evaluator.collect(indexing, locate)?;
        for (member, number) in members {
            scope.hold(evaluator.domain(member.entity)?, member, held);
            number.map_or(Ok(()), |number| evaluator.assign(member, Atom::number(number), reference.span))?;
        }
        evaluator.value_changed(reference.entity);
        Ok(())
    }

    fn release(&mut self, entities: &[EntityId], forget: bool) {
        let all = if entities.is_empty() { self.evaluator.declared() } else { Vec::new() };
        entities.iter().chain(&all).for_each(|&entity| self.evaluator.release(entity, forget));
    }

    pub(super) fn test_data(&mut self) -> Result<()> {
        let faults = translate::test_data(&mut self.evaluator);
        if faults.is_empty() { Ok(()) } else { Err(self.report_all(faults)) }
    }

    fn exit(&mut self, code: Option<&Scalar>) -> Result<()> {
        if let Some(scalar) = code {
            let code = self.evaluator.number(scalar)?;
            if f64::from(code as u8) != code {
                bail!(scalar.span, "an exit code is a whole number from 0 to 255");
            }
            self.exit_code = Some(code as u8);
        }
        if self.mode == Mode::Dry {
            self.solve(Default::default())?;
        }
        self.mode = Mode::Done;
        Ok(())
    }

    fn declare(&mut self, id: EntityId) {
        self.evaluator.state_mut(id).is_declared = true;
        if !self.evaluator.model.entity(id).kind.coefficients().is_empty() {
            self.evaluator.value_changed(id);
        }
        let entity = self.evaluator.model.entity(id);
        let scope = &mut self.environments[self.environment].scope;
        match entity.kind {
            Kind::Problem(_) if entity.arity == 0 => self.enter(Some((id, Default::default()))),
            // As in AMPL, what is declared while a named problem is current becomes a part of it.
            _ if entity.kind.is_optimized() && scope.problem.is_some() => scope.hold_all(id, false),
            _ => {}
        }
    }
}
