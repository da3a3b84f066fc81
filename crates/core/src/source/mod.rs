//! Files, places in them, and messages about those places.

mod cell;
mod decode;
mod diagnostic;
mod files;
mod render;
mod span;
mod write;

pub use cell::{from_cell, to_cell};
pub use decode::{decode, encode_like, read_text};
pub use diagnostic::{Diagnostic, Label, Severity, closest, counted};
pub use files::{SourceFile, Sources};
pub use span::{FileId, Span};
pub use write::{cause, check_writable, unreadable, unwritable, write_whole};
