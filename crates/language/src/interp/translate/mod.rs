//! From declarations and data to a `Problem`. A variable stands for the unknown.

mod domains;
mod functions;
mod inspect;
mod junctions;
mod logic;
mod probe;
mod rows;
mod scope;
mod terms;
mod variables;

use std::rc::Rc;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

pub use inspect::{data_used, expand, suffix};
pub use probe::Probe;
pub use scope::Scope;

use super::code::{EntityId, Kind};
use super::eval::{Evaluator, Member, Walk};
use super::fault::{Fault, Result, bail};
use super::value::{Set, Strings};
use crate::expr::{Function, VarId};
use crate::problem::{Declaration, DeclarationId, Objective, Origin, Problem, Sense, Subscripts};
use domains::Enclosures;
use scope::Holds;
use terms::Formula;

/// The way back from a problem: for each of its declarations, the model's, with the subscripts that it had.
pub type Shapes = Vec<(EntityId, Arc<Set>)>;

struct Translator<'a> {
    evaluator: &'a mut Evaluator,
    problem: Problem,
    shapes: Shapes,
    variable_declarations: usize,
    columns: Columns,
    /// The variables that `fix` holds. In a nonlinear term they are replaced by their values.
    fixed: FxHashMap<VarId, f64>,
    /// Whether a variable that is not in the problem has been replaced by its value.
    holds_variables: bool,
    /// The defined variables met so far; `None` while one is being translated.
    formulas: FxHashMap<Member, Option<Formula>>,
    /// What the handles in the frames of `def`s refer to.
    arguments: Vec<Rc<Function>>,
    /// The declarations of a member's first row, second row and so on, for the entity at hand.
    parts: Vec<DeclarationId>,
    /// The member at hand, and how many rows it has made.
    position: usize,
    rows_made: usize,
    terms_made: usize,
    /// A row's body is gathered here, and then copied at its final size.
    scratch: Function,
    /// The rounding in the numbers that have been added to the constant of the sum at hand.
    constant_error: f64,
    enclosures: Enclosures,
    strings: Arc<Strings>,
}

/// Which column a variable has.
enum Columns {
    /// By entity. A variable without a column is not in the current problem, and is a constant.
    Laid(Vec<Layout>),
    /// Each gets the next when it is first met, as suits a look at single rows.
    OnDemand(IndexSet<Member>),
}

#[derive(Clone)]
enum Layout {
    Absent,
    From(VarId),
    Scattered(Vec<Option<VarId>>),
}

#[derive(Debug)]
struct Labels {
    domain: Arc<Set>,
    strings: Arc<Strings>,
}

impl Subscripts for Labels {
    fn of(&self, member: u32) -> Vec<String> {
        self.domain.member(member as usize).iter().map(|&atom| self.strings.plain(atom)).collect()
    }
}

/// Builds the problem that `scope` selects. A faulty declaration adds one fault, and no rows.
pub fn translate(evaluator: &mut Evaluator, scope: &mut Scope) -> (Problem, Shapes, Vec<Fault>) {
    let mut holds = match scope.holds(evaluator) {
        Ok(holds) => holds,
        Err(fault) => return (Problem::default(), Shapes::new(), vec![fault]),
    };
    let declared = evaluator.declared();
    let mut faults = test_data(evaluator);
    let layouts = vec![Layout::Absent; evaluator.model.entities.len()];
    let mut translator = Translator::new(evaluator, Columns::Laid(layouts));
    for step in [Translator::add_variables, Translator::add_rows] {
        for &entity in &declared {
            if matches!(faults.last(), Some(Fault::Stopped(_))) {
                break;
            }
            let rows = translator.problem.rows.len();
            if let Err(fault) = step(&mut translator, entity, &mut holds) {
                translator.problem.rows.truncate(rows);
                faults.push(fault);
            }
        }
    }
    translator.problem.domains.sort_unstable();
    translator.problem.domains.dedup();
    (translator.problem, translator.shapes, faults)
}

/// Tests all given data against their declarations, and the model's `check`s.
pub fn test_data(evaluator: &mut Evaluator) -> Vec<Fault> {
    let mut faults = Vec::new();
    for id in evaluator.declared() {
        let entity = evaluator.model.entity(id).clone();
        let tested = match &entity.kind {
            Kind::Check(condition) => evaluator.members_of(id).and_then(|mut members| {
                members.try_for_each(|member| evaluator.in_member(member, |evaluator, _| evaluator.check(condition)))
            }),
            _ if evaluator.state(id).has_data() => evaluator.domain(id).map(drop),
            _ => Ok(()),
        };
        faults.extend(tested.err());
        if matches!(faults.last(), Some(Fault::Stopped(_))) {
            break;
        }
    }
    faults
}

