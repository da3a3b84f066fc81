//! The words that mean something to the grammar.

/// Words that begin a statement.
pub const STATEMENTS: &[&str] = &[
    "set",
    "param",
    "var",
    "minimize",
    "maximize",
    "subject",
    "subj",
    "s.t.",
    "node",
    "arc",
    "def",
    "function",
    "problem",
    "check",
    "table",
    "solve",
    "display",
    "print",
    "printf",
    "let",
    "fix",
    "unfix",
    "drop",
    "restore",
    "objective",
    "option",
    "options",
    "expand",
    "read",
    "write",
    "import",
    "include",
    "model",
    "commands",
    "data",
    "reset",
    "update",
    "close",
    "exit",
    "quit",
    "end",
    "for",
    "repeat",
    "if",
    "break",
    "continue",
];

/// Words that continue a statement.
pub const CLAUSES: &[&str] =
    &["to", "then", "else", "while", "until", "IN", "OUT", "INOUT", "complements", "coeff", "cover", "obj", "from"];

/// Words that describe what is declared.
pub const ATTRIBUTES: &[&str] =
    &["integer", "binary", "logical", "symbolic", "default", "dimen", "ordered", "circular", "reversed", "interval"];

/// Operators that are spelled as words.
pub const OPERATORS: &[&str] =
    &["and", "or", "not", "in", "within", "by", "less", "div", "mod", "union", "diff", "symdiff", "inter", "cross"];

/// Operators that an indexing follows.
pub const ITERATIONS: &[&str] =
    &["sum", "prod", "min", "max", "exists", "forall", "setof", "union", "inter", "count", "alldiff"];

/// Operators that count.
pub const COUNTS: &[&str] = &["atleast", "atmost", "exactly", "numberof", "card"];

/// What stands for the terms that later variables bring.
pub const PLACEHOLDERS: &[&str] = &["to_come", "net_in", "net_out"];

/// Every keyword; a few come twice.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    [STATEMENTS, CLAUSES, ATTRIBUTES, OPERATORS, ITERATIONS, COUNTS, PLACEHOLDERS].into_iter().flatten().copied()
}

/// Whether nothing may be named `word`. The other keywords are keywords only where they can be.
pub fn is_reserved(word: &str) -> bool {
    matches!(word, "if" | "then" | "else" | "in" | "within" | "and" | "or" | "not" | "integer")
}
