//! Why a statement did not finish.

use crate::problem::Stop;
use crate::source::{Diagnostic, Span};

pub type Result<T> = std::result::Result<T, Fault>;

/// Small, so that a `Result` of a value costs little more than the value.
#[derive(Debug)]
pub enum Fault {
    Error(Box<Failure>),
    /// Time or work ran out, or the user interrupted. Nothing more may be tried.
    Stopped(Box<(Stop, Span)>),
    /// The cause has been reported already.
    Reported,
}

/// An error on its way out, gathering where it arose.
#[derive(Debug)]
pub struct Failure {
    diagnostic: Diagnostic,
    /// The dummies' values in the frame that it is leaving, as in `i = 3`.
    indices: Vec<String>,
    frames_told: usize,
}

/// A recursion would otherwise tell of every level.
const MOST_FRAMES_TOLD: usize = 3;

impl From<Diagnostic> for Fault {
    #[cold]
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Error(Box::new(Failure { diagnostic, indices: Vec::new(), frames_told: 0 }))
    }
}

impl Fault {
    /// Notes the dummies of a loop that it leaves.
    #[cold]
    pub fn with_indices(mut self, indices: impl Iterator<Item = String>) -> Self {
        if let Self::Error(failure) = &mut self {
            failure.indices.splice(0..0, indices);
        }
        self
    }

    /// Notes that it leaves the member of a declaration, or a statement, whose name `member` may give.
    #[cold]
    pub fn leaving(mut self, member: impl FnOnce() -> Option<String>) -> Self {
        let Self::Error(failure) = &mut self else { return self };
        let indices = std::mem::take(&mut failure.indices).join(", ");
        if failure.frames_told < MOST_FRAMES_TOLD {
            let hint = match (member(), indices.is_empty()) {
                (Some(member), true) => format!("in `{member}`"),
                (Some(member), false) => format!("in `{member}`, with {indices}"),
                (None, false) => format!("with {indices}"),
                (None, true) => return self,
            };
            failure.diagnostic.hints.push(hint);
            failure.frames_told += 1;
        }
        self
    }

    /// Notes that it leaves the body of a `def`. Of nested calls, the outermost is shown.
    #[cold]
    pub fn called_at(mut self, call: Span) -> Self {
        const REMARK: &str = "in this call";
        if let Self::Error(failure) = &mut self {
            failure.diagnostic.labels.retain(|label| label.text != REMARK);
            failure.diagnostic = failure.diagnostic.clone().label(call, REMARK);
        }
        self
    }

    pub fn into_diagnostic(self) -> Option<Diagnostic> {
        match self.leaving(|| None) {
            Self::Error(failure) => Some(failure.diagnostic),
            Self::Stopped(stop) => {
                let cause = if stop.0 == Stop::Interrupted { "was interrupted" } else { "ran out of time" };
                Some(Diagnostic::error(format!("the run {cause} here")).at(stop.1))
            }
            Self::Reported => None,
        }
    }
}

/// An error at a span, with a message as `format!` takes it.
macro_rules! error {
    ($span:expr, $($message:tt)+) => {
        $crate::source::Diagnostic::error(format!($($message)+)).at($span)
    };
}

/// Returns an `error!`, with the hints that follow a semicolon.
macro_rules! bail {
    ($span:expr, $message:literal $(, $argument:expr)* $(; $hint:expr)*) => {
        return Err($crate::interp::fault::error!($span, $message $(, $argument)*)$(.hint($hint))*.into())
    };
}

pub(super) use {bail, error};
