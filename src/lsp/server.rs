//! The protocol's life cycle and notifications.

use std::panic::{AssertUnwindSafe, catch_unwind};

use lsp_server::{ErrorCode, Message, Notification, Request};
use lsp_types::{DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams};
use serde_json::{Value, from_value, json};

use super::analysis::Effort;
use super::documents::Document;
use super::requests::{self, Refusal};
use super::transport::{Incoming, refusal};
use super::workspace::Workspace;
use crate::problem::Deadline;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Phase {
    #[default]
    Starting,
    Running,
    ShutDown,
}

#[derive(Default)]
pub struct Server {
    phase: Phase,
    exited: bool,
    workspace: Workspace,
    output: Vec<Value>,
}

impl Server {
    pub fn has_exited(&self) -> bool {
        self.exited
    }

    pub fn was_shut_down(&self) -> bool {
        self.phase == Phase::ShutDown
    }

    pub fn has_work(&self) -> bool {
        self.phase == Phase::Running && self.workspace.has_unchecked()
    }

    pub fn work(&mut self, deadline: &Deadline) {
        if !self.workspace.check_next(Effort::Quick, &Deadline::never()) {
            self.workspace.check_next(Effort::Full, deadline);
        }
    }

    pub fn take_output(&mut self) -> Vec<Value> {
        let publish = |params| json!({"jsonrpc": "2.0", "method": "textDocument/publishDiagnostics", "params": params});
        self.workspace.news().into_iter().map(publish).chain(self.output.drain(..)).collect()
    }

    pub fn handle(&mut self, message: Incoming) {
        match message {
            Ok(Message::Request(request)) => {
                let id = json!(request.id);
                // A fault in one answer should not cost the user the session.
                let answer = catch_unwind(AssertUnwindSafe(|| self.answer(request)));
                self.output.push(match answer {
                    Ok(Ok(result)) => json!({"jsonrpc": "2.0", "id": id, "result": result}),
                    Ok(Err(Refusal(code, message))) => refusal(id, code, &message),
                    Err(_) => refusal(id, ErrorCode::InternalError, "optlang has a bug here"),
                });
            }
            // A notification has no reply, so a malformed one is dropped.
            Ok(Message::Notification(notification)) => drop(self.notice(notification)),
            Ok(Message::Response(_)) => {}
            Err(reply) => self.output.push(reply),
        }
    }

    fn answer(&mut self, request: Request) -> Result<Value, Refusal> {
        match (self.phase, request.method.as_str()) {
            (Phase::Starting, "initialize") => {
                self.phase = Phase::Running;
                let about = json!({"name": "optlang", "version": env!("CARGO_PKG_VERSION")});
                Ok(json!({"capabilities": requests::capabilities(), "serverInfo": about}))
            }
            (Phase::Starting, _) => {
                Err(Refusal(ErrorCode::ServerNotInitialized, "`initialize` must come first".into()))
            }
            (Phase::ShutDown, _) => Err(Refusal(ErrorCode::InvalidRequest, "the server is shut down".into())),
            (Phase::Running, method) => {
                // A stream of requests must not hold back the diagnostics of an ordinary model.
                while self.workspace.check_next(Effort::Quick, &Deadline::never()) {}
                if method == "shutdown" {
                    self.phase = Phase::ShutDown;
                    return Ok(Value::Null);
                }
                requests::answer(&mut self.workspace, method, request.params)
            }
        }
    }

    fn notice(&mut self, Notification { method, params }: Notification) -> serde_json::Result<()> {
        match method.as_str() {
            "exit" => self.exited = true,
            _ if self.phase != Phase::Running => {}
            "textDocument/didOpen" => {
                let item = from_value::<DidOpenTextDocumentParams>(params)?.text_document;
                self.workspace.open(Document { uri: item.uri, version: item.version, text: item.text });
            }
            "textDocument/didChange" => {
                let DidChangeTextDocumentParams { text_document, content_changes } = from_value(params)?;
                self.workspace.edit(&text_document.uri, text_document.version, content_changes);
            }
            "textDocument/didClose" => {
                self.workspace.close(&from_value::<DidCloseTextDocumentParams>(params)?.text_document.uri)
            }
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => self.workspace.forget_all(),
            _ => {}
        }
        Ok(())
    }
}
