//! A number or an interned string in one word, so that tuples hash and compare as integers.

use std::cmp::Ordering;
use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::interp::text::number;

/// A number's own bits, or a tag and an index among the bit patterns of NaN, which is never a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Atom(u64);

/// A subscript, or a member of a set.
pub type Key = SmallVec<[Atom; 4]>;

const STRING: u64 = 0xFFF9 << 48;
const HANDLE: u64 = 0xFFFA << 48;
const MARK: u64 = 0xFFFB << 48;
const TAG: u64 = 0xFFFF << 48;

impl Atom {
    /// Stands in a table for a value that has not been computed.
    pub const UNKNOWN: Self = Self(MARK);
    /// Stands for a value that is being computed: to meet it is to find a circular definition.
    pub const PENDING: Self = Self(MARK + 1);

    pub fn number(value: f64) -> Self {
        debug_assert!(!value.is_nan());
        // The addition turns -0 into 0, so that equal numbers have equal bits.
        Self((value + 0.0).to_bits())
    }

    /// Refers to an argument of a `def` that depends on variables.
    pub fn handle(index: usize) -> Self {
        Self(HANDLE | index as u64)
    }

    pub fn as_number(self) -> Option<f64> {
        (self.0 < STRING).then(|| f64::from_bits(self.0))
    }

    pub fn as_handle(self) -> Option<usize> {
        self.index(HANDLE)
    }

    pub fn is_known(self) -> bool {
        self.0 < MARK
    }

    pub(super) fn bits(self) -> u64 {
        self.0
    }

    fn index(self, tag: u64) -> Option<usize> {
        (self.0 & TAG == tag).then_some((self.0 & !TAG) as usize)
    }
}

impl From<usize> for Atom {
    fn from(count: usize) -> Self {
        Self::number(count as f64)
    }
}

/// Every string that a run has met. A clone shares the texts.
#[derive(Clone, Debug, Default)]
pub struct Strings {
    texts: IndexSet<Arc<str>, FxBuildHasher>,
    bytes: usize,
}

impl Strings {
    pub fn intern(&mut self, text: &str) -> Atom {
        let index = self.texts.get_index_of(text).unwrap_or_else(|| {
            self.bytes += text.len() + size_of::<[usize; 6]>();
            self.texts.insert_full(text.into()).0
        });
        Atom(STRING | index as u64)
    }

    /// Roughly the memory that the strings take.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn count(&self) -> usize {
        self.texts.len()
    }

    /// `None` for a number.
    pub fn get(&self, atom: Atom) -> Option<&str> {
        atom.index(STRING).map(|index| &*self.texts[index])
    }

    /// A string as it is, and a number as it reads.
    pub fn plain(&self, atom: Atom) -> String {
        atom.as_number().map_or_else(|| self.get(atom).unwrap_or_default().to_owned(), number::plain)
    }

    /// As a model would write it.
    pub fn quoted(&self, atom: Atom) -> String {
        self.get(atom).map_or_else(|| self.plain(atom), |text| format!("'{}'", text.replace('\'', "''")))
    }

    /// As a data section would write it: in quotes only if it needs them.
    pub fn datum(&self, atom: Atom) -> String {
        let is_bare = |text: &str| {
            let in_word = |letter: char| letter.is_alphanumeric() || "_.+-".contains(letter);
            !text.is_empty() && text != "." && text.chars().all(in_word) && number::parse(text).is_none()
        };
        if self.get(atom).is_some_and(is_bare) { self.plain(atom) } else { self.quoted(atom) }
    }

    /// `a,1`
    pub fn subscripts(&self, key: &[Atom]) -> String {
        key.iter().map(|&atom| self.datum(atom)).collect::<Vec<_>>().join(",")
    }

    /// `a` or `(a,1)`
    pub fn member(&self, key: &[Atom]) -> String {
        if key.len() == 1 { self.subscripts(key) } else { format!("({})", self.subscripts(key)) }
    }

    /// `name` or `name[a,1]`
    pub fn subscripted(&self, name: &str, key: &[Atom]) -> String {
        if key.is_empty() { name.to_owned() } else { format!("{name}[{}]", self.subscripts(key)) }
    }

    /// Numbers come before strings.
    pub fn compare(&self, left: Atom, right: Atom) -> Ordering {
        match (left.as_number(), right.as_number()) {
            (Some(left), Some(right)) => left.total_cmp(&right),
            _ => self.get(left).cmp(&self.get(right)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_number_survives_and_zero_has_one_form() {
        for value in [f64::NEG_INFINITY, f64::MIN, -1.5, 5e-324, f64::INFINITY] {
            assert_eq!(Atom::number(value).as_number(), Some(value));
        }
        assert_eq!(Atom::number(-0.0), Atom::number(0.0));
    }

    #[test]
    fn a_string_is_quoted_only_where_it_could_be_misread() {
        let mut strings = Strings::default();
        let key = ["P1", "New York", "7", "it's"].map(|text| strings.intern(text));
        assert_eq!(strings.subscripted("x", &key), "x[P1,'New York','7','it''s']");
    }
}
