//! Sets, and membership in them.

use std::sync::Arc;

use super::{Evaluator, Walk};
use crate::interp::code::{Indexing, Interval, Scalar, SetExpr, SetKind};
use crate::interp::fault::{Result, bail, error};
use crate::interp::text::number;
use crate::interp::value::{Atom, Key, Set, Tuples};
use crate::source::Span;
use crate::syntax::ast::SetOp;

impl Evaluator {
    pub fn set(&mut self, expr: &SetExpr) -> Result<Arc<Set>> {
        let (span, mut tuples) = (expr.span, Tuples::new(expr.dimension.unwrap_or(1)));
        match &expr.kind {
            SetKind::Named(reference) => {
                return self.locate(reference).and_then(|member| self.member_set(member, span));
            }
            SetKind::Domain(entity) => return self.domain(*entity).cloned(),
            SetKind::Range(parts) => return self.range(parts, span).map(Arc::new),
            SetKind::Interval(interval) => return self.integers(interval, span).map(Arc::new),
            SetKind::Members(indexing) => return self.members(indexing),
            SetKind::If(condition, branches) => {
                let branch = usize::from(!self.test(condition)?);
                return self.set(&branches[branch]);
            }
            SetKind::Chain(first, rest) => return self.chain(first, rest, span),
            SetKind::Over(SetOp::Inter, indexing, body) => return self.intersection(indexing, body, span),
            SetKind::Over(_, indexing, body) => self.for_each(indexing, |this| {
                this.set(body).and_then(|set| this.add_members(&mut tuples, &set, span, |_, _| Ok(true)))
            })?,
            SetKind::Literal(members) => {
                members
                    .iter()
                    .try_for_each(|member| self.key(member).and_then(|key| self.add(&mut tuples, &key, span)))?;
            }
            SetKind::Setof(indexing, member) => {
                self.for_each(indexing, |this| this.key(member).and_then(|key| this.add(&mut tuples, &key, span)))?;
            }
        }
        Ok(Arc::new(tuples.into()))
    }

    /// The tuples that an indexing runs over.
    pub fn members(&mut self, indexing: &Indexing) -> Result<Arc<Set>> {
        match (indexing.generators.as_slice(), &indexing.condition) {
            ([], None) => return Ok(Arc::new(Set::unit())),
            ([only], _) if indexing.is_product() => return self.set(&only.set),
            (generators, _) if indexing.is_product() => {
                let factors = generators.iter().map(|generator| self.set(&generator.set)).collect::<Result<_>>()?;
                return product(factors, indexing.span);
            }
            _ => {}
        }
        let mut tuples = Tuples::new(indexing.tuple.len());
        self.for_each(indexing, |this| {
            tuples.push(&this.current(indexing));
            this.check_size(tuples.len(), "members", indexing.span)
        })?;
        Ok(Arc::new(tuples.into()))
    }

    fn add(&mut self, tuples: &mut Tuples, key: &[Atom], span: Span) -> Result<()> {
        tuples.insert(key);
        self.check_size(tuples.len(), "members", span)
    }

    fn add_members(
        &mut self,
        tuples: &mut Tuples,
        set: &Set,
        span: Span,
        mut wanted: impl FnMut(&mut Self, &Key) -> Result<bool>,
    ) -> Result<()> {
        self.check_size(set.len(), "members", span)?;
        for member in set.members() {
            self.watch.tick(span)?;
            if wanted(self, &member)? {
                self.add(tuples, &member, span)?;
            }
        }
        Ok(())
    }

    fn range(&mut self, parts: &[Scalar; 3], span: Span) -> Result<Set> {
        let (first, last, step) = (self.number(&parts[0])?, self.number(&parts[1])?, self.number(&parts[2])?);
        if step == 0.0 {
            bail!(parts[2].span, "a range cannot step by zero");
        }
        let endless = || error!(span, "the range from {} to {} is too long", number::plain(first), number::plain(last));
        Ok(Set::range(first, last, step).ok_or_else(endless)?)
    }

    /// An interval's ends. Those of an integer one are its first and last members.
    pub fn ends(&mut self, interval: &Interval) -> Result<[f64; 2]> {
        let (lower, upper) = (self.number(&interval.ends[0])?, self.number(&interval.ends[1])?);
        let first = if interval.open[0] { lower.floor() + 1.0 } else { lower.ceil() };
        let last = if interval.open[1] { upper.ceil() - 1.0 } else { upper.floor() };
        Ok(if interval.integer { [first, last] } else { [lower, upper] })
    }

    fn integers(&mut self, interval: &Interval, span: Span) -> Result<Set> {
        let [first, last] = self.ends(interval)?;
        match Set::range(first, last, 1.0) {
            Some(set) if interval.integer => Ok(set),
            _ => bail!(span, "this set is infinite, so its members cannot be listed"; "it can follow `in` or `within`"),
        }
    }

