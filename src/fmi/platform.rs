//! The platform that this program runs on.

/// The FMI 3 and FMI 2 names of this platform. Exporters mix them up, so both are tried.
pub(super) fn platform_folders() -> [String; 2] {
    let (new, old) = match std::env::consts::OS {
        "windows" => ("windows", "win"),
        "macos" => ("darwin", "darwin"),
        other => (other, other),
    };
    [format!("{}-{new}", std::env::consts::ARCH), format!("{old}{}", usize::BITS)]
}
