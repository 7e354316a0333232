//! Turns what a set of sources asks of the compiler into arguments.
//!
//! Each argument is made here from checked parts, so that no FMU can have the compiler write or run anything.
//! Options that are not known here, such as those for warnings and optimisation, are left out.

use super::configuration::SourceSet;
use super::error::BuildError;
use super::language::Language;
use super::workshop::FMU_FOLDER;
use crate::base::text;
use crate::fmi::FmuError;
use crate::fmi::archive::{Archive, normalised};

/// The `-f` options that change what code means. Each also has a `-fno-` form.
const FEATURES: [&str; 23] = [
    "builtin",
    "char8_t",
    "common",
    "cx-fortran-rules",
    "cx-limited-range",
    "delete-null-pointer-checks",
    "exceptions",
    "gnu89-inline",
    "ms-extensions",
    "operator-names",
    "permissive",
    "rounding-math",
    "rtti",
    "short-enums",
    "short-wchar",
    "signed-bitfields",
    "signed-char",
    "single-precision-constant",
    "strict-aliasing",
    "strict-overflow",
    "unsigned-bitfields",
    "unsigned-char",
    "wrapv",
];

/// The options with a value, which is joined to them or is the next word.
const WITH_VALUE: [&str; 13] =
    ["-D", "/D", "-U", "/U", "-I", "/I", "-isystem", "-iquote", "-idirafter", "-include", "-imacros", "/FI", "-x"];

/// These are left out with the path after them, which could pass for an option of MSVC, as `/Data` does.
const WITH_PATH: [&str; 7] = ["-o", "-B", "-L", "-F", "-MF", "-isysroot", "--sysroot"];

#[derive(Default)]
pub(super) struct Options {
    pub language: Option<Language>,
    pub arguments: Vec<String>,
    /// Names of standards, of which the last for a file's language holds.
    standards: Vec<Standard>,
}

struct Standard {
    name: String,
    /// Whether it was asked for without GNU's extensions.
    is_strict: bool,
}

impl Options {
    pub fn of(set: &SourceSet, archive: &Archive) -> Result<Self, FmuError> {
        let mut options = Self { language: Language::named(&set.language), ..Self::default() };
        options.standards.push(Standard { name: set.language.clone(), is_strict: false });
        for definition in &set.definitions {
            options.add_with_value("-D", definition.trim_start(), archive)?;
        }
        for include in &set.includes {
            options.arguments.push(format!("-I{FMU_FOLDER}/{}", in_fmu(include)?));
        }
        let mut words = opened(words(&set.options), archive)?.into_iter();
        while let Some(word) = words.next() {
            match WITH_VALUE.iter().find_map(|option| Some((*option, word.strip_prefix(option)?))) {
                Some((option, "")) => options.add_with_value(option, &words.next().unwrap_or_default(), archive)?,
                Some((option, value)) => options.add_with_value(option, value, archive)?,
                None if WITH_PATH.contains(&&*word) => drop(words.next()),
                None => options.add(&word)?,
            }
        }
        Ok(options)
    }

    pub fn standard(&self, language: Language) -> Option<String> {
        self.standards.iter().rev().find_map(|standard| {
            let option = language.gnu_standard(&standard.name)?;
            Some(if standard.is_strict { option.replace("gnu", "c") } else { option })
        })
    }

    fn add(&mut self, word: &str) -> Result<(), BuildError> {
        let feature = word.strip_prefix("-fno-").or(word.strip_prefix("-f")).unwrap_or("");
        let is_builtin = word.strip_prefix("-fno-builtin-").is_some_and(is_identifier);
        match word {
            _ if FEATURES.contains(&feature) || is_builtin => self.arguments.push(word.into()),
            "-pthread" | "-ftrapv" => self.arguments.push(word.into()),
            "/J" => self.arguments.push("-funsigned-char".into()),
            "/TC" => self.language = Some(Language::C),
            "/TP" => self.language = Some(Language::Cpp),
            "-ansi" => {
                self.standards.extend(["c89", "c++98"].map(|name| Standard { name: name.into(), is_strict: true }))
            }
            _ if feature.starts_with("pack-struct") && !word.starts_with("-fno-") => {
                return Err(BuildError::Packing(word.into()));
            }
            "/Zp" | "/Zp1" | "/Zp2" | "/Zp4" => return Err(BuildError::Packing(word.into())),
            _ => {
                if let Some(("-std" | "--std" | "/std", name)) = word.split_once(['=', ':']) {
                    let is_strict = word.contains("=c");
                    self.standards.push(Standard { name: name.into(), is_strict });
                }
            }
        }
        Ok(())
    }