    fn chain(&mut self, first: &SetExpr, rest: &[(SetOp, SetExpr)], span: Span) -> Result<Arc<Set>> {
        let mut left = self.set(first)?;
        for run in rest.chunk_by(|one, next| one.0 == SetOp::Union && next.0 == SetOp::Union) {
            let (operator, right) = &run[0];
            let dimension = run.iter().find_map(|(_, set)| set.dimension).unwrap_or(left.dimension());
            let mut tuples = Tuples::new(dimension);
            match operator {
                SetOp::Cross => {
                    left = product(vec![left, self.set(right)?], span)?;
                    continue;
                }
                SetOp::Union => {
                    // `let S := S union {…}` in a loop is common, and a copy is much cheaper than hashing again.
                    self.check_size(left.len(), "members", span)?;
                    if left.len() > 0 {
                        tuples = left.tuples().clone();
                    }
                    for (_, right) in run {
                        self.set(right).and_then(|set| self.add_members(&mut tuples, &set, span, |_, _| Ok(true)))?;
                    }
                }
                SetOp::Inter | SetOp::Diff => {
                    let (other, keeps) = (self.membership(right)?, *operator == SetOp::Inter);
                    self.add_members(&mut tuples, &left, span, |this, member| Ok(other.has(this, member)? == keeps))?;
                }
                SetOp::SymDiff => {
                    let right = self.set(right)?;
                    self.add_members(&mut tuples, &left, span, |_, member| Ok(!right.contains(member)))?;
                    self.add_members(&mut tuples, &right, span, |_, member| Ok(!left.contains(member)))?;
                }
            }
            left = Arc::new(tuples.into());
        }
        Ok(left)
    }

    fn intersection(&mut self, indexing: &Indexing, body: &SetExpr, span: Span) -> Result<Arc<Set>> {
        let mut common: Option<Arc<Set>> = None;
        self.for_each(indexing, |this| {
            let set = this.set(body)?;
            let mut tuples = Tuples::new(body.dimension.unwrap_or(1));
            this.add_members(&mut tuples, common.as_ref().unwrap_or(&set), span, |_, it| Ok(set.contains(it)))?;
            common = Some(Arc::new(tuples.into()));
            Ok(())
        })?;
        Ok(common.ok_or_else(|| error!(span, "an intersection of no sets is undefined"))?)
    }

    /// Tests membership without listing the set, where its form allows.
    pub fn contains(&mut self, expr: &SetExpr, key: &[Atom]) -> Result<bool> {
        match &expr.kind {
            SetKind::Range(parts) => Ok(self.range(parts, expr.span)?.contains(key)),
            SetKind::Interval(interval) => {
                let ([lower, upper], Some(value)) = (self.ends(interval)?, key[0].as_number()) else {
                    return Ok(false);
                };
                let on_open_end = interval.open[0] && value == lower || interval.open[1] && value == upper;
                Ok((lower..=upper).contains(&value)
                    && if interval.integer { value.fract() == 0.0 } else { !on_open_end })
            }
            SetKind::Chain(first, rest) if rest.iter().all(|(operator, _)| *operator != SetOp::Cross) => {
                rest.iter().try_fold(self.contains(first, key)?, |in_left, (operator, right)| {
                    let in_right = self.contains(right, key)?;
                    Ok(match operator {
                        SetOp::Union => in_left || in_right,
                        SetOp::Diff => in_left && !in_right,
                        SetOp::SymDiff => in_left != in_right,
                        SetOp::Inter | SetOp::Cross => in_left && in_right,
                    })
                })
            }
            SetKind::If(condition, branches) => {
                let branch = usize::from(!self.test(condition)?);
                self.contains(&branches[branch], key)
            }
            _ => Ok(self.set(expr)?.contains(key)),
        }
    }

    fn membership<'a>(&mut self, expr: &'a SetExpr) -> Result<Membership<'a>> {
        if expr.has_interval() { Ok(Membership::Endless(expr)) } else { self.set(expr).map(Membership::Listed) }
    }

    /// The position of the first member of `part` that is not in `whole`.
    pub(super) fn first_outside(&mut self, part: &Set, whole: &SetExpr) -> Result<Option<usize>> {
        let membership = self.membership(whole)?;
        self.check_size(part.len(), "members", whole.span)?;
        for (position, member) in part.members().enumerate() {
            self.watch.tick(whole.span)?;
            if !membership.has(self, &member)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }
}

/// A set made ready for many tests.
enum Membership<'a> {
    Listed(Arc<Set>),
    Endless(&'a SetExpr),
}

impl Membership<'_> {
    fn has(&self, evaluator: &mut Evaluator, key: &[Atom]) -> Result<bool> {
        match self {
            Self::Listed(set) => Ok(set.contains(key)),
            Self::Endless(expr) => evaluator.contains(expr, key),
        }
    }
}

fn product(factors: Vec<Arc<Set>>, span: Span) -> Result<Arc<Set>> {
    Ok(Arc::new(Set::product(factors).ok_or_else(|| error!(span, "this product has too many members to count"))?))
}
