//! `optlang lsp`.

use std::io::{self, BufReader};

use clap::Args;

use super::Exit;

#[derive(Args)]
pub struct LspArguments {
    /// Some editors pass this; there is no other way to connect
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn run() -> Exit {
    if crate::lsp::serve(BufReader::new(io::stdin()), io::stdout().lock()) { Exit::Success } else { Exit::Error }
}
