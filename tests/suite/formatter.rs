//! `optlang fmt`, and the editors' highlighters.

use std::path::{Path, PathBuf};

use optlang::internals::source::{FileId, read_text};
use optlang::internals::syntax::lexer::{self, TokenKind};
use optlang::internals::syntax::{format::format, parse_model, words};

use crate::support::{Folder, repository};

const UNTIDY: &str = "var größe>=0;\n";
const TIDY: &str = "var größe >= 0;\n";

fn shipped(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let models = paths.flat_map(|path| if path.is_dir() { shipped(&path) } else { vec![path] });
    models.filter(|path| path.extension().is_some_and(|extension| extension == "mdl")).collect()
}

/// Asserts that formatting keeps the tree and the comments, and that a second time changes nothing.
pub fn assert_formats_faithfully(text: &str) {
    let parse = |text| parse_model(FileId::default(), text);
    let tidy = format(text, &parse(text)).unwrap();
    let tree = |text| {
        let debug = format!("}}{:?}", parse(text));
        debug.split("Span {").map(|part| part.split_once('}').unwrap().1).collect::<String>()
    };
    let comments = |text| {
        let comments = lexer::tokens(text, 0).filter(|token| token.kind == TokenKind::Comment);
        comments.map(|token| token.text.trim_end()).collect::<Vec<_>>()
    };
    assert!(tree(text) == tree(&tidy), "{text}\n---\n{tidy}");
    assert_eq!(comments(text), comments(&tidy));
    let again = format(&tidy, &parse(&tidy)).unwrap();
    assert!(again == tidy, "{text}\n---\n{tidy}\n---\n{again}");
}

#[test]
fn the_shipped_models_keep_their_trees_and_comments() {
    let models = ["models", "stdlib"].map(|folder| shipped(repository(folder).as_ref())).concat();
    assert!(!models.is_empty());
    models.iter().for_each(|path| assert_formats_faithfully(&read_text(path).unwrap()));
}

#[test]
fn check_names_the_files_and_changes_none() {
    let folder = Folder::with(&[("tidy.mdl", TIDY), ("sub/untidy.mdl", UNTIDY), ("sub/notes.txt", "?")]);
    folder.run(&["fmt", "--check", "tidy.mdl"]).exits(0);
    assert_eq!(
        folder.run(&["fmt", "--check", "sub", "tidy.mdl"]).exits(1).stderr,
        "error: `sub/untidy.mdl` is not formatted, from line 1 on\n"
    );
    assert_eq!(folder.read("sub/untidy.mdl"), UNTIDY);
    folder.run(&["fmt", "."]).exits(0);
    assert_eq!(folder.read("sub/untidy.mdl"), TIDY);
}

#[test]
fn a_faulty_file_is_left_and_the_others_are_done() {
    let folder = Folder::with(&[("a.mdl", "var  x\nvar y;"), ("b.mdl", UNTIDY), ("c.dat", "set S:=a  b;")]);
    let run = folder.run(&["fmt", "a.mdl", "absent.mdl", "b.mdl", "c.dat"]).exits(1);
    assert!(run.stderr.contains("missing semicolon") && run.stderr.contains("cannot read `absent.mdl`"), "{run:?}");
    assert_eq!(["a.mdl", "b.mdl", "c.dat"].map(|name| folder.read(name)), ["var  x\nvar y;", TIDY, "set S := a b;\n"]);
}

#[test]
fn a_file_keeps_its_encoding_and_line_ends() {
    let folder = Folder::with(&[]);
    folder.write("a.mdl", b"var gr\xf6\xdfe>=0;\r\n");
    folder.run(&["fmt", "a.mdl"]).exits(0);
    assert_eq!(std::fs::read(folder.path("a.mdl")).unwrap(), b"var gr\xf6\xdfe >= 0;\r\n");
    folder.run(&["fmt", "--check", "a.mdl"]).exits(0);
}

#[test]
fn the_highlighters_know_every_keyword_and_built_in() {
    let read = |path| std::fs::read_to_string(repository(path)).unwrap();
    let textmate = read("editors/vscode/syntaxes/optlang.tmLanguage.json");
    let vim = read("editors/vim/syntax/optlang.vim");
    let is_pattern =
        |line: &&str| ["\"match\"", "\"begin\"", "syntax ", "call "].iter().any(|it| line.trim_start().starts_with(it));
    for (name, text) in [("TextMate", textmate.replace("\\\\", "\\")), ("Vim", vim)] {
        let patterns: String = text
            .lines()
            .filter(is_pattern)
            .map(|line| line.trim_start().split_once(' ').unwrap().1)
            .collect::<Vec<_>>()
            .join(" ");
        let patterns = patterns.replace("\\.", ".").replace("\\b", " ").replace("\\s", " ");
        let known: Vec<_> = patterns.split(|it: char| !it.is_alphanumeric() && !matches!(it, '_' | '.')).collect();
        let wanted = words::keywords().chain(optlang::internals::interp::builtin_names());
        assert_eq!(wanted.filter(|word| !known.contains(word)).collect::<Vec<_>>(), [""; 0], "{name} lacks these");
    }
}