    fn add_with_value(&mut self, option: &str, value: &str, archive: &Archive) -> Result<(), FmuError> {
        let is_macro = value.split(['=', '(']).next().is_some_and(|name| is_identifier(name.trim_end()));
        match option {
            "-D" | "-U" if !is_macro => return Err(BuildError::Definition(value.into()).into()),
            "-D" | "-U" => self.arguments.push(format!("{option}{value}")),
            "/D" if !value.contains('=') && value.contains('#') => {
                self.add_with_value(option, &value.replacen('#', "=", 1), archive)?
            }
            "/D" | "/U" if is_macro => self.arguments.push(format!("-{}{value}", &option[1..])),
            // A path such as `/Users/me`.
            "/D" | "/U" => {}
            "-x" => self.language = Language::named(value).or(self.language),
            "-include" | "-imacros" | "/FI" => {
                // The compiler looks for a header that is not in `sources` along its include folders.
                let file = in_fmu(value)?;
                let file = if archive.contains(&file) { format!("{FMU_FOLDER}/{file}") } else { searched(value)? };
                self.arguments.extend([option.replace("/FI", "-include"), file]);
            }
            // A folder outside the FMU is one on the exporter's machine.
            _ => self.arguments.extend(
                in_fmu(value).ok().map(|folder| format!("{}{FMU_FOLDER}/{folder}", option.replace("/I", "-I"))),
            ),
        }
        Ok(())
    }
}

/// The name in the FMU of a path that is relative to its `sources` folder.
pub(super) fn in_fmu(path: &str) -> Result<String, FmuError> {
    let is_relative = !path.starts_with(['/', '\\']) && path.as_bytes().get(1) != Some(&b':');
    normalised(&format!("sources/{path}")).filter(|_| is_relative).ok_or_else(|| FmuError::Escapes(path.into()))
}

/// A header's name that cannot be taken for an option or a file of options.
fn searched(header: &str) -> Result<String, FmuError> {
    normalised(header).map(|name| format!("./{name}")).ok_or_else(|| BuildError::MissingSource(header.into()).into())
}

fn is_identifier(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(|c| c.is_alphanumeric() || "_$".contains(c))
}

/// Splits at spaces outside quotes. A backslash escapes only a quote or a space, since Windows paths are full of them.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    let mut characters = line.chars().peekable();
    while let Some(c) = characters.next() {
        match c {
            '\\' => word.push(characters.next_if(|next| "\"' ".contains(*next)).unwrap_or(c)),
            _ if quote == Some(c) => quote = None,
            '"' | '\'' if quote.is_none() => quote = Some(c),
            _ if c.is_whitespace() && quote.is_none() => words.push(std::mem::take(&mut word)),
            _ => word.push(c),
        }
    }
    words.push(word);
    words.retain(|word| !word.is_empty());
    words
}

/// Opens the words that hold other options: `@FILE` for a file of the FMU, and `-Wp,A,B`.
fn opened(given: Vec<String>, archive: &Archive) -> Result<Vec<String>, FmuError> {
    let mut all = Vec::new();
    let mut files = std::collections::HashSet::new();
    let mut waiting: Vec<_> = given.into_iter().rev().collect();
    while let Some(word) = waiting.pop() {
        if let Some(list) = word.strip_prefix("-Wp,") {
            waiting.extend(list.rsplit(',').map(String::from));
        } else if let Some(file) = word.strip_prefix('@') {
            // Each is read once, so that no file can lead back to itself.
            let file = in_fmu(file).ok().filter(|file| files.insert(file.clone()));
            let bytes = file.map(|file| archive.text(&file)).transpose()?.flatten().unwrap_or_default();
            waiting.extend(words(&text::decode(&bytes).0).into_iter().rev());
        } else {
            all.push(word);
        }
    }
    Ok(all)
}
