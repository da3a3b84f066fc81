//! Data sections. How values group into tuples depends on declarations, so records keep them in flat lists.

use std::sync::Arc;

use super::Name;
use crate::source::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct DataStmt {
    pub kind: DataKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DataKind {
    /// `set S[a, b] := records;`
    Set { name: Name, subscripts: Vec<Datum>, records: Vec<Record> },
    /// `param p default 0 := records;`, or `var x …` for initial values.
    Param { name: Name, default: Option<Datum>, records: Vec<Record> },
    /// `param default 0 : S : p q := records;`: each row is a key and then one value a name. No record is a `Table`.
    Columns { set: Option<Name>, names: Vec<Name>, default: Option<Datum>, records: Vec<Record> },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Record {
    /// A run of values; commas are dropped.
    Values(Vec<Datum>),
    /// `[a, *, *]` or `(a, *)`, with `None` for a star. Without stars it is a whole key, or a member of a set.
    Slice(Vec<Option<Datum>>, Span),
    Table(DataTable),
}

/// `(tr) : c1 c2 := r1 1 2  r2 3 4`
#[derive(Clone, Debug, PartialEq)]
pub struct DataTable {
    /// After a `(tr)`, every table up to the next slice is transposed, and is marked so here.
    pub transposed: bool,
    /// The column labels. AMPL allows several lines of them, each after a colon; all are equally long.
    pub headers: Vec<Vec<Datum>>,
    /// Row after row: its labels, then a cell a column. A set's cells are the texts `+` and `-`.
    pub cells: Vec<Datum>,
    /// The header.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Datum {
    pub value: DataValue,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DataValue {
    /// `Infinity` and `-Infinity` too.
    Number(f64),
    /// Quoted or bare. Equal texts of one section share their allocation.
    Text(Arc<str>),
    /// `.`
    Missing,
}
