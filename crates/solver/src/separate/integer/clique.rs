//! Clique cuts: at most one of a set of literals that exclude each other in pairs is true.

use super::Family;
use super::bits::BitMatrix;
use super::generator::Generator;
use super::view::{Side, TOLERANCE, View, is_fractional};
use crate::lp::Simplex;

pub static FAMILY: Family = Family::new("  clique", separate);

const MOST_LITERALS: usize = 2048;
const LEAST_VIOLATION: f64 = 0.02;

/// A 0-1 column, or its complement.
#[derive(Clone, Copy)]
struct Literal {
    column: usize,
    positive: bool,
    value: f64,
}

/// The conflicts among the literals that are not true at the point.
struct Graph {
    /// By falling value.
    literals: Vec<Literal>,
    /// For each column, the nodes of its complement and of itself.
    nodes: Vec<[Option<usize>; 2]>,
    /// One row for each node, and one more to work in.
    edges: BitMatrix,
}

fn separate(lp: &mut Simplex, view: &View, generator: &mut Generator) {
    let mut graph = Graph::new(view);
    let fractional = graph.literals.partition_point(|literal| is_fractional(literal.value));
    if fractional == 0 {
        return;
    }
    graph.add_conflicts(lp, view);
    let (mut used, mut clique) = (vec![false; graph.literals.len()], Vec::new());
    for seed in 0..fractional {
        if !used[seed] && graph.grow(seed, &mut clique) {
            clique.iter().for_each(|&node| used[node] = true);
            let literals = || clique.iter().map(|&node| graph.literals[node]);
            let terms = literals().map(|literal| (literal.column, if literal.positive { 1.0 } else { -1.0 }));
            let complements = literals().filter(|literal| !literal.positive).count();
            generator.offer(terms, 1.0 - complements as f64);
        }
    }
}

impl Graph {
    fn new(view: &View) -> Self {
        let binaries = view.quantities[..view.columns].iter().enumerate().filter(|(_, column)| column.is_binary());
        let mut literals: Vec<_> = binaries
            .flat_map(|(column, quantity)| {
                [(true, quantity.value), (false, 1.0 - quantity.value)].map(|(positive, value)| Literal {
                    column,
                    positive,
                    value,
                })
            })
            .filter(|literal| literal.value < 0.5 || is_fractional(literal.value))
            .collect();
        literals.sort_by(|a, b| b.value.total_cmp(&a.value));
        literals.truncate(MOST_LITERALS);
        let mut nodes = vec![[None; 2]; view.columns];
        for (node, literal) in literals.iter().enumerate() {
            nodes[literal.column][usize::from(literal.positive)] = Some(node);
        }
        Self { edges: BitMatrix::new(literals.len() + 1, literals.len()), literals, nodes }
    }

    fn add_conflicts(&mut self, lp: &Simplex, view: &View) {
        let mut items = Vec::new();
        for (row, side) in view.model_rows().flat_map(|row| [(row, Side::Lower), (row, Side::Upper)]) {
            let sign = -side.inward();
            let mut room = sign * side.of(lp.sides(row));
            if room.is_infinite() {
                continue;
            }
            let mut size = room.abs();
            items.clear();
            for &(column, factor) in lp.row(row).iter().filter(|term| term.1 != 0.0) {
                let (weight, bounds) = (sign * factor, view.quantities[column.index()].bounds);
                let least = weight * if weight > 0.0 { bounds.lo } else { bounds.hi };
                (room, size) = (room - least, size + least.abs());
                items.extend(self.nodes[column.index()][usize::from(weight > 0.0)].map(|node| (weight.abs(), node)));
            }
            if items.len() > 1 && room.is_finite() {
                self.add_knapsack(&mut items, room + TOLERANCE * size.max(1.0));
            }
        }
        for implication in view.context.implications {
            let premise = self.nodes[implication.binary.index()][usize::from(implication.value)];
            for (value, node) in [0.0, 1.0].into_iter().zip(self.nodes[implication.column.index()]) {
                if let (Some(premise), Some(node)) = (premise, node)
                    && implication.bounds.distance(value) > TOLERANCE
                {
                    self.edges.set(premise, node, true);
                    self.edges.set(node, premise, true);
                }
            }
        }
    }

    /// Joins every two nodes whose weights together exceed `room`.
    fn add_knapsack(&mut self, items: &mut [(f64, usize)], room: f64) {
        items.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        let (heavy, mut count) = (self.literals.len(), 0);
        self.edges.clear(heavy);
        for &(weight, node) in items.iter().rev() {
            while let Some(&(_, other)) = items.get(count).filter(|other| other.0 + weight > room) {
                self.edges.set(heavy, other, true);
                count += 1;
            }
            if count > 0 {
                self.edges.combine(node, heavy, |own, more| own | more);
            }
        }
    }

    /// Grows a maximal clique from `seed`, highest values first, and returns whether it is violated.
    fn grow(&mut self, seed: usize, clique: &mut Vec<usize>) -> bool {
        let (candidates, mut next, mut total) = (self.literals.len(), Some(seed), 0.0);
        clique.clear();
        self.edges.combine(candidates, seed, |_, neighbours| neighbours);
        while let Some(node) =
            next.filter(|&node| self.literals[node].value > TOLERANCE || total > 1.0 + LEAST_VIOLATION)
        {
            clique.push(node);
            total += self.literals[node].value;
            self.edges.combine(candidates, node, |common, neighbours| common & neighbours);
            self.edges.set(candidates, node, false);
            next = self.edges.ones(candidates).next();
        }
        total > 1.0 + LEAST_VIOLATION
    }
}
