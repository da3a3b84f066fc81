//! Bounds a box by the convex hull of each block's graph, by Lagrangian decomposition.

use super::master::Master;
use super::region::Region;
use crate::backend::{LinearRow, Program};
use crate::expr::Interval;
use crate::lifted::Empty;
use crate::relax::signomial::{Mesh, Relaxation, weighted};

const MOST_ROUNDS: usize = 30;
/// The bound is sharp enough when it lacks this share of the distance between the mix's cost and the cutoff.
const SHARP: f64 = 0.2;
/// That distance counts as lying in this range, in the relaxation's units.
const DISTANCES: Interval = Interval::new(1e-8, 1.0);
/// A block that has a sample far cheaper than the mix's needs its bound only within this share of the saving.
const ROUGH: f64 = 0.5;

/// A vertex of a block's mesh.
#[derive(Clone, Copy)]
struct Sample {
    block: usize,
    vertex: usize,
}

#[derive(PartialEq, Eq)]
pub enum Hull {
    Applied,
    /// The box has none, or its LP has failed.
    Missing,
}

pub struct Hulls<'a> {
    relaxation: &'a Relaxation,
    meshes: Vec<Mesh<'a>>,
    master: Master,
    samples: Vec<Sample>,
    /// The relaxation's rows, and then what the last prices prove of each block.
    cut: Program,
}

impl<'a> Hulls<'a> {
    /// `None` unless every monomial is in a block, and every block has a mesh on the region's box.
    pub fn new<'n: 'a>(region: &Region<'n>, relaxation: &'a Relaxation) -> Result<Option<Self>, Empty> {
        let Some(blocks) = &region.form.blocks else { return Ok(None) };
        let meshes = blocks.iter().map(|block| Mesh::new(block, &region.bounds, &relaxation.units));
        let Some(meshes) = meshes.collect::<Result<Option<Vec<_>>, _>>()? else { return Ok(None) };
        let master = Master::new(&relaxation.linear, region.form.variables, blocks);
        let mut hulls = Self { relaxation, meshes, master, samples: Vec::new(), cut: relaxation.linear.clone() };
        for block in 0..blocks.len() {
            (0..hulls.meshes[block].vertices.len()).for_each(|vertex| hulls.add(Sample { block, vertex }));
        }
        Ok(Some(hulls))
    }

    fn add(&mut self, sample: Sample) {
        self.master.add_sample(sample.block, &self.meshes[sample.block].vertices[sample.vertex]);
        self.samples.push(sample);
    }

    /// Raises the region's bound, narrows its box, and gives it a point and the blame.
    pub fn bound(mut self, region: &mut Region) -> Result<Hull, Empty> {
        let Relaxation { linear, cost_unit, units, .. } = self.relaxation;
        let dearest = linear.columns.iter().fold(Interval::point(linear.offset), |sum, x| sum + x.bounds * x.cost).hi;
        let cutoff = (Interval::at_most(region.cutoff) / *cost_unit).hi.min(dearest);
        let mut proved = f64::NEG_INFINITY;
        for round in 1..=MOST_ROUNDS {
            let Some(cost) = self.master.solve(region.deadline) else { return Ok(Hull::Missing) };
            let lack = SHARP * DISTANCES.clamp((cutoff - cost).abs());
            let (bound, cheaper) = self.price(0.5 * lack / self.meshes.len() as f64, cutoff)?;
            proved = proved.max(bound);
            region.raise_bound(self.relaxation, bound)?;
            if cost - proved <= lack || cheaper.is_empty() || round == MOST_ROUNDS {
                break;
            }
            cheaper.into_iter().for_each(|sample| self.add(sample));
        }
        for mesh in &self.meshes {
            for (place, base) in mesh.block.bases().iter().enumerate() {
                region.limit(*base, mesh.range(place) * units[base.index()]);
            }
        }
        region.point =
            self.master.point().zip(units).zip(&region.bounds).map(|((x, unit), to)| to.clamp(x * unit)).collect();
        region.blame = self.blame(region.bounds.len());
        Ok(Hull::Applied)
    }

    /// The bound that the master's prices prove, and the samples that would make its mix cheaper.
    fn price(&mut self, tolerance: f64, cutoff: f64) -> Result<(f64, Vec<Sample>), Empty> {
        let rows = self.relaxation.linear.rows.len();
        self.cut.rows.truncate(rows);
        let mut cheaper = Vec::new();
        for (block, mesh) in self.meshes.iter_mut().enumerate() {
            let (prices, least) = self.master.prices(block);
            let minimum = mesh.minimize(&prices, |value| value - tolerance.max(ROUGH * (least - value)));
            cheaper
                .extend((minimum.value < least - 0.1 * tolerance).then_some(Sample { block, vertex: minimum.vertex }));
            let terms = mesh.block.columns.iter().copied().zip(prices).collect();
            self.cut.rows.push(LinearRow { terms, sides: Interval::at_least(minimum.bound) });
        }
        let multipliers: Vec<_> = self.master.multipliers().chain(self.meshes.iter().map(|_| 1.0)).collect();
        let bound = self.cut.bound(&multipliers, &vec![1.0; self.cut.columns.len()], &self.cut.bounds(), f64::INFINITY);
        if bound.proved > cutoff {
            return Err(Empty);
        }
        // A point costs at least the bound, plus what its blocks cost above their minima.
        for (mesh, row) in self.meshes.iter_mut().zip(&self.cut.rows[rows..]) {
            if bound.proved.is_finite() && row.sides.lo.is_finite() {
                mesh.discard_above((Interval::at_most(cutoff) - bound.proved + row.sides.lo).hi);
            }
        }
        Ok((bound.proved, cheaper))
    }

    /// What each block saves by mixing its samples, charged to its bases by how far the samples differ in them.
    fn blame(&self, variables: usize) -> Vec<f64> {
        let mut blame = vec![0.0; variables];
        for (block, mesh) in self.meshes.iter().enumerate() {
            let mixed = self.samples.iter().zip(self.master.shares()).filter(|pair| pair.0.block == block);
            let mixed: Vec<_> = mixed.map(|(sample, &share)| (&mesh.vertices[sample.vertex], share.max(0.0))).collect();
            let mean = |of: &dyn Fn(&[f64]) -> f64| mixed.iter().map(|(values, share)| share * of(values)).sum::<f64>();
            let centre: Vec<_> = (0..mesh.block.bases().len()).map(|place| mean(&|values| values[place])).collect();
            let spreads: Vec<_> =
                centre.iter().enumerate().map(|(place, x)| mean(&|values| (values[place] / x - 1.0).powi(2))).collect();
            let (prices, least) = self.master.prices(block);
            let saving = (weighted(&prices, &mesh.block.values(&centre)) - least).abs();
            let widest = spreads.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            for (base, spread) in mesh.block.bases().iter().zip(spreads) {
                // Samples that the prices do not tell apart may still hide a broken row.
                blame[base.index()] += (saving * spread / widest + 1e-4 * spread).max(0.0);
            }
        }
        blame
    }
}
