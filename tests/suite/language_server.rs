//! `optlang lsp`.

use serde_json::{Value, json};

use crate::editor::{Editor, place};

const MODEL: &str = "\
import finance;
set ITEMS;  # what is sold
# The price of an item,
# in euros.
param price {ITEMS};
table prices IN 'prices.csv': ITEMS <- [item], price;
var x {ITEMS} >= 0, <= 2;
var größe >= 1, <= 3;
minimize cost: sum {i in ITEMS} price[i] * exp(x[i]);
subject to budget: sum {i in ITEMS} x[i] <= annuity(0.1, 10);
subject to area {i in ITEMS}: größe + x[i] * größe <= 4;
";

const PRICES: (&str, &str) = ("prices.csv", "item,price\nnut,1\nbolt,3\n");

fn with_model() -> Editor {
    let mut editor = Editor::start(&[PRICES]);
    assert_eq!(editor.open("shop.mdl", MODEL), [""; 0]);
    editor
}

/// Where `needle` first is in the model.
fn at(needle: &str) -> (usize, usize) {
    let found = MODEL.lines().enumerate().find_map(|(line, text)| Some((line, &text[..text.find(needle)?])));
    found.map(|(line, before)| (line, before.encode_utf16().count())).unwrap()
}

fn hover(editor: &mut Editor, needle: &str) -> String {
    editor.result("hover", "shop.mdl", at(needle))["contents"]["value"].as_str().unwrap().to_owned()
}

fn field(list: &Value, key: &str) -> Vec<String> {
    list.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap().to_owned()).collect()
}

/// A rename's edits as `file place text`, or its refusal.
fn rename(editor: &mut Editor, name: &str, at: (usize, usize), new: &str) -> Vec<String> {
    let reply = editor.ask("rename", name, at, json!({"newName": new}));
    let Some(changes) = reply["result"]["changes"].as_object() else {
        return vec![reply["error"]["message"].as_str().unwrap().to_owned()];
    };
    let mut lines = Vec::new();
    for (uri, edits) in changes {
        let file = uri.rsplit('/').next().unwrap();
        let show = |edit: &Value| format!("{file} {} {}", place(&edit["range"]), edit["newText"].as_str().unwrap());
        lines.extend(edits.as_array().unwrap().iter().map(show));
    }
    lines.sort();
    lines
}

#[test]
fn follows_a_session_from_opening_to_shutdown() {
    let mut editor = with_model();
    let faulty = MODEL.replace("größe + x[i]", "/* 😀 */ größe + y[i]").replace("<= 2;", "<= 2");
    assert_eq!(editor.edit("shop.mdl", &faulty), ["6:23-24 missing semicolon", "10:47-48 `y` is not declared"]);
    assert_eq!(editor.edit("shop.mdl", MODEL), [""; 0]);
    let expected = "```optlang\nparam price {ITEMS};\n```\n\nThe price of an item,\nin euros.\n\n2 values";
    assert_eq!(hover(&mut editor, "price[i]"), expected);
    let edits = ["shop.mdl 10:30-35 size", "shop.mdl 10:45-50 size", "shop.mdl 7:4-9 size"];
    assert_eq!(rename(&mut editor, "shop.mdl", at("größe"), "size"), edits);
    editor.notify("textDocument/didClose", json!({"textDocument": {"uri": editor.uri("shop.mdl")}}));
    assert_eq!(editor.result("hover", "shop.mdl", (1, 5)), Value::Null);
    editor.quit();
}

