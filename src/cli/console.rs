//! Results go to stdout and messages to stderr. A reader that has gone away is no error.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use crate::source::{Diagnostic, Sources, cause};

static CLOSED: AtomicBool = AtomicBool::new(false);

/// Whether a write has found that nobody reads stdout any more.
pub fn is_closed() -> bool {
    CLOSED.load(Ordering::Relaxed)
}

pub fn write(content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Diagnostic> {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match content(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => CLOSED.store(true, Ordering::Relaxed),
        Err(error) => return Err(Diagnostic::error(format!("cannot write to standard output: {}", cause(&error)))),
        Ok(()) => {}
    }
    Ok(())
}

pub fn print(text: &str) -> Result<(), Diagnostic> {
    write(|out| out.write_all(text.as_bytes()))
}

pub fn message(text: &str) {
    // There is nowhere left to report a failure.
    let _ = io::stderr().write_all(text.as_bytes());
}

/// A diagnostic as stderr should show it.
pub fn render(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let colored = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    if colored { diagnostic.render_colored(sources) } else { diagnostic.render(sources) }
}

pub fn warn<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>, sources: &Sources) {
    diagnostics.into_iter().for_each(|diagnostic| message(&render(diagnostic, sources)));
}
