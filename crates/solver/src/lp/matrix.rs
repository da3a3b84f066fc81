//! The constraint matrix: by row as given, and scaled by row and by column.
//!
//! Every scale is a power of two, so scaling and unscaling are exact.

use super::ColumnId;
use super::sparse::{Entry, greater, lesser};

/// Coefficients further than this below the largest of their line do not pull on its scale.
const WIDEST_SPREAD: f64 = 1e-6;
const LARGEST_COLUMN_UNIT: f64 = (1u64 << 20) as f64;
const SCALING_PASSES: usize = 4;

#[derive(Clone, Copy)]
struct Span {
    start: u32,
    len: u32,
    capacity: u32,
}

impl Span {
    #[inline]
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

#[derive(Clone)]
pub(super) struct Matrix {
    spans: Vec<Span>,
    terms: Vec<(ColumnId, f64)>,
    /// Parallel to `terms`.
    scaled: Vec<Entry>,
    /// Each sorted by row.
    columns: Vec<Vec<Entry>>,
    /// What one scaled unit of each column, and then of each row's activity, is in the caller's terms.
    units: Vec<f64>,
    nonzeros: usize,
    nonzeros_when_scaled: usize,
}

impl Matrix {
    pub fn new(columns: usize) -> Self {
        Self {
            spans: Vec::new(),
            terms: Vec::new(),
            scaled: Vec::new(),
            columns: vec![Vec::new(); columns],
            units: vec![1.0; columns],
            nonzeros: 0,
            nonzeros_when_scaled: 0,
        }
    }

