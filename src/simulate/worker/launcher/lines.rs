//! Messages as short lines of text. Launchers buffer by line, label lines, add their own, and may turn line ends.

use std::io::{self, BufRead};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;

/// Each line has this, the sender, its number in the message, whether it is the last, and the data.
const MARK: &str = "@fmureach ";
/// Slurm keeps lines of up to 1,024 bytes whole.
const BYTES: usize = 690;

pub(super) fn encoded(sender: u32, message: &impl Serialize) -> Vec<u8> {
    // Writing to memory cannot fail.
    let (bytes, mut text) = (postcard::to_stdvec(message).unwrap_or_default(), String::new());
    for (index, piece) in bytes.chunks(BYTES).enumerate() {
        text += &format!("{MARK}{sender} {index} {} ", u8::from((index + 1) * BYTES >= bytes.len()));
        STANDARD.encode_string(piece, &mut text);
        text.push('\n');
    }
    text.into_bytes()
}

/// Reads the messages of the sender that speaks first.
pub(super) struct Reader<R> {
    stream: R,
    sender: Option<String>,
    /// Whether another has spoken too.
    pub has_others: bool,
}

impl<R: BufRead> Reader<R> {
    pub fn new(stream: R) -> Self {
        Self { stream, sender: None, has_others: false }
    }

    /// Fails at the end of the stream, and if a line is damaged or missing.
    pub fn next<T: serde::de::DeserializeOwned>(&mut self) -> io::Result<T> {
        let (mut bytes, mut line, mut lines) = (Vec::new(), Vec::new(), 0_usize);
        loop {
            line.clear();
            if self.stream.read_until(b'\n', &mut line)? == 0 || !line.ends_with(b"\n") {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            let text = String::from_utf8_lossy(&line);
            let Some((_, rest)) = text.split_once(MARK) else { continue };
            let [sender, index, is_last, data] = rest.trim_end().splitn(4, ' ').collect::<Vec<_>>()[..] else {
                return Err(io::ErrorKind::InvalidData.into());
            };
            if self.sender.get_or_insert_with(|| sender.into()) != sender {
                self.has_others = true;
                continue;
            }
            if index.parse() != Ok(lines) {
                return Err(io::ErrorKind::InvalidData.into());
            }
            STANDARD.decode_vec(data, &mut bytes).map_err(io::Error::other)?;
            lines += 1;
            if is_last == "1" {
                return postcard::from_bytes(&bytes).map_err(io::Error::other);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_survives_labels_banners_and_a_second_sender_but_not_a_lost_line() {
        let message: Vec<u8> = (0..=255).cycle().take(3 * BYTES - 2).collect();
        let [own, other] = [1, 2].map(|sender| String::from_utf8(encoded(sender, &message)).unwrap());
        let mixed = own.lines().zip(other.lines()).map(|(own, other)| format!("welcome\n0: {own}\r\n1: {other}\n"));
        let mixed: String = mixed.collect();
        let mut reader = Reader::new(mixed.as_bytes());
        assert_eq!((reader.next::<Vec<u8>>().unwrap(), reader.has_others), (message, true));

        let gap: String = own.split_inclusive('\n').step_by(2).collect();
        assert!(Reader::new(gap.as_bytes()).next::<Vec<u8>>().is_err());
    }
}
