//! Commands.

use std::rc::Rc;
use std::sync::Arc;

use super::{Argument, EntityId, Indexing, Logic, Reference, Scalar, SetExpr, Slot};
use crate::source::Span;
use crate::syntax::ast::{DataStmt, Name};

/// A statement at the top of a file.
#[derive(Debug)]
pub struct Program {
    pub step: Step,
    /// The number of slots that it uses.
    pub frame: usize,
}

#[derive(Debug)]
pub struct Step {
    pub action: Action,
    pub span: Span,
}

#[derive(Debug)]
pub enum Action {
    Nothing,
    /// From here on, the declaration is part of the problem.
    Declare(EntityId),
    Data(Vec<DataStmt>),
    Load(Load, Scalar),
    Module(Name),
    Check(Indexing, Logic),
    CheckAll,
    Table(Rc<Table>),
    ReadTable(Name),
    WriteTable(Name),
    Solve(Choice),
    Print(Print, Option<Redirect>),
    Let(Indexing, Reference, Value),
    /// `fix` and `drop` hold; `unfix` and `restore` release.
    Hold(bool, Vec<(Selection, Option<Scalar>)>),
    Objective(Reference),
    Problem(Choice),
    Option(Vec<Setting>),
    For(Indexing, Vec<Step>),
    /// Passes go on while the tests before and after the body hold.
    Repeat(Option<Logic>, Vec<Step>, Option<Logic>),
    If(Logic, Vec<Step>, Vec<Step>),
    Jump(Jump),
    Reset,
    /// `reset data` forgets values, and `update data` lets them be given again. No names mean all.
    Release {
        entities: Vec<EntityId>,
        forget: bool,
    },
    Close(Option<Scalar>),
    Exit(Option<Scalar>),
}

/// An option to set or, without a value, to show.
#[derive(Debug)]
pub struct Setting {
    pub problem: Choice,
    pub name: Name,
    pub value: Option<Scalar>,
}

/// Which problem a command means.
#[derive(Debug)]
pub enum Choice {
    Current,
    /// The one that is current at first, and holds everything.
    Initial,
    Named(Reference),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Load {
    Include,
    /// As `Include`, but once only.
    Import,
    Data,
}

/// A way out of a block. The number is that of the loops to leave first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jump {
    Break(usize),
    Continue(usize),
    /// No more commands are to run.
    Exit,
}

#[derive(Debug)]
pub enum Value {
    Scalar(Scalar),
    Set(SetExpr),
}

/// Some members of a declaration.
#[derive(Debug)]
pub struct Selection {
    pub indexing: Indexing,
    pub reference: Reference,
    /// Whether it is a bare name, which also stands for members still to come.
    pub is_whole: bool,
}

#[derive(Debug)]
pub enum Print {
    /// The columns' labels, and what fills them.
    Display(Vec<String>, Vec<Shown>),
    Plain(Indexing, Vec<Argument>),
    /// The first argument is the format.
    Formatted(Indexing, Vec<Argument>),
    Expand(Vec<Selection>),
}

/// An item of `display`.
#[derive(Debug)]
pub enum Shown {
    Column(usize, Value),
    Each(Indexing, Vec<Shown>),
}

#[derive(Debug)]
pub struct Redirect {
    pub append: bool,
    pub path: Scalar,
}

#[derive(Debug)]
pub struct Table {
    pub name: Arc<str>,
    pub span: Span,
    /// One file for each member.
    pub files: Indexing,
    /// The driver, the file and the sheet, as far as they are given.
    pub strings: Vec<Scalar>,
    pub reading: Option<Reading>,
    pub writing: Option<Writing>,
}

#[derive(Debug)]
pub struct Reading {
    /// The set that takes the keys as its members.
    pub set: Option<Reference>,
    pub keys: Vec<(Scalar, Slot)>,
    pub columns: Vec<Column<Reference>>,
}

#[derive(Debug)]
pub struct Writing {
    pub rows: Indexing,
    pub columns: Vec<Column<Scalar>>,
}

/// A column of a file for each member of `indexing`.
#[derive(Debug)]
pub struct Column<T> {
    pub indexing: Indexing,
    pub header: Scalar,
    pub value: T,
}