impl Walk for Translator<'_> {
    fn evaluator(&mut self) -> &mut Evaluator {
        self.evaluator
    }
}

impl<'a> Translator<'a> {
    fn new(evaluator: &'a mut Evaluator, columns: Columns) -> Self {
        Self {
            evaluator,
            problem: Problem::default(),
            shapes: Vec::new(),
            variable_declarations: 0,
            columns,
            fixed: FxHashMap::default(),
            holds_variables: false,
            formulas: FxHashMap::default(),
            arguments: Vec::new(),
            parts: Vec::new(),
            position: 0,
            rows_made: 0,
            terms_made: 0,
            scratch: Function::default(),
            constant_error: 0.0,
            enclosures: Enclosures::default(),
            strings: Arc::default(),
        }
    }

    /// Makes `id` the entity at hand.
    fn begin(&mut self, id: EntityId) -> Result<()> {
        let domain = self.evaluator.domain(id)?.clone();
        let entity = self.evaluator.model.entity(id);
        let is_named = entity.arity > 0 && matches!(self.columns, Columns::Laid(_));
        if is_named && self.strings.count() != self.evaluator.strings.count() {
            self.strings = Arc::new(self.evaluator.strings.clone());
        }
        let labels =
            || Arc::new(Labels { domain: domain.clone(), strings: self.strings.clone() }) as Arc<dyn Subscripts>;
        let (name, span) = (entity.name.to_string(), Some(entity.statement));
        self.parts.clear();
        self.add_part(Declaration { name, span, subscripts: is_named.then(labels) }, (id, domain));
        Ok(())
    }

    fn add_part(&mut self, declaration: Declaration, entity: (EntityId, Arc<Set>)) {
        self.parts.push(DeclarationId::new(self.problem.declarations.len()));
        self.problem.declarations.push(declaration);
        self.shapes.push(entity);
    }

    /// The origin of the next row of the member at hand. Its second is called `name.2`, and so on.
    fn next_origin(&mut self) -> Origin {
        if self.rows_made == self.parts.len() {
            let first = self.parts[0].index();
            let mut declaration = self.problem.declarations[first].clone();
            declaration.name = format!("{}.{}", declaration.name, self.rows_made + 1);
            self.add_part(declaration, self.shapes[first].clone());
        }
        self.rows_made += 1;
        Origin { declaration: self.parts[self.rows_made - 1], member: self.position as u32 }
    }

    /// Adds a declaration's rows, or takes it as the objective if it is the first that is in use.
    fn add_rows(&mut self, id: EntityId, holds: &mut Holds) -> Result<()> {
        let entity = self.evaluator.model.entity(id).clone();
        match &entity.kind {
            Kind::Constraint(_) if !holds.excludes(id) => {}
            Kind::Objective { .. } if !holds.excludes(id) && self.problem.objective.origin.is_none() => {}
            Kind::Var(spec) if spec.may_need_rows() && !holds.excludes(id) => return self.add_variable_rows(id),
            _ => return Ok(()),
        }
        let domain = self.evaluator.domain(id)?.clone();
        let mut members = self.evaluator.members_of(id)?.filter(|&member| !holds.is_held(&domain, member));
        if let Kind::Objective { maximize, body } = &entity.kind {
            let Some(member) = members.next() else { return Ok(()) };
            self.begin(id)?;
            (self.position, self.rows_made) = (member.position, 0);
            let sense = if *maximize { Sense::Maximize } else { Sense::Minimize };
            let body = self.in_member(member, |this, _| this.finite_function(body))?;
            self.problem.objective = Objective { sense, body, origin: Some(self.next_origin()) };
            return Ok(());
        }
        self.evaluator.check_size(self.problem.rows.len() + domain.len(), "rows", entity.span)?;
        self.begin(id)?;
        self.problem.rows.reserve(domain.len());
        members.try_for_each(|member| self.add_constraint(member))
    }

    fn add_constraint(&mut self, member: Member) -> Result<()> {
        (self.position, self.rows_made) = (member.position, 0);
        self.in_member(member, |this, entity| match &entity.kind {
            Kind::Constraint(logic) => this.require(logic, &mut Vec::new()),
            other => bail!(entity.span, "`{}` is {}, not a constraint", entity.name, other.noun()),
        })
    }
}
