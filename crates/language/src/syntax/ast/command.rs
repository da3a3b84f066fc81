//! Statements that do something.

use super::{Argument, Expr, Indexing, Name, Stmt};
use crate::source::Span;

/// A path is an expression; one written bare, as in `model diet.mod;`, is a `String`.
#[derive(Clone, Debug, PartialEq)]
pub enum Command {
    /// `import hydraulics;`
    ImportModule(Name),
    /// `import "shared.mdl";`
    ImportFile(Expr),
    /// `model FILE;`, `include FILE;` or `commands FILE;`
    Include(Expr),
    /// `data FILE;`
    DataFile(Expr),
    Check {
        indexing: Option<Indexing>,
        condition: Expr,
    },
    /// `check;` tests every `check` again.
    CheckAll,
    Table(Table),
    /// `read table name;`
    ReadTable(Expr),
    /// `write table name;`
    WriteTable(Expr),
    /// `solve;` or `solve problem_name;`
    Solve(Option<Expr>),
    Print(Print),
    /// `let {i in I} p[i] := e;`; the target is a `Name`, a `Subscript` or a `Suffix`.
    Let {
        indexing: Option<Indexing>,
        target: Expr,
        value: Expr,
    },
    /// `fix {i in I} x[i] := e;`; a list of targets gives several selections.
    Fix(Vec<(Selection, Option<Expr>)>),
    Unfix(Vec<(Selection, Option<Expr>)>),
    Drop(Vec<Selection>),
    Restore(Vec<Selection>),
    /// `objective cost;`
    Objective(Expr),
    /// `problem name;` makes it the current problem; `problem;` prints which that is.
    Problem(Option<Expr>),
    /// `option a 1, b 'x';`
    Option(Vec<Setting>),
    /// `expand;` has no selections.
    Expand {
        selections: Vec<Selection>,
        redirect: Option<Redirect>,
    },
    For {
        label: Option<Name>,
        indexing: Indexing,
        body: Vec<Stmt>,
    },
    /// `repeat while a { … } until b;`
    Repeat {
        label: Option<Name>,
        before: Option<LoopTest>,
        body: Vec<Stmt>,
        after: Option<LoopTest>,
    },
    If {
        condition: Expr,
        then: Vec<Stmt>,
        otherwise: Vec<Stmt>,
    },
    Break(Option<Name>),
    Continue(Option<Name>),
    /// `reset;` forgets the model.
    Reset,
    /// `reset data;` or `reset data p, q;`
    ResetData(Vec<Name>),
    /// `update data;` or `update data p, q;`
    UpdateData(Vec<Name>),
    /// `close;` or `close FILE;`
    Close(Option<Expr>),
    /// `exit;`, `quit;` or `exit 3;`. `end;` leaves no statement: the file just stops there.
    Exit(Option<Expr>),
}

/// `x`, `x[1]` or `{i in I} x[i]`; the target is a `Name` or a `Subscript`.
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    pub indexing: Option<Indexing>,
    pub target: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LoopTest {
    /// `until`, as against `while`.
    pub until: bool,
    pub condition: Expr,
}

/// A bare word as a value is a `String`, and a signed number a `Number`, which here may be negative.
#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    pub name: Name,
    pub value: Option<Expr>,
}

/// `display`, `print` or `printf`. An indexing right after the word is the command's if a colon follows it, or if
/// MathProg would read it so.
#[derive(Clone, Debug, PartialEq)]
pub struct Print {
    pub style: PrintStyle,
    pub indexing: Option<Indexing>,
    /// For `printf`, the first is the format.
    pub arguments: Vec<Argument>,
    pub redirect: Option<Redirect>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PrintStyle {
    Display,
    Print,
    Printf,
}

/// `> FILE` or `>> FILE`. A bare `out.txt` is a `String`; a lone word is a `Name`, which in MathProg is a parameter
/// and in AMPL the file's name.
#[derive(Clone, Debug, PartialEq)]
pub struct Redirect {
    pub append: bool,
    pub path: Expr,
}

/// A table in either dialect:
///
/// ```text
/// table t IN "CSV" "file.csv": S <- [A, B], p ~ COST;
/// table t {i in I} OUT "CSV" "file.csv": i ~ ITEM, x[i] ~ AMOUNT;
/// table t OUT "amplcsv" "file.csv": [ITEM], x OUT;
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub name: Name,
    pub indexing: Option<Indexing>,
    pub direction: Option<Direction>,
    /// The driver, the file and further options, as written.
    pub strings: Vec<Expr>,
    pub keys: Option<TableKeys>,
    pub columns: Vec<TableColumn>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// `IN` or `<-`
    In,
    /// `OUT` or `->`
    Out,
    /// `INOUT` or `<->`
    InOut,
}

/// `S <- [A, B]`, `{i in I} -> [A]` or `[i ~ A]`.
#[derive(Clone, Debug, PartialEq)]
pub struct TableKeys {
    pub set: Option<(Expr, Direction)>,
    pub columns: Vec<KeyColumn>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct KeyColumn {
    pub dummy: Option<Name>,
    /// An identifier or a quoted string.
    pub header: Name,
}

/// `p`, `p ~ COST`, `x[i] ~ "Amount" OUT` or `{j in J} <p[i, j] ~ (j)>`.
#[derive(Clone, Debug, PartialEq)]
pub struct TableColumn {
    /// One column for each member.
    pub indexing: Option<Indexing>,
    /// In `{j in J} p[j] ~ P`, without angle brackets, the members are the table's rows.
    pub rows: Option<Indexing>,
    pub value: Expr,
    /// A bare word is a `String`.
    pub header: Option<Expr>,
    pub direction: Option<Direction>,
}
