//! The choice among a round's cuts: deep, sparse, and not parallel to a better one.

use super::{Candidate, Context};
use crate::lp::{ColumnId, Simplex};
use crate::separate::Cut;

/// Of two cuts at a larger cosine than this, only the better is kept.
const LARGEST_COSINE: f64 = 0.9;
/// A cut is dropped when its score is below this share of the best.
const LEAST_SHARE: f64 = 0.01;
const OBJECTIVE_WEIGHT: f64 = 0.5;
/// The number of terms at which a cut's score is halved.
const HALVING_LENGTH: f64 = 50.0;

pub(super) fn select(cuts: Vec<Candidate>, lp: &Simplex, context: &Context) -> Vec<Cut> {
    let longest = 60 + lp.column_count() / 8;
    let cost_norm = (0..lp.column_count()).map(|j| lp.cost(ColumnId::new(j)).powi(2)).sum::<f64>().sqrt();
    let mut ranked: Vec<_> = cuts
        .into_iter()
        .filter(|candidate| candidate.cut.inequality.terms.len() <= longest)
        .map(|Candidate { cut, efficacy }| {
            let norm = cut.inequality.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
            let along: f64 = cut.inequality.terms.iter().map(|&(column, factor)| factor * lp.cost(column)).sum();
            let alignment = if cost_norm > 0.0 { along.abs() / (norm * cost_norm) } else { 0.0 };
            let density = 1.0 + cut.inequality.terms.len() as f64 / HALVING_LENGTH;
            (efficacy * (1.0 + OBJECTIVE_WEIGHT * alignment) / density, norm, cut)
        })
        .collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let least = ranked.first().map_or(0.0, |best| LEAST_SHARE * best.0.min(1.0));
    // For each column, the chosen cuts that have it, with its coefficient in their unit normals.
    let mut normals: Vec<Vec<(usize, f64)>> = vec![Vec::new(); lp.column_count()];
    let (mut chosen, mut overlaps) = (Vec::new(), Vec::new());
    let mut terms_left = 500 + 2 * (lp.column_count() + lp.row_count());
    for (score, norm, cut) in ranked {
        if score < least || chosen.len() == context.most_cuts || cut.inequality.terms.len() > terms_left {
            break;
        }
        overlaps.clear();
        overlaps.resize(chosen.len(), 0.0);
        for &(column, factor) in &cut.inequality.terms {
            normals[column.index()].iter().for_each(|&(other, component)| overlaps[other] += factor * component);
        }
        if overlaps.iter().all(|&overlap| overlap <= LARGEST_COSINE * norm) {
            cut.inequality
                .terms
                .iter()
                .for_each(|&(column, factor)| normals[column.index()].push((chosen.len(), factor / norm)));
            terms_left -= cut.inequality.terms.len();
            chosen.push(cut);
        }
    }
    chosen
}
