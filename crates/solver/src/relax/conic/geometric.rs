//! Geometric programmes, which are convex in the logarithms of their variables.

use super::{Builder, Form, Lowered};
use crate::analyze::{Monomial, Signomial};
use crate::backend::{Affine, Program};
use crate::expr::{Function, Interval};
use crate::problem::Problem;

/// A sum of monomials is at most one monomial. All coefficients are positive.
struct Inequality {
    terms: Vec<Monomial>,
    limit: Monomial,
    /// Whether the two are equal, which they can be only if there is one term.
    equal: bool,
}

pub fn lower(problem: &Problem) -> Option<Lowered> {
    let bounds = problem.bounds();
    let expand = |function: &Function, sign: f64, constant: f64| {
        let function = Function { constant, ..function.scaled(sign) };
        let (positive, negative): (Vec<_>, Vec<_>) = Signomial::new(&problem.dag, &function, &bounds)?
            .terms
            .into_iter()
            .partition(|term| term.coefficient > 0.0);
        let flipped = |term: Monomial| Monomial { coefficient: -term.coefficient, ..term };
        Some((positive, negative.into_iter().map(flipped).collect::<Vec<_>>()))
    };
    let mut inequalities = Vec::new();
    for row in &problem.rows {
        let equal = row.sides.is_point();
        let sides = [(1.0, row.sides.hi), (-1.0, row.sides.lo)].into_iter().take(if equal { 1 } else { 2 });
        for (sign, side) in sides.filter(|(_, side)| side.is_finite()) {
            let (terms, limit) = expand(&row.body, sign, -sign * side)?;
            if equal || !terms.is_empty() {
                let [limit] = limit.try_into().ok().filter(|_| !equal || terms.len() == 1)?;
                inequalities.push(Inequality { terms, limit, equal });
            }
        }
    }
    let sense = problem.objective.sense.sign();
    let (terms, sign) = match expand(&problem.objective.body, sense, 0.0)? {
        (terms, negative) if negative.is_empty() && !terms.is_empty() => (terms, 1.0),
        (positive, terms) if positive.is_empty() && terms.len() == 1 => (terms, -1.0),
        _ => return None,
    };
    all_positive(&bounds, &inequalities, &terms, sign).then_some(())?;

    let mut program = Program::default();
    for bounds in bounds {
        program.add_column(Some(bounds.ln()).filter(|logarithms| !logarithms.is_empty())?);
    }
    let mut builder = Builder::new(program, 0);
    let cost = builder.log_sum_exp(&logarithms(&terms));
    builder.program.add_cost(&cost, sign);
    for Inequality { terms, limit, equal } in inequalities {
        let (terms, limit) = (logarithms(&terms), logarithm(&limit));
        if equal {
            builder.program.add_row(terms[0].plus(&limit, -1.0), Interval::ZERO);
        } else {
            builder.limit_exponentials(&terms, &limit);
        }
    }
    Some(Lowered::new(builder, Form::Logarithmic { constant: sense * problem.objective.body.constant, sign }))
}

fn logarithm(monomial: &Monomial) -> Affine {
    Affine { constant: monomial.coefficient.ln(), terms: monomial.powers.clone() }
}

fn logarithms(monomials: &[Monomial]) -> Vec<Affine> {
    monomials.iter().map(logarithm).collect()
}

/// Whether no variable is zero at any point that matters, since a logarithm would lose that point.
fn all_positive(bounds: &[Interval], inequalities: &[Inequality], objective: &[Monomial], sign: f64) -> bool {
    let mut positive: Vec<_> = bounds.iter().map(|bounds| bounds.lo > 0.0).collect();
    let monomials = inequalities.iter().flat_map(|row| row.terms.iter().chain([&row.limit])).chain(objective);
    let divisors = monomials.flat_map(|monomial| &monomial.powers).filter(|&&(_, exponent)| exponent < 0.0);
    // Any point where a maximised monomial is positive beats those where it is zero.
    let maximised = objective.iter().filter(|_| sign < 0.0).flat_map(|monomial| &monomial.powers);
    divisors.chain(maximised).for_each(|&(variable, _)| positive[variable.index()] = true);
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for Inequality { terms, limit, equal } in inequalities {
            let reversed = equal.then(|| (limit, &terms[0]));
            for (lesser, greater) in terms.iter().map(|term| (term, limit)).chain(reversed) {
                if lesser.powers.iter().all(|&(variable, _)| positive[variable.index()]) {
                    for &(variable, _) in &greater.powers {
                        changed |= !std::mem::replace(&mut positive[variable.index()], true);
                    }
                }
            }
        }
    }
    bounds.iter().zip(positive).all(|(bounds, positive)| positive && bounds.lo >= 0.0)
}
