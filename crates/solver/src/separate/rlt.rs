//! The reformulation-linearisation technique (RLT, by Sherali and Adams): a row's slack times a column's distance from
//! a bound is at least zero, and linear in the columns of the products.

use super::products::{Products, need_both_sides};
use super::{Family, Round, Separator};
use crate::expr::{Interval, Side};
use crate::lifted::{Corner, Draft, Lifted, LinearRow, LinearRowId, Needs, Product, Scope, add_plane};
use crate::lp::ColumnId;
use crate::numerics::TERM_ROUGH;

pub static FAMILY: Family = Family::new("RLT", detect);

/// The most terms, over all rows and multipliers, that one round may visit, and that the search for them may.
const MOST_TERMS: usize = 200_000;
const MOST_VISITS: usize = 20 * MOST_TERMS;
/// More cuts than this in one round make the LP slow before they make it tight.
const MOST_CUTS: usize = 50;
/// These cuts are dense, so one must be broken by ten times what an envelope must.
const LEAST_EXCESS: f64 = 10.0 * TERM_ROUGH;

struct Rlt(Vec<RowProduct>);

struct RowProduct {
    row: LinearRowId,
    multiplier: ColumnId,
    /// For each term of the row, the column of its product with the multiplier, if there is one.
    products: Vec<Option<ColumnId>>,
}

/// The side of a row and the bound of a multiplier whose slacks are multiplied.
#[derive(Clone, Copy)]
struct Factors {
    sign: f64,
    side: f64,
    bound: f64,
}

/// Finds each row with each multiplier that leaves few products without a column.
fn detect(lifted: &Lifted, needs: &mut [Needs]) -> Option<Box<dyn Separator>> {
    let table = Products::new(lifted);
    let is_binary = |column: ColumnId| lifted.column(column).is_binary();
    let mut found = Vec::new();
    let (mut size, mut visited) = (0, 0);
    for (id, row) in LinearRowId::range(lifted.rows.len()).zip(&lifted.rows).filter(|(_, row)| row.terms.len() > 1) {
        let mut partners: Vec<_> = row.terms.iter().flat_map(|term| &table.partners[term.0.index()]).copied().collect();
        visited += partners.len();
        partners.sort_unstable();
        for known in partners.chunk_by(|a, b| a == b) {
            let missing = row.terms.len() - known.len();
            // A flow that a switch keeps at zero or above a minimum gets the envelope of its range while on.
            let switched = matches!(row.terms[..], [(a, _), (b, _)] if is_binary(a) != is_binary(b)
                && table.get(if is_binary(a) { a } else { b }, known[0]).is_none());
            if missing == 0 || switched || (known.len() >= 2 && 2 * missing <= known.len()) {
                let products = row.terms.iter().map(|term| table.get(term.0, known[0])).collect();
                found.push(RowProduct { row: id, multiplier: known[0], products });
                size += row.terms.len();
            }
        }
        if size > MOST_TERMS || visited > MOST_VISITS {
            break;
        }
    }
    need_both_sides(lifted, found.iter().flat_map(|row| row.products.iter().flatten()).copied(), needs);
    (!found.is_empty()).then(|| Box::new(Rlt(found)) as _)
}

