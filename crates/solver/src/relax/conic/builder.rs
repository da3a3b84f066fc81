//! Columns that stand for convex and concave functions of other columns, each held by cones.
//!
//! A new column is only bounded by its function: from below if that is convex, and from above if it is concave.
//! The function's own value always fits, so the programme is a relaxation whatever the column is then used for.

use crate::backend::{Affine, Cone, Program};
use crate::expr::{Curve, Interval, Unary, VarId};

/// Exponents that differ by less than this differ by rounding.
pub const EXPONENT_ROUNDING: f64 = 1e-14;

/// A base that is not negative, with its exponent.
pub type Factor = (Affine, f64);

#[derive(Clone, Debug)]
pub struct Builder {
    pub program: Program,
    /// Encloses each column when all take their functions' own values. The back end is not told.
    pub implied: Vec<Interval>,
    /// Powers with a denominator up to this become towers of second-order cones, and not power cones.
    pub tallest_tower: u32,
}

impl Builder {
    pub fn new(program: Program, tallest_tower: u32) -> Self {
        Self { implied: program.bounds(), program, tallest_tower }
    }

    pub fn column(&mut self, implied: Interval) -> VarId {
        self.implied.push(if implied.is_empty() { Interval::ALL } else { implied });
        self.program.add_column(Interval::ALL)
    }

    pub fn range(&self, value: &Affine) -> Interval {
        let terms = value.terms.iter().map(|&(column, weight)| self.implied[column.index()] * weight);
        terms.fold(Interval::point(value.constant), |sum, term| sum + term)
    }

    fn result(&mut self, implied: Interval) -> Affine {
        self.column(implied).into()
    }

    pub fn max(&mut self, arguments: &[Affine]) -> Affine {
        let range = arguments.iter().map(|argument| self.range(argument)).reduce(Interval::max);
        let result = self.result(range.unwrap_or(Interval::ALL));
        arguments.iter().for_each(|argument| self.program.add_row(result.plus(argument, -1.0), Interval::NONNEGATIVE));
        result
    }

    fn squares_range(&self, parts: &[Affine]) -> Interval {
        parts.iter().fold(Interval::ZERO, |sum, part| sum + self.range(part).square())
    }

    pub fn norm(&mut self, mut parts: Vec<Affine>) -> Affine {
        let result = self.result(self.squares_range(&parts).sqrt());
        parts.insert(0, result.clone());
        self.program.add_cone(Cone::SecondOrder, parts);
        result
    }

    pub fn sum_of_squares(&mut self, parts: Vec<Affine>) -> Affine {
        let result = self.result(self.squares_range(&parts));
        self.program.add_rotated_cone(&result, &1.0.into(), parts);
        result
    }

    /// Adds the square of `part` to the cost.
    pub fn add_square_cost(&mut self, part: Affine) {
        let (column, weight) = match part.terms[..] {
            [term] if part.constant == 0.0 => term,
            _ => {
                let column = self.column(self.range(&part));
                self.program.add_row(part.plus(&column.into(), -1.0), Interval::ZERO);
                (column, 1.0)
            }
        };
        self.program.columns[column.index()].square_cost += weight * weight;
    }

    pub fn exp(&mut self, argument: Affine) -> Affine {
        let result = self.result(self.range(&argument).exp());
        self.program.add_cone(Cone::Exponential, [argument, 1.0.into(), result.clone()]);
        result
    }

    pub fn log(&mut self, argument: Affine) -> Affine {
        let result = self.result(self.range(&argument).ln());
        self.program.add_cone(Cone::Exponential, [result.clone(), 1.0.into(), argument]);
        result
    }

    /// `scale * exp(argument / scale)`.
    pub fn scaled_exp(&mut self, argument: Affine, scale: Affine) -> Affine {
        let result = self.result(Interval::NONNEGATIVE);
        self.program.add_cone(Cone::Exponential, [argument, scale, result.clone()]);
        result
    }

    /// `scale * log(argument / scale)`, which lies between `scale - scale^2 / argument` and `argument`.
    pub fn scaled_log(&mut self, argument: Affine, scale: Affine) -> Affine {
        let (above, below) = (self.range(&argument).intersect(Interval::NONNEGATIVE), self.range(&scale));
        let result = self.result(Interval::new(-(below.square() / above).hi, above.hi));
        self.program.add_cone(Cone::Exponential, [result.clone(), scale, argument]);
        result
    }

    pub fn log_sum_exp(&mut self, arguments: &[Affine]) -> Affine {
        if let [only] = arguments {
            return only.clone();
        }
        let sum = arguments.iter().fold(Interval::ZERO, |sum, argument| sum + self.range(argument).exp());
        let result = self.result(sum.ln());
        self.limit_exponentials(arguments, &result);
        result
    }

    /// Requires that the exponentials of `arguments` sum to at most that of `limit`.
    pub fn limit_exponentials(&mut self, arguments: &[Affine], limit: &Affine) {
        if let [only] = arguments {
            return self.program.add_row(only.plus(limit, -1.0), Interval::NONPOSITIVE);
        }
        let shares: Vec<_> = arguments.iter().map(|argument| self.exp(argument.plus(limit, -1.0))).collect();
        self.program.add_row(total(&shares), Interval::at_most(1.0));
    }

