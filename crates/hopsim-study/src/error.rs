//! The error of a command.

use std::io;

use hopsim_world::InputError;

/// Why a command failed.
#[derive(Debug)]
pub enum Error {
    /// Something that the user gave cannot be used.
    Input(InputError),
    /// Anything else.
    Io(io::Error),
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}