impl Separator for Rlt {
    fn separate(&self, round: &mut Round) {
        let mut violated = Vec::new();
        for product in &self.0 {
            let row = round.lifted.row(product.row);
            let range = round.bounds[product.multiplier.index()];
            let exact = product.is_exact(row);
            let ends = if exact { [(1.0, 0.0), (-1.0, 0.0)] } else { [(1.0, range.lo), (-1.0, range.hi)] };
            let sides = [(1.0, row.sides.hi), (-1.0, row.sides.lo)];
            let choices = sides[..if exact { 1 } else { 2 }].iter().flat_map(|&(outward, side)| {
                ends.map(|(inward, bound)| Factors { sign: outward * inward, side, bound })
            });
            let excesses = choices
                .filter(|factors| factors.side.is_finite() && factors.bound.is_finite())
                .map(|factors| (product.excess(row, factors, round.point, round.bounds), factors));
            let largest = row.terms.iter().fold(0.0_f64, |size, term| size.max(term.1.abs()));
            let threshold = LEAST_EXCESS * largest * round.value(product.multiplier).abs().max(1.0);
            let best = excesses.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 > threshold);
            violated.extend(best.map(|(excess, factors)| (excess / threshold, product, factors, threshold)));
        }
        violated.sort_by(|a, b| b.0.total_cmp(&a.0));
        violated.truncate(MOST_CUTS);
        for (_, product, factors, threshold) in violated {
            let row = round.lifted.row(product.row);
            product.draft(&mut round.draft, row, factors, round.point, round.bounds);
            round.commit(&FAMILY, if product.is_exact(row) { Scope::Global } else { Scope::Local }, threshold);
        }
    }
}

impl RowProduct {
    /// Whether the row is an equation all of whose products have columns, so that no bound is needed.
    fn is_exact(&self, row: &LinearRow) -> bool {
        row.sides.is_point() && self.products.iter().all(Option::is_some)
    }

    /// The value at `point` of what [`Self::draft`] would write, or less.
    fn excess(&self, row: &LinearRow, factors: Factors, point: &[f64], bounds: &[Interval]) -> f64 {
        let z = point[self.multiplier.index()];
        let mut sum = -factors.side * (z - factors.bound);
        for (&(column, weight), product) in row.terms.iter().zip(&self.products) {
            let x = point[column.index()];
            let product = match product {
                Some(product) => point[product.index()],
                None => match self.plane(column, factors.sign * weight, point, bounds) {
                    Some((a, b)) => b * x + a * z - a * b,
                    None => return f64::NEG_INFINITY,
                },
            };
            sum += weight * (product - factors.bound * x);
        }
        factors.sign * sum
    }

    /// Drafts `sign * (row - side) * (multiplier - bound) <= 0`.
    fn draft(&self, draft: &mut Draft, row: &LinearRow, factors: Factors, point: &[f64], bounds: &[Interval]) {
        let Factors { sign, side, bound } = factors;
        draft.add(self.multiplier, -sign * side).shift(Interval::point(sign * side) * bound);
        for (&(column, weight), product) in row.terms.iter().zip(&self.products) {
            let weight = Interval::point(sign * weight);
            draft.add_enclosed(column, weight * -bound);
            match (product, self.plane(column, weight.lo, point, bounds)) {
                (Some(product), _) => _ = draft.add_enclosed(*product, weight),
                (None, Some(corner)) => add_plane(draft, weight, Product(column, self.multiplier), corner),
                (None, None) => _ = draft.shift(Interval::ALL),
            }
        }
    }

    /// The corner of the tightest McCormick plane that keeps `weight` times a missing product from being overstated.
    fn plane(&self, column: ColumnId, weight: f64, point: &[f64], bounds: &[Interval]) -> Option<(f64, f64)> {
        let (x, z) = (point[column.index()], point[self.multiplier.index()]);
        let corners = Corner::of(if weight > 0.0 { Side::Under } else { Side::Over }).into_iter();
        let points = corners.filter_map(|corner| corner.point(bounds[column.index()], bounds[self.multiplier.index()]));
        points.min_by(|p, q| ((x - p.0) * (z - p.1)).abs().total_cmp(&((x - q.0) * (z - q.1)).abs()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::bound_by;

    #[test]
    fn an_equation_times_a_column_bounds_its_products() {
        let model = "var x {1..3} >= 0, <= 1; var y >= 0, <= 1; maximize f: sum {i in 1..3} x[i] * y;
            s.t. c: sum {i in 1..3} x[i] = 1;";
        assert_eq!([bound_by(&[], model), bound_by(&[&FAMILY], model)], [-3.0, -1.0]);
    }
}
