//! The LU factors of the basis's *kernel*: the tight rows (those with a nonbasic slack) by the basic columns.
//!
//! Rows with a basic slack are not in the factor, so adding, replacing and removing them never touches it.
//!
//! Pivots live in *slots*, numbered in triangular order. A Forrest-Tomlin update appends one slot, with a row eta and
//! a spike, and edits nothing: a column that leaves just has its slot marked dead, and a row that becomes slack stays
//! behind, nameless, together with the slack column that absorbs it.

use super::Position;
use super::markowitz::Elimination;
use super::matrix::{Matrix, retain_renumbered};
use super::sparse::{Entry, Lines, Scatter, dot};

const NONE: u32 = u32::MAX;
const MOST_UPDATES: usize = 120;
/// What factoring costs for each entry it touches, in passes over one entry of an update.
const FACTORING_COST: usize = 8;

/// A member of the basis, as the kernel sees it.
#[derive(Clone, Copy)]
pub(super) enum Member {
    Column(usize),
    Slack(usize),
}

#[derive(Clone, Default)]
pub(super) struct Factor {
    row_slots: Vec<u32>,
    column_slots: Vec<u32>,
    slot_rows: Vec<u32>,
    slot_columns: Vec<u32>,
    /// Zero in a dead slot, which so drops out of every solve.
    inverse_pivots: Vec<f64>,
    lower_columns: Lines,
    lower_rows: Lines,
    /// Those of the elimination, then the spikes.
    upper_columns: Lines,
    /// Without the spikes.
    upper_rows: Lines,
    etas: Lines,
    /// The work left to spend on updates before a new elimination is the cheaper way.
    credit: isize,
    update_nonzeros: usize,
}

impl Factor {
    /// Factors the kernel that `positions` describes, or as large a regular part of it as there is.
    pub fn build(&mut self, matrix: &Matrix, positions: &[Position], elimination: &mut Elimination, threshold: f64) {
        let (columns, rows) = positions.split_at(matrix.column_count());
        // Until the pivots are known, slots number the kernel's rows and columns in their given order.
        self.slot_columns.clear();
        self.slot_columns.extend((0..columns.len() as u32).filter(|&j| columns[j as usize] == Position::Basic));
        self.slot_rows.clear();
        self.slot_rows.extend((0..rows.len() as u32).filter(|&i| rows[i as usize] != Position::Basic));
        invert(&self.slot_columns, &mut self.column_slots, columns.len());
        elimination.rows.clear();
        for &row in &self.slot_rows {
            for entry in matrix.row(row as usize) {
                let slot = self.column_slots[entry.index()];
                if slot != NONE && entry.value != 0.0 {
                    elimination.rows.push(slot as usize, entry.value);
                }
            }
            elimination.rows.close();
        }
        elimination.run(self.slot_columns.len(), threshold);
        self.adopt(elimination, rows.len());
    }

    fn adopt(&mut self, elimination: &Elimination, row_count: usize) {
        let pivots = &elimination.pivots;
        self.column_slots.fill(NONE);
        self.row_slots.clear();
        self.row_slots.resize(row_count, NONE);
        for (slot, pivot) in pivots.iter().enumerate() {
            self.row_slots[self.slot_rows[pivot.row] as usize] = slot as u32;
            self.column_slots[self.slot_columns[pivot.column] as usize] = slot as u32;
        }
        renumber(&elimination.lower, &self.slot_rows, &self.row_slots, &mut self.lower_columns);
        renumber(&elimination.upper, &self.slot_columns, &self.column_slots, &mut self.upper_rows);
        self.lower_rows.transpose(&self.lower_columns, pivots.len());
        self.upper_columns.transpose(&self.upper_rows, pivots.len());
        invert(&self.row_slots, &mut self.slot_rows, pivots.len());
        invert(&self.column_slots, &mut self.slot_columns, pivots.len());
        self.inverse_pivots.clear();
        self.inverse_pivots.extend(pivots.iter().map(|pivot| pivot.value.recip()));
        self.etas.clear();
        self.update_nonzeros = 0;
        self.credit = (FACTORING_COST * (elimination.work + 30) + row_count + self.column_slots.len()) as isize;
    }

