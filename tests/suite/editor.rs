//! An editor for tests: it talks to the real server over its standard streams.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::support::{Folder, Run};

pub struct Editor {
    pub folder: Folder,
    server: Child,
    replies: BufReader<ChildStdout>,
    /// The parameters of every `publishDiagnostics` so far.
    published: Vec<Value>,
    counter: u32,
}

impl Editor {
    /// Starts the server in a folder with these files.
    pub fn start(files: &[(&str, &str)]) -> Self {
        let folder = Folder::with(files);
        let mut server = folder.command(&["lsp"]).stdin(Stdio::piped()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let mut editor = Self { folder, server, replies, published: Vec::new(), counter: 0 };
        assert_eq!(
            editor.request("initialize", json!({"capabilities": {}}))["result"]["serverInfo"]["name"],
            "optlang"
        );
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}/{name}", self.folder.path("").canonicalize().unwrap().display())
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.server.stdin.as_ref().unwrap().write_all(bytes).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.send_bytes(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }

    pub fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert!(self.replies.read_line(&mut header).unwrap() > 0, "the server has ended");
        }
        let mut body = vec![0; header.trim_start_matches("Content-Length:").trim().parse().unwrap()];
        self.replies.read_exact(&mut body).unwrap();
        let message: Value = serde_json::from_slice(&body).unwrap();
        if message["method"] == "textDocument/publishDiagnostics" {
            self.published.push(message["params"].clone());
        }
        message
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// The whole reply.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.counter += 1;
        let id = self.counter;
        self.send(&json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}).to_string());
        std::iter::repeat_with(|| self.receive()).find(|message| message["id"] == id).unwrap()
    }

    /// Opens a file with this text, and waits for its diagnostics.
    pub fn open(&mut self, name: &str, text: &str) -> Vec<String> {
        let document = json!({"uri": self.uri(name), "languageId": "optlang", "version": 0, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
        self.await_diagnostics(name, 0)
    }

    /// Replaces a file's text, and waits for its diagnostics.
    pub fn edit(&mut self, name: &str, text: &str) -> Vec<String> {
        self.counter += 1;
        let document = json!({"uri": self.uri(name), "version": self.counter});
        self.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": [{"text": text}]}));
        self.await_diagnostics(name, self.counter)
    }

    fn await_diagnostics(&mut self, name: &str, version: u32) -> Vec<String> {
        let uri = self.uri(name);
        while !self.published.iter().any(|it| it["uri"] == uri && it["version"] == version) {
            self.receive();
        }
        self.diagnostics(name)
    }

    /// A file's latest diagnostics, each as its place and its first line.
    pub fn diagnostics(&mut self, name: &str) -> Vec<String> {
        self.request("$/flush", Value::Null);
        let latest = self.published.iter().rfind(|it| it["uri"] == self.uri(name)).unwrap();
        let show =
            |it: &Value| format!("{} {}", place(&it["range"]), it["message"].as_str().unwrap().lines().next().unwrap());
        latest["diagnostics"].as_array().unwrap().iter().map(show).collect()
    }

    /// The reply to `textDocument/FEATURE` at a line and a column, both counted from 0.
    pub fn ask(&mut self, feature: &str, name: &str, (line, character): (usize, usize), mut params: Value) -> Value {
        params["textDocument"] = json!({"uri": self.uri(name)});
        params["position"] = json!({"line": line, "character": character});
        params["range"] = json!({"start": {"line": 0, "character": 0}, "end": {"line": 9999, "character": 0}});
        self.request(&format!("textDocument/{feature}"), params)
    }

    pub fn result(&mut self, feature: &str, name: &str, at: (usize, usize)) -> Value {
        let mut reply = self.ask(feature, name, at, json!({}));
        assert!(reply["error"].is_null(), "{reply}");
        reply["result"].take()
    }

    /// Shuts the server down, which must end well.
    pub fn quit(mut self) -> Folder {
        assert_eq!(self.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
        self.notify("exit", Value::Null);
        Run::from(self.server.wait_with_output().unwrap()).exits(0);
        self.folder
    }
}

/// A range of one line, as `line:start-end`.
pub fn place(range: &Value) -> String {
    format!("{}:{}-{}", range["start"]["line"], range["start"]["character"], range["end"]["character"])
}
