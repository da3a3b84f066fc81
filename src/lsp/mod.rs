//! The language server. It builds models as `optlang check` does, and never solves or writes.
//!
//! One thread reads messages, and another answers them. That one checks edited files whenever no message waits, and
//! drops the check when one arrives.

mod analysis;
mod comments;
mod completion;
mod diagnostics;
mod documents;
mod highlight;
mod hover;
mod names;
mod navigation;
mod places;
mod project;
mod requests;
mod server;
mod transport;
mod workspace;

use std::io::{BufRead, Write};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, TryRecvError};

use crate::problem::Deadline;
use server::Server;

/// Serves one editor. Returns whether that asked for a shutdown before it left.
pub fn serve(mut input: impl BufRead + Send + 'static, mut output: impl Write) -> bool {
    let until_next_message = Deadline::never();
    let (waiting, arrived) = (until_next_message.interrupt_flag(), until_next_message.interrupt_flag());
    let (sender, messages) = mpsc::channel();
    std::thread::spawn(move || {
        while transport::read(&mut input).is_some_and(|message| sender.send(message).is_ok()) {
            arrived.store(true, Ordering::Relaxed);
        }
    });
    let mut server = Server::default();
    while !server.has_exited() {
        waiting.store(false, Ordering::Relaxed);
        match messages.try_recv() {
            Err(TryRecvError::Empty) if server.has_work() => server.work(&until_next_message),
            next => match next.or_else(|_| messages.recv()) {
                Ok(message) => server.handle(message),
                Err(_) => break,
            },
        }
        if server.take_output().iter().any(|message| transport::write(&mut output, message).is_err()) {
            break;
        }
    }
    server.was_shut_down()
}
