//! What a shared library in 64-bit, little-endian ELF needs from others. It is only read, never run.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

const MAGIC: &[u8] = b"\x7fELF\x02\x01";
const HEADER_BYTES: u64 = 64;
const SECTION_BYTES: usize = 64;
const SYMBOL_BYTES: usize = 24;
const DYNAMIC_BYTES: usize = 16;
const SHT_DYNAMIC: u64 = 6;
const SHT_DYNSYM: u64 = 11;
const DT_NEEDED: u64 = 1;
/// Only the start of a name is kept.
const NAME_BYTES: usize = 64;

pub(super) struct Imports {
    /// The symbols that it uses and does not define.
    pub symbols: Vec<String>,
    pub libraries: Vec<String>,
}

impl Imports {
    /// `None` for a file of another format, or without section headers.
    pub fn of(library: &Path) -> Option<Self> {
        let file = File::open(library).ok()?;
        let header = read(&file, 0, HEADER_BYTES).filter(|header| header.starts_with(MAGIC))?;
        let (offset, count) = (number(&header[40..48]), number(&header[60..62]));
        let table = read(&file, offset, count * SECTION_BYTES as u64)?;
        let sections: Vec<_> = table.chunks_exact(SECTION_BYTES).collect();
        let content = |section: &[u8]| read(&file, number(&section[24..32]), number(&section[32..40]));
        let with_names = |kind| {
            let section = sections.iter().find(|section| number(&section[4..8]) == kind)?;
            Some((content(section)?, content(sections.get(number(&section[40..44]) as usize)?)?))
        };

        let (symbols, names) = with_names(SHT_DYNSYM)?;
        let undefined = symbols.chunks_exact(SYMBOL_BYTES).filter(|symbol| number(&symbol[6..8]) == 0);
        let symbols = undefined.filter_map(|symbol| name(&names, &symbol[..4])).collect();
        let (entries, names) = with_names(SHT_DYNAMIC)?;
        let needed = entries.chunks_exact(DYNAMIC_BYTES).filter(|entry| number(&entry[..8]) == DT_NEEDED);
        Some(Self { symbols, libraries: needed.filter_map(|entry| name(&names, &entry[8..])).collect() })
    }
}

fn read(mut file: &File, offset: u64, length: u64) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(offset)).ok()?;
    file.take(length).read_to_end(&mut bytes).ok()?;
    (bytes.len() as u64 == length).then_some(bytes)
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

fn name(names: &[u8], offset: &[u8]) -> Option<String> {
    let rest = names.get(usize::try_from(number(offset)).ok()?..)?;
    Some(rest.iter().take(NAME_BYTES).take_while(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect())
}
