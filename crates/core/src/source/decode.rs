//! The one place where users' bytes become text.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;
use std::str::Utf8Chunk;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decoding can triple a file's length, and spans hold 32-bit offsets.
const MAX_BYTES: u64 = 1 << 30;

/// Reads a text file, however it was saved.
pub fn read_text(path: &Path) -> io::Result<String> {
    let file = std::fs::File::open(path)?;
    let too_large = || io::Error::new(io::ErrorKind::FileTooLarge, "the file is larger than 1 GB");
    let length = file.metadata()?.len();
    if length > MAX_BYTES {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(length as usize + 1);
    if file.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(too_large());
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "it is not a text file"));
    }
    Ok(text)
}

/// Decodes UTF-8, UTF-16 or, failing those, Windows-1252. Byte-order marks go, and every line ends with `\n`.
pub fn decode(bytes: &[u8]) -> String {
    let encoding = Encoding::for_bom(bytes).map_or_else(|| unmarked(bytes), |(encoding, _)| encoding);
    let text = if encoding == UTF_8 { mostly_utf8(bytes) } else { encoding.decode_with_bom_removal(bytes).0 };
    // DOS tools end a file with Ctrl-Z.
    normalize(text.trim_end_matches(['\x1a', '\0'])).into_owned()
}

/// Encodes `text` the way `original` was saved: the same encoding, byte-order mark and line ends.
pub fn encode_like(original: &[u8], text: &str) -> Vec<u8> {
    let (encoding, mark) = Encoding::for_bom(original).unwrap_or_else(|| (unmarked(original), 0));
    let saved = encoding.decode_without_bom_handling(original).0;
    let has_crlf = saved.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
    let text = if has_crlf { Cow::from(text.replace('\n', "\r\n")) } else { text.into() };
    let mut bytes = original[..mark].to_vec();
    match encoding {
        _ if encoding == UTF_16LE => bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes)),
        _ if encoding == UTF_16BE => bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes)),
        _ => bytes.extend_from_slice(&encoding.encode(&text).0),
    }
    bytes
}

/// The encoding of bytes without a byte-order mark.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let accented = |chunk: Utf8Chunk| chunk.valid().chars().filter(|character| !character.is_ascii()).count();
    let stray = || bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum::<usize>();
    let is_utf8 = || str::from_utf8(bytes).is_ok() || stray() <= bytes.utf8_chunks().map(accented).sum();
    unmarked_utf16(bytes).unwrap_or_else(|| if is_utf8() { UTF_8 } else { WINDOWS_1252 })
}

/// Stray bytes in UTF-8 were pasted from Windows-1252, and must not spoil the text around them.
fn mostly_utf8(bytes: &[u8]) -> Cow<'_, str> {
    let mended = || {
        let chunks = bytes.utf8_chunks();
        chunks.flat_map(|it| [it.valid().into(), WINDOWS_1252.decode_without_bom_handling(it.invalid()).0]).collect()
    };
    str::from_utf8(bytes).map_or_else(|_| Cow::Owned(mended()), Cow::Borrowed)
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = &bytes[..bytes.len().min(512)];
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let many = |count: usize, other: usize| 4 * count > head.len() && count > 8 * other;
    if many(odd, even) { Some(UTF_16LE) } else { many(even, odd).then_some(UTF_16BE) }
}

/// Drops byte-order marks, which joined files hold in the middle too, and unifies line ends.
pub(super) fn normalize(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') && !text.contains('\u{feff}') {
        return text.into();
    }
    text.replace('\u{feff}', "").replace("\r\n", "\n").replace('\r', "\n").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_byte_spoils_nothing_else() {
        assert_eq!(decode(b"K\xc3\xb6ln caf\xe9"), "Köln café");
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let clean = "set Städte;\n# 5 €\n";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
        let marked = format!("\u{feff}{clean}");
        for saved in [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            format!("{clean}\x1a").into_bytes(),
            WINDOWS_1252.encode(clean).0.into_owned(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
        ] {
            assert_eq!(decode(&saved), clean, "{saved:?}");
            if !saved.ends_with(b"\r") && !saved.ends_with(b"\x1a") {
                assert_eq!(encode_like(&saved, clean), saved);
            }
        }
    }
}
