//! The tokens of a `.nl` file, which are the same in its text and binary forms.

use std::ops::Range;

use crate::source::{Diagnostic, FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// What an error can point at: a text file's line, or a binary file's byte.
#[derive(Clone, Copy)]
pub enum Place<'a> {
    Text(FileId),
    Binary { name: &'a str },
}

pub struct Stream<'a> {
    bytes: &'a [u8],
    place: Place<'a>,
    pub encoding: Encoding,
    /// The token read last.
    token: Range<usize>,
}

type Read<T> = Result<T, Diagnostic>;

impl<'a> Stream<'a> {
    /// Starts as text, which the header always is.
    pub fn new(bytes: &'a [u8], place: Place<'a>) -> Self {
        Self { bytes, place, encoding: Encoding::Text, token: 0..0 }
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.token.end..]
    }

    fn take(&mut self, length: usize) -> &'a [u8] {
        self.token = self.token.end..self.token.end + length;
        &self.bytes[self.token.clone()]
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        self.take(self.rest().iter().take_while(|&&byte| wanted(byte)).count())
    }

    pub fn span(&self) -> Option<Span> {
        if let Place::Text(file) = self.place { Some(Span::new(file, self.token.clone())) } else { None }
    }

    /// An error at the token read last.
    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        match self.place {
            Place::Text(file) => Diagnostic::error(message).at(Span::new(file, self.token.clone())),
            Place::Binary { name } => {
                Diagnostic::error(format!("{name}, at byte {}: {}", self.token.start, message.into()))
            }
        }
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        if self.token.start < self.bytes.len() {
            return self.error(format!("expected {what}"));
        }
        self.error(format!("the file ends where {what} should follow")).hint("it may have been cut short")
    }

    /// Skips blank lines and comments, and tells whether anything follows.
    pub fn has_more(&mut self) -> bool {
        while self.encoding == Encoding::Text {
            self.take_while(|byte| byte.is_ascii_whitespace());
            if self.rest().first() != Some(&b'#') {
                break;
            }
            self.take_while(|byte| byte != b'\n');
        }
        self.take(0);
        !self.rest().is_empty()
    }

    /// Whether the line of text holds another token.
    pub fn line_has_more(&self) -> bool {
        !matches!(self.rest().iter().find(|byte| !b" \t\r".contains(byte)), None | Some(b'\n' | b'#'))
    }

    /// Ends a line of text. The last must end too, or a number cut short would pass.
    pub fn end_line(&mut self) -> Read<()> {
        if self.encoding == Encoding::Text {
            if self.line_has_more() {
                self.word();
                return Err(self.expected("the end of the line"));
            }
            self.take_while(|byte| byte != b'\n');
            self.fixed::<1>("the end of the line")?;
        }
        Ok(())
    }

    /// The character that starts a line.
    pub fn key(&mut self, what: &str) -> Read<u8> {
        self.has_more();
        Ok(self.fixed::<1>(what)?[0])
    }

    fn word(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte == b' ' || byte == b'\t');
        self.take_while(|byte| !byte.is_ascii_whitespace() && byte != b'#')
    }

    fn parse<T: std::str::FromStr>(&mut self, what: &str) -> Read<T> {
        str::from_utf8(self.word()).ok().and_then(|word| word.parse().ok()).ok_or_else(|| self.expected(what))
    }

    /// The next bytes, least significant first.
    fn fixed<const N: usize>(&mut self, what: &str) -> Read<[u8; N]> {
        let Some(mut bytes) = self.rest().first_chunk().copied() else {
            self.token = self.bytes.len()..self.bytes.len();
            return Err(self.expected(what));
        };
        self.take(N);
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn integer(&mut self, what: &str) -> Read<i32> {
        if self.encoding == Encoding::Text { self.parse(what) } else { self.fixed(what).map(i32::from_le_bytes) }
    }

    pub fn short(&mut self, what: &str) -> Read<i16> {
        if self.encoding == Encoding::Text { self.parse(what) } else { self.fixed(what).map(i16::from_le_bytes) }
    }

    /// A whole number from zero up.
    pub fn size(&mut self, what: &str) -> Read<usize> {
        usize::try_from(self.integer(what)?).map_err(|_| self.expected(what))
    }

    /// The number of things that follow. Each takes a byte or more, so no corrupt count exhausts the memory.
    pub fn count(&mut self, what: &str) -> Read<usize> {
        let count = self.size(what)?;
        if count > self.rest().len() {
            return Err(self.error(format!("{what} is {count}, but the file is too short for that")));
        }
        Ok(count)
    }

    /// The index of one of `count` things that `noun` names.
    pub fn index(&mut self, noun: &str, count: usize) -> Read<usize> {
        let index = self.size("an index")?;
        if index >= count {
            return Err(self.error(format!("there is no {noun} {index}: the header declares {count}, from 0")));
        }
        Ok(index)
    }

    /// A number that may be infinite.
    pub fn limit(&mut self, what: &str) -> Read<f64> {
        let value =
            if self.encoding == Encoding::Text { self.parse(what)? } else { f64::from_le_bytes(self.fixed(what)?) };
        if value.is_nan() { Err(self.expected(what)) } else { Ok(value) }
    }

    pub fn number(&mut self, what: &str) -> Read<f64> {
        let value = self.limit(what)?;
        if value.is_finite() { Ok(value) } else { Err(self.error(format!("{what} must be finite"))) }
    }

    pub fn name(&mut self) -> Read<String> {
        let bytes = if self.encoding == Encoding::Text {
            self.word()
        } else {
            let length = self.count("the length of a name")?;
            self.take(length)
        };
        Ok(String::from_utf8_lossy(bytes).into_owned())
    }
}
