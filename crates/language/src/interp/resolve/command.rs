//! Commands.

use super::{Resolver, Sort, named};
use crate::interp::code::{
    Action, Choice, EntityId, Indexing, Jump, Kind, Load, Logic, LogicKind, Print, Redirect, Reference, Scalar,
    Selection, SetExpr, SetKind, Setting, Shown, Step, Type, Value,
};
use crate::interp::fault::{Fault, Result, bail, error};
use crate::interp::text::number;
use crate::source::{Span, closest};
use crate::syntax::ast::{self, Command, DeclarationKind, Expr, ExprKind, Name, PrintStyle, Stmt, StmtKind};

impl Resolver<'_> {
    pub(super) fn step(&mut self, statement: &Stmt) -> Result<Step> {
        let span = statement.span;
        let action = self.scoped(|this| match &statement.kind {
            StmtKind::Declaration(declaration) => this.declaration(declaration, span),
            StmtKind::Command(command) => this.command(command, span),
            StmtKind::Data(data) => Ok(Action::Data(data.clone())),
            StmtKind::Invalid { .. } => Err(Fault::Reported),
        })?;
        Ok(Step { action, span })
    }

    fn command(&mut self, command: &Command, span: Span) -> Result<Action> {
        Ok(match command {
            Command::ImportModule(name) => Action::Module(name.clone()),
            Command::ImportFile(path) => Action::Load(Load::Import, self.scalar(path)?),
            Command::Include(path) => Action::Load(Load::Include, self.path(path)?),
            Command::DataFile(path) => Action::Load(Load::Data, self.path(path)?),
            Command::Check { indexing, condition } if self.in_block || self.context.after_solve => {
                Action::Check(self.optional_indexing(indexing.as_ref())?, self.logic(condition)?)
            }
            Command::Check { indexing, condition } => self.standing_check(indexing.as_ref(), condition, span)?,
            Command::CheckAll => Action::CheckAll,
            Command::Table(table) => self.table(table, span)?,
            Command::ReadTable(table) => Action::ReadTable(self.table_name(table)?),
            Command::WriteTable(table) => Action::WriteTable(self.table_name(table)?),
            Command::Solve(problem) => {
                self.context.after_solve = true;
                Action::Solve(self.problem(problem.as_ref())?)
            }
            Command::Print(print) => {
                Action::Print(self.scoped(|this| this.print(print))?, self.redirect(&print.redirect)?)
            }
            Command::Expand { selections, redirect } => {
                Action::Print(self.expand(selections)?, self.redirect(redirect)?)
            }
            Command::Let { indexing, target, value } => self.assignment(indexing.as_ref(), target, value)?,
            Command::Fix(targets) => self.fix(true, targets)?,
            Command::Unfix(targets) => self.fix(false, targets)?,
            Command::Drop(targets) => self.drop(true, targets)?,
            Command::Restore(targets) => self.drop(false, targets)?,
            Command::Objective(name) => {
                let is_objective = |kind: &Kind| matches!(kind, Kind::Objective { .. });
                Action::Objective(self.reference_to(name, is_objective, "an objective is needed here")?)
            }
            Command::Problem(Some(Expr { kind: ExprKind::Name(text), span: at })) if self.is_new_problem(text) => {
                let (name, kind) = (Name { text: text.clone(), span: *at }, DeclarationKind::Problem(Vec::new()));
                self.declaration(&ast::Declaration { name, indexing: None, kind }, span)?
            }
            Command::Problem(problem) => Action::Problem(self.problem(problem.as_ref())?),
            Command::Option(settings) => {
                Action::Option(settings.iter().map(|setting| self.setting(setting)).collect::<Result<_>>()?)
            }
            Command::For { label, indexing, body } => {
                Action::For(self.indexing(indexing)?, self.loop_body(label, body)?)
            }
            Command::Repeat { label, before, body, after } => {
                Action::Repeat(self.loop_test(before)?, self.loop_body(label, body)?, self.loop_test(after)?)
            }
            Command::If { condition, then, otherwise } => {
                Action::If(self.logic(condition)?, self.block(then)?, self.block(otherwise)?)
            }
            Command::Break(label) => Action::Jump(Jump::Break(self.loops_within(label, "break", span)?)),
            Command::Continue(label) => Action::Jump(Jump::Continue(self.loops_within(label, "continue", span)?)),
            Command::Reset if self.in_block => {
                bail!(span, "`reset` cannot stand inside a loop or an `if`"; "`reset data` can")
            }
            Command::Reset => Action::Reset,
            Command::ResetData(names) => Action::Release { entities: self.entities(names)?, forget: true },
            Command::UpdateData(names) => Action::Release { entities: self.entities(names)?, forget: false },
            Command::Close(path) => Action::Close(path.as_ref().map(|path| self.path(path)).transpose()?),
            Command::Exit(code) => Action::Exit(self.optional_scalar(code.as_ref())?),
        })
    }

    fn optional_scalar(&mut self, expr: Option<&Expr>) -> Result<Option<Scalar>> {
        expr.map(|expr| self.scalar(expr)).transpose()
    }

    /// The name may begin with a problem's, as in `Master.gap`.
    fn setting(&mut self, ast::Setting { name, value }: &ast::Setting) -> Result<Setting> {
        let (problem, option) = name.text.split_once('.').unzip();
        let problem = problem.map(|problem| Expr { kind: ExprKind::Name(problem.into()), span: name.span });
        Ok(Setting {
            problem: self.problem(problem.as_ref())?,
            name: option.map_or_else(|| name.clone(), |option| Name { text: option.into(), span: name.span }),
            value: self.optional_scalar(value.as_ref())?,
        })
    }

    fn entities(&mut self, names: &[Name]) -> Result<Vec<EntityId>> {
        names.iter().map(|name| self.entity(&name.text, name.span)).collect()
    }

    /// A lone word that is not declared is the file's name.
    fn path(&mut self, path: &Expr) -> Result<Scalar> {
        match &path.kind {
            ExprKind::Name(word) if self.local(word).is_none() && self.global(word).is_none() => {
                Ok(self.text(word, path.span))
            }
            _ => self.scalar(path),
        }
    }

    fn redirect(&mut self, redirect: &Option<ast::Redirect>) -> Result<Option<Redirect>> {
        let Some(ast::Redirect { append, path }) = redirect else { return Ok(None) };
        let is_number = match &path.kind {
            ExprKind::String(text) => number::parse(text).is_some() && self.sources.snippet(path.span) == &**text,
            _ => named(path).and_then(|(name, _)| self.global_entity(&name.text)).is_some_and(|entity| {
                !matches!(&entity.kind, Kind::Param(spec) if spec.of_type == Type::Symbolic) && entity.arity == 0
            }),
        };
        if is_number {
            bail!(path.span, "here `>` sends the output to a file, but this is no file's name"; "put a comparison in parentheses, and a file's name in quotes");
        }
        Ok(Some(Redirect { append: *append, path: self.path(path)? }))
    }

    fn block(&mut self, statements: &[Stmt]) -> Result<Vec<Step>> {
        let outer = std::mem::replace(&mut self.in_block, true);
        let steps = statements.iter().map(|statement| self.step(statement)).collect();
        self.in_block = outer;
        steps
    }

    fn loop_body(&mut self, label: &Option<Name>, body: &[Stmt]) -> Result<Vec<Step>> {
        self.loops.push(label.as_ref().map(|label| label.text.clone()));
        let steps = self.block(body);
        self.loops.pop();
        steps
    }

    /// The condition under which the loop goes on.
    fn loop_test(&mut self, test: &Option<ast::LoopTest>) -> Result<Option<Logic>> {
        let Some(ast::LoopTest { until, condition }) = test else { return Ok(None) };
        let logic = self.logic(condition)?;
        Ok(Some(if *until { Logic::new(LogicKind::Not(Box::new(logic)), condition.span) } else { logic }))
    }

    /// How many loops lie inside the one that a jump means.
    fn loops_within(&self, label: &Option<Name>, word: &str, span: Span) -> Result<usize> {
        let is_meant = |known: &Option<_>| label.as_ref().is_none_or(|label| known.as_ref() == Some(&label.text));
        match (self.loops.iter().rev().position(is_meant), label) {
            (Some(within), _) => Ok(within),
            (None, Some(label)) => bail!(label.span, "no loop around this one is called `{}`", label.text),
            (None, None) => bail!(span, "`{word}` stands outside any loop"),
        }
    }

    /// `problem NAME;` may begin a problem, which the declarations after it join. After a `solve`, a name that is
    /// nearly another problem's is a slip.
    fn is_new_problem(&self, name: &str) -> bool {
        let problems = self.model.entities.iter().filter(|entity| matches!(entity.kind, Kind::Problem(_)));
        let is_slip = self.context.after_solve && closest(name, problems.map(|problem| &*problem.name)).is_some();
        self.global(name).is_none() && name != "Initial" && !self.in_block && !is_slip
    }

    fn problem(&mut self, name: Option<&Expr>) -> Result<Choice> {
        let is_problem = |kind: &Kind| matches!(kind, Kind::Problem(_));
        match name {
            None => Ok(Choice::Current),
            Some(name) if name.kind == ExprKind::Name("Initial".into()) && self.global("Initial").is_none() => {
                Ok(Choice::Initial)
            }
            Some(name) => self.reference_to(name, is_problem, "a problem is needed here").map(Choice::Named),
        }
    }

    pub(super) fn reference_to(&mut self, expr: &Expr, suits: fn(&Kind) -> bool, rule: &str) -> Result<Reference> {
        let reference = self.reference(expr)?;
        self.of_kind(reference, suits, rule)
    }

    pub(super) fn of_kind(&self, reference: Reference, suits: fn(&Kind) -> bool, rule: &str) -> Result<Reference> {
        let entity = self.model.entity(reference.entity);
        if !suits(&entity.kind) {
            bail!(reference.span, "`{}` is {}, but {rule}", entity.name, entity.kind.noun());
        }
        Ok(reference)
    }

    pub(super) fn selection(
        &mut self,
        selection: &ast::Selection,
        suits: fn(&Kind) -> bool,
        rule: &str,
    ) -> Result<Selection> {
        let ast::Selection { indexing, target } = selection;
        let is_whole = indexing.is_none() && matches!(target.kind, ExprKind::Name(_));
        let (indexing, reference) = match if is_whole { self.whole(target)? } else { None } {
            Some(whole) => whole,
            None => (self.optional_indexing(indexing.as_ref())?, self.reference(target)?),
        };
        Ok(Selection { indexing, reference: self.of_kind(reference, suits, rule)?, is_whole })
    }

    fn fix(&mut self, hold: bool, targets: &[(ast::Selection, Option<Expr>)]) -> Result<Action> {
        let mut resolve = |(target, value): &(ast::Selection, Option<Expr>)| {
            self.scoped(|this| {
                let selection =
                    this.selection(target, |kind| matches!(kind, Kind::Var(_)), "only variables can be fixed")?;
                Ok((selection, this.optional_scalar(value.as_ref())?))
            })
        };
        Ok(Action::Hold(hold, targets.iter().map(&mut resolve).collect::<Result<_>>()?))
    }

    fn drop(&mut self, hold: bool, targets: &[ast::Selection]) -> Result<Action> {
        let suits = |kind: &Kind| matches!(kind, Kind::Constraint(_) | Kind::Objective { .. });
        let rule = "only constraints and objectives can be dropped";
        let mut resolve = |target| Ok((self.scoped(|this| this.selection(target, suits, rule))?, None));
        Ok(Action::Hold(hold, targets.iter().map(&mut resolve).collect::<Result<_>>()?))
    }

    fn expand(&mut self, targets: &[ast::Selection]) -> Result<Print> {
        let suits = |kind: &Kind| matches!(kind, Kind::Constraint(_) | Kind::Objective { .. } | Kind::Defined(_));
        let rule = "`expand` shows constraints, objectives and defined variables";
        let mut resolve = |target| self.scoped(|this| this.selection(target, suits, rule));
        Ok(Print::Expand(targets.iter().map(&mut resolve).collect::<Result<_>>()?))
    }

    fn assignment(&mut self, indexing: Option<&ast::Indexing>, target: &Expr, value: &Expr) -> Result<Action> {
        let indexing = self.optional_indexing(indexing)?;
        let target = match &target.kind {
            ExprKind::Suffix(operand, suffix) if &*suffix.text == "val" => operand,
            ExprKind::Suffix(_, suffix) => {
                bail!(suffix.span, "`let` cannot set `.{}`", suffix.text; "to change a bound, declare it as a parameter")
            }
            _ => target,
        };
        let suits = |kind: &Kind| matches!(kind, Kind::Set(_) | Kind::Param(_) | Kind::Var(_));
        let target = self.reference_to(target, suits, "`let` sets parameters, sets and variables")?;
        let entity = self.model.entity(target.entity).clone();
        if entity.kind.is_computed() {
            let error = error!(target.span, "`{}` is computed by its declaration, so `let` cannot set it", entity.name);
            return Err(error
                .label(entity.span, "declared here")
                .hint("write `default` in place of `:=` there")
                .into());
        }
        let Kind::Set(spec) = &entity.kind else {
            return Ok(Action::Let(indexing, target, Value::Scalar(self.scalar(value)?)));
        };
        let set = self.set(value)?;
        set.expect_dimension(spec.dimension, target.span)?;
        Ok(Action::Let(indexing, target, Value::Set(set)))
    }

    fn print(&mut self, print: &ast::Print) -> Result<Print> {
        let indexing = self.optional_indexing(print.indexing.as_ref())?;
        Ok(match print.style {
            PrintStyle::Print => Print::Plain(indexing, self.arguments(&print.arguments)?),
            PrintStyle::Printf => Print::Formatted(indexing, self.arguments(&print.arguments)?),
            PrintStyle::Display => {
                let mut labels = Vec::new();
                let items = self.shown(&print.arguments, &mut labels)?;
                Print::Display(labels, vec![Shown::Each(indexing, items)])
            }
        })
    }

    fn shown(&mut self, arguments: &[ast::Argument], labels: &mut Vec<String>) -> Result<Vec<Shown>> {
        let mut resolve = |argument: &ast::Argument| {
            self.scoped(|this| match argument {
                ast::Argument::Each(indexing, items) => {
                    Ok(Shown::Each(this.indexing(indexing)?, this.shown(items, labels)?))
                }
                ast::Argument::One(expr) => {
                    labels.push(this.sources.snippet(expr.span).split_whitespace().collect::<Vec<_>>().join(" "));
                    let (indexing, value) = this.displayed(expr)?;
                    Ok(Shown::Each(indexing, vec![Shown::Column(labels.len() - 1, value)]))
                }
            })
        };
        arguments.iter().map(&mut resolve).collect()
    }

    fn displayed(&mut self, expr: &Expr) -> Result<(Indexing, Value)> {
        if let Some((numbers, value)) = self.whole_generic(expr)? {
            return Ok((numbers, Value::Scalar(value)));
        }
        let Some((indexing, member)) = self.whole(expr)? else {
            let value = if self.sort(expr) == Sort::Set {
                Value::Set(self.set(expr)?)
            } else {
                Value::Scalar(self.scalar(expr)?)
            };
            return Ok((Indexing::default(), value));
        };
        let value = match &self.model.entity(member.entity).kind {
            Kind::Set(spec) if named(expr).is_some() => {
                Value::Set(SetExpr { kind: SetKind::Named(member), span: expr.span, dimension: Some(spec.dimension) })
            }
            _ => Value::Scalar(self.member_value(member, expr)?),
        };
        Ok((indexing, value))
    }
}