    pub fn slot_count(&self) -> usize {
        self.inverse_pivots.len()
    }

    /// Right after [`Self::build`], about how many visits to an entry that took.
    pub fn building_cost(&self) -> usize {
        2 * self.credit.unsigned_abs()
    }

    /// About how many entries a solve visits whose result has this many.
    pub fn solving_cost(&self, nonzeros: usize) -> usize {
        let entries = self.lower_columns.nonzeros() + self.upper_rows.nonzeros();
        40 + self.update_nonzeros + 8 * nonzeros + 2 * nonzeros * entries / self.slot_count().max(1)
    }

    pub fn is_fresh(&self) -> bool {
        self.etas.len() == 0
    }

    pub fn is_worn(&self) -> bool {
        self.credit < 0 || self.etas.len() >= MOST_UPDATES
    }

    #[inline]
    pub fn row_slot(&self, row: usize) -> Option<usize> {
        known(self.row_slots[row])
    }

    #[inline]
    pub fn column_slot(&self, column: usize) -> Option<usize> {
        known(self.column_slots[column])
    }

    #[inline]
    pub fn row_in(&self, slot: usize) -> Option<usize> {
        known(self.slot_rows[slot])
    }

    /// Each tight row with its slot.
    pub fn tight_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        self.slot_rows.iter().enumerate().filter_map(|(slot, &row)| Some((known(row)?, slot)))
    }

    /// Each basic column with its slot.
    pub fn basic_columns(&self) -> impl Iterator<Item = (usize, usize)> {
        self.slot_columns.iter().enumerate().filter_map(|(slot, &column)| Some((known(column)?, slot)))
    }

    pub fn push_row(&mut self) {
        self.row_slots.push(NONE);
    }

    pub fn retain_rows(&mut self, renumbered: &[Option<u32>]) {
        retain_renumbered(&mut self.row_slots, 0, renumbered);
        for row in self.slot_rows.iter_mut().filter(|row| **row != NONE) {
            *row = renumbered[*row as usize].unwrap_or(NONE);
        }
    }

    /// Solves `K x = work`, emptying `work`, which is indexed by the rows' slots. `found` gets each column with a
    /// value above `drop`, and `spike` what [`Self::update`] needs to bring the right-hand side into the basis.
    pub fn solve(
        &self,
        work: &mut Scatter,
        drop: f64,
        spike: Option<&mut Vec<Entry>>,
        mut found: impl FnMut(usize, f64),
    ) {
        let base = self.lower_columns.len();
        if self.lower_columns.nonzeros() > 0 {
            work.ascend(base, |work, slot, value| {
                if value.abs() > drop {
                    work.add_multiple(-value, self.lower_columns.line(slot));
                }
            });
        }
        for update in 0..self.etas.len() {
            let sum = dot(self.etas.line(update), work.values());
            if sum != 0.0 {
                work.add(base + update, sum);
            }
        }
        if let Some(spike) = spike {
            spike.clear();
            work.ascend(self.slot_count(), |_, slot, value| {
                if (value * self.inverse_pivots[slot]).abs() > drop {
                    spike.push(Entry::new(slot, value));
                }
            });
        }
        work.descend(|work, slot, value| {
            let value = value * self.inverse_pivots[slot];
            if value.abs() > drop {
                work.add_multiple(-value, self.upper_columns.line(slot));
                if let Some(column) = known(self.slot_columns[slot]) {
                    found(column, value);
                }
            }
        });
    }

    /// Solves `K' y = work`, emptying `work`, which is indexed by the columns' slots. `found` gets each row with a
    /// value above `drop`, and `eta` what [`Self::update`] needs to take the right-hand side's owner out of the basis.
    pub fn solve_transposed(
        &self,
        work: &mut Scatter,
        drop: f64,
        eta: &mut Vec<Entry>,
        mut found: impl FnMut(usize, f64),
    ) {
        let base = self.lower_columns.len();
        eta.clear();
        let mut settle = |work: &mut Scatter, slot: usize, value: f64| {
            let value = value * self.inverse_pivots[slot];
            let kept = value.abs() > drop;
            work.set(slot, if kept { value } else { 0.0 });
            kept.then(|| eta.push(Entry::new(slot, value))).map(|()| value)
        };
        work.ascend(base, |work, slot, value| {
            if let Some(value) = settle(work, slot, value) {
                work.add_multiple(-value, self.upper_rows.line(slot));
            }
        });
        for slot in base..self.slot_count() {
            let value = work.values()[slot] - dot(self.upper_columns.line(slot), work.values());
            if value != 0.0 || work.values()[slot] != 0.0 {
                settle(work, slot, value);
            }
        }
        work.descend(|work, slot, value| {
            if value.abs() > drop {
                match slot.checked_sub(base) {
                    Some(update) => work.add_multiple(value, self.etas.line(update)),
                    None => work.add_multiple(-value, self.lower_rows.line(slot)),
                }
                if let Some(row) = known(self.slot_rows[slot]) {
                    found(row, value);
                }
            }
        });
    }

    /// Exchanges two members of the basis. `pivot` is the entering column's entry for the leaving member, and `eta`
    /// and `spike` come from the solves for those two.
    pub fn update(&mut self, leaving: Member, entering: Member, pivot: f64, eta: &[Entry], spike: &[Entry]) {
        let slot = self.slot_count() as u32;
        let (scale, row) = match leaving {
            Member::Column(column) => {
                let dead = std::mem::replace(&mut self.column_slots[column], NONE) as usize;
                self.slot_columns[dead] = NONE;
                (std::mem::take(&mut self.inverse_pivots[dead]).recip(), NONE)
            }
            Member::Slack(row) => {
                self.row_slots[row] = slot;
                (-1.0, row as u32)
            }
        };
        let column = match entering {
            Member::Column(column) => {
                self.column_slots[column] = slot;
                column as u32
            }
            Member::Slack(row) => {
                let nameless = std::mem::replace(&mut self.row_slots[row], NONE);
                self.slot_rows[nameless as usize] = NONE;
                NONE
            }
        };
        eta.iter().for_each(|entry| self.etas.push(entry.index(), scale * entry.value));
        self.etas.close();
        for entry in spike.iter().filter(|entry| self.inverse_pivots[entry.index()] != 0.0) {
            self.upper_columns.push(entry.index(), entry.value);
        }
        self.upper_columns.close();
        self.inverse_pivots.push((scale * pivot).recip());
        self.slot_rows.push(row);
        self.slot_columns.push(column);
        self.update_nonzeros += 2 + eta.len() + spike.len();
        self.credit -= self.update_nonzeros as isize;
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.row_slots.clone_from(&other.row_slots);
        self.column_slots.clone_from(&other.column_slots);
        self.slot_rows.clone_from(&other.slot_rows);
        self.slot_columns.clone_from(&other.slot_columns);
        self.inverse_pivots.clone_from(&other.inverse_pivots);
        self.lower_columns.copy_from(&other.lower_columns);
        self.lower_rows.copy_from(&other.lower_rows);
        self.upper_columns.copy_from(&other.upper_columns);
        self.upper_rows.copy_from(&other.upper_rows);
        self.etas.copy_from(&other.etas);
        (self.credit, self.update_nonzeros) = (other.credit, other.update_nonzeros);
    }
}

#[inline]
fn known(index: u32) -> Option<usize> {
    (index != NONE).then_some(index as usize)
}

/// Makes `inverse`, of length `len`, the inverse of the partial map `map`.
fn invert(map: &[u32], inverse: &mut Vec<u32>, len: usize) {
    inverse.clear();
    inverse.resize(len, NONE);
    for (from, &to) in map.iter().enumerate().filter(|&(_, &to)| to != NONE) {
        inverse[to as usize] = from as u32;
    }
}

/// Copies `lines` with each index `i` turned into `slots[names[i]]`, leaving out those that have no slot.
fn renumber(lines: &Lines, names: &[u32], slots: &[u32], out: &mut Lines) {
    out.clear();
    for line in 0..lines.len() {
        for entry in lines.line(line) {
            if let Some(slot) = known(slots[names[entry.index()] as usize]) {
                out.push(slot, entry.value);
            }
        }
        out.close();
    }
}
