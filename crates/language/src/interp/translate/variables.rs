//! Variables: their bounds, their `in` domains and their columns.

use super::scope::Holds;
use super::{Columns, Layout, Translator};
use crate::expr::{Function, Interval, VarId};
use crate::interp::code::{EntityId, Kind, Restriction, Scalar, ScalarKind, SetExpr, SetKind, Type, VarSpec};
use crate::interp::eval::{Evaluator, Member, Walk};
use crate::interp::fault::{Result, bail};
use crate::numerics::ON_THE_MARK;
use crate::problem::{DeclarationId, Origin, Variable};
use crate::syntax::ast::{Comparison, SetOp};

/// A set of numbers as intervals in rising order, of which perhaps only the integers count.
pub(super) struct Pieces {
    pub intervals: Vec<Interval>,
    pub integer: bool,
}

impl VarSpec {
    fn has_constant_bounds(&self) -> bool {
        let is_constant = |bound: &Scalar| matches!(bound.kind, ScalarKind::Constant(_));
        self.restrictions.iter().all(|(it, _)| matches!(it, Restriction::Compare(_, bound) if is_constant(bound)))
    }

    pub(super) fn may_need_rows(&self) -> bool {
        self.row.is_some() || self.restrictions.iter().any(|(restriction, _)| matches!(restriction, Restriction::In(_)))
    }
}

/// A variable's bounds as declared, and whether it is an integer.
pub(super) fn bounds(evaluator: &mut Evaluator, member: Member) -> Result<(Interval, bool)> {
    evaluator.in_member(member, |evaluator, entity| {
        let Kind::Var(spec) = &entity.kind else { return Ok((Interval::ALL, false)) };
        let mut bounds = if spec.of_type == Type::Binary { Interval::UNIT } else { Interval::ALL };
        let mut integer = matches!(spec.of_type, Type::Binary | Type::Integer);
        for (restriction, span) in &spec.restrictions {
            let allowed = match restriction {
                Restriction::Compare(Comparison::GreaterEqual, bound) => Interval::at_least(evaluator.number(bound)?),
                Restriction::Compare(Comparison::LessEqual, bound) => Interval::at_most(evaluator.number(bound)?),
                Restriction::Compare(_, value) => Interval::point(evaluator.number(value)?),
                Restriction::In(set) => {
                    let pieces = pieces(evaluator, set)?;
                    integer |= pieces.integer;
                    pieces.intervals.into_iter().reduce(Interval::hull).unwrap_or(Interval::new(1.0, 0.0))
                }
            };
            if allowed.lo == f64::INFINITY || allowed.hi == f64::NEG_INFINITY {
                bail!(*span, "no number meets this bound, which is infinite");
            }
            bounds = Interval::new(bounds.lo.max(allowed.lo), bounds.hi.min(allowed.hi));
        }
        Ok((bounds, integer))
    })
}

pub(super) fn pieces(evaluator: &mut Evaluator, set: &SetExpr) -> Result<Pieces> {
    let integers = match &set.kind {
        SetKind::Interval(interval) if interval.integer => evaluator.ends(interval).map(|[lo, hi]| Some((lo, hi)))?,
        _ if set.has_interval() => None,
        _ => evaluator.set(set)?.as_integer_range(),
    };
    if let Some((first, last)) = integers {
        return Ok(Pieces {
            intervals: Vec::from_iter((first <= last).then_some(Interval::new(first, last))),
            integer: true,
        });
    }
    let mut intervals = Vec::new();
    gather(evaluator, set, &mut intervals)?;
    intervals.retain(|interval| !interval.is_empty());
    intervals.sort_by(|left, right| left.lo.total_cmp(&right.lo));
    let integer = intervals.iter().all(|interval| interval.is_point() && interval.lo.fract() == 0.0);
    intervals.dedup_by(|next, kept| {
        let touches = next.lo <= kept.hi + f64::from(u8::from(integer));
        kept.hi = if touches { kept.hi.max(next.hi) } else { kept.hi };
        touches
    });
    Ok(Pieces { intervals, integer })
}

fn gather(evaluator: &mut Evaluator, set: &SetExpr, intervals: &mut Vec<Interval>) -> Result<()> {
    match &set.kind {
        SetKind::Interval(interval) if !interval.integer => {
            let ends = evaluator.ends(interval)?;
            if interval.open.iter().zip(ends).any(|(&open, end)| open && end.is_finite()) {
                bail!(set.span, "a variable's interval must include its ends"; "an optimum may lie on one of them");
            }
            intervals.push(Interval::new(ends[0], ends[1]));
        }
        SetKind::Chain(first, rest) if rest.iter().all(|(operator, _)| *operator == SetOp::Union) => {
            gather(evaluator, first, intervals)?;
            rest.iter().try_for_each(|(_, set)| gather(evaluator, set, intervals))?;
        }
        SetKind::Over(SetOp::Union, indexing, body) => {
            evaluator.for_each(indexing, |it| gather(it, body, intervals))?
        }
        SetKind::If(condition, branches) => {
            let branch = usize::from(!evaluator.test(condition)?);
            gather(evaluator, &branches[branch], intervals)?;
        }
        _ => {
            let members = evaluator.set(set)?;
            evaluator.check_size(intervals.len() + members.len(), "members", set.span)?;
            for member in members.members() {
                evaluator.watch.tick(set.span)?;
                intervals.push(Interval::point(evaluator.as_number(member[0], set.span)?));
            }
        }
    }
    Ok(())
}

