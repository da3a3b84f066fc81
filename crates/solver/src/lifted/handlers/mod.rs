//! The nonlinear structures, one in each file. A handler evaluates its term, propagates through it, estimates it by
//! linear rows, and says what closes a violation. Finding a structure in the DAG is the job of [`super::lift`].

mod cone;
mod curve;
mod max;
mod power;
mod product;
mod selector;
mod surface;

use std::ops::Deref;

use smallvec::SmallVec;

use super::{Domain, Draft, Empty, Integrality, Lifted, Scope};
use crate::expr::{Curvature, Interval, Side};
use crate::lp::ColumnId;
use crate::numerics::CROSSING;
pub use cone::ConeSlice;
pub use curve::CurveTerm;
pub use max::Max;
pub use power::Power;
pub use product::{Corner, Product, add_plane};
pub use selector::Selector;
pub use surface::Surface;

macro_rules! handlers {
    ($($name:ident),*) => {
        /// What a term's result equals.
        #[derive(Clone, Debug)]
        pub enum Operation { $($name($name)),* }

        $(impl From<$name> for Operation {
            fn from(handler: $name) -> Self {
                Self::$name(handler)
            }
        })*

        impl Deref for Operation {
            type Target = dyn Handler;

            #[inline]
            fn deref(&self) -> &Self::Target {
                match self { $(Self::$name(handler) => handler),* }
            }
        }
    };
}

handlers!(CurveTerm, Product, ConeSlice, Power, Max, Selector, Surface);

pub type Arguments = SmallVec<[ColumnId; 2]>;

/// The first four methods suffice for a correct search, which then closes in by intervals alone.
pub trait Handler {
    fn arguments(&self) -> Arguments;

    fn value(&self, point: &[f64]) -> f64;

    /// Encloses the values over a box.
    fn image(&self, bounds: &[Interval]) -> Interval;

    /// What brings the result to the term from one side, within a box.
    fn remedy(&self, side: Side, bounds: &[Interval]) -> Remedy;

    /// What tells it from another of its kind with the same arguments, with numbers as their bits.
    fn identity(&self) -> Vec<u64> {
        Vec::new()
    }

    /// `Integer` if the result is whole in any case, and `Implied` if it is whole where the arguments are.
    fn integrality(&self) -> Integrality {
        Integrality::Continuous
    }

    /// Keeps the arguments where the term has a value.
    fn confine(&self, _result: ColumnId, _domain: &mut Domain) -> Result<(), Empty> {
        Ok(())
    }

    /// Reverse propagation: tightens the arguments to where the term can lie within `result`.
    fn narrow(&self, _result: Interval, _domain: &mut Domain) -> Result<(), Empty> {
        Ok(())
    }

    /// Its curvature all over a box.
    fn curvature(&self, _bounds: &[Interval]) -> Curvature {
        Curvature::Unknown
    }

    /// The best estimator at a site. A cut is left in the draft.
    fn estimate(&self, _site: &Site, _draft: &mut Draft) -> Option<Estimate> {
        None
    }

    /// Whether an estimator may cut the site's point off even though that lies on the term's graph.
    fn cuts_into_graph(&self, _site: &Site) -> bool {
        false
    }

    /// The ranges that determine the facets of its envelope.
    fn facet_ranges(&self, _lifted: &Lifted, _bounds: &[Interval]) -> [Interval; 2] {
        [Interval::EMPTY; 2]
    }

    /// Drafts a facet for those ranges. `None` if they have no such.
    fn draft_facet(&self, _: Face, _ranges: [Interval; 2], _result: ColumnId, _: &mut Draft) -> Option<()> {
        None
    }

    /// Where an argument's range is best split, such as at a kink or a pole.
    fn break_point(&self, _argument: ColumnId, _range: Interval) -> Option<f64> {
        None
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    Tangents,
    /// Narrower ranges of the arguments, by spatial branching or OBBT.
    Splits,
    /// Rows and integers that were lifted with the term.
    Rows,
}

/// One of the facets on a side of a term's envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Face {
    pub side: Side,
    pub index: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Estimate {
    /// A row that the LP rewrites in place as the box changes.
    Facet(Face),
    Cut(Scope),
}

/// A binary that pins a column while it is off, which makes that column semicontinuous.
#[derive(Clone, Copy, Debug)]
pub struct Switch {
    pub binary: ColumnId,
    /// The binary's value while it is off.
    pub off: bool,
    pub resting: Interval,
}

/// A point at which a term is to be estimated from one side.
pub struct Site<'a> {
    pub lifted: &'a Lifted,
    pub result: ColumnId,
    pub side: Side,
    pub point: &'a [f64],
    /// The node's box, and the root's.
    pub bounds: &'a [Interval],
    pub root: &'a [Interval],
    /// Whether the term's tangents stay on that side all over the root's box.
    pub has_global_tangents: bool,
    /// By column.
    pub switches: &'a [Option<Switch>],
    /// An estimator is of no use unless the point breaks it by more than this.
    pub threshold: f64,
}

impl Site<'_> {
    fn value(&self, column: ColumnId) -> f64 {
        self.point[column.index()]
    }
}

/// Tightens a column to what `solve` makes of the result. If that leaves nothing, the proof must survive rounding in
/// the data.
fn narrow_by(
    domain: &mut Domain,
    column: ColumnId,
    result: Interval,
    solve: impl Fn(Interval) -> Interval,
) -> Result<(), Empty> {
    let room = |end: f64| CROSSING * end.abs().max(1.0);
    let blurred = || Interval::new(result.lo - room(result.lo), result.hi + room(result.hi));
    domain.tighten(column, solve(result)).or_else(|Empty| domain.tighten(column, solve(blurred())))
}
