//! What this repository's binary, tests and benchmarks use beyond the public interface. It may change in any release.
//!
//! Each item is named, so that the compiler still finds the code that nothing uses.

pub mod analyze {
    pub use crate::analyze::{Finding, ProductGraph, Verdict, Witness, classify, explain, second_order_cone};
}

pub mod cli {
    pub use crate::cli::main;
}

pub mod expr {
    pub use crate::expr::{Function, Interval, VarId};
}

pub mod integer_cuts {
    pub use optlang_solver::integer_cuts::{Context, FAMILIES, RowUse, separate};
}

pub mod interp {
    pub use crate::interp::{Host, Job, Run, Value, build, builtin_names, modules, run};
}

pub mod lp {
    pub use optlang_solver::lp::{Certificate, ColumnId, Effort, LpStatus, Simplex};
}

pub mod problem {
    pub use crate::problem::{Backend, Deadline, Method, Problem, RowId, Settings, Solution, Status, Stop};
}

pub mod solve {
    pub use crate::solve::{Context, solve};
}

pub mod source {
    pub use crate::source::{Diagnostic, FileId, Sources, read_text};
}

pub mod syntax {
    pub use crate::syntax::{format, lexer, parse_data, parse_model, words};
}
