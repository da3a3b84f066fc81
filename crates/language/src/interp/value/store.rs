//! Ways to keep one value for each member of a declaration.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Atom, Set, Tuples};

/// Values from data or `let`. They are kept by subscript, since they may arrive before the sets that index them.
#[derive(Debug)]
pub struct Given<T> {
    keys: Tuples,
    values: Vec<T>,
}

impl<T> Given<T> {
    pub fn new(dimension: usize) -> Self {
        Self { keys: Tuples::new(dimension), values: Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn entry(&self, index: usize) -> (&[Atom], &T) {
        (self.keys.get(index), &self.values[index])
    }

    pub fn get(&self, key: &[Atom]) -> Option<&T> {
        self.keys.position(key).map(|index| &self.values[index])
    }

    /// Adds the value if the key is new. Otherwise hands it back, with the one in its way.
    pub fn try_insert(&mut self, key: &[Atom], value: T) -> Option<(T, &mut T)> {
        match self.keys.insert(key) {
            (index, false) => Some((value, &mut self.values[index])),
            (_, true) => {
                self.values.push(value);
                None
            }
        }
    }

    /// Keeps the values for which `keep`, which may also change them, returns true.
    pub fn retain(&mut self, mut keep: impl FnMut(&mut T) -> bool) {
        let former = std::mem::replace(self, Self::new(self.keys.dimension()));
        for (index, mut value) in former.values.into_iter().enumerate() {
            if keep(&mut value) {
                self.try_insert(former.keys.get(index), value);
            }
        }
    }
}

/// The values known so far, by position in a domain; `Atom::UNKNOWN` elsewhere.
#[derive(Debug, Default)]
pub struct Memo {
    dense: Vec<Atom>,
    /// For positions so far out that an array would be mostly holes.
    sparse: FxHashMap<usize, Atom>,
}

impl Memo {
    const DENSE_POSITIONS: usize = 1 << 22;

    pub fn get(&self, position: usize) -> Atom {
        *self.dense.get(position).or_else(|| self.sparse.get(&position)).unwrap_or(&Atom::UNKNOWN)
    }

    pub fn set(&mut self, position: usize, value: Atom) {
        if position >= Self::DENSE_POSITIONS {
            self.sparse.insert(position, value);
            return;
        }
        if position >= self.dense.len() {
            self.dense.resize(position + 1, Atom::UNKNOWN);
        }
        self.dense[position] = value;
    }
}

/// State that stays with its member when a `let` changes the domain, such as a variable's value.
#[derive(Clone, Debug)]
pub struct PerMember<T> {
    domain: Option<Arc<Set>>,
    values: Vec<Option<T>>,
}

impl<T> Default for PerMember<T> {
    fn default() -> Self {
        Self { domain: None, values: Vec::new() }
    }
}

impl<T: Copy> PerMember<T> {
    pub fn get(&mut self, domain: &Arc<Set>, position: usize) -> Option<T> {
        if self.values.is_empty() {
            return None;
        }
        self.move_to(domain);
        self.values.get(position).copied().flatten()
    }

    pub fn set(&mut self, domain: &Arc<Set>, position: usize, value: T) {
        self.move_to(domain);
        self.put(position, value);
    }

    fn put(&mut self, position: usize, value: T) {
        if position >= self.values.len() {
            self.values.resize(position + 1, None);
        }
        self.values[position] = Some(value);
    }

    fn move_to(&mut self, domain: &Arc<Set>) {
        if self.domain.as_ref().is_some_and(|current| Arc::ptr_eq(current, domain)) {
            return;
        }
        let Some(former) = self.domain.replace(domain.clone()) else { return };
        for (was_at, value) in std::mem::take(&mut self.values).into_iter().enumerate() {
            if let Some((value, position)) = value.zip(domain.position(&former.member(was_at))) {
                self.put(position, value);
            }
        }
    }
}