    /// `(sum of parts^p)^(1/p)`, which is convex for `p > 1` and concave otherwise.
    pub fn power_sum(&mut self, parts: Vec<Affine>, p: f64) -> Affine {
        if p == 2.0 {
            return self.norm(parts);
        }
        let sum = parts.iter().fold(Interval::ZERO, |sum, part| sum + Unary::Power(p).image(self.range(part).abs()));
        let result = self.result(Unary::Power(p.recip()).image(sum));
        let shares: Vec<_> =
            parts.into_iter().map(|part| self.monomial(&[(part, p), (result.clone(), 1.0 - p)])).collect();
        let sides = if Interval::UNIT.straddles(p) { Interval::NONNEGATIVE } else { Interval::NONPOSITIVE };
        self.program.add_row(total(&shares).plus(&result, -1.0), sides);
        result
    }

    /// A monomial that is concave (no exponent is negative, and they sum to at most one) or convex (none is
    /// positive, or one is and they sum to at least one). That one base may have either sign, and its size counts.
    pub fn monomial(&mut self, factors: &[Factor]) -> Affine {
        let degree: f64 = factors.iter().map(|factor| factor.1).sum();
        let (rising, falling): (Vec<_>, Vec<_>) = factors.iter().cloned().partition(|factor| factor.1 > 0.0);
        let sizes = factors.iter().map(|(base, exponent)| Unary::Power(*exponent).image(self.range(base).abs()));
        let range = sizes.fold(Interval::ONE, |product, size| product * size);
        let result = self.result(range);
        let padded = |mut factors: Vec<Factor>, share: f64| {
            factors.extend((share > EXPONENT_ROUNDING).then(|| (1.0.into(), share)));
            factors
        };
        if falling.is_empty() && degree <= 1.0 + EXPONENT_ROUNDING {
            self.limit_by_mean(&result, &padded(rising, 1.0 - degree));
            return result;
        }
        let mut mean = vec![(result.clone(), 1.0)];
        mean.extend(falling.into_iter().map(|(base, exponent)| (base, -exponent)));
        match rising.first() {
            Some((base, _)) => self.limit_by_mean(base, &padded(mean, degree - 1.0)),
            None => self.limit_by_mean(&1.0.into(), &mean),
        }
        result
    }

    /// Requires that `|value|` is at most the geometric mean of `factors`, whose exponents weigh them.
    fn limit_by_mean(&mut self, value: &Affine, factors: &[Factor]) {
        if let [(only, _)] = factors {
            return [1.0, -1.0]
                .into_iter()
                .for_each(|sign| self.program.add_row(only.plus(value, sign), Interval::NONNEGATIVE));
        }
        let (left, right) = factors.split_at(factors.len() / 2);
        let weight = |factors: &[Factor]| factors.iter().map(|factor| factor.1).sum::<f64>();
        let share = weight(left) / weight(factors);
        let [left, right] = [left, right].map(|half| self.mean(half));
        let fits = |denominator: &f64| ((share * denominator).round() / denominator - share).abs() < EXPONENT_ROUNDING;
        match (2..=self.tallest_tower.max(2)).map(f64::from).find(fits) {
            Some(denominator) => {
                self.tower(value, [left, right], (share * denominator).round() as u32, denominator as u32)
            }
            None => self.program.add_cone(Cone::Power(share), [left, right, value.clone()]),
        }
    }

    fn mean(&mut self, factors: &[Factor]) -> Affine {
        if let [(only, _)] = factors {
            return only.clone();
        }
        let result = self.among(factors.iter().map(|(base, _)| base));
        self.limit_by_mean(&result, factors);
        result
    }

    /// A column for a mean of `bases`.
    fn among<'a>(&mut self, bases: impl Iterator<Item = &'a Affine>) -> Affine {
        let range = bases.fold(Interval::EMPTY, |range, base| range.hull(self.range(base)));
        self.result(range.intersect(Interval::NONNEGATIVE))
    }

    /// `|value|^q <= x^p y^(q - p)`. Both sides are multiplied by `|value|` until they have a power of two factors.
    fn tower(&mut self, value: &Affine, [x, y]: [Affine; 2], p: u32, q: u32) {
        let padding = q.next_power_of_two() - q;
        let size = if padding == 0 { value.clone() } else { self.max(&[value.clone(), value.scaled(-1.0)]) };
        self.pair_up(&size, &[(&x, p), (&y, q - p), (&size, padding)]);
    }

    /// Requires that `|value|` is at most the geometric mean of bases whose counts sum to a power of two.
    fn pair_up(&mut self, value: &Affine, counts: &[(&Affine, u32)]) {
        let mut room = counts.iter().map(|&(_, count)| count).sum::<u32>() / 2;
        let mut halves = [Vec::new(), Vec::new()];
        for &(base, count) in counts {
            let taken = count.min(room);
            room -= taken;
            halves[0].extend((taken > 0).then_some((base, taken)));
            halves[1].extend((count > taken).then_some((base, count - taken)));
        }
        let [left, right] = halves.map(|half| match half[..] {
            [(only, _)] => only.clone(),
            _ => {
                let mean = self.among(half.iter().map(|&(base, _)| base));
                self.pair_up(&mean, &half);
                mean
            }
        });
        self.program.add_rotated_cone(&left, &right, [value.clone()]);
    }
}

fn total(parts: &[Affine]) -> Affine {
    Affine::sum(0.0, parts.iter().map(|part| (part, 1.0)))
}
