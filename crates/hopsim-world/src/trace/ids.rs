//! Collects the node ids that a file uses.

use hopsim_base::NodeId;
use rustc_hash::FxHashMap;

use super::words::{self, Fault};
use crate::{IdMap, InputError, Text};

/// The ids met so far, each with the prefix that it came with.
#[derive(Default)]
pub(super) struct IdCollector(FxHashMap<u64, String>);

impl IdCollector {
    /// The id in a name such as `12`, `p12` or `!a1b2c3d4`.
    pub(super) fn id(&mut self, name: &str) -> Result<u64, Fault> {
        if let Some(id) =
            name.strip_prefix('!').and_then(|digits| u64::from_str_radix(digits, 16).ok())
        {
            self.0.entry(id).or_default();
            return Ok(id);
        }
        let digits = name.trim_start_matches(|c: char| c.is_alphabetic() || c == '_');
        let prefix = &name[..name.len() - digits.len()];
        let digits = digits
            .strip_prefix(['-', ' ', '.', ':'])
            .filter(|_| !prefix.is_empty())
            .unwrap_or(digits);
        let fix = "give a whole number, with or without letters before it, as in 12 or p12";
        let id = words::whole(digits).ok_or_else(|| words::invalid(name, "node id", fix))?;
        let known = self.0.entry(id).or_default();
        if known.is_empty() {
            known.push_str(prefix);
        } else if !prefix.is_empty() && !known.eq_ignore_ascii_case(prefix) {
            let cause = format!("`{name}` and `{known}{id}` would both be node {id}");
            return Err((cause, "give each node a number of its own".to_owned()));
        }
        Ok(id)
    }

    /// Adds an id that was read in another way.
    pub(super) fn add(&mut self, id: u64) {
        self.0.entry(id).or_default();
    }

    /// The id in a slice of `text`.
    pub(super) fn id_in(&mut self, text: &Text, word: &str) -> Result<u64, InputError> {
        words::parse(text, word, |name| self.id(name))
    }

    /// Every id, and the node that each becomes.
    pub(super) fn finish(self) -> (IdMap, FxHashMap<u64, NodeId>) {
        let mut ids: Vec<_> = self.0.into_keys().collect();
        ids.sort_unstable();
        let nodes = ids.iter().copied().zip((0..).map(NodeId)).collect();
        (IdMap::Listed(ids), nodes)
    }
}
