//! Declarations and their attributes.

use std::rc::Rc;

use super::{Local, Resolver, Sort, Use, Variables};
use crate::interp::code::{
    Action, Binding, Coefficient, Def, DefId, Entity, EntityId, Indexing, Kind, List, Logic, LogicKind, ParamSpec,
    Parameter, Reference, Restriction, Rule, Scalar, ScalarKind, SetExpr, SetSpec, Type, VarSpec,
};
use crate::interp::fault::{Result, bail, error};
use crate::source::Span;
use crate::syntax::ast::{self, Attribute, AttributeKind, Comparison, DeclarationKind, Expr, Name};

/// A declaration whose body is being resolved. It is in the model already, since the body may refer to it.
struct Draft<'a> {
    id: EntityId,
    name: &'a Name,
    domain: &'a Indexing,
}

impl Resolver<'_> {
    pub(super) fn declaration(&mut self, declaration: &ast::Declaration, statement: Span) -> Result<Action> {
        let ast::Declaration { name, indexing, kind } = declaration;
        if self.in_block {
            bail!(name.span, "`{}` cannot be declared inside a loop or an `if`", name.text; "declare it before, and change it with `let`");
        }
        self.check_unused(name)?;
        let indexing = indexing.as_ref();
        match kind {
            DeclarationKind::Set(attributes) => {
                self.declare(name, indexing, statement, |this, draft| this.set_spec(draft, attributes))
            }
            DeclarationKind::Param(attributes) => {
                self.declare(name, indexing, statement, |this, draft| this.param_spec(draft, attributes))
            }
            DeclarationKind::Var(attributes) => {
                self.declare(name, indexing, statement, |this, draft| this.var_spec(draft, attributes))
            }
            DeclarationKind::Objective { maximize, body } => self.declare(name, indexing, statement, |this, draft| {
                this.enter_row(draft);
                if this.sort(body) == Sort::Logic {
                    bail!(body.span, "an objective is a number, not a comparison"; "a constraint starts with `subject to`");
                }
                Ok(Kind::Objective { maximize: *maximize, body: this.scalar(body)? })
            }),
            DeclarationKind::Constraint(body) => self.declare(name, indexing, statement, |this, draft| this.constraint(draft, body)),
            DeclarationKind::Problem(selections) => self.declare(name, indexing, statement, |this, _| {
                let is_part = |kind: &Kind| !matches!(kind, Kind::Set(_) | Kind::Param(_) | Kind::Problem(_));
                let mut part = |it| this.scoped(|this| this.selection(it, is_part, "a problem lists variables, objectives and constraints"));
                Ok(Kind::Problem(selections.iter().map(&mut part).collect::<Result<_>>()?))
            }),
            DeclarationKind::Def { parameters, body } => self.def(name, parameters, body),
            DeclarationKind::Function => {
                bail!(name.span, "AMPL's imported functions are not supported"; format!("write it as `def {}(x) = …;`", name.text))
            }
        }
    }

    /// A `check` that waits for the data, and is tested before every solve.
    pub(super) fn standing_check(
        &mut self,
        indexing: Option<&ast::Indexing>,
        test: &Expr,
        span: Span,
    ) -> Result<Action> {
        self.declare(&Name { text: "".into(), span }, indexing, span, |this, _| {
            this.variables = Variables::Refused("a check before the first `solve`");
            Ok(Kind::Check(this.logic(test)?))
        })
    }

    fn check_unused(&self, name: &Name) -> Result<()> {
        let earlier = match self.model.names.get(&name.text).filter(|_| !self.context.in_library) {
            Some(&Binding::Entity(id)) => self.model.entity(id).span,
            Some(&Binding::Def(id)) => self.model.defs[id.0].span,
            Some(Binding::Invalid) | None => return Ok(()),
        };
        Err(error!(name.span, "`{}` is declared twice", name.text).label(earlier, "first here").into())
    }

    fn bind(&mut self, name: &Name, binding: Binding) {
        let names = if self.context.in_library { &mut self.model.library } else { &mut self.model.names };
        if !name.text.is_empty() {
            names.insert(name.text.clone(), binding);
        }
    }

    fn declare(
        &mut self,
        name: &Name,
        indexing: Option<&ast::Indexing>,
        statement: Span,
        body: impl FnOnce(&mut Self, &Draft) -> Result<Kind>,
    ) -> Result<Action> {
        self.refuse_variables("a declaration's indexing");
        let domain = self.optional_indexing(indexing)?;
        let (shaped_by, mark) = (self.entities_used(0), self.uses.len());
        let (id, arity) = (EntityId(self.model.entities.len()), domain.tuple.len());
        let entity = |domain, frame, kind, shaped_by, reads| {
            let (name, span) = (name.text.clone(), name.span);
            Rc::new(Entity { name, span, statement, arity, domain, frame, kind, shaped_by, reads })
        };
        self.model.entities.push(entity(Indexing::default(), 0, Kind::Param(ParamSpec::default()), vec![], vec![]));
        let kind = body(self, &Draft { id, name, domain: &domain })?;
        self.model.entities[id.0] = entity(domain, self.slots, kind, shaped_by, self.entities_used(mark));
        self.bind(name, Binding::Entity(id));
        Ok(Action::Declare(id))
    }

    /// Lets the rest of the declaration refer to it, as something of this kind.
    fn publish(&mut self, draft: &Draft, kind: Kind) {
        if let Some(entity) = Rc::get_mut(&mut self.model.entities[draft.id.0]) {
            entity.kind = kind;
        }
        self.bind(draft.name, Binding::Entity(draft.id));
    }

    fn refuse_variables(&mut self, place: &'static str) {
        self.variables = if self.context.after_solve { Variables::Values } else { Variables::Refused(place) };
    }

    fn set_spec(&mut self, draft: &Draft, attributes: &[Attribute]) -> Result<Kind> {
        self.refuse_variables("a set");
        let mut spec = SetSpec::default();
        let mut stated = None;
        for attribute in attributes {
            match &attribute.kind {
                &AttributeKind::Dimen(dimension) => stated = Some((dimension, attribute.span)),
                AttributeKind::Within(set) => spec.within.push(self.set_in_loop(set)?),
                AttributeKind::Ordered { circular, by, reversed } => {
                    spec.circular = *circular;
                    spec.ordered_by = by.as_ref().map(|by| self.set(by)).transpose()?.map(|by| (by, *reversed));
                }
                _ => {}
            }
        }
        let dimension_of = |set: &SetExpr| Some((set.dimension?, set.span));
        let stated = stated.or_else(|| spec.within.iter().find_map(dimension_of));
        self.publish(draft, Kind::Set(SetSpec { dimension: stated.map_or(1, |it| it.0), ..SetSpec::default() }));
        let mark = self.uses.len();
        spec.rule = self.rule(attributes, Self::set)?;
        let value = spec.rule.as_ref().map(|rule| &rule.value);
        let inferred = value.and_then(dimension_of).filter(|_| !self.uses[mark..].contains(&Use::Entity(draft.id)));
        let (dimension, place) = stated.or(inferred).unwrap_or((1, draft.name.span));
        for set in spec.within.iter().chain(value).chain(spec.ordered_by.as_ref().map(|(by, _)| by)) {
            set.expect_dimension(dimension, place)?;
        }
        Ok(Kind::Set(SetSpec { dimension, ..spec }))
    }

    fn rule<T>(
        &mut self,
        attributes: &[Attribute],
        resolve: fn(&mut Self, &Expr) -> Result<T>,
    ) -> Result<Option<Rule<T>>> {
        let mut rule = None;
        for attribute in attributes {
            let (AttributeKind::Assign(expr) | AttributeKind::Define(expr) | AttributeKind::Default(expr)) =
                &attribute.kind
            else {
                continue;
            };
            if rule.is_some() {
                bail!(attribute.span, "a declaration has one value or one default, and this is a second");
            }
            let is_default = matches!(attribute.kind, AttributeKind::Default(_));
            rule = Some(Rule { value: resolve(self, expr)?, is_default });
        }
        Ok(rule)
    }

    fn param_spec(&mut self, draft: &Draft, attributes: &[Attribute]) -> Result<Kind> {
        self.refuse_variables("a parameter");
        self.publish(draft, Kind::Param(ParamSpec::default()));
        let (restrictions, rule) = (self.restrictions(attributes)?, self.rule(attributes, Self::scalar)?);
        Ok(Kind::Param(ParamSpec { of_type: type_of(attributes), rule, restrictions }))
    }

    fn restrictions(&mut self, attributes: &[Attribute]) -> Result<Vec<(Restriction, Span)>> {
        let mut restrictions = Vec::new();
        for attribute in attributes {
            let restriction = match &attribute.kind {
                AttributeKind::Compare(comparison, limit) => Restriction::Compare(*comparison, self.scalar(limit)?),
                AttributeKind::In(set) => {
                    let set = self.set_in_loop(set)?;
                    set.expect_dimension(1, attribute.span)?;
                    Restriction::In(set)
                }
                _ => continue,
            };
            restrictions.push((restriction, attribute.span));
        }
        Ok(restrictions)
    }

    fn var_spec(&mut self, draft: &Draft, attributes: &[Attribute]) -> Result<Kind> {
        self.variables = Variables::Refused("a bound");
        let restrictions = self.restrictions(attributes)?;
        let mut spec = VarSpec { of_type: type_of(attributes), restrictions, ..VarSpec::default() };
        let mut definition = None;
        for attribute in attributes {
            match &attribute.kind {
                AttributeKind::Assign(start) | AttributeKind::Default(start) => {
                    self.variables = Variables::Values;
                    spec.start = Some(self.scalar(start)?);
                }
                AttributeKind::Define(expr) => definition = Some(expr),
                AttributeKind::Coefficient(it) => spec.coefficients.push(self.scoped(|this| this.coefficient(it))?),
                _ => {}
            }
        }
        let Some(definition) = definition else { return Ok(Kind::Var(spec)) };
        self.variables = Variables::Unknowns;
        let span = draft.name.span;
        if spec.of_type == Type::Number && spec.restrictions.is_empty() && spec.coefficients.is_empty() {
            self.publish(draft, Kind::Defined(Scalar::number(0.0, span)));
            return Ok(Kind::Defined(self.scalar(definition)?));
        }
        self.publish(draft, Kind::Var(VarSpec::default()));
        let value = self.scalar(definition)?;
        if value.varies {
            let own = ScalarKind::Var(Reference { entity: draft.id, subscripts: draft.domain.subscripts(), span });
            let sides = Box::new([Scalar::new(own, span), value]);
            spec.row = Some(Logic::new(LogicKind::Compare(Comparison::Equal, sides), definition.span));
        } else {
            spec.restrictions.push((Restriction::Compare(Comparison::Equal, value), definition.span));
        }
        Ok(Kind::Var(spec))
    }

    fn coefficient(&mut self, ast::Coefficient { rows, factor }: &ast::Coefficient) -> Result<Coefficient> {
        self.variables = Variables::Refused("a coefficient");
        let indexing = self.optional_indexing(rows.indexing.as_ref())?;
        let is_row = |kind: &Kind| matches!(kind, Kind::Constraint(_) | Kind::Objective { .. });
        let row = self.reference_to(&rows.target, is_row, "a coefficient belongs to a constraint or an objective")?;
        if !self.model.open_rows.contains(&row.entity) {
            let entity = self.model.entity(row.entity);
            let error = error!(row.span, "`{}` has no place for this term", entity.name);
            let hint = "write `to_come` there, or in a node `net_in` or `net_out`";
            return Err(error.label(entity.span, "declared here").hint(hint).into());
        }
        Ok(Coefficient { indexing, row, factor: self.scalar(factor)? })
    }

    fn enter_row(&mut self, draft: &Draft) {
        self.variables = Variables::Unknowns;
        self.row = Some((draft.id, draft.domain.tuple.clone()));
    }

    fn constraint(&mut self, draft: &Draft, body: &Expr) -> Result<Kind> {
        self.enter_row(draft);
        let logic = self.logic(body)?;
        if self.sort(body) != Sort::Logic {
            bail!(body.span, "a constraint needs `<=`, `>=` or `=`");
        }
        Ok(Kind::Constraint(logic))
    }

    fn def(&mut self, name: &Name, parameters: &[ast::Parameter], body: &Expr) -> Result<Action> {
        self.variables = Variables::Unknowns;
        let parameters = parameters.iter().map(|parameter| self.parameter(parameter)).collect::<Result<Vec<_>>>()?;
        let def = |this: &Self, body| {
            Rc::new(Def {
                name: name.text.clone(),
                span: name.span,
                parameters: parameters.clone(),
                body,
                frame: this.slots,
                reads: this.entities_used(0),
                uses_variables: this.uses.contains(&Use::Variable),
                is_random: this.uses.contains(&Use::Chance),
            })
        };
        let id = DefId(self.model.defs.len());
        self.model.defs.push(def(self, Scalar::number(0.0, name.span)));
        self.bind(name, Binding::Def(id));
        self.defining = Some(id);
        let body = self.scalar(body)?;
        self.model.defs[id.0] = def(self, body);
        Ok(Action::Nothing)
    }

    /// Lists that name the same positions share the slot for their length.
    fn parameter(&mut self, ast::Parameter { name, positions }: &ast::Parameter) -> Result<Parameter> {
        if self.local(&name.text).is_some() {
            bail!(name.span, "there are two parameters called `{}`", name.text);
        }
        let start = self.new_slot();
        let Some(positions) = positions else {
            self.scope.push((name.text.clone(), Local::Argument(start)));
            return Ok(Parameter::One(start));
        };
        let len = if let Some(Local::Positions(len)) = self.local(&positions.text) { len } else { self.new_slot() };
        self.scope.push((positions.text.clone(), Local::Positions(len)));
        self.scope.push((name.text.clone(), Local::List(List { start, len })));
        Ok(Parameter::List(List { start, len }))
    }
}

fn type_of(attributes: &[Attribute]) -> Type {
    let has = |kind: AttributeKind| attributes.iter().any(|attribute| attribute.kind == kind);
    let types = [
        (AttributeKind::Binary, Type::Binary),
        (AttributeKind::Integer, Type::Integer),
        (AttributeKind::Symbolic, Type::Symbolic),
    ];
    types.into_iter().find_map(|(kind, of_type)| has(kind).then_some(of_type)).unwrap_or_default()
}
