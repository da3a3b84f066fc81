//! Probing: sets each binary both ways, and keeps what follows (Savelsbergh, 1994).

use rustc_hash::FxHashMap;

use super::{Domain, Empty, Integrality, Lifted, Propagator, Reason};
use crate::expr::Interval;
use crate::lp::ColumnId;
use crate::problem::Deadline;

const MOST_IMPLICATIONS: usize = 200_000;

/// Where `binary` has `value`, `column` lies within `bounds`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Implication {
    pub binary: ColumnId,
    pub value: bool,
    pub column: ColumnId,
    pub bounds: Interval,
}

/// Tightens the domain by what both values of a binary imply, and returns what each implies alone.
/// It stops once it has spent the `budget` of propagation work.
pub fn probe(
    lifted: &Lifted,
    domain: &mut Domain,
    propagator: &mut Propagator,
    budget: u64,
    deadline: &Deadline,
) -> Result<Vec<Implication>, Empty> {
    let mut implications = Vec::new();
    let budget = propagator.work() + budget;
    for binary in ColumnId::range(lifted.columns.len()) {
        if lifted.column(binary).integrality != Integrality::Integer || domain[binary] != Interval::UNIT {
            continue;
        }
        if propagator.work() > budget || deadline.passed() {
            break;
        }
        let cases = [false, true].map(|value| consequences(lifted, domain, propagator, binary, value));
        domain.because(Reason::Probing);
        match cases {
            [Err(Empty), Err(Empty)] => return Err(Empty),
            [Err(Empty), Ok(_)] => domain.decide(binary, Interval::ONE)?,
            [Ok(_), Err(Empty)] => domain.decide(binary, Interval::ZERO)?,
            [Ok(off), Ok(on)] => {
                let when_off: FxHashMap<_, _> = off.iter().map(|found| (found.column, found.bounds)).collect();
                for found in &on {
                    if let Some(other) = when_off.get(&found.column) {
                        domain.tighten(found.column, found.bounds.hull(*other))?;
                    }
                }
                if implications.len() < MOST_IMPLICATIONS {
                    implications.extend(off.into_iter().chain(on));
                }
            }
        }
        propagator.run(lifted, domain)?;
    }
    implications.retain(|found| !domain[found.binary].is_point() && !found.bounds.encloses(domain[found.column]));
    Ok(implications)
}

fn consequences(
    lifted: &Lifted,
    domain: &mut Domain,
    propagator: &mut Propagator,
    binary: ColumnId,
    value: bool,
) -> Result<Vec<Implication>, Empty> {
    let mark = domain.mark();
    let outcome = domain
        .because(Reason::Trial)
        .decide(binary, Interval::point(f64::from(value)))
        .and_then(|()| propagator.run(lifted, domain));
    let found = outcome.map(|()| {
        let mut columns: Vec<_> = domain.changed_since(mark).filter(|&column| column != binary).collect();
        columns.sort_unstable();
        columns.dedup();
        columns.into_iter().map(|column| Implication { binary, value, column, bounds: domain[column] }).collect()
    });
    domain.undo(mark);
    found
}
