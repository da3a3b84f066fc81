//! The LP that mixes sampled points of each block so that the rows hold (Dantzig and Wolfe, 1960).
//!
//! It is solved in its dual form, where a new sample is a new row. Its value proves nothing, but its prices do, once
//! the meshes have bounded what each block can cost at them.

use crate::backend::{Affine, Program};
use crate::expr::{Interval, VarId};
use crate::lp::{Effort, LpStatus, Simplex};
use crate::problem::Deadline;
use crate::relax::signomial::Block;

/// The most that a multiplier may be. So a row may be broken at this price, and any samples will do for a start.
const PENALTY: f64 = 1e3;

pub struct Master {
    lp: Simplex,
    offset: f64,
    /// Of the programme's rows.
    multipliers: Vec<Affine>,
    /// For each block, the prices of its columns, and the column for the least that a sample costs at them.
    blocks: Vec<(Vec<Affine>, VarId)>,
    /// How many rows belong to variables. The rest belong to samples.
    variables: usize,
}

impl Master {
    /// The programme's columns from `variables` on are the blocks' monomials.
    pub fn new(program: &Program, variables: usize, blocks: &[Block]) -> Self {
        let mut dual = Program::default();
        let mut multiplier = |sides: Interval, most: f64| {
            let ends = [(sides.lo, Interval::new(0.0, most)), (sides.hi, Interval::new(-most, 0.0))];
            let mut column = |(side, bounds): (f64, Interval)| {
                let column = dual.add_column(bounds);
                dual.columns[column.index()].cost = -side;
                (column, 1.0)
            };
            Affine { constant: 0.0, terms: ends.into_iter().filter(|end| end.0.is_finite()).map(&mut column).collect() }
        };
        let multipliers: Vec<_> = program.rows.iter().map(|row| multiplier(row.sides, PENALTY)).collect();
        let mut prices: Vec<_> = program.columns.iter().map(|column| Affine::from(column.cost)).collect();
        for (row, multiplier) in program.rows.iter().zip(&multipliers) {
            for &(column, weight) in &row.terms {
                prices[column.index()].terms.extend(multiplier.terms.iter().map(|&(part, _)| (part, -weight)));
            }
        }
        for (price, column) in prices.iter_mut().zip(&program.columns[..variables]) {
            *price = price.plus(&multiplier(column.bounds, f64::INFINITY), -1.0);
        }
        let block = |block: &Block| {
            let mut own = vec![Affine::default(); block.bases().len()];
            for &place in &block.free {
                own[place] = dual.add_column(Interval::within(PENALTY * PENALTY)).into();
                let shared = &mut prices[block.columns[place].index()];
                *shared = shared.plus(&own[place], -1.0);
            }
            own.extend(block.columns[block.bases().len()..].iter().map(|column| prices[column.index()].clone()));
            let least = dual.add_column(Interval::ALL);
            dual.add_cost(&least.into(), -1.0);
            (own, least)
        };
        let blocks = blocks.iter().map(block).collect();
        prices.into_iter().take(variables).for_each(|price| dual.add_row(price.scaled(-1.0), Interval::ZERO));
        Self { lp: Simplex::from(&dual), offset: program.offset, multipliers, blocks, variables }
    }

    pub fn add_sample(&mut self, block: usize, values: &[f64]) {
        let (prices, least) = &self.blocks[block];
        let cost = Affine::sum(0.0, prices.iter().zip(values.iter().copied())).plus(&(*least).into(), -1.0);
        self.lp.add_line(&cost.terms, Interval::at_least(-cost.constant));
    }

    /// The cost of the best mix.
    pub fn solve(&mut self, deadline: &Deadline) -> Option<f64> {
        (self.lp.solve(Effort::until(deadline)) == LpStatus::Optimal).then(|| self.offset - self.lp.objective())
    }

    pub fn multipliers(&self) -> impl Iterator<Item = f64> {
        self.multipliers.iter().map(|multiplier| multiplier.value(self.lp.values()))
    }

    /// The prices of a block's columns, and the least that one of its samples costs.
    pub fn prices(&self, block: usize) -> (Vec<f64>, f64) {
        let (prices, least) = &self.blocks[block];
        (prices.iter().map(|price| price.value(self.lp.values())).collect(), self.lp.values()[least.index()])
    }

    /// The variables' values in the mix.
    pub fn point(&self) -> impl Iterator<Item = f64> {
        self.lp.duals()[..self.variables].iter().map(|dual| -dual)
    }

    /// The share of each sample in the mix, in the order in which they were added.
    pub fn shares(&self) -> &[f64] {
        &self.lp.duals()[self.variables..]
    }
}
