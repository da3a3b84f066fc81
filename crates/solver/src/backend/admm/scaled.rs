//! A programme as `min x'Px / 2 + c'x` with `Ax + b` in a product of intervals and cones, equilibrated.

use std::ops::Range;

use crate::backend::{Cone, Program};
use crate::expr::{Interval, VarId};

const RUIZ_ROUNDS: usize = 12;
const SCALES: Interval = Interval::new(1e-8, 1e8);

pub struct Scaled {
    /// The diagonal of `P`.
    pub curvatures: Vec<f64>,
    pub costs: Vec<f64>,
    /// The rows of `A`: the programme's rows, its cones' entries, then its bounds.
    pub lines: Vec<Vec<(VarId, f64)>>,
    pub constants: Vec<f64>,
    /// Where each line has to lie; anywhere, if it is part of a cone.
    pub sides: Vec<Interval>,
    pub cones: Vec<(Cone, Range<usize>)>,
    /// The programme's columns are these times ours; our lines and costs are these times the programme's.
    pub column_scales: Vec<f64>,
    pub line_scales: Vec<f64>,
    pub cost_scale: f64,
}

impl Scaled {
    pub fn new(program: &Program) -> Self {
        let mut lines: Vec<_> = program.lines().map(<[_]>::to_vec).collect();
        let mut sides: Vec<_> = program.rows.iter().map(|row| row.sides).collect();
        let mut constants = vec![0.0; sides.len()];
        let mut cones = Vec::new();
        for row in &program.cones {
            cones.push((row.cone, constants.len()..constants.len() + row.entries.len()));
            constants.extend(row.entries.iter().map(|entry| entry.constant));
        }
        sides.resize(lines.len(), Interval::ALL);
        for (id, column) in VarId::range(program.columns.len()).zip(&program.columns) {
            if column.bounds != Interval::ALL {
                lines.push(vec![(id, 1.0)]);
                sides.push(column.bounds);
            }
        }
        constants.resize(lines.len(), 0.0);
        let mut scaled = Self {
            curvatures: program.columns.iter().map(|column| 2.0 * column.square_cost).collect(),
            costs: program.columns.iter().map(|column| column.cost).collect(),
            column_scales: vec![1.0; program.columns.len()],
            line_scales: vec![1.0; lines.len()],
            cost_scale: 1.0,
            lines,
            constants,
            sides,
            cones,
        };
        (0..RUIZ_ROUNDS).for_each(|_| scaled.equilibrate());
        scaled.scale_costs();
        scaled
    }

    /// One round of Ruiz's method. The lines of a cone share one factor, so that it stays the same cone.
    fn equilibrate(&mut self) {
        let mut column_sizes = vec![0.0; self.costs.len()];
        let mut line_sizes = vec![0.0; self.lines.len()];
        for (line, size) in self.lines.iter().zip(&mut line_sizes) {
            for &(column, weight) in line {
                *size = weight.abs().max(*size);
                column_sizes[column.index()] = weight.abs().max(column_sizes[column.index()]);
            }
        }
        for (_, lines) in &self.cones {
            let size = largest(line_sizes[lines.clone()].iter().copied());
            line_sizes[lines.clone()].fill(size);
        }
        let [column_factors, line_factors] =
            [(column_sizes, &mut self.column_scales), (line_sizes, &mut self.line_scales)].map(|(sizes, scales)| {
                let rescale = |(size, scale): (f64, &mut f64)| {
                    let factor = if size > 0.0 { SCALES.clamp(*scale / size.sqrt()) / *scale } else { 1.0 };
                    *scale *= factor;
                    factor
                };
                sizes.into_iter().zip(scales).map(rescale).collect::<Vec<_>>()
            });
        for (index, factor) in line_factors.into_iter().enumerate() {
            self.lines[index]
                .iter_mut()
                .for_each(|(column, weight)| *weight *= factor * column_factors[column.index()]);
            self.constants[index] *= factor;
            self.sides[index] = Interval::new(self.sides[index].lo * factor, self.sides[index].hi * factor);
        }
        for (index, factor) in column_factors.into_iter().enumerate() {
            self.costs[index] *= factor;
            self.curvatures[index] *= factor * factor;
        }
    }

    fn scale_costs(&mut self) {
        let size = largest(self.costs.iter().chain(&self.curvatures).copied());
        self.cost_scale = if size > 0.0 { 1.0 / size } else { 1.0 };
        self.costs.iter_mut().chain(&mut self.curvatures).for_each(|cost| *cost *= self.cost_scale);
    }

    /// Moves the values of the lines to the nearest that are allowed.
    pub fn project(&self, values: &mut [f64]) {
        values.iter_mut().zip(&self.sides).for_each(|(value, sides)| *value = sides.clamp(*value));
        self.cones.iter().for_each(|(cone, lines)| cone.project(&mut values[lines.clone()]));
    }

    /// `Ax`.
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        self.lines.iter().map(|line| crate::backend::program::dot(line, x)).collect()
    }

    /// `A'y`.
    pub fn transposed_times(&self, y: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.costs.len()];
        for (line, y) in self.lines.iter().zip(y) {
            line.iter().for_each(|&(column, weight)| product[column.index()] += weight * y);
        }
        product
    }

    pub fn unscale_point(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.column_scales).map(|(x, scale)| x * scale).collect()
    }

    /// Those of the rows and the cones, of which there are `count`.
    pub fn unscale_multipliers(&self, y: &[f64], count: usize) -> Vec<f64> {
        y.iter().zip(&self.line_scales).take(count).map(|(y, scale)| y * scale / self.cost_scale).collect()
    }
}

/// The largest magnitude.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| value.abs().max(most))
}
