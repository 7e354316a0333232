//! Reads text files however they were saved.

use std::borrow::Cow;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// The text, and whether its encoding had to be guessed. Bytes that are not Unicode are read as
/// Windows-1252, which also covers Latin-1. The valid UTF-8 around them stays what it is.
pub(crate) fn decode(bytes: &[u8]) -> (Cow<'_, str>, bool) {
    let (encoding, body) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, length)), _) => (encoding, &bytes[length..]),
        (None, [1..=255, 0, _, 0, ..]) => (UTF_16LE, bytes),
        (None, [0, 1..=255, 0, ..]) => (UTF_16BE, bytes),
        (None, _) => (UTF_8, bytes),
    };
    match encoding.decode_without_bom_handling(body) {
        (_, true) if encoding == UTF_8 && is_wholly_western(bytes) => (western(body), true),
        (_, true) if encoding == UTF_8 => {
            let parts = body.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), western(chunk.invalid())]);
            (parts.collect::<String>().into(), true)
        }
        (text, _) => (text, false),
    }
}

fn western(bytes: &[u8]) -> Cow<'_, str> {
    WINDOWS_1252.decode_without_bom_handling(bytes).0
}

/// For text that is not all UTF-8: whether even the parts that look like UTF-8 are Windows-1252.
fn is_wholly_western(bytes: &[u8]) -> bool {
    let mut valid = bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars());
    declared_encoding(bytes) == Some(WINDOWS_1252) || valid.all(|c| c.is_ascii() || is_accident(c))
}

/// The encoding that an XML declaration names. ISO-8859-1 counts as Windows-1252. ASCII counts as none, since
/// it says nothing of the other bytes.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let label = str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|_| !label.to_ascii_lowercase().contains("ascii"))
}

/// In Windows-1252, a letter with marks after it can be valid UTF-8 by chance, as at the end of `„Maß“`.
fn is_accident(c: char) -> bool {
    /// `…‘’“”–—™`, the no-break space, and `«®°²³»½`.
    const MARKS: &[u8] = b"\x85\x91\x92\x93\x94\x96\x97\x99\xa0\xab\xae\xb0\xb2\xb3\xbb\xbd";
    // Latin, Greek and Cyrillic letters, and symbols, are far more often meant.
    let is_usual = matches!(c, '\0'..='\u{24f}' | '\u{370}'..='\u{4ff}' | '\u{2000}'..='\u{2bff}');
    !is_usual && c.encode_utf8(&mut [0; 4]).bytes().skip(1).all(|byte| MARKS.contains(&byte))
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

/// Writes a line to standard error. A closed pipe does not stop the program.
pub(crate) fn note(text: &str) {
    let _ = std::io::Write::write_all(&mut std::io::stderr(), format!("{}\n", printable(text)).as_bytes());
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

    #[test]
    fn a_stray_byte_garbles_nothing_else() {
        for start in ["", "\u{feff}", "<?xml version='1.0' encoding='UTF-8'?>"] {
            for name in ["größe", "Δp", "x轴", "ℓ"] {
                let bytes = [start.as_bytes(), b"\xb5m \xe4", name.as_bytes(), b"\xb0 \xe2\x80"].concat();
                let expected = format!("{}µm ä{name}° â€", start.trim_start_matches('\u{feff}'));
                assert_eq!(decode(&bytes), (expected.into(), true));
            }
        }
    }

    #[test]
    fn windows_1252_that_looks_like_utf_8_in_places_is_read_whole() {
        for text in ["„Maß“", "«\u{a0}été\u{a0}»", "<?xml version='1.0' encoding = \"iso-8859-1\"?> µ Å²"] {
            assert_eq!(decode(&WINDOWS_1252.encode(text).0).0, text);
        }
    }

    #[test]
    fn valid_utf_8_outweighs_a_declaration() {
        let text = "<?xml version='1.0' encoding='ISO-8859-1'?> größe";
        assert_eq!(decode(text.as_bytes()), (text.into(), false));
    }
}
