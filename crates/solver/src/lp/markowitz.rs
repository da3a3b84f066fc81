//! Sparse Gaussian elimination: singletons first, then Markowitz's rule with threshold pivoting on what is left.
//!
//! The matrix may be rectangular or singular. Rows and columns that get no pivot are simply absent from the result.

use super::sparse::{Entry, Lines, largest};

/// No pivot is smaller than this.
const SMALLEST_PIVOT: f64 = 1e-11;
/// A difference this small, relative to what was subtracted, is zero.
const CANCELLATION: f64 = 1e-14;
/// How many rows and columns the search looks at once it has a pivot.
const SEARCH_LENGTH: usize = 4;
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Pivot {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

#[derive(Clone, Default)]
pub(super) struct Elimination {
    /// The input, by row.
    pub rows: Lines,
    pub pivots: Vec<Pivot>,
    /// For each pivot, the multiples of its row that were subtracted from other rows.
    pub lower: Lines,
    /// For each pivot, the rest of its row.
    pub upper: Lines,
    columns: Lines,
    /// Nonzeros left in each line; zero once it has its pivot.
    row_counts: Vec<u32>,
    column_counts: Vec<u32>,
    singletons: Vec<usize>,
    nucleus: Nucleus,
    /// Entries touched by the last run.
    pub work: usize,
}

impl Elimination {
    /// Eliminates `rows`, which has `width` columns. A pivot is at least `threshold` times the largest of its row.
    pub fn run(&mut self, width: usize, threshold: f64) {
        self.pivots.clear();
        self.lower.clear();
        self.upper.clear();
        self.columns.transpose(&self.rows, width);
        count_lines(&self.rows, &mut self.row_counts);
        count_lines(&self.columns, &mut self.column_counts);
        self.work = self.rows.nonzeros() + self.rows.len();
        self.take_column_singletons();
        self.take_row_singletons();
        if self.pivots.len() < width.min(self.rows.len()) {
            self.nucleus.load(&self.rows, &self.row_counts, &self.column_counts);
            while let Some(pivot) = self.nucleus.search(threshold) {
                self.work += self.nucleus.eliminate(pivot, &mut self.lower, &mut self.upper);
                self.record(pivot);
            }
        }
    }

    /// Whether every row and every column got a pivot.
    pub fn is_regular(&self) -> bool {
        self.pivots.len() == self.rows.len() && self.pivots.len() == self.columns.len()
    }

    fn record(&mut self, pivot: Pivot) {
        self.pivots.push(pivot);
        self.lower.close();
        self.upper.close();
    }

    fn take_column_singletons(&mut self) {
        self.singletons.extend((0..self.columns.len()).filter(|&column| self.column_counts[column] == 1));
        while let Some(column) = self.singletons.pop() {
            let Some(only) = sole_entry(self.columns.line(column), &self.row_counts) else { continue };
            let row = only.index();
            (self.row_counts[row], self.column_counts[column]) = (0, 0);
            for entry in self.rows.line(row) {
                let count = &mut self.column_counts[entry.index()];
                if *count > 0 {
                    *count -= 1;
                    self.upper.push(entry.index(), entry.value);
                    if *count == 1 {
                        self.singletons.push(entry.index());
                    }
                }
            }
            self.record(Pivot { row, column, value: only.value });
        }
    }

    fn take_row_singletons(&mut self) {
        self.singletons.extend((0..self.rows.len()).filter(|&row| self.row_counts[row] == 1));
        while let Some(row) = self.singletons.pop() {
            let Some(only) = sole_entry(self.rows.line(row), &self.column_counts) else { continue };
            let column = only.index();
            (self.row_counts[row], self.column_counts[column]) = (0, 0);
            for entry in self.columns.line(column) {
                let count = &mut self.row_counts[entry.index()];
                if *count > 0 {
                    *count -= 1;
                    self.lower.push(entry.index(), entry.value / only.value);
                    if *count == 1 {
                        self.singletons.push(entry.index());
                    }
                }
            }
            self.record(Pivot { row, column, value: only.value });
        }
    }
}

fn count_lines(lines: &Lines, counts: &mut Vec<u32>) {
    counts.clear();
    counts.extend((0..lines.len()).map(|line| lines.line(line).len() as u32));
}

/// The entry that is left in a singleton line, if it can be a pivot.
fn sole_entry(line: &[Entry], crossing_counts: &[u32]) -> Option<Entry> {
    line.iter().copied().find(|entry| crossing_counts[entry.index()] > 0).filter(|e| e.value.abs() >= SMALLEST_PIVOT)
}

/// Lines in doubly linked lists, one list for each count of nonzeros. Empty lines are in no list.
#[derive(Clone, Default)]
struct Buckets {
    first: Vec<u32>,
    /// The previous and the next line.
    links: Vec<(u32, u32)>,
}

impl Buckets {
    fn reset(&mut self, size: usize) {
        self.first.clear();
        self.first.resize(size + 1, NONE);
        self.links.resize(size, (NONE, NONE));
    }

    fn insert(&mut self, line: usize, count: usize) {
        if count > 0 {
            let next = std::mem::replace(&mut self.first[count], line as u32);
            self.links[line] = (NONE, next);
            if next != NONE {
                self.links[next as usize].0 = line as u32;
            }
        }
    }

    fn remove(&mut self, line: usize, count: usize) {
        let (previous, next) = self.links[line];
        if previous == NONE {
            self.first[count] = next;
        } else {
            self.links[previous as usize].1 = next;
        }
        if next != NONE {
            self.links[next as usize].0 = previous;
        }
    }

    fn with_count(&self, count: usize) -> impl Iterator<Item = usize> {
        let line = |link: u32| (link != NONE).then_some(link as usize);
        std::iter::successors(line(self.first[count]), move |&current| line(self.links[current].1))
    }
}

/// The part that is left after the singletons: values by row, the pattern by column.
#[derive(Clone, Default)]
struct Nucleus {
    rows: Vec<Vec<Entry>>,
    row_maxima: Vec<f64>,
    columns: Vec<Vec<u32>>,
    row_buckets: Buckets,
    column_buckets: Buckets,
    /// Rows that still have entries.
    remaining: usize,
    /// The pivot row, dense. An entry is taken out while the row being updated has met it.
    pivot_row: Vec<f64>,
}

impl Nucleus {
    fn load(&mut self, rows: &Lines, row_counts: &[u32], column_counts: &[u32]) {
        let size = row_counts.len().max(column_counts.len());
        if self.rows.len() < size {
            self.rows.resize_with(size, Vec::new);
            self.columns.resize_with(size, Vec::new);
            self.row_maxima.resize(size, 0.0);
            self.pivot_row.resize(size, 0.0);
        }
        self.row_buckets.reset(size);
        self.column_buckets.reset(size);
        let open_columns = || (0..column_counts.len()).filter(|&column| column_counts[column] > 0);
        open_columns().for_each(|column| self.columns[column].clear());
        self.remaining = 0;
        for row in (0..rows.len()).filter(|&row| row_counts[row] > 0) {
            let entries = &mut self.rows[row];
            entries.clear();
            entries.extend(rows.line(row).iter().filter(|entry| column_counts[entry.index()] > 0));
            entries.iter().for_each(|entry| self.columns[entry.index()].push(row as u32));
            self.row_maxima[row] = largest(entries);
            self.row_buckets.insert(row, entries.len());
            self.remaining += 1;
        }
        open_columns().for_each(|column| self.column_buckets.insert(column, self.columns[column].len()));
    }

    fn search(&self, threshold: f64) -> Option<Pivot> {
        if self.remaining == 0 {
            return None;
        }
        let is_stable = |row: usize, value: f64| value.abs() >= (threshold * self.row_maxima[row]).max(SMALLEST_PIVOT);
        let (mut best, mut least_fill, mut searched) = (None, usize::MAX, 0);
        for count in 1..self.row_buckets.first.len() {
            for column in self.column_buckets.with_count(count) {
                for row in self.columns[column].iter().map(|&row| row as usize) {
                    let fill = (count - 1) * (self.rows[row].len() - 1);
                    if fill < least_fill
                        && let Some(entry) = self.rows[row].iter().find(|entry| entry.index() == column)
                        && (is_stable(row, entry.value) || count == 1 && entry.value.abs() >= SMALLEST_PIVOT)
                    {
                        (best, least_fill) = (Some(Pivot { row, column, value: entry.value }), fill);
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCH_LENGTH || least_fill <= (count - 1) * (count - 1)) {
                    return best;
                }
            }
            for row in self.row_buckets.with_count(count) {
                for entry in &self.rows[row] {
                    let fill = (count - 1) * (self.columns[entry.index()].len() - 1);
                    if fill < least_fill && is_stable(row, entry.value) {
                        (best, least_fill) = (Some(Pivot { row, column: entry.index(), value: entry.value }), fill);
                    }
                }
                searched += 1;
                if best.is_some() && (searched >= SEARCH_LENGTH || least_fill <= count * (count - 1)) {
                    return best;
                }
            }
        }
        best
    }

    /// Carries out one pivot, and returns the number of entries touched.
    fn eliminate(&mut self, pivot: Pivot, lower: &mut Lines, upper: &mut Lines) -> usize {
        let mut rest = std::mem::take(&mut self.rows[pivot.row]);
        self.row_buckets.remove(pivot.row, rest.len());
        self.remaining -= 1;
        for entry in &rest {
            self.column_buckets.remove(entry.index(), self.columns[entry.index()].len());
            unlist(&mut self.columns[entry.index()], pivot.row);
        }
        rest.retain(|entry| entry.index() != pivot.column);
        for entry in &rest {
            self.pivot_row[entry.index()] = entry.value;
            upper.push(entry.index(), entry.value);
        }
        let mut work = 8 + rest.len();
        while let Some(row) = self.columns[pivot.column].pop() {
            let row = row as usize;
            self.row_buckets.remove(row, self.rows[row].len());
            lower.push(row, self.subtract(row, pivot, &rest));
            self.row_buckets.insert(row, self.rows[row].len());
            self.remaining -= usize::from(self.rows[row].is_empty());
            work += 1 + self.rows[row].len() / 4;
        }
        for entry in &rest {
            self.pivot_row[entry.index()] = 0.0;
            self.column_buckets.insert(entry.index(), self.columns[entry.index()].len());
        }
        self.rows[pivot.row] = rest;
        work
    }

    /// Subtracts from `row` the multiple of the pivot row that clears the pivot column, and returns that multiple.
    fn subtract(&mut self, row: usize, pivot: Pivot, rest: &[Entry]) -> f64 {
        let entries = &mut self.rows[row];
        let Some(place) = entries.iter().position(|entry| entry.index() == pivot.column) else { return 0.0 };
        let multiple = entries.swap_remove(place).value / pivot.value;
        let mut cancelled = false;
        for entry in entries.iter_mut() {
            let change = multiple * std::mem::take(&mut self.pivot_row[entry.index()]);
            let value = entry.value - change;
            let vanishes = value.abs() <= CANCELLATION * change.abs();
            entry.value = if vanishes { 0.0 } else { value };
            cancelled |= vanishes;
        }
        for entry in rest {
            if std::mem::replace(&mut self.pivot_row[entry.index()], entry.value) != 0.0 {
                // Fill never underflows to zero, so that only the pivot row's columns can lose an entry.
                let fill = -multiple * entry.value;
                entries.push(Entry::new(entry.index(), if fill == 0.0 { f64::MIN_POSITIVE } else { fill }));
                self.columns[entry.index()].push(row as u32);
            }
        }
        if cancelled {
            for entry in entries.extract_if(.., |entry| entry.value == 0.0) {
                unlist(&mut self.columns[entry.index()], row);
            }
        }
        self.row_maxima[row] = largest(entries);
        multiple
    }
}

fn unlist(rows: &mut Vec<u32>, row: usize) {
    if let Some(place) = rows.iter().position(|&other| other as usize == row) {
        rows.swap_remove(place);
    }
}
