//! A matrix of bits, for the conflict graph and for elimination modulo two.

const WORD: usize = u64::BITS as usize;

pub(super) struct BitMatrix {
    words: Vec<u64>,
    stride: usize,
}

impl BitMatrix {
    pub fn new(rows: usize, columns: usize) -> Self {
        let stride = columns.div_ceil(WORD);
        Self { words: vec![0; rows * stride], stride }
    }

    pub fn get(&self, row: usize, column: usize) -> bool {
        self.words[row * self.stride + column / WORD] >> (column % WORD) & 1 == 1
    }

    pub fn set(&mut self, row: usize, column: usize, bit: bool) {
        let word = &mut self.words[row * self.stride + column / WORD];
        *word = *word & !(1 << (column % WORD)) | u64::from(bit) << (column % WORD);
    }

    /// Replaces each word of the row `target` by `operation` of it and of the word of the row `source`.
    pub fn combine(&mut self, target: usize, source: usize, operation: impl Fn(u64, u64) -> u64) {
        for place in 0..self.stride {
            let other = self.words[source * self.stride + place];
            let word = &mut self.words[target * self.stride + place];
            *word = operation(*word, other);
        }
    }

    pub fn clear(&mut self, row: usize) {
        self.words[row * self.stride..][..self.stride].fill(0);
    }

    /// The columns that are set in a row, in rising order.
    pub fn ones(&self, row: usize) -> impl Iterator<Item = usize> {
        self.words[row * self.stride..][..self.stride].iter().enumerate().flat_map(|(place, &word)| {
            let nonzero = |rest: u64| (rest != 0).then_some(rest);
            std::iter::successors(nonzero(word), move |rest| nonzero(rest & (rest - 1)))
                .map(move |rest| place * WORD + rest.trailing_zeros() as usize)
        })
    }
}
