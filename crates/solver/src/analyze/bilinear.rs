//! The graph of products, and a small set of variables whose fixing makes a problem linear.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::expr::{Dag, ExprId, Function, Node, VarId};
use crate::problem::Problem;

/// A product of two sums with more pairs than this counts its shorter factor as curved.
const MOST_PAIRS: usize = 10_000;

/// Two variables are joined if they stand in different factors of a product.
#[derive(Clone, Debug)]
pub struct ProductGraph {
    neighbours: Vec<Vec<VarId>>,
    /// The variables that are nonlinear whatever else is fixed.
    curved: Vec<bool>,
}

impl ProductGraph {
    pub fn new(problem: &Problem) -> Self {
        let (dag, count) = (&problem.dag, problem.variables.len());
        let mut graph = Self { neighbours: vec![Vec::new(); count], curved: vec![false; count] };
        let mut arguments = Vec::new();
        for id in dag.reachable(problem.functions().flat_map(Function::roots)) {
            match &dag[id] {
                Node::Constant(_) | Node::Variable(_) | Node::Sum { .. } => {}
                Node::Product(factors) => graph.join(dag, factors),
                _ => arguments.push(id),
            }
        }
        dag.variables(arguments).into_iter().for_each(|variable| graph.curved[variable.index()] = true);
        for neighbours in &mut graph.neighbours {
            neighbours.sort_unstable();
            neighbours.dedup();
        }
        graph
    }

    fn join(&mut self, dag: &Dag, factors: &[ExprId]) {
        let mut groups: Vec<_> = factors.iter().map(|&factor| dag.variables([factor])).collect();
        groups.sort_by_key(Vec::len);
        for (position, shorter) in groups.iter().enumerate() {
            for longer in &groups[position + 1..] {
                if shorter.len() * longer.len() > MOST_PAIRS {
                    shorter.iter().for_each(|x| self.curved[x.index()] = true);
                    continue;
                }
                for (&x, &y) in shorter.iter().flat_map(|x| longer.iter().map(move |y| (x, y))) {
                    if x == y {
                        self.curved[x.index()] = true;
                    } else {
                        self.neighbours[x.index()].push(y);
                        self.neighbours[y.index()].push(x);
                    }
                }
            }
        }
    }

    /// The number of distinct pairs.
    pub fn products(&self) -> usize {
        self.neighbours.iter().map(Vec::len).sum::<usize>() / 2
    }

    /// Whether products of distinct variables are all that is nonlinear.
    pub fn is_multilinear(&self) -> bool {
        !self.curved.contains(&true)
    }

    /// Variables whose fixing makes the problem linear, chosen greedily. None of them can be left out.
    pub fn cover(&self) -> Vec<VarId> {
        let mut chosen = self.curved.clone();
        let open = |chosen: &[bool], x: VarId| self.neighbours[x.index()].iter().filter(|y| !chosen[y.index()]).count();
        let free = VarId::range(chosen.len()).filter(|x| !chosen[x.index()]);
        let mut queue: BinaryHeap<_> = free.map(|x| (open(&chosen, x), Reverse(x))).collect();
        let mut picks = Vec::new();
        while let Some((listed @ 1.., Reverse(x))) = queue.pop() {
            let degree = open(&chosen, x);
            if degree < listed {
                queue.push((degree, Reverse(x)));
            } else {
                chosen[x.index()] = true;
                picks.push(x);
            }
        }
        for x in picks.into_iter().rev() {
            chosen[x.index()] = open(&chosen, x) > 0;
        }
        VarId::range(chosen.len()).filter(|x| chosen[x.index()]).collect()
    }
}
