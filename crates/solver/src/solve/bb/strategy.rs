//! The search's budgets and weights. They decide what it tries and for how long, and never what is true.
//!
//! Work is counted, not timed. One unit is roughly ten nanoseconds. The values were tuned on MINLPLib and MIPLIB.

/// An activity may use this much work, plus this share of all other work.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    pub allowance: u64,
    pub share: f64,
}

impl Budget {
    pub const fn share(share: f64) -> Self {
        Self { allowance: 0, share }
    }

    pub const fn allowance(allowance: u64) -> Self {
        Self { allowance, share: 0.0 }
    }
}

/// The effort that differs between the main search and one that serves it.
#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    pub probing_work: u64,
    /// The root's rounds of cuts, and how many of them in a row may gain nothing.
    pub cut_rounds: usize,
    pub idle_cut_rounds: usize,
    /// The root's rounds of tightening by LP. Each gets the work, and this many times that of the LPs so far.
    pub tightening_rounds: usize,
    pub tightening_work: u64,
    pub tightening_per_lp_work: u64,
    pub strong_branching_work: u64,
    /// Random starts of the local solver, while there is no point.
    pub random_starts: usize,
}

impl Strategy {
    pub const THOROUGH: Self = Self {
        probing_work: 4_000_000,
        cut_rounds: 100,
        idle_cut_rounds: 4,
        tightening_rounds: 8,
        tightening_work: 3_000_000,
        tightening_per_lp_work: 4,
        strong_branching_work: 1_000_000,
        random_starts: 12,
    };
    pub const QUICK: Self = Self {
        probing_work: 100_000,
        cut_rounds: 6,
        idle_cut_rounds: 1,
        tightening_rounds: 1,
        tightening_work: 200_000,
        tightening_per_lp_work: 0,
        strong_branching_work: 100_000,
        random_starts: 0,
    };

    // What each step is booked at.

    pub const LP_WORK: u64 = 100;
    pub const LIFTING_WORK_PER_ENTRY: u64 = 100;
    pub const ENTRIES_PER_TERM: usize = 10;
    pub const PRESOLVE_WORK_PER_ROW: u64 = 400;
    pub const ZOOM_WORK_PER_ROW: u64 = 1000;
    pub const JUMP_WORK_PER_ROW: u64 = 8;
    pub const COPY_WORK_PER_ROW: u64 = 20;
    pub const SEPARATION_WORK_PER_TERM: usize = 4;
    pub const SEPARATION_WORK_PER_CUT: usize = 60;
    pub const INTEGER_CUT_WORK_PER_LINE: u64 = 100;
    pub const INTEGER_CUT_WORK_PER_ENTRY: u64 = 30;
    /// One iteration of the local solver, and what each node or term of the problem adds to it.
    pub const LOCAL_ITERATION_WORK: usize = 8000;
    pub const LOCAL_WORK_PER_ENTRY: usize = 50;
    /// Setting a local solve up costs as much as this many iterations.
    pub const LOCAL_SETUP: usize = 5;

    // The tree.

    /// With this share of their memory in use, the open nodes are searched for depth, and new ones keep no basis.
    pub const CROWDED: f64 = 0.1;
    /// Once a node is given up for want of a bound, no proof is likely; so many more nodes still look for points.
    pub const NODES_WITHOUT_HOPE: u64 = 5000;
    /// Or so much work for each column, since the LPs of far boxes can be slow.
    pub const WORK_WITHOUT_HOPE: u64 = 3_000_000;
    /// After this much work, a search settles for the gap that rounding allows.
    pub const WORK_BELOW_ROUNDING: u64 = 5_000_000;
    /// Further workers start once the first has done this much work, so that a small tree pays nothing for threads.
    pub const WORK_BEFORE_THREADS: u64 = 500_000;
    /// A plunge goes on while its bound is in this lower share of the gap, or without a gap for so many nodes.
    pub const PLUNGE_SHARE: f64 = 0.6;
    pub const BLIND_PLUNGE: u32 = 20;
    /// The search starts again once the root has fixed this share of the integers.
    pub const RESTART_SHARE: f64 = 0.2;
    pub const MOST_RESTARTS: u8 = 3;
    /// The independent parts that are solved apart: their share of the gap, the work of each, and how many may fail.
    pub const GAP_FOR_PARTS: f64 = 0.25;
    pub const PART_WORK: u64 = 50_000_000;
    pub const UNSOLVED_PARTS: u64 = 2;

