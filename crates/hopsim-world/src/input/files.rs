//! The files that a scenario names.

use std::path::{Path, PathBuf};

use hopsim_base::params::Invalid;

use crate::{InputError, Text};

/// Opens the files that a scenario names, and collects the warnings from reading them.
#[derive(Debug, Default)]
pub struct Files {
    folder: PathBuf,
    /// One line each.
    pub warnings: Vec<String>,
}

impl Files {
    /// Files whose paths are relative to `folder`.
    pub fn within(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), warnings: Vec::new() }
    }

    /// Reads the file that the key `file` names.
    pub fn open(&self, file: &Path) -> Result<Text, LoadError> {
        self.open_as("file", file)
    }

    pub(crate) fn open_as(&self, key: &str, file: &Path) -> Result<Text, LoadError> {
        Ok(Text::read(&self.locate(key, file)?)?)
    }

    /// Where the file or the folder that `key` names is.
    pub fn locate(&self, key: &str, file: &Path) -> Result<PathBuf, Invalid> {
        let path = self.folder.join(file);
        if matches!(path.try_exists(), Ok(false)) {
            let cause = format!("no such file: {}", path.display());
            let fix = "check the name; a relative path starts at the scenario's folder";
            return Err(Invalid::new(cause, fix).at(key));
        }
        Ok(path)
    }
}

/// Why a section of a scenario cannot be loaded.
#[derive(Debug)]
pub enum LoadError {
    /// A fault in the section itself.
    Key(Invalid),
    /// A fault in a file that it names.
    File(InputError),
}

impl LoadError {
    /// Places a fault in a key inside the table `key`.
    #[must_use]
    pub fn at(self, key: impl ToString) -> Self {
        match self {
            Self::Key(invalid) => Self::Key(invalid.at(key)),
            file => file,
        }
    }
}

impl From<Invalid> for LoadError {
    fn from(invalid: Invalid) -> Self {
        Self::Key(invalid)
    }
}

impl From<InputError> for LoadError {
    fn from(error: InputError) -> Self {
        Self::File(error)
    }
}
