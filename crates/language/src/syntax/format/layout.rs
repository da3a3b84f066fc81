//! Breaks a statement into lines: what does not fit is split at its loosest operators, and each part in turn.

use std::ops::Range;

use super::atoms::{Atom, Break, Role};
use super::page::{INDENT, Page, WIDTH, width};

/// A sum with a longer term than this has a line for each term.
const SHORT_TERM: usize = 32;

pub fn write<'a>(page: &mut Page<'a>, atoms: &[Atom<'a>], indent: usize) {
    Layout::new(atoms).write(page, 0..atoms.len(), indent, indent + INDENT);
}

/// Whether `atoms` fit on the rest of the page's line.
pub fn fits(page: &Page, atoms: &[Atom]) -> bool {
    atoms.is_empty() || Layout::new(atoms).fits(&(0..atoms.len()), page.column(true))
}

struct Layout<'s, 'a> {
    atoms: &'s [Atom<'a>],
    /// Where each atom would start and end if all were on one line. A comment counts as a
    /// whole line, so that nothing around it fits.
    starts: Vec<usize>,
    ends: Vec<usize>,
}

impl<'s, 'a> Layout<'s, 'a> {
    fn new(atoms: &'s [Atom<'a>]) -> Self {
        let (mut starts, mut ends, mut column) = (Vec::new(), Vec::new(), 0);
        for atom in atoms {
            column += usize::from(atom.spaced) + if atom.comments.is_empty() { 0 } else { WIDTH };
            starts.push(column);
            column += width(&atom.text);
            ends.push(column);
        }
        Self { atoms, starts, ends }
    }

    fn width(&self, part: &Range<usize>) -> usize {
        self.ends[part.end - 1] - self.starts[part.start]
    }

    fn fits(&self, part: &Range<usize>, column: usize) -> bool {
        column + self.width(part) <= WIDTH
    }

    /// The depth and the kind of the best breaks within `part`.
    fn best_break(&self, part: &Range<usize>) -> Option<(usize, Break)> {
        self.atoms[part.start + 1..part.end].iter().filter_map(|atom| Some((atom.depth, atom.before?))).min()
    }

    /// Writes `part` on a line that is indented by `indent`; operators that start further lines are at `hanging`.
    fn write(&self, page: &mut Page<'a>, part: Range<usize>, indent: usize, hanging: usize) {
        if part.is_empty() {
            return;
        }
        let fits = self.fits(&part, page.column(self.atoms[part.start].spaced));
        match self.best_break(&part).filter(|_| !fits) {
            None => self.write_plainly(page, part, hanging),
            Some((depth, Break::Open)) => self.write_bracket(page, part, depth, indent),
            Some(best) => self.write_parts(page, part, best, indent, hanging),
        }
    }

    fn write_plainly(&self, page: &mut Page<'a>, part: Range<usize>, hanging: usize) {
        for atom in &self.atoms[part] {
            let indent = if page.is_between_lines() { page.column(false) } else { hanging };
            atom.comments.iter().for_each(|comment| page.comment(comment, indent));
            page.word(&atom.text, atom.spaced);
        }
    }

    /// Puts the contents of the widest brackets on lines of their own.
    fn write_bracket(&self, page: &mut Page<'a>, part: Range<usize>, depth: usize, indent: usize) {
        let opens = |&index: &usize| self.atoms[index].before == Some(Break::Open) && self.atoms[index].depth == depth;
        let contents = (part.start + 1..part.end).filter(opens).map(|start| {
            start..(start..part.end).find(|&index| self.atoms[index].depth < depth).unwrap_or(part.end) - 1
        });
        let Some(inner) = contents.filter(|inner| !inner.is_empty()).max_by_key(|inner| self.width(inner)) else {
            return self.write_plainly(page, part, indent + INDENT);
        };
        self.write(page, part.start..inner.start, indent, indent + INDENT);
        page.break_line(indent + INDENT);
        self.write(page, inner.clone(), indent + INDENT, indent + INDENT);
        page.break_line(indent);
        self.write(page, inner.end..part.end, indent, indent + INDENT);
    }

    fn write_parts(
        &self,
        page: &mut Page<'a>,
        whole: Range<usize>,
        best: (usize, Break),
        indent: usize,
        hanging: usize,
    ) {
        let breaks = |&index: &usize| self.atoms[index].depth == best.0 && self.atoms[index].before == Some(best.1);
        let cuts: Vec<_> =
            [whole.start].into_iter().chain((whole.start + 1..whole.end).filter(breaks)).chain([whole.end]).collect();
        let parts: Vec<_> = cuts.windows(2).map(|pair| pair[0]..pair[1]).collect();
        let kind = best.1;
        let next = match kind {
            Break::Value | Break::Then | Break::Body | Break::Product => indent + INDENT,
            _ => hanging,
        };
        let one_a_line = match kind {
            Break::Sum => parts.iter().any(|term| self.is_large(term)),
            _ => matches!(kind, Break::Heading | Break::Else | Break::Implies | Break::Or | Break::And),
        };
        // An operand's own operators line up with these, except where that would hide which binds tighter.
        let inner = if matches!(kind, Break::Heading | Break::Value | Break::Compare | Break::Body) {
            next
        } else {
            next + INDENT
        };
        let mut may_follow = self.ends_plainly(page, &parts[0]);
        let mut line = indent;
        self.write(page, parts[0].clone(), indent, if kind == Break::Compare { hanging } else { indent + INDENT });
        for part in parts.into_iter().skip(1) {
            let column = page.column(self.atoms[part.start].spaced);
            let follows = may_follow && !one_a_line && self.fits(&part, column);
            let has_comment = !self.atoms[part.start].comments.is_empty();
            if has_comment || !(follows || (may_follow && self.hugs(&part, kind, column, next))) {
                page.break_line(next);
                line = next;
            }
            may_follow = self.ends_plainly(page, &part);
            self.write(page, part, line, inner);
        }
    }

    /// Whether `part` will take one line, or end with a closing bracket, so that more can follow it and be noticed.
    fn ends_plainly(&self, page: &Page, part: &Range<usize>) -> bool {
        self.fits(part, page.column(self.atoms[part.start].spaced))
            || self.best_break(part).is_some_and(|(_, best)| best == Break::Open)
    }

    fn is_large(&self, term: &Range<usize>) -> bool {
        self.width(term) > SHORT_TERM || self.atoms[term.clone()].iter().any(|atom| atom.role == Role::Iteration)
    }

    /// Whether `part` may as well start at `column`, because its brackets must open up even on a line of its own.
    fn hugs(&self, part: &Range<usize>, kind: Break, column: usize, next: usize) -> bool {
        let opening = part.clone().find(|&index| self.atoms[index].before == Some(Break::Open));
        matches!(kind, Break::Value | Break::Body | Break::Product)
            && !self.fits(part, next)
            && self.best_break(part).is_some_and(|(_, best)| best == Break::Open)
            && opening.is_some_and(|index| index > part.start && self.fits(&(part.start..index), column))
    }
}