    // LPs.

    /// A node's LP may take this many pivots, and so many more for each row. The root's gets a multiple of that.
    pub const PIVOTS_AT_A_NODE: usize = 2000;
    pub const PIVOTS_PER_ROW: usize = 20;
    pub const PIVOTS_AT_THE_ROOT: usize = 20;
    pub const PIVOTS_IN_A_DIVE: usize = 500;
    pub const PIVOTS_FOR_A_BOUND: usize = 200;
    pub const PIVOTS_IN_A_TRIAL: usize = 50;

    // Cuts.

    /// However it goes, a node is branched or given up after this many solves.
    pub const MOST_SOLVES: usize = 400;
    /// A node that can be branched gets this many rounds at most, after which its slack rows age.
    pub const ROUNDS_AT_A_NODE: usize = 8;
    /// A round there has stalled if it gains less than this share of the way to its target, which is the cutoff but no
    /// more than the same share of the objective's size. That size is taken to be at least the second figure.
    pub const STALLED_AT_A_NODE: f64 = 0.1;
    pub const SMALLEST_OBJECTIVE: f64 = 1e-3;
    /// At the root, if it gains less than this share of all gains so far, or the second share of the objective.
    pub const STALLED_AT_THE_ROOT: f64 = 0.01;
    pub const LEAST_ROOT_GAIN: f64 = 1e-7;
    /// After its first few rounds, a series of the root's ends at this much work.
    pub const SURE_ROOT_ROUNDS: usize = 3;
    pub const ROOT_CUT_WORK: u64 = 30_000_000;
    pub const INTEGER_CUT_ROUNDS: usize = 30;
    pub const INTEGER_CUTS_PER_ROUND: usize = 100;
    /// A cut of the pool returns to the LP if it is broken by this much.
    pub const POOL_EXCESS: f64 = 1e-4;
    pub const MOMENT_CUTS: Budget = Budget::share(0.2);

    // Tightening by reduced costs and by LP.

    /// A continuous column is tightened by its reduced cost if that leaves less than this share of its range.
    pub const WORTH_A_REDUCED_COST: f64 = 0.8;
    /// The root tightens again while a round removes this share of the ranges, or the second share of the gap.
    pub const WORTH_ANOTHER_TIGHTENING: f64 = 0.1;
    pub const GAP_WORTH_ANOTHER_TIGHTENING: f64 = 0.03;
    pub const ROOT_TIGHTENING: Budget = Budget::allowance(20_000_000);
    pub const MOST_COUNTED_LP_WORK: u64 = 2_000_000;
    pub const NODE_TIGHTENING_WORK: u64 = 1_000_000;
    /// An end is not pushed if some solution lies within this share of the range, nor moved by less.
    pub const WORTH_A_PUSH: f64 = 0.01;
    pub const NARROWEST_PUSHED: f64 = 1e-7;
    /// In the tree, its share of the work is the first figure plus the second times the square of its mean yield. That
    /// starts at the third, and follows each result at the rate of the fourth.
    pub const TIGHTENING_SHARE: f64 = 0.1;
    pub const TIGHTENING_SHARE_PER_YIELD: f64 = 10.0;
    pub const FIRST_TIGHTENING_YIELD: f64 = 0.3;
    pub const TIGHTENING_YIELD_RATE: f64 = 0.1;

    // Branching.

