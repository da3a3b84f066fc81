//! Cutting planes that follow from integrality.
//!
//! Three families pick multipliers for the rows (from the tableau, along a path of continuous columns, or modulo two)
//! and hand the sum to one [`generator`], which substitutes bounds and rounds it. Two more read the implications
//! among the columns. Every step adds its own rounding error to the right-hand side.

mod aggregation;
mod bits;
mod clique;
mod cover;
mod generator;
mod gomory;
mod inequality;
mod knapsack;
mod mir;
mod select;
#[cfg(test)]
mod tests;
mod view;
mod zero_half;

use crate::backend::simplex::Simplex;
use crate::expr::{Interval, VarId};
use crate::presolve::Implication;
use crate::problem::Deadline;
use generator::Generator;
use view::View;

/// The separator that found a cut.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub enum Family {
    Gomory,
    MixedIntegerRounding,
    Cover,
    ZeroHalf,
    ImpliedBound,
    Clique,
}

impl Family {
    pub const ALL: [Self; 6] =
        [Self::Gomory, Self::MixedIntegerRounding, Self::Cover, Self::ZeroHalf, Self::ImpliedBound, Self::Clique];

    pub fn name(self) -> &'static str {
        match self {
            Self::Gomory => "gomory",
            Self::MixedIntegerRounding => "mir",
            Self::Cover => "cover",
            Self::ZeroHalf => "zero-half",
            Self::ImpliedBound => "implied bound",
            Self::Clique => "clique",
        }
    }
}

/// The inequality `terms <= upper`, with a largest coefficient near one.
#[derive(Clone, Debug)]
pub struct Cut {
    pub terms: Vec<(VarId, f64)>,
    pub upper: f64,
    pub family: Family,
    /// Its distance from the point that it cuts off.
    pub efficacy: f64,
}

impl Cut {
    pub fn sides(&self) -> Interval {
        Interval::at_most(self.upper)
    }
}

/// What a row of the LP may be used for.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum RowUse {
    /// A row of the model or of its relaxation, which every separator reads.
    Model,
    /// An earlier cut, which may be added to other rows but starts no search.
    Cut,
    /// A row that does not hold in the whole box.
    Excluded,
}

/// What the separators know beside the LP.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// For each column, whether it is integer in every solution.
    pub integer: &'a [bool],
    /// The box in which the cuts must hold. It contains the LP's own.
    pub bounds: &'a [Interval],
    /// One for each row of the LP.
    pub rows: &'a [RowUse],
    /// From probing; may be empty. Those that single rows state are found without it.
    pub implications: &'a [Implication],
    /// The separators to run.
    pub families: &'a [Family],
    pub most_cuts: usize,
    pub deadline: &'a Deadline,
}

/// One round of separation at the LP's optimum: the best cuts first, no two of them nearly parallel.
/// The LP's program, basis and solution stay as they are.
pub fn separate(lp: &mut Simplex, context: &Context) -> Vec<Cut> {
    let wanted = |family| context.families.contains(&family) && !context.deadline.passed();
    if !lp.values().iter().zip(context.integer).any(|(&value, &integer)| integer && view::is_fractional(value)) {
        return Vec::new();
    }
    let view = View::new(lp, context);
    let mut generator = Generator::new(&view, wanted(Family::Cover));
    if wanted(Family::ImpliedBound) {
        generator.separate_variable_bounds();
    }
    if wanted(Family::Clique) {
        clique::separate(lp, &view, &mut generator);
    }
    if wanted(Family::MixedIntegerRounding) {
        aggregation::separate(lp, &view, &mut generator);
    }
    if wanted(Family::ZeroHalf) {
        zero_half::separate(lp, &view, &mut generator);
    }
    if wanted(Family::Gomory) {
        gomory::separate(lp, &view, &mut generator);
    }
    select::select(generator.into_cuts(), lp, context)
}
