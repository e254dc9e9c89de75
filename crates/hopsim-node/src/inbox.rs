//! Which messages are in the inbox, which of them are read, and who is reading them now.

use std::collections::{BTreeMap, HashMap};

use crate::control::{ClientId, Occupancy};
use crate::store::{Change, InboxEntry};

const MAX_MESSAGES: usize = 100_000;
/// One answer to a client has about so many bytes at most, counting this much for each message.
const FETCHED_BYTES: u64 = 1 << 20;
const DETAILS: u64 = 128;

/// Messages by their place.
#[derive(Default)]
pub(crate) struct Entries {
    by_place: BTreeMap<u64, InboxEntry>,
    bytes: u64,
}

impl Entries {
    fn insert(&mut self, place: u64, entry: InboxEntry) {
        self.bytes += entry.size;
        self.by_place.insert(place, entry);
    }

    fn remove(&mut self, place: u64) -> Option<InboxEntry> {
        self.by_place.remove(&place).inspect(|entry| self.bytes -= entry.size)
    }

    pub(crate) fn occupancy(&self) -> Occupancy {
        Occupancy { messages: self.by_place.len(), bytes: self.bytes }
    }
}

pub(crate) struct Inbox {
    pub(crate) unread: Entries,
    /// Kept until their room is needed.
    pub(crate) read: Entries,
    limit: u64,
    pub(crate) next_place: u64,
    /// By place: the client that has been given an unread message, and has yet to collect it.
    claims: HashMap<u64, ClientId>,
}

impl Inbox {
    pub(crate) fn new(entries: &BTreeMap<u64, InboxEntry>, next_place: u64, limit: u64) -> Self {
        let (mut unread, mut read, claims): (Entries, Entries, _) = Default::default();
        for (&place, &entry) in entries {
            if entry.is_read { &mut read } else { &mut unread }.insert(place, entry);
        }
        Self { unread, read, limit, next_place, claims }
    }

    pub(crate) fn has_room(&self, size: u32) -> bool {
        self.unread.by_place.len() < MAX_MESSAGES
            && self.unread.bytes + u64::from(size) <= self.limit
    }

    /// Adds a message at the next place. The oldest read ones make room for it.
    pub(crate) fn add(&mut self, id: u64, size: u64, changes: &mut Vec<Change>) {
        self.unread.insert(self.next_place, InboxEntry { id, size, is_read: false });
        self.next_place += 1;
        while let Some(&oldest) = self.read.by_place.keys().next()
            && (self.unread.bytes + self.read.bytes > self.limit
                || self.unread.by_place.len() + self.read.by_place.len() > MAX_MESSAGES)
        {
            self.read.remove(oldest);
            changes.push(Change::Discard(oldest));
        }
    }

    /// The first unread places from `first` on that no client has claimed.
    pub(crate) fn unclaimed(&self, first: u64, most: usize) -> Vec<u64> {
        let entries = self.unread.by_place.range(first..);
        one_answer(entries.filter(|(place, _)| !self.claims.contains_key(place)), most)
    }

    /// The first places from `first` on, of the read messages or of the unread ones.
    pub(crate) fn places(&self, is_read: bool, first: u64, most: usize) -> Vec<u64> {
        one_answer(if is_read { &self.read } else { &self.unread }.by_place.range(first..), most)
    }

    pub(crate) fn claim(&mut self, client: ClientId, places: &[u64]) {
        self.claims.extend(places.iter().map(|&place| (place, client)));
    }

    pub(crate) fn release_claims(&mut self, client: ClientId) {
        self.claims.retain(|_, holder| *holder != client);
    }

    pub(crate) fn mark_read(&mut self, place: u64) {
        if let Some(entry) = self.unread.remove(place) {
            self.read.insert(place, InboxEntry { is_read: true, ..entry });
        }
    }

    pub(crate) fn remove(&mut self, place: u64) -> Option<InboxEntry> {
        self.unread.remove(place).or_else(|| self.read.remove(place))
    }
}

fn one_answer<'a>(
    entries: impl Iterator<Item = (&'a u64, &'a InboxEntry)>,
    most: usize,
) -> Vec<u64> {
    let mut bytes = 0;
    let fits = |(_, entry): &(_, &InboxEntry)| {
        let before = bytes;
        bytes += entry.size + DETAILS;
        before < FETCHED_BYTES
    };
    entries.take(most).take_while(fits).map(|(&place, _)| place).collect()
}
