//! The two sparse containers that the factor and the pivots are made of.

/// One nonzero of a sparse vector.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    index: u32,
    pub value: f64,
}

impl Entry {
    #[inline]
    pub fn new(index: usize, value: f64) -> Self {
        Self { index: index as u32, value }
    }

    #[inline]
    pub fn index(self) -> usize {
        self.index as usize
    }
}

#[inline]
pub(super) fn dot(entries: &[Entry], dense: &[f64]) -> f64 {
    entries.iter().fold(0.0, |sum, entry| sum + entry.value * dense[entry.index()])
}

pub(super) fn largest(entries: &[Entry]) -> f64 {
    entries.iter().fold(0.0, |most, entry| greater(most, entry.value.abs()))
}

/// `f64::max` without its care for NaN, which costs several instructions in the inner loops.
#[inline]
pub(super) fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The counterpart of [`greater`].
#[inline]
pub(super) fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// The rows or the columns of a sparse matrix, which grows at its end only.
#[derive(Clone, Default)]
pub(super) struct Lines {
    ends: Vec<u32>,
    entries: Vec<Entry>,
}

impl Lines {
    pub fn clear(&mut self) {
        self.ends.clear();
        self.entries.clear();
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn line(&self, line: usize) -> &[Entry] {
        let start = if line == 0 { 0 } else { self.ends[line - 1] };
        &self.entries[start as usize..self.ends[line] as usize]
    }

    /// Adds an entry to the line that the next [`Self::close`] ends.
    #[inline]
    pub fn push(&mut self, index: usize, value: f64) {
        self.entries.push(Entry::new(index, value));
    }

    #[inline]
    pub fn close(&mut self) {
        self.ends.push(self.entries.len() as u32);
    }

    /// Becomes the transpose of `other`, whose indices are below `width`.
    pub fn transpose(&mut self, other: &Self, width: usize) {
        self.ends.clear();
        self.ends.resize(width, 0);
        self.entries.resize(other.entries.len(), Entry::default());
        for entry in &other.entries {
            self.ends[entry.index()] += 1;
        }
        let mut start = 0;
        for end in &mut self.ends {
            start += std::mem::replace(end, start);
        }
        for line in 0..other.len() {
            for entry in other.line(line) {
                let next = &mut self.ends[entry.index()];
                self.entries[*next as usize] = Entry::new(line, entry.value);
                *next += 1;
            }
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.ends.clone_from(&other.ends);
        self.entries.clone_from(&other.entries);
    }
}

/// A list of entries with its room set aside, so that a filter can fill it without a branch.
#[derive(Clone, Default)]
pub(super) struct Packed {
    room: Vec<Entry>,
    len: usize,
}

impl Packed {
    /// Empties it, and makes room for `most` entries.
    #[inline]
    pub fn reset(&mut self, most: usize) {
        if self.room.len() <= most {
            self.room.resize(most + 1, Entry::default());
        }
        self.len = 0;
    }

    #[inline]
    pub fn push_if(&mut self, wanted: bool, index: usize, value: f64) {
        self.room[self.len] = Entry::new(index, value);
        self.len += usize::from(wanted);
    }
}

impl std::ops::Deref for Packed {
    type Target = [Entry];

    #[inline]
    fn deref(&self) -> &[Entry] {
        &self.room[..self.len]
    }
}

const WORD: usize = u64::BITS as usize;

/// A dense vector with one bit for each place that may be nonzero. It is all zero between uses.
///
/// The factor numbers its pivots in triangular order, so walking the bits visits exactly the nonzeros of a solve in
/// the order it needs them. That makes every solve hypersparse without a symbolic pass.
#[derive(Clone, Default)]
pub(super) struct Scatter {
    values: Vec<f64>,
    bits: Vec<u64>,
}

impl Scatter {
    pub fn resize(&mut self, len: usize) {
        let words = len.div_ceil(WORD);
        self.bits.resize(words, 0);
        self.values.resize(words * WORD, 0.0);
    }

    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    #[inline]
    pub fn set(&mut self, index: usize, value: f64) {
        self.values[index] = value;
        self.bits[index / WORD] |= 1 << (index % WORD);
    }

    #[inline]
    pub fn add(&mut self, index: usize, value: f64) {
        self.values[index] += value;
        self.bits[index / WORD] |= 1 << (index % WORD);
    }

    #[inline]
    pub fn add_multiple(&mut self, factor: f64, entries: &[Entry]) {
        let (values, bits) = (&mut self.values[..], &mut self.bits[..]);
        for entry in entries {
            values[entry.index()] += factor * entry.value;
            bits[entry.index() / WORD] |= 1 << (entry.index() % WORD);
        }
    }

    /// Adds up the `lines` that `multiples` names. When they are long, marking afterwards is cheaper than as they come.
    /// Returns how many entries they have.
    #[inline]
    pub fn add_combination<'a>(&mut self, multiples: &[Entry], lines: impl Fn(usize) -> &'a [Entry]) -> usize {
        let mut count = 0;
        let mut lines = |index: usize| {
            let line = lines(index);
            count += line.len();
            line
        };
        let (mut rest, mut budget) = (multiples, self.values.len() as isize / 4 - 3 * multiples.len() as isize);
        while let [multiple, later @ ..] = rest
            && budget > 0
        {
            let line = lines(multiple.index());
            self.add_multiple(multiple.value, line);
            (rest, budget) = (later, budget - line.len() as isize);
        }
        if rest.is_empty() {
            return count;
        }
        let values = &mut self.values[..];
        for multiple in rest {
            lines(multiple.index()).iter().for_each(|entry| values[entry.index()] += multiple.value * entry.value);
        }
        for (bits, values) in self.bits.iter_mut().zip(values.as_chunks::<WORD>().0) {
            *bits = nonzero_bits(values);
        }
        count + self.values.len() / 4
    }

    /// Visits the marked places below `end` in rising order. `visit` may write to its own place and to later ones.
    #[inline]
    pub fn ascend(&mut self, end: usize, mut visit: impl FnMut(&mut Self, usize, f64)) {
        for word in 0..end.div_ceil(WORD) {
            let mut pending = self.bits[word];
            while pending != 0 {
                let bit = pending.trailing_zeros() as usize;
                let index = word * WORD + bit;
                if index >= end {
                    return;
                }
                visit(self, index, self.values[index]);
                pending = self.bits[word] & (!1 << bit);
            }
        }
    }

    /// Empties the vector in falling order. `visit` may write to earlier places.
    #[inline]
    pub fn descend(&mut self, mut visit: impl FnMut(&mut Self, usize, f64)) {
        for word in (0..self.bits.len()).rev() {
            while self.bits[word] != 0 {
                let bit = self.bits[word].ilog2() as usize;
                self.bits[word] ^= 1 << bit;
                let index = word * WORD + bit;
                let value = std::mem::take(&mut self.values[index]);
                visit(self, index, value);
            }
        }
    }

    /// Empties the vector in rising order.
    #[inline]
    pub fn drain(&mut self, mut visit: impl FnMut(usize, f64)) {
        for (word, (bits, values)) in self.bits.iter_mut().zip(self.values.chunks_exact_mut(WORD)).enumerate() {
            let mut pending = std::mem::take(bits);
            while pending != 0 {
                let bit = pending.trailing_zeros() as usize % WORD;
                pending &= pending - 1;
                visit(word * WORD + bit, std::mem::take(&mut values[bit]));
            }
        }
    }
}

#[inline]
fn nonzero_bits(values: &[f64; WORD]) -> u64 {
    // Multiplying gathers the lowest bits of eight bytes in the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let flags = values.map(|value| u8::from(value != 0.0));
    let bytes = flags.as_chunks::<8>().0.iter().map(|&eight| u64::from_le_bytes(eight).wrapping_mul(GATHER) >> 56);
    bytes.enumerate().fold(0, |bits, (place, byte)| bits | byte << (8 * place))
}