#[test]
fn outlives_malformed_messages() {
    let mut editor = with_model();
    editor.send("{not json");
    assert_eq!(editor.receive()["error"]["code"], -32700);
    editor.send("[1, 2]");
    assert_eq!(editor.receive()["error"]["code"], -32600);
    editor.send_bytes(
        b"no header\r\n\r\nContent-Length: 99999999999999\r\n\r\nContent-Length: 2\r\n\r\n\xff\xfe left over",
    );
    assert_eq!(editor.receive()["error"]["code"], -32700);
    editor.notify("textDocument/didChange", json!(7));
    assert_eq!(editor.request("textDocument/hover", json!({"textDocument": 1}))["error"]["code"], -32602);
    assert_eq!(editor.request("textDocument/dance", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.result("hover", "shop.mdl", (999, 999)), Value::Null);
    assert!(hover(&mut editor, "ITEMS").ends_with("what is sold\n\n2 members"));
    editor.quit();
}

#[test]
fn tells_what_is_convex() {
    let mut editor = with_model();
    let hints = editor.result("inlayHint", "shop.mdl", (0, 0));
    assert_eq!(field(&hints, "label"), ["convex", "linear", "nonconvex: x[i] * größe"]);
    assert_eq!(hints[2]["position"], json!({"line": 10, "character": 56}));
    // e^2 = 7.38906
    assert_eq!(hover(&mut editor, "exp"), "`exp(x[i])` is **convex**, and within [1, 7.38906], over its 2 instances");
    assert!(hover(&mut editor, "* größe").contains("**not proved** convex or concave, and within [0, 6]"));
    assert!(hover(&mut editor, "<= 4").starts_with("**nonconvex**"));
    assert_eq!(hover(&mut editor, "i] * exp"), "```optlang\ni in ITEMS\n```");
    editor.quit();
}

#[test]
fn finds_definitions_and_references() {
    let mut editor = with_model();
    assert_eq!(place(&editor.result("definition", "shop.mdl", at("i] <="))["range"]), "9:24-25");
    let references = editor.result("references", "shop.mdl", at("x {"));
    assert_eq!(references.as_array().unwrap().len(), 4);
    let target = editor.result("definition", "shop.mdl", at("annuity"));
    assert_eq!(target["uri"], "optlang://stdlib/finance.mdl");
    let module = editor.request("workspace/textDocumentContent", json!({"uri": target["uri"]}));
    let line = module["result"]["text"]
        .as_str()
        .unwrap()
        .lines()
        .nth(target["range"]["start"]["line"].as_u64().unwrap() as usize);
    assert!(line.unwrap().starts_with("def annuity("));
    let names = ["ITEMS", "price", "prices", "x", "größe", "cost", "budget", "area"];
    assert_eq!(field(&editor.result("documentSymbol", "shop.mdl", (0, 0)), "name"), names);
    editor.quit();
}

#[test]
fn a_rename_keeps_the_meaning() {
    let mut editor = with_model();
    editor.folder.write("study.run", "model shop.mdl;\nlet price['nut'] := 2;\n");
    let edits = ["shop.mdl 4:6-11 p", "shop.mdl 5:47-52 p ~ price", "shop.mdl 8:32-37 p", "study.run 1:4-9 p"];
    assert_eq!(rename(&mut editor, "shop.mdl", at("price {"), "p"), edits);
    assert_eq!(rename(&mut editor, "shop.mdl", at("i] <="), "j"), ["shop.mdl 9:24-25 j", "shop.mdl 9:38-39 j"]);
    for (old, new, refusal) in [
        ("x {", "price", "`price` is in use already"),
        ("x {", "i", "`i` is in use already"),
        ("i] <=", "x", "`x` is in use already"),
        ("x {", "exp", "`exp` is in use already"),
        ("x {", "then", "`then` cannot be a name"),
        ("x {", "a b", "`a b` cannot be a name"),
        ("annuity", "a", "`annuity` belongs to the built-in module `finance`"),
    ] {
        assert_eq!(rename(&mut editor, "shop.mdl", at(old), new), [refusal]);
    }
    editor.quit();
}

#[test]
fn completes_in_a_half_written_statement() {
    let mut editor = with_model();
    let mut offered = |line: &str| {
        editor.edit("shop.mdl", &format!("{MODEL}{line}"));
        field(&editor.result("completion", "shop.mdl", (11, line.len())), "label")
    };
    let words = offered("subject to c {item in ITEMS}: 2 * ");
    for word in ["item", "price", "annuity", "sum", "exp"] {
        assert!(words.iter().any(|it| it == word), "{word}");
    }
    assert!(!words.iter().any(|it| it == "i" || it == "param"));
    assert!(offered("display x['nut'].").contains(&"lb".into()));
    assert!(offered("import st").contains(&"stats".into()));
    assert_eq!(offered("# pr"), [""; 0]);
    editor.quit();
}

#[test]
fn checks_the_data_that_a_model_loads() {
    let model = "set S;\nparam p {S} > 0;\nvar x;\nminimize c: sum {s in S} p[s] * x;\n";
    let mut editor = Editor::start(&[("prices.csv", "item,price\nnut,cheap\n"), ("a.mod", model), ("a.dat", "")]);
    assert_eq!(editor.open("shop.mdl", MODEL), ["5:47-52 prices.csv, line 2: `cheap` is not a number"]);
    assert_eq!(editor.diagnostics("prices.csv"), ["1:4-9 `cheap` is not a number"]);
    editor.folder.write(PRICES.0, PRICES.1);
    editor.notify("workspace/didChangeWatchedFiles", json!({"changes": []}));
    assert_eq!(editor.diagnostics("prices.csv"), [""; 0]);

    assert!(editor.open("a.dat", "set S := a;\nparam p := a -1;")[0].starts_with("1:13-15 "));
    assert_eq!(editor.edit("a.dat", "set S := a;\nparam p := a 1;"), [""; 0]);
    assert_eq!(editor.open("a.mod", model), [""; 0]);
    assert_eq!(rename(&mut editor, "a.dat", (1, 6), "q"), ["a.dat 1:6-7 q", "a.mod 1:6-7 q", "a.mod 3:25-26 q"]);
    editor.quit();
}

#[test]
fn a_part_in_a_subfolder_is_checked_with_the_script_that_includes_it() {
    let part = "let best := best + bonus;\n";
    let script = "param best default 0;\ninclude \"steps/keep.mdl\";\n";
    let mut editor = Editor::start(&[("plan.mdl", script), ("steps/keep.mdl", part)]);
    let found = editor.open("steps/keep.mdl", part);
    assert!(found.len() == 1 && found[0].starts_with("0:19-24"), "{found:?}");
    editor.quit();
}

#[test]
fn never_writes_and_gives_up_on_what_is_huge() {
    let mut editor = Editor::start(&[]);
    let writer = "var x >= 0; minimize c: x; print 1 > before.txt; solve; table t OUT 'after.csv': x;";
    assert_eq!(editor.open("a.mdl", writer), [""; 0]);
    for endless in ["repeat { }", "var x; minimize c: sum {i in 1..3e4, j in 1..3e4} x;"] {
        editor.edit("a.mdl", endless);
        // Hints wait for the full check.
        editor.result("inlayHint", "a.mdl", (0, 0));
        let found = editor.diagnostics("a.mdl");
        assert!(matches!(&found[..], [only] if only.contains("too large to check")), "{found:?}");
    }
    assert_eq!(editor.quit().path("").read_dir().unwrap().count(), 0);
}

#[test]
fn highlights_and_formats() {
    let mut editor = Editor::start(&[]);
    editor.open("a.mdl", "param größe:=1;/* a\r\nb */");
    // Line and column from the last token, length, class, modifiers.
    let tokens = [[0, 0, 5, 3, 0], [0, 6, 5, 6, 3], [0, 7, 1, 2, 0], [0, 2, 4, 0, 0], [1, 0, 4, 0, 0]];
    assert_eq!(editor.result("semanticTokens/full", "a.mdl", (0, 0))["data"], json!(tokens.concat()));
    assert_eq!(
        field(&editor.result("formatting", "a.mdl", (0, 0)), "newText"),
        ["param größe := 1;  /* a\r\nb */\r\n"]
    );
    editor.edit("a.mdl", "param größe:=");
    assert_eq!(editor.result("formatting", "a.mdl", (0, 0)), Value::Null);
    editor.quit();
}

#[test]
fn answers_at_every_stage_of_typing() {
    let mut editor = with_model();
    for (end, _) in MODEL.char_indices().step_by(3) {
        let typed = &MODEL[..end];
        editor.edit("shop.mdl", typed);
        let cursor =
            (typed.matches('\n').count(), typed.rsplit('\n').next().unwrap().chars().count().saturating_sub(1));
        for feature in ["hover", "completion", "references", "inlayHint", "semanticTokens/full", "documentSymbol"] {
            editor.result(feature, "shop.mdl", cursor);
        }
    }
    editor.quit();
}

#[test]
fn the_sound_rows_of_a_faulty_model_keep_their_verdicts() {
    let mut editor = Editor::start(&[]);
    let model =
        "param p; var x {1..2};\nminimize o: p * x[1];\na: x[1]^2 <= 1;\nb {i in 1..2}: x[i + 1] >= 0;\nc: x[1] *";
    assert_eq!(editor.open("a.mdl", model).len(), 3);
    assert_eq!(field(&editor.result("inlayHint", "a.mdl", (0, 0)), "label"), ["convex"]);
    editor.quit();
}
