//! What the user asked of a solve, by flags or by `option`.

use std::fmt;
use std::str::FromStr;

use super::Deadline;
use crate::numerics::DEFAULT_GAP;

#[derive(Clone, Debug)]
pub struct Settings {
    /// The relative gap at which a point counts as optimal.
    pub gap: f64,
    /// A distance between the objective and the bound that counts as closed too.
    pub abs_gap: f64,
    pub deadline: Deadline,
    pub threads: usize,
    pub method: Method,
    pub backend: Backend,
    /// Solve this relaxation instead of the problem.
    pub relaxation: Option<Relaxation>,
    pub node_limit: Option<u64>,
    /// The most counted work of a search that serves another method.
    pub work_limit: Option<u64>,
    /// The most bytes that the open nodes may take.
    pub memory_limit: Option<usize>,
    /// Whether a node starts with the tangents that other nodes found. Off only to measure what that saves.
    pub cut_pool: bool,
    /// Whether to find duals for a problem that is no LP, which costs one more solve.
    pub duals: bool,
    /// Whether to look for the rows that make an infeasible problem so.
    pub conflict: bool,
    /// A known optimum, carried through the solve. The first step that loses it is reported as an error.
    pub known_optimum: Option<Vec<f64>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            gap: DEFAULT_GAP,
            abs_gap: 0.0,
            deadline: Deadline::never(),
            threads: 1,
            method: Method::Auto,
            backend: Backend::Auto,
            relaxation: None,
            node_limit: None,
            work_limit: None,
            memory_limit: None,
            cut_pool: true,
            duals: false,
            conflict: false,
            known_optimum: None,
        }
    }
}

/// Declares an enum whose variants users choose by a word.
macro_rules! choices {
    ($(#[$doc:meta])* $name:ident, $noun:literal { $($variant:ident = $word:literal),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name { $(#[doc = concat!("`", $word, "`")] $variant),* }

        impl $name {
            #[doc(hidden)]
            pub const WORDS: &[&str] = &[$($word),*];
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(word: &str) -> Result<Self, String> {
                match word {
                    $($word => Ok(Self::$variant),)*
                    _ => Err(format!("`{word}` is no {}; choose from {}", $noun, Self::WORDS.join(", "))),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.pad(match self { $(Self::$variant => $word),* })
            }
        }
    };
}

choices! {
    /// How a problem is solved. `Direct` is one call of an LP or cone solver.
    Method, "method" {
        Auto = "auto",
        BranchAndBound = "bb",
        Direct = "direct",
        OuterApproximation = "oa",
        CuttingPlanes = "ecp",
        Refine = "refine",
        Signomial = "signomial",
        Local = "local",
    }
}

choices! {
    /// What is solved in place of a problem, for a bound on its optimum.
    Relaxation, "relaxation" { McCormick = "mccormick", Lp = "lp", Socp = "socp", Sdp = "sdp" }
}

/// The solver beneath a method.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    Auto,
    Simplex,
    Microlp,
    Clarabel,
    Admm,
    Pounce,
    Highs,
    /// A program that speaks the AMPL solver protocol.
    Ampl(String),
}

impl Backend {
    const NAMED: [Self; 7] =
        [Self::Auto, Self::Simplex, Self::Microlp, Self::Clarabel, Self::Admm, Self::Pounce, Self::Highs];
}

impl FromStr for Backend {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        match word.strip_prefix("ampl:") {
            Some(program) if !program.is_empty() => Ok(Self::Ampl(program.to_owned())),
            _ => Self::NAMED.into_iter().find(|backend| backend.to_string() == word).ok_or_else(|| {
                let words = Self::NAMED.map(|backend| backend.to_string()).join(", ");
                format!("`{word}` is no back end; choose from {words}, ampl:PROGRAM")
            }),
        }
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(match self {
            Self::Auto => "auto",
            Self::Simplex => "simplex",
            Self::Microlp => "microlp",
            Self::Clarabel => "clarabel",
            Self::Admm => "admm",
            Self::Pounce => "pounce",
            Self::Highs => "highs",
            Self::Ampl(program) => return write!(formatter, "ampl:{program}"),
        })
    }
}
