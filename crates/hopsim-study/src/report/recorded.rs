//! What a report needs from the scenario, kept in the result folder since a report has none.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// The version of these files. A file of another is made again.
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Recorded<T> {
    format: u32,
    /// The manifest's keys for the point's protocols. With the seed they decide all the rest.
    keys: Vec<String>,
    seed: u64,
    pub(crate) content: T,
}

impl<T: DeserializeOwned> Recorded<T> {
    pub(crate) fn new(keys: &[String], seed: u64, content: T) -> Self {
        Self { format: FORMAT, keys: keys.to_vec(), seed, content }
    }

    /// The recording in `text`, if it is of just these runs.
    pub(crate) fn read(text: &[u8], keys: &[String], seed: u64) -> Option<Self> {
        let found: Self = serde_json::from_slice(text).ok()?;
        (found.format == FORMAT && found.keys == keys && found.seed == seed).then_some(found)
    }
}
