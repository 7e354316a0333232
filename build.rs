//! Builds the one piece of C in the program, and gives this build an identity.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::{fs, io};

fn main() -> io::Result<()> {
    cc::Build::new().file("src/fmi/logger.c").compile("fmureach_logger");

    // A stored result is reused only by the code that made it, even between two version numbers.
    let mut hasher = DefaultHasher::new();
    hash_folder(Path::new("src"), &mut hasher)?;
    hash_folder(Path::new("fmus/runtime"), &mut hasher)?;
    println!("cargo::rustc-env=FMUREACH_BUILD={:016x}", hasher.finish());

    // The examples are compiled into the program.
    for folder in ["src", "fmus", "scenarios"] {
        println!("cargo::rerun-if-changed={folder}");
    }
    Ok(())
}

fn hash_folder(folder: &Path, hasher: &mut DefaultHasher) -> io::Result<()> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    for path in paths {
        if path.is_dir() {
            hash_folder(&path, hasher)?;
        } else {
            fs::read(path)?.hash(hasher);
        }
    }
    Ok(())
}
