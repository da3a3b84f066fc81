//! Monomials and their sums, on variables that are at least zero.

use std::cmp::Ordering;

use crate::expr::{Dag, ExprId, Function, Interval, Node, Unary, VarId, merge_terms};

/// The most monomials that a product of sums is expanded into, and the deepest nesting that is followed.
const MOST_TERMS: usize = 256;
const DEEPEST: u32 = 16;

/// A coefficient times powers of variables.
#[derive(Clone, Debug, PartialEq)]
pub struct Monomial {
    pub coefficient: f64,
    /// Sorted and distinct, without zero exponents.
    pub powers: Vec<(VarId, f64)>,
}

impl Monomial {
    /// The curvature where every variable is positive.
    #[cfg(test)]
    pub fn curvature(&self) -> crate::expr::Curvature {
        use super::shape::{Shape, times_sign};

        let factor = |&(_, exponent): &(VarId, f64)| Shape::linear(Interval::NONNEGATIVE).power(exponent);
        let factors: Vec<_> = self.powers.iter().map(factor).collect();
        times_sign(Shape::product(Interval::NONNEGATIVE, &factors).curvature, Interval::point(self.coefficient))
    }

    fn times(&self, other: &Self) -> Self {
        let mut powers = [&self.powers[..], &other.powers[..]].concat();
        merge_terms(&mut powers);
        Self { coefficient: self.coefficient * other.coefficient, powers }
    }

    fn compare_powers(&self, other: &Self) -> Ordering {
        self.powers.partial_cmp(&other.powers).unwrap_or(Ordering::Equal)
    }
}

/// A sum of monomials with distinct powers. A constant is a monomial without any.
///
/// It equals the function that it came from wherever that is defined, but may be defined at more points: `x / x` is one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signomial {
    pub terms: Vec<Monomial>,
}

impl Signomial {
    /// `None` unless the function expands to monomials, and each variable in a nonlinear term is at least zero.
    pub fn new(dag: &Dag, function: &Function, bounds: &[Interval]) -> Option<Self> {
        let linear = function.linear.iter().map(|&(x, coefficient)| Monomial { coefficient, powers: vec![(x, 1.0)] });
        let mut sum = Self::constant(function.constant);
        sum.terms.extend(linear);
        for &(term, weight) in &function.nonlinear {
            sum.push(Self::of_node(dag, term, bounds, DEEPEST)?, weight);
        }
        Some(sum.merged())
    }

    fn constant(coefficient: f64) -> Self {
        Self { terms: vec![Monomial { coefficient, powers: Vec::new() }] }
    }

    fn of_node(dag: &Dag, id: ExprId, bounds: &[Interval], depth: u32) -> Option<Self> {
        let below = |child: ExprId| Self::of_node(dag, child, bounds, depth.checked_sub(1)?);
        match dag[id] {
            Node::Constant(value) => Some(Self::constant(value)),
            Node::Variable(x) if bounds[x.index()].lo >= 0.0 => {
                Some(Self { terms: vec![Monomial { coefficient: 1.0, powers: vec![(x, 1.0)] }] })
            }
            Node::Sum { constant, ref terms } => {
                let mut sum = Self::constant(constant);
                for &(term, weight) in terms {
                    sum.push(below(term)?, weight);
                }
                Some(sum.merged())
            }
            Node::Product(ref factors) => {
                factors.iter().try_fold(Self::constant(1.0), |product, &factor| product.times(&below(factor)?))
            }
            Node::Unary(Unary::Power(exponent), base) => below(base)?.power(exponent),
            _ => None,
        }
    }

    fn push(&mut self, other: Self, weight: f64) {
        let scaled = |term: Monomial| Monomial { coefficient: weight * term.coefficient, ..term };
        self.terms.extend(other.terms.into_iter().map(scaled));
    }

    fn times(&self, other: &Self) -> Option<Self> {
        let products = self.terms.iter().flat_map(|a| other.terms.iter().map(|b| a.times(b)));
        let count = self.terms.len() * other.terms.len();
        (count <= MOST_TERMS.max(self.terms.len()).max(other.terms.len()))
            .then(|| Self { terms: products.collect() }.merged())
    }

    fn power(mut self, exponent: f64) -> Option<Self> {
        if let [only] = &mut self.terms[..] {
            only.coefficient = only.coefficient.powf(exponent);
            only.powers.iter_mut().for_each(|(_, inner)| *inner *= exponent);
            return only.coefficient.is_normal().then_some(self);
        }
        let whole = exponent.fract() == 0.0 && (1.0..=f64::from(DEEPEST)).contains(&exponent);
        whole.then(|| (1..exponent as u32).try_fold(self.clone(), |product, _| product.times(&self)))?
    }

    fn merged(mut self) -> Self {
        self.terms.sort_by(Monomial::compare_powers);
        self.terms.dedup_by(|next, kept| {
            let same = next.powers == kept.powers;
            if same {
                kept.coefficient += next.coefficient;
            }
            same
        });
        self.terms.retain(|term| term.coefficient != 0.0);
        self
    }
}
