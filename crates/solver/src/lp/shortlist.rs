//! A set of variables that is cheap to add to and to walk. The hot operations have no unpredictable branch.

#[derive(Clone, Default)]
pub(super) struct Shortlist {
    /// The members come first. There is always a spare place after them.
    members: Vec<u32>,
    len: usize,
    listed: Vec<bool>,
}

impl Shortlist {
    /// Makes room for the variables below `count`.
    pub fn reserve(&mut self, count: usize) {
        if self.listed.len() < count {
            self.listed.resize(count, false);
            self.members.resize(count + 1, 0);
        }
    }

    #[inline]
    pub fn insert(&mut self, variable: usize) {
        self.insert_if(true, variable);
    }

    #[inline]
    pub fn insert_if(&mut self, wanted: bool, variable: usize) {
        let listed = &mut self.listed[variable];
        self.members[self.len] = variable as u32;
        self.len += usize::from(wanted & !*listed);
        *listed |= wanted;
    }

    pub fn pop(&mut self) -> Option<usize> {
        self.len = self.len.checked_sub(1)?;
        let variable = self.members[self.len] as usize;
        self.listed[variable] = false;
        Some(variable)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.members[..self.len].iter().map(|&variable| variable as usize)
    }

    #[inline]
    pub fn retain(&mut self, mut keep: impl FnMut(usize) -> bool) {
        let (members, mut len) = (&mut self.members[..self.len], 0);
        for place in 0..members.len() {
            let variable = members[place];
            let kept = keep(variable as usize);
            self.listed[variable as usize] = kept;
            members[len] = variable;
            len += usize::from(kept);
        }
        self.len = len;
    }

    pub fn clear(&mut self) {
        self.retain(|_| false);
    }

    /// Follows a removal of rows, whose variables begin at `offset`.
    pub fn retain_rows(&mut self, offset: usize, renumbered: &[Option<u32>]) {
        let len = self.len;
        self.clear();
        for place in 0..len {
            let variable = self.members[place] as usize;
            match variable.checked_sub(offset).map(|row| renumbered[row]) {
                None => self.insert(variable),
                Some(Some(row)) => self.insert(offset + row as usize),
                Some(None) => {}
            }
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.clear();
        self.reserve(other.listed.len());
        other.iter().for_each(|variable| self.insert(variable));
    }
}