    /// A column's pseudocosts are trusted after this many trials.
    pub const RELIABLE_FRACTIONAL: u32 = 2;
    pub const RELIABLE_SPATIAL: u32 = 4;
    /// After so many spatial splits in a row that each gained less than this share of the gap, no spatial pseudocost is.
    pub const IDLE_SPLITS: u32 = 3;
    pub const IDLE_GAIN: f64 = 1e-3;
    /// Strong branching stops after this many candidates without a better one.
    pub const LOOKAHEAD: usize = 6;
    /// Its share of the work, and the share within which a column gets more than one trial.
    pub const STRONG_BRANCHING_SHARE: f64 = 0.6;
    pub const REPEATED_TRIALS_SHARE: f64 = 0.3;
    /// A spatial split goes before a fractional one only if its children promise this share of the gap between them.
    pub const DECISIVE: f64 = 0.3;
    /// A spatial child's score is this much of its own gain and this much of its sibling's. They sum to less than one,
    /// as such a split settles nothing for good.
    pub const OWN_GAIN: f64 = 0.6;
    pub const SIBLING_GAIN: f64 = 0.12;
    /// A child that gains nothing counts for this share of the mean gain, and for no less than the second figure.
    pub const GAIN_FLOOR: f64 = 1e-3;
    pub const LEAST_GAIN: f64 = 1e-12;
    /// Raising an integer usually decides more than lowering it does, so it goes first unless it is this far away.
    pub const TOO_FAR_UP: f64 = 0.7;
    /// How many samples a column's pseudocost remembers, and the mean of all.
    pub const OWN_MEMORY: u32 = 100;
    pub const OVERALL_MEMORY: u32 = 1000;
    /// A spatial estimate near zero would turn one lucky gain into a lasting favourite.
    pub const HIGHEST_SPATIAL_RATE: f64 = 10.0;
    /// A range is split at the LP's value, but so that each part has at least this share.
    pub const SMALLEST_PART: f64 = 0.2;
    /// A range this many times wider than the numbers in play is split by orders of magnitude, of the second size.
    pub const ROOMY: f64 = 1e4;
    pub const MAGNITUDE_STEP: f64 = 10.0;
    /// A term's violation counts for no more than this many times its size.
    pub const LARGEST_BREACH: f64 = 1e3;
    /// Terms without a price share this much of the gap.
    pub const UNPRICED_SHARE: f64 = 0.1;
    /// The weight of one node in a column's usual price, and of the usual price beside that of the node in hand.
    pub const PRICE_MEMORY: f64 = 0.01;
    pub const USUAL_PRICE: f64 = 0.3;
    /// An open range counts for as many whole ones.
    pub const OPENNESS_WITHOUT_BOUND: f64 = 4.0;

    // Nodes that are stuck.

    pub const SETTLING: Budget = Budget { allowance: 2_000_000, share: 0.3 };
    /// For a node that could still be split, and for one that would be given up.
    pub const ZOOMS: Budget = Budget { allowance: 1_000_000, share: 0.2 };
    pub const LAST_ZOOMS: Budget = Budget { allowance: 5_000_000, share: 1.0 };
    pub const ZOOM_WORK: u64 = 500_000;
    pub const DEEPEST_ZOOM: u8 = 2;

    // Heuristics.

