//! Lists of single messages.

use std::collections::BTreeMap;

use hopsim_base::{Id, NodeId, Time};

use super::clock::{self, Seconds, UNIX_FROM};
use super::ids::IdCollector;
use super::nodes;
use super::words::Fault;
use crate::{IdMap, InputError, Text};

/// One message of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TracedMessage {
    /// When it is made.
    pub time: Time,
    /// Where.
    pub source: NodeId,
    /// Whom it is for, or none for a broadcast.
    pub destination: Option<NodeId>,
    /// In bytes, from 1 to 1 GB.
    pub size: u32,
    /// 0 unless the file gives it.
    pub priority: u8,
}

/// What a message file holds.
#[derive(Debug)]
pub struct Messages {
    /// The ids of the world's nodes or, with no world, of those that the file names.
    pub names: IdMap,
    /// In order of time.
    pub list: Vec<TracedMessage>,
    /// What was taken off every time in the file.
    pub origin: Time,
    /// The ids in it that are text.
    pub named: Vec<Id>,
}

/// A message as a file gives it.
pub(super) struct Entry {
    pub(super) time: Time,
    pub(super) source: u64,
    pub(super) destination: Option<u64>,
    pub(super) size: u32,
    pub(super) priority: u8,
}

/// The messages that a reader has found so far.
#[derive(Default)]
pub(super) struct MessageCollector<'w> {
    world: Option<&'w IdMap>,
    /// The Unix time at which the world starts, if it has one.
    origin: Option<Time>,
    seen_ids: IdCollector,
    named: BTreeMap<u64, Id>,
    entries: Vec<Entry>,
}

impl<'w> MessageCollector<'w> {
    /// For a world with these `names`, whose own times had `origin` taken off.
    pub(super) fn within(names: &'w IdMap, origin: Time) -> Self {
        Self {
            world: Some(names),
            origin: (origin >= UNIX_FROM).then_some(origin),
            ..Self::default()
        }
    }

    /// The node with this `name`, which may be any id of the world's node list.
    pub(super) fn id(&mut self, name: &str) -> Result<u64, Fault> {
        let listed =
            self.world.and_then(|names| nodes::id(name).ok().filter(|id| names.has(id.number)));
        match listed {
            Some(id) => Ok(self.keep(id)),
            None => self.numbered(name),
        }
    }

    /// The same in a table, where a name with no number in it is an id, and not a faulty line.
    pub(super) fn id_in_table(&mut self, name: &str) -> Result<u64, Fault> {
        self.id(name).or_else(|fault| {
            let is_text =
                |id: &Id| !id.is_numeric() && !name.ends_with(|c: char| c.is_ascii_digit());
            let id = nodes::id(name).ok().filter(is_text).ok_or(fault)?;
            self.world.map(|names| names.find_id(&id)).transpose()?;
            self.seen_ids.add(id.number);
            Ok(self.keep(id))
        })
    }

    fn keep(&mut self, id: Id) -> u64 {
        let number = id.number;
        if id.text.is_some() {
            self.named.entry(number).or_insert(id);
        }
        number
    }

    fn numbered(&mut self, name: &str) -> Result<u64, Fault> {
        let id = self.seen_ids.id(name)?;
        self.world.map(|names| names.find(id)).transpose()?;
        Ok(id)
    }

    pub(super) fn add(&mut self, entry: Entry) -> Result<(), Fault> {
        if entry.destination == Some(entry.source) {
            let node =
                self.named.get(&entry.source).map_or(entry.source.to_string(), Id::to_string);
            let cause = format!("this message runs from node {node} to itself");
            return Err((cause, "address it to another node".to_owned()));
        }
        if let Some(origin) =
            self.origin.filter(|&origin| (UNIX_FROM..origin).contains(&entry.time))
        {
            let cause = format!(
                "this message is older than the world, which starts at {}",
                Seconds(origin)
            );
            return Err((cause, "remove it, or give times in seconds from the start".to_owned()));
        }
        self.entries.push(entry);
        Ok(())
    }

    pub(super) fn finish(
        mut self,
        text: &Text,
        warnings: &mut Vec<String>,
    ) -> Result<Messages, InputError> {
        self.entries.sort_by_key(|entry| entry.time);
        let Some(first) = self.entries.first().map(|entry| entry.time) else {
            return Err(text
                .error("the file has no messages", "give a list of messages, or ns-2 CBR flows"));
        };
        let shared = self.origin.filter(|_| first >= UNIX_FROM);
        let origin = shared.unwrap_or_else(|| clock::origin(text, first, warnings));
        let names = self.world.cloned().unwrap_or_else(|| self.seen_ids.finish().0);
        let node = |id| names.find(id).map_err(|(cause, fix)| text.error(cause, fix));
        let message = |Entry { time, source, destination, size, priority }| {
            let (source, destination) = (node(source)?, destination.map(node).transpose()?);
            Ok(TracedMessage { time: time - origin, source, destination, size, priority })
        };
        let list = self.entries.into_iter().map(message).collect::<Result<_, InputError>>()?;
        Ok(Messages { names, list, origin, named: self.named.into_values().collect() })
    }
}
