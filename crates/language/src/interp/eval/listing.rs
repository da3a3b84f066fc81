//! Variables, constraints and objectives by their numbers.

use super::{Evaluator, Member};
use crate::interp::code::{EntityId, Listing, Scalar};
use crate::interp::fault::{Result, bail};

impl Evaluator {
    /// The number of members of a declaration, if it belongs to the listing.
    fn listed(&mut self, entity: EntityId, listing: Listing) -> Result<usize> {
        let belongs = self.model.entity(entity).kind.listing() == Some(listing) && self.state(entity).is_declared;
        Ok(if belongs { self.domain(entity)?.len() } else { 0 })
    }

    pub(super) fn count(&mut self, listing: Listing) -> Result<usize> {
        (0..self.states.len()).map(|index| self.listed(EntityId(index), listing)).sum()
    }

    pub(super) fn numbered(&mut self, listing: Listing, number: &Scalar) -> Result<Member> {
        let wanted = self.number(number)?;
        let mut before = 0;
        for entity in (0..self.states.len()).map(EntityId) {
            let after = before + self.listed(entity, listing)?;
            if wanted.fract() == 0.0 && (before + 1..=after).contains(&(wanted as usize)) {
                return Ok(Member { entity, position: wanted as usize - 1 - before });
            }
            before = after;
        }
        bail!(number.span, "the model has {before} of these, so none is number {wanted}")
    }
}
