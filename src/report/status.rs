//! The exit status of the program.

use serde::{Deserialize, Serialize};

use crate::base::error::InputError;

/// In order of precedence: over several scenarios, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    AsExpected,
    Unknown,
    /// Also a regression, or the answer "no".
    NotAsExpected,
    ModelFailed,
    /// The machine is at fault, as when its disk is full.
    CannotWrite,
    BadInput,
}

impl Status {
    pub fn of(error: &InputError) -> Self {
        if error.is_in_writing { Self::CannotWrite } else { Self::BadInput }
    }

    pub fn code(self) -> u8 {
        match self {
            Self::AsExpected => 0,
            Self::NotAsExpected => 1,
            Self::BadInput | Self::CannotWrite => 2,
            Self::Unknown => 3,
            Self::ModelFailed => 4,
        }
    }
}
