//! Why a scenario or an FMU gave no answer.

use std::fmt;
use std::path::Path;

use crate::base::error::InputError;
use crate::simulate::Failure;

/// Bad input, a file that cannot be written, or a single run that failed.
///
/// `Display` gives the place, the cause and the cure. `Debug` adds the lines at fault, for `unwrap` and for `?` in `main`.
#[derive(Clone)]
pub struct Error(Box<Cause>);

#[derive(Clone)]
enum Cause {
    Input(InputError),
    Model(Failure),
}

impl Error {
    pub(super) fn input(error: InputError) -> Self {
        Self(Box::new(Cause::Input(error)))
    }

    pub(super) fn model(failure: Failure) -> Self {
        Self(Box::new(Cause::Model(failure)))
    }

    fn as_input(&self) -> Option<&InputError> {
        if let Cause::Input(error) = &*self.0 { Some(error) } else { None }
    }

    /// The file at fault, if there is one.
    pub fn file(&self) -> Option<&Path> {
        self.as_input()?.file()
    }

    /// The line in it, from 1.
    pub fn line(&self) -> Option<usize> {
        self.as_input()?.line()
    }

    /// What to do about bad input.
    pub fn cure(&self) -> Option<&str> {
        Some(&self.as_input()?.cure)
    }

    /// How the model failed, if that is the cause.
    pub fn failure(&self) -> Option<&Failure> {
        if let Cause::Model(failure) = &*self.0 { Some(failure) } else { None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.0 {
            Cause::Input(error) => f.write_str(&crate::base::text::printable(&error.to_string())),
            Cause::Model(failure) => f.write_str(&crate::base::text::printable(&failure.account())),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_input() {
            Some(error) => f.write_str(error.render(false).trim_start_matches("error: ")),
            None => fmt::Display::fmt(self, f),
        }
    }
}

impl std::error::Error for Error {}
