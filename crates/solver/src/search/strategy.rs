//! The effort that differs from one kind of search to another. It decides what is tried, and never what is true.
//!
//! A weight or a budget that one component alone reads stands at the head of that component's file. All were tuned on
//! MINLPLib and MIPLIB.

#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    pub probing_work: u64,
    /// The root's rounds of cuts, and how many of them in a row may gain nothing.
    pub cut_rounds: usize,
    pub idle_cut_rounds: usize,
    /// The root's rounds of OBBT. Each gets the work, and this many times that of the LPs so far.
    pub obbt_rounds: usize,
    pub obbt_work: u64,
    pub obbt_per_lp_work: u64,
    pub strong_branching_work: u64,
    /// Random starts of the local solver, while there is no point.
    pub random_starts: usize,
    /// The share of the work for local solves at whole points of the LP whose integers are new.
    pub new_assignment_share: f64,
    /// A plunge goes on while its bound is in this lower share of the gap.
    pub plunge_share: f64,
}

impl Strategy {
    pub const THOROUGH: Self = Self {
        probing_work: 4_000_000,
        cut_rounds: 100,
        idle_cut_rounds: 4,
        obbt_rounds: 8,
        obbt_work: 3_000_000,
        obbt_per_lp_work: 4,
        strong_branching_work: 1_000_000,
        random_starts: 12,
        new_assignment_share: 0.25,
        plunge_share: 0.6,
    };
    /// For a search that serves another, on a small budget.
    pub const QUICK: Self = Self {
        probing_work: 100_000,
        cut_rounds: 6,
        idle_cut_rounds: 1,
        obbt_rounds: 1,
        obbt_work: 200_000,
        obbt_per_lp_work: 0,
        strong_branching_work: 100_000,
        random_starts: 0,
        ..Self::THOROUGH
    };
    /// Outer approximation in one tree (Quesada and Grossmann, 1992). A convex problem has no envelope to tighten and
    /// no second local optimum, and each new choice of the integers gets its local solve, whose tangents rule it out.
    pub const OUTER_APPROXIMATION: Self =
        Self { obbt_rounds: 0, random_starts: 1, new_assignment_share: 10.0, ..Self::THOROUGH };
    /// For a bounder that starts each box afresh, so that a child costs as much as a jump.
    pub const BEST_FIRST: Self = Self { plunge_share: 0.0, ..Self::THOROUGH };
}
