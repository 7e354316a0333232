//! What a verification tells the program around it.

use super::Confirmed;

/// What a verification is busy with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Stage {
    #[default]
    Loading,
    Compiling,
    Launching,
    Probing,
    Learning,
    Searching,
    Refining,
    Validating,
    Mapping,
    Sampling,
    Closing,
}

impl Stage {
    pub fn words(self) -> &'static str {
        match self {
            Self::Loading => "loading the FMU",
            Self::Compiling => "compiling the FMU",
            Self::Launching => "waiting for the launcher's first worker",
            Self::Probing => "probing the FMU",
            Self::Learning => "learning",
            Self::Searching => "searching",
            Self::Refining => "tightening",
            Self::Validating => "validating",
            Self::Mapping => "mapping",
            Self::Sampling => "sampling",
            Self::Closing => "last checks",
        }
    }
}

/// The runs that are still to come, unless something new turns up.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Outlook {
    About(usize),
    AtLeast(usize),
    AtMost(usize),
}

/// Follows a verification, and says how many cores it may take.
pub(crate) trait Host: Sync {
    fn lanes(&self) -> usize {
        rayon::current_num_threads()
    }

    fn stage(&self, _stage: Stage) {}

    fn expect(&self, _outlook: Outlook) {}

    fn simulated(&self) {}

    /// A requirement's worst margin so far, and that as a share of the spread of its margins.
    fn found(&self, _requirement: usize, _margin: f64, _share: f64) {}

    /// The first counterexample to a requirement. A worse one may follow.
    fn broken(&self, _counterexample: &Confirmed) {}

    /// Something that the user should hear now, and that is no part of the result.
    fn say(&self, _text: &str) {}
}

impl Host for () {}
