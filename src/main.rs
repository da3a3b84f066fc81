use include_dir::{Dir, include_dir};

static MODELS: Dir = include_dir!("$CARGO_MANIFEST_DIR/models");

fn main() -> std::process::ExitCode {
    optlang::internals::cli::main(&MODELS)
}