    #[inline]
    pub fn row_count(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub fn column_count(&self) -> usize {
        self.columns.len()
    }

    pub fn nonzeros(&self) -> usize {
        self.nonzeros
    }

    #[inline]
    pub fn terms(&self, row: usize) -> &[(ColumnId, f64)] {
        &self.terms[self.spans[row].range()]
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[Entry] {
        &self.scaled[self.spans[row].range()]
    }

    #[inline]
    pub fn column(&self, column: usize) -> &[Entry] {
        &self.columns[column]
    }

    #[inline]
    pub fn units(&self) -> &[f64] {
        &self.units
    }

    pub fn push_row(&mut self, terms: &[(ColumnId, f64)]) {
        let row = self.row_count();
        let span = self.allocate(terms.len());
        self.spans.push(span);
        self.units.push(1.0);
        self.write_row(row, terms);
        for entry in &self.scaled[span.range()] {
            self.columns[entry.index()].push(Entry::new(row, entry.value));
        }
        self.nonzeros += terms.len();
    }

    pub fn replace_row(&mut self, row: usize, terms: &[(ColumnId, f64)]) {
        let old = self.spans[row];
        if !self.terms(row).iter().map(|term| term.0).eq(terms.iter().map(|term| term.0)) {
            for entry in &self.scaled[old.range()] {
                let column = &mut self.columns[entry.index()];
                if let Ok(place) = column.binary_search_by_key(&row, |entry| entry.index()) {
                    column.remove(place);
                }
            }
        }
        self.spans[row] = if terms.len() <= old.capacity as usize {
            Span { len: terms.len() as u32, ..old }
        } else {
            self.allocate(terms.len())
        };
        self.nonzeros = self.nonzeros + terms.len() - old.len as usize;
        self.write_row(row, terms);
        for entry in &self.scaled[self.spans[row].range()] {
            let column = &mut self.columns[entry.index()];
            match column.binary_search_by_key(&row, |entry| entry.index()) {
                Ok(place) => column[place].value = entry.value,
                Err(place) => column.insert(place, Entry::new(row, entry.value)),
            }
        }
        self.compact_if_wasteful();
    }

    /// Keeps the rows that have a new number in `renumbered`.
    pub fn retain_rows(&mut self, renumbered: &[Option<u32>]) {
        let first = renumbered.iter().position(Option::is_none).unwrap_or(renumbered.len());
        for column in &mut self.columns {
            let start = column.iter().rposition(|entry| entry.index() < first).map_or(0, |place| place + 1);
            let mut kept = start;
            for place in start..column.len() {
                if let Some(row) = renumbered[column[place].index()] {
                    column[kept] = Entry::new(row as usize, column[place].value);
                    kept += 1;
                }
            }
            self.nonzeros -= column.len() - kept;
            column.truncate(kept);
        }
        retain_renumbered(&mut self.spans, 0, renumbered);
        retain_renumbered(&mut self.units, self.columns.len(), renumbered);
        self.compact_if_wasteful();
    }

    /// Whether most of the matrix came after the columns got their scales.
    pub fn has_outgrown_scaling(&self) -> bool {
        self.nonzeros > 3 * self.nonzeros_when_scaled
    }

    /// Chooses all scales anew, by alternating geometric means.
    pub fn rescale(&mut self) {
        let count = self.column_count();
        self.units[..count].fill(1.0);
        let mut spreads = vec![Spread::EMPTY; count];
        for _ in 0..SCALING_PASSES {
            for row in 0..self.row_count() {
                let unit = self.row_unit(self.terms(row));
                for &(column, value) in self.terms(row) {
                    spreads[column.index()].include(value / unit);
                }
            }
            for (unit, spread) in self.units.iter_mut().zip(&mut spreads) {
                let middle = std::mem::replace(spread, Spread::EMPTY).middle();
                *unit = middle.recip().clamp(LARGEST_COLUMN_UNIT.recip(), LARGEST_COLUMN_UNIT);
            }
        }
        self.columns.iter_mut().for_each(Vec::clear);
        for row in 0..self.row_count() {
            self.scale_row(row);
            for entry in &self.scaled[self.spans[row].range()] {
                self.columns[entry.index()].push(Entry::new(row, entry.value));
            }
        }
        self.nonzeros_when_scaled = self.nonzeros;
    }

    fn allocate(&mut self, len: usize) -> Span {
        let start = self.terms.len();
        self.terms.resize(start + len, (ColumnId::new(0), 0.0));
        self.scaled.resize(start + len, Entry::default());
        Span { start: start as u32, len: len as u32, capacity: len as u32 }
    }

    fn write_row(&mut self, row: usize, terms: &[(ColumnId, f64)]) {
        self.terms[self.spans[row].range()].copy_from_slice(terms);
        self.scale_row(row);
    }

    fn scale_row(&mut self, row: usize) {
        let unit = self.row_unit(self.terms(row));
        self.units[self.columns.len() + row] = unit;
        let (range, scale) = (self.spans[row].range(), unit.recip());
        for (entry, &(column, value)) in self.scaled[range.clone()].iter_mut().zip(&self.terms[range]) {
            *entry = Entry::new(column.index(), value * self.units[column.index()] * scale);
        }
    }

    fn row_unit(&self, terms: &[(ColumnId, f64)]) -> f64 {
        let mut spread = Spread::EMPTY;
        for &(column, value) in terms {
            spread.include(value * self.units[column.index()]);
        }
        spread.middle()
    }

    fn compact_if_wasteful(&mut self) {
        if self.terms.len() <= 2 * self.nonzeros + 1024 {
            return;
        }
        let mut terms = Vec::with_capacity(self.terms.len());
        let mut scaled = Vec::with_capacity(self.terms.len());
        for span in &mut self.spans {
            let start = terms.len() as u32;
            terms.extend_from_slice(&self.terms[span.range()]);
            scaled.extend_from_slice(&self.scaled[span.range()]);
            *span = Span { start, len: span.len, capacity: span.len };
        }
        (self.terms, self.scaled) = (terms, scaled);
    }
}

/// Drops the items of removed rows from `items`, in which the rows begin at `offset`.
pub(super) fn retain_renumbered<T: Copy>(items: &mut Vec<T>, offset: usize, renumbered: &[Option<u32>]) {
    let mut kept = offset;
    for (row, number) in renumbered.iter().enumerate() {
        if number.is_some() {
            items[kept] = items[offset + row];
            kept += 1;
        }
    }
    items.truncate(kept);
}

/// The least and the greatest magnitude among the nonzeros of a line.
#[derive(Clone, Copy)]
struct Spread {
    least: f64,
    most: f64,
}

impl Spread {
    const EMPTY: Self = Self { least: f64::INFINITY, most: 0.0 };

    fn include(&mut self, value: f64) {
        if value != 0.0 {
            self.least = lesser(self.least, value.abs());
            self.most = greater(self.most, value.abs());
        }
    }

    /// The power of two nearest to the geometric mean.
    fn middle(self) -> f64 {
        const EXPONENT: u64 = 0x7ff << 52;
        if self.most == 0.0 {
            return 1.0;
        }
        let mean = (greater(self.least, self.most * WIDEST_SPREAD) * self.most).sqrt().clamp(1e-100, 1e100);
        f64::from_bits((mean * std::f64::consts::SQRT_2).to_bits() & EXPONENT)
    }
}
