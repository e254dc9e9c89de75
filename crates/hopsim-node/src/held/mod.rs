//! The messages that a protocol which does not carry has in memory.
//!
//! Each stays here until it is passed on, delivered or logged as lost. Their number tells when to
//! hold back a client or a neighbour.

mod journal;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io;
use std::path::Path;

use hopsim_base::NodeId;

use self::journal::Journal;

/// Between one and two times so many ids are remembered, to tell a flood's later copies.
const REMEMBERED: usize = 1 << 16;

struct Entry {
    /// The neighbour that it came from, or this node.
    from: NodeId,
    /// The transfers of it that the link has yet to finish.
    with_link: u32,
}

pub(crate) struct Held {
    entries: HashMap<u64, Entry>,
    counts: HashMap<NodeId, usize>,
    seen: [HashSet<u64>; 2],
    journal: Journal,
    /// What the journal has yet to be told.
    taken: Vec<u64>,
    released: Vec<u64>,
}

impl Held {
    /// An empty set, and the messages that were in it when the node last stopped.
    pub(crate) fn open(folder: &Path) -> io::Result<(Self, BTreeSet<u64>)> {
        let (journal, lost) = Journal::open(folder)?;
        let (entries, counts, seen, taken) = Default::default();
        let released = Vec::from_iter(lost.iter().copied());
        Ok((Self { entries, counts, seen, journal, taken, released }, lost))
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = u64> {
        self.entries.keys().copied()
    }

    pub(crate) fn count_from(&self, node: NodeId) -> usize {
        self.counts.get(&node).copied().unwrap_or(0)
    }

    /// Takes a message that has come, unless a copy of it came before.
    pub(crate) fn arrive(&mut self, id: u64, from: NodeId) {
        if self.seen[0].len() == REMEMBERED {
            self.seen = [HashSet::new(), std::mem::take(&mut self.seen[0])];
        }
        if !self.seen[1].contains(&id) && self.seen[0].insert(id) {
            self.entry(id, from);
        }
    }

    fn entry(&mut self, id: u64, from: NodeId) -> &mut Entry {
        self.entries.entry(id).or_insert_with(|| {
            *self.counts.entry(from).or_default() += 1;
            self.taken.push(id);
            Entry { from, with_link: 0 }
        })
    }

    /// The link has been given a transfer of it. It counts as this node's `own` if it is not here.
    pub(crate) fn hand_to_link(&mut self, id: u64, own: NodeId) {
        self.entry(id, own).with_link += 1;
    }

    /// The link has finished one, well or not.
    pub(crate) fn take_from_link(&mut self, id: u64) {
        self.entries
            .entry(id)
            .and_modify(|entry| entry.with_link = entry.with_link.saturating_sub(1));
    }

    /// Its fate is known, unless the link is still busy with it.
    pub(crate) fn release(&mut self, id: u64) {
        if self.entries.get(&id).is_some_and(|entry| entry.with_link == 0)
            && let Some(Entry { from, .. }) = self.entries.remove(&id)
        {
            self.counts.entry(from).and_modify(|count| *count -= 1);
            self.released.push(id);
        }
    }

    /// Those that neither the link nor the protocol has any longer.
    pub(crate) fn abandoned(&self, with_protocol: &HashSet<u64>) -> Vec<u64> {
        let is_abandoned =
            |(id, entry): &(&u64, &Entry)| entry.with_link == 0 && !with_protocol.contains(id);
        self.entries.iter().filter(is_abandoned).map(|(&id, _)| id).collect()
    }

    /// Brings the journal up to date. A lost message must stay in it until that `is_logged`.
    pub(crate) fn write_journal(&mut self, is_logged: bool) -> io::Result<()> {
        let taken = std::mem::take(&mut self.taken);
        let mut released = if is_logged { std::mem::take(&mut self.released) } else { Vec::new() };
        released.retain(|id| !self.entries.contains_key(id));
        if taken.is_empty() && released.is_empty() {
            Ok(())
        } else if self.journal.is_long() {
            self.journal.rewrite(self.entries.keys().chain(&self.released).copied())
        } else {
            self.journal.append(&taken, &released)
        }
    }
}
