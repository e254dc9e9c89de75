//! Other tools' files as scenarios. An importer runs nothing, and names what it could not honour.

mod draft;
mod one;
mod render;

use hopsim_world::{InputError, Text};

pub(crate) use self::draft::Draft;
pub(crate) use self::render::render;

/// A tool whose files can be imported.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    /// The ONE.
    One,
}

impl Tool {
    /// The tool that `text` is written for, unless it is none of these.
    pub(crate) fn of(text: &Text) -> Option<Self> {
        let is_toml = text.name().ends_with(".toml");
        (!is_toml && one::is_settings(text)).then_some(Self::One)
    }

    /// Whether `--set` means this `key` in the tool's own terms.
    pub(crate) fn owns(self, key: &str) -> bool {
        one::is_key(key)
    }

    /// Reads `files` in order, with the tool's own `overrides` on top.
    pub(crate) fn import(
        self,
        files: Vec<Text>,
        overrides: &[(&str, &str)],
    ) -> Result<Draft, InputError> {
        one::import(files, overrides)
    }
}
