//! What keeps a model from being solved.

use std::fmt;

use crate::source::{Diagnostic, Sources};

/// The faults in a model, its data or its files. It displays them all, each with its source line.
///
/// ```
/// let error = optlang::Model::from_text("var x;\nminimize cost: y;").solve().unwrap_err();
/// assert!(error.message().contains("`y`"));
/// assert_eq!(error.line(), Some(2));
/// ```
#[derive(Clone)]
pub struct Error {
    message: String,
    place: Option<(String, usize)>,
    rendered: String,
}

impl Error {
    /// `None` if no diagnostic is an error.
    pub(super) fn among(diagnostics: &[Diagnostic], sources: &Sources) -> Option<Self> {
        let mut errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        let mut first = Self::new(errors.next()?, sources);
        first.rendered.extend(errors.map(|error| error.render(sources)));
        Some(first)
    }

    pub(super) fn new(error: &Diagnostic, sources: &Sources) -> Self {
        let place = error.span().and_then(|span| Some((sources.get(span.file)?.name.clone(), sources.line(span))));
        Self { message: error.message.clone(), place, rendered: error.render(sources) }
    }

    /// The first fault, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The file that holds the first fault, if that has a place.
    pub fn file(&self) -> Option<&str> {
        self.place.as_ref().map(|(file, _)| file.as_str())
    }

    /// The line of the first fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.place.as_ref().map(|&(_, line)| line)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.rendered.trim_end())
    }
}

/// The same as `Display`, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "\n{self}")
    }
}

impl std::error::Error for Error {}
