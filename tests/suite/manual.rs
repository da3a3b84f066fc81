//! The examples of the tutorial and of the language's reference print what those pages show.
//!
//! A fenced block with a file's name after its language is saved under that name. An `ampl` block without one is run,
//! and the `text` block after it is its output. A `console` block holds commands, each followed by its output.

use crate::support::{Folder, Run, repository};

/// Each fenced block's first line and its text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

#[track_caller]
fn assert_shows(run: &Run, shown: &str) {
    let shown = Run { code: run.code, stdout: shown.to_owned(), stderr: String::new() };
    assert!(run.snapshot() == shown.snapshot(), "the page shows\n{}\nbut this prints\n{run:#?}", shown.stdout);
}

/// Returns how many outputs were compared.
fn run_examples(page: &str) -> usize {
    let (page, folder) = (std::fs::read_to_string(repository(page)).unwrap(), Folder::with(&[]));
    let (mut blocks, mut compared) = (blocks(&page), 0);
    while let Some((heading, text)) = blocks.next() {
        match heading.split_once(' ').ok_or(heading) {
            Ok((_, name)) => folder.write(name, text),
            Err("ampl") => {
                let Some(("text", shown)) = blocks.next() else { panic!("no output follows\n{text}") };
                folder.write("example.mdl", text);
                assert_shows(&folder.run(&["run", "example.mdl", "--quiet"]).exits(0), shown);
                compared += 1;
            }
            Err("console") => {
                for (command, shown) in text.split("$ optlang ").skip(1).map(|it| it.split_once('\n').unwrap()) {
                    assert_shows(&folder.run(&command.split(' ').collect::<Vec<_>>()), shown);
                    compared += 1;
                }
            }
            Err(other) => panic!("a block of `{other}` would go untested"),
        }
    }
    compared
}

#[test]
fn the_references_examples_print_what_it_shows() {
    assert!(run_examples("docs/language.md") >= 7);
}

#[test]
fn the_tutorials_examples_print_what_it_shows() {
    assert!(run_examples("docs/tutorial.md") >= 6);
}
