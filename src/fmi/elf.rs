//! What a shared library in ELF needs from others. It is only read, never run.

use std::fs::File;
use std::path::Path;

use elf::ElfStream;
use elf::abi::DT_NEEDED;
use elf::endian::AnyEndian;

pub(super) struct Imports {
    /// The symbols that it uses and does not define.
    pub symbols: Vec<String>,
    pub libraries: Vec<String>,
}

impl Imports {
    /// `None` for a file of another format, or without section headers.
    pub fn of(library: &Path) -> Option<Self> {
        let mut file = ElfStream::<AnyEndian, _>::open_stream(File::open(library).ok()?).ok()?;
        let needed: Vec<_> = file.dynamic().ok()??.iter().filter(|entry| entry.d_tag == DT_NEEDED).collect();
        let (symbols, names) = file.dynamic_symbol_table().ok()??;
        let name = |offset: u64| Some(String::from_utf8_lossy(names.get_raw(offset.try_into().ok()?).ok()?).into());
        let undefined = symbols.iter().filter(elf::symbol::Symbol::is_undefined);
        Some(Self {
            symbols: undefined.filter_map(|symbol| name(symbol.st_name.into())).collect(),
            libraries: needed.iter().filter_map(|entry| name(entry.d_val())).collect(),
        })
    }
}