    /// Their shares of the work, which each success raises.
    pub const DIVING_SHARE: f64 = 0.06;
    pub const NEIGHBOURHOOD_SHARE: f64 = 0.08;
    pub const NEW_ASSIGNMENT_SHARE: f64 = 0.25;
    pub const OLD_ASSIGNMENT_SHARE: f64 = 0.06;
    pub const POLISHING_SHARE: f64 = 0.5;
    pub const LAST_RESORT_SHARE: f64 = 0.2;
    pub const MENDING_SHARE: f64 = 0.1;
    /// A share is multiplied by one plus the first figure for each success, over one plus the second for each call.
    pub const REWARD: f64 = 4.0;
    pub const WEAR: f64 = 0.1;
    /// The range of that factor, and its value while there is no point.
    pub const LEAST_FAVOUR: f64 = 0.25;
    pub const MOST_FAVOUR: f64 = 2.0;
    pub const FAVOUR_WITHOUT_POINT: f64 = 3.0;
    /// An LP's point is not offered if it misses a row by this much, and only within the budget if by the second.
    pub const HOPELESS_MISS: f64 = 1e-3;
    pub const SLIGHT_MISS: f64 = 1e-6;
    /// One that misses slightly has this budget of its own, unless it misses by no more than rounding.
    pub const SLIGHT_MENDING: Budget = Budget { allowance: 2_000_000, share: 0.2 };
    /// A dive solves LPs for this much work plus this fraction of all so far, and then only propagates.
    pub const DIVE_WORK: u64 = 3_000_000;
    pub const DIVE_FRACTION: u64 = 10;
    /// While there is no point, one dive in so many only propagates.
    pub const HASTY_DIVES: u64 = 3;
    pub const ROUNDS_AFTER_A_DIVE: usize = 3;
    /// Long rows make rounding quadratic, so it ends after this much work plus this fraction of all so far.
    pub const ROUNDING_WORK: u64 = 20_000_000;
    pub const ROUNDING_FRACTION: u64 = 5;
    /// The work before the first dive by local solves, and their share: without a point, and with one.
    pub const URGENT_LOCAL_DIVES: (u64, Budget) = (20_000_000, Budget::share(0.5));
    pub const IDLE_LOCAL_DIVES: (u64, Budget) = (400_000_000, Budget::share(0.01));
    pub const LOCAL_DIVE_SOLVES: usize = 5;
    /// Each fixes one in so many of the integers that are further than the second figure from whole.
    pub const LOCAL_DIVE_FRACTION: usize = 3;
    pub const LOCAL_DIVE_WHOLE: f64 = 1e-3;
    /// A local solve gets this much work plus this fraction of all so far, within these numbers of iterations.
    pub const LOCAL_WORK: u64 = 1_000_000;
    pub const LOCAL_FRACTION: u64 = 8;
    pub const FEWEST_ITERATIONS: usize = 30;
    pub const MOST_ITERATIONS: usize = 150;
    /// While there is no point, a solve gets this many times as much, and all first solves the second multiple.
    pub const LOCAL_URGENCY: usize = 4;
    pub const MULTISTART_URGENCY: u64 = 8;
    /// A random start lies anywhere in a range up to this wide, and in a wider one this near to its smallest value.
    pub const WIDEST_SAMPLED: f64 = 1e5;
    pub const SAMPLED_REACH: f64 = 10.0;
    /// Proofs of unboundedness are tried at each of the first occasions, and then ever more rarely.
    pub const FIRST_RAYS: u32 = 8;

    // Neighbourhoods.

    pub const FEWEST_INTEGERS: usize = 8;
    /// Each gets this much work plus this fraction of all so far.
    pub const NEIGHBOURHOOD_WORK: u64 = 2_000_000;
    pub const NEIGHBOURHOOD_FRACTION: u64 = 20;
    /// One is searched for a gain of this many gaps, not for a last digit.
    pub const NEIGHBOURHOOD_GAPS: f64 = 3.0;
    /// The share of the integers that is fixed: at first, and at least. It falls by the third figure after a search
    /// that ended without gain, and the free share by the fourth after one that did not end.
    pub const FIRST_FIXING_RATE: f64 = 0.7;
    pub const LEAST_FIXING_RATE: f64 = 0.1;
    pub const FIXING_RATE_FALL: f64 = 0.07;
    pub const FIXING_RATE_RISE: f64 = 0.25;
    /// The LP agrees with the best point on an integer that is this near.
    pub const AGREEMENT: f64 = 0.1;
    /// The passes over the rows that measure how far each column is from a neighbourhood's seed.
    pub const DISTANCE_PASSES: usize = 6;
}
