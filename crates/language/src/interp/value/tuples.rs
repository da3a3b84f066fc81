//! Distinct tuples in one flat array, with indexes that are built when first needed.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::{Atom, Key};

/// Tuples of one dimension, in the order of their arrival.
#[derive(Debug, Default)]
pub struct Tuples {
    dimension: usize,
    len: usize,
    atoms: Vec<Atom>,
    positions: OnceLock<HashTable<u32>>,
    /// The position found last. Models mostly ask for it again or for the next, which then costs no hashing.
    recent: AtomicUsize,
    groupings: Mutex<Vec<Arc<Grouping>>>,
}

/// The positions of the tuples, grouped by their values at the places that a slice fixes.
#[derive(Debug)]
pub struct Grouping {
    places: u32,
    keys: Tuples,
    starts: Vec<u32>,
    positions: Vec<u32>,
}

/// Small integers differ only in a double's top bits, so each product is folded to spread them.
fn hash(key: &[Atom]) -> u64 {
    key.iter().fold(0x243F_6A88_85A3_08D3, |state: u64, atom| {
        let product = u128::from(state ^ atom.bits().rotate_left(24)) * 0x9E37_79B9_7F4A_7C15;
        product as u64 ^ (product >> 64) as u64
    })
}

fn nth(atoms: &[Atom], dimension: usize, position: usize) -> &[Atom] {
    &atoms[position * dimension..][..dimension]
}

/// For keys this short, a loop beats the call to `memcmp` that `==` makes.
fn same(left: &[Atom], right: &[Atom]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}

impl Clone for Tuples {
    fn clone(&self) -> Self {
        Self {
            atoms: self.atoms.clone(),
            len: self.len,
            positions: self.positions.clone(),
            ..Self::new(self.dimension)
        }
    }
}

impl Tuples {
    pub fn new(dimension: usize) -> Self {
        Self { dimension, ..Self::default() }
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn get(&self, position: usize) -> &[Atom] {
        nth(&self.atoms, self.dimension, position)
    }

    /// Adds a tuple that is known to be new.
    pub fn push(&mut self, key: &[Atom]) {
        if self.positions.get().is_some() {
            self.insert(key);
        } else {
            self.append(key);
        }
    }

    /// The tuple's position, and whether it is new.
    pub fn insert(&mut self, key: &[Atom]) -> (usize, bool) {
        self.index();
        let stored = |position: &u32| nth(&self.atoms, self.dimension, *position as usize);
        let positions = self.positions.get_mut().expect("the index was just built");
        match positions.entry(hash(key), |at| same(stored(at), key), |at| hash(stored(at))) {
            Entry::Occupied(entry) => (*entry.get() as usize, false),
            Entry::Vacant(entry) => {
                entry.insert(self.len as u32);
                self.append(key);
                (self.len - 1, true)
            }
        }
    }

    fn append(&mut self, key: &[Atom]) {
        debug_assert_eq!(key.len(), self.dimension);
        self.atoms.extend_from_slice(key);
        self.len += 1;
        self.groupings.get_mut().unwrap_or_else(PoisonError::into_inner).clear();
    }

    pub fn position(&self, key: &[Atom]) -> Option<usize> {
        let recent = self.recent.load(Relaxed);
        let near = (recent..self.len.min(recent + 2)).find(|&position| same(self.get(position), key));
        let position = match near {
            Some(position) => position,
            None => *self.index().find(hash(key), |&at| same(self.get(at as usize), key))? as usize,
        };
        self.expect(position);
        Some(position)
    }

    /// Says which tuple is likely to be looked up next.
    pub fn expect(&self, position: usize) {
        self.recent.store(position, Relaxed);
    }

    fn index(&self) -> &HashTable<u32> {
        self.positions.get_or_init(|| {
            let mut table = HashTable::with_capacity(self.len);
            let hash_at = |position: &u32| hash(self.get(*position as usize));
            for position in 0..self.len as u32 {
                table.insert_unique(hash_at(&position), position, hash_at);
            }
            table
        })
    }

    /// The index for slices that fix the places whose bits are set in `places`.
    pub fn grouped_by(&self, places: u32) -> Arc<Grouping> {
        let mut groupings = self.groupings.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(grouping) = groupings.iter().find(|grouping| grouping.places == places) {
            return grouping.clone();
        }
        let grouping = Arc::new(Grouping::new(self, places));
        groupings.push(grouping.clone());
        grouping
    }
}

impl Grouping {
    /// A counting sort, which keeps the tuples of a group in their order.
    fn new(tuples: &Tuples, places: u32) -> Self {
        let fixed: Vec<usize> = (0..tuples.dimension).filter(|place| places >> place & 1 == 1).collect();
        let mut keys = Tuples::new(fixed.len());
        let group_of = |position| {
            let key: Key = fixed.iter().map(|&place| tuples.get(position)[place]).collect();
            keys.insert(&key).0
        };
        let groups: Vec<usize> = (0..tuples.len).map(group_of).collect();
        let mut starts = vec![0; keys.len + 1];
        for &group in &groups {
            starts[group] += 1;
        }
        for group in 1..starts.len() {
            starts[group] += starts[group - 1];
        }
        let mut positions = vec![0; tuples.len];
        for (position, &group) in groups.iter().enumerate().rev() {
            starts[group] -= 1;
            positions[starts[group] as usize] = position as u32;
        }
        Self { places, keys, starts, positions }
    }

    /// The entries whose tuples have `values` at the fixed places.
    pub fn matching(&self, values: &[Atom]) -> Range<usize> {
        self.keys.position(values).map_or(0..0, |group| self.starts[group] as usize..self.starts[group + 1] as usize)
    }

    /// The position of an entry's tuple.
    pub fn position(&self, entry: usize) -> usize {
        self.positions[entry] as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lookups_and_slices_agree_with_a_scan() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = || [0; 3].map(|_| Atom::from(random.usize(..6)));
        let mut tuples = Tuples::new(3);
        for _ in 0..150 {
            tuples.insert(&draw());
        }
        for _ in 0..300 {
            let key = draw();
            assert_eq!(tuples.position(&key), (0..tuples.len()).find(|&at| tuples.get(at) == key));
            let fits = |&at: &usize| tuples.get(at)[0] == key[0] && tuples.get(at)[2] == key[2];
            let grouping = tuples.grouped_by(0b101);
            let found = grouping.matching(&[key[0], key[2]]).map(|entry| grouping.position(entry));
            assert!(found.eq((0..tuples.len()).filter(fits)));
        }
    }
}
