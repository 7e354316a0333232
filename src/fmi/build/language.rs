//! C and C++: how files and build descriptions name them and their standards.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Language {
    C,
    Cpp,
}

/// Headers and notes, which exporters list beside the sources.
const NOT_COMPILED: [&str; 17] = [
    "h", "hh", "hpp", "hxx", "h++", "inc", "inl", "ipp", "tpp", "tcc", "def", "txt", "md", "xml", "json", "cmake", "mk",
];

/// A standard's year, and its name in the widest range of compilers.
const C_STANDARDS: [(&str, &str); 8] =
    [("89", "89"), ("90", "89"), ("99", "99"), ("11", "11"), ("17", "17"), ("18", "17"), ("23", "2x"), ("2x", "2x")];
const CPP_STANDARDS: [(&str, &str); 12] = [
    ("98", "98"),
    ("03", "03"),
    ("11", "11"),
    ("0x", "11"),
    ("14", "14"),
    ("1y", "14"),
    ("17", "17"),
    ("1z", "17"),
    ("20", "2a"),
    ("2a", "2a"),
    ("23", "2b"),
    ("2b", "2b"),
];

impl Language {
    /// From a name such as `C99`, `C++` or `gnu++17`.
    pub fn named(name: &str) -> Option<Self> {
        split(name).map(|(language, _)| language)
    }

    /// A file's language in a set that declares one, or does not. A C++ ending always means C++.
    pub fn of_file(file: &str, declared: Option<Self>) -> Option<Self> {
        match ending(file) {
            "C" => declared.or(Some(Self::Cpp)),
            "c" => declared.or(Some(Self::C)),
            other => ["cc", "cp", "cpp", "cxx", "c++"].contains(&&*other.to_ascii_lowercase()).then_some(Self::Cpp),
        }
    }

    /// The option for the standard `name`, if that is one of this language. The GNU dialects leave POSIX
    /// functions and constants such as `M_PI` declared.
    pub fn gnu_standard(self, name: &str) -> Option<String> {
        let (_, year) = split(name).filter(|(language, _)| *language == self)?;
        let (dialect, standards): (_, &[_]) = match self {
            Self::C => ("gnu", &C_STANDARDS),
            Self::Cpp => ("gnu++", &CPP_STANDARDS),
        };
        standards.iter().find(|(known, _)| *known == year).map(|(_, name)| format!("-std={dialect}{name}"))
    }
}

pub(super) fn needs_no_compiling(file: &str) -> bool {
    NOT_COMPILED.contains(&&*ending(file).to_ascii_lowercase())
}

fn ending(file: &str) -> &str {
    file.rsplit_once('.').map_or("", |(_, ending)| ending)
}

/// The language and the year, which may be empty.
fn split(name: &str) -> Option<(Language, String)> {
    let name = name.to_ascii_lowercase().replace([' ', '-', '_'], "");
    let name = name.trim_start_matches("iso").trim_start_matches("ansi");
    let (letters, year) = name.split_at(name.find(|c: char| c.is_ascii_digit()).unwrap_or(name.len()));
    match letters {
        "c" | "gnu" => Some((Language::C, year.into())),
        "c++" | "cpp" | "cxx" | "gnu++" => Some((Language::Cpp, year.into())),
        _ => None,
    }
}
