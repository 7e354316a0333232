//! Reads text files however they were saved.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text, and whether its encoding had to be guessed. Bytes that are not Unicode are read as
/// Windows-1252, which also covers Latin-1.
pub(crate) fn decode(bytes: &[u8]) -> (Cow<'_, str>, bool) {
    let (encoding, body) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, length)), _) => (encoding, &bytes[length..]),
        (None, [1..=255, 0, _, 0, ..]) => (UTF_16LE, bytes),
        (None, [0, 1..=255, 0, ..]) => (UTF_16BE, bytes),
        (None, _) => (UTF_8, bytes),
    };
    match encoding.decode_without_bom_handling(body) {
        (_, true) if encoding == UTF_8 => (WINDOWS_1252.decode_without_bom_handling(body).0, true),
        (text, _) => (text, false),
    }
}

/// All of a stream, unless it is longer than `limit` bytes.
pub(crate) fn read_limited(reader: impl Read, limit: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_long(limit)) } else { Ok(bytes) }
}

pub(crate) fn read_file(path: &Path, limit: u64) -> io::Result<Vec<u8>> {
    let file = std::fs::File::open(path)?;
    if file.metadata()?.len() > limit { Err(too_long(limit)) } else { read_limited(file, limit) }
}

pub(crate) fn too_long(limit: u64) -> io::Error {
    io::Error::other(format!("it is larger than {} MB, the limit", limit >> 20))
}

/// Text that is safe to print: a control character could rewrite what a terminal shows.
pub(crate) fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() && c != '\n' && c != '\t' { char::REPLACEMENT_CHARACTER } else { c })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        let wide =
            |to_bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(to_bytes).collect::<Vec<_>>();
        for bytes in [
            "é = 1".as_bytes().to_vec(),
            "\u{feff}é = 1".as_bytes().to_vec(),
            b"\xe9 = 1".to_vec(),
            wide(u16::to_le_bytes, "\u{feff}é = 1"),
            wide(u16::to_be_bytes, "\u{feff}é = 1"),
            wide(u16::to_le_bytes, "é = 1"),
        ] {
            assert_eq!(decode(&bytes).0, "é = 1");
        }
    }
}
