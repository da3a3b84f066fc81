//! Finite sets whose members have positions. Ranges and products are never written out.

use std::sync::{Arc, OnceLock};

use super::{Atom, Key, Tuples};

#[derive(Debug)]
pub struct Set {
    dimension: usize,
    len: usize,
    members: Members,
    written_out: OnceLock<Box<Tuples>>,
}

#[derive(Debug)]
enum Members {
    Range {
        first: f64,
        step: f64,
    },
    Listed(Tuples),
    /// The last factor varies fastest.
    Product(Vec<Arc<Set>>),
}

/// Beyond this, a double no longer counts by ones.
const MOST_MEMBERS: usize = 1 << 53;

impl From<Tuples> for Set {
    fn from(tuples: Tuples) -> Self {
        Self::new(tuples.dimension(), tuples.len(), Members::Listed(tuples))
    }
}

impl Set {
    fn new(dimension: usize, len: usize, members: Members) -> Self {
        Self { dimension, len, members, written_out: OnceLock::new() }
    }

    /// The domain of a declaration with no subscripts: one empty tuple.
    pub fn unit() -> Self {
        Self::new(0, 1, Members::Product(Vec::new()))
    }

    /// `None` if the members cannot be counted or told apart.
    pub fn range(first: f64, last: f64, step: f64) -> Option<Self> {
        // The margin lets `0 .. 0.3 by 0.1` reach its end.
        let count = (((last - first) / step + 1e-9).floor() + 1.0).max(0.0);
        let is_distinct = count < 2.0 || (first + step != first && last - step != last);
        (first.is_finite() && step.is_finite() && count <= MOST_MEMBERS as f64 && is_distinct)
            .then(|| Self::new(1, count as usize, Members::Range { first, step }))
    }

    /// `None` if the members cannot be counted.
    pub fn product(factors: Vec<Arc<Self>>) -> Option<Self> {
        let len = factors.iter().fold(1, |len: usize, factor| len.saturating_mul(factor.len));
        let dimension = factors.iter().map(|factor| factor.dimension).sum();
        (len <= MOST_MEMBERS).then(|| Self::new(dimension, len, Members::Product(factors)))
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The members written out, as slices need them.
    pub fn tuples(&self) -> &Tuples {
        if let Members::Listed(tuples) = &self.members {
            return tuples;
        }
        self.written_out.get_or_init(|| {
            let mut tuples = Tuples::new(self.dimension);
            self.members().for_each(|member| tuples.push(&member));
            Box::new(tuples)
        })
    }

    /// The first and last members, if the set is the integers between them.
    pub fn as_integer_range(&self) -> Option<(f64, f64)> {
        match self.members {
            Members::Range { first, step: 1.0 } if first.fract() == 0.0 => Some((first, first + self.len as f64 - 1.0)),
            _ => None,
        }
    }

    pub fn position(&self, key: &[Atom]) -> Option<usize> {
        if self.len == 0 {
            return None;
        }
        match &self.members {
            &Members::Range { first, step } => {
                let offset = key[0].as_number()? - first;
                let position = (if step == 1.0 { offset } else { offset / step } + 0.5) as usize;
                (position < self.len && range_member(first, step, position) == key[0]).then_some(position)
            }
            Members::Listed(tuples) => tuples.position(key),
            Members::Product(factors) => {
                let (mut position, mut rest) = (0, key);
                for factor in factors {
                    let part;
                    (part, rest) = rest.split_at(factor.dimension);
                    position = position * factor.len + factor.position(part)?;
                }
                Some(position)
            }
        }
    }

    pub fn contains(&self, key: &[Atom]) -> bool {
        self.position(key).is_some()
    }

    pub fn member(&self, position: usize) -> Key {
        let mut key = Key::from_elem(Atom::UNKNOWN, self.dimension);
        self.write_member(position, &mut key);
        key
    }

    pub fn write_member(&self, mut position: usize, mut key: &mut [Atom]) {
        match &self.members {
            &Members::Range { first, step } => key[0] = range_member(first, step, position),
            Members::Listed(tuples) => {
                tuples.expect(position);
                key.iter_mut().zip(tuples.get(position)).for_each(|(place, &atom)| *place = atom);
            }
            Members::Product(factors) => {
                for factor in factors.iter().rev() {
                    let part;
                    (key, part) = key.split_at_mut(key.len() - factor.dimension);
                    factor.write_member(position % factor.len, part);
                    position /= factor.len;
                }
            }
        }
    }

    pub fn members(&self) -> impl Iterator<Item = Key> {
        (0..self.len).map(|position| self.member(position))
    }
}

/// With a fractional step, members are rounded to 15 digits: the fourth of `0 .. 1 by 0.1` is the number written 0.3.
fn range_member(first: f64, step: f64, position: usize) -> Atom {
    let value = first + step * position as f64;
    if step == step as i64 as f64 || position == 0 {
        return Atom::number(value);
    }
    let size = first.abs().max((step * position as f64).abs());
    let scale = 10f64.powi(14 - size.log10().floor() as i32);
    let can_round = (1.0..=1e22).contains(&scale) && step.abs() * scale > 1e3;
    Atom::number(if can_round { (value * scale).round() / scale } else { value })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_product_finds_each_member_at_its_position() {
        let range = |first, last, step| Arc::new(Set::range(first, last, step).unwrap());
        let product = Set::product(vec![range(5.0, -5.0, -2.0), range(-0.3, 0.3, 0.1)]).unwrap();
        assert_eq!(product.len(), 6 * 7);
        for (position, member) in product.members().enumerate() {
            assert_eq!(product.position(&member), Some(position));
        }
        assert!(product.contains(&[3.0, 0.3].map(Atom::number)) && product.contains(&[3.0, 0.0].map(Atom::number)));
        assert!(!product.contains(&[4.0, 0.3].map(Atom::number)) && !product.contains(&[7.0, 0.0].map(Atom::number)));
    }
}