impl Translator<'_> {
    pub(super) fn add_variables(&mut self, id: EntityId, holds: &mut Holds) -> Result<()> {
        let is_relaxed =
            self.evaluator.options.get("relax_integrality").and_then(|it| it.as_number()).is_some_and(|it| it != 0.0);
        let entity = self.evaluator.model.entity(id).clone();
        let Kind::Var(spec) = &entity.kind else { return Ok(()) };
        if holds.excludes(id) {
            return Ok(());
        }
        let (domain, first) = (self.evaluator.domain(id)?.clone(), self.problem.variables.len());
        self.evaluator.check_size(first + domain.len(), "variables", entity.span)?;
        self.begin(id)?;
        self.variable_declarations += 1;
        self.problem.variables.reserve(domain.len());
        let mut shared = None;
        // Faulty bounds still leave the columns, so that the rows' own faults can be found.
        let mut outcome = Ok(());
        for member in self.evaluator.members_of(id)? {
            let is_fixed = match holds.command(&domain, member) {
                None if !holds.is_listed(member) => continue,
                command => command == Some(true),
            };
            let (bounds, integer) = match shared.map_or_else(|| bounds(self.evaluator, member), Ok) {
                Ok(found) => found,
                Err(fault) => {
                    outcome = Err(fault);
                    *shared.insert((Interval::ALL, spec.of_type != Type::Number))
                }
            };
            shared = shared.or(spec.has_constant_bounds().then_some((bounds, integer)));
            let origin = Origin { declaration: self.parts[0], member: member.position as u32 };
            let mut variable =
                Variable { start: self.evaluator.start(member)?, ..Variable::new(bounds, integer, origin) };
            if is_fixed {
                self.fixed.insert(VarId::new(self.problem.variables.len()), fix(&mut variable, is_relaxed));
            }
            self.problem.variables.push(variable);
        }
        self.lay_out(id, first, domain.len());
        outcome
    }

    fn lay_out(&mut self, id: EntityId, first: usize, len: usize) {
        let (added, Columns::Laid(layouts)) = (&self.problem.variables[first..], &mut self.columns) else { return };
        layouts[id.0] = if added.len() == len {
            Layout::From(VarId::new(first))
        } else {
            let mut columns = vec![None; len];
            (first..).zip(added).for_each(|(at, it)| columns[it.origin.member as usize] = Some(VarId::new(at)));
            Layout::Scattered(columns)
        };
    }

    /// `None` for a variable that is not in the problem.
    #[inline]
    pub(super) fn column(&mut self, member: Member) -> Result<Option<VarId>> {
        match &mut self.columns {
            Columns::Laid(layouts) => Ok(match &layouts[member.entity.0] {
                Layout::Absent => None,
                Layout::From(first) => Some(VarId::new(first.index() + member.position)),
                Layout::Scattered(columns) => columns[member.position],
            }),
            Columns::OnDemand(members) => {
                let (column, is_new) = members.insert_full(member);
                if is_new {
                    // What a variable's declaration reads is not the data of the row that uses it.
                    let trace = self.evaluator.trace.take();
                    let (bounds, integer) = bounds(self.evaluator, member)?;
                    let (start, origin) =
                        (self.evaluator.start(member)?, Origin { declaration: self.parts[0], member: 0 });
                    self.problem.variables.push(Variable { start, ..Variable::new(bounds, integer, origin) });
                    self.evaluator.trace = trace;
                }
                Ok(Some(VarId::new(column)))
            }
        }
    }

    /// The rows for a domain with gaps, and for a definition beside bounds.
    pub(super) fn add_variable_rows(&mut self, id: EntityId) -> Result<()> {
        // Variables are declared first and in order, and their rows are the parts after that.
        let first = self.shapes[..self.variable_declarations].binary_search_by_key(&id, |(entity, _)| *entity);
        self.parts = Vec::from_iter(first.map(DeclarationId::new));
        for member in self.evaluator.members_of(id)? {
            let Some(column) = self.column(member)? else { continue };
            (self.position, self.rows_made) = (member.position, 1);
            self.in_member(member, |this, entity| {
                let Kind::Var(spec) = &entity.kind else { return Ok(()) };
                for (restriction, span) in &spec.restrictions {
                    let Restriction::In(set) = restriction else { continue };
                    let pieces = pieces(this.evaluator, set)?;
                    if pieces.intervals.len() > 1 {
                        let distance = this.distance(&Function::affine(0.0, vec![(column, 1.0)]), &pieces, *span)?;
                        this.add_violation(distance, &[], *span)?;
                    }
                }
                spec.row.as_ref().map_or(Ok(()), |row| this.require(row, &mut Vec::new()))
            })?;
        }
        Ok(())
    }
}

/// Pins a variable to its value. Outside its bounds, they cross, and the problem is infeasible.
fn fix(variable: &mut Variable, is_relaxed: bool) -> f64 {
    let mut value = variable.start.unwrap_or(0.0);
    if variable.integer && !is_relaxed && (value - value.round()).abs() <= ON_THE_MARK {
        value = value.round();
    }
    let Interval { lo, hi } = variable.bounds;
    let nearest = value.max(lo).min(hi);
    let size = if nearest == 0.0 {
        Some(hi - lo).filter(|&width| width > 0.0).map_or(1.0, |it| it.min(1.0))
    } else {
        nearest.abs()
    };
    if lo <= hi && (value - nearest).abs() <= ON_THE_MARK * size {
        value = nearest;
    }
    variable.bounds = Interval::new(lo.max(value), hi.min(value));
    value
}
