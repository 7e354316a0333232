//! The exit status of the program.

use serde::{Deserialize, Serialize};

/// In order of precedence: over several scenarios, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    AsExpected,
    Unknown,
    /// Also a regression, or the answer "no".
    NotAsExpected,
    ModelFailed,
    BadInput,
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Self::AsExpected => 0,
            Self::NotAsExpected => 1,
            Self::BadInput => 2,
            Self::Unknown => 3,
            Self::ModelFailed => 4,
        }
    }
}
