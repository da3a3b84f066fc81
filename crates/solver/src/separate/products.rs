//! The table of the products that have columns, for the cuts that only several of them together give.

use rustc_hash::FxHashMap;

use crate::lifted::{CurveTerm, Lifted, Needs, Operation, Product};
use crate::lp::ColumnId;

pub struct Products {
    results: FxHashMap<(ColumnId, ColumnId), ColumnId>,
    /// By column, those with which it has a product.
    pub partners: Vec<Vec<ColumnId>>,
}

impl Products {
    pub fn new(lifted: &Lifted) -> Self {
        let mut table = Self { results: FxHashMap::default(), partners: vec![Vec::new(); lifted.columns.len()] };
        for term in &lifted.terms {
            match term.operation {
                Operation::Product(Product(left, right)) => table.insert(left, right, term.result),
                Operation::CurveTerm(CurveTerm { ref curve, argument }) if curve.is_square() => {
                    table.insert(argument, argument, term.result)
                }
                _ => {}
            }
        }
        for (id, column) in ColumnId::range(lifted.columns.len()).zip(&lifted.columns) {
            if column.is_binary() && !table.partners[id.index()].is_empty() {
                table.insert(id, id, id);
            }
        }
        table
    }

    fn insert(&mut self, left: ColumnId, right: ColumnId, result: ColumnId) {
        for (a, b) in [(left, right), (right, left)] {
            if self.results.insert((a, b), result).is_none() {
                self.partners[a.index()].push(b);
            }
        }
    }

    pub fn get(&self, left: ColumnId, right: ColumnId) -> Option<ColumnId> {
        self.results.get(&(left, right)).copied()
    }
}

/// A cut on several products may lean on either side of each, so both are estimated.
pub fn need_both_sides(lifted: &Lifted, products: impl Iterator<Item = ColumnId>, needs: &mut [Needs]) {
    let mut is_used = vec![false; lifted.columns.len()];
    products.for_each(|column| is_used[column.index()] = true);
    for (term, needs) in lifted.terms.iter().zip(needs) {
        if is_used[term.result.index()] && *needs != Needs::NONE {
            *needs = Needs::BOTH;
        }
    }
}
