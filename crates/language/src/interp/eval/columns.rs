//! The terms that variables bring to earlier rows, by `coeff`, `obj`, `from` and `to`.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{Evaluator, Member, Walk};
use crate::interp::code::{EntityId, Reference};
use crate::interp::fault::Result;

/// By the position of a row: its variables, each with its factor.
pub type Arrivals = FxHashMap<usize, Vec<(Member, f64)>>;

impl Evaluator {
    /// What `to_come` stands for in `row`.
    pub fn terms_to_come(&mut self, row: &Reference) -> Result<Vec<(Member, f64)>> {
        let row = self.locate(row)?;
        let arrivals = match self.state(row.entity).arrivals.clone() {
            Some(known) => known,
            None => Rc::new(self.arrivals(row.entity)?),
        };
        let terms = arrivals.get(&row.position).cloned().unwrap_or_default();
        self.state_mut(row.entity).arrivals = Some(arrivals);
        Ok(terms)
    }

    /// One pass over the variables serves all rows of a declaration.
    fn arrivals(&mut self, rows: EntityId) -> Result<Arrivals> {
        let (mut arrivals, mut count) = (Arrivals::default(), 0);
        for id in self.declared() {
            let entity = self.model.entity(id).clone();
            for coefficient in entity.kind.coefficients().iter().filter(|it| it.row.entity == rows) {
                for variable in self.members_of(id)? {
                    let arrive = |this: &mut Self| {
                        let terms = arrivals.entry(this.locate(&coefficient.row)?.position).or_default();
                        terms.push((variable, this.number(&coefficient.factor)?));
                        count += 1;
                        this.check_size(count, "coefficients", coefficient.row.span)
                    };
                    self.in_member(variable, |this, _| this.for_each(&coefficient.indexing, arrive))?;
                }
            }
        }
        Ok(arrivals)
    }
}
